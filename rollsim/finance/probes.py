"""Estimates a project at other prices, another rate of degradation or a later start, from a few further simulations.

A probe repeats one run of a stage with one thing changed. `probes.csv` holds what that adds to each figure of a year.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.finance.earnings import cycles_column
from rollsim.finance.on_curves import CurveProject, Point
from rollsim.finance.project import Project
from rollsim.finance.stages import NotSimulatedError, Stage, as_row, stages_of

SPREAD, CAPTURE, DEGRADATION = "spread", "capture price", "degradation"
SWING_PERCENT = 10
"""How far a project's tornado moves a price or a cost, each way."""

AnyProject = TypeVar("AnyProject", bound=Project)


class Probes:
    """Applies the rows of `probes.csv` to a project. It raises `NotSimulatedError` where they do not reach."""

    def __init__(self, table: pd.DataFrame) -> None:
        stages = stages_of(table.drop(columns="asset").rename(columns={"plants": "stores"}))
        self._rows = list(zip(stages, table.to_dict("records"), strict=True))

    def at_prices(self, project: AnyProject, factor: str, percent: float) -> AnyProject:
        """Return the project with the spread or the capture price so many percent higher in every year.

        Its batteries cycle, and so age, as they did at those prices in the first stage.
        """
        cycles = dict(project.cycles_per_year)
        for stage, row in self._rows:
            if (stage, row["factor"], row["change_percent"]) == (project.first_stage, factor, percent):
                cycles = {
                    name: max(0, it + row.get(cycles_column(name), 0)) for name, it in project.cycles_per_year.items()
                }
        moved = self._with_added(project, factor, percent)
        return self.estimated(moved, replace(moved, cycles_per_year=cycles))

    def estimated(self, known: Project, changed: AnyProject) -> AnyProject:
        """Return a project that ages at another rate or starts in another year, with the revenue that would follow."""
        if not (isinstance(known, CurveProject) and isinstance(changed, CurveProject)):
            return replace(changed, simulated={**known.simulated, **_worn_out(known)})
        if (changed.ageing, changed.first_year) == (known.ageing, known.first_year):
            return changed
        points: dict[Stage, list[Point]] = {}
        for point in changed.needed_points():
            points.setdefault(point.stage, []).append(point)
        later, earned = changed.first_year - known.first_year, dict[Point, Mapping[int, Floats]]()
        for stage, wanted in points.items():
            if not (own := sorted((it for it in known.earned if it.stage == stage), key=lambda it: it.year)):
                raise NotSimulatedError(f"this result has no simulation {str(stage).lower()}.")
            slopes = np.array([self._slope(known, stage, name) for name in stage.fleet])
            years, by_base = [it.year for it in own], dict[int, Floats]()
            for base in known.base_years:
                worn_out = np.array([known.earned[it][base] - it.health @ slopes for it in own])
                rows = np.transpose([np.interp([it.year + later for it in wanted], years, each) for each in worn_out.T])
                by_base[base] = rows + np.array([it.health for it in wanted]) @ slopes
            earned |= {it: {base: rows[place] for base, rows in by_base.items()} for place, it in enumerate(wanted)}
        return replace(changed, earned=earned)

    def _with_added(self, project: AnyProject, factor: str, percent: float) -> AnyProject:
        """Return the project with what those probes add in each of its simulated years."""
        rows: dict[Stage, list[tuple[range, Floats]]] = {}
        for stage, row in self._rows:
            if (row["factor"], row["change_percent"]) == (factor, percent):
                years = range(row["from_year"], row["to_year"] + 1)
                rows.setdefault(stage, []).append((years, as_row(row, project.figures)))

        def added(stage: Stage, year: int) -> Floats:
            own = rows[stage._replace(degraded=None)]
            return next((each for years, each in own if year in years), own[-1][1])

        simulated = {
            stage: dict(
                zip(project.figures, as_row(year, project.figures) + added(stage, project.first_year), strict=True)
            )
            for stage, year in project.simulated.items()
            if stage._replace(degraded=None) in rows
        }
        if not simulated:
            raise NotSimulatedError(f"this result has no simulation at another {factor}.")
        if not isinstance(project, CurveProject):
            return replace(project, simulated=simulated)
        earned = {
            point: {
                base: row + added(point.stage, project.first_year - 1 + point.year) for base, row in by_base.items()
            }
            for point, by_base in project.earned.items()
            if point.stage in rows
        }
        return replace(project, simulated=simulated, earned=earned)

    def _slope(self, project: Project, stage: Stage, name: str) -> Floats:
        """Return what one more point of that plant's health adds to each figure of a year of that stage."""
        if name not in project.degrading(stage):
            return np.zeros(len(project.figures))
        rows = [row for each, row in self._rows if (each, row["factor"], row["asset"]) == (stage, DEGRADATION, name)]
        if not rows:
            raise NotSimulatedError(f"this result has no simulation of assets.{name} at another state of health.")
        slopes = [as_row(row, project.figures) / row["change_percent"] for row in rows]
        return np.asarray(np.mean(slopes, axis=0))


def _worn_out(project: Project) -> dict[Stage, dict[str, float]]:
    """Return each degrading stage with nothing left of its plant, on the line through its lowest simulated step."""
    found = {}
    for stage in sorted((each for each in project.simulated if each.degraded), key=lambda it: it.degraded or ())[::-1]:
        assert stage.degraded
        new, worn = (
            as_row(project.simulated[each], project.figures) for each in (stage._replace(degraded=None), stage)
        )
        (name, percent), figures = stage.degraded, project.figures
        row = new + (worn - new) * 100 / (100 - percent)
        found[stage._replace(degraded=(name, 0.0))] = dict(zip(figures, row.tolist(), strict=True))
    return found
