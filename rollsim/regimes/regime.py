"""What a kind of market brings with it. Code outside this package asks a regime, and never for `market.kind`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, ClassVar

from rollsim.agents.builtin import Stochastic
from rollsim.agents.foresight import Foresight, Part, WholeRun, in_windows, suits_windows, traded_run
from rollsim.agents.planner import Amend
from rollsim.agents.view import View
from rollsim.base.amounts import euros
from rollsim.markets.market import Market
from rollsim.markets.product import Product
from rollsim.markets.settings import MarketSettings
from rollsim.results.comparison import owner_total
from rollsim.results.stored import ResultData


class Regime(ABC):
    """One kind of market. The defaults are those of a market in which energy is traded."""

    market: ClassVar[type[Market]]
    strategies: ClassVar[Mapping[str, type[Stochastic]]]
    """The built-in ones. `stochastic` also does what a custom strategy leaves out."""
    cases: ClassVar[tuple[str, ...]] = (
        "no-storage",
        "separate",
        "netted",
        "joint",
        "joint-sell-only",
        "perfect-foresight",
    )
    """Those of `compare`."""
    default_rule: ClassVar[str] = "es"
    """For imbalances."""
    trades: ClassVar[bool] = True
    """Whether agents make offers, and settle imbalances."""
    pays: ClassVar[bool] = True
    """Whether plants are paid the price. Otherwise it is only a marginal cost, and results are the whole system's."""
    sheds_load: ClassVar[bool] = False
    """Whether an operator balances the whole system, and sheds load where it must."""
    replays_prices: ClassVar[bool] = False
    """Whether orders meet recorded prices, as a price impact and the job `plan` need."""

    def has(self, product: Product) -> bool:
        """Return whether it can trade a product beyond the day-ahead and intraday auctions."""
        return False

    def complete(self, study: dict[str, Any]) -> dict[str, Any]:
        """A study file's content, with the defaults of this regime."""
        return study

    def as_price_taker(self, settings: MarketSettings) -> MarketSettings | None:
        """Where the agents make the prices: the market in which perfect foresight takes those of an earlier run."""
        return None

    def foresight(self, market: Any, amend: Amend | None) -> Any:
        """The strategy of perfect foresight. It carries out what is `foreseen`."""
        return Foresight(partial(self.foreseen, market=market), amend)

    def whole_run(self, view: View, market: Any, amend: Callable[[Any], None] | None) -> WholeRun:
        """The program of perfect foresight for the view's portfolio."""
        return traded_run(view, market, amend)

    def foreseen(self, view: View, market: Any, amend: Callable[[Any], None] | None) -> Iterable[Part]:
        """The optimum of `whole_run`."""
        if self.trades and amend is None and suits_windows(view, market):
            return in_windows(view, market)
        program, given = self.whole_run(view, market, amend)
        return [Part(program.solve(given))]

    def sizing_run(self, view: View, market: Any, amend: Callable[[Any], None]) -> WholeRun:
        """The program in which `size` leaves the ratings open."""
        return self.whole_run(view, market, amend)

    # Words.

    @abstractmethod
    def run_verdict(self, result: ResultData) -> list[str]:
        """The answer of a run."""

    def storage_verdict(self, recovered_eur: float, without_storage_eur: float) -> str:
        """The first sentence of a comparison's answer. The second figure is the owner's profit without the storage."""
        return f"The storage earned {euros(recovered_eur)}."

    def storage_cautions(self, comparison: ResultData) -> list[str]:
        """What a reader must know to trust that sentence."""
        return []

    @abstractmethod
    def assumptions(self, market: Mapping[str, Any]) -> str:
        """For the end of a report, from the study's `market` table."""

    def sizing_notes(self, settings: MarketSettings) -> list[str]:
        return []

    def fines_saved_eur(self, case: ResultData, without_storage: ResultData) -> float:
        """The most that a store can have saved in fines by ending emptier than it began."""
        return 0.0

    def _trading_assumptions(self, market: Mapping[str, Any], prices: str) -> str:
        charged = any(value for key, value in market["charges"].items() if key != "pumping_toll_share")
        reserve = "No reserve market is simulated."
        if market.get("afrr"):
            reserve = "Secondary reserve is activated pro rata, by convention. No other reserve is simulated."
        continuous = "Each period is also traded in the continuous market. " if market.get("continuous") else ""
        return (
            f"Prices {prices}. Imbalances are settled by the rule {market['imbalance'] or self.default_rule}. "
            f"{continuous}Intraday auctions are {'on' if market['intraday'] else 'off'}, and taxes and grid fees on "
            f"energy are {'included' if charged else 'left out'}. {reserve}"
        )


def profits_in_words(result: ResultData) -> str:
    agents = dict.fromkeys(account["agent"] for account in result.summary["accounts"].values())
    profits = [f"“{agent}” made {euros(owner_total(result, agent, 'profit_eur'))}" for agent in agents]
    return f"{', '.join(profits) or 'Nothing ran'}."


def service_in_words(result: ResultData) -> str:
    """Of a run that simulates the whole system."""
    unserved_mwh = result.summary["system"]["unserved_mwh"]
    return f"{unserved_mwh:,.1f} MWh went unserved" if unserved_mwh else "all demand was served"
