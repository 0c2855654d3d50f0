"""The simulations that value a project: its stages on the study's own dates, or its years on each forward curve."""

from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from rollsim.curves.future import FuturePrices
from rollsim.data.dataset import Dataset
from rollsim.finance.on_curves import CurveProject, Point, health_column
from rollsim.finance.project import Project
from rollsim.finance.stages import Stage
from rollsim.finance.whole import stages_to_simulate, with_stages
from rollsim.studies.curve_caveats import with_curves
from rollsim.studies.outlook import Outlook, price_history
from rollsim.studies.stage_run import FutureYear, Recipe, StageRun
from rollsim.studies.study import Study

Tables: TypeAlias = dict[str, pd.DataFrame]


class _Runs:
    def __init__(self, study: Study, data: Dataset, owner: str, project: Project) -> None:
        self.study, self.data, self.owner, self.project = study, data, owner, project

    def run(self, stage: Stage, future: FutureYear | None = None, moved: FuturePrices | None = None) -> StageRun:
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

    def expected_days(self, probes: int) -> int:
        """Return about how many days both rounds simulate, with so many probes."""
        return self.study.settings.day_count * (len(self.needed(None)) + probes)

    def needed(self, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
        """Return the runs that are needed, given the rows of `stages.csv` so far."""
        return {stage: self.run(stage) for stage in stages_to_simulate(self.project_with(stages))}

    def labelled(self, label: Any, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a run's rows as `stages.csv` has them."""
        return rows

    def completed(self, summary: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
        """Return the summary and the tables of a result, with all that valuing it again will need."""
        return summary, tables

    def project_with(self, stages: pd.DataFrame | None) -> Project:
        """Return the project with what those rows of `stages.csv` earned."""
        return self.project if stages is None else with_stages(self.project, stages)


class Label(NamedTuple):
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
        self.as_built: list[Hashable] = [Label(curve, as_new, base_year) for base_year in self.outlook.spans]
        self.shown = Label(curve, as_new, max(self.outlook.spans))

    def expected_days(self, probes: int) -> int:
        points = sum(1 + len(self.points(curve, None)) for curve in self.outlook.curves)
        days = [*map(self.outlook.days, self.outlook.spans)]
        return points * sum(days) + probes * days[-1]

    def needed(self, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
        labels = [
            Label(curve, point, base_year)
            for curve in self.outlook.curves
            for point in ([self.shown.point] if stages is None else self.points(curve, stages))
            for base_year in self.outlook.spans
        ]
        return {label: self.run(label.point.stage, self.future(label)) for label in labels}

    def labelled(self, label: Any, rows: pd.DataFrame) -> pd.DataFrame:
        future = self.future(label)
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

    def points(self, curve: str, stages: pd.DataFrame | None) -> list[Point]:
        """Return the points of that curve that its valuation simulates."""
        figures, own = self.outlook.figures, self.outlook.curves[curve]
        prices = figures[figures["curve"] == curve].drop(columns="curve").set_index("year")
        return CurveProject.on(self.project, curve, stages).points_to_simulate(
            prices, own.years if own.has_own_prices else ()
        )

    def future(self, label: Label) -> FutureYear:
        curve, (stage, year, health), base_year = label
        left = tuple((name, percent) for name, percent in zip(stage.fleet, health, strict=True) if percent != 100)
        year += self.project.first_year - 1
        return FutureYear(curve, year, self.project.first_year, left, self.outlook.prices(curve, year, base_year))
