"""What a value function must know of the plants, read from a re-dispatch's inputs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, needed
from rollsim.assets.asset import Asset
from rollsim.assets.roles import OneLevelStore, Renewable, StoreLimits, moves_freely, with_role
from rollsim.base.arrays import Floats


class Store(NamedTuple):
    """A portfolio's one store. Its costs are in EUR/MWh, and include its charges."""

    name: str
    limits: StoreLimits
    least_mw: float
    most_mw: float
    generation_cost: Floats
    """By period."""
    charging_cost: float
    water_value: float
    """Of each MWh of the level that is left at the plan's end."""
    target_penalty: float
    """For each MWh by which that level misses the target, if there is one."""

    @classmethod
    def of(cls, assets: Mapping[str, Asset], spec: ModelSpec, given: SolveInputs) -> "Store":
        (name, store), charges = needed(only_store(assets), "store"), spec.charges
        limits, rate = needed(store.store_limits(given.states[name]), "limits"), needed(given.market, "market").tax_rate
        water_value = charges.water_value(
            store, given.water_value, rate[given.active] if isinstance(rate, np.ndarray) else rate
        )
        return cls(
            name,
            limits,
            *store.range_mw,
            _generation_cost(store, store.generation_cost_eur_per_mwh, spec, given),
            limits.charging_cost_eur_per_mwh + charges.on_consumption(store),
            water_value * limits.discharge_efficiency,
            0.0 if limits.target_mwh is None else given.target_penalty / limits.charge_efficiency,
        )


def only_store(assets: Mapping[str, Asset]) -> tuple[str, OneLevelStore] | None:
    """Return the only flexible plant, if it is a built-in store with no minimum load, beside only built-in plants."""
    stores = with_role(assets, OneLevelStore)
    return next(iter(stores.items())) if len(stores) == 1 and all(map(moves_freely, assets.values())) else None


def store_range_mw(assets: Mapping[str, Asset], spec: ModelSpec, given: SolveInputs) -> Floats:
    """Return rows of the store's min and max power by period, within the limits that are on it alone."""
    name, store = needed(only_store(assets), "store")
    least, most = np.outer(store.range_mw, np.ones(spec.periods))
    for members, export_mw, import_mw in given.connections.values():
        if members == (name,) and len(assets) > 1:
            least, most = np.maximum(least, -import_mw), np.minimum(most, export_mw)
    return np.array([least, most])


def farm_costs(assets: Mapping[str, Asset], spec: ModelSpec, given: SolveInputs) -> dict[str, Floats]:
    """Return what each MWh costs each farm, with its charges and less its contracts' premium, by period."""
    market, costs = needed(given.market, "market"), {}
    for name, farm in sorted(with_role(assets, Renewable).items(), key=lambda item: item[1].cost_eur_per_mwh):
        premium = market.premiums[name].at(market.output_price) if name in market.premiums else 0.0
        costs[name] = _generation_cost(farm, farm.cost_eur_per_mwh, spec, given) - premium
    return costs


def _generation_cost(asset: Asset, own_cost: float, spec: ModelSpec, given: SolveInputs) -> Floats:
    market = needed(given.market, "market")
    return own_cost + market.output_price - spec.charges.price_kept(asset, market.output_price, market.tax_rate)
