"""A starting basis for a program of many scenarios, found a few scenarios at a time.

The simplex method's time grows much faster than the number of scenarios. So a sample of them chooses the decisions
that they share, and each is then solved around those. The whole program is finished from there, to its exact optimum.
With fewer scenarios, each starts from the basis of their mean.
"""

from typing import NamedTuple

import numpy as np
import scipy

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.optimisation.highs import Basis, Highs, shared_columns
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, Rows

_MEAN_FROM_COLUMNS = 2000
_LEAST_COLUMNS_EACH = 50
_FROM_COLUMNS = 10_000
_FROM_SCENARIOS = 24
_SAMPLED_ONE_IN = 8
_LEAST_SAMPLE = 8
_COLUMNS_AT_A_TIME = 2500
_NEAR_SHARE = 0.1


def start_by_scenario(whole: Highs, program: Program, settings: SolverSettings, is_solved_often: bool) -> None:
    """Bring the instance that holds the relaxation near its optimum, if it has enough scenarios and no set method."""
    count = program.first_switch
    if count < (_MEAN_FROM_COLUMNS if is_solved_often else _FROM_COLUMNS) or "solver" in settings.options:
        return
    if not (shared := shared_columns(program.rows)[:count]).any():
        return
    parts = _parts(program.rows.matrix[:, :count], shared)
    scenarios = np.flatnonzero(2 * parts.sizes > parts.sizes.max())
    if count < _FROM_COLUMNS or len(scenarios) < _FROM_SCENARIOS:
        if is_solved_often and (basis := _basis_of_mean(program, parts, scenarios, settings)):
            whole.start_from(basis)
        return
    highs = Highs(settings)
    if (x := _decide_on_sample(highs, program, parts, scenarios)) is None:
        return
    whole.start_from(_basis_around(highs, program, parts, x))
    columns, reach = np.flatnonzero(shared), _NEAR_SHARE * (1 + np.abs(x))
    near = program._replace(lower=program.lower.copy(), upper=program.upper.copy())
    near.lower[columns], near.upper[columns] = np.clip([x - reach, x + reach], program.lower, program.upper)[:, columns]
    whole.restrict(near, columns)  # The dual simplex method would first throw them to their far bounds.
    whole.run()
    whole.restrict(program, columns)


class _Parts(NamedTuple):
    """The pieces of a matrix that only shared columns link, by number. A shared column is a piece of no size."""

    of_row: Integers
    of_column: Integers
    sizes: Integers
    shared: Flags


def _decide_on_sample(highs: Highs, program: Program, parts: _Parts, scenarios: Integers) -> Floats | None:
    """The shared columns' values, and zero for all others."""
    size = max(_LEAST_SAMPLE, len(scenarios) // _SAMPLED_ONE_IN)
    left_out = np.random.default_rng(0).permutation(scenarios)[size:]
    sampled, cost = ~np.isin(parts.of_column, left_out), program.cost.copy()
    cost[np.flatnonzero(np.isin(parts.of_column, scenarios))] *= len(scenarios) / size
    highs.load_relaxation(_cut_out(program._replace(cost=cost), ~np.isin(parts.of_row, left_out), sampled))
    if (answer := highs.run()) is None:
        return None
    x = np.zeros(len(program.cost))
    x[np.flatnonzero(parts.shared)] = answer.x[parts.shared[sampled]]
    return x


def _basis_of_mean(program: Program, parts: _Parts, scenarios: Integers, settings: SolverSettings) -> Basis | None:
    """Return the basis that the scenarios' mean has at its best shared decisions, repeated for each scenario.

    There is none unless the scenarios have the same shape.
    """
    sizes, heights = parts.sizes[scenarios], np.bincount(parts.of_row, minlength=len(parts.sizes))[scenarios]
    if len(scenarios) < 2 or sizes[0] < _LEAST_COLUMNS_EACH or np.ptp(sizes) or np.ptp(heights):
        return None
    columns, rows = (
        np.array([np.flatnonzero(of == each) for each in scenarios]) for of in (parts.of_column, parts.of_row)
    )
    shared, (matrix, lower, upper) = np.flatnonzero(parts.shared), program.rows
    mean = Program.linear(
        np.append(program.cost[columns].sum(axis=0), program.cost[shared]),
        np.append(program.lower[columns].mean(axis=0), program.lower[shared]),
        np.append(program.upper[columns].mean(axis=0), program.upper[shared]),
        Rows(matrix[rows[0], :][:, np.append(columns[0], shared)], lower[rows].mean(axis=0), upper[rows].mean(axis=0)),
    )
    highs, is_own = Highs(settings, is_solved_often=True), np.arange(len(mean.cost)) < sizes[0]
    highs.load_relaxation(mean)
    if (answer := highs.run()) is None:
        return None
    highs.load_relaxation(_cut_out(_around(mean, answer.x * ~is_own), np.ones(heights[0], dtype=bool), is_own))
    if highs.run() is None or (found := highs.basis()) is None:
        return None
    basis = Basis.of_slacks(len(parts.shared), len(lower))
    basis.columns[columns], basis.rows[rows] = found
    return basis


def _around(program: Program, x: Floats) -> Program:
    """Return the program with what `x` takes of each row moved into that row's bounds."""
    matrix, lower, upper = program.rows
    return program._replace(rows=Rows(matrix, lower - matrix @ x, upper - matrix @ x))


def _basis_around(highs: Highs, program: Program, parts: _Parts, x: Floats) -> Basis:
    around, batches = _around(program, x), np.cumsum(parts.sizes) // _COLUMNS_AT_A_TIME
    basis = Basis.of_slacks(len(parts.shared), len(parts.of_row))
    for batch in np.unique(batches[parts.sizes > 0]):
        rows, columns = batches[parts.of_row] == batch, (batches[parts.of_column] == batch) & ~parts.shared
        highs.load_relaxation(_cut_out(around, rows, columns))
        highs.run()  # A batch that the sample's decisions do not suit has no answer, but its basis is still a start.
        if found := highs.basis():
            basis.columns[columns], basis.rows[rows] = found
    return basis


def _parts(matrix: "scipy.sparse.csr_array", shared: Flags) -> _Parts:
    from scipy.sparse.csgraph import connected_components  # It is slow to import, and most runs do not need it.

    rows, columns = matrix.shape
    entries = matrix.tocoo()
    own = ~shared[entries.col]
    links = scipy.sparse.coo_array(
        (np.ones(own.sum()), (entries.row[own], rows + entries.col[own])), (rows + columns,) * 2
    )
    count, part = connected_components(links, directed=False)
    of_row, of_column = np.split(part.astype(np.intp), [rows])
    return _Parts(of_row, of_column, np.bincount(of_column[~shared], minlength=count), shared)


def _cut_out(program: Program, rows: Flags, columns: Flags) -> Program:
    at, (matrix, lower, upper) = np.flatnonzero(columns), program.rows
    chosen = Rows(matrix[np.flatnonzero(rows), :][:, at], lower[rows], upper[rows])
    return Program.linear(program.cost[at], program.lower[at], program.upper[at], chosen)
