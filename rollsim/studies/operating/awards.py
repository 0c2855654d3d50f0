"""Turns a plant's record into what it won at each gate, so that the market clears and settles it like any offer."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np

from rollsim.agents.portfolio.term import needed
from rollsim.assets.asset import DIRECTIONS
from rollsim.assets.portfolio import Portfolio, total_range_mw
from rollsim.assets.roles import Load, Renewable, with_role
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.base.names import free_name
from rollsim.markets.band import Band
from rollsim.markets.product import Gate
from rollsim.products.energy import EnergyBook
from rollsim.simulation.simulation import GateId
from rollsim.simulation.world import World
from rollsim.studies.operating.record import BAND, CONTINUOUS, DAY_AHEAD, INTRADAY, Record

_MARKETS = [*(f"{INTRADAY}_{number}" for number in range(1, 8)), CONTINUOUS]
"""The intraday markets that may have a column of their own, by the name of their gates."""


class Awards:
    """Holds one portfolio's recorded trades over those periods, and hands them to the gates in turn.

    A trade that names no market goes to the first intraday gate with a price for its period. One that meets none
    clears with the day-ahead orders, and is `unpriced_mw`.
    """

    def __init__(self, record: Record, world: World, portfolio: Portfolio, periods: slice) -> None:
        self._record, self._world, self._portfolio, self._periods = record, world, portfolio, periods
        owned = [each for each in world.market.portfolios.values() if each.agent == portfolio.agent]
        self._is_whole = len(owned) == 1
        has_whole = self._is_whole and record.of_owner(DAY_AHEAD, world.calendar, periods) is not None
        if not has_whole and (lacking := [name for name in portfolio.assets if not record.has_each(DAY_AHEAD, [name])]):
            raise InputError(
                f"{record.name} has no day-ahead position for {lacking[0]}. Give each plant its own, such as "
                f"{lacking[0]}_{DAY_AHEAD}_mw, or with OMIE's files --unit {lacking[0]}=CODE. One {DAY_AHEAD}_mw "
                "serves for plants that trade together."
            )
        sold = needed(self._traded_mw(DAY_AHEAD), DAY_AHEAD)
        self.day_ahead_mw, nothing = sold, np.zeros(len(sold))
        self._by_market = {name: mw for name in _MARKETS if (mw := self._traded_mw(name)) is not None}
        lumped = self._traded_mw(INTRADAY)
        self.lumped_mw = nothing if lumped is None else lumped
        """The intraday trades that name no market."""
        self.intraday_mw = sum(self._by_market.values(), self.lumped_mw)
        self.unpriced_mw = nothing.copy()
        self._is_won = {name: np.ones(len(sold), bool) for name in (DAY_AHEAD, INTRADAY, *_MARKETS)}
        """Marks, for each of the record's markets, the periods whose trades are won. `by_gate` unmarks open gates."""
        self.band_mw = self._read_band()
        """By plant, direction and period."""

    def by_gate(
        self, has_closed: Callable[[Gate, date], bool] = lambda gate, day: True
    ) -> dict[tuple[str, GateId], Any]:
        """Return the awards of the gates that have closed, as a `Snapshot` takes them."""
        days = self._world.days
        return {(self._portfolio.name, gate): award for day in days for gate, award in self._of_day(day, has_closed)}

    def schedule_mw(self, plant: str) -> Floats | None:
        """Return what one plant has won in all, if it trades alone or has columns of its own."""
        if len(self._portfolio.assets) == 1:
            return self._won_mw(self._traded_mw)
        if not self._record.has_each(DAY_AHEAD, [plant]):
            return None
        return self._won_mw(
            lambda quantity: self._record.of_plant(quantity, plant, self._world.calendar, self._periods)
        )

    def earmark(self) -> None:
        """Book what the flexible plants are to deliver in the name of the first, so that dispatch keeps to it.

        Unless the record gives that part, it is what the forecasts of the farms and loads leave of the position.
        """
        assets, market, periods = self._portfolio.assets, self._world.market, self._periods
        flexible = [name for name, plant in assets.items() if plant.is_flexible]
        if len(flexible) in (0, len(assets)):
            return
        if self._record.has_each(DAY_AHEAD, flexible):
            own = np.sum([needed(self.schedule_mw(name), name)[periods] for name in flexible], axis=0)
        else:
            own = self._won_mw(self._traded_mw)[periods]
            for name in with_role(assets, Load):
                own = own + self._forecast_mw(f"{name}.load")
            for name, farm in with_role(assets, Renewable).items():
                is_running = market.base_price(periods) >= farm.cost_eur_per_mwh
                own = own - self._forecast_mw(f"{name}.output") * is_running
            own = np.clip(own, *total_range_mw([assets[name] for name in flexible]))
        position = market.positions[self._portfolio.name]
        position.add(flexible[0], periods, own)
        position.add(free_name("recorded", assets), periods, -own)

    def _forecast_mw(self, key: str) -> Floats:
        feed = self._world.feed
        return np.nan_to_num(feed.published.derated(key, feed.day_ahead[key][self._periods], self._periods))

    def _won_mw(self, read: Callable[[str], Floats | None]) -> Floats:
        won = (mw * is_won for name, is_won in self._is_won.items() if (mw := read(name)) is not None)
        return sum(won, np.zeros(len(self.day_ahead_mw)))

    def _of_day(self, day: date, has_closed: Callable[[Gate, date], bool]) -> Iterator[tuple[GateId, Any]]:
        market, calendar = self._world.market, self._world.calendar
        opening, *later = gates = market.gates(day)
        if not has_closed(opening, day):
            return
        whole = calendar.periods_of(day)
        open_auctions = [
            it.name for it in gates if it.product is not market.products.rolling and not has_closed(it, day)
        ]
        for name, is_won in self._is_won.items():
            is_won[whole] = (_MARKETS[0] if name == INTRADAY else name) not in open_auctions
        left = self.lumped_mw[whole] * self._is_won[INTRADAY][whole]
        own = {name: mw[whole].copy() for name, mw in self._by_market.items() if name not in open_auctions}
        numbers: dict[str, int] = {}
        for gate in later:
            numbers[gate.name] = number = numbers.get(gate.name, -1) + 1
            if not has_closed(gate, day):
                continue
            periods, book = gate.periods(day, calendar), market.books[gate.product.name]
            if not isinstance(book, EnergyBook):
                yield GateId(gate.name, day), self._bands(periods)
                continue
            part = slice(periods.start - whole.start, periods.stop - whole.start)
            is_priced = ~np.isnan(book.recorded_price(gate, periods)) | (gate.product is market.products.rolling)
            sources = [left, *([own[gate.name]] if gate.name in own else [])]
            if (mw := np.sum([each[part] * is_priced for each in sources], axis=0)).any():
                yield GateId(gate.name, day, number), mw
            for each in sources:
                each[part] *= ~is_priced
        self.unpriced_mw[whole] = sum(own.values(), left)
        yield GateId(opening.name, day), (self.day_ahead_mw + self.unpriced_mw)[whole]

    def _bands(self, periods: slice) -> list[Band]:
        return [
            Band(name, direction, mw[side, periods])
            for name, mw in self.band_mw.items()
            for side, direction in enumerate(DIRECTIONS)
        ]

    def _traded_mw(self, quantity: str) -> Floats | None:
        record, where = self._record, (self._world.calendar, self._periods)
        parts = record.total(quantity, self._portfolio.assets, *where)
        whole = record.of_owner(quantity, *where) if self._is_whole else None
        return parts if whole is None else whole

    def _read_band(self) -> dict[str, Floats]:
        """Return each plant's recorded band. A column that names no plant is of the only one that can hold it."""
        market, where = self._world.market, (self._world.calendar, self._periods)
        owned = {name: it.assets[name] for name, it in market.grid.holders.items() if it.agent == self._portfolio.agent}
        holders, found = [name for name, plant in owned.items() if plant.band_machines], dict[str, Floats]()
        for side, quantity in enumerate(BAND):
            shared = self._record.of_owner(quantity, *where)
            if shared is not None and shared.any() and len(holders) != 1:
                fix = f"Give each its own, such as {holders[0]}_{quantity}_mw." if holders else "Remove the column."
                raise InputError(f"{self._record.name} has {quantity}_mw, and {len(holders)} plants can hold it. {fix}")
            for name in (name for name in holders if name in self._portfolio.assets):
                own = self._record.of_plant(quantity, name, *where)
                if (mw := shared if own is None else own) is not None:
                    found.setdefault(name, np.zeros((2, len(mw))))[side] = mw
        return found
