"""The simulations that value a project: its stages on the study's own dates, or its years on each forward curve."""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import joblib
import numpy as np
import pandas as pd

from rollsim.assets.roles import Renewable, with_role
from rollsim.curves.future import FuturePrices
from rollsim.data.dataset import Dataset
from rollsim.finance.contracted import real_share
from rollsim.finance.earnings import Books, cycles, cycles_column, earnings, output_column
from rollsim.finance.investment import VALUATION_KEYS
from rollsim.finance.on_curves import CurveProject, Point, health_column
from rollsim.finance.project import Project
from rollsim.finance.stages import Fleet, Stage
from rollsim.finance.whole import stages_to_simulate, with_stages
from rollsim.markets.charges import yearly_tax_rate
from rollsim.markets.contracts import Ppa, of_kind
from rollsim.reporting.result import Result
from rollsim.results.comparison import period_hours
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import empty_stores, stage_study
from rollsim.studies.cluster import Outcome
from rollsim.studies.curve_caveats import with_curves
from rollsim.studies.outlook import Outlook, future_market
from rollsim.studies.study import Study

Tables: TypeAlias = dict[str, pd.DataFrame]

_RESHAPED = "The prices are those of a year on a forward curve, and not the real ones of these dates."


class _FutureYear(NamedTuple):
    """What sets one year of one curve apart from its base year."""

    curve: str
    year: int
    """The calendar year."""
    first_year: int
    percents_left: tuple[tuple[str, float], ...]
    """The state of health of each plant that is not new."""
    prices: FuturePrices

    def applied(self, study: Study) -> Study:
        """Return the study on the base year's dates, with this year's real strikes and generation tax."""
        settings, contracts = study.settings, dict(study.settings.contracts)
        for name, ppa in of_kind(contracts, Ppa).items():
            share = real_share(ppa, np.array([self.year - self.first_year + 1]), settings.finance).item()
            contracts[name] = ppa.model_copy(update={"price_eur_per_mwh": ppa.price_eur_per_mwh * share})
        market = future_market(settings.market, self.prices.start, self.first_year)
        if market.charges.generation_tax == "es":
            charges = market.charges.model_copy(update={"generation_tax": yearly_tax_rate(self.year)})
            market = market.model_copy(update={"charges": charges})
        start, end = self.prices.start, self.prices.end
        return study.with_settings(start=start, end=end, market=market, contracts=contracts, curves=None)


class _Recipe(NamedTuple):
    """Makes one simulation of a project from its study, here or on a cluster's worker."""

    owner: str
    fleet: Fleet
    stage: Stage
    batteries: Mapping[str, float]
    """The MWh of each one when it is new."""
    future: _FutureYear | None = None

    def variant(self, study: Study, data: Dataset, keeps_tables: bool) -> Variant:
        future, name = self.future, str(self.stage)
        study = stage_study(study, self.fleet, self.stage, future.percents_left if future else ())
        study = study.without_assets(empty_stores(study, self.owner, beside_any_plant=True))
        if future:
            study = future.applied(study)
            name = f"{name}, in {future.year} of the curve {future.curve} on {future.prices.start.year}"
        digest = partial(_digest, self.owner, self.stage, self.batteries, study if future else None, keeps_tables)
        return Variant(study, data, name, digest=digest, prepare=future.prices.dataset if future else None)

    def simulate(self, keeps_tables: bool, study: Study) -> Outcome:
        variant = self.variant(study, study.read_data(), keeps_tables)
        return {"result": Batch(1, None).run([{"": variant}], None)[""]}


class StageRun(NamedTuple):
    """One simulation of a project's study. Unless it `keeps_tables`, its result has only its rows of `stages.csv`."""

    study: Study
    data: Dataset
    recipe: _Recipe
    keeps_tables: bool = False

    def variant(self) -> Variant:
        return self.recipe.variant(self.study, self.data, self.keeps_tables)

    def task(self) -> Callable[[Study], Outcome]:
        """Return what a cluster's worker is to do with the study. It holds neither that nor its data."""
        return partial(self.recipe.simulate, self.keeps_tables)

    def key(self) -> str:
        """Name it by all that its simulation depends on, which no financial term is part of."""
        study, future = self.variant().study, self.recipe.future
        left_out = {"assets": {"__all__": set(VALUATION_KEYS)}} | dict.fromkeys(("name", "finance", "contracts"), True)
        ppas = of_kind(study.settings.contracts, Ppa)
        terms = {name: ppa.model_dump(exclude={"years", "indexed"}) for name, ppa in ppas.items()}
        prices = future and (joblib.hash(future.prices.columns), future.prices.means)
        content = self.recipe.stage, study.output_left, study.settings.model_dump(exclude=left_out), terms, prices
        return hashlib.sha256(repr(content).encode()).hexdigest()[:20] + ("-whole" if self.keeps_tables else "")


class _Runs:
    def __init__(self, study: Study, data: Dataset, owner: str, project: Project) -> None:
        self.study, self.data, self.owner, self.project = study, data, owner, project

    def _run(self, stage: Stage, future: _FutureYear | None = None) -> StageRun:
        batteries = {name: plant.storage_mwh for name, plant in self.project.plants.items() if plant.wear}
        return StageRun(self.study, self.data, _Recipe(self.owner, self.project.fleet, stage, batteries, future))


class HistoryRuns(_Runs):
    """The runs of a project whose every year repeats the study's dates. Each is labelled by its stage."""

    @property
    def shown(self) -> Hashable:
        """The label of the run that the result keeps whole."""
        return self.project.first_stage

    @property
    def as_built(self) -> list[Hashable]:
        """The labels of the runs whose notes the result repeats."""
        return [self.shown]

    def expected_days(self) -> int:
        """Return about how many days both rounds simulate, if the first does not show that. Here it does."""
        return 0

    def needed(self, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
        """Return the runs that are needed, given the rows of `stages.csv` so far. The longest come first."""
        project = self.project if stages is None else with_stages(self.project, stages)
        return {stage: self._run(stage) for stage in stages_to_simulate(project)}

    def labelled(self, label: Any, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a run's rows as `stages.csv` has them."""
        return rows

    def completed(self, summary: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
        """Return the summary and the tables of a result, with all that valuing it again will need."""
        return summary, tables


class _Label(NamedTuple):
    curve: str
    point: Point
    base_year: int


class CurveRuns(_Runs):
    """The runs of a project on forward curves: some years of each curve, on each base year. See `HistoryRuns`."""

    def __init__(self, study: Study, data: Dataset, owner: str, project: Project) -> None:
        super().__init__(study, data, owner, project)
        life = round(max(map(project.planned_years, project.new_plants)))
        self.outlook = Outlook(study, data, owner, range(project.first_year, project.first_year + life))
        curve = self.outlook.middle_curve()
        as_new = CurveProject.on(project, curve).as_new
        self.as_built: list[Hashable] = [_Label(curve, as_new, base_year) for base_year in self.outlook.spans]
        self.shown = _Label(curve, as_new, max(self.outlook.spans))

    def expected_days(self) -> int:
        points = sum(1 + len(self._points(curve, None)) for curve in self.outlook.curves)
        return points * sum(map(self.outlook.days, self.outlook.spans))

    def needed(self, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
        labels = [
            _Label(curve, point, base_year)
            for curve in self.outlook.curves
            for point in ([self.shown.point] if stages is None else self._points(curve, stages))
            for base_year in self.outlook.spans
        ]
        labels.sort(key=lambda label: -len(label.point.stage.fleet))
        return {label: self._run(label.point.stage, self._future(label)) for label in labels}

    def labelled(self, label: Any, rows: pd.DataFrame) -> pd.DataFrame:
        future = self._future(label)
        health = dict.fromkeys(self.project.fleet, 100.0) | dict(future.percents_left)
        head = pd.DataFrame({"curve": future.curve, "year": future.year, "base_year": rows["year"]})
        rows = head.join(rows.drop(columns=["year", "asset", "capacity_percent"]))
        return rows.assign(
            **{health_column(name): percent for name, percent in health.items()}, **future.prices.figures
        )

    def completed(self, summary: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
        summary, tables = with_curves(self.outlook, summary, tables)
        stages, places = tables["stages"], {name: place for place, name in enumerate(self.outlook.curves)}
        order = stages.assign(curve=stages["curve"].map(places)).sort_values(["curve", "year", "base_year"]).index
        tables["stages"] = stages.loc[order].reset_index(drop=True)
        return summary | {"curves": {"shown": self.shown.curve}}, tables

    def _points(self, curve: str, stages: pd.DataFrame | None) -> list[Point]:
        figures, own = self.outlook.figures, self.outlook.curves[curve]
        prices = figures[figures["curve"] == curve].drop(columns="curve").set_index("year")
        return CurveProject.on(self.project, curve, stages).points_to_simulate(
            prices, own.years if own.has_own_prices else ()
        )

    def _future(self, label: _Label) -> _FutureYear:
        curve, (stage, year, health), base_year = label
        left = tuple((name, percent) for name, percent in zip(stage.fleet, health, strict=True) if percent != 100)
        year += self.project.first_year - 1
        return _FutureYear(curve, year, self.project.first_year, left, self.outlook.prices(curve, year, base_year))


def _digest(
    owner: str, stage: Stage, batteries: Mapping[str, float], future: Study | None, keeps_tables: bool, run: Result
) -> Result:
    """Return a stage's run with its rows of `stages.csv`, and perhaps no other table.

    `batteries` has their MWh. `future` is the run's own study, if it is of a year on a curve.
    """
    rows = earnings(Books(run, owner), None, stage).rename(columns={"stores": "plants"})
    for name in (name for name in stage.fleet if name in batteries):
        rows[cycles_column(name)] = rows["year"].map(cycles(run, name, batteries[name]))
    summary = run.summary
    if future:
        rows = rows.assign(**_output_eur(future, stage, run))
        summary = summary | {"caveats": [_RESHAPED, *summary["caveats"]]}
    return Result.of(summary, (run.tables if keeps_tables else {}) | {"stages": rows})


def _output_eur(study: Study, stage: Stage, run: Result) -> dict[str, float]:
    """Return what each farm's output fetched at the day-ahead price, net of its costs and with its PPAs' premium."""
    settings, price, found = study.settings, run.prices["day_ahead"].to_numpy(), {}
    charges, ppas = settings.market.charges, of_kind(settings.contracts, Ppa).values()
    for name, farm in with_role(settings.assets, Renewable).items():
        if name in stage.fleet:
            kept = charges.price_kept(farm, price, float(charges.generation_tax))
            kept = kept + sum(ppa.share * ppa.swap.at(price) for ppa in ppas if name in ppa.assets)
            own = run.assets[run.assets["asset"] == name]
            eur = kept @ own["generation_mw"].to_numpy() * period_hours(run) - own["operating_cost_eur"].sum()
            found[output_column(name)] = float(eur)
    return found
