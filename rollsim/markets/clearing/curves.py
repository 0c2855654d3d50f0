"""What each order sells and gains at each price, laid out so that many selections of orders cross at once."""

import copy
from itertools import pairwise

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.markets.clearing.book import Book, PriceLimits, largest_by

MW_TOLERANCE = 1e-6
MONEY_TOLERANCE = 1e-5


class Conditions:
    """Numbers, from 1, the orders that are accepted or rejected whole: blocks, scalable orders and members of groups.

    Order 0 stands for all other steps and is always accepted. The steps of one order in one period must be adjacent and
    in merit order. Money is in EUR per hour of a period's length, so that it is a price times MW.
    """

    def __init__(self, book: Book, period_h: float) -> None:
        is_block = book.kind == "block"
        conditional = is_block | (book.group != "") | (book.min_mw > 0) | (book.fixed_eur > 0)
        _, first, self.of_step = np.unique(
            np.append("", np.where(np.isin(book.order, book.order[conditional]), book.order, "")),
            return_index=True,
            return_inverse=True,
        )
        self.of_step, first = self.of_step[1:], first[1:] - 1
        self.count = len(first) + 1
        self.sells: Flags = np.append(False, book.sell[first])
        self.buys: Flags = np.append(False, ~book.sell[first])
        self.fixed: Floats = np.maximum(largest_by(self.of_step, book.fixed_eur, self.count), 0) / period_h
        least = largest_by(self.of_step, np.where(is_block, book.min_mw / book.mw, 1), self.count)
        self.least_share: Floats = np.append(1, np.minimum(least[1:], 1))
        """Below 1 only for a block that may be accepted in part."""
        self.firm_mw: Floats = np.where(is_block, book.mw, _minimum_by_step(book))
        """The part of each step that trades at any price once its order is accepted."""
        groups = book.group[first]
        self.choices: list[Integers] = [np.flatnonzero(groups == name) + 1 for name in np.unique(groups) if name]
        """Sets of orders of which at most one is accepted. Every conditional order is in one."""
        self.choices += [np.array([order + 1]) for order in np.flatnonzero(groups == "")]

    def with_whole_blocks(self) -> "Conditions":
        whole = copy.copy(self)
        whole.least_share = np.ones(self.count)
        return whole


def _minimum_by_step(book: Book) -> Floats:
    """Each period's minimum, spread over the order's first steps."""
    curve = book.curve_numbers()
    minimum = largest_by(curve, book.min_mw, len(book))[curve]
    mw = np.where(minimum > 0, book.mw, 0)
    before = np.cumsum(mw) - mw
    before -= before[np.unique(curve, return_index=True)[1]][curve]
    firm: Floats = np.clip(minimum - before, 0, book.mw)
    return firm


class Curves:
    """A book's supply and demand curves, by order, from which the price of any selection of orders is found.

    A *level* is a price that some step or limit has in a period. Levels are numbered by period and then price. `shares`
    has a row for each selection and a column for each order: 0 if rejected, and up to 1 if accepted.
    """

    def __init__(self, book: Book, orders: Conditions, limits: PriceLimits, periods: int) -> None:
        ends = np.tile([limits.floor, limits.cap], periods)
        prices, rank = np.unique(np.append(book.price, ends), return_inverse=True)
        period = np.append(book.period, np.repeat(np.arange(periods), 2))
        keys, level = np.unique(period * len(prices) + rank, return_inverse=True)
        self.price: Floats = prices[keys % len(prices)]
        self.period: Integers = keys // len(prices)
        self.floor: Integers = level[len(book) :: 2]
        self.cap: Integers = level[len(book) + 1 :: 2]

        flexible = book.mw - orders.firm_mw
        lowest = np.where(book.sell, orders.firm_mw, -book.mw)
        self.least_mw = np.zeros((periods, orders.count))
        """Each order's net sale at a price below the floor."""
        least_cost = np.zeros_like(self.least_mw)
        np.add.at(self.least_mw, (book.period, orders.of_step), lowest)
        np.add.at(least_cost, (book.period, orders.of_step), lowest * book.price)
        self.mw = np.zeros((len(keys), orders.count))
        """Each order's net sale at a price just above the level."""
        np.add.at(self.mw, (level[: len(book)], orders.of_step), flexible)
        cost = self.mw * self.price[:, None]
        for number, (start, stop) in enumerate(pairwise([*self.floor, len(keys)])):
            self.mw[start:stop] = self.least_mw[number] + self.mw[start:stop].cumsum(axis=0)
            cost[start:stop] = least_cost[number] + cost[start:stop].cumsum(axis=0)
        self.gain: Floats = self.mw * self.price[:, None] - cost
        """What each order gains over its step prices at the level."""
        self._fixed = orders.fixed

    def can_balance(self, least_supply: Floats, most_supply: Floats) -> Flags:
        """Whether each period has room for the firm sales of the one and the firm purchases of the other."""
        room_to_sell = least_supply @ self.least_mw.T <= MW_TOLERANCE
        room_to_buy = most_supply @ self.mw[self.cap].T >= -MW_TOLERANCE
        return np.asarray((room_to_sell & room_to_buy).all(axis=-1))

    def lowest_level(self, shares: Floats) -> Integers:
        """The lowest level at which supply meets demand, by selection and period."""
        return self._first_above(shares, -MW_TOLERANCE)

    def highest_level(self, shares: Floats) -> Integers:
        return self._first_above(shares, MW_TOLERANCE)

    def surplus(self, levels: Integers) -> Floats:
        """What each order would gain over the day at these levels, less its fixed term, if accepted in full."""
        surplus: Floats = np.einsum("...to->...o", self.gain.take(levels, axis=0)) - self._fixed
        return surplus

    def surplus_at(self, prices: Floats) -> Floats:
        """The same for any price in each period."""
        at_or_below = np.bincount(self.period, self.price <= prices[self.period]).astype(np.intp)
        levels = self.floor + np.maximum(at_or_below - 1, 0)
        return self.surplus(levels) + (prices - self.price[levels]) @ self.mw[levels]

    def _first_above(self, shares: Floats, excess_mw: float) -> Integers:
        """Bisect for the first level with more excess supply than that, or else the cap."""
        low, high = np.tile(self.floor, (len(shares), 1)), np.tile(self.cap, (len(shares), 1))
        for _ in range(int((self.cap - self.floor).max()).bit_length()):
            middle = (low + high) >> 1
            above = (self.mw.take(middle, axis=0) @ shares[:, :, None])[:, :, 0] > excess_mw
            high = np.where(above, middle, high)
            low = np.where(above, low, np.minimum(middle + 1, high))
        return high
