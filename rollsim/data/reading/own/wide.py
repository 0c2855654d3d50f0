"""Tables with a row for each day, and a column for each of its hours or quarter-hours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain, read_heading
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.content import find_repeats
from rollsim.data.reading.local_time import ClockError, change_days, day_label, hour_of_change, midnights_in_utc
from rollsim.data.reading.own.clocks import Options, choose_clock
from rollsim.data.reading.own.header import UNNAMED, Layout
from rollsim.data.reading.own.time_columns import TimeColumns
from rollsim.data.reading.own.times import Placed, Times, in_order, read_dates
from rollsim.data.reading.stamps import DAY

_LABEL = re.compile(
    r"(?<![^\W_])(?:(?P<word>h|hr|he|hora|hour|p|q|qh|periodo|period)[ _.]?)?(?P<number>\d{1,3})"
    r"(?:[:h](?P<minute>\d\d)(?::00)?|[ _]?q(?P<quarter>[1-4]))?h?"
    r"(?: ?[-\u2013] ?\d\d?(?:[:h]\d\d)?h?)?(?: ?(?:[ab]|bis))?(?![^\W_])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class DayColumns:
    """The columns of one series, in order of time."""

    heading: str
    places: list[int]
    is_extra: Flags
    """Those that only the long day of autumn fills."""

    @property
    def per_hour(self) -> int:
        return int((~self.is_extra).sum()) // 24


def find_day_columns(headings: Sequence[str]) -> list[DayColumns]:
    """Headings such as H1 to H24, 0 to 23 or 00:15 to 24:00. What else they say names the series."""
    series: dict[str, tuple[str, dict[int, int]]] = {}
    for at, heading in enumerate(headings):
        if found := _LABEL.search(heading):
            rest, number = f"{heading[: found.start()]} {heading[found.end() :]}".strip(" _-"), int(found["number"])
            if found["word"] or found["minute"] or read_heading(f"x {rest}").name in ("x", "x_mw"):
                if found["minute"] or found["quarter"]:
                    number = 60 * number + int(found["minute"] or 15 * (int(found["quarter"]) - 5))
                series.setdefault(plain(rest), (rest or UNNAMED, {}))[1][at] = number
    return [day for heading, labels in series.values() if (day := _as_day(heading, labels))]


def _as_day(heading: str, labels: dict[int, int]) -> DayColumns | None:
    places, numbers = np.array(list(labels)), np.array(list(labels.values()))
    if len(numbers) < 24:
        return None
    if numbers[-1] == 0 and numbers[0] > 0:
        numbers[-1] = numbers[-2] + numbers[0]  # 00:00 closes the day.
    distinct, firsts = np.unique(numbers, return_index=True)
    step, per_hour = np.diff(distinct, append=distinct[-1] + 60).min(), len(distinct) // 24
    is_even = per_hour in (1, 2, 4, 6, 12) and np.ptp(distinct) == step * (len(distinct) - 1) and distinct[0] <= step
    if not is_even or len(numbers) not in (24 * per_hour, 25 * per_hour):
        return None
    order = firsts if len(distinct) == len(numbers) else np.arange(len(numbers))
    return DayColumns(heading, places[order].tolist(), ~np.isin(order, firsts[: 24 * per_hour]))


def read_days(layout: Layout, where: TimeColumns, day: DayColumns, values: Floats, options: Options) -> Times:
    """`values` has a column for each of `day`'s. The times are those of its cells, row after row."""
    dates = read_dates(layout, where, options)
    clock = choose_clock(layout, where, replace(dates, offsets=np.full(len(values), np.nan)), values, options)
    first = layout.headings[day.places[0]]
    notes = [f"each row is a day, and {first} is read as the period that starts at midnight in {clock.timezone}"]
    is_repeat = find_repeats(dates.midnights, values)
    with replace(clock, may_be_fixed=clock.may_be_fixed and not day.is_extra.any()).offering_another():
        slots = _slots(layout, day, dates.midnights, values, clock.timezone, notes)
    times = midnights_in_utc(dates.midnights, clock.timezone)[:, None] + slots * (3600 // day.per_hour)
    width = len(day.places)
    placed = Placed(times.ravel(), ((slots >= 0) & ~is_repeat[:, None]).ravel(), is_repeat.repeat(width), [])
    lines = Grid(layout.body.name, [], np.repeat(layout.body.lines, width).tolist())
    return in_order(placed, lines, [*notes, *clock.notes, *dates.notes])


def _slots(
    layout: Layout, day: DayColumns, midnights: Integers, values: Floats, timezone: str, notes: list[str]
) -> Integers:
    """Each cell's period in its day, from 0, or -1 for a cell that stands for no time."""
    usual = np.where(day.is_extra, -1, np.cumsum(~day.is_extra) - 1)
    slots, hours, days = np.tile(usual, (len(values), 1)), usual // day.per_hour, change_days(midnights, timezone)
    is_counted = bool(day.is_extra[-1])
    for row in np.flatnonzero(np.isin(midnights, [each for each in days if days[each] < DAY])).tolist():
        skipped = _skipped_hour(values[row], hours, int(midnights[row]), timezone, layout.body.place(row), notes)
        slots[row] = np.where(hours == skipped, -1, usual - day.per_hour * (hours > skipped))
        is_counted |= skipped == 23
    for row in np.flatnonzero(np.isin(midnights, [each for each in days if days[each] > DAY])).tolist():
        if not np.isnan(values[row, day.is_extra]).all():
            slots[row] = np.arange(len(usual))
            continue
        if not is_counted:
            slots[row] += day.per_hour * (hours > hour_of_change(int(midnights[row]), timezone))
        lacking = "last" if is_counted else "repeated"
        notes.append(f"{day_label(int(midnights[row]))} has 24 of its 25 hours, and is taken to lack the {lacking} one")
    if len(stray := np.argwhere(day.is_extra & (slots < 0) & (np.nan_to_num(values) != 0))):
        row, at = stray[0].tolist()
        raise InputError(
            f"{layout.body.place(row)}: {layout.headings[day.places[at]]} has a value, but "
            f"{day_label(int(midnights[row]))} is not a day of 25 hours in {timezone}. Empty the cell."
        )
    return slots


def _skipped_hour(values: Floats, hours: Integers, midnight: int, timezone: str, place: str, notes: list[str]) -> int:
    """The hour whose cells the short day of spring does not use: the one that the clock skips, or the last."""
    change = hour_of_change(midnight, timezone)
    if empty := [hour for hour in (change, 23, change - 1) if np.isnan(values[hours == hour]).all()]:
        return empty[0]
    if len(zero := [hour for hour in (change, 23) if not values[hours == hour].any()]) == 1:
        notes.append(f"{day_label(midnight)} has 23 hours, so the 0 in hour {zero[0] + 1} of its row is left out")
        return zero[0]
    raise ClockError(
        f"{place}: {day_label(midnight)} has 23 hours in {timezone}, but its row has 24. Empty the cell that stands "
        "for no hour."
    )
