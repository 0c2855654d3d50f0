"""What a scenario generator is asked and may know, and the check of an answer that the user's code gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rollsim.base import plugins
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError
from rollsim.base.randomness import stream
from rollsim.forecasts.published import PublishedData, Track
from rollsim.forecasts.settings import GeneratorSettings

LEAST_DAYS = 8
"""Of published values, before a distribution is fitted to them."""
_LARGEST_VALUE = 1e9


@dataclass(frozen=True)
class ScenarioRequest:
    """What a scenario generator is asked for, and all that it may know.

    A generator is a function of one request. It returns an array of `count` equally likely paths, each with a finite
    value for each of `times`.
    """

    name: str
    """The series to draw: `price`, or one such as `farm.output`."""
    count: int
    """The number of paths to return."""
    forecast: Floats
    """The point forecast, for each of `times`."""
    periods: slice
    """The numbers of `times` in the run's calendar, by which the arrays of `track` are indexed."""
    track: Track
    """The series so far: its `actual` values, its day-ahead forecast as `issued`, and its `latest` forecast. Each is
    NaN where it is not published.
    """
    bulletin: PublishedData
    """Another name for `published`."""
    settings: GeneratorSettings
    """This source's table in `forecast.generators`."""
    seed: int
    """The study's seed. Draw from `random`, which is made from it."""
    seen: int = 0
    """If above 0, a plan was made on that many paths, and these are to be others."""

    @property
    def published(self) -> PublishedData:
        """All that has been published so far, of every series and price. Read it, and do not change it."""
        return self.bulletin

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period, in market time."""
        return self.bulletin.calendar.local_times[self.periods]

    def history(self, column: str | None = None) -> "pd.Series[float]":
        """All that has been published of this series, or of a price column, a price driver or another series."""
        return self.bulletin.history(column or self.name)

    @cached_property
    def random(self) -> np.random.Generator:
        """A NumPy random generator that is seeded by the study, the series and the day, so that runs repeat."""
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


class _AboutTimes(Protocol):
    @property
    def times(self) -> pd.DatetimeIndex: ...


Request = TypeVar("Request", bound=_AboutTimes)


def checked_answer(
    model: Callable[[Request], ArrayLike], request: Request, shape: tuple[int, ...], who: str, wanted: str
) -> Floats:
    """Ask the user's forecaster or scenario generator, and refuse an answer that cannot be used.

    `who` begins a message, and `wanted` says in words what the shape holds. A series in time is read at the request's
    times.
    """
    try:
        answer = model(request)
        if isinstance(answer, pd.Series) and isinstance(answer.index, pd.DatetimeIndex):
            answer = answer.reindex(request.times)
        values = np.asarray(answer, dtype=float)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise RunError(f"{who} raised {plugins.describe_failure(error, model)}") from error
    if values.shape != shape or not (np.abs(values) < _LARGEST_VALUE).all():
        fault = f"an array of shape {values.shape}" if values.shape != shape else "NaN or an endless value"
        raise RunError(
            f"{who} gave {fault}. Return finite numbers of shape {shape}: {wanted}.\n"
            f"  {plugins.describe_definition(model)}"
        )
    return values
