"""What every part of the portfolio model provides, and what each is told."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from numpy.typing import ArrayLike

from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.markets.charges import Charges
from rollsim.markets.periods import Lengths
from rollsim.optimisation.modelling import pyo

Value = TypeVar("Value")


class ConnectionSpec(NamedTuple):
    """A connection in a model: its plants there, and which of `export` and `import` it limits."""

    name: str
    assets: tuple[str, ...]
    sides: tuple[str, ...]


class BandSpec(NamedTuple):
    """The rules of secondary reserve, in a model that has it."""

    hold_h: float
    symmetric: bool
    periods_per_product: Lengths
    keeps_margin: bool = True
    """Whether stores allow for activation that departs from its forecast."""


class ModelSpec(NamedTuple):
    """All that decides a model's variables and constraints. The rest is input."""

    scenarios: int
    periods: int
    period_h: float
    periods_per_product: Lengths = 1
    """The number of periods over which a trade is constant."""
    sell_only: bool = False
    penalises_imbalance: bool = False
    """Whether imbalance beyond an allowance pays a penalty on top of its price."""
    impact_per_mw: float = 0.0
    charges: Charges = Charges()
    bid_steps: int = 1
    cvar_weight: float = 0.0
    cvar_confidence: float = 0.9
    connections: tuple[ConnectionSpec, ...] = ()
    band: BandSpec | None = None


class BidSteps(NamedTuple):
    """The steps of a bid curve, by period and step."""

    price: Floats
    is_offered: Flags
    threshold: Floats | float = 0.0
    """What each MWh of a step must be expected to gain."""


class MarketInputs(NamedTuple):
    """What one solve assumes of the market. Arrays end with an axis of the model's periods.

    The fields that may be None are for terms that not every model has.
    """

    in_plan: Flags
    """The periods that have a price, which may begin before those that are planned."""
    is_open: Flags
    """The periods that can still be traded."""
    position_mw: Floats | float
    price: Floats
    """Of a trade."""
    trade_threshold: Floats | float
    """What each MWh traded must be expected to gain."""
    long_price: Floats | float
    short_price: Floats | float
    output_price: Floats
    """At which generation is valued for its charges."""
    tax_rate: Floats | float
    bid_steps: BidSteps | None = None
    allowed_imbalance_mw: Floats | None = None
    imbalance_penalty: float | None = None
    most_restoring_mw: float = 0.0
    """The further imbalance, either way, with which stores that hold band may restore their level."""
    restoring_penalty: Floats | None = None
    """What each MWh of that pays on top of its price, long and then short."""
    offer_limits: Floats | None = None
    selling: Floats | None = None
    """The sides that an earlier solve chose under offer limits. Without them, this solve chooses."""


class MarginInputs(NamedTuple):
    """How far activation is allowed to depart from its forecast. Arrays end with an axis of the model's periods."""

    hours: float
    """The margin that nothing is in time to restore, in hours of the band."""
    drift_share: float
    """The share of the band that may be activated further, persistently and one way."""
    surprise: Floats
    """By direction: the further share that the last departure lets one expect."""
    most_kept_mw: Floats
    """The power that may be kept back to undo a drift, by trades or by imbalance."""
    kept_price: Floats
    """What each MW of that power is expected to cost in an hour, as it is used."""
    risk_price: Floats
    """By direction: what each MWh of the margin is expected to cost in an hour, if it is not free."""


class BandInputs(NamedTuple):
    """What one solve assumes of secondary reserve, by direction and period."""

    most_mw: Floats
    """What can still be offered."""
    won_mw: Mapping[str, Floats]
    price: Floats
    penalty: Floats
    """For each MW that is not held for an hour."""
    share: Floats
    premium: Floats
    """Of activated energy, over the price."""
    error: float = 0.0
    """Of the net share."""
    margin: MarginInputs | None = None


class SolveInputs(NamedTuple):
    """What one solve assumes. Arrays end with an axis of the model's periods, and `series` is keyed as in a view."""

    states: Mapping[str, Any]
    active: Flags
    """The periods to plan."""
    series: Mapping[str, Floats]
    water_value: float = 0.0
    """The price that the energy left at the end is expected to fetch, before any cost or charge."""
    target_penalty: float = 0.0
    market: MarketInputs | None = None
    probability: ArrayLike = 1.0
    guides_mw: Mapping[str, Floats] = MappingProxyType({})
    """Good schedules, for the plants that take a guide."""
    day: Integers | None = None
    """Each period's market day, counted from that of the first."""
    connections: Mapping[str, Connection] = MappingProxyType({})
    """The room that the plants have on each."""
    band: BandInputs | None = None


class Term(ABC):
    """One part of a portfolio model. `inputs` must give a value to every mutable parameter that `build` declares."""

    def __init__(self, assets: Mapping[str, Asset], spec: ModelSpec) -> None:
        self.assets, self.spec = assets, spec

    @abstractmethod
    def build(self, model: Any) -> None:
        """Add its components, and add what it earns or costs to `model.cash_eur`."""

    @abstractmethod
    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]: ...

    def add_to(self, model: Any) -> None:
        """Build it, and have it asked for its inputs at each solve of that model."""
        self.build(model)
        vars(model).setdefault("rollsim_terms", []).append(self)


def terms_of(block: Any) -> list[Term]:
    return list(vars(block).get("rollsim_terms", ()))


def declare_inputs(block: Any, names: str, *sets: Any) -> None:
    for name in names.split():
        block.add_component(name, pyo.Param(*sets, mutable=True, initialize=0))


def needed(value: Value | None, name: str) -> Value:
    if value is None:
        raise ValueError(f"The input {name} is left out, and the model needs it.")
    return value
