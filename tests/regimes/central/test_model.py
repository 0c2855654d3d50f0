import pytest

from rollsim.assets.thermal import Thermal
from tests.regimes.central.islands import least_cost_plan

ENGINE = Thermal(min_mw=20, max_mw=50, cost_eur_per_mwh=30, no_load_eur_per_h=400)
TURBINE = Thermal(min_mw=10, max_mw=40, cost_eur_per_mwh=80, no_load_eur_per_h=100)


def least_cost(load, firm=None, **central):
    return least_cost_plan({"engine": ENGINE, "turbine": TURBINE}, load, firm, **central).solution


@pytest.mark.parametrize("thermal", ["aggregated", "commitment"])
@pytest.mark.parametrize(("load", "cost"), [(0, 0), (15, 1300), (20, 1000), (50, 1900), (55, 2650), (90, 5200)])
def test_a_curve_that_is_not_convex_costs_what_the_units_do(thermal, load, cost):
    assert -least_cost([load], thermal=thermal).objective == pytest.approx(cost)


def test_a_load_below_every_minimum_is_shed():
    assert least_cost([6], thermal="aggregated")["unserved_mw"] == pytest.approx([6])


@pytest.mark.parametrize("thermal", ["aggregated", "commitment"])
def test_later_periods_run_on_a_fraction_of_a_unit(thermal):
    assert -least_cost([25, 25], firm=1, thermal=thermal).objective == pytest.approx(1150 + 950)
