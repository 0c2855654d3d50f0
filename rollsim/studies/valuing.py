"""The job `value`: simulates the stages of a project's life, and values it whole."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rollsim.base.errors import InputError, RunError, suggest
from rollsim.data.dataset import Dataset
from rollsim.finance.investment import Investment, is_priced
from rollsim.finance.project import Project
from rollsim.finance.stages import stacked
from rollsim.finance.whole import PROJECT, RANKINGS, check_project, valued_whole
from rollsim.markets.contracts import Contract
from rollsim.reporting.result import Result
from rollsim.results.comparison import owner_total, years_between
from rollsim.studies import cluster
from rollsim.studies.appraisal import level_notes
from rollsim.studies.batch import Batch
from rollsim.studies.cases import chosen_agent, refuse_others_contracts
from rollsim.studies.jobs import (
    Out,
    Progress,
    fingerprint,
    is_kept,
    keep_result,
    naming,
    produce_resumably,
    summary_head,
)
from rollsim.studies.probing import Further, Probe, probes
from rollsim.studies.project_runs import CurveRuns, HistoryRuns
from rollsim.studies.running import vet
from rollsim.studies.stage_run import StageRun
from rollsim.studies.study import Source, Study, load_study

_MEANS = "On forward curves, each figure is the mean over them by their weights, and the minimum DSCR is their lowest."


def value(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Value the owner's new plants as one project, with their contracts, tax and debt.

    The table `returns` has the NPV, the rates of return and the debt, `statements` has each calendar year in nominal
    money, and `storage` has what the storage adds. `sensitivity` has the tornado. `study`, `changes`, `out` and
    `progress` are as for `run`. The folder `out` also gets the workbook `model.xlsx`.

    With `curves`, those tables have rows for each curve. `exceedance` then has P50 and P90, and `simulated` has the
    years that were simulated.

    `workers` is the number of processes, by default one for each core. `scheduler` is the address of a Dask cluster to
    use in their place. `resume` continues what was stopped in `out`.
    """
    cluster.refuse_both(scheduler, workers)
    loaded, batch = load_study(study, changes), Batch(workers, progress)
    with naming(loaded):
        owner, data = project_owner(loaded), batch.data(loaded)
        job = {} if out is None else fingerprint("value", loaded, data)
        vet(loaded, data)
        runs = runs_of(loaded, data, owner)
    with cluster.connect(scheduler) if scheduler else nullcontext() as client:
        return produce_resumably(out, resume, job, lambda at: Valuer(batch, at, client=client).value_in_full(runs))


def project_owner(study: Study) -> str:
    """Return the agent whose project is valued. Raises `InputError` if the study holds no such project."""
    settings, market = study.settings, study.settings.market
    if not market.regime.replays_prices:
        raise InputError(f"market.kind is {market.kind}, and a project is valued on recorded prices. Use replay.")
    builders = {settings.owners[name] for name, it in settings.assets.items() if is_priced(it) and not it.existing}
    if len(builders) > 1 and not settings.compare.owner:
        raise InputError(f"{' and '.join(sorted(builders))} build plants. Say whose to value, with compare.owner.")
    owner = chosen_agent(study, settings.compare.owner or min(builders, default=None), "compare.owner")
    refuse_others_contracts(study, owner, Contract)
    check_project(project_of(study, owner))
    return owner


def project_of(study: Study, owner: str) -> Project:
    """Return the owner's plants as a project, as yet without revenue."""
    settings, plants = study.settings, {}
    for name in settings.agents[owner].assets:
        plant = Investment.of(settings.assets[name], settings.finance)
        plants[name] = plant._replace(existing=settings.assets[name].existing, set_aside_eur=study.repriced.get(name))
    return Project.of(plants, settings.finance, settings.model_dump(mode="json"))


def runs_of(study: Study, data: Dataset, owner: str) -> HistoryRuns | CurveRuns:
    """Return the simulations that the owner's project needs. Raises `InputError` for any fault of its curves."""
    return (CurveRuns if study.settings.curves else HistoryRuns)(study, data, owner, project_of(study, owner))


def ranked_column(rank_by: str) -> str:
    """Return the column of `returns` that a user's word for it names."""
    if rank_by not in RANKINGS:
        raise InputError(f"rank_by (--rank-by) is {rank_by}. {suggest(str(rank_by), RANKINGS)}")
    return RANKINGS[rank_by]


def project_figures(valuation: Result) -> dict[str, float]:
    """Return a project's capex and returns, as a row of a table of several. Those of its curves are averaged."""
    returns = valuation.returns.set_index("curve")
    weights = pd.Series(valuation.summary.get("curves", {}).get("weights", 1.0), returns.index)
    returns, weights = returns[weights > 0], weights[weights > 0]
    figures = {str(name): float(np.average(column, weights=weights)) for name, column in returns.items()}
    return {"investment_eur": valuation.summary["investment_eur"]} | figures | {"min_dscr": returns["min_dscr"].min()}


def ranking_notes(valuation: Result) -> list[str]:
    """Say what the figures of `project_figures` are, where they come from several curves."""
    return [_MEANS] if len(valuation.returns) > 1 else []


class Valuer:
    """Values variants of a project. A stage that several of them share is simulated once.

    `shared` holds the stages that other valuers have simulated, and gains this one's. Whole runs would make it too
    large, so with it a result has no `cases`. With a `client`, the simulations run on that Dask cluster.
    """

    def __init__(
        self, batch: Batch, checkpoints: Path | None, shared: dict[str, Result] | None = None, client: Any = None
    ) -> None:
        self._batch, self._checkpoints, self._client, self._keeps_runs = batch, checkpoints, client, shared is None
        self._results = {} if shared is None else shared

    def value_in_full(self, runs: HistoryRuns | CurveRuns) -> Result:
        """Return one valuation with its sensitivity, which takes further simulations."""
        return self.value([runs], with_probes=True)[0]

    def value(self, variants: Sequence[HistoryRuns | CurveRuns], with_probes: bool = False) -> list[Result]:
        """Return the valuation of each variant.

        The batteries' cycles decide when they wear out. So a second round adds the stages that those cycles lead to,
        and any probes.
        """
        keys: list[dict[Hashable, str]] = [{} for _ in variants]
        tables: list[pd.DataFrame | None] = [None] * len(variants)
        self._batch.expected_steps = sum(
            runs.expected_days(len(probes(runs, None)) if with_probes else 0) for runs in variants
        )
        for _ in range(2):
            new: dict[str, StageRun] = {}
            for runs, own, table in zip(variants, keys, tables, strict=True):
                further = probes(runs, table).items() if with_probes and table is not None else ()
                for label, run in sorted([*runs.needed(table).items(), *further], key=_most_plants_first):
                    if label not in own:
                        run = run._replace(keeps_tables=self._keeps_runs and label == runs.shown)
                        new[own.setdefault(label, run.key())] = run
            self._simulate({key: run for key, run in new.items() if key not in self._results})
            self._batch.expected_steps = 0
            tables = [self._stages(runs, own) for runs, own in zip(variants, keys, strict=True)]
        return [self._valued(runs, own, with_probes) for runs, own in zip(variants, keys, strict=True)]

    def _simulate(self, runs: Mapping[str, StageRun]) -> None:
        if not self._client:
            self._results |= self._batch.run([{key: run.variant() for key, run in runs.items()}], self._checkpoints)
            return
        places = {key: self._checkpoints and self._checkpoints / key for key in runs}

        def done(key: str, outcome: cluster.Outcome) -> None:
            if "error" in outcome:
                raise RunError(outcome["error"])
            self._results[key] = keep_result(places[key], lambda: outcome["result"])

        for key in [key for key in runs if is_kept(places[key])]:
            done(key, {})  # `keep_result` reads it, and needs no outcome.
        orders = {key: (run.study, run.task()) for key, run in runs.items() if key not in self._results}
        cluster.run_on(self._client, orders, self._batch.progress, done)

    def _stages(self, runs: HistoryRuns | CurveRuns, keys: Mapping[Hashable, str]) -> pd.DataFrame:
        own = {label: key for label, key in keys.items() if not isinstance(label, Probe | Further)}
        return stacked([runs.labelled(label, self._results[key].stages) for label, key in own.items()])

    def _probes(self, runs: HistoryRuns | CurveRuns, keys: Mapping[Hashable, str]) -> dict[str, pd.DataFrame]:
        """Return the tables behind the tornado, by name."""
        rows = {label: self._results[key].stages for label, key in keys.items()}
        added = [label.row(rows[label.base], rows[label]) for label in keys if isinstance(label, Probe)]
        tables = {"probes": stacked(added) if added else pd.DataFrame(columns=["factor", "asset", "plants"])}
        further = {label.label: key for label, key in keys.items() if isinstance(label, Further)}
        return tables | ({"probed_stages": self._stages(runs, further)} if further else {})

    def _valued(self, runs: HistoryRuns | CurveRuns, keys: Mapping[Hashable, str], with_probes: bool) -> Result:
        study, owner, first = runs.study, runs.owner, self._results[keys[runs.shown]]
        stored, profit = (owner_total(first, owner, key) for key in ("stored_energy_eur", "profit_eur"))
        notes = [note for label in runs.as_built for note in self._results[keys[label]].summary["notes"]]
        summary = summary_head("value", study, runs.data) | {
            "owner": owner,
            "years": years_between(study.settings.start, study.settings.end),
            "largest_gap": max(self._results[key].summary["largest_gap"] for key in keys.values()),
            "notes": [*dict.fromkeys(notes), *level_notes(stored, profit)],
        }
        summary, tables = runs.completed(summary, {"stages": self._stages(runs, keys)})
        tables |= self._probes(runs, keys) if with_probes else {}
        whole = replace(first, tables={name: table for name, table in first.tables.items() if name != "stages"})
        result = Result.of(summary, tables, {PROJECT: whole} if self._keeps_runs else {})
        return valued_whole(result, runs.project.plants, runs.project.finance)


def _most_plants_first(labelled: tuple[Hashable, StageRun]) -> int:
    return -len(labelled[1].recipe.stage.fleet)
