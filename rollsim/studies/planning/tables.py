"""The plans in detail: offers, schedules, reservoirs, and the scenarios with their profits."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rollsim.agents.settings import Operation
from rollsim.assets.asset import TOLERANCE
from rollsim.base.arrays import Floats
from rollsim.studies.planning.problem import Problem
from rollsim.studies.planning.solving import Solved


def details(problem: Problem, plans: Mapping[tuple[Operation, float], Solved]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for (operation, beta), solved in plans.items():
        for name, table in _parts(problem, solved, {"operation": operation, "beta": beta}):
            parts.setdefault(name, []).append(table)
    scenarios = problem.scenarios
    probability = np.broadcast_to(scenarios.probability[:, None], scenarios.price.shape)
    tree = _by_scenario(problem, {}, {"probability": probability, "price": scenarios.price, **scenarios.series})
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()} | {"scenarios": tree}


def _parts(problem: Problem, solved: Solved, labels: dict[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    outcome, probability = solved.outcome, problem.scenarios.probability
    for account, offer in outcome.offers.items():
        mw = np.column_stack([offer.mw, offer.step_mw])
        price = np.column_stack([np.full(len(mw), np.nan), offer.step_price])
        periods, steps = np.nonzero((mw > TOLERANCE) | np.isnan(price))
        columns = {"time": problem.times[periods], "account": account, "price": price[periods, steps]}
        yield "offers", pd.DataFrame(labels | columns | {"mw": mw[periods, steps]})
    for asset, schedule in solved.schedules.items():
        yield "schedules", _by_scenario(problem, labels | {"asset": asset}, schedule)
    for (asset, reservoir), volume in solved.volumes_hm3.items():
        place = labels | {"asset": asset, "reservoir": reservoir}
        yield "reservoirs", _by_scenario(problem, place, {"volume_end_hm3": volume})
    money = {"profit_eur": outcome.profit_eur, "cash_eur": outcome.cash_eur, "penalty_eur": outcome.penalty_eur}
    numbers = {"scenario": np.arange(1, len(probability) + 1), "probability": probability}
    yield "profits", pd.DataFrame(labels | numbers | money)


def _by_scenario(problem: Problem, labels: dict[str, Any], columns: Mapping[str, Floats]) -> pd.DataFrame:
    scenarios, periods = np.indices(problem.scenarios.price.shape).reshape(2, -1)
    place = {"scenario": scenarios + 1, "time": problem.times[periods]}
    return pd.DataFrame(labels | place | {name: values.ravel() for name, values in columns.items()})
