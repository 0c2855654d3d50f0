"""Small tables, and what they should become."""

import io

import openpyxl
import pandas as pd

SPRING, AUTUMN = "2024-03-30", "2024-10-26"
"""The days before the clock changes."""


def periods(first, days=3, minutes=60, timezone="Europe/Madrid"):
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    return pd.date_range(first, end, freq=f"{minutes}min", tz=timezone, inclusive="left")


def numbers_in_day(times):
    return pd.Series(1, times.date).groupby(level=0).cumsum().to_list()


def text(*rows, delimiter=";"):
    return "\n".join(row if isinstance(row, str) else delimiter.join(map(str, row)) for row in rows)


def counting(headings, *columns):
    """With a last column that counts the rows from 0."""
    return text(headings, *((*cells, row) for row, cells in enumerate(zip(*columns, strict=True))))


def in_utc(times):
    return times.tz_convert("UTC").as_unit("s")


def assert_counts(series, times):
    pd.testing.assert_series_equal(
        series.dropna(), pd.Series(range(len(times)), in_utc(times), float), check_names=False, check_freq=False
    )


def notes(table):
    return " ".join(table.attrs["notes"])


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
