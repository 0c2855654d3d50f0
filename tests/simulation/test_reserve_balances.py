"""With band and continuous trading too, no plant holds more than it could give, and energy and money balance."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollsim
from tests.assets.test_battery import batteries
from tests.making import FARM, make_study, rows
from tests.simulation.test_balances import Hostile, check_plants, stores, units

INCOME = ["day_ahead_eur", "intraday_eur", "balancing_eur", "imbalance_eur", "reserve_eur"]
COSTS = ["operating_cost_eur", "charges_eur", "reserve_penalty_eur"]


class HostileReserve(Hostile):
    continuous = Hostile.offer

    def reserve(self, view):
        random, count = view.random(), len(view.times)
        return [
            rollsim.Band(name, direction, random.choice([0, 3, 1e6], count), random.uniform(0, 30, count))
            for name in view.band_mw
            for direction in ("up", "down", "up")
        ]


def random_columns(random, count):
    prices = ("price", "intraday_price", "continuous_price", "afrr_up_price", "afrr_down_price")
    columns = {name: random.uniform(-80, 200, count).round(2) for name in prices}
    sizes = {"farm": 30, "farm_forecast": 30, "afrr_up_capacity_price": 60, "afrr_down_capacity_price": 60}
    columns |= {name: random.uniform(0, most, count).round(2) for name, most in sizes.items()}
    columns |= {f"afrr_{side}_share": random.choice([0, 0.25, 1], count) for side in ("up", "down")}
    return columns | {name: random.uniform(20, 60, count).round(2) for name in ("load", "load_forecast")}


@settings(max_examples=14)
@given(
    store=stores(),
    battery=batteries,
    unit=units,
    variable_speed=st.booleans(),
    strategy=st.sampled_from([HostileReserve, HostileReserve, HostileReserve, "deterministic"]),
    operation=st.sampled_from(["separate", "joint", "joint-sell-only"]),
    kind=st.sampled_from(["replay", "replay", "auction"]),
    hold_h=st.sampled_from([0.25, 1, 2]),
    minutes=st.sampled_from([60, 60, 30]),
    seed=st.integers(0, 1000),
)
def test_band_is_within_physics_and_all_balances(
    tmp_path_factory, store, battery, unit, variable_speed, strategy, operation, kind, hold_h, minutes, seed
):
    period_h, store = minutes / 60, store | {"variable_speed": variable_speed}
    columns = random_columns(np.random.default_rng(seed), 3 * 24 * 60 // minutes)
    city = {"kind": "demand", "load": {"column": "load"}, "forecast": {"column": "load_forecast"}}
    assets = {"farm": FARM, "store": store, "battery": battery, "unit": unit, "city": city}
    study = make_study(tmp_path_factory.mktemp("band"), assets, columns, history=1, minutes=minutes)
    study["agents"] = {
        "owner": {"assets": ["farm", "store", "battery"], "operation": operation, "strategy": strategy},
        "utility": {"assets": ["unit"], "strategy": strategy},
        "town": {"assets": ["city"], "strategy": "deterministic"},
    }
    study["connections"] = {"grid": {"assets": ["farm", "store", "battery"], "export_mw": 25, "import_mw": 12}}
    reserve = {"hold_h": hold_h, "most_mw": 15, "symmetric": seed % 3 == 0, "need_mw": 20}
    study["market"] |= {"kind": kind, "afrr": True, "continuous": kind == "replay", "reserve": reserve}
    result = rollsim.run(study, {"forecast.horizon_h": 24})

    check_plants(result, store, unit, period_h)
    assert result.connections["flow_mw"].between(-12 - 1e-4, 25 + 1e-4).all()
    check_band(result, assets, hold_h, period_h)
    for name, totals in result.summary["accounts"].items():
        check_account(result, name, totals, period_h)
    if kind == "auction":
        cash = result.accounts[INCOME].sum(axis=1) - result.accounts["reserve_penalty_eur"]
        assert cash.groupby(result.accounts["time"]).sum().abs().max() < 0.01
        assert result.accounts.groupby("time")["balancing_mwh"].sum().abs().max() < 1e-3


def check_band(result, assets, hold_h, period_h):
    """Both ends of what was held must have been within reach together, whatever the set-point was."""
    table, store, battery, unit = result.reserves, *(assets[name] for name in ("store", "battery", "unit"))
    for side in ("up", "down"):
        assert table[f"{side}_held_mw"].between(0, table[f"{side}_mw"] + 1e-6).all()
        assert table[f"{side}_mwh"].between(0, table[f"{side}_held_mw"] * period_h + 1e-6).all()
        assert table[table["asset"] != "unit"].groupby("time")[f"{side}_mw"].sum().max() <= 15 + 1e-4
    width = {
        name: rows(table, asset=name)[["up_held_mw", "down_held_mw"]].sum(axis=1) for name in table["asset"].unique()
    }
    assert (width["store"] + width["battery"]).max() <= 25 + 12 + 1e-4
    assert width["unit"].max() <= min(50 - unit["min_mw"], 2 * unit["ramp_mw_per_h"] * period_h + 10) + 1e-4
    pump_range = store["variable_speed"] * (store["pump_mw"] - store["min_pump_mw"])
    assert width["store"].max() <= store["turbine_mw"] - store["min_turbine_mw"] + pump_range + 1e-4
    if "system" in result.tables:
        return  # The operator's other balancing hides the set-point.
    plant, band = rows(result.assets, asset="battery"), rows(table, asset="battery")
    level = np.append(battery["initial_mwh"], plant["level_end_mwh"][:-1])
    net, is_free = (
        plant["generation_mw"] - plant["consumption_mw"],
        plant["level_end_mwh"].between(1e-4, battery["storage_mwh"] - 1e-4),
    )
    setpoint = net - (band["up_mwh"] - band["down_mwh"]) / period_h
    most = np.minimum(battery["power_mw"], level * battery["discharge_efficiency"] / hold_h)
    least = -np.minimum(battery["charge_mw"], (battery["storage_mwh"] - level) / battery["charge_efficiency"] / hold_h)
    assert (band["up_held_mw"] <= np.maximum(0, most - setpoint) + 1e-4)[is_free].all()
    assert (band["down_held_mw"] <= np.maximum(0, setpoint - least) + 1e-4)[is_free].all()
    change = (
        battery["charge_efficiency"] * plant["consumption_mw"]
        - plant["generation_mw"] / battery["discharge_efficiency"]
    )
    assert np.allclose(plant["level_end_mwh"] - level, change * period_h, atol=1e-5)


def check_account(result, name, totals, period_h):
    books, prices = rows(result.accounts, account=name), result.prices
    band = rows(result.reserves, account=name).drop(columns=["account", "asset"]).groupby("time").sum()
    band = band.reindex(books["time"], fill_value=0).reset_index()
    pay, missing = (
        sum(band[f"{side}_{column}"] * prices[f"afrr_{side}_capacity"] for side in ("up", "down")) * period_h
        for column in ("mw", "held_mw")
    )
    assert np.allclose(books["reserve_eur"], pay, atol=2e-3)
    assert np.allclose(books["reserve_penalty_eur"], 1.5 * (pay - missing), atol=2e-3)
    if "system" not in result.tables:
        assert np.allclose(books["balancing_mwh"], band["up_mwh"] - band["down_mwh"], atol=1e-5)
        paid = band["up_mwh"] * prices["afrr_up"] - band["down_mwh"] * prices["afrr_down"]
        assert np.allclose(books["balancing_eur"], paid, atol=2e-3)
    sold = books[["day_ahead_mwh", "intraday_mwh", "balancing_mwh"]].sum(axis=1)
    assert np.allclose(books["imbalance_mwh"], books["metered_mwh"] - sold, atol=1e-5)
    cash = books[INCOME].to_numpy().sum() - books[COSTS].to_numpy().sum()
    assert totals["profit_eur"] == pytest.approx(cash + totals["stored_energy_eur"], abs=0.01)
    assert rows(result.income, account=name, stream="total")["eur"][0] == pytest.approx(totals["profit_eur"], abs=0.01)
