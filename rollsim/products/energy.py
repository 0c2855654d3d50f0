"""What the products of energy share. Their awards make up a portfolio's position."""

from collections.abc import Sequence
from datetime import date
from typing import Any, ClassVar

import numpy as np

from rollsim.agents.view import View
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.portfolio import total_range_mw
from rollsim.base.arrays import Floats, length
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid, to_bids
from rollsim.markets.periods import by_product
from rollsim.markets.product import Book, Gate, Product
from rollsim.results.ledger import Line
from rollsim.results.records import Award


class EnergyBook(Book):
    """Enters the trades of one product of energy. The regime's market matches the bids."""

    def __init__(self, product: "EnergyProduct", market: Market) -> None:
        self._product, self._market = product, market
        self.recorded: dict[str, Floats] = {}
        """In a replay: the prices of its gates, by column."""

    def read_prices(self) -> list[str]:
        """Fill `recorded` from the data, as a replay does before its run, and return the notes on them."""
        return []

    def recorded_price(self, gate: Gate, periods: slice) -> Floats:
        """Return the price of a gate in a replay, which is NaN where none is recorded."""
        if (prices := self.recorded.get(gate.price_column)) is None:
            return np.full(length(periods), np.nan)
        return by_product(prices[periods], self._market.product_lengths(self._product, periods))

    def is_held(self, gate: Gate, day: date) -> bool:
        """Return whether a replay holds that gate."""
        return True

    def quote(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, Sequence[Bid]]:
        """Return the price that the bids meet in a replay, and the bids as they compete at it."""
        price, known = self.recorded_price(gate, periods), self._market.published.last_price[periods]
        known[:] = np.where(np.isnan(price), known, price)
        return price, bids

    def clear(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> None:
        market, records = self._market, self._market.records
        price, accepted = market.match(gate, periods, self._within_rights(bids, periods))
        for bid, mw in zip(bids, accepted, strict=True):
            self._enter(gate, periods, bid, mw, price)
        for name, position in market.positions.items():
            position.traded_until = max(position.traded_until, periods.stop)
            market.grid.announce(name, periods, position.mw[periods])
            least, most = total_range_mw(market.portfolios[name].assets.values())
            if position.mw[periods].min() < least - 0.01 or position.mw[periods].max() > most + 0.01:
                records.note(f"{name} traded more than its plants can deliver or take", periods.start)
        if gate.name not in records.prices:
            records.prices[gate.name] = market.published.blank()
        records.prices[gate.name][periods] = price
        market.published.publish(gate.price_column, periods, price)
        if self._product.opens_day:
            market.published.base_price[periods] = market.base_price(periods)

    def _cash_eur(self, energy_mwh: Floats, price: Floats) -> Floats:
        return energy_mwh * np.where(np.isnan(price), 0, price)

    def _enter(self, gate: Gate, periods: slice, bid: Bid, accepted_mw: Floats, price: Floats) -> None:
        """Add what a bid has won to its portfolio's position, and the energy and the cash to its account."""
        market, records = self._market, self._market.records
        account, energy = market.portfolios[bid.portfolio].account, accepted_mw * market.calendar.period_h
        records.accounts[account][self._product.volume][periods] += energy
        records.accounts[account][self._product.line.column][periods] += self._cash_eur(energy, price)
        market.positions[bid.portfolio].add(bid.name, periods, accepted_mw)
        name = bid.name if bid.portfolio == account else f"{bid.portfolio.rpartition('/')[2]}/{bid.name}"
        records.awards.append(Award(periods, account, gate.name, name, bid.kind, bid.price, bid.mw, accepted_mw))

    def _within_rights(self, bids: Sequence[Bid], periods: slice) -> list[Bid]:
        """Cut the purchases of a portfolio that only sells to what it has sold."""
        market, allowed = self._market, []
        room = {name: market.positions[name].mw[periods] for name, each in market.portfolios.items() if each.sell_only}
        for bid in bids:
            if bid.portfolio in room and (bid.mw < 0).any():
                mw = np.maximum(bid.mw, -np.maximum(room[bid.portfolio], 0))
                if (mw - bid.mw).max() > 10 * TOLERANCE:
                    market.records.note(f"{bid.portfolio} only sells, so its purchases were rejected", periods.start)
                room[bid.portfolio] = room[bid.portfolio] + np.minimum(mw, 0)
                bid = bid._replace(mw=mw, min_mw=np.minimum(bid.min_mw, np.abs(mw)))
            allowed.append(bid)
        return allowed


class EnergyProduct(Product):
    """Energy for delivery. All such products trade through the model's one term of energy."""

    line: ClassVar[Line]
    volume: ClassVar[str]
    """The column of the accounts that holds its MWh."""
    book: ClassVar[type[EnergyBook]]

    @property
    def lines(self) -> Sequence[Line]:
        return [self.line]

    def open_book(self, market: Market) -> EnergyBook:
        return self.book(self, market)

    def to_bids(self, offer: Any, portfolio: str, view: View) -> list[Bid]:
        limits = self.price_limits(view.day, view.rules)
        return to_bids(offer, portfolio, length(view.periods), limits, view.periods_per_product, view.assets)
