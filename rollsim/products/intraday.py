"""The intraday auctions, in which agents trade a change of plan."""

from datetime import date

import numpy as np

from rollsim.base.errors import ColumnError
from rollsim.data.calendar import Calendar
from rollsim.markets.periods import PeriodRule
from rollsim.markets.product import Gate, Shortcut
from rollsim.markets.settings import MarketSettings
from rollsim.products.energy import EnergyBook, EnergyProduct
from rollsim.results.ledger import INTRADAY_LINE

QUARTERS_FROM = date(2025, 3, 19)
_EUROPEAN_AUCTIONS_FROM = date(2024, 6, 14)
_RESULTS_AFTER_H = 1 / 3


class IntradayBook(EnergyBook):
    def read_prices(self) -> list[str]:
        data, settings, calendar = self._market.data, self._market.settings, self._market.calendar
        if not settings.intraday:
            return []
        days = calendar.days[calendar.day_number[data.run.start] :]
        columns = {gate.price_column for day in days for gate in self._product.gates(day, settings, calendar)}
        self.recorded = {
            name: data.column_with_gaps(name, "market.intraday") for name in sorted(columns) if name in data
        }
        if data.now is None and all(np.isnan(prices[data.run]).all() for prices in self.recorded.values()):
            raise ColumnError(
                "market.intraday is true, but the data has no intraday_price between start and end. "
                "Add that column, or set market.intraday = false.",
                ["intraday_price"],
            )
        return []

    def is_held(self, gate: Gate, day: date) -> bool:
        """Return whether the auction has a recorded price, or the data is older than its results."""
        now, calendar = self._market.data.now, self._market.calendar
        is_to_come = now is not None and gate.period_at(gate.results_h, day, calendar) >= now
        return is_to_come or not np.isnan(self.recorded_price(gate, gate.periods(day, calendar))).all()


class Intraday(EnergyProduct):
    name = decision = "intraday"
    line, volume, book = INTRADAY_LINE, "intraday_mwh", IntradayBook
    period = PeriodRule("trading_minutes", "The intraday market", QUARTERS_FROM)
    allows = frozenset(Shortcut)

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """Return the auctions of the timetable that was in force on that day.

        The last hours of the day before, which some auctions also traded, are left to that day's own auctions.
        """
        if not settings.intraday:
            return []
        if day >= _EUROPEAN_AUCTIONS_FROM:
            times = [(-9, 0), (-2, 0), (10.0, 12)]
        elif day >= settings.late_six_sessions_from:
            later = (-7, 0), (-3, 0), (1, 4), (4, 7), (9, 12)
            times = [(-9, 0), *((hour + 50 / 60, first) for hour, first in later)]
        else:
            times = [(hour + 45 / 60, first) for hour, first in ((-6, 0), (-3, 0), (1, 4), (4, 7), (8, 11), (12, 15))]
        return [self._gate(number, closes_h, first_h) for number, (closes_h, first_h) in enumerate(times, 1)]

    def trade_threshold_eur(self, settings: MarketSettings) -> float:
        return 0.5  # So that two plans that earn the same cause no trade.

    def _gate(self, number: int, closes_h: float, first_h: float) -> Gate:
        column = "intraday_price" if number == 1 else f"intraday_price_{number}"
        return Gate(self, f"{self.name}_{number}", column, closes_h, closes_h + _RESULTS_AFTER_H, first_h)
