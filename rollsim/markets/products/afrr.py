"""The capacity auction of secondary reserve (aFRR). `markets/reserve.py` clears, activates and settles it."""

from datetime import date
from typing import Any

from rollsim.assets.portfolio import Portfolio
from rollsim.data.calendar import Calendar
from rollsim.markets.band import to_band_bids
from rollsim.markets.orders import Bid
from rollsim.markets.periods import PeriodRule
from rollsim.markets.products.product import Gate, Product
from rollsim.markets.settings import MarketSettings

_RESULTS_AFTER_H = 0.5


class Afrr(Product):
    name = switch = "afrr"
    decision = "reserve"
    period = PeriodRule("trading_minutes", "The aFRR market", date(2024, 11, 20))
    has_fresh_forecasts = True

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """A gate that falls inside a period closes as that period starts, so that nothing of it is seen."""
        if not settings.afrr:
            return []
        closes_h = 60 * settings.reserve.gate_h // calendar.period_minutes * calendar.period_h - 24
        return [Gate(self, self.name, "", closes_h, settings.reserve.gate_h - 24 + _RESULTS_AFTER_H, first_h=0)]

    def trade_threshold_eur(self, settings: MarketSettings) -> float | None:
        """No energy is traded at its gate, but a plan may count on doing so later."""
        return settings.continuous_spread_eur_per_mwh if settings.continuous else None

    def to_bids(
        self, offer: Any, portfolio: Portfolio, day: date, settings: MarketSettings, periods: int, per_product: int
    ) -> list[Bid]:
        return to_band_bids(offer, portfolio.name, portfolio.assets, periods, per_product)
