"""What offers earn once they are fixed: on fresh scenarios, and against planning on the mean or with foresight.

With the offers fixed the scenarios are independent, so each is solved alone on one compiled model.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rollsim.agents.settings import Operation
from rollsim.base.arrays import Floats
from rollsim.base.errors import SolveError
from rollsim.forecasts.scenarios import Scenarios
from rollsim.studies.planning.owner import Offer, OwnerProgram
from rollsim.studies.planning.problem import Problem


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
    if problem.fresh is None and not problem.information_values:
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
    if problem.information_values:
        on_the_mean = profits(problem.scenarios, choosing.solve(_mean(problem.scenarios))[0].offers)
        foreseen = profits(problem.scenarios, None)
    return Scores(fresh, on_the_mean, foreseen, *np.max(gaps, axis=0).tolist())


def _mean(scenarios: Scenarios) -> Scenarios:
    series = {key: (scenarios.probability @ paths)[None] for key, paths in scenarios.series.items()}
    return Scenarios(np.ones(1), scenarios.mean_price[None], series)
