"""A stand-in for a forecast that the user does not have. It is the one place that reads the future.

The forecaster is imagined to see the series' normal score through persistent noise, and to issue the mean of the
values that could lie behind what it sees. Such a forecast is unbiased at every level and stays inside the series'
range. Each longer range adds noise to that of the range before it. Of solar output, what is seen is its share of a
clear sky.
"""

import hashlib

import numpy as np
import scipy

from rollsim.base.arrays import Floats, Integers, days_around
from rollsim.base.randomness import persistent, stream
from rollsim.data.calendar import Calendar
from rollsim.data.whole import Whole
from rollsim.forecasts.cache import ForecastCache

_HOURLY_PERSISTENCE = 0.8
_SHORT_RANGES = {8: 0.55, 12: 0.8}
"""Up to so many hours ahead, the error is this share of the day-ahead error."""
_GROWTH_PER_DAY = 0.2
_DAYS_OF_GROWTH = 6
_DAYS_AROUND = 7
_DARK_DAYS = 3
_MOST_NOISE = 30.0
_MOST_SAMPLES = 20_000
"""The error of a longer series is measured on so many of its periods."""


class SimulatedForecast:
    """Forecasts of one series at every range, over a run's `calendar`.

    They are made from all of the series, `whole` on its own calendar, so that no run's first or last day moves them.
    A typical year therefore has the same forecasts in every year.
    """

    def __init__(
        self,
        whole: Whole,
        error: float,
        calendar: Calendar,
        seed: int,
        key: str,
        follows_sun: bool = False,
        cache: ForecastCache | None = None,
    ) -> None:
        self._calendar, own_calendar, actual = calendar, whole.calendar, whole.values
        shares = [*_SHORT_RANGES.values(), *(1 + _GROWTH_PER_DAY * days for days in range(_DAYS_OF_GROWTH + 1))]
        is_covered = (places := whole.places(calendar)) >= 0
        self._by_range = np.tile(whole.on(calendar), (len(shares), 1))
        self.day_ahead: Floats = self._by_range[len(_SHORT_RANGES)]
        self.error = 0.0
        """The day-ahead error over all the series, which is less than asked if even a constant forecast does better."""
        if error == 0 or np.nanmin(actual) == np.nanmax(actual):
            return
        size = clear_sky_of(actual, own_calendar.count(24)) if follows_sun else np.ones(len(actual))
        reader = _Reader(actual, size)
        seen, variance = reader.scores, 0.0
        noises = _noises(own_calendar, seed, key, len(shares))
        digest = hashlib.sha256(np.concatenate([[error], actual, size, *noises]).tobytes()).digest()
        sizes = (cache or ForecastCache()).entry(digest)
        for rank, noise in enumerate(noises):
            if rank == len(sizes):
                sizes.append(np.array(reader.noise_for(error * shares[rank], seen, variance, noise)))
            seen, variance = seen + sizes[rank] * noise, variance + float(sizes[rank]) ** 2
            self._by_range[rank, is_covered] = reader.expect(seen, variance, places[is_covered])
            if rank == len(_SHORT_RANGES):
                self.error = reader.error_of(seen, variance)

    def issue(self, now: int, offered_until: int, until: int) -> Floats:
        """The forecast made in period `now`. Day-ahead range ends with the last day on offer."""
        periods = np.arange(now, until)
        ranks = np.searchsorted(list(_SHORT_RANGES), (periods - now + 1) * self._calendar.period_h - 1e-9)
        days_later = self._calendar.day_number[periods] - self._calendar.day_number[offered_until - 1]
        forecast: Floats = self._by_range[ranks + np.clip(days_later, 0, _DAYS_OF_GROWTH), periods]
        return forecast


class _Reader:
    """The expected value of the series, given its normal score plus noise. Scores are of its share of `size`."""

    def __init__(self, actual: Floats, size: Floats) -> None:
        share = actual / np.where(size > 0, size, np.nan)
        known = np.flatnonzero(~np.isnan(share))
        self._actual, self._size, ordered = actual, size, np.sort(share[known])
        self._sample = np.sort(np.random.default_rng(0).permutation(known)[:_MOST_SAMPLES])
        groups = np.array_split(np.arange(len(ordered)), min(200, len(ordered)))
        ordered_scores = self._score(ordered, ordered)
        self._levels = np.array([ordered[group].mean() for group in groups])
        weights = size[known][np.argsort(share[known], kind="stable")]
        self._weights = np.array([weights[group].mean() for group in groups])
        """With them the forecast is unbiased in energy, though shares are lower under a low sun."""
        self._level_scores = np.array([ordered_scores[group].mean() for group in groups])
        self.scores = np.where(np.isnan(actual), np.nan, self._score(ordered, np.nan_to_num(share)))

    @staticmethod
    def _score(ordered: Floats, values: Floats) -> Floats:
        rank = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2
        return np.asarray(scipy.special.ndtri((rank + 0.5) / (len(ordered) + 1)), dtype=float)

    def expect(self, seen: Floats, variance: float, periods: Integers) -> Floats:
        grid = np.linspace(-4.5, 4.5, 301) * np.sqrt(1 + variance)
        distance = (grid[:, None] - self._level_scores) ** 2 / (2 * variance)
        weights = np.exp(distance.min(axis=1, keepdims=True) - distance) * self._weights
        share = np.interp(seen[periods], grid, weights @ self._levels / weights.sum(axis=1))
        return np.asarray(share * self._size[periods], dtype=float)

    def error_of(self, seen: Floats, variance: float) -> float:
        actual = self._actual[self._sample]
        return float(np.abs(self.expect(seen, variance, self._sample) - actual).mean() / actual.mean())

    def noise_for(self, error: float, seen: Floats, variance: float, noise: Floats) -> float:
        """The size of the further noise that brings the error to that level, by bisection on a log scale."""
        low, high = 1e-4, _MOST_NOISE
        for _ in range(14):
            size = float(np.sqrt(low * high))
            reached = self.error_of(seen + size * noise, variance + size**2)
            low, high = (size, high) if reached < error else (low, size)
        return size


def clear_sky_of(actual: Floats, periods_per_day: int) -> Floats:
    """Return what the sun could give: the plant's highest output at that time in the week before and after.

    Dawn and dusk move, so a period with no output is dark if that time is also dark on the days to one side of it.
    """
    around = days_around(actual, periods_per_day, range(-_DAYS_AROUND, _DAYS_AROUND + 1))
    before, after = around[_DAYS_AROUND - _DARK_DAYS : _DAYS_AROUND], around[_DAYS_AROUND + 1 :][:_DARK_DAYS]
    is_dark = (actual == 0) & ~((before > 0).any(axis=0) & (after > 0).any(axis=0))
    return np.where(is_dark, 0.0, np.fmax.reduce(around, axis=0))


def _noises(calendar: Calendar, seed: int, key: str, count: int) -> list[Floats]:
    lengths = np.diff(calendar.day_starts)
    days = [stream(seed, key, day).standard_normal((count, n)) for day, n in zip(calendar.days, lengths, strict=True)]
    return [persistent(shocks, _HOURLY_PERSISTENCE**calendar.period_h) for shocks in np.hstack(days)]
