"""Brings a strategy's bids into the form that OMIE takes: a few steps for each side, in tenths of a MW and cents."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from rollsim.markets.clearing import PriceLimits

MOST_STEPS = 25
"""Of one unit in one period."""
SELL, BUY = 1, -1
_NOISE = 1e-3
"""In tenths of a MW. A solver's 9.99999 MW are 10."""


class Step(NamedTuple):
    """One step of one period's offer."""

    mw: float
    """Positive to sell, and negative to buy."""
    price: float

    def is_taken(self, price: float) -> bool:
        return price >= self.price if self.mw > 0 else price <= self.price


class _Side(NamedTuple):
    """One unit's steps in the order in which they are accepted, so that a sale's prices rise."""

    sign: int
    prices: list[float]
    """The first is the market's limit, which is any price."""
    tenths: list[float]
    """What is offered up to each of those prices."""

    @classmethod
    def of(cls, sign: int, steps: Iterable[Step], limits: PriceLimits) -> Self:
        sizes = {limits.floor if sign == SELL else limits.cap: 0.0}
        for mw, price in steps:
            if sign * mw > 0:
                sizes[round(price, 2)] = sizes.get(round(price, 2), 0.0) + 10 * sign * mw
        prices = sorted(sizes, reverse=sign == BUY)
        return cls(sign, prices, np.cumsum([sizes[price] for price in prices]).tolist())

    def taken(self, price: float) -> float:
        """Return the tenths that are accepted at that price."""
        return self.tenths[self._last_taken(price)]

    def rounded(self, price: float, taken: int, most: int) -> list[Step]:
        """Return whole tenths, of which so many are accepted at that price.

        The other steps are rounded towards that, so that no other price moves the plants further than the bids would.
        """
        last, steps, so_far = self._last_taken(price), [], 0
        for place, (limit, tenths) in enumerate(zip(self.prices, self.tenths, strict=True)):
            if place < last:
                up_to = min(taken, math.ceil(tenths - _NOISE))
            else:
                up_to = min(most, taken + math.floor(tenths - self.tenths[last] + _NOISE))
            if up_to > so_far:
                steps.append(Step(self.sign * (up_to - so_far) / 10, limit))
                so_far = up_to
        return steps

    def _last_taken(self, price: float) -> int:
        return max(0, sum(self.sign * (price - limit) >= 0 for limit in self.prices) - 1)


class Curve:
    """One period's sales and purchases, within the min and the max net MW that may be traded.

    Where either side alone would pass its limit, the two are netted, which clears alike at every price.
    """

    def __init__(self, steps: Sequence[Step], limits: PriceLimits, least_mw: float, most_mw: float) -> None:
        self._most_sold, self._most_bought = (max(0, tenths_within(mw)) for mw in (most_mw, -least_mw))
        self._sales, self._purchases = (_Side.of(sign, steps, limits) for sign in (SELL, BUY))
        if self._sales.tenths[-1] > self._most_sold + _NOISE or self._purchases.tenths[-1] > self._most_bought + _NOISE:
            netted = _netted([Step(mw, round(price, 2)) for mw, price in steps], limits)
            self._sales, self._purchases = (_Side.of(sign, netted, limits) for sign in (SELL, BUY))
        beyond = self._sales.tenths[-1] - self._most_sold, self._purchases.tenths[-1] - self._most_bought
        self.cut_mw = max(beyond) / 10 if max(beyond) >= 1 else 0.0
        """How far the bids pass the limits, if that is more than rounding."""

    def net_mw(self, price: float) -> float:
        """Return what the unrounded bids trade at that price."""
        return (self._sales.taken(price) - self._purchases.taken(price)) / 10

    def choices_mw(self, price: float) -> list[float]:
        """Return the rounded trades that may stand for `net_mw`, the nearest first."""
        wanted = min(max(10 * self.net_mw(price), -self._most_bought), self._most_sold)
        around = range(max(-self._most_bought, int(wanted) - 50), min(self._most_sold, int(wanted) + 50) + 1)
        return [tenths / 10 for tenths in sorted(around, key=lambda tenths: abs(tenths - wanted))]

    def rounded(self, price: float, net_mw: float) -> list[Step]:
        """Return the steps in whole tenths, with the sales first. At that price they trade `net_mw`."""
        net = round(10 * net_mw)
        bought = round(self._purchases.taken(price)) if self._sales.taken(price) > _NOISE else 0
        bought = max(min(bought, self._most_bought, self._most_sold - net), -net)
        sales = self._sales.rounded(price, net + bought, self._most_sold)
        return sales + self._purchases.rounded(price, bought, self._most_bought)


def tenths_within(mw: float) -> int:
    """Return the whole tenths of a MW that fit into that power."""
    return math.floor(10 * mw + _NOISE)


def fewest(steps: Sequence[Step]) -> list[Step]:
    """Return one unit's steps, no more than OMIE takes. The nearest in price are joined, at the more cautious price."""
    kept = list(steps)
    while len(kept) > MOST_STEPS:
        place = min(range(len(kept) - 1), key=lambda at: abs(kept[at].mw * (kept[at + 1].price - kept[at].price)))
        kept[place : place + 2] = [Step(round(kept[place].mw + kept[place + 1].mw, 1), kept[place + 1].price)]
    return kept


def _netted(steps: Sequence[Step], limits: PriceLimits) -> list[Step]:
    """Return steps that trade the same net MW at every price, and never both sell and buy."""
    rises = [(step.price if step.mw > 0 else round(step.price + 0.01, 2), abs(step.mw)) for step in steps]
    level, netted = sum(step.mw for step in steps if step.mw < 0), []
    for price, mw in sorted(each for each in rises if each[0] <= limits.cap):
        netted.append(Step(min(level, 0) - min(level + mw, 0), max(limits.floor, round(price - 0.01, 2))))
        netted.append(Step(max(level + mw, 0) - max(level, 0), price))
        if price <= limits.floor:
            del netted[-2]  # No price is low enough for that purchase.
        level += mw
    return [*netted, Step(min(level, 0), limits.cap)]
