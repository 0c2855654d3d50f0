"""Whether the times of a user's table mark the starts of its periods or their ends."""

from dataclasses import replace

import numpy as np

from rollsim.base.arrays import Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import quantity_of
from rollsim.data.reading.cells import as_text
from rollsim.data.reading.local_time import change_days, to_walls
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.time_columns import END_WORDS, START_WORDS, TimeColumns, has_word
from rollsim.data.reading.stamps import DAY, Stamps
from rollsim.data.settings import how_to_set


def with_closing_midnights(stamps: Stamps) -> Stamps:
    """A day's last end may be written 23:59, or as a spreadsheet shows 24:00: 00:00, last among that day's rows."""
    is_last_minute = np.isin(stamps.clocks, (DAY - 60, DAY - 1))
    if is_last_minute.any() and stamps.clocks.all():
        rounded = -(-stamps.clocks // 300) * 300
        lacks = rounded - stamps.clocks
        if not lacks[~is_last_minute].any() or np.ptp(lacks) == 0:
            return replace(stamps, clocks=rounded)
    rows = np.flatnonzero(stamps.clocks == 0)
    if len(rows) and rows[0] > 1 and (stamps.walls[rows - 1] - stamps.walls[rows] >= DAY - 3600).all():
        closed = replace(stamps, clocks=np.where(stamps.clocks == 0, DAY, stamps.clocks))
        if (np.diff(closed.walls) > -3600).all() and (closed.walls[rows] > closed.walls[rows - 1]).all():
            return closed
    return stamps


def find_ends(
    layout: Layout, where: TimeColumns, stamps: Stamps, timezone: str, setting: str | None
) -> tuple[bool, list[str]]:
    """Whether they are ends, and a note where the file leaves a doubt."""
    heading = where.heading(layout)
    if stamps.are_starts or has_word(heading, START_WORDS):
        return False, []
    if has_word(heading, END_WORDS):
        return True, []
    if setting is not None:
        return setting == "end", []
    if _closes_days(stamps, timezone):
        return True, []
    is_utc = as_text(layout.columns[where.date[0]][0]).endswith("Z")
    walls = np.unique(to_walls(stamps.walls, timezone) if is_utc else stamps.walls)
    step = int(walls[1] - walls[0]) if len(walls) > 1 else 0
    if not 0 < step <= 3600 or walls[0] % DAY != step:
        return False, []
    is_whole_days, begins = walls[-1] % DAY == 0, "the times begin one period past midnight"
    if (is_utc or not is_whole_days) and _begins_a_utc_day(stamps):
        return False, []
    is_cut_short = walls[-1] % DAY != DAY - step and np.isnan(stamps.offsets).all() and _may_be_a_meter(layout, where)
    if is_utc or not (is_whole_days or is_cut_short):
        return False, [f"{begins}, but are read as starts; if they are ends, {how_to_set('stamps', 'end')}"]
    if step < 3600:
        return True, [] if is_whole_days else [f"{begins}; if they are starts, {how_to_set('stamps', 'start')}"]
    raise InputError(
        f"{layout.body.name} begins at 01:00{' and stops at 00:00' if is_whole_days else ''}, so its times may mark "
        f"the ends of the hours, or the starts on another clock. To say which, {how_to_set('stamps', 'end', 'start')}."
    )


def _closes_days(stamps: Stamps, timezone: str) -> bool:
    """Whether 24:00 occurs, other than as the start of the last hour of a 25-hour day that is counted from 00:00."""
    closed: Integers = np.unique(stamps.midnights[stamps.clocks == DAY])
    long_days = [day for day, length in change_days(closed, timezone).items() if length > DAY]
    return not (np.isin(closed, long_days) & np.isin(closed, stamps.midnights[stamps.clocks == 0])).all()


def _begins_a_utc_day(stamps: Stamps) -> bool:
    return bool((stamps.walls - stamps.offsets).min() % DAY == 0)


def _may_be_a_meter(layout: Layout, where: TimeColumns) -> bool:
    others = [heading for at, heading in enumerate(layout.headings) if heading and at not in where.every]
    return any(quantity_of(heading) in ("power", "") for heading in others)
