"""Sizes from the whole run's program with the ratings left open.

The store's own block is built at the largest size, and the ratings are variables that hold it in from outside.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.builtin import amendment
from rollsim.agents.portfolio.band import reach_mw
from rollsim.assets.asset import DOWN, UP
from rollsim.assets.roles import Ratings
from rollsim.assets.sizing import Sizing
from rollsim.base import plugins
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError
from rollsim.data.dataset import Dataset
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.returns import required_income_eur
from rollsim.optimisation.modelling import pyo, relax_integers
from rollsim.results.comparison import years_between
from rollsim.studies.assembly import assemble
from rollsim.studies.sizing.bounds import Bounds
from rollsim.studies.study import Study

OPEN_RESERVOIR, OPEN_RATINGS, OPTIMUM = "open reservoir", "open ratings", "optimum"

_TOKEN_EUR = 1e-2
"""For each MW or MWh, so that of the sizes that earn the same, the smallest is chosen."""


class Proposal(NamedTuple):
    """A size that perfect foresight chose."""

    size: Ratings
    level_range_mwh: float
    """The solution's highest level less its lowest."""
    bounds_reached: list[str]
    gap: float


def propose(study: Study, data: Dataset, store: Sizing[Any], bounds: Bounds) -> dict[str, Proposal]:
    """`study` has one portfolio with the store in it, and a market whose whole run can be foreseen.

    The open reservoir follows Castronuovo and Peças Lopes, and the open ratings follow Pérez-Díaz et al.
    """
    settings, name, own = study.settings, store.name, store.plant.ratings
    reach = Ratings(*map(max, bounds.most, own))
    with study.fresh_modules():
        world = assemble(study.with_asset(name, store.largest(reach)), data)
    trader = next(trader for trader in world.traders if name in trader.portfolio.assets)
    view, users_amend = world.first_view(trader), amendment(trader.built_in)

    def amend(model: Any) -> None:
        if users_amend:
            with plugins.blaming(f"agents.{view.agent}.strategy: its amend", RunError):
                users_amend(model, view)
        _open_ratings(model, store, reach)
        if service := world.market.context.service.get(name):
            _derate_ratings(model, store, service.share()[data.run])

    program, given = settings.market.regime.sizing_run(view, world.market, amend)

    def solve(within: Bounds, cost_eur: list[float]) -> Proposal:
        inputs = {"least_rating": within.least, "most_rating": within.most, "rating_eur": np.add(cost_eur, _TOKEN_EUR)}
        plan = program.solve(given, inputs, gap=settings.solver.recourse_gap)
        size = within.nearest(Ratings(*plan.solution["rating"].tolist()))
        level_range_mwh = float(np.ptp(store.level_mwh(partial(plan.read, name))))
        return Proposal(size, level_range_mwh, within.reached_by(size), plan.solution.gap)

    reservoir_only = Bounds(
        own._replace(storage_mwh=bounds.least.storage_mwh), own._replace(storage_mwh=bounds.most.storage_mwh)
    )
    years = years_between(settings.start, settings.end)
    units = (Investment.of(store.plant, settings.finance, Ratings(*unit)) for unit in np.eye(3).tolist())
    unit_costs = [years * required_income_eur(Project({name: unit}, settings.finance)) for unit in units]
    return {
        OPEN_RESERVOIR: solve(reservoir_only, [0, 0, 0]),
        OPEN_RATINGS: solve(bounds, [0, 0, 0]),
        OPTIMUM: solve(bounds, unit_costs),
    }


def _open_ratings(model: Any, store: Sizing[Any], reach: Ratings) -> None:
    """On-off decisions are left out. A year of them would take too long, and the simulations keep them."""
    ratings = Ratings._fields
    for parameter in ("least_rating", "most_rating", "rating_eur"):
        model.add_component(parameter, pyo.Param(ratings, mutable=True, initialize=0))
    model.rating = pyo.Var(ratings, bounds=lambda m, rating: (m.least_rating[rating], m.most_rating[rating]))
    for name, block in model.assets.items():
        if name == store.name:
            store.limit_to_ratings(block, reach, model.rating)
        else:
            relax_integers(block.component_data_objects(pyo.Var))
    goal = next(model.component_data_objects(pyo.Objective, active=True))
    cost = sum(model.rating_eur[rating] * model.rating[rating] for rating in ratings)
    goal.expr = goal.expr + (cost if goal.sense == pyo.minimize else -cost)


def _derate_ratings(model: Any, store: Sizing[Any], in_service: Floats) -> None:
    """Keep the store's power and its band within the share of the open ratings that is in service."""
    block, plant = model.assets[store.name], {store.name: store.plant}

    @model.Constraint([UP, DOWN], np.flatnonzero(in_service < 1).tolist())
    def rating_in_service(m: Any, side: int, t: int) -> Any:
        mw, rating = (block.net_mw[0, t], "turbine_mw") if side == UP else (-block.net_mw[0, t], "pump_mw")
        return mw + reach_mw(m, plant, side, 0, t) <= in_service.item(t) * m.rating[rating]
