import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollsim.assets.pumped_storage import PumpedStorage
from tests.solving import best_plan, best_profit, deliveries


def store(**keys):
    return PumpedStorage(**{"pump_mw": 10, "turbine_mw": 10, "storage_mwh": 40} | keys)


def test_lossless_arbitrage():
    assert best_profit(store(pump_mw=4, turbine_mw=4, storage_mwh=6), [10, 50, 10, 5000, 10]) == pytest.approx(20_120)


def test_negative_prices_do_not_make_it_pump_and_generate_at_once():
    plant = store(pump_mw=2, turbine_mw=2, storage_mwh=4, pump_efficiency=0.9, target_mwh=0)
    assert best_profit(plant, [100, 50, 200, -100, 0, 200, 100, -100]) == pytest.approx(1037.78, abs=0.01)


def test_one_window_earns_more_than_two_blind_ones():
    plant = store(pump_mw=1, turbine_mw=1, storage_mwh=2)
    assert best_profit(plant, [10, 20, 100, 90]) == pytest.approx(160)
    assert best_profit(plant, [10, 20]) + best_profit(plant, [100, 90]) == pytest.approx(10)


def test_full_store_does_not_burn_energy_at_a_negative_price():
    assert best_profit(store(initial_mwh=40, pump_efficiency=0.75), [-50]) == 0


def test_levels_follow_both_efficiencies():
    pumped, generated = deliveries(store(pump_efficiency=0.8, turbine_efficiency=0.5), [-10, 10])
    assert (pumped.level_end_mwh, generated.generation_mw, generated.level_end_mwh) == (8, 4, 0)


def test_lower_reservoir_limits_pumping_and_generating():
    plant = store(initial_mwh=15, lower_storage_mwh=12, lower_initial_mwh=5, lower_min_mwh=1)
    assert [each.net_mw for each in deliveries(plant, [-10, 10, 10])] == [-4, 10, 1]


def test_a_machine_is_off_or_above_its_minimum_load():
    plant = store(initial_mwh=9, min_turbine_mw=6, min_pump_mw=10)
    assert [each.net_mw for each in deliveries(plant, [2, 4, 6, -4, -6])] == [0, 6, 0, 0, -10]


def test_plans_keep_minimum_loads():
    assert best_profit(store(initial_mwh=15, min_turbine_mw=8), [100, 90]) == pytest.approx(1000)


def test_running_costs_stop_a_thin_cycle():
    plant = store(pump_cost_eur_per_mwh=3, turbine_cost_eur_per_mwh=10)
    assert (best_profit(plant, [50, 62]), best_profit(plant, [50, 64])) == (0, pytest.approx(10))


def test_solver_noise_never_takes_the_level_out_of_its_range():
    assert deliveries(store(initial_mwh=10 - 1e-9), [10])[0].level_end_mwh == 0


@settings(max_examples=25)
@given(
    prices=st.lists(st.integers(-100, 200), min_size=2, max_size=8),
    efficiency=st.sampled_from([0.5, 0.8, 1.0]),
    initial=st.integers(0, 40),
    least=st.sampled_from([0, 4, 10]),
)
def test_physics_delivers_every_plan_exactly(prices, efficiency, initial, least):
    plant = store(initial_mwh=initial, pump_efficiency=efficiency, min_pump_mw=least, min_turbine_mw=least / 2)
    planned = best_plan({"plant": plant}, prices).setpoints()["plant"]
    assert [each.net_mw for each in deliveries(plant, planned)] == pytest.approx(planned, abs=1e-5)


@pytest.mark.years
@pytest.mark.parametrize(("year", "cash"), [(2018, 66_289), (2024, 949_653)])
def test_a_real_year_with_perfect_foresight(shared, year, cash):
    """The published figure is an LP's. One mode at a time costs a little at 2024's negative prices."""
    plant = store(turbine_mw=12, storage_mwh=80, initial_mwh=15, pump_efficiency=0.7)
    prices = np.array(pd.read_csv(shared / "data" / f"es-{year}.csv")["price"])
    assert cash * (1 - 2e-4) < best_profit(plant, prices) <= cash + 1
