"""The array types used inside the loop, and the few operations on periods that several layers share."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]


def read_only(values: Floats) -> Floats:
    """A copy that refuses assignment, so that a strategy can neither alter a record nor see it change."""
    frozen = np.array(values, dtype=float)
    frozen.flags.writeable = False
    return frozen


def length(periods: slice) -> int:
    return int(periods.stop - periods.start)


def days_around(values: Floats, periods_per_day: int, offsets: Iterable[int]) -> Floats:
    """Return a row for each offset: the values so many days later. Where there are none, it holds NaN."""
    places = np.arange(len(values)) + periods_per_day * np.array(list(offsets))[:, None]
    return np.where((places >= 0) & (places < len(values)), values[places.clip(0, len(values) - 1)], np.nan)
