"""One column gathered from all the tables that hold it, and moved to another period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import is_energy
from rollsim.data.reading.periods import label, row_lengths, to_seconds, value_lengths
from rollsim.data.tables import Table


@dataclass(frozen=True)
class Signal:
    """The filled cells of a column, with their starts and lengths in seconds. Tables may overlap."""

    name: str
    starts: Integers
    lengths: Integers
    values: Floats
    origins: Integers
    """For each value, the place of its table in `files`."""
    files: tuple[str, ...]

    def within(self, first: float, stop: float) -> "Signal":
        return self.take((self.starts + self.lengths > first) & (self.starts < stop))

    def take(self, keep: Flags) -> "Signal":
        return Signal(
            self.name, self.starts[keep], self.lengths[keep], self.values[keep], self.origins[keep], self.files
        )

    def covers(self, times: Integers) -> Flags:
        """Whether a value lasts over each of those seconds."""
        begun = np.searchsorted(np.sort(self.starts), times, side="right")
        return np.asarray(begun > np.searchsorted(np.sort(self.starts + self.lengths), times, side="right"))

    @property
    def minutes(self) -> list[int]:
        """The periods in use, shortest first."""
        return [int(length) // 60 for length in np.unique(self.lengths)]

    def resample(self, minutes: int) -> tuple[Integers, Floats, list[str]]:
        """Starts, values and notes. A period draws only on the values that overlap it."""
        period = 60 * minutes
        step = int(np.gcd.reduce(self.lengths, initial=period))
        slots, rates = self._cut(step)
        periods, place, counts = np.unique(slots // period, return_inverse=True, return_counts=True)
        values = np.bincount(place, rates, len(periods)) / counts * (period // step if is_energy(self.name) else 1)
        notes = [self._describe_change(own, minutes) for own in self.minutes if own != minutes]
        if len(partial := periods[counts < period // step]):
            notes.append(
                f"{self.name}: {len(partial)} period(s) have values for only part of their time, and that part "
                f"stands for the whole. The first is at {label(int(partial[0]) * period)}."
            )
        return periods * period, values, notes

    def _cut(self, step: int) -> tuple[Integers, Floats]:
        """The values over slots of `step` seconds, each slot once."""
        counts = self.lengths // step
        rows = np.repeat(np.arange(len(counts)), counts)
        slots = self.starts[rows] + step * (np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows])
        order = np.argsort(slots, kind="stable")
        slots, rows = slots[order], rows[order]
        rates = (self.values / counts if is_energy(self.name) else self.values)[rows]
        is_repeat = np.diff(slots, prepend=slots[:1] - 1) == 0
        if len(clashes := np.flatnonzero(is_repeat[1:] & (np.abs(np.diff(rates)) > 1e-6))):
            one, other = rows[clashes[0]], rows[clashes[0] + 1]
            raise InputError(
                f"{self.files[self.origins[one]]}, {self.files[self.origins[other]]}: {self.name} is both "
                f"{self.values[one]:g} and {self.values[other]:g} at {label(int(slots[clashes[0]]))}. "
                "Remove the overlap, or rename one of the columns."
            )
        return slots[~is_repeat], rates[~is_repeat]

    def _describe_change(self, own: int, minutes: int) -> str:
        finer, coarser = ("split", "summed") if is_energy(self.name) else ("held", "averaged")
        return (
            f"{self.name}: {own}-minute values are {finer if own > minutes else coarser} to {minutes}-minute periods."
        )


class _Part(NamedTuple):
    """Says where one table holds a column, with the starts and lengths of that table's rows in seconds."""

    table: Table
    column: int
    """Gives the column by its position, since a table may hold a name twice."""
    starts: Integers
    lengths: Integers


class Signals(Mapping[str, Signal]):
    """Gives every column of some tables by name, in the order of first appearance.

    An intermediate value gives way to any other. A column is gathered when it is first asked for, as a run reads few.
    """

    def __init__(self, tables: Sequence[Table]) -> None:
        self._parts: dict[str, list[_Part]] = {}
        self._gathered: dict[str, Signal] = {}
        for table in tables:
            starts = to_seconds(table.frame.index)
            lengths = row_lengths(starts, table.name)
            for column, name in enumerate(table.frame.columns):
                self._parts.setdefault(name, []).append(_Part(table, column, starts, lengths))

    def __getitem__(self, name: str) -> Signal:
        if name not in self._gathered:
            self._gathered[name] = self._gather(name)
        return self._gathered[name]

    def __contains__(self, name: object) -> bool:
        return name in self._parts

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def files_of(self, name: str) -> tuple[str, ...]:
        """Return the names of the tables that hold a column."""
        return tuple(part.table.name for part in self._parts[name])

    def _gather(self, name: str) -> Signal:
        cells = []
        for place, (table, column, starts, lengths) in enumerate(self._parts[name]):
            filled = ~np.isnan(values := table.frame.iloc[:, column].to_numpy(dtype=float))
            own = starts[filled], value_lengths(starts, lengths, filled), values[filled]
            cells.append((*own, np.full(filled.sum(), place), ~np.isin(starts[filled], table.intermediate)))
        starts, lengths, values, origins, is_final = map(np.concatenate, zip(*cells, strict=True))
        signal = Signal(name, starts, lengths, values, origins, self.files_of(name))
        return signal if is_final.all() else signal.take(is_final | ~signal.take(is_final).covers(signal.starts))


def natural_minutes(signals: Mapping[str, Signal], first: float = -np.inf, stop: float = np.inf) -> int:
    """Return the market's period between those seconds or, with no prices, the shortest that every column reaches.

    `continuous_price` is left out of that, as its index is hourly also where the market is not.
    """

    def shortest(name: str) -> int:
        return min(signals[name].within(first, stop).minutes, default=0) if name in signals else 0

    others = [name for name in signals if name != "continuous_price"] or list(signals)
    return shortest("price") or max(map(shortest, others), default=0) or 60
