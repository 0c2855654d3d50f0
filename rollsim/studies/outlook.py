"""A study's forward curves in real money, and the prices that they give to each year of its project."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.curves.base_year import BaseYear
from rollsim.curves.curve import AFRR, FIGURES, Curve
from rollsim.curves.future import FuturePrices
from rollsim.curves.hourly import HourlyCurve
from rollsim.curves.reshaping import SOURCES, PriceYear, Weights
from rollsim.curves.settings import require_curve
from rollsim.curves.table import read_curve_table
from rollsim.data.calendar import Calendar
from rollsim.data.columns import plain
from rollsim.data.dataset import Dataset
from rollsim.data.price_years import MIN_SHARE_OF_DAYS, price_years
from rollsim.data.settings import Series
from rollsim.finance.cautions import listed
from rollsim.markets.clearing import price_limits
from rollsim.markets.settings import MarketSettings
from rollsim.studies.study import Study


def base_years(start: date, end: date) -> dict[int, tuple[date, date]]:
    """Return the first and the last day of each whole calendar year between those days."""
    years = {year: (date(year, 1, 1), date(year, 12, 31)) for year in range(start.year, end.year + 1)}
    return {year: (first, last) for year, (first, last) in years.items() if start <= first and last <= end}


def capture_outputs(
    study: Study, data: Dataset, calendar: Calendar, plants: Collection[str], sources: Collection[str]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Return the solar and the wind output that weight the capture prices on that calendar, and what each is.

    That is the series which `curves` names, or else the data's column, or else the output of those plants.
    """
    outputs, words = {}, {}
    farms = with_role({name: study.settings.assets[name] for name in plants}, Renewable)
    for source in sources:
        own = {name: farm for name, farm in farms.items() if farm.follows_sun == (source == "solar")}
        column = Series(column=source) if source in data and data.is_readable(source) else None
        if column := getattr(study.settings.curves, source, None) or column:
            outputs[source] = data.whole(column, f"curves.{source}", source == "solar").on(calendar)
            words[source] = f"the column {data.name_of(column.column)}"
        elif series := [each for farm in own.values() for each in farm.series().values()]:
            each_mw = [each.whole(data, source).on(calendar) for each in series]
            outputs[source], words[source] = np.sum(each_mw, axis=0), f"the output of {', '.join(own)}"
    return outputs, words


def price_history(
    study: Study, data: Dataset, plants: Collection[str], sources: Collection[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the figures of each year of prices in the study's files, and what weights each capture price."""
    calendar, price, _ = data.whole(Series(column="price"), "market")
    outputs, words = capture_outputs(study, data, calendar, plants, sources)
    return price_years(calendar, price, outputs), words


def future_market(market: MarketSettings, base_day: date, year: int) -> MarketSettings:
    """Return the market of a base year, with the price limits of a future year if its own allowed no negative price."""
    if price_limits(base_day).floor < 0:
        return market
    limits = market.limits(date(year, 1, 1))
    return market.model_copy(update={"price_floor": limits.floor, "price_cap": limits.cap})


def reshaped_prices(
    study: Study, data: Dataset, shape: PriceYear, weights: Weights, means: Mapping[str, float]
) -> FuturePrices:
    """Return the prices of the data's run under those weights. `means` are those of any aFRR capacity prices."""
    settings, columns = study.settings, {"price": shape.reshaped(weights)}
    if (own := settings.forecast.price) and own.column is not None:
        forecast = data.column_with_gaps(own.column, "forecast.price") * own.scale
        columns[data.name_of(own.column)] = shape.reshaped_forecast(forecast, weights) / own.scale
    series = [each for plant in settings.assets.values() for each in plant.series().values()]
    of_plants = [each.column for it in series for each in (it.actual, it.forecast) if each and each.column]
    return FuturePrices(
        data.calendar.day_of(data.run.start),
        data.calendar.day_of(data.run.stop - 1),
        columns,
        means,
        tuple(map(data.name_of, [*settings.forecast.price_drivers, *of_plants])),
        {**shape.figures(columns["price"]), "hours_at_or_below_zero": shape.hours_at_or_below_zero(columns["price"])},
    )


class Outlook:
    """Reads a study's curves, and fits each base year to each of the calendar `years` of the owner's project.

    Raises `InputError` for all that is wrong with the curves, before anything is simulated.
    """

    def __init__(self, study: Study, data: Dataset, owner: str, years: range) -> None:
        settings = study.settings
        assert settings.curves is not None
        self.study, self.settings, self.years = study, settings.curves, years
        self.spans = base_years(settings.start, settings.end)
        """The first and the last day of each base year."""
        self._refuse_what_cannot_be_reshaped()
        self.curves = self._read_curves()
        self._check_curves()
        self.capture_weights: dict[str, str] = {}
        """What weights each capture price."""
        inflation_percent = settings.finance.inflation_percent
        self._to_real = partial(self.settings.to_real, year_zero=years.start - 1, inflation_percent=inflation_percent)
        self.bases = {year: self._base_year(data.between(*span), owner) for year, span in self.spans.items()}
        self.prices = cache(self._prices)
        self.figures = pd.DataFrame([self._fitted_year(name, year) for name in self.curves for year in years])
        """The rows of `curves.csv`: each curve's real figures in each of those years."""

    def days(self, base_year: int) -> int:
        first, last = self.spans[base_year]
        return (last - first).days + 1

    def middle_curve(self) -> str:
        """Return the likeliest curve, and among equals the one whose prices lie in the middle."""
        weights = self.settings.probabilities(list(self.curves))
        levels = self.figures.drop(columns="year").groupby("curve", sort=False).mean().sum(axis=1)
        likeliest = [name for name in levels.sort_values(kind="stable").index if weights[name] == max(weights.values())]
        return str(likeliest[(len(likeliest) - 1) // 2])

    def _prices(self, name: str, year: int, base_year: int) -> FuturePrices:
        """Return that base year with the prices of that year of that curve."""
        base, curve = self.bases[base_year], self.curves[name]
        fit = base.fit(curve, year)
        means = {column: fit.target[figure] for figure, column in AFRR.items() if figure in fit.target}
        return reshaped_prices(self.study, base.data, base.shape(curve, year), fit.weights, means)

    def _fitted_year(self, name: str, year: int) -> dict[str, object]:
        """Fit every base year to that year, and return its row of `figures`. One that is out of reach is refused."""
        fits = {base_year: base.fit(self.curves[name], year) for base_year, base in self.bases.items()}
        for base_year, fit in fits.items():
            if not fit.is_reached:
                factor, figures = self._to_real(min(year, self.curves[name].years[-1])), fit.target.keys() - AFRR
                asked, nearest = (
                    listed([f"{figure} {each[figure] / factor:z.1f}" for figure in FIGURES if figure in figures])
                    for each in (fit.target, fit.reached)
                )
                raise InputError(
                    f"curves: in {year} the curve {name} asks for {asked}, which no reshaping of {base_year} can "
                    f"reach. The nearest that one can are {nearest}, in the curve's own money. Correct that year, or "
                    "choose other base years with start and end."
                )
        targets = [fit.target for fit in fits.values()]
        means = {figure: np.mean([each[figure] for each in targets]) for figure in FIGURES if figure in targets[0]}
        return {"curve": name, "year": year, **means}

    def _base_year(self, data: Dataset, owner: str) -> BaseYear:
        first = data.calendar.day_of(data.run.start)
        limits = future_market(self.study.settings.market, first, self.years.start).limits(first)
        return BaseYear(data, self._outputs(data, owner, first.year), (limits.floor, limits.cap), self._to_real)

    def _outputs(self, data: Dataset, owner: str, base_year: int) -> Mapping[str, Floats]:
        """Return the output behind each capture price. Hourly curves need none, and take the solar one if they can."""
        stated = {figure for curve in self.curves.values() for figure in curve.stated(curve.years[0])}
        needed, plants = [SOURCES[it] for it in SOURCES if it in stated], self.study.settings.agents[owner].assets
        outputs, words = capture_outputs(self.study, data, data.calendar, plants, needed or ["solar"])
        days = data.calendar.day_number[data.run]
        for source in needed or list(outputs):
            mw = outputs[source][data.run] if source in outputs else np.full(len(days), np.nan)
            if len(set(days[~np.isnan(mw)])) >= MIN_SHARE_OF_DAYS * len(set(days)) and np.nansum(mw) > 0:
                self.capture_weights[source] = words[source]
            elif needed:
                lack = f"{words[source]} does not cover {base_year}" if source in words else "the study has none"
                almeria = ' For the bundled plant, set it to "solar_share", with "almeria" in data.typical_years.'
                raise InputError(
                    f"curves: {source}_capture is weighted by {source} output, and {lack}. Name a column of the "
                    f"data in curves.{source}.{almeria if source == 'solar' else ' Or remove wind_capture.'}"
                )
            else:
                del outputs[source]
        return outputs

    def _refuse_what_cannot_be_reshaped(self) -> None:
        settings, own = self.study.settings, self.study.settings.forecast.price
        if not self.spans:
            raise InputError(
                f"curves are simulated on whole calendar years, and {settings.start} to {settings.end} holds none. Set "
                "start to a 1 January and end to a 31 December. For a short trial, remove curves (--set curves=)."
            )
        if settings.forecast.generators.price.model == "file":
            raise InputError(
                "forecast.generators.price.model is file, and those scenarios are of past prices, not of the curves'. "
                "Remove it, or curves."
            )
        if self.settings.hourly and own and own.column is not None:
            raise InputError("forecast.price.column forecasts past prices, and not those of curves.hourly. Remove one.")

    def _read_curves(self) -> Mapping[str, Curve]:
        study, own = self.study, self.settings
        if own.hourly:
            settings = study.settings
            return {name: HourlyCurve(name, own, settings.data, study.folder, settings.timezone) for name in own.hourly}
        (name, content), *others = study.curve_files().items()
        if others:
            raise InputError(f"curves.file names {1 + len(others)} files. Name one, with all the curves in it.")
        return read_curve_table(content, name, own.decimal)

    def _check_curves(self) -> None:
        self.settings.probabilities(list(self.curves))
        if debt_curve := self.study.settings.finance.debt_curve:
            require_curve("finance.debt_curve is", debt_curve, list(self.curves))
        money = self.settings.money
        for name, curve in self.curves.items():
            if (first := curve.years[0]) > self.years.start:
                raise InputError(
                    f"curves: the curve {name} begins in {first}, and operation in {self.years.start}. Add that "
                    f"year, or set finance.first_year = {first}."
                )
            for heading in curve.headings:
                if {"real", "nominal"} - {money} & set(plain(heading).split("_")):
                    raise InputError(f"curves.money is {money}, but a heading says {heading}. Correct one.")
