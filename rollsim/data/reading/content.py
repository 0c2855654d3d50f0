"""What a reader makes of one file: its columns in order of time, with each row once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.reading.periods import label, to_times

NamedSeries: TypeAlias = tuple[str, Integers, Floats]
"""A column's name, its starts in UTC seconds, and its values."""


class NoValuesError(InputError):
    """A publisher's way of saying that it has nothing for those dates."""


class Alias(NamedTuple):
    """A column, under a name that a study may use for it."""

    name: str
    factor: float = 1.0
    """From the values that 0.1 gave under that name to the column's."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a reader learns of a file, beside its values."""

    notes: tuple[str, ...] = ()
    """What was assumed or converted in reading it. They leave out the file's name."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """Why a column holds no numbers. That is an error only if the study uses the column."""
    text_columns: tuple[str, ...] = ()
    """The unreadable columns that are mostly words, such as a meter's code."""
    registers: tuple[str, ...] = ()
    """The unreadable columns that are cumulative, which no setting says."""
    cumulative: tuple[str, ...] = ()
    """The entries of `data.cumulative` that name one of its columns."""
    extras: tuple[str, ...] = ()
    """The columns of a publisher's file that have no standard name. A study may use them, and `import` omits them."""
    headings: dict[str, str] = field(default_factory=dict)
    """The heading of a user's own column as it is written, with any unit below it, where that is not its name."""
    aliases: dict[str, Alias] = field(default_factory=dict)
    intermediate: Sequence[int] = ()
    """The starts, in UTC seconds, of the rows that the publisher has yet to make final."""


@dataclass(frozen=True)
class Reading(Findings):
    frame: pd.DataFrame


def blank_rows(values: Floats) -> Flags:
    return np.asarray(np.isnan(values).all(axis=1))


def to_frame(starts: Integers, columns: Mapping[str, Floats], name: str) -> pd.DataFrame:
    """Columns over the same UTC seconds, sorted in time. A row that is given twice counts once."""
    if not columns or not len(starts):
        raise NoValuesError(f"{name} holds no values. Check the dates that it was made for.")
    order = np.argsort(starts, kind="stable")
    starts, values = starts[order], np.column_stack(list(columns.values()))[order]
    if not np.diff(starts).all():
        keep = ~find_repeats(starts, values)
        starts, values = starts[keep], values[keep]
    if len(clashes := np.flatnonzero(np.diff(starts) == 0)):
        raise InputError(
            f"{name}: the time {label(int(starts[clashes[0]]))} comes twice, with different values. Remove one of them."
        )
    return pd.DataFrame(values, index=to_times(starts), columns=list(columns))


def join_series(series: Iterable[NamedSeries], name: str) -> pd.DataFrame:
    """Columns that each have stamps of their own."""
    frames = [to_frame(starts, {column: values}, name) for column, starts, values in series if len(starts)]
    if not frames:
        raise NoValuesError(f"{name} holds no values. Check the dates that it was made for.")
    return pd.concat(frames, axis=1, sort=True)


def find_repeats(times: Integers, values: Floats, come_twice: Callable[[Integers], Flags] | None = None) -> Flags:
    """The rows whose time and values an earlier row has too.

    `come_twice` picks, among some rows, those whose time the clock passes twice. Two are kept there, even if alike.
    """
    is_repeat = np.zeros(len(times), dtype=bool)
    if len(rows := np.flatnonzero(pd.Index(times).duplicated(keep=False))):
        alike, shared = pd.DataFrame(values[rows]).assign(time=times[rows]).duplicated(), times[rows]
        is_second = ((~alike).groupby(shared).transform("sum") == 1) & (alike.groupby(shared).cumsum() == 1)
        is_repeat[rows] = alike & ~(is_second & come_twice(rows)) if come_twice else alike
    return is_repeat
