"""Forecasts of secondary reserve: the band's price, the share that is activated, and what that energy fetches.

Arrays of two rows hold the upward direction, and then the downward one.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.forecasts.cache import ForecastCache
from rollsim.forecasts.price import PriceForecaster
from rollsim.forecasts.published import PublishedData

_DAYS = 56
_HALF_LIFE_DAYS = 14
_PRIOR_DAYS = 5
"""Each effect is shrunk as if it had been absent for so many days."""
_LEAST_HOURS = 8
_UNTAUGHT_ERROR = 0.4
"""Of the net share in one hour. Spain's was about this in each year from 2015 to 2018, and in 2023."""
_KIND_EDGES = 0.1, 0.3, 0.7, 0.9
"""The quantiles that part the kinds of departure from the forecast."""


class ReserveColumns(NamedTuple):
    """The names under which a reserve product's series are published, upward and then downward."""

    capacity_prices: tuple[str, ...]
    shares: tuple[str, ...]
    energy_prices: tuple[str, ...]

    @classmethod
    def of(cls, product: str) -> "ReserveColumns":
        series = "capacity_price", "share", "price"
        return cls(*((f"{product}_up_{each}", f"{product}_down_{each}") for each in series))


class BandForecast(NamedTuple):
    """By direction and period. All are NaN until a day of the market has been published."""

    price: Floats
    """Of the band, in EUR per MW per hour: known, or else forecast."""
    share: Floats
    """Of the band, the part that is activated."""
    premium: Floats
    """What each activated MWh fetches above the day-ahead price. Below zero, downward energy is cheap."""
    surprise: Floats
    """The further share that is expected as the last departure from the forecast fades."""


class Activations(NamedTuple):
    """How activation departs from its forecast: a few kinds of departure, and how they follow one another."""

    edges: list[float]
    """The net shares that part the kinds, from the most downward to the most upward."""
    surprise: Floats
    """By direction and kind: the mean share less its forecast."""
    chances: Floats
    """By a period's kind, the probability of each kind in the next."""

    @classmethod
    def of(cls, errors: Floats) -> "Activations":
        """Sort those departures, by direction and period, into kinds. Each is counted as if once more in between."""
        net, count = errors[0] - errors[1], len(_KIND_EDGES) + 1
        known = ~np.isnan(net)
        edges = np.quantile(net[known], _KIND_EDGES)
        kind = np.searchsorted(edges, net)
        seen = np.bincount(kind[known], minlength=count)
        surprise = np.array([np.bincount(kind[known], each[known], count) for each in errors]) / np.maximum(seen, 1)
        pairs = (kind[:-1] * count + kind[1:])[known[:-1] & known[1:]]
        follows = np.bincount(pairs, minlength=count**2).reshape(count, count) + seen / seen.sum()
        return cls(edges.tolist(), surprise, follows / follows.sum(axis=1, keepdims=True))

    def kind_of(self, net_error: float) -> int:
        return bisect_left(self.edges, net_error)


class ReserveForecaster:
    """Learns the band's price, its activation and that energy's price from what has been published."""

    def __init__(self, published: PublishedData, product: str, cache: ForecastCache | None = None) -> None:
        self._published, self._calendar, self._columns = published, published.calendar, ReserveColumns.of(product)
        self._prices = [
            PriceForecaster(published, ["price"], column, cache) for column in self._columns.capacity_prices
        ]
        self._share, self._premium = np.full((2, 2, len(self._calendar)), np.nan)
        self._persistence = 0.0
        self.error = _UNTAUGHT_ERROR
        """The standard deviation of an hour's net share, upward less downward, around its forecast."""
        either_way = _UNTAUGHT_ERROR * math.sqrt(3) / 2 * np.linspace(-1, 1, 100)
        self.activations = Activations.of(np.array([either_way, -either_way]))
        """Until there is a past to learn from, departures are evenly spread, and each kind is likely to last."""

    def issue(self, plan: slice, price: Floats) -> None:
        """`price` is the day-ahead price over the calendar: known, or else forecast."""
        for forecaster in self._prices:
            forecaster.issue(plan)
        past = self._published.recent(_DAYS)
        window, seen = slice(past.start, plan.stop), past.stop - past.start
        share, energy_price = self._read(self._columns.shares, past), self._read(self._columns.energy_prices, past)
        if np.count_nonzero(~np.isnan(share[0] + price[past])) < self._calendar.count(_LEAST_HOURS):
            return
        hours = self._calendar.clock_hour[window].astype(int)
        features = np.column_stack([np.nan_to_num(price[window]), np.eye(24)[hours]])
        age_days = np.arange(seen)[::-1] / self._calendar.count(24)
        weight = 0.5 ** (age_days / _HALF_LIFE_DAYS) * self._calendar.period_h * ~np.isnan(price[past])
        for side in (0, 1):
            self._share[side, window] = np.clip(_fitted(features, share[side], weight), 0, 1)
            self._premium[side, window] = _fitted(features, energy_price[side] - price[past], weight * share[side])
        self._learn_errors(share - self._share[:, past])

    def expect(self, periods: slice) -> BandForecast:
        known = self._read(self._columns.capacity_prices, periods)
        price = np.where(np.isnan(known), np.maximum([each.latest[periods] for each in self._prices], 0), known)
        last = self._published.observed - 1
        surprise = self._read(self._columns.shares, slice(last, last + 1)) - self._share[:, last, None]
        surprise[np.isnan(surprise)] = 0
        ahead_h = np.maximum(1, np.arange(periods.start, periods.stop) - last) * self._calendar.period_h
        share, premium = self._share[:, periods].copy(), self._premium[:, periods].copy()
        return BandForecast(price, share, premium, surprise * self._persistence**ahead_h)

    def net_error(self, period: int) -> float:
        """Return a delivered period's net share less its forecast, or zero if either is unknown."""
        up, down = (self._published.columns[column].item(period) for column in self._columns.shares)
        error = up - down - self._share.item(0, period) + self._share.item(1, period)
        return 0.0 if math.isnan(error) else error

    def _learn_errors(self, errors: Floats) -> None:
        parts, net_error = self._calendar.periods_per_hour, errors[0] - errors[1]
        hourly = net_error[len(net_error) % parts :].reshape(-1, parts).mean(axis=1)
        pairs = ~np.isnan(hourly[1:] + hourly[:-1])
        if pairs.sum() >= 48:
            before, after = hourly[:-1][pairs], hourly[1:][pairs]
            self.error = float(after.std())
            self._persistence = float(np.clip(before @ after / (before @ before + 1e-9), 0, 0.95))
            self.activations = Activations.of(errors)

    def _read(self, columns: tuple[str, ...], periods: slice) -> Floats:
        return np.array([self._published.columns[column][periods] for column in columns])


def _fitted(features: Floats, target: Floats, weight: Floats) -> Floats:
    """A weighted ridge regression on the first rows, applied to them all. With nothing to learn from, it is zero."""
    known = (weight > 0) & ~np.isnan(target)
    if not known.any():
        return np.zeros(len(features))
    weight, target = np.where(known, weight, 0), np.where(known, target, 0)
    mean = weight @ target / (total := weight.sum())
    centred = features - weight @ features[: len(weight)] / total
    weighted = centred[: len(weight)].T * weight
    gram = weighted @ centred[: len(weight)]
    ridge = np.diag(np.diagonal(gram) * 24 * _PRIOR_DAYS / total + 1e-9)
    return np.asarray(mean + centred @ np.linalg.solve(gram + ridge, weighted @ (target - mean)), dtype=float)
