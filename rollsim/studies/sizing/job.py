"""Finds the best pump, turbine and reservoir: proposed with perfect foresight, and chosen by the rolling simulation."""

from collections.abc import Container, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.assets.roles import Ratings
from rollsim.assets.sizing import Sizing
from rollsim.base.amounts import euros
from rollsim.base.errors import InputError
from rollsim.finance.investment import pricing_notes
from rollsim.finance.stored import investments, valued
from rollsim.finance.valuation import faded_table
from rollsim.markets.contracts import MarginContract, of_kind
from rollsim.reporting.result import Result
from rollsim.results.comparison import years_between
from rollsim.studies.appraisal import fixed_fee_notes, project_key_notes, revenue_notes
from rollsim.studies.batch import Batch
from rollsim.studies.cases import refuse_others_contracts
from rollsim.studies.jobs import Out, Progress, fingerprint, naming, produce_resumably, summary_head
from rollsim.studies.running import vet
from rollsim.studies.schema import SizeSettings
from rollsim.studies.sizing.bounds import NOTHING, Bounds, neighbours, store_to_size
from rollsim.studies.sizing.proposals import OPTIMUM, Proposal, propose
from rollsim.studies.sizing.trials import ProjectTrials, StorageTrials
from rollsim.studies.study import Source, Study, load_study
from rollsim.studies.valuing import project_owner, ranked_column, ranking_notes, runs_of


def size(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    rank_by: str | None = None,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the power and energy of the study's storage that give the best net present value.

    The table `sizes` has a row for each size tried. The best in the rolling simulation is `summary["files"]["size"]`,
    and `size.json`. `study`, `changes`, `out` and `progress` are as for `run`.

    With `rank_by`, which is `npv` or `equity-irr`, each size is valued as part of the whole project, and the result
    also has the tables that `value` gives for the best.

    `workers` is the number of processes, by default one for each core. `resume` continues what was stopped in `out`.
    """
    loaded, batch = load_study(study, changes), Batch(workers, progress)
    with naming(loaded):
        (store, owner, bounds), data = store_to_size(loaded), batch.data(loaded)
        ranked = None if rank_by is None else ranked_column(rank_by)
        refuse_others_contracts(loaded, owner, MarginContract)
        if ranked and (project_owner(loaded) != owner or store.plant.existing):
            raise InputError(f"assets.{store.name} is no part of the project. Name a new store of it in size.asset.")
        each, command = ("value", f"size --rank-by {rank_by}") if ranked else ("size", "size")
        job = {} if out is None else fingerprint(each, loaded, data, command)
        vet(loaded, data)
        if ranked:
            runs_of(loaded, data, owner)  # A fault of the curves is found before the search begins.
    work = partial(_size_project, ranked) if ranked else _size
    return produce_resumably(out, resume, job, partial(work, loaded, store, owner, bounds, batch))


def _search(
    trials: StorageTrials | ProjectTrials, store: Sizing[Any], bounds: Bounds, settings: SizeSettings
) -> tuple[dict[str, Ratings], dict[str, Proposal]]:
    """Try the size that foresight proposes and those around it. Returns the sizes by label, and its proposals."""
    proposals = propose(*trials.foreseeable, store, bounds)
    sizes = {"none": NOTHING, "study": store.plant.ratings} | {label: each.size for label, each in proposals.items()}
    trials.run(rolling=[sizes[OPTIMUM], sizes["study"], NOTHING], foreseen=list(sizes.values()))
    if is_proposed := any(sizes[OPTIMUM][:2]):
        sizes |= _try_neighbours(trials, sizes[OPTIMUM], bounds, settings)
    if settings.neighbours != "none" and (not is_proposed or trials.best(bounds) == NOTHING):
        # A small plant may pay where foresight's does not: it covers imbalances, and spoils its own prices less.
        smaller = {f"study / {k}": bounds.nearest(Ratings(*(mw / k for mw in sizes["study"]))) for k in (2, 4, 10, 30)}
        trials.run(rolling=list(smaller.values()), foreseen=list(smaller.values()))
        near = _try_neighbours(trials, trials.best(bounds), bounds, settings)
        prefix = "small " if is_proposed else ""
        sizes |= smaller | {prefix + label: each for label, each in near.items()}
    return sizes, proposals


def _size_project(
    ranked: str, study: Study, store: Sizing[Any], owner: str, bounds: Bounds, batch: Batch, checkpoints: Path | None
) -> Result:
    """Return the valuation of the best size, with the table `sizes`. If that is to build nothing, it is the study's."""
    trials, settings = ProjectTrials(study, store, owner, batch, checkpoints, ranked), study.settings.size
    (sizes, proposals), best = _search(trials, store, bounds, settings), trials.best(bounds)
    table = pd.DataFrame([{"size": name} | trials.figures(it) for name, it in sizes.items() if it in trials.rolling])
    shown = trials.in_full(best if trials.rolling[best] else sizes["study"])
    notes = _search_notes({OPTIMUM: proposals[OPTIMUM]}, best, trials.rolling, bounds, settings)
    at_unit_costs = pricing_notes({name: it for name, it in investments(shown.summary).items() if name == store.name})
    of_valuation = [note for note in shown.summary["notes"] if note not in at_unit_costs]  # Every size is priced so.
    summary = shown.summary | {
        "job": "size",
        "asset": store.name,
        "ranked_by": ranked,
        "files": {"size": trials.figures(best) | {"bounds_reached": bounds.reached_by(best)}},
        "notes": [*of_valuation, *_cost_notes(study, store), *store.notes(bounds.most), *notes, *ranking_notes(shown)],
    }
    table = table.sort_values([ranked, "npv_eur"], ascending=False, kind="stable", ignore_index=True)
    return Result.of(summary, {"sizes": table} | shown.tables, shown.cases)


def _size(
    study: Study, store: Sizing[Any], owner: str, bounds: Bounds, batch: Batch, checkpoints: Path | None
) -> Result:
    settings, trials = study.settings, StorageTrials(study, store, owner, batch, checkpoints)
    sizes, proposals = _search(trials, store, bounds, settings.size)
    best, table = trials.best(bounds), pd.DataFrame([{"size": name} | trials.figures(sizes[name]) for name in sizes])
    table["level_range_mwh"] = table["size"].map({label: each.level_range_mwh for label, each in proposals.items()})
    gaps = [run.summary["largest_gap"] for run in [*trials.rolling.values(), *trials.foreseen.values()]]
    shown = trials.rolling[sizes["study"] if best == NOTHING else best]
    beside = {"bounds_reached": bounds.reached_by(best), OPTIMUM: trials.figures(sizes[OPTIMUM])}
    summary = summary_head("size", study, batch.data(study)) | {
        "owner": owner,
        "asset": store.name,
        "years": years_between(settings.start, settings.end),
        "largest_gap": max(*gaps, *(each.gap for each in proposals.values())),
        "files": {"size": trials.figures(best) | beside},
        "notes": [
            *shown.summary["notes"],
            *_cost_notes(study, store),
            *store.notes(bounds.most),
            *_search_notes(proposals, best, trials.rolling, bounds, settings.size),
            *revenue_notes(study, shown, trials.rolling[NOTHING], owner),
            *project_key_notes(study, owner),
        ],
    }
    case = trials.case(best)
    tables = {"sizes": table} | faded_table({"best": case})
    result = Result.of(summary, tables, {"best": trials.rolling[best], "none": trials.rolling[NOTHING]})
    return valued(result, case.terms.plants, settings.finance)


def _try_neighbours(
    trials: StorageTrials | ProjectTrials, centre: Ratings, bounds: Bounds, settings: SizeSettings
) -> dict[str, Ratings]:
    """The sizes that this adds, by label. It stops early at a size that no neighbour beats."""
    tried: dict[str, Ratings] = {}
    for number in range(1, settings.rounds + 1):
        for step, neighbour in neighbours(centre, bounds, settings):
            if neighbour not in trials.rolling and neighbour not in tried.values():
                tried[step if number == 1 else f"{step}, round {number}"] = neighbour
        trials.run(rolling=list(tried.values()), foreseen=list(tried.values()))
        if (best := trials.best(bounds)) == centre:
            break
        centre = best
    return tried


def _cost_notes(study: Study, store: Sizing[Any]) -> list[str]:
    market, notes = study.settings.market, []
    if stated := store.plant.investment_eur:
        priced = store.plant.cost_to_build_eur(store.plant.ratings, study.settings.finance)
        notes.append(
            f"A sum cannot price other sizes, so assets.{store.name}.investment_eur ({euros(stated)}) is not "
            f"used. At unit costs that plant costs {euros(priced)}."
        )
    if any(store.name in each.assets for each in of_kind(study.settings.contracts, MarginContract).values()):
        notes.append(
            "The search starts from the size that is best with no toll, floor or fee. Under them the best may lie far "
            "from it: raise size.rounds, or sweep the sizes."
        )
    return notes + fixed_fee_notes(study, store.name) + market.regime.sizing_notes(market)


def _search_notes(
    proposals: Mapping[str, Proposal], best: Ratings, tried: Container[Ratings], bounds: Bounds, settings: SizeSettings
) -> list[str]:
    """Say which sizes a bound holds back, and whether the best has neighbours that were not tried."""
    notes = [
        f"`{label}` is held by {', '.join(each.bounds_reached)}."
        for label, each in proposals.items()
        if each.bounds_reached
    ]
    if bounds_reached := bounds.reached_by(best):
        notes.append(
            f"The best size lies at a bound: {', '.join(bounds_reached)}. A plant that moves no price and meets no "
            "limit is best at zero or without end, so set the bounds to what the site allows."
        )
    if any(each not in tried for _, each in neighbours(best, bounds, settings)):
        notes.append("The best size has neighbours that were not simulated. Raise size.rounds to search on from it.")
    return notes
