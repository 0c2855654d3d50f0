"""The built-in set-points: deliver the position, and cover a deviation where that is worth more than the water."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.commitments import Commitments
from rollsim.agents.planner import Planner
from rollsim.agents.portfolio.program import Plan
from rollsim.agents.projection import follow, periods_before_offer
from rollsim.agents.redispatch import Prices, Redispatch, most_restoring_mw
from rollsim.agents.shortcuts.resolution import one_scenario
from rollsim.agents.values.dispatch import ValuedDispatch, choose_valued_dispatch
from rollsim.agents.view import View, each_reserve, products_in
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.connection import net_range_within, within_export
from rollsim.assets.roles import Load, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.product import Shortcut


class Dispatcher:
    """Decides a portfolio's set-points in each period, from the strategy's commitments.

    It takes the quickest route that suits the portfolio: a rule, the value of its store's level, or else a solve.
    """

    def __init__(self, planner: Planner, commitments: Commitments) -> None:
        self._planner, self._commitments = planner, commitments
        self._known: Redispatch | None = None
        self._valued: ValuedDispatch | None = None
        self._setpoints: dict[str, Floats] | None = None
        self._guides: dict[str, Floats] = {}
        self._stage_began = 0
        """The first period that was not yet delivered when the stage of `_known` began."""
        self._balanced_period: int | None = None
        """A period about to be delivered, in which the plan of a rolling gate has just kept to the position."""
        self._by_rule: tuple[int, int, dict[str, list[Any]]] = -1, 0, {}
        """A revision, a period, and the set-points from that period on that hold until the next revision."""

    def dispatch(self, view: View) -> dict[str, Any]:
        """Return each plant's set-point for the period at hand."""
        revision, first, fixed = self._by_rule
        if revision == view.revision:
            return {name: mw[view.now - first] for name, mw in fixed.items()}
        known = self._current(view)
        if self._valued and (decided := self._valued.setpoints(view, known)):
            return decided
        first, setpoints = self.setpoints(view)
        if self._follows_position(view) and not each_reserve(view):
            self._by_rule = view.revision, first, {name: mw.tolist() for name, mw in setpoints.items()}
        return {name: planned[view.now - first].tolist() for name, planned in setpoints.items()}

    def setpoints(self, view: View) -> tuple[int, dict[str, Floats]]:
        """Return the number of a period, and each plant's set-points from that period on, by a rule or a solve."""
        assets, known = view.assets, self._current(view)
        flexible = [asset for asset in assets.values() if asset.is_flexible]
        if self._follows_position(view) and (view.now == self._balanced_period or not most_restoring_mw(view)):
            return view.now, dict.fromkeys(assets, view.over(slice(view.now, view.plan_periods.stop)).position_mw)
        if not flexible and not self._needs_model(view):
            return view.now, self._by_merit(view, known.prices.over(slice(view.now, view.now + 1)))
        if self._setpoints is None or len(flexible) < len(assets) or each_reserve(view):
            self._solve(view, known)
        assert self._setpoints is not None
        return known.window.start, self._setpoints

    def trade(self, view: View) -> tuple[Floats, Floats | None]:
        """Return what to sell at a rolling gate, and the flexible plants' output behind that if a model planned it."""
        known = self._current(view)
        if self._valued and (decided := self._valued.trade_mw(view, known)):
            return decided
        prices, offered = known.prices, known.part(view.periods)
        flexible = [name for name, asset in view.assets.items() if asset.is_flexible]
        if not flexible and not self._needs_model(view):
            error = (sum(self._by_merit(view, prices).values(), -prices.position))[offered].mean()
            loss = np.sign(error) * (view.last_price - (prices.long if error > 0 else prices.short)[offered]).mean()
            spread = products_in(view).at(view.market).trade_threshold_eur(view.rules)
            return np.full(length(view.periods), error if loss > spread else 0.0), None
        plan = self._solve(view, known)
        flexible_mw = sum((plan.scheduled_mw(name)[0] for name in flexible), np.zeros(len(plan.solution["trade_mw"])))
        now = view.now - prices.window.start
        if 0 <= now < offered.start and abs(flexible_mw[now] - prices.position[now]) < TOLERANCE:
            self._balanced_period = view.now
        return plan.solution["trade_mw"][offered], flexible_mw[offered]

    def project(self, view: View) -> Mapping[str, Any]:
        """Return the states in which the plants will enter the periods on offer, if all goes as planned."""
        states = dict(view.states)
        if not view.traded_until or not any(asset.is_flexible for asset in view.assets.values()):
            return states
        if not length(ahead := periods_before_offer(view)):
            return states
        for name, planned in self._planned_mw(view, ahead).items():
            asset = view.assets[name]
            if len(view.assets) == 1 and asset.takes_net_setpoint and (rooms := view.over(ahead).connections):
                planned = np.clip(planned, *net_range_within(rooms, view.assets))
            states[name] = follow(view.over(ahead), name, states[name], planned)[0]
        return states

    def _planned_mw(self, view: View, periods: slice) -> dict[str, Floats]:
        """Return each flexible plant's expected set-points in periods that begin with the first one to deliver."""
        known = self._current(view)
        if self._valued and (planned := self._valued.plan_mw(view, known, periods)) is not None:
            return {self._valued.name: planned}
        if products_in(view).rolling:  # The trades that are still to come belong to the plan.
            first, setpoints = known.window.start, self._solve(view, known).setpoints()
        else:
            first, setpoints = self.setpoints(view)
        part = slice(periods.start - first, periods.stop - first)
        return {name: setpoints[name][part] for name, asset in view.assets.items() if asset.is_flexible}

    def _needs_model(self, view: View) -> bool:
        return self._planner.amend is not None or not products_in(view).allow(Shortcut.DISPATCH_BY_RULE, view.assets)

    def _follows_position(self, view: View) -> bool:
        """Return whether the portfolio is one flexible plant, which needs no plan to deliver what it has sold."""
        asset, *others = view.assets.values()
        return not others and asset.is_flexible and asset.takes_net_setpoint and not self._needs_model(view)

    def _current(self, view: View) -> Redispatch:
        """Return what was last published, and drop what was planned on older news.

        The last plan stays as a guide while only rolling trades come between it and the next.
        """
        old = self._known
        if old and old.revision == view.revision:
            return old
        if old is None and self._planner.amend is None:
            self._valued = choose_valued_dispatch(view)
        known = self._known = Redispatch(view, self._commitments)
        self._setpoints = None
        if not (old and old.stage == known.stage):
            self._stage_began, self._guides = view.now, {}
        elif not products_in(view).rolling:
            self._guides = {}
        return known

    @staticmethod
    def _by_merit(view: View, prices: Prices) -> dict[str, Floats]:
        """Run each farm in full if a surplus pays its cost, and up to the position if a shortfall costs more."""
        whole, setpoints = view.over(prices.window), {}
        needed, made, slope = prices.position, np.zeros(len(prices.position)), view.rules.impact_per_mw
        for name in with_role(view.assets, Load):
            setpoints[name] = -whole.expect(f"{name}.load")
            needed = needed - setpoints[name]
        farms = list(prices.wind_cost)
        if len(farms) > 1:  # A contract moves a farm's place in the merit order with the price.
            farms.sort(key=lambda name: prices.wind_cost[name].mean())
        forecast = {name: whole.expect(f"{name}.output") for name in farms}
        for name, available in within_export(whole.connections, forecast, setpoints).items():
            cost = prices.wind_cost[name]
            worth_making = (prices.long - cost) / (2 * slope) - made if slope else available * (prices.long > cost)
            setpoints[name] = np.clip(np.maximum(worth_making, needed * (prices.short > cost)), 0, available)
            needed, made = needed - setpoints[name], made + setpoints[name]
        return setpoints

    def _solve(self, view: View, known: Redispatch) -> Plan:
        """Re-optimise the rest of the plan."""
        program, given, window = self._planner.program(view, known.spec), known.inputs(view, self._guides), known.window
        traded = known.part(slice(max(self._stage_began, window.start), min(view.traded_until, window.stop)))
        resolution = one_scenario(view, program, traded, length(window))
        assets = view.assets.values()
        is_repeated = bool(program.spec.band or products_in(view).rolling) or not all(a.is_flexible for a in assets)
        is_exact = not (is_repeated or given.series) and all(asset.takes_net_setpoint for asset in assets)
        branch = not is_repeated or view.solver.recourse_branching
        if any(asset.takes_guide for asset in assets) and not self._guides:
            branch = True  # The first re-dispatch after any news is searched in full, and each guides the next.
        gap = None if is_exact else view.solver.recourse_gap
        plan = program.solve(given, gap=gap, branch=branch, resolution=resolution)
        self._setpoints = self._guides = plan.setpoints()
        return plan
