"""The study's data, published as the clock reaches it."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data import plausibility
from rollsim.data.columns import unit_of
from rollsim.data.dataset import Dataset
from rollsim.data.gaps import ZERO, StandIn
from rollsim.data.settings import Series
from rollsim.forecasts.cache import ForecastCache
from rollsim.forecasts.generators.given import read_given
from rollsim.forecasts.published import PublishedData, Track
from rollsim.forecasts.settings import ForecastSettings, Uncertain, source_of
from rollsim.forecasts.simulated import SimulatedForecast

OWN_PRICE_FORECAST = "forecast.price"
"""The published column for the user's own price forecast."""

_OUTCOMES = (
    "intraday_price",
    "imbalance_price",
    "balancing_",
    "frr_",
    "gross_imbalance",
    "avoided_activation",
    "afrr_",
    "continuous_price",
)
_LEFT_OUT = "left {} out of the price forecast"
_NO_FORECAST = StandIn(np.nan, "filled {} with the built-in forecast")


class Feed:
    """Publishes the study's series and their forecasts as the clock reaches them.

    `series` is keyed by its place in the study, below `assets`.
    """

    def __init__(
        self,
        data: Dataset,
        settings: ForecastSettings,
        series: Mapping[str, Uncertain],
        seed: int,
        cache: ForecastCache,
    ) -> None:
        self.published, self._cache = PublishedData(data.calendar, data.ends), cache
        self.published.drivers, self.notes = settings.price_drivers, self.published.notes
        self._calendar, self._horizon = data.calendar, data.calendar.count(settings.horizon_h)
        self._offered_until = self._planned_until = 0
        self._known_until = len(data.calendar) if data.now is None else data.now
        self._read_ahead = ["forecast", "connections"]
        """The keys and tables of the study whose columns are needed to the end of the day on offer."""
        self.actual: dict[str, Floats] = {}
        self.day_ahead: dict[str, Floats] = {}
        """Each series' day-ahead forecast in full. Like `actual`, it is not for the agents."""
        self._speeds: dict[str, Floats] = {}
        self._simulated: dict[str, SimulatedForecast] = {}
        for key, uncertain in series.items():
            self._add_series(data, key, uncertain, seed)
        self._given = _given_scenarios(data, settings, series)
        self.published.given = {key: np.full_like(paths, np.nan) for key, paths in self._given.items()}
        _refuse_outcomes(data, settings.price_drivers, series)
        self._columns = {
            name: data.unfilled(name, "forecast.price_drivers", _LEFT_OUT) for name in settings.price_drivers
        }
        if settings.price and settings.price.column is not None:
            column = Series(column=settings.price.column, scale=settings.price.scale)
            self._columns[OWN_PRICE_FORECAST] = data.series(column, "forecast.price", _NO_FORECAST)
        if self._columns and "price" in data and not data.has_simulated_prices:
            self.notes += self._look_ahead_warnings(data, settings)

    def give_way_to_market(self) -> None:
        """Leave out each price driver under whose name the market has published a series of its own."""
        for name in [name for name in self._columns if name in self.published.columns]:
            del self._columns[name]
            self.notes.append(f"forecast.price_drivers holds {name}. The market's series of that name takes its place.")

    def observe(self, until: int) -> None:
        """Publish what happened before that period. Raises `InputError` if the data does not reach it."""
        if until > self._known_until:
            at = self._calendar.label(self._known_until)
            raise InputError(f"The data stands as of {at}, so nothing later can be simulated. Stop at an earlier gate.")
        self.published.ends.require("assets", until)
        periods = slice(self.published.observed, until)
        for key, track in self.published.tracks.items():
            track.actual[periods] = self.actual[key][periods]
            if track.speed is not None:
                track.speed[periods] = self._speeds[key][periods]
        self.published.observed = max(until, periods.start)

    def issue(self, day: date, now: int, until: int | None = None) -> slice:
        """Publish the forecasts up to the end of `day`. Returns the periods of that day's plans.

        A single plan names the period `until` which it runs. The user's own scenarios then cover all of it.
        """
        start, stop = self._calendar.period_at(day), self._calendar.period_at(day + timedelta(1))
        periods = slice(self._offered_until, stop)
        for key in self._read_ahead:
            self.published.ends.require(key, stop)
        for name, values in self._columns.items():
            self.published.publish(name, periods, values[periods])
        for key, values in self.day_ahead.items():
            track = self.published.tracks[key]
            track.issued[periods] = track.latest[periods] = values[periods]
        covered = slice(start, until or stop)
        for key, paths in self._given.items():
            self.published.given[key][:, covered] = paths[:, covered]
        self._offered_until, self._planned_until = stop, until or max(stop, start + self._horizon)
        self.refresh(now)
        return slice(start, self._planned_until)

    def refresh(self, now: int) -> None:
        """Publish fresher forecasts, where they are simulated."""
        self.observe(now)
        self.published.revision += 1
        for key, simulated in self._simulated.items():
            fresh = simulated.issue(now, self._offered_until, self._planned_until)
            self.published.tracks[key].latest[now : self._planned_until] = fresh

    def _look_ahead_warnings(self, data: Dataset, settings: ForecastSettings) -> list[str]:
        """Warn of drivers, and of the user's own price forecast, that seem to know the price already."""
        price, run = data.column_with_gaps("price", "market"), data.run

        def look_ahead(key: str, column: str, values: Floats) -> list[str]:
            return plausibility.look_ahead_warnings(key, column, values, price, data.calendar, run)

        warnings = []
        for name in settings.price_drivers:
            warnings += look_ahead("forecast.price_drivers", name, self._columns[name])
        if settings.price and settings.price.column is not None:
            own = self._columns[OWN_PRICE_FORECAST]
            too_good = plausibility.price_forecast_warnings("forecast.price", price[run], own[run])
            warnings += too_good or look_ahead("forecast.price", settings.price.column, own)
        return warnings

    def _add_series(self, data: Dataset, key: str, uncertain: Uncertain, seed: int) -> None:
        table, forecast = f"assets.{key}".rpartition(".")[0], uncertain.forecast
        place = f"{table}.speed" if uncertain.is_speed else f"assets.{key}"
        place_of_forecast, raw_forecast, stand_in = f"{table}.forecast", None, ZERO
        if forecast and forecast.column is not None:
            if data.now is not None and data.name_of(forecast.column) == data.name_of(uncertain.actual.column):
                raise InputError(
                    f"{place_of_forecast}.column is {forecast.column}, the actual series itself. Give a real forecast."
                )
            column = Series(column=forecast.column, scale=forecast.scale)
            issued = data.series(column, place_of_forecast, _NO_FORECAST, uncertain.follows_sun)
            raw_forecast = uncertain.through_curve(issued)
            self._read_ahead.append(place_of_forecast)
            if not np.isnan(issued[data.run.start]):
                stand_in = StandIn(issued, "filled {} with its forecast")
        measured = data.series(uncertain.actual, place, stand_in, uncertain.follows_sun)
        raw = uncertain.through_curve(measured)
        if uncertain.is_speed:
            self._speeds[key] = measured
            self.notes += _speed_warnings(place, data.name_of(uncertain.actual.column), measured[data.run])
        blank, ceiling = self.published.blank, uncertain.ceiling
        speed, clear_sky = blank() if uncertain.is_speed else None, blank() if uncertain.follows_sun else None
        self.published.tracks[key] = Track(ceiling, blank(), blank(), blank(), uncertain.curve, speed, clear_sky)

        actual = self.actual[key] = self._limit(raw, ceiling, data.run, place)
        if raw_forecast is not None:
            self.day_ahead[key] = self._limit(raw_forecast, ceiling, data.run, place_of_forecast)
        elif forecast and forecast.error is not None:
            if data.now is not None:
                raise InputError(
                    f"{place_of_forecast} is simulated from the actual series, which is not known after "
                    f"{data.calendar.label(data.now)}. Give a real forecast, with {place_of_forecast}.column."
                )
            whole, is_solar = uncertain.whole(data, place), uncertain.follows_sun
            simulated = SimulatedForecast(whole, forecast.error, data.calendar, seed, key, is_solar, self._cache)
            self._simulated[key], self.day_ahead[key] = simulated, simulated.day_ahead
            self.notes.append(_simulation_note(place_of_forecast, simulated, forecast.error, actual, data.run))
        if np.isfinite(ceiling):
            given = None if raw_forecast is None else raw_forecast[data.run]
            self.notes += plausibility.wind_warnings(table, raw[data.run], given, ceiling)
            if uncertain.follows_sun:
                self.notes += plausibility.daylight_warnings(place, raw, data.calendar, data.run, data.zone)
            else:
                self.notes += plausibility.sun_warnings(place, raw[data.run], data.calendar.count(24))

    def _limit(self, values: Floats, ceiling: float, run: slice, place: str) -> Floats:
        limited = np.clip(values, 0, ceiling)
        if outside := int((np.abs(limited - values)[run] > 1e-6).sum()):
            limits = f"0 to {ceiling:g}" if np.isfinite(ceiling) else "0 and above"
            self.notes.append(f"{place}: {outside} value(s) were brought into the range {limits}.")
        return limited


def _simulation_note(place: str, simulated: SimulatedForecast, asked: float, actual: Floats, run: slice) -> str:
    note = f"{place} is simulated from the actual series, with an error of {simulated.error:.0%}"
    in_run = np.nansum(np.abs(simulated.day_ahead - actual)[run]) / (actual[run].sum() or np.nan)
    note += f" over all the data, and {in_run:.0%} in this run." if abs(in_run - simulated.error) > 0.005 else "."
    if simulated.error < 0.97 * asked:
        note += f" No unbiased forecast of this series is as far off as the {asked:.0%} asked for."
    return note


def _speed_warnings(place: str, column: str, speed: Floats) -> list[str]:
    if not len(speed := speed[~np.isnan(speed)]) or 2 <= speed.mean() <= 15:
        return []
    may_be_kmh = speed.mean() > 15 and unit_of(column) != "m/s"
    fix = f'For km/h, set data.units = {{ {column} = "km/h" }}.' if may_be_kmh else "Check its column and its scale."
    return [f"{place} has a mean of {speed.mean():.1f}, which is unusual in m/s. {fix}"]


def _given_scenarios(data: Dataset, settings: ForecastSettings, series: Mapping[str, Uncertain]) -> dict[str, Floats]:
    columns = {"price": Series(column="price")} | {key: each.actual for key, each in series.items()}
    sources = {key: source_of(key, key in series and series[key].follows_sun) for key in columns}
    wanted = {key: it for key, it in columns.items() if getattr(settings.generators, sources[key]).model == "file"}
    given = read_given(data, wanted, sources)
    return {key: series[key].through_curve(paths) if key in series else paths for key, paths in given.items()}


def _refuse_outcomes(data: Dataset, drivers: tuple[str, ...], series: Mapping[str, Uncertain]) -> None:
    columns = ["price", "wind", "demand", "solar", "pumping", *(each.actual.column for each in series.values())]
    actual = {data.name_of(column) for column in columns}
    for name in drivers:
        if data.name_of(name) in actual or data.name_of(name).startswith(_OUTCOMES):
            raise InputError(
                f"forecast.price_drivers holds {name}, which is not known before the gate. "
                "List day-ahead forecasts only, such as wind_forecast."
            )
