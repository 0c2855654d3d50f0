"""A storage plan as priced steps, which give way as the price moves against it."""

import numpy as np

from rollsim.agents.horizon import water_value
from rollsim.agents.view import View, order_name
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.roles import Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.orders import Order

STORAGE_ORDER = "storage"
_STEPS = (0.0, 0.25, 0.5)
"""Equal parts of the plan are priced this far from the break-even price towards the forecast."""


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
