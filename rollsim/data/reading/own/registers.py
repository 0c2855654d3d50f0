"""A meter's register, which holds all the energy so far, and not that of each period."""

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.reading.own.times import Times
from rollsim.data.reading.periods import label, value_lengths
from rollsim.data.reading.stamps import DAY

_MIN_RISES = 6
_MAX_RISE = 50
"""Times the upper quartile of the rises. A larger one is a change of meter."""


def looks_cumulative(values: Floats, rises_per_fall: int = 5) -> bool:
    """Return whether a column seldom falls, unlike the energy of each period."""
    changes = np.diff(values[~np.isnan(values)])
    return bool((changes > 0).sum() >= max(_MIN_RISES, rises_per_fall * (changes < 0).sum()))


def is_surely_cumulative(values: Floats, times: Times) -> bool:
    """Return whether it rises unevenly for a day or more, with no more falls than a reset would explain."""
    is_known = ~np.isnan(readings := _without_dropouts(values))
    is_even = np.allclose(changes := np.diff(readings[is_known]), changes[0])
    return looks_cumulative(readings, 50) and not is_even and bool(np.ptp(times.starts[is_known]) >= DAY - 3600)


def energy_by_period(values: Floats, times: Times, heading: str, name: str, notes: list[str]) -> Floats:
    """Return each period's rise of a register. One that lacks a reading at an end, falls or jumps is a gap."""
    if times.marks == "middle":
        raise InputError(f"{name}: {heading} is cumulative, but is read in mid-period. Export it at each period's end.")
    rows = np.flatnonzero(is_filled := ~np.isnan(readings := _without_dropouts(values)))
    rises, steps = np.diff(readings[rows]), np.diff(times.starts[rows] + times.lengths[rows] * (times.marks == "end"))
    if 5 * (rises < 0).sum() > (rises > 0).sum():
        raise InputError(
            f"{name}: {heading} falls {(rises < 0).sum()} time(s), so it is no register. Take it out of "
            "data.cumulative (--cumulative on import)."
        )
    own = slice(1, None) if times.marks == "end" else slice(-1)
    is_one_period = steps == value_lengths(times.starts, times.lengths, is_filled)[own]
    is_break = (rises < 0) | (rises > _MAX_RISE * np.quantile(rises[rises > 0] if rises.any() else [0], 0.75))
    energy = np.full(len(readings), np.nan)
    energy[rows[own]] = np.where(is_one_period & ~is_break, rises, np.nan)
    notes.append(f"{heading} is cumulative, and each period's energy is its rise")
    if len(odd := np.union1d(rows[own][is_break & is_one_period], np.flatnonzero(~is_filled & ~np.isnan(values)))):
        first = label(int(times.starts[odd[0]]))
        notes.append(f"{heading} falls or jumps in {len(odd)} period(s), first at {first}, and those are gaps")
    return energy


def _without_dropouts(values: Floats) -> Floats:
    """Return the readings with none where they dip and come back, as when a logger writes 0 for no answer."""
    rows = np.flatnonzero(~np.isnan(values))
    is_new = np.diff(values[rows], prepend=np.nan) != 0
    levels = np.pad(values[rows][is_new], 1, constant_values=np.nan)
    is_dip = (levels[1:-1] < levels[:-2]) & (levels[2:] >= levels[:-2])
    is_dip |= (levels[1:-1] == 0) & (levels[1:-1][is_dip] == 0).any()  # Then the file's first and last zeros are too.
    return np.where(np.isin(np.arange(len(values)), rows[is_dip[is_new.cumsum() - 1]]), np.nan, values)
