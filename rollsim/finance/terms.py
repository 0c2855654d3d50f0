"""All that is given of a project, before it is chosen how long each of its plants serves."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from rollsim.assets.investment import Wear
from rollsim.base.arrays import Floats
from rollsim.finance.earnings import revenue_columns
from rollsim.finance.investment import Investment, life_years
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Ageing, Fleet, Stage, Year, interpolate
from rollsim.markets.contracts import Contract, MarginContract, Ppa, of_kind

_AFTER_DATED_RULES = 2100
"""The first year of a project that has no calendar. Every tax has reached its last rate by then."""
_LEAST_OUTPUT_PERCENT = 10
"""A farm's life ends when it has faded to this share of its first output."""
_LEAST_FADE_PERCENT = 1e-3
"""A farm that loses less in its whole life is taken not to fade."""


@dataclass(frozen=True)
class ProjectTerms:
    """Holds a project's plants, contracts and finance, and what each simulated stage earned.

    Its revenue is what all its plants earn, less what the existing ones among them would earn alone.
    """

    plants: Mapping[str, Investment]
    finance: FinanceSettings
    simulated: Mapping[Stage, Year] = field(default_factory=dict)
    """What the plants of each stage add in a year, to an owner that has none of the project's plants."""
    cycles_per_year: Mapping[str, float] = field(default_factory=dict)
    contracts: Mapping[str, Contract] = field(default_factory=dict)
    first_year: int = _AFTER_DATED_RULES
    """The first calendar year of operation."""
    has_dated_tax: bool = False
    """Whether the generation tax follows Spain's calendar."""
    life_factor: float = 1.0
    """A factor on the life of every plant, of its cells and of every PPA, for the sensitivity."""
    revenue_factors: Mapping[str, float] = field(default_factory=dict)
    """A factor on a driver's revenue in every year, for the sensitivity."""
    idle_years: int = 0
    """The years between the last of the capex and the start of operation, for the sensitivity."""

    @property
    def fleet(self) -> Fleet:
        return tuple(self.plants)

    @cached_property
    def new_plants(self) -> dict[str, Investment]:
        return {name: plant for name, plant in self.plants.items() if not plant.existing}

    @cached_property
    def stores(self) -> Fleet:
        """The new plants that are storage."""
        return tuple(name for name, plant in self.new_plants.items() if plant.is_storage)

    @cached_property
    def ppas(self) -> dict[str, Ppa]:
        """Return the project's PPAs without any storage that they name, since a PPA lasts as long as its farms."""
        stores = {name for name, plant in self.plants.items() if plant.is_storage}
        return {name: ppa.with_only(set(ppa.assets) - stores) for name, ppa in of_kind(self.contracts, Ppa).items()}

    @cached_property
    def margin_contracts(self) -> dict[Fleet, list[MarginContract]]:
        """Return the tolls, floors and fees by the stores that they share. Any other stores then form a group too."""
        groups: dict[Fleet, list[MarginContract]] = {}
        for contract in of_kind(self.contracts, MarginContract).values():
            if own := tuple(name for name in self.stores if name in contract.assets):
                groups.setdefault(own, []).append(contract)
        others = tuple(name for name in self.stores if not any(name in group for group in groups))
        return groups | ({others: []} if groups and others else {})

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
            wear, lost = plant.wear, plant.fade_percent_per_year * self._unscaled_life_years(name)
            if lost >= _LEAST_FADE_PERCENT:
                wear = Wear(plant.fade_percent_per_year, 0, max(_LEAST_OUTPUT_PERCENT, 100 - lost), None)
            if wear and wear.fades:
                ageing[name] = Ageing(wear, self.cycles_per_year.get(name, 0.0), self.life_factor)
        return ageing

    def planned_years(self, name: str) -> float:
        """Return that plant's planned life. Degradation may end it earlier."""
        return self.life_factor * self._unscaled_life_years(name)

    def stage_without(self, stage: Stage, names: Collection[str]) -> Stage:
        """Return that stage with those plants taken out, and with them each PPA that is left with no farm."""
        fleet = tuple(name for name in stage.fleet if name not in names)
        gone = self.plants.keys() - set(fleet)
        return Stage(fleet, tuple(name for name in stage.ppas if set(self.ppas[name].assets) - gone))

    def needed_with(self, stage: Stage) -> list[Stage]:
        """Return that stage, and what it is set against: itself without the new plants or a margin's stores."""
        in_margins = [self.stores, *self.margin_contracts] if self.margin_contracts else []
        stages = (self.stage_without(stage, names) for names in ((), self.new_plants, *in_margins))
        return list(dict.fromkeys(each for each in stages if each.fleet))

    def with_degraded(self, stage: Stage) -> list[Stage]:
        """Return that stage, and then the same with each of its plants at each step of its degradation."""
        steps = [(name, percent) for name in self.degrading(stage) for percent in self.ageing[name].wear.steps()]
        return [stage, *(stage._replace(degraded=step) for step in steps)]

    def degrading(self, stage: Stage) -> list[str]:
        """Return the plants of that stage whose revenue falls with age. A battery of no size has none to lose."""
        ageing = (name for name in stage.fleet if name in self.ageing)
        return [name for name in ageing if self.plants[name].storage_mwh or not self.plants[name].is_storage]

    def earned_in(self, stage: Stage) -> Year:
        """Return what the project earns in a year of that stage, with no degradation."""
        alone = self.stage_without(stage, self.new_plants)
        rates = [interpolate(self.simulated, each, {}, self.figures) for each in (stage, alone)]
        return dict(zip(self.figures, (rates[0] - rates[1]).tolist(), strict=True))

    def rates(self, stage: Stage, times: Floats) -> Floats:
        """Return the `figures` of a year of that stage, with the state of health of each of those times."""
        left = {name: 100 * self.ageing[name].share_left(times) for name in self.degrading(stage)}
        return interpolate(self.simulated, stage, left, self.figures)

    def _unscaled_life_years(self, name: str) -> int:
        """Return a plant's life before `life_factor`. An existing one lasts as the project does, or states less."""
        if not (plant := self.plants[name]).existing:
            return life_years(plant, self.finance)
        longest = max(life_years(each, self.finance) for each in self.new_plants.values())
        return min(longest, plant.lifetime_years or longest)
