"""The model's sheets of years. Each row has one formula, which is repeated across them.

A formula names another row in braces. `{ebitda}` is its cell in the same year, `{ebitda.before}` and `{ebitda.after}`
are those beside it, `{ebitda.earlier}` are all before it, and `{ebitda.all}` is the whole row. `{year}` is the year of
operation, which is 0 or less while the plants are built.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from rollsim.reporting.workbook.sheet import EUR, WHOLE, Book, Sheet

_TOTAL, _FIRST_YEAR = 2, 4
"""The columns. The empty one between them gives the first year an opening balance of zero."""
_YEAR_ROW = 3
_YEARS_A_PAGE = 12


class Row(NamedTuple):
    """One row of years: a formula, or what rollsim simulated or solved."""

    key: str
    label: str
    content: str | Sequence[float]
    unit: str = "EUR, nominal"
    number: str = EUR
    has_total: bool = True
    style: str = "plain"


class Figure(NamedTuple):
    """One formula for the whole life, in the column of totals. Its key becomes its cell's name."""

    key: str
    label: str
    formula: str
    unit: str = "EUR, nominal"
    number: str = EUR


Entry = Row | Figure | str
"""A text heads a section."""


def balance(key: str, label: str, formula: str) -> Row:
    """Return a row of money that is held at a time, and so has no total."""
    return Row(key, label, formula, has_total=False)


def total(key: str, label: str, parts: Sequence[str]) -> Row:
    """Return the row that adds those up."""
    return Row(key, label, "+".join(f"{{{each}}}" for each in parts) or "0", style="total")


def factor(key: str, label: str, content: str | Sequence[float], unit: str = "share", number: str = "0.000") -> Row:
    """Return a row that is no sum of money."""
    return Row(key, label, content, unit, number, has_total=False)


class _Address:
    """Stands for one row in a formula of one column."""

    def __init__(self, prefix: str, row: int, column: int, last: int) -> None:
        before, own, after, opening, first, end = map(
            xl_col_to_name, (column - 1, column, column + 1, _FIRST_YEAR - 1, _FIRST_YEAR, last)
        )
        self._own, self.before, self.after = (f"{prefix}{each}{row + 1}" for each in (own, before, after))
        self.earlier = f"{prefix}${opening}{row + 1}:{before}{row + 1}"
        self.all = f"{prefix}${first}${row + 1}:${end}${row + 1}"
        self.last = f"{prefix}${end}${row + 1}"

    def __str__(self) -> str:
        return self._own


class _Cells(dict[str, _Address]):
    """Gives each row's address, as one cell of one sheet sees it."""

    def __init__(self, places: Mapping[str, tuple[str, int]], sheet: str, column: int, last: int) -> None:
        super().__init__()
        self._places = {**places, "year": (sheet, _YEAR_ROW)}
        self._sheet, self._columns = sheet, (column, last)

    def __missing__(self, key: str) -> _Address:
        sheet, row = self._places[key]
        return _Address("" if sheet == self._sheet else f"{sheet}!", row, *self._columns)


def timeline_sheet(book: Book, name: str, years: int) -> Sheet:
    return Sheet(book, name, [48, 14, 15, 1.5, *[13] * years])


def write_timelines(sheets: Mapping[Sheet, Sequence[Entry]], years: int) -> None:
    """Write those sheets, whose formulas may name each other's rows."""
    places, last = dict[str, tuple[str, int]](), _FIRST_YEAR + years - 1
    for sheet, entries in sheets.items():
        row = _YEAR_ROW
        for entry in entries:
            row += 2 if isinstance(entry, str) else 1
            places |= {entry.key: (sheet.name, row)} if isinstance(entry, Row) else {}
    for sheet, entries in sheets.items():
        cells = {column: _Cells(places, sheet.name, column, last) for column in range(_FIRST_YEAR, last + 1)}
        _write_head(sheet, cells)
        for entry in entries:
            if isinstance(entry, str):
                sheet.section(entry)
            else:
                _write_entry(sheet, entry, cells)


def _write_head(sheet: Sheet, cells: Mapping[int, _Cells]) -> None:
    sheet.line([sheet.name], "title")
    sheet.formula(0, '"On the curve "&curve', "quiet")
    sheet.put(1, "Checks", "quiet")
    sheet.check(_TOTAL, "checks")
    sheet.row += 1
    counting = "IF(ISNUMBER({year.before}),{year.before}+1,1-build_years)"
    for labels, formula in (
        (["Calendar year", "", ""], "first_year-1+{year}"),
        (["Year of operation", "Unit", "Total"], counting),
    ):
        for column, label in enumerate([*labels, ""]):
            sheet.put(column, label, "head", align="right" if column == _TOTAL else "")
        for column, addresses in cells.items():
            sheet.formula(column, formula.format_map(addresses), "head", WHOLE)
        sheet.row += 1
    sheet.own.freeze_panes(sheet.row, _FIRST_YEAR)
    sheet.own.repeat_columns(0, 1)
    sheet.own.fit_to_pages(math.ceil(len(cells) / _YEARS_A_PAGE), 0)


def _write_entry(sheet: Sheet, entry: Row | Figure, cells: Mapping[int, _Cells]) -> None:
    style = entry.style if isinstance(entry, Row) else "plain"
    sheet.put(0, entry.label, style)
    sheet.put(1, entry.unit, "quiet")
    if isinstance(entry, Figure):
        formula = entry.formula.format_map(cells[_FIRST_YEAR])
        sheet.name_cell(entry.key, _TOTAL)
        if entry.unit == "check":
            sheet.check(_TOTAL, formula)
        else:
            sheet.formula(_TOTAL, formula, number=entry.number, align="right")
    else:
        if entry.has_total:
            sheet.formula(_TOTAL, f"SUM({cells[_FIRST_YEAR][entry.key].all})", style, entry.number)
        for place, (column, addresses) in enumerate(cells.items()):
            if isinstance(entry.content, str):
                sheet.formula(column, entry.content.format_map(addresses), style, entry.number)
            else:
                sheet.put(column, entry.content[place], "fixed", entry.number)
    sheet.row += 1
