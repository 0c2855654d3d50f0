"""The numbers of a user's table, with the decimal mark that its cells show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.reading.numbers import Numbers, is_number
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.time_columns import TimeColumns
from rollsim.data.settings import how_to_set


@dataclass(frozen=True)
class Values:
    """By the places of the columns. One that is `unreadable`, for the reason given, has only NaN."""

    numbers: dict[int, Floats]
    unreadable: dict[int, str]
    text_places: list[int]
    """The unreadable columns that are mostly words."""


def read_values(layout: Layout, where: TimeColumns, setting: str | None, notes: list[str]) -> Values:
    """A column's decimal mark is the one set, or the one its own cells prove, or the one the other columns prove."""
    body, places = layout.body, _value_places(layout, where, notes)
    columns = {at: Numbers(layout.columns[at], layout.headings[at], body) for at in places}
    marks = {at: {setting} if setting else column.marks() for at, column in columns.items()}
    of_file = set().union(*marks.values())
    numbers, unreadable = {}, {}
    for at, column in columns.items():
        try:
            shown = marks[at] or (of_file if len(of_file) == 1 else set())
            mark = column.commoner_mark() if len(shown) > 1 else max(shown, default="")
            numbers[at] = column.read(mark or _unproven_mark(column, layout.headings[at], layout, notes))
        except InputError as error:
            numbers[at], unreadable[at] = np.full(len(body.rows), np.nan), str(error)
    return Values(numbers, unreadable, [at for at in unreadable if columns[at].is_text()])


def is_clean(layout: Layout) -> bool:
    """The form that rollsim writes: commas, plain names, and ISO times under `time`. Its dots are decimal points."""
    return (
        layout.body.delimiter == ","
        and layout.headings[0] == "time"
        and all(re.fullmatch(r"[a-z0-9_]*", heading) for heading in layout.headings)
        and re.match(r"\d{4}-\d\d-\d\d[T ]\d", layout.body.texts(0)[0]) is not None
    )


def _value_places(layout: Layout, where: TimeColumns, notes: list[str]) -> Sequence[int]:
    body, places = layout.body, []
    for at, (heading, cells) in enumerate(zip(layout.headings, layout.columns, strict=True)):
        if at in where.every:
            continue
        if plain(heading):
            places.append(at)
        elif at > where.date[0] and (rows := [row for row, cell in enumerate(cells) if is_number(cell)]):
            raise InputError(f"{body.place(rows[0])}: column {at + 1} has a number but no heading. Give it one.")
    if not places:
        raise InputError(f"{body.name} has times but no column of values. Add one, with a heading.")
    width = max(places) + 1
    if short := [row for row, row_cells in enumerate(body.rows) if len(row_cells) < width]:
        notes.append(f"{len(short)} row(s) end early and lack their last values, first on line {body.lines[short[0]]}")
    return places


def _unproven_mark(column: Numbers, heading: str, layout: Layout, notes: list[str]) -> str:
    if (doubt := column.doubt()) is None:
        return "."
    row, cell = doubt
    if "." in cell and is_clean(layout):
        return "."
    if "," in cell and layout.body.delimiter == ";" and not column.has_hundreds():
        notes.append(f"{cell} under {heading} is read with a decimal comma")
        return ","
    raise InputError(
        f"{layout.body.place(row)}: {heading} is {cell}, and nothing shows whether that mark separates decimals or "
        f"thousands. To name the decimal mark, {how_to_set('decimal', ',', '.')}."
    )
