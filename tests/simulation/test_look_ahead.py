"""Changing data that is unpublished at a gate changes no offer made at or before it."""

import numpy as np
import pandas as pd
import pytest

import rollsim
from tests.making import BATTERY, FARM, PV, STORE, UNIT, make_study, sunshine, weather

DAYS, HISTORY, DAY = 10, 6, 8
"""The gate under test is the day-ahead gate for `DAY`, counted from 0."""
MIDNIGHT = 24 * DAY
FIRST_UNPUBLISHED = {
    "price": MIDNIGHT,
    "farm": MIDNIGHT - 12,
    "farm_forecast": MIDNIGHT + 24,
    "driver": MIDNIGHT + 24,
    "own_price": MIDNIGHT + 24,
    "imbalance_price_long": MIDNIGHT - 24,
    "imbalance_price_short": MIDNIGHT - 24,
    "intraday_price": MIDNIGHT,
    "pv": MIDNIGHT - 12,
    "pv_forecast": MIDNIGHT + 24,
}
HYBRID = {
    "assets.pv": PV,
    "assets.store": BATTERY | {"cycles_per_day": 1},
    "agents.owner.assets": ["farm", "pv", "store"],
    "connections.grid": {"assets": ["farm", "pv", "store"], "export_mw": 25, "import_mw": 3},
}
PPAS = {
    "contracts.produced": {"kind": "ppa", "assets": ["pv"], "price_eur_per_mwh": 35, "share_percent": 90},
    "contracts.baseload": {"kind": "ppa", "assets": ["farm"], "price_eur_per_mwh": 50, "mw": 20},
}


def columns():
    data, random = weather(DAYS) | sunshine(DAYS), np.random.default_rng(1)
    noise = {name: random.normal(0, 5, 24 * DAYS) for name in FIRST_UNPUBLISHED}
    data["imbalance_price_long"] = data["price"] - 2 * np.abs(noise["imbalance_price_long"])
    data["imbalance_price_short"] = data["price"] + 2 * np.abs(noise["imbalance_price_short"])
    return data | {name: data["price"] + noise[name] for name in ("driver", "own_price", "intraday_price")}


def offers(folder, data, changes, markets=("day_ahead",)):
    """All those for earlier days' intraday auctions and day-ahead markets, and those of `markets` for the day."""
    study = make_study(folder, {"farm": FARM, "store": STORE, "unit": UNIT}, data, history=HISTORY)
    study["agents"] = {"owner": {"assets": ["farm", "store"]}, "utility": {"assets": ["unit"]}}
    base = {"market.imbalance": "recorded", "market.intraday": True, "forecast.price_drivers": ["driver"]}
    table = rollsim.run(study, base | changes).offers.drop(columns="accepted_mw")
    midnight = pd.Timestamp("2024-01-01", tz="Europe/Madrid") + pd.Timedelta(days=DAY)
    on_the_day = table["market"].isin(markets) & (table["time"] < midnight + pd.Timedelta(days=1))
    return table[(table["time"] < midnight) | on_the_day].reset_index(drop=True)


def spoilt(first_unpublished):
    data, random = columns(), np.random.default_rng(2)
    for name, first in first_unpublished.items():
        data[name][first:] = random.uniform(0, 30, 24 * DAYS - first)
    return data


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"agents.owner.strategy": "deterministic", "agents.owner.operation": "separate"},
        {"forecast.price": {"column": "own_price"}, "agents.owner.operation": "joint-sell-only"},
        {"agents.owner.cvar_weight": 0.5, "agents.owner.bid_steps": 3},
        HYBRID,
        HYBRID | {"agents.owner.operation": "separate"},
        HYBRID | PPAS | {"agents.owner.cvar_weight": 0.5},
    ],
)
def test_day_ahead_gate(tmp_path, changes):
    assert offers(tmp_path, spoilt(FIRST_UNPUBLISHED), changes).equals(offers(tmp_path, columns(), changes))


@pytest.mark.parametrize("changes", [{}, HYBRID | {"agents.owner.operation": "netted"}])
def test_intraday_gate(tmp_path, changes):
    """It closes at 15:00, when the day-ahead price is known and its own is not."""
    unpublished, markets = (
        FIRST_UNPUBLISHED | {"price": MIDNIGHT + 24, "farm": MIDNIGHT - 9, "pv": MIDNIGHT - 9},
        ("day_ahead", "intraday_1"),
    )
    assert offers(tmp_path, spoilt(unpublished), changes, markets).equals(offers(tmp_path, columns(), changes, markets))


@pytest.mark.parametrize("column", ["price", "farm_forecast", "driver"])
def test_the_day_before_that_does_matter(tmp_path, column):
    assert not offers(tmp_path, spoilt({column: FIRST_UNPUBLISHED[column] - 24}), {}).equals(
        offers(tmp_path, columns(), {})
    )


def test_so_does_the_sun_before_the_gate(tmp_path):
    assert not offers(tmp_path, spoilt({"pv": MIDNIGHT - 36}), HYBRID).equals(offers(tmp_path, columns(), HYBRID))


def test_dispatch_does_not_see_later_wind(tmp_path):
    hour = MIDNIGHT + 10
    delivered = [
        rollsim.run(make_study(tmp_path, {"farm": FARM, "store": STORE}, data, history=HISTORY)).assets
        for data in (columns(), spoilt({"farm": hour}))
    ]
    before = 2 * (hour - 24 * HISTORY)
    assert delivered[0][:before].equals(delivered[1][:before])
    assert not delivered[0][: before + 2].equals(delivered[1][: before + 2])
