"""The L-shaped method in a trust region, with a bound from the dual of the CVaR.

Each round solves every scenario under one choice of the shared decisions. The master then proposes the next, near the
best so far. Its dual solution weighs the scenarios and prices the shared decisions in each. Scenarios that choose for
themselves at those prices can only do better than any common choice, which is the bound. Unlike the master's own, it is
tight after a few rounds, however many decisions there are.
"""

import time
from collections.abc import Sequence

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import SolveError
from rollsim.optimisation.decomposition.master import Goal, Master, Proposal
from rollsim.optimisation.decomposition.scenarios import Evaluation, ScenarioPrograms
from rollsim.optimisation.rounding import Fixing
from rollsim.optimisation.settings import SolverSettings
from rollsim.optimisation.standard_form import Program

_LEAST_ROUNDS, _MOST_ROUNDS = 20, 300
"""The limit on each search. It is highest where the master can keep every round."""
_STALLED_SHARE = 0.025
"""Of the gap that is asked for. A search that expects to gain less than this has stalled."""
_SLOW_SHARE = 0.002
"""So has one that expects to close less than this share of the present gap."""
_TRUSTED_SHARE = 0.75
"""Of the gain that was expected. A step that makes more was too short in every decision."""
_LEAST_RADIUS = 0.02
"""Of a decision's range, as a search begins."""
_MOST_BRANCHED_INTEGERS = 100
_MOST_PENALTY_RAISES = 4


def decompose(
    programs: Sequence[Program], shared: Integers, fixings: Sequence[Fixing], goal: Goal, settings: SolverSettings
) -> tuple[Floats, float]:
    """Values of the `shared` columns that every scenario can follow, and a lower bound on the goal's cost.

    The scenarios' own integers stay relaxed.
    """
    search = _Search(ScenarioPrograms(programs, shared, settings), goal, settings)
    search.descend(search.stage.lower, search.stage.upper, proves=True)
    if search.stage.integer.any():
        search.make_whole(shared, [each for each in fixings if np.isin(each.columns, shared).all()])
    if not search.best.is_feasible:
        raise SolveError("no offers were found that every scenario can keep. Remove plan.scenarios_per_solve")
    return search.best.x, search.bound


class _Search:
    """It starts from the mean of what the scenarios would choose alone, and looks as far as they disagree."""

    def __init__(self, scenarios: ScenarioPrograms, goal: Goal, settings: SolverSettings) -> None:
        self._scenarios, self._goal, self._gap = scenarios, goal, settings.gap
        self._deadline = time.monotonic() + (settings.time_limit_s or np.inf)
        self.stage = stage = scenarios.first_stage()
        self._master = Master(stage, goal, settings)
        self._rounds = min(max(_LEAST_ROUNDS, self._master.rounds_kept), _MOST_ROUNDS)
        costs, choices = scenarios.apart(np.zeros((len(goal.probability), len(stage.cost))))
        self.bound, mean = -goal.of(-costs), goal.probability @ choices
        self._span = np.where(np.isfinite(stage.upper - stage.lower), stage.upper - stage.lower, 1 + np.abs(mean))
        self._radius = goal.probability @ np.abs(choices - mean) / 2
        self._restart(mean)

    def descend(self, lower: Floats, upper: Floats, *, proves: bool) -> None:
        """Improve `best` within those bounds. One that `proves` also raises the bound, until that is near enough."""
        self._radius, stalls, raises = np.maximum(self._radius, _LEAST_RADIUS * self._span), 0, 0
        for left in reversed(range(self._rounds)):
            centre = self.best.x
            proposal = self._master.propose(*np.clip([centre - self._radius, centre + self._radius], lower, upper))
            is_last = self.best.is_feasible and (not left or time.monotonic() > self._deadline)
            cost = self._cost(self.best)
            is_slow = self.best.is_feasible and cost - proposal.cost < _SLOW_SHARE * (cost - self.bound)
            has_stalled = is_slow or self._is_within(proposal.cost, _STALLED_SHARE)
            if has_stalled and not self.best.is_feasible:
                if (raises := raises + 1) > _MOST_PENALTY_RAISES:
                    return
                self._scenarios.penalty *= 10
                self._restart(centre)
                self._radius = np.maximum(self._radius, _LEAST_RADIUS * self._span)
                continue
            stalls = stalls + 1 if has_stalled else 0
            if proves and (is_last or has_stalled):
                self._raise_bound(proposal)
            if is_last or (has_stalled and (self._is_within(self.bound, 0.5) or (not proves and stalls > 1))):
                return
            if has_stalled:  # Either nothing is better, or the region is too small to show it.
                self._radius = np.clip(3 * self._radius, _LEAST_RADIUS / 10 * self._span, self._span)
            else:
                self._step(proposal)

    def make_whole(self, shared: Integers, fixings: Sequence[Fixing]) -> None:
        """Round the shared integers, and settle the other decisions around them. If they are few, branch on them."""
        stage, x = self.stage, self.best.x
        for columns, candidates in fixings:
            values = [np.ravel(each) for each in candidates(self.best.mean_solution)]
            options = np.tile(x, (len(values), 1))
            options[:, np.searchsorted(shared, columns)] = values
            x = min(options, key=lambda each: self._scenarios.around(each, only_first=True).costs[0])
        self._restart(x := self._master.nearest_whole(x))
        self.descend(np.where(stage.integer, x, stage.lower), np.where(stage.integer, x, stage.upper), proves=False)
        for _ in range(self._rounds if stage.integer.sum() <= _MOST_BRANCHED_INTEGERS else 0):
            if self._is_within(self.bound, 1) or time.monotonic() > self._deadline:
                return
            answer = self._master.propose_whole()
            self.bound = max(self.bound, answer.bound)
            self._try(answer.x)

    def _restart(self, x: Floats) -> None:
        self.best = self._scenarios.around(x)
        self._master.add(self.best, self.best)

    def _try(self, x: Floats) -> Evaluation:
        found = self._scenarios.around(x)
        if self._cost(found) < self._cost(self.best):
            self.best = found
        self._master.add(found, self.best)
        return found

    def _step(self, proposal: Proposal) -> None:
        """Each decision has its own radius. It shrinks where the step went too far, and grows where it held it back."""
        step, before = proposal.x - self.best.x, self._cost(self.best)
        found = self._try(proposal.x)
        if before - self._cost(found) > _TRUSTED_SHARE * (before - proposal.cost):
            self._radius = np.minimum(2 * self._radius, self._span)
            return
        has_overshot = step * (proposal.weights @ found.slopes) > 0
        was_held = (np.abs(step) > 0.99 * self._radius) & (found is self.best)
        self._radius = self._radius * np.where(has_overshot, 0.5, np.where(was_held, 1.3, 1))

    def _raise_bound(self, proposal: Proposal) -> None:
        _, _, weights, prices = proposal
        bound = weights @ self._scenarios.apart(prices)[0] + self._master.least_payment(weights @ prices)
        self.bound = max(self.bound, float(bound))

    def _cost(self, found: Evaluation) -> float:
        return -self._goal.of(-found.costs)

    def _is_within(self, bound: float, share_of_gap: float) -> bool:
        cost = self._cost(self.best)
        return cost - bound <= share_of_gap * max(self._gap, 1e-8) * max(1.0, abs(cost))
