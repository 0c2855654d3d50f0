"""Records of a backtest as a user would give them, and offers as a market would clear them."""

import numpy as np
import pandas as pd

from rollsim.agents.builtin import projected_states
from rollsim.simulation.simulation import Simulation
from rollsim.studies.assembly import assemble
from rollsim.studies.running import build_result
from rollsim.studies.study import load_study

PRICES = -20.003, 0.503, 30.003, 80.003, 200.003


def record_of(result, by_plant=False):
    """Return a run's trades by auction, its meter and its band, in MW."""
    period_h = result.prices["time"].diff().iloc[1] / pd.Timedelta(hours=1)
    won = result.offers.pivot_table("accepted_mw", "time", "market", "sum")
    table = won.reindex(result.prices["time"]).fillna(0.0).add_suffix("_mw").rename_axis(columns=None)
    table["metered_mw"] = result.accounts.groupby("time")["metered_mwh"].sum() / period_h
    for name, plant in result.assets.set_index("time").groupby("asset") if by_plant else ():
        table[f"{name}_metered_mw"] = plant["generation_mw"] - plant["consumption_mw"]
    return table.drop(columns="metered_mw") if by_plant else table


def backtest(study, changes, gates):
    """Run a study. Return its result and, at each of those gates, the bids, the states and those expected."""
    loaded = load_study(study, changes)
    simulation, seen = Simulation(assemble(loaded, data := loaded.read_data())), {}
    for gate in gates:
        trader, view = simulation.run_to(gate)
        seen[gate] = simulation.offers_at(gate)["owner"], dict(view.states), projected_states(trader.built_in, view)
    simulation.run()
    return build_result(loaded, data, simulation.world), seen


def cleared_mw(result, price):
    """Return the net MW that an offer trades at one price, by period on offer."""
    steps, times = result.offer, result.expected["time"]
    sign = np.where(steps["side"] == "sell", 1, -1)
    taken = steps["mw"] * sign * (sign * (price - steps["price_eur_per_mwh"]) >= 0)
    products = times[:: len(times) // result.summary["offer"]["periods"]]
    by_start = taken.groupby(pd.to_datetime(steps["start"], utc=True)).sum().reindex(products, fill_value=0.0)
    return by_start.reindex(times, method="ffill").to_numpy()


def distance_mw(result, bids):
    """Return the most by which an offer differs from those bids, at any of a few prices."""
    if result.summary["offer"]["gate"] == "afrr":
        sums = result.offer.pivot_table("mw", "period", "side", "sum").reindex(range(1, len(bids[0].mw) + 1)).fillna(0)
        return max(np.abs(sums[bid.kind] - bid.mw).max() for bid in bids)
    exact = ([bid.mw * ~((price - bid.price) * bid.mw < 0) for bid in bids] for price in PRICES)
    return max(np.abs(cleared_mw(result, at) - np.sum(mw, axis=0)).max() for at, mw in zip(PRICES, exact, strict=True))
