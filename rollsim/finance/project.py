"""Plants as one investment: what they earn in a year, how they age, and the statements that follow."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from rollsim.assets.investment import Wear
from rollsim.base.arrays import Floats, Integers
from rollsim.finance.contracted import CONTRACT, Revenue, real_share, with_margin_contracts
from rollsim.finance.earnings import STRIKE, figure_columns, revenue_columns, settled_column, year_shares
from rollsim.finance.investment import Investment, life_years
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Ageing, Fleet, NotSimulatedError, Stage, Year, interpolate, keys_of, stages_of
from rollsim.finance.statements import Life, Statements, draw_up
from rollsim.finance.years import present_value, share_before
from rollsim.markets.charges import yearly_tax_rate
from rollsim.markets.contracts import Contract, MarginContract, Ppa, contract_of, of_kind

_LEAST_OUTPUT_PERCENT = 10
"""A farm's life ends when it has faded to this share of its first output."""
_LEAST_FADE_PERCENT = 1e-3
"""A farm that loses less in its whole life is taken not to fade."""


def recovered_eur(year: Year) -> float:
    """Return that year's revenue from all drivers."""
    return sum(year[column] for column in revenue_columns(year))


def first_year_of(finance: FinanceSettings, study: Mapping[str, Any]) -> int:
    """Return the first calendar year of operation, for a result's `study`."""
    return finance.first_year or date.fromisoformat(study["end"]).year + 1


@dataclass(frozen=True)
class Project:
    """Plants of any role as one investment, with the stages that were simulated for it, its contracts and its terms.

    Its revenue is what all its plants earn, less what the existing ones among them would earn alone.
    """

    plants: Mapping[str, Investment]
    finance: FinanceSettings
    simulated: Mapping[Stage, Year] = field(default_factory=dict)
    """What the plants of each stage add in a year, to an owner that has none of the project's plants."""
    cycles_per_year: Mapping[str, float] = field(default_factory=dict)
    contracts: Mapping[str, Contract] = field(default_factory=dict)
    first_year: int = 2100
    """The first calendar year of operation. The default lies after every dated rule."""
    has_dated_tax: bool = False
    """Whether the generation tax follows Spain's calendar."""
    life_factor: float = 1.0
    """A factor on the life of every plant, of its cells and of every PPA, for the sensitivity."""
    revenue_factors: Mapping[str, float] = field(default_factory=dict)
    """A factor on a driver's revenue in every year, for the sensitivity."""

    @classmethod
    def of(cls, plants: Mapping[str, Investment], finance: FinanceSettings, study: Mapping[str, Any]) -> Self:
        """Return the project of a result's `study`, as yet without revenue."""
        stores = {name for name, plant in plants.items() if plant.is_storage}
        contracts: dict[str, Contract] = {}
        for name, table in study.get("contracts", {}).items():
            contract = contract_of(table)
            contract = contract.with_only(set(contract.assets) - stores if isinstance(contract, Ppa) else stores)
            contracts |= {name: contract} if contract.assets else {}
        is_dated = study["market"]["charges"]["generation_tax"] == "es"
        return cls(
            plants, finance, contracts=contracts, first_year=first_year_of(finance, study), has_dated_tax=is_dated
        )

    def repeating(self, earned: pd.DataFrame, cycles: Mapping[str, "pd.Series[float]"]) -> Self:
        """Return the project in which every year is like the mean of those rows of `earnings`."""
        calendar_years, columns = earned.drop_duplicates("year"), figure_columns(earned)
        years = round(float(year_shares(calendar_years).sum()), 12)
        sums: dict[Stage, Floats] = {}
        for stage, row in zip(stages_of(earned), earned[columns].to_numpy(float), strict=True):
            sums[stage] = sums.get(stage, 0.0) + row
        simulated = {stage: dict(zip(columns, (row / years).tolist(), strict=True)) for stage, row in sums.items()}
        per_year = {name: each[calendar_years["year"]].sum() / years for name, each in cycles.items()}
        return replace(self, simulated=simulated, cycles_per_year=per_year)

    @property
    def fleet(self) -> Fleet:
        return tuple(self.plants)

    @cached_property
    def new_plants(self) -> dict[str, Investment]:
        return {name: plant for name, plant in self.plants.items() if not plant.existing}

    @cached_property
    def ppas(self) -> dict[str, Ppa]:
        return of_kind(self.contracts, Ppa)

    @property
    def investment_eur(self) -> float:
        return sum(plant.eur for plant in self.new_plants.values())

    @property
    def upkeep_eur(self) -> float:
        return sum(plant.upkeep_eur(self.finance) for plant in self.new_plants.values())

    @property
    def first_stage(self) -> Stage:
        return Stage(self.fleet, tuple(self.ppas))

    @cached_property
    def as_built(self) -> Year:
        """What the project earns in a year while all its plants are new."""
        return self.earned_in(self.first_stage)

    @cached_property
    def figures(self) -> list[str]:
        """The names of all that was simulated of a year."""
        return list(dict.fromkeys(figure for year in self.simulated.values() for figure in year))

    @property
    def drivers(self) -> list[str]:
        return [column.removesuffix("_eur") for column in revenue_columns(self.figures)]

    @cached_property
    def ageing(self) -> dict[str, Ageing]:
        """How each plant that degrades does so. A farm's `Wear` reaches its limit as its planned life ends."""
        ageing = {}
        for name, plant in self.plants.items():
            wear, lost = plant.wear, plant.fade_percent_per_year * self._planned_years(name)
            if lost >= _LEAST_FADE_PERCENT:
                wear = Wear(plant.fade_percent_per_year, 0, max(_LEAST_OUTPUT_PERCENT, 100 - lost), None)
            if wear and wear.fades:
                ageing[name] = Ageing(wear, self.cycles_per_year.get(name, 0.0), self.life_factor)
        return ageing

    def planned_years(self, name: str) -> float:
        """Return that plant's planned life. Degradation may end it earlier."""
        return self.life_factor * self._planned_years(name)

    def at_investment(self, eur: float) -> Self:
        """Return the project at another capex, of which each plant keeps its share."""
        total, new = self.investment_eur, self.new_plants
        priced = {n: s._replace(eur=eur * (s.eur / total if total else 1 / len(new))) for n, s in new.items()}
        return replace(self, plants={**self.plants, **priced})

    def with_finance(self, **keys: object) -> Self:
        return replace(self, finance=self.finance.model_copy(update=keys))

    def without_storage(self) -> Self | None:
        """Return the project with none of its new storage, or None if it has no other new plant."""
        plants = {name: plant for name, plant in self.plants.items() if plant.existing or not plant.is_storage}
        is_left = any(not plant.existing for plant in plants.values())
        return replace(self, plants=plants, contracts=self.ppas) if is_left else None

    def stage_without(self, stage: Stage, names: Collection[str]) -> Stage:
        """Return that stage with those plants taken out, and with them each PPA that is left with no farm."""
        fleet = tuple(name for name in stage.fleet if name not in names)
        gone = self.plants.keys() - set(fleet)
        return Stage(fleet, tuple(name for name in stage.ppas if set(self.ppas[name].assets) - gone))

    def with_degraded(self, stage: Stage) -> list[Stage]:
        """Return that stage, and then the same with each of its plants at each step of its degradation."""
        steps = [(name, percent) for name in self.degrading(stage) for percent in self.ageing[name].wear.steps()]
        return [stage, *(stage._replace(degraded=step) for step in steps)]

    def degrading(self, stage: Stage) -> list[str]:
        """Return the plants of that stage whose revenue falls with age. A battery of no size has none to lose."""
        ageing = (name for name in stage.fleet if name in self.ageing)
        return [name for name in ageing if self.plants[name].storage_mwh or not self.plants[name].is_storage]

    def stages(self) -> list[Stage]:
        """Return all that has to be simulated, whichever lifecycle is chosen. The first stage comes first."""
        needed = dict.fromkeys(stage for each in self.lifecycles for stage in each.needed_stages())
        return [each for stage in needed for each in self.with_degraded(stage)]

    def earned_in(self, stage: Stage) -> Year:
        """Return what the project earns in a year of that stage, with no degradation."""
        alone = self.stage_without(stage, self.new_plants)
        rates = [interpolate(self.simulated, each, {}, self.figures) for each in (stage, alone)]
        return dict(zip(self.figures, (rates[0] - rates[1]).tolist(), strict=True))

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

    def _planned_years(self, name: str) -> int:
        """Return a plant's life. An existing one serves as long as the project does, unless it states less."""
        if not (plant := self.plants[name]).existing:
            return life_years(plant, self.finance)
        longest = max(life_years(each, self.finance) for each in self.new_plants.values())
        return min(longest, plant.lifetime_years or longest)

    def _possible_lives(self, name: str) -> list[Life]:
        """Return a life for each number of repowerings. An existing battery gets all that it can."""
        planned, ageing = self.planned_years(name), self.ageing.get(name)
        if ageing is None or ageing.service_years >= planned:
            return [Life(planned)]
        service = ageing.service_years
        sets = 1 if ageing.wear.replacement_eur_per_mwh is None else math.ceil(round(planned / service, 9))
        ends = [min(planned, round(service * count, 9)) for count in range(1, sets + 1)]
        lives = [Life(end, tuple(ends[:count])) for count, end in enumerate(ends)]
        return lives[-1:] if self.plants[name].existing else lives


class Lifecycle:
    """One way for a project to age: a `Life` for each of its plants.

    The years are cut into spans at every repowering, and at the end of every plant and PPA. A span has the state of
    health of its middle.
    """

    def __init__(self, project: Project, lives: Mapping[str, Life]) -> None:
        self.project, self.lives = project, lives
        self.life_years = max(lives[name].years for name in project.new_plants)
        self.years: Integers = np.arange(1, math.ceil(self.life_years) + 1)
        self.stages = dict(self._stages())
        """Each stage that it passes through, by the time at which that ends."""
        repowerings = [time for life in lives.values() for time in life.repowerings if time < self.life_years]
        edges = np.union1d(self.years - 1, [*self.stages, *repowerings])
        self._lengths, self._middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
        self._rates: dict[Fleet, Floats] = {}

    @cached_property
    def statements(self) -> Statements:
        """The project's accounts, if it ages in this way."""
        project = self.project
        revenue = self.revenue_of(tuple(project.new_plants))
        for stores, contracts in self._margin_contracts().items():
            mw = np.sum([project.plants[n].power_mw * share_before(self.lives[n].years, self.years) for n in stores], 0)
            revenue = with_margin_contracts(
                revenue, self.revenue_of(stores), contracts, mw, self.years, project.finance
            )
        return draw_up(project.new_plants, self.lives, revenue, project.finance, project.first_year)

    @property
    def npv_eur(self) -> float:
        return present_value(self.statements.project_eur, self.statements.year, self.project.finance)

    def needed_stages(self) -> Iterator[Stage]:
        """Yield each of its stages, and the same without the new plants or the stores of a contract on their margin."""
        for stage in self.stages.values():
            for names in ((), self.project.new_plants, *self._margin_contracts()):
                if (left := self.project.stage_without(stage, names)).fleet:
                    yield left

    def revenue_of(self, names: Fleet) -> Revenue:
        """Return what those plants add in each year, with its taxes, paths and strikes, before any toll or floor.

        A PPA's swap has two legs. The strike follows its own indexation, and the market's leg follows the energy.
        """
        project, on_path = self.project, self._path("energy")
        revenue = {driver: self.over_life(f"{driver}_eur", names) for driver in project.drivers}
        tax = as_simulated = self.over_life("generation_tax_eur", names)
        if project.has_dated_tax:
            rates = [yearly_tax_rate(project.first_year + each) for each in range(len(self.years))]
            tax = np.array(rates) * self.over_life("taxable_eur", names)
        revenue["energy"] = revenue["energy"] + as_simulated - tax
        on_paths, strike = {driver: eur * self._path(driver) for driver, eur in revenue.items()}, 0.0 * on_path
        for name, ppa in project.ppas.items():
            price = ppa.price_eur_per_mwh * real_share(ppa, self.years, project.finance) * self._path(CONTRACT)
            strike += price * self.over_life(settled_column(name), names)
        if STRIKE in project.figures:
            on_paths[CONTRACT] = strike + (revenue[CONTRACT] - self.over_life(STRIKE, names)) * on_path
        return Revenue(on_paths, strike, tax * on_path)

    def over_life(self, figure: str, names: Fleet | None = None) -> Floats:
        """Return what those plants, by default the new ones, add to a figure in each year. A part year is pro rata."""
        if figure not in self.project.figures:
            return np.zeros(len(self.years))
        added = self._rates_without(()) - self._rates_without(names or tuple(self.project.new_plants))
        return self._by_year(added[:, self.project.figures.index(figure)])

    def state_of_health(self, name: str) -> Floats:
        """Return that plant's mean share of its first capacity, in each year in which it serves."""
        life = self.lives[name].years
        serves: Floats = (self._middles < life).astype(float)
        left = self._by_year(serves * self.project.ageing[name].share_left(self._middles))
        return np.asarray(left[: math.ceil(life)] / self._by_year(serves)[: math.ceil(life)])

    def _stages(self) -> Iterator[tuple[float, Stage]]:
        project, lives = self.project, {name: life.years for name, life in self.lives.items()}
        terms = {name: project.life_factor * (ppa.years or math.inf) for name, ppa in project.ppas.items()}
        for end in sorted(each for each in {*lives.values(), *terms.values()} if each <= self.life_years):
            in_term = Stage(project.fleet, tuple(name for name, term in terms.items() if term >= end))
            yield end, project.stage_without(in_term, [name for name, life in lives.items() if life < end])

    def _margin_contracts(self) -> dict[Fleet, list[MarginContract]]:
        """Return the contracts on the storage's margin, by the stores that they share."""
        groups: dict[Fleet, list[MarginContract]] = {}
        for contract in of_kind(self.project.contracts, MarginContract).values():
            groups.setdefault(tuple(sorted(contract.assets)), []).append(contract)
        return groups

    def _path(self, driver: str) -> Floats:
        """Return the factor on that driver's revenue in each year. One that has no path is flat."""
        known_years, factors = np.transpose(dict(self.project.finance.paths).get(driver) or [(1, 1)])
        return np.asarray(np.interp(self.years, known_years, factors * self.project.revenue_factors.get(driver, 1)))

    def _by_year(self, rates: Floats) -> Floats:
        return np.asarray(np.bincount(self._middles.astype(int), rates * self._lengths), dtype=float)

    def _rates_without(self, names: Fleet) -> Floats:
        """Return the project's `figures` for a year at the rate of each span, if those plants were not there."""
        if names not in self._rates:
            project, start = self.project, 0.0
            rates = self._rates[names] = np.zeros((len(self._middles), len(project.figures)))
            for end, whole in self.stages.items():
                stage, spans = project.stage_without(whole, names), (start < self._middles) & (self._middles < end)
                if stage.fleet and stage not in project.simulated:
                    raise NotSimulatedError(self._lacking(stage, is_own=stage == whole))
                left = {n: 100 * project.ageing[n].share_left(self._middles[spans]) for n in project.degrading(stage)}
                rates[spans], start = interpolate(project.simulated, stage, left, project.figures), end
        return self._rates[names]

    def _lacking(self, stage: Stage, is_own: bool) -> str:
        """Say which simulation is missing. It is either one of its own stages, or what one is set against."""
        project, plants = self.project, keys_of(stage.fleet)
        if any(each.fleet == stage.fleet for each in project.simulated):
            return f"this result has no simulation of {plants} under {keys_of(stage.ppas, 'contracts') or 'no PPA'}."
        others = keys_of(tuple(name for name in project.plants if name not in stage.fleet))
        if is_own:
            return f"{plants} could outlive {others}, and this result has no simulation of that."
        return f"this result has no simulation of {plants} without {others}."
