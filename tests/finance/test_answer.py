"""What a comparison answers, for each operation and each mix of plants."""

from datetime import date

import pytest

import rollsim
from rollsim.base.amounts import euros
from rollsim.cli.printing import show_result
from rollsim.reporting.contents import charts
from tests.making import BATTERY, FARM, PV, STORE, UNIT, make_study, reserve_market, rows, said, sunshine, weather

TOWN = {"kind": "demand", "load": {"column": "farm_forecast"}, "forecast": {"column": "farm"}}
SMALL_FARM = FARM | {"output": {"column": "farm", "scale": 0.1}, "forecast": {"column": "farm_forecast", "scale": 0.1}}
TINY_BATTERY = BATTERY | {"power_mw": 1e-3, "storage_mwh": 4e-3}
TINY_STORE = STORE | {"pump_mw": 1e-3, "turbine_mw": 1e-3, "storage_mwh": 8e-3}
SMALL_UNIT = UNIT | {"min_mw": 4, "max_mw": 20}
DETERMINISTIC = {"agents.owner.strategy": "deterministic"}
SLOW = pytest.mark.slow
BAN = DETERMINISTIC | {"agents.owner.operation": "joint-sell-only"}


def study_of(folder, first_day=date(2024, 1, 1), days=1, **assets):
    columns = weather(8 + days) | sunshine(8 + days) | reserve_market(8 + days)
    forecast = {"scenarios": 3, "horizon_h": 24}
    return make_study(folder, assets, columns, history=8, first_day=first_day, forecast=forecast)


def compare(study, changes, **arguments):
    return rollsim.compare(study, changes, workers=1, **arguments)


def npv(result, case="joint"):
    return rows(result.finance, case=case)["npv_eur"][0]


def least_net_mw(case):
    return (case.assets["generation_mw"] - case.assets["consumption_mw"]).groupby(case.assets["time"]).sum().min()


@pytest.mark.parametrize("operation", ["separate", "netted", "joint-sell-only"])
def test_the_answer_is_for_the_stated_operation(tmp_path, operation):
    study = study_of(tmp_path, farm=SMALL_FARM, battery=BATTERY)
    result = compare(study, DETERMINISTIC | {"agents.owner.operation": operation})
    assert f"(“{operation}”)," in said(result)
    assert f"is {euros(npv(result, operation))}" in said(result)
    assert set(result.sensitivity["case"]) == {operation}
    assert f"from {euros(npv(result, operation))}" in charts(result)["tornado"].caption
    assert (least_net_mw(result.cases["perfect-foresight"]) > -1e-5) == (operation == "joint-sell-only")
    assert not any("earned more than perfect foresight" in note for note in result.summary["notes"])


def test_a_case_that_is_usually_left_out_is_shown_if_it_is_stated(tmp_path):
    result = compare(study_of(tmp_path, battery=BATTERY), BAN)
    assert "The storage earned 0 EUR" in said(result)
    assert "Perfect foresight does not charge from the grid either." in said(result)
    assert "No grid charging" in [trace.name for trace in result.figures()["recovered"].data]


@SLOW
def test_size_and_sweep_keep_the_ban_on_grid_charging(tmp_path):
    study = study_of(tmp_path, farm=SMALL_FARM, battery=BATTERY)
    compared, sized = compare(study, BAN), rollsim.size(study, BAN | {"size.neighbours": "none"}, workers=1)
    own = rows(sized.sizes, size="study").iloc[0]
    assert own["npv_eur"] == pytest.approx(npv(compared, "joint-sell-only"))
    assert own["foresight_npv_eur"] == pytest.approx(npv(compared, "perfect-foresight"))
    assert "no grid charging" in said(sized)
    swept = rollsim.sweep(study, BAN, seeds=1, compare=True, workers=1)
    assert f"Its NPV is {euros(own['npv_eur'])}" in said(swept)


MIXES = [
    (
        {"farm": FARM, "pv": PV, "tiny": TINY_BATTERY},
        {"connections.grid": {"assets": ["farm", "pv", "tiny"], "export_mw": 18}},
    ),
    ({"farm": FARM, "town": TOWN, "tiny": TINY_STORE}, DETERMINISTIC),
    pytest.param({"farm": FARM, "tiny": TINY_STORE}, {"agents.owner.connection": {}}, marks=SLOW),
    pytest.param({"farm": FARM, "pv": PV, "tiny": TINY_BATTERY}, {"market.continuous": True}, marks=SLOW),
    pytest.param({"farm": FARM, "pv": PV, "tiny": TINY_BATTERY}, {"market.afrr": True}, marks=SLOW),
    pytest.param({"farm": FARM, "unit": SMALL_UNIT, "tiny": TINY_BATTERY}, {"solver.recourse_gap": 0}, marks=SLOW),
    pytest.param({"farm": FARM, "pv": PV, "tiny": TINY_STORE}, {"market": {"kind": "tariff"}}, marks=SLOW),
]


@pytest.mark.parametrize(("assets", "changes"), MIXES)
def test_a_vanishing_store_adds_a_vanishing_amount(tmp_path, assets, changes):
    result = compare(study_of(tmp_path, days=2, **assets), changes)
    assert result.comparison["recovered_eur"].abs().max() < 3
    assert result.comparison["profit_eur"].abs().min() > 1000


@SLOW
def test_a_solvers_gap_that_could_hide_the_storages_revenue_is_noted(tmp_path):
    result = compare(study_of(tmp_path, days=2, farm=FARM, unit=SMALL_UNIT, tiny=TINY_BATTERY), DETERMINISTIC)
    assert any("Lower solver.recourse_gap" in note for note in result.summary["notes"])


@SLOW
def test_a_store_goes_on_as_it_would_alone_when_the_battery_ends(tmp_path):
    alone = compare(study_of(tmp_path, store=STORE), DETERMINISTIC)
    study = study_of(tmp_path, store=STORE, **{"1": BATTERY | {"fade_percent_per_year": 1, "end_of_life_percent": 90}})
    compare(study, DETERMINISTIC, out=tmp_path / "out")
    both = rollsim.load(rollsim.report(tmp_path / "out", {"finance.discount_percent": 7}).parent)
    flows, expected = (rows(each.cash_flows, case="joint")["project_eur"] for each in (both, alone))
    assert flows[11:].tolist() == pytest.approx(expected[11:].tolist())
    assert flows[10] > expected[10]
    assert rows(both.wear, case="joint")["year"].max() == 10
    nothing = compare(study, DETERMINISTIC | {"assets.1.power_mw": 0, "assets.1.storage_mwh": 0})
    assert nothing.finance.equals(alone.finance)
    assert "assets.1 has no size, so it is left out." in nothing.summary["notes"]
    assert nothing.summary["investment"]["cautions"] == alone.summary["investment"]["cautions"]


@SLOW
def test_batteries_that_are_run_apart_are_worth_their_sum(tmp_path):
    common = BATTERY | {"investment_eur": 1e5, "end_of_life_percent": 85}
    fast = common | {"power_mw": 1, "fade_percent_per_year": 6, "replacement_eur_per_mwh": 100}
    slow = common | {"power_mw": 20, "fade_percent_per_year": 0.01}
    apart = DETERMINISTIC | {"agents.owner.operation": "separate"}
    alone = [compare(study_of(tmp_path, battery=each), apart) for each in (fast, slow)]
    both = compare(study_of(tmp_path, fast=fast, slow=slow), apart, out=tmp_path / "out")
    assert npv(both, "separate") == pytest.approx(sum(npv(each, "separate") for each in alone))
    reports = (rollsim.report(tmp_path / "out", {"assets.slow.fade_percent_per_year": rate}) for rate in (0, 1e-5))
    unworn, hardly = (npv(rollsim.load(path.parent), "separate") for path in reports)
    assert hardly == pytest.approx(unworn, abs=5)


def with_a_system(folder, kind, **assets):
    """Another agent has the demand, and units whose costs rise in steps of 25 MW."""
    load = {"column": "price", "scale": 2}
    system = {f"unit{n}": UNIT | {"min_mw": 0, "max_mw": 25, "cost_eur_per_mwh": 10 + 20 * n} for n in range(10)}
    system["town"] = TOWN | {"load": load, "forecast": load}
    study = study_of(folder, days=2, **system, **assets) | {"market": {"kind": kind}}
    return study | {"agents": {"owner": {"assets": list(assets)}, "system": {"assets": list(system)}}}


@SLOW
def test_in_an_auction_later_years_have_the_prices_of_the_stores_that_are_left(tmp_path):
    plants, battery = {"farm": FARM, "store": STORE}, BATTERY | {"power_mw": 30, "storage_mwh": 120}
    alone = compare(with_a_system(tmp_path, "auction", **plants), DETERMINISTIC)
    both = compare(with_a_system(tmp_path, "auction", **plants, battery=battery), DETERMINISTIC)
    later, expected = (rows(each.cash_flows, year=20)["energy_eur"].tolist() for each in (both, alone))
    assert later == pytest.approx(expected)


def test_central_dispatch_refuses_a_ban_that_it_could_not_keep(tmp_path):
    with pytest.raises(rollsim.InputError, match="is joint-sell-only, but under `central` one operator runs all"):
        rollsim.check(with_a_system(tmp_path, "central", farm=FARM, battery=BATTERY), BAN)


def test_the_generation_tax_follows_the_calendar(tmp_path):
    study = study_of(tmp_path, date(2025, 3, 1), farm=FARM, battery=BATTERY)
    result = compare(study, DETERMINISTIC | {"market.charges.generation_tax": "es"}, out=tmp_path / "out")
    paid = [result.cases[case].accounts["generation_tax_eur"].sum() for case in ("joint", "no-storage")]
    at_7_percent = 365 * (paid[0] - paid[1])
    tax = rows(result.cash_flows, case="joint")["generation_tax_eur"]
    assert (7 * tax[1:5] / at_7_percent).tolist() == pytest.approx([3.847, 3.5, 0, 0], abs=1e-3)
    assert "3.85% in 2026, 3.5% in 2027, and none from 2028" in said(result)
    later = rollsim.load(rollsim.report(tmp_path / "out", {"finance.first_year": 2028}).parent)
    recovered = rows(later.finance, case="joint")["recovered_eur_per_year"][0]
    assert rows(later.cash_flows, case="joint")["energy_eur"][1] == pytest.approx(recovered + at_7_percent)


def test_a_path_for_reserve_says_what_it_does_not_reach(tmp_path):
    changes = DETERMINISTIC | {"market.afrr": True, "finance.paths.reserve": [[1, 0]]}
    result = compare(study_of(tmp_path, battery=BATTERY), changes)
    books, price = result.cases["joint"].accounts, result.cases["joint"].prices["day_ahead"]
    margin = 366 * (books["balancing_eur"] - price * books["balancing_mwh"]).sum()
    left = rows(result.cash_flows, case="joint")["energy_eur"][1]
    assert f"the other {euros(left)} a year: {euros(margin)} from activations" in said(result)
    assert margin > 0


def test_a_store_with_no_efficiency_is_said_to_be_lossless(tmp_path, capsys):
    study = study_of(tmp_path, battery={"kind": "battery", "power_mw": 1, "storage_mwh": 2})
    show_result(rollsim.run(study), tmp_path)
    assert "lossless" in capsys.readouterr().out
    compare(study, DETERMINISTIC, out=tmp_path / "out")
    again = rollsim.load(rollsim.report(tmp_path / "out", {"finance.tax_percent": 25}).parent)
    assert "assets.battery states no efficiency, so it is taken to be lossless" in said(again)
    pumped = study_of(tmp_path, store={key: STORE[key] for key in STORE if key != "pump_efficiency"})
    assert "Set its pump_efficiency and turbine_efficiency" in said(rollsim.check(pumped))
    assert "lossless" not in said(rollsim.check(study, {"assets.battery.charge_efficiency": 1}))


def test_accounts_that_miss_the_profit_are_an_error(tmp_path):
    compare(study_of(tmp_path, battery=BATTERY), DETERMINISTIC, out=tmp_path / "out")
    books = rollsim.load(tmp_path / "out").cases["joint"].accounts
    books.loc[3, "day_ahead_eur"] += 1.5
    books.to_csv(tmp_path / "out" / "joint" / "accounts.csv", index=False)
    with pytest.raises(rollsim.RunError, match=r"The rows of accounts\.csv add up to a profit of"):
        rollsim.report(tmp_path / "out", {"finance.tax_percent": 25})


@pytest.mark.years
def test_the_studies_that_release_0_2_answered_wrongly(shared, tmp_path):
    def of(name, out=None, **changes):
        return compare(shared / "studies" / "faults" / f"{name}.toml", changes, out=out)

    banned = of("operation-ignored")
    assert npv(banned, "joint-sell-only") == pytest.approx(-2.56e6, abs=1e4)
    assert f"is {euros(npv(banned, 'joint-sell-only'))}" in said(banned)
    assert npv(of("battery-ends-pumped")) == pytest.approx(4.17e6, abs=1e5)
    assert of("tiny-battery-credited").comparison["recovered_eur"].max() < 3
    stored = of("life-rounded", out=tmp_path, end="2025-06-03")
    again = rollsim.load(rollsim.report(tmp_path, {"assets.bess.fade_percent_per_year": 1.001}).parent)
    assert (stored.finance["npv_eur"] - again.finance["npv_eur"]).between(1, 10_000).all()
