"""A thermal unit: its parameters, its physics and its Pyomo block."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from rollsim.assets.asset import DOWN, TOLERANCE, UP, Asset, AssetInputs, Delivery, TimeIndex
from rollsim.assets.roles import Dispatchable
from rollsim.base.errors import InputError
from rollsim.base.settings import Settings
from rollsim.data.calendar import count_periods
from rollsim.optimisation.modelling import pyo

_LONG_AGO_H = 1e6
_LEAST_OUTPUT_MW = 1e-3
"""A running unit gives at least this, so that a set-point of zero always means off."""


class ThermalState(NamedTuple):
    online: bool
    output_mw: float
    hours: float
    """Since it last started or stopped."""


class CostStep(Settings):
    up_to_mw: float = Field(gt=0)
    """The output at which this step ends. The first one begins at zero."""
    eur_per_mwh: float
    """The cost of each MWh within it."""


class Thermal(Dispatchable):
    """A thermal unit, with a cost curve, starts, minimum times and ramps."""

    kind: Literal["thermal"] = "thermal"
    max_mw: float = Field(gt=0)
    """Most output."""
    min_mw: float = Field(0, ge=0)
    """Least output while it runs."""
    cost_eur_per_mwh: float | None = None
    """The cost of each MWh, if it is the same at every load."""
    cost_curve: tuple[CostStep, ...] = ()
    """In place of `cost_eur_per_mwh`: steps of marginal cost up to `max_mw`, rising or not."""
    no_load_eur_per_h: float = 0
    """The further cost of each hour that it runs."""
    start_eur: float = Field(0, ge=0)
    """The cost of a start."""
    min_up_h: float = Field(0, ge=0)
    """Least time from a start to a stop."""
    min_down_h: float = Field(0, ge=0)
    """Least time from a stop to a start."""
    ramp_mw_per_h: float | None = Field(None, gt=0)
    """Fastest change of output. It may start at, and stop from, up to the larger of this and `min_mw`."""
    initial_mw: float = Field(0, ge=0)
    """Output just before the start. Zero is off."""
    initial_h: float | None = Field(None, ge=0)
    """How long it has been on, or off, by then. By default long enough to change at once."""
    co2_t_per_mwh: float = Field(0, ge=0)
    """Emissions, for the record. Put their price in the cost."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_at_most("min_mw", "max_mw")
        self._require_at_most("initial_mw", "max_mw")
        if 0 < self.initial_mw < self.min_mw:
            raise ValueError(f"initial_mw is {self.initial_mw:g}, below min_mw ({self.min_mw:g}). Raise it, or use 0.")
        if (self.cost_eur_per_mwh is None) == (not self.cost_curve):
            raise ValueError("cost_eur_per_mwh or cost_curve must be given, but not both.")
        ends = [step.up_to_mw for step in self.cost_curve]
        if any(a >= b for a, b in pairwise(ends)) or (ends and ends[-1] < self.max_mw):
            raise ValueError(f"cost_curve has steps up to {ends} MW. They must rise, and reach max_mw.")
        return self

    @property
    def range_mw(self) -> tuple[float, float]:
        return 0.0, self.max_mw

    @property
    def stable_mw(self) -> float:
        return min(self.max_mw, max(self.min_mw, _LEAST_OUTPUT_MW))

    @property
    def start_mw(self) -> float:
        """The most that it can start at or stop from."""
        return min(self.max_mw, max(self.stable_mw, self.ramp_mw_per_h or self.max_mw))

    def ramp_mw(self, period_h: float) -> float:
        return self.ramp_mw_per_h * period_h if self.ramp_mw_per_h else self.max_mw

    def steps_between(self, low_mw: float, high_mw: float) -> list[tuple[float, float]]:
        """The width in MW and the marginal cost of each step of the cost curve between two outputs."""
        if self.cost_eur_per_mwh is not None:
            return [(high_mw - low_mw, self.cost_eur_per_mwh)] if high_mw > low_mw else []
        steps = []
        for step in self.cost_curve:
            if (end := min(step.up_to_mw, high_mw)) > low_mw:
                steps.append((end - low_mw, step.eur_per_mwh))
                low_mw = end
        return steps

    def marginal_cost(self, output_mw: float) -> float:
        return self.steps_between(0, max(output_mw, self.stable_mw))[-1][1]

    def hourly_cost_eur(self, output_mw: float) -> float:
        """Of running at that output."""
        return self.no_load_eur_per_h + sum(width * cost for width, cost in self.steps_between(0, output_mw))

    def initial_state(self) -> ThermalState:
        hours = _LONG_AGO_H if self.initial_h is None else self.initial_h
        online = self.initial_mw > 0
        return ThermalState(online, max(self.initial_mw, self.stable_mw) if online else 0.0, hours)

    def held_h(self, state: ThermalState) -> float:
        """How much longer it must stay on, or off."""
        return max(0.0, (self.min_up_h if state.online else self.min_down_h) - state.hours)

    def running_range_mw(self, state: ThermalState, period_h: float) -> tuple[float, float]:
        """The outputs within reach if it runs in the next period."""
        if not state.online:
            return self.stable_mw, self.start_mw
        ramp = self.ramp_mw(period_h)
        return max(self.stable_mw, state.output_mw - ramp), min(self.max_mw, state.output_mw + ramp)

    def deliver(self, state: ThermalState, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        is_free = self.held_h(state) <= TOLERANCE * period_h
        can_change = is_free and state.output_mw <= self.start_mw + 100 * TOLERANCE
        online = setpoint >= self.stable_mw / 2 if can_change else state.online
        lowest, highest = self.running_range_mw(state, period_h)
        output = min(max(setpoint, lowest), highest) if online else 0.0
        cost = self.hourly_cost_eur(output) * period_h if online else 0.0
        if online and not state.online:
            cost += self.start_eur
        after = ThermalState(online, output, period_h + state.hours if online == state.online else period_h)
        return Delivery(after, highest if state.online or is_free else 0.0, output, 0.0, cost, online=float(online))

    def deliver_out_of_service(self, state: ThermalState, observed: Mapping[str, float], period_h: float) -> Delivery:
        """Trip the unit, whatever its ramp and its minimum time. It needs a start to run again."""
        after = ThermalState(False, 0.0, period_h if state.online else state.hours + period_h)
        return Delivery(after, 0.0, 0.0, 0.0, 0.0, online=0.0)

    def build(self, block: Any, index: TimeIndex) -> None:
        """Declare the unit's commitment and its load. Only the load may differ between scenarios."""
        scenarios, periods = index.scenarios, index.periods
        block.was_online = pyo.Param(mutable=True, initialize=0)
        block.was_above_minimum_mw = pyo.Param(mutable=True, initialize=0)
        for name in ("must_run", "may_run", "least_above_minimum_mw", "most_above_minimum_mw"):
            block.add_component(name, pyo.Param(periods, mutable=True, initialize=0))
        block.online = pyo.Var(periods, within=pyo.Integers, bounds=lambda b, t: (b.must_run[t], b.may_run[t]))
        block.start = pyo.Var(periods, bounds=(0, 1))
        block.stop = pyo.Var(periods, bounds=(0, 1))
        block.above_minimum_mw = pyo.Var(
            scenarios, periods, bounds=lambda b, s, t: (b.least_above_minimum_mw[t], b.most_above_minimum_mw[t])
        )
        block.consumption_mw = pyo.Expression(scenarios, periods, initialize=0)

        @block.Expression(scenarios, periods)
        def generation_mw(b: Any, s: int, t: int) -> Any:
            return self.stable_mw * b.online[t] + b.above_minimum_mw[s, t]

        _starts_and_stops(self, block, index)
        _ramps(self, block, index, block, lambda side, s, t: block.above_minimum_mw[s, t])
        _costs(self, block, index)

    @property
    def band_machines(self) -> tuple[str, ...]:
        return ("unit",)

    def headroom_mw(
        self, state: ThermalState, scheduled: Delivery, hold_h: float, period_h: float
    ) -> tuple[float, float]:
        lowest, highest = self.running_range_mw(state, period_h)
        return (highest - scheduled.net_mw, scheduled.net_mw - lowest) if scheduled.online else (0.0, 0.0)

    def build_band(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        """Both ends of the band keep to the limits and the ramps that its output does."""
        band = block.band

        def above_minimum(side: int, s: int, t: int) -> Any:
            reach = band.reach_mw[side, 0, s, t]
            return block.above_minimum_mw[s, t] + (reach if side == UP else -reach)

        band.minimum_load = pyo.Constraint(
            index.scenarios, index.periods, rule=lambda b, s, t: above_minimum(DOWN, s, t) >= 0
        )
        _ramps(self, block, index, band, above_minimum)

    def inputs(self, state: ThermalState, given: AssetInputs) -> dict[str, ArrayLike]:
        periods, first = np.arange(len(given.active)), int(given.active.argmax())
        held = periods < first + count_periods(self.held_h(state), given.period_h)
        above_minimum = max(0.0, state.output_mw - self.stable_mw)
        return {
            "was_online": float(state.online),
            "was_above_minimum_mw": above_minimum,
            "must_run": held * float(state.online),
            "may_run": ~held | state.online,
            "least_above_minimum_mw": (periods < first) * above_minimum,
            "most_above_minimum_mw": np.where(periods < first, above_minimum, self.max_mw - self.stable_mw),
        }


def require_thermal(assets: Mapping[str, Asset], market: str) -> None:
    """A system is balanced on the cost curves and the running ranges of its dispatchable plants."""
    for name, asset in assets.items():
        if isinstance(asset, Dispatchable) and not isinstance(asset, Thermal):
            raise InputError(
                f"assets.{name} is {asset.kind}, which has no cost curve for {market}. Describe it as "
                'kind = "thermal", or run it in a replay.'
            )


def _online_before(block: Any, t: int) -> Any:
    return block.online[t - 1] if t else block.was_online


def _starts_and_stops(unit: Thermal, block: Any, index: TimeIndex) -> None:
    up, down = (max(1, count_periods(hours, index.period_h)) for hours in (unit.min_up_h, unit.min_down_h))

    @block.Constraint(index.periods)
    def switching(b: Any, t: int) -> Any:
        return b.online[t] - _online_before(b, t) == b.start[t] - b.stop[t]

    @block.Constraint(index.periods)
    def minimum_up_time(b: Any, t: int) -> Any:
        return sum(b.start[k] for k in range(max(0, t - up + 1), t + 1)) <= b.online[t]

    @block.Constraint(index.periods)
    def minimum_down_time(b: Any, t: int) -> Any:
        return sum(b.stop[k] for k in range(max(0, t - down + 1), t + 1)) <= 1 - b.online[t]


def _ramps(unit: Thermal, block: Any, index: TimeIndex, onto: Any, reached: Callable[[int, int, int], Any]) -> None:
    """Written in the output above the minimum, which keeps the relaxation close to the integer answer.

    `reached` gives that output at its highest or lowest within a period. The constraints go `onto` that block.
    """
    span, at_start = unit.max_mw - unit.stable_mw, unit.start_mw - unit.stable_mw
    ramp, online, start, stop = unit.ramp_mw(index.period_h), block.online, block.start, block.stop

    def before(s: int, t: int) -> Any:
        return block.above_minimum_mw[s, t - 1] if t else block.was_above_minimum_mw

    @onto.Constraint(index.scenarios, index.periods)
    def capacity(b: Any, s: int, t: int) -> Any:
        return reached(UP, s, t) <= span * online[t] - (span - at_start) * start[t]

    if ramp >= span:
        ramp = span
        if at_start >= span:
            return

    @onto.Constraint(index.scenarios, index.periods)
    def ramp_up(b: Any, s: int, t: int) -> Any:
        return reached(UP, s, t) - before(s, t) <= ramp * online[t] + (at_start - ramp) * start[t]

    @onto.Constraint(index.scenarios, index.periods)
    def ramp_down(b: Any, s: int, t: int) -> Any:
        return before(s, t) - reached(DOWN, s, t) <= ramp * _online_before(block, t) + (at_start - ramp) * stop[t]

    @onto.Constraint(index.scenarios, index.periods)
    def output_before_a_stop(b: Any, s: int, t: int) -> Any:
        highest = reached(UP, s, t - 1) if t else block.was_above_minimum_mw
        return highest <= span * _online_before(block, t) - (span - at_start) * stop[t]


def _costs(unit: Thermal, block: Any, index: TimeIndex) -> None:
    steps = unit.steps_between(unit.stable_mw, unit.max_mw)
    if len(steps) > 1:
        _cost_steps(steps, block, index)

    def above_minimum_eur(b: Any, s: int, t: int) -> Any:
        if len(steps) > 1:
            return sum(cost * b.step_mw[s, t, k] for k, (_, cost) in enumerate(steps))
        return sum(cost * b.above_minimum_mw[s, t] for _, cost in steps)

    @block.Expression(index.scenarios)
    def cost_eur(b: Any, s: int) -> Any:
        at_minimum = unit.hourly_cost_eur(unit.stable_mw)
        return sum(
            index.active[t] * index.period_h * (at_minimum * b.online[t] + above_minimum_eur(b, s, t))
            + unit.start_eur * b.start[t]
            for t in index.periods
        )


def _cost_steps(steps: list[tuple[float, float]], block: Any, index: TimeIndex) -> None:
    scenarios, periods = index.scenarios, index.periods
    widths = [width for width, _ in steps]
    block.step_mw = pyo.Var(scenarios, periods, range(len(steps)), within=pyo.NonNegativeReals)

    @block.Constraint(scenarios, periods)
    def sum_of_steps(b: Any, s: int, t: int) -> Any:
        return b.above_minimum_mw[s, t] == sum(b.step_mw[s, t, k] for k in range(len(steps)))

    @block.Constraint(scenarios, periods, range(len(steps)))
    def step_width(b: Any, s: int, t: int, k: int) -> Any:
        return b.step_mw[s, t, k] <= widths[k] * b.online[t]

    if all(low[1] <= high[1] for low, high in pairwise(steps)):
        return
    borders = range(len(steps) - 1)
    block.step_full = pyo.Var(scenarios, periods, borders, within=pyo.Binary)

    @block.Constraint(scenarios, periods, borders)
    def step_is_full(b: Any, s: int, t: int, k: int) -> Any:
        return b.step_mw[s, t, k] >= widths[k] * b.step_full[s, t, k]

    @block.Constraint(scenarios, periods, borders)
    def steps_fill_in_order(b: Any, s: int, t: int, k: int) -> Any:
        return b.step_mw[s, t, k + 1] <= widths[k + 1] * b.step_full[s, t, k]
