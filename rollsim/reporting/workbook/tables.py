"""Writes a result's tables on sheets, in local time, and the sheets of words that every workbook has."""

from collections.abc import Callable, Mapping

import pandas as pd

from rollsim.finance.valuation import answer_case
from rollsim.reporting.assumptions import assumptions, settings, versions
from rollsim.reporting.caveats import ranked
from rollsim.reporting.headings import Heading, case_words, heading, words
from rollsim.reporting.legends import legend
from rollsim.reporting.monthly import every_month
from rollsim.reporting.opening import lines, tiles
from rollsim.reporting.project import is_project
from rollsim.reporting.verdict import answer, days_in_words
from rollsim.reporting.workbook.sheet import Book, Sheet, with_decimals
from rollsim.results.stored import ResultData

_MAX_ROWS = 1_048_575
"""The rows that a sheet holds below its headings. A longer table goes on in further sheets."""
_MAX_NAME = 27
_TIMES = {"month": "mmm yyyy", "local_time": "yyyy-mm-dd hh:mm"}
_DAY_ZERO = pd.Timestamp("1899-12-30")
"""Excel counts its times in days from this one."""
_GUIDE = (
    "Each sheet is the CSV file of its name, with the same figures and with local times. A time is the start of its "
    "period. The offset from UTC tells the two hours of an autumn night apart."
)
_IN_WORDS = {"case": case_words, "stream": words, "factor": words}
"""The columns whose cells are keys, which the page has other words for."""


def tables_workbook(result: ResultData) -> bytes:
    """Return a workbook of a result's tables and its months. A job of several runs adds the periods of its answer's."""
    book, summary = Book(is_long=True), result.summary
    sheet = Sheet(book, "Summary", [30, 22, 70])
    write_opening(sheet, result)
    for tile in tiles(result):
        sheet.line([tile.title, tile.figure, tile.note])
    sheet.paragraph(answer(result))
    months, case = every_month(result), answer_case(summary) if "investment" in summary else summary.get("baseline")
    periods = result.cases[case].tables if case in result.cases else {}
    tables = {} if months is None else {"Monthly": months}
    for name, table in (tables | result.tables | {name: it for name, it in periods.items() if "time" in it}).items():
        table = table.assign(**{key: table[key].map(_IN_WORDS[key]) for key in _IN_WORDS if key in table})
        for number, start in enumerate(range(0, max(1, len(table)), _MAX_ROWS), 1):
            sheet = Sheet(book, name[:_MAX_NAME] + (f" {number}" if start else ""))
            part = _in_local_time(table[start : start + _MAX_ROWS], summary["study"]["timezone"])
            write_table(sheet, part, _price_heading if name == "prices" else heading)
            sheet.own.freeze_panes(1, 1)
            sheet.own.autofilter(0, 0, len(part), max(0, part.shape[1] - 1))
    whose = [f"The sheets by period are those of the case {case}."] if periods else []
    write_notes(book, result, {"How to read it": [_GUIDE, *whose, *_money(result)]})
    return book.content()


def _money(result: ResultData) -> list[str]:
    """Say which of the sheets are in real money, and which in nominal."""
    if is_project(result):
        return [
            "The sheets statements and revenue, and the debt, are nominal. NPVs, plants' costs and curves are real.",
            f"Monthly and the sheets by period: {legend('monthly', pd.DataFrame(), result)}",
        ]
    added = ["The months have what the storage adds in each case."] if result.summary["job"] == "compare" else []
    return ["Money by period and by month is nominal. An NPV and the cash flows behind it are real.", *added]


def write_opening(sheet: Sheet, result: ResultData) -> None:
    """Write a result's title, and what was studied."""
    days, synthetic = days_in_words(result), ", on synthetic data" if result.summary["synthetic"] else ""
    sheet.line([result.summary["study"]["name"]], "title")
    sheet.line([f"{days[0].upper()}{days[1:]}{synthetic}"], "quiet")
    sheet.section("As rollsim studied it")
    for name, sentence in lines(result):
        sheet.paragraph(sentence, name)


def write_notes(book: Book, result: ResultData, guide: Mapping[str, list[str]]) -> None:
    """Add the sheet Notes: that guide to the workbook, and then the result's caveats, method and settings."""
    sheet = Sheet(book, "Notes", [44, 90])
    sheet.line(["Notes"], "title")
    method = [*assumptions(result), versions(result.summary)]
    for title, notes in {
        **guide,
        "Caveats, the weightiest first": ranked(result.summary).all,
        "Method and data": method,
    }.items():
        sheet.section(title)
        for note in notes or ["There are none."]:
            sheet.paragraph(note)
    sheet.section("Every setting")
    for setting in settings(result.summary).items():
        sheet.line(setting)


def write_table(
    sheet: Sheet,
    table: pd.DataFrame,
    heading_of: Callable[[str], Heading] = heading,
    style: str = "plain",
    money: str = "",
) -> None:
    """Write a table under its headings, from the sheet's next free row. Its figures keep their precision.

    `style` is for its numbers. `money` is a number format that shows a sum with its unit, in place of whole EUR.
    """
    formats = []
    if "month" in table:
        table = table.assign(month=_days(pd.to_datetime(table["month"])))
    for column, (name, dtype) in enumerate(table.dtypes.items()):
        title, unit, decimals = heading_of(str(name))
        is_number, number = dtype.kind in "fi" and name not in _TIMES, _TIMES.get(str(name), "")
        if is_number and money and unit in ("EUR", "EUR/year"):
            unit, number = "a year" if "year" in unit else "", money
        elif is_number and decimals is not None:
            number = with_decimals(decimals)
        align = "right" if is_number else "center" if column else "left"
        sheet.put(column, ", ".join(filter(None, [title, unit])), "head", align=align)
        formats.append(sheet.book.format(style if is_number else "plain", number, align))
        if not sheet.row:
            sheet.own.set_column(column, column, 15 if is_number else 19)
    sheet.own.set_row(sheet.row, 32)
    for row, cells in enumerate(table.itertuples(index=False, name=None), sheet.row + 1):
        for column, (cell, form) in enumerate(zip(cells, formats, strict=True)):
            sheet.write(row, column, cell, form)
    sheet.row += 1 + len(table)


def _in_local_time(table: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Return a table whose times are local. `time` gains its offset from UTC, and any other becomes text."""
    others = [str(name) for name in table.select_dtypes("datetimetz") if name != "time"]
    table = table.assign(**{name: table[name].dt.tz_convert(zone).dt.strftime("%Y-%m-%d %H:%M") for name in others})
    if "time" not in table or table.empty:
        return table
    local = table["time"].dt.tz_convert(zone).dt.tz_localize(None)
    offset = (local - table["time"].dt.tz_localize(None)) / pd.Timedelta(hours=1)
    return pd.DataFrame({"local_time": _days(local), "utc_offset": offset}).join(table.drop(columns="time"))


def _days(times: "pd.Series[pd.Timestamp]") -> "pd.Series[float]":
    return (times - _DAY_ZERO) / pd.Timedelta(days=1)


def _price_heading(column: str) -> Heading:
    """Return the heading of a column of `prices.csv`, whose names hold no unit."""
    if column in ("local_time", "utc_offset"):
        return heading(column)
    return Heading(heading(column).title, "EUR/MW/h" if column.endswith("_capacity") else "EUR/MWh", 2)
