"""Periods that a user's table counts from 1 in each day."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.local_time import change_days, count_from_midnight
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.placed import Placed
from rollsim.data.reading.own.time_columns import TimeColumns
from rollsim.data.reading.repeats import find_repeats
from rollsim.data.reading.stamps import DAY, Stamps

_COUNT = re.compile(r"[hq]?0*([1-9]\d{0,2})(?:[.,]0)?(?:q([1-4]))?", re.IGNORECASE)


@dataclass(frozen=True)
class Counts:
    """For each row, its day and the number of its period there. `into` are the seconds from that period's start."""

    midnights: Integers
    numbers: Integers
    into: Integers

    @property
    def step(self) -> int:
        """The length of a period, as far as the highest number tells it."""
        return next((step for step in (3600, 1800, 900, 600) if self.numbers.max() * step <= DAY + 3600), 300)

    def as_stamps(self) -> Stamps:
        """As if the clock never changed."""
        clocks = (self.numbers - 1) * self.step + self.into
        return Stamps(self.midnights, clocks, np.full(len(clocks), np.nan))


def seconds_into_hour(layout: Layout, where: TimeColumns) -> Integers:
    """From a column of quarters, which count from 1 or from 0, or of minutes."""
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


def read_counts(layout: Layout, where: TimeColumns, stamps: Stamps) -> Counts | None:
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
    counts = Counts(stamps.midnights, numbers, into + seconds_into_hour(layout, where))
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


def place_counts(counts: Counts, timezone: str, body: Grid, values: Floats, is_blank: Flags) -> Placed:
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
