"""The portfolio's model under a tariff: Castronuovo and Peças Lopes (2004), equations (1) to (9).

The minimum delivery stands as the position. What goes beyond it is long at the price, and what is missing is short.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.planner import deterrent
from rollsim.agents.program import padded
from rollsim.arrays import Flags
from rollsim.assets.asset import Asset
from rollsim.assets.wind import Wind
from rollsim.markets.tariff.settings import TariffSettings
from rollsim.markets.tariff.terms import Terms, shortfall_weight
from rollsim.optimisation.modelling import pyo

_LEAST_WEIGHT_EUR = 1e-3
"""Keeps a plan from being long and short at once where a shortfall costs nothing."""
_WAITING_EUR_PER_MWH_AND_H = 1e-4


def add_connection(model: Any, assets: Mapping[str, Asset]) -> None:
    farms = [model.assets[name] for name, asset in assets.items() if isinstance(asset, Wind)]
    model.export_limit_mw = pyo.Param(model.periods, mutable=True, initialize=0)

    @model.Constraint(model.scenarios, model.periods)
    def export_limit(m: Any, s: int, t: int) -> Any:
        return m.net_mw[s, t] <= m.export_limit_mw[t]

    @model.Constraint(model.scenarios, model.periods)
    def pumping_from_wind(m: Any, s: int, t: int) -> Any:
        pumped = sum(block.consumption_mw[s, t] for block in m.assets.values())
        return pumped <= sum(farm.generation_mw[s, t] for farm in farms)


def release_early(model: Any, assets: Mapping[str, Asset], period_h: float) -> None:
    """Among hours that pay the same, generate in the first: later, the wind may fill the connection."""
    stores = [model.assets[name] for name, asset in assets.items() if asset.is_storage]
    waiting = sum(t * store.generation_mw[s, t] for store in stores for s in model.scenarios for t in model.periods)
    model.objective.expr -= _WAITING_EUR_PER_MWH_AND_H * period_h**2 * waiting


def tariff_inputs(settings: TariffSettings, terms: Terms, active: Flags, is_forecast: bool) -> dict[str, ArrayLike]:
    """`active` has the model's length, and the terms begin at its first period.

    Without a fine, a plan on a forecast never gives up the minimum now to keep it in a dearer hour, as wind may yet
    come for that one. So a shortfall loses the highest price that is still ahead.
    """
    price, limit, minimum = (padded(values, len(active)) for values in terms)
    weight = max(shortfall_weight(settings, deterrent(price)), _LEAST_WEIGHT_EUR)
    is_urgent = is_forecast and settings.shortfall_eur_per_mwh is None
    lost = np.maximum.accumulate(price[::-1])[::-1] if is_urgent else price
    return {
        "position_mw": minimum * active,
        "export_limit_mw": limit,
        "long_price": price * active,
        "short_price": (lost + weight) * active,
    }
