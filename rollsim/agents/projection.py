"""What a plant is expected to deliver of given set-points, on the forecasts and its own physics."""

from typing import Any

import numpy as np

from rollsim.agents.view import View, each_reserve, products_in
from rollsim.assets.asset import Delivery
from rollsim.assets.portfolio import series_keys
from rollsim.base.arrays import Floats


def periods_before_offer(view: View) -> slice:
    """Return the run's periods that are still to be delivered before those on offer. There may be none."""
    return slice(min(max(view.now, view.run_start), view.periods.start), view.periods.start)


def follow(view: View, name: str, state: Any, setpoints: Floats) -> tuple[Any, Floats]:
    """Return the state that a plant ends in, and its net MW, if it is given these set-points over the view's periods.

    The activation that is expected of its band moves the state, and is not in the MW.
    """
    expected = expected_deliveries(view, name, state, setpoints)
    return expected[-1].state if expected else state, np.array([each.net_mw for each in expected], dtype=float)


def expected_deliveries(view: View, name: str, state: Any, setpoints: Floats) -> list[Delivery]:
    asset, deliveries = view.assets[name], []
    series = {own: view.expect(key).tolist() for own, key in series_keys({name: asset})[name].items()}
    bands = [
        (won, np.nan_to_num(reserve.band_forecast.share))
        for reserve in each_reserve(view)
        if (won := reserve.band_mw.get(name)) is not None and won.any()
    ]
    for period, setpoint in enumerate(setpoints.tolist()):
        observed = {own: values[period] for own, values in series.items()}
        delivery = asset.deliver(state, setpoint, observed, view.period_h)
        if bands:
            room = asset.headroom_mw(state, delivery, products_in(view).hold_h, view.period_h)
            if change_mw := _activation_mw(room, bands, period):
                moved = asset.regulate(state, delivery, change_mw, observed, view.period_h)
                delivery = delivery._replace(state=moved.state)
        if view.calendar.ends_day(view.periods.start + period):
            delivery = delivery._replace(state=asset.next_day(delivery.state))
        state = delivery.state
        deliveries.append(delivery)
    return deliveries


def _activation_mw(room_mw: Any, bands: list[tuple[Floats, Floats]], period: int) -> float:
    """Return a period's expected net activation. `bands` has what is won of each reserve, and its expected share."""
    net_mw = 0.0
    for won, share in bands:
        held = np.clip(room_mw, 0, won[:, period])
        up, down = held * share[:, period]
        net_mw, room_mw = net_mw + float(up - down), room_mw - held
    return net_mw
