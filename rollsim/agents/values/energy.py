"""The re-dispatch of one store beside any farms and loads, solved by dynamic programming.

In each period the market and the farms form a merit order, from which the store draws its power. The value of the
level is a merit order too: it offers stored energy, from a full store downwards, at what that energy will be worth.
One step back in time merges the two, and cuts the result to the level's limits. That is the optimum of the linear
program, for every level at once.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, needed
from rollsim.agents.values.store import Store, farm_costs
from rollsim.agents.values.supply import Step, Supply
from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection, inner_first, within_export
from rollsim.assets.roles import Load, OneLevelStore, with_role
from rollsim.base.arrays import Floats

_TIE_EUR = 1e-6
"""A deviation that is certain is covered before one that is only forecast, where both cost the same."""
_OWN = "this period"


class _Run(NamedTuple):
    """The mean inputs of one or more periods that are planned as one. Prices are of a MWh that the market takes."""

    hours: float
    position_mw: float
    sale_price: float
    """For a surplus beyond the allowed imbalance."""
    long_price: float
    short_price: float
    purchase_price: float
    generation_cost: float
    """The store's, with its charges."""
    farm_costs: list[float]
    limits_mw: list[tuple[float, float]]
    """The export and the import limit of each of the `_Layer`s."""


class _Layer(NamedTuple):
    """The plants between one limit around the store and the next one inside it, by their place among the series."""

    farms: list[int]
    loads: list[int]


def suits_limits(connections: Mapping[str, Connection], assets: Mapping[str, Asset]) -> bool:
    """Return whether any two limits are apart or nested, and each one that leaves out the store has only farms."""
    groups, flexible = [set(each.assets) for each in connections.values()], with_role(assets, OneLevelStore).keys()
    is_nested = all(one <= other or other <= one or not one & other for one in groups for other in groups)
    return is_nested and all(group & flexible or not group & with_role(assets, Load).keys() for group in groups)


class EnergyValues:
    """Holds the value of a store's level at the start of each run of periods, and decides each run from it.

    It takes the inputs of the re-dispatch's program. `starts` has the first period of each run, and the end of the
    last. Like that program's relaxation, it values the future as if the store could charge and discharge at once,
    which pays only at a negative price. It knows nothing of a limit on cycles.
    """

    def __init__(self, assets: Mapping[str, Asset], spec: ModelSpec, given: SolveInputs, starts: Sequence[int]) -> None:
        store = self._store = Store.of(assets, spec, given)
        self._name, self._limits = store.name, store.limits
        self._starts, self._sizes = np.array(starts[:-1]), np.diff(starts)
        costs = farm_costs(assets, spec, given)
        self._farms, self._loads = list(costs), list(with_role(assets, Load))
        self._keys = [*(f"{name}.output" for name in self._farms), *(f"{name}.load" for name in self._loads)]
        self._span_mw = 2 * sum(asset.range_mw[1] - asset.range_mw[0] for asset in assets.values())
        around = self._limits_around(assets, spec, given)
        inner = [*(set(each.assets) for each in around[1:]), set()]
        self._layers = [self._layer(set(each.assets) - inside) for each, inside in zip(around, inner, strict=True)]
        self._apart = {key: each for key, each in given.connections.items() if self._name not in each.assets}
        self._runs = self._read_runs(spec, given, costs, around)
        allowed_mw = needed(needed(given.market, "market").allowed_imbalance_mw, "allowed_imbalance_mw")
        series = {key: given.series[key][0] for key in self._keys}
        self._weather: list[list[float]] = self._means(self._weather_of(slice(None), series, allowed_mw)).T.tolist()
        self._values = [self._end_value()] * len(starts)
        self._work_back(len(self._runs) - 1, 0)

    def update(self, run: int, series: Mapping[str, Floats], allowed_mw: Floats) -> None:
        """Take in a newer forecast for that run and the next few, each of which must be a single period."""
        first = int(self._starts[run])
        weather = self._weather_of(slice(first, first + len(allowed_mw)), series, allowed_mw).T.tolist()
        changed = [each for each, row in enumerate(weather, run) if row != self._weather[each]]
        self._weather[run : run + len(weather)] = weather
        if changed:
            self._work_back(changed[-1], run)

    def decide(self, run: int, level_mwh: float, most_mw: float = np.inf) -> dict[str, float]:
        """Return each plant's best set-point in a run that the store enters at that level. It gives up to `most_mw`."""
        supply, taken = self._supply(run, _TIE_EUR)
        store_mw = min(most_mw, self._store_mw(run, supply, level_mwh))
        setpoints = dict.fromkeys(self._farms, 0.0)
        for _, mw, name in taken + supply.take(-store_mw):
            if name:
                setpoints[name] += mw
        loads = zip(self._loads, self._weather[run][1 + len(self._farms) :], strict=True)
        return setpoints | {name: -mw for name, mw in loads} | {self._name: store_mw}

    def plan_mw(self, runs: range, level_mwh: float) -> Floats:
        """Return the store's best set-points in those runs, from that level."""
        limits, planned = self._limits, []
        for run in runs:
            planned.append(mw := self._store_mw(run, self._supply(run, _TIE_EUR)[0], level_mwh))
            per_mw = 1 / limits.discharge_efficiency if mw > 0 else limits.charge_efficiency
            level_mwh -= mw * per_mw * self._runs[run].hours
        return np.array(planned)

    def _store_mw(self, run: int, supply: Supply, level_mwh: float) -> float:
        stored, limits = self._stored(run, supply, _OWN), self._limits
        taken = self._values[run + 1].merged(stored).take(-level_mwh)
        stored_mwh = stored.least + sum([mwh for _, mwh, name in taken if name == _OWN], 0.0)
        for_level = 1 / limits.charge_efficiency if stored_mwh > 0 else limits.discharge_efficiency
        return -stored_mwh * for_level / self._runs[run].hours

    def _work_back(self, last: int, first: int) -> None:
        """Find the values at the end of the runs from `first` to before `last`. No decision needs an earlier one."""
        lowest, highest = self._limits.lowest_mwh, self._limits.highest_mwh
        for run in range(last, first, -1):
            value = self._values[run] = self._values[run + 1].merged(self._stored(run, self._supply(run)[0]))
            value.take(-highest)
            value.cap(-lowest)

    def _stored(self, run: int, supply: Supply, name: str = "") -> Supply:
        """Return the merit order of the MWh that a run can put into the level, from that of the MW."""
        hours, selling_cost, buying_cost = (
            self._runs[run].hours,
            self._runs[run].generation_cost,
            self._store.charging_cost,
        )
        filling, emptying, mw = self._limits.charge_efficiency, self._limits.discharge_efficiency, supply.least
        per_mw_in, per_mw_out = hours * filling, hours / emptying
        stored = Supply(mw * (per_mw_in if mw > 0 else per_mw_out))
        stored.most = supply.most * (per_mw_in if supply.most > 0 else per_mw_out)
        for cost, size, _ in supply.steps:
            end = mw + size
            if mw < 0 and size:
                stored.steps.append(((cost - selling_cost) * emptying, (size if end < 0 else -mw) * per_mw_out, name))
            if end > 0 and size:
                stored.steps.append(((cost + buying_cost) / filling, (size if mw > 0 else end) * per_mw_in, name))
            mw = end
        return stored

    def _supply(self, run: int, tie_eur: float = 0.0) -> tuple[Supply, list[Step]]:
        """Return the merit order of the MW that the store can take in a run, and the steps that it must take."""
        _, position, sale, long, short, purchase, _, costs, limits = self._runs[run]
        allowed, *weather = self._weather[run]
        surplus, shortfall = (allowed, 0.0) if allowed > 0 else (0.0, -allowed)
        span = self._span_mw + abs(position)
        supply = Supply(-position - surplus - span)
        within = (long - tie_eur, surplus, "") if surplus else (short + tie_eur, shortfall, "")
        supply.steps = [(sale, span, ""), within, (purchase, span, "")]
        supply.most = span + shortfall - position
        taken: list[Step] = []
        for (export_mw, import_mw), (farms, loads) in zip(limits, self._layers, strict=True):
            taken += supply.take(-export_mw)
            supply.cap(import_mw)
            for farm in farms:
                supply.offer(costs[farm], weather[farm], self._farms[farm])
            for load in loads:
                supply.shift(-weather[load])
        taken += supply.take(-self._store.most_mw)
        supply.cap(-self._store.least_mw)
        return supply, taken

    # The inputs.

    def _limits_around(self, assets: Mapping[str, Asset], spec: ModelSpec, given: SolveInputs) -> list[Connection]:
        """Return the limits that hold the store, outermost first. The first one holds the whole portfolio."""
        around = [each for each in inner_first(given.connections).values() if self._name in each.assets][::-1]
        unlimited = np.full(spec.periods, np.inf)
        if not around or len(around[0].assets) < len(assets):
            around.insert(0, Connection(tuple(assets), unlimited, unlimited))
        return [around[0]._replace(import_mw=np.zeros(spec.periods)), *around[1:]] if spec.sell_only else around

    def _layer(self, names: set[str]) -> _Layer:
        loads = [place for place, name in enumerate(self._loads, len(self._farms)) if name in names]
        return _Layer([place for place, name in enumerate(self._farms) if name in names], loads)

    def _read_runs(
        self, spec: ModelSpec, given: SolveInputs, costs: Mapping[str, Floats], around: list[Connection]
    ) -> list[_Run]:
        market = needed(given.market, "market")
        penalty = needed(market.imbalance_penalty, "imbalance_penalty")
        sale = np.where(market.is_open, market.price, market.long_price - penalty)
        purchase = np.where(market.is_open, market.price, market.short_price + penalty)
        long, short = np.clip([market.long_price, market.short_price], sale, purchase)
        own = self._store.generation_cost
        columns = self._means(np.array([market.position_mw, sale, long, short, purchase, own])).tolist()
        of_farms = self._means(np.reshape([*costs.values()], (len(costs), spec.periods))).T.tolist()
        limits = self._means(np.array([each[1:] for each in around])).transpose(2, 0, 1).tolist()
        hours = (self._sizes * spec.period_h).tolist()
        return list(map(_Run._make, zip(hours, *columns, of_farms, limits, strict=True)))

    def _weather_of(self, periods: slice, series: Mapping[str, Floats], allowed_mw: Floats) -> Floats:
        """Return rows for the allowed imbalance, what each farm can give under limits of its own, and each load."""
        if self._apart:
            limits = {key: each.over(periods) for key, each in self._apart.items()}
            fitted = within_export(limits, {name: series[f"{name}.output"] for name in self._farms}, {})
            series = {**series, **{f"{name}.output": mw for name, mw in fitted.items()}}
        return np.array([allowed_mw, *(series[key] for key in self._keys)])

    def _means(self, values: Floats) -> Floats:
        stop = self._starts[-1] + self._sizes[-1]
        return np.asarray(np.add.reduceat(values[..., :stop], self._starts, axis=-1) / self._sizes)

    def _end_value(self) -> Supply:
        """Return the value of the level at the plan's end, which is less by the penalty on either side of a target."""
        store, (lowest, highest) = self._store, self._limits[:2]
        value, target = Supply(-highest), min(max(self._limits.target_mwh or 0.0, lowest), highest)
        value.offer(store.water_value - store.target_penalty, highest - target)
        value.offer(store.water_value + store.target_penalty, target - lowest)
        return value
