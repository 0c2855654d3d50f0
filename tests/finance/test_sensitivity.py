"""A project's tornado, and its revenue by stream."""

import numpy as np
import pandas as pd
import pytest

import rollsim
from tests.curves.making import BATTERY_EUR, DAY, OWN, PV_EUR, project, times, value
from tests.making import reserve_market, rows

pytestmark = pytest.mark.usefixtures("short_base_years")

PPA = {"kind": "ppa", "assets": ["pv"], "share_percent": 50, "price_eur_per_mwh": 30, "years": 2}
TOLL = {"kind": "tolling", "assets": ["battery"], "eur_per_mw_year": 40_000, "share_percent": 25, "indexed": True}
HISTORY = {"curves": None}


def ends(result, factor, figure="npv_eur"):
    """Return a bar's figures by the words for each end."""
    row = rows(result.sensitivity, factor=factor).iloc[0]
    return {row[end]: row[f"{end}_{figure}"] for end in ("worse", "better")}


def npv(result):
    return result.returns["npv_eur"][0]


@pytest.mark.parametrize("changes", [{}, HISTORY], ids=["curves", "history"])
def test_a_tenth_of_the_spread_is_a_tenth_of_a_batterys_margin(tmp_path, changes):
    result = value(project(tmp_path, {"only": {2030: OWN}}, ["battery"]), changes)
    assert ends(result, "spread") == pytest.approx({"-10%": 2.7 * BATTERY_EUR - 1e5, "+10%": 3.3 * BATTERY_EUR - 1e5})
    assert set(result.sensitivity["factor"]) == {"spread", "capex", "opex", "delay"}
    assert rows(result.sensitivity, method="simulated")["factor"].tolist() == ["spread"]


@pytest.mark.parametrize("changes", [{}, HISTORY], ids=["curves", "history"])
def test_the_capture_price_moves_only_the_merchant_output(tmp_path, changes):
    result = value(project(tmp_path, {"only": {2030: OWN}}, ["pv"], contracts={"ppa": PPA}), changes)
    swing = 0.1 * PV_EUR * (0.5 + 0.5 + 1)
    assert ends(result, "capture price") == pytest.approx(
        {"-10%": npv(result) - swing, "+10%": npv(result) + swing}, abs=50
    )
    assert list(ends(result, "spread").values()) == pytest.approx([npv(result)] * 2, abs=50)


@pytest.mark.slow
def test_a_battery_beside_an_existing_farm_has_only_its_own_part_of_the_swing(tmp_path):
    study = project(tmp_path, {"only": {2030: OWN, 2034: times(1.5)}}, years=5)
    beside = value(study, {"assets.pv.existing": True, "contracts.toll": TOLL})
    alone = value(
        project(tmp_path, {"only": {2030: OWN, 2034: times(1.5)}}, ["battery"], years=5), {"contracts.toll": TOLL}
    )
    assert ends(beside, "spread") == pytest.approx(ends(alone, "spread"), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, HISTORY], ids=["curves", "history"])
def test_each_other_bar_is_what_a_new_valuation_gives(tmp_path, changes):
    study = project(tmp_path, {"low": {2030: times(0.8)}, "high": {2030: OWN}}, years=8)
    changes = changes | {"assets.pv.opex_eur_per_mw_year": 2000, "finance.dscr": 2, "finance.tax_percent": 25}
    changes |= {"assets.pv.fade_percent_per_year": 1, "assets.battery.fade_percent_per_year": 4}
    result = value(study, changes)
    others = {
        ("capex", "+10%"): {"assets.pv.investment_eur": 2.2e6, "assets.battery.investment_eur": 1.1e5},
        ("opex", "-10%"): {"assets.pv.opex_eur_per_mw_year": 1800},
        ("interest", "6%"): {"finance.interest_percent": 6},
        ("degradation", "+25%"): {"assets.pv.fade_percent_per_year": 1.25, "assets.battery.fade_percent_per_year": 5},
    }
    for (factor, end), change in others.items():
        fresh = rows(value(study, changes | change).returns, curve=result.sensitivity["curve"][0])
        for figure in ("npv_eur", "equity_irr_percent"):
            assert ends(result, factor, figure)[end] == pytest.approx(fresh[figure][0], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, HISTORY], ids=["curves", "history"])
def test_a_battery_that_would_outlive_the_ppa_has_that_stage_simulated_for_the_tornado_alone(tmp_path, changes):
    study = project(tmp_path, {"only": {2030: OWN}}, years=6, contracts={"ppa": PPA | {"years": 4}})
    result, slower = (value(study, changes | {"assets.battery.fade_percent_per_year": rate}) for rate in (8, 6))
    assert ends(result, "degradation")["-25%"] == pytest.approx(npv(slower))
    assert set(rows(result.stages, plants="pv/battery")["contracts"]) == {"ppa"}
    assert set(result.probed_stages["plants"]) == {"pv/battery"}


def test_a_battery_that_cycles_more_at_a_wider_spread_ages_faster(tmp_path):
    """Its running cost of 84 EUR/MWh keeps it idle until the spread of 80 widens. One probe stands for every year."""
    study = project(tmp_path, {"only": {2030: OWN}}, ["battery"], years=8)
    changes = {"assets.battery.cost_eur_per_mwh": 84, "assets.battery.fade_percent_per_year": 1}
    changes |= {"assets.battery.fade_percent_per_1000_cycles": 20, "finance.capacity_eur_per_mw_year": 20_000}
    result, life = value(study, changes | HISTORY), 30 / (1 + 20 * 0.365)
    wider = life * (20_000 + 365 * 2 * 4) - 1e5
    assert ends(result, "spread") == pytest.approx({"-10%": 8 * 20_000 - 1e5, "+10%": wider}, abs=1)


def test_a_delay_meets_later_prices_erodes_a_fixed_strike_and_is_discounted(tmp_path):
    study = project(tmp_path, {"only": {2030: OWN, 2031: times(1.5)}}, ["pv"], years=2, contracts={"ppa": PPA})
    result = value(study, {"finance.discount_percent": 10, "finance.inflation_percent": 25})
    late = sum(0.75 * PV_EUR * (1 + 1 / 1.25**year) / 1.1**year for year in (2, 3)) - 2e6
    assert ends(result, "delay") == pytest.approx({"a year late": late, "on time": npv(result)})
    assert rows(result.sensitivity, factor="delay")["method"][0] == "estimated"


def test_a_bar_that_a_stored_result_cannot_give_is_left_out_and_named(tmp_path):
    value(project(tmp_path, {"only": {2030: OWN}}), out=tmp_path / "out")
    tolled = rollsim.load(rollsim.report(tmp_path / "out", {"contracts.toll": TOLL}).parent)
    assert np.isnan(list(ends(tolled, "spread").values())).all()
    assert "missing or has one end for spread and capture price" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )
    assert ends(tolled, "capex")["+10%"] == pytest.approx(npv(tolled) - 2.1e5)


def test_the_streams_add_up_and_a_toll_takes_its_share_of_each_of_the_storages(tmp_path):
    study = project(tmp_path, {}, contracts={"ppa": PPA})
    data = pd.read_csv(tmp_path / "data.csv")
    data.assign(**reserve_market(9, price=np.tile(DAY, 9))).to_csv(tmp_path / "data.csv", index=False)
    changes = HISTORY | {"market.afrr": True, "finance.inflation_percent": 10, "finance.capacity_eur_per_mw_year": 500}
    value(study, changes, out=tmp_path / "out")
    merchant = rollsim.load(tmp_path / "out")
    tolled = rollsim.load(rollsim.report(tmp_path / "out", {"contracts.toll": TOLL}).parent)
    by_kind = tolled.revenue.pivot_table("revenue_eur", "year", "kind", "sum")
    assert by_kind.to_numpy() == pytest.approx(tolled.statements[["contracted_eur", "merchant_eur"]][1:].to_numpy())
    before, after = (rows(each.revenue, year=2030).set_index("stream") for each in (merchant, tolled))
    assert after["fixed_eur"][:3].to_dict() == pytest.approx(
        {"ppa": 0.75 * PV_EUR, "toll_and_floor": 0, "capacity_payment": 500}
    )
    assert after["revenue_eur"][["toll_and_floor", "generation"]].tolist() == pytest.approx([11_000, 0.55 * PV_EUR])
    shares = (after["revenue_eur"] / before["revenue_eur"])[["storage", "reserve"]]
    assert shares.tolist() == pytest.approx([0.75, 0.75])
