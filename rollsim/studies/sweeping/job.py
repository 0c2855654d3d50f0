"""Runs a sweep, and keeps its finished runs so that it can be resumed."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.base.disk import remove, replace_file, writing
from rollsim.base.errors import InputError
from rollsim.data.tables import Table
from rollsim.reporting.result import Result, save_with_report
from rollsim.results.folder import ResultFolder
from rollsim.studies import cluster
from rollsim.studies.appraisal import fixed_fee_notes, warn_of_slips
from rollsim.studies.assembly import assemble
from rollsim.studies.batch import Batch
from rollsim.studies.cases import storage_owner
from rollsim.studies.cluster import Outcome
from rollsim.studies.jobs import (
    Fingerprint,
    Out,
    Progress,
    fingerprint,
    naming,
    open_checkpoints,
    read_json,
    refuse_changes,
    summary_head,
    warn_of_objects,
    working_in,
)
from rollsim.studies.study import Source, Study, load_study
from rollsim.studies.sweeping import grid
from rollsim.studies.sweeping.outcomes import attempt, attempt_alone, tabulate
from rollsim.studies.valuing import project_owner, ranked_column
from rollsim.studies.workload import Workload, admit

_COMMANDS = {"run": "sweep", "compare": "sweep --compare", "value": "sweep --rank-by"}


class _Run(NamedTuple):
    """One cell of the sweep. It holds no dataset, so that many years take no more memory than one."""

    study: Study
    tables: Sequence[Table]
    head: dict[str, Any]
    fingerprint: Fingerprint


class _KeptRuns:
    """Keeps a sweep's finished runs on the disk, so that it can be resumed.

    Runs are known by their key, so a resumed sweep may have more values or seeds than the first.
    """

    def __init__(self, folder: ResultFolder, command: str, runs: Mapping[str, _Run], resume: bool) -> None:
        now = {key: run.fingerprint for key, run in runs.items()}
        self._place = open_checkpoints(folder, {"the command": command}, resume)
        index = self._place / "runs.json"
        earlier = read_json(index) if index.exists() else {}
        for key in [key for key in runs if key in earlier]:
            refuse_changes(earlier[key], now[key], folder.path)
        warn_of_objects(now[key] for key in runs if key in earlier)
        replace_file(index, json.dumps(earlier | now).encode())
        self.finished = {key: read_json(path) for key in runs if (path := self._place / f"{key}.json").exists()}

    def checkpoints(self, key: str) -> Path:
        return self._place / key

    def enter(self, key: str, outcome: Outcome) -> None:
        """Save a finished run. A failed one keeps its checkpoint, and is tried again on resuming."""
        if "error" not in outcome:
            replace_file(self._place / f"{key}.json", json.dumps(outcome).encode())
            with writing(self._place):
                remove(self.checkpoints(key))


def sweep(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] | None = None,
    compare: bool = False,
    rank_by: str | None = None,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run every combination of the values in `vary`, which is keyed like `changes`, with each seed.

    `study`, `changes` and `out` are as for `run`.
    `seeds` lists the seeds, or counts them from the study's own. With `compare`, each run is a comparison.
    With `rank_by`, which is `npv` or `equity-irr`, each run is a whole project as in `value`, and the best comes first.
    The table `sweep` has a row for each run and account (or case), and `statistics` sums up the seeds.
    A run that fails does not raise: it is listed in `summary["failures"]`.
    `scheduler` is the address of a Dask cluster to use in place of local `workers`.
    `resume` keeps the runs that were finished in `out`.
    """
    cluster.refuse_both(scheduler, workers)
    if compare and rank_by:
        raise InputError("compare values the storage, and rank_by the whole project. Give --compare or --rank-by.")
    ranked = None if rank_by is None else ranked_column(rank_by)
    job = "value" if ranked else "compare" if compare else "run"
    batch, changes, vary = Batch(workers, progress), dict(changes or {}), dict(vary or {})
    if seeds is not None:
        vary["seed"] = _seeds(study, changes, vary, seeds)
    points = grid.points(vary)
    runs, outcomes = _prepare(study, changes, points, job, batch)
    warn_of_slips(*(run.study for run in runs.values()))
    head = _head(list(runs.values()))
    with cluster.connect(scheduler) if scheduler else nullcontext() as client, working_in(out, resume) as folder:
        kept = _KeptRuns(folder, _COMMANDS[job], runs, resume) if folder else None
        outcomes |= kept.finished if kept else {}

        def done(key: str, outcome: Outcome) -> None:
            outcomes[key] = outcome
            if kept:
                kept.enter(key, outcome)

        left = {key: run for key, run in runs.items() if key not in outcomes}
        if client:
            orders = {key: (run.study, partial(attempt_alone, job)) for key, run in left.items()}
            cluster.run_on(client, orders, progress, done)
        else:
            places = {key: kept.checkpoints(key) if kept else None for key in left}
            tasks = {key: partial(attempt, run.study, run.tables, job, places[key]) for key, run in left.items()}
            outcomes |= {key: {"error": str(error)} for key, error in batch.run_apart(tasks, done).items()}
        findings, tables = tabulate(points, [outcomes[point.key] for point in points], job, ranked)
        findings["notes"][:0] = _pricing_notes([run.study for run in runs.values()], job) if job != "run" else []
        of_runs = (caveat for point in points for caveat in outcomes[point.key].get("caveats", ()))
        head["caveats"] = list(dict.fromkeys([*of_runs, *head["caveats"]]))
        result = Result.of(head | findings, tables)
        if folder:
            save_with_report(folder, result)
    return result


def _pricing_notes(studies: Sequence[Study], job: str) -> list[str]:
    """Return a note for each plant whose sizes are not priced alike. Each run prices it as that job would."""
    notes = []
    for name in with_role(studies[0].settings.assets, Renewable) if job == "value" else ():
        farms = [farm for study in studies if (farm := study.settings.assets.get(name)) and not farm.existing]
        if len({farm.range_mw for farm in farms}) > len({farm.investment_eur for farm in farms}) == 1:
            notes.append(f"The size of assets.{name} varies, and every size has the same capex: its investment_eur.")
    for name, first in with_role(studies[0].settings.assets, Storage).items():
        if not any(study.is_resized(name, first) for study in studies):
            continue
        notes += fixed_fee_notes(studies[0], name)
        key = f"assets.{name}.investment_eur"
        stores = (with_role(study.settings.assets, Storage).get(name) for study in studies)
        stated = {store.investment_eur for store in stores if store}
        fix = f"To price every size at unit costs, give --set {key}= with no value."
        if stated == {None}:
            notes.append(f"The size of assets.{name} varies, so it is priced at unit costs.")
        elif None in stated:
            notes.append(f"{key} applies at the stated size alone, and the other sizes are at unit costs. {fix}")
        elif len(stated) == 1:
            notes.append(f"{key} is set, so every size of that store has the same capex. {fix}")
    return notes


def _seeds(study: Source, changes: dict[str, Any], vary: dict[str, Any], seeds: int | Iterable[int]) -> Iterable[int]:
    if "seed" in vary:
        raise InputError("The seed is varied twice. Give --seeds N or --vary seed=A,B,C.")
    if not isinstance(seeds, int):
        return seeds
    if not 1 <= seeds <= grid.MOST_RUNS:
        raise InputError(f"seeds is {seeds}. Give the number of seeds to run, from 1 to {grid.MOST_RUNS:,}.")
    faults = []
    for point in grid.points(vary | {"seed": [0]}):
        try:
            first = load_study(study, changes | {key: point.changes[key] for key in vary}).settings.seed
            return range(first, first + seeds)
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _prepare(
    source: Source, changes: dict[str, Any], points: Sequence[grid.Point], job: str, batch: Batch
) -> tuple[dict[str, _Run], dict[str, Outcome]]:
    """Return the runs that can start, and the faults of the others. If none can, the input is at fault."""
    runs: dict[str, _Run] = {}
    faults: dict[str, InputError] = {}
    warned: set[Workload] = set()
    for point in points:
        try:
            study = load_study(source, changes | point.changes)
            with naming(study):
                largest = study.with_operation(storage_owner(study), "joint") if job == "compare" else study
                if job == "value":
                    project_owner(study)
                admit(largest, data := batch.data(study), warned)
                if not runs:  # One is enough to find a fault that all share. The others find their own as they start.
                    with study.fresh_modules():
                        assemble(study, data)
            runs[point.key] = _Run(
                study,
                batch.tables(study),
                summary_head(job, study, data) | {"job": "sweep"},
                fingerprint(job, study, data, _COMMANDS[job]),
            )
        except InputError as error:
            faults[point.key] = error
    if not runs:
        raise faults[points[0].key]
    return runs, {key: {"error": str(error)} for key, error in faults.items()}


def _head(runs: Sequence[_Run]) -> dict[str, Any]:
    """The study in it is the first run's."""
    heads = [run.head for run in runs]
    return heads[0] | {
        "synthetic": any(head["synthetic"] for head in heads),
        **{key: list(dict.fromkeys(each for head in heads for each in head[key])) for key in ("caveats", "credits")},
        "hashes": {name: each for head in heads for name, each in head["hashes"].items()},
    }
