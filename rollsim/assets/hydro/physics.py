"""One period of a cascade, by the true curves."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from rollsim.assets.asset import TOLERANCE, Delivery, nearest_load
from rollsim.assets.hydro.cascade import HM3_PER_M3S_HOUR, VOLUME_TOLERANCE_HM3, HydroState, Piece, Station
from rollsim.base.errors import RunError

_MOST_PUMP_CUTS = 50
_NOISE_HM3 = 1e-12


class _Request(NamedTuple):
    net_mw: float
    """Of the whole plant, where `by_station_mw` is None."""
    by_station_mw: Sequence[float] | None
    spill_m3s: Sequence[float]


class _Flows(NamedTuple):
    """The columns of `reservoirs.csv`."""

    volume_end_hm3: float
    inflow_m3s: float
    arrival_m3s: float
    turbine_m3s: float
    spill_m3s: float
    pumped_in_m3s: float
    pumped_out_m3s: float
    generation_mw: float
    pumping_mw: float


def deliver(
    cascade: Sequence[Station], state: HydroState, setpoint: Any, observed: Mapping[str, float], period_h: float
) -> Delivery:
    flows = _Period(cascade, state, observed, period_h).run(_request(setpoint, len(cascade)))
    names = {station.number: station.name for station in cascade}
    arriving = {name: hm3[1:] for name, hm3 in state.arriving_hm3.items()}
    cost = available = 0.0
    for station in cascade:
        row = flows[station.name]
        cost += _cost_eur(station, row, state.online[station.name], period_h)
        water = row.volume_end_hm3 + (row.turbine_m3s + row.spill_m3s - row.pumped_in_m3s) * HM3_PER_M3S_HOUR * period_h
        available += _turbine(station, station.turbine_mw, water, HM3_PER_M3S_HOUR * period_h)[0]
        if station.below is not None:
            released = (row.turbine_m3s + row.spill_m3s) * HM3_PER_M3S_HOUR * period_h
            for lag, share in station.lags(period_h):
                if lag:
                    both = zip_longest(arriving[names[station.below]], [0.0] * (lag - 1) + [share * released])
                    arriving[names[station.below]] = tuple((earlier or 0.0) + (new or 0.0) for earlier, new in both)
    after = HydroState(
        {name: flows[name].volume_end_hm3 for name in state.volume_hm3},
        {name: flows[name].generation_mw > 0 for name in state.volume_hm3},
        arriving,
    )
    return Delivery(
        after,
        available,
        sum(row.generation_mw for row in flows.values()),
        sum(row.pumping_mw for row in flows.values()),
        cost,
        stored_mwh(cascade, after),
        float(any(after.online.values())),
        {name: flows[name]._asdict() for name in state.volume_hm3},
    )


def stored_mwh(cascade: Sequence[Station], state: HydroState) -> float:
    """Of the water above each minimum. Water on its way counts with the reservoir that it will reach."""
    return sum(
        each.mwh_per_hm3 * (state.volume_hm3[each.name] - each.reservoir.min_hm3 + sum(state.arriving_hm3[each.name]))
        for each in cascade
    )


def _request(setpoint: Any, count: int) -> _Request:
    no_spill = [0.0] * count
    if np.ndim(setpoint) == 0:
        return _Request(float(setpoint), None, no_spill)
    if np.shape(setpoint) not in ((count,), (2 * count,)):
        raise RunError(
            f"A hydro plant with {count} reservoir(s) was given the set-point {setpoint!r:.60}. Give one net MW, or a "
            "list with the net MW of each reservoir's machines, which each reservoir's spill in m³/s may follow."
        )
    return _Request(0.0, setpoint[:count], setpoint[count:] if len(setpoint) > count else no_spill)


class _Period:
    """Routes one period's water down the cascade."""

    def __init__(
        self, cascade: Sequence[Station], state: HydroState, observed: Mapping[str, float], period_h: float
    ) -> None:
        self._cascade, self._state, self._observed, self._period_h = cascade, state, observed, period_h
        self._hm3 = HM3_PER_M3S_HOUR * period_h
        self._most_lift_m3s = {station.number: station.most_lift_m3s for station in cascade}

    def run(self, request: _Request) -> dict[str, _Flows]:
        """Whether a pump finds water shows only further down, so the walk starts again each time that one is cut."""
        for _ in range(_MOST_PUMP_CUTS):
            if flows := self._walk(request):
                return flows
        self._most_lift_m3s = dict.fromkeys(self._most_lift_m3s, 0.0)  # They only chase their own spill by now.
        return self._walk(request)

    def _walk(self, request: _Request) -> dict[str, _Flows]:
        """From the top down. Empty if a pump had to be cut."""
        hm3, state, left_mw = self._hm3, self._state, request.net_mw
        flows: dict[str, _Flows] = {}
        released = [0.0] * len(self._cascade)
        drawn: list[dict[int, float]] = [{} for _ in self._cascade]
        for station in self._cascade:
            number, reservoir = station.number, station.reservoir
            inflow = reservoir.inflow_m3s + self._observed.get(station.inflow_key, 0.0)
            arrival = released[number] + sum(state.arriving_hm3[station.name][:1]) / hm3
            pumped_out = sum(drawn[number].values())
            water = state.volume_hm3[station.name] + (inflow + arrival - pumped_out) * hm3
            wanted = left_mw if request.by_station_mw is None else request.by_station_mw[number]
            spill = max(0.0, request.spill_m3s[number])

            pumping, lift = _pump(station, -wanted, water - spill * hm3, hm3, self._most_lift_m3s[number])
            water += lift * hm3
            if pumped_out and water < reservoir.min_hm3 - _NOISE_HM3:
                kept = max(0.0, 1 - (reservoir.min_hm3 - water) / hm3 / pumped_out)
                self._most_lift_m3s |= {pump: kept * flow for pump, flow in drawn[number].items()}
                return {}

            spill = min(spill, max(0.0, water - reservoir.min_hm3) / hm3)
            power, flow = _turbine(station, wanted, water - spill * hm3, hm3)
            if spill and power < wanted - TOLERANCE:
                unspilled = _turbine(station, wanted, water, hm3)
                if unspilled[0] > power + TOLERANCE:
                    (power, flow), spill = unspilled, 0.0
            water -= (flow + spill) * hm3
            if water > reservoir.max_hm3 + _NOISE_HM3:
                spill += (water - reservoir.max_hm3) / hm3
            volume = min(max(water, reservoir.min_hm3), reservoir.max_hm3)
            flows[station.name] = _Flows(volume, inflow, arrival, flow, spill, lift, pumped_out, power, pumping)

            left_mw = max(0.0, left_mw - power) if left_mw > 0 else min(0.0, left_mw + pumping)
            if station.below is not None:
                released[station.below] += (flow + spill) * dict(station.lags(self._period_h)).get(0, 0.0)
                drawn[station.below][number] = lift
        return flows


def _turbine(station: Station, wanted_mw: float, water_hm3: float, hm3: float) -> tuple[float, float]:
    """The power nearest to what is wanted, and its flow, on a curve that holds at the volume which that flow leaves."""
    if wanted_mw < TOLERANCE:
        return 0.0, 0.0
    reservoir, reaches = station.reservoir, []
    for curve in station.curves:
        least, lowest = 0.0, max(curve.lowest_hm3 - VOLUME_TOLERANCE_HM3, reservoir.min_hm3)
        if curve.highest_hm3 < reservoir.max_hm3:
            least = (water_hm3 - curve.highest_hm3 - VOLUME_TOLERANCE_HM3) / hm3
        reaches.append((curve, least, (water_hm3 - lowest) / hm3))
    return _nearest_point(wanted_mw, reaches, flow_cost=1)


def _pump(station: Station, wanted_mw: float, water_hm3: float, hm3: float, most_m3s: float) -> tuple[float, float]:
    """The same for the pump, whose flow raises the volume."""
    if wanted_mw < TOLERANCE:
        return 0.0, 0.0
    reservoir, reaches = station.reservoir, []
    for curve in station.pump_curves:
        least, highest = 0.0, min(curve.highest_hm3 + VOLUME_TOLERANCE_HM3, reservoir.max_hm3)
        if curve.lowest_hm3 > reservoir.min_hm3:
            least = (curve.lowest_hm3 - VOLUME_TOLERANCE_HM3 - water_hm3) / hm3
        reaches.append((curve, least, min(most_m3s, (highest - water_hm3) / hm3)))
    return _nearest_point(wanted_mw, reaches, flow_cost=-1)


def _nearest_point(wanted_mw: float, reaches: list[tuple[Piece, float, float]], flow_cost: int) -> tuple[float, float]:
    """Each curve comes with the least and the most flow that the water allows. `flow_cost` settles a tie."""
    options = []
    for (_, _, flows, powers), low, high in reaches:
        least, most = max(flows[0], low), min(flows[-1], high)
        if least <= most + TOLERANCE:
            power = nearest_load(wanted_mw, *np.interp((min(least, most), most), flows, powers).tolist())
            if power:
                flow = float(np.interp(power, powers, flows))
                options.append((round(abs(power - wanted_mw), 6), flow_cost * flow, power, flow))
    return min(options)[2:] if options else (0.0, 0.0)


def _cost_eur(station: Station, flows: _Flows, was_online: bool, period_h: float) -> float:
    reservoir = station.reservoir
    cost = reservoir.spill_cost_eur_per_hm3 * flows.spill_m3s * HM3_PER_M3S_HOUR * period_h
    if reservoir.turbine and flows.generation_mw:
        cost += reservoir.turbine.cost_eur_per_mwh * flows.generation_mw * period_h
        if not was_online:
            cost += reservoir.turbine.start_cost_eur
    if reservoir.pump:
        cost += reservoir.pump.cost_eur_per_mwh * flows.pumping_mw * period_h
    return cost
