"""The plan of one operation and one β, the best use of several such plans, and what their offers earn once fixed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollsim.agents.portfolio.program import Plan
from rollsim.agents.settings import Operation
from rollsim.base.arrays import Floats
from rollsim.base.errors import SolveError
from rollsim.forecasts.scenarios import Scenarios
from rollsim.studies.planning.owner import Offer, Outcome, OwnerProgram
from rollsim.studies.planning.problem import Problem

_NOISE = 1e-7
"""A share of the objective, below which two plans count as equal."""


class Solved(NamedTuple):
    """A plan's outcome, with what its plants do.

    Arrays are by scenario and period: `schedules` by asset and column, `volumes_hm3` by asset and reservoir.
    """

    outcome: Outcome
    schedules: dict[str, dict[str, Floats]]
    volumes_hm3: dict[tuple[str, str], Floats]


def solve(problem: Problem, operation: Operation, beta: float) -> Solved:
    count, size = len(problem.scenarios.probability), problem.plan.scenarios_per_solve
    try:
        if size and size < count:
            return _solve_by_scenario(problem, operation, beta)
        return _solved(problem, *OwnerProgram(problem, operation, count, beta).solve(problem.scenarios))
    except SolveError as error:
        raise SolveError(
            f"The plan for {operation} at beta {beta:g}: {error}. Final levels are hard constraints in `plan`: check "
            "that every scenario can reach them.",
            error.model_lp,
        ) from error


def _solve_by_scenario(problem: Problem, operation: Operation, beta: float) -> Solved:
    if problem.solver.name != "highs":
        problem = replace(problem, solver=problem.solver.model_copy(update={"name": "highs", "options": {}}))
    goal, each, objectives = problem.goal(beta), [], []
    plans, bound = OwnerProgram(problem, operation, 1).solve_by_scenario(goal)
    for outcome, plan in plans:
        objectives.append(plan.solution.objective)
        each.append(_solved(problem, outcome, plan))
    profit, cash, penalty, imbalance = (
        np.concatenate([getattr(one.outcome, field) for one in each])
        for field in ("profit_eur", "cash_eur", "penalty_eur", "imbalance_mw")
    )
    schedules = {
        name: {column: np.concatenate([one.schedules[name][column] for one in each]) for column in columns}
        for name, columns in each[0].schedules.items()
    }
    volumes = {key: np.concatenate([one.volumes_hm3[key] for one in each]) for key in each[0].volumes_hm3}
    gap_eur = max(0.0, bound - goal.of(np.array(objectives)))
    return Solved(Outcome(each[0].outcome.offers, profit, cash, penalty, imbalance, gap_eur), schedules, volumes)


def _solved(problem: Problem, outcome: Outcome, plan: Plan) -> Solved:
    volumes = {
        (name, reservoir): volume
        for name, asset in problem.assets.items()
        if (reservoirs := getattr(asset, "reservoirs", None))
        for reservoir, volume in zip(reservoirs, plan.read(name, "volume_hm3"), strict=True)
    }
    return Solved(outcome, {name: _schedule(plan, name) for name in problem.assets}, volumes)


def best_for_each(problem: Problem, plans: Mapping[float, Solved]) -> dict[float, Solved]:
    """A plan made for one β is allowed at any other. Where a solve stopped at a gap, another's plan may beat it."""
    chosen = {}
    for beta, own in plans.items():
        goal = problem.goal(beta)
        best = max(plans.values(), key=lambda each: goal.of(each.outcome.profit_eur))
        reached = goal.of(own.outcome.profit_eur)
        gain = goal.of(best.outcome.profit_eur) - reached
        is_better = own.outcome.gap_eur > 0 and gain > _NOISE * abs(reached)
        narrowed = best.outcome._replace(gap_eur=max(0.0, own.outcome.gap_eur - gain))
        chosen[beta] = best._replace(outcome=narrowed) if is_better else own
    return chosen


def _schedule(plan: Plan, asset: str) -> dict[str, Floats]:
    schedule = {column: plan.read(asset, column) for column in ("generation_mw", "consumption_mw")}
    try:
        level = plan.read(asset, "level_mwh")
    except KeyError:
        level = np.full_like(schedule["generation_mw"], np.nan)
    return schedule | {"level_end_mwh": level}


class Scores(NamedTuple):
    """Profits by scenario. They are NaN where a scenario has no solution, and None where they were not asked for."""

    fresh: dict[float, Floats]
    """Of each β's offers, on the fresh scenarios."""
    on_the_mean: Floats | None
    """Of the offers that are best for the mean scenario, on the plan's own scenarios."""
    foreseen: Floats | None
    """Of the offers that are best for each of those scenarios."""
    gap: float = 0.0
    """The largest of these solves."""
    changeable_gap: float = 0.0


def score(problem: Problem, operation: Operation, offers: Mapping[float, Mapping[str, Offer]]) -> Scores:
    """Value fixed offers on fresh scenarios, and against planning on the mean or with foresight.

    With the offers fixed the scenarios are independent, so each is solved alone on one compiled model.
    """
    if problem.fresh is None and not problem.plan.information_values:
        return Scores({}, None, None)
    holding, choosing = (OwnerProgram(problem, operation, 1, holds_offers=holds) for holds in (True, False))
    gaps = [np.zeros(2)]

    def profit(scenario: Scenarios, held: Mapping[str, Offer] | None) -> float:
        try:
            outcome, _ = (holding if held else choosing).solve(scenario, held)
        except SolveError:
            return np.nan
        parts = outcome.profit_eur[0] - np.array([0, problem.fixed_eur(scenario)[0]])
        gaps.append(outcome.gap_eur / np.maximum(1.0, np.abs(parts)))
        return float(outcome.profit_eur[0])

    def profits(scenarios: Scenarios, held: Mapping[str, Offer] | None) -> Floats:
        return np.array([profit(scenarios.alone(row), held) for row in range(len(scenarios.probability))])

    fresh = {beta: profits(problem.fresh, held) for beta, held in offers.items()} if problem.fresh else {}
    on_the_mean = foreseen = None
    if problem.plan.information_values:
        on_the_mean = profits(problem.scenarios, choosing.solve(_mean(problem.scenarios))[0].offers)
        foreseen = profits(problem.scenarios, None)
    return Scores(fresh, on_the_mean, foreseen, *np.max(gaps, axis=0).tolist())


def _mean(scenarios: Scenarios) -> Scenarios:
    series = {key: (scenarios.probability @ paths)[None] for key, paths in scenarios.series.items()}
    return Scenarios(np.ones(1), scenarios.mean_price[None], series)
