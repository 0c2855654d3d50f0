import numpy as np
import pytest
from scipy.signal import lfilter

from rollsim.results.comparison import margins


def miss_rate(days, correlation, tries):
    """How often the interval misses the true total, which is zero. Each day keeps that share of the last one's gain."""
    random, missed = np.random.default_rng(days), 0
    for _ in range(tries):
        gain = lfilter([1], [1, -correlation], random.normal(size=100 + days))[100:]
        below, above = margins(gain, random)
        missed += not gain.sum() + below <= 0 <= gain.sum() + above
    return missed / tries


@pytest.mark.parametrize("days", [4, 14, 31, 90])
def test_pure_chance_is_called_a_gain_about_one_time_in_twenty(days):
    assert 0.01 <= miss_rate(days, 0, 400) <= 0.08


@pytest.mark.parametrize(("days", "correlation"), [(90, 0.8), (365, 0.5), (365, 0.8), (365, 0.9)])
def test_so_it_is_when_gains_persist(days, correlation):
    assert 0.03 <= miss_rate(days, correlation, 600) <= 0.075


def test_a_gain_that_grows_for_ten_years_is_still_a_gain():
    gain = np.linspace(0, 1, 3653) ** 5
    assert gain.sum() + margins(gain, np.random.default_rng(0))[0] > 0


def test_the_same_gain_each_day_has_no_spread():
    assert margins(np.full(30, 2.0), np.random.default_rng(0)) == (0, 0)
