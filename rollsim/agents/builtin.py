"""The built-in strategies."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np

from rollsim.agents.commitments import Commitments
from rollsim.agents.dispatch import Dispatcher
from rollsim.agents.planner import Amend, Planner
from rollsim.agents.portfolio.program import GatePlan
from rollsim.agents.projection import follow
from rollsim.agents.shortcuts.price_limits import limit_orders, stores_with_limits
from rollsim.agents.shortcuts.scenarios import has_weather
from rollsim.agents.view import AFRR, View, order_name, products_in
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.connection import net_range_within, within_export
from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.band import Band
from rollsim.markets.orders import Order, split_curve

SCHEDULE_ORDER = "schedule"


class Stochastic:
    """The default strategy: it offers from a two-stage program over scenarios, and re-dispatches in every period.

    Subclass it to change one decision, or to add to its Pyomo model in `amend`. Each portfolio gets its own instance,
    whose methods are called with a `View` of what is known at the time. It is for a `replay`: in the other kinds of
    market, extend `Bidder`, `Operator` or `FeedIn`.
    """

    scenario_count: ClassVar[int | None] = None
    """How many scenarios each plan has. None follows the study's `forecast.scenarios`, and 1 is the point forecast."""

    def __new__(cls, *args: Any, **kwargs: Any) -> "Stochastic":
        """Set up here, so that a subclass with its own `__init__` need not call this class's."""
        strategy = super().__new__(cls)
        strategy._set_up()
        return strategy

    def _set_up(self) -> None:
        self._planner = Planner(None if type(self).amend is Stochastic.amend else self.amend)
        self._commitments = Commitments()
        self._dispatcher = Dispatcher(self._planner, self._commitments)
        self._last_plan: GatePlan | None = None

    def save_state(self) -> Any:
        """What it remembers from one day to the next, as plain data, so that a stopped run can be resumed.

        A subclass that does not define both this and `restore_state` is called again from the first day on resuming.
        """
        return {"scheduled": self._commitments.scheduled, "offer_limits": self._commitments.offer_limits}

    def restore_state(self, state: Any) -> None:
        """Take up what `save_state` gave, to resume a run."""
        self._commitments.scheduled, self._commitments.offer_limits = state["scheduled"], state["offer_limits"]

    def amend(self, model: Any, view: View) -> None:
        """Add your own variables and constraints to a Pyomo model, in place. By default it adds nothing.

        It is called once for each model, before that is compiled. `model.assets[name]` is a plant's block, and a model
        may lack some of the plants. With it, every offer and set-point comes from a model, and so does perfect
        foresight.
        """

    def offer(self, view: View) -> list[Order]:
        """The orders for the day-ahead auction, at 12:00 on the day before delivery.

        An override may return the MW to sell in each of `view.times`, an `Order`, or a list of orders. The built-in
        offer asks for each farm its `View.break_even_price`, so that no output is sold at a loss.
        """
        states, stores = self._dispatcher.project(view), self._stores_with_limits(view)
        steps = 1 if stores else view.settings.bid_steps
        if not np.isnan(view.price_forecast).any():
            gate = self._planner.plan_gate(view, states, self._commitments, self.scenario_count, steps=steps)
        elif self._planner.amend:
            view.note(f"{view.agent} had no past prices, so it planned on one that only just pays for its wind")
            costs = (view.break_even_price(name).max() for name in with_role(view.assets, Renewable))
            gate = self._planner.plan_gate(view, states, self._commitments, 1, 1 + max([0.0, *costs]), steps=steps)
        else:
            return self._offer_blind(view, states)
        flexible = self._adopt(view, gate, states)
        if steps < view.settings.bid_steps:
            view.note(f"{view.agent} offered its storage with price limits, in place of bid_steps")
        if len(gate.scenarios.probability) == 1 and (view.settings.cvar_weight or steps > 1):
            view.note(f"{view.agent} planned on one scenario, so cvar_weight and bid_steps had no effect")
        orders = self._priced_wind(view, gate, flexible)
        if steps > 1:
            return self._bid_curve(view, gate, orders)
        return self._with_limits(view, gate, {name: states[name] for name in stores}, orders, flexible)

    def intraday(self, view: View) -> list[Order]:
        """The orders for an intraday auction, as a change to `view.position_mw`. An empty list trades nothing.

        The built-in one plans again on the fresher forecasts, and trades the difference at any price.
        """
        return [Order(self._replan(view).trade_mw, name=order_name(view, SCHEDULE_ORDER))]

    def reserve(self, view: View) -> list[Band]:
        """The offers of secondary reserve (aFRR) for the next day, if `market.afrr` is on.

        The built-in one plans again with the day-ahead prices and awards known, and offers the band of that plan.
        """
        offers: list[Band] = products_in(view).listed[AFRR].default_offer(view, self._replan)
        return offers

    def continuous(self, view: View) -> list[Order]:
        """The orders for one product of the continuous market, as a change to `view.position_mw`.

        In the built-in one a store restores its level, and a farm trades away its latest error, where that repays the
        spread.
        """
        trade, flexible = self._dispatcher.trade(view)
        if flexible is not None:
            self._commitments.schedule(view, flexible)
        return [Order(trade, name=order_name(view, SCHEDULE_ORDER))] if np.abs(trade).max() > 10 * TOLERANCE else []

    def dispatch(self, view: View) -> dict[str, Any]:
        """Each plant's set-point for the period that is starting, by name, in net MW: positive generates.

        An override may leave plants out, and those get the built-in set-point. What a plant or its connection cannot
        follow is cut, and the difference from the position is settled as imbalance.
        """
        return self._dispatcher.dispatch(view)

    def _replan(self, view: View) -> GatePlan:
        """Plan the periods on offer again on what is known now, and commit the plants to that plan."""
        states = self._dispatcher.project(view)
        gate = self._planner.plan_gate(view, states, self._commitments, self.scenario_count)
        self._adopt(view, gate, states)
        return gate

    def _adopt(self, view: View, gate: GatePlan, states: Mapping[str, Any]) -> Floats:
        """Commit the plants to a plan, and return the flexible plants' schedule, which dispatch will keep to."""
        self._last_plan = gate
        if gate.offer_limits is not None:
            self._commitments.keep_limits(view, gate.offer_limits)
        for miss in gate.plan.misses():
            view.note(miss)
        flexible = np.zeros(length(view.periods))
        for name, asset in view.assets.items():
            holds_band = name in gate.plan.with_band and gate.plan.read(name, "band.all_held_mw").max() > TOLERANCE
            if holds_band or not has_weather(view.assets):  # With no weather, no deviation is measured against it.
                flexible += gate.expected_mw(name)
            elif asset.is_flexible:
                flexible += follow(view, name, states[name], gate.expected_mw(name))[1]
        self._commitments.schedule(view, flexible)
        return flexible

    def _priced_wind(self, view: View, gate: GatePlan, flexible: Floats) -> list[Order]:
        """Split the trade into an order for each farm, and a schedule that the plants can keep without those."""
        trade, price, farms = gate.trade_mw, gate.scenarios.mean_price[gate.offered], with_role(view.assets, Renewable)
        planned = {name: gate.expected_mw(name) for name in view.assets}
        others = sum(planned[name] for name, each in view.assets.items() if not each.is_flexible and name not in farms)
        in_plan = sum((planned[name] for name in farms), np.zeros(len(trade)))
        wind = np.clip(trade - flexible - others, 0, sum(farm.capacity_mw for farm in farms.values()))
        wind = np.minimum(wind, trade) if view.sell_only else wind
        if rooms := view.connections:
            wind = np.clip(trade - net_range_within(rooms, view.assets)[0], 0, wind)
        costs = {name: view.break_even_price(name) for name in farms}
        # Wind that the plan curtails for its price may yet be worth selling, unless a step or a constraint has it.
        spare = {
            name: np.maximum(0, _counted_on(view, gate, f"{name}.output") - planned[name])
            * (price <= cost)
            * (gate.step_mw.sum(axis=1) <= TOLERANCE)
            * (not self._planner.amend)
            for name, cost in costs.items()
        }
        orders = []
        for name, unplanned in within_export(rooms, spare, planned).items():
            share = np.where(in_plan > TOLERANCE, planned[name] / np.maximum(in_plan, TOLERANCE), 1 / len(farms))
            orders.append(Order(wind * share + unplanned, costs[name], name=name))
        return [*orders, Order(trade - wind, name=order_name(view, SCHEDULE_ORDER))]

    def _stores_with_limits(self, view: View) -> Collection[str]:
        return stores_with_limits(view, self._planner.amend is not None)

    def _with_limits(
        self, view: View, gate: GatePlan, states: Mapping[str, Any], orders: list[Order], flexible: Floats
    ) -> list[Order]:
        """Move those stores from the schedule to orders in their own names. Dispatch will keep to what these win."""
        if not states:
            return orders
        if not gate.plan.has_marginal_costs:
            view.note(f"{view.agent} set no price limits, as the solver gave no dual prices")
            return orders
        *wind, schedule = orders
        least, most = net_range_within(view.connections, view.assets)
        rest = np.asarray(schedule.mw)
        offered = np.sum([np.asarray(each.mw) for each in orders], axis=0)
        down, up = (np.maximum(0, mw) / len(states) for mw in (rest - least, most - offered))
        priced: list[Order] = []
        for name, state in states.items():
            mw, own = limit_orders(view, name, state, gate.expected_mw(name), gate, down, up)
            priced, rest, flexible = priced + own, rest - mw, flexible - mw
        self._commitments.schedule(view, flexible)
        return [*wind, *priced, Order(rest, name=order_name(view, SCHEDULE_ORDER))]

    def _offer_blind(self, view: View, states: Mapping[str, Any]) -> list[Order]:
        """Offer the forecasts, and as little from each flexible plant as it can give, as there is no price yet."""
        view.note(f"{view.agent} had no past prices, so it offered its forecasts and left its plants idle")
        idle, farms = np.zeros(length(view.periods)), with_role(view.assets, Renewable)
        fixed = {name: follow(view, name, states[name], idle)[1] for name in view.assets if name not in farms}
        self._commitments.schedule(view, sum((mw for name, mw in fixed.items() if view.assets[name].is_flexible), idle))
        output = within_export(view.connections, {name: view.expect(f"{name}.output") for name in farms}, fixed)
        wind = [Order(output[name], view.break_even_price(name), name=name) for name in farms]
        return [*wind, Order(sum(fixed.values(), idle), name=order_name(view, SCHEDULE_ORDER))]

    @staticmethod
    def _bid_curve(view: View, gate: GatePlan, flat: list[Order]) -> list[Order]:
        """Replace the schedule among those orders by steps that rise with the price."""
        *orders, schedule = flat
        at_any_price, sales, purchases = split_curve(np.asarray(schedule.mw), gate.step_mw)
        prices = view.within_limits(gate.step_prices)
        orders.append(Order(at_any_price, name=order_name(view, SCHEDULE_ORDER)))
        for step in range(prices.shape[1]):
            orders.append(Order(sales[:, step], prices[:, step], name=order_name(view, f"sale {step + 1}")))
            orders.append(Order(purchases[:, step], prices[:, step], name=order_name(view, f"purchase {step + 1}")))
        return orders


class Deterministic(Stochastic):
    """The strategy `Stochastic` on one scenario: the point forecast."""

    scenario_count: ClassVar[int | None] = 1
    """Each plan has the point forecast as its only scenario."""


def default_offer(strategy: Stochastic, view: View) -> Any:
    """Return the product's own offer, at a gate for which the built-in strategy has no method."""
    return products_in(view).at(view.market).default_offer(view, strategy._replan)


def amendment(strategy: Stochastic) -> Amend | None:
    """Return the user's constraints, which every model of that strategy's plants must be given."""
    return strategy._planner.amend


def last_plan(strategy: Stochastic) -> GatePlan | None:
    """Return the plan behind the strategy's last offer, unless a user's own code made that."""
    return strategy._last_plan


def projected_states(strategy: Stochastic, view: View) -> Mapping[str, Any]:
    """Return the states in which the strategy expects its plants to enter the periods on offer."""
    return strategy._dispatcher.project(view)


def _counted_on(view: View, gate: GatePlan, key: str) -> Floats:
    """Return a series in the periods on offer: as a plan of one scenario had it, and otherwise its forecast."""
    paths = gate.scenarios.series[key]
    return paths[0, gate.offered] if len(paths) == 1 else view.expect(key)
