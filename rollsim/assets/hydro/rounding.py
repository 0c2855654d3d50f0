"""How to choose among the modes from a relaxed plan."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rollsim.assets.asset import TOLERANCE
from rollsim.assets.hydro.cascade import HM3_PER_M3S_HOUR, VOLUME_TOLERANCE_HM3, Mode, Piece, Station, numbers_of
from rollsim.base.arrays import Flags, Floats


class _Relaxed(NamedTuple):
    """One station's part of a relaxed plan, by scenario and period."""

    volume_hm3: Floats
    turbine_share: Floats
    pump_mw: Floats
    net_mw: Floats
    net_m3s: Floats


def roundings(
    cascade: Sequence[Station], modes: Sequence[Mode], period_h: float, read: Callable[[str], Floats]
) -> Iterator[Floats]:
    """Whole values of `mode` near a relaxed plan, each on the curve that the plan's volume gives.

    A relaxation runs a small load on a fraction of a turbine, and pays that fraction of a start. The first rounding
    drops the runs that never reach half a turbine, the second keeps them, and the third drops the one that is under
    way. The last asks no machine for more than the relaxation did, so that it stays within every limit.
    """
    share, volume, pumping = read("mode"), read("volume_hm3"), read("pump_mw")
    net_mw, net_m3s = read("turbine_mw") - pumping, read("flow_m3s") - read("lift_m3s")
    choices = np.zeros((4, *share.shape))
    for place, station in enumerate(station for station in cascade if station.curves):
        turbine, pump = numbers_of(modes, station, pumps=False), numbers_of(modes, station, pumps=True)
        plan = _Relaxed(
            volume[station.number], share[turbine].sum(axis=0), pumping[place], net_mw[place], net_m3s[place]
        )
        cautious = _without_small_pumping(station, plan, HM3_PER_M3S_HOUR * period_h) if pump else plan
        choices[:, turbine] = _turbine_choices([modes[number].piece for number in turbine], plan, cautious)
        if pump:
            is_free = ~choices[:, turbine].any(axis=1, keepdims=True)
            choices[:, pump] = _pump_choices([modes[number].piece for number in pump], plan, cautious) & is_free
    yield from choices


def _turbine_choices(pieces: Sequence[Piece], plan: _Relaxed, cautious: _Relaxed) -> Flags:
    least_mw, least_m3s = pieces[0].powers_mw[0], pieces[0].flows_m3s[0]
    running = plan.net_mw > max(least_mw / 2, TOLERANCE)
    weak, under_way = _weak_runs(running, plan.turbine_share)
    if not least_m3s:
        running |= plan.pump_mw < TOLERANCE  # Idling costs nothing, and leaves a choice.
        weak = under_way = np.zeros_like(running)
    by_power = _choose(pieces, plan.volume_hm3, [piece.powers_mw[0] for piece in pieces], plan.net_mw) & running
    by_flow = _choose(pieces, cautious.volume_hm3, [piece.flows_m3s[0] for piece in pieces], cautious.net_m3s)
    has_water = cautious.net_m3s >= least_m3s - TOLERANCE
    return np.array([by_power & ~weak, by_power, by_power & ~(weak & under_way), by_flow & running & has_water])


def _pump_choices(pieces: Sequence[Piece], plan: _Relaxed, cautious: _Relaxed) -> Flags:
    """The first and the third round a load below the least to the nearer side, and the others round it down."""
    starts = [piece.powers_mw[0] for piece in pieces]
    choices = []
    for each, needed in ((plan, 0.5), (plan, 1.0), (plan, 0.5), (cautious, 1.0)):
        chosen = _choose(pieces, each.volume_hm3, starts, -each.net_mw)
        least_mw = np.tensordot(starts, chosen, axes=1)
        choices.append(chosen & (-each.net_mw >= needed * least_mw - TOLERANCE))
    return np.array(choices)


def _without_small_pumping(station: Station, plan: _Relaxed, hm3: float) -> _Relaxed:
    """The plan with the pump on its true curves, or off below them. The turbine goes without the water so lost."""
    reservoir, curves = station.reservoir, station.pump_curves
    volume, net_mw, net_m3s = plan.volume_hm3.copy(), plan.net_mw.copy(), plan.net_m3s.copy()
    least_turbine_m3s, edges = station.curves[0].flows_m3s[0], [curve.lowest_hm3 for curve in curves[1:]]
    lifts = np.array([np.interp(TOLERANCE - net_mw, curve.powers_mw, curve.flows_m3s, left=0) for curve in curves])
    lifts *= net_mw < -TOLERANCE
    surplus_hm3, scenarios = np.zeros(len(volume)), np.arange(len(volume))
    for t in range(volume.shape[1]):
        water = volume[:, t] + surplus_hm3 + net_m3s[:, t] * hm3
        lift = lifts[np.searchsorted(edges, volume[:, t] + surplus_hm3), scenarios, t]
        flow = np.minimum(net_m3s[:, t], (water - reservoir.min_hm3) / hm3)
        flow *= (flow >= least_turbine_m3s - TOLERANCE) & (net_mw[:, t] > 0)
        net_mw[:, t] *= (lift > 0) | (flow > 0)
        net_m3s[:, t] = flow - lift
        volume[:, t] = np.minimum(water - net_m3s[:, t] * hm3, reservoir.max_hm3)
        surplus_hm3 = volume[:, t] - plan.volume_hm3[:, t]
    return plan._replace(volume_hm3=volume, net_mw=net_mw, net_m3s=net_m3s)


def _weak_runs(running: Flags, share: Floats) -> tuple[Flags, Flags]:
    """The periods of the runs in which the share stays below a half, and those of each scenario's first run."""
    starts = running & ~np.pad(running, ((0, 0), (1, 0)))[:, :-1]
    run = np.cumsum(starts).reshape(running.shape) * running
    peak = np.zeros(int(starts.sum()) + 1)
    np.maximum.at(peak, run, share)
    return running & (peak[run] < 0.5), running & (np.cumsum(starts, axis=1) == 1)


def _choose(pieces: Sequence[Piece], volume: Floats, starts: Sequence[float], load: Floats) -> Flags:
    """By piece, scenario and period: the last piece that both the volume and the load have reached."""
    chosen = np.zeros(volume.shape, dtype=int)
    for number, (before, piece) in enumerate(pairwise(pieces), 1):
        opens_curve = piece.lowest_hm3 > before.lowest_hm3
        reached = volume >= piece.lowest_hm3 - VOLUME_TOLERANCE_HM3
        chosen[reached & (opens_curve | (load > starts[number] + TOLERANCE))] = number
    flags: Flags = chosen == np.arange(len(pieces))[:, None, None]
    return flags
