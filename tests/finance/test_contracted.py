"""Tolls, floors, optimisers' fees and PPAs over a project's life."""

from dataclasses import replace

import pytest

from rollsim.finance.earnings import settled_column
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Stage
from rollsim.markets.contracts import Floor, Optimiser, Ppa, Tolling
from tests.finance.projects import PLAIN, caveats, project, year_of

STORE = ("store",)


def under(*contracts, margin_eur=120, **finance):
    """Return the revenue of a store of 2 MW in three years, and its contracted part."""
    case = project(0, margin_eur, **PLAIN, lifetime_years=3, **finance)
    rows = replace(case, contracts=dict(enumerate(contracts))).statements()
    return rows.turnover_eur[1:].tolist(), rows.contracted_eur[1:].tolist()


def test_the_worked_floor():
    floor = Floor(assets=STORE, eur_per_mw_year=35, owner_share_percent=75, years=2)
    assert under(floor) == ([107.5, 107.5, 120], [70, 70, 0])
    assert under(floor, paths={"energy": [[1, 1], [2, 0.25]]}) == ([107.5, 70, 30], [70, 70, 0])


def test_a_toll_takes_the_place_of_its_share_of_the_margin():
    assert under(Tolling(assets=STORE, eur_per_mw_year=50, years=1)) == ([100, 120, 120], [100, 0, 0])
    assert under(Tolling(assets=STORE, eur_per_mw_year=50, share_percent=75)) == ([105] * 3, [75] * 3)


def test_an_optimiser_takes_its_fee_of_a_gain_alone():
    fee = Optimiser(assets=STORE, fee_percent=10, years=2)
    assert under(fee) == ([108, 108, 120], [0] * 3)
    assert under(fee, margin_eur=-10)[0] == [-10] * 3


def test_a_toll_comes_first_then_the_fee_and_then_the_floor():
    toll = Tolling(assets=STORE, eur_per_mw_year=50, share_percent=50, years=1)
    others = (
        Floor(assets=STORE, eur_per_mw_year=35, owner_share_percent=50, years=2),
        Optimiser(assets=STORE, fee_percent=25),
    )
    assert under(*others, toll) == ([50 + 35 + 5, 70 + 10, 90], [85, 70, 0])


def test_inflation_erodes_a_price_unless_it_is_indexed():
    toll = Tolling(assets=STORE, eur_per_mw_year=40)
    assert under(toll, inflation_percent=100)[0] == [40, 20, 10]
    assert under(toll.model_copy(update={"indexed": True}), inflation_percent=100)[0] == [80] * 3


def hybrid(*contracts, store_years=3, **finance):
    """A farm sells 10 MWh at a strike of 5 for two years, against a price of 3. A store of 1 MW adds 2 MWh and 14."""
    plants = {"farm": Investment(0, 1, 0, role="renewable"), "store": Investment(0, 1, 1, lifetime_years=store_years)}
    ppa, both = Ppa(assets=("farm",), price_eur_per_mwh=5, share_percent=100, years=2), ("farm", "store")

    def year(energy_eur, mwh):
        return year_of(energy_eur, contract_eur=2 * mwh, strike_eur=5 * mwh, **{settled_column("ppa"): mwh})

    stages = {Stage(both, ("ppa",)): year(40, 12), Stage(("farm",), ("ppa",)): year(30, 10)}
    stages |= {Stage(both): year_of(45), Stage(("farm",)): year_of(33)}
    terms = FinanceSettings(**PLAIN, lifetime_years=4, **finance)
    return Project(plants, terms, stages, contracts={"ppa": ppa} | dict(enumerate(contracts)))


def test_the_years_of_a_ppa_and_those_after_it_come_from_their_own_stages():
    rows = hybrid().statements()
    assert rows.turnover_eur.tolist() == [0, 64, 64, 45, 33]
    assert rows.contracted_eur.tolist() == [0, 60, 60, 0, 0]
    assert hybrid(store_years=1).statements().turnover_eur.tolist() == [0, 64, 50, 33, 33]
    assert hybrid().without_storage().statements().turnover_eur.tolist() == [0, 50, 50, 33, 33]


def test_a_ppa_hedges_the_path_of_prices_and_is_eroded_by_inflation():
    halved = hybrid(paths={"energy": [[1, 0.5]]}).without_storage().statements()
    assert halved.turnover_eur.tolist() == [0, 50, 50, 16.5, 16.5]
    assert hybrid(inflation_percent=100).without_storage().statements().turnover_eur.tolist() == [0, 25, 12.5, 33, 33]


def test_a_toll_beside_a_farm_takes_only_what_the_store_adds():
    case = hybrid(Tolling(assets=STORE, eur_per_mw_year=20, years=4))
    assert case.statements().turnover_eur.tolist() == [0, 70, 70, 53, 33]
    assert case.statements().contracted_eur.tolist() == [0, 70, 70, 20, 0]
    assert "contracts.0 would outlast its plants, so it ends with them after 3 years." in caveats(case)


def test_a_capacity_payment_is_contracted_and_goes_to_no_farm():
    assert hybrid(capacity_eur_per_mw_year=7).statements().contracted_eur.tolist() == pytest.approx([0, 67, 67, 7, 0])
