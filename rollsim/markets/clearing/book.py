"""The orders of one auction."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from rollsim.base.arrays import Flags, Floats, Integers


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
