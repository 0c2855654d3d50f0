"""The studies that stand for a project's later years, when its batteries have degraded or some stores have ended."""

from collections.abc import Iterable
from typing import NamedTuple

from rollsim.assets.investment import fade_steps, faded
from rollsim.finance.lifecycle import keys_of
from rollsim.finance.project import Fleet, Project
from rollsim.finance.valuation import Case
from rollsim.results.stored import ResultData
from rollsim.studies.appraisal import investments
from rollsim.studies.cases import stores_of
from rollsim.studies.study import Study


class Stage(NamedTuple):
    """The study with only some stores in service, and perhaps with one of their batteries degraded."""

    study: Study
    fleet: Fleet
    degraded: tuple[str, float] | None
    """That battery's name, and the percent of its capacity that is left."""
    folder: str
    """The name of its checkpoints, which stays the same whatever other stages there are."""

    @property
    def in_words(self) -> str:
        worn = f", and assets.{self.degraded[0]} at {self.degraded[1]:g}% of its capacity" if self.degraded else ""
        return f"With {keys_of(self.fleet)} in service{worn}"


def degraded(study: Study, owner: str) -> list[Stage]:
    """Return the stages in which all the stores are in service, and a battery is no longer new."""
    project = _project(study, owner)
    return _stages(study, owner, project, project.fleet)[1:]


def after_ends(study: Study, owner: str, runs: Iterable[tuple[ResultData, ResultData]]) -> list[Stage]:
    """Return the stages in which some stores have ended.

    `runs` holds each case as built, with its like without storage. Their cycles decide which battery wears out first.
    """
    project = _project(study, owner)
    if len(project.fleet) == 1:
        return []
    fleets = {fleet for case, without in runs for fleet in Case(case, without, owner, project, []).fleets()}
    return [stage for fleet in sorted(fleets - {project.fleet}) for stage in _stages(study, owner, project, fleet)]


def _project(study: Study, owner: str) -> Project:
    return Project.of(investments(study, owner), study.settings.finance, study.settings.model_dump(mode="json"))


def _stages(study: Study, owner: str, project: Project, fleet: Fleet) -> list[Stage]:
    """Return those stores when new, and then with each battery in turn at each step of its degradation."""
    ended = [name for name in project.fleet if name not in fleet]
    prefix = "".join(f"without-{project.fleet.index(name)}-" for name in ended)
    new, plants = study.without_assets(ended), stores_of(study, owner)
    stages = [Stage(new, fleet, None, f"{prefix}new")]
    for name in fleet:
        for number, percent in enumerate(fade_steps(plants[name])):
            folder = f"{prefix}store-{project.fleet.index(name)}-step-{number}"
            stages.append(Stage(new.with_asset(name, faded(plants[name], percent)), fleet, (name, percent), folder))
    return stages
