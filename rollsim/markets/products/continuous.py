"""The continuous intraday market, as one last trade of each period at one price, less a spread."""

from datetime import date

import numpy as np

from rollsim.base.arrays import Floats, length
from rollsim.data.calendar import Calendar
from rollsim.markets.periods import PeriodRule
from rollsim.markets.products.intraday import QUARTERS_FROM
from rollsim.markets.products.product import EnergyProduct, Gate
from rollsim.markets.settings import MarketSettings

PRICE_COLUMN = "continuous_price"

_DELAY_H = 0.1 / 3600
"""Its gate comes after an auction's or a settlement on the same instant, and before that period's delivery."""


class Continuous(EnergyProduct):
    name = switch = decision = "continuous"
    line = "intraday"
    period = PeriodRule("trading_minutes", "The continuous market", QUARTERS_FROM)
    has_fresh_forecasts = True

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """The lead is in whole periods, so that nothing is seen of one that has not ended."""
        if not settings.continuous:
            return []
        step, gates = self.period.periods_on(day, settings, calendar), []
        lead = calendar.count(settings.continuous_lead_h)
        for first in range(0, length(calendar.periods_of(day)), step):
            closes_h = (first - lead) * calendar.period_h + _DELAY_H
            hours = closes_h, closes_h, first * calendar.period_h, (first + step) * calendar.period_h
            gates.append(Gate(self, self.name, PRICE_COLUMN, *hours, follows_clock=False))
        return gates

    def first_open(self, now: int, settings: MarketSettings, calendar: Calendar) -> int:
        """The first period whose gate is still to come once period `now` has begun."""
        period = now + calendar.count(settings.continuous_lead_h) + 1
        return period + -period % self.period.periods_on(calendar.day_of(period), settings, calendar)

    def trade_threshold_eur(self, settings: MarketSettings) -> float:
        return settings.continuous_spread_eur_per_mwh

    def cash_eur(self, energy_mwh: Floats, price: Floats, settings: MarketSettings) -> Floats:
        spread_eur = np.abs(energy_mwh) * settings.continuous_spread_eur_per_mwh
        return super().cash_eur(energy_mwh, price, settings) - spread_eur
