"""One solve of the portfolio model on given numbers."""

import numpy as np

from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.optimisation.compiled import CompiledModel


def market(is_open, price, long, short, position=0.0, **others):
    price, always = np.array(price, dtype=float), np.ones(len(is_open), dtype=bool)
    return MarketInputs(always, is_open, position, price, 0.0, long, short, price, tax_rate=0.0, **others)


def best_plan(assets, prices, *, states=None, series=None, position=None, long=-1e5, short=1e5, period_h=1.0):
    """The market is open unless a position is given. Water has no value at the end."""
    periods = len(prices)
    program = PortfolioProgram(assets, ModelSpec(1, periods, period_h), CompiledModel)
    always = np.ones(periods, dtype=bool)
    trading = market(always & (position is None), prices, long, short, np.array(position or 0.0, dtype=float))
    states = states or {name: asset.initial_state() for name, asset in assets.items()}
    series = {key: np.array([values], dtype=float) for key, values in (series or {}).items()}
    return program.solve(SolveInputs(states, always, series, target_penalty=1e4, market=trading))


def deliveries(asset, setpoints, state=None, period_h=1.0):
    state, delivered = state or asset.initial_state(), []
    for setpoint in setpoints:
        delivered.append(asset.deliver(state, setpoint, {}, period_h))
        state = delivered[-1].state
    return delivered


def best_profit(asset, prices, period_h=1.0):
    """From what the plant's physics delivers of its best plan."""
    setpoints = best_plan({"plant": asset}, prices, period_h=period_h).setpoints()["plant"]
    delivered = deliveries(asset, setpoints, period_h=period_h)
    return sum(price * each.net_mw * period_h - each.cost_eur for price, each in zip(prices, delivered, strict=True))
