"""The day-ahead auction, whose price every other price and forecast refers to."""

from collections.abc import Callable
from datetime import date

from rollsim.agents.view import View
from rollsim.base.arrays import Floats
from rollsim.data.calendar import Calendar
from rollsim.markets.periods import PeriodRule
from rollsim.markets.product import Gate, Shortcut
from rollsim.markets.settings import MarketSettings
from rollsim.products.energy import EnergyBook, EnergyProduct
from rollsim.results.ledger import DAY_AHEAD_LINE


class DayAhead(EnergyProduct):
    name, decision = "day_ahead", "offer"
    line, volume, book = DAY_AHEAD_LINE, "day_ahead_mwh", EnergyBook
    period = PeriodRule("trading_minutes", "The day-ahead market", date(2025, 10, 1))
    opens_day = True
    allows = frozenset(Shortcut)

    @property
    def gate(self) -> Gate:
        return Gate(self, self.name, "price", closes_h=-12, results_h=-11, first_h=0)

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        return [self.gate]

    def trade_threshold_eur(self, settings: MarketSettings) -> float:
        return 0.0

    def foreseen_offer(self, view: View, planned: Callable[..., Floats]) -> Floats:
        return planned("trade_mw")
