"""A study's forward curves in real money, and the prices that they give to each year of its project."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.curves.future import FuturePrices
from rollsim.curves.hourly import HourlyCurve
from rollsim.curves.reshaping import SOURCES, TOLERANCE_EUR_PER_MWH, Figures, PriceYear, Weights
from rollsim.curves.settings import require_curve
from rollsim.curves.table import AFRR, FIGURES, CurveTable, read_curve_table
from rollsim.data.calendar import Calendar
from rollsim.data.columns import plain
from rollsim.data.dataset import Dataset
from rollsim.data.price_years import MIN_SHARE_OF_DAYS
from rollsim.data.settings import Series
from rollsim.finance.cautions import in_ranges, listed
from rollsim.markets.clearing import price_limits
from rollsim.markets.settings import MarketSettings
from rollsim.studies.study import Study

_FAR_FACTOR = 2
"""A baseload price or a spread that is so many times a base year's, or that much less, is far from it."""
_FAR_CAPTURE_RATE = 0.3
"""So is a capture price whose share of the baseload price differs by this much."""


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


def future_market(market: MarketSettings, base_day: date, year: int) -> MarketSettings:
    """Return the market of a base year, with the price limits of a future year if its own allowed no negative price."""
    if price_limits(base_day).floor < 0:
        return market
    limits = market.limits(date(year, 1, 1))
    return market.model_copy(update={"price_floor": limits.floor, "price_cap": limits.cap})


class Outlook:
    """Reads a study's curves, and fits each base year to each of the calendar `years` of the owner's project.

    Raises `InputError` for all that is wrong with the curves, before anything is simulated.
    """

    def __init__(self, study: Study, data: Dataset, owner: str, years: range) -> None:
        settings = study.settings
        assert settings.curves is not None
        self._study, self._curves, self._years = study, settings.curves, years
        self.spans = base_years(settings.start, settings.end)
        """The first and the last day of each base year."""
        self._refuse_what_cannot_be_reshaped()
        self._data = {year: data.between(*span) for year, span in self.spans.items()}
        self._table = CurveTable({}, [], [], [])
        for name, content in study.curve_files().items() if self._curves.file else ():
            self._table = read_curve_table(content, name, self._curves.decimal)
        self._hourly = {
            name: HourlyCurve(name, self._curves, settings.data, study.folder, settings.timezone)
            for name in self._curves.hourly
        }
        self._stated_years = {name: table.index.tolist() for name, table in self._table.curves.items()}
        self._stated_years |= {name: curve.years for name, curve in self._hourly.items()}
        self._check_curves()
        self._capture_weights: dict[str, str] = {}
        """What weights each capture price."""
        self._outputs = {year: self._outputs_in(year, owner) for year in self.spans}
        self._past = {year: self._price_year(year, own.column("price", "curves")) for year, own in self._data.items()}
        self._stated, self._fit, self.prices = cache(self._read_year), cache(self._fit_to), cache(self._prices)
        self.figures = pd.DataFrame([self._fitted_year(name, year) for name in self.names for year in years])
        """The rows of `curves.csv`: each curve's real figures in each of those years."""

    @property
    def names(self) -> list[str]:
        return list(self._stated_years)

    def own_years(self, curve: str) -> list[int]:
        """Return the years for which that curve has prices of its own, which no interpolation can stand in for."""
        return self._hourly[curve].years if curve in self._hourly else []

    def middle_curve(self) -> str:
        """Return the likeliest curve, and among equals the one whose prices lie in the middle."""
        weights = self._curves.probabilities(self.names)
        levels = self.figures.drop(columns="year").groupby("curve", sort=False).mean().sum(axis=1)
        likeliest = [name for name in levels.sort_values(kind="stable").index if weights[name] == max(weights.values())]
        return str(likeliest[(len(likeliest) - 1) // 2])

    def described(
        self, summary: dict[str, Any], tables: dict[str, pd.DataFrame]
    ) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """Return a result's summary and tables with the curves, the base years' own figures, and their caveats."""
        remarks = [f"{self._curves.file} says: {' / '.join(self._table.remarks)}"] if self._table.remarks else []
        caveats = *self._money(), *self._held_years(), *self._held_reserve(), *self._far_years(), *self._own_prices()
        history = [{"year": year, "days": self._days(year), **past.own} for year, past in self._past.items()]
        summary = {"capture_weights": self._capture_weights} | summary
        summary["caveats"] = [*remarks, *caveats, *summary["caveats"]]
        summary["notes"] = [*summary["notes"], *dict.fromkeys(self._notes())]
        return summary, {"price_years": pd.DataFrame(history)} | tables | {"curves": self.figures}

    def _notes(self) -> Iterator[str]:
        """Say what was assumed about the curves' files, and name what the study gives in vain."""
        yield from self._table.notes
        yield from (note for curve in self._hourly.values() for note in curve.notes)
        if sum(map(self._days, self.spans)) < self._study.settings.day_count:
            yield "The days between start and end that make no whole calendar year are in no base year."
        if not self._study.settings.market.afrr and self.figures.columns.isin(AFRR).any():
            yield "The curves' aFRR prices change nothing, as market.afrr is false."

    def _days(self, base_year: int) -> int:
        first, last = self.spans[base_year]
        return (last - first).days + 1

    def _prices(self, curve: str, year: int, base_year: int) -> FuturePrices:
        """Return that base year with the prices of that year of that curve."""
        target, data = self._target(curve, year, base_year), self._data[base_year]
        shape, weights = self._shape(curve, year, base_year), self._weights(curve, year, base_year)
        columns = {"price": shape.reshaped(weights)}
        if (own := self._study.settings.forecast.price) and own.column is not None:
            forecast = data.column_with_gaps(own.column, "forecast.price") * own.scale
            columns[data.name_of(own.column)] = shape.reshaped_forecast(forecast, weights) / own.scale
        reached = shape.figures(columns["price"]) | {name: target[name] for name in AFRR if name in target}
        reached["hours_at_or_below_zero"] = shape.hours_at_or_below_zero(columns["price"])
        return FuturePrices(*self.spans[base_year], columns, reached)

    def _fitted_year(self, curve: str, year: int) -> dict[str, object]:
        """Fit every base year to that year, and return its row of `figures`."""
        for base_year in self.spans:
            self._weights(curve, year, base_year)
        targets = [self._target(curve, year, base_year) for base_year in self.spans]
        means = {name: np.mean([each[name] for each in targets]) for name in FIGURES if name in targets[0]}
        return {"curve": curve, "year": year, **means}

    def _target(self, curve: str, year: int, base_year: int) -> dict[str, float]:
        """Return a year's real figures. They are straight between the stated years, and held after the last."""
        stated = self._stated_years[curve]
        year = min(year, stated[-1])
        around = self._last_stated(curve, year), min(each for each in stated if each >= year)
        before, after = (self._stated(curve, each, base_year) for each in around)
        return {
            name: self._to_real(year) * float(np.interp(year, around, [before[name], after[name]]))
            for name in before
            if name in after
        }

    def _weights(self, curve: str, year: int, base_year: int) -> Weights:
        """Return the weights that give a year its figures. Raises `InputError`, with the nearest ones, if none do."""
        target = {name: each for name, each in self._target(curve, year, base_year).items() if name not in AFRR}
        shaped_by = (curve, self._last_stated(curve, year)) if curve in self._hourly else ("", 0)
        weights, reached = self._fit(*shaped_by, base_year, tuple(target.items()))
        if max(abs(reached[name] - target[name]) for name in target) > TOLERANCE_EUR_PER_MWH:
            factor = self._to_real(min(year, self._stated_years[curve][-1]))
            asked, nearest = (
                listed([f"{name} {each[name] / factor:z.1f}" for name in target]) for each in (target, reached)
            )
            raise InputError(
                f"curves: in {year} the curve {curve} asks for {asked}, which no reshaping of {base_year} can reach. "
                f"The nearest that one can are {nearest}, in the curve's own money. Correct that year, or choose "
                "other base years with start and end."
            )
        return weights

    def _fit_to(
        self, curve: str, year: int, base_year: int, target: tuple[tuple[str, float], ...]
    ) -> tuple[Weights, Figures]:
        shape = self._shape(curve, year, base_year)
        weights = shape.fit(dict(target))
        return weights, shape.figures(shape.reshaped(weights))

    def _shape(self, curve: str, year: int, base_year: int) -> PriceYear:
        """Return the prices that are reshaped for that year: the base year's, or the curve's latest own ones."""
        if curve not in self._hourly:
            return self._past[base_year]
        own = self._hourly[curve].laid_on(self._last_stated(curve, year), self._data[base_year])
        return self._price_year(base_year, np.where(np.isnan(own), self._past[base_year].price, own))

    def _read_year(self, curve: str, year: int, base_year: int) -> Figures:
        """Return the figures of a year that the curve states, in its own money."""
        if curve in self._hourly:
            return self._shape(curve, year, base_year).own | self._hourly[curve].afrr_means(year)
        table = self._table.curves[curve]
        return {name: float(table[name][year]) for name in table.columns}

    def _price_year(self, base_year: int, price: Floats) -> PriceYear:
        data, (first, _) = self._data[base_year], self.spans[base_year]
        limits = future_market(self._study.settings.market, first, self._years.start).limits(first)
        return PriceYear(data.calendar, data.run, price, self._outputs[base_year], (limits.floor, limits.cap))

    def _last_stated(self, curve: str, year: int) -> int:
        return int(max(each for each in self._stated_years[curve] if each <= year))

    def _to_real(self, year: int) -> float:
        return self._curves.to_real(year, self._years.start - 1, self._study.settings.finance.inflation_percent)

    def _outputs_in(self, base_year: int, owner: str) -> Mapping[str, Floats]:
        """Return the output behind each capture price. Hourly curves need none, and take the solar one if they can."""
        data, plants = self._data[base_year], self._study.settings.agents[owner].assets
        needed = [source for name, source in SOURCES.items() if any(name in it for it in self._table.curves.values())]
        outputs, words = capture_outputs(self._study, data, data.calendar, plants, needed or ["solar"])
        days = data.calendar.day_number[data.run]
        for source in needed or list(outputs):
            mw = outputs[source][data.run] if source in outputs else np.full(len(days), np.nan)
            if len(set(days[~np.isnan(mw)])) >= MIN_SHARE_OF_DAYS * len(set(days)) and np.nansum(mw) > 0:
                self._capture_weights[source] = words[source]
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
        settings, own = self._study.settings, self._study.settings.forecast.price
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
        if self._curves.hourly and own and own.column is not None:
            raise InputError("forecast.price.column forecasts past prices, and not those of curves.hourly. Remove one.")
        if self._curves.file and len(files := self._study.curve_files()) > 1:
            raise InputError(f"curves.file names {len(files)} files. Name one, with all the curves in it.")

    def _check_curves(self) -> None:
        self._curves.probabilities(self.names)
        if debt_curve := self._study.settings.finance.debt_curve:
            require_curve("finance.debt_curve is", debt_curve, self.names)
        for name, years in self._stated_years.items():
            if years[0] > self._years.start:
                raise InputError(
                    f"curves: the curve {name} begins in {years[0]}, and operation in {self._years.start}. Add that "
                    f"year, or set finance.first_year = {years[0]}."
                )
        other = "real" if self._curves.money == "nominal" else "nominal"
        for heading in (*self._table.headings, *(curve.column for curve in self._hourly.values())):
            if other in plain(heading).split("_"):
                raise InputError(f"curves.money is {self._curves.money}, but a heading says {heading}. Correct one.")

    def _money(self) -> Iterator[str]:
        curves, finance, zero = self._curves, self._study.settings.finance, self._years.start - 1
        stated = "nominal" if curves.money == "nominal" else f"real, in the prices of {curves.price_year or zero}"
        if curves.money == "real" and curves.price_year in (None, zero):
            yield f"The curves are taken as {stated}{'' if curves.price_year else ' (curves.price_year)'}."
        elif "inflation_percent" in finance.model_fields_set:
            yield f"The curves are {stated}, and are converted to {zero} at {finance.inflation_percent:g}% inflation."
        else:
            yield f"The curves are {stated}, but no inflation is stated to convert them. Set finance.inflation_percent."
        years = {int(year) for heading in self._table.headings for year in re.findall(r"20\d\d", heading)}
        if curves.money == "real" and years - {curves.price_year or zero}:
            yield f"Their headings name {in_ranges(sorted(years))}. If that is their price year, set curves.price_year."

    def _held_years(self) -> Iterator[str]:
        for last in sorted({years[-1] for years in self._stated_years.values() if years[-1] < self._years[-1]}):
            names = [name for name, years in self._stated_years.items() if years[-1] == last]
            yield f"After {last}, the prices of {self._named(names)} are held at that year's, in real terms."

    def _held_reserve(self) -> Iterator[str]:
        lacks = self.figures.reindex(columns=list(AFRR)).isna()
        if self._study.settings.market.afrr and lacks.any(axis=None):
            names = self.figures["curve"][lacks.any(axis=1)].unique().tolist()
            path = (
                ", and only finance.paths.reserve scales its pay" if self._study.settings.finance.paths.reserve else ""
            )
            yield (
                f"There is no {' or '.join(lacks.columns[lacks.any()])} in {self._named(names)}, so today's aFRR "
                f"capacity price, that of {in_ranges(list(self.spans))}, is held for the whole life{path}. New "
                "batteries are likely to lower it."
            )

    def _far_years(self) -> Iterator[str]:
        for name, rows in self.figures.groupby("curve", sort=False) if self._table.curves else ():
            is_far = np.all([_is_far(rows, past.own) for past in self._past.values()], axis=0)
            if is_far.any():
                yield (
                    f"Warning: in {in_ranges(rows['year'][is_far].tolist())}, “{name}” is far from every base year. "
                    f"Its baseload or spread differs by over a factor of {_FAR_FACTOR}, or a capture rate by over "
                    f"{100 * _FAR_CAPTURE_RATE:g} points, and revenue can then be off by more than a tenth."
                )

    def _own_prices(self) -> Iterator[str]:
        if self._hourly:
            yield (
                "The hourly prices meet the weather of the base years, which is not the weather behind them. That "
                "tends to flatter wind and solar."
            )

    def _named(self, names: list[str]) -> str:
        return "the curves" if len(names) == len(self.names) > 1 else listed([f"“{name}”" for name in names])


def _is_far(rows: pd.DataFrame, past: Figures) -> "pd.Series[bool]":
    """Return whether each of those years is far from a base year with those figures."""
    is_far = pd.Series(False, rows.index)
    for name in ("baseload", "spread"):
        is_far |= ~rows[name].between(past[name] / _FAR_FACTOR, past[name] * _FAR_FACTOR)
    for name in (name for name in SOURCES if name in past):
        is_far |= (rows[name] / rows["baseload"] - past[name] / (past["baseload"] or np.nan)).abs() > _FAR_CAPTURE_RATE
    return is_far
