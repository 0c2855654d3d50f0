"""Which columns of a user's table give the time."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.reading.cells import Cell, as_text
from rollsim.data.reading.own.header import HOUR_HEADING, TIME_HEADING, Layout
from rollsim.data.reading.stamps import looks_like_date

END_WORDS = {"end", "ending", "fin", "final", "fim", "hasta", "ate"}
START_WORDS = {"start", "begin", "beginning", "from", "inicio", "inicial", "desde"}
_MINUTE_HEADING = re.compile(r"min|minutes?|minutos?")
_PERIOD_HEADING = re.compile(r"period|periodo|intervalo?")
_QUARTER_HEADING = re.compile(r"(cuarto|quarto|quarter)(_.*|hora.*)?|qh?|ch|sub_?period[eo]?|period[eo]?")
_PAST_MIDNIGHT = re.compile(r"[Tt ](?!0?0:00)\d?\d:\d\d|^\d{8}:(?!0000)")
_DATE_PARTS = ({"ano", "year"}, {"mes", "month"}, {"dia", "day"})
_SAMPLE_ROWS = 9


@dataclass(frozen=True)
class TimeColumns:
    """Places among the columns. `date` has one, or three for the year, month and day."""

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
    date = timed[:1] or dated[:1] or (parts if len(parts) == 3 else named[:1])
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
