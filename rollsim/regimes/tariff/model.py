"""The portfolio's model under a tariff: Castronuovo and Peças Lopes (2004), equations (1) to (9).

The minimum delivery stands as the position. What goes beyond it is long at the price, and what is missing is short.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.horizon import Horizon, imbalance_penalty
from rollsim.agents.portfolio.connections import ConnectionLimits
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec
from rollsim.assets.asset import Asset
from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.regimes.tariff.contract import Contract, shortfall_weight
from rollsim.regimes.tariff.settings import tariff_of

_LEAST_WEIGHT_EUR = 1e-3
"""Keeps a plan from being long and short at once where a shortfall costs nothing."""
_WAITING_EUR_PER_MWH_AND_H = 1e-4


def build_under_tariff(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
    """The one connection's components are the model's own, where 0.1 had them."""
    model = build_model(assets, spec._replace(connections=()))
    for link in spec.connections:
        ConnectionLimits(assets, spec, link, model).add_to(model)
    _plan_pumping_from_wind(model, assets)
    return model


def build_releasing_early(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
    """Among hours that pay the same, generate in the first: later, the wind may fill the connection."""
    model = build_under_tariff(assets, spec)
    stores = [model.assets[name] for name in with_role(assets, Storage)]
    waiting = sum(t * store.generation_mw[s, t] for store in stores for s in model.scenarios for t in model.periods)
    model.objective.expr -= _WAITING_EUR_PER_MWH_AND_H * spec.period_h**2 * waiting
    return model


def tariff_inputs(horizon: Horizon, contract: Contract) -> MarketInputs:
    """Return the market's inputs under a `contract` that covers the horizon's periods.

    Without a fine, a plan on a forecast never gives up the minimum now to keep it in a dearer hour, as wind may yet
    come for that one. So a shortfall loses the highest price that is still ahead.
    """
    settings, price = tariff_of(horizon.view.rules), horizon.pad(contract.price)
    weight = max(shortfall_weight(settings, imbalance_penalty(price)), _LEAST_WEIGHT_EUR)
    is_urgent = not horizon.is_foreseen and settings.shortfall_eur_per_mwh is None
    lost = np.maximum.accumulate(price[::-1])[::-1] if is_urgent else price
    minimum, closed = horizon.pad(contract.minimum_delivery_mw) * horizon.active, np.zeros_like(horizon.active)
    return horizon.market(
        np.zeros_like(price), price, lost + weight, is_open=closed, position_mw=minimum, output_price=price
    )


def _plan_pumping_from_wind(model: Any, assets: Mapping[str, Asset]) -> None:
    """Let the stores take only their own farms' output."""
    farms = [model.assets[name] for name in with_role(assets, Renewable)]

    @model.Constraint(model.scenarios, model.periods)
    def pumping_from_wind(m: Any, s: int, t: int) -> Any:
        pumped = sum(block.consumption_mw[s, t] for block in m.assets.values())
        return pumped <= sum(farm.generation_mw[s, t] for farm in farms)
