"""The `forecast` table of a study, the forecast of one series, and a turbine's power curve."""

import math
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from rollsim.base.arrays import Floats
from rollsim.base.errors import suggest
from rollsim.base.settings import Settings
from rollsim.data.dataset import Dataset
from rollsim.data.settings import Series
from rollsim.data.whole import Whole

_CUBIC_POINTS = 91
MOST_SCENARIOS = 5000
_USUAL_SCENARIOS = 20

_FOR_ANY_SOURCE = ("past-errors", "normal", "file")
_FOR_ONE_SOURCE = {"hidden-markov": "price", "weibull": "wind"}


class PowerCurve(Settings):
    cut_in_m_per_s: float = Field(3, ge=0)
    """The speed at which output begins. From there it rises with the cube of the speed."""
    rated_m_per_s: float = Field(12, gt=0)
    """The speed at which it reaches the farm's capacity."""
    cut_out_m_per_s: float = Field(25, gt=0)
    """Above this speed the turbines stop."""
    points: tuple[tuple[float, float], ...] = ()
    """In place of the cubic: pairs of a speed in m/s and a share of capacity, joined by straight lines."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.points:
            if self.cut_in_m_per_s >= self.rated_m_per_s:
                raise ValueError(f"cut_in_m_per_s is {self.cut_in_m_per_s:g}, not below rated_m_per_s. Lower it.")
            self._require_at_most("rated_m_per_s", "cut_out_m_per_s")
            return self
        if given := sorted({"cut_in_m_per_s", "rated_m_per_s"} & self.model_fields_set):
            raise ValueError(f"{given[0]} shapes the cubic curve, which points replaces. Remove one of them.")
        speeds, shares = self._knots()
        if len(speeds) < 2 or speeds[0] < 0 or (np.diff(speeds) <= 0).any():
            raise ValueError("points needs two or more rising speeds, as in [[3, 0], [8, 0.4], [13, 1]].")
        if shares[0] < 0 or not shares[0] < shares[-1] <= 1 or (np.diff(shares) < 0).any():
            raise ValueError(
                "points needs shares of capacity that rise from 0 to at most 1. Divide kW by the rated power, and "
                "give the stop in storms as cut_out_m_per_s."
            )
        return self

    def share(self, speed: Floats) -> Floats:
        """NaN stays NaN."""
        return np.asarray(np.interp(speed, *self._knots(), left=0) * (speed <= self.cut_out_m_per_s), dtype=float)

    def speed(self, share: Floats) -> Floats:
        """The speed behind a share: minus infinity at the foot of the curve and infinity at its top, which hide it."""
        speeds, shares = self._knots()
        inside = np.interp(share, shares, speeds)
        return np.where(share <= shares[0], -np.inf, np.where(share >= shares[-1], np.inf, inside))

    def _knots(self) -> tuple[Floats, Floats]:
        if self.points:
            return np.array(self.points)[:, 0], np.array(self.points)[:, 1]
        speeds = np.linspace(self.cut_in_m_per_s, self.rated_m_per_s, _CUBIC_POINTS, dtype=np.float64)
        return speeds, (speeds**3 - speeds[0] ** 3) / (speeds[-1] ** 3 - speeds[0] ** 3)


class GeneratorSettings(Settings):
    model: str = "past-errors"
    """`past-errors`, `normal`, `file`, `hidden-markov` (prices), `weibull` (wind), or your own as `file.py:name` or
    `module:name`."""
    branches: int | None = Field(None, ge=1, le=1000)
    """Draw so many paths of this source, and combine each with every path of the other sources. Those without
    `branches` together count as one source, with `forecast.scenarios` paths."""
    history_days: int = Field(60, ge=10, le=730)
    """The past to which `normal`, `weibull` and `hidden-markov` are fitted."""
    hourly_persistence: float | None = Field(None, ge=0, lt=1)
    """For `normal` and `weibull`: the correlation from one hour to the next. By default that of the past."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model == "file" and self.branches:
            raise ValueError("branches is set, but a file has as many as it has columns. Remove it.")
        if self.hourly_persistence is not None and self.model in ("past-errors", "hidden-markov", "file"):
            raise ValueError(f"hourly_persistence applies to normal and weibull, and model is {self.model}. Remove it.")
        return self


class Generators(Settings):
    price: GeneratorSettings = GeneratorSettings()
    """Of the day-ahead price."""
    wind: GeneratorSettings = GeneratorSettings()
    """Of each wind farm's output."""
    solar: GeneratorSettings = GeneratorSettings()
    """Of each solar plant's output."""
    inflow: GeneratorSettings = GeneratorSettings()
    """Of each reservoir's inflow."""
    load: GeneratorSettings = GeneratorSettings()
    """Of each demand's load."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for source, settings in self:
            known = [*_FOR_ANY_SOURCE, *(model for model, its in _FOR_ONE_SOURCE.items() if its == source)]
            if settings.model not in known and ":" not in settings.model and not settings.model.startswith("<python>"):
                raise ValueError(
                    f"{source}.model is {settings.model}. {suggest(settings.model, known)} Your own is written "
                    "file.py:name or module:name."
                )
        return self

    def own(self) -> dict[str, str]:
        """The references to the user's generators, by their key in the study."""
        built_in = (*_FOR_ANY_SOURCE, *_FOR_ONE_SOURCE)
        return {f"forecast.generators.{source}.model": it.model for source, it in self if it.model not in built_in}


def source_of(key: str, follows_sun: bool) -> str:
    """The entry of `forecast.generators` that serves `price`, or a series such as `farm.output`."""
    if follows_sun:
        return "solar"
    return {"price": "price", "output": "wind", "load": "load"}.get(key.rpartition(".")[2], "inflow")


class PriceForecastSettings(Settings):
    model: str | None = None
    """Your own forecaster, as `file.py:name` or `module:name`. It forecasts the whole plan."""
    column: str | None = None
    """In place of a model: a column with your forecast in EUR/MWh as it was issued, for the day on offer."""
    scale: float = Field(1, gt=0)
    """A factor on that column."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.column is None) == (self.model is None):
            raise ValueError(
                'column or model must be given, but not both: { column = "name" } or { model = "file.py:name" }.'
            )
        if self.column is None and self.scale != 1:
            raise ValueError("scale applies to a column. Remove it, and have the model give EUR/MWh.")
        return self


class ForecastSettings(Settings):
    price_drivers: tuple[str, ...] = ()
    """Columns of day-ahead forecasts, such as demand and wind, that help to predict the price."""
    price: PriceForecastSettings | None = None
    """Your own day-ahead price forecast, in place of the built-in one."""
    scenarios: int | None = Field(None, ge=1, le=1000)
    """Scenarios in each plan of the `stochastic` strategy. By default there are 20, or one where more do not pay: with
    solar as the only weather, and with reserve and continuous trading."""
    horizon_h: int = Field(48, ge=24, le=336)
    """Length of each plan, from the start of the day on offer. By default it is longer for a store of more than 12
    hours: four times the longest store's duration, in whole days, and at most 168."""
    generators: Generators = Generators()
    """How the scenarios of each source of uncertainty are made."""
    reduce_to: int | None = Field(None, ge=2, le=1000)
    """Keep only so many scenarios, each with the probability of the dropped ones nearest to it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scenarios == 1 and self._has_own_draws:
            raise ValueError("scenarios is 1, which is the point forecast and uses no generator. Raise or remove it.")
        return self

    @property
    def scenario_count(self) -> int:
        """The number of scenarios that are drawn."""
        return self.scenarios or _USUAL_SCENARIOS

    @property
    def asks_for_scenarios(self) -> bool:
        """Whether the study says how many scenarios to plan on, or how to make them."""
        return bool(self.scenarios or self.reduce_to) or self._has_own_draws

    @property
    def _has_own_draws(self) -> bool:
        return any(each.model != "past-errors" or each.branches for _, each in self.generators)

    @property
    def own_price_model(self) -> str | None:
        return self.price.model if self.price else None


def default_horizon_h(duration_h: float) -> int:
    """Long enough for a store to fill and empty twice."""
    return 24 * min(max(math.ceil(4 * duration_h / 24 - 1e-9), 2), 7)


class SeriesForecast(Settings):
    column: str | None = None
    """A column with the forecast as it was issued before the day-ahead gate."""
    scale: float = Field(1, gt=0)
    """A factor on that column."""
    error: float | None = Field(None, ge=0, le=2)
    """In place of a column: simulate a forecast whose mean absolute error is this share of the series' mean,
    over all the data in the files."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.column is None) == (self.error is None):
            raise ValueError('column or error must be given, but not both: { column = "name" } or { error = 0.35 }.')
        if self.column is None and self.scale != 1:
            raise ValueError("scale applies to a column. A simulated forecast has the scale of its series: remove it.")
        return self


class Uncertain(NamedTuple):
    """A series that an asset meets only as it happens. Without a forecast it is extrapolated from its past."""

    actual: Series
    forecast: SeriesForecast | None
    ceiling: float
    curve: PowerCurve | None = None
    is_speed: bool = False
    """Whether its columns hold wind speeds, which the curve turns into a share of the ceiling."""
    follows_sun: bool = False
    share_left: float = 1.0
    """The share of its columns' power that an aged plant gives. The ceiling is already lowered by it."""

    def degraded(self, share_left: float) -> "Uncertain":
        """Return the series of a plant that has that share of its output left."""
        return self._replace(ceiling=self.ceiling * share_left, share_left=share_left)

    def through_curve(self, values: Floats) -> Floats:
        """Return the power that those values of its columns stand for."""
        return self.ceiling * self.curve.share(values) if self.curve and self.is_speed else values * self.share_left

    def whole(self, data: Dataset, key: str) -> Whole:
        """Return all that the files hold of the actual series, as power within its range."""
        whole = data.whole(self.actual, key, self.follows_sun)
        return whole._replace(values=np.clip(self.through_curve(whole.values), 0, self.ceiling))
