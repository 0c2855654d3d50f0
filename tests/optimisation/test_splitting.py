import numpy as np
import pyomo.environ as pyo
import pytest

from rollsim import CompiledModel, SolveError
from rollsim.optimisation.highs import Highs
from rollsim.optimisation.settings import SolverSettings

SCENARIOS, GOODS = 101, 100
DEMAND = np.random.default_rng(1).permuted(np.tile(np.arange(SCENARIOS), (GOODS, 1)), axis=1).T


def newsvendor(*, must_serve=False, most_stock=200, scenarios=SCENARIOS):
    """Each good costs 3 and sells for 10, to a demand of 0 to 100 that is equally likely to be any whole number."""
    model = pyo.ConcreteModel()
    cells = range(scenarios), range(GOODS)
    model.stock = pyo.Var(range(GOODS), bounds=(0, most_stock))
    model.sold = pyo.Var(*cells, bounds=lambda m, s, k: (int(DEMAND[s, k]) * must_serve, int(DEMAND[s, k])))
    model.in_stock = pyo.Constraint(*cells, rule=lambda m, s, k: m.sold[s, k] <= m.stock[k])
    model.van = pyo.Constraint(cells[0], rule=lambda m, s: sum(m.sold[s, k] for k in cells[1]) <= 1e5)
    model.shop = pyo.Constraint(expr=sum(model.stock.values()) <= 1e5)
    income = 10 / scenarios * sum(model.sold.values())
    model.objective = pyo.Objective(expr=income - 3 * sum(model.stock.values()), sense=pyo.maximize)
    return model


@pytest.fixture
def starts(monkeypatch):
    given, start_from = [], Highs.start_from
    monkeypatch.setattr(Highs, "start_from", lambda highs, basis: given.append(start_from(highs, basis)))
    return given


@pytest.mark.parametrize(("options", "expected_starts"), [({}, 1), ({"solver": "simplex"}, 0)])
def test_the_optimum_is_exact_with_the_start_and_a_set_method_goes_without(starts, options, expected_starts):
    solution = CompiledModel(newsvendor(), SolverSettings(options=options)).solve()
    assert solution["stock"] == pytest.approx(np.full(GOODS, 70))
    assert solution.objective == pytest.approx(100 * (10 * (2485 + 30 * 70) / 101 - 210))
    assert len(starts) == expected_starts


def test_scenarios_that_the_samples_decision_does_not_suit_are_still_served(starts):
    assert CompiledModel(newsvendor(must_serve=True)).solve()["stock"] == pytest.approx(np.full(GOODS, 100))
    assert len(starts) == 1


def test_a_daily_model_of_a_few_scenarios_starts_from_their_mean_and_reaches_the_same_optimum(starts):
    daily = newsvendor(scenarios=21)
    daily.rollsim_is_solved_often = True
    assert CompiledModel(daily).solve()["stock"] == pytest.approx(np.sort(DEMAND[:21], axis=0)[14])
    assert len(starts) == 1


def test_a_program_with_no_solution_still_says_so():
    with pytest.raises(SolveError, match="infeasible"):
        CompiledModel(newsvendor(must_serve=True, most_stock=99)).solve()
