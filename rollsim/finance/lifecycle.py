"""When each store of a project is repowered and when it ends, and what the stores in service earn meanwhile.

Time runs in years from the start of operation, so year 1 lasts from 0 to 1. A life may end within a year.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.finance.project import Fleet, Project, Year


class Life(NamedTuple):
    """How long one store serves, and the times at which it gets new cells."""

    years: float
    repowerings: tuple[float, ...] = ()


class Lifecycle:
    """One way for a project to age: a `Life` for each of its stores.

    The years are cut into spans at every repowering and every end. A span has the state of health of its middle.
    """

    def __init__(self, project: Project, lives: Mapping[str, Life]) -> None:
        self.project, self.lives = project, lives
        self.life_years = max(life.years for life in lives.values())
        self.years: Integers = np.arange(1, math.ceil(self.life_years) + 1)
        events = [time for life in lives.values() for time in (life.years, *life.repowerings)]
        edges = np.union1d(self.years - 1, events)
        self._lengths, self._middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2

    def fleets(self) -> dict[float, Fleet]:
        """Return each set of stores that is in service for a while, by the time at which the first of them ends."""
        ends = sorted({life.years for life in self.lives.values()})
        return {end: tuple(name for name, life in self.lives.items() if life.years >= end) for end in ends}

    def over_life(self, figure: str) -> Floats:
        """Return that figure of `Year` for each year of operation. A part year counts pro rata."""
        return self._by_year(self._yearly_rates[:, Year._fields.index(figure)])

    def state_of_health(self, name: str) -> Floats:
        """Return that battery's mean share of its first capacity, in each year in which it serves."""
        life = self.lives[name].years
        serves = self._middles < life
        left = self._by_year(serves * self.project.ageing[name].share_left(self._middles))
        return np.asarray(left[: math.ceil(life)] / self._by_year(serves * 1.0)[: math.ceil(life)])

    def _by_year(self, rates: Floats) -> Floats:
        return np.asarray(np.bincount(self._middles.astype(int), rates * self._lengths), dtype=float)

    @cached_property
    def _yearly_rates(self) -> Floats:
        """The figures of `Year` in each span."""
        rates, start = [], 0.0
        for end, fleet in self.fleets().items():
            rates.append(self._interpolate(fleet, self._middles[(start < self._middles) & (self._middles < end)]))
            start = end
        return np.concatenate(rates)

    def _interpolate(self, fleet: Fleet, times: Floats) -> Floats:
        """Return what those stores earn a year at those times.

        Each battery's loss is straight between the capacities that were simulated for it, and the losses add up.
        """
        project = self.project
        if (new := project.when_new.get(fleet)) is None:
            ended = tuple(name for name in project.stores if name not in fleet)
            raise InputError(
                f"{keys_of(fleet)} could outlive {keys_of(ended)}, and this result has no simulation of that. "
                "Run `rollsim compare` with these keys."
            )
        rates = np.tile(np.array(new, dtype=float), (len(times), 1))
        for name in (name for name in fleet if name in project.ageing and project.stores[name].storage_mwh):
            capacity = 100 * project.ageing[name].share_left(times)
            percents, years = zip(*sorted([*project.degraded.get((fleet, name), {}).items(), (100, new)]), strict=True)
            if capacity.min() < percents[0] - 1e-4:
                raise InputError(
                    f"assets.{name} could fade to {capacity.min():.1f}%, below the {percents[0]:g}% of capacity that "
                    "was simulated. Run `rollsim compare` with these keys."
                )
            rates += np.transpose([np.interp(capacity, percents, change) for change in np.subtract(years, new).T])
        return rates


def lifecycles(project: Project) -> list[Lifecycle]:
    """Return a lifecycle for each number of repowerings that each battery could have. The first has none."""
    choices = product(*(_possible_lives(project, name) for name in project.stores))
    return [Lifecycle(project, dict(zip(project.stores, lives, strict=True))) for lives in choices]


def share_before(time: float, year: Integers) -> Floats:
    """Return how much of each of those years lies between the start of operation and that time."""
    return np.asarray(np.clip(time - (year - 1), 0, 1) * (year > 0), dtype=float)


def keys_of(fleet: Fleet) -> str:
    return " and ".join(f"assets.{name}" for name in fleet)


def years_in_words(years: float) -> str:
    return "1 year" if round(years, 1) == 1 else f"{round(years, 1):g} years"


def _possible_lives(project: Project, name: str) -> list[Life]:
    planned, ageing = project.planned_years(name), project.ageing.get(name)
    if ageing is None or ageing.service_years >= planned:
        return [Life(planned)]
    service = ageing.service_years
    sets = 1 if ageing.wear.replacement_eur_per_mwh is None else math.ceil(round(planned / service, 9))
    ends = [min(planned, round(service * count, 9)) for count in range(1, sets + 1)]
    return [Life(end, tuple(ends[:count])) for count, end in enumerate(ends)]
