"""The start of each row of a user's table, from whichever columns give its time."""

from dataclasses import replace

import numpy as np

from rollsim.base.arrays import Flags, Floats
from rollsim.base.errors import InputError
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.local_time import change_days, midnight, passes_twice, to_utc
from rollsim.data.reading.own.clocks import choose_clock
from rollsim.data.reading.own.counted import Counts, place_counts, read_counts, seconds_into_hour
from rollsim.data.reading.own.ends import find_ends, with_closing_midnights
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.options import Options
from rollsim.data.reading.own.placed import Placed, Times, in_order
from rollsim.data.reading.own.time_columns import TimeColumns
from rollsim.data.reading.repeats import find_repeats
from rollsim.data.reading.stamps import DAY, Stamps, is_pvgis, read_stamps, with_clocks


def read_dates(layout: Layout, where: TimeColumns, options: Options) -> Stamps:
    dates = layout.columns[where.date[0]]
    if len(where.date) == 3:
        dates = [
            "-".join(map(as_text, parts)) for parts in zip(*(layout.columns[at] for at in where.date), strict=True)
        ]
    heading = ", ".join(layout.headings[at] for at in where.date)
    return read_stamps(dates, layout.body, options.settings.date_order, heading)


def read_times(layout: Layout, where: TimeColumns, values: Floats, is_blank: Flags, options: Options) -> Times:
    """`values` has a row for each of the table's. One that `is_blank` may stand in the hour that spring skips."""
    stamps = read_dates(layout, where, options)
    if (counts := read_counts(layout, where, stamps)) is not None:
        try:
            return _counted(layout, where, counts, stamps, values, is_blank, options)
        except InputError:
            if not where.has_own_clock:  # Otherwise the full times may do where the counts do not.
                raise
    stamps = with_closing_midnights(_with_time_of_day(layout, where, stamps))
    clock = choose_clock(layout, where, stamps, values, options)
    are_ends, doubts = find_ends(layout, where, stamps, clock.timezone, options.settings.stamps)
    is_local = np.isnan(stamps.offsets).any()
    reading = f"times are read as the {'ends' if are_ends else 'starts'} of periods"
    notes = [f"{reading} in {clock.timezone}"] if is_local else [reading] if are_ends else []
    stamps = _with_elapsed_days(stamps, clock.timezone, are_ends)
    with clock.offering_another():
        placed = _place(stamps, clock.timezone, layout.body, values, is_blank, are_ends)
    return in_order(placed, layout.body, [*notes, *doubts, *clock.notes, *stamps.notes], are_ends=are_ends)


def _counted(
    layout: Layout, where: TimeColumns, counts: Counts, dates: Stamps, values: Floats, is_blank: Flags, options: Options
) -> Times:
    assert where.hour is not None
    clock = choose_clock(layout, where, counts.as_stamps(), values, options)
    with clock.offering_another():
        placed = place_counts(counts, clock.timezone, layout.body, values, is_blank)
    note = f"{layout.headings[where.hour]} 1 is read as the period that starts at midnight in {clock.timezone}"
    return in_order(placed, layout.body, [*dates.notes, note, *clock.notes])


def _with_time_of_day(layout: Layout, where: TimeColumns, stamps: Stamps) -> Stamps:
    if is_pvgis(layout.columns[where.date[0]][0]) and np.ptp(minutes := stamps.clocks % 3600) == 0 and minutes[0]:
        note = f"each value is for minute {minutes[0] // 60} of its hour, and stands for that hour"
        return replace(stamps, clocks=stamps.clocks - minutes, are_starts=True, notes=(*stamps.notes, note))
    if where.hour is not None and not where.has_own_clock:
        stamps = with_clocks(stamps, layout.columns[where.hour], layout.body, layout.headings[where.hour])
    if where.part is None or where.part not in where.every:
        return stamps
    clocks = stamps.clocks + seconds_into_hour(layout, where)
    if where.part_is_minute:
        return replace(stamps, clocks=clocks)
    hours_end = stamps.clocks.min() > 0 and stamps.clocks.max() >= DAY
    return replace(stamps, clocks=clocks - 3600 * hours_end, are_starts=True)


def _with_elapsed_days(stamps: Stamps, timezone: str, are_ends: bool) -> Stamps:
    """Some tables give the time since midnight, so that a day closes at 23:00 in spring and at 25:00 in autumn."""
    offsets = stamps.offsets.copy()
    for day, length in change_days(stamps.midnights, timezone).items():
        rows = np.flatnonzero((stamps.midnights == day) & np.isnan(offsets))
        if len(clocks := np.unique(stamps.clocks[rows])) < 2:
            continue
        starts = clocks - (step := np.diff(clocks).min()) * are_ends
        if length > DAY:
            is_elapsed = DAY <= starts[-1] < length
        else:
            is_cut_short = not are_ends and day == stamps.midnights.max() and stamps.walls.min() % DAY > 0
            is_elapsed = np.array_equal(starts, np.arange(0, length, step)) and not is_cut_short
        if is_elapsed:
            offsets[rows] = day - midnight(day, timezone)
    return replace(stamps, offsets=offsets)


def _place(stamps: Stamps, timezone: str, body: Grid, values: Floats, is_blank: Flags, are_ends: bool) -> Placed:
    """A period that ends as the clock changes is stamped by some meters with the new time and by others the old."""
    readings, faults = [], []
    for shift in (0, 1) if are_ends else (0,):
        try:
            placed = _place_once(replace(stamps, clocks=stamps.clocks - shift), timezone, body, values, is_blank)
        except InputError as fault:
            faults.append(fault)
            continue
        readings.append(placed._replace(times=placed.times + shift))
        if not are_ends or len(np.unique(placed.times[placed.keep])) == placed.keep.sum():
            return readings[-1]
    if faults:
        raise faults[0]
    return readings[0]


def _place_once(stamps: Stamps, timezone: str, body: Grid, values: Floats, is_blank: Flags) -> Placed:
    is_local = np.isnan(stamps.offsets)
    instants = stamps.walls - np.nan_to_num(stamps.offsets).astype(np.intp)
    is_repeat = find_repeats(
        2 * instants + is_local, values, lambda rows: is_local[rows] & passes_twice(stamps.walls[rows], timezone)
    )
    rows = np.flatnonzero(~is_repeat)
    times, keep = instants.copy(), ~is_repeat
    fresh = body.take(rows.tolist()) if is_repeat.any() else body
    times[rows], keep[rows], notes = to_utc(stamps.take(rows), timezone, fresh, is_blank[rows])
    return Placed(times, keep, is_repeat, notes)
