"""The storage owner's cases, on the same draws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.base.errors import RunError, SolveError
from rollsim.data.dataset import Dataset
from rollsim.finance.earnings import earnings
from rollsim.finance.valuation import by_case
from rollsim.reporting.result import Result
from rollsim.results.comparison import like_without_storage, owner_total
from rollsim.simulation.simulation import Recorded
from rollsim.studies.ageing import after_ends, degraded
from rollsim.studies.appraisal import appraise, warn_of_slips
from rollsim.studies.assembly import assemble
from rollsim.studies.cases import (
    ALONE,
    FORESIGHT,
    LEADING,
    answered_case,
    assemble_case,
    case_decision_keys,
    case_names,
    empty_stores,
    makes_its_prices,
    rounds,
    run_without_storage,
    storage_owner,
)
from rollsim.studies.jobs import Out, Progress, naming
from rollsim.studies.parallel import run_all
from rollsim.studies.ranking import Contest, Strategies
from rollsim.studies.resuming import fingerprint, keep_result, produce_resumably
from rollsim.studies.reuse import DecisionKey
from rollsim.studies.running import simulate
from rollsim.studies.study import Source, Study, load_study
from rollsim.studies.workload import admit

_Case = Callable[..., Result]
"""Takes what is `Shared`, a `Progress`, and a folder for `checkpoints`."""


@dataclass
class Shared:
    """What a case is given of earlier rounds."""

    results: dict[str, Result] = field(default_factory=dict)
    """Where the agents make the prices."""
    decisions: dict[DecisionKey, Recorded] = field(default_factory=dict)
    """The leading cases enter their own here."""


def compare(
    study: Source = "spain",
    changes: Mapping[str, Any] | None = None,
    *,
    strategies: Strategies | None = None,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Value a study's storage, by running it without the storage, in each way of operating it, and with foresight.

    The table `comparison` has a row for each case, `finance` has the storage's returns, and `cases` holds the full
    results. The answer is for the stated `operation`. `study`, `changes`, `out` and `progress` are as for `run`.

    With `strategies`, the cases are those strategies of the owner and perfect foresight, and the table is `ranking`.
    Each is written as in a study, or is a function, a class or an instance. A dict gives them names.

    `workers` is the number of processes, by default one for each core. `resume` continues what was stopped in `out`.
    """
    loaded = load_study(study, changes)
    with naming(loaded):
        if strategies is None:
            owner, data = storage_owner(loaded), loaded.read_data()
            job = {} if out is None else fingerprint("compare", loaded, data)
            admit(loaded.with_operation(owner, "joint"), data)
            warn_of_slips(loaded)
            with loaded.fresh_modules():
                assemble(loaded, data)
            work = partial(compare_cases, loaded, data, owner, workers, progress)
        else:
            contest, data = Contest.of(loaded, strategies), loaded.read_data()
            job = {} if out is None else contest.fingerprint(data)
            admit(loaded, data)
            free = [name for name, each in contest.entrants.items() if not _is_constrained(each, data, contest.owner)]
            work = partial(_rank, contest, data, free[:1] or list(contest.entrants), workers, progress)
    return produce_resumably(out, resume, job, work)


def compare_cases(
    study: Study,
    data: Dataset,
    owner: str,
    workers: int | None,
    progress: Progress | None,
    checkpoints: Path | None,
    *,
    keep: bool = True,
) -> Result:
    """Run every case, and then each again for the later years in which the stores have degraded or ended.

    `keep` saves each case's result among the checkpoints, so that resuming need not replay it.
    """
    study = study.without_assets(empty := empty_stores(study, owner))
    days, every = study.settings.day_count, [case for each in rounds(study, owner) for case in each]
    storing = [case for case in case_names(study) if case != "no-storage"]
    # Where the agents make the prices, foresight takes each stage's own, with the storage and without it.
    repeated = storing + [name for name in every if name == FORESIGHT + ALONE and makes_its_prices(study)]
    stages = degraded(study, owner)

    def run_cases(variant: Study, names: list[str], runs_before: int, place: Path | None) -> dict[str, Result]:
        def tell(done: int, _: int) -> None:
            if progress:
                progress(days * runs_before + done, days * (len(every) + len(stages) * len(repeated)))

        chosen = [[case for case in each if case in names] for each in rounds(variant, owner)]
        cases = [{case: partial(run_case, variant, data, owner, case) for case in each} for each in chosen if each]
        return _run_rounds(variant, cases, workers, tell, place, keep)

    runs = run_cases(study, every, 0, checkpoints)
    results = {name: runs[name] for name in case_names(study)}
    for case in storing:
        if (own := run_without_storage(study, owner, case)) != "no-storage":
            results[case] = replace(runs[case], cases={"no-storage": runs[own]})
    without = {case: like_without_storage(results[case], results["no-storage"]) for case in storing}
    stages += after_ends(study, owner, [(results[case], without[case]) for case in storing])
    later: dict[str, list[pd.DataFrame]] = {case: [] for case in storing}
    for number, stage in enumerate(stages):
        place = checkpoints and checkpoints / stage.folder
        with _saying(stage.in_words):
            aged = run_cases(stage.study, repeated, len(every) + number * len(repeated), place)
        for case in storing:
            alone = aged.get(case + ALONE, without[case])
            later[case].append(earnings(aged[case], alone, owner, stage.fleet, stage.degraded))
    table = by_case({case: pd.concat(each) for case, each in later.items()}) if stages else None
    comparison = appraise(study, data, owner, results, table)
    comparison.summary["notes"][:0] = [f"assets.{name} has no size, so it is left out." for name in empty]
    return comparison


def run_case(
    study: Study,
    data: Dataset,
    owner: str,
    case: str,
    shared: Shared,
    progress: Progress | None = None,
    checkpoints: Path | None = None,
) -> Result:
    with _saying(f"Case {case}"), study.fresh_modules():
        own = case_decision_keys(study, owner, case)
        study, data, world = assemble_case(study, data, owner, case, shared.results)
        known = {name: shared.decisions[each] for name, each in own.items() if each in shared.decisions}
        kept = {name: Recorded() for name in own if case in LEADING and name not in known}
        result = simulate(study, data, world, progress, checkpoints, kept, deciders=known)
    shared.decisions |= {own[name]: each for name, each in kept.items()}
    return result


def _is_constrained(study: Study, data: Dataset, owner: str) -> bool:
    """Raises `InputError` if the study cannot run."""
    with study.fresh_modules():
        portfolios = assemble(study, data).market.portfolios.values()
    return any(portfolio.is_constrained for portfolio in portfolios if portfolio.agent == owner)


def _rank(
    contest: Contest,
    data: Dataset,
    bounding: Sequence[str],
    workers: int | None,
    progress: Progress | None,
    checkpoints: Path | None,
) -> Result:
    """Perfect foresight is run under the constraints of each `bounding` strategy, and the best bounds them all."""
    first_name, first = next(iter(contest.entrants.items()))
    entrants: dict[str, _Case] = {
        name: partial(_run_entrant, each, data, name) for name, each in contest.entrants.items()
    }
    foresight: dict[str, _Case] = {
        f"{FORESIGHT} of {name}": partial(_run_foresight, contest.entrants[name], data, contest.owner, first_name)
        for name in bounding
    }
    cases = [entrants, foresight] if makes_its_prices(first) else [entrants | foresight]
    results = _run_rounds(first, cases, workers, progress, checkpoints)
    best = max(
        (results.pop(name) for name in foresight), key=lambda each: owner_total(each, contest.owner, "profit_eur")
    )
    return contest.rank(data, results | {FORESIGHT: best})


def _run_entrant(
    study: Study, data: Dataset, name: str, _: Shared, progress: Progress, checkpoints: Path | None
) -> Result:
    with _saying(f"Case {name}"), study.fresh_modules():
        return simulate(study, data, assemble(study, data), progress, checkpoints)


def _run_foresight(
    study: Study,
    data: Dataset,
    owner: str,
    first: str,
    shared: Shared,
    progress: Progress,
    checkpoints: Path | None,
) -> Result:
    """Where the agents make the prices, it takes those of the first strategy's run."""
    prices_from = Shared({answered_case(study, owner): shared.results[first]} if shared.results else {})
    return run_case(study, data, owner, FORESIGHT, prices_from, progress, checkpoints)


def _run_rounds(
    study: Study,
    cases: Sequence[Mapping[str, _Case]],
    workers: int | None,
    progress: Progress | None,
    checkpoints: Path | None,
    keep: bool = True,
) -> dict[str, Result]:
    days = study.settings.day_count
    results: dict[str, Result] = {}
    decisions: dict[DecisionKey, Recorded] = {}

    def tell(done: int, _: int) -> None:
        if progress:
            progress(days * len(results) + done, days * sum(map(len, cases)))

    for each in cases:
        earlier = results.copy() if makes_its_prices(study) else {}
        tasks = [
            partial(_run_sharing, case, Shared(earlier, decisions.copy()), checkpoints and checkpoints / name, keep)
            for name, case in each.items()
        ]
        for name, (result, own) in zip(each, run_all(tasks, days, workers, tell), strict=True):
            results[name] = result
            decisions |= own
    return results


def run_once(case: _Case, shared: Shared, checkpoints: Path | None, keep: bool, progress: Progress) -> Result:
    return keep_result(checkpoints if keep else None, partial(case, shared, progress, checkpoints))


def _run_sharing(
    case: _Case, shared: Shared, checkpoints: Path | None, keep: bool, progress: Progress
) -> tuple[Result, dict[DecisionKey, Recorded]]:
    """With the decisions that it added. One that was kept from before adds none, and the others then decide anew."""
    given = set(shared.decisions)
    result = run_once(case, shared, checkpoints, keep, progress)
    return result, {key: each for key, each in shared.decisions.items() if key not in given}


@contextmanager
def _saying(where: str) -> Iterator[None]:
    try:
        yield
    except SolveError as error:
        raise SolveError(f"{where}: {error}", error.model_lp) from error
    except RunError as error:
        raise RunError(f"{where}: {error}") from error
