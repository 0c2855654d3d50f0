"""The built-in set-points: deliver the position, and cover a deviation where that is worth more than the water."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents import planner as planning
from rollsim.agents.between_solves import Balance, MarginalDispatch
from rollsim.agents.planner import Planner
from rollsim.agents.portfolio.energy import net_range_mw
from rollsim.agents.portfolio.offer_limits import choose_offer_limits
from rollsim.agents.portfolio.program import Plan, PortfolioProgram, padded
from rollsim.agents.portfolio.term import MarketInputs, SolveInputs
from rollsim.agents.reserve import most_restoring_mw, restoring_penalty
from rollsim.agents.resolution import one_scenario
from rollsim.agents.view import View
from rollsim.assets.asset import TOLERANCE, Delivery
from rollsim.assets.connection import net_range_within, within_export
from rollsim.assets.portfolio import series_keys
from rollsim.assets.roles import Load, Renewable, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.products import CONTINUOUS, DAY_AHEAD
from rollsim.optimisation.merging import Resolution


class _Prices(NamedTuple):
    """What stays the same until more is published, over today and the rest of the plan."""

    revision: int
    stage: tuple[int, ...]
    """Changes with the day, and with each day-ahead and aFRR auction."""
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
    balance: Balance
    resolution: Resolution | None
    water_value: float
    target_penalty: float


class Dispatcher:
    """Decides a portfolio's set-points in each period."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self.scheduled: dict[int, float] = {}
        """What the flexible plants were meant to deliver when the position was traded, by period, beyond what orders
        in their own names win. Where it has nothing, the offer was a custom one."""
        self._prices: _Prices | None = None
        self._redispatch: _Redispatch | None = None
        self._setpoints: dict[str, Floats] | None = None
        self._guides: dict[str, Floats] = {}
        self._marginal_dispatch: MarginalDispatch | None = None
        self._stage_began = 0
        """The first period that was not yet delivered when the stage of `_prices` began."""
        self._balanced_period: int | None = None
        """A period about to be delivered, in which the plan of a continuous gate has just kept to the position."""

    def schedule(self, view: View, flexible_mw: Floats) -> None:
        """Keep the flexible plants to that net output in the view's periods."""
        oldest = view.now - view.calendar.count(25)
        self.scheduled = {period: mw for period, mw in self.scheduled.items() if period >= oldest}
        self.scheduled.update(enumerate((flexible_mw - _won_by_name(view)).tolist(), view.periods.start))

    def dispatch(self, view: View) -> dict[str, Any]:
        """Each plant's set-point for the period at hand."""
        has_news = self._prices is None or self._prices.revision != view.revision
        if self._marginal_dispatch and not has_news and (decided := self._marginal_dispatch.setpoints(view)):
            return decided
        first, setpoints = self.setpoints(view)
        return {name: planned[view.now - first].tolist() for name, planned in setpoints.items()}

    def setpoints(self, view: View) -> tuple[int, dict[str, Floats]]:
        """The number of a period, and each plant's set-points from that period on."""
        assets = view.assets
        flexible = [asset for asset in assets.values() if asset.is_flexible]
        needs_model = self._planner.amend is not None
        is_lone = len(assets) == len(flexible) == 1 and flexible[0].takes_net_setpoint
        if not needs_model and is_lone and (view.now == self._balanced_period or not most_restoring_mw(view)):
            return view.now, dict.fromkeys(assets, view.over(slice(view.now, view.plan_periods.stop)).position_mw)
        prices = self._current_prices(view)
        if not needs_model and not flexible:
            return view.now, self._by_merit(view, prices.over(slice(view.now, view.now + 1)))
        if self._setpoints is None or len(flexible) < len(assets) or view.band_mw:
            self._solve(view, prices)
        assert self._setpoints is not None
        return prices.window.start, self._setpoints

    def trade(self, view: View) -> Floats:
        """What to sell at a continuous gate. The flexible plants will keep to the plan behind it."""
        prices = self._current_prices(view)
        offered = slice(view.periods.start - prices.window.start, view.periods.stop - prices.window.start)
        flexible = [name for name, asset in view.assets.items() if asset.is_flexible]
        if not flexible and self._planner.amend is None:
            error = (sum(self._by_merit(view, prices).values(), -prices.position))[offered].mean()
            loss = np.sign(error) * (view.last_price - (prices.long if error > 0 else prices.short)[offered]).mean()
            return np.full(length(view.periods), error if loss > view.rules.continuous_spread_eur_per_mwh else 0.0)
        plan = self._solve(view, prices)
        flexible_mw = sum((plan.scheduled_mw(name)[0] for name in flexible), np.zeros(len(plan.solution["trade_mw"])))
        self.schedule(view, flexible_mw[offered])
        now = view.now - prices.window.start
        if 0 <= now < offered.start and abs(flexible_mw[now] - prices.position[now]) < TOLERANCE:
            self._balanced_period = view.now
        return plan.solution["trade_mw"][offered]

    def project(self, view: View) -> Mapping[str, Any]:
        """The states in which the plants will enter the periods on offer, if all goes as planned."""
        states = dict(view.states)
        if not view.traded_until or not any(asset.is_flexible for asset in view.assets.values()):
            return states
        ahead = slice(max(view.now, view.run_start), view.periods.start)
        if ahead.start >= ahead.stop:
            return states
        if view.rules.continuous:  # The trades that are still to come belong to the plan.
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

    def _current_prices(self, view: View) -> _Prices:
        """The last plan stays as a guide while only continuous trades come between it and the next."""
        if (old := self._prices) is None or old.revision != view.revision:
            self._prices, self._redispatch, self._setpoints = self._read_prices(view), None, None
            self._marginal_dispatch = None
            if not (old and old.stage == self._prices.stage):
                self._stage_began = view.now
            if not (old and view.rules.continuous and old.stage == self._prices.stage):
                self._guides = {}
        assert self._prices is not None
        return self._prices

    def _read_prices(self, view: View) -> _Prices:
        today = view.calendar.day_of(max(view.now, view.run_start))
        first = view.calendar.period_at(today)
        window = slice(first, min(view.plan_periods.stop, first + _model_periods(view)))
        whole, charges = view.over(window), view.rules.charges
        # It is the price before impact, which falls on all that is delivered, as it does in a plan.
        price = whole.price_forecast
        long_loss, short_loss = whole.imbalance_losses(np.where(np.isnan(whole.price), price, whole.price))
        farms = with_role(view.assets, Renewable)
        tax_rate = charges.tax_rate(view.calendar, window)
        costs = {
            name: charges.price_covering(farms[name], farms[name].cost_eur_per_mwh, tax_rate)
            for name in sorted(farms, key=lambda name: farms[name].cost_eur_per_mwh)
        }
        stage = window.start, window.stop, view.traded_until, view.band_until
        return _Prices(
            view.revision, stage, window, whole.position_mw, price, price - long_loss, price + short_loss, costs
        )

    @staticmethod
    def _by_merit(view: View, prices: _Prices) -> dict[str, Floats]:
        """A farm runs in full if a surplus pays its cost, and up to the position if a shortfall costs more."""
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
        redispatch, window = self._redispatch, prices.window
        size, now = redispatch.program.spec.periods, max(0, view.now - window.start)
        active = np.zeros(size, dtype=bool)
        active[now : length(window)] = True
        whole, traded = view.over(window), view.traded_until - window.start
        series = {key: padded(whole.expect(key)[None], size) for key in redispatch.program.series}
        deviation = -redispatch.balance.unscheduled_mw
        for key, weight in redispatch.balance.deviating.items():
            deviation += series[key][0] * weight
        deviation[traded:] = 0
        if (limits := choose_offer_limits(view.settings, view.assets, series, np.ones(1))) is not None:
            limits[:, :traded] = redispatch.balance.unscheduled_mw[:traded]  # For offers that came from no plan.
            limits = self._planner.kept_limits(window, limits)
        market = redispatch.market._replace(allowed_imbalance_mw=deviation, offer_limits=limits)
        if view.rules.continuous:
            at_gate = view.market == CONTINUOUS.name
            first = view.periods.start if at_gate else CONTINUOUS.first_open(view.now, view.rules, view.calendar)
            market = market._replace(is_open=active & (np.arange(size) >= first - window.start))
        values = redispatch.water_value, redispatch.target_penalty
        given = SolveInputs(view.states, active, series, *values, market, guides_mw=self._guides)
        assets = view.assets.values()
        is_repeated = bool(view.band_mw) or view.rules.continuous or not all(asset.is_flexible for asset in assets)
        is_exact = not (is_repeated or series) and all(asset.takes_net_setpoint for asset in assets)
        gap = None if is_exact else view.solver.recourse_gap
        branch = not is_repeated or view.solver.recourse_branching
        if any(asset.takes_guide for asset in assets) and not self._guides:
            branch = True  # The first re-dispatch after any news is searched in full, and each guides the next.
        plan = redispatch.program.solve(
            planning.with_view_inputs(given, whole), gap=gap, branch=branch, resolution=redispatch.resolution
        )
        self._setpoints = self._guides = plan.setpoints()
        self._marginal_dispatch = None
        # After a bid curve or a custom offer, the position is far from any schedule, and marginal costs say too little.
        is_scheduled = view.now in self.scheduled and view.settings.bid_steps == 1
        if is_repeated and is_scheduled and MarginalDispatch.suits(view, redispatch.program, plan):
            self._marginal_dispatch = MarginalDispatch(
                view, plan, self._setpoints, redispatch.balance, deviation, window.start
            )
        return plan

    def _prepare(self, view: View, prices: _Prices) -> _Redispatch:
        window, size = prices.window, _model_periods(view)
        numbers, price = np.arange(size), padded(prices.price, size)
        in_plan = numbers < length(window)
        is_traded = numbers < view.traded_until - window.start
        market = MarketInputs(
            in_plan=in_plan,
            is_open=in_plan & ~is_traded,
            position_mw=padded(prices.position, size),
            price=padded(view.over(window).last_price, size),
            trade_threshold=is_traded * CONTINUOUS.trade_threshold_eur(view.rules) if view.rules.continuous else 0.0,
            long_price=padded(prices.long, size),
            short_price=padded(prices.short, size),
            output_price=price,
            tax_rate=planning.tax_rate(view, window, size),
            imbalance_penalty=planning.imbalance_penalty(price),
            most_restoring_mw=most_restoring_mw(view),
            restoring_penalty=padded(restoring_penalty(prices.price, prices.long, prices.short), size),
        )
        weather = {name: asset for name, asset in view.assets.items() if not asset.is_flexible}
        scheduled = _won_by_name(view.over(window))
        scheduled += [self.scheduled.get(period, 0.0) for period in range(window.start, window.stop)]
        unscheduled = np.clip(prices.position - scheduled, *net_range_mw(weather, sell_only=False))
        deviating = {f"{name}.load": -np.ones(size) for name in with_role(weather, Load)}
        for name, cost in prices.wind_cost.items():
            deviating[f"{name}.output"] = padded(np.where(prices.short > cost, 1.0, 0), size)
        product = CONTINUOUS if view.rules.continuous else DAY_AHEAD
        per_product = product.period.periods_on(view.calendar.day_of(window.start), view.rules, view.calendar)
        program = self._planner.program(view, size, penalises_imbalance=True, periods_per_product=per_product)
        values = planning.water_value(view), planning.target_penalty(price)
        position, long, short = (padded(each, size) for each in (prices.position, prices.long, prices.short))
        balance = Balance(position, padded(unscheduled, size), long, short, deviating)
        traded = slice(max(0, self._stage_began - window.start), min(view.traded_until - window.start, length(window)))
        return _Redispatch(program, market, balance, one_scenario(view, program, traded, length(window)), *values)


def _won_by_name(view: View) -> Floats:
    won = (view.awarded_mw(name) for name, asset in view.assets.items() if asset.is_flexible)
    return sum(won, np.zeros(length(view.periods)))


def _model_periods(view: View) -> int:
    """From today's start. A plan that is traded on in every period looks a day less far ahead, which is quicker."""
    return view.calendar.count(max(view.longest_plan_h, 49) if view.rules.continuous else view.longest_plan_h + 25)


def follow(view: View, name: str, state: Any, setpoints: Floats) -> tuple[Any, Floats]:
    """The state that a plant ends in, and its net MW, if it is given these set-points over the view's periods.

    The activation that is expected of its band moves the state, and is not in the MW.
    """
    expected = expected_deliveries(view, name, state, setpoints)
    return expected[-1].state if expected else state, np.array([each.net_mw for each in expected], dtype=float)


def expected_deliveries(view: View, name: str, state: Any, setpoints: Floats) -> list[Delivery]:
    asset, deliveries = view.assets[name], []
    series = {own: view.expect(key).tolist() for own, key in series_keys({name: asset})[name].items()}
    won = view.band_mw.get(name, np.zeros((2, len(setpoints))))
    has_band = bool(won.any())
    share = np.nan_to_num(view.band_forecast.share) if has_band else np.zeros_like(won)
    for period, setpoint in enumerate(setpoints.tolist()):
        observed = {own: values[period] for own, values in series.items()}
        deliveries.append(asset.deliver(state, setpoint, observed, view.period_h))
        if has_band:
            room = asset.headroom_mw(state, deliveries[-1], view.rules.reserve.hold_h, view.period_h)
            up, down = np.clip(room, 0, won[:, period]) * share[:, period]
            if up != down:
                moved = asset.regulate(state, deliveries[-1], float(up - down), observed, view.period_h)
                deliveries[-1] = deliveries[-1]._replace(state=moved.state)
        state = deliveries[-1].state
        if view.calendar.ends_day(view.periods.start + period):
            state = asset.next_day(state)
            deliveries[-1] = deliveries[-1]._replace(state=state)
    return deliveries
