"""The Pyomo block of a thermal unit. Whether it runs is decided before the scenarios part, and its load after."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

from rollsim.assets.asset import Grid
from rollsim.data.calendar import count_periods
from rollsim.optimisation.modelling import pyo

if TYPE_CHECKING:
    from rollsim.assets.thermal import Thermal


def build_commitment(unit: "Thermal", block: Any, grid: Grid) -> None:
    scenarios, periods = grid.scenarios, grid.periods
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
    block.end_value_eur = pyo.Expression(scenarios, initialize=0)

    @block.Expression(scenarios, periods)
    def generation_mw(b: Any, s: int, t: int) -> Any:
        return unit.stable_mw * b.online[t] + b.above_minimum_mw[s, t]

    _starts_and_stops(unit, block, grid)
    _ramps(unit, block, grid)
    _costs(unit, block, grid)


def _online_before(block: Any, t: int) -> Any:
    return block.online[t - 1] if t else block.was_online


def _starts_and_stops(unit: "Thermal", block: Any, grid: Grid) -> None:
    up, down = (max(1, count_periods(hours, grid.period_h)) for hours in (unit.min_up_h, unit.min_down_h))

    @block.Constraint(grid.periods)
    def switching(b: Any, t: int) -> Any:
        return b.online[t] - _online_before(b, t) == b.start[t] - b.stop[t]

    @block.Constraint(grid.periods)
    def minimum_up_time(b: Any, t: int) -> Any:
        return sum(b.start[k] for k in range(max(0, t - up + 1), t + 1)) <= b.online[t]

    @block.Constraint(grid.periods)
    def minimum_down_time(b: Any, t: int) -> Any:
        return sum(b.stop[k] for k in range(max(0, t - down + 1), t + 1)) <= 1 - b.online[t]


def _ramps(unit: "Thermal", block: Any, grid: Grid) -> None:
    """Written in the output above the minimum, which keeps the relaxation close to the integer answer."""
    span, at_start = unit.max_mw - unit.stable_mw, unit.start_mw - unit.stable_mw
    ramp = unit.ramp_mw(grid.period_h)

    def before(b: Any, s: int, t: int) -> Any:
        return b.above_minimum_mw[s, t - 1] if t else b.was_above_minimum_mw

    @block.Constraint(grid.scenarios, grid.periods)
    def capacity(b: Any, s: int, t: int) -> Any:
        return b.above_minimum_mw[s, t] <= span * b.online[t] - (span - at_start) * b.start[t]

    if ramp >= span:
        ramp = span
        if at_start >= span:
            return

    @block.Constraint(grid.scenarios, grid.periods)
    def ramp_up(b: Any, s: int, t: int) -> Any:
        return b.above_minimum_mw[s, t] - before(b, s, t) <= ramp * b.online[t] + (at_start - ramp) * b.start[t]

    @block.Constraint(grid.scenarios, grid.periods)
    def ramp_down(b: Any, s: int, t: int) -> Any:
        return before(b, s, t) - b.above_minimum_mw[s, t] <= ramp * _online_before(b, t) + (at_start - ramp) * b.stop[t]

    @block.Constraint(grid.scenarios, grid.periods)
    def output_before_a_stop(b: Any, s: int, t: int) -> Any:
        return before(b, s, t) <= span * _online_before(b, t) - (span - at_start) * b.stop[t]


def _costs(unit: "Thermal", block: Any, grid: Grid) -> None:
    steps = unit.steps_between(unit.stable_mw, unit.max_mw)
    if len(steps) > 1:
        _cost_steps(steps, block, grid)

    def above_minimum_eur(b: Any, s: int, t: int) -> Any:
        if len(steps) > 1:
            return sum(cost * b.step_mw[s, t, k] for k, (_, cost) in enumerate(steps))
        return sum(cost * b.above_minimum_mw[s, t] for _, cost in steps)

    @block.Expression(grid.scenarios)
    def cost_eur(b: Any, s: int) -> Any:
        at_minimum = unit.hourly_cost_eur(unit.stable_mw)
        return sum(
            grid.active[t] * grid.period_h * (at_minimum * b.online[t] + above_minimum_eur(b, s, t))
            + unit.start_eur * b.start[t]
            for t in grid.periods
        )


def _cost_steps(steps: list[tuple[float, float]], block: Any, grid: Grid) -> None:
    scenarios, periods = grid.scenarios, grid.periods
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
