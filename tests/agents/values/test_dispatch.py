"""Runs that are dispatched from values, against the same runs with a solve in every period."""

from unittest.mock import patch

import pytest

import rollsim
from rollsim.agents import dispatch
from tests.agents.test_shortcuts import counting_solves, in_quarters
from tests.making import BATTERY, FARM, PV, STORE, make_study, profit, reserve_market, rows, sunshine, weather

HISTORY = 6
LARGE = BATTERY | {"storage_mwh": 40, "initial_mwh": 20}
AFRR, BOTH = {"market.afrr": True}, {"market.afrr": True, "market.continuous": True}
LINE = {"connections.line": {"assets": ["pv", "battery"], "export_mw": 20, "import_mw": 5}}
SELL_ONLY = {"agents.owner.operation": "joint-sell-only"}


def study_of(folder, assets, minutes=60, days=3):
    columns = weather(HISTORY + days) | sunshine(HISTORY + days) | reserve_market(HISTORY + days)
    columns = in_quarters(columns) if minutes == 15 else columns
    study = make_study(folder, assets, columns, history=HISTORY, minutes=minutes)
    study["agents"]["owner"]["strategy"] = "deterministic"
    return study


def solved(study, changes):
    with patch.object(dispatch, "choose_valued_dispatch", return_value=None):
        return rollsim.run(study, changes)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("assets", "changes", "minutes"),
    [
        ({"farm": FARM, "store": STORE}, {"market.charges.generation_tax": 0.07}, 60),
        ({"pv": PV, "battery": BATTERY}, LINE, 60),
        slow({"pv": PV, "farm": FARM, "battery": BATTERY}, LINE | SELL_ONLY, 15),
        slow({"farm": FARM, "battery": BATTERY | {"cycles_per_day": 1}}, {}, 60),
        ({"battery": LARGE}, BOTH, 60),
        slow({"battery": LARGE}, AFRR, 60),
        slow({"battery": LARGE}, BOTH | {"market.continuous_lead_h": 2, "market.reserve.symmetric": True}, 60),
        slow({"battery": LARGE}, BOTH | {"market.trading_minutes": 15}, 15),
        slow({"battery": LARGE}, BOTH | {"market.trading_minutes": 60}, 15),
        slow({"pv": PV, "battery": LARGE}, BOTH | LINE, 60),
        slow({"pv": PV, "battery": LARGE}, AFRR | LINE, 60),
        slow({"farm": FARM, "battery": LARGE}, BOTH | SELL_ONLY, 60),
    ],
)
def test_it_earns_about_what_solves_would_with_only_those_at_the_auctions(tmp_path, assets, changes, minutes):
    has_band = "market.afrr" in changes
    days = 10 if has_band else 3  # Over fewer days, the luck of activation alone moves the profit by several percent.
    study = study_of(tmp_path, assets, minutes, days)
    with counting_solves() as solve:
        valued = rollsim.run(study, changes)
    assert solve.call_count <= 2 * days
    assert (0.97 if has_band else 0.998) < profit(valued) / profit(solved(study, changes)) < 1.03


@pytest.mark.parametrize("changes", [{}, slow(BOTH)])
def test_doubled_plants_earn_double(tmp_path, changes):
    doubled = {"assets.pv.capacity_mw": 60, "assets.pv.output.scale": 2, "assets.pv.forecast.scale": 2}
    doubled |= {f"assets.battery.{key}": 2 * LARGE[key] for key in ("power_mw", "storage_mwh", "initial_mwh")}
    study = study_of(tmp_path, {"pv": PV, "battery": LARGE})
    assert profit(rollsim.run(study, changes | doubled)) == pytest.approx(2 * profit(rollsim.run(study, changes)), 1e-3)


@pytest.mark.parametrize("changes", [{}, AFRR, slow(BOTH)])
def test_a_vanishing_battery_changes_nothing(tmp_path, changes):
    study = study_of(tmp_path, {"farm": FARM, "battery": BATTERY | {"power_mw": 1e-3, "storage_mwh": 2e-3}})
    alone = rollsim.run(study, changes | {"assets.battery": None, "agents.owner.assets": ["farm"]})
    assert profit(rollsim.run(study, changes)) == pytest.approx(profit(alone), rel=2e-4)


def test_covering_the_wind_leaves_the_cycles_that_the_days_schedule_needs(tmp_path):
    study = study_of(tmp_path, {"farm": FARM, "battery": BATTERY | {"cycles_per_day": 0.5}})
    result = rollsim.run(study, {"market.penalty": 0.9})
    generated = rows(result.assets, asset="battery")["generation_mw"].to_numpy().reshape(-1, 24).sum(axis=1)
    assert generated.max() == pytest.approx(0.5 * 20 * 0.8)
    assert profit(result) == pytest.approx(profit(solved(study, {"market.penalty": 0.9})), rel=0.01)


@pytest.mark.parametrize(("gate_h", "lead_h", "horizon_h"), [(23, 1, 24), slow(18, 6, 24), slow(23, 3, 25)])
def test_tomorrow_can_be_traded_before_its_band_is_auctioned(tmp_path, gate_h, lead_h, horizon_h):
    study = study_of(tmp_path, {"battery": LARGE})
    times = {"market.reserve.gate_h": gate_h, "market.continuous_lead_h": lead_h, "forecast.horizon_h": horizon_h}
    assert profit(rollsim.run(study, BOTH | times)) == pytest.approx(profit(solved(study, BOTH | times)), rel=0.1)


@pytest.mark.parametrize(("order", "is_solved"), [(["pv", "battery"], True), (["battery", "pv"], False)])
def test_a_battery_whose_room_moves_with_a_neighbours_weather_is_solved(tmp_path, order, is_solved):
    study = study_of(tmp_path, {"pv": PV, "battery": LARGE}, days=1)
    changes = BOTH | LINE | {"connections.line.assets": order, "agents.owner.operation": "separate"}
    with counting_solves() as solve:
        rollsim.run(study, changes)
    assert (solve.call_count >= 24) == is_solved
