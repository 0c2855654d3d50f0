"""The `replay` market: orders clear against recorded prices."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from rollsim.base.arrays import Flags, Floats, length, read_only
from rollsim.base.errors import InputError
from rollsim.data.gaps import ZERO, StandIn
from rollsim.data.plausibility import price_warnings
from rollsim.markets.clearing import price_limits
from rollsim.markets.context import MarketContext
from rollsim.markets.imbalance import ImbalancePrices, System, columns_needed
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid
from rollsim.markets.periods import by_product
from rollsim.markets.products import CONTINUOUS, DAY_AHEAD, INTRADAY
from rollsim.markets.products.continuous import PRICE_COLUMN
from rollsim.markets.products.product import Gate
from rollsim.markets.settlement import apply_rule
from rollsim.regimes.replay.price_taking import match_at
from rollsim.regimes.replay.reserve import RecordedReserve

_VOLUME_OF = {"balancing_up_price": "balancing_up_mwh", "balancing_down_price": "balancing_down_mwh"}
_HISTORY_DAYS = 92


class Replay(Market):
    """Takes prices, and what the imbalance rule needs, from the study's data."""

    reserve_market = RecordedReserve
    unused_keys = "reserve.need_mw", "reserve.down_need_mw", "reserve.cap_eur_per_mw_h"

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        self._require_columns()
        self._price = self.data.column("price", "market.kind = replay")
        self.notes += price_warnings("price", self._price[self.data.run], *self._widest_limits())
        self._columns: dict[str, Floats] = {}
        self._lacking = np.zeros(len(self.calendar), dtype=bool)
        """Where a column that the rule has read is empty."""
        self._intraday: dict[str, Floats] = {}
        if self.settings.intraday:
            self._read_intraday_prices()
        if self.settings.continuous:
            self._read_continuous_prices()
        self._publish_history()
        first_day = self.calendar.day_of(self.data.run.start)
        apply_rule(self.rule, self._system(first_day, self._price[self.calendar.periods_of(first_day)]))

    def gates(self, day: date) -> list[Gate]:
        """Return the day's gates. An auction with no price is not held, unless the data is older than its results."""
        return [
            gate
            for gate in super().gates(day)
            if gate.product is not INTRADAY
            or not np.isnan(self._recorded(gate, gate.periods(day, self.calendar))).all()
            or (self.data.now is not None and gate.period_at(gate.results_h, day, self.calendar) >= self.data.now)
        ]

    def observe(self, until: int) -> None:
        super().observe(until)
        if PRICE_COLUMN in self._intraday and until <= self.data.run.start:
            self.published.publish(PRICE_COLUMN, slice(0, until), self._intraday[PRICE_COLUMN][:until])

    def open(self, gate: Gate, periods: slice) -> None:
        if gate.product is CONTINUOUS:
            if not np.isnan(price := self._recorded(gate, periods)).any():
                self.published.last_price[periods] = price
            elif PRICE_COLUMN in self.data:
                self.records.note(f"{PRICE_COLUMN} was empty, so the last auction's price stood in", periods.start)
            price = self.published.last_price[periods] = by_product(self.published.last_price[periods], length(periods))
            self.published.publish(PRICE_COLUMN, periods, price)

    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        sold = sum(position.mw[periods] for position in self.positions.values())
        day, slope = self.calendar.day_of(periods.start), self.settings.impact_per_mw
        limits = gate.product.price_limits(day, self.settings)
        known = self.published.last_price[periods]
        if gate.product is CONTINUOUS:
            price, spread = known, self.settings.continuous_spread_eur_per_mwh
            bids = [bid._replace(price=bid.price + np.sign(bid.mw) * spread) for bid in bids]
        else:
            price = self._recorded(gate, periods)
            known[:] = np.where(np.isnan(price), known, price)
        return match_at(price - slope * sold, slope, bids, self.calendar.period_h, limits)

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        """Energy moves the price however it reaches the system, so that impact cannot be dodged by not offering."""
        periods, accounts = self.calendar.periods_of(day), self.records.accounts.values()
        later_mwh = sum(each["metered_mwh"][periods] - each["day_ahead_mwh"][periods] for each in accounts)
        fall = self.settings.impact_per_mw * later_mwh / self.calendar.period_h
        return ImbalancePrices(*(side - fall for side in super().imbalance_prices(day)))

    def base_price(self, periods: slice) -> Floats:
        return by_product(self._price[periods], self.product_lengths(DAY_AHEAD, periods))

    def system(self, day: date) -> System:
        return self._system(day, self.records.prices["day_ahead"][self.calendar.periods_of(day)])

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
            raise InputError(
                f"market.imbalance is {rule}, which needs the column(s) {', '.join(missing)}. The data lacks them. "
                'Add them, or set market.imbalance = "penalty" with market.penalty = 0.3 or the like.'
            )

    def _system(self, day: date, price: Floats) -> System:
        """Recorded prices of every kind move with the day-ahead price, so that impact opens no gap between them."""
        periods = self.calendar.periods_of(day)
        moved = price - self.base_price(periods) if self.settings.impact_per_mw else 0.0

        def read(column: str) -> Floats:
            return read_only(self._column(column)[periods] + (moved if "price" in column else 0))

        return System(day, read_only(price), self.settings, self.data.__contains__, read)

    def _recorded(self, gate: Gate, periods: slice) -> Floats:
        prices = self._price if gate.product is DAY_AHEAD else self._intraday.get(gate.price_column)
        if prices is None:
            return np.full(length(periods), np.nan)
        return by_product(prices[periods], self.product_lengths(gate.product, periods))

    def _column(self, name: str) -> Floats:
        if name not in self._columns:
            if name in _VOLUME_OF and _VOLUME_OF[name] in self.data:
                values = self._balancing_price(name)
            elif name == "avoided_activation_price":
                values = self._where_needed(
                    name, self._column("balancing_up_mwh") == self._column("balancing_down_mwh")
                )
            else:
                day_ahead = StandIn(self._price, "filled {} with the day-ahead price")
                values = self.data.column(name, "market.imbalance", day_ahead if "price" in name else ZERO)
                self._lacking |= np.isnan(values)
            if name.startswith(("balancing_", "frr_", "gross_")) and name.endswith("_mwh"):
                self._refuse_negative(name, values)
            self._columns[name] = values
        return self._columns[name]

    def _balancing_price(self, name: str) -> Floats:
        return self._where_needed(name, self._column(_VOLUME_OF[name]) > 0)

    def _where_needed(self, name: str, needed: Flags) -> Floats:
        """A price may be empty where no energy was traded at it. Elsewhere its gaps count like any others."""
        return self.data.fill_where(name, self.data.column_with_gaps(name, "market.imbalance"), needed)

    def _refuse_negative(self, name: str, values: Floats) -> None:
        if len(wrong := np.flatnonzero(values < 0)):
            at = self.calendar.label(int(wrong[0]))
            raise InputError(f"{name} is {values[wrong[0]]:g} at {at}. Give volumes as positive, in both directions.")

    def _read_intraday_prices(self) -> None:
        days = self.calendar.days[self.calendar.day_number[self.data.run.start] :]
        columns = {each.price_column for day in days for each in INTRADAY.gates(day, self.settings, self.calendar)}
        for name in sorted(columns):
            if name in self.data:
                self._intraday[name] = self.data.column_with_gaps(name, "market.intraday")
        if self.data.now is None and all(np.isnan(prices[self.data.run]).all() for prices in self._intraday.values()):
            raise InputError(
                "market.intraday is true, but the data has no intraday_price between start and end. "
                "Add that column, or set market.intraday = false."
            )

    def _read_continuous_prices(self) -> None:
        if PRICE_COLUMN in self.data:
            self._intraday[PRICE_COLUMN] = self.data.column_with_gaps(PRICE_COLUMN, "market.continuous")
        else:
            self.notes.append(
                f"The data has no {PRICE_COLUMN}, so each period's last auction price stood in for it. That flatters a "
                "store, which then trades on prices that it already knows, and a farm, whose error never moves them."
            )

    def _publish_history(self) -> None:
        """The day before the start has not been traded intraday or settled when the first offers are made."""
        calendar, before = self.calendar, slice(0, self.data.run.start)
        self.published.base_price[before] = self.base_price(before)
        self.published.publish("price", before, self.base_price(before))
        last = int(calendar.day_number[self.data.run.start]) - 1
        settled = slice(0, int(calendar.day_starts[last]))
        for name, prices in self._intraday.items():
            self.published.publish(name, settled, prices[settled])
        for column in columns_needed(self.settings.rule):
            self._column(column)
        for day in calendar.days[max(0, last - _HISTORY_DAYS) : last]:
            self._publish_imbalance_prices(day)

    def _publish_imbalance_prices(self, day: date) -> None:
        periods = self.calendar.periods_of(day)
        if np.isnan(price := self.base_price(periods)).any():
            return
        for side, values in apply_rule(self.rule, self._system(day, price))._asdict().items():
            self.published.publish(f"imbalance_price_{side}", periods, np.where(self._lacking[periods], np.nan, values))
