"""The intraday auctions, in which agents trade a change of plan."""

from datetime import date

from rollsim.data.calendar import Calendar
from rollsim.markets.periods import PeriodRule
from rollsim.markets.products.product import EnergyProduct, Gate
from rollsim.markets.settings import MarketSettings

QUARTERS_FROM = date(2025, 3, 19)
_EUROPEAN_AUCTIONS_FROM = date(2024, 6, 14)
_RESULTS_AFTER_H = 1 / 3


class Intraday(EnergyProduct):
    name = line = decision = "intraday"
    period = PeriodRule("trading_minutes", "The intraday market", QUARTERS_FROM)
    has_fresh_forecasts = True

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """The last hours of the day before, which some auctions also traded, are left to that day's own auctions."""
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
