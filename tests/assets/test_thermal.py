import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollsim.assets.thermal import Thermal
from tests.assets.fleets import commitment_cases
from tests.solving import best_plan, best_profit, deliveries


def unit(**keys):
    return Thermal(**{"min_mw": 40, "max_mw": 200, "cost_eur_per_mwh": 50} | keys)


def outputs(plant, setpoints, period_h=1.0):
    return [each.generation_mw for each in deliveries(plant, setpoints, period_h=period_h)]


@commitment_cases
def test_unit_commitment(coal, gas, load, coal_mw, cost):
    fleet = {"coal": Thermal(**coal), "gas": Thermal(**gas)}
    setpoints = best_plan(fleet, [0] * 4, position=load).setpoints()
    assert setpoints["coal"] == pytest.approx(coal_mw)
    assert sum(each.cost_eur for name in fleet for each in deliveries(fleet[name], setpoints[name])) == pytest.approx(
        cost
    )


def test_minimum_up_and_down_times_overrule_the_set_point():
    assert outputs(unit(min_up_h=3, min_down_h=2), [100, 0, 0, 0, 100, 100]) == [100, 40, 40, 0, 0, 100]


def test_minimum_up_time_is_in_hours_whatever_the_period():
    assert outputs(unit(min_up_h=4), [40] + [0] * 16, period_h=0.25) == [40] * 16 + [0]


def test_it_ramps_up_from_its_start_and_down_to_its_stop():
    assert outputs(unit(ramp_mw_per_h=60), [200] * 4 + [0] * 4) == [60, 120, 180, 200, 140, 80, 40, 0]


def test_cost_has_start_no_load_and_steps():
    curve = [{"up_to_mw": 100, "eur_per_mwh": 40}, {"up_to_mw": 200, "eur_per_mwh": 60}]
    plant = unit(cost_eur_per_mwh=None, cost_curve=curve, no_load_eur_per_h=500, start_eur=2000)
    assert [each.cost_eur for each in deliveries(plant, [150, 50, 0])] == [9500, 2500, 0]


def test_a_cheap_step_cannot_be_had_without_the_dear_one_below_it():
    curve = [{"up_to_mw": 100, "eur_per_mwh": 90}, {"up_to_mw": 200, "eur_per_mwh": 30}]
    plant = unit(min_mw=0, cost_eur_per_mwh=None, cost_curve=curve)
    assert (best_profit(plant, [55]), best_profit(plant, [65])) == (0, pytest.approx(1000))


def test_it_stays_off_unless_the_peak_repays_the_start():
    assert (best_profit(unit(start_eur=5000), [70]), best_profit(unit(start_eur=5000), [80])) == (
        0,
        pytest.approx(1000),
    )


@settings(max_examples=40)
@given(
    prices=st.lists(st.integers(0, 120), min_size=3, max_size=10),
    ramp=st.sampled_from([None, 25, 70, 170]),
    up=st.integers(0, 4),
    down=st.integers(0, 4),
    initial=st.sampled_from([0, 40, 200]),
    period_h=st.sampled_from([1, 0.5]),
)
def test_physics_and_model_agree(prices, ramp, up, down, initial, period_h):
    keys = {"ramp_mw_per_h": ramp, "min_up_h": up, "min_down_h": down, "initial_mw": initial, "initial_h": 1}
    plant = unit(**keys, start_eur=700, no_load_eur_per_h=100)
    plan = best_plan({"plant": plant}, prices, period_h=period_h)
    planned = plan.setpoints()["plant"]
    assert outputs(plant, planned, period_h) == pytest.approx(planned, abs=1e-4)
    assert best_profit(plant, prices, period_h) == pytest.approx(plan.solution.objective, abs=0.01)
