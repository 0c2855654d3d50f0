"""Under a tariff a store takes only its own farms' output, in plans and whatever a strategy asks for."""

from collections.abc import Mapping
from typing import Any

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.flows import IMPORT, Flows
from rollsim.assets.roles import Renewable, Storage, with_role


def plan_pumping_from_wind(model: Any, assets: Mapping[str, Asset]) -> None:
    farms = [model.assets[name] for name in with_role(assets, Renewable)]

    @model.Constraint(model.scenarios, model.periods)
    def pumping_from_wind(m: Any, s: int, t: int) -> Any:
        pumped = sum(block.consumption_mw[s, t] for block in m.assets.values())
        return pumped <= sum(farm.generation_mw[s, t] for farm in farms)


def keep_pumping_to_wind(flows: Flows, assets: Mapping[str, Asset]) -> None:
    made, farms, stores = flows.deliveries, with_role(assets, Renewable), with_role(assets, Storage)

    def beyond_wind() -> float:
        return sum(made[name].consumption_mw for name in stores) - sum(made[name].generation_mw for name in farms)

    for name in stores:
        if beyond_wind() > TOLERANCE and made[name].generation_mw:  # A cascade can pump and generate at once.
            made[name] = flows.attempt(name, made[name].net_mw)
        flows.cut(name, beyond_wind(), IMPORT)
