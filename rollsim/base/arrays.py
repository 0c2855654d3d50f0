"""The array types used inside the loop."""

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
