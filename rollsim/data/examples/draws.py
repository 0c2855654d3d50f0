"""The clock and the random draws that the synthetic series share."""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats
from rollsim.base.randomness import persistent, stream
from rollsim.data.calendar import Calendar


class Hours:
    """The hours of a run of Madrid market days. A later `last_day` changes none of the earlier draws."""

    def __init__(self, first_day: date, last_day: date, seed: int) -> None:
        calendar = Calendar(first_day, last_day, "Europe/Madrid", 60)
        self._seed, self._first_day = seed, first_day
        self.times = calendar.times
        self.clock_hour = calendar.clock_hour.astype(np.intp)
        self.weekday = (first_day.weekday() + calendar.day_number) % 7
        self.utc_hour: Floats = np.asarray(self.times.hour, dtype=float)
        self.share_of_year: Floats = (np.asarray(self.times.day_of_year) - 1 + self.utc_hour / 24) / 366

    def noise(self, name: str, *persistences: float) -> Floats:
        """A standard normal series with that lag-one autocorrelation. A second persistence smooths it."""
        first, second = (*persistences, 0.0)[:2]
        values = persistent(stream(self._seed, name, self._first_day).standard_normal(len(self.times)), first)
        if second:
            values = persistent(values, second) * np.sqrt((1 - first * second) / (1 + first * second))
        return values

    def by_month(self, values: ArrayLike) -> Floats:
        """Twelve mid-month values, joined by straight lines around the year."""
        middles = (np.arange(12) + 0.5) / 12
        return np.asarray(np.interp(self.share_of_year, middles, np.asarray(values, dtype=float), period=1))

    def wave(self, peak_hour: float, cycles_per_day: int = 1) -> Floats:
        """A daily cosine between -1 and 1 that peaks at that clock hour."""
        return np.cos(2 * np.pi * cycles_per_day * (self.clock_hour - peak_hour) / 24)

    def season(self, peak_month: float) -> Floats:
        """A yearly cosine between -1 and 1. Month 1.5 is mid-January."""
        return np.cos(2 * np.pi * (self.share_of_year - (peak_month - 1) / 12))


def blend(shared: Floats, own: Floats, correlation: float) -> Floats:
    """A standard normal series with that correlation to `shared`."""
    return correlation * shared + float(np.sqrt(1 - correlation**2)) * own
