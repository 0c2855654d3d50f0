"""The clock, which is stepped from one decision to the next. Each market day is a SimPy process, and days overlap."""

from collections import deque
from collections.abc import Callable, Generator
from datetime import date, timedelta
from functools import partial
from typing import Any, TypeAlias

import simpy

from rollsim.markets.product import FORECASTS_H
from rollsim.simulation.world import Deciding, Decision, World

Event: TypeAlias = Callable[[], Deciding | None]

_DELIVERY_DELAY_S = 1
"""A period is delivered just after it starts, so that whatever is due on that instant comes first."""


class Timeline:
    """Runs a world up to each decision, and waits there for the answer.

    `day_done` is told the number of days settled, at each midnight.
    """

    def __init__(self, world: World, day_done: Callable[[int], None] = lambda days: None) -> None:
        self._world, self._day_done = world, day_done
        self._clock, self._due = simpy.Environment(), deque[Event]()
        self._clock.process(self._year())
        self._decisions = self._run()

    def step(self, answer: Any = None) -> Decision | None:
        """Give the answer to the last decision, and get the next. The first step has no answer, and None is the end."""
        try:
            return self._decisions.send(answer)
        except StopIteration:
            return None

    def run(self, decide: Callable[[Decision], Any] = Decision.ask) -> None:
        """From the start to the end. By default the strategies decide."""
        decision = self.step()
        while decision:
            decision = self.step(decide(decision))

    def _run(self) -> Deciding:
        while self._clock.peek() < simpy.core.Infinity:
            self._clock.step()
            while self._due:
                if decisions := self._due.popleft()():
                    yield from decisions

    def _year(self) -> Generator[simpy.Event, Any, None]:
        for number, day in enumerate(self._world.days, 1):
            yield self._clock.timeout(self._world.calendar.seconds_at(day, FORECASTS_H) - self._clock.now)
            self._clock.process(self._market_day(number, day))

    def _market_day(self, number: int, day: date) -> Generator[simpy.Event, Any, None]:
        for seconds, event in agenda(self._world, day):
            yield self._clock.timeout(seconds - self._clock.now)
            self._due.append(event)
        self._due.append(partial(self._day_done, number))


def agenda(world: World, day: date) -> list[tuple[float, Event]]:
    """All that happens for one delivery day, in seconds on the calendar."""
    calendar, periods = world.calendar, world.calendar.periods_of(day)
    events: list[tuple[float, Event]] = [(calendar.seconds_at(day, FORECASTS_H), partial(world.issue_forecasts, day))]
    for gate in world.market.gates(day):
        events.append((gate.seconds_at(gate.closes_h, day, calendar), partial(world.close_gate, gate, day)))
        events.append((gate.seconds_at(gate.results_h, day, calendar), partial(world.clear, gate, day)))
    for period in range(periods.start, periods.stop):
        events.append((60 * calendar.period_minutes * period + _DELIVERY_DELAY_S, partial(world.deliver, period)))
    events.append((calendar.seconds_at(day + timedelta(1)), partial(world.settle, day)))
    return sorted(events, key=lambda event: event[0])
