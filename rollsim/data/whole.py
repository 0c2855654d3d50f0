"""A column on a calendar: all that the files hold of it, or the part that a run needs."""

from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.data.calendar import Calendar
from rollsim.data.reading.periods import to_seconds
from rollsim.data.signals import Signal
from rollsim.data.typical import typical_periods


class Whole(NamedTuple):
    """All that the files hold of a series, on a calendar that depends on neither `start` nor `end`."""

    calendar: Calendar
    values: Floats
    is_typical: bool = False
    """Marks the values as one typical year, which `places` maps onto every year."""

    def places(self, calendar: Calendar) -> Integers:
        """Return the place among its values of each period of that calendar, or -1 for one that it does not reach."""
        if self.is_typical:
            return typical_periods(calendar)
        places = np.arange(len(calendar)) + self.calendar.period_at(calendar.first_day)
        return np.where((places >= 0) & (places < len(self.values)), places, -1)

    def on(self, calendar: Calendar) -> Floats:
        """Return its values in that calendar's periods, with NaN where it has none."""
        return np.where((places := self.places(calendar)) >= 0, self.values[places], np.nan)


def on_calendar(signal: Signal, calendar: Calendar) -> Floats:
    """Return the signal's values in the calendar's periods, with NaN where it has none."""
    origin, period = int(to_seconds(calendar.times[:1])[0]), 60 * calendar.period_minutes
    starts, known, _ = signal.within(origin, origin + period * len(calendar)).resample(calendar.period_minutes)
    places = (starts - origin) // period
    inside = (places >= 0) & (places < len(calendar))
    values = np.full(len(calendar), np.nan)
    values[places[inside]] = known[inside]
    return values
