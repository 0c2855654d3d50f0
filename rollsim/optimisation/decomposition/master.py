"""The goal over all scenarios, and the master problem: the shared decisions that are best by their cuts so far."""

from typing import NamedTuple

import numpy as np
import scipy

from rollsim.base.arrays import Floats
from rollsim.optimisation.decomposition.scenarios import Evaluation
from rollsim.optimisation.highs import Answer, Highs
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program, Rows

_MOST_ENTRIES = 2_000_000
_LEAST_ROUNDS_KEPT = 6
_SOUGHT = "decisions that the scenarios could share"


class Goal(NamedTuple):
    """(1 - beta) x the expected profit + beta x the CVaR."""

    probability: Floats
    beta: float
    confidence: float

    def of(self, profit: Floats) -> float:
        return (1 - self.beta) * float(self.probability @ profit) + self.beta * self.cvar(profit)

    def cvar(self, profit: Floats) -> float:
        """The mean of the worst scenarios, which together have the probability 1 - confidence."""
        order, in_tail = np.argsort(profit), np.zeros(len(profit))
        in_tail[order] = np.diff(np.minimum(np.cumsum(self.probability[order]), 1 - self.confidence), prepend=0)
        return float(in_tail / in_tail.sum() @ profit)


class Proposal(NamedTuple):
    """Shared decisions, and the least that the goal's cost can be there. The rest is from the dual solution."""

    x: Floats
    cost: float
    weights: Floats
    """Of the scenarios. The goal is at best the expected value under them, whatever is decided."""
    prices: Floats
    """By scenario: what each shared decision is worth to it."""


class Master:
    """Holds a cut for each scenario and round: a plane that lies below that scenario's cost.

    Its columns are the shared decisions, each scenario's cost, their shortfalls, and the value at risk.
    """

    def __init__(self, stage: Program, goal: Goal, settings: SolverSettings) -> None:
        self._stage, self._goal, self._settings = stage, goal, settings
        self._rounds: list[Evaluation] = []
        self.rounds_kept = max(_LEAST_ROUNDS_KEPT, _MOST_ENTRIES // (len(stage.cost) * len(goal.probability)))

    def add(self, found: Evaluation, centre: Evaluation) -> None:
        """A large problem forgets its oldest round, or the next if that is the `centre` of the search."""
        self._rounds.append(found)
        if len(self._rounds) > self.rounds_kept:
            del self._rounds[1 if self._rounds[0] is centre else 0]

    def propose(self, lower: Floats, upper: Floats) -> Proposal:
        """The best decisions within those bounds, with no regard for integers."""
        stage, size, count = self._stage, len(lower), len(self._goal.probability)
        program = self._program(lower, upper)
        answer = self._solve(program)
        assert answer.duals
        duals = answer.duals()
        shares = np.maximum(0, duals[: len(self._rounds) * count].reshape(-1, count))
        weights = shares.sum(axis=0)
        slopes = np.array([each.slopes for each in self._rounds])
        prices = np.einsum("ks,ksn->sn", shares, slopes) / np.maximum(weights, 1e-12)[:, None]
        # What presses a decision against a bound of the search, and not one of its own, is no part of its price.
        pressure = (program.cost - program.rows.matrix.T @ duals)[:size]
        pressure *= np.where(pressure > 0, lower > stage.lower, upper < stage.upper)
        return Proposal(answer.x[:size], answer.cost, weights, _relieved(prices, pressure, slopes, weights))

    def propose_whole(self) -> Answer:
        """The best decisions anywhere, with whole integers. Its bound holds for the whole problem."""
        return self._solve_whole(self._program(self._stage.lower, self._stage.upper))

    def least_payment(self, prices: Floats) -> float:
        """For any shared decisions, at those prices."""
        return self._solve(self._stage._replace(cost=prices)).cost

    def nearest_whole(self, x: Floats) -> Floats:
        """The allowed decisions with whole integers that are nearest to `x`. The other columns give way first."""
        stage, each, zeros = self._stage, scipy.sparse.eye_array(len(x)), np.zeros(2 * len(x))
        weight = np.where(stage.integer, 1, 1e-3 / np.maximum(stage.upper - stage.lower, 1))
        matrix = scipy.sparse.block_array([[each, each, -each], [stage.rows.matrix, None, None]], format="csr")
        rows = Rows(scipy.sparse.csr_array(matrix), np.append(x, stage.rows.lower), np.append(x, stage.rows.upper))
        bounds = np.append(stage.lower, zeros), np.append(stage.upper, zeros + np.inf)
        return self._solve_whole(Program.linear(np.concatenate([stage.cost, weight, weight]), *bounds, rows)).x

    def _program(self, lower: Floats, upper: Floats) -> Program:
        (probability, beta, confidence), rounds, own = self._goal, self._rounds, self._stage.rows
        count, level = len(probability), float(probability @ rounds[-1].costs)  # Costs count from that level.
        each, free = scipy.sparse.eye_array(count), np.full(count, np.inf)
        matrix = scipy.sparse.block_array(
            [
                *([scipy.sparse.csr_array(-cut.slopes), each, None, None] for cut in rounds),
                [None, -each, each, scipy.sparse.csr_array(np.ones((count, 1)))],
                [own.matrix, None, None, None],
            ],
            format="csr",
        )
        least = np.concatenate([*(cut.costs - level - cut.slopes @ cut.x for cut in rounds), np.zeros(count)])
        program = Program.linear(
            np.concatenate([self._stage.cost, (1 - beta) * probability, beta * probability / (1 - confidence), [beta]]),
            np.concatenate([lower, -free, np.zeros(count), [-np.inf]]),
            np.concatenate([upper, free, free, [np.inf]]),
            Rows(scipy.sparse.csr_array(matrix), np.append(least, own.lower), np.append(least + np.inf, own.upper)),
        )
        return program._replace(offset=level)

    def _solve(self, program: Program) -> Answer:
        highs = Highs(self._settings)
        return highs.require(highs.solve_from(program, None)[0], _SOUGHT)

    def _solve_whole(self, program: Program) -> Answer:
        """Of a program that begins with the shared columns. Only their values are kept."""
        highs, integer = Highs(self._settings), self._stage.integer
        program = program._replace(integer=np.pad(integer, (0, len(program.cost) - len(integer))))
        highs.load_mip(program, program.rows, self._settings.gap / 10, None)
        answer = highs.require(highs.run(), _SOUGHT)
        x = answer.x[: len(integer)]
        return answer._replace(x=np.where(integer, np.rint(x), x))


def _relieved(prices: Floats, pressure: Floats, slopes: Floats, weights: Floats) -> Floats:
    """Prices whose weighted sum is lower by `pressure`. They move first where a scenario has shown such a slope."""
    room = prices - np.where(pressure > 0, slopes.min(axis=0), slopes.max(axis=0))
    total = weights @ room
    moved = room * np.clip(np.divide(pressure, total, out=np.zeros_like(total), where=total != 0), 0, 1)
    return np.asarray(prices - moved - (pressure - weights @ moved), dtype=float)
