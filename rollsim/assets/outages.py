"""Draws a plant's forced outages, so that each calendar year has the stated share of them."""

from datetime import date

import numpy as np
from pydantic import Field

from rollsim.base.arrays import Floats
from rollsim.base.randomness import stream
from rollsim.base.settings import Settings
from rollsim.data.calendar import Calendar


class ForcedOutages(Settings):
    percent: float = Field(ge=0, le=50)
    """The share of each calendar year in which the whole plant is out of service."""
    mean_hours: float = Field(gt=0, le=8760)
    """The mean time to repair."""

    def starts(self, plant: str, seed: int, calendar: Calendar) -> Floats:
        """Return, for each period, the period in which its outage began. It is infinite where the plant is in service.

        A year's outages depend on the seed and the plant's name, and not on a run's first or last day.
        """
        began = np.full(len(calendar), np.inf)
        for year in range(calendar.first_day.year, calendar.last_day.year + 1):
            first, stop = (calendar.period_at(date(each, 1, 1)) for each in (year, year + 1))
            random = stream(seed, f"{plant} outages", date(year, 1, 1))
            inside = slice(max(first, 0), min(stop, len(calendar)))
            drawn = first + self._draw_year(random, stop - first, calendar.period_h)
            began[inside] = drawn[inside.start - first : inside.stop - first]
        return began

    def _draw_year(self, random: np.random.Generator, periods: int, period_h: float) -> Floats:
        """Add outages of random start and exponential length until they fill `percent`. The last one is cut short.

        A higher `percent` therefore keeps all the outages of a lower one.
        """
        began, left = np.full(periods, np.inf), round(self.percent / 100 * periods)
        while left:
            first, count = int(random.random() * periods), max(1, round(random.exponential(self.mean_hours) / period_h))
            added = first + np.flatnonzero(np.isinf(began[first : first + count]))[:left]
            began[added], left = first, left - len(added)
        return began
