"""Filling a column's gaps from its past, and saying what was filled.

Interpolating, or filling backwards, would let a period see what comes after it.
"""

from typing import NamedTuple

import numpy as np

from rollsim.arrays import Flags, Floats, length
from rollsim.data.calendar import Calendar

SHORT_H = 3
"""A gap up to this long holds the value before it."""
_HELD, _EARLIER_DAYS = "filled {} with the value before", "filled {} from the same hours of earlier days"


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
    """Fills it in place, and says how. None if no value comes before it."""
    if not len(earlier := np.flatnonzero(~np.isnan(values[: gap.start]))):
        return None
    last, day = int(earlier[-1]), calendar.count(24)
    is_short = (gap.stop - last - 1) * calendar.period_h <= SHORT_H + 1e-9
    words = _HELD
    for period in range(gap.start, gap.stop):
        same_hours = values[period::-day][1:]
        same_hours = same_hours[~np.isnan(same_hours)]
        if not is_short and len(same_hours):
            values[period], words = same_hours[0], _EARLIER_DAYS
        elif len(same_hours) > 1 and not same_hours[:3].any():  # The sun has set.
            values[period] = 0
        else:
            values[period] = values[last]
    return words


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
