"""The subproblems: each scenario's relaxation, with the shared decisions given, or left free at a price."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from rollsim.base.arrays import Floats, Integers
from rollsim.optimisation.highs import Answer, Highs
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, Rows

_TOLERANCE = 1e-6
_PENALTY_FACTOR = 100


class Evaluation(NamedTuple):
    """Each scenario's least cost under the shared decisions `x`, and its slope in each of them."""

    x: Floats
    costs: Floats
    slopes: Floats
    is_feasible: bool
    mean_solution: Floats
    """Of all the columns."""


class ScenarioPrograms:
    """Solves the scenarios in turn, each from its own last basis. `shared` are the columns that all must agree on."""

    def __init__(self, programs: Sequence[Program], shared: Integers, settings: SolverSettings) -> None:
        self._programs, self._shared, self._highs = programs, shared, Highs(settings)
        self._count = programs[0].first_switch
        self._bases: dict[int, Any] = {}
        self.penalty = _PENALTY_FACTOR * max(1.0, float(np.abs(programs[0].cost[shared]).max()))
        """What a scenario pays for each unit by which it must depart from the shared decisions."""

    def first_stage(self) -> Program:
        """The shared columns at no cost, with the rows of any scenario that hold nothing else."""
        first, shared, parts = self._programs[0], self._shared, list[Rows]()
        entries = first.rows.matrix.tocoo()
        rows = np.setdiff1d(entries.row, entries.row[~np.isin(entries.col, shared)])
        for program in self._programs:
            matrix, lower, upper = program.rows
            part = Rows(matrix[rows, :][:, shared], lower[rows], upper[rows])
            if not any(_is_same(part, each) for each in parts):
                parts.append(part)
        stage = Program.linear(np.zeros(len(shared)), first.lower[shared], first.upper[shared], Rows.stacked(parts))
        return stage._replace(integer=first.integer[shared])

    def around(self, x: Floats, only_first: bool = False) -> Evaluation:
        """A scenario that cannot follow `x` departs from it, at the `penalty`. So its slopes show the way back."""
        costs, slopes, departure, total = [], [], 0.0, np.zeros(self._count)
        for number, program in enumerate(self._programs[: 1 if only_first else None]):
            answer, self._bases[number] = self._solve(number, program.fixed(self._shared, x), np.inf)
            assert answer.duals
            costs.append(answer.cost)
            slopes.append((program.cost - program.rows.matrix.T @ answer.duals())[self._shared])
            departure = max(departure, float(answer.x[self._count :].max()))
            total += answer.x[: self._count]
        mean = np.pad(total / len(costs), (0, self._programs[0].switch_count))
        return Evaluation(x, np.array(costs), np.array(slopes), departure <= _TOLERANCE, mean)

    def apart(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each scenario's least cost and its own choice of the shared decisions, if it is paid `prices` for them."""
        costs, choices = [], []
        for number, program in enumerate(self._programs):
            cost = program.cost.copy()
            cost[self._shared] -= prices[number]
            answer, basis = self._solve(number, program._replace(cost=cost), 0.0)
            self._bases.setdefault(number, basis)
            costs.append(answer.cost)
            choices.append(answer.x[self._shared])
        return np.array(costs), np.array(choices)

    def _solve(self, number: int, program: Program, most_departure: float) -> tuple[Answer, Any]:
        """The relaxation, with two further columns for each shared one, which move it up and down."""
        count, (matrix, lower, upper) = self._count, program.rows
        links, cost, moves = matrix[:, self._shared], program.cost[self._shared], np.zeros(2 * len(self._shared))
        elastic = Program.linear(
            np.concatenate([program.cost[:count], self.penalty + cost, self.penalty - cost]),
            np.concatenate([program.lower[:count], moves]),
            np.concatenate([program.upper[:count], moves + most_departure]),
            Rows(
                scipy.sparse.csr_array(scipy.sparse.hstack([matrix[:, :count], links, -links], format="csr")),
                lower,
                upper,
            ),
        )
        start = self._bases.get(number, self._bases.get(number - 1))
        answer, basis = self._highs.solve_from(elastic._replace(offset=program.offset), start)
        return self._highs.require(answer, f"solution of scenario {number + 1}"), basis


def _is_same(rows: Rows, other: Rows) -> bool:
    return all(map(np.array_equal, (rows.matrix.data, *rows[1:]), (other.matrix.data, *other[1:])))
