from datetime import date, timedelta

import numpy as np
import pytest

from rollsim.data.calendar import Calendar
from rollsim.forecasts.published import PublishedData
from rollsim.forecasts.spread import ImbalanceSpread, learn_spread


def at(losses, price):
    return [side.item() for side in losses.at(np.array([float(price)]), np.zeros(1))]


def learned(days, long, short):
    published = PublishedData(Calendar(date(2024, 1, 1), date(2024, 1, 1) + timedelta(days), "UTC", 60))
    published.observed = 24 * days
    for column, value in (("price", 50), ("imbalance_price_long", long), ("imbalance_price_short", short)):
        published.publish(column, slice(0, 24 * days), value)
    return learn_spread(published)


@pytest.mark.parametrize(("share", "price", "loss"), [(0.3, 50, 15), (0.3, -50, 15), (0.3, 0, 0.5), (0, 50, 0.5)])
def test_a_share_of_the_price_is_lost_and_never_nothing(share, price, loss):
    assert at(ImbalanceSpread.share(share), price) == pytest.approx([loss, loss])


def test_one_side_loses_at_least_a_fifth_of_the_other():
    assert at(ImbalanceSpread(np.array([[20.0] * 24, [0.0] * 24]), np.zeros(2)), 50) == [20, 4]


def test_without_history_a_tenth_of_the_price_is_lost():
    assert at(learned(2, long=10, short=90), 50) == pytest.approx([5, 5])


def test_asymmetry_is_half_trusted_after_two_weeks():
    assert at(learned(14, long=30, short=54), 50) == pytest.approx([16, 8])


def test_a_side_that_has_paid_is_not_bet_on():
    assert at(learned(30, long=54, short=60), 50) == pytest.approx([3, 3])
    assert at(learned(30, long=60, short=60), 50) == pytest.approx([0.5, 0.5])


def test_long_price_is_not_expected_below_any_that_was_seen():
    assert at(learned(30, long=30, short=70), 8) == pytest.approx([8, 20])
