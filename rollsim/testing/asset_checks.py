"""The check for a kind of plant of your own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.portfolio.own_plants import check_own_plant
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.assets.asset import Asset, Delivery
from rollsim.assets.roles import Renewable, Storage
from rollsim.base.arrays import Floats
from rollsim.base.errors import RollsimError
from rollsim.finance.settings import FinanceSettings
from rollsim.optimisation.compiled import CompiledModel

_NAME = "plant"
_PERIODS, _PLANS, _SETPOINTS = 16, 4, 200
_USUAL_SERIES = 10.0
"""The most that is drawn of a series with no ceiling."""


def check_asset(asset: Asset) -> None:
    """Check that a plant's physics delivers what its block plans, and that its energy balances whatever it is asked.

    Give it an instance of your class. It is tried on hours and on quarter-hours, with random prices and series. Raises
    `AssertionError` with what it found.
    """
    if not isinstance(asset, Asset):
        raise AssertionError(f"{asset!r:.60} is not a plant. Give an instance of your class, with its fields set.")
    try:
        check_own_plant(_NAME, asset, FinanceSettings())
        for period_h in (1.0, 0.25):
            random = np.random.default_rng(0)
            _check_physics(asset, period_h, random)
            _check_plans(asset, period_h, random)
    except RollsimError as error:
        raise AssertionError(str(error)) from error


def _check_plans(asset: Asset, period_h: float, random: np.random.Generator) -> None:
    """Each plan starts where the last one left the plant, and the model has periods before and after it."""
    program = PortfolioProgram({_NAME: asset}, ModelSpec(1, _PERIODS, period_h), CompiledModel)
    state = asset.initial_state()
    for first in range(_PLANS):
        periods = range(first, _PERIODS - 2)
        active, price = np.isin(np.arange(_PERIODS), periods), random.uniform(-60, 240, _PERIODS)
        series = _draw_series(asset, _PERIODS, random)
        market = MarketInputs(active, active, 0.0, price, 0.0, price - 1e3, price + 1e3, price, 0.0)
        scenario = {f"{_NAME}.{key}": values[None] for key, values in series.items()}
        plan = program.solve(SolveInputs({_NAME: state}, active, scenario, 90.0, market=market))
        cost_eur = 0.0
        for period in periods:
            setpoint = plan.setpoints()[_NAME][period].tolist()
            delivery = asset.deliver(state, setpoint, _observed(series, period), period_h)
            where = f"In period {period + 1} of a plan of {period_h:g}-hour periods, from the state {state}"
            for component, field in (("generation_mw",) * 2, ("consumption_mw",) * 2, ("level_mwh", "level_end_mwh")):
                if component in asset.block_components:
                    planned, delivered = plan.read(_NAME, component)[0, period], getattr(delivery, field)
                    _require(
                        _is_close(planned, delivered),
                        f"{where}, the block plans a {component} of {planned:g}, and the physics gives {delivered:g}.",
                    )
            state, cost_eur = delivery.state, cost_eur + delivery.cost_eur
        planned_eur = plan.read(_NAME, "cost_eur")[0]
        _require(
            abs(planned_eur - cost_eur) <= 0.5 + 1e-3 * abs(cost_eur),  # A block may add a token cost, to break ties.
            f"The block's cost_eur for a plan of {period_h:g}-hour periods is {planned_eur:,.2f}, and the physics "
            f"charges {cost_eur:,.2f}.",
        )


def _check_physics(asset: Asset, period_h: float, random: np.random.Generator) -> None:
    """Set-points lie inside and outside its range. Each is held for a while, so that a store meets its limits."""
    (least, most), state = asset.range_mw, asset.initial_state()
    series = _draw_series(asset, _SETPOINTS, random)
    for period, setpoint in enumerate(np.repeat(random.uniform(1.5 * least - 1, 1.5 * most + 1, _SETPOINTS // 10), 10)):
        observed = _observed(series, period)
        delivery = asset.deliver(state, float(setpoint), observed, period_h)
        where = f"Asked for {setpoint:g} MW over {period_h:g} h from the state {state}"
        generation, consumption = delivery.generation_mw, delivery.consumption_mw
        _require(
            min(generation, consumption) >= 0 and least - 1e-6 <= delivery.net_mw <= most + 1e-6,
            f"{where}, it generates {generation:g} MW and takes {consumption:g}. Its range is {least:g} to {most:g}.",
        )
        _require(np.isfinite(delivery.cost_eur), f"{where}, its cost is {delivery.cost_eur}.")
        if isinstance(asset, Renewable):
            available = observed["output"]
            _require(generation <= available + 1e-6, f"{where}, it generates {generation:g} MW of {available:g}.")
        if isinstance(asset, Storage):
            _check_store(asset, state, delivery, period_h, where)
        state = delivery.state


def _check_store(store: Storage, state: Any, delivery: Delivery, period_h: float, where: str) -> None:
    before, after = store.stored_mwh(state), store.stored_mwh(delivery.state)
    _require(
        after >= -1e-6 and _is_close(delivery.level_end_mwh * store.generation_per_level, after),
        f"{where}, it reports a level_end_mwh of {delivery.level_end_mwh:g}, and ends in the state {delivery.state}.",
    )
    if store.series() or delivery.reservoirs:  # Energy also flows in by itself.
        return
    taken = -delivery.net_mw * period_h
    _require(
        after - before <= taken + 1e-6,
        f"{where}, it makes energy: it takes a net {taken:g} MWh, and what it could generate changes by "
        f"{after - before:g}. Check its efficiencies and generation_per_level.",
    )
    less = store.deliver(state, 0.9 * delivery.net_mw, {}, period_h)
    if less.generation_mw > 0 and (extra_mwh := (delivery.generation_mw - less.generation_mw) * period_h) > 1e-3:
        used, cost = (store.stored_mwh(less.state) - after) / extra_mwh, (delivery.cost_eur - less.cost_eur) / extra_mwh
        _require(
            abs(used - 1) <= 0.02,
            f"{where}, it gives {store.generation_per_level / used:g} MWh for each MWh of its level, "
            f"and generation_per_level is {store.generation_per_level:g}.",
        )
        _require(
            _is_close(cost, store.generation_cost_eur_per_mwh),
            f"{where}, each further MWh costs {cost:g} EUR, and generation_cost_eur_per_mwh is "
            f"{store.generation_cost_eur_per_mwh:g}.",
        )


def _draw_series(asset: Asset, periods: int, random: np.random.Generator) -> dict[str, Floats]:
    ceilings = {
        key: each.ceiling if np.isfinite(each.ceiling) else _USUAL_SERIES for key, each in asset.series().items()
    }
    return {key: random.uniform(0, ceiling, periods) for key, ceiling in ceilings.items()}


def _observed(series: Mapping[str, Floats], period: int) -> dict[str, float]:
    return {key: values.item(period) for key, values in series.items()}


def _is_close(one: float, other: float) -> bool:
    return bool(np.isclose(one, other, rtol=1e-4, atol=1e-3))


def _require(holds: Any, finding: str) -> None:
    if not holds:
        raise AssertionError(finding)
