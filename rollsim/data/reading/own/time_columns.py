"""Which columns of a user's table give the time, and whether that marks the start of a period or its end."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rollsim.base.arrays import Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain, quantity_of
from rollsim.data.reading.cells import Cell, as_text
from rollsim.data.reading.local_time import change_days, to_walls
from rollsim.data.reading.own.header import HOUR_HEADING, TIME_HEADING, Layout
from rollsim.data.reading.periods import STEADY_STEPS, divides_an_hour
from rollsim.data.reading.stamps import DAY, Stamps, looks_like_date
from rollsim.data.settings import how_to_set

END_WORDS = {"end", "ending", "fin", "final", "fim", "hasta", "ate"}
_START_WORDS = {"start", "begin", "beginning", "from", "inicio", "inicial", "desde"}
_MINUTE_HEADING = re.compile(r"min|minutes?|minutos?")
_PERIOD_HEADING = re.compile(r"(\w+_)?(period[eo]?|intervalo?|isp|mtu|ptu)(_(number|no|id|qh|15_?min))?")
_QUARTER_HEADING = re.compile(r"(cuarto|quarto|quarter)(_.*|hora.*)?|qh?|ch|sub_?period[eo]?|period[eo]?")
_PAST_MIDNIGHT = re.compile(r"[Tt ](?!0?0:00)\d?\d:\d\d|^\d{8}:(?!0000)")
_DATE_PARTS = ({"ano", "year"}, {"mes", "month"}, {"dia", "day"})
_SAMPLE_ROWS = 9


@dataclass(frozen=True)
class TimeColumns:
    """Places among the columns. `date` has one, or one each for the year, if it is given, the month and the day."""

    date: tuple[int, ...]
    has_own_clock: bool
    """The date comes with its time of day, so `hour` may only be a helper, or a series in its own right."""
    hour: int | None
    part: int | None
    """The quarter or the minute within the hour."""
    part_is_minute: bool
    every: frozenset[int]
    """Those that are no series: these, and the others that say the same, such as the period's other end."""

    @property
    def used(self) -> list[int]:
        """Those that tell one period from another."""
        return [*self.date, *(at for at in (self.hour, self.part) if at is not None)]

    def heading(self, layout: Layout) -> str:
        """What stands over the times, which may name their clock or their end."""
        return " ".join(layout.headings[at] for at in self.used if at in self.every)


def find_time_columns(layout: Layout, not_these: Collection[int]) -> TimeColumns:
    """A column is judged by several rows, so that one bad cell does not hide it."""
    words = [plain(heading) for heading in layout.headings]
    sample = [[text for text in map(as_text, cells[:_SAMPLE_ROWS]) if text] for cells in layout.columns]

    def mostly(at: int, test: Callable[[str], bool]) -> bool:
        return 2 * sum(map(test, sample[at])) >= max(1, len(sample[at]))

    places = [at for at in range(len(words)) if at not in not_these]
    places.sort(key=lambda at: (has_word(words[at], END_WORDS), not has_word(words[at], {"utc"})))
    named = [at for at in places if TIME_HEADING.fullmatch(words[at])]
    dated = [at for at in places if mostly(at, looks_like_date) and (at in named or not mostly(at, str.isdigit))]
    with_colon = [at for at in places if mostly(at, lambda text: ":" in text)]
    timed = [at for at in dated if at in with_colon]
    if len(timed) > 1:  # A time of publication or of export says less than that of the periods.
        distinct = {at: len(set(layout.columns[at])) for at in timed}
        timed = [at for at in timed if 2 * distinct[at] > max(distinct.values())]
    parts = [at for names in _DATE_PARTS for at in places if words[at] in names]
    date = timed[:1] or dated[:1] or (parts if len(parts) > 1 and words[parts[-2]] in _DATE_PARTS[1] else named[:1])
    if not date:
        raise InputError(f"{layout.body.name} has no time column. Head it time, or Fecha and Hora, or Data and Hora.")
    numeric = [
        at
        for at in places
        if at not in (*date, *dated) and mostly(at, lambda text: bool(re.match(r"(?i)[hq]?\d", text)))
    ]
    hours = [at for pattern in (HOUR_HEADING, _PERIOD_HEADING) for at in numeric if pattern.fullmatch(words[at])]
    twins = [at for at in hours if at in with_colon]
    has_own_clock = bool(timed) and any(_PAST_MIDNIGHT.search(as_text(cell)) for cell in layout.columns[timed[0]])
    finer = [at for at in numeric if _QUARTER_HEADING.fullmatch(words[at]) or _MINUTE_HEADING.fullmatch(words[at])]
    hour = next(iter([at for at in hours if at not in twins] if has_own_clock else twins + hours), None)
    part = next((at for at in finer if at != hour and _divides(layout.columns, date, hour, at)), None)
    every = {*date, *dated, *twins}
    if not has_own_clock or (part is not None and _divides(layout.columns, date, None, part)):
        every |= {at for at in (hour, part) if at is not None}
    is_minute = part is not None and _MINUTE_HEADING.fullmatch(words[part]) is not None
    if part is not None and not is_minute and len(set(layout.columns[part])) > 8:
        hour, part = part, None  # It counts through the day, and not through the hour.
    return TimeColumns(tuple(date), has_own_clock, hour, part, is_minute, frozenset(every))


def has_word(heading: str, words: set[str]) -> bool:
    return not words.isdisjoint(plain(heading).split("_"))


def _divides(columns: Sequence[Sequence[Cell]], date: Sequence[int], hour: int | None, part: int) -> bool:
    """Whether the column `part` tells apart rows of the same hour."""
    coarse = [columns[at] for at in date]
    if hour is not None:
        coarse = [*([as_text(cell)[:10] for cell in cells] for cells in coarse), columns[hour]]
    return len(set(zip(*coarse, columns[part], strict=True))) >= 1.5 * len(set(zip(*coarse, strict=True)))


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


def on_the_grid(stamps: Stamps, setting: str | None, name: str) -> tuple[Stamps, str | None]:
    """Return times that are a logger's seconds off, or in mid-period, on whole periods, and what they mark if known.

    Periods are counted from the full hour, so a time in the middle of one can be neither its start nor its end.
    """
    instants = stamps.walls - np.nan_to_num(stamps.offsets).astype(np.intp)
    steps = np.diff(np.unique(instants)).astype(float)
    step = 60 * round(np.median(steps) / 60) if len(steps) else 0
    if step and divides_an_hour(step):
        may_be_middles = setting == "middle" or (setting is None and len(steps) >= STEADY_STEPS)
        for into in (0, step // 2) if may_be_middles else (0,):
            off = (instants - into + step // 2) % step - step // 2
            if (most := np.abs(off).max()) <= min(59, step // 6) and (into or (most and setting != "middle")):
                walls, notes = stamps.walls - off - into, [f"times up to {most} s off their period are rounded"]
                moved = replace(stamps, midnights=walls // DAY * DAY, clocks=walls % DAY)
                marks = "middle" if into else setting or ("end" if (off == -1).all() else None)  # As 06:59:59.
                return replace(moved, notes=(*stamps.notes, *(notes if most else []))), marks
    if setting == "middle" and not stamps.are_starts:
        raise InputError(
            f"{name} has times that are not in the middle of their periods, as 00:30 is of an hour. Remove data.stamps "
            "(--stamps on import), or if another file needs it, import this one apart."
        )
    return stamps, "start" if setting == "middle" else setting


def find_ends(
    layout: Layout, where: TimeColumns, stamps: Stamps, timezone: str, setting: str | None
) -> tuple[bool, list[str]]:
    """Whether they are ends, and a note where the file leaves a doubt."""
    heading = where.heading(layout)
    if stamps.are_starts or setting == "middle" or has_word(heading, _START_WORDS):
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
