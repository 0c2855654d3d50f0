"""The present level of each store, and whether the schedule leads from it to the level that an offer starts from."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.projection import follow, periods_before_offer
from rollsim.agents.view import products_in
from rollsim.assets.roles import OneLevelStore, Storage, with_role
from rollsim.base.arrays import length
from rollsim.base.errors import InputError, suggest
from rollsim.studies.cases import stores_of
from rollsim.studies.operating.awards import Awards
from rollsim.studies.operating.desk import Desk
from rollsim.studies.study import Study

_LEAST_TOLD = 0.01
"""The share of a store's size below which a difference in energy is put down to rounding."""


def present_levels(study: Study, owner: str, level: float | Mapping[str, float] | None) -> dict[str, float]:
    """Return the given level of each of the owner's stores, or of none. Raises `InputError` for one it cannot have."""
    if level is None:
        return {}
    if not (stores := stores_of(study, owner)):
        raise InputError(f"--level is given, and {owner} owns no storage. Leave it out.")
    levels = dict(level) if isinstance(level, Mapping) else dict.fromkeys(list(stores)[:1], level)
    for name, mwh in levels.items():
        if name not in stores:
            raise InputError(f"--level names {name}, which is no storage of {owner}. {suggest(name, stores)}")
        if "level_mwh" not in stores[name].initial_state()._fields:
            raise InputError(f"--level cannot be given for {name}, which has reservoirs. Set each one's initial_hm3.")
        least, most = getattr(stores[name], "level_range_mwh", (0, stores[name].ratings.storage_mwh))
        if not least <= mwh <= most:
            raise InputError(f"--level is {mwh:g} for {name}. Give its level in MWh, from {least:g} to {most:g}.")
    if lacking := [name for name in stores if name not in levels]:
        raise InputError(f"--level is missing for {lacking[0]}. Give each store's, as --level {lacking[0]}=MWH.")
    return {name: float(mwh) for name, mwh in levels.items()}


def level_mwh(store: Storage, state: Any) -> float:
    return float(getattr(state, "level_mwh", store.stored_mwh(state)))


def schedule_warnings(desk: Desk, awards: Awards) -> list[str]:
    """Warn of each store that cannot deliver its schedule up to the offer, or that the strategy would steer off it."""
    whole, warnings = desk.view, list[str]()
    if not length(ahead := periods_before_offer(whole)):
        return warnings
    for name, store in with_role(whole.assets, OneLevelStore).items():
        if (schedule_mw := awards.schedule_mw(name)) is None:
            continue
        state, delivered_mw = follow(whole.over(ahead), name, whole.states[name], schedule_mw[ahead])
        missed_mwh = np.abs(schedule_mw[ahead] - delivered_mw) * whole.period_h
        least = _LEAST_TOLD * store.ratings.storage_mwh
        if missed_mwh.sum() > least:
            first = whole.calendar.label(ahead.start + int(np.argmax(missed_mwh > missed_mwh.max() / 100)))
            warnings.append(
                f"Warning: from its present level, “{name}” cannot deliver {missed_mwh.sum():,.1f} MWh of its schedule "
                f"before the offer, first at {first}. Check --level, and that sales are positive."
            )
        expected, scheduled = level_mwh(store, desk.states[name]), level_mwh(store, state)
        if abs(expected - scheduled) > least:
            how = "trading in the continuous market" if products_in(whole).rolling else "its own dispatch of the plants"
            warnings.append(
                f"Warning: the offer starts from {expected:,.1f} MWh in “{name}”, which the strategy would reach by "
                f"{how}. The schedule alone leads to {scheduled:,.1f} MWh."
            )
    return warnings
