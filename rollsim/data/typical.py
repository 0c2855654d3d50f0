"""Typical years: one year of a file, which stands for every year by month, day and time in UTC."""

from calendar import isleap
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from rollsim.base.arrays import Integers
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar
from rollsim.data.reading.content import find_repeats
from rollsim.data.reading.periods import label, to_seconds, to_times
from rollsim.data.reading.stamps import DAY
from rollsim.data.tables import Table

_YEAR = 1970
"""The year in which a typical year is kept. Its times are the seconds since New Year."""
_MARCH_1 = 59 * DAY


def as_typical(table: Table) -> Table:
    """Return a table with its rows in one common year. Raises `InputError` if two rows would share a place in it."""
    times = pd.DatetimeIndex(table.frame.index)
    is_leap_day = (times.month == 2) & (times.day == 29)
    frame, seconds = table.frame[~is_leap_day], _into_year(times[~is_leap_day])
    keep = ~find_repeats(seconds, frame.to_numpy(dtype=float))
    frame, seconds = frame[keep], seconds[keep]
    if (is_second := pd.Index(seconds).duplicated()).any():
        one, other = to_seconds(frame.index[seconds == seconds[is_second][0]])[:2].tolist()
        raise InputError(
            f"{table.name} is in data.typical_years, but holds more than a year: it has both {label(one)} and "
            f"{label(other)}. Keep one year, or list it in data.files, where it keeps its own dates."
        )
    notes = ["its 29 February is left out, as a typical year repeats the 28th"] if is_leap_day.any() else []
    frame = frame.set_axis(to_times(seconds)).sort_index()
    return replace(table, frame=frame, notes=(*table.notes, *notes), is_typical=True)


def lay_on(table: Table, years: Sequence[int]) -> Table:
    """Return a typical year's rows for each of those years. 29 February repeats the 28th."""
    seconds, rows, starts = to_seconds(table.frame.index), [], []
    for year in years:
        new_year, extra = (date(year, 1, 1) - date(_YEAR, 1, 1)).days * DAY, DAY * isleap(year)
        before, after = np.flatnonzero(seconds < _MARCH_1), np.flatnonzero(seconds >= _MARCH_1 - extra)
        rows += [before, after]
        starts += [new_year + seconds[before], new_year + extra + seconds[after]]
    return replace(table, frame=table.frame.iloc[np.concatenate(rows)].set_axis(to_times(np.concatenate(starts))))


def typical_calendar(period_minutes: int) -> Calendar:
    """Return the calendar of the year in which typical years are kept."""
    return Calendar(date(_YEAR, 1, 1), date(_YEAR, 12, 31), "UTC", period_minutes)


def typical_periods(calendar: Calendar) -> Integers:
    """Return the period of the typical year that stands for each of that calendar's."""
    return _into_year(calendar.times) // (60 * calendar.period_minutes)


def _into_year(times: pd.DatetimeIndex) -> Integers:
    seconds = (np.asarray(times.day_of_year, dtype=np.intp) - 1) * DAY + to_seconds(times) % DAY
    return np.asarray(seconds - DAY * (times.is_leap_year & (seconds >= _MARCH_1)), dtype=np.intp)
