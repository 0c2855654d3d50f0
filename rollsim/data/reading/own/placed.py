"""Rows with their times in UTC, and from there to a table's periods in order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Flags, Integers
from rollsim.base.errors import InputError
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.periods import label, row_lengths


class Placed(NamedTuple):
    """Each array has an entry for every row."""

    times: Integers
    keep: Flags
    is_repeat: Flags
    notes: list[str]


@dataclass(frozen=True)
class Times:
    """`starts` and `lengths` are in seconds, for the `rows` that are kept, in order of time."""

    rows: Integers
    starts: Integers
    lengths: Integers
    were_ends: bool
    notes: list[str]


def in_order(placed: Placed, body: Grid, notes: list[str], *, are_ends: bool = False) -> Times:
    times, notes = placed.times, [*notes, *placed.notes]
    rows = np.flatnonzero(placed.keep)[np.argsort(times[placed.keep], kind="stable")]
    if len(clashes := np.flatnonzero(np.diff(times[rows]) == 0)):
        first, second = int(rows[clashes[0]]), int(rows[clashes[0] + 1])
        raise InputError(
            f"{body.place(second)}: the time {label(int(times[second]))} comes twice, here and on line "
            f"{body.lines[first]}, with different values. Give each period one row, with its date and its time of day, "
            "or name each row's series in a column headed id."
        )
    if lines := sorted({body.lines[row] for row in np.flatnonzero(placed.is_repeat).tolist()}):
        notes.append(f"{len(lines)} row(s) repeat an earlier one and are left out, the first on line {lines[0]}")
    lengths = row_lengths(times[rows], body.name, are_ends=are_ends)
    return Times(rows, times[rows] - lengths * are_ends, lengths, are_ends, notes)
