import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rollsim.finance.cautions import idle_key_notes
from rollsim.finance.returns import internal_rates, required_income_eur, returns
from rollsim.finance.sensitivity import storage_sensitivity
from rollsim.finance.stages import Stage
from tests.finance.projects import PLAIN, caveats, flows_of, npv_eur, project, year_of


def test_returns_of_two_years():
    figures = returns(project(100, 65, lifetime_years=2, discount_percent=10, upkeep_percent=5))
    assert (figures.arc_percent, figures.upkeep_eur_per_year) == (65, 5)
    assert figures.payback_years == pytest.approx(100 / 60)
    assert figures.discounted_payback_years == pytest.approx(-math.log(1 - 10 / 60) / math.log(1.1))
    assert figures.npv_eur == pytest.approx(60 / 1.1 + 60 / 1.21 - 100)
    assert figures.irr_percent == figures.equity_irr_percent == pytest.approx(13.0662, abs=1e-4)
    assert math.isnan(figures.min_debt_cover)


@pytest.mark.parametrize("recovered", [-5, 0, 1])
def test_a_plant_that_does_not_cover_its_upkeep_has_no_payback_and_no_rate(recovered):
    figures = returns(project(100, recovered))
    assert math.isnan(figures.payback_years)
    assert math.isnan(figures.irr_percent)
    assert figures.npv_eur <= -100
    assert caveats(project(100, recovered)) == ["The project's cash flows have no IRR: they lose at every rate."]


def test_a_payback_beyond_the_lifetime_is_none_and_its_rate_is_negative():
    figures = returns(project(100, 2, upkeep_percent=0))
    assert math.isnan(figures.payback_years)
    assert figures.irr_percent < 0


@given(st.floats(1e-3, 1e4).map(lambda eur: round(eur, 3)), st.integers(1, 200))
def test_the_internal_rate_makes_the_cash_worth_the_investment(cash, years):
    [percent] = internal_rates(np.array([-100] + [cash] * years))
    assert sum(cash * (1 + percent / 100) ** -year for year in range(1, years + 1)) == pytest.approx(100, rel=1e-5)


def test_several_rates_above_zero_are_named_and_none_is_given():
    case = project(100, 362, lifetime_years=2, paths={"energy": [[1, 1], [2, 0]]})
    case = replace(case, plants={"store": case.plants["store"]._replace(usual_upkeep_eur_per_mw=66)})
    assert flows_of(case).project_eur.tolist() == pytest.approx([-100, 230, -132])
    assert math.isnan(returns(case).irr_percent)
    assert "several IRRs (10.0% and 20.0%)" in caveats(case)[0]


def test_a_tiny_last_loss_leaves_the_irr_and_its_other_root_is_noted():
    case = project(100, 111, lifetime_years=2, paths={"energy": [[1, 1], [2, 0]]})
    assert flows_of(case).project_eur.tolist() == pytest.approx([-100, 110, -1])
    assert returns(case).irr_percent == pytest.approx(9.0833, abs=1e-4)
    assert "also worth nothing at -99.1%. The IRR given is the highest such rate, 9.1%." in caveats(case)[0]


def test_selling_at_the_levelised_cost_breaks_even():
    year = year_of(0, generated_mwh=2000, running_eur=50_000)
    cost = returns(replace(project(1e6, 0), simulated={Stage(("store",)): year})).lcos_eur_per_mwh
    assert cost == pytest.approx((75_009 + 10_000 + 50_000) / 2000, abs=1e-3)
    assert npv_eur(project(1e6, 2000 * cost - 50_000)) == pytest.approx(0, abs=1e-6)
    assert math.isnan(returns(project(1e6, 0)).lcos_eur_per_mwh)


@pytest.mark.parametrize("terms", [{}, {"tax_percent": 25, "build_years": 3, "capacity_eur_per_mw_year": 5}])
def test_the_plant_breaks_even_at_that_investment_and_at_that_income(terms):
    assert npv_eur(
        project(returns(project(1000, 60, **terms)).break_even_investment_eur, 60, **terms)
    ) == pytest.approx(0, abs=1e-6)
    assert npv_eur(project(1000, required_income_eur(project(1000, 0, **terms)), **terms)) == pytest.approx(0, abs=1e-6)
    assert math.isnan(returns(project(1000, -60, **terms)).break_even_investment_eur)


def test_the_least_debt_cover_is_that_of_the_loans_worst_year():
    loan = {"debt_percent": 70, "interest_percent": 10, "debt_years": 2, "paths": {"energy": [[1, 1], [3, 0]]}}
    figures = returns(project(300, 363, **PLAIN, **loan, lifetime_years=3))
    assert figures.min_debt_cover == pytest.approx(1.5)
    assert -90 + 242 / (rate := 1 + figures.equity_irr_percent / 100) + 60.5 / rate**2 == pytest.approx(0, abs=1e-6)


def test_each_assumption_moves_alone_and_the_widest_comes_first():
    terms = PLAIN | {"lifetime_years": 4, "paths": {"reserve": [[1, 0.5]]}}
    years = {2018: project(100, 0, **terms), 2019: project(100, 50, **terms), 2020: project(100, 90, **terms)}
    table = storage_sensitivity(project(100, 40, 20, **terms), years).round(2)
    assert table.to_numpy().tolist() == [
        ["year", "like 2018", "like 2020", -100, 260],
        ["life", "-25%", "+25%", 50, 150],
        ["energy income", "-20%", "+20%", 68, 132],
        ["investment", "+20%", "-20%", 80, 120],
        ["reserve income", "-20%", "+20%", 92, 108],
        ["discount rate", "2%", "0%", 90.39, 100],
    ]


@pytest.mark.parametrize(
    ("reserve_eur", "paths", "is_warned"), [(26, {}, True), (24, {}, False), (26, {"reserve": [[1, 1]]}, False)]
)
def test_much_reserve_with_no_path_is_warned_of(reserve_eur, paths, is_warned):
    found = caveats(project(100, 100 - reserve_eur, reserve_eur, paths=paths))
    assert ["Give reserve a path" in each for each in found].count(True) == is_warned


@pytest.mark.parametrize(
    ("days", "whole_years", "said"),
    [(14, 0, "rests on 14 day(s) alone"), (366, 1, "rests on that year alone"), (500, 1, "fewer than two whole")],
)
def test_few_years_are_warned_of(days, whole_years, said):
    assert said in caveats(project(100, 10), days, whole_years)[0]


def test_slips_and_idle_keys_are_named():
    case = project(100, 10, discount_percent=0.07, paths={"energy": [[1, 60]]}, debt_years=5)
    assert caveats(case) == [
        "finance.discount_percent is 0.07, which means 0.07%. For 7%, write 7.",
        "finance.paths.energy multiplies the revenue by 60. For 60%, write 0.6.",
    ]
    assert idle_key_notes(case, "compare") == [
        "finance.debt_years changes nothing without finance.debt_percent or finance.dscr."
    ]
