"""What the built-in strategies reach on real Spanish data, and the README's headline figures.

Tests that share a simulation are next to each other, so that one worker runs them.
"""

import pandas as pd
import pytest

import rollsim
from rollsim.results.comparison import owner_total
from rollsim.studies.batch import Shared, run_case
from rollsim.studies.study import load_study
from tests.headlines import headline

pytestmark = pytest.mark.years

OWNER_ALONE = {"agents.utility": None, "assets.ccgt": None}
PENALTY = {"market.imbalance": "penalty", "market.penalty": 0.3}


def percent_more(profit, than):
    return 100 * (profit / than - 1)


def totals(shared, changes, study="spain-2018"):
    accounts = rollsim.run(shared / "studies" / f"{study}.toml", changes).summary["accounts"].values()
    return {
        key: sum(each[key] for each in accounts)
        for key in ("profit_eur", "imbalance_cost_eur", "absolute_imbalance_mwh")
    }


@pytest.fixture(scope="module")
def spain_2018(shared):
    return rollsim.compare(shared / "studies" / "spain-2018.toml")


@pytest.fixture(scope="module")
def storage_2024(shared):
    return rollsim.compare(shared / "studies" / "storage-2024.toml").comparison.set_index("case")


def test_coordination_under_a_penalty(shared):
    apart = totals(shared, OWNER_ALONE | PENALTY | {"agents.owner.operation": "separate"})
    joint = totals(shared, OWNER_ALONE | PENALTY)
    deterministic = totals(shared, OWNER_ALONE | PENALTY | {"agents.owner.strategy": "deterministic"})
    assert percent_more(joint["profit_eur"], apart["profit_eur"]) == headline("or {4.3}% if imbalances lose 30%", 0.03)
    assert joint["imbalance_cost_eur"] <= 0.65 * apart["imbalance_cost_eur"]
    assert joint["profit_eur"] >= deterministic["profit_eur"]


def test_coordination_gains_at_recorded_imbalance_prices(spain_2018):
    table = spain_2018.comparison.set_index("case")
    assert table["gain_low_eur"]["joint"] > 0
    assert percent_more(*table["profit_eur"][["joint", "separate"]]) == headline("together earned {0.3}% more", 0.03)
    assert table["profit_eur"].idxmax() == "perfect-foresight"


def test_intraday_trading_lowers_the_farms_imbalance(shared, spain_2018):
    without = owner_total(spain_2018.cases["separate"], "owner", "absolute_imbalance_mwh")
    with_it = totals(shared, OWNER_ALONE | {"agents.owner.operation": "separate", "market.intraday": True})
    assert with_it["absolute_imbalance_mwh"] < without


def test_storage_earns_most_of_what_perfect_foresight_would(shared, storage_2024):
    bound = storage_2024["profit_eur"]["perfect-foresight"]
    assert 100 * storage_2024["profit_eur"]["joint"] / bound == headline("{82}% of perfect foresight", 0.1)
    assert storage_2024["imbalance_mwh"]["joint"] < 0.1
    with_intraday = totals(shared, {"market.intraday": True}, "storage-2024")["profit_eur"]
    assert 100 * with_intraday / bound == headline("{93}% with intraday trading", 0.1)


def test_bid_curves_earn_no_less_than_one_offer(shared, storage_2024):
    curves = totals(shared, {"agents.owner.bid_steps": 3}, "storage-2024")
    assert curves["profit_eur"] >= storage_2024["profit_eur"]["joint"]


def test_a_hybrid_in_2025(shared):
    study = load_study(shared / "studies" / "hybrid-2025.toml")
    data, known = study.read_data(), Shared()
    apart, without, joint = (
        run_case(study, data, "owner", case, known) for case in ("separate", "joint without storage", "joint")
    )
    profit_apart, profit_without, profit = (
        owner_total(each, "owner", "profit_eur") for each in (apart, without, joint)
    )
    clipped_without, clipped = (each.summary["connections"]["substation"]["clipped_mwh"] for each in (without, joint))
    assert (profit - profit_without) / 88_000 == headline("recovered {13.6}% of its cost", 0.05)
    assert percent_more(profit, profit_apart) == headline("together earned {2.7}% more", 0.03)
    assert -percent_more(clipped, clipped_without) == headline("saved {66}% of what the limit clipped", 0.5)


def test_a_45_hour_store_earns_most_of_it_too(shared):
    large = {"turbine_mw": 10, "storage_mwh": 450, "pump_efficiency": 0.76}
    changes = {f"assets.store.{key}": value for key, value in large.items()}
    table = rollsim.compare(shared / "studies" / "storage-2024.toml", changes).comparison.set_index("case")
    assert table["profit_eur"]["joint"] >= 0.79 * table["profit_eur"]["perfect-foresight"]
    assert table["imbalance_mwh"]["joint"] < 0.1


def test_a_hybrid_gains_from_coordination_across_the_move_to_quarter_hours(shared):
    """Three weeks of the year that docs/validation.md gives."""
    result = rollsim.compare(shared / "studies" / "hybrid-2025.toml", {"start": "2025-09-20", "end": "2025-10-10"})
    for case in result.cases.values():
        flow = (case.assets["generation_mw"] - case.assets["consumption_mw"]).groupby(case.assets["time"]).sum()
        assert flow.between(-5.00001, 25.00001).sum() == 21 * 96
    table = result.comparison.set_index("case")
    assert table["clipped_mwh"]["joint"] < table["clipped_mwh"]["separate"]
    assert table["gain_low_eur"]["joint"] > 0


def lone_battery(changes, case="joint"):
    study = load_study("battery-2025", changes)
    return run_case(study, study.read_data(), "owner", case, Shared())


def keur_per_mw(result):
    return owner_total(result, "owner", "profit_eur") / 10_000


def test_the_bundled_battery_earns_what_the_readme_says():
    assert keur_per_mw(lone_battery({})) == headline("It earned {115} kEUR per MW", 0.1)
    assert keur_per_mw(lone_battery({}, "perfect-foresight")) == headline("and {122} with perfect foresight", 0.1)


@pytest.mark.parametrize(
    ("changes", "published", "within"),
    [
        ({f"assets.battery.{way}_efficiency": 0.88**0.5 for way in ("charge", "discharge")}, 120.7, 0.01),
        ({"data.period_minutes": 60}, 130, 0.1),
        ({"start": "2024-01-01", "end": "2024-12-31"}, 80, 0.1),
    ],
)
def test_a_lone_battery_earns_what_is_published(changes, published, within):
    rolling, foresight = (keur_per_mw(lone_battery(changes, case)) for case in ("joint", "perfect-foresight"))
    assert foresight == pytest.approx(published, rel=within)
    assert rolling >= 0.9 * foresight


def in_2026(shared, folder, name, columns, end):
    """Return the changes that run the battery on those columns of a file of 2026, with 2025 as history."""
    pd.read_csv(shared / "data" / name, usecols=["time", "price", *columns]).to_csv(folder / name, index=False)
    files = [shared / "data" / "years" / f"{name[:2]}-2025.csv", folder / name]
    data = {"files": files, "zone": name[:2], "period_minutes": 60, "max_gap_hours": 24}
    return {"start": "2026-01-01", "end": end, "data": data}


def test_what_spains_two_intraday_auctions_add_in_2026(shared, tmp_path):
    def earned(*columns):
        changes = in_2026(shared, tmp_path, "es-2026-intraday.csv", columns, "2026-08-09")
        return keur_per_mw(lone_battery(changes | {"market.intraday": bool(columns)}))

    profits = [earned(), earned("intraday_price"), earned("intraday_price", "intraday_price_2")]
    assert profits == pytest.approx([77.4, 79.9, 80.2], abs=0.15)


def test_how_far_the_stand_in_for_the_continuous_price_flatters_a_battery(shared, tmp_path):
    def run(continuous, *columns):
        changes = in_2026(shared, tmp_path, "pt-2026-reserves.csv", columns, "2026-08-14")
        return lone_battery(changes | {"market.continuous": continuous})

    results = day_ahead, stand_in, on_index = run(False), run(True), run(True, "continuous_price")
    assert list(map(keur_per_mw, results)) == pytest.approx([74.2, 76.4, 89.4], abs=0.2)
    repriced_eur = stand_in.accounts["intraday_mwh"] @ (on_index.prices["continuous"] - day_ahead.prices["day_ahead"])
    assert keur_per_mw(stand_in) + repriced_eur / 10_000 == pytest.approx(73.8, abs=0.2)


def test_a_battery_holds_its_band_in_2023_and_earns_most_of_what_foresight_would(shared):
    study = load_study(shared / "studies" / "reserve-2023.toml")
    rolling, foresight = (
        run_case(study, study.read_data(), "owner", case, Shared()).summary["accounts"]["owner"]
        for case in ("joint", "perfect-foresight")
    )
    assert foresight["profit_eur"] == pytest.approx(8_555_000, rel=0.002)
    assert rolling["profit_eur"] >= 0.75 * foresight["profit_eur"]
    assert rolling["reserve_penalty_eur"] < 0.05 * rolling["reserve_eur"]
    assert rolling["profit_eur"] / 10_000 == headline("{642} kEUR per MW with secondary reserve", 2)
    assert totals(shared, {"market.afrr": False}, "reserve-2023")["profit_eur"] / 10_000 == headline(
        "and {74} without", 0.2
    )


@pytest.mark.parametrize(("year", "hours", "eur_per_mw"), [(2017, 3, 202_000), (2018, 2, 149_300), (2016, 1, 133_000)])
def test_shorter_batteries_hold_their_band_in_other_years(shared, year, hours, eur_per_mw):
    changes = {"start": f"{year}-01-08", "end": f"{year}-12-31", "assets.battery.storage_mwh": 10 * hours}
    changes |= {"data.files": [f"../data/years/es-{year}.csv"], "data.max_gap_hours": 48}
    account = rollsim.run(shared / "studies" / "reserve-2023.toml", changes).summary["accounts"]["owner"]
    assert account["reserve_penalty_eur"] < 0.06 * account["reserve_eur"]
    assert account["profit_eur"] / 10 == pytest.approx(eur_per_mw, rel=0.01)


def test_coordination_gains_16_thousand_on_the_quarter_hours_of_2025(shared):
    apart, joint = (totals(shared, {"agents.owner.operation": each}, "spain-2025") for each in ("separate", "joint"))
    assert joint["profit_eur"] - apart["profit_eur"] >= 16_000


def test_foresight_of_a_battery_with_a_cycle_limit_is_within_its_gap_of_the_optimum(shared):
    study = load_study(shared / "studies" / "battery-2025.toml")
    foresight = run_case(study, study.read_data(), "owner", "perfect-foresight", Shared())
    assert owner_total(foresight, "owner", "profit_eur") == pytest.approx(1_221_770, rel=5e-4)


def test_continuous_trading_lowers_the_farms_imbalance_by_a_quarter_in_2025(shared):
    changes = {"assets.store": None, "agents.owner.assets": ["farm"], "end": "2025-03-31"}
    without, with_it = (totals(shared, changes | {"market.continuous": on}, "spain-2025") for on in (False, True))
    assert with_it["absolute_imbalance_mwh"] <= 0.75 * without["absolute_imbalance_mwh"]


@pytest.fixture(scope="module")
def project():
    return rollsim.value("project", {"curves": None})


def test_the_example_project_with_no_curves(project):
    figures, storage = project.returns.iloc[0], project.storage.iloc[0]
    millions = figures["npv_eur"], figures["debt_eur"], storage["npv_without_storage_eur"]
    assert [eur / 1e6 for eur in millions] == pytest.approx([1.8, 29.4, 3.8], abs=0.07)
    percents = figures["equity_irr_percent"], storage["equity_irr_without_storage_percent"]
    assert percents == pytest.approx((7.9, 9.2), abs=0.07)
    assert len(project.stages) == 12


@pytest.mark.parametrize(("year", "percent"), [(5, -0.25), (10, -0.41), (13, -0.25)])
def test_a_projects_year_is_near_what_simulating_it_gives(project, year, percent):
    left = project.wear[project.wear["year"] == year].set_index("asset")["capacity_percent"] / 100
    changes = dict.fromkeys(("assets.pv.output.scale", "assets.pv.capacity_mw"), 50 * left["pv"])
    changes |= {"assets.battery.storage_mwh": 100 * left["battery"], "market.charges.generation_tax": 0}
    changes |= {"contracts.ppa.price_eur_per_mwh": 35 / 1.02**year} if year <= 10 else {"contracts.ppa": None}
    valued = project.statements.set_index("year")["revenue_eur"][2027 + year] / 1.02**year
    simulated = owner_total(rollsim.run("project", changes), "owner", "profit_eur")
    assert percent_more(valued, simulated) == pytest.approx(percent, abs=0.05)


def test_the_shortcuts_lose_nothing_under_a_ppa():
    tight = {"connections.substation.export_mw": 35, "connections.substation.import_mw": 10}
    runs = (
        rollsim.run("project", tight | each) for each in ({}, {"solver.full_detail": True, "forecast.scenarios": 10})
    )
    assert percent_more(*(owner_total(each, "owner", "profit_eur") for each in runs)) == pytest.approx(0, abs=0.01)
