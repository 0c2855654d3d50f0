"""The figures of each plan, as the rows of `frontier.csv`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rollsim.agents.settings import Operation
from rollsim.base.arrays import Floats
from rollsim.studies.planning.owner import Outcome
from rollsim.studies.planning.problem import Problem
from rollsim.studies.planning.solving import Scores

_LEAST_GAIN_EUR = 0.01


def frontier(
    problem: Problem, outcomes: Mapping[tuple[Operation, float], Outcome], scores: Mapping[Operation, Scores]
) -> pd.DataFrame:
    return pd.DataFrame(
        {"operation": operation, "beta": beta}
        | _money(problem, outcome, beta)
        | _gain(problem, outcome, None if operation == "separate" else outcomes.get(("separate", beta)), beta)
        | _energy(problem, outcome)
        | _fresh(problem, scores[operation].fresh.get(beta))
        | _information(problem, outcome, scores[operation], beta)
        for (operation, beta), outcome in outcomes.items()
    )


def remarks(table: pd.DataFrame, scores: Mapping[Operation, Scores]) -> list[str]:
    notes = [
        f"The gain of {row['operation']} at beta {row['beta']:g} is unresolved: it lies within the solver's gap."
        for row in table[table["gain"] == "unresolved"].to_dict("records")
    ]
    for operation, each in scores.items():
        scored = [profit for profit in (*each.fresh.values(), each.on_the_mean, each.foreseen) if profit is not None]
        if failed := max((int(np.isnan(profit).sum()) for profit in scored), default=0):
            notes.append(
                f"{operation}: {failed} scenario(s) have no solution with the offers fixed and the final levels hard, "
                "so the figures that rest on them are empty."
            )
        if each.gap > 1e-4:
            notes.append(
                f"{operation}: the fresh scores, VSS and EVPI rest on solves with gaps up to {each.gap:.2%}, or "
                f"{each.changeable_gap:.2%} of what decisions can change."
            )
    return notes


def _money(problem: Problem, outcome: Outcome, beta: float) -> dict[str, float]:
    probability, profit, goal = problem.scenarios.probability, outcome.profit_eur, problem.goal(beta)
    objective = goal.of(profit)
    changeable = objective - goal.of(problem.fixed_eur(problem.scenarios))
    return {
        "expected_profit_eur": float(probability @ profit),
        "cvar_eur": goal.cvar(profit),
        "std_eur": _deviation(profit, probability),
        "gap": outcome.gap_eur / max(1.0, abs(objective)),
        "objective_eur": objective,
        "cash_eur": float(probability @ outcome.cash_eur),
        "changeable_eur": changeable,
        "changeable_gap": outcome.gap_eur / max(1.0, abs(changeable)),
    }


def _gain(problem: Problem, outcome: Outcome, separate: Outcome | None, beta: float) -> dict[str, Any]:
    """In the objective. Either plan may be short of its optimum by its gap."""
    if separate is None:
        return {"gain_eur": np.nan, "gain": None}
    gain = problem.goal(beta).of(outcome.profit_eur) - problem.goal(beta).of(separate.profit_eur)
    doubt = max(outcome.gap_eur, separate.gap_eur)
    if max(abs(gain), doubt) < _LEAST_GAIN_EUR:
        return {"gain_eur": gain, "gain": "zero"}
    return {"gain_eur": gain, "gain": "resolved" if abs(gain) > doubt else "unresolved"}


def _energy(problem: Problem, outcome: Outcome) -> dict[str, float]:
    probability, price = problem.scenarios.probability, problem.scenarios.price
    accepted = np.stack(
        [offer.accepted_mw(price, problem.periods_per_product) for offer in outcome.offers.values()], axis=1
    )

    def expected_mwh(mw: Floats) -> float:
        return float(probability @ np.maximum(mw, 0).sum(axis=(1, 2)) * problem.period_h)

    return {
        "sold_mwh": expected_mwh(accepted),
        "bought_mwh": expected_mwh(-accepted),
        "long_mwh": expected_mwh(outcome.imbalance_mw),
        "short_mwh": expected_mwh(-outcome.imbalance_mw),
        "penalty_eur": float(probability @ outcome.penalty_eur),
    }


def _fresh(problem: Problem, profit: Floats | None) -> dict[str, float]:
    if profit is None or problem.fresh is None or np.isnan(profit).any():
        return dict.fromkeys(("fresh_profit_eur", "fresh_cvar_eur", "fresh_std_eur"), np.nan)
    probability = problem.fresh.probability
    return {
        "fresh_profit_eur": float(probability @ profit),
        "fresh_cvar_eur": problem.goal(1, problem.fresh).cvar(profit),
        "fresh_std_eur": _deviation(profit, probability),
    }


def _information(problem: Problem, outcome: Outcome, scores: Scores, beta: float) -> dict[str, float]:
    if scores.on_the_mean is None or scores.foreseen is None:
        return {"vss_eur": np.nan, "evpi_eur": np.nan}
    planned = problem.goal(beta).of(outcome.profit_eur)
    return {
        "vss_eur": planned - problem.goal(beta).of(scores.on_the_mean),
        "evpi_eur": problem.goal(beta).of(scores.foreseen) - planned,
    }


def _deviation(profit: Floats, probability: Floats) -> float:
    return float(np.sqrt(probability @ (profit - probability @ profit) ** 2))
