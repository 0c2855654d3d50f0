"""The built-in set-points: deliver the position, and cover a deviation where that is worth more than the water."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.commitments import Commitments
from rollsim.agents.horizon import Horizon, covering_price, imbalance_penalty, target_penalty, water_value
from rollsim.agents.planner import Planner
from rollsim.agents.portfolio.energy import net_range_mw
from rollsim.agents.portfolio.offer_limits import choose_offer_limits
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs
from rollsim.agents.projection import follow
from rollsim.agents.shortcuts.between_solves import MarginalDispatch, Weather
from rollsim.agents.shortcuts.resolution import one_scenario
from rollsim.agents.view import View, each_reserve, products_in
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.connection import net_range_within, within_export
from rollsim.assets.roles import Load, Renewable, Storage, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.product import Shortcut
from rollsim.optimisation.merging import Resolution


class _Prices(NamedTuple):
    """What stays the same until more is published, over today and the rest of the plan."""

    revision: int
    stage: tuple[int, ...]
    """Changes with the day, and with each auction of the next day or of band."""
    window: slice
    position: Floats
    price: Floats
    """The day-ahead price, against which imbalance, activation and taxes are forecast."""
    long: Floats
    short: Floats
    wind_cost: dict[str, Floats]
    """The price from which each farm covers its costs, cheapest first."""

    def over(self, periods: slice) -> "_Prices":
        part = slice(periods.start - self.window.start, periods.stop - self.window.start)
        costs = {name: cost[part] if np.ndim(cost) else cost for name, cost in self.wind_cost.items()}
        position, price, long, short = (each[part] for each in (self.position, self.price, self.long, self.short))
        return _Prices(self.revision, self.stage, periods, position, price, long, short, costs)


class _Redispatch(NamedTuple):
    """All of a re-dispatch that does not depend on the clock. Arrays have the program's length."""

    program: PortfolioProgram
    market: MarketInputs
    weather: Weather
    resolution: Resolution | None
    water_value: float
    target_penalty: float


class Dispatcher:
    """Decides a portfolio's set-points in each period, from the strategy's commitments."""

    def __init__(self, planner: Planner, commitments: Commitments) -> None:
        self._planner, self._commitments = planner, commitments
        self._prices: _Prices | None = None
        self._redispatch: _Redispatch | None = None
        self._setpoints: dict[str, Floats] | None = None
        self._guides: dict[str, Floats] = {}
        self._marginal_dispatch: MarginalDispatch | None = None
        self._stage_began = 0
        """The first period that was not yet delivered when the stage of `_prices` began."""
        self._balanced_period: int | None = None
        """A period about to be delivered, in which the plan of a rolling gate has just kept to the position."""

    def dispatch(self, view: View) -> dict[str, Any]:
        """Return each plant's set-point for the period at hand."""
        has_news = self._prices is None or self._prices.revision != view.revision
        if self._marginal_dispatch and not has_news and (decided := self._marginal_dispatch.setpoints(view)):
            return decided
        first, setpoints = self.setpoints(view)
        return {name: planned[view.now - first].tolist() for name, planned in setpoints.items()}

    def setpoints(self, view: View) -> tuple[int, dict[str, Floats]]:
        """Return the number of a period, and each plant's set-points from that period on."""
        assets = view.assets
        flexible = [asset for asset in assets.values() if asset.is_flexible]
        needs_model = self._needs_model(view)
        is_lone = len(assets) == len(flexible) == 1 and flexible[0].takes_net_setpoint
        if not needs_model and is_lone and (view.now == self._balanced_period or not _most_restoring_mw(view)):
            return view.now, dict.fromkeys(assets, view.over(slice(view.now, view.plan_periods.stop)).position_mw)
        prices = self._current_prices(view)
        if not needs_model and not flexible:
            return view.now, self._by_merit(view, prices.over(slice(view.now, view.now + 1)))
        if self._setpoints is None or len(flexible) < len(assets) or each_reserve(view):
            self._solve(view, prices)
        assert self._setpoints is not None
        return prices.window.start, self._setpoints

    def trade(self, view: View) -> tuple[Floats, Floats | None]:
        """Return what to sell at a rolling gate, and the flexible plants' output behind that if a model planned it."""
        prices = self._current_prices(view)
        offered = slice(view.periods.start - prices.window.start, view.periods.stop - prices.window.start)
        flexible = [name for name, asset in view.assets.items() if asset.is_flexible]
        if not flexible and not self._needs_model(view):
            error = (sum(self._by_merit(view, prices).values(), -prices.position))[offered].mean()
            loss = np.sign(error) * (view.last_price - (prices.long if error > 0 else prices.short)[offered]).mean()
            spread = products_in(view).at(view.market).trade_threshold_eur(view.rules)
            return np.full(length(view.periods), error if loss > spread else 0.0), None
        plan = self._solve(view, prices)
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
        ahead = slice(max(view.now, view.run_start), view.periods.start)
        if ahead.start >= ahead.stop:
            return states
        if products_in(view).rolling:  # The trades that are still to come belong to the plan.
            self._solve(view, prices := self._current_prices(view))
            first, setpoints = prices.window.start, self._setpoints or {}
        else:
            first, setpoints = self.setpoints(view)
        for name, asset in view.assets.items():
            if asset.is_flexible:
                planned = setpoints[name][ahead.start - first : ahead.stop - first]
                if len(view.assets) == 1 and asset.takes_net_setpoint and (rooms := view.over(ahead).connections):
                    planned = np.clip(planned, *net_range_within(rooms, view.assets))
                states[name] = follow(view.over(ahead), name, states[name], planned)[0]
        return states

    def _needs_model(self, view: View) -> bool:
        return self._planner.amend is not None or not products_in(view).allow(Shortcut.DISPATCH_BY_RULE, view.assets)

    def _current_prices(self, view: View) -> _Prices:
        """Return the prices as last published, and drop what was planned on older ones.

        The last plan stays as a guide while only rolling trades come between it and the next.
        """
        if (old := self._prices) is None or old.revision != view.revision:
            self._prices, self._redispatch, self._setpoints = self._read_prices(view), None, None
            self._marginal_dispatch = None
            if not (old and old.stage == self._prices.stage):
                self._stage_began, self._guides = view.now, {}
            elif not products_in(view).rolling:
                self._guides = {}
        assert self._prices is not None
        return self._prices

    def _read_prices(self, view: View) -> _Prices:
        today = view.calendar.day_of(max(view.now, view.run_start))
        first = view.calendar.period_at(today)
        window = slice(first, min(view.plan_periods.stop, first + _model_periods(view)))
        whole = view.over(window)
        # It is the price before impact, which falls on all that is delivered, as it does in a plan.
        price = whole.price_forecast
        long_loss, short_loss = whole.imbalance_losses(np.where(np.isnan(whole.price), price, whole.price))
        farms = sorted(with_role(view.assets, Renewable).items(), key=lambda item: item[1].cost_eur_per_mwh)
        costs = {name: covering_price(whole, farm, farm.cost_eur_per_mwh) for name, farm in farms}
        stage = window.start, window.stop, view.traded_until, *(each.band_until for each in each_reserve(view))
        return _Prices(
            view.revision, stage, window, whole.position_mw, price, price - long_loss, price + short_loss, costs
        )

    @staticmethod
    def _by_merit(view: View, prices: _Prices) -> dict[str, Floats]:
        """Run each farm in full if a surplus pays its cost, and up to the position if a shortfall costs more."""
        whole, setpoints = view.over(prices.window), {}
        needed, made, slope = prices.position, np.zeros(len(prices.position)), view.rules.impact_per_mw
        for name in with_role(view.assets, Load):
            setpoints[name] = -whole.expect(f"{name}.load")
            needed = needed - setpoints[name]
        forecast = {name: whole.expect(f"{name}.output") for name in prices.wind_cost}
        for name, available in within_export(whole.connections, forecast, setpoints).items():
            cost = prices.wind_cost[name]
            worth_making = (prices.long - cost) / (2 * slope) - made if slope else available * (prices.long > cost)
            setpoints[name] = np.clip(np.maximum(worth_making, needed * (prices.short > cost)), 0, available)
            needed, made = needed - setpoints[name], made + setpoints[name]
        return setpoints

    def _solve(self, view: View, prices: _Prices) -> Plan:
        """Re-optimise the rest of the plan.

        The imbalance may lie between zero and the weather's own deviation, and stores that hold band may add to it to
        restore their level. Any other would be speculation, and is penalised.
        """
        if self._redispatch is None:
            self._redispatch = self._prepare(view, prices)
        program, market, weather, resolution, water, penalty = self._redispatch
        horizon = Horizon(view, prices.window, program.spec.periods, view.now)
        series = {key: horizon.pad(horizon.window.expect(key)[None]) for key in program.series}
        market = self._market_now(horizon, market, weather, series)
        given = horizon.inputs(
            view.states, series, water_value=water, target_penalty=penalty, market=market, guides_mw=self._guides
        )
        assets = view.assets.values()
        is_repeated = bool(program.spec.band or products_in(view).rolling) or not all(a.is_flexible for a in assets)
        is_exact = not (is_repeated or series) and all(asset.takes_net_setpoint for asset in assets)
        branch = not is_repeated or view.solver.recourse_branching
        if any(asset.takes_guide for asset in assets) and not self._guides:
            branch = True  # The first re-dispatch after any news is searched in full, and each guides the next.
        gap = None if is_exact else view.solver.recourse_gap
        plan = program.solve(given, gap=gap, branch=branch, resolution=resolution)
        self._setpoints = self._guides = plan.setpoints()
        self._marginal_dispatch = None
        # After a bid curve or a custom offer, the position is far from any schedule, and marginal costs say too little.
        is_scheduled = view.now in self._commitments.scheduled and view.settings.bid_steps == 1
        if is_repeated and is_scheduled and MarginalDispatch.suits(view, program, plan):
            self._marginal_dispatch = MarginalDispatch(horizon, plan, self._setpoints, market, weather)
        return plan

    def _market_now(
        self, horizon: Horizon, market: MarketInputs, weather: Weather, series: Mapping[str, Floats]
    ) -> MarketInputs:
        """Add what moves with the clock: the weather's deviation from what was sold, and what can still be traded."""
        view, traded = horizon.view, horizon.view.traded_until - horizon.periods.start
        deviation = -weather.unscheduled_mw
        for key, weight in weather.deviating.items():
            deviation += series[key][0] * weight
        deviation[traded:] = 0
        if (limits := choose_offer_limits(view.settings, view.assets, series, np.ones(1))) is not None:
            limits[:, :traded] = weather.unscheduled_mw[:traded]  # For offers that came from no plan.
            limits = self._commitments.kept_limits(horizon.periods, limits)
        if rolling := products_in(view).rolling:
            at_gate = view.market == rolling.name
            first = view.periods.start if at_gate else rolling.first_open(view.now, view.rules, view.calendar)
            market = market._replace(is_open=horizon.active_from(first))
        return market._replace(allowed_imbalance_mw=deviation, offer_limits=limits)

    def _prepare(self, view: View, prices: _Prices) -> _Redispatch:
        window, products = prices.window, products_in(view)
        horizon = Horizon(view, window, _model_periods(view))
        price = horizon.pad(prices.price)
        is_traded = horizon.numbers < view.traded_until - window.start
        market = horizon.market(
            horizon.pad(horizon.window.last_price),
            horizon.pad(prices.long),
            horizon.pad(prices.short),
            is_open=horizon.active & ~is_traded,
            position_mw=horizon.pad(prices.position),
            trade_threshold=is_traded * products.rolling.trade_threshold_eur(view.rules) if products.rolling else 0.0,
            output_price=price,
            imbalance_penalty=imbalance_penalty(price),
            most_restoring_mw=_most_restoring_mw(view),
            restoring_penalty=horizon.pad(_restoring_penalty(prices)),
        )
        inflexible = {name: asset for name, asset in view.assets.items() if not asset.is_flexible}
        scheduled = self._commitments.scheduled_mw(horizon.window)
        unscheduled = np.clip(prices.position - scheduled, *net_range_mw(inflexible, sell_only=False))
        deviating = {f"{name}.load": -np.ones(horizon.size) for name in with_role(inflexible, Load)}
        for name, cost in prices.wind_cost.items():
            deviating[f"{name}.output"] = horizon.pad(np.where(prices.short > cost, 1.0, 0))
        weather = Weather(horizon.pad(unscheduled), deviating)
        period = (products.rolling or products.opening).period
        per_product = period.periods_on(view.calendar.day_of(window.start), view.rules, view.calendar)
        program = self._planner.program(view, horizon.spec(penalises_imbalance=True, periods_per_product=per_product))
        traded = horizon.part(slice(max(self._stage_began, window.start), min(view.traded_until, window.stop)))
        resolution = one_scenario(view, program, traded, length(window))
        return _Redispatch(program, market, weather, resolution, water_value(view), target_penalty(price))


def _model_periods(view: View) -> int:
    """Return the model's length from today's start. With rolling trades it looks a day less far, which is quicker."""
    return view.calendar.count(max(view.longest_plan_h, 49) if products_in(view).rolling else view.longest_plan_h + 25)


def _most_restoring_mw(view: View) -> float:
    """Return the imbalance with which stores may restore their level: the largest band that each has yet to hold."""
    if not (reserves := each_reserve(view)):
        return 0.0
    won = [each.over(slice(view.now, view.plan_periods.stop)).band_mw for each in reserves]
    stores = [name for name in with_role(view.assets, Storage) if name in won[0]]
    return float(np.sum([np.sum([each[name] for each in won], axis=0).max(initial=0) for name in stores]))


def _restoring_penalty(prices: _Prices) -> Floats:
    """Return what a plan adds to the cost of that imbalance, long and then short, in EUR/MWh by period.

    A surplus then earns no more than the plan's lowest price, and a shortfall costs no less than its highest, so that
    neither serves for arbitrage.
    """
    return np.array([prices.long - prices.price.min(), prices.price.max() - prices.short]).clip(min=0)
