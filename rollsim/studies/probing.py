"""Chooses the further simulations behind a project's tornado. `rollsim.finance.probes` applies what they add."""

import math
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from rollsim.finance.earnings import cycles_column, figure_columns, year_shares
from rollsim.finance.on_curves import CurveProject, Point
from rollsim.finance.probes import DEGRADATION, SWING_PERCENT
from rollsim.finance.sensitivity import at_other_rates
from rollsim.finance.stages import Stage
from rollsim.studies.moved_prices import moved_prices
from rollsim.studies.outlook import future_market
from rollsim.studies.project_runs import CurveRuns, HistoryRuns, Label
from rollsim.studies.stage_run import StageRun


class Further(NamedTuple):
    """Labels the run of a stage that the project passes through only at an end of its tornado."""

    label: Hashable


class Probe(NamedTuple):
    """Labels a run that repeats another with one thing changed, for the tornado."""

    base: Hashable
    """The label of that other run."""
    stage: Stage
    years: range
    """The calendar years that it stands for."""
    factor: str
    change_percent: float
    """How far the probe moves its factor: in percent of a price, or in points of the health of `asset`."""
    asset: str = ""

    def row(self, base: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
        """Return its row of `probes.csv`, from the two runs' rows of `stages.csv`."""
        cycles = [column for column in map(cycles_column, self.stage.fleet) if column in changed]
        columns = [*figure_columns(changed), *cycles]
        added = (changed[columns].sum() - base.reindex(columns=columns).sum()) / year_shares(changed).sum()
        labels = {"factor": self.factor, "change_percent": float(self.change_percent), "asset": self.asset or "(all)"}
        labels |= {"from_year": self.years[0], "to_year": self.years[-1]}
        stage = changed.reindex(columns=["plants", "contracts"]).dropna(axis=1).iloc[0]
        return pd.DataFrame([{**labels, **stage, **added}])


def probes(runs: HistoryRuns | CurveRuns, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
    """Return the runs behind the tornado, given the rows of `stages.csv` so far."""
    return _on_curves(runs, stages) if isinstance(runs, CurveRuns) else _on_history(runs, stages)


def _on_history(runs: HistoryRuns, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
    """Return the runs of each stage at other prices, with its battery nearest to mid-life."""
    project, found, known = runs.project_with(stages), dict[Hashable, StageRun](), runs.needed(stages)
    moved = moved_prices(runs.study, runs.data, runs.study.settings.market, project.fleet)
    years = range(project.first_year, project.first_year + math.ceil(project.lifecycles[-1].life_years))
    lifecycles = [each for variant in (project, *at_other_rates(project)) for each in variant.lifecycles]
    for stage in dict.fromkeys(stage for each in lifecycles for stage, _ in each.needed_spans()):
        found |= {Further(each): runs.run(each) for each in project.with_degraded(stage) if each not in known}
        base = stage
        if name := next((name for name in project.degrading(stage) if project.plants[name].is_storage), None):
            mean_percent = 100 * project.lifecycles[0].state_of_health(name).mean()
            step = min(100, *project.ageing[name].wear.steps(), key=lambda step: abs(step - mean_percent))
            base = stage if step == 100 else stage._replace(degraded=(name, step))
        label = base if base in known else Further(base)
        found |= {Probe(label, stage, years, *move): runs.run(base, None, it) for move, it in moved.items()}
    return found


def _on_curves(runs: CurveRuns, stages: pd.DataFrame | None) -> dict[Hashable, StageRun]:
    """Return the runs of one year of each stage, at other prices and with each plant more worn.

    That is on the last base year, and on the curve that is shown unless only another passes through the stage.
    """
    found: dict[Hashable, StageRun] = {}
    probed: set[Stage] = set()
    for curve in dict.fromkeys([runs.shown.curve, *runs.outlook.curves]):
        known = runs.points(curve, stages)
        for whole, years in _middle_years(runs, curve, stages, known).items():
            points = [whole.in_stage(stage) for stage in runs.project.needed_with(whole.stage)]
            further = [Label(curve, it, year) for it in points if it not in known for year in runs.outlook.spans]
            found |= {Further(label): runs.run(label.point.stage, runs.future(label)) for label in further}
            if whole.stage not in probed:
                found |= _probes_of(runs, [Label(curve, it, runs.shown.base_year) for it in points], further, years)
            probed.add(whole.stage)
    return found


def _middle_years(runs: CurveRuns, curve: str, stages: pd.DataFrame | None, known: list[Point]) -> dict[Point, range]:
    """Return a year near the middle of each stage that a curve can pass through, with the stage's calendar years.

    It is one of the `known` points wherever those hold that stage.
    """
    found: dict[Stage, tuple[Point, range]] = {}
    project, zero = CurveProject.on(runs.project, curve, stages), runs.project.first_year - 1
    for variant in (project, *at_other_rates(project)):
        for lifecycle in variant.lifecycles:
            for start, end in pairwise([0.0, *lifecycle.stages]):
                if (stage := lifecycle.stages[end]) not in found:
                    own = _whole(runs, stage, known) or _whole(runs, stage, variant.needed_points())
                    middle = min(own, key=lambda point: abs(point.year - (start + end + 1) / 2))
                    found[stage] = middle, range(zero + math.floor(start) + 1, zero + math.ceil(end) + 1)
    return dict(found.values())


def _whole(runs: CurveRuns, stage: Stage, points: list[Point]) -> list[Point]:
    """Return that stage's points among those, where all that it is set against is among them too."""
    needed = runs.project.needed_with(stage)
    return [each for each in points if each.stage == stage and {*map(each.in_stage, needed)} <= {*points}]


def _probes_of(runs: CurveRuns, bases: list[Label], further: list[Label], years: range) -> dict[Hashable, StageRun]:
    """Return the probes of those runs of one year. `further` has those of them that only the tornado needs."""
    found, future = dict[Hashable, StageRun](), runs.future(bases[0])
    market = future_market(runs.study.settings.market, future.prices.start, future.first_year)
    data, held = future.prices.dataset(runs.data), runs.outlook.capture_weights
    moved = moved_prices(runs.study, data, market, runs.project.fleet, held)
    for base in bases:
        label, stage = Further(base) if base in further else base, base.point.stage
        for move, prices in moved.items():
            run = runs.run(stage, runs.future(base), prices._replace(means=future.prices.means))
            found[Probe(label, stage, years, *move)] = run
        for name in runs.project.degrading(stage):
            health = dict(zip(stage.fleet, base.point.health, strict=True))
            health[name] += (lost := -round(health[name] * SWING_PERCENT / 100, 4))
            worn = base._replace(point=base.point._replace(health=tuple(health.values())))
            found[Probe(label, stage, years, DEGRADATION, lost, name)] = runs.run(stage, runs.future(worn))
    return found
