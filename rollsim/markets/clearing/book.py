"""The orders of one auction, the limits on their prices, and the refusal of malformed ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError, suggest

_KINDS = ("simple", "block", "scalable")
_MOST_STEPS = 25
_MOST_MW = 1e7
"""Far above any real market. Beyond it, rounding errors would pass for traded power."""


@dataclass(frozen=True, eq=False)
class Book:
    """An auction's order book, as arrays with one entry for each step. Rows with the same `order` are one order."""

    order: NDArray[np.str_]
    kind: NDArray[np.str_]
    """`simple`, `block` or `scalable`."""
    sell: Flags
    """False for a purchase. Only a simple order outside any group may have steps on both sides."""
    period: Integers
    """Counted from 0."""
    price: Floats
    mw: Floats
    """The step's own size, which is positive."""
    min_mw: Floats
    """What an accepted order trades at least; 0 for no minimum.

    A block has one row per period, and its least share is the largest `min_mw / mw` of its rows. So `min_mw = mw`
    makes it all or nothing. A scalable order's minimum in a period is the largest `min_mw` among its rows of that
    period, never their sum, and is filled from its first steps.
    """
    fixed_eur: Floats
    """What a scalable order must gain over its step prices; 0 for nothing.

    It counts once for the whole order. Write it on every row, or on some and 0 on the others.
    """
    group: NDArray[np.str_]
    """At most one order of a group is accepted. "" is no group."""

    def __post_init__(self) -> None:
        types = {"order": str, "kind": str, "group": str, "sell": bool, "period": np.intp}
        for field in fields(self):
            values: NDArray[np.generic] = np.asarray(getattr(self, field.name), dtype=types.get(field.name, float))
            if values.shape != (len(self),):
                raise ValueError(f"Book.{field.name} has the shape {values.shape}, but order has {len(self)} entries.")
            object.__setattr__(self, field.name, values)

    def __len__(self) -> int:
        return len(self.order)

    def take(self, rows: Integers) -> "Book":
        return Book(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def sign(self) -> Floats:
        """1 for a sale and -1 for a purchase."""
        return np.where(self.sell, 1.0, -1.0)

    def curve_numbers(self) -> Integers:
        """The same number for the steps that one order has on one side of one period."""
        order = np.unique(self.order, return_inverse=True)[1]
        period = np.unique(self.period, return_inverse=True)[1]
        return np.unique((order * len(self) + period) * 2 + self.sell, return_inverse=True)[1]


def largest_by(numbers: Integers, values: Floats, count: int) -> Floats:
    """The largest of the values that have each number, and minus infinity for a number that none has."""
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, numbers, values)
    return largest


@dataclass(frozen=True)
class PriceLimits:
    """The lowest and the highest price that an order may have, in EUR/MWh."""

    floor: float
    cap: float

    def __post_init__(self) -> None:
        if not -math.inf < self.floor < self.cap < math.inf:
            raise InputError(
                f"The price floor is {self.floor:g} and the cap {self.cap:g}. Give finite numbers, the floor the lower."
            )


_LIMITS_FROM = {
    date.min: PriceLimits(0.0, 180.3),
    date(2021, 7, 6): PriceLimits(-500.0, 3000.0),
    date(2022, 5, 11): PriceLimits(-500.0, 4000.0),
    date(2026, 5, 29): PriceLimits(-600.0, 4000.0),
}


def price_limits(day: date) -> PriceLimits:
    """Return OMIE's day-ahead limits for that delivery day.

    The date in 2021 is unconfirmed, and the floor of 2026 rests on third parties' notes.
    """
    return next(limits for first_day, limits in reversed(_LIMITS_FROM.items()) if day >= first_day)


def check_book(book: Book, limits: PriceLimits, describe: Callable[[int], str]) -> None:
    """Raise `InputError` for a malformed order. The message starts with `describe(row)`."""
    for row, fault in chain(_step_faults(book, limits), _order_faults(book), _curve_faults(book)):
        raise InputError(f"{describe(int(row))}: {fault}")


def _step_faults(book: Book, limits: PriceLimits) -> Iterator[tuple[np.intp, str]]:
    for row in np.flatnonzero(book.order == ""):
        yield row, "the step has no order. Give it the name of its order."
    for row in np.flatnonzero(~np.isin(book.kind, _KINDS)):
        yield row, f"kind is {str(book.kind[row])!r}. {suggest(book.kind[row], _KINDS)}"
    for row in np.flatnonzero(book.period < 0):
        yield row, "the period is before the day's first. Move the step into the day."
    for row in np.flatnonzero(~np.isfinite(book.price)):
        yield row, f"price is {book.price[row]}. Give a finite number."
    for row in np.flatnonzero((book.price < limits.floor) | (book.price > limits.cap)):
        beyond = f"beyond the limits of {limits.floor:g} to {limits.cap:g} EUR/MWh"
        yield row, f"price is {book.price[row]:.10g}, {beyond}. Keep it within them, or set other limits."
    for row in np.flatnonzero(~((book.mw > 0) & (book.mw <= _MOST_MW))):
        yield row, f"mw is {book.mw[row]:g}. Give a size above 0 and up to {_MOST_MW:.0f}, for a purchase too."
    for name, values in (("min_mw", book.min_mw), ("fixed_eur", book.fixed_eur)):
        for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0))):
            yield row, f"{name} is {values[row]:g}. Give a finite number, 0 or more."
    for row in np.flatnonzero((book.kind == "simple") & (book.min_mw > 0)):
        yield row, "a simple order has no min_mw. Remove it, or make the order a block or scalable."
    for row in np.flatnonzero((book.kind != "scalable") & (book.fixed_eur > 0)):
        yield row, f"a {book.kind[row]} order has no fixed_eur. Remove it, or make the order scalable."


def _order_faults(book: Book) -> Iterator[tuple[np.intp, str]]:
    _, first_rows, number = np.unique(book.order, return_index=True, return_inverse=True)
    first = book.take(first_rows[number])
    for row in np.flatnonzero(book.kind != first.kind):
        yield row, f"order {book.order[row]} is {book.kind[row]} here and {first.kind[row]} before. Give it one kind."
    for row in np.flatnonzero(book.group != first.group):
        yield row, f"order {book.order[row]} changes its group. Repeat it on every step."
    for row in np.flatnonzero((book.sell != first.sell) & ((book.kind != "simple") | (book.group != ""))):
        yield row, f"order {book.order[row]} both sells and buys. Split it into two orders."
    for row in np.flatnonzero((book.kind == "block") & (book.price != first.price)):
        prices = f"{first.price[row]:.10g} and {book.price[row]:.10g}"
        yield row, f"block {book.order[row]} has the prices {prices}. Give it one."
    fixed = largest_by(number, book.fixed_eur, len(first_rows))[number]
    for row in np.flatnonzero((book.fixed_eur > 0) & (book.fixed_eur != fixed)):
        amounts = f"{book.fixed_eur[row]:.10g} here and {fixed[row]:.10g} elsewhere"
        yield row, f"order {book.order[row]} has fixed_eur {amounts}. Give one amount for the whole order."


def _curve_faults(book: Book) -> Iterator[tuple[np.intp, str]]:
    curve = book.curve_numbers()
    rows = np.argsort(curve, kind="stable")
    step, before = np.empty_like(rows), np.empty_like(rows)
    step[rows] = np.arange(len(book)) - np.searchsorted(curve[rows], curve[rows])
    before[rows] = np.roll(rows, 1)
    for row in np.flatnonzero((book.kind == "block") & (step > 0)):
        yield row, f"block {book.order[row]} has a second step in this period. Give it one step per period."
    for row in np.flatnonzero(step >= _MOST_STEPS):
        yield row, f"order {book.order[row]} has more than {_MOST_STEPS} steps in this period. Merge some."
    for row in np.flatnonzero((step > 0) & (book.sign * (book.price - book.price[before]) < 0)):
        prices = f"{book.price[row]:.10g} follows {book.price[before[row]]:.10g}"
        fix = "List a sale's steps by rising price and a purchase's by falling price."
        yield row, f"the steps of order {book.order[row]} are out of order: {prices}. {fix}"
    offered = np.bincount(curve, book.mw)[curve]
    for row in np.flatnonzero(book.min_mw > offered * (1 + 1e-9)):
        offer = f"order {book.order[row]} offers {offered[row]:.10g} MW in this period"
        yield row, f"min_mw is {book.min_mw[row]:.10g}, but {offer}. Lower it."
