"""Offers and a bound for a model that is too large to solve whole, from groups of its scenarios."""

import numpy as np

from rollsim.agents.settings import Operation
from rollsim.arrays import Floats, Integers
from rollsim.assets.roles import Renewable, with_role
from rollsim.forecasts.scenarios import Scenarios
from rollsim.studies.planning.owner import Offer, OwnerProgram
from rollsim.studies.planning.problem import Problem
from rollsim.studies.planning.risk import objective, tail_weights

_LEAST_WEIGHT = 1e-6


def offers_and_bound(problem: Problem, operation: Operation, beta: float, size: int) -> tuple[dict[str, Offer], float]:
    """Each group chooses its own offers for its best expected profit, which no common offers can beat.

    The objective of those best profits bounds the whole model, since averaging within a group never lowers a CVaR.
    The groups leave the CVaR out, as its rows span the whole horizon and make a long one many times slower.
    """
    probability = problem.scenarios.probability
    groups = [rows for rows in _deal(len(probability), size) if probability[rows].any()]
    weights = np.array([probability[rows].sum() for rows in groups])
    size = max(map(len, groups))
    program, offers, bounds = OwnerProgram(problem, operation, size), [], []
    for rows in groups:
        outcome, plan = program.solve(_subset(problem.scenarios, rows, size))
        offers.append(outcome.offers)
        bounds.append(plan.solution.bound)
    best, confidence = np.array(bounds), problem.settings.cvar_confidence
    heeded = (1 - beta) * weights + beta * tail_weights(best, weights, confidence)
    heeded = np.maximum(heeded, _LEAST_WEIGHT * weights)
    merged = {
        account: _merge(problem, [each[account] for each in offers], heeded / heeded.sum()) for account in offers[0]
    }
    return merged, objective(best, weights, beta, confidence)


def _subset(scenarios: Scenarios, rows: Integers, size: int) -> Scenarios:
    """Those scenarios, given that one of them happens. Copies of no probability fill the size."""
    filled, probability = np.resize(rows, size), np.zeros(size)
    probability[: len(rows)] = scenarios.probability[rows]
    series = {key: paths[filled] for key, paths in scenarios.series.items()}
    return Scenarios(probability / probability.sum(), scenarios.price[filled], series)


def _deal(count: int, size: int) -> list[Integers]:
    """Each round of the deal starts one group later, so that no group gets a single branch of a tree."""
    groups, rows = -(-count // size), np.arange(count)
    return [rows[(rows + rows // groups) % groups == group] for group in range(groups)]


def _merge(problem: Problem, offers: list[Offer], weights: Floats) -> Offer:
    """The mean offer. Under offer limits, that of the groups on the side which most of them take."""
    mw = np.array([offer.mw for offer in offers])
    if offers[0].selling is None:
        return offers[0]._replace(mw=weights @ mw)
    sides = np.array([offer.selling for offer in offers]) > 0.5
    selling = weights @ sides >= 0.5
    mean = np.average(mw, axis=0, weights=weights[:, None] * (sides == selling))
    wind_mw = sum(farm.capacity_mw for farm in with_role(problem.assets, Renewable).values())
    # A larger sale would oblige the turbine to run, in scenarios that may lack the water.
    return offers[0]._replace(mw=np.minimum(mean, wind_mw * selling), selling=selling.astype(float))
