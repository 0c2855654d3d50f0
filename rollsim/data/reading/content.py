"""What a reader makes of one file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from rollsim.arrays import Flags, Floats, Integers
from rollsim.data.reading.periods import label, to_times
from rollsim.data.reading.refusals import NoValuesError
from rollsim.errors import InputError

NamedSeries: TypeAlias = tuple[str, Integers, Floats]
"""A column's name, its starts in UTC seconds, and its values."""


@dataclass(frozen=True)
class Reading:
    """The parts of a `Table` that come from the file's content. Notes leave out the file's name."""

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    unreadable: dict[str, str] = field(default_factory=dict)
    text_columns: tuple[str, ...] = ()


def blank_rows(columns: Mapping[str, Floats]) -> Flags:
    return np.asarray(np.isnan(np.column_stack(list(columns.values()))).all(axis=1))


def to_frame(starts: Integers, columns: Mapping[str, Floats], name: str) -> pd.DataFrame:
    """Columns over the same UTC seconds, sorted in time."""
    if not columns or not len(starts):
        raise NoValuesError(f"{name} holds no values. Check the dates that it was made for.")
    order = np.argsort(starts, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(starts[order]) == 0)):
        raise InputError(f"{name}: the time {label(int(starts[order[repeats[0]]]))} comes twice. Remove one of them.")
    values = np.column_stack(list(columns.values()))[order]
    return pd.DataFrame(values, index=to_times(starts[order]), columns=list(columns))


def join_series(series: Iterable[NamedSeries], name: str) -> pd.DataFrame:
    """Columns that each have stamps of their own."""
    frames = [to_frame(starts, {column: values}, name) for column, starts, values in series if len(starts)]
    if not frames:
        raise NoValuesError(f"{name} holds no values. Check the dates that it was made for.")
    return pd.concat(frames, axis=1, sort=True)
