"""The `replay` market: orders clear against recorded prices."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from rollsim.base.arrays import Flags, Floats, read_only
from rollsim.base.errors import ColumnError
from rollsim.data.gaps import ZERO, StandIn
from rollsim.data.plausibility import price_warnings
from rollsim.forecasts.spread import ImbalanceSpread
from rollsim.markets.clearing import price_limits
from rollsim.markets.context import MarketContext
from rollsim.markets.imbalance import ImbalancePrices, System, columns_needed, end_of_records, penalty
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid
from rollsim.markets.periods import by_product
from rollsim.markets.product import Gate
from rollsim.markets.settlement import apply_rule
from rollsim.products import DAY_AHEAD
from rollsim.products.energy import EnergyBook
from rollsim.regimes.replay.price_taking import match_at

_VOLUME_OF = {"balancing_up_price": "balancing_up_mwh", "balancing_down_price": "balancing_down_mwh"}
_HISTORY_DAYS = 92
_AFTER_RECORDED_FIX = 'To use a penalty once they end, set market.after_recorded = "penalty" and market.penalty.'


class Replay(Market):
    """Takes prices, and what the imbalance rule needs, from the study's data."""

    unused_keys = "reserve.need_mw", "reserve.down_need_mw", "reserve.cap_eur_per_mw_h"

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        self._require_columns()
        self._price = self.data.column("price", "market.kind = replay")
        self.notes += price_warnings("price", self._price[self.data.run], *self._widest_limits())
        self._penalty_from = end_of_records(self.settings, self.data) if self.settings.after_recorded else None
        """The first period of the rule `penalty`, where that takes over from recorded imbalance prices."""
        self._columns: dict[str, Floats] = {}
        self._lacking = np.zeros(len(self.calendar), dtype=bool)
        """Where a column that the rule has read is empty."""
        self._energy = {name: book for name, book in self.books.items() if isinstance(book, EnergyBook)}
        for book in self._energy.values():
            self.notes += book.read_prices()
        self._publish_history()
        self._energy[DAY_AHEAD.name].recorded[DAY_AHEAD.gate.price_column] = self._price
        first_day = self.calendar.day_of(self.data.run.start)
        self._apply_rule(first_day, self._price[self.calendar.periods_of(first_day)])

    def known_spread(self, period: int) -> ImbalanceSpread | None:
        if self._penalty_from is not None and period >= self._penalty_from:
            return ImbalanceSpread.share(self.settings.penalty or 0)
        return super().known_spread(period)

    def gates(self, day: date) -> list[Gate]:
        gates = super().gates(day)
        return [gate for gate in gates if not (book := self._energy.get(gate.product.name)) or book.is_held(gate, day)]

    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        sold, slope = sum(position.mw[periods] for position in self.positions.values()), self.settings.impact_per_mw
        limits = gate.product.price_limits(self.calendar.day_of(periods.start), self.settings)
        price, bids = self._energy[gate.product.name].quote(gate, periods, bids)
        return match_at(price - slope * sold, slope, bids, self.calendar.period_h, limits)

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        """Energy moves the price however it reaches the system, so that impact cannot be dodged by not offering."""
        periods, accounts = self.calendar.periods_of(day), self.records.accounts.values()
        later_mwh = sum(each["metered_mwh"][periods] - each["day_ahead_mwh"][periods] for each in accounts)
        fall = self.settings.impact_per_mw * later_mwh / self.calendar.period_h
        long, short = self._apply_rule(day, self.records.prices["day_ahead"][periods])
        return ImbalancePrices(long - fall, short - fall)

    def base_price(self, periods: slice) -> Floats:
        return by_product(self._price[periods], self.product_lengths(DAY_AHEAD, periods))

    def _widest_limits(self) -> tuple[Floats, Floats]:
        """Return the floor and the cap of each period of the run: those of its date, or the study's if wider."""
        days, inverse = np.unique(self.calendar.day_number[self.data.run], return_inverse=True)
        both = [(price_limits(self.calendar.days[day]), self.settings.limits(self.calendar.days[day])) for day in days]
        floors = np.array([min(dated.floor, stated.floor) for dated, stated in both])
        caps = np.array([max(dated.cap, stated.cap) for dated, stated in both])
        return floors[inverse], caps[inverse]

    def _require_columns(self) -> None:
        rule = self.settings.rule
        if missing := [column for column in columns_needed(rule) if column not in self.data]:
            raise ColumnError(
                f"market.imbalance is {rule}, which needs the column(s) {', '.join(missing)}. The data lacks them. "
                'Add them, or set market.imbalance = "penalty" with market.penalty = 0.3 or the like.',
                missing,
            )

    def _apply_rule(self, day: date, price: Floats) -> ImbalancePrices:
        """Return a day's imbalance prices at that day-ahead price.

        Recorded prices of every kind move with it, so that impact opens no gap between them.
        """
        periods = self.calendar.periods_of(day)
        moved = price - self.base_price(periods) if self.settings.impact_per_mw else 0.0

        def read(column: str) -> Floats:
            return read_only(self._column(column)[periods] + (moved if "price" in column else 0))

        system = System(day, read_only(price), self.settings, self.data.__contains__, read)
        prices = apply_rule(self.rule, system)
        if self._penalty_from is None:
            return prices
        is_later = np.arange(periods.start, periods.stop) >= self._penalty_from
        return ImbalancePrices(*np.where(is_later, penalty(system), prices))

    def _column(self, name: str) -> Floats:
        if name not in self._columns:
            if name in _VOLUME_OF and _VOLUME_OF[name] in self.data:
                values = self._where_needed(name, self._column(_VOLUME_OF[name]) > 0)
            elif name == "avoided_activation_price":
                is_balanced = self._column("balancing_up_mwh") == self._column("balancing_down_mwh")
                values = self._where_needed(name, is_balanced)
            else:
                values = self._filled(name)
                self._lacking |= np.isnan(values)
            if name.startswith(("balancing_", "frr_", "gross_")) and name.endswith("_mwh"):
                self._refuse_negative(name, values)
            self._columns[name] = values
        return self._columns[name]

    def _filled(self, name: str) -> Floats:
        """Return a column of the rule with its gaps filled. Where recorded prices end early, the error has the fix."""
        day_ahead = StandIn(self._price, "filled {} with the day-ahead price")
        try:
            return self.data.column(
                name, "market.imbalance", day_ahead if "price" in name else ZERO, self._penalty_from
            )
        except ColumnError as error:
            if self.settings.after_recorded or end_of_records(self.settings, self.data) is None:
                raise
            raise ColumnError(f"{error} {_AFTER_RECORDED_FIX}", error.columns) from None

    def _where_needed(self, name: str, needed: Flags) -> Floats:
        """A price may be empty where no energy was traded at it. Elsewhere its gaps count like any others."""
        return self.data.fill_where(name, self.data.column_with_gaps(name, "market.imbalance"), needed)

    def _refuse_negative(self, name: str, values: Floats) -> None:
        if len(wrong := np.flatnonzero(values < 0)):
            at = self.calendar.label(int(wrong[0]))
            fault = f"{name} is {values[wrong[0]]:g} at {at}. Give volumes as positive, in both directions."
            raise ColumnError(fault, [name])

    def _publish_history(self) -> None:
        """The day before the start has not been traded intraday or settled when the first offers are made.

        Its imbalance prices then stay unpublished, and so they do for a run that continues that backtest.
        """
        calendar, before = self.calendar, slice(0, self.data.run.start)
        self.published.base_price[before] = self.base_price(before)
        self.published.publish("price", before, self.base_price(before))
        last = int(calendar.day_number[self.data.run.start]) - 1
        settled = slice(0, int(calendar.day_starts[last]))
        for book in self._energy.values():
            for name, prices in book.recorded.items():
                self.published.publish(name, settled, prices[settled])
        for column in columns_needed(self.settings.rule):
            self._column(column)
        self.data.ends.require("market.imbalance", settled.stop)
        for day in calendar.days[max(0, last - _HISTORY_DAYS) : last]:
            if day != calendar.day_of(self.data.lead_in.start - 1):
                self._publish_imbalance_prices(day)

    def _publish_imbalance_prices(self, day: date) -> None:
        periods = self.calendar.periods_of(day)
        if np.isnan(price := self.base_price(periods)).any():
            return
        for side, values in self._apply_rule(day, price)._asdict().items():
            self.published.publish(f"imbalance_price_{side}", periods, np.where(self._lacking[periods], np.nan, values))
