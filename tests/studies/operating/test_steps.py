"""Steps keep OMIE's limits, and clear as the bids would."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rollsim.markets.clearing import PriceLimits
from rollsim.studies.operating.steps import Curve, Step, fewest

LIMITS = PriceLimits(-500, 4000)
STEPS = st.lists(
    st.builds(Step, st.floats(-30, 30), st.sampled_from([-500, -3.004, 0, 0.01, 12.345, 50, 50.01, 4000])), max_size=6
)


def net_mw(steps, price):
    return sum(step.mw for step in steps if step.is_taken(price))


def rounded(steps, least_mw=-1000, most_mw=1000, price=30):
    curve = Curve(steps, LIMITS, least_mw, most_mw)
    return curve.rounded(price, curve.choices_mw(price)[0])


@given(STEPS, st.floats(0, 60), st.floats(0, 60))
def test_steps_are_whole_tenths_at_rising_cents_and_clear_as_the_bids_do_within_the_limits(steps, import_mw, export_mw):
    offer = rounded(steps, -import_mw, export_mw)
    sales, purchases = [step for step in offer if step.mw > 0], [step for step in offer if step.mw < 0]
    assert all(round(step.mw, 1) == step.mw != 0 and round(step.price, 2) == step.price for step in offer)
    assert all(one.price < other.price for one, other in [*pairwise(sales), *pairwise(purchases[::-1])])
    assert sum(step.mw for step in sales) <= export_mw + 1e-3
    assert -sum(step.mw for step in purchases) <= import_mw + 1e-3
    for price in (-400, -1, 0, 0.01, 30, 50, 50.01, 300):
        assert net_mw(offer, price) == pytest.approx(min(max(net_mw(steps, price), -import_mw), export_mw), abs=0.3)


def test_steps_at_one_price_are_joined_and_a_solvers_noise_is_no_step():
    assert rounded([Step(4.99999, 10.001), Step(5, 9.999), Step(1e-6, 20), Step(-2.04, 4000)]) == [(10, 10), (-2, 4000)]


def test_a_sale_above_the_connection_is_netted_with_the_purchase_beside_it():
    assert rounded([Step(25, 0), Step(-5, 4000)], -5, 20) == [(20, 0), (-5, -0.01)]


def test_a_limit_that_is_no_whole_tenth_is_never_passed_and_only_more_than_rounding_counts_as_cut():
    assert rounded([Step(9.97, -500)], most_mw=9.97) == [(9.9, -500)]
    assert [Curve([Step(mw, 0)], LIMITS, 0, 9.97).cut_mw for mw in (9.97, 12)] == [0, pytest.approx(2.1)]


def test_more_than_25_steps_are_joined_where_they_are_nearest_at_the_higher_price():
    steps = [Step(1.0, 10.0 * number) for number in range(25)]
    assert fewest([*steps, Step(2.0, 240.5)]) == [*steps[:-1], (3.0, 240.5)]
