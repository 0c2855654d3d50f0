"""The operator's last step in each period: whatever the set-points were, supply is made to equal served demand."""

from collections.abc import Iterable, Mapping

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.flows import Flows
from rollsim.assets.roles import Load, Renewable, Storage, with_role
from rollsim.regimes.central.fleet import Fleet, thermal_units
from rollsim.regimes.central.settings import CentralSettings


class Balancing:
    """Balances one period, by changing the deliveries in `flows` within their limits."""

    def __init__(self, assets: Mapping[str, Asset], flows: Flows, settings: CentralSettings, period_h: float) -> None:
        self._deliveries, self._attempt, self._least_mw = flows.deliveries, flows.nearest, settings.min_thermal_mw
        self._unserved_eur_per_mw = settings.unserved_eur_per_mwh * period_h
        self._units = units = thermal_units(assets)
        self._by_merit = sorted(units, key=lambda n: units[n].hourly_cost_eur(units[n].max_mw) / units[n].max_mw)
        self._farms, self._loads, self._stores = (list(with_role(assets, role)) for role in (Renewable, Load, Storage))

    def restore(self, fleet: Fleet | None) -> None:
        """Move the running plants, then start or stop units, then shed load. Only a forced surplus is left."""
        self._move_running()
        for name in reversed(self._by_merit):
            if self._short_mw < -TOLERANCE and self._deliveries[name].online:
                self._deliveries[name] = self._attempt(name, 0.0)
                self._move_running()
        for name in self._by_merit:
            if self._short_mw > TOLERANCE and not self._deliveries[name].online:
                self._try_to_start(name)
        if self._short_mw > TOLERANCE:
            self._move(self._stores)
        self._shed()
        if fleet:
            shares = fleet.share(self._thermal_mw)
            if abs(sum(shares.values()) - self._thermal_mw) <= TOLERANCE:
                self._deliveries |= {name: self._attempt(name, mw) for name, mw in shares.items()}

    @property
    def _short_mw(self) -> float:
        return -sum(each.net_mw for each in self._deliveries.values())

    @property
    def _thermal_mw(self) -> float:
        return sum(self._deliveries[name].generation_mw for name in self._units)

    def _move_running(self) -> None:
        running = [name for name in self._by_merit if self._deliveries[name].online]
        if self._short_mw > 0:
            self._move([*self._farms, *running])
            return
        self._move(reversed(running), self._least_mw)
        self._move(self._farms)
        self._move(self._stores)
        self._move(reversed(running))

    def _move(self, names: Iterable[str], least_thermal_mw: float = 0.0) -> None:
        """Each plant in turn takes as much of the gap as it can without overshooting or stopping."""
        for name in names:
            before, short = self._deliveries[name], self._short_mw
            if abs(short) <= TOLERANCE:
                return
            wanted = before.net_mw + short
            if name in self._units:
                spare = max(0.0, self._thermal_mw - least_thermal_mw)
                wanted = max(wanted, self._units[name].stable_mw, before.net_mw - spare)
            for setpoint in (wanted, 0.0) if name in self._stores else (wanted,):
                after = self._attempt(name, setpoint)
                if 0 < (after.net_mw - before.net_mw) / short <= 1 + TOLERANCE / abs(short):
                    self._deliveries[name] = after
                    break

    def _try_to_start(self, name: str) -> None:
        """The start stands if the others can make room for its minimum, and it costs less than shedding would."""
        before, short = dict(self._deliveries), self._short_mw
        self._deliveries[name] = self._attempt(name, max(short, self._units[name].stable_mw))
        self._move_running()
        added_eur = sum(self._deliveries[each].cost_eur - before[each].cost_eur for each in before)
        if self._short_mw < -TOLERANCE or added_eur >= (short - self._short_mw) * self._unserved_eur_per_mw:
            self._deliveries |= before

    def _shed(self) -> None:
        """Every demand loses the same share, and bears the cost of it."""
        short, load = self._short_mw, sum(self._deliveries[name].consumption_mw for name in self._loads)
        if short <= TOLERANCE or not load:
            return
        for name in self._loads:
            asked = self._deliveries[name]
            shed = asked.consumption_mw * min(1.0, short / load)
            self._deliveries[name] = asked._replace(
                consumption_mw=asked.consumption_mw - shed, cost_eur=asked.cost_eur + shed * self._unserved_eur_per_mw
            )
