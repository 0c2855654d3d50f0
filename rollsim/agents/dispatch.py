"""The built-in set-points: deliver the position, and cover a deviation where that is worth more than the water."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents import planner as planning
from rollsim.agents.connection import Connection, connection_of
from rollsim.agents.planner import Planner
from rollsim.agents.program import PortfolioProgram, Situation, net_range_mw, padded
from rollsim.agents.view import View
from rollsim.arrays import Floats, length
from rollsim.assets.portfolio import series_keys
from rollsim.assets.wind import Wind


class _Prices(NamedTuple):
    """What stays the same from one edition of the bulletin to the next, over today and the rest of the plan."""

    edition: int
    window: slice
    position: Floats
    long: Floats
    short: Floats
    wind_cost: dict[str, Floats]
    """The price from which each farm covers its costs, cheapest first."""


class _Model(NamedTuple):
    """All of a re-dispatch that does not depend on the clock. Arrays have the program's length."""

    program: PortfolioProgram
    terms: dict[str, ArrayLike]
    timed_terms: dict[str, Floats]
    """Those that count only in the periods that are still ahead."""
    unscheduled_mw: Floats
    """The part of the position that was meant for wind and demand."""
    deviating: Mapping[str, Floats | float]
    """The weight of each series in the weather's deviation. A farm counts where covering a shortfall pays its cost."""
    connection: Connection | None
    water_value: float
    miss_price: float


class Dispatcher:
    """`scheduled` holds what the flexible plants were meant to deliver, by period, when the position was traded.

    Where it has nothing, the offer was a custom one. Their schedule is then what the orders in their names have won.
    """

    def __init__(self, planner: Planner, scheduled: Mapping[int, float]) -> None:
        self._planner, self._scheduled = planner, scheduled
        self._prices: _Prices | None = None
        self._model: _Model | None = None
        self._setpoints: dict[str, Floats] | None = None

    def setpoints(self, view: View) -> tuple[int, dict[str, Floats]]:
        """The number of a period, and each plant's set-points from that period to the end of the plan."""
        if self._prices is None or self._prices.edition != view.edition:
            self._prices, self._model, self._setpoints = self._read_prices(view), None, None
        prices, assets = self._prices, view.assets
        flexible = [asset for asset in assets.values() if asset.is_flexible]
        if len(assets) == len(flexible) == 1 and flexible[0].takes_net_setpoint:
            return prices.window.start, dict.fromkeys(assets, prices.position)
        if not flexible:
            return prices.window.start, self._by_merit(view, prices)
        if self._setpoints is None or len(flexible) < len(assets):
            self._setpoints = self._solve(view, prices)
        return prices.window.start, self._setpoints

    def project(self, view: View) -> Mapping[str, Any]:
        """The states in which the plants will enter the periods on offer, if all goes as planned."""
        states = dict(view.states)
        if not view.traded_until or not any(asset.is_flexible for asset in view.assets.values()):
            return states
        ahead = slice(max(view.now, view.run_start), view.periods.start)
        if ahead.start >= ahead.stop:
            return states
        first, setpoints = self.setpoints(view)
        for name, asset in view.assets.items():
            if asset.is_flexible:
                planned = setpoints[name][ahead.start - first : ahead.stop - first]
                states[name] = follow(view.over(ahead), name, states[name], planned)[0]
        return states

    def _read_prices(self, view: View) -> _Prices:
        window = slice(view.calendar.period_at(view.calendar.day_of(view.now)), view.plan_periods.stop)
        whole, charges = view.over(window), view.rules.charges
        price = whole.price_forecast  # Before impact, which falls on all that is delivered, as it does in a plan.
        long_loss, short_loss = whole.imbalance_losses(np.where(np.isnan(whole.price), price, whole.price))
        farms = {name: asset for name, asset in view.assets.items() if isinstance(asset, Wind)}
        tax_rate = charges.tax_rate(view.calendar, window)
        costs = {
            name: charges.price_covering(farms[name], farms[name].cost_eur_per_mwh, tax_rate)
            for name in sorted(farms, key=lambda name: farms[name].cost_eur_per_mwh)
        }
        return _Prices(view.edition, window, whole.position_mw, price - long_loss, price + short_loss, costs)

    @staticmethod
    def _by_merit(view: View, prices: _Prices) -> dict[str, Floats]:
        """A farm runs in full if a surplus pays its cost, and up to the position if a shortfall costs more."""
        whole, setpoints = view.over(prices.window), {}
        needed, made, slope = prices.position, np.zeros(len(prices.position)), view.rules.impact_per_mw
        for name in view.assets:
            if name not in prices.wind_cost:
                setpoints[name] = -whole.expect(f"{name}.load")
                needed = needed - setpoints[name]
        for name, cost in prices.wind_cost.items():
            available = whole.expect(f"{name}.output")
            worth_making = (prices.long - cost) / (2 * slope) - made if slope else available * (prices.long > cost)
            setpoints[name] = np.clip(np.maximum(worth_making, needed * (prices.short > cost)), 0, available)
            needed, made = needed - setpoints[name], made + setpoints[name]
        return setpoints

    def _solve(self, view: View, prices: _Prices) -> dict[str, Floats]:
        """The imbalance may lie between zero and the weather's own deviation. Any other would be speculation."""
        if self._model is None:
            self._model = self._prepare(view, prices)
        model, window = self._model, prices.window
        size, now = model.program.shape.periods, view.now - window.start
        active = np.zeros(size, dtype=bool)
        active[now : length(window)] = True
        whole, traded = view.over(window), view.traded_until - window.start
        series = {key: padded(whole.expect(key)[None], size) for key in model.program.series}
        deviation = -model.unscheduled_mw
        for key, weight in model.deviating.items():
            deviation += series[key][0] * weight
        deviation[traded:] = 0
        terms = model.terms | {name: values * active for name, values in model.timed_terms.items()}
        terms["allowed_long_mw"], terms["allowed_short_mw"] = np.maximum(deviation, 0), np.maximum(-deviation, 0)
        if connection := model.connection:
            limits = connection.offer_limits(series, np.ones(1))
            limits[:, :traded] = model.unscheduled_mw[:traded]  # For offers that came from no plan.
            terms |= connection.terms(self._planner.kept_limits(window, limits), series, padded(prices.position, size))
        situation = Situation(view.states, active, series, model.water_value, model.miss_price)
        assets = view.assets.values()
        gap = view.solver.recourse_gap if series or not all(asset.takes_net_setpoint for asset in assets) else None
        branch = all(asset.is_flexible for asset in assets) or view.solver.recourse_branching
        if any(asset.takes_guide for asset in assets):
            # The first re-dispatch after any news is searched in full, and each guides the next.
            branch = branch or self._setpoints is None
            if self._setpoints:
                terms |= model.program.guide_terms(self._setpoints)
        return model.program.solve(situation, terms, gap, branch).setpoints()

    def _prepare(self, view: View, prices: _Prices) -> _Model:
        window = prices.window
        size = view.calendar.count(view.longest_plan_h + 25)
        program = self._planner.program(view, size, deterred=True)
        numbers = np.arange(size)
        in_plan = numbers < length(window)
        is_open = in_plan & (numbers >= view.traded_until - window.start)
        price = padded(view.over(window).price_forecast, size)
        terms = {
            **program.trading_terms(is_open, padded(prices.position, size)),
            **self._planner.market_terms(view, program, window, price, in_plan),
            "price": price,
        }
        weather = {name: asset for name, asset in view.assets.items() if not asset.is_flexible}
        named = sum(view.over(window).awarded_mw(name) for name in view.assets if name not in weather)
        scheduled = np.array([self._scheduled.get(*each) for each in enumerate(np.ravel(named).tolist(), window.start)])
        unscheduled = np.clip(prices.position - scheduled, *net_range_mw(weather, sell_only=False))
        timed_terms = {
            "long_price": padded(prices.long, size),
            "short_price": padded(prices.short, size),
            "deterrent": np.full(size, planning.deterrent(price)),
        }
        weight = {name: padded(np.where(prices.short > cost, 1.0, 0), size) for name, cost in prices.wind_cost.items()}
        deviating = {key: weight.get(name, -1) for name, keys in series_keys(weather).items() for key in keys.values()}
        connection = connection_of(view.settings, view.assets)
        values = planning.water_value(view), planning.miss_price(price)
        return _Model(program, terms, timed_terms, padded(unscheduled, size), deviating, connection, *values)


def follow(view: View, name: str, state: Any, setpoints: Floats) -> tuple[Any, Floats]:
    """The state that a plant ends in, and its net MW, if it is given these set-points over the view's periods."""
    asset, net = view.assets[name], np.zeros(len(setpoints))
    series = {role: view.expect(key).tolist() for role, key in series_keys({name: asset})[name].items()}
    for period, setpoint in enumerate(setpoints.tolist()):
        observed = {role: values[period] for role, values in series.items()}
        delivery = asset.deliver(state, setpoint, observed, view.period_h)
        state, net[period] = delivery.state, delivery.net_mw
    return state, net
