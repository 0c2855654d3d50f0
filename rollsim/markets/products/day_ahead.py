"""The day-ahead auction, whose price every other price and forecast refers to."""

from datetime import date

from rollsim.data.calendar import Calendar
from rollsim.markets.clearing import PriceLimits
from rollsim.markets.periods import PeriodRule
from rollsim.markets.products.product import EnergyProduct, Gate
from rollsim.markets.settings import MarketSettings

FORECASTS_H = -13
"""When a delivery day's forecasts are issued, an hour before its gate."""


class DayAhead(EnergyProduct):
    name = line = "day_ahead"
    decision = "offer"
    period = PeriodRule("trading_minutes", "The day-ahead market", date(2025, 10, 1))
    has_fresh_forecasts = False

    @property
    def gate(self) -> Gate:
        return Gate(self, self.name, "price", closes_h=-12, results_h=-11, first_h=0)

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        return [self.gate]

    def trade_threshold_eur(self, settings: MarketSettings) -> float:
        return 0.0

    def price_limits(self, day: date, settings: MarketSettings) -> PriceLimits:
        return settings.limits(day)
