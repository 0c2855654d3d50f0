"""The day-ahead price forecast: how each hour will depart from last week's mean, refitted every day."""

import hashlib
from collections.abc import Sequence
from statistics import median

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.forecasts.cache import ForecastCache
from rollsim.forecasts.feed import OWN_PRICE_FORECAST
from rollsim.forecasts.published import PublishedData

_KEPT_DAYS = 28
_ERROR_DAYS = 90
"""So many days of history are forecast in turn, to give the scenarios errors to start from."""
_PRICE_FEATURES = 13
_PRIOR = np.array([0.5] + [0.0] * (_PRICE_FEATURES - 1))
"""With nothing learned, the forecast lies halfway between yesterday and last week's mean."""
_MEMORY = 0.5 ** (1 / 120)
"""A day's weight halves in 120 days."""
_HOUR_PRIOR_DAYS = 30
_POOLED_PRIOR_DAYS = 3
_NEIGHBOURS = np.eye(24) + 0.5 * (np.eye(24, k=1) + np.eye(24, k=-1))


class PriceForecaster:
    """Forecasts the day-ahead price, or another `column` that is published a day at a time."""

    def __init__(
        self,
        published: PublishedData,
        drivers: Sequence[str],
        column: str | None = None,
        cache: ForecastCache | None = None,
    ) -> None:
        self._actual, self._is_day_ahead = published.columns[column] if column else published.base_price, not column
        self._published, self._calendar, self._driver_names = published, published.calendar, drivers
        self.issued = published.blank()
        """Each day's forecast as it stood at that day's gate."""
        self.latest = published.blank()
        self._plain = _HourlyRegression(_PRICE_FEATURES)
        self._driven = _HourlyRegression(_PRICE_FEATURES + 3 * len(drivers))
        self._prices: list[Floats] = []
        self._drivers: list[Floats] = []
        self._next_day = 0
        self._plain_fit: Floats | None = None
        self._next_features: dict[int, tuple[Floats, Floats]] = {}
        """Like the fit, kept until another day is learned."""
        self._slots = np.rint(self._calendar.clock_hour * self._calendar.periods_per_hour).astype(np.intp)
        """Each period's number on the clock's day."""
        self._cache, self._digested = cache or ForecastCache(), 0
        calendar = self._calendar
        self._digest = hashlib.sha256(
            repr((column, drivers, calendar.days[0], calendar.zone, calendar.period_minutes)).encode()
        )
        """Of what has been asked, and of what was published by then. The periods before `_digested` are final."""

    def issue(self, plan: slice) -> None:
        """Learn from the days before the plan, and forecast it. With no past price, it stays NaN."""
        changed = slice(self._digested, plan.stop)
        entry = self._cache.entry(self._digest_until(plan))
        if entry:
            self.issued[changed], self.latest[changed] = entry
        else:
            self._issue(plan)
            entry += self.issued[changed].copy(), self.latest[changed].copy()

    def _digest_until(self, plan: slice) -> bytes:
        """Add all that a forecast of that plan reads to the digest, and return it."""
        columns = self._published.columns
        own = [columns[OWN_PRICE_FORECAST]] if OWN_PRICE_FORECAST in columns else []
        self._digest.update(repr((plan, len(own))).encode())
        for values in (self._actual, *own, *(columns[name] for name in self._driver_names)):
            self._digest.update(values[self._digested : plan.stop].tobytes())
        self._digested = plan.start
        return self._digest.digest()

    def _issue(self, plan: slice) -> None:
        first, last = (int(self._calendar.day_number[period]) for period in (plan.start, plan.stop - 1))
        for day in range(self._next_day, first):
            if day >= first - _ERROR_DAYS and np.isnan(self.issued[self._periods(day).start]):
                self._forecast(day, day)
            self._learn(day)
        self._next_day = first
        self._forecast(first, last)

    def _learn(self, day: int) -> None:
        price, drivers = self._hourly(self._actual, day), self._drivers_of(day)
        if price is not None and self._prices:
            features, usual = self._features_from_known(day)
            recent = np.array(self._prices[-8:])
            weight = 1 / (1 + (np.abs(np.diff(recent, axis=0)).mean() if len(recent) > 1 else price.std()))
            self._plain.learn(features, price - usual, weight)
            self._plain_fit = None
            if drivers is not None and self._drivers:
                self._driven.learn(np.hstack([features, self._driver_features(drivers)]), price - usual, weight)
        self._next_features.clear()
        if price is not None or self._prices:
            self._prices = [*self._prices[1 - _KEPT_DAYS :], self._prices[-1] if price is None else price]
        self._drivers = [] if drivers is None else [*self._drivers[-6:], drivers]

    def _forecast(self, first: int, last: int) -> None:
        """Each day after the first takes the forecasts before it as if they had come true."""
        if self._plain_fit is None:
            self._plain_fit = self._plain.fit(_PRIOR)
        prices, plain = list(self._prices), self._plain_fit
        own = self._published.columns.get(OWN_PRICE_FORECAST) if self._is_day_ahead else None
        shape = self._shape_within_hours(first)
        for day in range(first, last + 1):
            periods = self._periods(day)
            if day == first and own is not None and not np.isnan(own[periods]).any():
                self.latest[periods] = own[periods]
                prices.append(self._hour_means(own, day))
            elif prices:
                features, usual = self._features_from_known(day) if day == first else self._price_features(prices, day)
                coefficients = plain
                if day == first and self._drivers and (drivers := self._drivers_of(day)) is not None:
                    features = np.hstack([features, self._driver_features(drivers)])
                    coefficients = self._driven.fit(np.append(plain.mean(axis=0), np.zeros(3 * len(drivers))))
                prices.append(np.maximum(usual + (features * coefficients).sum(axis=1), _floor(prices)))
                self.latest[periods] = (prices[-1][:, None] + shape).take(self._slots[periods])
        self.issued[self._periods(first)] = self.latest[self._periods(first)]

    def _features_from_known(self, day: int) -> tuple[Floats, Floats]:
        if day not in self._next_features:
            self._next_features[day] = self._price_features(self._prices, day)
        return self._next_features[day]

    def _price_features(self, prices: list[Floats], day: int) -> tuple[Floats, Floats]:
        past = np.array(prices[-_KEPT_DAYS:])
        usual, yesterday = past[-7:].mean(axis=0), past[-1]
        weekday, level, mean = self._calendar.days[day].weekday(), np.abs(usual).mean(), usual.mean()
        features = np.empty((24, _PRICE_FEATURES))
        columns = (
            yesterday - usual,
            past[max(-2, -len(past))] - usual,
            past[max(-7, -len(past))] - usual,
            past.mean(axis=0) - usual,
            usual - mean,
            yesterday.mean() - mean,
            yesterday[-1] - usual[-1],
            yesterday.min() - usual.min(),
            yesterday.max() - usual.max(),
            level * (weekday == 0),
            level * (weekday == 5),
            level * (weekday == 6),
            level,
        )
        for place, column in enumerate(columns):
            features[:, place] = column
        return features, usual

    def _driver_features(self, today: Floats) -> Floats:
        anomaly, change = today - np.mean(self._drivers, axis=0), today - self._drivers[-1]
        return np.vstack([anomaly, change, np.broadcast_to(change.mean(axis=1, keepdims=True), change.shape)]).T

    def _shape_within_hours(self, today: int) -> Floats:
        """Return how far each part of each clock hour stood from that hour's mean over the last week."""
        calendar, parts = self._calendar, self._calendar.periods_per_hour
        if parts == 1:
            return np.zeros((24, 1))
        week = slice(int(calendar.day_starts[max(0, today - 7)]), int(calendar.day_starts[today]))
        hours, slots = self._actual[week].reshape(-1, parts), self._slots[week]
        departures = (hours - hours.mean(axis=1, keepdims=True)).ravel()
        sums = np.bincount(slots, np.where(np.isnan(departures), 0, departures), 24 * parts)
        return np.reshape(sums / np.maximum(1, np.bincount(slots, minlength=24 * parts)), (24, parts))

    def _drivers_of(self, day: int) -> Floats | None:
        rows = [self._hourly(self._published.columns[name], day) for name in self._driver_names]
        return np.array(rows) if rows and all(row is not None for row in rows) else None

    def _hourly(self, values: Floats, day: int) -> Floats | None:
        """The day's 24 clock hours, or None if more than a quarter of it is missing."""
        of_day = values[self._periods(day)]
        missing = np.count_nonzero(np.isnan(of_day))
        if len(of_day) == 24 and not missing:
            return of_day.copy()
        return None if missing > len(of_day) / 4 else self._hour_means(values, day)

    def _hour_means(self, values: Floats, day: int) -> Floats:
        periods = self._periods(day)
        known = ~np.isnan(values[periods])
        hours = self._slots[periods][known] // self._calendar.periods_per_hour
        counts, sums = np.bincount(hours, minlength=24), np.bincount(hours, values[periods][known], 24)
        if counts.all():
            return np.asarray(sums / counts, dtype=float)
        present = np.flatnonzero(counts)
        return np.asarray(np.interp(np.arange(24), present, sums[present] / counts[present]), dtype=float)

    def _periods(self, day: int) -> slice:
        return slice(int(self._calendar.day_starts[day]), int(self._calendar.day_starts[day + 1]))


def _floor(prices: list[Floats]) -> float:
    """Prices bunch at zero, which a linear model does not know. A rare plunge below it is not expected again."""
    return min(0.0, float(median(np.min(prices[-7:], axis=1).tolist())))


class _HourlyRegression:
    """A regression for each hour of the day, which learns a day at a time.

    Each hour borrows from its neighbours, and leans on a fit to all hours, which in turn leans on a prior.
    """

    def __init__(self, features: int) -> None:
        self._gram = np.zeros((24, features, features))
        self._moments = np.zeros((24, features))
        self._days = 0.0

    def learn(self, features: Floats, target: Floats, weight: float) -> None:
        self._gram *= _MEMORY
        self._gram += weight * features[:, :, None] * features[:, None, :]
        self._moments = _MEMORY * self._moments + weight * features * target[:, None]
        self._days = _MEMORY * self._days + 1

    def fit(self, prior: Floats) -> Floats:
        """Coefficients by hour and feature. `prior` has one for each feature."""
        mean_gram = self._gram.mean(axis=0)
        one_day = np.diagonal(mean_gram) / max(self._days, 1) + 1e-9
        ridge = _POOLED_PRIOR_DAYS * one_day
        pooled = np.linalg.solve(mean_gram + np.diag(ridge), self._moments.mean(axis=0) + ridge * prior)
        ridge = _HOUR_PRIOR_DAYS * one_day
        gram = (_NEIGHBOURS @ self._gram.reshape(24, -1)).reshape(self._gram.shape) + np.diag(ridge)
        moments = _NEIGHBOURS @ self._moments + ridge * pooled
        return np.asarray(np.linalg.solve(gram, moments[:, :, None])[:, :, 0], dtype=float)
