"""How long a traded product and a settlement period are, on each date."""

from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar
from rollsim.markets.settings import MarketSettings

Lengths: TypeAlias = int | tuple[int, ...]
"""The number of periods in a product: one for all of them, or one for each period."""


class PeriodRule(NamedTuple):
    """One market's period: the key of `market` that sets it, and the day on which Spain's became a quarter-hour."""

    key: str
    name: str
    quarters_from: date

    def periods_on(self, day: date, settings: MarketSettings, calendar: Calendar) -> int:
        return max(1, self._minutes_on(day, settings, calendar) // calendar.period_minutes)

    def lengths(self, periods: slice, settings: MarketSettings, calendar: Calendar) -> Lengths:
        """Over whole hours."""
        first, last = (
            self.periods_on(calendar.day_of(period), settings, calendar) for period in (periods.start, periods.stop - 1)
        )
        if first == last or periods.start == periods.stop:
            return first
        change = calendar.period_at(self.quarters_from)
        return tuple(first if period < change else last for period in range(periods.start, periods.stop))

    def check(self, run: slice, settings: MarketSettings, calendar: Calendar) -> None:
        """Raises `InputError` if the data's periods do not fit into it."""
        given, period = getattr(settings, self.key), calendar.period_minutes
        minutes = self._minutes_on(calendar.day_of(run.stop - 1), settings, calendar)
        if 60 % minutes or (minutes % period and not (given == "es" and minutes < period)):
            fix = "Set data.period_minutes = 15." if given == "es" else _FIX
            raise InputError(f"market.{self.key} is {given}, but the data has {period}-minute periods. {fix}")

    def notes(self, run: slice, settings: MarketSettings, calendar: Calendar) -> list[str]:
        """Where the run is finer than its dates allowed, or its data too coarse to follow them."""
        first, last = calendar.day_of(run.start), calendar.day_of(run.stop - 1)
        used = self.periods_on(first, settings, calendar) * calendar.period_minutes
        if used < (allowed := self.spains_minutes(first)):
            until = f" until {self.quarters_from - timedelta(1)}" if first < self.quarters_from else ""
            return [
                f"{self.name} had {allowed}-minute periods{until}, and this study uses {used}-minute ones. "
                f'Set market.{self.key} = "es" to follow the dates.'
            ]
        if getattr(settings, self.key) == "es" and calendar.period_minutes > self.spains_minutes(last):
            return [
                f"{self.name} has had 15-minute periods since {self.quarters_from}, but the run keeps to the data's "
                f"{calendar.period_minutes} minutes."
            ]
        return []

    def _minutes_on(self, day: date, settings: MarketSettings, calendar: Calendar) -> int:
        given = getattr(settings, self.key)
        return self.spains_minutes(day) if given == "es" else given or calendar.period_minutes

    def spains_minutes(self, day: date) -> int:
        """Return the length that this market's periods really had on that day."""
        return 60 if day < self.quarters_from else 15


_FIX = "Make it a multiple of that period that divides an hour, or set data.period_minutes."

SETTLEMENT = PeriodRule("settlement_minutes", "Spain's imbalance settlement", date(2024, 12, 1))


def product_starts(count: int, lengths: Lengths) -> Integers:
    """For each of so many periods, the first period of its product."""
    periods = np.arange(count)
    return np.asarray(periods - periods % np.asarray(lengths), dtype=np.intp)


def by_product(values: Floats, lengths: Lengths) -> Floats:
    """Each value replaced by the mean over its product."""
    if isinstance(lengths, int):
        return values if lengths == 1 else np.repeat(values.reshape(-1, lengths).mean(axis=1), lengths)
    starts = product_starts(len(values), lengths)
    return np.asarray(np.bincount(starts, values)[starts] / lengths, dtype=float)
