"""The orders of one auction, the limits on their prices, and the refusal of malformed ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError, suggest

_KINDS = ("simple", "block", "scalable")
_MOST_STEPS = 25
_MOST_MW = 1e7
"""Far above any real market. Beyond it, rounding errors would pass for traded power."""

_Rule: TypeAlias = tuple[Flags, Callable[[int], str]]
"""The rows that break a rule, and what to say about one of them."""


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
    for rules in (_step_rules(book, limits), _order_rules(book), _curve_rules(book)):
        for broken, explain in rules:
            if broken.any():
                row = int(broken.argmax())
                raise InputError(f"{describe(row)}: {explain(row)}")


def _step_rules(book: Book, limits: PriceLimits) -> Iterator[_Rule]:
    yield book.order == "", lambda row: "the step has no order. Give it the name of its order."
    yield (
        ~np.isin(book.kind, _KINDS),
        lambda row: f"kind is {str(book.kind[row])!r}. {suggest(book.kind[row], _KINDS)}",
    )
    yield book.period < 0, lambda row: "the period is before the day's first. Move the step into the day."
    yield ~np.isfinite(book.price), lambda row: f"price is {book.price[row]}. Give a finite number."
    yield (
        (book.price < limits.floor) | (book.price > limits.cap),
        lambda row: (
            f"price is {book.price[row]:.10g}, beyond the limits of {limits.floor:g} to {limits.cap:g} EUR/MWh. "
            "Keep it within them, or set other limits."
        ),
    )
    yield (
        ~((book.mw > 0) & (book.mw <= _MOST_MW)),
        lambda row: f"mw is {book.mw[row]:g}. Give a size above 0 and up to {_MOST_MW:.0f}, for a purchase too.",
    )
    yield (
        ~(np.isfinite(book.min_mw) & (book.min_mw >= 0)),
        lambda row: f"min_mw is {book.min_mw[row]:g}. Give a finite number, 0 or more.",
    )
    yield (
        ~(np.isfinite(book.fixed_eur) & (book.fixed_eur >= 0)),
        lambda row: f"fixed_eur is {book.fixed_eur[row]:g}. Give a finite number, 0 or more.",
    )
    yield (
        (book.kind == "simple") & (book.min_mw > 0),
        lambda row: "a simple order has no min_mw. Remove it, or make the order a block or scalable.",
    )
    yield (
        (book.kind != "scalable") & (book.fixed_eur > 0),
        lambda row: f"a {book.kind[row]} order has no fixed_eur. Remove it, or make the order scalable.",
    )


def _order_rules(book: Book) -> Iterator[_Rule]:
    _, first_rows, number = np.unique(book.order, return_index=True, return_inverse=True)
    first = book.take(first_rows[number])
    yield (
        book.kind != first.kind,
        lambda row: f"order {book.order[row]} is {book.kind[row]} here and {first.kind[row]} before. Give it one kind.",
    )
    yield book.group != first.group, lambda row: f"order {book.order[row]} changes its group. Repeat it on every step."
    yield (
        (book.sell != first.sell) & ((book.kind != "simple") | (book.group != "")),
        lambda row: f"order {book.order[row]} both sells and buys. Split it into two orders.",
    )
    yield (
        (book.kind == "block") & (book.price != first.price),
        lambda row: (
            f"block {book.order[row]} has the prices {first.price[row]:.10g} and {book.price[row]:.10g}. Give it one."
        ),
    )
    fixed = largest_by(number, book.fixed_eur, len(first_rows))[number]
    yield (
        (book.fixed_eur > 0) & (book.fixed_eur != fixed),
        lambda row: (
            f"order {book.order[row]} has fixed_eur {book.fixed_eur[row]:.10g} here and {fixed[row]:.10g} elsewhere. "
            "Give one amount for the whole order."
        ),
    )


def _curve_rules(book: Book) -> Iterator[_Rule]:
    curve = book.curve_numbers()
    rows = np.argsort(curve, kind="stable")
    step, before = np.empty_like(rows), np.empty_like(rows)
    step[rows] = np.arange(len(book)) - np.searchsorted(curve[rows], curve[rows])
    before[rows] = np.roll(rows, 1)
    yield (
        (book.kind == "block") & (step > 0),
        lambda row: f"block {book.order[row]} has a second step in this period. Give it one step per period.",
    )
    yield (
        step >= _MOST_STEPS,
        lambda row: f"order {book.order[row]} has more than {_MOST_STEPS} steps in this period. Merge some.",
    )
    yield (
        (step > 0) & (book.sign * (book.price - book.price[before]) < 0),
        lambda row: (
            f"the steps of order {book.order[row]} are out of order: {book.price[row]:.10g} follows "
            f"{book.price[before[row]]:.10g}. List a sale's steps by rising price and a purchase's by falling price."
        ),
    )
    offered = np.bincount(curve, book.mw)[curve]
    yield (
        book.min_mw > offered * (1 + 1e-9),
        lambda row: (
            f"min_mw is {book.min_mw[row]:.10g}, but order {book.order[row]} offers {offered[row]:.10g} MW "
            "in this period. Lower it."
        ),
    )
