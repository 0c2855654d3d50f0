"""The built-in strategy under a tariff."""

from typing import Any

import numpy as np

from rollsim.agents.builtin import Stochastic
from rollsim.agents.horizon import Horizon, target_penalty, water_value
from rollsim.agents.planner import Planner
from rollsim.agents.view import View
from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.orders import Order
from rollsim.regimes.tariff.contract import Contract, margin, wind_alone
from rollsim.regimes.tariff.model import build_releasing_early, tariff_inputs
from rollsim.regimes.tariff.settings import tariff_of


class FeedIn(Stochastic):
    """The built-in strategy of the `tariff` market, in which plants are paid for what they deliver.

    It offers nothing. In every period it plans the rest of the horizon on the point forecast, and takes the first step.
    Subclass it to change `dispatch`, or to add to its Pyomo model in `amend`.
    """

    def _set_up(self) -> None:
        super()._set_up()
        self._planner = Planner(self._amend_what_is_there if self._planner.amend else None, build_releasing_early)
        self._published: tuple[int, slice, Contract] | None = None

    def offer(self, view: View) -> list[Order]:
        """No orders, as a tariff takes none. Those of an override are ignored, with a note."""
        return []

    def dispatch(self, view: View) -> dict[str, Any]:
        """Each plant's set-point for the period that is starting, in net MW: the first step of a new plan."""
        window, contract = self._contract(view)
        now = view.now - window.start
        if not (self._planner.amend or with_role(view.assets, Storage)):
            setpoints = self._without_storage(view, contract.over(slice(now, now + 1)))
            return {name: planned.item() for name, planned in setpoints.items()}
        horizon = Horizon(view, window, view.calendar.count(view.longest_plan_h + 25), first=view.now)
        program = self._planner.program(view, horizon.spec())
        given = horizon.inputs(
            view.states,
            horizon.window.scenarios(1).series,
            water_value=water_value(view),
            target_penalty=target_penalty(contract.price),
            market=tariff_inputs(horizon, contract),
        )
        is_cascade = not all(asset.takes_net_setpoint for asset in view.assets.values())
        plan = program.solve(given, gap=view.solver.recourse_gap if is_cascade else None)
        for miss in plan.misses():
            view.note(miss)
        return {name: planned[now].tolist() for name, planned in plan.setpoints().items()}

    def _amend_what_is_there(self, model: Any, view: View) -> None:
        """An `amend` that names its store must still serve the case without one."""
        try:
            self.amend(model, view)
        except KeyError as error:
            if with_role(view.assets, Storage):
                raise
            view.note(
                f"`amend` stopped at a name that wind alone lacks ({error.args[0]}). If the rest of it binds the farm, "
                'what the storage recovered is wrong: put `if "NAME" in model.assets:` before that line. It stopped'
            )

    def _contract(self, view: View) -> tuple[slice, Contract]:
        """From the start of today to the end of the plan."""
        if self._published is None or self._published[0] != view.revision:
            window = slice(view.calendar.period_at(view.day), view.plan_periods.stop)
            limits = (np.asarray(view.history(name), dtype=float)[window] for name in Contract._fields[1:])
            self._published = view.revision, window, Contract(view.over(window).price_forecast, *limits)
        return self._published[1:]

    def _without_storage(self, view: View, contract: Contract) -> dict[str, Floats]:
        charges, farms = view.rules.charges, with_role(view.assets, Renewable)
        tax_rate = charges.tax_rate(view.calendar, view.periods)
        margins = {name: margin(farm, contract.price, charges, tax_rate) for name, farm in farms.items()}
        return wind_alone(
            tariff_of(view.rules), contract, {name: view.expect(f"{name}.output") for name in farms}, margins
        )
