"""The simulations that value a project: its stages on the study's own dates, or its years on each forward curve."""

import math
from collections.abc import Hashable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from rollsim.curves.future import FuturePrices
from rollsim.data.dataset import Dataset
from rollsim.finance.earnings import figure_columns, year_shares
from rollsim.finance.on_curves import CurveProject, Point, health_column
from rollsim.finance.probes import DEGRADATION, SWING_PERCENT
from rollsim.finance.project import Project
from rollsim.finance.stages import Stage
from rollsim.finance.whole import stages_to_simulate, with_stages
from rollsim.studies.curve_caveats import with_curves
from rollsim.studies.moved_prices import moved_prices
from rollsim.studies.outlook import Outlook, future_market, price_history
from rollsim.studies.stage_run import FutureYear, Recipe, StageRun
from rollsim.studies.study import Study

Tables: TypeAlias = dict[str, pd.DataFrame]


class Probe(NamedTuple):
    """Labels a run that repeats another with one thing changed, for the tornado."""

    base: Hashable
    """The label of that other run."""
    stage: Stage
    years: range
    """The calendar years that it stands for."""
    factor: str
    change_percent: float
    """Of a price, or in points of the health of `asset`."""
    asset: str = ""

    def row(self, base: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
        """Return its row of `probes.csv`, from the two runs' rows of `stages.csv`."""
        columns = figure_columns(changed)
        added = (changed[columns].sum() - base.reindex(columns=columns).sum()) / year_shares(changed).sum()
        labels = {"factor": self.factor, "change_percent": float(self.change_percent), "asset": self.asset or "(all)"}
        labels |= {"from_year": self.years[0], "to_year": self.years[-1]}
        stage = changed.reindex(columns=["plants", "contracts"]).dropna(axis=1).iloc[0]
        return pd.DataFrame([{**labels, **stage, **added}])


class _Runs:
    def __init__(self, study: Study, data: Dataset, owner: str, project: Project) -> None:
        self.study, self.data, self.owner, self.project = study, data, owner, project

    def _run(self, stage: Stage, future: FutureYear | None = None, moved: FuturePrices | None = None) -> StageRun:
        batteries = {name: plant.storage_mwh for name, plant in self.project.plants.items() if plant.wear}
        return StageRun(self.study, self.data, Recipe(self.owner, self.project.fleet, stage, batteries, future, moved))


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

    def expected_days(self, with_probes: bool) -> int:
        """Return about how many days both rounds simulate."""
        probes = self.probes(None) if with_probes else ()
        return self.study.settings.day_count * (len(self.needed(None)) + len(probes))

    def needed(self, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
        """Return the runs that are needed, given the rows of `stages.csv` so far."""
        return {stage: self._run(stage) for stage in stages_to_simulate(self._project(stages))}

    def probes(self, stages: pd.DataFrame | None) -> dict[Probe, StageRun]:
        """Return the runs behind the tornado: each stage at other prices, with its battery nearest to mid-life."""
        project, found = self._project(stages), dict[Probe, StageRun]()
        years = range(project.first_year, project.first_year + math.ceil(project.lifecycles[-1].life_years))
        for stage in dict.fromkeys(stage for each in project.lifecycles for stage, _ in each.needed_spans()):
            base = stage
            if name := next((name for name in project.degrading(stage) if project.plants[name].is_storage), None):
                mean_percent = 100 * project.lifecycles[0].state_of_health(name).mean()
                step = min(100, *project.ageing[name].wear.steps(), key=lambda step: abs(step - mean_percent))
                base = stage if step == 100 else stage._replace(degraded=(name, step))
            found |= {Probe(base, stage, years, *move): self._run(base, None, it) for move, it in self._moved.items()}
        return found

    def labelled(self, label: Any, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a run's rows as `stages.csv` has them."""
        return rows

    def completed(self, summary: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
        """Return the summary and the tables of a result, with all that valuing it again will need."""
        return summary, tables

    @cached_property
    def _moved(self) -> dict[tuple[str, int], FuturePrices]:
        return moved_prices(self.study, self.data, self.study.settings.market, self.project.fleet)

    def _project(self, stages: pd.DataFrame | None) -> Project:
        return self.project if stages is None else with_stages(self.project, stages)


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

    def expected_days(self, with_probes: bool) -> int:
        points = sum(1 + len(self._points(curve, None)) for curve in self.outlook.curves)
        probes = len(self.probes(None)) if with_probes else 0
        days = [*map(self.outlook.days, self.outlook.spans)]
        return points * sum(days) + probes * days[-1]

    def needed(self, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
        labels = [
            _Label(curve, point, base_year)
            for curve in self.outlook.curves
            for point in ([self.shown.point] if stages is None else self._points(curve, stages))
            for base_year in self.outlook.spans
        ]
        return {label: self._run(label.point.stage, self._future(label)) for label in labels}

    def probes(self, stages: pd.DataFrame | None) -> dict[Probe, StageRun]:
        """Return the runs behind the tornado: one year of each stage, at other prices and with each plant more worn."""
        found, market = {}, self.study.settings.market
        for whole, years in self._middle_years(stages).items():
            future = self._future(whole)
            data = future.prices.dataset(self.data)
            own_market = future_market(market, future.prices.start, future.first_year)
            moved = moved_prices(self.study, data, own_market, self.project.fleet, self.outlook.capture_weights)
            for stage in self.project.needed_with(whole.point.stage):
                base = whole._replace(point=whole.point.in_stage(stage))
                for move, prices in moved.items():
                    prices = prices._replace(means=future.prices.means)
                    found[Probe(base, stage, years, *move)] = self._run(stage, self._future(base), prices)
                for name in self.project.degrading(stage):
                    health = dict(zip(stage.fleet, base.point.health, strict=True))
                    health[name] += (lost := -round(health[name] * SWING_PERCENT / 100, 4))
                    worn = base._replace(point=base.point._replace(health=tuple(health.values())))
                    found[Probe(base, stage, years, DEGRADATION, lost, name)] = self._run(stage, self._future(worn))
        return found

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
        tables["price_history"] = price_history(
            self.study, self.data, self.project.fleet, self.outlook.capture_weights
        )[0]
        return summary | {"curves": {"shown": self.shown.curve}}, tables

    def _middle_years(self, stages: pd.DataFrame | None) -> dict[_Label, range]:
        """Return the simulated year nearest to the middle of each stage, with the calendar years that the stage spans.

        That is on the last base year, and on the curve that is shown unless only another passes through the stage.
        """
        found: dict[Stage, tuple[_Label, range]] = {}
        for curve in dict.fromkeys([self.shown.curve, *self.outlook.curves]):
            points, zero = self._points(curve, stages), self.project.first_year - 1
            for lifecycle in CurveProject.on(self.project, curve, stages).lifecycles:
                for start, end in pairwise([0.0, *lifecycle.stages]):
                    stage, years = lifecycle.stages[end], range(math.floor(start) + 1, math.ceil(end) + 1)
                    needed, middle = self.project.needed_with(stage), (start + end + 1) / 2
                    own = [it for it in points if it.stage == stage and {*map(it.in_stage, needed)} <= {*points}]
                    label = _Label(curve, min(own, key=lambda it: abs(it.year - middle)), self.shown.base_year)
                    found.setdefault(stage, (label, range(zero + years.start, zero + years.stop)))
        return dict(found.values())

    def _points(self, curve: str, stages: pd.DataFrame | None) -> list[Point]:
        figures, own = self.outlook.figures, self.outlook.curves[curve]
        prices = figures[figures["curve"] == curve].drop(columns="curve").set_index("year")
        return CurveProject.on(self.project, curve, stages).points_to_simulate(
            prices, own.years if own.has_own_prices else ()
        )

    def _future(self, label: _Label) -> FutureYear:
        curve, (stage, year, health), base_year = label
        left = tuple((name, percent) for name, percent in zip(stage.fleet, health, strict=True) if percent != 100)
        year += self.project.first_year - 1
        return FutureYear(curve, year, self.project.first_year, left, self.outlook.prices(curve, year, base_year))
