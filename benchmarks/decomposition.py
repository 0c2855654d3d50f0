"""A trial of decomposition by scenario: the L-shaped method, with a cut for each scenario and a trust region.

It works on a compiled model's own matrix, without the binaries, and keeps a warm HiGHS instance for each scenario.
"""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rollsim.arrays import Floats, Integers
from rollsim.optimisation.compiled import CompiledModel
from rollsim.optimisation.standard_form import Program

GAP = 1e-6
_FIRST_RADIUS_MW = 5.0


class Trial(NamedTuple):
    objective: float
    gap: float
    rounds: int
    seconds: float
    """Without splitting the matrix, which a run would do once."""


def decompose(compiled: CompiledModel, inputs: Mapping[str, Any], most_seconds: float) -> Trial:
    template = compiled._template
    program = template.fill(compiled._inputs.pack(inputs))
    columns = template.variables[: len(program.cost) - program.switch_count]
    is_trade = np.array([each.parent_component().name in ("sale_mw", "purchase_mw") for each in columns])
    trades = np.flatnonzero(is_trade).astype(np.int32)
    blocks = _split(program, trades, np.flatnonzero(~is_trade))
    count, places = len(trades), np.arange(len(trades), dtype=np.int32)
    low, high, cost = program.lower[trades], program.upper[trades], program.cost[trades]
    free = np.full(len(blocks), np.inf)
    master = _highs(np.r_[cost, np.ones(len(blocks))], np.r_[low, -free], np.r_[high, free])

    def least(lower: Floats, upper: Floats) -> tuple[float, Floats]:
        master.changeColsBounds(count, places, lower, upper)
        return _run(master) + program.offset, np.array(master.getSolution().col_value[:count])

    start, rounds, radius = time.perf_counter(), 0, _FIRST_RADIUS_MW
    x = centre = low.copy()
    best, gap = np.inf, np.inf
    while gap > GAP and time.perf_counter() - start < most_seconds:
        values, slopes = np.zeros(len(blocks)), np.zeros((len(blocks), count))
        for number, block in enumerate(blocks):
            block.changeColsBounds(count, places, x, x)
            values[number], slopes[number] = _run(block), block.getSolution().col_dual[:count]
        _add_rows(master, sparse.hstack([-slopes, sparse.eye_array(len(blocks))]), values - slopes @ x, free)
        if (total := float(cost @ x + values.sum() + program.offset)) < best:
            best, centre, radius = total, x, 1.2 * radius
        else:
            radius /= 2
        bound, x = least(np.maximum(low, centre - radius), np.minimum(high, centre + radius))
        if best - bound <= GAP * abs(best):  # Nothing better is near, so look everywhere.
            bound, x = least(low, high)
            gap = (best - bound) / abs(best)
        rounds += 1
    seconds = time.perf_counter() - start
    return Trial(template.sign * best, max(0.0, best - least(low, high)[0]) / abs(best), rounds, seconds)


def _split(program: Program, trades: Integers, others: Integers) -> list[Any]:
    """The parts that only the trades link. Each has the trades as its first columns, at no cost."""
    matrix, lower, upper = program.rows
    matrix = sparse.csr_array(matrix)
    links = abs(matrix[:, others])
    _, part = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)
    of_row, of_column = part[: len(lower)], part[len(lower) :]
    blocks = []
    for number in np.unique(of_column):
        rows, columns = np.flatnonzero(of_row == number), np.r_[trades, others[of_column == number]]
        cost = np.r_[np.zeros(len(trades)), program.cost[columns[len(trades) :]]]
        blocks.append(_highs(cost, program.lower[columns], program.upper[columns]))
        _add_rows(blocks[-1], matrix[rows][:, columns], lower[rows], upper[rows])
    return blocks


def _highs(cost: Floats, lower: Floats, upper: Floats) -> Any:
    highs = highspy.Highs()
    for name, value in (("output_flag", False), ("presolve", "off")):
        highs.setOptionValue(name, value)
    highs.addVars(len(cost), lower, upper)
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    return highs


def _add_rows(highs: Any, rows: Any, lower: Floats, upper: Floats) -> None:
    matrix = sparse.csr_array(rows)
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)


def _run(highs: Any) -> float:
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"A part of the decomposition is {highs.modelStatusToString(highs.getModelStatus())}.")
    return float(highs.getObjectiveValue())
