import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollsim
from rollsim import CompiledModel
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.assets.inflexible import Wind
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.assets.thermal import Thermal
from rollsim.optimisation.settings import SolverSettings
from tests.making import FARM, STORE, UNIT, make_study, profit, weather
from tests.solving import market


def blend():
    model = pyo.ConcreteModel()
    model.cost = pyo.Param(range(2), mutable=True, initialize=1)
    model.strength = pyo.Param(mutable=True, initialize=1)
    model.need = pyo.Param(mutable=True)
    model.amount = pyo.Var(range(2), bounds=(0, 10))
    model.total = pyo.Expression(expr=model.amount[0] + model.strength * model.amount[1])
    model.enough = pyo.Constraint(expr=model.total >= 2 * model.need)
    model.objective = pyo.Objective(expr=sum(model.cost[k] * model.amount[k] for k in range(2)) + model.need)
    return model


def test_inputs_stand_in_costs_bounds_and_coefficients():
    compiled = CompiledModel(blend())
    first = compiled.solve({"cost": [1, 3], "need": 6})
    second = compiled.solve({"cost": [1, 3], "need": 6, "strength": 4})
    assert (first.objective, list(first["amount"]), first["total"]) == (22, [10, 2], 12)
    assert (second.objective, list(second["amount"])) == (15, [0, 3])


@pytest.mark.parametrize(
    ("inputs", "reason"),
    [
        ({"need": np.nan}, "need is missing, NaN"),
        ({"need": np.inf}, "need is missing, NaN or infinite"),
        ({}, "need is missing"),
        ({"needs": 1}, "Did you mean need"),
        ({"need": 1, "cost": [1, 2, 3]}, "shape"),
    ],
)
def test_a_bad_input_is_refused_and_never_answered_with_the_previous_solution(inputs, reason):
    compiled = CompiledModel(blend())
    compiled.solve({"need": 1})
    with pytest.raises(ValueError, match=reason):
        compiled.solve(inputs)


def test_it_recovers_from_an_infeasible_solve():
    compiled = CompiledModel(blend())
    with pytest.raises(rollsim.SolveError, match="infeasible") as failure:
        compiled.solve({"need": 50})
    assert "enough" in failure.value.model_lp
    assert compiled.solve({"need": 1}).objective == 3


def test_a_model_that_is_not_linear_is_refused_by_name():
    model = blend()
    model.curved = pyo.Constraint(expr=model.amount[0] * model.amount[1] <= 1)
    with pytest.raises(ValueError, match="curved is not linear"):
        CompiledModel(model)


def test_a_sum_of_thousands_of_inputs_compiles():
    model = blend()
    model.many = pyo.Param(range(5000), mutable=True, initialize=1)
    model.objective.expr += sum(model.many[k] * (model.amount[0] + 1) for k in range(5000))
    assert CompiledModel(model).solve({"need": 0}).objective == 5000


ASSETS = {
    "farm": Wind(**FARM),
    "store": PumpedStorage(**STORE | {"initial_mwh": 75, "min_turbine_mw": 4}),
    "unit": Thermal(**UNIT | {"start_eur": 900, "min_up_h": 3, "ramp_mw_per_h": 60}),
}


@pytest.fixture(scope="module")
def programs():
    """One model, compiled once, and the same model handed to plain Pyomo at each solve."""
    shape = ModelSpec(scenarios=3, periods=6, period_h=1.0, cvar_weight=0.3, cvar_confidence=0.5)
    plain = SolverSettings(name="appsi_highs", options={"mip_rel_gap": 1e-9})
    return [
        PortfolioProgram(ASSETS, shape, lambda model, s=s: CompiledModel(model, s), build_model) for s in (None, plain)
    ]


@settings(max_examples=15)
@given(seed=st.integers(0, 10_000))
def test_it_reaches_the_optimum_of_plain_pyomo(programs, seed):
    random, always = np.random.default_rng(seed), np.ones(6, dtype=bool)
    price = random.uniform(-60, 140, (3, 6))
    states = {name: asset.initial_state() for name, asset in ASSETS.items()}
    given = SolveInputs(states, always, {"farm.output": random.uniform(0, 30, (3, 6))}, water_value=50)
    given = given._replace(market=market(always, price, price - 15, price + 20), probability=1 / 3)
    compiled, plain = (program.solve(given).solution.objective for program in programs)
    assert compiled == pytest.approx(plain, rel=1e-5)


def test_a_study_can_name_another_solver(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, weather(4), history=2)
    assert profit(rollsim.run(study, {"solver.name": "appsi_highs"})) == pytest.approx(profit(rollsim.run(study)))


def test_it_survives_an_earlier_solve_with_other_threads():
    code = """
import highspy
first = highspy.Highs()
first.setOptionValue("output_flag", False)
first.setOptionValue("threads", 2)
first.minimize(first.addVariable(1, 2))
import pyomo.environ as pyo, rollsim
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(3, 4))
model.floor = pyo.Constraint(expr=2 * model.x >= 7)
model.objective = pyo.Objective(expr=model.x)
print(rollsim.CompiledModel(model).solve().objective)
"""
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "3.5"
    )


def test_an_input_and_a_domain_bound_one_variable_together():
    model = pyo.ConcreteModel()
    model.least = pyo.Param(mutable=True, initialize=1)
    model.x = pyo.Var(within=pyo.NonNegativeReals, bounds=(model.least, 9))
    model.objective = pyo.Objective(expr=model.x)
    compiled = CompiledModel(model)
    assert [compiled.solve({"least": least}).objective for least in (3, -3)] == [3, 0]


@pytest.mark.parametrize(
    "options", [{"simplex_iteration_limit": 10}, {"solver": "ipm", "presolve": "off", "ipm_iteration_limit": 20}]
)
def test_a_limit_on_iterations_does_not_add_up_over_the_solves_of_a_model(options):
    compiled = CompiledModel(blend(), SolverSettings(options=options))
    objectives = [compiled.solve({"cost": cost, "need": 2}).objective for cost in [[1, 3], [3, 2]] * 30]
    assert objectives == pytest.approx([6, 10] * 30)
