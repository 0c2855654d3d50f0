"""What a store lacks to keep a minimum delivery: ΔE^M and ΔE_1 of Castronuovo and Peças Lopes (2004).

With their penalties above any profit, the paper's (1), (5) and (10) ask for the least of both. One pass backwards
through the run gives them: pump all that the minimum leaves, and release only what it needs.
"""

from typing import NamedTuple

import numpy as np

from rollsim.assets.asset import TOLERANCE
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.assets.roles import Storage
from rollsim.base.arrays import Floats


class Extras(NamedTuple):
    """What a store would need on top of its own size and starting level, to keep a minimum delivery."""

    extra_storage_mwh: float
    extra_initial_mwh: float
    extra_turbine_mw: float
    """The paper has no such term, and its model has no solution where this is above zero."""


def extras_needed(store: Storage | None, wind_mw: Floats, minimum_mw: Floats, period_h: float) -> Extras | None:
    """With the wind known in advance, and the store's own pump. None for a store that is not the paper's kind."""
    if not isinstance(store, PumpedStorage):
        return None
    pumping = np.clip(wind_mw - minimum_mw, 0, store.pump_mw)
    pumping[pumping < store.min_pump_mw] = 0
    generation = np.where(minimum_mw > wind_mw + TOLERANCE, np.maximum(minimum_mw - wind_mw, store.min_turbine_mw), 0)
    inflow = (store.pump_efficiency * pumping - generation / store.turbine_efficiency) * period_h
    lowest, highest = store.level_range_mwh
    needed = most_needed = max(lowest, store.target_mwh or 0)
    for gained in inflow[::-1].tolist():
        needed = max(lowest, needed - gained)
        most_needed = max(most_needed, needed)
    extras = most_needed - highest, needed - store.initial_mwh, float(generation.max()) - store.turbine_mw
    return Extras(*(extra if extra > TOLERANCE else 0.0 for extra in extras))
