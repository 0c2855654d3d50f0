"""Finds the best pump, turbine and reservoir: proposed with perfect foresight, and chosen by the rolling simulation."""

from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.assets.roles import Ratings, Storage
from rollsim.assets.sizing import Sizing
from rollsim.finance.earnings import Books, Stage
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.returns import Returns, returns
from rollsim.finance.stored import valued
from rollsim.finance.valuation import Case, faded_table
from rollsim.reporting.result import Result
from rollsim.results.comparison import owner_total, years_between
from rollsim.studies.appraisal import revenue_notes
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import FORESIGHT, foresight_study, makes_its_prices, size_at
from rollsim.studies.jobs import Out, Progress, fingerprint, naming, produce_resumably, summary_head
from rollsim.studies.running import vet
from rollsim.studies.schema import SizeSettings
from rollsim.studies.sizing.bounds import NOTHING, Bounds, neighbours, store_to_size
from rollsim.studies.sizing.proposals import OPTIMUM, Proposal, propose
from rollsim.studies.study import Source, Study, load_study


class _Trials:
    """Simulates each size once, rolling or with perfect foresight, and sets it against the study without the store."""

    def __init__(self, study: Study, store: Sizing[Any], owner: str, batch: Batch, checkpoints: Path | None) -> None:
        self._study, self._data, self._store, self._owner = study, batch.data(study), store, owner
        self._batch, self._checkpoints = batch, checkpoints
        self.rolling: dict[Ratings, Result] = {}
        self.foreseen: dict[Ratings, Result] = {}
        self._runs: dict[tuple[bool, Ratings], Result] = {}
        """By whether it has foresight, and its size. A battery that fades is also run at smaller sizes."""
        self._returns: dict[tuple[bool, Ratings], Returns] = {}
        self._without: dict[bool, Books] = {}
        self.foreseeable = study, self._data
        """The study that perfect foresight works on. Prices that agents make are those of the study's own plant."""
        if makes_its_prices(study):
            self.run(rolling=[NOTHING, store.plant.ratings], foreseen=[])
            self.foreseeable = foresight_study(study, self._data, owner, self.rolling[store.plant.ratings])

    def run(self, rolling: list[Ratings], foreseen: list[Ratings]) -> None:
        if len(self._study.settings.agents[self._owner].assets) == 1:  # Without the store there is nothing to foresee.
            foreseen = [size for size in foreseen if self._plant(size) is not None]
        asked = [*((False, size) for size in rolling), *((True, size) for size in foreseen)]
        worn = [(foresees, size_at(size, stage)) for foresees, size in asked for stage in self._later_stages(size)]
        new = {key: self._variant(*key) for key in dict.fromkeys(asked + worn) if key not in self._runs}
        named = {"_".join([variant.case, *map(repr, size)]): variant for (_, size), variant in new.items()}
        self._runs |= zip(new, self._batch.run([named], self._checkpoints).values(), strict=True)
        self.rolling |= {size: self._runs[False, size] for size in rolling}
        self.foreseen |= {size: self._runs[True, size] for size in foreseen}

    def case(self, size: Ratings, foresees: bool = False) -> Case:
        """Return that size as a case to value, with its later stages."""
        without = self._without.setdefault(foresees, Books(self._result(foresees, NOTHING), self._owner))
        case = Case(self._result(foresees, size), without, self._project(size))
        for stage in self._later_stages(size):
            case.age(stage, self._result(foresees, size_at(size, stage)))
        return case

    def figures(self, size: Ratings) -> dict[str, Any]:
        """Return that size's row of `sizes.csv`.

        Foresight is set against foresight, so that a perfect wind forecast is not counted as the store's.
        """
        foreseen = self._value(True, size)
        figures = {
            **size._asdict(),
            **self._store.other_figures(size),
            "investment_eur": foreseen.investment_eur,
            "foresight_recovered_eur_per_year": foreseen.recovered_eur_per_year,
            "foresight_arc_percent": foreseen.arc_percent,
            "foresight_npv_eur": foreseen.npv_eur,
        }
        if size in self.rolling:
            figures |= self._value(False, size)._asdict()
            figures["imbalance_mwh"] = owner_total(self.rolling[size], self._owner, "absolute_imbalance_mwh")
        return figures

    def best(self, bounds: Bounds) -> Ratings:
        """Return the size with the highest NPV in the rolling simulation."""
        return max(filter(bounds.hold, self.rolling), key=lambda size: self._value(False, size).npv_eur)

    def _value(self, foresees: bool, size: Ratings) -> Returns:
        if (foresees, size) not in self._returns:
            self._returns[foresees, size] = returns(self.case(size, foresees).project())
        return self._returns[foresees, size]

    def _result(self, foresees: bool, size: Ratings) -> Result:
        """Return that run. An owner that is left with no plant has none with foresight, and takes the rolling one."""
        return self._runs.get((foresees, size), self.rolling[NOTHING])

    def _project(self, size: Ratings) -> Project:
        settings, store = self._study.settings, self._store
        plants = {store.name: Investment.of(store.plant, settings.finance, size)}
        return Project.of(plants, settings.finance, settings.model_dump(mode="json"))

    def _later_stages(self, size: Ratings) -> list[Stage]:
        return self._project(size).stages((self._store.name,))[1:] if self._plant(size) else []

    def _variant(self, foresees: bool, size: Ratings) -> Variant:
        agent = self._study.settings.agents[self._owner]
        if foresees:
            return Variant(self._sized(self.foreseeable[0], size), self.foreseeable[1], FORESIGHT, self._owner)
        if self._plant(size) is None and agent.assets == (self._store.name,):
            return Variant(self._study, self._data, "no-storage", self._owner)
        study = self._sized(self._study, size).with_horizon_for_stores()
        data = self._batch.data(study)  # On another horizon, each size gathers its own notes.
        return Variant(study, data if data is self._data else deepcopy(data), agent.operation, self._owner)

    def _plant(self, size: Ratings) -> Storage | None:
        return None if size == NOTHING else self._store.at(size)

    def _sized(self, study: Study, size: Ratings) -> Study:
        plant = self._plant(size)
        return study.without_assets([self._store.name]) if plant is None else study.with_asset(self._store.name, plant)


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
    loaded, batch = load_study(study, changes), Batch(workers, progress)
    with naming(loaded):
        (store, owner, bounds), data = store_to_size(loaded), batch.data(loaded)
        job = {} if out is None else fingerprint("size", loaded, data)
        vet(loaded, data)
    return produce_resumably(out, resume, job, partial(_size, loaded, store, owner, bounds, batch))


def _size(
    study: Study, store: Sizing[Any], owner: str, bounds: Bounds, batch: Batch, checkpoints: Path | None
) -> Result:
    settings, trials = study.settings, _Trials(study, store, owner, batch, checkpoints)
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
    best, table = trials.best(bounds), pd.DataFrame([{"size": name} | trials.figures(sizes[name]) for name in sizes])
    table["level_range_mwh"] = table["size"].map({label: each.level_range_mwh for label, each in proposals.items()})
    is_settled = all(each in trials.rolling for _, each in neighbours(best, bounds, settings.size))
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
            *_search_notes(proposals, bounds.reached_by(best), is_settled),
            *revenue_notes(study, shown, trials.rolling[NOTHING], owner),
        ],
    }
    case = trials.case(best)
    tables = {"sizes": table} | faded_table({"best": case})
    result = Result.of(summary, tables, {"best": trials.rolling[best], "none": trials.rolling[NOTHING]})
    return valued(result, case.terms.plants, settings.finance)


def _try_neighbours(trials: _Trials, centre: Ratings, bounds: Bounds, settings: SizeSettings) -> dict[str, Ratings]:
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
