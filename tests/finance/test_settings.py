import pytest

from rollsim import InputError
from rollsim.finance.settings import FinanceSettings
from rollsim.studies.study import load_study
from tests.making import STORE


def test_the_papers_unit_costs_are_the_default():
    assert FinanceSettings().cost_eur(10, 12, volume_m3=100_000) == 10_200_000


def test_a_reservoir_in_mwh_is_priced_by_its_head_or_directly():
    assert FinanceSettings(head_m=360).cost_eur(0, 0, 0.981) == pytest.approx(2 * 1000)
    assert FinanceSettings(reservoir_eur_per_mwh=72_000).cost_eur(0, 0, 10) == 720_000


def test_todays_unit_costs_are_a_set_of_defaults():
    today = FinanceSettings(unit_costs="pypsa-2020", head_m=358)
    assert today.cost_eur(10, 10, 80) == pytest.approx(17_570_000 + 80 * 72_000)
    assert today.changed(pump_eur_per_mw=0).cost_eur(10, 10) == 8_785_000
    assert today.changed(unit_costs="perez-diaz-2010").cost_eur(10, 10) == 9_000_000


def test_todays_costs_price_a_hydro_plant_by_its_usable_energy():
    settings = load_study("risk-week", {"finance.unit_costs": "pypsa-2020"}).settings
    [plant] = (each for each in settings.assets.values() if each.kind == "hydro")
    pump_mw, turbine_mw, storage_mwh = plant.ratings
    assert plant.cost_to_build_eur(plant.ratings, settings.finance) == pytest.approx(
        878_500 * (pump_mw + turbine_mw) + 72_000 * storage_mwh
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("paths.energy", [[5, 1], [5, 0.5]], "finance.paths.energy is given for year 5 after year 5. Its years must"),
        ("paths.reserve", [[2030, 0.5]], "finance.paths.reserve is given for the year 2030. Count the years of"),
        ("paths.energy", [[1, -0.2]], "finance.paths.energy is -0.2 in year 1. Give a factor of 0 or more"),
        ("paths.energy", [1, 0.5], r"finance.paths.energy is \[1, 0.5\]. Give a list of \[year, factor\]"),
        ("paths.energy", [[1, True]], r"Give a list of \[year, factor\]"),
        ("paths", [[1, 0.5]], "finance.paths is .*. Give a path to a stream"),
        ("debt_years", 41, "finance.debt_years is 41, which outlasts the plant's life of 40 years"),
        ("unit_costs", "today", "pypsa-2020"),
    ],
)
def test_bad_terms_are_refused_by_name(key, value, message):
    with pytest.raises(InputError, match=message):
        load_study("spain", {f"finance.{key}": value})


def test_a_loan_may_not_outlast_a_batterys_own_life():
    with pytest.raises(InputError, match="outlasts the plant's life of 15 years"):
        load_study("reserve", {"finance.debt_years": 16})


def test_another_agents_store_does_not_lengthen_the_owners_loan():
    rival = {"assets.store": STORE, "agents.rival.assets": ["store"], "compare.owner": "owner"}
    with pytest.raises(InputError, match="life of 15 years"):
        load_study("reserve", rival | {"finance.debt_years": 16})
