"""What a scenario generator is asked, and all that it may know."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rollsim.arrays import Floats
from rollsim.forecasts.published import PublishedData, Track
from rollsim.forecasts.settings import GeneratorSettings
from rollsim.randomness import stream

LEAST_DAYS = 8
"""Of published values, before a distribution is fitted to them."""


@dataclass(frozen=True)
class ScenarioRequest:
    """Answer with an array of `count` equally likely paths, each with a value for each of `times`."""

    name: str
    """`price`, or a series such as `farm.output`."""
    count: int
    forecast: Floats
    """The point forecast."""
    periods: slice
    track: Track
    bulletin: PublishedData
    settings: GeneratorSettings
    seed: int
    seen: int = 0
    """If above 0, a plan was made on that many paths, and these are to be others."""

    @property
    def published(self) -> PublishedData:
        """`bulletin` is its name in 0.1."""
        return self.bulletin

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period, in market time."""
        return self.bulletin.calendar.times[self.periods].tz_convert(self.bulletin.calendar.zone)

    def history(self, column: str | None = None) -> "pd.Series[float]":
        """All that has been published of this series, or of a price column, a price driver or another series."""
        return self.bulletin.history(column or self.name)

    @cached_property
    def random(self) -> np.random.Generator:
        """Seeded by the study, the series and the day."""
        purpose = "fresh scenarios" if self.seen else "scenarios"
        return stream(self.seed, f"{purpose} of {self.name}", self.bulletin.calendar.day_of(self.periods.start))


Generator: TypeAlias = Callable[[ScenarioRequest], ArrayLike]


def fitted_periods(published: PublishedData, actual: Floats, days: int) -> slice | None:
    """The last days up to the newest published value, or None if too few of their values are known."""
    known = np.flatnonzero(~np.isnan(actual))
    stop = int(known[-1]) + 1 if len(known) else 0
    start = max(0, stop - published.calendar.count(24 * days))
    return slice(start, stop) if (known >= start).sum() >= published.calendar.count(24 * LEAST_DAYS) else None


def even_levels(count: int) -> Floats:
    """The middles of `count` equally likely slices of a distribution."""
    return (np.arange(count, dtype=np.float64) + 0.5) / count


def ordered_like(quantiles: Floats, template: Floats) -> Floats:
    """Each period's rising quantiles, dealt to the paths in the order that the template's paths have there."""
    ranks = np.argsort(np.argsort(np.nan_to_num(template), axis=0, kind="stable"), axis=0)
    return np.take_along_axis(quantiles, ranks, axis=0)
