"""The orders that are accepted or rejected whole: blocks, scalable orders and members of groups."""

import copy

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.markets.clearing.book import Book, largest_by


class Conditions:
    """The conditional orders of a book, numbered from 1. Order 0 stands for all other steps and is always accepted.

    The steps of one order in one period must be adjacent and in merit order. Money is in EUR per hour of a period's
    length, so that it is a price times MW.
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
