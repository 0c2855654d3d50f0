"""One stochastic solve over a horizon, for each operation and each β."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rollsim.agents.settings import Operation
from rollsim.assets.asset import TOLERANCE
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.base.settings import dotted
from rollsim.data.dataset import Dataset
from rollsim.reporting.result import Result
from rollsim.studies.batch import Batch
from rollsim.studies.jobs import Out, Progress, naming, produce, summary_head
from rollsim.studies.planning.frontier import frontier, remarks
from rollsim.studies.planning.problem import Problem, pose
from rollsim.studies.planning.solving import Solved, best_for_each, score, solve
from rollsim.studies.study import Source, Study, load_study

Answer = TypeVar("Answer")

_PARALLEL_FROM_CELLS = 2000
"""Scenarios times periods. A smaller model is solved before a worker process has started."""


def plan(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    variants: bool = False,
    out: Out = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Choose the offers from `start` to `end` in one stochastic solve, for each operation and weight of risk (β).

    The table `frontier` has a row for each, with its expected profit and CVaR. `study`, `changes` and `out` are as for
    `run`. With `variants`, each of the study's `plan.variants` is solved instead, and `cases` holds their full results.
    `workers` is the number of processes, by default one for each core.
    """
    loaded = load_study(study, changes)
    with loaded.fresh_modules(), naming(loaded):
        if variants:
            work = partial(_plan_variants, loaded, dict(_pose_variants(loaded)))
        else:
            data = loaded.read_data()
            work = partial(_plan, loaded, data, pose(loaded, data))
    return produce(out, lambda: work(workers, progress))


def _plan(study: Study, data: Dataset, problem: Problem, workers: int | None, progress: Progress | None) -> Result:
    pairs = [(operation, beta) for operation in problem.operations for beta in problem.betas]
    if workers is None and problem.scenarios.price.size < _PARALLEL_FROM_CELLS:
        workers = 1
    batch = Batch(workers, progress)
    batch.expected_steps = len(pairs) + len(problem.operations)

    solved = batch.map({pair: partial(_counted, partial(solve, problem, *pair)) for pair in pairs}, 1)
    plans: dict[tuple[Operation, float], Solved] = {}
    for operation in problem.operations:
        own = {beta: solved[operation, beta] for beta in problem.betas}
        best = own if operation == "netted" else best_for_each(problem, own)
        plans |= {(operation, beta): each for beta, each in best.items()}
    offers = {name: {beta: plans[name, beta].outcome.offers for beta in problem.betas} for name in problem.operations}
    scores = batch.map({name: partial(_counted, partial(score, problem, name, offers[name])) for name in offers}, 1)
    table = frontier(problem, {pair: each.outcome for pair, each in plans.items()}, scores)
    summary = summary_head("plan", study, data) | {
        "agent": problem.agent,
        "scenarios": len(problem.scenarios.probability),
        "fresh_scenarios": len(problem.fresh.probability) if problem.fresh else 0,
        "water_value_eur_per_mwh": problem.water_value,
        **_largest_gaps(table),
        "notes": [*problem.notes, *remarks(table, scores)],
    }
    return Result.of(summary, {"frontier": table} | _details(problem, plans))


def _largest_gaps(table: pd.DataFrame) -> dict[str, float]:
    return {f"largest_{column}": float(table[column].max()) for column in ("gap", "changeable_gap")}


def _counted(task: Callable[[], Answer], progress: Progress) -> Answer:
    answer = task()
    progress(1, 1)
    return answer


def _pose_variants(study: Study) -> Iterator[tuple[str, tuple[Study, Dataset, Problem]]]:
    if not study.settings.plan.variants:
        raise InputError("plan.variants is empty. Add some, as small = { assets.store.pump_mw = 5 }, or leave it out.")
    for name, changes in study.settings.plan.variants.items():
        try:
            variant = study.changed(dict(dotted(changes)) | {"plan.variants": None})
            data = variant.read_data()
            yield name, (variant, data, pose(variant, data))
        except InputError as error:
            raise InputError(f"plan.variants.{name}: {str(error).removeprefix(f'{study.label}: ')}") from error


def _plan_variants(
    study: Study, posed: Mapping[str, tuple[Study, Dataset, Problem]], workers: int | None, progress: Progress | None
) -> Result:
    cases: dict[str, Result] = {}

    def tell(done: int, total: int) -> None:
        if progress:
            progress(total * len(cases) + done, total * len(posed))

    for name, each in posed.items():
        cases[name] = _plan(*each, workers, tell)
    table = pd.concat({name: case.frontier for name, case in cases.items()}, names=["variant"])
    everywhere = set.intersection(*(set(case.summary["notes"]) for case in cases.values()))
    notes = [n if n in everywhere else f"{name}: {n}" for name, case in cases.items() for n in case.summary["notes"]]
    summary = summary_head("plan", study, next(iter(posed.values()))[1]) | {
        **_largest_gaps(table),
        "notes": list(dict.fromkeys(notes)),
    }
    return Result.of(summary, {"frontier": table.reset_index("variant").reset_index(drop=True)}, cases)


def _details(problem: Problem, plans: Mapping[tuple[Operation, float], Solved]) -> dict[str, pd.DataFrame]:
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
