import numpy as np
import pytest

import rollsim
from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, Term, declare_inputs
from rollsim.assets.inflexible import Wind
from tests.making import FARM
from tests.solving import market

ALWAYS = np.ones(2, dtype=bool)
GIVEN = SolveInputs(
    {"farm": None}, ALWAYS, {"farm.output": np.array([[10.0, 20]])}, market=market(ALWAYS, [50, 50], 0, 99)
)


class Premium(Term):
    def build(self, model):
        declare_inputs(model, "premium")
        model.cash_eur[0].expr += model.premium * sum(model.net_mw.values())

    def inputs(self, given):
        return {"premium": 3}


class Forgetful(Premium):
    def inputs(self, given):
        return {}


def program_with(term, **spec):
    def build(assets, spec):
        model = build_model(assets, spec)
        term(assets, spec).add_to(model)
        return model

    return PortfolioProgram({"farm": Wind(**FARM)}, ModelSpec(1, 2, 1.0, **spec), rollsim.CompiledModel, build)


def test_a_term_is_an_addition_in_one_place():
    assert program_with(Premium).solve(GIVEN).solution.objective == pytest.approx(30 * 53)


def test_an_input_that_is_left_out_is_an_error_and_not_zero():
    with pytest.raises(rollsim.RunError, match="premium was given no value"):
        program_with(Forgetful).solve(GIVEN)
    with pytest.raises(ValueError, match="allowed_imbalance_mw is left out"):
        program_with(Premium, penalises_imbalance=True).solve(GIVEN)
