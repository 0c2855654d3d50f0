from datetime import date

import pytest

import rollsim
from rollsim.reporting.opening import tiles
from tests.headlines import headline
from tests.making import BATTERY, FARM, UNIT, make_study, reserve_market, rows, said, weather, years_of_arbitrage

TOWN = {"kind": "demand", "load": {"column": "price"}, "forecast": {"column": "price"}}


def check_years_add_up(result):
    recovered, years = result.comparison.set_index("case")["recovered_eur"].drop("no-storage"), result.years
    assert years.groupby("case")["recovered_eur"].sum().to_dict() == pytest.approx(recovered.to_dict(), abs=1e-4)
    assert (years["energy_eur"] + years["reserve_eur"]).tolist() == pytest.approx(years["recovered_eur"].tolist())


def over_new_year(folder, assets, **changes):
    columns, forecast = weather(10) | reserve_market(10), {"scenarios": 2, "horizon_h": 24}
    study = make_study(folder, assets, columns, first_day=date(2023, 12, 24), history=7, forecast=forecast)
    return rollsim.compare(study, changes, workers=1)


def test_each_year_has_its_own_days_and_streams(tmp_path):
    result = over_new_year(tmp_path, {"battery": BATTERY}, **{"market.afrr": True})
    check_years_add_up(result)
    years, accounts = rows(result.years, case="joint"), result.cases["joint"].accounts
    assert years[["year", "days", "part_year"]].to_numpy().tolist() == [[2023, 1, True], [2024, 2, True]]
    band_eur = accounts["reserve_eur"] - accounts["reserve_penalty_eur"]
    assert years["reserve_eur"].tolist() == pytest.approx([band_eur[:24].sum(), band_eur[24:].sum()])
    assert "With its 3 day(s) scaled up to a year" in said(result)
    margin, _, irr, *_ = tiles(result)
    assert "scaled up from 3 day(s)" in margin.note
    assert irr.figure == f"{rows(result.finance, case='joint')['irr_percent'][0]:.1f}%"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["replay", "tariff", "central", "auction"])
def test_years_and_wear_work_in_every_regime(tmp_path, kind):
    changes = {"market.kind": kind} if kind == "replay" else {"market": {"kind": kind}}
    if kind in ("central", "auction"):
        changes |= {"assets.town": TOWN, "assets.unit": UNIT | {"min_mw": 0}, "agents.system.assets": ["town", "unit"]}
    battery = BATTERY | {"initial_mwh": 20, "fade_percent_per_year": 1, "end_of_life_percent": 90}
    result = over_new_year(tmp_path, {"farm": FARM, "battery": battery}, **changes)
    check_years_add_up(result)
    assert set(result.faded["case"]) == set(result.finance["case"])
    assert result.cash_flows["year"].max() == 10


@pytest.mark.slow
def test_the_worst_the_mean_and_the_best_are_of_whole_years(tmp_path):
    result = rollsim.compare(years_of_arbitrage(tmp_path), workers=1)
    check_years_add_up(result)
    years, answer = rows(result.years, case="joint"), said(result)
    assert years["part_year"].tolist() == [True, False, False]
    assert years["arc_percent"].tolist() == pytest.approx([1.83, 3.65, 10.95], abs=0.005)
    assert years["npv_eur"].tolist() == pytest.approx([-81_700, -63_500, 9500], abs=50)
    assert "3.6% of its capex in the worst year (2021), a mean of 7.3% over 2 years" in answer
    assert "and 10.9% in the best (2022)" in answer
    assert "That leaves out 2 day(s) of 2020" in answer
    assert "year alone" not in answer


@pytest.mark.years
def test_ten_real_years(shared):
    result = rollsim.compare(shared / "studies" / "ten-years.toml", workers=1)
    check_years_add_up(result)
    years = rows(result.years, case="joint").set_index("year")
    assert years["arc_percent"][[2018, 2024, 2025]].tolist() == pytest.approx([0.3, 7.6, 12.7], abs=0.1)
    assert years["arc_percent"].min() == headline("{0.3}% to 12.7%", 0.01)
    assert years["arc_percent"].max() == years["arc_percent"][2025] == headline("store on its own {12.7}%", 0.01)
    assert years["arc_percent"].mean() == headline("{3.2}% on average", 0.01)
    assert years["npv_eur"][2025] == pytest.approx(6e6, abs=5e5)
    assert rows(result.finance, case="joint")["npv_eur"][0] == pytest.approx(-7e6, abs=5e5)
