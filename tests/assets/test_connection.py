"""A connection is physics, and every built-in plan knows it."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollsim
from tests.assets.test_battery import batteries
from tests.making import BATTERY, FARM, PV, UNIT, make_study, rows, said, sunshine, weather
from tests.simulation.test_balances import Hostile, stores, units

CITY = {"kind": "demand", "load": {"column": "load"}, "forecast": {"column": "load"}}
EXACT = {f"assets.{name}.forecast": {"column": name} for name in ("farm", "pv")}
NEIGHBOURS = {"agents": {"owner": {"assets": ["pv", "battery"]}, "neighbour": {"assets": ["farm"]}}}


def connected(*assets, **limits):
    return {"grid": {"assets": list(assets), **limits}}


@pytest.fixture(scope="module")
def worked_case(tmp_path_factory):
    """30 MW of sun at 10 EUR/MWh, and then none at 50. The day's other hours pay nothing."""
    sun, price = np.zeros(24), np.zeros(24)
    sun[12], price[12:14] = 30, (10, 50)
    columns = {"price": np.tile(price, 3), "pv": np.tile(sun, 3), "pv_forecast": np.tile(sun, 3)}
    assets = {"pv": PV, "battery": {"kind": "battery", "power_mw": 10, "storage_mwh": 10}}
    connections = connected("pv", "battery", export_mw=20, import_mw=0)
    study = make_study(tmp_path_factory.mktemp("case"), assets, columns, history=2, connections=connections)
    return rollsim.compare(study, {"forecast.price": {"column": "price"}}, workers=1)


def test_only_joint_operation_stores_what_the_limit_would_clip(worked_case):
    table = worked_case.comparison.set_index("case")
    cases = ["no-storage", "separate", "joint", "perfect-foresight"]
    assert list(table["profit_eur"][cases]) == pytest.approx([200, 600, 700, 700])
    assert list(table["clipped_mwh"][cases]) == pytest.approx([10, 10, 0, 0])


def test_the_results_give_the_flow_and_say_what_was_saved(worked_case):
    hours = worked_case.cases["joint"].connections[12:14]
    assert hours[["flow_mw", "clipped_mw", "saved_mw"]].to_numpy().tolist() == [[20, 0, 10], [10, 0, 0]]
    assert "curtailed 10 MWh. The storage saved 10 MWh of that (100%)." in said(worked_case)
    assert worked_case.summary["cases_left_out"] == ["joint-sell-only"]


def check_limits(result, names, export_mw, import_mw):
    plants = result.assets[result.assets["asset"].isin(names)]
    flow = (plants["generation_mw"] - plants["consumption_mw"]).groupby(plants["time"]).sum().to_numpy()
    assert (flow <= export_mw + 1e-4).all()
    assert (-flow <= import_mw + 1e-4).all()
    assert np.allclose(result.connections["flow_mw"], flow, atol=1e-4)


class HostileAtDispatch:
    dispatch = Hostile.dispatch


@settings(max_examples=24)
@given(
    plants=st.fixed_dictionaries({"store": stores(), "battery": batteries, "unit": units}),
    order=st.permutations(["farm", "pv", "store", "battery", "unit"]),
    regime=st.sampled_from(["replay", "auction", "central", "tariff"]),
    is_hostile=st.sampled_from([True, True, False]),
    operation=st.sampled_from(["joint", "separate", "netted", "joint-sell-only"]),
    seed=st.integers(0, 1000),
)
def test_the_flow_never_passes_a_limit(tmp_path_factory, plants, order, regime, is_hostile, operation, seed):
    random = np.random.default_rng(seed)
    columns = {name: random.uniform(0, 30, 48).round(2) for name in ("farm", "farm_forecast", "pv", "pv_forecast")}
    columns |= {name: random.uniform(-80, 200, 48).round(2) for name in ("price", "intraday_price")}
    columns |= {"out": random.choice([0, 7, 25, 60], 48), "in": random.choice([0, 3, 50], 48), "load": [100] * 48}
    columns["out"][-1] = 60
    names = [name for name in order if name != "unit" or regime != "tariff"]
    assets = {name: ({"farm": FARM, "pv": PV} | plants)[name] for name in names}
    others = {"city": CITY, "base": UNIT | {"min_mw": 0}} if regime in ("auction", "central") else {}
    connections = connected(*names, export_mw={"column": "out"}, import_mw={"column": "in"})
    study = make_study(tmp_path_factory.mktemp("flow"), assets | others, columns, history=1, connections=connections)
    study["forecast"] = {"scenarios": 2, "horizon_h": 24}
    if regime in ("replay", "auction"):
        study["market"] |= {"kind": regime, "intraday": True}
        study["agents"] = {name: {"assets": [name]} for name in others}
        study["agents"]["owner"] = {"assets": names, "operation": operation}
    else:
        study["market"] = {"kind": regime}
    if is_hostile:
        study["agents"]["owner"]["strategy"] = Hostile if regime in ("replay", "auction") else HostileAtDispatch
    check_limits(rollsim.run(study), names, columns["out"][24:], columns["in"][24:])


@pytest.fixture
def hybrid(tmp_path):
    assets, connections = {"farm": FARM, "pv": PV, "battery": BATTERY}, connected("farm", "pv", "battery", export_mw=25)
    columns = weather(5) | sunshine(5) | {"limit": [20] * 119 + [-1], "load": [5] * 120}
    return make_study(tmp_path, assets, columns, history=3, connections=connections)


@pytest.mark.parametrize("operation", ["separate", "netted", "joint", "joint-sell-only"])
def test_on_exact_forecasts_no_plan_sells_what_the_connection_cannot_carry(hybrid, operation):
    result = rollsim.run(hybrid, EXACT | {"agents.owner.operation": operation, "connections.grid.import_mw": 0})
    assert result.accounts["imbalance_mwh"].abs().max() < 1e-3
    assert result.connections["flow_mw"].max() == pytest.approx(25)


@pytest.mark.parametrize("order", list(permutations(["pv", "battery", "farm"])))
def test_on_exact_forecasts_two_owners_sell_no_room_twice(hybrid, order):
    result = rollsim.run(hybrid, EXACT | NEIGHBOURS | {"connections": connected(*order, export_mw=20, import_mw=0)})
    assert result.accounts["imbalance_mwh"].abs().max() < 1e-3


def test_a_battery_at_the_end_does_not_cost_its_owners_solar_its_place(hybrid):
    plants = rollsim.run(
        hybrid, EXACT | NEIGHBOURS | {"connections": connected("pv", "farm", "battery", export_mw=20)}
    ).assets
    farm_mwh = rows(plants, asset="farm")["generation_mw"].sum()
    sun, wind = (rows(plants, asset=name)["available_mw"] for name in ("pv", "farm"))
    assert farm_mwh == pytest.approx(np.minimum(wind, np.maximum(20 - sun, 0)).sum())
    assert rows(plants, asset="pv")["generation_mw"].sum() >= np.minimum(sun, 20).sum()


def test_a_demand_counts_first_wherever_it_is_listed(hybrid):
    changes = EXACT | {"assets.pv": CITY, "agents.owner.operation": "separate"}
    del changes["assets.pv.forecast"]
    result = rollsim.run(
        hybrid, changes | {"connections": connected("battery", "farm", "pv", export_mw=5, import_mw=8)}
    )
    assert result.accounts["imbalance_mwh"].abs().max() < 1e-3
    assert rows(result.assets, asset="farm")["generation_mw"].max() >= 10


def system(folder, connections, **market):
    assets = {"farm": FARM, "battery": BATTERY, "city": CITY, "cheap": UNIT | {"min_mw": 0, "max_mw": 70}}
    assets["dear"] = UNIT | {"min_mw": 0, "max_mw": 100, "cost_eur_per_mwh": 120}
    columns = weather(3) | {"load": 85 + 30 * np.sin(np.arange(72) * np.pi / 12)}
    study = make_study(folder, assets, columns, history=1, connections=connections, market=market)
    return study | {
        "agents": {name: {"assets": [name]} for name in assets},
        "forecast": {"scenarios": 2, "horizon_h": 24},
    }


def test_in_an_auction_foresight_keeps_the_neighbour_that_a_lone_battery_charges_from(tmp_path):
    study = system(tmp_path, connected("farm", "battery", export_mw=20, import_mw=0), kind="auction")
    table = rollsim.compare(study, workers=1).comparison.set_index("case")
    assert table["profit_eur"]["perfect-foresight"] > 500
    assert table["clipped_mwh"]["no-storage"] == pytest.approx(table["clipped_mwh"]["joint"])
    assert table["clipped_mwh"]["no-storage"] > 10


@pytest.mark.slow
def test_an_operator_sizes_a_battery_beside_a_unit_alike_in_either_order(tmp_path):
    def optimum(*order):
        study = system(tmp_path, connected(*order, export_mw=100), kind="central")
        costs = {"battery_eur_per_mw": 2000, "battery_eur_per_mwh": 2000}
        sizes = rollsim.size(study, {"finance": costs, "size.neighbours": "none"}, workers=1).sizes
        return rows(sizes, size="optimum")["power_mw"][0]

    assert optimum("dear", "battery") == optimum("battery", "dear") > 0


def test_of_plants_that_trade_apart_the_last_is_cut_first(hybrid):
    class AllOut:
        def dispatch(self, view):
            return dict.fromkeys(view.assets, 99)

    def curtailed(*order):
        changes = {"agents.owner.operation": "separate", "agents.owner.strategy": AllOut}
        plants = rollsim.run(hybrid, changes | {"connections": connected(*order, export_mw=30)}).assets
        lost = (plants["available_mw"] - plants["generation_mw"]).groupby(plants["asset"]).sum()
        return [name for name in order if lost[name] > 0]

    assert (curtailed("farm", "pv"), curtailed("pv", "farm")) == (["pv"], ["farm"])


def test_a_strategy_sees_the_room_that_those_before_it_leave(hybrid):
    seen = {}

    def strategy(view):
        seen[next(iter(view.assets))] = view.connections["grid"].export_mw, view.renewable_forecast_mw
        return 0 * view.renewable_forecast_mw

    exact = {"assets.farm.forecast": {"column": "farm"}, "connections.grid.export_mw": 40}
    rollsim.run(hybrid, exact | {"agents.owner.operation": "separate", "agents.owner.strategy": strategy})
    assert set(seen["farm"][0]) == {40}
    assert np.allclose(seen["pv"][0], 40 - seen["farm"][1])


def test_a_plan_keeps_to_the_limits_in_every_operation(hybrid):
    changes = {"start": "2024-01-05", "plan.fresh_scenarios": 0, "connections.grid.import_mw": 0}
    table = rollsim.plan(hybrid, changes, workers=1).frontier.set_index("operation")["expected_profit_eur"]
    free = rollsim.plan(hybrid, changes | {"connections": None}, workers=1).frontier.set_index("operation")
    assert table["separate"] < table["joint"] < free["expected_profit_eur"]["joint"]


def test_a_sweep_gives_what_each_limit_clips(hybrid):
    table = rollsim.sweep(hybrid, vary={"connections.grid.export_mw": [10, 60]}, workers=1).sweep
    assert table["clipped_mwh"][0] > table["clipped_mwh"][1] == 0


def test_size_chooses_a_batterys_power_and_energy_behind_the_connection(tmp_path):
    """Each noon 10 MW are clipped for two hours, and nothing may be bought. More power or energy earns nothing."""
    sun = np.tile(np.isin(np.arange(24), [11, 12]) * 30.0, 4)
    columns = {"price": np.tile(np.where(np.arange(24) < 20, 100, 101), 4), "pv": sun, "pv_forecast": sun}
    connections = connected("pv", "battery", export_mw=20, import_mw=0)
    assets = {"pv": PV, "battery": {"kind": "battery", "power_mw": 4, "storage_mwh": 5, "cycles_per_day": 1}}
    study = make_study(tmp_path, assets, columns, history=2, connections=connections)
    costs = {"battery_eur_per_mw": 50_000, "battery_eur_per_mwh": 50_000}
    sizes = rollsim.size(study, {"finance": costs, "size.neighbours": "none"}, workers=1).sizes
    best = sizes.loc[sizes["npv_eur"].idxmax()]
    assert (best["power_mw"], best["storage_mwh"], best["investment_eur"]) == (10, 20, 1_500_000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"connections.other": {"assets": ["pv"]}},
            "other.assets holds pv, and so does connections.grid",
        ),
        ({"connections.grid.assets": ["pv", "pv"]}, "assets holds pv twice"),
        ({"connections.grid.assets": ["batery"]}, "holds batery, which is no asset. Did you mean battery"),
        ({"connections.grid.import_mw": -1}, r"connections\.grid\.import_mw is -1"),
        (
            {"connections.grid.export_mw": {"column": "limit"}},
            "grid.export_mw is -1 at 2024-01-05 22:00",
        ),
        ({"assets.farm": UNIT}, r"assets\.farm\.min_mw is 40, above connections\.grid\.export_mw \(25\)"),
        ({"assets.farm": CITY, "connections.grid.import_mw": 4}, "below the 5 MW of farm"),
        ({"assets.farm": CITY, "market": {"kind": "auction"}}, "holds the demand farm"),
        ({"market": {"kind": "tariff", "tariff": {"export_limit_mw": 9}}}, "is a connection, and so is"),
        ({"market": {"kind": "tariff"}, "connections.grid.assets": ["pv", "farm"]}, "lacks battery"),
    ],
)
def test_what_cannot_work_is_refused_before_day_one(hybrid, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.check(hybrid, changes)


def test_the_tariffs_export_limit_is_a_connection(hybrid):
    tariff = {"market": {"kind": "tariff"}}
    named = rollsim.run(hybrid, tariff)
    short = rollsim.run(hybrid, tariff | {"connections": None, "market.tariff.export_limit_mw": 25})
    assert np.allclose(named.connections["flow_mw"], short.connections["flow_mw"])
    assert rows(short.connections, connection="tariff")["flow_mw"].max() == pytest.approx(25)
