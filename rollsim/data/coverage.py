"""Whether the data covers a study's days, and what to tell the user if it does not."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from rollsim.base.arrays import Integers, length
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar
from rollsim.data.reading import limits
from rollsim.data.reading.stamps import DAY
from rollsim.data.signals import Signal, Signals
from rollsim.data.tables import Table

_TYPICAL_HINT = " If the file is a typical year, list it in data.typical_years and not in data.files."


def describe_gaps(signal: Signal, gaps: Sequence[slice], calendar: Calendar, run: slice) -> str:
    """Return the error for those gaps of a column, whose fix is one that serves for all of them."""
    gap, longest = gaps[0], max(map(length, gaps)) * calendar.period_h
    more = f", and has {len(gaps) - 1} more such gap(s), of up to {longest:g} h" if len(gaps) > 1 else ""
    fix = f"set data.max_gap_hours = {longest:g}."
    if gap.start == run.start or gaps[-1].stop == run.stop:
        fix = "move start and end inside the data."
    if gap == run and _is_about_a_year(signal.starts):
        fix += _TYPICAL_HINT
    return (
        f"{list_files(signal.files)}: {signal.name} has no values from {calendar.label(gap.start)} to "
        f"{calendar.label(gap.stop)} ({length(gap) * calendar.period_h:g} h){more}. Fill them, or {fix}"
    )


def first_day_of(dated: Sequence[Table], start: date, end: date, timezone: str, may_end_early: bool) -> date:
    """Return the first day of data, of which typical years alone have none.

    Raises `InputError` if the data does not reach `start` or `end`.
    """
    if not dated:
        return date.min
    first: date = min(table.frame.index[0] for table in dated).tz_convert(timezone).date()
    last = max(table.frame.index[-1] for table in dated).tz_convert(timezone).date()
    hint = _TYPICAL_HINT if (last - first).days in range(360, 367) and abs(start.year - first.year) > 1 else ""
    if faults := [
        f"{key} is {day}, but the data runs from {first} to {last}. Change it, or add data."
        for key, day in (("start", start), ("end", end))
        if day < first or (day > last and not may_end_early)
    ]:
        raise InputError("\n".join(faults) + hint)
    return first


def _is_about_a_year(starts: Integers) -> bool:
    """Return whether those times cover about one year, if perhaps with months of different years."""
    return 300 <= len(np.unique(starts // DAY)) <= 380


def refuse_typical_and_dated(typical: Signals, dated: Sequence[Table]) -> None:
    """Raise `InputError` for a column that is both in a typical year and in a dated table."""
    for table in dated:
        if both := [name for name in typical if name in table.frame]:
            raise InputError(
                f"{table.name} has the column {both[0]}, and so has the typical year "
                f"{list_files(typical.files_of(both[0]))}. Remove one of the files, or rename the column in one."
            )


def check_length(start: date, end: date, minutes: int) -> None:
    """Raise `InputError` for a run that is longer than the limit."""
    days = (end - start).days + 1
    if days > 366 * limits.RUN_YEARS or days * 1440 // minutes > limits.RUN_PERIODS:
        raise InputError(
            f"start and end span {days:,} days of {minutes}-minute periods, above the limit of {limits.RUN_YEARS} "
            f"years or {limits.RUN_PERIODS:,} periods. Shorten the run, or raise data.period_minutes."
        )


def list_files(files: Iterable[str]) -> str:
    """Return the names of a few of those files, for a message."""
    names = list(files)
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3} more files"
