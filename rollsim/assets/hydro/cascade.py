"""The reservoirs in the order that water meets them, and the numbers that physics and plans both work from."""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise, product
from math import floor
from typing import NamedTuple

import numpy as np

from rollsim.assets.hydro.settings import Machine, Reservoir
from rollsim.base.errors import suggest

HM3_PER_M3S_HOUR = 0.0036
VOLUME_TOLERANCE_HM3 = 1e-6


class Piece(NamedTuple):
    """Corners of a flow-power curve, and the volumes between which it holds."""

    lowest_hm3: float
    highest_hm3: float
    flows_m3s: tuple[float, ...]
    powers_mw: tuple[float, ...]

    @property
    def mw_per_m3s(self) -> list[float]:
        """At each corner that has a flow."""
        return [power / flow for flow, power in zip(self.flows_m3s, self.powers_mw, strict=True) if flow]


class Station(NamedTuple):
    """A reservoir with its machines. `number` is its place in the study's table."""

    number: int
    name: str
    reservoir: Reservoir
    below: int | None
    curves: tuple[Piece, ...]
    """Its turbine's."""
    pump_curves: tuple[Piece, ...]
    """A pump with one efficiency has one straight line."""
    mwh_per_hm3: float
    """What its water could generate, here and in every turbine below, each at its best point."""

    @property
    def pump_mw(self) -> float:
        return max((curve.powers_mw[-1] for curve in self.pump_curves), default=0.0)

    @property
    def most_lift_m3s(self) -> float:
        return max((curve.flows_m3s[-1] for curve in self.pump_curves), default=0.0)

    @property
    def has_proportional_pump(self) -> bool:
        """Whether its flow is in proportion to its power, from zero and at every head. That needs no binaries."""
        curves = self.pump_curves
        return len(curves) == 1 and len(curves[0].flows_m3s) == 2 and not curves[0].flows_m3s[0]

    @property
    def turbine_mw(self) -> float:
        return max((curve.powers_mw[-1] for curve in self.curves), default=0.0)

    @property
    def inflow_key(self) -> str:
        return f"reservoirs.{self.name}.inflow"

    def lags(self, period_h: float) -> list[tuple[int, float]]:
        """The periods after which a release arrives below, each with its share of the water."""
        periods = round(self.reservoir.delay_h / period_h, 9)
        whole = floor(periods)
        shares = (whole, 1 - (periods - whole)), (whole + 1, periods - whole)
        return [(lag, share) for lag, share in shares if share]


class HydroState(NamedTuple):
    """Each field is keyed by reservoir."""

    volume_hm3: dict[str, float]
    online: dict[str, bool]
    """Whether its turbine ran in the last period."""
    arriving_hm3: dict[str, tuple[float, ...]]
    """Water on its way to it, by the period in which it will arrive."""


def stations(reservoirs: Mapping[str, Reservoir]) -> tuple[Station, ...]:
    """Each comes before the one that it feeds. Raises `ValueError` for a broken cascade."""
    numbers = {name: number for number, name in enumerate(reservoirs)}
    made: dict[str, Station] = {}
    for name in reversed(_upstream_first(reservoirs)):
        reservoir = reservoirs[name]
        below = made.get(reservoir.downstream or "")
        curves = _curves(reservoir, reservoir.turbine) if reservoir.turbine else ()
        best_mw_per_m3s = max((max(curve.mw_per_m3s) for curve in curves), default=0.0)
        pump_curves = _pump_curves(reservoir, best_mw_per_m3s)
        _check_round_trip(name, curves, pump_curves)
        made[name] = Station(
            numbers[name],
            name,
            reservoir,
            below.number if below else None,
            curves,
            pump_curves,
            best_mw_per_m3s / HM3_PER_M3S_HOUR + (below.mwh_per_hm3 if below else 0.0),
        )
    return tuple(reversed(made.values()))


def water_values(cascade: Sequence[Station], in_cheapest_turbine: float) -> list[float]:
    """By reservoir, EUR for each MWh that its water could generate. Each turbine on its way down has its own cost."""
    costs = {each.number: each.reservoir.turbine.cost_eur_per_mwh for each in cascade if each.reservoir.turbine}
    by_number, values = {each.number: each for each in cascade}, [0.0] * len(cascade)
    for station in reversed(cascade):
        mwh_below, value_below = 0.0, 0.0
        if station.below is not None:
            mwh_below, value_below = by_number[station.below].mwh_per_hm3, values[station.below]
        values[station.number] = value_below
        if station.number in costs:
            value_here = max(0.0, in_cheapest_turbine - (costs[station.number] - min(costs.values())))
            values[station.number] = value_here + (value_below - value_here) * mwh_below / station.mwh_per_hm3
    return values


def _upstream_first(reservoirs: Mapping[str, Reservoir]) -> list[str]:
    for name, reservoir in reservoirs.items():
        if reservoir.downstream is not None and reservoir.downstream not in reservoirs:
            hint = suggest(reservoir.downstream, [other for other in reservoirs if other != name])
            raise ValueError(f"reservoirs.{name}.downstream is {reservoir.downstream}, which is no reservoir. {hint}")
    feeders = {name: [above for above, each in reservoirs.items() if each.downstream == name] for name in reservoirs}
    try:
        return list(TopologicalSorter(feeders).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise ValueError(
            f"reservoirs.{cycle[-2]}.downstream closes a cycle: {' -> '.join(cycle)}. "
            "Water flows only down: remove that key, and give the upper reservoir a pump."
        ) from None


def _curves(reservoir: Reservoir, machine: Machine) -> tuple[Piece, ...]:
    flows = tuple(accumulate(machine.blocks_m3s, initial=machine.min_flow_m3s))
    edges = [reservoir.min_hm3, *(curve.from_hm3 or 0.0 for curve in machine.curves[1:]), reservoir.max_hm3]
    pieces = []
    for number, curve in enumerate(machine.curves):
        gains = (width * slope for width, slope in zip(machine.blocks_m3s, curve.slopes_mw_per_m3s, strict=True))
        pieces.append(Piece(edges[number], edges[number + 1], flows, tuple(accumulate(gains, initial=curve.min_mw))))
    return tuple(pieces)


def _pump_curves(reservoir: Reservoir, best_mw_per_m3s: float) -> tuple[Piece, ...]:
    if (pump := reservoir.pump) is None:
        return ()
    if pump.max_mw is None or pump.efficiency is None:
        return _curves(reservoir, pump)
    powers = pump.min_mw, pump.max_mw
    flows = tuple(power * pump.efficiency / best_mw_per_m3s for power in powers)
    return (Piece(reservoir.min_hm3, reservoir.max_hm3, flows, powers),)


def _check_round_trip(name: str, curves: tuple[Piece, ...], pump_curves: tuple[Piece, ...]) -> None:
    for curve, (number, pump) in product(curves, enumerate(pump_curves, 1)):
        share_a_head = max(curve.lowest_hm3, pump.lowest_hm3) < min(curve.highest_hm3, pump.highest_hm3)
        given, taken = max(curve.mw_per_m3s), min(pump.mw_per_m3s)
        if share_a_head and given > taken * (1 + 1e-9):
            raise ValueError(
                f"reservoirs.{name}.pump.curves[{number}] lifts 1 m³/s with {taken:.4g} MW, and the turbine gets "
                f"{given:.4g} MW from it, which would create energy. Check that both are in MW for each m³/s."
            )


class Mode(NamedTuple):
    """A stretch of one curve of the turbine or the pump of a station. It takes one binary in each period."""

    station_number: int
    piece: Piece
    pumps: bool


def modes_of(cascade: Sequence[Station]) -> list[Mode]:
    """Return the ways to run the machines, ordered by station, the turbine before the pump, then by head and flow."""
    modes = []
    for station in cascade:
        for curve in station.curves:
            stretches = _stretches(curve, each_block=station.reservoir.spill_cost_eur_per_hm3 > 0)
            modes += [Mode(station.number, piece, pumps=False) for piece in stretches]
        if not station.has_proportional_pump:
            for curve in station.pump_curves:
                modes += [Mode(station.number, piece, pumps=True) for piece in _stretches(curve, each_block=True)]
    return modes


def numbers_of(modes: Sequence[Mode], station: Station, pumps: bool) -> list[int]:
    return [number for number, mode in enumerate(modes) if (mode.station_number, mode.pumps) == (station.number, pumps)]


def _stretches(curve: Piece, each_block: bool) -> Iterator[Piece]:
    """A point below a turbine's concave stretch is a point on it with some spill, so its blocks need no order.

    Where spill has a cost, that would dodge it, and each block stands alone. So does each of a pump's: when energy is
    worth nothing or less, a plan would take the worst block first, and the pump would lift more than it had room for.
    """
    flows, powers = curve.flows_m3s, curve.powers_mw
    bends = np.diff(np.diff(powers) / np.diff(flows)) if len(flows) > 2 else np.zeros(0)
    corners = [0, *(k for k, bend in enumerate(bends, 1) if abs(bend) > 1e-9), len(flows) - 1]
    cuts = [0, *(k for k in corners[1:-1] if each_block or bends[k - 1] > 0), corners[-1]]
    for first, last in pairwise(cuts):
        kept = [k for k in corners if first <= k <= last]
        yield curve._replace(flows_m3s=tuple(flows[k] for k in kept), powers_mw=tuple(powers[k] for k in kept))
