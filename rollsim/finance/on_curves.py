"""A project on one forward curve: which of its years are simulated, and what those between them earn."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.finance.contracted import Revenue, mean_revenue
from rollsim.finance.debt import Loan, loan_years
from rollsim.finance.earnings import cycles_column, figure_columns, output_column, year_shares
from rollsim.finance.lifecycle import Lifecycle
from rollsim.finance.project import Project
from rollsim.finance.stages import SEPARATOR, NotSimulatedError, Stage, stages_of
from rollsim.finance.statements import Life, Statements
from rollsim.markets.charges import yearly_tax_rate

_MAX_BEND = 0.0075
"""A year is simulated if a price or a state of health lies this share off the line between its simulated neighbours."""
_MAX_STEP = 0.15
"""Between two simulated years, none of them moves by more than this share."""
_MIN_SCALE = 5.0
"""Those shares are of at least this many EUR/MWh, so that a price near zero does not have every year simulated."""
_HEALTH_DECIMALS = 4


def health_column(plant: str) -> str:
    """Name the column of `stages.csv` that holds the percent of its capacity or output that a plant has left."""
    return f"{plant}{SEPARATOR}capacity_percent"


class Point(NamedTuple):
    """One state of a project on a curve that can be simulated."""

    stage: Stage
    year: int
    """The year of operation, from 1."""
    health: tuple[float, ...]
    """The percent of its capacity or its output that each plant of the stage has left."""

    def in_stage(self, stage: Stage) -> "Point":
        """Return the same year with only the plants of that stage."""
        return Point(stage, self.year, tuple(self.health[self.stage.fleet.index(name)] for name in stage.fleet))


@dataclass(frozen=True)
class CurveProject(Project):
    """Values a project on one curve, as the mean over the base years of what each would bring."""

    curve: str = ""
    base_years: tuple[int, ...] = ()
    earned: Mapping[Point, Mapping[int, Floats]] = field(default_factory=dict)
    """The `figures` of each point that was simulated, by base year."""
    repaid_within: Mapping[str, float] | None = None
    """The shortest life of each new plant on any curve. No loan outlasts it."""
    loan: Loan | None = None
    """The schedule that another curve has sized."""

    @classmethod
    def on(cls, terms: Project, curve: str, stages: pd.DataFrame | None = None) -> Self:
        """Return the project on that curve, with what those rows of `stages.csv` hold of it.

        A battery's cycles, and so its degradation, are those of the curve's first year with every plant new.
        """
        project = cls(**{each.name: getattr(terms, each.name) for each in fields(terms)}, curve=curve)
        if stages is None:
            return project
        rows = stages[stages["curve"] == curve].rename(columns={"plants": "stores"})
        columns, shares = figure_columns(rows), year_shares(rows.assign(year=rows["base_year"])).to_numpy()
        earned: dict[Point, dict[int, Floats]] = {}
        cycles: dict[str, list[float]] = {}
        for stage, row, share in zip(stages_of(rows), rows.to_dict("records"), shares, strict=True):
            health = tuple(row[health_column(name)] for name in stage.fleet)
            point = Point(stage, row["year"] - terms.first_year + 1, health)
            earned.setdefault(point, {})[row["base_year"]] = np.array([row[each] for each in columns]) / share
            if point == project.as_new:
                for name in stage.fleet:
                    cycles.setdefault(name, []).append(row.get(cycles_column(name), 0.0) / share)
        first = {point.stage: earned[point] for point in sorted(earned, key=lambda it: (-it.year, -sum(it.health)))}
        return replace(
            project,
            base_years=tuple(dict.fromkeys(rows["base_year"].tolist())),
            earned=earned,
            simulated={
                stage: dict(zip(columns, np.mean([*years.values()], axis=0).tolist(), strict=True))
                for stage, years in first.items()
            },
            cycles_per_year={name: float(np.mean(each)) for name, each in cycles.items()},
        )

    @property
    def as_new(self) -> Point:
        """The first year with every plant new, whose run shows how much the batteries cycle."""
        return Point(self.first_stage, 1, (100.0,) * len(self.fleet))

    @property
    def loan_years(self) -> float:
        return loan_years(self.finance, max(self.repaid_within.values())) if self.repaid_within else super().loan_years

    @cached_property
    def in_each_base_year(self) -> dict[int, Lifecycle]:
        """Return, for each base year, the lifecycle in which every year has its weather and its pattern of prices."""
        assert isinstance(self.lifecycle, _MeanLifecycle)
        return self.lifecycle.by_base_year

    def statements(self) -> Statements:
        return self._statements

    def with_revenue(self, revenue: Revenue) -> Statements:
        """Return its accounts, if it earned that revenue over the same life and under the same loan."""
        return self.lifecycle.with_revenue(revenue, self.repaid_within, self.loan)

    def output_eur(self, base_year: int) -> Floats:
        """Return what the output of the new wind and solar plants fetches in each year. A yield scales this."""
        lifecycle = self.in_each_base_year[base_year]
        return lifecycle.path("energy") * sum(lifecycle.over_life(output_column(name)) for name in self.new_plants)

    def points_to_simulate(self, prices: pd.DataFrame, always: Collection[int] = ()) -> list[Point]:
        """Return enough points to interpolate the rest, for the project and for the same without its storage.

        `prices` has the curve's figures by calendar year, and `always` names further calendar years to simulate.
        """
        stretches: dict[object, dict[int, Point]] = {}
        for project in filter(None, (self, self.without_storage())):
            for stage, time in (span for lifecycle in project.lifecycles for span in lifecycle.needed_spans()):
                point = self._point_at(stage, time)
                stretches.setdefault(self._stretch_of(stage, time), {})[point.year] = point
        points = [point for stretch in stretches.values() for point in stretch.values()]
        health: dict[int, dict[str, float]] = {}
        for point in points:
            health.setdefault(point.year, {}).update(zip(point.stage.fleet, point.health, strict=True))
        prices = prices.set_axis(prices.index - self.first_year + 1)
        course = pd.DataFrame.from_dict(health, orient="index").sort_index().add_suffix(SEPARATOR).join(prices)
        ends = {end(stretch) for stretch in stretches.values() for end in (min, max)}
        events = sorted({*ends, *self._changes(), *(year - self.first_year + 1 for year in always)} & {*health})
        years = {*events, *(year for first, last in pairwise(events) for year in _between(course.loc[first:last]))}
        return sorted((point for point in points if point.year in years), key=lambda point: point.year)

    def needed_points(self) -> list[Point]:
        """Return the point of every span that any of its lifecycles needs."""
        spans = (span for lifecycle in self.lifecycles for span in lifecycle.needed_spans())
        return list(dict.fromkeys(self._point_at(stage, time) for stage, time in spans))

    def rates(self, stage: Stage, times: Floats) -> Floats:
        """Return the figures of a year of that stage at each of those times: as simulated, or straight between two."""
        return np.array([self._rate(stage, time) for time in times.tolist()]).reshape(len(times), len(self.figures))

    def lifecycle_of(self, lives: Mapping[str, Life]) -> Lifecycle:
        return _MeanLifecycle(self, lives)

    @cached_property
    def _statements(self) -> Statements:
        return self.with_revenue(self.lifecycle.revenue)

    def _rate(self, stage: Stage, time: float) -> Floats:
        if not stage.fleet:
            return np.zeros(len(self.figures))
        if (point := self._point_at(stage, time)) in self.earned:
            return self._mean(point)
        known = self._whole_years.get(self._stretch_of(stage, time), [])
        earlier, later = ([each for each in known if sign * (each.year - point.year) > 0] for sign in (-1, 1))
        if not (earlier and later):
            raise NotSimulatedError(
                f"this result has no simulation of {self.first_year + point.year - 1} on the curve {self.curve} "
                f"{str(stage).replace('With', 'with', 1)}, as they would then be."
            )
        share = (point.year - earlier[-1].year) / (later[0].year - earlier[-1].year)
        return (1 - share) * self._mean(earlier[-1]) + share * self._mean(later[0])

    def _mean(self, point: Point) -> Floats:
        return np.asarray(np.mean([self.earned[point][year] for year in self.base_years], axis=0))

    @cached_property
    def _whole_years(self) -> dict[object, list[Point]]:
        """The simulated points that lie on this project's way through its life, in order and by stretch."""
        found: dict[object, list[Point]] = {}
        for point in sorted(self.earned, key=lambda point: point.year):
            if {*point.stage.fleet} <= {*self.fleet} and point == self._point_at(point.stage, point.year - 0.5):
                found.setdefault(self._stretch_of(point.stage, point.year - 0.5), []).append(point)
        return found

    def _point_at(self, stage: Stage, time: float) -> Point:
        """Return the point that stands for that time. A plant has its mean health over that year's use of its cells."""
        health = dict.fromkeys(stage.fleet, 100.0)
        for name in self.degrading(stage):
            middle = np.mean(self._on_same_cells(name, time), keepdims=True)
            health[name] = round(100 * self.ageing[name].share_left(middle).item(), _HEALTH_DECIMALS)
        return Point(stage, math.floor(time) + 1, tuple(health.values()))

    def _stretch_of(self, stage: Stage, time: float) -> object:
        """Return what all the years that can be interpolated together share: a stage, and each battery's set of cells.

        A year in which a set of cells ends or begins shares that with no other.
        """
        names = self.degrading(stage)
        is_whole = all(end - start > 1 - 1e-9 for start, end in (self._on_same_cells(name, time) for name in names))
        sets = tuple(time // self.ageing[name].service_years for name in names)
        return stage, sets, None if is_whole else math.floor(time)

    def _on_same_cells(self, name: str, time: float) -> tuple[float, float]:
        """Return the part of that time's year in which a plant has the cells that it has then."""
        service, start = self.ageing[name].service_years, math.floor(time)
        fitted = time - time % service
        return max(start, fitted), min(start + 1, fitted + service)

    def _changes(self) -> Iterator[int]:
        """Yield the years on either side of the end of a plant or a contract, and of a change in the generation tax."""
        ends: list[float] = [life.years for lifecycle in self.lifecycles for life in lifecycle.lives.values()]
        if self.has_dated_tax:
            rates = [yearly_tax_rate(self.first_year + each) for each in range(math.ceil(max(ends)))]
            ends += (np.flatnonzero(np.abs(np.diff(rates)) > 1e-9) + 1).tolist()
        ends += [contract.years for contract in self.contracts.values() if contract.years]
        yield from (year for end in ends for year in (math.ceil(end), math.floor(end) + 1))


class _MeanLifecycle(Lifecycle):
    """A lifecycle whose revenue is the mean over the base years. A floor is so set against each of them."""

    project: CurveProject

    @cached_property
    def by_base_year(self) -> dict[int, Lifecycle]:
        project = self.project
        return {year: Lifecycle(replace(project, base_years=(year,)), self.lives) for year in project.base_years}

    @cached_property
    def revenue(self) -> Revenue:
        return mean_revenue([each.revenue for each in self.by_base_year.values()])


def _between(course: pd.DataFrame) -> Iterator[int]:
    """Yield the years to simulate between the first and the last of those rows, so that the rest run straight."""
    if len(course) < 3:
        return
    values = course.dropna(axis=1).to_numpy(float)
    scale = np.maximum(np.abs(values), _MIN_SCALE)
    bend = (np.abs(values - np.linspace(values[0], values[-1], len(values))) / scale).max(axis=1)
    if bend.max() > _MAX_BEND:
        at = int(bend.argmax())
    elif (np.abs(values[-1] - values[0]) / scale.max(axis=0)).max() > _MAX_STEP:
        at = len(values) // 2
    else:
        return
    yield from (int(course.index[at]), *_between(course.iloc[: at + 1]), *_between(course.iloc[at:]))


def with_one_loan(projects: Mapping[str, CurveProject], debt_curve: str | None) -> tuple[str, dict[str, CurveProject]]:
    """Return the curve that sizes the debt, and the projects of all the curves with that curve's schedule.

    By default that is the curve with the least debt, and among equals the one with the least cash to service it.
    """
    plants = next(iter(projects.values())).new_plants
    lives = {name: min(each.lifecycle.lives[name].years for each in projects.values()) for name in plants}
    own = {curve: replace(project, repaid_within=lives) for curve, project in projects.items()}

    def capacity(curve: str) -> tuple[float, float]:
        rows = own[curve].statements()
        return round(rows.loan.drawn_eur.sum()), rows.cfads_eur[rows.service_eur > 0].sum()

    sized_on = debt_curve or min(own, key=capacity)
    loan = own[sized_on].statements().loan
    return sized_on, {curve: replace(project, loan=loan) for curve, project in own.items()}
