"""Price limits for a store of many hours, whose energy is worth much the same whatever one day's prices are."""

from typing import Any

import numpy as np

from rollsim.agents.portfolio.program import GatePlan
from rollsim.agents.projection import expected_deliveries
from rollsim.agents.view import View, products_in
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.roles import OneLevelStore, Storage, moves_freely, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.orders import Order, split_curve
from rollsim.markets.product import Shortcut

_LEAST_DURATION_H = 15
_MARGIN = 1.5
"""A limit lies beyond the break-even price by so many times that price's distance from the forecast. A price that
surprises in one period does so on the following days too, and takes the value of the stored energy with it."""


def stores_with_limits(view: View, is_amended: bool) -> dict[str, OneLevelStore]:
    """Return the stores for which limits pay, if nothing but the store's own level decides what it can deliver."""
    long = [name for name, each in with_role(view.assets, Storage).items() if each.duration_h >= _LEAST_DURATION_H]
    if not (long and view.settings.price_limits):
        return {}
    is_allowed = products_in(view).allow(Shortcut.PRICE_LIMITS, view.assets)
    is_tied = not is_allowed or is_amended or view.sell_only or view.settings.connection or view.rules.impact_per_mw
    free = {
        name: store
        for name, store in with_role(view.assets, OneLevelStore).items()
        if name in long and not is_tied and moves_freely(store) and getattr(store, "target_mwh", None) is None
    }
    for name in (name for name in long if name not in free and not view.sell_only):
        view.note(
            f"assets.{name} got no price limits, which can add a tenth to what so large a store earns. They are for "
            "pumped storage and batteries with no minimum load, target, band, offer limits, price impact or `amend`. "
            "It was so"  # The records add "on 3 day(s), first on ...".
        )
    return free


def limit_orders(
    view: View, name: str, state: Any, setpoints: Floats, gate: GatePlan, down_mw: Floats, up_mw: Floats
) -> tuple[Floats, list[Order]]:
    """A store's planned MW, and orders for them with steps of at most so much down and up.

    It can deliver whichever of them are accepted.
    """
    store, per_product = with_role(view.assets, OneLevelStore)[name], view.periods_per_product
    expected, store_limits = expected_deliveries(view, name, state, setpoints), store.store_limits(state)
    hours = per_product * view.period_h
    assert store_limits is not None
    series = np.array([[each.net_mw for each in expected], [each.level_end_mwh for each in expected], down_mw, up_mw])
    planned, level, most_down, most_up = series.reshape(len(series), -1, per_product)
    break_even = [each[gate.offered] for each in gate.plan.break_even(name, view.period_h)]
    purchase, sale, forecast = (it.reshape(-1, per_product).mean(axis=1) for it in (*break_even, view.price_forecast))
    mw = planned.mean(axis=1)
    low, high = np.clip([mw - most_down.min(axis=1), mw + most_up.min(axis=1)], *store.range_mw)
    # Each side has a row for the pump and one for the turbine.
    prices = np.array([purchase, sale])
    energy = hours * np.array([[store_limits.charge_efficiency], [1 / store_limits.discharge_efficiency]])
    above, below = np.maximum(prices - forecast, 0), np.maximum(forecast - prices, 0)
    spare_cycle_mwh = store_limits.left_today_mwh - float(energy[1, 0] * np.maximum(mw, 0).sum())
    up_room = np.minimum(level.min(axis=1) - store_limits.lowest_mwh, spare_cycle_mwh)
    up = _within(_by_machine(mw, high) * energy, above, up_room) / energy
    down = _within((_by_machine(low, mw) * energy)[::-1], below[::-1], store_limits.highest_mwh - level.max(axis=1))
    down = down[::-1] / energy
    limits = np.vstack([np.minimum(prices, forecast) - _MARGIN * below, np.maximum(prices, forecast) + _MARGIN * above])
    base, steps, limits = (
        np.repeat(each, per_product, axis=-1) for each in (mw - down.sum(axis=0), np.vstack([down, up]), limits)
    )
    at_any_price, sales, purchases = split_curve(base, steps.T)
    limits = view.within_limits(limits.round(2))
    priced = [*zip(sales.T, limits, strict=True), *zip(purchases.T[::-1], limits[::-1], strict=True)]
    orders = [Order(at_any_price, name=name), *(Order(*each, name=name) for each in priced if each[0].any())]
    return np.repeat(mw, per_product), orders


def _by_machine(lower_mw: Floats, upper_mw: Floats) -> Floats:
    """How much of that range of net output lies below zero, and how much above."""
    return np.array([side(upper_mw, 0) - side(lower_mw, 0) for side in (np.minimum, np.maximum)])


def _within(wanted_mwh: Floats, distance: Floats, room_mwh: Floats) -> Floats:
    """By row and period: as much as fits the room of every later period. The steps nearest the forecast come first."""
    given, room = np.zeros(wanted_mwh.shape), room_mwh.copy()
    for place in np.argsort(distance, axis=None, kind="stable").tolist():
        row, period = divmod(place, len(room))
        if (mwh := min(wanted_mwh[row, period], room[period:].min())) > TOLERANCE:
            given[row, period] = mwh
            room[period:] -= mwh
    return given
