"""Periods of unequal length: a smaller program, in which runs of a model's periods are solved as one.

A merged variable has one value throughout its run, and a merged constraint or bound holds on the run's mean. The
levels within a run then cancel out of a store's balance, which becomes that of one long period. So any block that is
indexed by the model's `periods` can be merged, without knowing of it.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import SolveError
from rollsim.optimisation.highs import Answer
from rollsim.optimisation.rounding import Fixing
from rollsim.optimisation.standard_form import Program, ProgramTemplate, Rows

_KEPT_RESOLUTIONS = 4


class Resolution(NamedTuple):
    """How finely one solve sees a model."""

    starts: tuple[int, ...]
    """The first period of each run, from 0 upwards."""
    look_ahead: int
    """The first period that will not be carried out. From there on, a machine may be on in part."""


class _Cells(NamedTuple):
    """For each column or row: its period, or -1, and a number for all else that names it."""

    family: Integers
    period: Integers

    @classmethod
    def of(cls, entries: Iterable[Any], periods: Any) -> "_Cells":
        places: dict[int, int] = {}
        families: dict[tuple[Any, ...], int] = {}
        cells = []
        for entry in entries:
            component, index = entry.parent_component(), entry.index()
            if id(component) not in places:
                places[id(component)] = _place_of(periods, component)
            rest = [*index, -1] if isinstance(index, tuple) else [index, -1]
            period = rest.pop(places[id(component)])
            cells.append((families.setdefault((id(component), *rest), len(families)), period))
        return cls(*np.array(cells, dtype=np.intp).reshape(-1, 2).T)


def _place_of(periods: Any, component: Any) -> int:
    """In the component's index, or -1."""
    place = 0
    for subset in component.index_set().subsets() if component.is_indexed() else ():
        if subset is periods:
            return place
        if not isinstance(subset.dimen, int):
            break
        place += subset.dimen
    return -1


class _Groups:
    """Columns or rows that are merged. Those that differ in `apart` never are, and the groups are sorted by it."""

    def __init__(self, cells: _Cells, starts: Sequence[int], apart: Integers | int = 0) -> None:
        run = np.searchsorted(starts, cells.period, side="right")
        key = (np.int64(len(run)) * apart + cells.family) * (len(starts) + 1) + run
        _, self.firsts, self.of, sizes = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
        self.share = 1 / sizes[self.of]

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.of, self.share * values), dtype=float)


class _MergedRows:
    def __init__(self, groups: _Groups, columns: _Groups) -> None:
        self.groups, self._columns = groups, columns
        self._last: tuple[scipy.sparse.csr_array, scipy.sparse.csr_array] | None = None

    def __call__(self, rows: Rows) -> Rows:
        """A matrix that has not changed gives the same object again."""
        groups, fine = self.groups, rows.matrix
        if self._last is None or self._last[0] is not fine:
            row = np.repeat(np.arange(fine.shape[0]), np.diff(fine.indptr))
            entries = fine.data * groups.share[row], (groups.of[row], self._columns.of[fine.indices])
            self._last = fine, scipy.sparse.csr_array(entries, (len(groups.firsts), len(self._columns.firsts)))
        return Rows(self._last[1], groups.mean(rows.lower), groups.mean(rows.upper))


class _Merger:
    """Turns the programs of one model into those of one resolution, and their answers back."""

    def __init__(self, cells: Sequence[_Cells], program: Program, resolution: Resolution) -> None:
        (of_columns, of_rows, of_switch_rows), starts = cells, resolution.starts
        is_switch = np.arange(len(program.cost)) >= program.first_switch
        columns = self._columns = _Groups(of_columns, starts, is_switch.astype(np.intp))
        self._switch_count = int(is_switch[columns.firsts].sum())
        row_switch = columns.of[program.first_switch + program.row_switch] - (len(columns.firsts) - self._switch_count)
        self._rows = _MergedRows(_Groups(of_rows, starts), columns)
        self._switch_rows = _MergedRows(_Groups(of_switch_rows, starts, row_switch), columns)
        self._row_switch = row_switch[self._switch_rows.groups.firsts]
        self._integer = (is_switch | (program.integer & (of_columns.period < resolution.look_ahead)))[columns.firsts]

    def program(self, program: Program) -> Program:
        columns = self._columns
        return Program(
            np.asarray(np.bincount(columns.of, program.cost), dtype=float),
            program.offset,
            columns.mean(program.lower),
            columns.mean(program.upper),
            self._integer,
            self._rows(program.rows),
            self._switch_rows(program.switch_rows),
            self._row_switch,
            self._switch_rows.groups.mean(program.row_step),
            self._switch_count,
        )

    def fixing(self, fixing: Fixing) -> Fixing:
        """A merged integer takes the value that is proposed for its first period."""
        of = self._columns.of
        columns, firsts = np.unique(of[fixing.columns], return_index=True)
        return Fixing(columns, lambda x: (np.ravel(each)[firsts] for each in fixing.candidates(x[of])))

    def answer(self, merged: Answer) -> Answer:
        duals, rows = merged.duals, self._rows.groups
        return merged._replace(x=merged.x[self._columns.of], duals=duals and (lambda: duals()[rows.of] * rows.share))


class Mergers:
    """Solves one compiled model at any resolution."""

    def __init__(self, template: ProgramTemplate, model: Any) -> None:
        self._template, self._model = template, model
        self._cells: list[_Cells] = []
        self._kept: dict[Resolution, _Merger] = {}

    def solve(
        self, solve: Callable[..., Answer], program: Program, fixings: Sequence[Fixing], resolution: Resolution | None
    ) -> Answer:
        """In full if there is no resolution, or no solution at it."""
        if resolution:
            merger = self._merger(program, resolution)
            with suppress(SolveError):
                return merger.answer(solve(merger.program(program), fixings=list(map(merger.fixing, fixings))))
        return solve(program, fixings=fixings)

    def _merger(self, program: Program, resolution: Resolution) -> _Merger:
        if not self._cells:
            entries = self._template.variables, *self._template.constraints
            self._cells = [_Cells.of(each, self._model.periods) for each in entries]
        merger = self._kept.pop(resolution, None) or _Merger(self._cells, program, resolution)
        self._kept[resolution] = merger
        if len(self._kept) > _KEPT_RESOLUTIONS:
            del self._kept[next(iter(self._kept))]
        return merger
