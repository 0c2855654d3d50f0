import numpy as np
import pyomo.environ as pyo
import pytest

from rollsim import CompiledModel
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.assets.battery import Battery
from rollsim.assets.inflexible import Wind
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.optimisation.merging import Resolution
from tests.making import BATTERY, FARM, STORE


def plan(assets, price, period_h, resolution=None, wind=None):
    price, always = np.array(price, dtype=float), np.ones(len(price), dtype=bool)
    program = PortfolioProgram(assets, ModelSpec(1, len(price), period_h), CompiledModel)
    market = MarketInputs(always, always, 0.0, price, 0.0, price - 500, price + 500, price, 0.0)
    states, series = {name: asset.initial_state() for name, asset in assets.items()}, {}
    if wind is not None:
        series["farm.output"] = np.array([wind], dtype=float)
    return program.solve(SolveInputs(states, always, series, market=market), resolution=resolution)


@pytest.mark.parametrize(
    "store", [PumpedStorage(**STORE), Battery(**BATTERY, cycles_per_day=1)], ids=["pumped", "battery"]
)
@pytest.mark.parametrize("seed", range(3))
def test_quarters_that_are_merged_give_the_optimum_of_a_model_of_hours(store, seed):
    random, assets = np.random.default_rng(seed), {"farm": Wind(**FARM), "store": store}
    price, wind = random.uniform(-30, 120, (30, 4)), random.uniform(0, 30, (30, 4))
    merged = plan(assets, price.ravel(), 0.25, Resolution(tuple(range(0, 120, 4)), 120), wind.ravel())
    hourly = plan(assets, price.mean(axis=1), 1.0, wind=wind.mean(axis=1))
    assert merged.solution.objective == pytest.approx(hourly.solution.objective)


def test_periods_may_differ_in_length():
    store = PumpedStorage(pump_mw=10, turbine_mw=40, storage_mwh=100)
    merged = plan({"store": store}, [10, 30, 20, 100], 1.0, Resolution((0, 3), 4))
    assert merged.solution["trade_mw"] == pytest.approx([-10, -10, -10, 30])
    assert merged.solution.objective == pytest.approx(3000 - 600, abs=0.01)


def test_a_minimum_load_binds_only_before_the_look_ahead():
    store = PumpedStorage(pump_mw=0, turbine_mw=10, min_turbine_mw=8, storage_mwh=4, initial_mwh=4)
    sold = [plan({"store": store}, [60, 50], 1.0, Resolution((0, 1), last)).solution["trade_mw"] for last in (2, 1)]
    assert np.array(sold) == pytest.approx(np.array([[0, 0], [0, 4]]))


def test_a_model_with_no_merged_solution_is_solved_in_full():
    model = pyo.ConcreteModel()
    model.periods = pyo.RangeSet(0, 1)
    model.mw = pyo.Var(model.periods, bounds=(0, 10))
    model.rise = pyo.Constraint(expr=model.mw[1] >= model.mw[0] + 3)
    model.objective = pyo.Objective(expr=sum(model.mw.values()))
    assert CompiledModel(model).solve(resolution=Resolution((0,), 2))["mw"].tolist() == [0, 3]


@pytest.mark.parametrize("resolution", [None, Resolution((0, 1), 3)])
def test_a_stores_marginal_costs_are_those_of_its_water(resolution):
    store = PumpedStorage(**STORE | {"initial_mwh": 5, "turbine_cost_eur_per_mwh": 2, "pump_efficiency": 0.5})
    solved = plan({"store": store}, [70, 102, 102], 1.0, resolution)
    assert solved.marginal_cost("store", "generation_mw")[0, 0] == pytest.approx(102)
    assert solved.marginal_cost("store", "consumption_mw")[0, 0] == pytest.approx(-50, abs=0.001)
