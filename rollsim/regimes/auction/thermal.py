"""A thermal unit's commitment as orders that cover its start and no-load costs.

The unit offers one exclusive group. Each order of the group is a pattern of hours in which it runs: those that it
would choose at the forecast price, those at higher prices, the whole day, or none. Within its pattern an order bids
marginal cost and a minimum load, and asks for the start and no-load costs as a minimum income. So the pattern keeps to
its minimum times, and a unit that ramps slowly offers only a corridor around a profile. Only a unit that can run for
one period alone also bids in the other hours, at a price that covers a start.
A unit that sets the price earns no minimum income, so a last order has the fixed costs of a whole day in its prices.
It has the unit's whole range, for a day on which no corridor would serve the demand.
What it plans to hold as upward band is priced higher by the band's forecast price.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollsim.agents.commitments import Commitments
from rollsim.agents.dispatch import Dispatcher
from rollsim.agents.horizon import Horizon, covering_price, imbalance_penalty, model_periods
from rollsim.agents.planner import Amend, Planner
from rollsim.agents.portfolio.program import Plan
from rollsim.agents.projection import expected_deliveries, follow, periods_before_offer
from rollsim.agents.view import View
from rollsim.assets.asset import DIRECTIONS, TOLERANCE, UP
from rollsim.assets.thermal import Thermal, ThermalState
from rollsim.base.arrays import Flags, Floats, length
from rollsim.data.calendar import count_periods
from rollsim.markets.band import Band
from rollsim.markets.orders import Order
from rollsim.products.reserve import LEAST_PRICE, energy_cost

_HIGHER_PRICES = {"plan": 0.0, "longer": 0.3, "longest": 0.6}
"""Each pattern is planned on a price that is higher than the forecast by this share of the unit's own cost."""
_LEVELS = {"all day low": 0.0, "all day half": 0.5, "all day": 1.0}
"""Where a whole day's profile lies within the unit's range."""
_ANY_PRICE = 1e4
_MOST_STEPS = 24
_AT_COST = "all day at cost"


class _Awards(NamedTuple):
    """A unit's position from period `first` on, as of one revision of what is published."""

    revision: int
    first: int
    mw: list[float]


class _Day(NamedTuple):
    """What limits all of a unit's orders for one day."""

    state: ThermalState
    forced_mw: Floats
    """The output that it cannot avoid."""
    can_run: Flags
    allowed_mw: Floats
    """By its connection, and by the user's constraints."""
    held_back_mw: Floats
    """What it plans to hold as upward band."""


class UnitBidder:
    """Bids and runs one thermal unit. Its views hold that unit alone, and the position that its orders have won."""

    def __init__(self, name: str, unit: Thermal, amend: Amend | None) -> None:
        self.name, self._unit, self._planner = name, unit, Planner(amend)
        self._dispatcher = Dispatcher(self._planner, Commitments())
        self._awards = _Awards(-1, 0, [])

    def owns(self, order: str) -> bool:
        return order.startswith(f"{self.name}/")

    def setpoint(self, view: View) -> float:
        if self._planner.amend:
            first, planned = self._dispatcher.setpoints(view)
            return float(planned[self.name][view.now - first])
        if self._awards.revision != view.revision:
            traded = view.over(slice(view.now, view.traded_until))
            position = traded.position_mw
            self._awards = _Awards(view.revision, view.now, position.tolist())
            net = follow(traded, self.name, view.states[self.name], position)[1]
            if np.abs(net - position).max(initial=0) > 0.05 * self._unit.max_mw:
                view.note("A thermal unit won awards that its minimum load, times or ramp did not let it follow")
        return self._awards.mw[view.now - self._awards.first]

    def offer(self, view: View) -> list[Order]:
        unit, state, count = self._unit, self._project(view), length(view.periods)
        forced = follow(view, self.name, state, np.zeros(count))[1]
        can_run = state.online | (np.arange(count) >= count_periods(unit.held_h(state), view.period_h))
        allowed = _export_room_mw(view)
        can_run &= allowed >= unit.stable_mw - TOLERANCE
        if self._planner.amend:  # It offers no more than it would give at any price.
            allowed = np.minimum(
                allowed, self._plan(view, state, _ANY_PRICE).read(self.name, "generation_mw")[0, :count]
            )
            can_run &= allowed > TOLERANCE
        profiles, held_back = {"reserve": forced}, np.zeros(count)
        if not np.isnan(view.price_forecast).any():
            is_quick = runs_on_call(unit, view.period_h, view.periods_per_product)
            labels = ["plan", "longer"] if is_quick else list(_HIGHER_PRICES)
            plans = {label: self._plan(view, state, _margin(unit, label)) for label in labels}
            profiles |= {label: plan.scheduled_mw(self.name)[0, :count] for label, plan in plans.items()}
            if view.band_mw:
                held_back = plans["plan"].read(self.name, "band.offered_mw")[UP, :count]
        most = np.minimum(ceiling_mw(unit, state, can_run, view.period_h), allowed)
        for label, level in _LEVELS.items():
            profiles[label] = np.clip(unit.stable_mw + level * (unit.max_mw - unit.stable_mw), forced, most)
        day = _Day(state, forced, can_run, allowed, held_back)
        ranges: dict[bytes, tuple[str, Floats, Floats]] = {}
        for label, profile in profiles.items():
            corridor = np.round(corridor_mw(unit, state, profile, view.period_h), 6)
            ranges[corridor.tobytes()] = label, corridor[0], corridor[1]
        orders = [Order(forced, name=f"{self.name}/must run")]
        for each in ranges.values():
            orders += self._orders(view, day, *each)
        return orders + self._orders(view, day, _AT_COST, np.where(can_run, unit.stable_mw, 0.0), most)

    def intraday(self, view: View) -> list[Order]:
        """Where it runs, it sells and buys back as much as its ramps allow, at marginal cost.

        Its band is not spare.
        """
        if self._planner.amend:  # No model would check such a trade.
            return []
        unit, state, position = self._unit, self._project(view), view.position_mw
        least, most = corridor_mw(unit, state, position, view.period_h)
        most, low = np.minimum(most, _export_room_mw(view)), unit.stable_mw
        up, down = view.band_mw.get(self.name, np.zeros((2, len(position))))
        sales, purchases = [], []
        for width, cost in _steps(unit):
            price, sold = self._covering(view, cost), np.clip(position - low, 0, width)
            sales.append(
                Order(np.maximum(0, np.clip(most - up - low, 0, width) - sold), price, name=f"{self.name}/more")
            )
            kept = np.clip(least + down - low, 0, sold)
            purchases.append(Order(kept - sold, view.within_limits(price - 0.01), name=f"{self.name}/less"))
            low += width
        return [*sales, *reversed(purchases)]

    def reserve(self, view: View) -> list[Band]:
        """The range that its awards leave. The least price is the margin that it forgoes there on energy."""
        if self._planner.amend:
            return []
        unit, state, position = self._unit, self._project(view), view.position_mw
        deliveries = expected_deliveries(view, self.name, state, position)
        states, hold_h = [state, *(each.state for each in deliveries)], view.rules.reserve.hold_h
        room = np.array(
            [unit.headroom_mw(*each, hold_h, view.period_h) for each in zip(states, deliveries, strict=False)]
        ).T
        room[UP] = np.minimum(room[UP], _export_room_mw(view) - position)
        per_product = view.periods_per_product
        room = np.maximum(room, 0).reshape(2, -1, per_product).min(axis=2).repeat(per_product, axis=1)
        margin = view.price - energy_cost(view, self.name, position)[UP]
        least = np.round(np.clip([margin, -margin], LEAST_PRICE, view.rules.reserve.cap_eur_per_mw_h), 2)
        return [Band(self.name, direction, room[side], least[side]) for side, direction in enumerate(DIRECTIONS)]

    def _orders(self, view: View, day: _Day, label: str, least_mw: Floats, most_mw: Floats) -> list[Order]:
        """The steps of one order of the group. It runs wherever `least_mw` is above zero."""
        unit, period_h, running = self._unit, view.period_h, least_mw > 0
        state, forced, can_run, allowed_mw, held_back_mw = day
        steps = _steps(unit, _MOST_STEPS - 1 if held_back_mw.any() else _MOST_STEPS)
        first_cost = steps[0][1] if steps else unit.hourly_cost_eur(unit.stable_mw) / unit.stable_mw
        starts = int((np.diff(running.astype(int), prepend=int(state.online)) > 0).sum())
        uncovered = max(0.0, unit.hourly_cost_eur(unit.stable_mw) - first_cost * unit.stable_mw)
        chosen_h = period_h * (running & (forced == 0)).sum()
        fixed, least_price = starts * unit.start_eur + uncovered * chosen_h, -np.inf
        if label == _AT_COST:
            if not (fixed or ramps_slowly(unit, period_h)):
                return []
            premium = fixed / (max(unit.stable_mw, 1) * max(chosen_h, period_h)) or _margin(unit, "longer")
            fixed, least_price = 0.0, first_cost + premium
        fixed /= 1 - np.max(view.rules.charges.tax_rate(view.calendar, view.periods))
        # Outside the pattern, the shortest run at the least load must repay a start. An award may also fall below
        # that load, and the rest of it then goes unsold.
        reserve = first_cost + (uncovered + unit.start_eur / max(unit.min_up_h, 1)) / max(unit.stable_mw, 1)
        reserve += abs(first_cost) * unit.min_mw / unit.start_mw
        on_call = unit.start_mw * can_run * runs_on_call(unit, period_h, view.periods_per_product)
        most = np.minimum(np.where(running, most_mw, on_call), allowed_mw)
        held_back = np.clip(most - np.maximum(least_mw, forced), 0, held_back_mw * running)
        most = most - held_back
        least = np.maximum(0, np.minimum(least_mw, most) - forced)
        orders, low = [], 0.0
        for width, cost in [(unit.stable_mw, first_cost), *steps]:
            mw = np.maximum(0, np.clip(most - low, 0, width) - np.clip(forced - low, 0, width))
            price = self._covering(view, np.maximum(cost, np.where(running, least_price, reserve)))
            name = f"{self.name}/{label}"
            orders.append(Order(mw, price, name=name, kind="scalable", min_mw=least, fixed_eur=fixed, group=self.name))
            low += width
        if held_back.any():
            price = view.within_limits(price + np.maximum(np.nan_to_num(view.band_forecast.price[UP]), 0))
            orders.append(replace(orders[-1], mw=held_back, price=price))
        return orders

    def _plan(self, view: View, state: ThermalState, margin: float) -> Plan:
        """Plan the unit alone, as if the price forecast were higher by the margin."""
        horizon = Horizon(view, view.plan_periods, model_periods(view, view.plan_periods))
        price = horizon.pad(np.nan_to_num(horizon.window.price_forecast) + margin)
        market = horizon.market(price, -imbalance_penalty(price), imbalance_penalty(price))
        return self._planner.program(view, horizon.spec()).solve(horizon.inputs({self.name: state}, {}, market=market))

    def _project(self, view: View) -> ThermalState:
        ahead = view.over(periods_before_offer(view))
        return ThermalState(*follow(ahead, self.name, view.states[self.name], ahead.position_mw)[0])

    def _covering(self, view: View, cost: Floats | float) -> Floats:
        return view.within_limits(np.ceil(covering_price(view, self._unit, cost) * 100 - 1e-6) / 100)


def _margin(unit: Thermal, pattern: str) -> float:
    return _HIGHER_PRICES[pattern] * abs(unit.hourly_cost_eur(unit.max_mw)) / unit.max_mw


def _export_room_mw(view: View) -> Floats:
    rooms = [np.full(length(view.periods), np.inf), *(room.export_mw for room in view.connections.values())]
    return np.asarray(np.min(rooms, axis=0), dtype=float)


def _steps(unit: Thermal, most: int = _MOST_STEPS) -> list[tuple[float, float]]:
    """The width and price of each step above the minimum. An order's prices must rise, and its steps be few."""
    steps = [step for step in unit.steps_between(unit.stable_mw, unit.max_mw) if step[0] > TOLERANCE]
    prices = np.maximum.accumulate([cost for _, cost in steps]).tolist() if steps else []
    groups = np.array_split(np.arange(len(steps)), min(len(steps), most)) if steps else []
    return [(sum(steps[k][0] for k in group), prices[group[-1]]) for group in groups]


def ramps_slowly(unit: Thermal, period_h: float) -> bool:
    """Whether it needs more than one period to cross its range."""
    return unit.ramp_mw(period_h) < unit.max_mw - unit.stable_mw - TOLERANCE


def runs_on_call(unit: Thermal, period_h: float, periods_per_product: int) -> bool:
    """Whether it can run for any one product alone."""
    return max(unit.min_up_h, unit.min_down_h) <= periods_per_product * period_h and not ramps_slowly(unit, period_h)


def ceiling_mw(unit: Thermal, state: ThermalState, running: Flags, period_h: float) -> Floats:
    """The most that the unit can give in each period of a pattern, ramping up from each start and down to each stop."""
    ramp, most = unit.ramp_mw(period_h), np.zeros(len(running))
    before = state.output_mw
    for period in range(len(running)):
        before = most[period] = running[period] * min(unit.max_mw, before + ramp if before else unit.start_mw)
    for period in reversed(range(len(running) - 1)):
        most[period] = min(most[period], most[period + 1] + ramp if running[period + 1] else unit.start_mw)
    return most


def corridor_mw(unit: Thermal, state: ThermalState, profile_mw: Floats, period_h: float) -> tuple[Floats, Floats]:
    """Return the least and the most output around a profile, between which the unit can follow any awards at all.

    An auction clears each period alone, and knows no ramps or times.
    The corridor is as wide as one period's ramp where the profile is flat, and narrower where the profile itself ramps.
    """
    ramp, running = unit.ramp_mw(period_h), profile_mw >= unit.stable_mw / 2
    beside = np.concatenate([[state.output_mw], profile_mw, [0]])
    least = np.maximum(np.minimum(profile_mw - ramp / 2, unit.max_mw - ramp), unit.stable_mw)
    least = running * np.maximum(least, np.maximum(beside[:-2], beside[2:]) - ramp)
    beside = np.concatenate([[np.inf], np.where(running, least, np.inf), [np.inf]])
    return least, np.minimum(ceiling_mw(unit, state, running, period_h), np.minimum(beside[:-2], beside[2:]) + ramp)
