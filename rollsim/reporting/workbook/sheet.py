"""A workbook's sheets and styles. Text is always written as text, so no name in a study can become a formula."""

import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from rollsim.reporting.chart import INK

STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "quiet": {"font_color": "#55626f"},
    "head": {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True, "valign": "bottom"},
    "section": {"bold": True, "bg_color": "#dde5ec"},
    "total": {"bold": True, "top": 1},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "input": {"font_color": "#0000ff", "bg_color": "#fff9db", "border": 1, "border_color": "#d9d2a8"},
    "fixed": {"font_color": "#1b5e20", "bg_color": "#e8f3e8"},
}
"""`input` is for what a user may change, and `fixed` for what rollsim simulated or solved, which will not follow."""
EUR, RATIO, WHOLE = "#,##0;-#,##0;\\-", "#,##0.00", "0"
PASSED, FAILED = "OK", "CHECK"

_MADE = datetime(2000, 1, 1)
"""Stands for the time of writing, so that the same result gives the same bytes."""
_LINE_POINTS = 15


def with_decimals(decimals: int) -> str:
    """Return the number format with so many decimals."""
    return f"#,##0.{'0' * decimals}".rstrip(".")


class Book:
    """Holds a workbook in memory. One that `is_long` keeps its rows on disk, and must be written from the top down."""

    def __init__(self, is_long: bool = False) -> None:
        self._file = io.BytesIO()
        self.own = Workbook(self._file, {"constant_memory" if is_long else "in_memory": True})
        self.own.set_properties({"created": _MADE})
        self._formats: dict[tuple[str, str, str], Any] = {}

    def format(self, style: str = "plain", number: str = "", align: str = "") -> Any:
        if (key := (style, number, align)) not in self._formats:
            given = {"num_format": number, "align": align}
            self._formats[key] = self.own.add_format(STYLES[style] | {name: it for name, it in given.items() if it})
        return self._formats[key]

    def content(self) -> bytes:
        self.own.close()
        return self._file.getvalue()


class Sheet:
    """Writes one sheet. `row` is the next free one, counted from zero."""

    def __init__(self, book: Book, name: str, widths: Sequence[float] = ()) -> None:
        self.book, self.name, self.row, self._widths = book, name, 0, widths
        self.own = book.own.add_worksheet(name)
        self.own.set_landscape()
        self.own.set_paper(9)  # A4.
        self.own.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            self.own.set_column(column, column, width)
        if widths:
            self.own.hide_gridlines(2)

    @property
    def columns(self) -> int:
        return len(self._widths)

    def cell(self, column: int) -> str:
        """Return the absolute address of a cell in the next free row, for a formula on any sheet."""
        return f"{self.name}!{xl_rowcol_to_cell(self.row, column, True, True)}"

    def span(self, first: int, last: int) -> str:
        """Return the absolute address of those columns in the next free row."""
        return f"{self.name}!{xl_range_abs(self.row, first, self.row, last)}"

    def put(self, column: int, value: object, style: str = "plain", number: str = "", align: str = "") -> None:
        """Write a number or a text in the next free row. None and NaN leave the cell empty."""
        self.write(self.row, column, value, self.book.format(style, number, align))

    def write(self, row: int, column: int, value: Any, form: Any = None) -> None:
        if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
            # The library would take this for its own markup. In three parts it is escaped.
            self.own.write_rich_string(row, column, value[0], value[1], value[2:], *filter(None, [form]))
        elif isinstance(value, str) and value:
            self.own.write_string(row, column, value, form)
        elif isinstance(value, bool):
            self.own.write_boolean(row, column, value, form)
        elif isinstance(value, int | float) and math.isfinite(value):
            self.own.write_number(row, column, value, form)
        else:
            self.own.write_blank(row, column, None, form)

    def formula(self, column: int, text: str, style: str = "plain", number: str = "", align: str = "") -> None:
        self.own.write_formula(self.row, column, f"={text}", self.book.format(style, number, align))

    def check(self, column: int, text: str) -> None:
        """Write a formula that gives `PASSED` or `FAILED`, in green or in red."""
        self.formula(column, text, align="right")
        for criteria, colour in (("==", "#c6efce"), ("!=", "#ffb3b3")):
            rule = {"type": "cell", "criteria": criteria, "value": f'"{PASSED}"'}
            fill = self.book.own.add_format({"bg_color": colour, "bold": True})
            self.own.conditional_format(self.row, column, self.row, column, rule | {"format": fill})

    def line(self, cells: Iterable[object], style: str = "plain") -> None:
        """Write a row of those cells from the first column, and go on to the next."""
        for column, value in enumerate(cells):
            self.put(column, value, style)
        self.row += 1

    def section(self, title: str) -> None:
        self.row += 1
        self.line([title, *[None] * (self.columns - 1)], "section")

    def paragraph(self, text: str, label: str = "") -> None:
        """Write text across the sheet's columns, or across those after a label, in a row that is tall enough."""
        first, last = int(bool(label)), self.columns - 1
        self.own.set_row(self.row, _LINE_POINTS * max(1, math.ceil(len(text) / sum(self._widths[first:]))))
        if label:
            self.put(0, label, "wrapped")
        if first < last:
            self.own.merge_range(self.row, first, self.row, last, "", self.book.format("wrapped"))
        self.put(first, text, "wrapped")
        self.row += 1

    def name_cell(self, name: str, column: int) -> None:
        self.book.own.define_name(name, f"={self.cell(column)}")
