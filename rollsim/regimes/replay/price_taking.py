"""Orders against a price that they move along a straight line, or not at all."""

from collections.abc import Sequence

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.markets.clearing import PriceLimits
from rollsim.markets.orders import Bid, cheapest

_Key = tuple[str, str]


def match_at(
    price: Floats, slope: float, bids: Sequence[Bid], period_h: float, limits: PriceLimits
) -> tuple[Floats, list[Floats]]:
    """The price after the bids, and what is accepted of each. `slope` is the fall in price for each MW sold.

    A block is taken whole or not at all. Of a group, the order that earns most is taken. If the price moves, the
    complex order that loses most is dropped, until none loses.
    """
    if not bids:
        return price, []
    complex_orders: dict[_Key, list[int]] = {}
    for number, bid in enumerate(bids):
        if bid.kind != "simple" or bid.group:
            complex_orders.setdefault((bid.portfolio, bid.name), []).append(number)

    def surplus(key: _Key, outcome: tuple[Floats, Floats]) -> float:
        steps, (cleared, accepted) = complex_orders[key], outcome
        earned = sum(float(np.nansum(accepted[step] * (cleared - bids[step].limit(limits)))) for step in steps)
        return earned * period_h - max(bids[step].fixed_eur for step in steps)

    active = set(complex_orders)
    if active:
        at_first = _cross(price, 0.0, bids, complex_orders, active)
        groups: set[_Key] = set()
        for key in sorted(active, key=lambda key: (-surplus(key, at_first), key)):
            group = key[0], bids[complex_orders[key][0]].group
            if group[1] and group in groups:
                active.remove(key)
            groups.add(group)
    while True:
        outcome = _cross(price, slope, bids, complex_orders, active)
        worst = min(active, key=lambda key: (surplus(key, outcome), key), default=None)
        if worst is None or surplus(worst, outcome) >= -1e-9:
            return outcome[0], list(outcome[1])
        active.remove(worst)


def _cross(
    price: Floats, slope: float, bids: Sequence[Bid], complex_orders: dict[_Key, list[int]], active: set[_Key]
) -> tuple[Floats, Floats]:
    mw, limit = np.array([bid.mw for bid in bids]) * ~np.isnan(price), np.array([bid.price for bid in bids])
    forced = np.where(np.isnan(limit), mw, 0)
    for key, steps in complex_orders.items():
        least = np.max([bids[step].min_mw for step in steps], axis=0)
        for step in steps:
            mw[step] *= key in active
            part = np.abs(mw[step]) if bids[step].kind == "block" else np.minimum(least, np.abs(mw[step]))
            forced[step] = np.where(np.isnan(limit[step]), mw[step], np.sign(mw[step]) * part)
            least = np.maximum(0, least - part)
    free = mw - forced
    if not slope:
        return price, forced + free * np.where(free > 0, price >= limit, price <= limit)
    # A purchase is a fixed demand that is given up, like a sale, once the price passes its limit.
    fixed = forced + np.minimum(free, 0)
    wanted = np.nan_to_num((price - limit) / slope) - fixed.sum(axis=0)
    accepted = fixed + cheapest(limit, np.abs(free), wanted)
    return price - slope * accepted.sum(axis=0), accepted
