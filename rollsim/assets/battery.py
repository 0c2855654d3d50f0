"""A battery: a store with one level, and a limit on its cycles in each market day."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from rollsim.assets.asset import DOWN, UP, AssetInputs, Delivery, TimeIndex
from rollsim.assets.investment import UnitCosts
from rollsim.assets.pumped_storage import PumpedStorage, StoreState
from rollsim.assets.roles import OneLevelStore, Ratings, StoreLimits
from rollsim.assets.sizing import Sizing
from rollsim.assets.store_band import regulate_in_any_mode, sustain_band
from rollsim.base.arrays import Integers
from rollsim.base.errors import InputError
from rollsim.optimisation.modelling import pyo

_SWING = 0.15
"""For each unit of the activation's error: the share of both directions' band that it discharges beyond the plan."""
_CANDIDATES = 3
"""A model may begin at any hour, and days have 23 to 25. So each of its periods lies in one of three days."""


class BatteryState(NamedTuple):
    level_mwh: float
    released_mwh: float = 0.0
    """What has left the level in this market day."""


class Battery(OneLevelStore):
    """A store with one converter, which can regulate in any mode and may have a limit on its daily cycles."""

    kind: Literal["battery"] = "battery"
    power_mw: float = Field(ge=0)
    """Most power given when discharging."""
    charge_mw: float | None = Field(None, ge=0)
    """Most power taken when charging. By default `power_mw`."""
    storage_mwh: float = Field(ge=0)
    """Usable energy: the highest level, or state of charge."""
    initial_mwh: float = Field(0, ge=0)
    """Its level at the start."""
    charge_efficiency: float = Field(1, gt=0, le=1)
    """The level rises by this share of the energy taken."""
    discharge_efficiency: float = Field(1, gt=0, le=1)
    """The level falls by the energy delivered divided by this."""
    cost_eur_per_mwh: float = Field(0, ge=0)
    """Running cost, such as wear, for each MWh delivered."""
    cycles_per_day: float | None = Field(None, gt=0)
    """The most cycles in a market day. A cycle is `storage_mwh` leaving the level. By default there is no limit."""
    fade_percent_per_year: float = Field(0, ge=0, le=50)
    """The share of its first capacity that it loses with each year of age. Wear counts in the investment case, and not
    within a run."""
    fade_percent_per_1000_cycles: float = Field(0, ge=0, le=100)
    """What it loses besides, for each 1,000 cycles that the run makes."""
    end_of_life_percent: float = Field(70, ge=10, le=99)
    """The share of its first capacity at which its cells are worn out."""
    replacement_eur_per_mwh: float | None = Field(None, ge=0)
    """What new cells then cost, for each MWh of `storage_mwh`. They are bought if that raises the NPV. Otherwise its
    life ends there."""

    regulates_in_any_mode: ClassVar[bool] = True
    usual_life_years: ClassVar[int | None] = 15
    usual_upkeep_eur_per_mw: ClassVar[float | None] = 15_000

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_at_most("initial_mwh", "storage_mwh")
        return self

    @property
    def ratings(self) -> Ratings:
        return Ratings(self.power_mw if self.charge_mw is None else self.charge_mw, self.power_mw, self.storage_mwh)

    @property
    def charge_per_power(self) -> float:
        """Which every other size of it keeps."""
        return self.ratings.pump_mw / self.power_mw if self.power_mw else 1.0

    @property
    def generation_per_level(self) -> float:
        return self.discharge_efficiency

    @property
    def generation_cost_eur_per_mwh(self) -> float:
        return self.cost_eur_per_mwh

    @cached_property
    def _store(self) -> PumpedStorage:
        """But for the cycles, its physics and its block are those of this plant."""
        return PumpedStorage(
            **self.ratings._asdict(),
            initial_mwh=self.initial_mwh,
            pump_efficiency=self.charge_efficiency,
            turbine_efficiency=self.discharge_efficiency,
            turbine_cost_eur_per_mwh=self.cost_eur_per_mwh,
        )

    @cached_property
    def _limits(self) -> StoreLimits:
        return self._store.limits_without_minimum_loads()

    def initial_state(self) -> BatteryState:
        return BatteryState(self.initial_mwh)

    def next_day(self, state: BatteryState) -> BatteryState:
        return BatteryState(state.level_mwh)

    def store_limits(self, state: BatteryState) -> StoreLimits:
        return self._limits._replace(left_today_mwh=self._left_today_mwh(state))

    def cost_to_build_eur(self, ratings: Ratings, finance: UnitCosts) -> float:
        """One converter serves both ways, so the larger power is paid for."""
        converter_mw = ratings.turbine_mw * max(1.0, self.charge_per_power)
        return finance.battery_eur_per_mw * converter_mw + finance.battery_eur_per_mwh * ratings.storage_mwh

    def fields_at(self, ratings: Ratings) -> dict[str, Any]:
        share = self.initial_mwh / self.storage_mwh if self.storage_mwh else 0.0
        charge_mw, power_mw, storage_mwh = ratings
        return {
            "charge_mw": charge_mw,
            "power_mw": power_mw,
            "storage_mwh": storage_mwh,
            "initial_mwh": share * storage_mwh,
        }

    def deliver(self, state: BatteryState, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        most_today_mw = self._most_today_mw(state, period_h)
        return self._deliver(state, min(setpoint, most_today_mw), most_today_mw, period_h)

    @property
    def band_machines(self) -> tuple[str, ...]:
        return ("converter",)

    @property
    def band_caveat(self) -> str | None:
        if self.cycles_per_day is None:
            return None
        return "may pass its cycles_per_day when its reserve is activated. Its own trades keep to that limit."

    def headroom_mw(
        self, state: BatteryState, scheduled: Delivery, hold_h: float, period_h: float
    ) -> tuple[float, float]:
        can_charge, can_discharge = self._store.sustainable_mw(state.level_mwh, hold_h)
        return can_discharge - scheduled.net_mw, can_charge + scheduled.net_mw

    def regulate(
        self, state: BatteryState, scheduled: Delivery, change_mw: float, observed: Mapping[str, float], period_h: float
    ) -> Delivery:
        """Activation counts towards the day's cycles, and is never refused for them."""
        return self._deliver(state, scheduled.net_mw + change_mw, self._most_today_mw(state, period_h), period_h)

    def build_band(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        regulate_in_any_mode(block, index, self.ratings)
        sustain_band(block, index, hold_h, self.ratings, (self.charge_efficiency, self.discharge_efficiency))
        if self.cycles_per_day is not None:
            self._cycles_with_band(block, index)

    def _cycles_with_band(self, block: Any, index: TimeIndex) -> None:
        """Activation swings around its forecast, which uses cycles too. A set-point must fit into what is left."""
        band, cells, per_mw = block.band, (index.scenarios, index.periods), index.period_h / self.discharge_efficiency
        band.swing_share = pyo.Param(mutable=True, initialize=0)
        band.continues_day = pyo.Param(index.periods, mutable=True, initialize=0)
        band.most_cycled_mwh = pyo.Param(index.periods, mutable=True, initialize=0)
        band.cycled_mwh = pyo.Var(*cells, bounds=lambda b, s, t: (0, b.most_cycled_mwh[t]))

        def before(s: int, t: int) -> Any:
            return band.continues_day[t] * band.cycled_mwh[s, t - 1] if t else 0

        @band.Constraint(*cells)
        def cycles_so_far(b: Any, s: int, t: int) -> Any:
            swing = b.swing_share * (b.offered_mw[UP, t] + b.offered_mw[DOWN, t])
            return b.cycled_mwh[s, t] == before(s, t) + per_mw * (block.generation_mw[s, t] + swing)

        @band.Constraint(*cells)
        def setpoint_within_cycles(b: Any, s: int, t: int) -> Any:
            return before(s, t) + per_mw * (block.net_mw[s, t] - b.activation_mw[0, s, t]) <= b.most_cycled_mwh[t]

    def build(self, block: Any, index: TimeIndex) -> None:
        self._store.build(block, index)
        if self.cycles_per_day is None:
            return
        earliest = _earliest_days(len(index.periods), index.period_h)
        block.days = pyo.RangeSet(0, earliest[-1] + _CANDIDATES - 1)
        block.is_in_day = pyo.Param(index.periods, range(_CANDIDATES), mutable=True, initialize=0)
        block.most_released_mwh = pyo.Param(block.days, mutable=True, initialize=0)

        @block.Expression(index.scenarios, block.days)
        def released_mwh(b: Any, s: int, day: int) -> Any:
            periods = range(*np.searchsorted(earliest, [day - _CANDIDATES + 1, day + 1]))
            delivered = sum(b.is_in_day[t, day - earliest[t]] * b.generation_mw[s, t] for t in periods)
            return index.period_h / self.discharge_efficiency * delivered

        @block.Constraint(index.scenarios, block.days)
        def daily_cycles(b: Any, s: int, day: int) -> Any:
            return b.released_mwh[s, day] <= b.most_released_mwh[day]

    def inputs(self, state: BatteryState, given: AssetInputs) -> dict[str, ArrayLike]:
        inputs = self._store.inputs(StoreState(state.level_mwh), given)
        if self.cycles_per_day is None:
            return inputs
        earliest = _earliest_days(len(given.active), given.period_h)
        day = np.arange(len(earliest)) // round(24 / given.period_h) if given.day is None else given.day
        most = np.full(earliest[-1] + _CANDIDATES, self.cycles_per_day * self.storage_mwh)
        most[day[given.active.argmax()]] = self._left_today_mwh(state)
        is_in_day = (day - earliest)[:, None] == np.arange(_CANDIDATES)
        if given.band_mw is not None:
            swing = _SWING * given.activation_error
            swung_mwh = swing * given.band_mw.sum(axis=0) * given.active * given.period_h / self.discharge_efficiency
            inputs |= {
                "band.swing_share": swing,
                "band.continues_day": np.diff(day, prepend=-1) == 0,
                "band.most_cycled_mwh": np.maximum(0, most[day] - np.bincount(day, swung_mwh)[day]),
            }
        return inputs | {"is_in_day": is_in_day, "most_released_mwh": most}

    def _deliver(self, state: BatteryState, setpoint: float, most_today_mw: float, period_h: float) -> Delivery:
        available, generation, charging, cost, level = self._store.operate(state.level_mwh, setpoint, period_h)
        released = state.released_mwh + generation * period_h / self.discharge_efficiency
        available = min(available, max(generation, most_today_mw))
        return Delivery(BatteryState(level, released), available, generation, charging, cost, level)

    def _most_today_mw(self, state: BatteryState, period_h: float) -> float:
        return self._left_today_mwh(state) * self.discharge_efficiency / period_h

    def _left_today_mwh(self, state: BatteryState) -> float:
        if self.cycles_per_day is None:
            return np.inf
        return max(0.0, self.cycles_per_day * self.storage_mwh - state.released_mwh)


def _earliest_days(periods: int, period_h: float) -> Integers:
    """For each period of a model, the first of the days in which it may lie."""
    return np.asarray(np.maximum(0, (np.arange(periods) * period_h - 2) // 24), dtype=np.intp)


class BatterySizing(Sizing[Battery]):
    """A battery has one power to choose, and its cycles grow with its energy."""

    @property
    def pump_per_turbine(self) -> float:
        return self.plant.charge_per_power

    def check(self, size_keys: Mapping[str, Any], finance: UnitCosts) -> None:
        if not self.plant.power_mw and not size_keys["max_turbine_mw"]:
            raise InputError(
                f"assets.{self.name}.power_mw is 0, which gives no range to search. Set size.max_turbine_mw."
            )
        super().check({**size_keys, "max_pump_mw": np.inf}, finance)

    def limit_to_ratings(self, block: Any, most: Ratings, rating: Any) -> None:
        super().limit_to_ratings(block, most, rating)
        block.one_power = pyo.Constraint(expr=rating["pump_mw"] == self.pump_per_turbine * rating["turbine_mw"])
        if (cycles := self.plant.cycles_per_day) is not None:

            @block.Constraint(list(block.released_mwh))
            def cycles_of_rating(b: Any, s: int, day: int) -> Any:
                return b.released_mwh[s, day] <= cycles * rating["storage_mwh"]

    def other_figures(self, size: Ratings) -> dict[str, float]:
        return {"power_mw": size.turbine_mw}
