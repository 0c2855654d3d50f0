from dataclasses import replace

import numpy as np
import pytest

from rollsim.assets.investment import Wear
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Stage
from rollsim.finance.statements import debt_covers
from tests.finance.projects import PLAIN, flows_of, npv_eur, project, year_of

FOUR_YEARS = {"lifetime_years": 4, "upkeep_percent": 5, "discount_percent": 10, "tax_percent": 25}
FOUR_YEARS["paths"] = {"reserve": [[1, 1.0], [3, 0.5]]}


def test_a_life_of_four_years():
    case = project(1000, 400, 200, **FOUR_YEARS, depreciation_years=2)
    flows = flows_of(case)
    assert list(flows.year) == [0, 1, 2, 3, 4]
    assert list(flows.energy_eur + flows.reserve_eur - flows.upkeep_eur) == [0, 550, 500, 450, 450]
    assert list(flows.tax_eur) == [0, 12.5, 0, 112.5, 112.5]
    assert list(flows.project_eur) == [-1000, 537.5, 500, 337.5, 337.5]
    assert npv_eur(case) == pytest.approx(385.95, abs=0.005)


def test_a_loss_is_carried_forward():
    case = project(1000, 400, 200, **FOUR_YEARS, depreciation_years=1)
    assert list(flows_of(case).tax_eur) == [0, 0, 12.5, 112.5, 112.5]
    assert npv_eur(case) == pytest.approx(386.98, abs=0.005)


def test_what_is_not_depreciated_is_written_off_in_the_last_year():
    flows = flows_of(project(100, 200, **PLAIN, lifetime_years=2, tax_percent=50, depreciation_years=10))
    assert flows.tax_eur.tolist() == pytest.approx([0, 95, 55])


def test_inflation_shrinks_depreciation_and_losses():
    terms = PLAIN | {"lifetime_years": 2, "tax_percent": 50, "depreciation_years": 1, "inflation_percent": 100}
    # In the money of the day, year 1 earns 80 and loses 20, and year 2 earns 160.
    assert flows_of(project(100, 40, **terms)).tax_eur.tolist() == pytest.approx([0, 0, 0.5 * (160 - 20) / 4])


def test_money_spent_while_building_costs_its_interest():
    case = project(300, 110, upkeep_percent=0, discount_percent=10, lifetime_years=1, build_years=3)
    flows = flows_of(case)
    assert dict(zip(flows.year, flows.investment_eur, strict=True)) == {-2: 100, -1: 100, 0: 100, 1: 0}
    assert npv_eur(case) == pytest.approx(100 - 121 - 110 - 100)


def test_capacity_is_paid_on_the_rating_for_its_years():
    terms = {"lifetime_years": 3, "capacity_eur_per_mw_year": 10}
    assert list(flows_of(project(100, 0, **terms, capacity_years=2)).capacity_eur) == [0, 20, 20, 0]
    assert list(flows_of(project(100, 0, **terms)).capacity_eur) == [0, 20, 20, 20]


def test_interest_lowers_the_equitys_tax_alone():
    loan = {"debt_percent": 70, "interest_percent": 10, "debt_years": 2}
    flows = flows_of(project(300, 200, **PLAIN, **loan, lifetime_years=3, tax_percent=20))
    assert flows.debt_eur.tolist() == pytest.approx([210, -121, -121, 0])
    assert flows.project_eur.tolist() == pytest.approx([-300, 180, 180, 180])
    assert flows.equity_eur.tolist() == pytest.approx([-90, 59 + 0.2 * 21, 59 + 0.2 * 11, 180])


def test_a_loan_at_the_nominal_discount_rate_is_worth_nothing():
    terms = {"debt_percent": 80, "interest_percent": 100 * (1.05 * 1.03 - 1), "inflation_percent": 3, "build_years": 4}
    flows = flows_of(project(1000, 100, **terms))
    assert sum(flows.debt_eur / 1.05**flows.year) == pytest.approx(0, abs=1e-9)
    assert flows.year[flows.debt_eur < 0].max() == 15


def test_the_capacity_payment_is_fixed_in_nominal_money():
    terms = PLAIN | {"lifetime_years": 15, "capacity_eur_per_mw_year": 50}
    paid = flows_of(project(0, 0, **terms, inflation_percent=2)).capacity_eur
    assert list(paid[1:3]) == pytest.approx([100 / 1.02, 100 / 1.02**2])
    assert paid.sum() == pytest.approx(1284.93, abs=0.005)


@pytest.mark.parametrize(
    ("first_year", "tax_eur"), [(None, [70] * 4), (2025, [70, 38.47, 35, 0]), (2027, [35, 0, 0, 0]), (2030, [0] * 4)]
)
def test_each_year_pays_its_own_generation_tax(first_year, tax_eur):
    simulated = {Stage(("store",)): year_of(330, taxable_eur=1000, generation_tax_eur=70)}
    calendar = {"first_year": first_year, "has_dated_tax": True} if first_year else {}
    flows = flows_of(replace(project(0, 0, lifetime_years=4), simulated=simulated, **calendar))
    assert flows.generation_tax_eur[1:].tolist() == pytest.approx(tax_eur, abs=0.005)
    assert list(flows.energy_eur + flows.generation_tax_eur)[1:] == pytest.approx([400] * 4)


def test_the_statements_give_every_row():
    loan = {"debt_percent": 70, "interest_percent": 10, "debt_years": 2}
    rows = project(300, 190, 25, upkeep_percent=5, **loan, lifetime_years=3, tax_percent=20).statements()
    assert {driver: list(eur) for driver, eur in rows.revenue_eur.items()} == {
        "energy": [0, 190, 190, 190],
        "reserve": [0, 25, 25, 25],
    }
    expected = {
        "opex_eur": [0, 15, 15, 15],
        "ebitda_eur": [0, 200, 200, 200],
        "capex_eur": [300, 0, 0, 0],
        "depreciation_eur": [0, 100, 100, 100],
        "interest_eur": [0, 21, 11, 0],
        "tax_eur": [0, 15.8, 17.8, 20],
        "cfads_eur": [0, 184.2, 182.2, 180],
        "drawn_eur": [210, 0, 0, 0],
        "principal_eur": [0, 100, 110, 0],
        "debt_balance_eur": [210, 110, 0, 0],
        "project_eur": [-300, 180, 180, 180],
        "equity_eur": [-90, 63.2, 61.2, 180],
    }
    for name, eur in expected.items():
        assert getattr(rows, name) == pytest.approx(eur, abs=1e-9), name
    assert rows.dscr == pytest.approx({1: 184.2 / 121, 2: 182.2 / 121})
    assert debt_covers(rows.cash_flows()) == pytest.approx(rows.dscr)


def test_in_the_money_of_the_day_the_principal_repays_what_was_drawn():
    rows = project(1000, 100, debt_percent=80, inflation_percent=3, build_years=3).statements()
    level = 1.03**rows.year
    owed = np.cumsum((rows.drawn_eur - rows.principal_eur) * level)
    assert rows.debt_balance_eur * level == pytest.approx(owed, abs=1e-9)
    assert (rows.drawn_eur.sum(), owed[-1]) == pytest.approx((800, 0), abs=1e-9)


def test_a_farm_is_a_project_too_and_each_driver_degrades_with_a_battery():
    plants = {"farm": Investment(100, 5, 0), "battery": Investment(50, 1, 1, wear=Wear(15, 0, 70, None))}
    both = "farm", "battery"
    simulated = {Stage(both): year_of(30, contract_eur=40), Stage(("farm",)): year_of(20, contract_eur=8)}
    simulated[Stage(both, degraded=("battery", 70))] = year_of(30, contract_eur=20)
    case = Project(plants, FinanceSettings(**PLAIN, lifetime_years=3), simulated)
    assert case.statements().revenue_eur["contract"] == pytest.approx([0, 35, 25, 8])
    assert case.npv_eur == pytest.approx(80 + 68 - 150)
