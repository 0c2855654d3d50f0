"""From the clock on the wall, and from numbered periods of a day, to UTC. Times are seconds since 1970."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Integers
from rollsim.base.errors import InputError
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.periods import to_seconds, to_times
from rollsim.data.reading.stamps import DAY, Stamps


class ClockError(InputError):
    """A time that does not fit the clock in which it is read. Another clock may mend it."""


def to_utc(stamps: Stamps, timezone: str, grid: Grid, is_blank: Flags) -> tuple[Integers, Flags, list[str]]:
    """The times, the rows to keep, and notes. A blank row in the hour that spring skips is not kept."""
    walls, is_local = stamps.walls, np.isnan(stamps.offsets)
    if len(past := np.flatnonzero(stamps.clocks > np.where(is_local, DAY, DAY + 3600))):
        raise InputError(
            f"{grid.place(int(past[0]))}: the time is past 24:00, but {day_label(int(stamps.midnights[past[0]]))} is "
            f"not a day of 25 hours in {timezone}. Correct or remove that row."
        )
    times = walls - np.nan_to_num(stamps.offsets).astype(np.intp)
    if not is_local.any():
        return times, np.ones(len(walls), dtype=bool), []
    summer, winter = _localise(walls, timezone)
    is_skipped = summer.isna() & is_local
    if len(wrong := np.flatnonzero(is_skipped & ~is_blank)):
        raise ClockError(
            f"{grid.place(int(wrong[0]))}: {pd.Timestamp(walls[wrong[0]], unit='s'):%Y-%m-%d %H:%M} does not exist in "
            f"{timezone}, where the clock skips that hour. Correct or remove that row."
        )
    early, late = to_seconds(summer), to_seconds(winter)
    times = np.where(is_local, early, times)
    is_double, notes = is_local & (early != late), []
    for day in np.unique(walls[is_double] // DAY):
        rows = np.flatnonzero(walls // DAY == day)
        second, note = _second_pass(rows, walls, is_double, grid)
        times[second] = late[second]
        notes += note
    return times, ~is_skipped, notes


def passes_twice(walls: Integers, timezone: str) -> Flags:
    summer, winter = _localise(walls, timezone)
    return np.not_equal(to_seconds(summer), to_seconds(winter))


def to_walls(times: Integers, timezone: str) -> Integers:
    return to_seconds(to_times(times).tz_convert(timezone).tz_localize(None))


def _localise(walls: Integers, timezone: str) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """With the hour that repeats as its first passing, and as its second."""
    index, is_summer = pd.DatetimeIndex(walls.astype("datetime64[s]")), np.ones(len(walls), dtype=bool)
    first, second = (index.tz_localize(timezone, ambiguous=each, nonexistent="NaT") for each in (is_summer, ~is_summer))
    return first, second


def _second_pass(rows: Integers, walls: Integers, is_double: Flags, grid: Grid) -> tuple[Integers, list[str]]:
    """Which of a day's rows belong to the second passing of the autumn hour. Only their order can tell."""
    double, single = rows[is_double[rows]], rows[~is_double[rows]]
    day = day_label(int(walls[double[0]]))
    steps = np.diff(walls[single])
    is_backwards = len(steps) > 0 and bool((steps < 0).all())
    is_in_order = (is_backwards or (steps > 0).all()) and np.ptp(double) == len(double) - 1
    double = double[::-1] if is_backwards else double
    turns = np.flatnonzero(np.diff(walls[double]) <= 0)
    is_repeat = pd.Index(walls[double]).duplicated()
    if not is_repeat.any() and not (is_in_order and len(turns) == 1):
        is_second = len(single) > 0 and walls.min() == walls[double].min()
        note = (
            f"the hour that repeats on {day} comes only once, and is taken as its {'second' if is_second else 'first'}"
        )
        return double if is_second else double[:0], [note]
    if is_in_order and len(turns) == 1:
        return double[turns[0] + 1 :], []
    if is_in_order and 2 * is_repeat.sum() == len(double):
        return double[is_repeat], []
    raise InputError(
        f"{grid.place(int(double[0]))}: the clock passes this hour twice on {day}, and that day's rows are not in "
        "order, so nothing tells which came first. Put them in order of time, or add their offsets, as +02:00."
    )


def count_from_midnight(midnights: Integers, numbers: Integers, timezone: str, grid: Grid) -> Integers:
    """The starts of periods numbered from 1 in each local day: hours, or shorter ones if a day has more than 25."""
    days, day_of = np.unique(midnights, return_inverse=True)
    origins, ends = midnights_in_utc(days, timezone), midnights_in_utc(days + DAY, timezone)
    highest = np.zeros(len(days), dtype=np.intp)
    np.maximum.at(highest, day_of, numbers)
    lengths = _day_periods(highest, ends - origins, grid.place(int(numbers.argmax())))
    starts: Integers = origins[day_of] + (numbers - 1) * lengths[day_of]
    if len(wrong := np.flatnonzero((starts >= ends[day_of]) | (numbers < 1))):
        row, day = int(wrong[0]), day_of[wrong[0]]
        raise (ClockError if 0 < numbers[row] * lengths[day] <= DAY else InputError)(
            f"{grid.place(row)}: {day_label(int(days[day]))} has periods 1 to "
            f"{(ends - origins)[day] // lengths[day]} in {timezone}, so there is no period {numbers[row]}. Correct "
            "or remove that row."
        )
    if len(short := np.flatnonzero((ends - origins > DAY) & (highest * lengths == DAY))):
        raise ClockError(
            f"{grid.name}: {day_label(int(days[short[0]]))} has 25 hours in {timezone}, but its rows count only 24, so "
            f"nothing tells which is missing. Number them to the day's end, with an empty row for it."
        )
    return starts


def midnight(wall: int, timezone: str) -> int:
    return int((datetime(1970, 1, 1, tzinfo=ZoneInfo(timezone)) + timedelta(seconds=wall)).timestamp())


def midnights_in_utc(midnights: Integers, timezone: str) -> Integers:
    return np.array([midnight(day, timezone) for day in midnights.tolist()], dtype=np.intp)


def change_days(midnights: Integers, timezone: str) -> dict[int, int]:
    """Those of the days on which the clock changes, each with its length."""
    days = np.unique(midnights)
    lengths = midnights_in_utc(days + DAY, timezone) - midnights_in_utc(days, timezone)
    return {int(day): int(length) for day, length in zip(days, lengths, strict=True) if length != DAY}


def hour_of_change(day: int, timezone: str) -> int:
    """The hour that the clock skips or repeats on that day."""
    summer, winter = _localise(day + 3600 * np.arange(24), timezone)
    return int(np.argmax(summer != winter))


def _day_periods(highest: Integers, day_seconds: Integers, place: str) -> Integers:
    """Whole days show their period by their count. A part of a day has that of the whole day before it."""
    if highest.max() <= 25:
        return np.full(len(highest), 3600)
    lengths = np.zeros(len(highest), dtype=np.intp)
    for length in (3600, 1800, 900, 600, 300):
        lengths[(highest * length == day_seconds) | (highest * length == DAY)] = length
    shorter = np.flatnonzero((lengths > 0) & (lengths < 3600))
    if not len(shorter):
        raise InputError(
            f"{place}: periods are numbered up to {highest.max()}, which fills no day of hours, half-hours, "
            "quarter-hours, ten or five minutes. Give a whole day, or write times such as 00:15."
        )
    lengths[shorter[0] :][lengths[shorter[0] :] > lengths[shorter[0]]] = 0
    whole = np.flatnonzero(lengths)
    lengths = lengths[whole[np.maximum(np.searchsorted(whole, np.arange(len(lengths)), side="right") - 1, 0)]]
    return np.where((lengths == 3600) & (highest > 25), lengths[shorter[0]], lengths)


def day_label(wall: int) -> str:
    return str(np.datetime64(wall // DAY, "D"))
