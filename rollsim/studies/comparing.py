"""The storage owner's cases, on the same draws."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rollsim.data.dataset import Dataset
from rollsim.finance.earnings import Books
from rollsim.finance.project import Project
from rollsim.finance.stages import Stage
from rollsim.finance.valuation import cases_of
from rollsim.markets.contracts import MarginContract
from rollsim.reporting.result import Result
from rollsim.studies.appraisal import appraise, investments
from rollsim.studies.batch import Batch, Variant, saying
from rollsim.studies.cases import (
    ALONE,
    FORESIGHT,
    case_names,
    empty_stores,
    makes_its_prices,
    prices_from,
    refuse_others_contracts,
    rounds,
    run_without_storage,
    stage_study,
    storage_owner,
)
from rollsim.studies.jobs import Out, Progress, fingerprint, naming, produce_resumably
from rollsim.studies.ranking import Contest, Strategies
from rollsim.studies.running import vet
from rollsim.studies.study import Source, Study, load_study
from rollsim.studies.workload import admit


def compare(
    study: Source = "spain",
    changes: Mapping[str, Any] | None = None,
    *,
    strategies: Strategies | None = None,
    out: Out = None,
    resume: bool = False,
    excel: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Value a study's storage, by running it without the storage, in each way of operating it, and with foresight.

    The table `comparison` has a row for each case, `finance` has the storage's returns, and `cases` holds the full
    results. The answer is for the stated `operation`. `study`, `changes`, `out`, `excel` and `progress` are as for
    `run`.

    With `strategies`, the cases are those strategies of the owner and perfect foresight, and the table is `ranking`.
    Each is written as in a study, or is a function, a class or an instance. A dict gives them names.

    `workers` is the number of processes, by default one for each core. `resume` continues what was stopped in `out`.
    """
    loaded, batch = load_study(study, changes), Batch(workers, progress)
    with naming(loaded):
        if strategies is None:
            owner, data = storage_owner(loaded), batch.data(loaded)
            job = {} if out is None else fingerprint("compare", loaded, data)
            vet(loaded, data, largest=loaded.with_operation(owner, "joint"))
            work = partial(compare_cases, loaded, data, owner, batch)
        else:
            contest, data = Contest.of(loaded, strategies), batch.data(loaded)
            job = {} if out is None else contest.fingerprint(data)
            admit(loaded, data)
            work = partial(contest.run, data, contest.bounding(data), batch)
    return produce_resumably(out, resume, job, work, excel)


def compare_cases(study: Study, data: Dataset, owner: str, batch: Batch, checkpoints: Path | None) -> Result:
    """Run every case, and then each again for the later years, in which a store has degraded or ended, or a PPA has."""
    refuse_others_contracts(study, owner, MarginContract)
    study = study.without_assets(empty := empty_stores(study, owner))
    settings, every = study.settings, [case for each in rounds(study, owner) for case in each]
    storing = [case for case in case_names(study) if case != "no-storage"]
    # Where the agents make the prices, foresight takes each stage's own, with the storage and without it.
    repeated = storing + [name for name in every if name == FORESIGHT + ALONE and makes_its_prices(study)]
    project = Project.of(investments(study, owner), settings.finance, settings.model_dump(mode="json"))
    stages = project.with_degraded(project.first_stage)[1:]

    def run(staged: Study, names: list[str], place: Path | None) -> dict[str, Result]:
        batch.expected_steps = settings.day_count * (len(every) + len(stages) * len(repeated))
        variants = {case: Variant(staged, data, case, owner, prices_from(staged, owner, case)) for case in names}
        return batch.run([{n: variants[n] for n in each if n in names} for each in rounds(staged, owner)], place)

    runs = run(study, every, checkpoints)
    results = {name: runs[name] for name in case_names(study)}
    for case in storing:
        if (own := run_without_storage(study, owner, case)) != "no-storage":
            results[case] = replace(runs[case], cases={"no-storage": runs[own]})
    cases = cases_of(results, "no-storage", owner, project)
    # The cycles of each case decide which battery wears out first.
    needed = dict.fromkeys([*stages, *(stage for case in cases.values() for stage in case.stages())])
    stages = [stage for stage in needed if stage != project.first_stage]
    likes = {name: run_without_storage(study, owner, name) for name in storing}
    without: dict[tuple[str, ...], dict[str, Books]] = {project.first_stage.ppas: {}}
    for stage in stages:
        place, has_likes = checkpoints and checkpoints / _folder(project, stage), stage.ppas in without
        with saying(str(stage)):
            aged = run(stage_study(study, project.fleet, stage), repeated if has_likes else every, place)
        books = without.setdefault(stage.ppas, {})
        books |= {name: Books(aged[like], owner) for name, like in likes.items() if like in aged}
        for name in storing:
            cases[name].age(stage, aged[name], books.get(name))
    comparison = appraise(study, data, owner, results, cases)
    comparison.summary["notes"][:0] = [f"assets.{name} has no size, so it is left out." for name in empty]
    return comparison


def _folder(project: Project, stage: Stage) -> str:
    """Name the folder of that stage's checkpoints. It stays the same whatever other stages there are."""
    ended = "".join(f"without-{place}-" for place, name in enumerate(project.fleet) if name not in stage.fleet)
    ended += "".join(f"after-ppa-{place}-" for place, name in enumerate(project.ppas) if name not in stage.ppas)
    if not stage.degraded:
        return f"{ended}new"
    return f"{ended}store-{project.fleet.index(stage.degraded[0])}-at-{stage.degraded[1]!r}"
