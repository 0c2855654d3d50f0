"""The best pump, turbine and reservoir: proposed with perfect foresight, and chosen by the rolling simulation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.assets.roles import Ratings
from rollsim.assets.sizing import Sizing
from rollsim.data.dataset import Dataset
from rollsim.finance.valuation import by_case, valued
from rollsim.reporting.result import Result
from rollsim.results.comparison import years_between
from rollsim.studies.appraisal import revenue_notes, warn_of_slips
from rollsim.studies.assembly import assemble
from rollsim.studies.job_settings import SizeSettings
from rollsim.studies.jobs import Out, Progress, naming, summary_head
from rollsim.studies.resuming import fingerprint, produce_resumably
from rollsim.studies.sizing.bounds import NOTHING, Bounds, neighbours
from rollsim.studies.sizing.proposals import OPTIMUM, Proposal, propose
from rollsim.studies.sizing.store import store_to_size
from rollsim.studies.sizing.trials import Trials
from rollsim.studies.study import Source, Study, load_study
from rollsim.studies.workload import admit


def size(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    out: Out = None,
    resume: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the power and energy of the study's storage that give the best net present value.

    The table `sizes` has a row for each size tried. The best in the rolling simulation is `summary["files"]["size"]`,
    and `size.json`. `study`, `changes`, `out` and `progress` are as for `run`.

    `workers` is the number of processes, by default one for each core. `resume` continues what was stopped in `out`.
    """
    loaded = load_study(study, changes)
    with naming(loaded):
        (store, owner, bounds), data = store_to_size(loaded), loaded.read_data()
        job = {} if out is None else fingerprint("size", loaded, data)
        admit(loaded, data)
        warn_of_slips(loaded)
        with loaded.fresh_modules():
            assemble(loaded, data)

    def work(checkpoints: Path | None) -> Result:
        return _size(loaded, data, store, bounds, Trials(loaded, data, store, owner, workers, progress, checkpoints))

    return produce_resumably(out, resume, job, work)


def _size(study: Study, data: Dataset, store: Sizing[Any], bounds: Bounds, trials: Trials) -> Result:
    settings, owner = study.settings, trials.owner
    proposals = propose(*trials.foreseeable, store, bounds)
    sizes = {"none": NOTHING, "study": store.plant.ratings} | {label: each.size for label, each in proposals.items()}
    trials.run(rolling=[sizes[OPTIMUM], sizes["study"], NOTHING], foreseen=list(sizes.values()))
    if is_proposed := any(sizes[OPTIMUM][:2]):
        sizes |= _try_neighbours(trials, sizes[OPTIMUM], bounds, settings.size)
    if settings.size.neighbours != "none" and (not is_proposed or trials.best(bounds) == NOTHING):
        # A small plant may pay where foresight's does not: it covers imbalances, and spoils its own prices less.
        smaller = {f"study / {k}": bounds.nearest(Ratings(*(mw / k for mw in sizes["study"]))) for k in (2, 4, 10, 30)}
        trials.run(rolling=list(smaller.values()), foreseen=list(smaller.values()))
        near = _try_neighbours(trials, trials.best(bounds), bounds, settings.size)
        prefix = "small " if is_proposed else ""
        sizes |= smaller | {prefix + label: each for label, each in near.items()}
    best, table = trials.best(bounds), trials.table(sizes)
    table["level_range_mwh"] = table["size"].map({label: each.level_range_mwh for label, each in proposals.items()})
    is_settled = all(each in trials.rolling for _, each in neighbours(best, bounds, settings.size))
    gaps = [run.summary["largest_gap"] for run in [*trials.rolling.values(), *trials.foreseen.values()]]
    shown = trials.rolling[sizes["study"] if best == NOTHING else best]
    beside = {"bounds_reached": bounds.reached_by(best), OPTIMUM: trials.figures(sizes[OPTIMUM])}
    summary = summary_head("size", study, data) | {
        "owner": owner,
        "asset": store.name,
        "years": years_between(settings.start, settings.end),
        "largest_gap": max(*gaps, *(each.gap for each in proposals.values())),
        "files": {"size": trials.figures(best) | beside},
        "notes": [
            *shown.summary["notes"],
            *_cost_notes(study, store),
            *store.notes(bounds.most),
            *_search_notes(proposals, bounds.reached_by(best), is_settled),
            *revenue_notes(study, shown, trials.rolling[NOTHING], owner),
        ],
    }
    tables = {"sizes": table}
    if faded := trials.faded(best):
        tables["faded"] = by_case({"best": pd.concat(faded)})
    result = Result.of(summary, tables, {"best": trials.rolling[best], "none": trials.rolling[NOTHING]})
    return valued(result, trials.investment(best), settings.finance)


def _try_neighbours(trials: Trials, centre: Ratings, bounds: Bounds, settings: SizeSettings) -> dict[str, Ratings]:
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
            f"A sum cannot price other sizes, so assets.{store.name}.investment_eur ({stated:,.0f} EUR) is not "
            f"used. At unit costs that plant costs {priced:,.0f} EUR."
        )
    return notes + market.regime.sizing_notes(market)


def _search_notes(proposals: Mapping[str, Proposal], bounds_reached: list[str], is_settled: bool) -> list[str]:
    notes = [
        f"`{label}` is held by {', '.join(each.bounds_reached)}."
        for label, each in proposals.items()
        if each.bounds_reached
    ]
    if bounds_reached:
        notes.append(
            f"The best size lies at a bound: {', '.join(bounds_reached)}. A plant that moves no price and meets no "
            "limit is best at zero or without end, so set the bounds to what the site allows."
        )
    if not is_settled:
        notes.append("The best size has neighbours that were not simulated. Raise size.rounds to search on from it.")
    return notes
