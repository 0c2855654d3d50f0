"""Pumped storage, with its water counted in MWh."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from rollsim.assets.asset import TOLERANCE, AssetInputs, Delivery, TimeIndex, nearest_load
from rollsim.assets.roles import OneLevelStore, Ratings, StoreLimits
from rollsim.assets.sizing import Sizing
from rollsim.assets.store_band import NO_MINIMUM_LOAD_CAVEAT, regulate_while_running, sustain_band
from rollsim.base.arrays import Floats
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.rounding import Rounding

_CYCLING_EUR_PER_MWH = 1e-4
"""Of two plans that earn the same, the one that moves less water is chosen."""
_SCALED_WITH = {
    "pump_mw": ("min_pump_mw",),
    "turbine_mw": ("min_turbine_mw",),
    "storage_mwh": ("initial_mwh", "min_mwh", "target_mwh", "lower_storage_mwh", "lower_initial_mwh", "lower_min_mwh"),
}


class StoreState(NamedTuple):
    level_mwh: float


class PumpedStorage(OneLevelStore):
    """A pump and a turbine between two reservoirs, with no inflow."""

    kind: Literal["pumped_storage"] = "pumped_storage"
    pump_mw: float = Field(ge=0)
    """Most power taken when pumping."""
    turbine_mw: float = Field(ge=0)
    """Most power given when generating."""
    storage_mwh: float = Field(ge=0)
    """Highest level of the upper reservoir."""
    initial_mwh: float = Field(0, ge=0)
    """Its level at the start."""
    min_mwh: float = Field(0, ge=0)
    """Its lowest level."""
    target_mwh: float | None = Field(None, ge=0)
    """A level to reach at the end of each plan. A run reports a miss; in `plan` it is a hard constraint."""
    lower_storage_mwh: float | None = Field(None, ge=0)
    """Highest level of the lower reservoir. Leave it out for a river or a lake that sets no limit."""
    lower_initial_mwh: float | None = Field(None, ge=0)
    """The lower reservoir's level at the start."""
    lower_min_mwh: float = Field(0, ge=0)
    """Its lowest level."""
    pump_efficiency: float = Field(1, gt=0, le=1)
    """The level rises by this share of the energy pumped."""
    turbine_efficiency: float = Field(1, gt=0, le=1)
    """The level falls by the energy generated divided by this."""
    min_pump_mw: float = Field(0, ge=0)
    """Least power of the pump while it runs."""
    min_turbine_mw: float = Field(0, ge=0)
    """Least power of the turbine while it runs."""
    pump_cost_eur_per_mwh: float = Field(0, ge=0)
    """Running cost for each MWh pumped, beside the energy itself."""
    turbine_cost_eur_per_mwh: float = Field(0, ge=0)
    """Running cost for each MWh generated."""
    variable_speed: bool = False
    """Whether it can hold secondary reserve while it pumps."""

    pays_hydro_levy: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, limit_key in (
            ("min_mwh", "storage_mwh"),
            ("initial_mwh", "storage_mwh"),
            ("min_mwh", "initial_mwh"),
            ("target_mwh", "storage_mwh"),
            ("min_mwh", "target_mwh"),
            ("lower_initial_mwh", "lower_storage_mwh"),
            ("lower_min_mwh", "lower_initial_mwh"),
            ("min_pump_mw", "pump_mw"),
            ("min_turbine_mw", "turbine_mw"),
        ):
            self._require_at_most(key, limit_key)
        has_lower = self.lower_storage_mwh is not None or self.lower_initial_mwh is not None or self.lower_min_mwh
        for key in ("lower_storage_mwh", "lower_initial_mwh"):
            if has_lower and getattr(self, key) is None:
                raise ValueError(f"{key} is missing. A lower reservoir needs its size and its level at the start.")
        return self

    @property
    def ratings(self) -> Ratings:
        return Ratings(self.pump_mw, self.turbine_mw, self.storage_mwh)

    @property
    def generation_per_level(self) -> float:
        return self.turbine_efficiency

    @property
    def generation_cost_eur_per_mwh(self) -> float:
        return self.turbine_cost_eur_per_mwh

    @property
    def level_range_mwh(self) -> tuple[float, float]:
        """The upper levels at which both reservoirs are within their limits. No water enters or leaves the pair."""
        if self.lower_storage_mwh is None or self.lower_initial_mwh is None:
            return self.min_mwh, self.storage_mwh
        water = self.initial_mwh + self.lower_initial_mwh
        return max(self.min_mwh, water - self.lower_storage_mwh), min(self.storage_mwh, water - self.lower_min_mwh)

    @property
    def takes_guide(self) -> bool:
        return bool(self.min_pump_mw or self.min_turbine_mw)

    def initial_state(self) -> StoreState:
        return StoreState(self.initial_mwh)

    def store_limits(self, state: StoreState) -> StoreLimits | None:
        return None if self.takes_guide else self.limits_without_minimum_loads()

    def limits_without_minimum_loads(self) -> StoreLimits:
        cost = self.pump_cost_eur_per_mwh + _CYCLING_EUR_PER_MWH
        return StoreLimits(*self.level_range_mwh, self.pump_efficiency, self.turbine_efficiency, cost, self.target_mwh)

    def fields_at(self, ratings: Ratings) -> dict[str, Any]:
        """Levels and minimum loads keep their share of the rating that they belong to."""
        fields: dict[str, Any] = ratings._asdict()
        for rating, keys in _SCALED_WITH.items():
            for key in keys:
                if (value := getattr(self, key)) and (own := getattr(self, rating)):
                    fields[key] = value / own * fields[rating]
        return fields

    def deliver(self, state: StoreState, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        can_generate, generation, pumping, cost, level = self.operate(state.level_mwh, setpoint, period_h)
        return Delivery(StoreState(level), can_generate, generation, pumping, cost, level)

    def operate(self, level: float, setpoint: float, period_h: float) -> tuple[float, float, float, float, float]:
        """Run for a period. Return the MW available, generated and pumped, the cost, and the new level."""
        lowest, highest = self.level_range_mwh
        can_pump, can_generate = self.sustainable_mw(level, period_h)
        generation = nearest_load(setpoint, self.min_turbine_mw, can_generate)
        pumping = nearest_load(-setpoint, self.min_pump_mw, can_pump)
        level += (self.pump_efficiency * pumping - generation / self.turbine_efficiency) * period_h
        cost = (self.turbine_cost_eur_per_mwh * generation + self.pump_cost_eur_per_mwh * pumping) * period_h
        return can_generate, generation, pumping, cost, min(max(level, lowest), highest)

    def sustainable_mw(self, level_mwh: float, hours: float) -> tuple[float, float]:
        """The most that it can pump, and generate, for so long from that level."""
        lowest, highest = self.level_range_mwh
        return (
            min(self.pump_mw, (highest - level_mwh) / self.pump_efficiency / hours),
            min(self.turbine_mw, (level_mwh - lowest) * self.turbine_efficiency / hours),
        )

    @property
    def band_machines(self) -> tuple[str, ...]:
        return ("turbine", "pump") if self.variable_speed else ("turbine",)

    @property
    def band_caveat(self) -> str | None:
        return None if self.min_turbine_mw else NO_MINIMUM_LOAD_CAVEAT.format("min_turbine_mw")

    def headroom_mw(
        self, state: StoreState, scheduled: Delivery, hold_h: float, period_h: float
    ) -> tuple[float, float]:
        """A machine with no minimum load counts as running while the plant is idle."""
        can_pump, can_generate = self.sustainable_mw(state.level_mwh, hold_h)
        generation, pumping = scheduled.generation_mw, scheduled.consumption_mw
        if generation:
            return can_generate - generation, generation - self.min_turbine_mw
        if pumping:
            return (pumping - self.min_pump_mw, can_pump - pumping) if self.variable_speed else (0.0, 0.0)
        return (
            0.0 if self.min_turbine_mw else can_generate,
            can_pump if self.variable_speed and not self.min_pump_mw else 0.0,
        )

    def build_band(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        regulate_while_running(block, index, self.ratings, (self.min_turbine_mw, self.min_pump_mw))
        sustain_band(block, index, hold_h, self.ratings, (self.pump_efficiency, self.turbine_efficiency))

    def build(self, block: Any, index: TimeIndex) -> None:
        scenarios, periods, period_h, active = index
        block.initial_mwh = pyo.Param(mutable=True, initialize=self.initial_mwh)
        block.generation_mw = pyo.Var(scenarios, periods, bounds=lambda b, s, t: (0, self.turbine_mw * active[t]))
        block.consumption_mw = pyo.Var(scenarios, periods, bounds=lambda b, s, t: (0, self.pump_mw * active[t]))
        block.level_mwh = pyo.Var(scenarios, periods, bounds=self.level_range_mwh)

        @block.Constraint(scenarios, periods)
        def energy_balance(b: Any, s: int, t: int) -> Any:
            before = b.level_mwh[s, t - 1] if t else b.initial_mwh
            stored = self.pump_efficiency * period_h * b.consumption_mw[s, t]
            released = period_h / self.turbine_efficiency * b.generation_mw[s, t]
            return b.level_mwh[s, t] == before + stored - released

        @block.Expression(scenarios)
        def cost_eur(b: Any, s: int) -> Any:
            generated, pumped = (sum(power[s, t] for t in periods) for power in (b.generation_mw, b.consumption_mw))
            pump_cost = self.pump_cost_eur_per_mwh + _CYCLING_EUR_PER_MWH
            return period_h * (self.turbine_cost_eur_per_mwh * generated + pump_cost * pumped)

        if self.takes_guide:
            self._minimum_loads(block, index)
        else:
            self._one_mode_at_a_time(block, index)

    def _one_mode_at_a_time(self, block: Any, index: TimeIndex) -> None:
        block.generating = pyo.Var(index.scenarios, index.periods, within=pyo.Binary)

        @block.Constraint(index.scenarios, index.periods)
        def turbine_mode(b: Any, s: int, t: int) -> Any:
            return b.generation_mw[s, t] <= self.turbine_mw * b.generating[s, t]

        @block.Constraint(index.scenarios, index.periods)
        def pump_mode(b: Any, s: int, t: int) -> Any:
            return b.consumption_mw[s, t] <= self.pump_mw * (1 - b.generating[s, t])

    def _minimum_loads(self, block: Any, index: TimeIndex) -> None:
        """Which machine runs is the same in all scenarios. A mean of different choices could not be delivered."""
        machines = {
            "turbine": (block.generation_mw, self.min_turbine_mw, self.turbine_mw),
            "pump": (block.consumption_mw, self.min_pump_mw, self.pump_mw),
        }
        block.running = pyo.Var(list(machines), index.periods, within=pyo.Binary)
        block.level_before_mwh = pyo.Expression(expr=block.initial_mwh)
        block.guide_mw = pyo.Param(index.periods, mutable=True, initialize=0)
        block.guided_mw = pyo.Expression(index.periods, rule=lambda b, t: index.active[t] * b.guide_mw[t])
        block.rounding = Rounding(block.running, partial(self._running_machines, period_h=index.period_h))

        @block.Constraint(list(machines), index.scenarios, index.periods)
        def minimum_load(b: Any, machine: str, s: int, t: int) -> Any:
            return machines[machine][0][s, t] >= machines[machine][1] * b.running[machine, t]

        @block.Constraint(list(machines), index.scenarios, index.periods)
        def off_unless_running(b: Any, machine: str, s: int, t: int) -> Any:
            return machines[machine][0][s, t] <= machines[machine][2] * b.running[machine, t]

        @block.Constraint(index.periods)
        def one_mode_at_a_time(b: Any, t: int) -> Any:
            return b.running["turbine", t] + b.running["pump", t] <= 1

    def _running_machines(self, read: Callable[[str], Floats], period_h: float) -> Iterator[ArrayLike]:
        """As the physics would follow the guide, the relaxed plan, that plan rounded downwards, and nothing."""
        relaxed = read("generation_mw") - read("consumption_mw")
        least = np.take_along_axis(relaxed, np.abs(relaxed).argmin(axis=0)[None], axis=0)[0]
        is_enough = (least >= self.min_turbine_mw - TOLERANCE) | (least <= TOLERANCE - self.min_pump_mw)
        for wanted in (read("guided_mw"), relaxed.mean(axis=0), least * is_enough):
            state, net = StoreState(float(read("level_before_mwh"))), np.zeros(len(wanted))
            for period, setpoint in enumerate(wanted.tolist()):
                delivery = self.deliver(state, setpoint, {}, period_h)
                state, net[period] = delivery.state, delivery.net_mw
            yield [net > 0, net < 0]
        yield np.zeros((2, len(least)))

    def inputs(self, state: StoreState, given: AssetInputs) -> dict[str, ArrayLike]:
        guide = {"guide_mw": given.guide_mw} if self.takes_guide else {}
        return {"initial_mwh": state.level_mwh, **guide}

    def build_end(self, block: Any, index: TimeIndex) -> None:
        super().build_end(block, index)
        block.target_penalty = pyo.Param(mutable=True, initialize=0)
        if self.target_mwh is None:
            return
        block.miss_mwh = pyo.Var(index.scenarios, within=pyo.NonNegativeReals)

        @block.Constraint(index.scenarios, [-1, 1])
        def target_level(b: Any, s: int, side: int) -> Any:
            return b.miss_mwh[s] >= side * (b.level_mwh[s, index.periods.last()] - self.target_mwh)

        for s, value in block.end_value_eur.items():
            value.expr -= block.target_penalty / self.pump_efficiency * block.miss_mwh[s]

    def end_inputs(self, given: AssetInputs) -> dict[str, ArrayLike]:
        return super().end_inputs(given) | {"target_penalty": given.target_penalty}

    def set_end_of_single_plan(self, block: Any, index: TimeIndex, state: StoreState) -> None:
        if self.target_mwh is not None:
            block.final_level = pyo.Constraint(index.scenarios, rule=lambda b, s: b.miss_mwh[s] <= 0)

    def misses(self, read: Callable[[str], Floats]) -> list[str]:
        missed = self.target_mwh is not None and read("miss_mwh").max() > 1e-3
        return ["target_mwh was out of a plan's reach"] if missed else []


class PumpedStorageSizing(Sizing[PumpedStorage]):
    """Makes other sizes of a pumped-storage plant."""

    def largest(self, most: Ratings) -> PumpedStorage:
        """The minimum loads of the largest size would keep every smaller one from running."""
        return self._resized(most, min_pump_mw=0.0, min_turbine_mw=0.0)
