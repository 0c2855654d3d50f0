import numpy as np
import pytest
from scipy.optimize import linprog

from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.regimes.tariff.firmness import extras_needed

STORE = PumpedStorage(
    pump_mw=2, turbine_mw=2, storage_mwh=4, initial_mwh=1, pump_efficiency=0.9, turbine_efficiency=0.8
)


def test_a_calm_start_needs_a_higher_level_and_a_long_calm_a_larger_reservoir():
    wind = np.array([0.0] * 2 + [5] * 10 + [0] * 8)
    assert extras_needed(STORE, wind, np.ones(20), 1) == pytest.approx((10 - 4, 2.5 - 1, 0))


def test_a_minimum_beyond_the_turbine_is_named():
    assert extras_needed(STORE, np.array([9.0, 9, 0.5]), np.array([0.0, 0, 3]), 1) == (0, 0, 0.5)


def test_quarter_hours_need_the_same():
    wind = np.repeat([0.0, 0, 5, 0, 0, 0, 0], 4)
    assert extras_needed(STORE, wind, np.ones(28), 0.25) == pytest.approx(
        extras_needed(STORE, wind[::4], np.ones(7), 1)
    )


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_papers_linear_program(seed):
    """Equations (1) to (11) on two days of the tariff, with the penalties of Table 1."""
    random, n = np.random.default_rng(seed), 48
    wind, minimum = np.repeat(random.uniform(0, 5, 8) * (random.random(8) < 0.7), 6), random.uniform(0.5, 2, n)
    price = np.tile([54] * 8 + [103.84] * 14 + [54] * 2, 2)
    one, none, before = np.eye(n), np.zeros((n, n)), np.tri(n)
    # The columns are the wind sold, the turbine, the pump, the extra reservoir and the extra starting level.
    level = np.hstack([none, -before / 0.8, 0.9 * before, np.zeros((n, 1)), np.ones((n, 1))])
    output, used = (np.hstack([one, a, b, np.zeros((n, 2))]) for a, b in ((one, none), (none, one)))
    room, start = level - np.eye(3 * n + 2)[-2], np.eye(3 * n + 2)[-1] - np.eye(3 * n + 2)[-2]
    paper = linprog(
        np.concatenate([-price, -price, np.full(n, 2), [199, 299]]),
        np.vstack([used, output, -output, -level, room, start]),
        np.concatenate([wind, np.full(n, 6), -minimum, np.ones(n), np.full(n + 1, 3)]),
        bounds=[(0, None)] * n + [(0, 2)] * 2 * n + [(0, None)] * 2,
    )
    assert extras_needed(STORE, wind, minimum, 1)[:2] == pytest.approx(paper.x[-2:], abs=1e-6)
