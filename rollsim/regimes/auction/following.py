"""The awards that a thermal unit can follow. An auction clears each period alone, and knows no ramps or times."""

import numpy as np

from rollsim.assets.asset import TOLERANCE
from rollsim.assets.thermal import Thermal, ThermalState
from rollsim.base.arrays import Flags, Floats


def ramps_slowly(unit: Thermal, period_h: float) -> bool:
    """Whether it needs more than one period to cross its range."""
    return unit.ramp_mw(period_h) < unit.max_mw - unit.stable_mw - TOLERANCE


def runs_on_call(unit: Thermal, period_h: float, periods_per_product: int) -> bool:
    """Whether it can run for any one product alone."""
    return max(unit.min_up_h, unit.min_down_h) <= periods_per_product * period_h and not ramps_slowly(unit, period_h)


def ceiling_mw(unit: Thermal, state: ThermalState, running: Flags, period_h: float) -> Floats:
    """The most that the unit can give in each period of a pattern, ramping up from each start and down to each stop."""
    ramp, most = unit.ramp_mw(period_h), np.zeros(len(running))
    before = state.output_mw
    for period in range(len(running)):
        before = most[period] = running[period] * min(unit.max_mw, before + ramp if before else unit.start_mw)
    for period in reversed(range(len(running) - 1)):
        most[period] = min(most[period], most[period + 1] + ramp if running[period + 1] else unit.start_mw)
    return most


def corridor_mw(unit: Thermal, state: ThermalState, profile_mw: Floats, period_h: float) -> tuple[Floats, Floats]:
    """The least and the most output around a profile, between which the unit can follow any awards at all.

    It is as wide as one period's ramp where the profile is flat, and narrower where the profile itself ramps.
    """
    ramp, running = unit.ramp_mw(period_h), profile_mw >= unit.stable_mw / 2
    beside = np.concatenate([[state.output_mw], profile_mw, [0]])
    least = np.maximum(np.minimum(profile_mw - ramp / 2, unit.max_mw - ramp), unit.stable_mw)
    least = running * np.maximum(least, np.maximum(beside[:-2], beside[2:]) - ramp)
    beside = np.concatenate([[np.inf], np.where(running, least, np.inf), [np.inf]])
    return least, np.minimum(ceiling_mw(unit, state, running, period_h), np.minimum(beside[:-2], beside[2:]) + ramp)
