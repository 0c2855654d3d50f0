"""The market, the forecasts and the traders of one run, and what each event of the timeline does to them."""

from collections.abc import Callable, Generator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, TypeAlias

from rollsim.agents.trader import Trader
from rollsim.agents.view import DISPATCH, View
from rollsim.assets.asset import Delivery
from rollsim.base.arrays import length
from rollsim.forecasts.feed import Feed
from rollsim.forecasts.forecaster import Forecaster
from rollsim.markets.grid import expected_award_mw
from rollsim.markets.market import Market
from rollsim.markets.notices import Notices
from rollsim.markets.orders import Bid
from rollsim.markets.product import FORECASTS_H, Gate


class Decision(NamedTuple):
    """What the timeline waits for: one portfolio's checked bids at a gate, or its set-points for a period."""

    trader: Trader
    view: View

    @property
    def portfolio(self) -> str:
        return self.trader.portfolio.name

    @property
    def moment(self) -> tuple[str, int]:
        """Return the view's market and first period, which no other decision of the portfolio shares."""
        return self.view.market, self.view.periods.start

    def ask(self) -> Any:
        """Return the answer of the portfolio's strategy."""
        return self.trader.setpoints(self.view) if self.view.market == DISPATCH else self.trader.bids(self.view)


Deciding: TypeAlias = Generator[Decision, Any, None]
"""Yields each decision, and is sent its answer."""


class World:
    """One run's state. Its methods are the events of the timeline."""

    def __init__(
        self, market: Market, feed: Feed, forecaster: Forecaster, notices: Notices, traders: Sequence[Trader]
    ) -> None:
        self.market, self.feed, self.forecaster, self.notices = market, feed, forecaster, notices
        self.traders = list(traders)
        self.calendar, self.records = market.calendar, market.records
        first, last = (self.calendar.day_number[period] for period in (market.data.run.start, market.data.run.stop - 1))
        self.days = self.calendar.days[first : last + 1]
        self.physics: Callable[[int, Mapping[str, Any]], dict[str, Delivery]] = market.deliver
        """Turns one period's set-points into deliveries. A benchmark puts a real plant's meters in its place."""
        self._next_period = 0
        """The first period that has not been delivered."""
        self._bids: dict[tuple[date, str], list[Bid]] = {}

    @property
    def largest_gap(self) -> float:
        return max((trader.context.solvers.largest_gap for trader in self.traders), default=0.0)

    def first_view(self, trader: Trader) -> View:
        """What a trader knows at the first gate, for a job that solves a model and does not run the timeline."""
        self.issue_forecasts(self.days[0])
        gate = next(gate for gate in self.market.gates(self.days[0]) if gate.product.opens_day)
        return View(trader.context, gate.name, *self._reach_gate(gate, self.days[0]))

    def issue_forecasts(self, day: date) -> None:
        now = self._observe(self.calendar.period_at(day, FORECASTS_H))
        self.forecaster.is_idle = not any(trader.needs_forecasts for trader in self.traders)
        self.forecaster.issue(self.feed.issue(day, now))

    def traders_in_turn(self) -> list[Trader]:
        """Return the traders in the order in which they bid, which is that of their plants on a shared connection."""
        return sorted(self.traders, key=lambda trader: trader.context.grid.turn(trader.portfolio))

    def close_gate(self, gate: Gate, day: date) -> Deciding:
        now, periods = self._reach_gate(gate, day)
        bids = self._bids[day, gate.name] = []
        grid = self.market.grid
        for trader in self.traders_in_turn():
            view = View(trader.context, gate.name, now, periods)
            own = yield Decision(trader, view)
            bids += own
            self.take_notes(trader, periods.start)
            if grid.connections and gate.product.name not in self.market.products.reserves:
                grid.announce(
                    trader.portfolio.name, periods, view.position_mw + expected_award_mw(own, view.price_forecast)
                )
            elif grid.connections:
                grid.announce_band(gate.product.name, own, periods, [bid.mw for bid in own])

    def clear(self, gate: Gate, day: date) -> None:
        self.market.clear(gate, day, self._bids.pop((day, gate.name)))
        if gate.product.opens_day:
            if length(self.market.data.lead_in):  # A run that was under way would have seen the time since the gate.
                self.feed.observe(self._observe(gate.period_at(gate.results_h, day, self.calendar)))
            self.forecaster.learn_price(self.calendar.periods_of(day))

    def deliver(self, period: int) -> Deciding:
        self.feed.observe(period + 1)
        self._observe(period)
        setpoints: dict[str, Any] = {}
        for trader in self.traders:
            setpoints |= yield Decision(trader, View(trader.context, DISPATCH, period, slice(period, period + 1)))
            self.take_notes(trader, period)
        deliveries, ends_day = self.physics(period, setpoints), self.calendar.ends_day(period)
        for name, delivery in deliveries.items():
            self.records.enter(name, period, delivery[1:-1], delivery.reservoirs)
        for trader in self.traders:
            trader.portfolio.advance(deliveries, ends_day)
        self._next_period = period + 1

    def settle(self, day: date) -> None:
        self.market.settle(day)
        for trader in self.traders:
            trader.context.solvers.reset()  # Which of several tied optima a solve gives then depends on this day alone.

    def _reach_gate(self, gate: Gate, day: date) -> tuple[int, slice]:
        """Publish what is known as a gate closes, and return the first undelivered period and the periods on offer."""
        now = self._observe(gate.period_at(gate.closes_h, day, self.calendar))
        periods = gate.periods(day, self.calendar)
        self.feed.observe(now)
        self.market.open(gate, periods)
        if not gate.product.opens_day:
            self.feed.refresh(now)
            self.forecaster.refresh()
        return now, periods

    def _observe(self, period: int) -> int:
        """Publish the market's news and the notices at a time in that period, and return the first undelivered one.

        Inside a period that is the next one, whose notices have not been given yet. Before the run it is the history's.
        """
        now = max(self._next_period, period)
        self.market.observe(now)
        if self.notices.observe(period):
            self.feed.published.revision += 1
        return now

    def take_notes(self, trader: Trader, period: int) -> None:
        """Enter the notes that came with a trader's last answer in the records."""
        while trader.context.notes:
            self.records.note(trader.context.notes.pop(0), period)
