"""The portfolio's two-stage program, composed from the blocks of its assets.

Trades are decided before the scenarios part. The plants and the imbalance then adapt to each scenario.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rollsim.assets.asset import Asset, Grid
from rollsim.assets.demand import Demand
from rollsim.optimisation.modelling import pyo

_IMPACT_PIECES = 16
_LEAST_EXPECTATION_WEIGHT = 1e-4
"""Keeps the scenarios outside the CVaR's tail from being run at random."""


class Shape(NamedTuple):
    """All that decides a model's variables and constraints. The rest is input."""

    scenarios: int
    periods: int
    period_h: float
    product: int = 1
    """The number of periods over which a trade is constant."""
    sell_only: bool = False
    deterred: bool = False
    """Whether imbalance beyond an allowance pays a deterrent on top."""
    impact: bool = False
    charged: bool = False
    bid_steps: int = 1
    cvar_weight: float = 0.0
    cvar_confidence: float = 0.9


def build_model(assets: Mapping[str, Asset], shape: Shape) -> Any:
    model = pyo.ConcreteModel()
    model.scenarios, model.periods = pyo.RangeSet(0, shape.scenarios - 1), pyo.RangeSet(0, shape.periods - 1)
    model.probability = pyo.Param(model.scenarios, mutable=True, initialize=1 / shape.scenarios)
    model.is_active = pyo.Param(model.periods, mutable=True, initialize=1)
    model.assets = pyo.Block(list(assets))
    for name, asset in assets.items():
        add_asset(model.assets[name], asset, Grid(model.scenarios, model.periods, shape.period_h, model.is_active))

    @model.Expression(model.scenarios, model.periods)
    def net_mw(m: Any, s: int, t: int) -> Any:
        return sum(block.net_mw[s, t] for block in m.assets.values())

    _trades(model, shape)
    _imbalance(model, shape)
    _charges(model, shape)
    _impact(model, assets, shape)
    if shape.sell_only:
        model.no_import = pyo.Constraint(model.scenarios, model.periods, rule=lambda m, s, t: m.net_mw[s, t] >= 0)

    @model.Expression(model.scenarios)
    def cash_eur(m: Any, s: int) -> Any:
        costs = sum(block.cost_eur[s] for block in m.assets.values())
        return m.trade_eur[s] + m.imbalance_eur[s] - costs - m.charges_eur[s] - m.impact_eur

    @model.Expression(model.scenarios)
    def profit_eur(m: Any, s: int) -> Any:
        return m.cash_eur[s] + sum(block.end_value_eur[s] for block in m.assets.values())

    set_objective(model, shape)
    return model


def add_asset(block: Any, asset: Asset, grid: Grid) -> None:
    asset.build(block, grid)

    @block.Expression(grid.scenarios, grid.periods)
    def net_mw(b: Any, s: int, t: int) -> Any:
        return b.generation_mw[s, t] - b.consumption_mw[s, t]


def _inputs(block: Any, names: str, *sets: Any) -> None:
    for name in names.split():
        block.add_component(name, pyo.Param(*sets, mutable=True, initialize=0))


def _trades(model: Any, shape: Shape) -> None:
    scenarios, periods, steps = model.scenarios, model.periods, range(shape.bid_steps - 1)
    firsts = range(0, shape.periods, shape.product)
    _inputs(model, "position_mw most_sale_mw most_purchase_mw friction", periods)
    _inputs(model, "price", scenarios, periods)
    model.sale_mw = pyo.Var(periods, bounds=lambda m, t: (0, m.most_sale_mw[t]))
    model.purchase_mw = pyo.Var(periods, bounds=lambda m, t: (0, m.most_purchase_mw[t]))
    if steps:
        _inputs(model, "step_is_taken", scenarios, periods, steps)
        _inputs(model, "most_step_mw", periods, steps)
        model.step_mw = pyo.Var(periods, steps, bounds=lambda m, t, k: (0, m.most_step_mw[t, k]))

    @model.Expression(periods)
    def trade_mw(m: Any, t: int) -> Any:
        """At any price. A trade belongs to the first period of its product."""
        return m.sale_mw[t - t % shape.product] - m.purchase_mw[t - t % shape.product]

    @model.Expression(scenarios, periods)
    def accepted_mw(m: Any, s: int, t: int) -> Any:
        first = t - t % shape.product
        return m.trade_mw[t] + sum(m.step_is_taken[s, first, k] * m.step_mw[first, k] for k in steps)

    if steps:

        @model.Constraint(periods)
        def steps_within_capacity(m: Any, t: int) -> Any:
            return m.trade_mw[t] + sum(m.step_mw[t, k] for k in steps) <= m.most_sale_mw[t]

    @model.Expression(scenarios)
    def trade_eur(m: Any, s: int) -> Any:
        friction = sum(m.friction[t] * (m.sale_mw[t] + m.purchase_mw[t]) for t in firsts)
        return shape.period_h * (sum(m.price[s, t] * m.accepted_mw[s, t] for t in periods) - shape.product * friction)


def _imbalance(model: Any, shape: Shape) -> None:
    scenarios, periods = model.scenarios, model.periods
    _inputs(model, "long_price short_price", scenarios, periods)
    if shape.deterred:
        _inputs(model, "allowed_long_mw allowed_short_mw deterrent", periods)
        model.allowed_mw = pyo.Var(
            scenarios, periods, [1, -1], bounds=lambda m, s, t, side: (0, _allowance(m, side)[t])
        )
    model.long_mw = pyo.Var(scenarios, periods, within=pyo.NonNegativeReals)
    model.short_mw = pyo.Var(scenarios, periods, within=pyo.NonNegativeReals)

    def imbalance(s: int, t: int, side: int) -> Any:
        beyond = (model.long_mw if side > 0 else model.short_mw)[s, t]
        return beyond + model.allowed_mw[s, t, side] if shape.deterred else beyond

    @model.Constraint(scenarios, periods)
    def energy_balance(m: Any, s: int, t: int) -> Any:
        return m.net_mw[s, t] - m.position_mw[t] - m.accepted_mw[s, t] == imbalance(s, t, 1) - imbalance(s, t, -1)

    @model.Expression(scenarios)
    def imbalance_eur(m: Any, s: int) -> Any:
        cash = sum(m.long_price[s, t] * imbalance(s, t, 1) - m.short_price[s, t] * imbalance(s, t, -1) for t in periods)
        if shape.deterred:
            cash -= sum(m.deterrent[t] * (m.long_mw[s, t] + m.short_mw[s, t]) for t in periods)
        return shape.period_h * cash


def _allowance(model: Any, side: int) -> Any:
    return model.allowed_long_mw if side > 0 else model.allowed_short_mw


def _charges(model: Any, shape: Shape) -> None:
    blocks = list(model.assets.values()) if shape.charged else []
    for block in blocks:
        _inputs(block, "generation_charge", model.scenarios, model.periods)
        _inputs(block, "consumption_charge")

    @model.Expression(model.scenarios)
    def charges_eur(m: Any, s: int) -> Any:
        return shape.period_h * sum(
            b.generation_charge[s, t] * b.generation_mw[s, t] + b.consumption_charge * b.consumption_mw[s, t]
            for b in blocks
            for t in m.periods
        )


def _impact(model: Any, assets: Mapping[str, Asset], shape: Shape) -> None:
    """Selling q MW costs slope x q², in straight pieces.

    It falls on the expected output and not on the trade, or a plan would dodge it by being out of balance.
    """
    plants = {name: asset for name, asset in assets.items() if not isinstance(asset, Demand)}
    if not (shape.impact and plants):
        model.impact_eur = pyo.Expression(initialize=0)
        return
    low, high = (sum(asset.range_mw[end] for asset in plants.values()) for end in (0, 1))
    width = {1: high / _IMPACT_PIECES, -1: -low / _IMPACT_PIECES}
    pieces = [(side, k) for side in width for k in range(_IMPACT_PIECES)]
    _inputs(model, "impact", model.periods)
    model.piece_mw = pyo.Var(model.periods, pieces, bounds=lambda m, t, side, k: (0, width[side]))

    @model.Constraint(model.periods)
    def expected_output(m: Any, t: int) -> Any:
        weight = m.probability if shape.scenarios > 1 else [1]
        output = sum(weight[s] * m.assets[name].net_mw[s, t] for s in m.scenarios for name in plants)
        return output == sum(side * m.piece_mw[t, side, k] for side, k in pieces)

    model.impact_eur = pyo.Expression(
        expr=sum(
            shape.period_h * (2 * k + 1) * width[side] * model.impact[t] * model.piece_mw[t, side, k]
            for t in model.periods
            for side, k in pieces
        )
    )


def set_objective(model: Any, shape: Shape) -> None:
    expected = sum(model.probability[s] * model.profit_eur[s] for s in model.scenarios)
    if not shape.cvar_weight or shape.scenarios == 1:
        model.objective = pyo.Objective(expr=expected, sense=pyo.maximize)
        return
    model.value_at_risk_eur = pyo.Var()
    model.shortfall_eur = pyo.Var(model.scenarios, within=pyo.NonNegativeReals)

    @model.Constraint(model.scenarios)
    def shortfall(m: Any, s: int) -> Any:
        return m.shortfall_eur[s] >= m.value_at_risk_eur - m.profit_eur[s]

    tail = sum(model.probability[s] * model.shortfall_eur[s] for s in model.scenarios) / (1 - shape.cvar_confidence)
    weight = min(shape.cvar_weight, 1 - _LEAST_EXPECTATION_WEIGHT)
    goal = (1 - weight) * expected + weight * (model.value_at_risk_eur - tail)
    model.objective = pyo.Objective(expr=goal, sense=pyo.maximize)
