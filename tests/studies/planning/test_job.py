import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from tests.making import FARM, STORE, make_study, rows, weather

CYCLIC_STORE = STORE | {"initial_mwh": 15, "target_mwh": 15}
TREE = {"generators": {"price": {"model": "normal", "branches": 3}, "wind": {"model": "weibull", "branches": 4}}}
QUICK = {"plan.fresh_scenarios": 0, "plan.information_values": False}


def small_study(folder, seed=0, days=1, **plan):
    assets = {"farm": FARM, "store": CYCLIC_STORE}
    return make_study(folder, assets, weather(20 + days, seed), history=20, forecast=TREE, plan=plan, seed=seed)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    operations = ["separate", "netted", "joint", "joint-sell-only"]
    study = small_study(folder, operations=operations, betas=[0.8, 0], fresh_scenarios=30)
    return rollsim.plan(study, out=folder / "out"), folder / "out"


def test_folder_has_the_frontier_and_reads_back(planned):
    result, out = planned
    assert (out / "frontier.csv").read_text().startswith("operation,beta,expected_profit_eur,cvar_eur,std_eur,gap,")
    assert list(result.tables) == ["frontier", "offers", "schedules", "profits", "scenarios"]
    assert (result.summary["scenarios"], len(result.frontier)) == (12, 8)
    for name, table in rollsim.load(out).tables.items():
        pd.testing.assert_frame_equal(table, result.tables[name], check_dtype=False)


@pytest.mark.parametrize("operation", ["separate", "netted", "joint", "joint-sell-only"])
def test_money_follows_from_the_offers_and_schedules(planned, operation):
    result, _ = planned
    price = result.scenarios["price"].to_numpy().reshape(12, 24)
    schedules = rows(result.schedules, operation=operation, beta=0.8)
    net = (schedules["generation_mw"] - schedules["consumption_mw"]).to_numpy().reshape(2, 12, 24)
    offers = rows(result.offers, operation=operation, beta=0.8)["mw"].to_numpy().reshape(-1, 1, 24)
    imbalance = np.abs(net - offers).sum(axis=0) if operation == "separate" else np.abs(net.sum(0) - offers.sum(0))
    penalty = (0.3 * price * imbalance).sum(axis=1)
    cash = (price * net.sum(axis=0)).sum(axis=1) - penalty
    profit, row = cash + 15 * price.mean(), rows(result.frontier, operation=operation, beta=0.8).iloc[0]
    worst, second = np.sort(profit)[:2]
    expected = {
        "cash_eur": cash.mean(),
        "penalty_eur": penalty.mean(),
        "expected_profit_eur": profit.mean(),
        "std_eur": profit.std(),
        "cvar_eur": (worst + 0.2 * second) / 1.2,
        "sold_mwh": offers.clip(0).sum(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=0.05)
    assert row["long_mwh"] + row["short_mwh"] == pytest.approx(imbalance.sum() / 12, abs=1e-3)


def test_final_level_holds_in_every_scenario_and_a_seller_never_buys(planned):
    result, _ = planned
    assert set(rows(result.schedules, asset="store", time=result.schedules["time"].max())["level_end_mwh"]) == {15}
    assert rows(result.frontier, operation="joint-sell-only")["bought_mwh"].tolist() == [0, 0]


def test_information_is_worth_something_and_fresh_scenarios_earn_about_the_same(planned):
    frontier = planned[0].frontier
    assert (rows(frontier, operation="separate")[["vss_eur", "evpi_eur"]] >= 0).all(axis=None)
    assert (rows(frontier, operation="joint")[["vss_eur", "evpi_eur"]] > 50).all(axis=None)
    assert (frontier["fresh_profit_eur"] != frontier["expected_profit_eur"]).all()
    assert frontier["fresh_profit_eur"].tolist() == pytest.approx(frontier["expected_profit_eur"].tolist(), rel=0.06)


def test_values_of_information_are_those_worked_by_hand(tmp_path):
    """At 50 and a penalty of 10, the offers 20, 40 (the mean) and the wind itself earn 1,800, 1,733 and 2,000."""
    steady = {"price": 50, "farm": 9, "farm_forecast": 9}
    steady |= {f"scenario_{n}_farm": mw for n, mw in enumerate((20, 20, 80), 1)}
    columns = {name: np.full(48, value) for name, value in steady.items()}
    study = make_study(tmp_path, {"farm": FARM | {"capacity_mw": 100}}, columns, history=1)
    changes = {"market.penalty": 0.2, "forecast.generators.wind.model": "file", "plan.operations": ["joint"]}
    row = rollsim.plan(study, changes).frontier.iloc[0]
    assert (row[["expected_profit_eur", "vss_eur", "evpi_eur"]] / 24).tolist() == pytest.approx([1800, 200 / 3, 200])


@pytest.mark.parametrize(("seed", "steps"), [(1, 1), pytest.param(3, 3, marks=pytest.mark.slow)])
def test_joint_is_never_below_separate_and_cvar_does_not_fall_with_beta(tmp_path, seed, steps):
    study = small_study(tmp_path, seed, operations=["separate", "joint"], betas=[0, 0.3, 0.7, 1])
    frontier = rollsim.plan(study, QUICK | {"agents.owner.bid_steps": steps}).frontier
    assert (rows(frontier, operation="joint")["gain_eur"] > -0.01).all()
    for _, each in frontier.groupby("operation"):
        assert (np.diff(each["cvar_eur"]) > -0.05).all()
        assert (np.diff(each["expected_profit_eur"]) < 0.05).all()
        assert each["cvar_eur"].iloc[-1] > each["cvar_eur"].iloc[0] + 10


def test_plan_does_not_change_with_what_happens_in_its_horizon(tmp_path):
    def offers(factor):
        columns = weather(22)
        for name, first in (("price", 480), ("farm", 468), ("farm_forecast", 504)):
            columns[name][first:] *= factor
        study = make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=20)
        return rollsim.plan(study, QUICK | {"plan.operations": ["joint"]}).offers

    pd.testing.assert_frame_equal(offers(1), offers(0.5))


def test_offers_are_constant_over_a_product_and_charges_are_paid(tmp_path):
    columns = {name: np.repeat(values, 2) for name, values in weather(11).items()}
    study = make_study(tmp_path, {"farm": FARM}, columns, history=10, minutes=30, plan={"operations": ["joint"]})
    changes = {"market.trading_minutes": 60, "plan.fresh_scenarios": 5}
    free, tolled = (rollsim.plan(study, changes | {"market.charges.toll_eur_per_mwh": toll}) for toll in (0, 1))
    assert free.offers["mw"][::2].tolist() == free.offers["mw"][1::2].tolist()
    energy = free.schedules["generation_mw"].sum() / 2 / 5
    assert (free.frontier["cash_eur"] - tolled.frontier["cash_eur"])[0] == pytest.approx(energy)


def test_variants_are_solved_and_listed(tmp_path):
    variants = {"small": {"assets": {"store": {"pump_mw": 2}}}, "large": {"assets.store.pump_mw": 20}}
    study = small_study(tmp_path, operations=["joint"], variants=variants)
    result = rollsim.plan(study, QUICK, variants=True, out=tmp_path / "out")
    assert result.frontier["variant"].tolist() == ["small", "large"]
    assert result.frontier["expected_profit_eur"].is_monotonic_increasing
    assert rollsim.load(tmp_path / "out" / "small").schedules["consumption_mw"].max() == 2


def test_final_level_out_of_reach_fails_and_saves_the_model(tmp_path):
    changes = {"assets.store.pump_mw": 1, "assets.store.target_mwh": 80}
    with pytest.raises(rollsim.SolveError, match=r"separate at beta 0.*Final levels are hard.*failed-model.lp"):
        rollsim.plan(small_study(tmp_path), changes, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plan.betas": [1.5]}, r"plan.betas\[1\] is 1.5"),
        ({"plan.betas": [0.5, 0.5]}, "plan.betas holds a value twice"),
        ({"plan.operations": ["join"]}, r"Did you mean joint\?"),
        ({"plan.agent": "onwer"}, r"plan.agent is onwer. Did you mean owner\?"),
        ({"plan.variants": {"../up": {}}}, "It names a folder"),
        ({"market.impact_eur_per_mwh_per_gw": 2}, "takes prices as given"),
        ({"market.kind": "auction"}, "market.kind is auction"),
        ({"start": "2024-01-01"}, "no price before it"),
    ],
)
def test_bad_plan_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.plan(small_study(tmp_path), changes)


def test_a_year_and_bad_variants_are_refused(tmp_path):
    with pytest.raises(rollsim.InputError, match="start and end span 366 days"):
        rollsim.plan("spain")
    with pytest.raises(rollsim.InputError, match=r"plan.variants is empty"):
        rollsim.plan(small_study(tmp_path), variants=True)
    with pytest.raises(rollsim.InputError, match=r"plan.variants.odd: assets.store.pump is not a known key"):
        rollsim.plan(small_study(tmp_path, variants={"odd": {"assets.store.pump": 1}}), variants=True)


def test_command_plans_the_bundled_day(tmp_path, capsys):
    small = ["forecast.generators.price.branches=2", "forecast.generators.wind.branches=3", "plan.fresh_scenarios=3"]
    with pytest.raises(SystemExit) as exit_:
        main(["plan", "joint-day", "--out", str(tmp_path), *(f"--set={each}" for each in small)])
    printed, frontier = capsys.readouterr().out, rollsim.load(tmp_path).frontier
    assert (exit_.value.code, "synthetic" in printed) == (0, True)
    assert f"{frontier['expected_profit_eur'][1]:,.0f}" in printed


@pytest.mark.slow
def test_bundled_day_has_420_scenarios_and_joint_offers_lower_the_penalty():
    result = rollsim.plan("joint-day", QUICK | {"plan.operations": ["separate", "joint"]}, workers=2)
    separate, joint = result.frontier.to_dict("records")
    assert (result.summary["scenarios"], joint["gain"]) == (420, "resolved")
    assert joint["gain_eur"] > 0
    assert joint["penalty_eur"] < separate["penalty_eur"]


def test_no_workers_are_refused_as_in_other_jobs(tmp_path):
    with pytest.raises(rollsim.InputError, match="workers is 0"):
        rollsim.plan(small_study(tmp_path), workers=0)
