"""A cascade's secondary reserve. Each turbine holds it while it runs, and so does a variable-speed pump.

It counts only on the water, and the room, of the machine's own reservoirs.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rollsim.assets.asset import DOWN, UP, Delivery, TimeIndex
from rollsim.assets.hydro.cascade import (
    HM3_PER_M3S_HOUR,
    VOLUME_TOLERANCE_HM3,
    HydroState,
    Piece,
    Station,
    modes_of,
    numbers_of,
)
from rollsim.base.arrays import Floats


class BandMachine(NamedTuple):
    """The turbine or the pump of a station. `unit` is its place among the stations that have machines."""

    unit: int
    station: Station
    pumps: bool

    @property
    def curves(self) -> tuple[Piece, ...]:
        return self.station.pump_curves if self.pumps else self.station.curves

    @property
    def hm3_per_mwh(self) -> float:
        """The most water that a further MWh moves."""
        slopes = [np.diff(curve.flows_m3s) / np.maximum(np.diff(curve.powers_mw), 1e-9) for curve in self.curves]
        return HM3_PER_M3S_HOUR * float(np.concatenate(slopes).max())


class CascadeBand:
    """Works out the band that a cascade's machines can hold, in its physics and in its Pyomo block."""

    def __init__(self, cascade: Sequence[Station], variable_speed: bool) -> None:
        self._cascade, self._by_number = cascade, {station.number: station for station in cascade}
        self.machines = [
            BandMachine(unit, station, pumps)
            for unit, station in enumerate(station for station in cascade if station.curves)
            for pumps in (False, True)
            if not pumps or (variable_speed and station.pump_curves)
        ]

    def headroom_mw(self, state: HydroState, scheduled: Delivery, hold_h: float) -> Floats:
        """By direction and machine. The water must allow it at both ends of the period."""
        rows, room = scheduled.reservoirs or {}, np.zeros((2, len(self.machines)))
        ends = state.volume_hm3, scheduled.state.volume_hm3
        for number, machine in enumerate(self.machines):
            row = rows[machine.station.name]
            pumping, generation = row["pumping_mw"], row["generation_mw"]
            load, other = (pumping, generation) if machine.pumps else (generation, pumping)
            powers = [each.powers_mw for each in machine.curves if _holds_at(each, row["volume_end_hm3"])]
            least, most = max(each[0] for each in powers), min(each[-1] for each in powers)
            if load or not (least or other):
                spare_hm3 = min(
                    sign * (volumes[station.name] - limit)
                    for station, sign, limit in self._water_limits(machine)
                    for volumes in ends
                )
                more = min(most - load, spare_hm3 / machine.hm3_per_mwh / hold_h)
                room[:, number] = (load - least, more) if machine.pumps else (more, load - least)
        return np.maximum(room, 0)

    def moved(self, state: HydroState, scheduled: Delivery, change_mw: float, period_h: float) -> list[float]:
        """The set-point that shares a change among the machines, in proportion to their room."""
        room = self.headroom_mw(state, scheduled, period_h)[UP if change_mw > 0 else DOWN]
        net, spill = np.zeros((2, len(self._cascade)))
        for station in self._cascade:
            row = (scheduled.reservoirs or {})[station.name]
            net[station.number] = row["generation_mw"] - row["pumping_mw"]
            overflows = row["volume_end_hm3"] > station.reservoir.max_hm3 - VOLUME_TOLERANCE_HM3
            spill[station.number] = 0.0 if overflows and not row["pumping_mw"] else row["spill_m3s"]
        for machine, mw in zip(self.machines, room, strict=True):
            net[machine.station.number] += change_mw * mw / max(room.sum(), abs(change_mw))
        return [*net.tolist(), *spill.tolist()]

    def build(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        band, modes = block.band, modes_of(self._cascade)
        cells = band.machines, index.scenarios, index.periods

        def load(number: int, s: int, t: int, further: int) -> Any:
            """At the band's end that takes more of the machine (1), or less (-1)."""
            unit, _, pumps = self.machines[number]
            side = UP if (further > 0) != pumps else DOWN
            power = block.pump_mw if pumps else block.turbine_mw
            return power[unit, s, t] + further * band.reach_mw[side, number, s, t]

        def rating(number: int, s: int, t: int, end: int) -> Any:
            """The first or last power of the curve on which the machine runs."""
            machine = self.machines[number]
            if machine.pumps and machine.station.has_proportional_pump:
                running = sum(block.mode[m, s, t] for m in numbers_of(modes, machine.station, pumps=False))
                return machine.curves[0].powers_mw[end] * (1 - running)
            powers = {curve.lowest_hm3: curve.powers_mw[end] for curve in machine.curves}
            own = numbers_of(modes, machine.station, machine.pumps)
            return sum(powers[modes[m].piece.lowest_hm3] * block.mode[m, s, t] for m in own)

        @band.Constraint(*cells)
        def within_rating(b: Any, number: int, s: int, t: int) -> Any:
            return load(number, s, t, 1) <= rating(number, s, t, -1)

        @band.Constraint(*cells)
        def above_minimum_load(b: Any, number: int, s: int, t: int) -> Any:
            return load(number, s, t, -1) >= rating(number, s, t, 0)

        @band.Constraint([UP, DOWN], *cells)
        def held_while_running(b: Any, side: int, number: int, s: int, t: int) -> Any:
            """Without it, a relaxed machine that is much larger than its band would hold it all by running in part."""
            least_rating = min(curve.powers_mw[-1] for curve in self.machines[number].curves)
            return b.all_held_mw[side, number, s, t] <= b.most_held_mw[side, t] / least_rating * rating(
                number, s, t, -1
            )

        limits = [(number, *each) for number, it in enumerate(self.machines) for each in self._water_limits(it)]

        @band.Constraint(range(len(limits)), index.scenarios, index.periods, [0, 1])
        def water_to_sustain(b: Any, place: int, s: int, t: int, back: int) -> Any:
            number, station, sign, limit = limits[place]
            machine = self.machines[number]
            volume = block.volume_hm3[station.number, s, t - back] if t >= back else block.initial_hm3[station.number]
            held = b.all_held_mw[DOWN if machine.pumps else UP, number, s, t]
            return hold_h * held <= sign / machine.hm3_per_mwh * (volume - limit)

    def _water_limits(self, machine: BandMachine) -> Iterator[tuple[Station, int, float]]:
        """Each volume that more load draws down (1) or fills (-1), with its limit."""
        station = machine.station
        if not machine.pumps:
            yield station, 1, station.reservoir.min_hm3
        elif station.below is not None:
            yield station, -1, station.reservoir.max_hm3
            yield self._by_number[station.below], 1, self._by_number[station.below].reservoir.min_hm3


def _holds_at(curve: Piece, volume_hm3: float) -> bool:
    return curve.lowest_hm3 - 2 * VOLUME_TOLERANCE_HM3 <= volume_hm3 <= curve.highest_hm3 + 2 * VOLUME_TOLERANCE_HM3
