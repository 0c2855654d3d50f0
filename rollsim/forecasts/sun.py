"""What the sun could give in each period. It is read off the plant's own output, so no site or panel need be known."""

from collections.abc import Iterable

import numpy as np

from rollsim.base.arrays import Floats

_DAYS_AROUND = 7
_DARK_DAYS = 3
_LEAST_DAYLIGHT = 0.2
"""A share of the highest sun. Below it, errors are large shares of very little."""


def days_around(values: Floats, periods_per_day: int, offsets: Iterable[int]) -> Floats:
    """A row for each offset: the values so many days later. Where there are none, NaN."""
    places = np.arange(len(values)) + periods_per_day * np.array(list(offsets))[:, None]
    return np.where((places >= 0) & (places < len(values)), values[places.clip(0, len(values) - 1)], np.nan)


def clear_sky_of(actual: Floats, periods_per_day: int) -> Floats:
    """The most that was given at that time in the week before and after. It reads the future.

    Dawn and dusk move, so a period with no output is dark if that time is also dark on the days to one side of it.
    """
    around = days_around(actual, periods_per_day, range(-_DAYS_AROUND, _DAYS_AROUND + 1))
    before, after = around[_DAYS_AROUND - _DARK_DAYS : _DAYS_AROUND], around[_DAYS_AROUND + 1 :][:_DARK_DAYS]
    is_dark = (actual == 0) & ~((before > 0).any(axis=0) & (after > 0).any(axis=0))
    return np.where(is_dark, 0.0, np.fmax.reduce(around, axis=0))


def daylight(clear_sky: Floats) -> Floats:
    """The same, with NaN at night and under a low sun."""
    return np.where(clear_sky > _LEAST_DAYLIGHT * np.fmax.reduce(clear_sky, initial=0), clear_sky, np.nan)
