"""How long the periods of a series are, told from its stamps. Stamps are sorted seconds since 1970 in UTC."""

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Integers
from rollsim.base.errors import InputError
from rollsim.data.settings import how_to_set

STEADY_STEPS = 12
"""So many equal steps in a row show a period, where fewer might be gaps."""


class NotASeriesError(InputError):
    """The cells are not a table of periods of an hour or less. They may be a workbook's cover or its summary."""


def to_seconds(times: "pd.Index[pd.Timestamp]") -> Integers:
    return times.to_numpy(dtype="datetime64[s]").astype(np.intp)


def to_times(seconds: Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC", name="time")


def label(second: int) -> str:
    return f"{pd.Timestamp(second, unit='s'):%Y-%m-%d %H:%M:%S}".removesuffix(":00") + " UTC"


def row_lengths(stamps: Integers, name: str, *, are_ends: bool = False) -> Integers:
    """The seconds that each row lasts. The period may change along the table, as OMIE's does in October 2025."""
    if len(stamps) < 2:
        raise InputError(f"{name} has too few rows. It needs at least two periods.")
    starts = -stamps[::-1] if are_ends else stamps
    lengths = _steady_lengths(starts)
    if lengths is None:
        step = int(np.diff(starts).min())
        if not divides_an_hour(step):
            fault = (
                f"{name} has a row every {step / 60:g} minutes. The period must be whole minutes that divide an hour."
            )
            if step >= 23 * 3600:
                raise NotASeriesError(f"{fault} If a row holds the hours of a day, head its columns H1 to H24.")
            raise InputError(fault)
        lengths = np.full(len(starts), step)
    if len(wrong := np.flatnonzero(starts % lengths)):
        are_middles = (2 * (starts % lengths) == lengths).all()
        fix = f"If times mark their middles, {how_to_set('stamps', 'middle')}. Otherwise correct" if are_middles else ""
        raise InputError(
            f"{name}: {label(abs(int(starts[wrong[0]])))} does not fit the file's {lengths[wrong[0]] // 60}-minute "
            f"periods. {fix or 'Correct'} or remove that row: periods are counted from the full hour."
        )
    return lengths[::-1] if are_ends else lengths


def value_lengths(starts: Integers, lengths: Integers, is_filled: Flags) -> Integers:
    """The seconds that each filled cell of a column lasts: an hourly column may sit in a table of quarter-hours."""
    own = None if is_filled.all() else _steady_lengths(starts[is_filled])
    if own is None or (starts[is_filled] % own).any():
        return lengths[is_filled]
    return np.maximum(own, lengths[is_filled])


def _steady_lengths(starts: Integers) -> Integers | None:
    """Rows in an even stretch last one step of it. The others follow the stretch before them, or else the next."""
    steps = np.diff(starts)
    run_lengths = np.diff(np.flatnonzero(np.diff(steps, prepend=0, append=0)))
    is_steady = (np.repeat(run_lengths, run_lengths) >= STEADY_STEPS) & divides_an_hour(steps)
    if not len(steady := np.flatnonzero(is_steady)):
        return None
    place = np.searchsorted(steady, np.arange(len(starts)), side="right")
    before, after = steps[steady[np.maximum(place - 1, 0)]], steps[steady[np.minimum(place, len(steady) - 1)]]
    fits = (starts % before == 0) & (np.append(steps, 3600) >= before)
    return np.where(fits, before, np.minimum(before, after))


def divides_an_hour(seconds: Integers | int) -> Flags:
    """Return whether those lengths are whole minutes that divide an hour."""
    return np.asarray((seconds % 60 == 0) & (3600 % seconds == 0))
