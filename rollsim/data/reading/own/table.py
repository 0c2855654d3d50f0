"""A user's own table, as a person or a spreadsheet wrote it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rollsim.base.arrays import Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain, quantity_of
from rollsim.data.reading import limits
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.content import Alias, Reading, blank_rows, join_series, to_frame
from rollsim.data.reading.own.header import Layout, find_layout
from rollsim.data.reading.own.long import split_rows
from rollsim.data.reading.own.options import Options
from rollsim.data.reading.own.series import Converted, Written, convert
from rollsim.data.reading.own.time_columns import TimeColumns, find_time_columns
from rollsim.data.reading.own.times import read_times
from rollsim.data.reading.own.values import Values, is_clean, read_values
from rollsim.data.reading.own.wide import DayColumns, find_day_columns, read_days


def read_own_table(grid: Grid, options: Options) -> Reading:
    layout = find_layout(grid)
    notes, days = list(layout.notes), find_day_columns(layout.headings)
    hourly = {at for day in days for at in day.places}
    where = find_time_columns(layout, hourly)
    if where.has_own_clock or where.hour is not None:
        days = []
    if is_clean(layout) and as_text(layout.columns[0][0]).endswith("Z") and not options.is_alone:
        if options.settings.stamps == "end":
            notes.append("data.stamps is not applied, since this is a clean table in UTC; to apply it, import it alone")
        options = options.with_settings(stamps=None, decimal=None)
    values = read_values(layout, where, options.settings.decimal, notes)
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
        read[label] = list(_read_rows(layout, where, days, values, label, rows, options))
        # The longest series settles this for all, since another may begin one period late for lack of a row.
        options = options.with_settings(stamps="end" if read[label][0].times.were_ends else "start")
    found = [each for label in parts for each in read[label]]
    return _to_reading(found, values, options, [*(note for each in found for note in each.times.notes), *notes])


def _read_rows(
    layout: Layout,
    where: TimeColumns,
    days: Sequence[DayColumns],
    values: Values,
    label: str,
    rows: Integers | None,
    options: Options,
) -> Iterator[Written]:
    """The series in those rows, or in all of them."""
    numbers = values.numbers
    if rows is not None:
        layout, numbers = layout.take(rows.tolist()), {at: each[rows] for at, each in numbers.items()}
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


def _to_reading(found: Sequence[Written], values: Values, options: Options, notes: list[str]) -> Reading:
    name = found[0].layout.body.name
    columns: dict[str, Converted] = {}
    aliases: dict[str, Alias] = {}
    unreadable, text_columns = {}, []
    for written in found:
        column = convert(written, options.settings, notes)
        aliases |= column.aliases
        if (twin := columns.setdefault(column.name, column)) is not column and not _is_same_speed(twin, column):
            raise InputError(f"{name} has two columns called {column.name}. Rename one.")
        if written.place in values.unreadable:
            unreadable[column.name] = values.unreadable[written.place]
            text_columns += [column.name] if written.place in values.text_places else []
    if all(each.times is found[0].times for each in found):
        frame = to_frame(found[0].times.starts, {key: each.values for key, each in columns.items()}, name)
    else:
        limits.check_cells(
            len(np.unique(np.concatenate([each.starts for each in columns.values()]))) * len(columns), name
        )
        frame = join_series(((key, each.starts, each.values) for key, each in columns.items()), name)
    return Reading(
        frame,
        notes=tuple(dict.fromkeys(notes)),
        unreadable=unreadable,
        text_columns=tuple(text_columns),
        aliases=aliases,
    )


def _is_same_speed(one: Converted, other: Converted) -> bool:
    """A table may give a speed in two units, which then differ by their rounding alone."""
    is_comparable = one.name.endswith("_m_s") and len(one.values) == len(other.values)
    return is_comparable and np.allclose(one.values, other.values, atol=0.5, equal_nan=True)
