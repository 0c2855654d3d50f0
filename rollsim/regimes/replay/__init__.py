"""The `replay` market: orders clear against recorded prices."""

from collections.abc import Mapping
from typing import Any, ClassVar

from rollsim.agents.builtin import Deterministic, Stochastic
from rollsim.base.amounts import euros
from rollsim.markets.product import Product
from rollsim.regimes.regime import Regime, profits_in_words
from rollsim.regimes.replay.market import Replay
from rollsim.results.stored import ResultData


class ReplayRegime(Regime):
    market = Replay
    strategies: ClassVar = {"stochastic": Stochastic, "deterministic": Deterministic}
    default_rule = "recorded"
    replays_prices = True

    def has(self, product: Product) -> bool:
        return True

    def run_verdict(self, result: ResultData) -> list[str]:
        lost = sum(account["imbalance_cost_eur"] for account in result.summary["accounts"].values())
        return [profits_in_words(result), f"Imbalances cost {euros(lost)}."]

    def assumptions(self, market: Mapping[str, Any]) -> str:
        slope = market["impact_eur_per_mwh_per_gw"]
        prices = f"move by {slope:g} EUR/MWh for each GW traded" if slope else "do not respond to the plants"
        return self._trading_assumptions(market, prices)
