"""One auction, from a book to prices and accepted power."""

import math
from dataclasses import dataclass

import numpy as np

from rollsim.base.arrays import Flags, Floats
from rollsim.markets.clearing.book import Book, PriceLimits, largest_by
from rollsim.markets.clearing.curves import MW_TOLERANCE, Conditions, Curves
from rollsim.markets.clearing.outcome import fair_prices
from rollsim.markets.clearing.search import best_selection


@dataclass(frozen=True, eq=False)
class Clearing:
    """The result of one auction."""

    price: Floats
    """By period. A period in which no step takes part has the price 0, or the limit nearest to it."""
    accepted_mw: Floats
    """By row of the book, positive for a purchase too."""
    volume_mw: Floats
    """By period: the power sold, which is also the power bought."""
    welfare_gap_eur: float
    """The most that another choice of conditional orders could add to welfare. 0 means proven best."""


def clear(book: Book, limits: PriceLimits, periods: int, period_h: float) -> Clearing:
    """Clear a book that has passed `check_book`. The order of its rows does not change the result by a bit."""
    if periods < 1 or not 0 < period_h < math.inf or not ((book.period >= 0) & (book.period < periods)).all():
        raise ValueError(f"The book's steps do not fit into {periods} periods of {period_h:g} h.")
    rows = np.lexsort(
        (book.fixed_eur, book.mw, -book.min_mw, book.sign * book.price, book.sell, book.period, book.order)
    )
    book = book.take(rows)
    orders = Conditions(book, period_h)
    curves = Curves(book, orders, limits, periods)
    outcome, found_prices, gap = best_selection(curves, orders, _search_width(len(book), periods, orders.count))

    low, high = curves.price[outcome.low], curves.price[outcome.high]
    share = outcome.shares[orders.of_step]
    accepted = _share_out(book, share * orders.firm_mw, share * (book.mw - orders.firm_mw), low)
    prices = fair_prices(curves, outcome, _midpoints(book, accepted, share > 0, low, high))
    if prices is None:  # An order breaks even only within rounding, so the search's prices have no room to move.
        prices = found_prices
    volume = np.bincount(book.period, accepted * book.sell, periods).astype(float)
    return Clearing(prices + 0.0, accepted[np.argsort(rows)], volume, gap * period_h)


def _search_width(steps: int, periods: int, orders: int) -> int:
    """Small books can afford a wide search, and a whole market's book is worth one."""
    return min(4096, max(256, 60_000 // (periods * orders), steps // 16))


def _share_out(book: Book, firm: Floats, flexible: Floats, price: Floats) -> Floats:
    """Accept the steps in the money. Those at the price trade as much as they can, in proportion to their size."""
    margin = book.sign * (price[book.period] - book.price)
    sure, marginal = firm + flexible * (margin > 0), flexible * (margin == 0)
    side = 2 * book.period + book.sell
    sure_mw, marginal_mw = (np.bincount(side, mw, 2 * len(price)).reshape(-1, 2) for mw in (sure, marginal))
    volume = (sure_mw + marginal_mw).min(axis=1, keepdims=True)
    share = np.clip((volume - sure_mw) / np.where(marginal_mw > 0, marginal_mw, 1), 0, 1)
    accepted: Floats = np.minimum(sure + marginal * share.ravel()[side], book.mw)
    return accepted


def _midpoints(book: Book, accepted: Floats, taking_part: Flags, low: Floats, high: Floats) -> Floats:
    """Halfway between the last step that asks for a higher price and the first that asks for a lower one."""
    traded, left = accepted > MW_TOLERANCE, taking_part & (accepted < book.mw - MW_TOLERANCE)
    lifts, lowers = np.where(book.sell, traded, left), np.where(book.sell, left, traded)
    bottom = largest_by(book.period[lifts], book.price[lifts], len(low))
    top = -largest_by(book.period[lowers], -book.price[lowers], len(low))
    ends = np.array([bottom, top])
    known = np.isfinite(ends)
    middle: Floats = np.where(known, np.clip(ends, low, high), 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.clip(middle, low, high)
