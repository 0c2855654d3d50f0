"""A year of auctions among the study's own agents."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.asset import TOLERANCE
from rollsim.assets.flows import Flows
from rollsim.assets.roles import Load
from rollsim.assets.thermal import require_thermal
from rollsim.base.arrays import Floats, length, read_only
from rollsim.base.errors import InputError, suggest
from rollsim.base.names import free_name
from rollsim.markets.clearing import clear
from rollsim.markets.context import MarketContext
from rollsim.markets.imbalance import ImbalancePrices, System
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid, to_book
from rollsim.markets.product import Book, Gate, Product
from rollsim.markets.settlement import apply_rule
from rollsim.products import AFRR
from rollsim.regimes.auction.balancing import Balancer
from rollsim.regimes.auction.reserve import ClearedReserve

OPERATOR = "operator"
"""The account that pays for band and balancing, and is the other side of every imbalance."""

_COLUMNS = (
    "balancing_up_mwh",
    "balancing_down_mwh",
    "balancing_up_price",
    "balancing_down_price",
    "avoided_activation_price",
    "gross_imbalance_mwh",
    "day_ahead_shortage_mwh",
    "unserved_mwh",
    "dumped_mwh",
)


class Auction(Market):
    """Clears the agents' orders against each other, and balances the system as its operator."""

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        if not any(isinstance(asset, Load) for asset in self._assets.values()):
            raise InputError('market.kind is auction, which needs buyers. Add an asset with kind = "demand".')
        require_thermal(self._assets, "an auction")
        if self.settings.rule == "recorded":
            raise InputError("market.imbalance is recorded, but an auction makes its own prices. Use es or penalty.")
        self._operator = free_name(OPERATOR, {portfolio.agent for portfolio in self.portfolios.values()})
        if self._operator != OPERATOR:
            self.notes.append(f"The account {OPERATOR} is an agent's, so the system operator's is {self._operator}.")
        for column in _COLUMNS:
            self.records.system_series(column)

    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        day = self.calendar.day_of(periods.start)
        limits = gate.product.price_limits(day, self.settings)
        step = gate.product.period.periods_on(day, self.settings, self.calendar)
        count = length(periods) // step
        products = [bid._replace(mw=bid.mw[::step], price=bid.price[::step], min_mw=bid.min_mw[::step]) for bid in bids]
        book, owners = to_book(products, limits)
        clearing = clear(book, limits, count, self.calendar.period_h * step)
        accepted = np.zeros((len(bids), count))
        accepted[owners, book.period] = book.sign * clearing.accepted_mw
        price = clearing.price
        if not gate.product.opens_day:
            price = np.where(clearing.volume_mw > TOLERANCE, price, np.nan)
        else:
            refused = (book.mw - clearing.accepted_mw) * (~book.sell & (book.price >= limits.cap))
            self._enter_shortage(periods, np.repeat(np.bincount(book.period, refused, count), step))
        if clearing.welfare_gap_eur > 0:
            self.records.note("The auction's choice of complex orders was not proven the best", periods.start)
        return np.repeat(price, step), list(np.repeat(accepted, step, axis=1))

    def balance(self, period: int, flows: Flows) -> None:
        super().balance(period, flows)
        period_h, system = self.calendar.period_h, self.records.system
        price, limits = self.records.prices["day_ahead"][period], self.settings.limits(self.calendar.day_of(period))
        activated = {name: rows[2, :, period] for book in self._reserves for name, rows in book.bands.items()}
        balanced = Balancer(self.grid.holders, flows, period_h, activated).balance(price, limits)
        up, down = sum(activated.values(), np.zeros(2)).tolist()
        for book in self._reserves:
            book.energy_price[:, period] = np.where([up, down], [balanced.up_price, balanced.down_price], np.nan)
        for plant, mw in balanced.moves:
            energy, account = mw * period_h, self.records.accounts[self.grid.holders[plant].account]
            account["balancing_mwh"][period] += energy
            account["balancing_eur"][period] += energy * (balanced.up_price if mw > 0 else balanced.down_price)
            up, down = up + max(energy, 0), down + max(-energy, 0)
        system["balancing_up_mwh"][period], system["balancing_down_mwh"][period] = up, down
        system["balancing_up_price"][period] = balanced.up_price if up else np.nan
        system["balancing_down_price"][period] = balanced.down_price if down else np.nan
        system["avoided_activation_price"][period] = balanced.avoided_price
        system["unserved_mwh"][period] = balanced.unserved_mw * period_h
        system["dumped_mwh"][period] = balanced.dumped_mw * period_h
        if balanced.unserved_mw:
            self.records.note("Some demand went unserved (see system.csv)", period)
        if balanced.dumped_mw:
            self.records.note("Units that could not stop made more than the system could take (see system.csv)", period)

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        periods, columns = self.calendar.periods_of(day), self.records.system
        imbalances = [books["imbalance_mwh"][periods] for books in self.records.accounts.values()]
        columns["gross_imbalance_mwh"][periods] = np.abs(imbalances).sum(axis=0)

        def read(column: str) -> Floats:
            if column not in columns:
                raise ValueError(f"An auction has no column {column}. {suggest(column, columns)}")
            return read_only(columns[column][periods])

        price = read_only(self.records.prices["day_ahead"][periods])
        return apply_rule(self.rule, System(day, price, self.settings, columns.__contains__, read))

    def report(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        run, books = self.data.run, self._operators_books()
        for agent in dict.fromkeys(each.agent for each in self.portfolios.values() if each.is_constrained):
            self.notes.append(f"The operator cannot see the `amend` of {agent}, so its plants gave no balancing.")
        totals = {name: float(values[run].sum()) for name, values in self.records.system.items() if "_mwh" in name}
        totals["mean_price"] = float(self.records.prices["day_ahead"][run].mean())
        totals["operator_eur"] = float(self.records.ledger.cash_eur(books, run).sum())
        return {"system": totals}, {"accounts": self.records.accounts_table({self._operator: books})}

    def _open_book(self, product: Product) -> Book:
        return ClearedReserve(self) if product is AFRR else super()._open_book(product)

    def _operators_books(self) -> dict[str, Floats]:
        system = self.records.system
        up, down = system["balancing_up_mwh"], system["balancing_down_mwh"]
        paid = up * np.nan_to_num(system["balancing_up_price"]) - down * np.nan_to_num(system["balancing_down_price"])
        books = {column: np.zeros(len(self.calendar)) for column in self.records.ledger.columns}
        for column in ("imbalance_eur", "reserve_eur", "reserve_penalty_eur"):
            books[column] -= np.sum([each[column] for each in self.records.accounts.values()], axis=0)
        energy = {"balancing_mwh": down - up, "imbalance_mwh": up - down}
        return books | energy | {"balancing_eur": -paid}

    def _enter_shortage(self, periods: slice, refused_mw: Floats) -> None:
        refused_mw = refused_mw * (refused_mw > 100 * TOLERANCE)
        self.records.system["day_ahead_shortage_mwh"][periods] = refused_mw * self.calendar.period_h
        if refused_mw.any():
            self.records.note("The day-ahead market was short of supply, and priced at its cap", periods.start)
