"""Infers what a store did from a meter that it shares with wind, solar or demand."""

from collections.abc import Sequence

import numpy as np

from rollsim.assets.roles import Load, OneLevelStore, Renewable, StoreLimits, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.market import Market
from rollsim.studies.operating.metering import Meter


def split_meter(market: Market, meter: Meter) -> list[Meter]:
    """Return a meter for the store and one for the others, if the store is the only flexible plant and runs freely.

    The store takes all the output that the meter does not show, but for what would leave it no room for later
    purchases. The rest of that output was curtailed.
    """
    plants = {name: market.grid.holders[name].assets[name] for name in meter.plants}
    stores, flexible = with_role(plants, OneLevelStore), [name for name in plants if plants[name].is_flexible]
    if len(plants) == 1 or len(flexible) != 1 or not stores:
        return [meter]
    ((name, store),), run = stores.items(), market.data.run
    if (limits := store.store_limits(state := store.initial_state())) is None:
        return [meter]
    with_no_farms = meter.mw + sum(market.actual[f"{each}.load"] for each in with_role(plants, Load))
    with_farms = with_no_farms - sum(market.actual[f"{each}.output"] for each in with_role(plants, Renewable))
    share = market.context.service[name].share() if name in market.context.service else 1.0
    least = np.minimum(np.maximum(with_farms, share * store.range_mw[0]), with_no_farms)
    most = np.maximum(np.minimum(with_no_farms, share * store.range_mw[1]), least)
    own = np.zeros(len(meter.mw))
    own[run] = _fullest_path(least[run], most[run], state.level_mwh, limits, market.calendar.period_h)
    return [Meter([name], own, is_inferred=True), Meter([each for each in plants if each != name], meter.mw - own)]


def _fullest_path(least_mw: Floats, most_mw: Floats, level: float, limits: StoreLimits, period_h: float) -> list[float]:
    """Return a net output between those bounds that keeps the level within its limits, wherever one does.

    It discharges beside a curtailed farm only where nothing else makes the room that it will need.
    """
    filling, emptying = period_h * limits.charge_efficiency, period_h / limits.discharge_efficiency
    most_rise, idle_rise, least_rise = (
        np.where(mw > 0, -emptying * mw, -filling * mw).tolist()
        for mw in (least_mw, np.clip(0, least_mw, most_mw), most_mw)
    )
    needed = _levels_that_lead_to(limits.lowest_mwh, most_rise, limits)
    roomy, highest = (_levels_that_lead_to(limits.highest_mwh, rise, limits) for rise in (idle_rise, least_rise))
    path = []
    for t in range(len(most_rise)):
        wanted = min(max(roomy[t], needed[t], level + idle_rise[t]), highest[t])
        rise = min(max(wanted - level, least_rise[t]), most_rise[t])
        path.append(-rise / (filling if rise > 0 else emptying))
        level = min(max(level + rise, limits.lowest_mwh), limits.highest_mwh)
    return path


def _levels_that_lead_to(last: float, rises: Sequence[float], limits: StoreLimits) -> list[float]:
    """Return the level at each period's end from which the later rises just keep to the limit `last`."""
    levels = [last]
    for rise in rises[:0:-1]:
        levels.append(min(max(levels[-1] - rise, limits.lowest_mwh), limits.highest_mwh))
    return levels[::-1]
