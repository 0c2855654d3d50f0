"""The built-in strategy under a tariff."""

from typing import Any

import numpy as np

from rollsim.agents import planner as planning
from rollsim.agents.builtin import Stochastic
from rollsim.agents.planner import Planner
from rollsim.agents.program import Situation, padded
from rollsim.agents.tariff.model import add_connection, release_early, tariff_inputs
from rollsim.agents.view import View
from rollsim.arrays import Floats, length
from rollsim.markets.orders import Order
from rollsim.markets.tariff.terms import Terms, margin, wind_alone


class FeedIn(Stochastic):
    """Offers nothing. In every period it plans the rest of the horizon on the point forecast, and takes the first step.

    Subclass it to change `dispatch`, or to add to its Pyomo model in `amend`.
    """

    def _set_up(self) -> None:
        super()._set_up()
        self._planner = Planner(self._amend_under_tariff)
        self._published: tuple[int, slice, Terms] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_published": None}

    def offer(self, view: View) -> list[Order]:
        return []

    def dispatch(self, view: View) -> dict[str, Any]:
        window, terms = self._terms(view)
        now = view.now - window.start
        if not any(asset.is_flexible for asset in view.assets.values()):
            setpoints = self._without_storage(view, terms.over(slice(now, now + 1)))
            return {name: planned.item() for name, planned in setpoints.items()}
        size = view.calendar.count(view.longest_plan_h + 25)
        program, active = self._planner.program(view, size), np.zeros(size, dtype=bool)
        active[now : length(window)] = True
        inputs = {
            **tariff_inputs(view.rules.tariff, terms, active, is_forecast=True),
            **self._planner.market_terms(view, program, window, padded(terms.price, size), active),
        }
        series = {key: padded(values, size) for key, values in view.over(window).scenarios(1).series.items()}
        situation = Situation(view.states, active, series, planning.water_value(view), planning.miss_price(terms.price))
        is_hydro = not all(asset.takes_net_setpoint for asset in view.assets.values())
        plan = program.solve(situation, inputs, view.solver.recourse_gap if is_hydro else None)
        for miss in plan.misses():
            view.note(miss)
        return {name: planned[now].tolist() for name, planned in plan.setpoints().items()}

    def _amend_under_tariff(self, model: Any, view: View) -> None:
        add_connection(model, view.assets)
        release_early(model, view.assets, view.period_h)
        self.amend(model, view)

    def _terms(self, view: View) -> tuple[slice, Terms]:
        """From the start of today to the end of the plan."""
        if self._published is None or self._published[0] != view.edition:
            window = slice(view.calendar.period_at(view.day), view.plan_periods.stop)
            limits = (np.asarray(view.history(name), dtype=float)[window] for name in Terms._fields[1:])
            self._published = view.edition, window, Terms(view.over(window).price_forecast, *limits)
        return self._published[1:]

    def _without_storage(self, view: View, terms: Terms) -> dict[str, Floats]:
        charges, farms = view.rules.charges, self._farms(view)
        tax_rate = charges.tax_rate(view.calendar, view.periods)
        margins = {name: margin(farm, terms.price, charges, tax_rate) for name, farm in farms.items()}
        return wind_alone(view.rules.tariff, terms, {name: view.expect(f"{name}.output") for name in farms}, margins)
