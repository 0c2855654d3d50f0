"""The operator: a plan of the week whenever forecasts are issued, and a re-dispatch in each period."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.builtin import Stochastic
from rollsim.agents.portfolio.program import Plan
from rollsim.agents.projection import expected_deliveries
from rollsim.agents.view import View
from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.base.arrays import Floats, length
from rollsim.base.errors import SolveError
from rollsim.markets.orders import Order
from rollsim.markets.product import FORECASTS_H
from rollsim.optimisation.merging import Resolution
from rollsim.regimes.central.fleet import FLEET, Fleet, thermal_units
from rollsim.regimes.central.programs import Programs, period_gap
from rollsim.regimes.central.settings import central_of

_FIRM_H = 25 - FORECASTS_H
"""From the issue of the forecasts to the end of the longest next day. A plan is never followed for longer."""
_LEAST_WATER_VALUE = 0.01
"""Wind that would be curtailed is stored, even if the plan sees no use for it."""
_NOTICED_MW = 0.01
_FORECAST_DECIMALS = 4
_COARSE_H = 3
"""The step of a plan that only sets the levels for a large fleet's re-dispatch."""


class _Week(NamedTuple):
    """A plan, by period from `first`. It is plain data, so that it can be saved."""

    first: int
    firm: int
    """The number of periods in which it keeps every rule, and so may be followed."""
    stop: int
    series: dict[str, Floats]
    setpoints: dict[str, Floats]
    states: dict[str, list[tuple[Any, ...]]]
    """Those in which the plants enter each period, and end the last."""
    stored_mwh: dict[str, list[float]]
    """What each store then holds."""
    lowest_price: float
    highest_price: float


class _Commitment(NamedTuple):
    """The re-dispatch that last chose the running units, by period from `first`. It is plain data too."""

    first: int
    stop: int
    online: dict[str, Floats]
    missed_mw: Floats


class Operator(Stochastic):
    """The built-in strategy of the `central` market: it runs every plant at least cost, on the point forecasts.

    It plans the horizon once a day, and re-dispatches in each period that departs from that plan. Subclass it to add to
    its models in `amend`.
    """

    def _set_up(self) -> None:
        super()._set_up()
        self._week: _Week | None = None
        self._commitment: _Commitment | None = None
        self._programs: Programs | None = None
        self._was_surprised = False

    def save_state(self) -> Any:
        """Its present plan and commitment, as plain data, so that a stopped run can be resumed."""
        return [self._week and tuple(self._week), self._commitment and tuple(self._commitment), self._was_surprised]

    def restore_state(self, state: Any) -> None:
        """Take up what `save_state` gave, to resume a run."""
        week, commitment, self._was_surprised = state
        self._week, self._commitment = week and _Week(*week), commitment and _Commitment(*commitment)

    def offer(self, view: View) -> list[Order]:
        """No orders, as nothing is traded. An override that returns any stops the run."""
        return []

    def intraday(self, view: View) -> list[Order]:
        """No orders, as nothing is traded."""
        return []

    def dispatch(self, view: View) -> dict[str, Any]:
        """Each plant's set-point in net MW: the plan's while all goes as planned, and otherwise a re-dispatch's."""
        programs = self._programs = self._programs or Programs(view, self._planner)
        if self._week is None or self._week.stop != view.plan_periods.stop:
            self._week, self._commitment = self._plan(view, programs), None
        week, hours = self._week, central_of(view.rules).redispatch_h
        size = view.calendar.count(hours) if programs.stateful else 1
        window = view.over(slice(view.now, min(view.now + size, week.stop)))
        series, now = self._series(window, programs), view.now - week.first
        errors = np.abs([values - week.series[key][now : now + len(values)] for key, values in series.items()])
        self._was_surprised |= bool(errors[:, 0].max() > TOLERANCE)
        on_course = all(view.states[name] == states[now] for name, states in week.states.items())
        if now < week.firm and on_course and errors.max() <= TOLERANCE:
            return unit_setpoints(programs.assets, week.setpoints, now)
        plan = self._with_the_same_units(view, programs, week, size)
        if plan is None:
            plan = self._redispatch(window, programs, week, size, {})
            if programs.is_rounded:
                online = {name: plan.read(name, "online").round() for name in thermal_units(programs.assets)}
                self._commitment = _Commitment(view.now, window.periods.stop, online, plan.solution["missed_mw"])
        return unit_setpoints(programs.assets, plan.setpoints(), 0)

    def _expect(self, window: View, key: str) -> Floats:
        return window.expect(key)

    def _series(self, window: View, programs: Programs) -> dict[str, Floats]:
        """A forecast's last digits depend on the processor, and could tip the rounding to other units."""
        series = {key: self._expect(window, key) for key in programs.keys}
        if not programs.is_rounded:
            return series
        return {key: np.append(mw[0], mw[1:].round(_FORECAST_DECIMALS)) for key, mw in series.items()}

    def _with_the_same_units(self, view: View, programs: Programs, week: _Week, size: int) -> Plan | None:
        """A re-dispatch under the last commitment. None if that is too old, was departed from, or now falls short."""
        if self._commitment is None:
            return None
        first, stop, online, missed_mw = self._commitment
        now = view.now - first
        if view.now >= stop or now * view.period_h >= min(central_of(view.rules).recommit_h, programs.firm_h):
            return None
        if any(view.states[name].online != each[now - 1] for name, each in online.items()):
            return None
        after = 0, size - (stop - view.now)
        kept = {name: np.pad(each[now : stop - first], after, "edge") for name, each in online.items()}
        try:
            plan = self._redispatch(view.over(slice(view.now, stop)), programs, week, size, kept)
        except SolveError:  # A ramp can no longer reach a stop.
            return None
        ahead = min(stop - view.now, programs.notice)
        accepted_mw = np.append(0, missed_mw[now + 1 : now + ahead])
        is_short = plan.solution["missed_mw"][:ahead] > accepted_mw + _NOTICED_MW
        return None if is_short.any() else plan

    def _redispatch(self, window: View, programs: Programs, week: _Week, size: int, kept: Mapping[str, Floats]) -> Plan:
        """`kept` says when each of those units runs."""
        end, stores = window.periods.stop - week.first, programs.stores
        others: dict[str, Any] = {"aim_mwh": [week.stored_mwh[name][end] for name in stores]}
        for key, price in (("spare_water_value", week.lowest_price), ("missing_water_value", week.highest_price)):
            others[key] = [window.rules.charges.water_value(store, price, 0.0) for store in stores.values()]
        program = programs.program(size, 1 + window.calendar.count(programs.firm_h), is_redispatch=True)
        for name, online in kept.items():
            others |= {program.prefixes[name] + key: online for key in ("must_run", "may_run")}
        given = programs.inputs(window, size, self._series(window, programs))
        program.reset()  # A convex curve leaves many ties, and the last basis would decide among them.
        return program.solve(given, others, period_gap(window.solver, size), branch=not programs.is_rounded)

    def _plan(self, view: View, programs: Programs) -> _Week:
        """With rounded units, or if the last plan's forecasts failed, it is relaxed and only guides re-dispatch."""
        firm = 0 if self._was_surprised or programs.is_rounded else view.calendar.count(_FIRM_H)
        self._was_surprised = False
        window, stores = view.over(slice(view.now, view.plan_periods.stop)), programs.stores
        series, count, stop = self._series(window, programs), length(window.periods), window.periods.stop
        if not (firm or stores):
            return _Week(view.now, firm, stop, series, {}, {}, {}, 0.0, 0.0)
        size, merit = view.calendar.count(view.longest_plan_h - FORECASTS_H), programs.merit
        given = programs.inputs(window, size, series)._replace(
            water_value=max(_LEAST_WATER_VALUE, merit.water_value(series, window.connections)),
            target_penalty=central_of(view.rules).unserved_eur_per_mwh / 10,
        )
        program = programs.program(size, firm, is_redispatch=False)
        is_coarse = programs.is_rounded and not view.solver.full_detail
        resolution = Resolution(tuple(range(0, size, view.calendar.count(_COARSE_H))), 0) if is_coarse else None
        plan = program.solve(given, {}, period_gap(view.solver, size), resolution=resolution)
        for miss in plan.misses():
            view.note(miss)
        setpoints = {name: planned[:count] for name, planned in plan.setpoints().items()}
        states = {name: [view.states[name]] for name in (programs.stateful if firm else stores)}
        for name, each in states.items():
            each += [then.state for then in expected_deliveries(window, name, each[0], setpoints[name])]
        usable = merit.usable_mw(series, window.connections)
        curtailed = sum((mw - setpoints[name] for name, mw in usable.items()), np.zeros(count))
        prices = merit.marginal_cost(plan.solution["thermal_mw"][:count], curtailed > 100 * TOLERANCE)
        lowest, highest = (max(_LEAST_WATER_VALUE, float(price)) for price in (prices.min(), prices.max()))
        stored = {name: [store.stored_mwh(state) for state in states[name]] for name, store in stores.items()}
        plain = {name: [tuple(state) for state in each] for name, each in states.items()}
        return _Week(view.now, firm, stop, series, setpoints, plain, stored, lowest, highest)


def unit_setpoints(assets: Mapping[str, Asset], planned: Mapping[str, Floats], period: int) -> dict[str, Any]:
    """One period of a plan of those assets, with the fleet's output shared among its units."""
    setpoints = {name: values[period].tolist() for name, values in planned.items()}
    if isinstance(fleet := assets.get(FLEET), Fleet):
        setpoints |= fleet.share(setpoints.pop(FLEET))
    return setpoints
