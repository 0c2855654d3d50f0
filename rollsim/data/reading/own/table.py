"""A user's own table, as a person or a spreadsheet wrote it."""

import re
from collections.abc import Sequence

import numpy as np

from rollsim.arrays import Floats
from rollsim.data.columns import PER_HOUR, PER_QUARTER, Column, is_capacity_price, plain, read_heading
from rollsim.data.reading.cells import Cell, Grid, as_text
from rollsim.data.reading.content import Reading, blank_rows, to_frame
from rollsim.data.reading.numbers import Numbers, is_number
from rollsim.data.reading.own.header import Layout, find_layout
from rollsim.data.reading.own.times import TimeColumns, Times, find_time_columns, read_times
from rollsim.data.reading.periods import value_lengths
from rollsim.data.settings import MARKET_CLOCK, DataSettings, how_to_set
from rollsim.errors import InputError


def read_own_table(grid: Grid, settings: DataSettings, *, is_alone: bool = True) -> Reading:
    """`is_alone` says that no other file is read with these settings, which are therefore meant for this one."""
    layout = find_layout(grid)
    body, notes = layout.body, list(layout.notes)
    cells = body.columns(len(layout.headings))
    where = find_time_columns(layout.headings, cells, body)
    if _is_clean(layout) and as_text(cells[0][0]).endswith("Z") and not is_alone:
        if settings.stamps == "end":
            notes.append("data.stamps is not applied, since this is a clean table in UTC; to apply it, import it alone")
        settings = settings.model_copy(update={"stamps": None, "decimal": None})
    places = _value_columns(layout, cells, where, notes)
    numbers = {layout.headings[at]: Numbers(cells[at], layout.headings[at], body) for at in places}
    values, unreadable = _read_numbers(numbers, layout, settings.decimal, notes)
    is_blank = blank_rows(values) & (len(unreadable) < len(values))
    times = read_times(where, layout.headings, cells, body, is_blank, settings)
    notes += _clock_notes(layout.title, [layout.headings[at] for at in where.every], settings)
    named = {heading: _name_column(heading, layout.title, settings, notes) for heading in values}
    columns = {column.name: _convert(values[heading], column, times) for heading, column in named.items()}
    if len(columns) < len(places):
        names = [named[layout.headings[at]].name for at in places]
        raise InputError(f"{grid.name} has two columns called {max(names, key=names.count)}. Rename one.")
    return Reading(
        to_frame(times.starts, columns, grid.name),
        (*times.notes, *notes),
        {named[heading].name: why for heading, why in unreadable.items()},
        tuple(named[heading].name for heading in unreadable if numbers[heading].is_text()),
    )


def _clock_notes(title: str, headings: Sequence[str], settings: DataSettings) -> list[str]:
    """A title's UTC may be that of the export's own time stamp, so it is not taken for the table's clock."""
    clock, pattern = settings.clock(MARKET_CLOCK), re.compile(r"\b(utc|gmt)\b", re.IGNORECASE)
    if not (mention := pattern.search(title)) or clock == "UTC" or pattern.search(" ".join(headings)):
        return []
    fix = how_to_set("timezone", "UTC")
    return [
        f"the title mentions {mention[0]}, but times without an offset are read in {clock}; if that is wrong, {fix}"
    ]


def _is_clean(layout: Layout) -> bool:
    """The form that rollsim writes: commas, plain names, and ISO times under `time`. Its dots are decimal points."""
    return (
        layout.body.delimiter == ","
        and layout.headings[0] == "time"
        and all(re.fullmatch(r"[a-z0-9_]*", heading) for heading in layout.headings)
        and re.match(r"\d{4}-\d\d-\d\d[T ]\d", layout.body.texts(0)[0]) is not None
    )


def _value_columns(layout: Layout, cells: Sequence[Sequence[Cell]], where: TimeColumns, notes: list[str]) -> list[int]:
    body, places = layout.body, []
    for at, heading in enumerate(layout.headings):
        if at in where.every:
            continue
        if plain(heading):
            places.append(at)
        elif at > where.date[0] and (rows := [row for row, cell in enumerate(cells[at]) if is_number(cell)]):
            raise InputError(f"{body.place(rows[0])}: column {at + 1} has a number but no heading. Give it one.")
    if not places:
        raise InputError(f"{body.name} has times but no column of values. Add one, with a heading.")
    width = max(places) + 1
    if short := [row for row, row_cells in enumerate(body.rows) if len(row_cells) < width]:
        notes.append(f"{len(short)} row(s) end early and lack their last values, first on line {body.lines[short[0]]}")
    return places


def _read_numbers(
    numbers: dict[str, Numbers], layout: Layout, setting: str | None, notes: list[str]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """A column's decimal mark is the one set, or the one its own cells prove, or the one the other columns prove."""
    marks = {heading: {setting} if setting else column.marks() for heading, column in numbers.items()}
    of_file = set().union(*marks.values())
    values, unreadable = {}, {}
    for heading, column in numbers.items():
        try:
            shown = marks[heading] or (of_file if len(of_file) == 1 else set())
            values[heading] = column.read(max(shown) if shown else _unproven_mark(column, heading, layout, notes))
        except InputError as error:
            values[heading], unreadable[heading] = np.full(len(layout.body.rows), np.nan), str(error)
    return values, unreadable


def _unproven_mark(column: Numbers, heading: str, layout: Layout, notes: list[str]) -> str:
    if (doubt := column.doubt()) is None:
        return "."
    row, cell = doubt
    if "." in cell and _is_clean(layout):
        return "."
    if "," in cell and layout.body.delimiter == ";" and not column.has_hundreds():
        notes.append(f"{cell} under {heading} is read with a decimal comma")
        return ","
    raise InputError(
        f"{layout.body.place(row)}: {heading} is {cell}, and nothing shows whether that mark separates decimals or "
        f"thousands. To name the decimal mark, {how_to_set('decimal', ',', '.')}."
    )


def _name_column(heading: str, title: str, settings: DataSettings, notes: list[str]) -> Column:
    column = read_heading(heading)
    if unit := settings.column_units().get(column.name):
        if column.has_unit:
            raise InputError(f"data.units (--unit on import) names {heading}, whose heading has a unit. Remove one.")
        if column.is_converted:
            raise InputError(f"data.units (--unit on import) names {heading}, which is not per MW. Edit the heading.")
        column = read_heading(f"{column.name} ({unit})")
    elif is_capacity_price(column.name) and not column.has_unit and plain(heading) != column.name:
        notes.append(
            f"{heading} names no time, and is read in {PER_HOUR}; if it is for a quarter-hour, "
            f'set data.units = {{ {column.name} = "{PER_QUARTER}" }} (--unit on import)'
        )
    elif not column.has_unit and (mention := re.search(r"\b(kwh?|mwh)\b", title, re.IGNORECASE)):
        notes.append(
            f"the title mentions {mention[0]}, but {heading} has no unit and is not converted; if that is its unit, "
            f'set data.units = {{ {column.name} = "{mention[0]}" }} (--unit on import)'
        )
    if column.is_converted:
        notes.append(f"{heading} is converted, and is called {column.name}")
    return column


def _convert(values: Floats, column: Column, times: Times) -> Floats:
    ordered = values[times.rows] * column.factor
    if column.per_hour:
        filled = ~np.isnan(ordered)
        ordered[filled] *= 3600 / value_lengths(times.starts, times.lengths, filled)
    return ordered
