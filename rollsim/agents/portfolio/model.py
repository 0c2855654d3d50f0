"""The portfolio's two-stage program, composed from its terms.

Trades are decided before the scenarios part. The plants and the imbalance then adapt to each scenario.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from rollsim.agents.portfolio.band import Headroom, reach_mw
from rollsim.agents.portfolio.connections import add_connections
from rollsim.agents.portfolio.costs import Impact, TaxesAndTolls
from rollsim.agents.portfolio.energy import Energy, Imbalance
from rollsim.agents.portfolio.plants import Plants
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, Term
from rollsim.assets.asset import DOWN, Asset
from rollsim.optimisation.modelling import pyo

_LEAST_EXPECTATION_WEIGHT = 1e-4
"""Keeps the scenarios outside the CVaR's tail from being run at random."""


def build_model(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
    model = pyo.ConcreteModel()
    Plants(assets, spec).add_to(model)
    if spec.band:
        Headroom(assets, spec).add_to(model)
    terms: list[type[Term]] = [*spec.terms, Energy, Imbalance, TaxesAndTolls, Impact]
    for term in terms:
        term(assets, spec).add_to(model)
    add_connections(model, assets, spec)
    if spec.sell_only:

        @model.Constraint(model.scenarios, model.periods)
        def no_import(m: Any, s: int, t: int) -> Any:
            return m.net_mw[s, t] - reach_mw(m, assets, DOWN, s, t) >= 0

    Risk(assets, spec).add_to(model)
    return model


class Risk(Term):
    """The objective: the expected profit, weighed against the mean profit of the worst scenarios (the CVaR)."""

    def build(self, model: Any) -> None:
        spec, probability = self.spec, model.probability
        expected = sum(probability[s] * model.profit_eur[s] for s in model.scenarios)
        if not spec.cvar_weight or spec.scenarios == 1:
            model.objective = pyo.Objective(expr=expected, sense=pyo.maximize)
            return
        model.value_at_risk_eur = pyo.Var()
        model.shortfall_eur = pyo.Var(model.scenarios, within=pyo.NonNegativeReals)

        @model.Constraint(model.scenarios)
        def shortfall(m: Any, s: int) -> Any:
            return m.shortfall_eur[s] >= m.value_at_risk_eur - m.profit_eur[s]

        tail = sum(probability[s] * model.shortfall_eur[s] for s in model.scenarios) / (1 - spec.cvar_confidence)
        weight = min(spec.cvar_weight, 1 - _LEAST_EXPECTATION_WEIGHT)
        goal = (1 - weight) * expected + weight * (model.value_at_risk_eur - tail)
        model.objective = pyo.Objective(expr=goal, sense=pyo.maximize)

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        return {"probability": given.probability}
