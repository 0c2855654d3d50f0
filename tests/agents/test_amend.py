"""A user's constraints hold in every case."""

import pyomo.environ as pyo
import pytest

import rollsim
from tests.making import FARM, STORE, UNIT, make_study, rows, weather

TOWN = {"kind": "demand", "load": {"column": "price"}, "forecast": {"column": "price"}}


def limited(base, most_mw):
    class Limited(base):
        def amend(self, model, view):
            model.limit = pyo.Constraint(model.scenarios, model.periods, rule=lambda m, s, t: m.net_mw[s, t] <= most_mw)

    return Limited


def most_mw(result, by="account"):
    net = result.assets.assign(mw=result.assets["generation_mw"] - result.assets["consumption_mw"])
    return net.groupby([by, "time"])["mw"].sum().groupby(by).max().round(4).to_dict()


@pytest.fixture
def study(tmp_path):
    assets = {"farm": FARM, "store": STORE}
    return make_study(tmp_path, assets, weather(6), history=4, forecast={"scenarios": 2, "horizon_h": 24})


def test_a_limit_holds_for_lone_plants_and_perfect_foresight_and_the_result_says_where_each_is_alone(study):
    result = rollsim.compare(study, {"agents.owner.strategy": limited(rollsim.Stochastic, 8)}, workers=1)
    cases = result.cases | {"foresight alone": result.cases["perfect-foresight"].cases["no-storage"]}
    for name, case in cases.items():
        assert set(most_mw(case, "asset" if name == "netted" else "account").values()) == {8}, name
    assert any(note.startswith("separate, netted: The plants run apart") for note in result.summary["notes"])
    assert rows(result.comparison, case="joint")["recovered_eur"].item() > 0


def test_it_holds_on_a_first_day_without_prices(tmp_path):
    study = make_study(tmp_path, {"farm": FARM | {"cost_eur_per_mwh": 16}}, weather(2))
    result = rollsim.run(study, {"agents.owner.strategy": limited(rollsim.Deterministic, 8)})
    assert most_mw(result) == {"owner": 8}
    assert result.offers.groupby("time")["mw"].sum().iloc[:24].tolist() == [8] * 24


def test_an_amend_that_adds_nothing_changes_no_money(study):
    plain, amended = (
        rollsim.run(study, {"agents.owner.strategy": strategy, "agents.owner.operation": "separate"}).summary[
            "accounts"
        ]
        for strategy in ("stochastic", limited(rollsim.Stochastic, 1000))
    )
    for account, figures in plain.items():
        assert amended[account]["profit_eur"] == pytest.approx(figures["profit_eur"], abs=0.01)


def test_it_holds_under_a_tariff(study):
    changes = {"market": {"kind": "tariff"}, "agents.owner.strategy": limited(rollsim.FeedIn, 8)}
    for case in rollsim.compare(study, changes, workers=1).cases.values():
        assert most_mw(case) == {"owner": 8}


def test_under_a_tariff_it_may_name_the_store_that_one_case_lacks(study):
    class HalfTurbine(rollsim.FeedIn):
        def amend(self, model, view):
            store = model.assets["store"]
            model.half = pyo.Constraint(model.periods, rule=lambda m, t: store.generation_mw[0, t] <= 6)

    result = rollsim.compare(study, {"market": {"kind": "tariff"}, "agents.owner.strategy": HalfTurbine}, workers=1)
    assert [most_mw(result.cases[name], "asset")["store"] for name in ("joint", "perfect-foresight")] == [6, 6]
    assert any(note.startswith("no-storage: `amend` stopped at a name") for note in result.summary["notes"])


def test_in_an_auction_it_binds_a_thermal_units_bids_and_the_operators_balancing(tmp_path):
    assets = {
        "farm": FARM,
        "cheap": UNIT | {"min_mw": 2, "cost_eur_per_mwh": 5},
        "town": TOWN,
        "dear": UNIT | {"min_mw": 0},
    }
    agents = {
        "owner": {"assets": ["farm", "cheap"], "strategy": limited(rollsim.Bidder, 8)},
        "system": {"assets": ["town", "dear"]},
    }
    result = rollsim.run(make_study(tmp_path, assets, weather(3), market={"kind": "auction"}, agents=agents))
    assert (most_mw(result, "asset")["farm"], most_mw(result, "asset")["cheap"]) == (8, 8)
    won = result.offers[result.offers["order"].str.startswith("cheap/")].groupby("time")["accepted_mw"].sum()
    assert won.max() == pytest.approx(8)
    notes = " ".join(result.summary["notes"])
    assert "bound each of its thermal units alone" in notes
    assert "its plants gave no balancing" in notes


def test_it_binds_the_operators_perfect_foresight(tmp_path):
    class HalfFarm(rollsim.Operator):
        def amend(self, model, view):
            model.half = pyo.Constraint(model.periods, rule=lambda m, t: m.assets["farm"].generation_mw[0, t] <= 8)

    assets = {"farm": FARM, "store": STORE, "town": TOWN, "unit": UNIT | {"min_mw": 0}}
    study = make_study(tmp_path, assets, weather(2), market={"kind": "central"}, forecast={"horizon_h": 24})
    for case in rollsim.compare(study, {"agents.owner.strategy": HalfFarm}, workers=1).cases.values():
        assert most_mw(case, "asset")["farm"] == 8


def test_it_binds_the_sizes_that_are_proposed(study):
    changes = {"agents.owner.strategy": limited(rollsim.Deterministic, 8), "size.neighbours": "none"}
    assert rows(rollsim.size(study, changes, workers=1).sizes, size="open ratings")["turbine_mw"].item() <= 8


@pytest.mark.parametrize(("second", "bound_mw"), [(limited(rollsim.Deterministic, 9), 9), ("deterministic", None)])
def test_a_ranking_is_bounded_by_the_foresight_of_its_freest_strategy(study, second, bound_mw):
    result = rollsim.compare(study, strategies={"tight": limited(rollsim.Deterministic, 5), "other": second}, workers=1)
    reached = most_mw(result.cases["perfect-foresight"])["owner"]
    assert reached == bound_mw if bound_mw else reached > 20
    assert result.ranking["foresight_percent"].max() == 100


def test_an_amend_that_nothing_would_call_gets_a_note(study):
    class Mine:
        def offer(self, view):
            return view.wind_forecast_mw

        def amend(self, model, view):
            raise AssertionError

    notes = rollsim.check(study, {"agents.owner.strategy": Mine}).summary["notes"]
    assert "agents.owner.strategy has `amend`, which is never called. Make it extend rollsim.Stochastic." in notes
