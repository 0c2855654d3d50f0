"""Sculpted debt, its reserve, and the identities that any project's statements keep."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollsim.finance.debt import target_dscr
from rollsim.finance.returns import returns
from rollsim.finance.years import price_level
from rollsim.markets.contracts import Tolling
from tests.finance.projects import PLAIN, caveats, flows_of, project


def earning(*eur, capex_eur=1000, **finance):
    paths = {"energy": [[year, each] for year, each in enumerate(eur, 1)]}
    return replace(project(capex_eur, 1, **PLAIN, lifetime_years=len(eur), paths=paths, **finance), first_year=2028)


def test_the_worked_loan():
    rows = earning(130, 117, 104, dscr=1.3, interest_percent=5, dsra_months=6).statements()
    assert rows.service_eur == pytest.approx([0, 100, 90, 80])
    assert (rows.drawn_eur[0], rows.interest_eur[1], rows.principal_eur[1]) == pytest.approx(
        (245.98, 12.30, 87.70), abs=0.005
    )
    assert rows.dsra_eur == pytest.approx([50, 45, 40, 0])
    assert rows.equity_eur == pytest.approx([245.98 - 1000 - 50, 30 + 5, 27 + 5, 24 + 40], abs=0.005)


def test_at_the_cap_every_cover_rises_in_proportion():
    rows = earning(130, 117, 104, capex_eur=245.98, dscr=1.3, debt_percent=50).statements()
    assert list(rows.dscr.values()) == pytest.approx([2.6] * 3, abs=1e-4)
    assert earning(130, 117, 104, capex_eur=100, dscr=1.3).statements().drawn_eur[0] == pytest.approx(80)
    assert not earning(130, 117, 104, dscr=1.3, debt_percent=0).statements().drawn_eur.any()


def test_contracted_and_merchant_cash_have_their_own_covers():
    toll = Tolling(assets=("store",), eur_per_mw_year=120, share_percent=50, years=1)
    case = replace(earning(200, 200, dscr={"contracted": 1.2, "merchant": 2}), contracts={"toll": toll})
    assert case.statements().service_eur == pytest.approx([0, 120 / 1.2 + 100 / 2, 200 / 2])


def test_interest_while_building_is_on_what_has_been_drawn():
    rows = earning(220, capex_eur=400, dscr=1, interest_percent=10, build_years=2).statements()
    assert rows.drawn_eur == pytest.approx([100, 100, 0])
    assert rows.interest_eur == pytest.approx([0, 10, 20])
    assert rows.equity_eur == pytest.approx([-100, -110, 0])


def test_a_year_with_no_cash_pays_nothing_and_is_named():
    case = earning(110, 0, 0, 146.41, dscr=1, interest_percent=10)
    rows = case.statements()
    assert rows.debt_balance_eur == pytest.approx([200, 110, 121, 133.1, 0])
    assert rows.dscr == pytest.approx({1: 1, 4: 1})
    assert any(each.startswith("In 2029 to 2030 there is no cash to service debt") for each in caveats(case))
    assert "No year of the loan has cash to service debt, so nothing is borrowed." in caveats(earning(0, 0, dscr=1.3))


def test_a_comparisons_cash_flows_show_the_reserve_only_if_there_is_one():
    flows = flows_of(earning(130, 117, 104, debt_percent=20, dsra_months=12))
    assert flows.dsra_funding_eur.tolist() == pytest.approx([73.44, 0, 0, -73.44], abs=0.005)
    assert "dsra_funding_eur" not in flows_of(earning(130, debt_percent=20))


@st.composite
def projects(draw, **terms):
    """A store of 50 million whose revenue wanders, and may be lost in some years, with a toll on a part of it."""
    life, number = draw(st.integers(1, 30)), st.integers
    path = [[year, draw(number(0, 20)) / 10] for year in range(1, life + 1)]
    finance = {
        "lifetime_years": life,
        "debt_years": draw(number(1, life)),
        "build_years": draw(number(0, 4)),
        "interest_percent": draw(number(0, 15)),
        "inflation_percent": draw(number(0, 6)),
        "depreciation_years": draw(number(1, 25)),
        "dsra_months": draw(number(0, 12)),
        "paths": {"energy": path},
        **draw(st.sampled_from([{}, {"tax_percent": 35}, {"tax_rules": "es"}, {"tax_rules": "pt"}])),
        **{key: draw(each) for key, each in terms.items()},
    }
    toll = Tolling(assets=("store",), eur_per_mw_year=3e6, share_percent=draw(number(0, 100)), years=draw(number(1, 9)))
    return replace(project(5e7, draw(number(1, 25)) * 1e6, **finance), contracts={"toll": toll})


COVERS = st.sampled_from([1.3, {"contracted": 1.2, "merchant": 2}])
seeded = settings(max_examples=60, derandomize=True, deadline=None)


@seeded
@given(projects(debt_percent=st.integers(0, 100), dscr=COVERS | st.none()))
def test_sources_equal_uses_and_the_debt_and_its_reserve_end_at_zero(case):
    rows = case.statements()
    level = price_level(case.finance, rows.year)
    reserved = np.diff(rows.dsra_eur * level, prepend=0) / level
    uses = rows.capex_eur + rows.opex_eur + rows.tax_eur + rows.interest_eur + rows.principal_eur + reserved
    assert rows.turnover_eur + rows.drawn_eur - rows.equity_eur == pytest.approx(uses, abs=1e-3)
    owed = np.cumsum((rows.drawn_eur - rows.principal_eur) * level)
    assert rows.debt_balance_eur * level == pytest.approx(owed, abs=1e-3)
    assert rows.interest_eur[1:] * level[1:] == pytest.approx(owed[:-1] * case.finance.interest_percent / 100, abs=1e-3)
    after_term = rows.year >= case.finance.debt_years
    assert not rows.debt_balance_eur[after_term].any()
    assert not rows.dsra_eur[after_term].any()


@seeded
@given(projects(debt_percent=st.integers(30, 100), dscr=COVERS))
def test_the_cover_equals_its_target_in_every_year_with_cash_unless_the_cap_binds(case):
    rows, finance = case.statements(), case.finance
    has_cash = (rows.year > 0) & (rows.year <= finance.debt_years) & (rows.cfads_eur > 0)
    assert list(rows.dscr) == rows.year[has_cash].tolist()
    share = np.clip(rows.contracted_eur[has_cash] / rows.turnover_eur[has_cash], 0, 1)
    over_target = np.array([*rows.dscr.values()]) / target_dscr(share, finance)
    if rows.drawn_eur.sum() < finance.gearing * 5e7 - 1e-3:
        assert over_target == pytest.approx(1, rel=1e-9)
    else:
        assert rows.drawn_eur.sum() == pytest.approx(finance.gearing * 5e7)
        assert over_target == pytest.approx(max(1, over_target[0]), rel=1e-9)


@seeded
@given(projects())
def test_a_project_with_no_debt_has_the_same_returns_as_its_equity(case):
    rows, figures = case.statements(), returns(case)
    assert rows.equity_eur.tolist() == rows.project_eur.tolist()
    assert figures.equity_irr_percent == pytest.approx(figures.irr_percent, nan_ok=True)


@seeded
@given(projects(dscr=COVERS))
def test_a_small_change_of_capex_makes_no_jump(case):
    moved = case.at_investment(5e7 + 1).statements()
    assert moved.equity_eur == pytest.approx(case.statements().equity_eur, abs=10)
