"""Reads a yearly table of forward curves, as a person or a spreadsheet saved it."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.columns import CAPACITY_PRICE_FACTORS, PER_QUARTER, plain, read_heading
from rollsim.data.reading.cells import Cell, Grid, as_text, split_text, stored_grids
from rollsim.data.reading.numbers import Numbers, is_number
from rollsim.data.reading.text import decode

REQUIRED = "baseload", "spread", "solar_capture"
AFRR = {"afrr_up": "afrr_up_capacity_price", "afrr_down": "afrr_down_capacity_price"}
"""Each yearly mean of an aFRR capacity price, and the column of the data that it scales."""
FIGURES = *REQUIRED, "wind_capture", *AFRR

_WORDS = {
    "curve": "curves?|scenario|case|curva|escenario|cenario",
    "year": "(calendar_)?year|ano",
    "source": "source|notes?",
    "baseload": "base_?load",
    "spread": "(daily_)?spread",
    **{name: name for name in ("solar_capture", "wind_capture")},
    **{name: f"{name}(_capacity)?" for name in AFRR},
}
"""How the heading of each column may begin."""
_AFTER_NAME = r"(_(price|in|real|nominal|per|h|15_?min|eur(os?)?|c|cents?|cts?|[km]wh?|(eur)?(19|20)\d\d))*"
"""The words that may follow that. Any other word makes it another column, such as `baseload_pt`."""
_MAX_REMARKS, _REMARK_LENGTH = 3, 200


class CurveTable(NamedTuple):
    """What a file of yearly curves holds."""

    curves: dict[str, pd.DataFrame]
    """Each curve's figures by calendar year, in the file's money."""
    remarks: list[str]
    """What the file says of itself, in its title and under `source`."""
    headings: list[str]
    """The headings of the figures, with their units."""
    notes: list[str]


def read_curve_table(content: bytes, name: str, decimal: str | None) -> CurveTable:
    """Read every sheet that has a row of such headings. Raises `InputError` with the line of any fault."""
    notes: list[str] = []
    grids = stored_grids(content, name) or [split_text(decode(content, name, notes), name)]
    headed = [(grid, top) for grid in grids if (top := _find_header(grid)) is not None]
    if not headed:
        raise InputError(
            f"{name} has no row of headings with a year. Give a row to each curve and year, under the headings curve, "
            f"year, {', '.join(REQUIRED)}. Hourly prices go in curves.hourly.NAME."
        )
    if skipped := [grid.name for grid in grids if _find_header(grid) is None]:
        notes.append(f"left out, as holding no such headings: {', '.join(skipped)}")
    sheets = [_Sheet(grid, top, notes) for grid, top in headed]
    rows = pd.concat([sheet.rows(decimal) for sheet in sheets], ignore_index=True)
    _refuse_respelt_names(rows)
    remarks = list(dict.fromkeys(remark[:_REMARK_LENGTH] for sheet in sheets for remark in sheet.remarks()))
    return CurveTable(
        {str(curve): _by_year(own) for curve, own in rows.groupby("curve", sort=False)},
        remarks[:_MAX_REMARKS],
        [sheet.headings[at] for sheet in sheets for column, at in sheet.places.items() if column in FIGURES],
        [f"{name}: {note}." for note in dict.fromkeys(notes)],
    )


class _Sheet:
    """One grid, split into its title, its headings with any row of units, its rows and the remarks below them."""

    def __init__(self, grid: Grid, top: int, notes: list[str]) -> None:
        self.headings, below = grid.texts(top), grid.texts(top + 1)
        if has_units := bool(below) and _is_words(below):
            pairs = zip(self.headings, below + [""] * len(self.headings), strict=False)
            self.headings = [f"{each} ({unit})" if unit else each for each, unit in pairs]
        body = grid.below(top + has_units)
        body = body.take(row for row in range(len(body.rows)) if body.texts(row) != grid.texts(top))
        end = len(body.rows)
        while end and _is_words(body.texts(end - 1)):
            end -= 1
        self._around = [*map(grid.texts, range(top)), *map(body.texts, range(end, len(body.rows)))]
        self._body, self._place = body.take(range(end)), grid.place(top)
        if not end:
            raise InputError(f"{grid.name} has headings but no rows. Give a row to each curve and year.")
        self._cells = self._body.columns(len(self.headings))
        self.places = self._find_columns(grid.texts(top), notes)

    def remarks(self) -> list[str]:
        sources = map(as_text, self._cells[self.places["source"]]) if "source" in self.places else ()
        return [*(" ".join(filter(None, cells)) for cells in self._around), *filter(None, sources)]

    def rows(self, decimal: str | None) -> pd.DataFrame:
        """Return its curve, year and figures, and each row's place. An empty name is that of the row above."""
        body, figures = self._body, [column for column in FIGURES if column in self.places]
        numbers = {each: Numbers(self._cells[self.places[each]], each, body) for each in figures}
        mark = decimal or self._decimal_mark(list(numbers.values()))
        values = {each: numbers[each].read(mark) * self._factor(each) for each in figures}
        places = [body.place(row) for row in range(len(body.rows))]
        return pd.DataFrame({"curve": self._names(), "year": self._years(), **values, "place": places})

    def _find_columns(self, headings: Sequence[str], notes: list[str]) -> dict[str, int]:
        places: dict[str, int] = {}
        for at, heading in enumerate(headings):
            if (column := _column_of(heading)) and places.setdefault(column, at) != at:
                raise InputError(f"{self._place}: two columns hold {column}. Rename or remove one.")
        others = [heading for at, heading in enumerate(headings) if heading and at not in places.values()]
        if missing := [column for column in REQUIRED if column not in places]:
            raise InputError(
                f"{self._place}: there is no column {' or '.join(missing)}. Add it in EUR/MWh"
                f"{', or rename one of: ' + ', '.join(others) if others else ''}."
            )
        if others:
            notes.append(f"left out, as no figure of a curve: {', '.join(others)}")
        return places

    def _names(self) -> list[str]:
        if "curve" not in self.places:
            sheet = re.search(r"\[(.*)]$", self._body.name)
            return [sheet[1] if sheet else PurePath(self._body.name).stem] * len(self._body.rows)
        names = [" ".join(as_text(cell).split()) or None for cell in self._cells[self.places["curve"]]]
        if not names[0]:
            raise InputError(f"{self._body.place(0)}: the curve has no name. Give it one, such as central.")
        return list(pd.Series(names).ffill())

    def _years(self) -> list[int]:
        years = []
        for row, cell in enumerate(self._cells[self.places["year"]]):
            if not (year := _year_in(cell)):
                raise InputError(f"{self._body.place(row)}: year is {as_text(cell)!r}. Give a year, such as 2030.")
            years.append(year)
        return years

    def _decimal_mark(self, columns: Sequence[Numbers]) -> str:
        """Return the mark that the cells prove. No yearly price runs to thousands, so any mark in them is that."""
        marks = [mark for column in columns for mark in column.marks()]
        marks = marks or [doubt[1][-4] for column in columns if (doubt := column.doubt())]
        return max(".,", key=marks.count)

    def _factor(self, column: str) -> float:
        """Return the factor from the unit in that column's heading to EUR/MWh, or to EUR/MW/h for aFRR."""
        heading = self.headings[self.places[column]]
        if re.search(r"[%$£]|\b(percent|usd|gbp)\b", heading, re.IGNORECASE):
            unit = "EUR/MW/h" if column in AFRR else "EUR/MWh"
            raise InputError(f"{self._place}: {heading} is not a price in euros. Give {column} in {unit}.")
        if column in AFRR:
            return CAPACITY_PRICE_FACTORS[PER_QUARTER] if re.search("15_?min", plain(heading)) else 1.0
        return read_heading(re.sub(r"(19|20)\d\d", "", heading)).factor


def _column_of(heading: str) -> str | None:
    """Return the column that a heading names. What stands in brackets is its unit, and is not read here."""
    words = plain(re.sub(r"[(\[].*", "", heading))
    return next((column for column, start in _WORDS.items() if re.fullmatch(f"({start}){_AFTER_NAME}", words)), None)


def _find_header(grid: Grid) -> int | None:
    """Return the first row that names the year and a figure."""
    rows = (set(map(_column_of, grid.texts(row))) for row in range(len(grid.rows)))
    return next((row for row, columns in enumerate(rows) if "year" in columns and columns & {*FIGURES}), None)


def _is_words(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells))


def _year_in(cell: Cell) -> int | None:
    """Return the year that a cell names, which a spreadsheet may have saved as 2,030 or 2030.00."""
    found = re.fullmatch(r"([12])[.,\s]?(\d{3})([.,]0+)?", as_text(cell))
    return int(found[1] + found[2]) if found else None


def _refuse_respelt_names(rows: pd.DataFrame) -> None:
    """Raise `InputError` for names such as `low` and `Low.` that share no year, and so seem to be one curve."""
    for _, alike in rows.groupby(rows["curve"].map(plain)):
        if len(first := alike.drop_duplicates("curve")) > 1 and alike["year"].is_unique:
            (one, other), place = first["curve"].iloc[:2], first["place"].iloc[1]
            raise InputError(f"{place}: the curve {other!r} seems to be {one!r}. Spell it alike, or rename one.")


def _by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one curve's figures by year, without the optional columns that it leaves empty."""
    for row in rows[rows.duplicated("year")].itertuples():
        raise InputError(f"{row.place}: the curve {row.curve} has {row.year} twice. Remove one of the rows.")
    figures = [each for each in FIGURES if each in REQUIRED or (each in rows and rows[each].notna().any())]
    for figure in figures:
        values: Floats = rows[figure].to_numpy()
        for place in rows["place"][np.isnan(values)]:
            raise InputError(f"{place}: {figure} is empty. Fill it, or remove the row to have that year interpolated.")
        for place in rows["place"][(values < 0) & (figure in ("spread", *AFRR))]:
            raise InputError(f"{place}: {figure} is below zero, which it cannot be. Correct it.")
    return rows.set_index("year")[figures].sort_index()
