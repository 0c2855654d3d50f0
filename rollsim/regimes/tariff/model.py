"""The portfolio's model under a tariff: Castronuovo and Peças Lopes (2004), equations (1) to (9).

The minimum delivery stands as the position. What goes beyond it is long at the price, and what is missing is short.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.planner import imbalance_penalty, tax_rate
from rollsim.agents.portfolio.connections import ConnectionLimits
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.program import padded
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec
from rollsim.agents.view import View
from rollsim.assets.asset import Asset
from rollsim.assets.roles import Storage, with_role
from rollsim.base.arrays import Flags
from rollsim.regimes.tariff.contract import Contract, shortfall_weight
from rollsim.regimes.tariff.pumping import plan_pumping_from_wind
from rollsim.regimes.tariff.settings import tariff_of

_LEAST_WEIGHT_EUR = 1e-3
"""Keeps a plan from being long and short at once where a shortfall costs nothing."""
_WAITING_EUR_PER_MWH_AND_H = 1e-4


def build_under_tariff(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
    """The one connection's components are the model's own, where 0.1 had them."""
    model = build_model(assets, spec._replace(connections=()))
    for link in spec.connections:
        ConnectionLimits(assets, spec, link, model).add_to(model)
    plan_pumping_from_wind(model, assets)
    return model


def build_releasing_early(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
    """Among hours that pay the same, generate in the first: later, the wind may fill the connection."""
    model = build_under_tariff(assets, spec)
    stores = [model.assets[name] for name in with_role(assets, Storage)]
    waiting = sum(t * store.generation_mw[s, t] for store in stores for s in model.scenarios for t in model.periods)
    model.objective.expr -= _WAITING_EUR_PER_MWH_AND_H * spec.period_h**2 * waiting
    return model


def tariff_inputs(view: View, window: slice, contract: Contract, active: Flags, is_forecast: bool) -> MarketInputs:
    """`contract` covers the window, with which the model begins. `active` has the model's length.

    Without a fine, a plan on a forecast never gives up the minimum now to keep it in a dearer hour, as wind may yet
    come for that one. So a shortfall loses the highest price that is still ahead.
    """
    settings = tariff_of(view.rules)
    price, minimum = padded(contract.price, len(active)), padded(contract.minimum_delivery_mw, len(active))
    weight = max(shortfall_weight(settings, imbalance_penalty(price)), _LEAST_WEIGHT_EUR)
    is_urgent = is_forecast and settings.shortfall_eur_per_mwh is None
    lost = np.maximum.accumulate(price[::-1])[::-1] if is_urgent else price
    return MarketInputs(
        in_plan=active,
        is_open=np.zeros_like(active),
        position_mw=minimum * active,
        price=np.zeros_like(price),
        trade_threshold=0.0,
        long_price=price,
        short_price=lost + weight,
        output_price=price,
        tax_rate=tax_rate(view, window, len(active)),
    )
