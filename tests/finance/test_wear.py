"""A battery of 10 MW and 10 MWh sells for one hour a day. With 20 MWh, it has energy to spare."""

import pytest

import rollsim
from rollsim.base.amounts import euros
from tests.finance.projects import PLAIN
from tests.making import make_study, rows, said

BATTERY = {"kind": "battery", "power_mw": 10, "storage_mwh": 10, "investment_eur": 1e6}
FADE = {"fade_percent_per_year": 6.34, "fade_percent_per_1000_cycles": 10}
"""With 366 cycles, that is 10% a year."""


def study_of(folder, **battery):
    price, finance = ([1] * 21 + [101, 1, 1]) * 8, PLAIN | {"lifetime_years": 7}
    study = make_study(folder, {"battery": BATTERY | battery}, {"price": price}, history=7, finance=finance)
    study["agents"]["owner"]["strategy"] = "deterministic"
    return study


def incomes(result, case="perfect-foresight"):
    flows = rows(result.cash_flows, case=case)["energy_eur"][1:]
    return (flows / rows(result.finance, case=case)["recovered_eur_per_year"][0]).tolist()


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worn")
    rollsim.compare(study_of(folder, **FADE), workers=1, out=folder / "out")
    return folder / "out"


def test_it_fades_with_age_and_cycles_until_its_life_ends(worn):
    result = rollsim.load(worn)
    wear = rows(result.wear, case="joint")
    assert wear["cycles"].tolist() == pytest.approx([366] * 3)
    assert wear["capacity_percent"].tolist() == pytest.approx([95, 85, 75])
    assert incomes(result, "joint") == pytest.approx([0.95, 0.85, 0.75])
    assert "That ends its life at 70%, after 3 of 7 years." in said(result)


def test_income_does_not_fall_while_there_is_energy_to_spare(tmp_path):
    study = study_of(tmp_path, storage_mwh=20, fade_percent_per_year=10)
    result = rollsim.compare(study, workers=1)
    assert result.wear["capacity_percent"].min() == 75
    assert incomes(result) == pytest.approx([1] * 3, abs=0.02)  # It only ends the day with less to sell.


def test_new_cells_cost_money_and_earn_as_new(worn, tmp_path):
    changes = {"assets.battery.replacement_eur_per_mwh": 5000, "finance.debt_percent": 50, "finance.debt_years": 7}
    result = rollsim.load(rollsim.report(worn, changes, out=tmp_path).parent)
    assert rows(result.cash_flows, case="joint")["investment_eur"].tolist() == [1e6, 0, 0, 50_000, 0, 0, 50_000, 0]
    assert incomes(result) == pytest.approx([0.95, 0.85, 0.75] * 2 + [0.95])
    assert "Its cells last 3 years to 70%, and are replaced 2 times at 50.0 kEUR a set" in said(result)


def test_a_loan_is_cut_to_the_life_that_wear_leaves(worn, tmp_path):
    result = rollsim.load(rollsim.report(worn, {"finance": {"debt_percent": 50, "debt_years": 7}}, out=tmp_path).parent)
    assert "the debt for it is repaid over its life of 3 years" in said(result)
    cheaper = rollsim.load(rollsim.report(tmp_path, {"assets.battery.investment_eur": 8e5}).parent)
    # After O&M it has 198, 161 and 125 kEUR, and it pays 147 each year.
    assert "does not serve the loan in 1 year(s), first in year 3" in said(cheaper)


def test_wear_that_was_not_simulated_is_refused(worn, tmp_path):
    with pytest.raises(rollsim.InputError, match=r"assets\.battery could fade to 65.0%, below the 70% of capacity"):
        rollsim.report(worn, {"assets.battery.end_of_life_percent": 60}, out=tmp_path)


def test_slower_wear_may_go_to_a_lower_end(worn, tmp_path):
    changes = {"assets.battery.end_of_life_percent": 60, "assets.battery.fade_percent_per_year": 0}
    result = rollsim.load(rollsim.report(worn, changes | {"finance.lifetime_years": 4}, out=tmp_path).parent)
    assert incomes(result)[-1] == pytest.approx(1 - 3.5 * 0.0366)


def test_a_batterys_upkeep_may_exceed_its_price(worn, tmp_path):
    changes = {"finance.upkeep_percent": None, "assets.battery.investment_eur": 1000}
    result = rollsim.load(rollsim.report(worn, changes, out=tmp_path).parent)
    assert set(result.finance["upkeep_eur_per_year"]) == {150_000}


def test_a_battery_that_does_not_wear_says_so(worn, tmp_path):
    changes = {f"assets.battery.{key}": None for key in FADE}
    result = rollsim.load(rollsim.report(worn, changes, out=tmp_path).parent)
    assert incomes(result) == pytest.approx([1] * 7)
    assert "assets.battery is taken never to degrade" in said(result)
    assert "wear" not in result.tables


@pytest.mark.slow
def test_size_and_sweep_have_the_npv_of_compare(tmp_path):
    study = study_of(tmp_path, **FADE, investment_eur=None)
    terms = {"tax_percent": 25, "build_years": 2, "paths": {"energy": [[1, 1], [3, 0.8]]}, "battery_eur_per_mw": 0}
    changes = {"finance": terms | {"battery_eur_per_mwh": 1000}, "size.neighbours": "none"}
    npv = rollsim.compare(study, changes, workers=1).finance.set_index("case")["npv_eur"]
    sized = rollsim.size(study, changes, workers=1)
    own = rows(sized.sizes, size="study").iloc[0]
    assert (own["npv_eur"], own["foresight_npv_eur"]) == pytest.approx((npv["joint"], npv["perfect-foresight"]))
    assert sized.finance["npv_eur"][0] == pytest.approx(sized.summary["files"]["size"]["npv_eur"])
    assert len(sized.wear) > 1
    swept = rollsim.sweep(study, changes, vary={"finance.tax_percent": [25, 0]}, compare=True, workers=1)
    assert rows(swept.sweep, case="joint")["npv_eur"][0] == pytest.approx(npv["joint"])
    assert f"and at worst {euros(npv['joint'])} with finance.tax_percent = 25" in said(swept)
