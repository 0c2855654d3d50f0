"""Upward spinning reserve: the band that plans hold for it, and what the plants really held."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.portfolio.band import Headroom
from rollsim.agents.portfolio.term import BandInputs, BandSpec, ModelSpec
from rollsim.assets.asset import UP, Asset
from rollsim.assets.connection import read_limit
from rollsim.assets.flows import Flows
from rollsim.assets.portfolio import Portfolio
from rollsim.base.arrays import Floats
from rollsim.data.dataset import Dataset
from rollsim.optimisation.modelling import pyo
from rollsim.regimes.central.fleet import thermal_units
from rollsim.regimes.central.settings import LARGEST_UNIT, CentralSettings

NEED = "reserve_need_mw"
"""The name under which the most that each period can need is published, before the run."""
SHORTFALL = "reserve_shortfall_mw"
_NAME = "spinning"


def add_spinning_reserve(model: Any, assets: Mapping[str, Asset], spec: ModelSpec, covers_largest_unit: bool) -> None:
    """Cover the need with the plants' upward band, which is never paid or activated, and `reserve_shortfall_mw`."""
    Headroom(assets, spec).add_to(model)
    bands = {name: model.assets[name].band for name, asset in assets.items() if asset.band_machines}
    model.reserve_shortfall_mw = pyo.Var(model.periods, within=pyo.NonNegativeReals)
    model.covered_mw = pyo.Var(model.periods)

    @model.Constraint(model.periods)
    def reserve_balance(m: Any, t: int) -> Any:
        return m.covered_mw[t] == m.reserve_shortfall_mw[t] + sum(it.offered_mw[UP, t] for it in bands.values())

    @model.Constraint([] if covers_largest_unit else model.periods)
    def reserve_need(m: Any, t: int) -> Any:
        return m.covered_mw[t] >= m.most_band_mw[UP, t]

    @model.Constraint(list(thermal_units(assets)) if covers_largest_unit else [], model.periods)
    def loss_of_a_unit(m: Any, name: str, t: int) -> Any:
        return m.covered_mw[t] - bands[name].offered_mw[UP, t] >= m.assets[name].generation_mw[0, t]


def band_spec(settings: CentralSettings) -> tuple[BandSpec, ...]:
    return (BandSpec(_NAME, settings.reserve_hold_h, False, 1),) if settings.reserve_mw else ()


def band_inputs(assets: Mapping[str, Asset], need_mw: Floats) -> dict[str, BandInputs]:
    nothing = np.zeros((2, len(need_mw)))
    most_mw = nothing.copy()
    most_mw[UP] = need_mw
    return {_NAME: BandInputs(most_mw, dict.fromkeys(assets, nothing), nothing, nothing, nothing, nothing)}


def read_need(settings: CentralSettings, assets: Mapping[str, Asset], data: Dataset) -> Floats:
    """Over the whole calendar. For the largest unit it is that unit's rating."""
    given = settings.reserve_mw
    if isinstance(given, str):
        given = max((unit.max_mw for unit in thermal_units(assets).values()), default=0.0)
    return read_limit(given, "market.central.reserve_mw", data)


def measure(
    portfolio: Portfolio, flows: Flows, settings: CentralSettings, need_mw: float, period_h: float
) -> dict[str, float]:
    """The reserve of a period that is about to be delivered, as columns of `system.csv`."""
    headroom = {
        name: portfolio.headroom_mw(name, flows.deliveries[name], settings.reserve_hold_h, period_h)
        for name, asset in portfolio.assets.items()
        if asset.band_machines
    }
    up = {name: float(mw[UP]) for name, mw in flows.within_room(headroom).items()}
    held_mw = sum(up.values())
    if settings.reserve_mw == LARGEST_UNIT:
        losses = [(flows.deliveries[name].generation_mw, up[name]) for name in thermal_units(portfolio.assets)]
        need_mw, own_mw = max(losses, key=sum, default=(0.0, 0.0))
        held_mw -= own_mw
    return {NEED: need_mw, "reserve_held_mw": held_mw, SHORTFALL: max(0.0, need_mw - held_mw)}
