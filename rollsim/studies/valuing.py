"""The job `value`: simulates the stages of a project's life, and values it whole."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rollsim.base.errors import InputError, suggest
from rollsim.data.dataset import Dataset
from rollsim.finance.earnings import Books, cycles, earnings
from rollsim.finance.investment import VALUATION_KEYS, Investment, is_priced
from rollsim.finance.project import Project
from rollsim.finance.stages import Stage, stacked
from rollsim.finance.whole import (
    PROJECT,
    RANKINGS,
    check_project,
    cycles_column,
    stages_to_simulate,
    valued_whole,
    with_stages,
)
from rollsim.markets.contracts import Contract, Ppa, of_kind
from rollsim.reporting.result import Result
from rollsim.results.comparison import owner_total, years_between
from rollsim.studies.appraisal import level_notes
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import chosen_agent, empty_stores, refuse_others_contracts, stage_study
from rollsim.studies.jobs import Out, Progress, fingerprint, naming, produce_resumably, summary_head
from rollsim.studies.running import vet
from rollsim.studies.study import Source, Study, load_study


def value(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Value the owner's new plants as one project, with their contracts, tax and debt.

    The table `returns` has the NPV, the rates of return and the debt, `statements` has each calendar year in nominal
    money, and `storage` has what the storage adds. `study`, `changes`, `out` and `progress` are as for `run`.

    `workers` is the number of processes, by default one for each core. `resume` continues what was stopped in `out`.
    """
    loaded, batch = load_study(study, changes), Batch(workers, progress)
    with naming(loaded):
        owner, data = project_owner(loaded), batch.data(loaded)
        job = {} if out is None else fingerprint("value", loaded, data)
        vet(loaded, data)
    return produce_resumably(out, resume, job, lambda place: Valuer(owner, batch, place).value([(loaded, data)])[0])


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


def ranked_column(rank_by: str) -> str:
    """Return the column of `returns` that a user's word for it names."""
    if rank_by not in RANKINGS:
        raise InputError(f"rank_by (--rank-by) is {rank_by}. {suggest(str(rank_by), RANKINGS)}")
    return RANKINGS[rank_by]


def project_figures(valuation: Result) -> dict[str, float]:
    """Return a project's capex and returns, as a row of a table of several."""
    figures = valuation.returns.drop(columns="curve").iloc[0]
    return {"investment_eur": valuation.summary["investment_eur"]} | {str(k): float(v) for k, v in figures.items()}


class Valuer:
    """Values variants of one owner's project. A stage that several of them share is simulated once.

    `shared` holds the stages that other valuers have simulated, and gains this one's. Whole runs would make it too
    large, so with it a result has no `cases`.
    """

    def __init__(
        self, owner: str, batch: Batch, checkpoints: Path | None, shared: dict[str, Result] | None = None
    ) -> None:
        self._owner, self._batch, self._checkpoints, self._keeps_runs = owner, batch, checkpoints, shared is None
        self._runs = {} if shared is None else shared

    def value(self, variants: Sequence[tuple[Study, Dataset]]) -> list[Result]:
        """Return the valuation of each study, on its data.

        The batteries' cycles decide when they wear out. So a second round adds any stage that those cycles lead to.
        """
        projects = [project_of(study, self._owner) for study, _ in variants]
        keys: list[dict[Stage, str]] = [{} for _ in variants]
        for _ in range(2):
            wanted: dict[str, Variant] = {}
            for (study, data), project, own in zip(variants, projects, keys, strict=True):
                for stage in (stage for stage in stages_to_simulate(project) if stage not in own):
                    keeps_tables = self._keeps_runs and stage == project.first_stage
                    variant = self._variant(study, data, project, stage, keeps_tables)
                    wanted[own.setdefault(stage, _key(variant) + ("-whole" if keeps_tables else ""))] = variant
            new = {key: each for key, each in wanted.items() if key not in self._runs}
            self._runs |= self._batch.run([new], self._checkpoints)
            tables = [stacked([self._runs[key].stages for key in own.values()]) for own in keys]
            projects = list(map(with_stages, projects, tables))
        results = []
        for (study, data), project, own, table in zip(variants, projects, keys, tables, strict=True):
            first, runs = self._runs[own[project.first_stage]], [self._runs[key] for key in own.values()]
            cases = {PROJECT: replace(first, tables=_without_stages(first))} if self._keeps_runs else {}
            result = Result.of(self._summary(study, data, first, runs), {"stages": table}, cases)
            results.append(valued_whole(result, project.plants, project.finance))
        return results

    def _variant(self, study: Study, data: Dataset, project: Project, stage: Stage, keeps_tables: bool) -> Variant:
        staged = stage_study(study, project.fleet, stage)
        staged = staged.without_assets(empty_stores(staged, self._owner, beside_any_plant=True))
        batteries = {name: plant.storage_mwh for name, plant in project.plants.items() if plant.wear}
        digest = partial(_digest, self._owner, stage, batteries, keeps_tables)
        return Variant(staged, data, str(stage), digest=digest)

    def _summary(self, study: Study, data: Dataset, first: Result, runs: Sequence[Result]) -> dict[str, Any]:
        stored, profit = (owner_total(first, self._owner, key) for key in ("stored_energy_eur", "profit_eur"))
        return summary_head("value", study, data) | {
            "owner": self._owner,
            "years": years_between(study.settings.start, study.settings.end),
            "largest_gap": max(run.summary["largest_gap"] for run in runs),
            "notes": [*first.summary["notes"], *level_notes(stored, profit)],
        }


def _digest(owner: str, stage: Stage, batteries: Mapping[str, float], keeps_tables: bool, run: Result) -> Result:
    """Return a stage's run with its rows of `stages.csv`, and perhaps no other table. `batteries` has their MWh."""
    rows = earnings(Books(run, owner), None, stage).rename(columns={"stores": "plants"})
    for name in (name for name in stage.fleet if name in batteries):
        rows[cycles_column(name)] = rows["year"].map(cycles(run, name, batteries[name]))
    return Result.of(run.summary, (run.tables if keeps_tables else {}) | {"stages": rows})


def _without_stages(run: Result) -> dict[str, Any]:
    return {name: table for name, table in run.tables.items() if name != "stages"}


def _key(variant: Variant) -> str:
    """Name a stage by all that its simulation depends on, which no financial term is part of."""
    settings = variant.study.settings
    left_out = {"assets": {"__all__": set(VALUATION_KEYS)}} | dict.fromkeys(("name", "finance", "contracts"), True)
    ppas = {
        name: ppa.model_dump(exclude={"years", "indexed"}) for name, ppa in of_kind(settings.contracts, Ppa).items()
    }
    content = variant.case, variant.study.output_left, settings.model_dump(exclude=left_out), ppas
    return hashlib.sha256(repr(content).encode()).hexdigest()[:20]
