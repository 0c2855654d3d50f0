"""The start in UTC of each row of a user's table, from its times on the clock or its periods counted from 1."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.content import find_repeats
from rollsim.data.reading.local_time import change_days, count_from_midnight, day_label, midnight, passes_twice, to_utc
from rollsim.data.reading.own.clocks import Options, choose_clock
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.time_columns import TimeColumns, find_ends, on_the_grid, with_closing_midnights
from rollsim.data.reading.periods import label, row_lengths
from rollsim.data.reading.stamps import DAY, Stamps, is_pvgis, looks_like_date, read_stamps, with_clocks, with_year

_COUNT = re.compile(r"[hq]?0*([1-9]\d{0,2})(?:[.,]0)?(?:q([1-4]))?", re.IGNORECASE)
_TYPICAL_YEAR = 1990
"""The year of a typical year that names none. It is PVsyst's, and has no 29 February."""


class Placed(NamedTuple):
    """Each array has an entry for every row."""

    times: Integers
    keep: Flags
    is_repeat: Flags
    notes: list[str]


@dataclass(frozen=True)
class Times:
    """`starts` and `lengths` are in seconds, for the `rows` that are kept, in order of time."""

    rows: Integers
    starts: Integers
    lengths: Integers
    marks: str
    """What the file's times marked of their periods: the `start`, the `middle` or the `end`."""
    notes: list[str]


@dataclass(frozen=True)
class Counts:
    """Holds each row's day and the number of its period there. `into` are the seconds from that period's start."""

    midnights: Integers
    numbers: Integers
    into: Integers

    @property
    def step(self) -> int:
        """The length of a period, as far as the highest number tells it."""
        return next((step for step in (3600, 1800, 900, 600) if self.numbers.max() * step <= DAY + 3600), 300)

    def as_stamps(self) -> Stamps:
        """Return the times on the clock at which those periods would start, if the clock never changed."""
        clocks = (self.numbers - 1) * self.step + self.into
        return Stamps(self.midnights, clocks, np.full(len(clocks), np.nan))


def in_order(placed: Placed, body: Grid, notes: list[str], marks: str = "start") -> Times:
    times, notes, are_ends = placed.times, [*notes, *placed.notes], marks == "end"
    rows = np.flatnonzero(placed.keep)[np.argsort(times[placed.keep], kind="stable")]
    if len(clashes := np.flatnonzero(np.diff(times[rows]) == 0)):
        first, second = int(rows[clashes[0]]), int(rows[clashes[0] + 1])
        raise InputError(
            f"{body.place(second)}: the time {label(int(times[second]))} comes twice, here and on line "
            f"{body.lines[first]}, with different values. Give each period one row, with its date and its time of day, "
            "or name each row's series in a column headed id. If a column counts the day's periods, head it Period."
        )
    if lines := sorted({body.lines[row] for row in np.flatnonzero(placed.is_repeat).tolist()}):
        notes.append(f"{len(lines)} row(s) repeat an earlier one and are left out, the first on line {lines[0]}")
    lengths = row_lengths(times[rows], body.name, are_ends=are_ends)
    return Times(rows, times[rows] - lengths * are_ends, lengths, marks, notes)


def read_dates(layout: Layout, where: TimeColumns, options: Options) -> Stamps:
    """Read the table's dates. Those that have no year get that of the settings."""
    dates, order = layout.columns[where.date[0]], options.settings.date_order
    if len(where.date) > 1:
        parts = zip(*(layout.columns[at] for at in where.date), strict=True)
        dates = ["-".join(map(as_text, each)) for each in parts]
        order = "month-first" if len(where.date) == 2 else order
    heading, notes = ", ".join(layout.headings[at] for at in where.date), []
    if looks_like_date(with_year(dates[0], _TYPICAL_YEAR) or ""):
        if not (year := options.settings.year or (_TYPICAL_YEAR if options.is_typical else None)):
            raise InputError(
                f"{layout.body.place(0)}: the date {as_text(dates[0])[:40]!r} under {heading} has no year. Set "
                "data.year (--year on import) to the year that it is, or list a typical year in data.typical_years."
            )
        dates = [with_year(cell, year) or cell for cell in dates]
        notes += [] if options.is_typical else [f"its dates have no year, and are all read as {year}"]
    elif options.settings.year and options.is_alone:
        notes.append("its dates have their year, so data.year is not applied; data.typical_years lays a year on others")
    stamps = read_stamps(dates, layout.body, order, heading)
    return replace(stamps, notes=(*stamps.notes, *notes))


def read_times(layout: Layout, where: TimeColumns, values: Floats, is_blank: Flags, options: Options) -> Times:
    """`values` has a row for each of the table's. One that `is_blank` may stand in the hour that spring skips."""
    stamps = read_dates(layout, where, options)
    if (counts := _read_counts(layout, where, stamps)) is not None:
        try:
            return _counted(layout, where, counts, stamps, values, is_blank, options)
        except InputError:
            if not where.has_own_clock:  # Otherwise the full times may do where the counts do not.
                raise
    stamps = with_closing_midnights(_with_time_of_day(layout, where, stamps))
    stamps, known = on_the_grid(stamps, options.settings.stamps, layout.body.name)
    clock = choose_clock(layout, where, stamps, values, options)
    are_ends, doubts = find_ends(layout, where, stamps, clock.timezone, known)
    marks = "end" if are_ends else "middle" if known == "middle" else "start"
    is_local = np.isnan(stamps.offsets).any()
    reading = f"times are read as the {marks}s of periods"
    notes = [f"{reading} in {clock.timezone}"] if is_local else [] if marks == "start" else [reading]
    stamps = _with_summer_marks(layout, where, _with_elapsed_days(stamps, clock.timezone, are_ends), clock.timezone)
    with clock.offering_another():
        placed = _place(stamps, clock.timezone, layout.body, values, is_blank, are_ends)
    return in_order(placed, layout.body, [*notes, *doubts, *clock.notes, *stamps.notes], marks)


def _counted(
    layout: Layout, where: TimeColumns, counts: Counts, dates: Stamps, values: Floats, is_blank: Flags, options: Options
) -> Times:
    assert where.hour is not None
    clock = choose_clock(layout, where, counts.as_stamps(), values, options)
    with clock.offering_another():
        placed = _place_counts(counts, clock.timezone, layout.body, values, is_blank)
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
    clocks = stamps.clocks + _seconds_into_hour(layout, where)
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


def _with_summer_marks(layout: Layout, where: TimeColumns, stamps: Stamps, timezone: str) -> Stamps:
    """Tell the two passings of autumn's hour apart, in a table that writes DST after each time in summer time."""
    cells = layout.columns[where.date[0] if where.has_own_clock or where.hour is None else where.hour]
    if not (is_marked := np.array(["DST" in as_text(cell).upper() for cell in cells])).any():
        return stamps
    new_year = int(np.datetime64(day_label(int(stamps.walls[0]))[:4], "s").astype(int))
    winter, summer = (day - midnight(day, timezone) for day in (new_year, new_year + 180 * DAY))
    if winter == summer:
        raise InputError(
            f"{layout.body.place(int(is_marked.argmax()))}: the time is marked DST, but {timezone} has no summer time. "
            "Remove data.timezone (--timezone on import), or if another file needs it, import this one apart."
        )
    offsets = np.where(passes_twice(stamps.walls, timezone), np.where(is_marked, summer, winter), stamps.offsets)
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


def _seconds_into_hour(layout: Layout, where: TimeColumns) -> Integers:
    """Return each row's seconds past the hour, from a column of minutes or of quarters that count from 1 or 0."""
    if where.part is None:
        return np.zeros(len(layout.body.rows), dtype=np.intp)
    heading, texts = layout.headings[where.part], [as_text(cell) for cell in layout.columns[where.part]]
    pattern, fix = (r"([0-5]?\d|60)", "0 to 59") if where.part_is_minute else (r"[qQ]?0?([0-4])", "1 to 4")
    found = {text: re.fullmatch(rf"{pattern}(?:[.,]0)?", text) for text in set(texts)}
    known = {text: int(match[1]) for text, match in found.items() if match}
    if not where.part_is_minute and 4 in known.values():
        known = {text: number for text, number in known.items() if number}
    if len(known) < len(found):
        row = next(row for row, text in enumerate(texts) if text not in known)
        raise InputError(f"{layout.body.place(row)}: {heading} is {texts[row][:40]!r}. Write a number from {fix}.")
    parts = np.array([known[text] for text in texts])
    if where.part_is_minute:
        return np.asarray(60 * (parts - parts.min() * (parts.max() == 60)))
    return np.asarray(900 * (parts - min(1, parts.min())))


def _read_counts(layout: Layout, where: TimeColumns, stamps: Stamps) -> Counts | None:
    """None if the table tells the time of day by the clock."""
    if where.hour is None:
        return None
    texts = [as_text(cell) for cell in layout.columns[where.hour]]
    found = {text: match for text in set(texts) if (match := _COUNT.fullmatch(text))}
    if wrong := [row for row, text in enumerate(texts) if text not in found]:
        if (
            where.has_own_clock
            or 2 * len(wrong) > len(texts)
            or any(re.match(r"(?i)h?0+\b", texts[row]) for row in wrong)
        ):
            return None
        raise InputError(
            f"{layout.body.place(wrong[0])}: the time is {texts[wrong[0]][:40]!r} under {layout.headings[where.hour]}. "
            "Write the period's number, from 1 in each day, or remove the row."
        )
    known = {text: (int(match[1]), 900 * (int(match[2] or 1) - 1)) for text, match in found.items()}
    numbers, into = np.array([known[text] for text in texts]).T
    counts = Counts(stamps.midnights, numbers, into + _seconds_into_hour(layout, where))
    if where.part_is_minute and numbers.max() < 24:
        return None
    return _behind_helper(counts, stamps) if where.has_own_clock else counts


def _behind_helper(counts: Counts, helper: Stamps) -> Counts | None:
    """The counts, if the full times beside them were worked out from them, and so go wrong when the clock changes."""
    if not np.isnan(helper.offsets).all():
        return None
    origins = helper.walls - counts.as_stamps().clocks
    midnights = (origins + DAY // 2) // DAY * DAY
    finest = int(np.gcd.reduce(counts.into, initial=counts.step))
    may_end = counts.numbers.max() * counts.step >= DAY and counts.numbers[helper.walls.argmin()] == 1
    is_helper = np.median(origins - midnights) in (0, finest * may_end) and not (origins % finest).any()
    return replace(counts, midnights=midnights) if is_helper else None


def _place_counts(counts: Counts, timezone: str, body: Grid, values: Floats, is_blank: Flags) -> Placed:
    """Most tables count through the day. Some follow the clock, and skip or repeat a number when it changes."""
    numbers, days = counts.numbers.copy(), change_days(counts.midnights, timezone)
    by_clock = [day for day in days if numbers[counts.midnights == day].max() == 24]
    may_repeat = np.isin(counts.midnights, [day for day in by_clock if days[day] > DAY]) & (numbers <= 3)
    is_repeat = find_repeats((counts.midnights + numbers) * 3600 + counts.into, values, may_repeat.__getitem__)
    keep = ~is_repeat
    for day in by_clock:
        for into in np.unique(counts.into):
            rows = np.flatnonzero(keep & (counts.midnights == day) & (counts.into == into))
            hours = days[day] // 3600
            if hours == 23 and len(rows) == 24 and len(spare := rows[is_blank[rows]]) == 1:
                keep[spare], numbers[spare] = False, 1
                rows = rows[keep[rows]]
            tally = np.bincount(numbers[rows], minlength=25)
            is_in_order = hours == 23 or (np.diff(numbers[rows]) >= 0).all()
            if len(rows) == hours and (tally[4:24] == 1).all() and np.abs(tally[1:] - 1).sum() == 1 and is_in_order:
                numbers[rows[np.argsort(numbers[rows], kind="stable")]] = np.arange(1, hours + 1)
    numbers[is_repeat] = 1
    return Placed(count_from_midnight(counts.midnights, numbers, timezone, body) + counts.into, keep, is_repeat, [])
