"""Lives that end within a year, repowering, and stores that outlive one another."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollsim.assets.investment import Wear
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.returns import returns
from rollsim.finance.sensitivity import storage_sensitivity
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Stage
from rollsim.finance.years import present_value
from tests.finance.projects import PLAIN, battery, caveats, flows_of, npv_eur, year_of


def test_the_last_year_counts_pro_rata():
    loan = {"debt_percent": 100, "interest_percent": 0}
    case = battery(100, 12, None, 200, discount_percent=0, upkeep_percent=5, capacity_eur_per_mw_year=4, **loan)
    flows = flows_of(case)
    assert flows.energy_eur.tolist() == pytest.approx([0, 100, 100, 50])
    assert flows.upkeep_eur.tolist() == pytest.approx([0, 10, 10, 5])
    assert flows.capacity_eur.tolist() == pytest.approx([0, 4, 4, 2])
    assert flows.debt_eur.tolist() == pytest.approx([200, -80, -80, -40])
    assert returns(case).payback_years == pytest.approx(200 / 94)
    assert returns(case).min_debt_cover == pytest.approx(94 / 80)


def test_cells_that_wear_out_within_a_year_are_paid_for_at_its_two_ends():
    flows = flows_of(battery(100, 24, 40, **PLAIN, lifetime_years=2))
    assert flows.investment_eur.tolist() == pytest.approx([0, 30, 10])


def test_new_cells_are_depreciated_over_the_rest_of_the_life():
    assert flows_of(battery(60, 10, 100, **PLAIN, lifetime_years=5, tax_percent=50)).tax_eur.tolist() == pytest.approx(
        [0, 30, 30, 30, 5, 5]
    )


@pytest.mark.parametrize(
    ("cells_eur", "npv", "life_years", "said"),
    [
        (90, 520, 7, "are replaced 2 times at 90 EUR a set, which raises the NPV by 220 EUR."),
        (
            150,
            450,
            6,
            "after 6 of 7 years. New cells for 150 EUR are not bought then, as they would lower the NPV by 50",
        ),
        (
            310,
            300,
            3,
            "after 3 of 7 years. New cells for 310 EUR are not bought then, as they would lower the NPV by 10",
        ),
    ],
)
def test_cells_are_bought_only_where_they_raise_the_npv(cells_eur, npv, life_years, said):
    case = battery(100, 10, cells_eur, **PLAIN, lifetime_years=7)
    assert returns(case).npv_eur == pytest.approx(npv)
    assert case.lifecycle.life_years == life_years
    assert said in caveats(case)[0]


def pair(size=1.0, fade=3.0, cycling=0.0, end=70.0, cells=None, capex=500.0, **finance):
    """A pumped store that earns 100 a year, and a battery that adds 60 for each unit of its size when new."""
    stores = {
        "pumped": Investment(1000, 1, 8),
        "battery": Investment(capex * size, size, 4 * size, 15, 5, Wear(fade, cycling, end, cells)),
    }

    def year(eur):
        return year_of(0.8 * eur, 0.2 * eur, taxable_eur=2 * eur, generation_tax_eur=0.14 * eur)

    both = "pumped", "battery"
    stages = {Stage(both): year(100 + 60 * size), Stage(("pumped",)): year(100)}
    for left in (10, 55, 70, 85):
        stages[Stage(both, degraded=("battery", left))] = year(100 + 60 * size * (left / 100) ** 0.7)
    return Project(stores, FinanceSettings(**finance), stages, {"battery": 400}, first_year=2025, has_dated_tax=True)


def test_each_store_has_its_own_life():
    case = replace(pair(fade=0, discount_percent=0, capacity_eur_per_mw_year=7), has_dated_tax=False)
    flows = flows_of(case)
    assert list(flows.energy_eur + flows.reserve_eur)[1:] == pytest.approx([160] * 15 + [100] * 25)
    assert flows.upkeep_eur[1:].tolist() == pytest.approx([15] * 15 + [10] * 25)
    assert flows.capacity_eur[1:].tolist() == pytest.approx([14] * 15 + [7] * 25)
    assert "assets.battery ends after 15 years. Later years earn what a simulation of assets.pumped" in caveats(case)[1]
    life = storage_sensitivity(case, {}).set_index("factor").loc["life"]
    assert [life["worse_npv_eur"], life["better_npv_eur"]] == pytest.approx([0.75 * 4810 - 1500, 1.25 * 4810 - 1500])


RATES = {
    "size": st.sampled_from([0.01, 1, 3]),
    "fade": st.sampled_from([0, 1, 2, 2.5, 3, 7]),
    "cycling": st.sampled_from([0, 2.5, 5]),
    "end": st.sampled_from([60, 70, 80]),
    "cells": st.sampled_from([0, 20, 40, 80, 400]),
    "capex": st.sampled_from([100, 500]),
    **{f"{name}_percent": st.integers(0, 10) for name in ("discount", "interest", "inflation", "upkeep")},
    "tax_percent": st.sampled_from([0, 25]),
    "debt_percent": st.sampled_from([0, 60]),
    "capacity_eur_per_mw_year": st.sampled_from([0, 10]),
}
"""Many of these end a life, or a set of cells, exactly at the end of a year."""
YEARS = {key: st.integers(1, 30) for key in ("lifetime_years", "depreciation_years", "debt_years", "capacity_years")}
TERMS = st.fixed_dictionaries(RATES, optional=YEARS | {"build_years": st.integers(0, 3)})


@settings(max_examples=40)
@given(TERMS)
def test_the_npv_is_continuous_in_every_rate_and_size(terms):
    npv = npv_eur(pair(**terms))
    for key in RATES:
        for value in {max(0, terms[key] + step) for step in (-1e-5, 1e-5)}:
            assert npv_eur(pair(**terms | {key: value})) == pytest.approx(npv, abs=0.1), key


@pytest.mark.parametrize("cells", [None, 40])
def test_no_rate_of_degradation_makes_the_npv_or_the_equitys_value_jump(cells):
    """Over these rates the cells last from 15.8 to 7.3 years, and buying new ones begins to pay."""
    terms = {"cells": cells, "tax_percent": 25, "depreciation_years": 20, "debt_percent": 60, "inflation_percent": 2}
    cases = [pair(fade=fade, **terms) for fade in np.linspace(1.9, 4.1, 221)]
    assert np.abs(np.diff([npv_eur(case) for case in cases])).max() < 2
    if cells is None:
        equity = [present_value((flows := flows_of(case)).equity_eur, flows.year, case.finance) for case in cases]
        assert np.abs(np.diff(equity)).max() < 2


@settings(max_examples=25)
@given(TERMS)
def test_a_vanishing_store_changes_no_cash_flow(terms):
    case = pair(**terms | {"size": 1e-9})
    flows, alone = flows_of(case), flows_of(replace(case, plants={"pumped": case.plants["pumped"]}))
    assert np.array(flows) == pytest.approx(np.array(alone), abs=1e-3)
