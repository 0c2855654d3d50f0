"""Market days in local time, laid over an unbroken grid of periods in UTC."""

import math
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError, suggest


class Calendar:
    """Numbers the periods of a run and its history, and converts between those numbers, days and clock times.

    Periods count from the first day's midnight. A run of periods is a `slice` of those numbers.
    """

    def __init__(self, first_day: date, last_day: date, timezone: str, period_minutes: int) -> None:
        self.first_day, self.last_day = first_day, last_day
        self.zone = ZoneInfo(timezone)
        self.period_minutes = period_minutes
        self.period_h = period_minutes / 60
        self.periods_per_hour = 60 // period_minutes
        self._origin = datetime.combine(first_day, time(), self.zone).timestamp()
        self.days = days_between(first_day, last_day)
        self.day_starts: Integers = np.array([self.period_at(day) for day in [*self.days, last_day + timedelta(1)]])
        """The first period of each day, and then the number of periods."""
        origin = pd.Timestamp(self._origin, unit="s", tz="UTC")
        self.times = pd.date_range(origin, periods=int(self.day_starts[-1]), freq=f"{period_minutes}min", unit="s")
        self.local_times = self.times.tz_convert(self.zone)
        """The same starts in market time."""
        self.clock_hour: Floats = np.asarray(self.local_times.hour + self.local_times.minute / 60, dtype=float)
        """The local time at which each period starts."""
        self._day_ends = frozenset(self.day_starts[1:].tolist())
        self.day_number: Integers = np.repeat(np.arange(len(self.days)), np.diff(self.day_starts))

    def __len__(self) -> int:
        return len(self.times)

    def seconds_at(self, day: date, hour: float = 0.0) -> float:
        """Seconds from the calendar's start to that local clock time."""
        return (datetime.combine(day, time(), self.zone) + timedelta(hours=hour)).timestamp() - self._origin

    def period_at(self, day: date, hour: float = 0.0) -> int:
        """The period in which that local clock time falls."""
        return int(self.seconds_at(day, hour) // (60 * self.period_minutes))

    def periods_of(self, first: date, last: date | None = None) -> slice:
        """The periods of one day, or of `first` to `last` inclusive."""
        start, stop = (first - self.first_day).days, ((last or first) - self.first_day).days + 1
        return slice(int(self.day_starts[start]), int(self.day_starts[stop]))

    def day_of(self, period: int) -> date:
        return self.days[self.day_number.item(period)]

    def ends_day(self, period: int) -> bool:
        return period + 1 in self._day_ends

    def days_from(self, first: int, count: int) -> Integers:
        """For so many periods, the days since that of the first. Past the calendar's end, days have 24 hours."""
        known = self.day_number[first : first + count]
        later = known[-1] + 1 + np.arange(count - len(known)) // self.count(24)
        return np.asarray(np.append(known, later) - known[0], dtype=np.intp)

    def count(self, hours: float) -> int:
        return count_periods(hours, self.period_h)

    def label(self, period: int) -> str:
        """The period's start, for a message."""
        start = self.times[0] + pd.Timedelta(minutes=self.period_minutes * period)
        return f"{start:%Y-%m-%d %H:%M} UTC"


def check_timezone(name: str) -> str:
    """For a settings table's validator."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        usual = ("Europe/Madrid", "Europe/Lisbon", "Atlantic/Canary", "UTC")
        raise ValueError(f"is {name!r}, which is not a time zone. {suggest(name, usual)}") from None


def as_day(name: str, given: date | str) -> date:
    """A date, a time or ISO text as a date. `name` is what the user calls it."""
    try:
        return date(given.year, given.month, given.day) if isinstance(given, date) else date.fromisoformat(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {given!r}, which is not a date. Write it as 2024-12-31.") from None


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days) for days in range((last - first).days + 1)]


def count_periods(hours: float, period_h: float) -> int:
    """The fewest periods that last at least that long."""
    return max(0, math.ceil(hours / period_h - 1e-6))
