"""What a strategy offers, and the checked form in which a market takes it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.base.names import free_name
from rollsim.markets.clearing import Book, PriceLimits, check_book
from rollsim.markets.periods import by_product

MOST_MW = 1e6


@dataclass(frozen=True)
class Order:
    """An offer to sell or buy energy, with a limit price. A strategy's `offer` returns one, or a list of them."""

    mw: ArrayLike
    """A value for each period on offer: positive to sell, negative to buy."""
    price: ArrayLike | None = None
    """The least that a sale accepts, or the most that a purchase pays, in EUR/MWh: a number, one for each period, or
    None for any price.
    """
    _: KW_ONLY
    name: str = ""
    """Orders with the same name are the steps of one order, and come in the order in which a moving price would reach
    them. By default it is the order's number in its list.
    """
    kind: Literal["simple", "block", "scalable"] = "simple"
    """A block has one price, and the same share of it is taken in all its periods. A scalable order is active only
    if its income covers `fixed_eur` on top of its prices."""
    min_mw: ArrayLike = 0.0
    """The least that is taken of a block or a scalable order in each of its periods, unless nothing is."""
    fixed_eur: float = 0.0
    """What a scalable order must earn over its prices in the whole day, such as the cost of a start."""
    group: str = ""
    """At most one order of a group is accepted."""


class Bid(NamedTuple):
    """One checked step. A price of NaN is any price."""

    portfolio: str
    name: str
    kind: str
    mw: Floats
    price: Floats
    min_mw: Floats
    fixed_eur: float
    group: str

    def limit(self, limits: PriceLimits) -> Floats:
        """Any price is the market's floor for a sale, and its cap for a purchase."""
        return np.where(np.isnan(self.price), np.where(self.mw > 0, limits.floor, limits.cap), self.price)


def to_bids(
    offer: Any,
    portfolio: str,
    periods: int,
    limits: PriceLimits,
    periods_per_product: int,
    plants: Collection[str] = (),
) -> list[Bid]:
    """Check a strategy's offer. Raises `ValueError` for anything but MW, an order or a list of orders.

    An order without a name is called by its number, kept apart from the names of the other orders and the `plants`.
    """
    if isinstance(offer, Order):
        offer = [offer]
    elif not (isinstance(offer, list | tuple) and all(isinstance(order, Order) for order in offer)):
        offer = [Order(offer)]
    taken = {*plants, *(str(order.name) for order in offer)}
    bids = [
        _to_bid(order, portfolio, free_name(str(number), taken), periods, periods_per_product)
        for number, order in enumerate(offer, 1)
    ]
    is_plain = all(bid.kind == "simple" and not (bid.group or bid.fixed_eur or bid.min_mw.any()) for bid in bids)
    in_limits = not any((bid.price < limits.floor).any() or (bid.price > limits.cap).any() for bid in bids)
    if not (is_plain and in_limits and len({bid.name for bid in bids}) == len(bids)):
        book, owners = to_book(bids, limits)
        try:
            check_book(book, limits, lambda row: f"order {bids[owners[row]].name}, period {book.period[row] + 1}")
        except InputError as error:
            raise ValueError(str(error)) from None
    return bids


def to_book(bids: Sequence[Bid], limits: PriceLimits) -> tuple[Book, Any]:
    """One row for each period in which a bid has a volume, and the number of each row's bid."""
    mw, min_mw = (np.array([getattr(bid, name) for bid in bids], ndmin=2) for name in ("mw", "min_mw"))
    owners, periods = cells = np.nonzero(mw)
    sell = mw[cells] > 0

    def each(values: list[Any], dtype: type) -> Any:
        return np.array(values, dtype=dtype)[owners]

    labels: dict[tuple[str, str, str], str] = {}
    taken: set[str] = set()

    def label(portfolio: str, name: str, suffix: str = "") -> str:
        """Return a text that stands for that order or group alone, whatever words its names hold."""
        if (key := (portfolio, name, suffix)) not in labels:
            labels[key] = free_name(f"{portfolio}: {name}{suffix}", taken)
            taken.add(labels[key])
        return labels[key]

    names = each([label(bid.portfolio, bid.name) for bid in bids], str)
    purchases = each([label(bid.portfolio, bid.name, " (purchase)") for bid in bids], str)
    is_simple = each([bid.kind == "simple" and not bid.group for bid in bids], bool)
    return Book(
        order=np.where(is_simple & ~sell, purchases, names),
        kind=each([bid.kind for bid in bids], str),
        sell=sell,
        period=periods,
        price=np.array([bid.limit(limits) for bid in bids], ndmin=2)[cells],
        mw=np.abs(mw[cells]),
        min_mw=min_mw[cells],
        fixed_eur=each([bid.fixed_eur for bid in bids], float),
        group=each([bid.group and label(bid.portfolio, bid.group) for bid in bids], str),
    ), owners


def split_curve(base_mw: Floats, step_mw: Floats) -> tuple[Floats, Floats, Floats]:
    """Of a position that rises with the price: the MW at any price, and by period and step the sales and the purchases.

    A step below zero is a purchase that is given up.
    """
    levels = base_mw[:, None] + np.cumsum(np.column_stack([np.zeros(len(base_mw)), step_mw]), axis=1)
    at_any_price = np.maximum(levels[:, 0], 0) + np.minimum(levels[:, -1], 0)
    return at_any_price, np.diff(np.maximum(levels, 0)), -np.diff(np.minimum(levels, 0))


def cheapest(prices: ArrayLike, mw: ArrayLike, total_mw: Floats | float) -> Floats:
    """By bid and period: the cheapest MW up to that total. Bids at one price share in proportion to their size."""
    price, size = np.asarray(prices), np.asarray(mw)
    cheaper, tied = ((size * compare(price, price[:, None])).sum(axis=1) for compare in (np.less, np.equal))
    return np.asarray(size * np.clip((total_mw - cheaper) / np.maximum(tied, 1e-12), 0, 1), dtype=float)


def _to_bid(order: Order, portfolio: str, number: str, periods: int, periods_per_product: int) -> Bid:
    name = str(order.name) or number
    if not re.match(r"\w", name):
        raise ValueError(f"an order's name is {name!r}. Begin it with a letter or a digit.")
    if order.kind not in ("simple", "block", "scalable"):
        raise ValueError(f"order {name} has the kind {order.kind!r}. Choose from: simple, block, scalable.")
    mw = checked_numbers(order.mw, "the MW", periods, may_be_one=False)
    price = np.full(periods, np.nan) if order.price is None else checked_numbers(order.price, "the price", periods)
    mw, price, min_mw = (
        by_product(each, periods_per_product) for each in (mw, price, checked_numbers(order.min_mw, "min_mw", periods))
    )
    fixed_eur = float(checked_numbers(order.fixed_eur, "fixed_eur", 1, most=1e12)[0])
    return Bid(portfolio, name, order.kind, np.round(mw, 6), price, np.round(min_mw, 6), fixed_eur, str(order.group))


def checked_numbers(given: Any, what: str, periods: int, may_be_one: bool = True, most: float = MOST_MW) -> Floats:
    try:
        if given is None or np.iscomplexobj(given):
            raise TypeError
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} is {given!r:.60}. Give {periods} numbers, one for each period on offer.") from None
    if values.shape != (periods,) and not (may_be_one and values.ndim == 0):
        count = f"{values.size} value(s)" if values.ndim <= 1 else f"the shape {values.shape}"
        raise ValueError(f"{what} has {count}, but {periods} periods are on offer. Size it by len(view.times).")
    values = np.full(periods, values)
    if len(wrong := np.flatnonzero(~(np.abs(values) <= most))):
        value = "NaN" if np.isnan(values[wrong[0]]) else f"{values[wrong[0]]:g}"
        raise ValueError(f"{what} is {value} in period {wrong[0] + 1}. Give a finite number within ±{most:,.0f}.")
    return values
