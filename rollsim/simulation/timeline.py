"""The clock, which is stepped from one decision to the next. Each market day is a SimPy process, and days overlap."""

from collections import deque
from collections.abc import Callable, Generator
from datetime import date, timedelta
from functools import partial
from typing import Any, TypeAlias

import simpy

from rollsim.markets.product import FORECASTS_H
from rollsim.simulation.world import Deciding, World

Event: TypeAlias = Callable[[], Deciding | None]

_DELIVERY_DELAY_S = 1
"""A period is delivered just after it starts, so that whatever is due on that instant comes first."""


def timeline(world: World, day_done: Callable[[int], None]) -> Deciding:
    """Run a world up to each decision, and wait there for the answer.

    `day_done` is told the number of days settled, at each midnight.
    """
    clock, due = simpy.Environment(), deque[Event]()

    def market_days() -> Generator[simpy.Event, Any, None]:
        for number, day in enumerate(world.days, 1):
            yield clock.timeout(world.calendar.seconds_at(day, FORECASTS_H) - clock.now)
            clock.process(market_day(number, day))

    def market_day(number: int, day: date) -> Generator[simpy.Event, Any, None]:
        for seconds, event in agenda(world, day):
            yield clock.timeout(seconds - clock.now)
            due.append(event)
        due.append(partial(day_done, number))

    clock.process(market_days())
    while clock.peek() < simpy.core.Infinity:
        clock.step()
        while due:
            if decisions := due.popleft()():
                yield from decisions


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
