"""What every kind of market does: hold auctions, see to the system's balance, and settle."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.asset import Delivery
from rollsim.assets.connection import Connection, read_connection
from rollsim.assets.flows import Flows
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Storage, with_role
from rollsim.assets.service import outage_notes
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError
from rollsim.base.settings import dotted
from rollsim.data.settings import Series
from rollsim.forecasts.spread import ImbalanceSpread
from rollsim.markets.context import MarketContext
from rollsim.markets.grid import Grid
from rollsim.markets.imbalance import ImbalancePrices, keys_unread
from rollsim.markets.orders import Bid
from rollsim.markets.periods import SETTLEMENT, Lengths
from rollsim.markets.product import Book, Gate, Position, Product
from rollsim.markets.reserve import ReserveBook, activate
from rollsim.markets.settings import MarketSettings
from rollsim.markets.settlement import meter, settle_imbalances

TRADING_KEYS = (
    *("imbalance", "penalty", "dual_threshold", "single_dual_from", "settlement_minutes"),
    *("trading_minutes", "intraday", "late_six_sessions_from", "price_floor", "price_cap"),
)
"""The keys of `market` that only matter where energy is traded."""


class Market(ABC):
    """Where a run's energy is traded, balanced and paid for. Each regime has its own."""

    own_table = ""
    """The table below `market` that holds this kind's own keys. Those of other kinds are not used."""
    unused_keys: tuple[str, ...] = ()
    """Other keys of `market` that mean nothing to it. A study may keep them, so that `--set` can switch kinds."""

    def __init__(self, context: MarketContext) -> None:
        self.settings, self.rule, self.data, self.portfolios, self.actual, self.published, self.records, *_ = context
        self.context, self.calendar, self.products = context, context.data.calendar, context.products
        self.positions = {name: Position(len(self.calendar)) for name in self.portfolios}
        self._assets = {name: asset for each in self.portfolios.values() for name, asset in each.assets.items()}
        self._derated = {name: it.share() for name, it in context.service.items() if self._assets[name].is_flexible}
        self.notes = self._unused_key_notes(context.spare_keys) + self._check_periods()
        self.notes += self.settings.charges.notes(self.calendar.day_of(self.data.run.stop - 1), self.data.zone)
        self.notes += outage_notes(self._assets, context.service, self.data)
        self.grid = Grid(self._read_connections(context), self.portfolios, len(self.calendar), self.products.premiums)
        self.books = {product.name: self._open_book(product) for product in self.products.traded}
        self._reserves = [book for book in self.books.values() if isinstance(book, ReserveBook)]
        self.notes += dict.fromkeys(note for book in self.books.values() for note in book.notes)
        for period in range(self.data.run.start, self.data.run.stop, self.calendar.count(23)):
            self.settings.limits(self.calendar.day_of(period))  # Refuses a cap below the floor before the run.

    def known_spread(self, period: int) -> ImbalanceSpread | None:
        """Return what an imbalance loses from that period on, if the rule states it."""
        return ImbalanceSpread.share(self.settings.penalty or 0) if self.settings.rule == "penalty" else None

    def gates(self, day: date) -> list[Gate]:
        return [gate for product in self.products.traded for gate in product.gates(day, self.settings, self.calendar)]

    def observe(self, until: int) -> None:
        """Publish what it knows of the time before that period."""
        for book in self.books.values():
            book.observe(until)

    def open(self, gate: Gate, periods: slice) -> None:
        """Publish what the agents see as they trade at that gate."""
        self.books[gate.product.name].open(gate, periods)

    def product_lengths(self, product: Product, periods: slice) -> Lengths:
        return product.period.lengths(periods, self.settings, self.calendar)

    def clear(self, gate: Gate, day: date, bids: Sequence[Bid]) -> None:
        """Match the bids, enter the awards and their cash, and publish the price."""
        self.books[gate.product.name].clear(gate, gate.periods(day, self.calendar), bids)

    @abstractmethod
    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        """Match bids for energy. Return the price, NaN where nothing is traded, and the MW accepted of each bid."""

    def base_price(self, periods: slice) -> Floats:
        """The day-ahead price that forecasts learn from."""
        return self.records.prices["day_ahead"][periods]

    def deliver(self, period: int, setpoints: Mapping[str, Any]) -> dict[str, Delivery]:
        """Return what each plant makes of its set-point, within its availability and limits, as the system needs."""
        attempt = partial(self.attempt, period)
        flows = Flows(
            self.grid.limits(period), {name: attempt(name, setpoints[name]) for name in self._assets}, attempt
        )
        self.balance(period, flows)
        return flows.deliveries

    def attempt(self, period: int, name: str, setpoint: Any) -> Delivery:
        """Return what one plant would make of a set-point, within its availability and before any shared limit."""
        holder, period_h = self.grid.holders[name], self.calendar.period_h
        if name in self._derated and (share := self._derated[name].item(period)) < 1:
            return holder.try_derated(name, setpoint, self.actual, period, period_h, share)
        return holder.try_one(name, setpoint, self.actual, period, period_h)

    def balance(self, period: int, flows: Flows) -> None:
        """Change what the plants are about to deliver. A market that moves them further keeps within the limits."""
        for name in flows.keep_limits():
            self.records.note(
                f"assets.{name} could not back down, so its connection threw some of its output away", period
            )
        if self._reserves:
            activate(self._reserves, period, flows, self.context, self.grid)

    def settle(self, day: date) -> None:
        periods = self.calendar.periods_of(day)
        for book in self.books.values():
            book.settle(periods)
        meter(self.records, self._assets, self.settings.charges, periods)
        prices = self.imbalance_prices(day)
        if len(wrong := np.flatnonzero(~np.isfinite(prices.long + prices.short))):
            raise RunError(
                f"market.imbalance gave no finite price for {self.calendar.label(periods.start + wrong[0])}. "
                "Check the columns that the rule reads there, and have a rule of your own return no NaN."
            )
        settle_imbalances(self.records, prices, periods, self._netted_periods(day))
        for side in ("long", "short"):
            self.published.publish(
                f"imbalance_price_{side}", periods, self.records.prices[f"imbalance_{side}"][periods]
            )

    @abstractmethod
    def imbalance_prices(self, day: date) -> ImbalancePrices:
        """Return the long and the short price of a day that has been metered."""

    def stored_energy_price(self) -> float:
        """What each MWh that the stores gained or lost over the run is taken to fetch."""
        return float(self.records.prices["day_ahead"][self.data.run].mean())

    def water_value(self, store: Storage) -> float:
        """That price, net of the store's cost and charges."""
        charges = self.settings.charges
        return charges.water_value(store, self.stored_energy_price(), charges.tax_rate(self.calendar, self.data.run))

    def stored_energy_eur(self, portfolio: Portfolio) -> float:
        """What the change in its stores' energy since the start is worth."""
        change = 0.0
        for name, store in with_role(portfolio.assets, Storage).items():
            value, first, last = self.water_value(store), portfolio.initial_states[name], portfolio.states[name]
            change += store.stored_value_eur(last, value) - store.stored_value_eur(first, value)
        return change

    def report(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """This kind of market's own entries for the summary, and its own tables, once the run has ended."""
        return {}, {}

    def _open_book(self, product: Product) -> Book:
        return product.open_book(self)

    def _unused_key_notes(self, spare_keys: tuple[str, ...]) -> list[str]:
        settings = self.settings
        reasons = dict.fromkeys(keys_unread(settings), f"by the imbalance rule {settings.rule}")
        if not settings.intraday:
            reasons["late_six_sessions_from"] = "without market.intraday"
        if not settings.continuous:
            reasons |= dict.fromkeys(
                ("continuous_lead_h", "continuous_spread_eur_per_mwh"), "without market.continuous"
            )
        if not settings.afrr:
            reasons["reserve"] = "without market.afrr"
        tables = [
            key for key in type(settings).model_fields if key not in (*MarketSettings.model_fields, self.own_table)
        ]
        reasons |= dict.fromkeys([*tables, *self.unused_keys], "by this kind of market")
        given = settings.model_dump(exclude_defaults=True, exclude=set(spare_keys))
        given |= dict(dotted(given))
        return [f"market.{key} is not used {reason}." for key, reason in reasons.items() if key in given]

    def _read_connections(self, context: MarketContext) -> dict[str, Connection]:
        for name, each in context.connections.items():
            if isinstance(each.export_mw, Series) or isinstance(each.import_mw, Series):
                self.notes.append(f"connections.{name} has a limit that varies, and plans know it in advance.")
        return {
            name: read_connection(f"connections.{name}", each, self._assets, self.data, self.actual)
            for name, each in context.connections.items()
        }

    def _netted_periods(self, day: date) -> int:
        return SETTLEMENT.periods_on(day, self.settings, self.calendar)

    def _check_periods(self) -> list[str]:
        """Returns the notes on them."""
        run, notes = self.data.run, []
        day = self.calendar.day_of(run.start)
        traded = [each.period for each in self.products.traded if each.gates(day, self.settings, self.calendar)]
        for rule in (*traded, SETTLEMENT):
            rule.check(run, self.settings, self.calendar)
            if rule.key not in self.unused_keys:
                notes += rule.notes(run, self.settings, self.calendar)
        return notes
