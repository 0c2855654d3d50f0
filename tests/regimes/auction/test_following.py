import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollsim.assets.thermal import Thermal
from rollsim.regimes.auction.thermal import corridor_mw
from tests.making import UNIT, rows
from tests.regimes.auction.test_market import FLEET, system

SLOW = UNIT | {"min_mw": 40, "max_mw": 200, "cost_eur_per_mwh": 50, "ramp_mw_per_h": 30, "initial_mw": 100}


def sold_and_made(result, unit):
    sold = rows(result.accounts, account=unit)["day_ahead_mwh"].to_numpy()
    return sold, rows(result.assets, asset=unit)["generation_mw"].to_numpy()


@settings(max_examples=50)
@given(st.lists(st.tuples(st.floats(-30, 30), st.booleans()), min_size=2, max_size=12))
def test_any_awards_within_a_corridor_keep_to_the_ramp(moves):
    unit, profile = Thermal(**SLOW), [100.0]
    for step, _ in moves:
        profile.append(float(np.clip(profile[-1] + step, 40, 200)))
    least, most = corridor_mw(unit, unit.initial_state(), np.array(profile[1:]), 1.0)
    assert (least - 1e-9 <= profile[1:]).all()
    assert (most + 1e-9 >= profile[1:]).all()
    assert np.abs(np.diff(np.where([is_high for _, is_high in moves], most, least), prepend=100)).max() <= 30 + 1e-9


def test_a_slow_unit_wins_no_leap(tmp_path):
    load = np.tile([120, 120, 260, 260], 6)
    sold, made = sold_and_made(system(tmp_path, load, load, {"slow": SLOW, "c": FLEET["c"] | {"max_mw": 300}}), "slow")
    assert np.abs(np.diff(sold, prepend=100)).max() <= 30.001
    assert made == pytest.approx(sold, abs=0.01)


def test_a_unit_wins_no_run_below_its_minimum_time(tmp_path):
    units = FLEET | {"b": FLEET["b"] | {"min_mw": 40, "min_up_h": 6, "min_down_h": 4, "start_eur": 100}}
    load = np.where(np.isin(np.arange(24), [8, 19]), 180, 90)
    sold, made = sold_and_made(system(tmp_path, load, load, units), "b")
    assert made == pytest.approx(sold, abs=0.01)
