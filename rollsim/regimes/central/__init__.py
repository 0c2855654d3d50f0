"""The `central` market: an operator dispatches every plant at least cost."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from rollsim.agents.foresight import Foresight, WholeRun
from rollsim.agents.horizon import ForeseenHorizon
from rollsim.agents.planner import Amend, Planner
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.view import View
from rollsim.base.amounts import euros
from rollsim.base.arrays import Floats, length
from rollsim.markets.market import Market
from rollsim.markets.settings import MarketSettings
from rollsim.regimes.central.fleet import as_planned, thermal_units
from rollsim.regimes.central.market import Central
from rollsim.regimes.central.model import build_least_cost, least_cost_spec
from rollsim.regimes.central.operator import Operator, unit_setpoints
from rollsim.regimes.central.programs import commits_by_rounding, is_large
from rollsim.regimes.central.reserve import NEED, band_inputs
from rollsim.regimes.central.settings import CentralSettings, central_of
from rollsim.regimes.regime import Regime, service_in_words
from rollsim.results.stored import ResultData

_CURVE_ERROR = "On the example `gran-canaria`, a convex curve finds about a third of the saving."
_ROUNDING_ERROR = "In two weeks of `gran-canaria` it does so by 10 to 17%, against solver.recourse_branching."
"""Both as measured in docs/validation/perez-diaz.md."""
_MOST_DAYS_AT_ONCE = 7


class CentralRegime(Regime):
    market = Central
    strategies: ClassVar = {"stochastic": Operator, "deterministic": Operator}
    cases = "no-storage", "joint", "perfect-foresight"
    trades = pays = False
    sheds_load = True

    def complete(self, study: dict[str, Any]) -> dict[str, Any]:
        """One agent runs everything, whoever owns it, and plans a week ahead by default."""
        if isinstance(forecast := study.get("forecast", {}), dict):
            study = study | {"forecast": {"horizon_h": 168} | forecast}
        central = study["market"].get("central", {})
        if isinstance(central, dict) and (central.get("reserve_mw") or _connects_thermal(study)):
            study = study | {"market": study["market"] | {"central": {"thermal": "commitment"} | central}}
        agents = study.get("agents", {})
        if not isinstance(agents, dict) or len(agents) == 1:
            return study
        strategies = {str(agent.get("strategy", "stochastic")) for agent in agents.values() if isinstance(agent, dict)}
        if strategies - self.strategies.keys():
            raise ValueError("agents has several strategies, but under `central` one operator decides. Keep one agent.")
        for name, agent in agents.items():
            if isinstance(agent, dict) and agent.get("operation") == "joint-sell-only":
                raise ValueError(
                    f"agents.{name}.operation is joint-sell-only, but under `central` one operator runs all plants. "
                    "Remove it, and put that agent's plants behind a connection with import_mw = 0."
                )
        return study | {"agents": {"operator": {"assets": list(study["assets"])}}, "compare": {}}

    def foresight(self, market: Central, amend: Amend | None) -> Any:
        if is_foreseen_whole(market):
            return LeastCost(partial(self.foreseen, market=market), amend)
        market.notes.append(
            "So many units cannot be committed for the whole run at once. Perfect foresight is the operator's rolling "
            "plan on the actual series, and no strict bound."
        )
        return ForeseeingOperator(market.actual, amend)

    def whole_run(self, view: View, market: Central, amend: Callable[[Any], None] | None) -> WholeRun:
        return _least_cost_run(view, market, central_of(view.rules), amend)

    def sizing_run(self, view: View, market: Central, amend: Callable[[Any], None]) -> WholeRun:
        """On a convex aggregated curve, so that a year solves in seconds, unless a connection needs its units apart."""
        settings, units = central_of(view.rules), thermal_units(view.assets)
        if not any(name in units for each in view.connections.values() for name in each.assets):
            settings = settings.model_copy(update={"thermal": "aggregated", "curve_convex": True, "reserve_mw": 0})
        return _least_cost_run(view, market, settings, amend)

    def run_verdict(self, result: ResultData) -> list[str]:
        cost = result.summary["system"]["production_cost_eur"]
        return [f"Production cost {euros(cost)}, and {service_in_words(result)}."]

    def storage_verdict(self, recovered_eur: float, without_storage_eur: float) -> str:
        if without_storage_eur >= 0:
            return f"The storage avoided {euros(recovered_eur)}."
        share = recovered_eur / -without_storage_eur
        return f"The storage avoided {euros(recovered_eur)}, {share:z.2%} of the system's cost without it."

    def storage_cautions(self, comparison: ResultData) -> list[str]:
        thermal = comparison.cases["joint"].summary.get("thermal", {}) if "joint" in comparison.cases else {}
        branches = comparison.summary["study"]["solver"]["recourse_branching"]
        if commits_by_rounding(thermal.get("is_large", False), branches):
            return [f"So many units are committed by rounding, which can overstate that. {_ROUNDING_ERROR}"]
        if thermal.get("model") != "aggregated" or thermal.get("is_exact", True):
            return []
        return [
            "The thermal units were planned as one cost curve, which misses what storage saves in starts and idling. "
            f'{_CURVE_ERROR} Set market.central.thermal = "commitment" before you rely on this.'
        ]

    def sizing_notes(self, settings: MarketSettings) -> list[str]:
        return [
            "The search starts from the best size on a convex cost curve, with no starts and no spinning reserve, so "
            f"it may start too small. {_CURVE_ERROR} Try larger sizes with `rollsim sweep`."
        ]

    def assumptions(self, market: Mapping[str, Any]) -> str:
        return "An operator dispatches every plant at least cost. Profit is minus the system's cost."


def _connects_thermal(study: Mapping[str, Any]) -> bool:
    """Whether a thermal unit is on a connection, which a curve of the whole fleet could not keep to."""
    try:
        names = (name for connection in study.get("connections", {}).values() for name in connection["assets"])
        return any(study["assets"][name]["kind"] == "thermal" for name in names)
    except (AttributeError, KeyError, TypeError):  # The schema names that fault.
        return False


def _least_cost_run(
    view: View, market: Central, settings: CentralSettings, amend: Callable[[Any], None] | None
) -> WholeRun:
    assets = as_planned(view.assets, settings)
    spec = least_cost_spec(view, assets, length(market.data.run), settings)
    program = PortfolioProgram(assets, spec, view.compile, partial(build_least_cost, settings=settings), amend)
    given = ForeseenHorizon(view, market).as_it_happened(assets, market.stored_energy_price())
    if spec.band:
        given = given._replace(band=band_inputs(assets, market.published.columns[NEED][market.data.run]))
    return WholeRun(program, given)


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
