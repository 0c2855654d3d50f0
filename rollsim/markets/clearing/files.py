"""An order book in a CSV file: reading it, and clearing it."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar, as_day
from rollsim.data.reading.text import decode
from rollsim.markets.clearing.auction import clear
from rollsim.markets.clearing.book import Book
from rollsim.markets.clearing.checks import check_book
from rollsim.markets.clearing.price_range import PriceLimits, price_limits
from rollsim.markets.clearing.table import split_cells

_QUARTER_HOURS_FROM = date(2025, 10, 1)
_LONGEST_DAY_H = 25
_NO_GROUP = ("na", "n/a", "#n/a", "nan", "null", "none", "-")
"""What other programs write for an empty cell. Read as a name, it would put unrelated orders into one group."""


def read_book(path: str | Path) -> Book:
    """The file's steps, with its period 1 as period 0. The market's rules are left to `check_book`."""
    return _read(Path(path))[0]


def clear_book(
    path: str | Path,
    day: date | str | None = None,
    *,
    price_floor: float | None = None,
    price_cap: float | None = None,
    period_minutes: int | None = None,
) -> pd.DataFrame:
    """Clear one day-ahead auction from an order book in a CSV file.

    The file has a row for each step, with the columns `order`, `kind`, `side`, `period`, `price` and `mw`, and
    optionally `min_mw`, `fixed_eur` and `group`. Raises `InputError` for a malformed order. The answer has `period`
    (from 1), `price` and `mw` for each period that has a step. Its `attrs["welfare_gap_eur"]` is the most that another
    choice of orders could add to welfare: 0 means proven best.

    `day`, the delivery day, sets the price limits and the period's length, unless they are given. Without it the limits
    are the latest and a period is an hour.
    """
    day = None if day is None else as_day("day", day)
    usual = price_limits(day or date.max)
    limits = PriceLimits(
        usual.floor if price_floor is None else price_floor, usual.cap if price_cap is None else price_cap
    )
    book, describe = _read(Path(path))
    check_book(book, limits, describe)
    minutes = _period_minutes(book, describe, day, period_minutes)
    result = clear(book, limits, int(book.period.max()) + 1, minutes / 60)
    periods = np.unique(book.period)
    table = pd.DataFrame({"period": periods + 1, "price": result.price[periods], "mw": result.volume_mw[periods]})
    table.attrs["welfare_gap_eur"] = result.welfare_gap_eur
    return table


def _read(path: Path) -> tuple[Book, Callable[[int], str]]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Give the path of an order book.") from error
    cells = split_cells(decode(content, str(path)), str(path))
    side, period = np.strings.lower(cells.columns["side"]), cells.numbers("period")
    last = _LONGEST_DAY_H * 60
    for column, wrong, fix in (
        ("side", ~np.isin(side, ("sell", "buy")), "Write sell or buy."),
        ("period", ~np.isin(period, np.arange(1, last + 1)), "Number the periods of the day from 1."),
        ("group", np.isin(np.strings.lower(cells.columns["group"]), _NO_GROUP), "For no group, leave the cell empty."),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"{cells.describe(row)}: {column} is {cells.columns[column][row]!r}. {fix}")
    book = Book(
        order=np.array(cells.columns["order"]),
        kind=np.strings.lower(cells.columns["kind"]),
        sell=side == "sell",
        period=period.astype(np.intp) - 1,
        price=cells.numbers("price"),
        mw=cells.numbers("mw"),
        min_mw=cells.numbers("min_mw", empty=0),
        fixed_eur=cells.numbers("fixed_eur", empty=0),
        group=np.array(cells.columns["group"]),
    )
    return book, cells.describe


def _period_minutes(book: Book, describe: Callable[[int], str], day: date | None, given: int | None) -> int:
    """The period's length, checked against the book. It changes a result only through a fixed term."""
    if given is not None and (given < 1 or 60 % given):
        raise InputError(f"A period of {given} minutes does not divide an hour. Use 60 or 15, for example.")
    minutes = given or (15 if day and day >= _QUARTER_HOURS_FROM else 60)
    periods = len(Calendar(day, day, "Europe/Madrid", minutes)) if day else _LONGEST_DAY_H * 60 // minutes
    beyond = book.period >= periods
    if beyond.any() and (day or given or book.fixed_eur.any()):
        row = int(beyond.argmax())
        raise InputError(
            f"{describe(row)}: period is {book.period[row] + 1}, but {day or 'the longest day'} has {periods} periods "
            f"of {minutes} minutes. Give the period's length with --period-minutes, or remove the row."
        )
    return minutes
