"""Perfect foresight under a tariff."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rollsim.agents.foresight import Scripted, WholeRun, amended, as_it_happened
from rollsim.agents.model import Shape, build_model
from rollsim.agents.program import PortfolioProgram
from rollsim.agents.tariff.model import add_connection, tariff_inputs
from rollsim.agents.view import Desk
from rollsim.arrays import length
from rollsim.assets.asset import Asset
from rollsim.markets.tariff.market import Tariff


def whole_run(desk: Desk, market: Tariff, amend: Callable[[Any], None] = lambda model: None) -> WholeRun:
    """The final level is valued as in the accounts, and target levels do not apply."""
    portfolio, charges, calendar, run = desk.portfolio, desk.market.charges, market.calendar, market.data.run
    build = amended(_build_under_tariff, amend)
    shape = Shape(1, length(run), calendar.period_h, charged=charges.apply)
    program = PortfolioProgram(portfolio.assets, shape, desk.solvers.compile, build)
    terms, always = market.terms.over(run), np.ones(length(run), dtype=bool)
    inputs = {
        **tariff_inputs(desk.market.tariff, terms, always, is_forecast=False),
        **program.charge_terms(charges, terms.price, charges.tax_rate(calendar, run), always),
    }
    return WholeRun(program, as_it_happened(market, portfolio.states, float(terms.price.mean())), inputs)


def foresee(desk: Desk, market: Tariff) -> Scripted:
    program, situation, inputs = whole_run(desk, market)
    no_offers = np.zeros(length(market.data.run))
    return Scripted(market.data.run.start, no_offers, program.solve(situation, inputs).setpoints())


def _build_under_tariff(assets: Mapping[str, Asset], shape: Shape) -> Any:
    model = build_model(assets, shape)
    add_connection(model, assets)
    return model
