"""A deterministic year with its hourly set-points, against PyPSA's daily windows on the same plant.

PyPSA solves its year in parts, with one of our years after each. Its import and the building of its network are not
timed.
"""

import logging
import sys
import warnings
from typing import Any

import numpy as np

from benchmarks.measuring import (
    DETERMINISTIC,
    ROUNDS,
    YEAR_DAYS,
    command,
    first_days,
    is_quick,
    require_equal,
    show_ratio,
    timing,
)
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.assets.pumped_storage import StoreState
from rollsim.base.arrays import Floats
from rollsim.optimisation.compiled import CompiledModel
from rollsim.studies.study import load_study


def main() -> None:
    days, rounds = (4, 2) if is_quick(__doc__) else (YEAR_DAYS, ROUNDS)
    study = load_study("spain")
    assets: dict[str, Any] = dict(study.settings.assets)
    data = study.read_data()
    hours = slice(data.run.start, data.run.start + 24 * days)
    # PyPSA's linear store would burn energy at a negative price, which ours may not. The optima would then differ.
    price, wind = np.maximum(data.column("price", "")[hours], 0), data.series(assets["farm"].output, "")[hours]
    ours, theirs = [], []
    with warnings.catch_warnings(action="ignore"):
        _roll(_network(assets, price[:24], wind[:24]), np.arange(24))  # First-use costs are not counted.
        network = _network(assets, price, wind)
        for part in np.split(np.arange(24 * days), rounds):
            with timing() as peer:
                _roll(network, part)
            theirs.append(peer.seconds)
            ours.append(command("run", "spain", changes=first_days(days) | DETERMINISTIC).seconds)
            print(f"rollsim, all {days} days: {ours[-1]:.1f} s. PyPSA, {days // rounds} windows: {peer.seconds:.1f} s.")
    _check_optima(network, assets, price, wind)
    print(f"rollsim: {np.mean(ours):.1f} s on average, with {24 * days} periods to dispatch.")
    print(f"PyPSA: {sum(theirs):.0f} s for {days} windows, each with an optimum equal to ours.")
    show_ratio("Times faster", sum(theirs) / float(np.mean(ours)))


def _network(assets: dict[str, Any], price: Floats, wind: Floats) -> Any:
    try:
        import pypsa
    except ImportError:
        sys.exit('This needs PyPSA: pip install ".[benchmark]"')
    logging.disable(logging.WARNING)
    farm, store, network = assets["farm"], assets["store"], pypsa.Network()
    network.set_snapshots(range(len(price)))
    network.add("Bus", "grid")
    network.add("Generator", "farm", bus="grid", p_nom=farm.capacity_mw, p_max_pu=wind / farm.capacity_mw)
    network.add("Generator", "market", bus="grid", p_nom=1000, p_min_pu=-1, marginal_cost=price)
    network.add(
        "StorageUnit",
        "store",
        bus="grid",
        p_nom=store.turbine_mw,
        p_min_pu=-store.pump_mw / store.turbine_mw,
        max_hours=store.storage_mwh / store.turbine_mw,
        efficiency_store=store.pump_efficiency,
        efficiency_dispatch=store.turbine_efficiency,
        state_of_charge_initial=store.initial_mwh,
    )
    return network


def _roll(network: Any, hours: Any) -> None:
    """Go on from the level that the hour before left."""
    if hours[0]:
        network.storage_units["state_of_charge_initial"] = network.storage_units_t.state_of_charge.loc[hours[0] - 1]
    network.optimize.optimize_with_rolling_horizon(
        network.snapshots[hours], horizon=24, solver_options={"output_flag": False, "threads": 1}
    )


def _check_optima(network: Any, assets: dict[str, Any], price: Floats, wind: Floats) -> None:
    """Each window again in our model, from PyPSA's level."""
    program, always = PortfolioProgram(assets, ModelSpec(1, 24, 1.0), CompiledModel), np.ones(24, dtype=bool)
    sold = -network.generators_t.p["market"].to_numpy()
    levels = [assets["store"].initial_mwh, *network.storage_units_t.state_of_charge["store"]]
    for first in range(0, len(price), 24):
        day = slice(first, first + 24)
        states = {"farm": assets["farm"].initial_state(), "store": StoreState(levels[first])}
        market = MarketInputs(always, always, 0.0, price[day], 0.0, price[day] - 1, price[day] + 1, price[day], 0.0)
        plan = program.solve(SolveInputs(states, always, {"farm.output": wind[None, day]}, market=market))
        require_equal(plan.solution["trade_mw"] @ price[day], sold[day] @ price[day], 0, f"window {first // 24 + 1}")
