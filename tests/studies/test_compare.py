import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.cli.printing import show_result
from rollsim.results.comparison import comparison_table
from tests.making import FARM, STORE, UNIT, make_study, rows, said, weather

CASES = ["no-storage", "separate", "netted", "joint", "joint-sell-only", "perfect-foresight"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    assets = {"farm": FARM | {"forecast": {"error": 0.3}}, "store": STORE | {"investment_eur": 1e7}, "unit": UNIT}
    agents = {"owner": {"assets": ["farm", "store"]}, "utility": {"assets": ["unit"]}}
    return make_study(tmp_path_factory.mktemp("compare"), assets, weather(16), history=8, agents=agents)


@pytest.fixture(scope="module")
def result(study):
    return rollsim.compare(study, workers=1)


def test_the_figures_are_the_owners_alone(result):
    table = result.comparison.set_index("case")
    assert list(table.index) == CASES
    assert table["profit_eur"]["joint"] == result.cases["joint"].summary["accounts"]["owner"]["profit_eur"]
    assert np.allclose(table["gain_eur"], table["profit_eur"] - table["profit_eur"]["separate"])
    foreseen_alone = result.cases["perfect-foresight"].cases["no-storage"].summary["accounts"]["owner"]["profit_eur"]
    without = [table["profit_eur"]["no-storage"]] * 5 + [foreseen_alone]
    assert np.allclose(table["recovered_eur"], table["profit_eur"] - without)
    assert np.allclose(table["arc_percent"], table["recovered_eur"] * 366 / 8 / 1e5, atol=1e-5)
    assert table["gain_eur"].between(table["gain_low_eur"], table["gain_high_eur"]).all()


def test_perfect_foresight_is_the_best_and_has_no_imbalance(result):
    table = result.comparison.set_index("case")
    assert table["profit_eur"].idxmax() == "perfect-foresight"
    assert table["imbalance_mwh"]["perfect-foresight"] < 1e-3


def test_every_case_has_the_same_draws(result):
    offers = [rows(result.cases[case].offers, account="owner/farm") for case in ("no-storage", "separate")]
    assert offers[0].equals(offers[1])


def test_a_case_equals_the_run_of_that_operation(study, result):
    assert rollsim.run(study, {"agents.owner.operation": "netted"}).accounts.equals(result.cases["netted"].accounts)


@pytest.mark.slow
def test_workers_give_the_same_and_take_a_strategy_by_value(study):
    changes = {"agents.owner.strategy": lambda view: view.wind_forecast_mw, "end": "2024-01-10"}
    days = []
    two = rollsim.compare(study, changes, workers=2, progress=lambda done, total: days.append((done, total)))
    assert two.comparison.equals(rollsim.compare(study, changes, workers=1).comparison)
    assert days[-1] == (20, 20)


def test_a_lone_store_is_compared_with_nothing(tmp_path):
    study, out = make_study(tmp_path, {"store": STORE}, weather(5), history=3), tmp_path / "out"
    table = rollsim.compare(study, out=out, workers=1).comparison
    assert comparison_table(rollsim.load(out).cases, "owner", "separate")["profit_eur"].equals(table["profit_eur"])
    assert "The storage earned" in rollsim.report(out).read_text(encoding="utf-8")
    assert list(table["profit_eur"][[0, 4]]) == [0, 0]
    assert table["profit_eur"][1] == table["profit_eur"][3] > 0


@pytest.mark.slow
def test_in_an_auction_foresight_takes_the_joint_runs_prices():
    result = rollsim.compare("auction", {"end": "2024-01-03", "forecast.scenarios": 2}, workers=1)
    assert result.cases["perfect-foresight"].prices["day_ahead"].equals(result.cases["joint"].prices["day_ahead"])
    assert not result.cases["no-storage"].prices["day_ahead"].equals(result.cases["joint"].prices["day_ahead"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assets.store": None, "agents.owner.assets": ["farm"]}, "no agent owns storage"),
        ({"assets.other": STORE, "agents.utility.assets": ["unit", "other"]}, "compare.owner"),
    ],
)
def test_it_needs_one_storage_owner(study, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.compare(study, changes)


def test_an_owner_with_consumers_has_no_case_that_only_sells(tmp_path):
    city = {"kind": "demand", "load": {"column": "farm"}, "forecast": {"column": "farm_forecast"}}
    result = rollsim.compare(make_study(tmp_path, {"city": city, "store": STORE}, weather(3), history=2), workers=1)
    assert [case for case in CASES if case not in result.cases] == ["joint-sell-only"]
    assert any("no case joint-sell-only" in note for note in result.summary["notes"])


def test_trading_beyond_the_plants_and_past_foresight_is_noted(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, {"price": [50] * 48, "intraday_price": [60] * 48}, history=1)

    class Flipping:
        def offer(self, view):
            return np.full(24, -1000)

        def intraday(self, view):
            return -view.position_mw

    notes = " ".join(
        rollsim.compare(study, {"market.intraday": True}, strategies=[Flipping], workers=1).summary["notes"]
    )
    assert "traded more than its plants can" in notes
    assert "Flipping earned more than perfect foresight" in notes


def test_a_sweep_over_sizes_prices_each_size(tmp_path):
    study = make_study(tmp_path, {"store": STORE | {"investment_eur": 1e7}}, weather(3), history=2)
    result = rollsim.sweep(study, vary={"assets.store.pump_mw": [5, 20]}, compare=True, workers=1)
    small, large = result.sweep["investment_eur"].unique()
    assert large - small == pytest.approx(15 * 400_000)
    assert "at best" in said(result)
    assert "P10" not in said(result)


def test_perfect_foresight_does_not_credit_a_store_with_the_farms_perfect_forecast(tmp_path):
    tiny = STORE | {"pump_mw": 0.001, "turbine_mw": 0.001, "storage_mwh": 0.008}
    study = make_study(tmp_path, {"farm": FARM, "store": tiny}, weather(8), history=4, forecast={"scenarios": 2})
    result = rollsim.compare(study, out=tmp_path / "out", workers=1)
    foresight = result.comparison.set_index("case").loc["perfect-foresight"]
    assert foresight["gain_eur"] > 1000
    assert 0 < foresight["recovered_eur"] < 2
    yearly = result.finance.set_index("case")["recovered_eur_per_year"]["perfect-foresight"]
    assert yearly == pytest.approx(foresight["recovered_eur"] * 366 / 4, rel=1e-4)
    assert list(rollsim.load(tmp_path / "out").cases["perfect-foresight"].cases) == ["no-storage"]


@pytest.mark.parametrize(
    ("changes", "investment_eur", "is_noted"),
    [
        ({"assets.store.pump_mw": 20}, 400_000 * 20 + 500_000 * 2 + 53_822, True),
        ({"assets.store.pump_mw": 20, "assets.store.investment_eur": 7e6}, 7e6, False),
        ({"assets.store.pump_mw": 2, "assets.store.pump_efficiency": 0.5}, 3e6, False),
    ],
)
def test_a_changed_rating_is_priced_again(tmp_path, changes, investment_eur, is_noted):
    store = STORE | {"pump_mw": 2, "turbine_mw": 2, "storage_mwh": 22, "investment_eur": 3e6}
    study = make_study(tmp_path, {"store": store}, weather(5), history=4)
    summary = rollsim.compare(study, changes, workers=1).summary
    assert summary["investment_eur"] == pytest.approx(investment_eur, abs=1)
    assert any("investment_eur of 3.00 MEUR no longer applies" in note for note in summary["notes"]) == is_noted
    swept = rollsim.sweep(study, changes, seeds=1, compare=True, workers=1).sweep
    assert swept["investment_eur"][0] == pytest.approx(investment_eur, abs=1)


def test_a_lone_store_shows_only_the_cases_that_mean_something(tmp_path, capsys):
    study = make_study(tmp_path, {"store": STORE | {"investment_eur": 1e6}}, weather(4), history=2)
    result = rollsim.compare(study, workers=1, out=tmp_path / "out")
    show_result(result, tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out" / "comparison.csv")) == 6
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for shown in (capsys.readouterr().out, page):
        assert "Share of perfect foresight" in shown
        assert not any(words in shown for words in ("The cases", "No grid charging", "Netted", "Stand-alone"))
