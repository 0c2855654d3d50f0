"""Dates and times as they are written, before any time zone is applied."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.reading.cells import Cell, Grid, as_text
from rollsim.data.settings import how_to_set

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569
_MONTHS = {
    name: number
    for number, names in enumerate(
        "jan ene,feb fev,mar,apr abr,may mai,jun,jul,aug ago,sep set,oct out,nov,dec dic dez".split(","),  # noqa: SIM905
        start=1,
    )
    for name in names.split()
}
_NAMED_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_DATE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}(?:[-/. ]| de )[^\W\d]{3,10}\.?(?:[-/. ]| de )\d{2,4}|(?:19|20)\d{6}|"
    r"\d\d? \d\d? (?:\d{4}|\d\d)|\d{4} \d\d? \d\d?|[^\W\d]{3,10}\.? \d\d?,? \d{4})"
    r"(?:$|(?:[Tt_]|(?<=\d{8}):|,?\s+(?:- )?)(.+))",
    re.DOTALL,
)
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?|(\d\d)(\d\d)?)?\s*h?\s*(?:([ap])\.?\s?m\.?)?\s*"
    rf"(?:\(?({'|'.join(_NAMED_OFFSETS)})\)?)?\s*(?:([+-])(\d\d)(?::?(\d\d))?)?(?:\(?dst\)?)?"
)
_NO_YEAR = re.compile(r"(\d\d?[-/.]\d\d?|\d\d?[-/. ][^\W\d]{3,10}|[^\W\d]{3,10}\.?[- ]\d\d?)\.?(,?\s+\d\d?[:h].*)?")
_RANGE = re.compile(r"\s+(?:-|\u2013|a|to)\s+")
_CLOCK_RANGE = re.compile(r"(?<=[\dh])[-\u2013](?=\d)")


@dataclass(frozen=True)
class Stamps:
    """For each row, the date and the time on the wall, in seconds. `offsets` is NaN where the text gives none."""

    midnights: Integers
    clocks: Integers
    offsets: Floats
    are_starts: bool = False
    """The way they are written shows it, as when each has both ends, of which this is the first."""
    notes: tuple[str, ...] = ()

    @property
    def walls(self) -> Integers:
        return self.midnights + self.clocks

    def take(self, rows: Integers) -> "Stamps":
        return replace(self, midnights=self.midnights[rows], clocks=self.clocks[rows], offsets=self.offsets[rows])


def looks_like_date(cell: Cell) -> bool:
    match = _DATE.fullmatch(as_text(cell))
    return match is not None and any(_day_number(match[1], day_first) is not None for day_first in (True, False))


def with_year(cell: Cell, year: int) -> str | None:
    """Return a date such as SAM's `Jan 1, 12:00 am` with that year put in, or None if it is no date without a year."""
    if not isinstance(cell, str) or (match := _NO_YEAR.fullmatch(cell)) is None:
        return None
    return f"{' '.join(plain(match[1]).split('_'))} {year}{match[2] or ''}"


def is_pvgis(cell: Cell) -> bool:
    """PVGIS writes 20200214:0010, in UTC, for the moment of the hour's satellite image."""
    return re.fullmatch(r"\d{8}:\d{4}", as_text(cell)) is not None


def read_stamps(cells: Sequence[Cell], grid: Grid, date_order: str | None = None, heading: str = "") -> Stamps:
    """Dates, with or without a time. Each distinct date and each distinct time is parsed once."""
    dates, clocks, fault = [], [], partial(_not_a_time, grid, cells, heading)
    for row, cell in enumerate(cells):
        match = _DATE.fullmatch(cell) if isinstance(cell, str) else None
        if (match := match or _DATE.fullmatch(_from_serial(cell))) is None:
            raise fault(row)
        dates.append(match[1])
        clocks.append(match[2] or "0")
    are_ranges = bool(clocks) and _RANGE.search(clocks[0]) is not None
    if are_ranges:
        clocks = [_RANGE.split(clock, maxsplit=1)[0] for clock in clocks]
    day_first, notes = _is_day_first(list(dict.fromkeys(dates)), date_order, grid)
    days = _parse_each(dates, lambda text: _day_number(text, day_first), fault)
    seconds, offsets = _parse_each(clocks, _read_clock, fault).reshape(-1, 2).T
    return Stamps(days.astype(np.intp) * DAY, seconds.astype(np.intp), offsets, are_ranges, notes)


def with_clocks(dates: Stamps, cells: Sequence[Cell], grid: Grid, heading: str) -> Stamps:
    """Dates with their times from another column."""
    texts = [as_text(cell) for cell in cells]
    firsts = {text: _CLOCK_RANGE.split(_RANGE.split(text)[0])[0] for text in set(texts)}
    fault = partial(_not_a_time, grid, cells, heading)
    seconds, offsets = _parse_each([firsts[text] for text in texts], _read_clock, fault).reshape(-1, 2).T
    are_ranges = any(first != text for text, first in firsts.items())
    return Stamps(dates.midnights, seconds.astype(np.intp), offsets, are_ranges, dates.notes)


def _from_serial(cell: Cell) -> str:
    """A spreadsheet's count of days, which a date becomes when its cell loses its format, or Unix time."""
    text = as_text(cell)
    if re.fullmatch(r"1\d{9}", text):
        return f"{np.datetime64(int(text), 's')}Z"
    if not re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        return text
    minutes = round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH) * 1440)
    return str(np.datetime64(minutes, "m"))


def _parse_each(texts: Sequence[str], parse: Callable[[str], object], fault: Callable[[int], InputError]) -> Floats:
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    parsed = []
    for text in places:
        if (value := parse(text)) is None:
            raise fault(texts.index(text))
        parsed.append(value)
    return np.array(parsed, dtype=float)[[places[text] for text in texts]]


def _day_number(text: str, day_first: bool) -> int | None:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else plain(text).replace("_de_", "_").split("_")
    if len(parts) != 3:
        return None
    if parts[0].isalpha():
        month, day, year = parts
    elif len(parts[0]) == 4:
        year, month, day = parts
    elif day_first or parts[1].isalpha():
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        full_year = int(year) if len(year) != 2 else 1970 + (int(year) + 30) % 100
        found = date(full_year, _MONTHS.get(month[:3]) or int(month), int(day))
    except ValueError:
        return None
    return found.toordinal() - _EPOCH if 1970 <= found.year < 2100 else None


def _is_day_first(dates: Sequence[str], date_order: str | None, grid: Grid) -> tuple[bool, tuple[str, ...]]:
    """The day comes first unless the dates say otherwise. Where they only hint at it, the user has to say."""
    if date_order is not None:
        return date_order == "day-first", ()
    by_day, by_month = ([_day_number(text, day_first) for text in dates] for day_first in (True, False))
    if by_day == by_month or 0 < by_month.count(None) >= by_day.count(None):
        return True, ()
    if None in by_day:
        return False, ("dates are read month first, since some fit no other order",)
    span_by_day, span_by_month = (np.ptp(np.array(days, dtype=int)) for days in (by_day, by_month))
    example = next(text for text, one, other in zip(dates, by_day, by_month, strict=True) if one != other)
    if span_by_month < span_by_day:
        raise InputError(
            f"{grid.name}: dates such as {example} can be read day first or month first, and lie closer together "
            f"month first. To say which, {how_to_set('date_order', 'day-first', 'month-first')}."
        )
    return True, (f"dates such as {example} are read day first",)


def _read_clock(text: str) -> tuple[int, float] | None:
    if (match := _CLOCK.fullmatch(text.lower().removeprefix("h"))) is None:
        return None
    hour, minute, second = int(match[1]), int(match[2] or match[4] or 0), int(match[3] or match[5] or 0)
    if match[6]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[6] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 59 or seconds > DAY + 3600 or int(match[9] or 0) > 14:
        return None
    if match[8]:
        return seconds, int(f"{match[8]}1") * (3600 * int(match[9]) + 60 * int(match[10] or 0))
    return seconds, 3600 * _NAMED_OFFSETS[match[7]] if match[7] else np.nan


def _not_a_time(grid: Grid, cells: Sequence[Cell], heading: str, row: int) -> InputError:
    return InputError(
        f"{grid.place(row)}: the time is {as_text(cells[row])[:40]!r}{f' under {heading}' if heading else ''}. Write "
        "dates as 31/12/2024 and times as 23:00, or both as 2024-12-31T23:00:00+01:00, or remove the row."
    )
