"""A market that is switched on and cannot pay changes little."""

from itertools import pairwise

import numpy as np
import pytest

import rollsim
from tests.making import BATTERY, FARM, STORE, make_study, profit, reserve_market, weather

DAYS, HISTORY = 6, 4
MARKETS = "continuous", "intraday", "afrr"
SPREAD = "market.continuous_spread_eur_per_mwh"


def drawn_study(folder, seed, unpaid=None):
    """Return a study of a drawn store, alone or with a farm, in which the `unpaid` market has nothing to give.

    That is a spread above any gain, auctions that do not clear, or band and activation that fetch next to nothing.
    """
    random, count = np.random.default_rng(seed), 24 * DAYS
    columns = weather(DAYS, seed)
    price = columns["price"]
    columns |= reserve_market(DAYS, seed, price)
    columns |= {f"{market}_price": price + random.normal(0, 5, count) for market in ("continuous", "intraday")}
    if unpaid == "intraday":
        columns["intraday_price"][:-1] = np.nan
    for direction in ("up", "down") if unpaid == "afrr" else ():
        columns[f"afrr_{direction}_capacity_price"] = random.uniform(0, 0.5, count)
        columns[f"afrr_{direction}_price"] = price
    mwh = float(random.uniform(20, 60))
    assets = {"store": (STORE if seed % 3 == 2 else BATTERY) | {"storage_mwh": mwh, "initial_mwh": mwh / 2}}
    if seed % 2:
        assets["farm"] = FARM | {"capacity_mw": 6} | {key: FARM[key] | {"scale": 0.2} for key in ("output", "forecast")}
    study = make_study(folder, assets, columns, history=HISTORY)
    study["agents"]["owner"]["strategy"] = "deterministic"
    study["market"]["continuous_spread_eur_per_mwh"] = 10_000 if unpaid == "continuous" else 3
    return study


@pytest.mark.parametrize("unpaid", MARKETS)
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
def test_a_market_that_cannot_pay_changes_little_beside_those_that_can(tmp_path, seed, unpaid):
    """The seed also chooses which of the two other markets are on: both, one, the other or neither."""
    study, others = drawn_study(tmp_path, seed, unpaid), [market for market in MARKETS if market != unpaid]
    beside = {f"market.{market}": not (seed + seed // 4) >> place & 1 for place, market in enumerate(others)}
    off, on = (profit(rollsim.run(study, beside | {f"market.{unpaid}": is_on})) for is_on in (False, True))
    assert on == pytest.approx(off, rel=0.02)


@pytest.mark.slow
def test_no_spread_makes_a_store_with_band_much_worse_off_than_having_no_continuous_market(tmp_path):
    study, band = drawn_study(tmp_path, seed=0), {"market.afrr": True}
    off = profit(rollsim.run(study, band))
    for spread in (30, 1000):
        assert profit(rollsim.run(study, band | {"market.continuous": True, SPREAD: spread})) > 0.95 * off


def test_a_store_with_band_takes_no_imbalance_for_arbitrage(tmp_path):
    """Its offer sells nothing, and nothing is activated. The day's prices range from about 20 to 100 EUR/MWh."""

    class BandOnly:
        def offer(self, view):
            return []

        def reserve(self, view):
            return [rollsim.Band("store", direction, 2) for direction in ("up", "down")]

    never = {f"afrr_{direction}_share": np.zeros(24 * DAYS) for direction in ("up", "down")}
    store = {"store": BATTERY | {"storage_mwh": 40, "initial_mwh": 20}}
    study = make_study(tmp_path, store, reserve_market(DAYS) | never, history=HISTORY)
    result = rollsim.run(study, {"market.afrr": True, "market.penalty": 0.01, "agents.owner.strategy": BandOnly})
    assert result.reserves["up_held_mw"].min() == 2
    assert result.accounts["imbalance_mwh"].abs().sum() < 0.01


@pytest.mark.slow
def test_a_battery_holds_its_band_in_may_2023_with_or_without_a_market_that_it_does_not_use(shared):
    study = shared / "studies" / "faults" / "unused-continuous.toml"
    off, on = (
        rollsim.run(study, changes).summary["accounts"]["owner"]
        for changes in ({}, {"market.continuous": True, SPREAD: 10_000})
    )
    assert on["profit_eur"] == pytest.approx(off["profit_eur"], rel=0.01)
    for account in (off, on):
        assert account["profit_eur"] > 196_000
        assert account["reserve_penalty_eur"] < 0.05 * account["reserve_eur"]


@pytest.mark.slow
def test_profit_makes_no_jump_as_the_spread_rises(shared):
    study = shared / "studies" / "faults" / "unused-continuous.toml"
    spreads = 0, 3, 10, 20, 30, 40, 50, 60, 100, 1000
    profits = [profit(rollsim.run(study, {"market.continuous": True, SPREAD: each})) for each in spreads]
    assert all(after == pytest.approx(before, rel=0.03) for before, after in pairwise(profits))
