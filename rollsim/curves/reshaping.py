"""Reshapes one year's day-ahead prices until they have another year's baseload, spread and capture prices."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from rollsim.base.arrays import Floats, days_around
from rollsim.data.calendar import Calendar
from rollsim.data.price_years import daily_spreads

Figures: TypeAlias = Mapping[str, float]
"""A year's prices in brief, by the columns of a table of curves."""
_Limits: TypeAlias = tuple[float | Floats, float | Floats]

SOURCES = {"solar_capture": "solar", "wind_capture": "wind"}
"""Each capture price, and the output that weights it."""
TOLERANCE_EUR_PER_MWH = 0.5
"""A fit that misses a figure by more than this has not reached it."""

_STICKY_SHARE = 0.05
"""Prices bunch at zero. One leaves or crosses it only when it is pushed by over this share of the spread."""
_SLOPE_BELOW_ZERO = 0.1
"""The share of any further push that a price follows below zero, where Iberian prices seldom fall far."""
_MAX_FACTOR = 50
_DAYS_KNOWN_AT_GATE = range(-8, -1)


class Weights(NamedTuple):
    """The factors of a reshaping. The defaults leave a year as it is."""

    level: float = 1.0
    """On the day's mean price."""
    swing: float = 1.0
    """On the price's departure from the day's mean."""
    solar: float = 0.0
    """The fall in EUR/MWh where solar output exceeds its day's mean by its yearly mean."""
    wind: float = 0.0
    """The fall in EUR/MWh where wind output is twice its yearly mean."""


class PriceYear:
    """One year's day-ahead prices, with the history before them, and the solar and wind output that went with them.

    The arrays span the calendar, and `run` is the year. Reshaped prices keep within the market's `limits`.
    """

    def __init__(
        self, calendar: Calendar, run: slice, price: Floats, outputs: Mapping[str, Floats], limits: _Limits
    ) -> None:
        self.price, self._calendar, self._run, self._limits = price, calendar, run, limits
        self._days = slice(calendar.day_number[run.start], calendar.day_number[run.stop - 1] + 1)
        self._outputs = {name: np.fmax(mw[run], 0) for name, mw in outputs.items()}
        self.own = self.figures(price)
        self._day_means, self._departures = self._mean_of_day(price), dict[str, Floats]()
        for name, mw in outputs.items():
            share = self._by_product(np.maximum(mw, 0) / np.nanmean(mw[run]))
            self._departures[name] = np.nan_to_num(share - (self._mean_of_day(share) if name == "solar" else 1))

    def figures(self, price: Floats) -> dict[str, float]:
        """Return the baseload, the spread and the capture prices that those prices have in this year."""
        own, spread = price[self._run], daily_spreads(self._calendar, price)[self._days].mean()
        captures = {f"{name}_capture": float(np.average(own, weights=mw)) for name, mw in self._outputs.items()}
        return {"baseload": float(own.mean()), "spread": float(spread), **captures}

    def hours_at_or_below_zero(self, price: Floats) -> float:
        return float((price[self._run] <= 0).sum() * self._calendar.period_h)

    def fit(self, target: Figures) -> Weights:
        """Return the weights that come nearest to those figures, by least squares. They may not reach them."""
        names = [name for name in self.own if name in target]
        free = ["level", "swing", *(SOURCES[name] for name in names[2:])]

        def weights(values: Floats) -> Weights:
            return Weights(**dict(zip(free, values.tolist(), strict=True)))

        def misses(values: Floats) -> list[float]:
            reached = self.figures(self.reshaped(weights(values)))
            return [reached[name] - target[name] for name in names]

        ratios = [target[name] / self.own[name] if self.own[name] else 1 for name in names[:2]]
        start = np.array([*np.clip(ratios, 0, _MAX_FACTOR), *[0.0] * len(names[2:])])
        if np.abs(misses(start)).max() < 1e-6:
            return weights(start)
        lower, upper = np.transpose([(0, _MAX_FACTOR)] * 2 + [(-np.inf, np.inf)] * len(names[2:]))
        found = scipy.optimize.least_squares(misses, start, bounds=(lower, upper), x_scale="jac", xtol=1e-6, ftol=1e-6)
        return weights(found.x)

    def reshaped(self, weights: Weights) -> Floats:
        """Return the prices under those weights. Each day's depend on no other day's prices or weather."""
        return self._reshape(self.price, self._day_means, weights, self._pull(weights))

    def reshaped_forecast(self, forecast: Floats, weights: Weights) -> Floats:
        """Return a forecast of the price under those weights, with the weather of the week before its gate.

        The day's own weather and price were not known at the gate, so neither may move it.
        """
        week = days_around(self._pull(weights), self._calendar.count(24), _DAYS_KNOWN_AT_GATE)
        return self._reshape(forecast, self._mean_of_day(forecast), weights, np.nan_to_num(week).mean(axis=0))

    def _pull(self, weights: Weights) -> Floats:
        """Return how far the sun and the wind lower each period's price under those weights."""
        pulls = (getattr(weights, name) * departure for name, departure in self._departures.items())
        return np.asarray(sum(pulls, np.zeros(len(self.price))))

    def _reshape(self, price: Floats, day_means: Floats, weights: Weights, pull: Floats) -> Floats:
        """Return level x the day's mean + swing x the departure from it - the weather's pull, bunched at zero."""
        negative = weights.swing * np.minimum(price, 0)
        pushed = weights.level * day_means + weights.swing * (price - day_means) - pull - negative
        sticky = _STICKY_SHARE * weights.swing * self.own["spread"]
        above = np.maximum(0, pushed - sticky * (price <= 0))
        below = np.clip(_SLOPE_BELOW_ZERO * (pushed + sticky), -sticky, 0)
        return np.clip(negative + above + below, *self._limits)

    def _mean_of_day(self, values: Floats) -> Floats:
        """Return, for each period, the mean of its day's known values."""
        days, is_known = self._calendar.day_number, ~np.isnan(values)
        return (np.bincount(days, np.nan_to_num(values)) / np.maximum(1, np.bincount(days, is_known)))[days]

    def _by_product(self, values: Floats) -> Floats:
        """Return hourly means on the days whose prices were hourly, so that those prices stay hourly."""
        parts, days = self._calendar.periods_per_hour, self._calendar.day_number
        varies = np.repeat(np.ptp(self.price.reshape(-1, parts), axis=1) > 0, parts)
        return np.where(
            np.bincount(days, varies)[days] > 0, values, values.reshape(-1, parts).mean(axis=1).repeat(parts)
        )
