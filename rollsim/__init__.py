"""What wind, solar and storage would have earned, deciding each day on what was known then.

Names are imported on first use, so that the command line starts without the solver stack.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rollsim.agents.builtin import Deterministic, Stochastic
    from rollsim.agents.view import View
    from rollsim.assets.asset import AssetInputs, Delivery, TimeIndex
    from rollsim.assets.roles import Dispatchable, Load, Ratings, Renewable, Storage
    from rollsim.base.errors import InputError, RollsimError, RunError, SolveError
    from rollsim.data.examples import init
    from rollsim.data.fetch import fetch_data
    from rollsim.data.importing import import_data
    from rollsim.env import make_env
    from rollsim.forecasts.generators.request import ScenarioRequest
    from rollsim.forecasts.own_price import PriceRequest
    from rollsim.markets.band import Band
    from rollsim.markets.clearing import clear_book
    from rollsim.markets.imbalance import System
    from rollsim.markets.orders import Order
    from rollsim.optimisation.compiled import CompiledModel
    from rollsim.regimes.auction.bidder import Bidder
    from rollsim.regimes.central.operator import Operator
    from rollsim.regimes.tariff.strategy import FeedIn
    from rollsim.reporting.result import Result, load
    from rollsim.studies.comparing import compare
    from rollsim.studies.planning.job import plan
    from rollsim.studies.refinancing import report
    from rollsim.studies.running import check, run
    from rollsim.studies.sizing.job import size
    from rollsim.studies.sweeping.job import sweep

_MODULES = {
    "agents.builtin": ["Deterministic", "Stochastic"],
    "agents.view": ["View"],
    "assets.asset": ["AssetInputs", "Delivery", "TimeIndex"],
    "assets.roles": ["Dispatchable", "Load", "Ratings", "Renewable", "Storage"],
    "data.examples": ["init"],
    "data.fetch": ["fetch_data"],
    "data.importing": ["import_data"],
    "env": ["make_env"],
    "base.errors": ["InputError", "RollsimError", "RunError", "SolveError"],
    "forecasts.generators.request": ["ScenarioRequest"],
    "forecasts.own_price": ["PriceRequest"],
    "markets.band": ["Band"],
    "markets.clearing": ["clear_book"],
    "markets.imbalance": ["System"],
    "markets.orders": ["Order"],
    "optimisation.compiled": ["CompiledModel"],
    "regimes.auction.bidder": ["Bidder"],
    "regimes.central.operator": ["Operator"],
    "regimes.tariff.strategy": ["FeedIn"],
    "reporting.result": ["Result", "load"],
    "studies.comparing": ["compare"],
    "studies.planning.job": ["plan"],
    "studies.refinancing": ["report"],
    "studies.running": ["check", "run"],
    "studies.sizing.job": ["size"],
    "studies.sweeping.job": ["sweep"],
}

__all__ = [
    "AssetInputs",
    "Band",
    "Bidder",
    "CompiledModel",
    "Delivery",
    "Deterministic",
    "Dispatchable",
    "FeedIn",
    "InputError",
    "Load",
    "Operator",
    "Order",
    "PriceRequest",
    "Ratings",
    "Renewable",
    "Result",
    "RollsimError",
    "RunError",
    "ScenarioRequest",
    "SolveError",
    "Stochastic",
    "Storage",
    "System",
    "TimeIndex",
    "View",
    "check",
    "clear_book",
    "compare",
    "fetch_data",
    "import_data",
    "init",
    "load",
    "make_env",
    "plan",
    "report",
    "run",
    "size",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"rollsim.{module}"), name)
    raise AttributeError(f"module 'rollsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


if sys.modules.get("gymnasium"):  # Its user expects an import to register the environment.
    import_module("rollsim.env")
