import numpy as np
import pytest

from rollsim.assets.hydro import Hydro
from tests.assets.hydro.plants import HOUR_HM3, PUMP, TURBINE, plan_at, two_reservoirs
from tests.solving import deliveries


def test_the_valley_of_sddp_jl_earns_835():
    turbine = {"blocks_m3s": [50, 10, 10], "curves": [{"slopes_mw_per_m3s": [1.1, 1.0, 0.5]}]}
    full = dict.fromkeys(("max_hm3", "initial_hm3"), 200 * HOUR_HM3)
    reservoir = full | {"turbine": turbine, "spill_cost_eur_per_hm3": 1000 / HOUR_HM3}
    plant = Hydro(reservoirs={"upper": reservoir | {"downstream": "lower"}, "lower": reservoir})
    delivered = deliveries(plant, plan_at(plant, [1, 2, 3]).setpoints()["dam"].tolist())
    assert np.dot([1, 2, 3], [each.net_mw for each in delivered]) == pytest.approx(835)
    assert sum(each.cost_eur for each in delivered) == pytest.approx(0, abs=1e-6)


def test_a_steep_second_block_is_reached_only_through_the_first():
    turbine = {"blocks_m3s": [10, 10], "curves": [{"slopes_mw_per_m3s": [0.2, 1.0]}]}
    plant = Hydro(reservoirs={"lake": {"max_hm3": 1, "initial_hm3": 15 * HOUR_HM3, "turbine": turbine}})
    assert plan_at(plant, [100, 90]).read("dam", "net_mw")[0] == pytest.approx([7, 0])


def test_a_turbine_that_is_running_pays_no_start():
    plant = Hydro(**two_reservoirs({"pump": None}))
    running = plant.initial_state()._replace(online={"upper": True, "lower": False})
    earned = [plan_at(plant, [0, 50], state=state, active=[0, 1]).solution.objective for state in (None, running)]
    assert earned == pytest.approx([25.53 * 40 - 110, 25.53 * 40], abs=0.02)


def test_a_curve_that_the_reservoir_cannot_reach_does_not_loosen_the_bound():
    plant = Hydro(**two_reservoirs({"pump": None, "initial_hm3": 1.9}))
    assert plan_at(plant, [100, 100], integer_limit=0).solution.gap == pytest.approx(0, abs=1e-9)


def test_a_target_out_of_reach_is_reported():
    plan = plan_at(Hydro(**two_reservoirs({"target_hm3": 3})), [50, 50])
    assert plan.misses() == ["assets.dam.reservoirs.upper.target_hm3 was out of a plan's reach"]
    assert plan.read("dam", "net_mw")[0] == pytest.approx([-35, -35])


@pytest.mark.parametrize("seed", range(6))
def test_physics_delivers_a_plan_and_earns_its_objective(seed):
    random = np.random.default_rng(seed)
    upper = {
        "initial_hm3": random.uniform(0.9, 3),
        "inflow_m3s": 8,
        "delay_h": 0.75 * seed,
        "spill_cost_eur_per_hm3": 500 * (seed == 3),
        "pump": PUMP | {"min_mw": 20 * (seed % 2)},
    }
    lower = {"initial_hm3": 0.1, "turbine": TURBINE if seed > 1 else None}
    plant, period_h = Hydro(**two_reservoirs(upper, lower)), 0.5 if seed == 1 else 1.0
    state = deliveries(plant, [20], period_h=period_h)[0].state
    prices = random.uniform(-30, 150, 9)
    active = [0, 0, *[1] * 7]
    plan = plan_at(plant, prices, state=state, active=active, water_value=45, period_h=period_h, gap=1e-3)
    delivered = deliveries(plant, plan.setpoints()["dam"][2:].tolist(), state, period_h)
    net = [each.net_mw for each in delivered]
    assert net == pytest.approx(plan.read("dam", "net_mw")[0, 2:], abs=1e-4)
    cash = period_h * prices[2:] @ net - sum(each.cost_eur for each in delivered)
    assert cash + 45 * plant.stored_mwh(delivered[-1].state) == pytest.approx(plan.solution.objective, abs=0.5)


@pytest.mark.parametrize("limit", [{"time_limit_s": 1e-6}, {"integer_limit": 0}])
def test_a_limit_returns_a_feasible_plan_and_a_true_bound(limit):
    plant, prices = Hydro(**two_reservoirs()), 60 + 45 * np.sin(np.arange(16) / 2)
    best, stopped = plan_at(plant, prices, water_value=50), plan_at(plant, prices, water_value=50, **limit)
    assert stopped.solution.gap > 1e-4
    assert stopped.solution.objective - 1e-6 <= best.solution.objective <= stopped.solution.bound
    delivered = [each.net_mw for each in deliveries(plant, stopped.setpoints()["dam"].tolist())]
    assert delivered == pytest.approx(stopped.read("dam", "net_mw")[0], abs=1e-4)
