"""The built-in strategies."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np

from rollsim.agents.dispatch import Dispatcher, follow
from rollsim.agents.planner import Amend, GatePlan, Planner, water_value
from rollsim.agents.price_limits import limit_orders, stores_with_limits
from rollsim.agents.reserve import band_offers, energy_cost
from rollsim.agents.view import View, order_name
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
    """How many scenarios each plan has. None takes the study's `forecast.scenarios`, and 1 the point forecast."""

    def __new__(cls, *args: Any, **kwargs: Any) -> "Stochastic":
        """Set up here, so that a subclass with its own `__init__` need not call this class's."""
        strategy = super().__new__(cls)
        strategy._set_up()
        return strategy

    def _set_up(self) -> None:
        self._planner = Planner(None if type(self).amend is Stochastic.amend else self.amend)
        self._dispatcher = Dispatcher(self._planner)

    def save_state(self) -> Any:
        """What it remembers from one day to the next, as plain data, so that a stopped run can be resumed.

        A subclass that does not define both this and `restore_state` is called again from the first day on resuming.
        """
        return {"scheduled": self._dispatcher.scheduled, "offer_limits": self._planner.offer_limits}

    def restore_state(self, state: Any) -> None:
        """Take up what `save_state` gave, to resume a run."""
        self._dispatcher.scheduled, self._planner.offer_limits = state["scheduled"], state["offer_limits"]

    def amend(self, model: Any, view: View) -> None:
        """Add your own variables and constraints to a Pyomo model, in place. By default it adds nothing.

        It is called once for each model, before that is compiled. `model.assets[name]` is a plant's block, and a model
        may lack some of the plants. With it, every offer and set-point comes from a model, and so does perfect
        foresight.
        """

    def offer(self, view: View) -> list[Order]:
        """The orders for the day-ahead auction, at 12:00 on the day before delivery.

        An override may return the MW to sell in each of `view.times`, an `Order`, or a list of orders. The built-in
        offer asks for each farm the price that covers its running cost, so that no output is sold at a loss.
        """
        states, stores = self._dispatcher.project(view), self._stores_with_limits(view)
        steps = 1 if stores else view.settings.bid_steps
        if not np.isnan(view.price_forecast).any():
            gate = self._planner.plan_gate(view, states, self.scenario_count, steps=steps)
        elif self._planner.amend:
            view.note(f"{view.agent} had no past prices, so it planned on one that only just pays for its wind")
            costs = (self._wind_limit(view, farm).max() for farm in with_role(view.assets, Renewable).values())
            gate = self._planner.plan_gate(view, states, 1, flat_price=1 + max([0.0, *costs]), steps=steps)
        else:
            return self._offer_blind(view, states)
        trade, flexible = self._adopt(view, gate, states)
        if steps < view.settings.bid_steps:
            view.note(f"{view.agent} offered its storage with price limits, in place of bid_steps")
        if len(gate.scenarios.probability) == 1 and (view.settings.cvar_weight or steps > 1):
            view.note(f"{view.agent} planned on one scenario, so cvar_weight and bid_steps had no effect")
        orders = self._priced_wind(view, gate, trade, flexible)
        if steps > 1:
            return self._bid_curve(view, gate, orders)
        return self._with_limits(view, gate, {name: states[name] for name in stores}, orders, flexible)

    def intraday(self, view: View) -> list[Order]:
        """The orders for an intraday auction, as a change to `view.position_mw`. An empty list trades nothing.

        The built-in one plans again on the fresher forecasts, and trades the difference at any price.
        """
        states = self._dispatcher.project(view)
        gate = self._planner.plan_gate(view, states, self.scenario_count)
        return [Order(self._adopt(view, gate, states)[0], name=order_name(view, SCHEDULE_ORDER))]

    def reserve(self, view: View) -> list[Band]:
        """The offers of secondary reserve (aFRR) for the next day, if `market.afrr` is on.

        The built-in one plans again with the day-ahead prices and awards known, and offers the band of that plan.
        """
        if not view.band_mw:
            return []
        if np.isnan(sum(view.band_forecast)).any():
            view.note(f"{view.agent} had no past band prices and activations, so it offered no band")
            return []
        states = self._dispatcher.project(view)
        gate = self._planner.plan_gate(view, states, self.scenario_count)
        self._adopt(view, gate, states)
        offers = []
        for name in view.band_mw:
            mw = gate.plan.read(name, "band.offered_mw")[:, gate.offered]
            offers += band_offers(
                view, name, mw, energy_cost(view, name, self._expected(gate, name), water_value(view))
            )
        return offers

    def continuous(self, view: View) -> list[Order]:
        """The orders for one product of the continuous market, as a change to `view.position_mw`.

        In the built-in one a store restores its level, and a farm trades away its latest error, where that repays the
        spread.
        """
        trade = self._dispatcher.trade(view)
        return [Order(trade, name=order_name(view, SCHEDULE_ORDER))] if np.abs(trade).max() > 10 * TOLERANCE else []

    def dispatch(self, view: View) -> dict[str, Any]:
        """Each plant's set-point for the period that is starting, by name, in net MW: positive generates.

        An override may leave plants out, and those get the built-in set-point. What a plant or its connection cannot
        follow is cut, and the difference from the position is settled as imbalance.
        """
        return self._dispatcher.dispatch(view)

    def _adopt(self, view: View, gate: GatePlan, states: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """The plan's trade and its flexible plants' schedule, which dispatch will keep to."""
        for miss in gate.plan.misses():
            view.note(miss)
        flexible = np.zeros(length(view.periods))
        for name, asset in view.assets.items():
            if name in gate.plan.with_band and gate.plan.read(name, "band.held_mw").max() > TOLERANCE:
                flexible += self._expected(gate, name)
            elif asset.is_flexible:
                flexible += follow(view, name, states[name], self._expected(gate, name))[1]
        self._dispatcher.schedule(view, flexible)
        return gate.trade_mw, flexible

    def _priced_wind(self, view: View, gate: GatePlan, trade: Floats, flexible: Floats) -> list[Order]:
        """The trade as an order for each farm, and a schedule that the plants can keep if those are rejected."""
        price, farms = gate.scenarios.mean_price[gate.offered], with_role(view.assets, Renewable)
        planned = {name: self._expected(gate, name) for name in view.assets}
        others = sum(planned[name] for name, each in view.assets.items() if not each.is_flexible and name not in farms)
        in_plan = sum((planned[name] for name in farms), np.zeros(len(trade)))
        wind = np.clip(trade - flexible - others, 0, sum(farm.capacity_mw for farm in farms.values()))
        wind = np.minimum(wind, trade) if view.sell_only else wind
        if rooms := view.connections:
            wind = np.clip(trade - net_range_within(rooms, view.assets)[0], 0, wind)
        costs = {name: self._wind_limit(view, farm) for name, farm in farms.items()}
        # Wind that the plan curtails for its price may yet be worth selling, unless a step or a constraint has it.
        spare = {
            name: np.maximum(0, view.expect(f"{name}.output") - planned[name])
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
        """Those stores leave the schedule for orders in their own names, and dispatch will keep to what these win."""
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
            mw, own = limit_orders(view, name, state, self._expected(gate, name), gate, down, up)
            priced, rest, flexible = priced + own, rest - mw, flexible - mw
        self._dispatcher.schedule(view, flexible)
        return [*wind, *priced, Order(rest, name=order_name(view, SCHEDULE_ORDER))]

    def _offer_blind(self, view: View, states: Mapping[str, Any]) -> list[Order]:
        """With no price to plan on: the forecasts, and as little from each flexible plant as its physics allows."""
        view.note(f"{view.agent} had no past prices, so it offered its forecasts and left its plants idle")
        idle, farms = np.zeros(length(view.periods)), with_role(view.assets, Renewable)
        fixed = {name: follow(view, name, states[name], idle)[1] for name in view.assets if name not in farms}
        self._dispatcher.schedule(view, sum((mw for name, mw in fixed.items() if view.assets[name].is_flexible), idle))
        output = within_export(view.connections, {name: view.expect(f"{name}.output") for name in farms}, fixed)
        wind = [Order(output[name], self._wind_limit(view, farm), name=name) for name, farm in farms.items()]
        return [*wind, Order(sum(fixed.values(), idle), name=order_name(view, SCHEDULE_ORDER))]

    @staticmethod
    def _bid_curve(view: View, gate: GatePlan, flat: list[Order]) -> list[Order]:
        """The schedule among those orders rises with the price."""
        *orders, schedule = flat
        at_any_price, sales, purchases = split_curve(np.asarray(schedule.mw), gate.step_mw)
        prices = view.within_limits(gate.step_prices)
        orders.append(Order(at_any_price, name=order_name(view, SCHEDULE_ORDER)))
        for step in range(prices.shape[1]):
            orders.append(Order(sales[:, step], prices[:, step], name=order_name(view, f"sale {step + 1}")))
            orders.append(Order(purchases[:, step], prices[:, step], name=order_name(view, f"purchase {step + 1}")))
        return orders

    @staticmethod
    def _expected(gate: GatePlan, asset: str) -> Floats:
        return gate.scenarios.probability @ gate.plan.scheduled_mw(asset)[:, gate.offered]

    @staticmethod
    def _wind_limit(view: View, farm: Renewable) -> Floats:
        charges = view.rules.charges
        cost = charges.price_covering(farm, farm.cost_eur_per_mwh, charges.tax_rate(view.calendar, view.periods))
        return view.within_limits(cost)


class Deterministic(Stochastic):
    """The strategy `Stochastic` on one scenario: the point forecast."""

    scenario_count: ClassVar[int | None] = 1
    """Each plan has the point forecast as its only scenario."""


def amendment(strategy: Stochastic) -> Amend | None:
    """The user's constraints, which every model of that strategy's plants must be given."""
    return strategy._planner.amend
