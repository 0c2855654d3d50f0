"""The day-ahead auction, whose price every other price and forecast refers to."""

from datetime import date

from rollsim.markets.clearing import PriceLimits
from rollsim.markets.periods import PeriodRule
from rollsim.markets.products.product import Gate, Product
from rollsim.markets.settings import MarketSettings

FORECASTS_H = -13
"""When a delivery day's forecasts are issued, an hour before its gate."""


class DayAhead(Product):
    name = "day_ahead"
    decision = "offer"
    period = PeriodRule("trading_minutes", "The day-ahead market", date(2025, 10, 1))
    has_fresh_forecasts = False
    has_bid_curve = True
    trade_threshold_eur = 0.0

    @property
    def gate(self) -> Gate:
        return Gate(self, self.name, "price", closes_h=-12, results_h=-11, first_h=0)

    def gates(self, day: date, settings: MarketSettings) -> list[Gate]:
        return [self.gate]

    def price_limits(self, day: date, settings: MarketSettings) -> PriceLimits:
        return settings.limits(day)
