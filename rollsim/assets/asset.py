"""What every plant provides, whatever its role."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from rollsim.assets.outages import ForcedOutages
from rollsim.base import plugins
from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.base.plugins import fresh_modules
from rollsim.base.settings import Settings
from rollsim.data.settings import Share
from rollsim.forecasts.settings import Uncertain
from rollsim.optimisation.modelling import pyo

TOLERANCE = 1e-6
"""Power and energy below this are a solver's noise."""
DIRECTIONS: tuple[Literal["up", "down"], ...] = "up", "down"
"""Of secondary reserve. Upward band gives the grid more, or takes less from it."""
UP, DOWN = 0, 1


class Delivery(NamedTuple):
    """What a plant did in one period, and the state that it ended in.

    A plant's `deliver` returns one. Money is computed from it, and it becomes a row of `assets.csv`, in which NaN marks
    what does not apply.
    """

    state: Any
    """The state at the period's end, from which the next period starts."""
    available_mw: float
    """The most that it could have generated. For a load, what its consumers asked for."""
    generation_mw: float
    """The mean power that it gave, zero or more."""
    consumption_mw: float
    """The mean power that it took, zero or more."""
    cost_eur: float
    """Its running cost in this period, without energy bought, taxes or tolls."""
    level_end_mwh: float = float("nan")
    """For a store: its level (state of charge) at the period's end."""
    online: float = float("nan")
    """For a plant that starts and stops: 1 if it ran, and 0 if not."""
    reservoirs: Mapping[str, Mapping[str, float]] | None = None
    """Rows of `reservoirs.csv`, by reservoir and column."""

    @property
    def net_mw(self) -> float:
        """Generation less consumption."""
        return self.generation_mw - self.consumption_mw


class TimeIndex(NamedTuple):
    """The Pyomo sets by which a plant's block is indexed, and the length of a period.

    A plant's `build` is given one.
    """

    scenarios: Any
    """The set of scenarios `s`, numbered from 0."""
    periods: Any
    """The set of periods `t`, numbered from 0. One model serves every day, so it may have more than a solve plans."""
    period_h: float
    """The length of a period in hours."""
    active: Any
    """A parameter that is 1 in the periods that a solve plans, and 0 in those before and after them."""


class AssetInputs(NamedTuple):
    """What one solve assumes of a plant.

    A plant's `inputs` is given one, and turns it into the values of its block's parameters.
    """

    active: Flags
    """True in the periods to plan, which are one unbroken run. The plant holds its state before them."""
    period_h: float
    """The length of a period in hours."""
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
    """In a model with secondary reserve: the band that the plant has won, as an upward and a downward row."""
    activation_error: float = 0.0
    """The standard deviation of the net activated share around the one that is planned on."""


class Asset(Settings):
    """A plant's parameters, its physics, and its block of the planning model. Extend one of the roles, not this.

    A state is a named tuple of plain data, and no arrays. A set-point is the net MW asked for: positive to generate.
    """

    kind: str = ""
    """What the study calls its class, such as `wind` or `file.py:Class`."""
    existing: bool = False
    """Whether it is already there. `value` then counts no cost for it, and takes off what it would earn alone."""
    investment_eur: float | None = Field(None, gt=0)
    """What it costs to build (capex). Storage that states none is priced at the unit costs of `finance`."""
    opex_eur_per_mw_year: float | None = Field(None, ge=0)
    """The plant's fixed O&M for each MW of its generating rating. By default it follows `finance.upkeep_percent`."""
    lifetime_years: int | None = Field(None, ge=1, le=200)
    """How long the plant serves, or an existing one still will. By default it follows `finance.lifetime_years`."""
    availability: Share = 1
    """The share of its rating that is known in advance to be in service: a number or a series. It scales the output of
    wind and solar, and limits the power of any other plant."""
    forced_outages: ForcedOutages | None = None
    """Random outages of the whole plant, which plans learn of only as each begins."""

    role: ClassVar[str]
    """The name of its role, as results give it."""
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
    usual_life_years: ClassVar[int | None] = None
    """How long a plant of this kind serves, if the study gives no `lifetime_years` for it or in `finance`."""
    usual_upkeep_eur_per_mw: ClassVar[float | None] = None
    """The yearly fixed O&M of this kind of plant for each MW that it can generate, if the study states none."""
    _origin: ClassVar[tuple[type, str, Path] | None] = None

    @property
    @abstractmethod
    def range_mw(self) -> tuple[float, float]:
        """The least and the most net output. The least is negative for a plant that takes power."""

    @property
    def takes_guide(self) -> bool:
        """Whether `inputs` uses `AssetInputs.guide_mw`, which costs a plan over scenarios one more solve."""
        return False

    def series(self) -> dict[str, Uncertain]:
        """The uncertain series that it meets, each under the key that names it in the plant's table."""
        return {}

    def initial_state(self) -> Any:
        """Its state at the start of a run: a named tuple of plain data, or None for a plant that has none."""
        return None

    @abstractmethod
    def deliver(self, state: Any, setpoint: Any, observed: Mapping[str, float], period_h: float) -> Delivery:
        """The plant's physics: what it does in one period from that state, as near to the set-point as it can.

        The set-point is net MW, positive to generate, and may lie outside the plant's range. `observed` holds this
        period's value of each of its `series`. It must change nothing, as it may be tried several times in a period.
        """

    def deliver_out_of_service(self, state: Any, observed: Mapping[str, float], period_h: float) -> Delivery:
        """Return what the plant does in a period in which it cannot run. By default it is given a set-point of zero."""
        return self.deliver(state, 0.0, observed, period_h)

    def next_day(self, state: Any) -> Any:
        """The state in which it enters a market day, having ended the last one in that state."""
        return state

    @abstractmethod
    def build(self, block: Any, index: TimeIndex) -> None:
        """Declare the plant in its Pyomo block of the planning model, with linear constraints.

        The block needs `generation_mw[s, t]`, `consumption_mw[s, t]` and `cost_eur[s]`. It is built once and solved
        many times, so whatever changes between solves is a mutable parameter. Where `index.active[t]` is 0, the plant
        must do nothing and keep its state.
        """

    @abstractmethod
    def inputs(self, state: Any, given: AssetInputs) -> dict[str, ArrayLike]:
        """The value of every mutable parameter that `build` declares, by name, for a plan that starts in that state."""

    def build_end(self, block: Any, index: TimeIndex) -> None:
        """Give a built block `end_value_eur[s]`: what the state in which a plan leaves the plant is worth."""
        block.end_value_eur = pyo.Expression(index.scenarios, initialize=0)

    def end_inputs(self, given: AssetInputs) -> dict[str, ArrayLike]:
        """The value of every mutable parameter that `build_end` declares."""
        return {}

    def set_end_of_single_plan(self, block: Any, index: TimeIndex, state: Any) -> None:
        """Add the rules of the job `plan`, in which final levels are hard constraints. A run never calls this."""

    def setpoints(self, read: Callable[[str], Floats]) -> Floats:
        """The set-point of each period, from the first scenario of a solved block, whose components `read` gives."""
        planned: Floats = read("net_mw")[0]
        return planned

    def misses(self, read: Callable[[str], Floats]) -> list[str]:
        """A note for each soft target that a solved block could not reach. `read` gives its components by name."""
        return []

    # Secondary reserve.

    @property
    def band_machines(self) -> tuple[str, ...]:
        """The names of its machines that can hold secondary reserve (aFRR band). By default there are none.

        A plant that has some must also define `headroom_mw` and `build_band`.
        """
        return ()

    @property
    def band_caveat(self) -> str | None:
        """What the user should know of its band, if anything. A note gives it after the plant's name."""
        if self.is_flexible and not self.band_machines:
            return f"offers no band, as its kind ({self.kind}) has no band_machines."
        return None

    def headroom_mw(self, state: Any, scheduled: Delivery, hold_h: float, period_h: float) -> tuple[float, float]:
        """How far up, and how far down, it could move from the `scheduled` delivery, and stay for `hold_h` hours."""
        raise InputError(f"{self.kind} has band_machines. Give that class a method headroom_mw too.")

    def regulate(
        self, state: Any, scheduled: Delivery, change_mw: float, observed: Mapping[str, float], period_h: float
    ) -> Delivery:
        """What it delivers in place of `scheduled`, when activated reserve moves its net output by `change_mw`."""
        return self.deliver(state, scheduled.net_mw + change_mw, observed, period_h)

    def build_band(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        """Add the constraints that let the plant sustain its band for `hold_h` hours to its built block.

        Each machine must be within its limits at `block.band.reach_mw[side, machine, s, t]` from its planned power. The
        side 0 is upward, and 1 downward.
        """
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
