"""The best guess of one uncertain series: its freshest forecast, extended and corrected by its last error."""

import math

import numpy as np

from rollsim.base.arrays import Floats, days_around
from rollsim.forecasts.published import PublishedData

_HOURLY_PERSISTENCE = 0.8
"""Of a forecast's error, until there are errors to measure it on."""
_ANOMALY_LIFE_H = 24
_SUN_DAYS = 14
_LOW_SUN = 0.3
"""A share of the rating. An error that is seen under a lower sun is not scaled up in full."""


class SeriesForecaster:
    """Gives the best guess of one uncertain series, from what has been published of it."""

    def __init__(self, published: PublishedData, key: str) -> None:
        self._published, self._calendar, self._track = published, published.calendar, published.tracks[key]
        self._forecast = np.zeros(len(self._calendar))
        self._fading: Floats = np.zeros(0)

    def update(self, until: int) -> None:
        """Take in newly published forecasts, and extrapolate from their end to that period."""
        track, recent = self._track, self._published.recent(days=14)
        periods = slice(max(0, recent.stop - 1), until)
        known = track.latest[periods].copy()
        if recent.stop and np.isnan(known[0]):
            known[0] = track.actual[periods.start]
        missing = np.isnan(known)
        if track.clear_sky is not None:
            if periods.start and not len(self._fading):  # The history's errors are read as shares of its clear sky.
                history = slice(self._published.recent(days=365).start, periods.start)
                self._follow_sun(track.clear_sky, track.latest[history], history)
            known = self._follow_sun(track.clear_sky, known, periods)
        elif missing.any():
            usual = self._usual(slice(recent.start, until))[self._calendar.clock_hour[periods].astype(int)]
            steps = np.arange(len(known))
            last = np.maximum.accumulate(np.where(missing, 0, steps))
            fading = np.exp((last - steps) * self._calendar.period_h / _ANOMALY_LIFE_H)
            known = np.where(missing, usual + np.nan_to_num(known - usual)[last] * fading, known)
        self._forecast[periods] = np.clip(known, 0, track.ceiling)
        self._fading = self._persistence() ** np.arange(1, until - periods.start + 1, dtype=np.float64)

    def expect(self, periods: slice) -> Floats:
        """Actual values where they are known. Before the data begins they count as zero."""
        track, observed = self._track, self._published.observed
        values = self._forecast[periods].copy()
        past = max(0, observed - periods.start)
        if past:
            values[:past] = track.actual[periods.start : min(observed, periods.stop)]
            values[np.isnan(values)] = 0
        error = float(track.actual[observed - 1] - self._forecast[observed - 1])
        if not math.isnan(error) and past < len(values):
            skipped = periods.start + past - observed
            left = self._fading[skipped : skipped + len(values) - past]
            if (clear_sky := track.clear_sky) is not None:  # It is the share of the sun's power that persists.
                seen = max(clear_sky[observed - 1], _LOW_SUN * track.ceiling)
                left = left * np.nan_to_num(clear_sky[periods.start + past : periods.stop] / seen)
            values[past:] += error * left
        return np.minimum(np.maximum(values, 0), track.ceiling)

    def _follow_sun(self, clear_sky: Floats, known: Floats, periods: slice) -> Floats:
        """Where there is no forecast: the last days' mean at that time. It also brings `clear_sky` up to date."""
        track, day = self._track, self._calendar.count(24)
        first = max(0, periods.start - day * (_SUN_DAYS + 1))
        actual = track.actual[first : periods.stop]
        seen = np.where(np.isnan(actual), track.latest[first : periods.stop], actual)
        earlier = days_around(seen, day, range(-_SUN_DAYS, 0))[:, periods.start - first :]
        usual = np.nansum(earlier, axis=0) / np.maximum(1, np.isfinite(earlier).sum(axis=0))
        for period in day + np.flatnonzero(np.isnan(earlier[:, day:]).all(axis=0)):  # A long plan outruns those days.
            usual[period] = usual[period - day]
        forecast = np.where(np.isnan(known), usual, known)
        clear_sky[periods] = np.fmax(forecast, np.fmax.reduce(earlier, axis=0)) * (forecast > 0)
        return forecast

    def _usual(self, periods: slice) -> Floats:
        """The mean for each clock hour."""
        actual = self._track.actual[periods]
        values = np.where(np.isnan(actual), self._track.latest[periods], actual)
        known = ~np.isnan(values)
        hours = self._calendar.clock_hour[periods][known].astype(int)
        counts = np.bincount(hours, minlength=24)
        overall = values[known].mean() if known.any() else 0.0
        return np.where(counts, np.bincount(hours, values[known], 24) / np.maximum(counts, 1), overall)

    def _persistence(self) -> float:
        """The share of an error that is left one period later."""
        recent, lag = self._published.recent(days=60), self._calendar.periods_per_hour
        errors = self._track.actual[recent] - self._track.issued[recent]
        pairs = ~np.isnan(errors[lag:] + errors[:-lag])
        before, after = errors[:-lag][pairs], errors[lag:][pairs]
        hourly = _HOURLY_PERSISTENCE
        if len(before) >= 48 * lag and before.any():
            hourly = float(np.clip(before @ after / (before @ before), 0, 0.98))
        return float(hourly**self._calendar.period_h)
