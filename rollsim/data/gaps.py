"""Fills a column's gaps from its past, says what was filled, and refuses to read past the end of the data.

Interpolating, or filling backwards, would let a period see what comes after it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Floats, days_around, length
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar

SHORT_H = 3
"""The longest that a value is held."""
_SUN_DAYS = 3
_NIGHT_SHARE = 0.1
"""Of the peak. A country's solar output has some solar thermal at night."""
_HELD, _EARLIER_DAYS = "filled {} with the value before", "filled {} from the same hours of earlier days"
_BOTH = "filled {} with the value before, and then from earlier days"


class StandIn(NamedTuple):
    """What a gap is given if no value comes before it: a number, or a series over the calendar."""

    values: Floats | float
    words: str
    """For a note. The amount takes the place of their braces."""


ZERO = StandIn(0.0, "filled {} with 0, as no value comes before")


def stretches(flags: Flags) -> list[slice]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(*each) for each in zip(edges[::2], edges[1::2], strict=True)]


def fill(values: Floats, gap: slice, calendar: Calendar) -> str | None:
    """Fills it in place, and says how. None if no value comes before it.

    No period's value depends on how long the gap goes on, which was not known at the time.
    """
    if not len(earlier := np.flatnonzero(~np.isnan(values[: gap.start]))):
        return None
    last, day = int(earlier[-1]), calendar.count(24)
    held_until = last if _follows_sun(values, gap.start, calendar) else last + int(SHORT_H / calendar.period_h)
    copied = 0
    for period in range(gap.start, gap.stop):
        same_hours = values[period::-day][1:]
        same_hours = same_hours[~np.isnan(same_hours)]
        if period > held_until and len(same_hours):
            values[period], copied = same_hours[0], copied + 1
        else:
            values[period] = values[last]
    return {0: _HELD, length(gap): _EARLIER_DAYS}.get(copied, _BOTH)


def blank_nights(values: Floats, calendar: Calendar) -> Flags:
    """Return the periods that a solar plant's file leaves empty for lack of sun, as many inverters do.

    They are the empty ones, away from midday, at times that had next to no output in the week before. Hours of possible
    daylight beside a high value are not among them, nor is a day with no value at all. A column that fills most of its
    nights has none.
    """
    is_empty, hour, day = np.isnan(values), calendar.clock_hour, calendar.count(24)
    has_day = np.logical_or.reduceat(~is_empty, calendar.day_starts[:-1])[calendar.day_number]
    at_night = is_empty[has_day & is_night(hour)]
    if 2 * at_night.sum() <= len(at_night):
        return np.zeros(len(values), dtype=bool)
    before = np.fmax.reduce(days_around(values, day, range(-7, 0)), axis=0)
    peak = np.fmax.reduceat(before, calendar.day_starts[:-1])[calendar.day_number]
    known, high = pd.Series(values), np.nanmax(values) / 2
    dawn, dusk = np.where(known.bfill() > high, 6, 10), np.where(known.ffill() > high, 21, 16)
    return np.asarray(is_empty & has_day & ((hour < dawn) | (hour >= dusk)) & ~(before >= _NIGHT_SHARE * peak))


def is_night(clock_hour: Floats) -> Flags:
    """Return the times at which Iberia is dark all year round."""
    return (clock_hour < 4) | (clock_hour >= 23)


def _follows_sun(values: Floats, until: int, calendar: Calendar) -> bool:
    """Whether the last days had next to nothing at night."""
    recent = slice(max(0, until - calendar.count(24 * _SUN_DAYS)), until)
    size, hour = np.abs(values[recent]), calendar.clock_hour[recent]
    at_night = size[is_night(hour) & ~np.isnan(size)]
    return bool(len(at_night) and at_night.max() < _NIGHT_SHARE * np.nanmax(size))


class Fillings:
    """The gaps that a run met. Each column with a long one gets a note, and all the short ones share another."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._gaps: dict[tuple[str, str], dict[int, float]] = {}
        """The hours of each gap, by column, what was done, and first period."""

    def add(self, column: str, gap: slice, words: str) -> None:
        self._gaps.setdefault((column, words), {})[gap.start] = length(gap) * self._calendar.period_h

    def notes(self) -> list[str]:
        with_long = dict.fromkeys(column for (column, _), gaps in self._gaps.items() if max(gaps.values()) > SHORT_H)
        groups = [[key for key in self._gaps if key[0] == column] for column in with_long]
        groups.append([key for key in self._gaps if key[0] not in with_long])
        return [self._note(keys) for keys in groups if keys]

    def _note(self, keys: list[tuple[str, str]]) -> str:
        alike: dict[str, list[str]] = {}
        for column, words in sorted(keys, key=lambda key: -max(self._gaps[key].values())):
            gaps = self._gaps[column, words]
            amount = f"{sum(gaps.values()):g} h in {len(gaps)} gap(s)"
            alike.setdefault(words.format(amount), []).append(column)
        at, longest = max((gap for key in keys for gap in self._gaps[key].items()), key=lambda gap: gap[1])
        clauses: dict[str, list[str]] = {}
        for done, columns in alike.items():
            clauses.setdefault(", ".join(columns), []).append(done)
        sentences = [f"{columns}: {'; '.join(done)}." for columns, done in clauses.items()]
        return " ".join([*sentences, f"The longest is {longest:g} h from {self._calendar.label(at)}."])


class Ends:
    """Knows where each column ends in data that stops inside the run or before it. Complete data has no entry."""

    def __init__(self, calendar: Calendar, now: int = 0) -> None:
        self._calendar, self._now = calendar, now
        self._ends: dict[tuple[str, str], int] = {}

    def add(self, column: str, key: str, end: int) -> None:
        """Enter the first period for which a column has no value. `key` is the setting that reads it."""
        self._ends[column, key] = end

    def require(self, name: str, until: int) -> None:
        """Raise `InputError` if a column ends before that period. `name` is the column, its key, or the key's table."""
        for (column, key), end in self._ends.items():
            if end < until and name in (column, key, key.partition(".")[0]):
                is_measured, until = until <= self._now, max(until, self._now)
                age_h = (until - end) * self._calendar.period_h
                raise InputError(
                    f"{column} has no values from {self._calendar.label(end)} on, and {key} needs them up to "
                    f"{self._calendar.label(until)}. It is {age_h:g} h out of date. Add them"
                    + (f", or accept that with --max-age-hours {age_h:g}." if is_measured else ".")
                )
