"""From a relaxed commitment to a whole one, a unit at a time.

The largest unit is settled first. The plan is solved again after each, so smaller units make up for what it did.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import ModelSpec
from rollsim.assets.asset import Asset
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.assets.roles import Storage, with_role
from rollsim.base.arrays import Flags, Floats
from rollsim.data.calendar import count_periods
from rollsim.optimisation.rounding import Rounding
from rollsim.regimes.central.fleet import thermal_units

_THRESHOLDS = (0.5, 0.4, 0.3, 0.2, 0.1, 1e-6, 0.6, 0.7, 0.8, 0.9, 1 - 1e-6)
_STORE_THRESHOLDS = (0.1, 1e-6, 0.3, 0.5)
_NIGHT_H = 12


def round_commitment(model: Any, assets: Mapping[str, Asset], spec: ModelSpec) -> None:
    """The units come before the storage, whose stages are above zero, unless they must make up for its reserve."""
    units, period_h = thermal_units(assets), spec.period_h
    for place, name in enumerate(sorted(units, key=lambda name: units[name].max_mw)):
        up, down = (count_periods(hours, period_h) for hours in (units[name].min_up_h, units[name].min_down_h))
        block = model.assets[name]
        block.rounding = Rounding(
            block.online, partial(_schedules, up, down, count_periods(_NIGHT_H, period_h)), stage=-place
        )
    if not spec.band:
        return
    for name in with_role(assets, Storage):
        block, store = model.assets[name], assets[name]
        if isinstance(store, PumpedStorage) and block.component("running") is not None:
            block.rounding = Rounding(block.running, partial(_machines, store, block.rounding.candidates))
        elif isinstance(store, PumpedStorage):
            block.rounding = Rounding(block.generating, partial(_modes, store.pump_mw))
        if hasattr(block, "rounding"):
            block.rounding = block.rounding._replace(stage=-len(units))


def _modes(pump_mw: float, read: Callable[[str], Floats]) -> Iterator[Flags]:
    """A relaxation pumps for a part of the period, and holds the turbine's reserve for the rest."""
    for threshold in _STORE_THRESHOLDS:
        yield read("consumption_mw") <= threshold * pump_mw


def _machines(
    store: PumpedStorage, usual: Callable[..., Iterable[ArrayLike]], read: Callable[[str], Floats]
) -> Iterator[ArrayLike]:
    """Also with a machine that runs for its reserve alone, of which a relaxation needs only a share.

    A pump with no minimum load stays available, to take what the units' minimum loads leave over.
    """
    share = read("running")
    larger = np.arange(2)[:, None] == share.argmax(axis=0)
    for each in (*usual(read), *((share > threshold) & larger for threshold in _STORE_THRESHOLDS)):
        turbine, pump = np.asarray(each, dtype=bool)
        yield [turbine, pump if store.min_pump_mw else ~turbine]


def _schedules(up: int, down: int, night: int, read: Callable[[str], Floats]) -> Iterator[Flags]:
    """The unit runs wherever the relaxation ran more than a threshold's share of it, and perhaps through nights."""
    share = read("online")
    was_online = bool(share[0] - read("start")[0] + read("stop")[0] > 0.5)
    for shortest_stop in (down, max(down, night)):
        for threshold in _THRESHOLDS:
            yield within_minimum_times(share > threshold, was_online, up, shortest_stop)


def within_minimum_times(online: Flags, was_online: bool, up: int, down: int) -> Flags:
    """Runs shorter than `up` periods are drawn out, and stops shorter than `down` are run through."""
    if max(up, down) <= 1:
        return online
    kept, before = online.copy(), was_online
    for t in range(len(kept)):
        if kept[t] and not before:
            kept[t : t + up] = True
        elif before and not kept[t]:
            kept[t] = kept[t : t + down].any()
        before = bool(kept[t])
    return kept
