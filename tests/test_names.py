"""A study gives the same money whatever its user calls things, rollsim's own words included."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import rollsim
from tests.making import BATTERY, FARM, STORE, UNIT, make_study, profit, reserve_market, rows, weather

RESERVOIR = {"max_hm3": 1, "initial_hm3": 0.5}
TURBINE = {"blocks_m3s": [10], "curves": [{"slopes_mw_per_m3s": [0.5]}]}
CITY = {"kind": "demand", "load": {"column": "city"}, "forecast": {"column": "city"}}
BRIEF = {"scenarios": 1, "horizon_h": 24}


def renamed(value, names):
    """The study, with each text and key such as `@store` replaced by its new name, or else without its `@`."""
    if isinstance(value, dict):
        return {renamed(key, names): renamed(each, names) for key, each in value.items()}
    if isinstance(value, list):
        return [renamed(each, names) for each in value]
    return names.get(value[1:], value[1:]) if isinstance(value, str) and value.startswith("@") else value


def study_of(folder, assets, **tables):
    columns = weather(4) | reserve_market(4) | {"city": 90 + 50 * np.sin(np.arange(96) * np.pi / 12)}
    agents = {"@owner": {"assets": list(assets), **tables.pop("agent", {})}}
    return make_study(folder, assets, columns, history=3, **{"agents": agents, "forecast": BRIEF} | tables)


def replay(folder):
    assets = {"@farm": FARM, "@store": BATTERY, "@long": BATTERY | {"power_mw": 5, "storage_mwh": 100}}
    return study_of(folder, assets, connections={"@line": {"assets": list(assets), "export_mw": 28}})


def bid_curve(folder):
    return study_of(folder, {"@store": BATTERY}, agent={"bid_steps": 3}, forecast=BRIEF | {"scenarios": 4})


def reserve(folder):
    market = {"imbalance": "penalty", "penalty": 0.3, "afrr": True, "continuous": True}
    return study_of(folder, {"@store": BATTERY}, market=market)


def hydro(folder):
    reservoirs = {"@upper": RESERVOIR | {"turbine": TURBINE, "downstream": "@lower"}, "@lower": RESERVOIR}
    return study_of(folder, {"@store": {"kind": "hydro", "reservoirs": reservoirs}})


def auction(folder):
    dear = UNIT | {"min_mw": 0, "cost_eur_per_mwh": 120}
    assets = {"@farm": FARM, "@store": STORE, "@unit": UNIT | {"max_mw": 80}, "@dear": dear, "@city": CITY}
    agents = {"@owner": {"assets": ["@farm", "@store", "@unit"]}, "@rival": {"assets": ["@dear", "@city"]}}
    return study_of(folder, assets, agents=agents, market={"kind": "auction", "intraday": True})


def central(folder):
    assets = {"@farm": FARM, "@store": STORE, "@unit": UNIT, "@city": CITY}
    return study_of(folder, assets, market={"kind": "central", "central": {"redispatch_h": 2}})


def tariff(folder):
    market = {"kind": "tariff", "tariff": {"export_limit_mw": 12}}
    return study_of(folder, {"@farm": FARM, "@store": STORE}, market=market)


def money(result, names):
    """Each account's figures, under the name that it had before."""
    before = {new: old for old, new in names.items()}
    return {
        (before.get(account, account), figure): value
        for account, figures in result.summary["accounts"].items()
        for figure, value in figures.items()
        if figure != "agent"
    }


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (replay, {"store": "schedule", "owner": "study", "line": "connections"}),
        (replay, {"long": "schedule", "store": "schedule_", "farm": "price"}),
        (replay, {"farm": "schedule", "store": "NA", "long": "assets[0].band", "owner": "007", "line": "1"}),
        (bid_curve, {"store": "purchase 1"}),
        (reserve, {"store": "schedule", "owner": "schedule"}),
        (hydro, {"store": "schedule", "upper": "time", "lower": "reservoirs"}),
        (auction, {"store": "storage", "farm": "schedule", "owner": "operator"}),
        (auction, {"store": "schedule", "farm": "storage", "unit": "must run"}),
        (auction, {"unit": "storage", "farm": "schedule (purchase)", "rival": "system"}),
        (central, {"unit": "fleet", "store": "thermal", "farm": "demand", "city": "wind", "owner": "operator"}),
        (tariff, {"store": "schedule", "farm": "tariff", "owner": "market"}),
    ],
    ids=lambda each: getattr(each, "__name__", None) or "-".join(each.values()),
)
@pytest.mark.slow
def test_a_run_earns_the_same_under_our_own_words(tmp_path, make, names):
    study = make(tmp_path)
    plain, named = rollsim.run(renamed(study, {})), rollsim.run(renamed(study, names), out=tmp_path / "out")
    assert money(named, names) == pytest.approx(money(plain, {}), abs=0.01)
    assert all(value == round(value, 6) for value in money(named, names).values())
    for name, table in rollsim.load(tmp_path / "out").tables.items():
        pd.testing.assert_frame_equal(table, named.tables[name], check_dtype=False)


def test_the_built_in_order_keeps_its_name_unless_a_plant_has_it(tmp_path):
    orders = [set(rollsim.run(renamed(replay(tmp_path), each)).offers["order"]) for each in ({}, {"long": "schedule"})]
    assert orders == [{"farm", "long", "schedule"}, {"farm", "schedule", "schedule_"}]


def test_an_order_without_a_name_is_not_taken_for_a_plant_or_an_order_with_its_number(tmp_path):
    def offer(view, other):
        return [rollsim.Order(0.5 * view.renewable_forecast_mw), rollsim.Order(np.ones(24), 30, name=other)]

    profits = []
    for store, other in (("store", "extra"), ("1", "extra"), ("store", "1")):
        study = renamed(replay(tmp_path), {"store": store})
        result = rollsim.run(study, {"agents.owner.strategy": partial(offer, other=other)})
        assert result.offers["order"].nunique() == 2
        profits.append(profit(result))
    assert profits == [profits[0]] * 3


def test_an_agent_called_operator_has_its_own_account_in_an_auction(tmp_path):
    result = rollsim.run(renamed(auction(tmp_path), {"owner": "operator"}))
    assert set(result.accounts["account"]) == {"operator", "rival", "operator_"}
    assert rows(result.accounts, account="operator")["day_ahead_eur"].sum() > 0
    assert any("the system operator's is operator_" in note for note in result.summary["notes"])


def test_a_comparison_is_the_same_under_the_names_of_its_cases(tmp_path):
    study, names = study_of(tmp_path, {"@farm": FARM, "@store": BATTERY}), {"farm": "joint", "store": "schedule"}
    plain = rollsim.compare(renamed(study, {}), workers=1)
    named = rollsim.compare(renamed(study, names | {"owner": "no-storage"}), workers=1, out=tmp_path / "out")
    pd.testing.assert_frame_equal(named.comparison, plain.comparison)
    pd.testing.assert_frame_equal(named.finance, plain.finance)


def test_strategies_are_ranked_under_the_names_of_our_cases_for_an_agent_with_dots_in_its_name(tmp_path):
    study = renamed(bid_curve(tmp_path), {"owner": "Luz S.A."})
    strategies = dict.fromkeys(["plain", "no-storage", "joint", "perfect-foresight", "finished"], "deterministic")
    ranking = rollsim.compare(study, strategies=strategies, workers=1, out=tmp_path / "out").ranking
    assert len(ranking) == 6
    assert ranking["profit_eur"][:5].nunique() == 1
    pd.testing.assert_frame_equal(rollsim.load(tmp_path / "out").ranking, ranking)


def test_variants_are_planned_under_the_names_of_our_cases_and_tables(tmp_path):
    variants = {name: {"assets": {"no. 1": {"power_mw": 5}}} for name in ("plain", "no-storage", "frontier", "1")}
    study = renamed(bid_curve(tmp_path), {"store": "no. 1"})
    changes = {"plan": {"variants": variants, "operations": ["joint"], "fresh_scenarios": 0}}
    frontier = rollsim.plan(study, changes, variants=True, workers=1, out=tmp_path / "out").frontier
    assert frontier["variant"].tolist() == list(variants)
    assert len(frontier.drop(columns="variant").drop_duplicates()) == 1
    assert list(rollsim.load(tmp_path / "out").cases) == list(variants)


def test_a_name_with_dots_can_be_changed_removed_and_swept(tmp_path):
    study = renamed(replay(tmp_path), {"store": "long.power_mw", "farm": "no. 1", "owner": "007"})
    study["assets"]["no. 1"]["cost_eur_per_mwh"] = 9
    changes = {"assets.long.power_mw.power_mw": 3, "assets.no. 1.cost_eur_per_mwh": None}
    changes["assets.long.power_mw.investment_eur"] = None  # It was never set.
    assets = rollsim.check(study, changes).summary["study"]["assets"]
    assert (assets["long.power_mw"]["power_mw"], assets["long"]["power_mw"]) == (3, 5)
    assert assets["no. 1"]["cost_eur_per_mwh"] == 0
    rollsim.sweep(study, vary={"assets.no. 1.capacity_mw": [31]}, workers=1, out=tmp_path / "out")
    assert rollsim.load(tmp_path / "out").sweep["agent"].tolist() == ["007"]


@pytest.mark.parametrize(
    ("make", "driver", "changes"),
    [(tariff, "export_limit_mw", {}), (central, "reserve_need_mw", {"market.central.reserve_mw": 10})],
)
def test_a_price_driver_does_not_replace_the_markets_series_of_that_name(tmp_path, make, driver, changes):
    study = renamed(make(tmp_path), {})
    pd.read_csv(tmp_path / "data.csv").assign(**{driver: 150.0}).to_csv(tmp_path / "data.csv", index=False)
    plain, driven = (rollsim.run(study, changes | {"forecast.price_drivers": each}) for each in ([], [driver]))
    assert driven.summary["accounts"] == plain.summary["accounts"]
    assert any(f"price_drivers holds {driver}" in note for note in driven.summary["notes"])
