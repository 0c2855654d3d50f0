"""The continuous intraday market, as one last trade of each period at one price, less a spread."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from rollsim.base.arrays import Floats, length
from rollsim.data.calendar import Calendar
from rollsim.markets.orders import Bid
from rollsim.markets.periods import PeriodRule, by_product
from rollsim.markets.product import Gate, RollingProduct, Shortcut
from rollsim.markets.settings import MarketSettings
from rollsim.products.energy import EnergyBook, EnergyProduct
from rollsim.products.intraday import QUARTERS_FROM
from rollsim.results.ledger import INTRADAY_LINE

_PRICE_COLUMN = "continuous_price"

_DELAY_H = 0.1 / 3600
"""Its gate comes after an auction's or a settlement on the same instant, and before that period's delivery."""


class ContinuousBook(EnergyBook):
    """Shows each period's price as its gate opens, and takes the spread off each trade."""

    def read_prices(self) -> list[str]:
        if _PRICE_COLUMN in self._market.data:
            self.recorded[_PRICE_COLUMN] = self._market.data.column_with_gaps(_PRICE_COLUMN, "market.continuous")
            return [
                f"Each period was traded at its {_PRICE_COLUMN}, as if that were on offer at the gate. An index, "
                "such as ESIOS's 1727 or OMIE's mean price, is published only after delivery, so using one flatters "
                "the plants."
            ]
        return [
            f"The data has no {_PRICE_COLUMN}, so each period's last auction price stood in for it. That flatters a "
            "store, which then trades on prices that it already knows, and a farm, whose error never moves them."
        ]

    def observe(self, until: int) -> None:
        if self.recorded and until <= self._market.data.run.start:
            self._market.published.publish(_PRICE_COLUMN, slice(0, until), self.recorded[_PRICE_COLUMN][:until])

    def open(self, gate: Gate, periods: slice) -> None:
        published = self._market.published
        if not np.isnan(price := self.recorded_price(gate, periods)).any():
            published.last_price[periods] = price
        elif self.recorded:
            self._market.records.note(f"{_PRICE_COLUMN} was empty, so the last auction's price stood in", periods.start)
        price = published.last_price[periods] = by_product(published.last_price[periods], length(periods))
        published.publish(_PRICE_COLUMN, periods, price)

    def quote(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, Sequence[Bid]]:
        spread = self._market.settings.continuous_spread_eur_per_mwh
        after_spread = [bid._replace(price=bid.price + np.sign(bid.mw) * spread) for bid in bids]
        return self._market.published.last_price[periods], after_spread

    def _cash_eur(self, energy_mwh: Floats, price: Floats) -> Floats:
        spread_eur = np.abs(energy_mwh) * self._market.settings.continuous_spread_eur_per_mwh
        return super()._cash_eur(energy_mwh, price) - spread_eur


class Continuous(EnergyProduct, RollingProduct):
    name = switch = decision = "continuous"
    line, volume, book = INTRADAY_LINE, "intraday_mwh", ContinuousBook
    period = PeriodRule("trading_minutes", "The continuous market", QUARTERS_FROM)
    allows = frozenset(
        {
            Shortcut.MERGED_LOOK_AHEAD,
            Shortcut.MERGED_OFFERS,
            Shortcut.DISPATCH_BY_RULE,
            Shortcut.BAND_VALUES,
            Shortcut.ONE_SCENARIO,
            Shortcut.REPAIRED_MODES,
            Shortcut.PRICE_LIMITS,
            Shortcut.FORESIGHT_IN_WINDOWS,
            Shortcut.REUSED_DECISIONS,
        }
    )

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """Return a gate for each product. The lead is in whole periods, so that nothing is seen of one under way."""
        step, gates = self.period.periods_on(day, settings, calendar), []
        lead = calendar.count(settings.continuous_lead_h)
        for first in range(0, length(calendar.periods_of(day)), step):
            closes_h = (first - lead) * calendar.period_h + _DELAY_H
            hours = closes_h, closes_h, first * calendar.period_h, (first + step) * calendar.period_h
            gates.append(Gate(self, self.name, _PRICE_COLUMN, *hours, follows_clock=False))
        return gates

    def first_open(self, now: int, settings: MarketSettings, calendar: Calendar) -> int:
        period = now + calendar.count(settings.continuous_lead_h) + 1
        return period + -period % self.period.periods_on(calendar.day_of(period), settings, calendar)

    def trade_threshold_eur(self, settings: MarketSettings) -> float:
        return settings.continuous_spread_eur_per_mwh
