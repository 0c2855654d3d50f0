"""The start of each row of a user's table, from whichever columns give its time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollsim.arrays import Flags, Integers
from rollsim.data.columns import plain
from rollsim.data.reading.cells import Cell, Grid, as_text
from rollsim.data.reading.local_time import count_from_midnight, midnight, to_utc
from rollsim.data.reading.own.header import TIME_HEADING
from rollsim.data.reading.periods import label, row_lengths, to_seconds, to_times
from rollsim.data.reading.stamps import DAY, Stamps, looks_like_date, read_stamps, with_clocks
from rollsim.data.settings import MARKET_CLOCK, DataSettings, how_to_set
from rollsim.errors import InputError

_HOUR_HEADINGS = (re.compile(r"(horas?|hour|time|h|hr)(_.*)?"), re.compile(r"period|periodo|intervalo?"))
_PAST_MIDNIGHT = re.compile(r"[Tt ](?!0?0:00)\d?\d:\d\d")
_DATE_PARTS = ({"ano", "year"}, {"mes", "month"}, {"dia", "day"})
_END_WORDS = {"end", "ending", "fin", "final", "fim", "hasta", "ate"}
_START_WORDS = {"start", "inicio", "inicial", "desde"}
_NAMED_CLOCKS = {"utc": "UTC", "gmt": "UTC", "cet": MARKET_CLOCK, "wet": "Europe/Lisbon"}


@dataclass(frozen=True)
class TimeColumns:
    """Places among the columns. `date` has one, or three for the year, month and day."""

    date: tuple[int, ...]
    hour: int | None
    every: frozenset[int]
    """These and the other columns that say the same, such as the period's other end."""


@dataclass(frozen=True)
class Times:
    """`starts` and `lengths` are in seconds, for the `rows` that are kept, in order of time."""

    rows: Integers
    starts: Integers
    lengths: Integers
    notes: list[str]


def find_time_columns(headings: Sequence[str], columns: Sequence[Sequence[Cell]], body: Grid) -> TimeColumns:
    words, first = [plain(heading) for heading in headings], body.texts(0) + [""] * len(headings)
    places = sorted(range(len(words)), key=lambda at: (_has(words[at], _END_WORDS), not _has(words[at], {"utc"})))
    named = [at for at in places if TIME_HEADING.fullmatch(words[at])]
    dated = [at for at in places if looks_like_date(first[at]) and (at in named or not first[at].isdigit())]
    parts = [at for names in _DATE_PARTS for at in places if words[at] in names]
    date = dated[:1] or (parts if len(parts) == 3 else named[:1])
    if not date:
        raise InputError(f"{body.name} has no time column. Head it time, or Fecha and Hora, or Data and Hora.")
    if timed := [at for at in dated if ":" in first[at]]:
        date = timed[:1]
    hours = [
        at
        for pattern in _HOUR_HEADINGS
        for at in places
        if pattern.fullmatch(words[at]) and at not in (*date, *dated) and first[at][:1].isdigit()
    ]
    twins = [at for at in hours if ":" in first[at]]
    has_own_clock = bool(timed) and any(_PAST_MIDNIGHT.search(as_text(cell)) for cell in columns[timed[0]])
    hours = [] if has_own_clock else (twins + hours)[:1]
    return TimeColumns(tuple(date), hours[0] if hours else None, frozenset(date + dated + twins + hours))


def read_times(
    where: TimeColumns,
    headings: Sequence[str],
    columns: Sequence[Sequence[Cell]],
    body: Grid,
    is_blank: Flags,
    settings: DataSettings,
) -> Times:
    used = [*where.date, *([] if where.hour is None else [where.hour])]
    heading = " ".join(headings[at] for at in used)
    timezone = _clock_of(heading) or settings.clock(MARKET_CLOCK)
    dates = columns[where.date[0]]
    if len(where.date) == 3:
        dates = ["-".join(map(as_text, parts)) for parts in zip(*(columns[at] for at in where.date), strict=True)]
    stamps = read_stamps(dates, body, settings.date_order)
    if where.hour is not None:
        hours = [as_text(cell) for cell in columns[where.hour]]
        if all(re.fullmatch(r"0*[1-9]\d{0,2}([.,]0)?", hour) for hour in set(hours)):
            numbers = np.array([hour.replace(",", ".") for hour in hours], dtype=float).astype(np.intp)
            return _numbered(stamps, numbers, timezone, body, is_blank, headings[where.hour])
        stamps = with_clocks(stamps, hours, body)
    stamps = _with_closing_midnights(stamps)
    is_utc = as_text(dates[0]).endswith("Z")
    are_ends = _are_ends(stamps, heading, settings.stamps, body, is_utc)
    times, keep, notes = _locate(stamps, timezone, body, is_blank, are_ends)
    if np.isnan(stamps.offsets).any() or are_ends:
        clock = f" in {timezone}" if np.isnan(stamps.offsets).any() else ""
        notes.insert(0, f"times are read as the {'ends' if are_ends else 'starts'} of periods{clock}")
    elif is_utc and settings.stamps is None and times.min() % DAY and _step_past_midnight(_walls(times, timezone)):
        notes.append(
            f"times are read as starts, but run from one period past midnight to midnight in {timezone}; if they are "
            f"ends, {how_to_set('stamps', 'end')}"
        )
    return _in_order(times, keep, body, are_ends, [*stamps.notes, *notes])


def _walls(times: Integers, timezone: str) -> Integers:
    return to_seconds(to_times(times).tz_convert(timezone).tz_localize(None))


def _step_past_midnight(walls: Integers) -> int:
    """The period, if the times fill whole days when taken as ends, and otherwise 0."""
    walls = np.unique(walls)
    step = int(walls[1] - walls[0]) if len(walls) > 1 else 0
    return step if step <= 3600 and walls[0] % DAY == step and walls[-1] % DAY == 0 else 0


def _clock_of(heading: str) -> str | None:
    if shifted := re.search(r"(?:utc|gmt) ?([+-]) ?0?(1[0-2]|\d)", heading.lower()):
        return f"Etc/GMT{'-' if shifted[1] == '+' else '+'}{shifted[2]}"  # These names have the opposite sign.
    return next((_NAMED_CLOCKS[word] for word in plain(heading).split("_") if word in _NAMED_CLOCKS), None)


def _numbered(dates: Stamps, numbers: Integers, timezone: str, body: Grid, is_blank: Flags, heading: str) -> Times:
    """Most tables count through the day. Some follow the clock, and skip or repeat a number when it changes."""
    keep, numbers = np.ones(len(numbers), dtype=bool), numbers.copy()
    for day in np.unique(dates.midnights).tolist():
        hours = (midnight(day + DAY, timezone) - midnight(day, timezone)) // 3600
        if hours == 24 or numbers[rows := np.flatnonzero(dates.midnights == day)].max() != 24:
            continue
        if hours == 23 and len(rows) == 24 and len(spare := rows[is_blank[rows]]) == 1:
            keep[spare], numbers[spare] = False, 1
            rows = rows[keep[rows]]
        counts = np.bincount(numbers[rows], minlength=25)
        is_in_order = hours == 23 or (np.diff(numbers[rows]) >= 0).all()
        if len(rows) == hours and (counts[4:24] == 1).all() and np.abs(counts[1:] - 1).sum() == 1 and is_in_order:
            numbers[rows[np.argsort(numbers[rows], kind="stable")]] = np.arange(1, hours + 1)
    starts = count_from_midnight(dates.midnights, numbers, timezone, body)
    note = f"{heading} 1 is read as the period that starts at midnight in {timezone}"
    return _in_order(starts, keep, body, False, [*dates.notes, note])


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """A spreadsheet shows 24:00 as 00:00, which then comes last among its day's rows."""
    rows = np.flatnonzero(stamps.clocks == 0)
    if len(rows) and rows[0] > 1 and (stamps.walls[rows - 1] - stamps.walls[rows] >= DAY - 3600).all():
        closed = replace(stamps, clocks=np.where(stamps.clocks == 0, DAY, stamps.clocks))
        if (np.diff(closed.walls) > -3600).all() and (closed.walls[rows] > closed.walls[rows - 1]).all():
            return closed
    return stamps


def _are_ends(stamps: Stamps, heading: str, setting: str | None, body: Grid, is_utc: bool) -> bool:
    if stamps.are_ranges or _has(heading, _START_WORDS):
        return False
    if _has(heading, _END_WORDS):
        return True
    if setting is not None:
        return setting == "end"
    if (stamps.clocks == DAY).any():
        return True
    step = 0 if is_utc else _step_past_midnight(stamps.walls)
    if step < 3600:
        return step > 0
    raise InputError(
        f"{body.name} runs from 01:00 on its first day to 00:00 after its last, so its times may mark the ends of "
        f"the hours, or the starts on another clock. To say which, {how_to_set('stamps', 'end', 'start')}."
    )


def _locate(
    stamps: Stamps, timezone: str, body: Grid, is_blank: Flags, are_ends: bool
) -> tuple[Integers, Flags, list[str]]:
    """A period that ends as the clock changes is stamped by some meters with the new time and by others the old."""
    if not are_ends:
        return to_utc(stamps, timezone, body, is_blank)
    readings, faults = [], []
    for shift in (0, 1):
        try:
            times, keep, notes = to_utc(replace(stamps, clocks=stamps.clocks - shift), timezone, body, is_blank)
        except InputError as fault:
            faults.append(fault)
        else:
            readings.append((times + shift, keep, notes))
    for times, keep, notes in readings:
        if len(np.unique(times[keep])) == keep.sum():
            return times, keep, notes
    if faults:
        raise faults[0]
    return readings[0]


def _in_order(times: Integers, keep: Flags, body: Grid, are_ends: bool, notes: list[str]) -> Times:
    rows = np.flatnonzero(keep)[np.argsort(times[keep], kind="stable")]
    if len(repeats := np.flatnonzero(np.diff(times[rows]) == 0)):
        first, second = int(rows[repeats[0]]), int(rows[repeats[0] + 1])
        raise InputError(
            f"{body.place(second)}: the time {label(int(times[second]))} comes twice, here and on line "
            f"{body.lines[first]}. Give each period one row, with its date and its time of day."
        )
    lengths = row_lengths(times[rows], body.name, are_ends=are_ends)
    return Times(rows, times[rows] - lengths * are_ends, lengths, notes)


def _has(heading: str, words: set[str]) -> bool:
    return not words.isdisjoint(plain(heading).split("_"))
