"""The operator: a plan of the week whenever forecasts are issued, and a re-dispatch in each period."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rollsim.agents.builtin import Stochastic
from rollsim.agents.dispatch import expected_deliveries
from rollsim.agents.planner import bound, placed
from rollsim.agents.portfolio.connections import links_of
from rollsim.agents.portfolio.program import PortfolioProgram, padded
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.agents.view import View
from rollsim.arrays import Floats, length
from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.portfolio import series_keys
from rollsim.assets.roles import Storage, with_role
from rollsim.markets.orders import Order
from rollsim.markets.products.day_ahead import FORECASTS_H
from rollsim.regimes.central.fleet import FLEET, Fleet, as_planned, thermal_units
from rollsim.regimes.central.merit import MeritOrder
from rollsim.regimes.central.model import aim_at_levels, build_least_cost
from rollsim.regimes.central.settings import central_of

_FIRM_H = 25 - FORECASTS_H
"""From the issue of the forecasts to the end of the longest next day. A plan is never followed for longer."""
_LEAST_WATER_VALUE = 0.01
"""Wind that would be curtailed is stored, even if the plan sees no use for it."""
_MOST_BRANCHED_UNITS = 4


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


class _Models:
    """What is built once for a run, and rebuilt after a checkpoint."""

    def __init__(self, view: View) -> None:
        self.assets = as_planned(view.assets, central_of(view.rules))
        self.keys = series_keys(self.assets)
        self.merit = MeritOrder(view.assets, central_of(view.rules))
        self.stateful = [name for name, asset in self.assets.items() if asset.is_flexible and name != FLEET]
        self.stores = with_role(self.assets, Storage)
        central, fleet = central_of(view.rules), self.assets.get(FLEET)
        is_convex = not (isinstance(fleet, Fleet) and fleet.fitted[0].breaks.any())
        is_large = len(thermal_units(self.assets)) > _MOST_BRANCHED_UNITS
        self.is_rounded = is_large and not view.solver.recourse_branching
        """Whether so many units are committed that a re-dispatch keeps what rounding finds."""
        # Relaxed, later periods show no step worth pumping for, and no peak worth keeping a unit on for.
        usual_h = central.redispatch_h if is_large or not is_convex else 0
        self.firm_h = usual_h if central.redispatch_firm_h is None else central.redispatch_firm_h
        self.programs: dict[tuple[bool, int], PortfolioProgram] = {}


class Operator(Stochastic):
    """Runs every plant at least cost, on the point forecasts. Subclass it to add to its models in `amend`."""

    def _set_up(self) -> None:
        super()._set_up()
        self._week: _Week | None = None
        self._models: _Models | None = None
        self._was_surprised = False

    def save_state(self) -> Any:
        return [self._week and tuple(self._week), self._was_surprised]

    def restore_state(self, state: Any) -> None:
        week, self._was_surprised = state
        self._week = week and _Week(*week)

    def offer(self, view: View) -> list[Order]:
        return []

    def intraday(self, view: View) -> list[Order]:
        return []

    def dispatch(self, view: View) -> dict[str, Any]:
        """The plan's set-points while all goes as planned, and otherwise those of a re-dispatch."""
        models = self._models = self._models or _Models(view)
        if self._week is None or self._week.stop != view.plan_periods.stop:
            self._week = self._plan(view, models)
        week, hours = self._week, central_of(view.rules).redispatch_h
        size = view.calendar.count(hours) if models.stateful else 1
        window = slice(view.now, min(view.now + size, week.stop))
        series, now = _expected(view.over(window), models), view.now - week.first
        errors = np.abs([values - week.series[key][now : now + len(values)] for key, values in series.items()])
        self._was_surprised |= bool(errors[:, 0].max() > TOLERANCE)
        on_course = all(view.states[name] == states[now] for name, states in week.states.items())
        if now < week.firm and on_course and errors.max() <= TOLERANCE:
            return unit_setpoints(models.assets, week.setpoints, now)
        end = window.stop - week.first
        aims: dict[str, Any] = {
            "aim_mwh": [week.stored_mwh[name][end] for name in models.stores],
        }
        for key, price in (("spare_water_value", week.lowest_price), ("missing_water_value", week.highest_price)):
            aims[key] = [view.rules.charges.water_value(store, price, 0.0) for store in models.stores.values()]
        program = self._program(view, models, size, 1 + view.calendar.count(models.firm_h), is_redispatch=True)
        given = _solve_inputs(view.over(window), size, series)
        program.reset()  # A convex curve leaves many ties, and the last basis would decide among them.
        plan = program.solve(given, aims, _gap(view, size), branch=not models.is_rounded)
        return unit_setpoints(models.assets, plan.setpoints(), 0)

    def _plan(self, view: View, models: _Models) -> _Week:
        """If the last plan's forecasts failed, this one will only guide re-dispatch, and its integers are relaxed."""
        firm, self._was_surprised = 0 if self._was_surprised else view.calendar.count(_FIRM_H), False
        window = slice(view.now, view.plan_periods.stop)
        series, count = _expected(view.over(window), models), length(window)
        size, connections = view.calendar.count(view.longest_plan_h - FORECASTS_H), view.over(window).connections
        water_value = max(_LEAST_WATER_VALUE, models.merit.water_value(series, connections))
        target_penalty = central_of(view.rules).unserved_eur_per_mwh / 10
        program = self._program(view, models, size, firm, is_redispatch=False)
        given = _solve_inputs(view.over(window), size, series, water_value, target_penalty)
        plan = program.solve(given, {}, _gap(view, 1 if models.is_rounded else size))
        for miss in plan.misses():
            view.note(miss)
        setpoints = {name: planned[:count] for name, planned in plan.setpoints().items()}
        states = {name: [view.states[name]] for name in models.stateful}
        for name, each in states.items():
            each += [then.state for then in expected_deliveries(view.over(window), name, each[0], setpoints[name])]
        usable = models.merit.usable_mw(series, connections)
        curtailed = sum((mw - setpoints[name] for name, mw in usable.items()), np.zeros(count))
        prices = models.merit.marginal_cost(plan.solution["thermal_mw"][:count], curtailed > 100 * TOLERANCE)
        lowest, highest = (max(_LEAST_WATER_VALUE, float(price)) for price in (prices.min(), prices.max()))
        stored = {name: [store.stored_mwh(state) for state in states[name]] for name, store in models.stores.items()}
        plain = {name: [tuple(state) for state in each] for name, each in states.items()}
        return _Week(window.start, firm, window.stop, series, setpoints, plain, stored, lowest, highest)

    def _program(self, view: View, models: _Models, size: int, firm: int, is_redispatch: bool) -> PortfolioProgram:
        def build(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
            model = build_least_cost(assets, spec, central_of(view.rules), firm)
            if is_redispatch:
                aim_at_levels(model, list(models.stores))
            return model

        if (is_redispatch, firm) not in models.programs:
            spec = ModelSpec(1, size, view.period_h, connections=links_of(view.connections, models.assets))
            amend = bound(self._planner.amend, view)
            models.programs[is_redispatch, firm] = PortfolioProgram(models.assets, spec, view.compile, build, amend)
        return models.programs[is_redispatch, firm]


def unit_setpoints(assets: Mapping[str, Asset], planned: Mapping[str, Floats], period: int) -> dict[str, Any]:
    """One period of a plan of those assets, with the fleet's output shared among its units."""
    setpoints = {name: values[period].tolist() for name, values in planned.items()}
    if isinstance(fleet := assets.get(FLEET), Fleet):
        setpoints |= fleet.share(setpoints.pop(FLEET))
    return setpoints


def _expected(view: View, models: _Models) -> dict[str, Floats]:
    return {key: view.expect(key) for keys in models.keys.values() for key in keys.values()}


def _solve_inputs(
    view: View,
    size: int,
    series: Mapping[str, Floats],
    water_value: float = 0.0,
    target_penalty: float = 0.0,
) -> SolveInputs:
    """The view's periods are the first of the model's, and those that are planned."""
    scenario = {key: padded(values[None], size) for key, values in series.items()}
    active = np.arange(size) < length(view.periods)
    return placed(SolveInputs({**view.states, FLEET: None}, active, scenario, water_value, target_penalty), view)


def _gap(view: View, size: int) -> float:
    """A share of one period's cost among so many, as only the first ones are carried out."""
    return max(view.solver.gap, view.solver.recourse_gap / size)
