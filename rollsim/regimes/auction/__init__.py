"""The `auction` market: the price comes from the agents' orders, and an operator balances the system."""

from collections.abc import Mapping
from typing import Any, ClassVar

from rollsim.markets.product import Product
from rollsim.markets.settings import MarketSettings, ReserveSettings
from rollsim.products import AFRR
from rollsim.regimes.auction.bidder import Bidder, DeterministicBidder
from rollsim.regimes.auction.market import Auction
from rollsim.regimes.regime import Regime, service_in_words
from rollsim.results.stored import ResultData


class AuctionRegime(Regime):
    market = Auction
    strategies: ClassVar = {"stochastic": Bidder, "deterministic": DeterministicBidder}
    sheds_load = True

    def has(self, product: Product) -> bool:
        return product is AFRR

    def as_price_taker(self, settings: MarketSettings) -> MarketSettings:
        rules = settings.reserve.model_dump(exclude={"need_mw", "down_need_mw", "cap_eur_per_mw_h"})
        up, down = settings.reserve.need_mw, settings.reserve.down_need_mw or 0.0
        if isinstance(up, float) and isinstance(down, float) and 0 < max(up, down) < rules["most_mw"]:
            rules["most_mw"] = max(up, down)
        replay = {"kind": "replay", "imbalance": "penalty", "penalty": 0.0, "intraday": False}
        return settings.model_copy(update=replay | {"reserve": ReserveSettings(**rules)})

    def run_verdict(self, result: ResultData) -> list[str]:
        price = result.summary["system"]["mean_price"]
        return [f"The mean price was {price:z.2f} EUR/MWh, and {service_in_words(result)}."]

    def assumptions(self, market: Mapping[str, Any]) -> str:
        return self._trading_assumptions(market, "come from the agents' own orders")

    def sizing_notes(self, settings: MarketSettings) -> list[str]:
        return ["Perfect foresight takes the prices of the study's own plant as given. The rolling runs move them."]
