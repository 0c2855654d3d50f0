"""Reserve, from the offers to the money: what is won, held, activated and paid.

Arrays of two rows hold the upward direction, and then the downward one.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from rollsim.assets.asset import DIRECTIONS, DOWN, TOLERANCE, UP
from rollsim.assets.flows import Flows
from rollsim.base.arrays import Floats, length
from rollsim.data.dataset import Dataset
from rollsim.forecasts.reserve import ReserveColumns
from rollsim.markets.context import MarketContext
from rollsim.markets.grid import Grid
from rollsim.markets.orders import Bid, cheapest
from rollsim.markets.product import Book, Gate, Position, Product
from rollsim.markets.settings import MarketSettings, ReserveSettings
from rollsim.results.ledger import ACTIVATION_LINE, Line
from rollsim.results.records import Award


class ReserveProduct(Product):
    """Capacity that plants hold around their set-points, of which a share is activated as balancing energy."""

    capacity_line: ClassVar[Line]
    penalty_line: ClassVar[Line]
    table: ClassVar[str]
    """The result's table of what each plant won, held and activated."""

    @property
    def lines(self) -> Sequence[Line]:
        return self.capacity_line, self.penalty_line, ACTIVATION_LINE

    @abstractmethod
    def band_rules(self, settings: MarketSettings) -> ReserveSettings: ...

    def price_warnings(self, capacity_price: Floats, data: Dataset) -> list[str]:
        """Return its own warnings on recorded prices of band, which take the place of the general ones."""
        return []


class ReserveBook(Book, ABC):
    """Clears and settles one reserve product. A subclass says where its prices and its activation come from."""

    def __init__(
        self, product: ReserveProduct, context: MarketContext, positions: Mapping[str, Position], grid: Grid
    ) -> None:
        self._product, self._settings, self._positions = product, product.band_rules(context.settings), positions
        self._data, self._portfolios, self._grid = context.data, context.portfolios, grid
        self._published, self._records, self._calendar = context.published, context.records, context.data.calendar
        self._holders = {name: each for name, each in grid.holders.items() if each.assets[name].band_machines}
        self._columns, count = ReserveColumns.of(product.name), len(self._calendar)
        self._lengths = product.period.lengths(slice(0, count), context.settings, self._calendar)
        self.capacity_price, self.share, self.energy_price = np.full((3, 2, count), np.nan)
        """In full, as far as the regime knows them. Only `published` is for the agents."""
        self.bands = self._records.reserves[product.table] = {name: np.zeros((3, 2, count)) for name in self._holders}
        """For each plant that can hold band: what was won, held and activated, by direction and period."""
        for name, portfolio in self._holders.items():
            positions[portfolio.name].band_mw.setdefault(product.name, {})[name] = self.bands[name][0]
        for columns in self._columns:
            self._published.columns |= {column: self._published.blank() for column in columns}
        self.notes: list[str] = self._plant_notes()

    @abstractmethod
    def match(self, periods: slice, bids: Sequence[Bid]) -> list[Floats]:
        """Return the MW won of each bid, within the cap, and set `capacity_price` unless that is recorded."""

    def call(self, period: int, held_mw: Floats, flows: Flows) -> None:
        """Set the period's `share`, unless that is recorded. `held_mw` is the total in each direction."""

    def clear(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> None:
        won, period_h, product = self.match(periods, bids), self._calendar.period_h, self._product
        price = self.capacity_price[:, periods]
        for bid, mw in zip(bids, won, strict=True):
            side, account = DIRECTIONS.index(bid.kind), self._portfolios[bid.portfolio].account
            self.bands[bid.name][0, side, periods] += mw
            self._records.accounts[account][product.capacity_line.column][periods] += mw * price[side] * period_h
            award = Award(periods, account, f"{product.name}_{bid.kind}", bid.name, "simple", bid.price, bid.mw, mw)
            self._records.awards.append(award)
        for position in self._positions.values():
            position.band_until[product.name] = periods.stop
        self._note_cap(periods)
        self._publish(self._columns.capacity_prices, periods, price)
        self._grid.announce_band(product.name, bids, periods, won)

    def activate(self, period: int, held_mw: Mapping[str, Floats], flows: Flows) -> dict[str, float]:
        """Enter what each plant holds in a period and what is called of it, and return its net activation in MW."""
        self.call(period, sum(held_mw.values(), np.zeros(2)), flows)
        share = self.share[:, period]
        for name, mw in held_mw.items():
            self.bands[name][1:, :, period] = mw, mw * share * self._calendar.period_h
        for column, value in zip(self._columns.shares, share, strict=True):
            self._published.columns[column][period] = value  # Like a farm's output, this is no new revision.
        return {name: float(mw[UP] * share[UP] - mw[DOWN] * share[DOWN]) for name, mw in held_mw.items()}

    def settle(self, periods: slice) -> None:
        """Enter the penalties and the activated energy. What a plant did not deliver of that energy is imbalance."""
        capacity_price, energy_price = self.capacity_price[:, periods], np.nan_to_num(self.energy_price[:, periods])
        for name, portfolio in self._holders.items():
            account = self._records.accounts[portfolio.account]
            won, held, energy = self.bands[name][:, :, periods]
            missing_eur = ((won - held) * capacity_price).sum(axis=0) * self._calendar.period_h
            activated_eur = energy[UP] * energy_price[UP] - energy[DOWN] * energy_price[DOWN]
            account[self._product.penalty_line.column][periods] += self._settings.penalty * missing_eur
            account["balancing_mwh"][periods] += energy[UP] - energy[DOWN]
            account[ACTIVATION_LINE.column][periods] += activated_eur
        self._publish(self._columns.energy_prices, periods, self.energy_price[:, periods])
        for direction, capacity, energy in zip(DIRECTIONS, self.capacity_price, self.energy_price, strict=True):
            name = f"{self._product.name}_{direction}"
            self._records.prices |= {f"{name}_capacity": capacity, name: energy}

    def allowed(self, bids: Sequence[Bid], mw: Sequence[Floats]) -> list[Floats]:
        """Cut those MW of each bid to what the rules let it win."""
        return self._made_symmetric(bids, self._within_cap(bids, self._made_symmetric(bids, mw)))

    def _within_cap(self, bids: Sequence[Bid], mw: Sequence[Floats]) -> list[Floats]:
        """Cut the bids to what each agent may win, taking the cheapest first."""
        groups: dict[tuple[str, str], list[int]] = {}
        for number, bid in enumerate(bids):
            groups.setdefault((self._portfolios[bid.portfolio].agent, bid.kind), []).append(number)
        capped = list(mw)
        for numbers in groups.values():
            taken = cheapest([bids[n].price for n in numbers], [mw[n] for n in numbers], self._settings.most_mw)
            for number, each in zip(numbers, taken, strict=True):
                capped[number] = each
        return capped

    def _made_symmetric(self, bids: Sequence[Bid], mw: Sequence[Floats]) -> list[Floats]:
        """Leave each plant, in both directions, the lesser of what it has in either, if the rules ask for that."""
        if not self._settings.symmetric:
            return list(mw)
        totals = {bid.name: np.zeros((2, len(bid.mw))) for bid in bids}
        for bid, each in zip(bids, mw, strict=True):
            totals[bid.name][DIRECTIONS.index(bid.kind)] += each
        return [
            each * totals[bid.name].min(axis=0) / np.maximum(totals[bid.name][DIRECTIONS.index(bid.kind)], 1e-12)
            for bid, each in zip(bids, mw, strict=True)
        ]

    def _publish(self, columns: Sequence[str], periods: slice, values: Floats) -> None:
        for column, row in zip(columns, values, strict=True):
            self._published.publish(column, periods, row)

    def _note_cap(self, periods: slice) -> None:
        totals: dict[str, Floats] = {}
        for name, portfolio in self._holders.items():
            earlier = totals.get(portfolio.agent, np.zeros((2, length(periods))))
            totals[portfolio.agent] = earlier + self.bands[name][0, :, periods]
        for agent, mw in totals.items():
            if mw.max() > (most := self._settings.most_mw) - 1e-3:
                self._records.note(
                    f"The band of {agent} reached the most that it could win, {most:g} MW (see market.reserve)",
                    periods.start,
                )

    def _plant_notes(self) -> list[str]:
        assets = {name: asset for each in self._portfolios.values() for name, asset in each.assets.items()}
        unused = f"No plant in this run can hold band, so market.{self._product.name} has no effect on it."
        caveats = [f"assets.{name} {caveat}" for name, asset in assets.items() if (caveat := asset.band_caveat)]
        return caveats if self._holders else [unused, *caveats]


def activate(books: Sequence[ReserveBook], period: int, flows: Flows, context: MarketContext, grid: Grid) -> None:
    """Find what each plant holds of all its band around its delivery, and move it by the net activation.

    The reserves claim a plant's headroom in their order, so a later one is the first to go unheld.
    """
    period_h, hold_h = context.data.calendar.period_h, context.products.hold_h
    room = {}
    for name in books[0].bands:
        if (won := sum((book.bands[name][0, :, period] for book in books), np.zeros(2))).any():
            headroom = grid.holders[name].headroom_mw(name, flows.deliveries[name], hold_h, period_h)
            room[name] = np.where(won < headroom + 10 * TOLERANCE, won, headroom)
    room, change_mw = flows.within_room(room), dict.fromkeys(room, 0.0)
    for book in books:
        held = {name: np.minimum(book.bands[name][0, :, period], mw) for name, mw in room.items()}
        room = {name: mw - held[name] for name, mw in room.items()}
        for name, mw in book.activate(period, held, flows).items():
            change_mw[name] += mw
    for name, mw in change_mw.items():
        if mw:
            scheduled = flows.deliveries[name]
            moved = grid.holders[name].try_regulating(name, scheduled, mw, context.actual, period, period_h)
            if flows.fits(name, moved):
                flows.deliveries[name] = moved
