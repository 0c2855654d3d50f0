"""The four roles that a plant can have. Code outside this package asks for a role, and not for a kind of plant."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from rollsim.assets.asset import Asset, AssetInputs, Delivery, TimeIndex
from rollsim.assets.investment import UnitCosts
from rollsim.base import plugins
from rollsim.base.errors import InputError
from rollsim.data.settings import Series
from rollsim.forecasts.settings import SeriesForecast, Uncertain
from rollsim.optimisation.modelling import pyo

Role = TypeVar("Role", bound=Asset)

_MOST_LOAD_MW = 1e6


class Renewable(Asset):
    """The role of a plant whose output the weather sets, and which can be curtailed.

    Extend it for a kind of your own, and define only what differs from a wind farm. The series `output` must stay the
    MW that the plant can give.
    """

    capacity_mw: float = Field(gt=0)
    """Rated power."""
    output: Series | None = None
    """The MW that the weather made available."""
    forecast: SeriesForecast
    """Its day-ahead forecast."""
    cost_eur_per_mwh: float = 0
    """Running cost. A premium that is paid for each MWh is a negative cost."""
    fade_percent_per_year: float = Field(0, ge=0, le=10)
    """The share of its first output that it loses with each year of age. It counts in `value`, and not within a run."""

    role: ClassVar[str] = "renewable"
    """The name of this role, as results give it."""
    is_flexible: ClassVar[bool] = False
    """The weather sets its output."""
    follows_sun: ClassVar[bool] = False
    """Whether its forecasts and scenarios are those of a solar plant."""
    usual_life_years: ClassVar[int | None] = 30
    """How long a plant of this kind serves, if the study gives no `lifetime_years` for it or in `finance`."""

    @model_validator(mode="after")
    def _check_output(self) -> Self:
        if self.output is None:
            raise ValueError('output is missing. Add it, as { column = "name" }.')
        return self

    @property
    def range_mw(self) -> tuple[float, float]:
        """From zero to its capacity."""
        return 0.0, self.capacity_mw

    def series(self) -> dict[str, Uncertain]:
        """Its one uncertain series, `output`."""
        assert self.output is not None
        return {"output": Uncertain(self.output, self.forecast, self.capacity_mw, follows_sun=self.follows_sun)}

    def deliver(self, state: Any, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        """It generates the set-point, up to what the weather makes available."""
        generation = min(max(setpoint, 0.0), observed["output"])
        return Delivery(None, observed["output"], generation, 0.0, self.cost_eur_per_mwh * generation * period_h)

    def build(self, block: Any, index: TimeIndex) -> None:
        """Give the block a generation between zero and the parameter `available_mw[s, t]`."""
        scenarios, periods = index.scenarios, index.periods
        block.available_mw = pyo.Param(scenarios, periods, mutable=True, initialize=0)
        block.generation_mw = pyo.Var(scenarios, periods, bounds=lambda b, s, t: (0, b.available_mw[s, t]))
        block.consumption_mw = pyo.Expression(scenarios, periods, initialize=0)

        @block.Expression(scenarios)
        def cost_eur(b: Any, s: int) -> Any:
            return self.cost_eur_per_mwh * index.period_h * sum(b.generation_mw[s, t] for t in periods)

    def inputs(self, state: Any, given: AssetInputs) -> dict[str, ArrayLike]:
        """The block's `available_mw`, from the scenarios of `output`."""
        return {"available_mw": given.series["output"] * given.active}


class Load(Asset):
    """The role of consumers, whose load no set-point moves. Only a system operator can shed it.

    Extend it for a kind of your own, and define only what differs from a demand. The series `load` must stay the MW
    that it takes.
    """

    load: Series
    """The MW that consumers take."""
    forecast: SeriesForecast
    """Its day-ahead forecast."""
    existing: bool = True
    """Consumers are taken to be there already, and no part of a project."""

    role: ClassVar[str] = "load"
    """The name of this role, as results give it."""
    is_flexible: ClassVar[bool] = False
    """Its consumers set what it takes."""

    @property
    def range_mw(self) -> tuple[float, float]:
        """It only takes power, and has no rating."""
        return -_MOST_LOAD_MW, 0.0

    def series(self) -> dict[str, Uncertain]:
        """Its one uncertain series, `load`."""
        return {"load": Uncertain(self.load, self.forecast, float("inf"))}

    def deliver(self, state: Any, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        """It takes its load, whatever the set-point."""
        return Delivery(None, observed["load"], 0.0, observed["load"], 0.0)

    def build(self, block: Any, index: TimeIndex) -> None:
        """Give the block a consumption that equals the parameter `load_mw[s, t]`."""
        scenarios, periods = index.scenarios, index.periods
        block.load_mw = pyo.Param(scenarios, periods, mutable=True, initialize=0)
        block.generation_mw = pyo.Expression(scenarios, periods, initialize=0)
        block.consumption_mw = pyo.Expression(scenarios, periods, rule=lambda b, s, t: b.load_mw[s, t])
        block.cost_eur = pyo.Expression(scenarios, initialize=0)

    def inputs(self, state: Any, given: AssetInputs) -> dict[str, ArrayLike]:
        """The block's `load_mw`, from the scenarios of `load`."""
        return {"load_mw": given.series["load"] * given.active}


class Dispatchable(Asset):
    """The role of a plant that generates when it is asked to, and stores nothing.

    A kind of your own defines `range_mw`, `deliver`, `build` and `inputs`, and `initial_state` if it has a state. It
    runs only in a `replay`, as the other markets need the cost curve of a `thermal` unit.
    """

    role: ClassVar[str] = "dispatchable"
    """The name of this role, as results give it."""

    def marginal_cost(self, output_mw: float) -> float:
        """The cost of the last MWh at that output. Only a plant that holds band needs it, to price its offers."""
        raise InputError(f"{self.kind} has band_machines. Give that class a method marginal_cost too.")


class Ratings(NamedTuple):
    """A store's size: the most power that it takes, the most that it gives, and the energy that it holds."""

    pump_mw: float
    """The most power that it takes, when pumping or charging."""
    turbine_mw: float
    """The most power that it gives, when generating or discharging."""
    storage_mwh: float
    """Its highest level."""


class StoreLimits(NamedTuple):
    """All that a plan must know of a store which can run at any power within its ratings."""

    lowest_mwh: float
    highest_mwh: float
    charge_efficiency: float
    """The share of the energy taken that reaches the level."""
    discharge_efficiency: float
    """The share of the energy that leaves the level which is delivered."""
    charging_cost_eur_per_mwh: float
    """Its running cost for each MWh taken."""
    target_mwh: float | None = None
    """The level that each plan should end at."""
    left_today_mwh: float = float("inf")
    """What may still leave the level in this market day."""


class Storage(Asset):
    """The role of a plant that moves energy in time. It is the investment that `compare` values and `size` chooses.

    A kind of your own defines `ratings`, `generation_per_level`, `generation_cost_eur_per_mwh`, `initial_state`,
    `deliver`, `build` and `inputs`. Its state has `level_mwh`, its block `level_mwh[s, t]` at each period's end, and
    its deliveries `level_end_mwh`.
    """

    role: ClassVar[str] = "storage"
    """The name of this role, as results give it."""
    pays_pumping_toll: ClassVar[bool] = True
    """Whether `market.charges.pumping_toll_share` of the toll falls on what it takes."""
    block_components: ClassVar[tuple[str, ...]] = *Asset.block_components, "level_mwh"
    """What `build` must give its block."""

    @property
    @abstractmethod
    def ratings(self) -> Ratings:
        """Its size."""

    @property
    @abstractmethod
    def generation_per_level(self) -> float:
        """The MWh that each MWh of its level generates."""

    @property
    @abstractmethod
    def generation_cost_eur_per_mwh(self) -> float:
        """Its running cost for each MWh generated, which is taken off the value of what it holds."""

    @property
    def range_mw(self) -> tuple[float, float]:
        """From full pumping, which is negative, to full generation."""
        pump_mw, turbine_mw, _ = self.ratings
        return -pump_mw, turbine_mw

    @property
    def duration_h(self) -> float:
        """The hours for which it can generate at its rating, from full. It is zero without a turbine."""
        _, turbine_mw, storage_mwh = self.ratings
        return storage_mwh * self.generation_per_level / turbine_mw if turbine_mw else 0.0

    @abstractmethod
    def initial_state(self) -> Any:
        """Its state at the start of a run: a named tuple of plain data, with `level_mwh` among its fields."""

    def stored_mwh(self, state: Any) -> float:
        """The energy that it could generate from that state."""
        return float(state.level_mwh * self.generation_per_level)

    def stored_value_eur(self, state: Any, water_value: float) -> float:
        """What the energy held in that state is worth. `water_value` is for each MWh, net of its cost and charges."""
        return self.stored_mwh(state) * water_value

    def single_plan_value_eur(self, state: Any, water_value: float) -> float:
        """What the objective of the job `plan` would count for that state, if the store stayed in it throughout."""
        return self.stored_value_eur(state, water_value)

    def build_end(self, block: Any, index: TimeIndex) -> None:
        """Give a built block `stored_mwh[s]`, the energy that a plan leaves to generate, and its `end_value_eur[s]`."""
        block.water_value = pyo.Param(mutable=True, initialize=0)

        @block.Expression(index.scenarios)
        def stored_mwh(b: Any, s: int) -> Any:
            return self.generation_per_level * b.level_mwh[s, index.periods.last()]

        block.end_value_eur = pyo.Expression(index.scenarios, rule=lambda b, s: b.water_value * b.stored_mwh[s])

    def end_inputs(self, given: AssetInputs) -> dict[str, ArrayLike]:
        """The `water_value` at which `build_end` prices the energy left."""
        return {"water_value": given.water_value}

    def cost_to_build_eur(self, ratings: Ratings, finance: UnitCosts) -> float:
        """The investment (capex) in such a plant of that size. By default it is priced as pumped storage.

        It applies unless the study states `investment_eur`. The job `size` needs it to be in proportion to each rating.
        """
        return finance.cost_eur(*ratings)

    def fields_at(self, ratings: Ratings) -> dict[str, Any]:
        """The fields to change for such a plant of that size, any rating of which may be zero. Only `size` needs it."""
        raise InputError(f"kind is {self.kind}, which cannot be sized. Give that class a method fields_at.")


class OneLevelStore(Storage):
    """The built-in stores whose whole state is one level."""

    regulates_in_any_mode: ClassVar[bool] = False
    """Whether its band may reach from full charging to full discharging."""

    @abstractmethod
    def store_limits(self, state: Any) -> StoreLimits | None:
        """None if a minimum load limits it too."""


def moves_freely(asset: Asset) -> bool:
    """Whether it is a built-in plant that nothing binds but its ratings, its weather and its `StoreLimits`."""
    if not plugins.is_built_in(type(asset)):
        return False
    if isinstance(asset, OneLevelStore):
        return asset.store_limits(asset.initial_state()) is not None
    return not asset.is_flexible


def with_role(assets: Mapping[str, Asset], role: type[Role]) -> dict[str, Role]:
    return {name: asset for name, asset in assets.items() if isinstance(asset, role)}
