"""Plants as one investment: what they earn in a year, how they age, and the statements that follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from rollsim.assets.investment import Wear
from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.finance.earnings import DETAILS, SEPARATOR, Fleet, Stage, keys_of, revenue_columns, year_shares
from rollsim.finance.investment import Investment, life_years
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.statements import Life, Statements, draw_up, present_value
from rollsim.markets.charges import yearly_tax_rate
from rollsim.results.stored import DECIMALS

Year: TypeAlias = Mapping[str, float]
"""One year of operation as it was simulated: the revenue of each driver as `DRIVER_eur`, and the `DETAILS`."""


def recovered_eur(year: Year) -> float:
    """Return that year's revenue from all drivers."""
    return sum(year[column] for column in revenue_columns(year))


class Ageing(NamedTuple):
    """How one battery degrades."""

    wear: Wear
    cycles_per_year: float
    life_factor: float = 1.0

    @property
    def percent_per_year(self) -> float:
        return self.wear.fade_percent_per_year + self.wear.fade_percent_per_1000_cycles * self.cycles_per_year / 1000

    @property
    def service_years(self) -> float:
        """How long one set of cells lasts. That is a year at least, and infinite if they do not degrade."""
        if self.percent_per_year < 1e-6:
            return math.inf
        return self.life_factor * max(1, round((100 - self.wear.end_of_life_percent) / self.percent_per_year, DECIMALS))

    def share_left(self, years: Floats) -> Floats:
        """Return the state of health so many years after the start, if worn-out cells are replaced."""
        percent = 100 - self.percent_per_year * (years % self.service_years) / self.life_factor
        return np.asarray(np.maximum(self.wear.end_of_life_percent, percent) / 100)


@dataclass(frozen=True)
class Project:
    """Plants of any role as one investment, with the years that were simulated for it and its financial terms."""

    plants: Mapping[str, Investment]
    finance: FinanceSettings
    when_new: Mapping[Fleet, Year] = field(default_factory=dict)
    """What each set of plants earns when all of them are new."""
    degraded: Mapping[tuple[Fleet, str], Mapping[float, Year]] = field(default_factory=dict)
    """What a set earns when one of its batteries has degraded, by the percent of its capacity that is left."""
    cycles_per_year: Mapping[str, float] = field(default_factory=dict)
    first_taxed_year: int | None = None
    """The first calendar year of operation, if the generation tax follows Spain's calendar."""
    life_factor: float = 1.0
    """A factor on the life of every plant and of its cells, for the sensitivity."""
    revenue_factors: Mapping[str, float] = field(default_factory=dict)
    """A factor on a driver's revenue in every year, for the sensitivity."""

    @classmethod
    def of(cls, plants: Mapping[str, Investment], finance: FinanceSettings, study: Mapping[str, Any]) -> Self:
        """Return the project of a result's `study`, as yet without revenue."""
        first_year = finance.first_year or date.fromisoformat(study["end"]).year + 1
        is_dated = study["market"]["charges"]["generation_tax"] == "es"
        return cls(plants, finance, first_taxed_year=first_year if is_dated else None)

    def repeating(self, earned: pd.DataFrame, cycles: Mapping[str, "pd.Series[float]"]) -> Self:
        """Return the project in which every year is like the mean of those rows of `earnings`."""
        new = earned[(earned["stores"] == SEPARATOR.join(self.fleet)) & (earned["capacity_percent"] == 100)]
        years = round(float(year_shares(new).sum()), 12)
        columns = [*revenue_columns(earned), *DETAILS]
        means = earned.groupby(["stores", "asset", "capacity_percent"])[columns].sum() / years
        when_new: dict[Fleet, Year] = {}
        degraded: dict[tuple[Fleet, str], dict[float, Year]] = {}
        for (names, asset, percent), *figures in means.itertuples():
            fleet, year = tuple(names.split(SEPARATOR)), dict(zip(columns, figures, strict=True))
            if percent == 100:
                when_new[fleet] = year
            else:
                degraded.setdefault((fleet, asset), {})[percent] = year
        per_year = {name: each[new["year"]].sum() / years for name, each in cycles.items()}
        return replace(self, when_new=when_new, degraded=degraded, cycles_per_year=per_year)

    @property
    def fleet(self) -> Fleet:
        return tuple(self.plants)

    @property
    def investment_eur(self) -> float:
        return sum(plant.eur for plant in self.plants.values())

    @property
    def upkeep_eur(self) -> float:
        return sum(plant.upkeep_eur(self.finance) for plant in self.plants.values())

    @property
    def as_built(self) -> Year:
        return self.when_new[self.fleet]

    @property
    def drivers(self) -> list[str]:
        return [column.removesuffix("_eur") for column in revenue_columns(self.as_built)]

    @cached_property
    def ageing(self) -> dict[str, Ageing]:
        return {
            name: Ageing(plant.wear, self.cycles_per_year.get(name, 0.0), self.life_factor)
            for name, plant in self.plants.items()
            if plant.wear and plant.wear.fades
        }

    def planned_years(self, name: str) -> float:
        """Return that plant's planned life. Degradation may end it earlier."""
        return self.life_factor * life_years(self.plants[name], self.finance)

    def at_investment(self, eur: float) -> Self:
        """Return the project at another capex, of which each plant keeps its share."""
        total, count = self.investment_eur, len(self.plants)
        plants = {n: s._replace(eur=eur * (s.eur / total if total else 1 / count)) for n, s in self.plants.items()}
        return replace(self, plants=plants)

    def with_finance(self, **keys: object) -> Self:
        return replace(self, finance=self.finance.model_copy(update=keys))

    def stages(self, fleet: Fleet) -> list[Stage]:
        """Return what to simulate for those plants: all new, and then each battery at each step of its degradation."""
        steps = {name: each.wear.steps() for name, each in self.plants.items() if each.wear and each.storage_mwh}
        return [Stage(fleet), *(Stage(fleet, (name, percent)) for name in fleet for percent in steps.get(name, ()))]

    @cached_property
    def lifecycles(self) -> list["Lifecycle"]:
        """A lifecycle for each number of repowerings that each battery could have. The first has none."""
        choices = product(*map(self._possible_lives, self.plants))
        return [Lifecycle(self, dict(zip(self.plants, lives, strict=True))) for lives in choices]

    @cached_property
    def lifecycle(self) -> "Lifecycle":
        """The lifecycle with the highest NPV, so that new cells are bought only where they pay."""
        return max(self.lifecycles, key=lambda each: each.npv_eur)

    def statements(self) -> Statements:
        """Return every row of the project's accounts, over its best lifecycle."""
        return self.lifecycle.statements

    @property
    def npv_eur(self) -> float:
        return self.lifecycle.npv_eur

    def _possible_lives(self, name: str) -> list[Life]:
        planned, ageing = self.planned_years(name), self.ageing.get(name)
        if ageing is None or ageing.service_years >= planned:
            return [Life(planned)]
        service = ageing.service_years
        sets = 1 if ageing.wear.replacement_eur_per_mwh is None else math.ceil(round(planned / service, 9))
        ends = [min(planned, round(service * count, 9)) for count in range(1, sets + 1)]
        return [Life(end, tuple(ends[:count])) for count, end in enumerate(ends)]


class Lifecycle:
    """One way for a project to age: a `Life` for each of its plants.

    The years are cut into spans at every repowering and every end. A span has the state of health of its middle.
    """

    def __init__(self, project: Project, lives: Mapping[str, Life]) -> None:
        self.project, self.lives = project, lives
        self.life_years = max(life.years for life in lives.values())
        self.years: Integers = np.arange(1, math.ceil(self.life_years) + 1)
        events = [time for life in lives.values() for time in (life.years, *life.repowerings)]
        edges = np.union1d(self.years - 1, events)
        self._lengths, self._middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2

    @cached_property
    def statements(self) -> Statements:
        """The project's accounts, if it ages in this way."""
        project = self.project
        revenue = {driver: self.over_life(f"{driver}_eur") for driver in project.drivers}
        tax = as_simulated = self.over_life("generation_tax_eur")
        if project.first_taxed_year is not None:
            rates = [yearly_tax_rate(project.first_taxed_year + each) for each in range(len(self.years))]
            tax = np.array(rates) * self.over_life("taxable_eur")
        revenue["energy"] = revenue["energy"] + as_simulated - tax
        on_paths = {driver: eur * self._path(driver) for driver, eur in revenue.items()}
        return draw_up(project.plants, self.lives, on_paths, tax * self._path("energy"), project.finance)

    @property
    def npv_eur(self) -> float:
        return present_value(self.statements.project_eur, self.statements.year, self.project.finance)

    def fleets(self) -> dict[float, Fleet]:
        """Return each set of plants that is in service for a while, by the time at which the first of them ends."""
        ends = sorted({life.years for life in self.lives.values()})
        return {end: tuple(name for name, life in self.lives.items() if life.years >= end) for end in ends}

    def over_life(self, figure: str) -> Floats:
        """Return that figure of `Year` for each year of operation. A part year counts pro rata."""
        return self._by_year(self._yearly_rates[:, list(self.project.as_built).index(figure)])

    def state_of_health(self, name: str) -> Floats:
        """Return that battery's mean share of its first capacity, in each year in which it serves."""
        life = self.lives[name].years
        serves = self._middles < life
        left = self._by_year(serves * self.project.ageing[name].share_left(self._middles))
        return np.asarray(left[: math.ceil(life)] / self._by_year(serves * 1.0)[: math.ceil(life)])

    def _path(self, driver: str) -> Floats:
        """Return the factor on that driver's revenue in each year. One that has no path is flat."""
        known_years, factors = np.transpose(dict(self.project.finance.paths).get(driver) or [(1, 1)])
        return np.asarray(np.interp(self.years, known_years, factors * self.project.revenue_factors.get(driver, 1)))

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
        """Return what those plants earn a year at those times.

        Each battery's loss is straight between the capacities that were simulated for it, and the losses add up.
        """
        project = self.project
        if (new := project.when_new.get(fleet)) is None:
            ended = tuple(name for name in project.plants if name not in fleet)
            raise InputError(
                f"{keys_of(fleet)} could outlive {keys_of(ended)}, and this result has no simulation of that. "
                "Run `rollsim compare` with these keys."
            )
        rates = np.tile(np.array([new[figure] for figure in project.as_built], dtype=float), (len(times), 1))
        for name in (name for name in fleet if name in project.ageing and project.plants[name].storage_mwh):
            capacity = 100 * project.ageing[name].share_left(times)
            percents, years = zip(*sorted([*project.degraded.get((fleet, name), {}).items(), (100, new)]), strict=True)
            if capacity.min() < percents[0] - 1e-4:
                raise InputError(
                    f"assets.{name} could fade to {capacity.min():.1f}%, below the {percents[0]:g}% of capacity that "
                    "was simulated. Run `rollsim compare` with these keys."
                )
            changes = ([year[figure] - new[figure] for year in years] for figure in project.as_built)
            rates += np.transpose([np.interp(capacity, percents, change) for change in changes])
        return rates
