"""What every part of the portfolio model provides, and what each is told."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from numpy.typing import ArrayLike

from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.forecasts.reserve import Activations
from rollsim.markets.charges import Charges
from rollsim.markets.contracts import Premium
from rollsim.markets.periods import Lengths
from rollsim.optimisation.modelling import pyo

Value = TypeVar("Value")


class ConnectionSpec(NamedTuple):
    """A connection in a model: its plants there, and which of `export` and `import` it limits."""

    name: str
    assets: tuple[str, ...]
    sides: tuple[str, ...]


class BandSpec(NamedTuple):
    """The rules of one reserve, in a model that has it."""

    name: str
    hold_h: float
    symmetric: bool
    periods_per_product: Lengths
    has_own_block: bool = False
    """Whether its components are in a block of its name, inside the model and inside each plant's `band`."""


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
    band: tuple[BandSpec, ...] = ()
    """The reserves, which share each plant's headroom."""
    terms: tuple["type[Term]", ...] = ()
    """The further terms that products add."""

    @property
    def hold_h(self) -> float:
        """How long a store must be able to sustain all its band."""
        return max(each.hold_h for each in self.band)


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
    premiums: Mapping[str, Premium] = MappingProxyType({})
    """What contracts add to the pay for each MWh at the `output_price`, for the farms that have one."""


class BandInputs(NamedTuple):
    """What one solve assumes of one reserve, by direction and period."""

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
    stated_penalty: Floats | None = None
    """What the rules charge for each MW that is not held for an hour. A program counts more, as its `penalty`."""
    activations: Activations | None = None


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
    band: Mapping[str, BandInputs] = MappingProxyType({})
    """By the name of each reserve."""
    products: Mapping[str, Any] = MappingProxyType({})
    """What each product gives its own further terms, by its name."""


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
