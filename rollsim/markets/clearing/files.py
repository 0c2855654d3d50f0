"""An order book in a CSV file, however a spreadsheet saved it: reading it, and clearing it."""

import csv
import io
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar, as_day
from rollsim.data.columns import plain
from rollsim.data.reading.text import decode
from rollsim.markets.clearing.auction import clear
from rollsim.markets.clearing.book import Book, PriceLimits, check_book, price_limits

_QUARTER_HOURS_FROM = date(2025, 10, 1)
_LONGEST_DAY_H = 25
_NO_GROUP = ("na", "n/a", "#n/a", "nan", "null", "none", "-")
"""What other programs write for an empty cell. Read as a name, it would put unrelated orders into one group."""
_REQUIRED = ("order", "kind", "side", "period", "price", "mw")
_COLUMNS = (*_REQUIRED, "min_mw", "fixed_eur", "group")
_NUMBERS = ("price", "mw", "min_mw", "fixed_eur")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

_log = logging.getLogger("rollsim")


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
    """Return the file's steps, with its period 1 as period 0, and what names the place of each."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Give the path of an order book.") from error
    cells = _split_cells(decode(content, str(path)), str(path))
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


@dataclass(frozen=True)
class _Cells:
    columns: dict[str, list[str]]
    """Trimmed text. An optional column that the file lacks is empty in every row."""
    describe: Callable[[int], str]
    """The file and line of a row."""
    decimal_mark: str | None
    """None if the file does not show whether 1.234 or 1,234 has decimals or thousands."""

    def numbers(self, column: str, empty: float | None = None) -> Floats:
        values = np.empty(len(self.columns[column]))
        for row, text in enumerate(self.columns[column]):
            if not text and empty is not None:
                values[row] = empty
            elif fault := self._fault(text):
                raise InputError(f"{self.describe(row)}: {column} is {repr(text) if text else 'empty'}. {fault}")
            else:
                values[row] = float(text.replace(",", "."))
        return values

    def _fault(self, text: str) -> str | None:
        if not _NUMBER.fullmatch(text):
            return "Write a number, with no unit and no thousands separator."
        if self.decimal_mark is None and _MAYBE_THOUSANDS.fullmatch(text):
            return "That could be decimals or thousands. Remove the thousands separator, or add a 0 to the decimals."
        if self.decimal_mark and ("." if self.decimal_mark == "," else ",") in text:
            return f"The file's decimal mark is {self.decimal_mark!r}. Use it throughout, and no thousands separator."
        return None


def _split_cells(text: str, name: str) -> _Cells:
    """Columns may be in any order and letter case, and separated by commas, semicolons or tabs."""
    if declared := re.match(r"sep=([,;\t])\n", text):
        text = text[declared.end() - 1 :]
    first_line = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=first_line.count)
    rows = _rows(text, delimiter, name)
    if len(rows) < 2:
        raise InputError(f"{name} has no orders. It needs the header {','.join(_COLUMNS)} and a row for each step.")
    header_line, *lines = rows
    header = [cell.lower() for cell in rows[header_line]]
    _check_header(header, f"{name}, line {header_line}")
    named = max(position for position, heading in enumerate(header) if heading) + 1
    for line in lines:
        cells = rows[line]
        if len(cells) < named or any(cells[named:]) or len(cells) > len(header):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells under {named} headings. Give each row one cell for each "
                "heading. With decimal commas, separate the cells with semicolons."
            )
    columns = {
        column: [rows[line][header.index(column)] for line in lines] if column in header else [""] * len(lines)
        for column in _COLUMNS
    }
    numbers = [cell for column in _NUMBERS for cell in columns[column]]
    return _Cells(columns, lambda row: f"{name}, line {lines[row]}", _decimal_mark(numbers, delimiter))


def _rows(text: str, delimiter: str, name: str) -> dict[int, list[str]]:
    """The rows that are not blank, by line number."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:
                raise InputError(f"{name}, line {line}: a quoted cell runs past the end of the line. Close the quote.")
            if any(cells := [cell.strip() for cell in row]):
                rows[line] = cells
            line += 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not a row of a table ({error}). Save the file as CSV.") from error
    return rows


def _check_header(header: list[str], place: str) -> None:
    if not set(header) & set(_COLUMNS):
        raise InputError(f"{place}: this is not the header. Start the file with {','.join(_COLUMNS)}.")
    absent = [column for column in _COLUMNS if column not in header]
    extra = [heading for heading in dict.fromkeys(header) if heading and heading not in _COLUMNS]
    for heading in extra:
        if meant := get_close_matches(heading, absent, n=1) or [each for each in absent if _is_like(heading, each)]:
            raise InputError(
                f"{place}: {heading!r} is not a column of an order book. Did you mean {meant[0]}? If not, give it a "
                "name less like that."
            )
    if twice := [column for column in _COLUMNS if header.count(column) > 1]:
        raise InputError(f"{place}: two columns are called {twice[0]}. Remove one.")
    if missing := [column for column in _REQUIRED if column not in header]:
        raise InputError(f"{place}: there is no column {missing[0]}. A book needs {', '.join(_REQUIRED)}.")
    if extra:
        _log.warning(f"{place}: left out, as no part of an order book: {', '.join(extra)}.")


def _is_like(heading: str, column: str) -> bool:
    """As `minimum load` is like min_mw, `fixed cost` like fixed_eur and `exclusive group` like group."""
    return any(word.startswith(column.partition("_")[0]) for word in plain(heading).split("_"))


def _decimal_mark(numbers: list[str], delimiter: str) -> str | None:
    """The mark of the first number that cannot be a group of thousands. Plain CSV defaults to a point."""
    for text in numbers:
        if ("," in text or "." in text) and _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text):
            return "," if "," in text else "."
    return "." if delimiter == "," else None
