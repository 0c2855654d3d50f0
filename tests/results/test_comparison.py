from datetime import date

import pytest

import rollsim
from rollsim.results.comparison import years_between
from tests.making import FARM, make_study, rows

STORE = {"kind": "pumped_storage", "pump_mw": 1, "turbine_mw": 2, "storage_mwh": 6, "pump_efficiency": 0.5}


def test_a_calendar_year_is_one_year_leap_or_not():
    assert years_between(date(2023, 1, 1), date(2024, 12, 31)) == 2
    assert years_between(date(2024, 1, 1), date(2024, 1, 2)) == pytest.approx(2 / 366)


def test_finance_of_a_store_that_buys_12_mwh_at_10_and_sells_6_at_100_each_day(tmp_path):
    store = STORE | {"investment_eur": 1e6, "turbine_cost_eur_per_mwh": 5}
    study = make_study(tmp_path, {"store": store}, {"price": ([10] * 12 + [100] * 12) * 9}, history=7)
    result = rollsim.compare(study, {"finance.discount_percent": 0}, workers=1)
    joint = rows(result.finance, case="joint").iloc[0]
    assert joint["recovered_eur_per_year"] == pytest.approx(450 * 366)
    assert joint["arc_percent"] == pytest.approx(16.47) == rows(result.comparison, case="joint")["arc_percent"][0]
    assert joint["npv_eur"] == pytest.approx(40 * (450 * 366 - 10_000) - 1e6)
    assert joint["lcos_eur_per_mwh"] == pytest.approx(35_000 / (6 * 366) + 20 + 5)
    assert any("The NPV rests on 2 day(s) alone" in note for note in result.summary["notes"])


def test_unit_costs_price_a_plant_with_no_sum_and_curtailed_wind_pumps_for_free(tmp_path):
    wind = [9.0] * 12 + [0.0] * 12
    market = {"kind": "tariff", "tariff": {"export_limit_mw": 6}}
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, {"farm": wind, "farm_forecast": wind}, market=market)
    result = rollsim.compare(study, {"finance.reservoir_eur_per_mwh": 1000, "finance.discount_percent": 0}, workers=1)
    assert result.summary["investment_eur"] == 1_406_000
    assert any("priced at the unit costs" in note for note in result.summary["notes"])
    assert result.finance["lcos_eur_per_mwh"].tolist() == pytest.approx([0.035 * 1_406_000 / (6 * 366)] * 2)


def test_a_hydro_plant_is_priced_by_its_machines_and_the_volume_above_them(tmp_path):
    turbine = {"blocks_m3s": [4], "curves": [{"slopes_mw_per_m3s": [0.5]}]}
    upper = {"max_hm3": 0.1, "initial_hm3": 0, "downstream": "lake", "turbine": turbine}
    reservoirs = {
        "upper": upper | {"pump": {"max_mw": 1, "efficiency": 0.75}},
        "lake": {"max_hm3": 9, "initial_hm3": 5},
    }
    assets, wind = {"farm": FARM, "river": {"kind": "hydro", "reservoirs": reservoirs}}, [3.0] * 24
    study = make_study(tmp_path, assets, {"farm": wind, "farm_forecast": wind}, market={"kind": "tariff"})
    result = rollsim.compare(study, workers=1)
    assert result.summary["investment_eur"] == pytest.approx(400_000 + 2 * 500_000 + 2 * 100_000)
    assert rows(result.finance, case="perfect-foresight")["generated_mwh_per_year"][0] == pytest.approx(9 * 0.75 * 366)


def test_a_gain_from_emptying_the_first_filling_is_flagged(tmp_path):
    study = make_study(
        tmp_path, {"store": STORE | {"initial_mwh": 6}}, {"price": ([60] * 12 + [100] * 12) * 8}, history=7
    )
    notes = rollsim.compare(study, workers=1).summary["notes"]
    assert any("ended emptier than it began, by 480 EUR against a gross margin of 120 EUR" in note for note in notes)


@pytest.mark.parametrize("impact", [0, 2000])
def test_what_the_owners_farm_gains_from_moved_prices_is_flagged(tmp_path, impact):
    """The farm blows only in the cheap hours, in which each MW of pumping raises the price by 2 EUR."""
    wind = ([5.0] * 12 + [0.0] * 12) * 8
    columns = {"price": ([60] * 12 + [100] * 12) * 8, "farm": wind, "farm_forecast": wind}
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=7)
    result = rollsim.compare(study, {"market.impact_eur_per_mwh_per_gw": impact}, workers=1)
    pumped_mwh = rows(result.cases["joint"].assets, asset="store")["consumption_mw"].sum()
    notes = [note for note in result.summary["notes"] if "moves prices" in note]
    assert [f"other plants gain {5 * 2 * pumped_mwh:,.0f} EUR" in note for note in notes] == [True] * bool(impact)
