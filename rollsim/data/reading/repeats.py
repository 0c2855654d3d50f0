"""Rows that a file gives more than once."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Floats, Integers


def find_repeats(times: Integers, values: Floats, come_twice: Callable[[Integers], Flags] | None = None) -> Flags:
    """The rows whose time and values an earlier row has too.

    `come_twice` picks, among some rows, those whose time the clock passes twice. Two are kept there, even if alike.
    """
    is_repeat = np.zeros(len(times), dtype=bool)
    if len(rows := np.flatnonzero(pd.Index(times).duplicated(keep=False))):
        alike, shared = pd.DataFrame(values[rows]).assign(time=times[rows]).duplicated(), times[rows]
        is_second = ((~alike).groupby(shared).transform("sum") == 1) & (alike.groupby(shared).cumsum() == 1)
        is_repeat[rows] = alike & ~(is_second & come_twice(rows)) if come_twice else alike
    return is_repeat
