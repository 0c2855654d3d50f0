"""Keeps a portfolio's value function up to date, and turns it into set-points and trades."""

from abc import ABC, abstractmethod

import numpy as np

from rollsim.agents.portfolio.term import needed
from rollsim.agents.redispatch import Redispatch
from rollsim.agents.values.band import BandValues
from rollsim.agents.values.energy import EnergyValues, suits_limits
from rollsim.agents.values.store import only_store
from rollsim.agents.view import View, activation_surprise, each_reserve, has_moving_room, products_in
from rollsim.assets.asset import TOLERANCE, UP
from rollsim.base.arrays import Floats, length
from rollsim.markets.product import Shortcut

_REFRESH_H = 6
"""Each hour, the values of so many hours ahead take in the weather's latest error."""
_LEAST_BAND = 0.1
"""A share of the battery's power. With less band than this, little is uncertain, and a solve beats the values' grid."""
_SWING = 0.4
"""The mean of a normal error's positive part, in standard deviations."""


class ValuedDispatch(ABC):
    """Decides for a portfolio with one store. A method returns None where the decision takes a solve after all."""

    def __init__(self, view: View) -> None:
        self.name, self._store = needed(only_store(view.assets), "store")
        self._has_cycle_limit = np.isfinite(self._left_today_mwh(view))

    @abstractmethod
    def setpoints(self, view: View, known: Redispatch) -> dict[str, float] | None:
        """Return each plant's set-point for the period that is starting."""

    @abstractmethod
    def plan_mw(self, view: View, known: Redispatch, periods: slice) -> Floats | None:
        """Return the store's expected set-points in periods that begin with the first one to deliver."""

    def trade_mw(self, view: View, known: Redispatch) -> tuple[Floats, Floats] | None:
        """Return what to sell at a rolling gate, and the store's output behind that."""
        return None

    def _left_today_mwh(self, view: View) -> float:
        """Return what the store's limit on cycles still lets it generate today."""
        limits = needed(self._store.store_limits(view.states[self.name]), "limits")
        return limits.left_today_mwh * limits.discharge_efficiency


def choose_valued_dispatch(view: View) -> ValuedDispatch | None:
    """Return the value function that knows all that bears on the portfolio's re-dispatch, if there is one."""
    if view.solver.full_detail or view.settings.connection or view.rules.impact_per_mw or has_moving_room(view):
        return None
    if (found := only_store(view.assets)) is None:
        return None
    products, (_, store) = products_in(view), found
    if not each_reserve(view):
        is_allowed = len(view.assets) > 1 and products.allow(Shortcut.ENERGY_VALUES, view.assets)
        return _EnergyDispatch(view) if is_allowed else None
    is_battery = store.regulates_in_any_mode and min(store.ratings) > TOLERANCE
    return _BandDispatch(view) if is_battery and products.allow(Shortcut.BAND_VALUES, view.assets) else None


class _EnergyDispatch(ValuedDispatch):
    """Builds `EnergyValues` anew on each piece of news."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._known: Redispatch | None = None
        self._values: EnergyValues | None = None
        self._first = 0
        """The period of the values' first run."""
        self._later_today_mwh: list[float] = []
        """For each run, what the store is scheduled to generate in the rest of its day."""

    def setpoints(self, view: View, known: Redispatch) -> dict[str, float] | None:
        if (values := self._current(view, known)) is None:
            return None
        run, most_mw = view.now - self._first, np.inf
        if self._has_cycle_limit:
            most_mw = max(0.0, self._left_today_mwh(view) - self._later_today_mwh[run]) / view.period_h
        return values.decide(run, view.states[self.name].level_mwh, most_mw)

    def plan_mw(self, view: View, known: Redispatch, periods: slice) -> Floats | None:
        if (values := self._current(view, known)) is None:
            return None
        runs = range(periods.start - self._first, periods.stop - self._first)
        return values.plan_mw(runs, view.states[self.name].level_mwh)

    def _current(self, view: View, known: Redispatch) -> EnergyValues | None:
        if known is not self._known:
            self._known, self._first = known, max(view.now, known.window.start)
            self._values = self._build(view, known)
        elif self._values and view.now > self._first:
            ahead = 1 if view.now % view.calendar.periods_per_hour else view.calendar.count(_REFRESH_H)
            periods = slice(view.now, min(view.now + ahead, view.traded_until, known.window.stop))
            self._values.update(view.now - self._first, *known.weather(view.over(periods)))
        return self._values

    def _build(self, view: View, known: Redispatch) -> EnergyValues | None:
        """Plan each period that is traded, and the look-ahead by the hour."""
        given = known.inputs(view, {})
        if not suits_limits(given.connections, view.assets):
            return None
        traded, stop = known.part(slice(self._first, min(view.traded_until, known.window.stop))), length(known.window)
        if self._has_cycle_limit:
            day = needed(given.day, "day")[traded]
            so_far = np.cumsum(np.maximum(0, known.prices.position[traded] - known.unscheduled_mw[traded]))
            later_mw = so_far[np.searchsorted(day, day, side="right") - 1] - so_far
            self._later_today_mwh = (later_mw * view.period_h).tolist()
        starts = [*range(traded.start, traded.stop), *range(traded.stop, stop, view.calendar.periods_per_hour), stop]
        return EnergyValues(view.assets, known.spec, given, starts)


class _BandDispatch(ValuedDispatch):
    """Builds `BandValues` anew on each piece of news, or less often where a rolling gate can correct any period.

    It is then each day, on news of the later periods whose energy and band have both been auctioned, and before the
    first decision on a period that was not yet traded when they were built.
    """

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._rolling = products_in(view).rolling
        self._known: Redispatch | None = None
        self._values: BandValues | None = None
        self._auctioned, self._traded_until = (-1, -1), 0
        self._news = np.zeros((0, 0))
        """The position, the last price and the grid's limits in those periods, when the values were built."""
        self._swing_mwh = np.zeros(0)
        """What activation is expected to take from the day's cycles, by period of the model."""

    def setpoints(self, view: View, known: Redispatch) -> dict[str, float] | None:
        if (values := self._current(view, known, view.periods)) is None:
            return None
        period, kind = view.now - known.window.start, values.activations.kind_of(activation_surprise(view))
        return values.flow.setpoints(period, *values.delivered_mw(period, view.states[self.name].level_mwh, kind))

    def plan_mw(self, view: View, known: Redispatch, periods: slice) -> Floats | None:
        if (values := self._current(view, known, periods)) is None:
            return None
        first_open = self._rolling.first_open(view.now, view.rules, view.calendar) if self._rolling else periods.start
        return np.array([mw for mw, _ in self._walk(view, known, values, periods, first_open)])

    def trade_mw(self, view: View, known: Redispatch) -> tuple[Floats, Floats] | None:
        """A product of several periods trades the mean of what each of them would."""
        periods, count = slice(max(view.now, known.window.start), view.periods.stop), length(view.periods)
        if (values := self._current(view, known, periods)) is None:
            return None
        store_mw, net_mw = zip(*self._walk(view, known, values, periods, view.periods.start)[-count:], strict=True)
        first = known.part(view.periods).start
        trades = list(map(values.flow.trade_mw, range(first, first + count), net_mw))
        trade = sum(trades) / count
        return np.full(count, trade), np.add(store_mw, trade) - trades

    def _walk(
        self, view: View, known: Redispatch, values: BandValues, periods: slice, first_open: int
    ) -> list[tuple[float, float]]:
        """Return the store's set-point and the net flow in those periods, if activation keeps to its forecast."""
        level, kind = view.states[self.name].level_mwh, values.activations.kind_of(activation_surprise(view))
        planned = []
        for period in range(periods.start, periods.stop):
            decide = values.delivered_mw if period < first_open else values.planned_mw
            planned.append(decide(period - known.window.start, level, kind))
            level = values.level_after(period - known.window.start, level, planned[-1][0])
        return planned

    def _current(self, view: View, known: Redispatch, periods: slice) -> BandValues | None:
        """Return the values, with the latest position, prices and weather of those periods."""
        has_news = known is not self._known and self._takes_news(view, known)
        if has_news or min(periods.stop, view.traded_until) > self._traded_until:
            self._values, self._traded_until = self._build(view, known), view.traded_until
        self._known = known
        if self._values is None or (self._has_cycle_limit and self._is_short_of_cycles(view, known)):
            return None
        ahead = view.over(periods)
        weather = known.weather(ahead) if len(view.assets) > 1 else ({}, np.zeros(1))
        self._values.flow.update(known.part(periods), ahead.position_mw, ahead.last_price, *weather)
        return self._values

    def _takes_news(self, view: View, known: Redispatch) -> bool:
        """Return whether the values must be built anew, and if so note what they will rest on."""
        if not self._rolling:
            return True
        first, stop = known.window.start, min(view.traded_until, each_reserve(view)[0].band_until, known.window.stop)
        auctioned = view.over(slice(first, max(first, stop)))
        limits = (mw for each in auctioned.connections.values() for mw in each[1:])
        news = np.array([auctioned.position_mw, auctioned.last_price, *limits])
        later = max(0, self._rolling.first_open(view.now, view.rules, view.calendar) - first)
        if (first, stop) == self._auctioned and np.array_equal(news[:, later:], self._news[:, later:]):
            return False
        self._auctioned, self._news = (first, stop), news
        return True

    def _build(self, view: View, known: Redispatch) -> BandValues | None:
        given = known.inputs(view, {})
        if any(len(it.assets) < len(view.assets) and it.assets != (self.name,) for it in given.connections.values()):
            return None
        (band,) = given.band.values()
        if (band.won_mw[self.name] + band.most_mw).max() < _LEAST_BAND * self._store.range_mw[1]:
            return None
        if self._has_cycle_limit:
            self._swing_mwh = band.won_mw[self.name][UP] * (band.share[UP] + _SWING * band.error) * view.period_h
        lead, spread = 1, np.inf
        if self._rolling:
            lead = min(view.calendar.count(view.rules.continuous_lead_h), view.calendar.periods_per_hour)
            spread = self._rolling.trade_threshold_eur(view.rules)
        traded = view.traded_until - known.window.start
        return BandValues(
            view.assets, known.spec, given, lead, np.where(np.arange(known.spec.periods) < traded, spread, 0)
        )

    def _is_short_of_cycles(self, view: View, known: Redispatch) -> bool:
        """Return whether today's schedule and activation leave under an hour of full power of today's cycles."""
        first = max(view.now, known.window.start)
        today = known.part(slice(first, view.calendar.periods_of(view.calendar.day_of(first)).stop))
        scheduled = np.maximum(0, known.prices.position[today] - known.unscheduled_mw[today]).sum() * view.period_h
        return bool(self._left_today_mwh(view) - scheduled - self._swing_mwh[today].sum() < self._store.range_mw[1])
