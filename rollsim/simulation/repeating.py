"""A portfolio's decisions in one run, for another run in which it would take the same ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rollsim.agents.trader import Trader
from rollsim.agents.view import View
from rollsim.markets.orders import Bid
from rollsim.simulation.world import Decision


@dataclass
class Decisions:
    """One portfolio's answers and notes in a run, each under its market and its first period."""

    answers: dict[tuple[str, int], Any] = field(default_factory=dict)
    notes: dict[tuple[str, int], list[str]] = field(default_factory=dict)
    largest_gap: float = 0.0


def recording(decide: Callable[[Decision], Any], kept: Mapping[str, Decisions]) -> Callable[[Decision], Any]:
    """`decide`, which also enters the answers of the portfolios that `kept` names."""

    def record(decision: Decision) -> Any:
        answer, (trader, view) = decide(decision), decision
        if (own := kept.get(trader.portfolio.name)) is not None:
            own.answers[view.market, view.periods.start] = answer
            if trader.context.notes:
                own.notes[view.market, view.periods.start] = list(trader.context.notes)
        return answer

    return record if kept else decide


class Repeater(Trader):
    """Stands in for a trader, and gives the answers of an earlier run."""

    needs_forecasts = False

    def __init__(self, trader: Trader, decisions: Decisions) -> None:
        super().__init__(trader.context, trader.strategy, type(trader.built_in))
        self._decisions, self.context.solvers.earlier_gap = decisions, decisions.largest_gap

    @property
    def can_save_state(self) -> bool:
        return False

    def bids(self, view: View) -> list[Bid]:
        return [bid._replace(portfolio=self.portfolio.name) for bid in self._answer(view)]

    def setpoints(self, view: View) -> Mapping[str, Any]:
        return dict(self._answer(view))

    def _answer(self, view: View) -> Any:
        key = view.market, view.periods.start
        self.context.notes.extend(self._decisions.notes.get(key, ()))
        return self._decisions.answers[key]
