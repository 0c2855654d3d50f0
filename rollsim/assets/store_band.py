"""The secondary reserve of a store with one level, in its Pyomo block."""

from typing import Any

from rollsim.assets.asset import DOWN, UP, TimeIndex
from rollsim.assets.roles import Ratings

NO_MINIMUM_LOAD_CAVEAT = (
    "has no minimum turbine load, so it holds band from standstill. That flatters its reserve: a real turbine "
    "must run to regulate. Set its {}."
)


def sustain_band(
    block: Any, index: TimeIndex, hold_h: float, ratings: Ratings, efficiencies: tuple[float, float]
) -> None:
    """From its level at a period's start, the store can run at either end of its band for `hold_h`.

    The block's `band` has those ends as `most_generation_mw` and `most_consumption_mw`. `efficiencies` are those of
    filling and emptying. In a period with no band on offer or won, this binds nothing.
    """
    band, cells, (filling, emptying) = block.band, (index.scenarios, index.periods), efficiencies
    lowest, highest = block.level_mwh[0, 0].bounds

    def level_before(s: int, t: int) -> Any:
        return block.level_mwh[s, t - 1] if t else block.initial_mwh

    @band.Constraint([UP, DOWN] if hold_h < index.period_h else [], *cells)
    def setpoint_is_deliverable(b: Any, side: int, s: int, t: int) -> Any:
        """Physics takes the set-point first, as if nothing would be activated."""
        energy = index.period_h * (block.net_mw[s, t] - sum(b.activation_mw[machine, s, t] for machine in b.machines))
        if side == UP:
            return level_before(s, t) - energy / emptying >= lowest
        return level_before(s, t) - energy * filling <= highest

    @band.Expression([UP, DOWN], *cells)
    def furthest_level_mwh(b: Any, side: int, s: int, t: int) -> Any:
        before = level_before(s, t)
        if side == UP:
            drawn = b.most_generation_mw[s, t] - ratings.turbine_mw * b.is_free[t]
            return before - hold_h / emptying * drawn
        added = b.most_consumption_mw[s, t] - ratings.pump_mw * b.is_free[t]
        return before + hold_h * filling * added

    @band.Constraint(*cells)
    def energy_to_sustain(b: Any, s: int, t: int) -> Any:
        return b.furthest_level_mwh[UP, s, t] >= lowest

    @band.Constraint(*cells)
    def room_to_sustain(b: Any, s: int, t: int) -> Any:
        return b.furthest_level_mwh[DOWN, s, t] <= highest


def regulate_in_any_mode(block: Any, index: TimeIndex, ratings: Ratings) -> None:
    """One converter moves freely from full charging to full discharging."""
    band, cells = block.band, (index.scenarios, index.periods)

    @band.Expression(*cells)
    def most_generation_mw(b: Any, s: int, t: int) -> Any:
        return block.net_mw[s, t] + b.reach_mw[UP, 0, s, t]

    @band.Expression(*cells)
    def most_consumption_mw(b: Any, s: int, t: int) -> Any:
        return b.reach_mw[DOWN, 0, s, t] - block.net_mw[s, t]

    @band.Constraint(*cells)
    def discharging_rating(b: Any, s: int, t: int) -> Any:
        return b.most_generation_mw[s, t] <= ratings.turbine_mw

    @band.Constraint(*cells)
    def charging_rating(b: Any, s: int, t: int) -> Any:
        return b.most_consumption_mw[s, t] <= ratings.pump_mw


def regulate_while_running(block: Any, index: TimeIndex, ratings: Ratings, minimum_mw: tuple[float, float]) -> None:
    """The turbine, and the pump if it is the band's second machine, keep between `minimum_mw` and their rating."""
    band, cells, has_pump = block.band, (index.scenarios, index.periods), len(block.band.machines) > 1
    has_minimum = block.component("running") is not None

    def running(machine: int, s: int, t: int) -> Any:
        if has_minimum:
            return block.running[("turbine", "pump")[machine], t]
        return 1 - block.generating[s, t] if machine else block.generating[s, t]

    @band.Expression(*cells)
    def most_generation_mw(b: Any, s: int, t: int) -> Any:
        return block.generation_mw[s, t] + b.reach_mw[UP, 0, s, t]

    @band.Expression(*cells)
    def most_consumption_mw(b: Any, s: int, t: int) -> Any:
        return block.consumption_mw[s, t] + (b.reach_mw[DOWN, 1, s, t] if has_pump else 0)

    @band.Constraint(band.machines, *cells)
    def within_rating(b: Any, machine: int, s: int, t: int) -> Any:
        if machine:
            return b.most_consumption_mw[s, t] <= ratings.pump_mw * running(1, s, t)
        return b.most_generation_mw[s, t] <= ratings.turbine_mw * running(0, s, t)

    @band.Constraint(band.machines, *cells)
    def above_minimum_load(b: Any, machine: int, s: int, t: int) -> Any:
        least = minimum_mw[machine] * running(machine, s, t) if has_minimum else 0
        if machine:
            return block.consumption_mw[s, t] - b.reach_mw[UP, 1, s, t] >= least
        return block.generation_mw[s, t] - b.reach_mw[DOWN, 0, s, t] >= least

    @band.Constraint([UP, DOWN], band.machines, *cells)
    def held_while_running(b: Any, side: int, machine: int, s: int, t: int) -> Any:
        """Without it, a relaxed plant that is much larger than its band would hold it all by running in part."""
        if has_minimum:
            share = running(machine, s, t)
        elif machine:
            share = 1 - block.generation_mw[s, t] / max(ratings.turbine_mw, 1e-3)
        else:
            share = 1 - block.consumption_mw[s, t] / max(ratings.pump_mw, 1e-3)
        return b.all_held_mw[side, machine, s, t] <= b.most_held_mw[side, t] * share

    if has_minimum:
        return

    @band.Constraint(*cells)
    def one_machine_at_a_time(b: Any, s: int, t: int) -> Any:
        """It follows from the mode, which a solve leaves out until it is needed."""
        pump_mw, turbine_mw = max(ratings.pump_mw, 1e-3), max(ratings.turbine_mw, 1e-3)
        return b.most_generation_mw[s, t] + turbine_mw / pump_mw * b.most_consumption_mw[s, t] <= turbine_mw
