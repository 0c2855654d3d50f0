"""A meter's register, which holds all the energy so far, and not that of each period."""

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.reading.own.times import Times
from rollsim.data.reading.periods import label, value_lengths
from rollsim.data.reading.stamps import DAY

_MIN_RISES = 6


def looks_cumulative(values: Floats, rises_per_fall: int = 5) -> bool:
    """Return whether a column rises unevenly and seldom falls, which the energy of each period does not."""
    changes = np.diff(values[~np.isnan(values)])
    rises = changes[changes > 0]
    return bool(
        len(rises) >= max(_MIN_RISES, rises_per_fall * (changes < 0).sum()) and np.ptp(rises) > 0.2 * rises.max()
    )


def is_surely_cumulative(values: Floats, times: Times) -> bool:
    """Return whether it does so for a day or more, with no more falls than resets would explain."""
    known = times.starts[~np.isnan(values)]
    return looks_cumulative(values, rises_per_fall=50) and bool(np.ptp(known) >= DAY - 3600)


def energy_by_period(readings: Floats, times: Times, heading: str, name: str, notes: list[str]) -> Floats:
    """Return each period's rise of a register. A period with no reading at one end, or with a fall, is a gap."""
    if times.marks == "middle":
        raise InputError(f"{name}: {heading} is cumulative, but is read in mid-period. Export it at each period's end.")
    rows = np.flatnonzero(is_filled := ~np.isnan(readings))
    rises, steps = np.diff(readings[rows]), np.diff(times.starts[rows] + times.lengths[rows] * (times.marks == "end"))
    own = slice(1, None) if times.marks == "end" else slice(-1)
    falls = rows[own][rises < 0]
    if 5 * len(falls) > (rises > 0).sum():
        raise InputError(
            f"{name}: {heading} falls {len(falls)} time(s), first after {label(int(times.starts[falls[0]]))}, so it is "
            "no register. Take it out of data.cumulative (--cumulative on import)."
        )
    is_known = (steps == value_lengths(times.starts, times.lengths, is_filled)[own]) & (rises >= 0)
    energy = np.full(len(readings), np.nan)
    energy[rows[own][is_known]] = rises[is_known]
    notes.append(f"{heading} is cumulative, and each period's energy is its rise")
    if len(falls):
        first = label(int(times.starts[falls[0]]))
        notes.append(f"{heading} falls {len(falls)} time(s), first after {first}, and each such period is a gap")
    return energy
