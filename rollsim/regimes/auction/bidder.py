"""A portfolio in an auction. Each thermal unit bids for itself, and the other plants bid together."""

from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np

from rollsim.agents.builtin import SCHEDULE_ORDER, Stochastic
from rollsim.agents.horizon import water_value
from rollsim.agents.view import View, order_name
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.roles import Storage, with_role
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Floats
from rollsim.markets.band import Band
from rollsim.markets.orders import Order
from rollsim.regimes.auction.thermal import UnitBidder

STORAGE_ORDER = "storage"
_STEPS = (0.0, 0.25, 0.5)
"""Equal parts of the plan are priced this far from the break-even price towards the forecast."""


class Bidder(Stochastic):
    """The built-in strategy of the `auction` market: it puts prices on its plans.

    Each thermal unit bids for itself, and the other plants bid together. Subclass it as you would `Stochastic`.
    """

    def _set_up(self) -> None:
        super()._set_up()
        self._bids_by_unit = False
        """False while a custom strategy makes the offers. The portfolio is then dispatched as a whole."""
        self._units: dict[str, UnitBidder] = {}
        self._revision_read = -1

    def save_state(self) -> Any:
        """What it remembers from one day to the next, as plain data, so that a stopped run can be resumed."""
        return [super().save_state(), self._bids_by_unit]

    def restore_state(self, state: Any) -> None:
        """Take up what `save_state` gave, to resume a run."""
        super().restore_state(state[0])
        self._bids_by_unit = state[1]

    def offer(self, view: View) -> list[Order]:
        """The day-ahead orders: a group that covers each thermal unit's costs, and the plan of the other plants."""
        self._bids_by_unit = True
        if self._planner.amend and len(view.assets) > 1 and with_role(view.assets, Thermal):
            view.note(f"The `amend` of {view.agent} bound each of its thermal units alone, as each bids for itself")
        orders = [order for unit, part in self._parts(view) for order in unit.offer(part)]
        if rest := self._rest(view):
            orders += super().offer(rest)
            if self._prices_storage(rest) and not np.isnan(view.price_forecast).any():
                storage, schedule = self._schedule(rest), np.asarray(orders.pop().mw)
                orders.append(Order(schedule - storage, name=order_name(view, SCHEDULE_ORDER)))
                orders += priced_schedule(rest, storage)
        return orders

    def intraday(self, view: View) -> list[Order]:
        """The orders for an intraday auction, as a change to the position.

        Thermal units trade at marginal cost, and the other plants at any price that beats being out of balance.
        """
        orders = [order for unit, part in self._parts(view) for order in unit.intraday(part)]
        if rest := self._rest(view):
            trade, price = np.asarray(super().intraday(rest)[0].mw), view.price
            storage = self._schedule(rest) - _won_by_storage(rest) if self._prices_storage(rest) else 0 * trade
            long_loss, short_loss = view.imbalance_losses(price)
            for name, mw in ((STORAGE_ORDER, storage), (SCHEDULE_ORDER, trade - storage)):
                limit = view.within_limits(np.where(mw > 0, price - long_loss, price + short_loss))
                orders.append(Order(mw, limit, name=order_name(view, name)))
        return orders

    def reserve(self, view: View) -> list[Band]:
        """The offers of aFRR band: the range that each thermal unit's awards leave, and the other plants' plan."""
        offers = [offer for unit, part in self._parts(view) for offer in unit.reserve(part)]
        return offers + super().reserve(rest) if (rest := self._rest(view)) else offers

    def dispatch(self, view: View) -> dict[str, Any]:
        """Each plant's set-point for the period that is starting, in net MW. A thermal unit follows its awards."""
        setpoints = {unit.name: unit.setpoint(part) for unit, part in self._parts(view)}
        return setpoints | super().dispatch(rest) if (rest := self._rest(view)) else setpoints

    def _stores_with_limits(self, view: View) -> Collection[str]:
        """Its own orders move the price, so they are priced as `priced_schedule` has it."""
        return ()

    def _parts(self, view: View) -> list[tuple[UnitBidder, View]]:
        if self._bids_by_unit and not self._units:
            units = with_role(view.assets, Thermal)
            self._units = {name: UnitBidder(name, unit, self._planner.amend) for name, unit in units.items()}
        return [(unit, view.part([name], unit.owns)) for name, unit in self._units.items()]

    def _rest(self, view: View) -> View | None:
        """The plants that are not thermal units. Their storage is scheduled as far as its orders were accepted."""
        if len(self._units) == len(view.assets):
            return None
        if self._units:
            others = [name for name in view.assets if name not in self._units]
            view = view.part(others, lambda order: not any(unit.owns(order) for unit in self._units.values()))
        if self._revision_read != view.revision and self._prices_storage(view) and view.now < view.traded_until:
            self._revision_read, traded = view.revision, view.over(slice(view.now, view.traded_until))
            self._commitments.schedule(traded, _won_by_storage(traded))
        return view

    def _prices_storage(self, view: View) -> bool:
        """A bid curve has its own prices, and a portfolio that only sells pumps outside the market."""
        has_storage = bool(with_role(view.assets, Storage))
        return has_storage and self._bids_by_unit and view.settings.bid_steps == 1 and not view.sell_only

    def _schedule(self, view: View) -> Floats:
        return np.array([self._commitments.scheduled[t] for t in range(view.periods.start, view.periods.stop)])


class DeterministicBidder(Bidder):
    scenario_count: ClassVar[int | None] = 1


def _won_by_storage(view: View) -> Floats:
    return view.awarded_mw(order_name(view, STORAGE_ORDER))


def priced_schedule(view: View, schedule_mw: Floats) -> list[Order]:
    """A sale breaks even at what its water costs to pump and to generate, and a purchase at what it will earn."""
    forecast, sold, bought = view.price_forecast, np.maximum(schedule_mw, 0), np.maximum(-schedule_mw, 0)
    stores, charges = with_role(view.assets, Storage), view.rules.charges
    efficiency = min(_round_trip(view, name, store) for name, store in stores.items())
    dearest = max(stores.values(), key=lambda store: store.generation_cost_eur_per_mwh)
    tax_rate, cost, fetched = charges.tax_rate(view.calendar, view.periods), water_value(view), water_value(view)
    if bought.sum() > TOLERANCE:
        pumping = max(0.0, float(bought @ forecast / bought.sum())) / efficiency
        cost = float(charges.price_covering(dearest, pumping + dearest.generation_cost_eur_per_mwh, tax_rate).max())
    if sold.sum() > TOLERANCE:
        fetched = float(sold @ forecast / sold.sum())
    worth = charges.water_value(dearest, fetched, tax_rate)
    break_even = np.where(schedule_mw > 0, np.minimum(cost, forecast), np.maximum(efficiency * worth, forecast))
    return [
        Order(schedule_mw / len(_STEPS), view.within_limits(np.round(price, 2)), name=order_name(view, STORAGE_ORDER))
        for price in (break_even + share * (forecast - break_even) for share in _STEPS)
    ]


def _round_trip(view: View, name: str, asset: Storage) -> float:
    """Measured on the plant's own physics: it generates for a period, to make room, and then pumps."""
    (least, most), dry = asset.range_mw, dict.fromkeys(asset.series(), 0.0)
    state = asset.deliver(asset.next_day(view.states[name]), most, dry, view.period_h).state
    pumped = asset.deliver(state, least, dry, view.period_h)
    gained, energy = asset.stored_mwh(pumped.state) - asset.stored_mwh(state), pumped.consumption_mw * view.period_h
    return min(1.0, gained / energy) if min(gained, energy) > TOLERANCE else 1.0
