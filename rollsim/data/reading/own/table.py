"""A user's own table, as a person or a spreadsheet wrote it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain, quantity_of, read_heading
from rollsim.data.reading import limits
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.content import Alias, Reading, blank_rows, join_series, to_frame
from rollsim.data.reading.numbers import Numbers, is_number
from rollsim.data.reading.own.clocks import Options
from rollsim.data.reading.own.header import Layout, find_layout
from rollsim.data.reading.own.long import split_rows
from rollsim.data.reading.own.series import Converted, Written, convert
from rollsim.data.reading.own.time_columns import TimeColumns, find_time_columns
from rollsim.data.reading.own.times import read_times
from rollsim.data.reading.own.wide import DayColumns, find_day_columns, read_days
from rollsim.data.settings import how_to_set


@dataclass(frozen=True)
class _Values:
    """Holds each column's numbers, by its place. A column that is `unreadable`, for the reason given, has only NaN."""

    numbers: dict[int, Floats]
    unreadable: dict[int, str]
    text_places: list[int]
    """The unreadable columns that are mostly words."""

    def take(self, rows: Integers) -> "_Values":
        return replace(self, numbers={at: each[rows] for at, each in self.numbers.items()})


def read_own_table(grid: Grid, options: Options) -> Reading:
    layout = find_layout(grid)
    notes, days = list(layout.notes), find_day_columns(layout.headings)
    hourly = {at for day in days for at in day.places}
    where = find_time_columns(layout, hourly)
    if where.has_own_clock or where.hour is not None:
        days = []
    if _is_clean(layout) and as_text(layout.columns[0][0]).endswith("Z") and not options.is_alone:
        if options.settings.stamps in ("middle", "end"):
            notes.append("data.stamps is not applied, since this is a clean table in UTC; to apply it, import it alone")
        options = options.with_settings(stamps=None, decimal=None)
    values = _read_values(layout, where, options.settings.decimal, notes)
    unnamed = [at for at, heading in enumerate(layout.headings) if not plain(heading)]
    parts: dict[str, Integers | None] = {"": None}
    if split := split_rows(layout, where, [*values.text_places, *unnamed], options.settings.zone):
        parts, notes = dict(split.series), [*notes, *split.notes]
        values = replace(values, numbers={at: each for at, each in values.numbers.items() if at not in split.labels})
        if not values.numbers:
            raise InputError(f"{grid.name} has times but no column of numbers. Add one, with a heading.")
    if days and (others := [layout.headings[at] for at in values.numbers if at not in hourly]):
        notes.append(f"left out, as holding no hours: {', '.join(others)}")
    read: dict[str, list[Written]] = {}
    for label, rows in sorted(parts.items(), key=lambda part: 0 if part[1] is None else -len(part[1])):
        own_layout, own_values = (layout, values) if rows is None else (layout.take(rows.tolist()), values.take(rows))
        read[label] = list(_read_series(own_layout, where, days, own_values, label, options))
        # The longest series settles this for all, since another may begin one period late for lack of a row.
        options = options.with_settings(stamps=read[label][0].times.marks)
    found = [each for label in parts for each in read[label]]
    return _to_reading(found, values, options, [*(note for each in found for note in each.times.notes), *notes])


def _read_series(
    layout: Layout, where: TimeColumns, days: Sequence[DayColumns], values: _Values, label: str, options: Options
) -> Iterator[Written]:
    numbers = values.numbers
    for day in days:
        if faults := [values.unreadable[at] for at in day.places if at in values.unreadable]:
            raise InputError(faults[0])
        cells = np.column_stack([numbers[at] for at in day.places])
        times = read_days(layout, where, day, cells, options)
        yield Written(day.heading, day.heading, label, len(days) == 1, layout, times, cells.ravel()[times.rows], None)
    if days:
        return
    cells = np.column_stack(list(numbers.values()))
    is_blank = blank_rows(cells) & (not numbers.keys() <= values.unreadable.keys())
    times = read_times(layout, where, cells, is_blank, options)
    measured = [at for at in numbers if at not in values.text_places and quantity_of(layout.headings[at]) != "label"]
    for at, column in numbers.items():
        headings = layout.headings[at], layout.bare_headings[at]
        yield Written(*headings, label, measured == [at], layout, times, column[times.rows], at)


def _to_reading(found: Sequence[Written], values: _Values, options: Options, notes: list[str]) -> Reading:
    name = found[0].layout.body.name
    columns: dict[str, Converted] = {}
    aliases: dict[str, Alias] = {}
    unreadable, headings, text_columns, registers = {}, {}, [], []
    for written in found:
        column = convert(written, options.settings, notes)
        aliases |= column.aliases
        if (at := written.place) is not None:
            headings[column.name] = " ".join([written.bare_heading, *written.layout.units[at : at + 1]]).strip()
        if (twin := columns.setdefault(column.name, column)) is not column and not _is_same_speed(twin, column):
            raise InputError(f"{name} has two columns called {column.name}. Rename one.")
        if written.place in values.unreadable:
            unreadable[column.name] = values.unreadable[written.place]
            text_columns += [column.name] if written.place in values.text_places else []
        elif column.fault:
            unreadable[column.name] = column.fault
            registers.append(column.name)
    if all(each.times is found[0].times for each in found):
        frame = to_frame(found[0].times.starts, {key: each.values for key, each in columns.items()}, name)
    else:
        times = np.unique(np.concatenate([each.starts for each in columns.values()]))
        limits.check_cells(len(times) * len(columns), name)
        frame = join_series(((key, each.starts, each.values) for key, each in columns.items()), name)
    return Reading(
        frame,
        notes=tuple(dict.fromkeys(notes)),
        unreadable=unreadable,
        text_columns=tuple(text_columns),
        registers=tuple(registers),
        cumulative=tuple(entry for each in columns.values() for entry in each.cumulative),
        headings={name: heading for name, heading in headings.items() if heading != name},
        aliases=aliases,
    )


def _is_same_speed(one: Converted, other: Converted) -> bool:
    """A table may give a speed in two units, which then differ by their rounding alone."""
    is_comparable = one.name.endswith("_m_s") and len(one.values) == len(other.values)
    return is_comparable and np.allclose(one.values, other.values, atol=0.5, equal_nan=True)


def _read_values(layout: Layout, where: TimeColumns, setting: str | None, notes: list[str]) -> _Values:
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
    return _Values(numbers, unreadable, [at for at in unreadable if columns[at].is_text()])


def _is_clean(layout: Layout) -> bool:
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
    if "." in cell and _is_clean(layout):
        return "."
    if "." in cell and layout.body.delimiter == "," and column.is_all_in_doubt() and _has_ungrouped_number(layout):
        notes.append(
            f"{cell} under {heading} is read with a decimal point, as other numbers have no mark for thousands"
        )
        return "."
    if "," in cell and layout.body.delimiter == ";" and not column.has_hundreds():
        notes.append(f"{cell} under {heading} is read with a decimal comma")
        return ","
    raise InputError(
        f"{layout.body.place(row)}: {heading} is {cell}, and nothing shows whether that mark separates decimals or "
        f"thousands. To name the decimal mark, {how_to_set('decimal', ',', '.')}."
    )


def _has_ungrouped_number(layout: Layout) -> bool:
    """Return whether a column with a unit has a number such as 72000."""
    measured = (
        cells for each, cells in zip(layout.headings, layout.columns, strict=True) if read_heading(each).has_unit
    )
    return any(re.fullmatch(r"[1-9]\d{4,}", as_text(cell)) for cells in measured for cell in cells)
