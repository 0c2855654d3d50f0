"""The `tariff` market: a feed-in tariff pays for what is metered."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from rollsim.agents.foresight import WholeRun
from rollsim.agents.horizon import ForeseenHorizon
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.view import View
from rollsim.base.amounts import euros
from rollsim.markets.settings import MarketSettings
from rollsim.regimes.regime import Regime, profits_in_words
from rollsim.regimes.tariff.market import Tariff
from rollsim.regimes.tariff.model import build_under_tariff, tariff_inputs
from rollsim.regimes.tariff.settings import tariff_of
from rollsim.regimes.tariff.strategy import FeedIn
from rollsim.results.stored import ResultData


class TariffRegime(Regime):
    market = Tariff
    strategies: ClassVar = {"stochastic": FeedIn, "deterministic": FeedIn}
    cases = "no-storage", "joint", "perfect-foresight"
    trades = False

    def whole_run(self, view: View, market: Tariff, amend: Callable[[Any], None] | None) -> WholeRun:
        horizon, contract = ForeseenHorizon(view, market), market.contract.over(market.data.run)
        spec = horizon.spec(periods_per_product=1, sell_only=False)
        program = PortfolioProgram(view.assets, spec, view.compile, build_under_tariff, amend)
        inputs = tariff_inputs(horizon, contract)
        return WholeRun(program, horizon.as_it_happened(view.assets, float(contract.price.mean()), inputs))

    def run_verdict(self, result: ResultData) -> list[str]:
        return [profits_in_words(result)]

    def storage_verdict(self, recovered_eur: float, without_storage_eur: float) -> str:
        if without_storage_eur <= 0:
            return super().storage_verdict(recovered_eur, without_storage_eur)
        share = recovered_eur / without_storage_eur
        return f"The storage earned {euros(recovered_eur)}, {share:z.1%} on top of wind alone."

    def assumptions(self, market: Mapping[str, Any]) -> str:
        return "A tariff pays for what is metered, and there is no imbalance."

    def sizing_notes(self, settings: MarketSettings) -> list[str]:
        if not tariff_of(settings).minimum_delivery_mw or tariff_of(settings).shortfall_eur_per_mwh is not None:
            return []
        return [
            "The minimum delivery has no fine, so the optimum keeps it at any cost and no NPV suffers for missing it. "
            "Set market.tariff.shortfall_eur_per_mwh to weigh the two."
        ]

    def fines_saved_eur(self, case: ResultData, without_storage: ResultData) -> float:
        fine = case.summary["study"]["market"]["tariff"]["shortfall_eur_per_mwh"]
        if not fine:
            return 0.0
        released_mwh = -sum(store["stored_energy_mwh"] for store in case.summary["stores"].values())
        avoided_mwh = without_storage.summary["tariff"]["shortfall_mwh"] - case.summary["tariff"]["shortfall_mwh"]
        return float(fine * max(0.0, min(released_mwh, avoided_mwh)))
