"""A cascade's Pyomo block, and the values of its parameters.

Reservoirs are indexed by their place in the study's table, and turbines from the top of the cascade down.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.assets.asset import AssetInputs, TimeIndex
from rollsim.assets.hydro.cascade import (
    HM3_PER_M3S_HOUR,
    VOLUME_TOLERANCE_HM3,
    HydroState,
    Station,
    modes_of,
    numbers_of,
)
from rollsim.assets.hydro.rounding import roundings
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.rounding import Rounding

_RELEASE_EUR_PER_HM3 = 0.01
"""Of two plans that earn the same, the one that releases less water, and later, is chosen."""


class Formulation:
    """Builds a cascade's block, and gives the values of its parameters."""

    def __init__(self, cascade: Sequence[Station]) -> None:
        self._cascade = cascade
        self._stations = sorted(cascade, key=lambda station: station.number)
        self._units = [station for station in cascade if station.curves]
        self._unit_of = {station.number: u for u, station in enumerate(self._units)}
        self._modes = modes_of(cascade)
        self._turbine_modes = [numbers_of(self._modes, station, pumps=False) for station in self._units]
        self._pump_modes = [numbers_of(self._modes, station, pumps=True) for station in self._units]
        corners = [(m, k) for m, mode in enumerate(self._modes) for k in range(1, len(mode.piece.flows_m3s))]
        self._corners_of = [[(c, k) for c, (of, k) in enumerate(corners) if of == m] for m in range(len(self._modes))]
        """Lists each mode's corners but its first. Each has its number among all corners, and along its own piece."""
        self._feeders = [[each for each in cascade if each.below == station.number] for station in self._stations]

    def build(self, block: Any, index: TimeIndex) -> None:
        block.reservoirs = pyo.RangeSet(0, len(self._stations) - 1)
        block.units, block.modes = pyo.RangeSet(0, len(self._units) - 1), pyo.RangeSet(0, len(self._modes) - 1)
        self._machines(block, index)
        self._curves(block, index)
        self._water(block, index)
        self._heads(block, index)
        self._costs(block, index)
        block.rounding = Rounding(block.mode, partial(roundings, self._cascade, self._modes, index.period_h))

    def _machines(self, block: Any, index: TimeIndex) -> None:
        """Declare each mode's binary and weights, and each machine's flow and power."""
        cells, corners = (index.scenarios, index.periods), sum(map(len, self._corners_of))
        block.is_reachable = pyo.Param(block.modes, index.periods, mutable=True, initialize=1)
        block.mode = pyo.Var(
            block.modes, *cells, within=pyo.Integers, bounds=lambda b, m, s, t: (0, b.is_reachable[m, t])
        )
        block.weight = pyo.Var(range(corners), *cells, within=pyo.NonNegativeReals)
        block.flow_m3s = pyo.Var(block.units, *cells, within=pyo.NonNegativeReals)
        block.turbine_mw = pyo.Var(block.units, *cells, bounds=lambda b, u, s, t: (0, self._units[u].turbine_mw))
        block.pump_mw = pyo.Var(block.units, *cells, bounds=lambda b, u, s, t: (0, self._units[u].pump_mw))

    def _curves(self, block: Any, index: TimeIndex) -> None:
        """Keep each machine on the piece of its mode. That starts at the first corner, and `weight` moves it on."""
        cells, corners_of = (index.scenarios, index.periods), self._corners_of

        def along(b: Any, field: str, modes: list[int], s: int, t: int) -> Any:
            terms = []
            for m in modes:
                values = getattr(self._modes[m].piece, field)
                terms.append(values[0] * b.mode[m, s, t])
                terms += [(values[k] - values[0]) * b.weight[c, s, t] for c, k in corners_of[m]]
            return sum(terms)

        @block.Constraint(block.modes, *cells)
        def within_mode(b: Any, m: int, s: int, t: int) -> Any:
            return sum(b.weight[c, s, t] for c, _ in corners_of[m]) - b.mode[m, s, t] <= 0

        @block.Constraint(block.units, *cells)
        def discharge(b: Any, u: int, s: int, t: int) -> Any:
            return along(b, "flows_m3s", self._turbine_modes[u], s, t) - b.flow_m3s[u, s, t] == 0

        @block.Constraint(block.units, *cells)
        def power_curve(b: Any, u: int, s: int, t: int) -> Any:
            return along(b, "powers_mw", self._turbine_modes[u], s, t) - b.turbine_mw[u, s, t] == 0

        @block.Constraint([u for u in block.units if self._pump_modes[u]], *cells)
        def pump_curve(b: Any, u: int, s: int, t: int) -> Any:
            return along(b, "powers_mw", self._pump_modes[u], s, t) - b.pump_mw[u, s, t] == 0

        @block.Expression(block.units, *cells)
        def lift_m3s(b: Any, u: int, s: int, t: int) -> Any:
            if (station := self._units[u]).has_proportional_pump:
                return station.most_lift_m3s / station.pump_mw * b.pump_mw[u, s, t]
            return along(b, "flows_m3s", self._pump_modes[u], s, t)

        @block.Constraint(block.units, *cells)
        def one_mode_at_a_time(b: Any, u: int, s: int, t: int) -> Any:
            return self.turbine_share(b, u, s, t) + self.pump_share(b, u, s, t) <= index.active[t]

        for name, power in (("generation_mw", block.turbine_mw), ("consumption_mw", block.pump_mw)):
            total = pyo.Expression(*cells, rule=lambda b, s, t, power=power: sum(power[u, s, t] for u in b.units))
            block.add_component(name, total)

    def turbine_share(self, block: Any, u: int, s: int, t: int) -> Any:
        """1 while the turbine runs. In a relaxation, the part of it that does."""
        return sum(block.mode[m, s, t] for m in self._turbine_modes[u])

    def pump_share(self, block: Any, u: int, s: int, t: int) -> Any:
        if self._units[u].has_proportional_pump:
            return 1 / self._units[u].pump_mw * block.pump_mw[u, s, t]
        return sum(block.mode[m, s, t] for m in self._pump_modes[u])

    def _released_m3s(self, block: Any, r: int, s: int, t: int) -> Any:
        spill = block.spill_m3s[r, s, t]
        return spill + block.flow_m3s[self._unit_of[r], s, t] if r in self._unit_of else spill

    def _water(self, block: Any, index: TimeIndex) -> None:
        cells, hm3 = (block.reservoirs, index.scenarios, index.periods), HM3_PER_M3S_HOUR * index.period_h
        limits = [(station.reservoir.min_hm3, station.reservoir.max_hm3) for station in self._stations]
        lags = [station.lags(index.period_h) for station in self._stations]
        block.gain_m3s = pyo.Param(*cells, mutable=True, initialize=0)
        block.initial_hm3 = pyo.Param(block.reservoirs, mutable=True, initialize=0)
        block.most_spill_m3s = pyo.Param(index.periods, mutable=True, initialize=0)
        block.volume_hm3 = pyo.Var(*cells, bounds=lambda b, r, s, t: limits[r])
        block.spill_m3s = pyo.Var(*cells, bounds=lambda b, r, s, t: (0, b.most_spill_m3s[t]))

        def lifted(b: Any, station: Station, s: int, t: int) -> Any:
            return b.lift_m3s[self._unit_of[station.number], s, t] if station.pump_curves else 0

        @block.Constraint(*cells)
        def water_balance(b: Any, r: int, s: int, t: int) -> Any:
            """In m³/s, so that a solver's tolerance is a negligible volume."""
            net = lifted(b, self._stations[r], s, t) - self._released_m3s(b, r, s, t)
            for above in self._feeders[r]:
                arrived = [(t - lag, share) for lag, share in lags[above.number] if lag <= t]
                net += sum(share * self._released_m3s(b, above.number, s, then) for then, share in arrived)
                net -= lifted(b, above, s, t)
            before = b.volume_hm3[r, s, t - 1] if t else b.initial_hm3[r]
            return 1 / hm3 * b.volume_hm3[r, s, t] - 1 / hm3 * before - net == b.gain_m3s[r, s, t]

    def _heads(self, block: Any, index: TimeIndex) -> None:
        """A machine that stands still is on no curve, so the volume needs no binaries of its own."""
        stepped = [u for u, each in enumerate(self._units) if max(len(each.curves), len(each.pump_curves)) > 1]
        cells = stepped, index.scenarios, index.periods

        def margin(b: Any, edge: str, limit: float, u: int, s: int, t: int) -> Any:
            edges = [(m, getattr(self._modes[m].piece, edge)) for m in self._turbine_modes[u] + self._pump_modes[u]]
            moved = sum((limit - hm3) * b.mode[m, s, t] for m, hm3 in edges if hm3 != limit)
            return b.volume_hm3[self._units[u].number, s, t] + moved

        @block.Constraint(*cells)
        def head_at_least(b: Any, u: int, s: int, t: int) -> Any:
            least = self._units[u].reservoir.min_hm3
            return margin(b, "lowest_hm3", least, u, s, t) >= least

        @block.Constraint(*cells)
        def head_at_most(b: Any, u: int, s: int, t: int) -> Any:
            most = self._units[u].reservoir.max_hm3
            return margin(b, "highest_hm3", most, u, s, t) <= most

    def _costs(self, block: Any, index: TimeIndex) -> None:
        periods, period_h = index.periods, index.period_h
        turbines = {u: each.reservoir.turbine for u, each in enumerate(self._units) if each.reservoir.turbine}
        starting = [u for u, turbine in turbines.items() if turbine.start_cost_eur]
        block.was_online = pyo.Param(block.units, periods, mutable=True, initialize=0)
        block.start = pyo.Var(starting, index.scenarios, periods, bounds=(0, 1))

        @block.Constraint(starting, index.scenarios, periods)
        def start_up(b: Any, u: int, s: int, t: int) -> Any:
            before = self.turbine_share(b, u, s, t - 1) if t else 0
            return self.turbine_share(b, u, s, t) - before - b.start[u, s, t] <= b.was_online[u, t]

        @block.Expression(index.scenarios)
        def cost_eur(b: Any, s: int) -> Any:
            hm3, terms = HM3_PER_M3S_HOUR * period_h, []
            for t in periods:
                for u, turbine in turbines.items():
                    terms.append(period_h * turbine.cost_eur_per_mwh * b.turbine_mw[u, s, t])
                    terms.append(3 * _RELEASE_EUR_PER_HM3 * hm3 * b.flow_m3s[u, s, t])
                    if pump := self._units[u].reservoir.pump:
                        terms.append(period_h * pump.cost_eur_per_mwh * b.pump_mw[u, s, t])
                terms += [turbines[u].start_cost_eur * b.start[u, s, t] for u in starting]
                for r, station in enumerate(self._stations):
                    price = station.reservoir.spill_cost_eur_per_hm3 + _RELEASE_EUR_PER_HM3 * (2 - t / len(periods))
                    terms.append(price * hm3 * b.spill_m3s[r, s, t])
            return sum(terms)

    def stored(self, block: Any, index: TimeIndex, s: int, t: int, per_mwh: Any) -> Any:
        """The water above the minima at a period's end, and on its way to them from the plan's releases.

        It is counted in MWh, times `per_mwh` of the reservoir that holds or awaits it.
        """
        terms = [
            per_mwh[r] * station.mwh_per_hm3 * (block.volume_hm3[r, s, t] - station.reservoir.min_hm3)
            for r, station in enumerate(self._stations)
        ]
        for station in self._stations:
            if station.below is not None and (mwh_per_hm3 := self._stations[station.below].mwh_per_hm3):
                for lag, share in station.lags(index.period_h):
                    weight = per_mwh[station.below] * share * mwh_per_hm3 * HM3_PER_M3S_HOUR * index.period_h
                    late = range(max(0, t + 1 - lag), t + 1)
                    terms += [weight * self._released_m3s(block, station.number, s, then) for then in late]
        return sum(terms)

    def build_end(self, block: Any, index: TimeIndex) -> None:
        last = index.periods.last()
        targets = {r: hm3 for r, each in enumerate(self._stations) if (hm3 := each.reservoir.target_hm3) is not None}
        most_mwh_per_hm3 = max(station.mwh_per_hm3 for station in self._stations)
        block.water_value = pyo.Param(block.reservoirs, mutable=True, initialize=0)
        block.target_penalty = pyo.Param(mutable=True, initialize=0)
        block.miss_hm3 = pyo.Var(list(targets), index.scenarios, within=pyo.NonNegativeReals)

        @block.Constraint(list(targets), index.scenarios)
        def target_level(b: Any, r: int, s: int) -> Any:
            return b.volume_hm3[r, s, last] + b.miss_hm3[r, s] >= targets[r]

        @block.Expression(index.scenarios)
        def stored_mwh(b: Any, s: int) -> Any:
            return self.stored(b, index, s, last, [1] * len(self._stations))

        @block.Expression(index.scenarios)
        def end_value_eur(b: Any, s: int) -> Any:
            missed = sum(b.miss_hm3[r, s] for r in targets)
            return self.stored(b, index, s, last, b.water_value) - b.target_penalty * most_mwh_per_hm3 * missed

    def inputs(self, state: HydroState, given: AssetInputs) -> dict[str, ArrayLike]:
        active, hm3 = given.active, HM3_PER_M3S_HOUR * given.period_h
        first = int(np.argmax(active))
        scenarios = max((len(values) for values in given.series.values()), default=1)
        gain = np.zeros((len(self._stations), scenarios, len(active)))
        for r, station in enumerate(self._stations):
            gain[r] = (station.reservoir.inflow_m3s + given.series.get(station.inflow_key, 0.0)) * active
            arriving = np.array(state.arriving_hm3[station.name][: len(active) - first])
            gain[r, :, first : first + len(arriving)] += arriving / hm3
        initial = np.array([state.volume_hm3[station.name] for station in self._stations])
        was_online = np.zeros((len(self._units), len(active)))
        was_online[:, first] = [state.online[station.name] for station in self._units]

        # No reservoir can hold more than it has, gains, pumps and is sent from above. Higher curves are out of reach.
        most = initial[:, None] + gain.cumsum(axis=2).max(axis=1) * hm3
        all_water_hm3 = most[:, -1].sum()
        for station in self._cascade:
            if station.below is not None:
                most[station.below] += most[station.number] - station.reservoir.min_hm3
            most[station.number] += station.most_lift_m3s * hm3 * active.cumsum()
        lifts_m3s = sum(station.most_lift_m3s for station in self._units)
        return {
            "gain_m3s": gain,
            "initial_hm3": initial,
            "most_spill_m3s": (all_water_hm3 / hm3 + lifts_m3s) * (np.arange(len(active)) >= first),
            "was_online": was_online,
            "is_reachable": [
                most[each.station_number] >= each.piece.lowest_hm3 - VOLUME_TOLERANCE_HM3 for each in self._modes
            ],
        }
