"""What every plant provides, whatever its role."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rollsim import plugins
from rollsim.arrays import Flags, Floats, Integers
from rollsim.errors import InputError
from rollsim.forecasts.settings import Uncertain
from rollsim.optimisation.modelling import pyo
from rollsim.settings import Settings
from rollsim.user_code import fresh_modules

TOLERANCE = 1e-6
"""Power and energy below this are a solver's noise."""
DIRECTIONS: tuple[Literal["up", "down"], ...] = "up", "down"
"""Of secondary reserve. Upward band gives the grid more, or takes less from it."""
UP, DOWN = 0, 1


class Delivery(NamedTuple):
    """What a plant did in one period, and the state that it ended in.

    NaN marks what does not apply. The fields between the first and the last are the columns of `assets.csv`.
    """

    state: Any
    available_mw: float
    generation_mw: float
    consumption_mw: float
    cost_eur: float
    level_end_mwh: float = float("nan")
    online: float = float("nan")
    reservoirs: Mapping[str, Mapping[str, float]] | None = None
    """Rows of `reservoirs.csv`, by reservoir and column."""

    @property
    def net_mw(self) -> float:
        return self.generation_mw - self.consumption_mw


class TimeIndex(NamedTuple):
    """The Pyomo sets by which a plant's block is indexed, and the length of a period."""

    scenarios: Any
    periods: Any
    period_h: float
    active: Any
    """A parameter that is 1 in the periods that a solve plans, and 0 in those before and after them."""


class AssetInputs(NamedTuple):
    """What one solve assumes of a plant."""

    active: Flags
    """The periods to plan, which are one unbroken run. The plant holds its state before them."""
    period_h: float
    series: Mapping[str, Floats]
    """Its uncertain series by name, each by scenario and period."""
    water_value: float
    """For a store: EUR for each MWh that the energy left at the end could generate, net of its cost and charges."""
    target_penalty: float
    """EUR for each MWh by which a soft target is missed. Zero lifts the targets."""
    guide_mw: Floats | float = 0.0
    """For a plant that `takes_guide`: a good schedule, from which its integers can be rounded."""
    day: Integers | None = None
    """Each period's market day, counted from that of the model's first period. None means days of 24 hours."""
    band_mw: Floats | None = None
    """In a model with its band: what it has won, by direction and period."""
    activation_error: float = 0.0
    """The standard deviation of the net activated share around the one that is planned on."""


class Asset(Settings):
    """A plant's parameters, its physics, and its block of the planning model. Extend one of the roles, not this.

    A state is a named tuple of plain data, and no arrays. A set-point is the net MW asked for: positive to generate.
    """

    kind: str = ""

    role: ClassVar[str]
    """What results call its role."""
    is_flexible: ClassVar[bool] = True
    """Whether its output is chosen, and not set by the weather or by consumers."""
    takes_net_setpoint: ClassVar[bool] = True
    """Whether one net MW says all that there is to say, so that a lone plant can follow its award without a plan."""
    pays_hydro_levy: ClassVar[bool] = False
    """Whether `market.charges.hydro_levy` falls on what it generates."""
    pays_pumping_toll: ClassVar[bool] = False
    """Whether `market.charges.pumping_toll_share` of the toll falls on what it takes."""
    block_components: ClassVar[tuple[str, ...]] = "generation_mw", "consumption_mw", "cost_eur"
    """What `build` must give its block."""
    _origin: ClassVar[tuple[type, str, Path] | None] = None

    @property
    @abstractmethod
    def range_mw(self) -> tuple[float, float]:
        """The least and the most net output."""

    @property
    def takes_guide(self) -> bool:
        """Whether its inputs use `guide_mw`."""
        return False

    def series(self) -> dict[str, Uncertain]:
        """The uncertain series that it meets, each under the key that names it in the plant's table."""
        return {}

    def initial_state(self) -> Any:
        return None

    @abstractmethod
    def deliver(self, state: Any, setpoint: Any, observed: Mapping[str, float], period_h: float) -> Delivery:
        """The nearest that physics allows to the set-point. `observed` holds this period's value of each series."""

    def next_day(self, state: Any) -> Any:
        """The state in which it enters a market day, having ended the last one in that state."""
        return state

    @abstractmethod
    def build(self, block: Any, index: TimeIndex) -> None:
        """Give the block `generation_mw[s, t]`, `consumption_mw[s, t]` and `cost_eur[s]`."""

    @abstractmethod
    def inputs(self, state: Any, given: AssetInputs) -> dict[str, ArrayLike]:
        """The value of every mutable parameter that `build` declares."""

    def build_end(self, block: Any, index: TimeIndex) -> None:
        """Give a built block `end_value_eur[s]`: what the state in which a plan leaves the plant is worth."""
        block.end_value_eur = pyo.Expression(index.scenarios, initialize=0)

    def end_inputs(self, given: AssetInputs) -> dict[str, ArrayLike]:
        """The value of every mutable parameter that `build_end` declares."""
        return {}

    def set_end_of_single_plan(self, block: Any, index: TimeIndex, state: Any) -> None:
        """Add the rules of the job `plan`, in which final levels are hard constraints. A run never calls this."""

    def setpoints(self, read: Callable[[str], Floats]) -> Floats:
        """By period, from the first scenario of a solved block. `read` gives its components by name."""
        planned: Floats = read("net_mw")[0]
        return planned

    def misses(self, read: Callable[[str], Floats]) -> list[str]:
        """The soft targets that a solved block could not reach."""
        return []

    # Secondary reserve.

    @property
    def band_machines(self) -> tuple[str, ...]:
        """The machines that can hold band. With none, the plant offers none, and the methods below are not called."""
        return ()

    @property
    def band_caveat(self) -> str | None:
        """What the user should know of its band, to follow its name in a note."""
        if self.is_flexible and not self.band_machines:
            return f"offers no band, as its kind ({self.kind}) has no band_machines."
        return None

    def headroom_mw(self, state: Any, scheduled: Delivery, hold_h: float, period_h: float) -> tuple[float, float]:
        """How far up, and how far down, it could move from what it is about to deliver, and stay for `hold_h`."""
        raise InputError(f"{self.kind} has band_machines. Give that class a method headroom_mw too.")

    def regulate(
        self, state: Any, scheduled: Delivery, change_mw: float, observed: Mapping[str, float], period_h: float
    ) -> Delivery:
        """What it delivers in place of `scheduled`, when activation moves it by so much."""
        return self.deliver(state, scheduled.net_mw + change_mw, observed, period_h)

    def build_band(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        """Keep each machine within its limits at `block.band.reach_mw[side, machine, s, t]` from its planned power."""
        raise InputError(f"{self.kind} has band_machines. Give that class a method build_band too.")

    def without_activation(self, setpoints: Floats, activation_mw: Floats) -> Floats:
        """The set-points from which that activation, by machine and period, leads to those given."""
        return np.asarray(setpoints - activation_mw.sum(axis=0), dtype=float)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A worker process cannot import a kind from the user's file, so it loads that file itself."""
        if self._origin is None or self._origin[0] is not type(self):
            return super().__reduce_ex__(protocol)
        return _load_asset, (*self._origin[1:], table_of(self))


AnyRole = TypeVar("AnyRole", bound=Asset)


def make_asset(kind: type[AnyRole], fields: Mapping[str, Any]) -> AnyRole:
    """Checks the fields. Their `kind` is kept as the study wrote it, whatever the class calls itself."""
    checked = kind.model_validate({key: value for key, value in fields.items() if key != "kind"})
    asset = checked.model_copy(update={"kind": fields["kind"]})
    vars(asset)["_table"] = dict(fields)
    return asset


def table_of(asset: Asset) -> dict[str, Any]:
    """Its fields as they were given. Its own values will not do: a validator may change them, and would do so again."""
    return dict(vars(asset).get("_table") or asset.model_dump(exclude_unset=True) | {"kind": asset.kind})


def with_fields(asset: AnyRole, **fields: Any) -> AnyRole:
    return make_asset(type(asset), table_of(asset) | fields)


def load_kind(reference: str, folder: Path, key: str) -> Any:
    """What a `file.py:Class` or `module:Class` reference names."""
    with fresh_modules({key: reference}, folder):
        kind = plugins.load(reference, folder, key)
        if isinstance(kind, type) and issubclass(kind, Asset) and not plugins.is_built_in(kind):
            kind.model_rebuild(raise_errors=False)  # Its annotations can be resolved only while its module is loaded.
            kind._origin = kind, reference, folder
    return kind


def _load_asset(reference: str, folder: Path, fields: Mapping[str, Any]) -> Asset:
    kind: type[Asset] = load_kind(reference, folder, "kind")
    return make_asset(kind, fields)


def nearest_load(wanted_mw: float, least_mw: float, most_mw: float) -> float:
    """The nearest to what is wanted of a machine that is either off or between its limits."""
    if most_mw < least_mw - TOLERANCE or wanted_mw < max(least_mw / 2, TOLERANCE):
        return 0.0
    return max(0.0, min(max(wanted_mw, least_mw), most_mw))
