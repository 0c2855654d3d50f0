"""The refusal of malformed orders."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from rollsim.base.arrays import Flags
from rollsim.base.errors import InputError, suggest
from rollsim.markets.clearing.book import Book, largest_by
from rollsim.markets.clearing.price_range import PriceLimits

_KINDS = ("simple", "block", "scalable")
_MOST_STEPS = 25
_MOST_MW = 1e7
"""Far above any real market. Beyond it, rounding errors would pass for traded power."""

_Rule: TypeAlias = tuple[Flags, Callable[[int], str]]
"""The rows that break a rule, and what to say about one of them."""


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
