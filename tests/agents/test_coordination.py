import numpy as np
import pytest

import rollsim
from rollsim.assets.inflexible import Wind
from rollsim.assets.pumped_storage import PumpedStorage
from tests.making import FARM, STORE, make_study, profit, rows, weather
from tests.solving import best_plan


def test_the_store_moves_a_surplus_into_a_shortfall():
    farm = Wind(**FARM | {"capacity_mw": 100})
    store = PumpedStorage(pump_mw=20, turbine_mw=20, storage_mwh=20, pump_efficiency=0.75)
    facts = {"series": {"farm.output": [80, 40]}, "position": [60, 60], "long": 40, "short": 60}
    apart, joint = (best_plan(assets, [50, 50], **facts) for assets in ({"farm": farm}, {"farm": farm, "store": store}))
    assert 6000 + apart.solution.objective == pytest.approx(5600)
    assert 6000 + joint.solution.objective == pytest.approx(5700, abs=0.01)


@pytest.mark.parametrize(("operation", "cash"), [("separate", -400), ("netted", 0)])
def test_opposite_deviations_cancel_only_in_one_account(tmp_path, operation, cash):
    deviation = np.eye(24)[10] * 20
    columns = {"price": [50] * 24, "a": 40 + deviation, "b": 40 - deviation, "farm_forecast": [40] * 24}
    farms = {name: FARM | {"capacity_mw": 100, "output": {"column": name}} for name in "ab"}
    result = rollsim.run(
        make_study(tmp_path, farms, columns), {"market.penalty": 0.2, "agents.owner.operation": operation}
    )
    assert result.accounts["imbalance_eur"].sum() == pytest.approx(cash)


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("month"), {"farm": FARM, "store": STORE}, weather(30), history=16)


def test_joint_operation_earns_more_and_is_less_out_of_balance(month):
    apart, joint = (
        rollsim.run(month, {"agents.owner.operation": name}).summary["accounts"] for name in ("separate", "joint")
    )
    assert joint["owner"]["profit_eur"] > sum(each["profit_eur"] for each in apart.values())
    assert joint["owner"]["imbalance_cost_eur"] < apart["owner/farm"]["imbalance_cost_eur"]
    assert apart["owner/store"]["absolute_imbalance_mwh"] < 1e-3


def test_no_deviation_is_covered_when_imbalance_is_cheaper_than_water(tmp_path):
    columns = weather(8) | {"price": np.full(192, 50.0)}
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=4)
    result = rollsim.run(study, {"market.penalty": 0.02})
    assert rows(result.assets, asset="store")["consumption_mw"].sum() == 0


def test_sell_only_neither_buys_nor_imports(month):
    result = rollsim.run(month, {"agents.owner.operation": "joint-sell-only"})
    assert result.offers["mw"].min() >= 0
    assert result.accounts["metered_mwh"].min() >= -1e-5
    assert rows(result.assets, asset="store")["consumption_mw"].sum() > 100


@pytest.mark.parametrize(("long", "short"), [(0, 0), (15, 15), (15, -15)], ids=["free", "single", "inverted"])
def test_imbalance_prices_that_pay_do_not_tempt_the_built_in_strategy(tmp_path, long, short):
    columns = weather(14)
    columns |= {"imbalance_price_long": columns["price"] + long, "imbalance_price_short": columns["price"] + short}
    result = rollsim.run(make_study(tmp_path, {"farm": FARM}, columns, history=10, market={"imbalance": "recorded"}))
    assert np.abs(result.accounts["day_ahead_mwh"] - columns["farm_forecast"][240:]).mean() < 1.5


def test_wind_is_neither_sold_nor_run_below_its_cost(tmp_path):
    columns = weather(6)
    columns["price"][100:104] = -20
    result = rollsim.run(make_study(tmp_path, {"farm": FARM | {"cost_eur_per_mwh": 5}}, columns, history=3))
    hours = slice(28, 31)
    assert result.accounts.loc[hours, ["day_ahead_mwh", "metered_mwh"]].abs().sum().sum() == 0
    assert result.assets.loc[hours, "available_mw"].min() > 0


def test_a_target_out_of_reach_is_reported(tmp_path):
    store = STORE | {"pump_mw": 0.1, "target_mwh": 80}
    result = rollsim.run(make_study(tmp_path, {"store": store}, weather(4), history=2))
    assert any("store.target_mwh was out of a plan's reach on 2 day(s)" in note for note in result.summary["notes"])
    assert result.assets["level_end_mwh"].iloc[-1] == pytest.approx(48 * 0.07)


def test_a_target_is_met_at_the_end_of_each_plan(tmp_path):
    study = make_study(tmp_path, {"store": STORE | {"target_mwh": 30}}, weather(5), history=2)
    result = rollsim.run(study, {"forecast.horizon_h": 24})
    assert list(result.assets["level_end_mwh"][23::24]) == pytest.approx([30, 30, 30])
    assert profit(result) > 0


def test_with_no_history_the_first_day_offers_the_forecast_and_leaves_the_store_idle(tmp_path):
    columns = weather(3)
    result = rollsim.run(
        make_study(tmp_path, {"farm": FARM, "store": STORE}, columns), {"agents.owner.operation": "separate"}
    )
    assert list(rows(result.accounts, account="owner/farm")["day_ahead_mwh"][:24]) == list(
        columns["farm_forecast"][:24]
    )
    traded = rows(result.accounts, account="owner/store")["day_ahead_mwh"].abs()
    assert traded[:24].sum() == 0 < traded[24:].sum()


@pytest.mark.parametrize("operation", ["joint", "joint-sell-only"])
def test_a_fixed_speed_pump_runs_at_its_one_load_under_joint_operation(month, operation):
    loads = {"assets.store.min_pump_mw": 10, "assets.store.min_turbine_mw": 6, "end": "2024-01-19"}
    store = rows(rollsim.run(month, loads | {"agents.owner.operation": operation}).assets, asset="store")
    assert set(store["consumption_mw"].round(4)) == {0, 10}
    assert store["generation_mw"][store["generation_mw"] > 0].min() >= 6 - 1e-5
