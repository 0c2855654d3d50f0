"""What every kind of market does: hold auctions, see to the system's balance, and settle."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.asset import TOLERANCE, Delivery
from rollsim.assets.connection import Connection, read_connection
from rollsim.assets.flows import Flows
from rollsim.assets.portfolio import Portfolio, total_range_mw
from rollsim.assets.roles import Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError
from rollsim.base.settings import dotted
from rollsim.data.settings import Series
from rollsim.forecasts.spread import ImbalanceSpread
from rollsim.markets.context import MarketContext
from rollsim.markets.grid import Grid
from rollsim.markets.imbalance import ImbalancePrices, System, keys_unread
from rollsim.markets.orders import Bid
from rollsim.markets.periods import SETTLEMENT, Lengths
from rollsim.markets.products import DAY_AHEAD, PRODUCTS
from rollsim.markets.products.product import EnergyProduct, Gate, Position, Product
from rollsim.markets.reserve import ReserveMarket
from rollsim.markets.settings import MarketSettings
from rollsim.markets.settlement import apply_rule, meter, settle_imbalances
from rollsim.results.records import Award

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
    reserve_market: type[ReserveMarket] | None = None
    """Where it has one."""

    def __init__(self, context: MarketContext) -> None:
        self.settings, self.rule, self.data, self.portfolios, self.actual, self.published, self.records, *_ = context
        self.calendar = context.data.calendar
        self.positions = {name: Position(len(self.calendar)) for name in self.portfolios}
        self._assets = {name: asset for each in self.portfolios.values() for name, asset in each.assets.items()}
        self.notes = self._unused_key_notes(context.spare_keys) + self._check_periods()
        self.notes += self.settings.charges.notes(self.calendar.day_of(self.data.run.stop - 1), self.data.zone)
        self.grid = Grid(self._read_connections(context), self.portfolios, len(self.calendar))
        self.reserve = (
            self.reserve_market(context, self.positions) if self.reserve_market and self.settings.afrr else None
        )
        self.notes += self.reserve.notes if self.reserve else []
        for period in range(self.data.run.start, self.data.run.stop, self.calendar.count(23)):
            self.settings.limits(self.calendar.day_of(period))  # Refuses a cap below the floor before the run.

    @property
    def known_spread(self) -> ImbalanceSpread | None:
        return ImbalanceSpread.share(self.settings.penalty or 0) if self.settings.rule == "penalty" else None

    def gates(self, day: date) -> list[Gate]:
        return [gate for product in PRODUCTS for gate in product.gates(day, self.settings, self.calendar)]

    def observe(self, until: int) -> None:
        """Publish what it knows of the time before that period."""
        if self.reserve:
            self.reserve.observe(until)

    def open(self, gate: Gate, periods: slice) -> None:  # noqa: B027
        """Publish what the agents see as they trade at that gate."""

    def product_lengths(self, product: Product, periods: slice) -> Lengths:
        return product.period.lengths(periods, self.settings, self.calendar)

    def clear(self, gate: Gate, day: date, bids: Sequence[Bid]) -> None:
        """Match the bids, enter the awards and their cash, and publish the price."""
        periods = gate.periods(day, self.calendar)
        if not isinstance(gate.product, EnergyProduct):
            assert self.reserve
            self.grid.announce_band(bids, periods, self.reserve.clear(periods, bids))
            return
        price, accepted = self.match(gate, periods, self._within_rights(bids, periods))
        for bid, mw in zip(bids, accepted, strict=True):
            account = self.portfolios[bid.portfolio].account
            name = bid.name if bid.portfolio == account else f"{bid.portfolio.rpartition('/')[2]}/{bid.name}"
            award = Award(periods, account, gate.name, name, bid.kind, bid.price, bid.mw, mw)
            gate.product.enter(award, bid.name, price, self.positions[bid.portfolio], self.records, self.settings)
        for name, position in self.positions.items():
            position.traded_until = max(position.traded_until, periods.stop)
            self.grid.announce(name, periods, position.mw[periods])
            least, most = total_range_mw(self.portfolios[name].assets.values())
            if position.mw[periods].min() < least - 0.01 or position.mw[periods].max() > most + 0.01:
                self.records.note(f"{name} traded more than its plants can deliver or take", periods.start)
        if gate.name not in self.records.prices:
            self.records.prices[gate.name] = self.published.blank()
        self.records.prices[gate.name][periods] = price
        self.published.publish(gate.price_column, periods, price)
        if gate.product is DAY_AHEAD:
            self.published.base_price[periods] = self.base_price(periods)

    @abstractmethod
    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        """The price, NaN where nothing is traded, and the MW accepted of each bid."""

    def base_price(self, periods: slice) -> Floats:
        """The day-ahead price that forecasts learn from."""
        return self.records.prices["day_ahead"][periods]

    def deliver(self, period: int, setpoints: Mapping[str, Any]) -> dict[str, Delivery]:
        """What each plant makes of its set-point, within the connections and as the system needs."""

        def attempt(name: str, setpoint: Any) -> Delivery:
            return self.grid.holders[name].try_one(name, setpoint, self.actual, period, self.calendar.period_h)

        flows = Flows(
            self.grid.limits(period), {name: attempt(name, setpoints[name]) for name in self._assets}, attempt
        )
        self.balance(period, flows)
        return flows.deliveries

    def balance(self, period: int, flows: Flows) -> None:
        """Change what the plants are about to deliver. A market that moves them further keeps within the limits."""
        for name in flows.keep_limits():
            self.records.note(
                f"assets.{name} could not back down, so its connection threw some of its output away", period
            )
        if self.reserve:
            self.reserve.activate(period, flows)

    def settle(self, day: date) -> None:
        periods = self.calendar.periods_of(day)
        if self.reserve:
            self.reserve.settle(periods)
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

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        return apply_rule(self.rule, self.system(day))

    @abstractmethod
    def system(self, day: date) -> System:
        """What the imbalance rule is told about a day that has been metered."""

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

    def _within_rights(self, bids: Sequence[Bid], periods: slice) -> list[Bid]:
        """A portfolio that only sells may buy back what it has sold, and no more."""
        room = {name: self.positions[name].mw[periods] for name, each in self.portfolios.items() if each.sell_only}
        allowed = []
        for bid in bids:
            if bid.portfolio in room and (bid.mw < 0).any():
                mw = np.maximum(bid.mw, -np.maximum(room[bid.portfolio], 0))
                if (mw - bid.mw).max() > 10 * TOLERANCE:
                    self.records.note(f"{bid.portfolio} only sells, so its purchases were rejected", periods.start)
                room[bid.portfolio] = room[bid.portfolio] + np.minimum(mw, 0)
                bid = bid._replace(mw=mw, min_mw=np.minimum(bid.min_mw, np.abs(mw)))
            allowed.append(bid)
        return allowed

    def _unused_key_notes(self, spare_keys: tuple[str, ...]) -> list[str]:
        settings = self.settings
        reasons = dict.fromkeys(keys_unread(settings.rule), f"by the imbalance rule {settings.rule}")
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
        traded = [each.period for each in PRODUCTS if each.gates(day, self.settings, self.calendar)]
        for rule in (*traded, SETTLEMENT):
            rule.check(run, self.settings, self.calendar)
            if rule.key not in self.unused_keys:
                notes += rule.notes(run, self.settings, self.calendar)
        return notes
