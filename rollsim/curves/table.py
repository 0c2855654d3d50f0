"""Reads a yearly table of forward curves, as a person or a spreadsheet saved it."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import PurePath

import pandas as pd

from rollsim.base.errors import InputError
from rollsim.curves.curve import AFRR, FIGURES, REQUIRED, Curve
from rollsim.curves.reshaping import Figures
from rollsim.curves.units import factor_of
from rollsim.data.columns import plain, read_heading
from rollsim.data.reading.cells import Cell, Grid, as_text, split_text, stored_grids
from rollsim.data.reading.numbers import Numbers, is_number
from rollsim.data.reading.text import decode

_NAMES = {
    "curve": "(price_)?(curves?|scenario|case)(_name)?|name|curva|escenario|cenario",
    "year": "(calendar_)?year|ano",
    "source": "source|notes?",
    "baseload": "base_?load",
    "spread": "(daily_|tb4_|4h_)?spread",
    **{name: name for name in ("solar_capture", "wind_capture")},
    **{name: f"{name}(_capacity)?" for name in AFRR},
}
"""How the heading of each column may begin."""
_AFTER_NAME = r"(_(price|in|real|nominal|per|4?h|15_?min|eur(os?)?|c|cents?|cts?|[km]wh?|(eur)?(19|20)\d\d))*"
"""The words that may follow that, outside brackets. Any other word makes it another column, such as `baseload_pt`."""
_MAX_REMARKS, _REMARK_LENGTH = 3, 200


class YearlyCurve(Curve):
    """One curve of a table, whose `figures` are by calendar year."""

    def __init__(self, figures: pd.DataFrame, headings: list[str], remarks: list[str], notes: list[str]) -> None:
        self.figures, self.years = figures, figures.index.tolist()
        self.headings, self.remarks, self.notes = headings, remarks, notes

    def stated(self, year: int) -> Figures:
        return {name: float(self.figures[name][year]) for name in self.figures.columns}


def read_curve_table(content: bytes, name: str, decimal: str | None) -> dict[str, YearlyCurve]:
    """Read the curves of every sheet that has their headings. Raises `InputError` with the line of any fault."""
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
    headings = [sheet.headings[at] for sheet in sheets for column, at in sheet.places.items() if column in FIGURES]
    notes = [f"{name}: {note}." for note in notes]
    return {
        str(curve): YearlyCurve(_by_year(own), headings, remarks[:_MAX_REMARKS], notes)
        for curve, own in rows.groupby("curve", sort=False)
    }


class _Sheet:
    """One grid, split into its title, its headings with any row of units, its rows and the remarks below them."""

    def __init__(self, grid: Grid, top: int, notes: list[str]) -> None:
        has_units = bool(below := grid.texts(top + 1)) and _is_words(below)
        above = [cell if _is_unit(cell) else "" for cell in grid.texts(top - 1)] if top else []
        cells = zip_longest(grid.texts(top), below if has_units else [], above, fillvalue="")
        self.headings = [" ".join([each, *(f"({it})" for it in units if it)]) if each else "" for each, *units in cells]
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
        heading = self.headings[self.places[column]]
        return factor_of(column, re.sub(f"^({_NAMES[column]})", "", plain(heading)), heading, self._place)


def _column_of(heading: str) -> str | None:
    """Return the column that a heading names. What stands in brackets is its unit, and is not read here."""
    words = plain(re.sub(r"[(\[].*", "", heading))
    return next((column for column, start in _NAMES.items() if re.fullmatch(f"({start}){_AFTER_NAME}", words)), None)


def _is_unit(cell: str) -> bool:
    """Return whether a cell above the headings is a price's unit, and no title."""
    return len(cell.split()) <= 3 and read_heading(cell).has_unit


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
    if (is_second := rows.duplicated("year")).any():
        row = rows[is_second].iloc[0]
        raise InputError(
            f"{row['place']}: the curve {row['curve']} has {row['year']} twice. Remove a row, or if it is of another "
            "curve, name each row's curve in a column headed curve."
        )
    figures = [each for each in FIGURES if each in REQUIRED or (each in rows and rows[each].notna().any())]
    for figure in figures:
        if len(places := rows["place"][rows[figure].isna()]):
            fix = "Fill it, or remove the row to have that year interpolated."
            raise InputError(f"{places.iloc[0]}: {figure} is empty. {fix}")
        if figure in ("spread", *AFRR) and len(places := rows["place"][rows[figure] < 0]):
            raise InputError(f"{places.iloc[0]}: {figure} is below zero, which it cannot be. Correct it.")
    return rows.set_index("year")[figures].sort_index()
