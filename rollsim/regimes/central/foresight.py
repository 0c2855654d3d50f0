"""Perfect foresight under central dispatch: one plan of the whole run, or the operator on forecasts that come true."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.foresight import Foresight
from rollsim.agents.planner import Amend, Planner
from rollsim.agents.view import View
from rollsim.base.arrays import Floats, length
from rollsim.markets.market import Market
from rollsim.regimes.central.fleet import as_planned
from rollsim.regimes.central.operator import Operator, unit_setpoints
from rollsim.regimes.central.programs import is_large
from rollsim.regimes.central.settings import central_of

_MOST_DAYS_AT_ONCE = 7


def is_foreseen_whole(market: Market) -> bool:
    """The commitment of a large fleet can be solved for some days at once, and no more."""
    (portfolio,), calendar = market.portfolios.values(), market.calendar
    is_short = length(market.data.run) <= calendar.count(24 * _MOST_DAYS_AT_ONCE + 1)
    return is_short or not is_large(as_planned(portfolio.assets, central_of(market.settings)))


class LeastCost(Foresight):
    """Perfect foresight under central dispatch: it carries out one plan of the whole run, and trades nothing."""

    def dispatch(self, view: View) -> dict[str, Any]:
        return unit_setpoints(self._parts[0].plan.assets, self._setpoints, view.now - view.run_start)

    def bid(self, view: View) -> list[Any]:
        self._plan(view)
        return []


class ForeseeingOperator(Operator):
    """Plans as ever, but on the `actual` series. Where the data ends, it has the forecasts."""

    def __init__(self, actual: Mapping[str, Floats], amend: Amend | None) -> None:
        self._actual, self._planner = actual, Planner(amend)

    def _expect(self, window: View, key: str) -> Floats:
        actual = self._actual[key][window.periods]
        return np.where(np.isnan(actual), window.expect(key), actual)
