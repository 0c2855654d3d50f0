"""What every product provides."""

from abc import ABC, abstractmethod
from datetime import date
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rollsim.assets.portfolio import Portfolio
from rollsim.base.arrays import Floats
from rollsim.data.calendar import Calendar
from rollsim.markets.clearing import PriceLimits
from rollsim.markets.orders import Bid, to_bids
from rollsim.markets.periods import PeriodRule
from rollsim.markets.settings import MarketSettings
from rollsim.results.records import Award, Records


class Gate(NamedTuple):
    """One auction of a delivery day. Hours count from that day's midnight on the clock, so -12 is the noon before."""

    product: "Product"
    name: str
    price_column: str
    """Where its prices are published, and where a replay finds them."""
    closes_h: float
    results_h: float
    first_h: float
    """It trades from this hour."""
    last_h: float | None = None
    """It trades up to this hour, or else to the end of the day."""
    follows_clock: bool = True
    """Otherwise its hours are those that have passed since midnight, which differ on the day that the clocks change."""

    def seconds_at(self, hour: float, day: date, calendar: Calendar) -> float:
        if self.follows_clock:
            return calendar.seconds_at(day, hour)
        return calendar.seconds_at(day) + round(3600 * hour, 3)

    def period_at(self, hour: float, day: date, calendar: Calendar) -> int:
        return int(self.seconds_at(hour, day, calendar) // (60 * calendar.period_minutes))

    def periods(self, day: date, calendar: Calendar) -> slice:
        stop = calendar.periods_of(day).stop if self.last_h is None else self.period_at(self.last_h, day, calendar)
        return slice(self.period_at(self.first_h, day, calendar), stop)


class Position:
    """What one portfolio has sold, by period."""

    def __init__(self, periods: int) -> None:
        self.mw = np.zeros(periods)
        self.traded_until = 0
        """The day-ahead market has cleared up to this period."""
        self.by_order: dict[str, Floats] = {}
        """The part of `mw` that each order name has won."""
        self.band_mw: dict[str, Floats] = {}
        """The aFRR band that each plant has won, by direction and period."""
        self.band_until = 0
        """The aFRR auction has cleared up to this period."""

    def add(self, order: str, periods: slice, mw: Floats) -> None:
        if order not in self.by_order:
            self.by_order[order] = np.zeros(len(self.mw))
        self.by_order[order][periods] += mw
        self.mw[periods] += mw


class Product(ABC):
    """A thing to trade: when its gates are, what a strategy may offer there, and how plans treat it."""

    name: ClassVar[str]
    decision: ClassVar[str]
    """The method of a strategy that is asked at its gates."""
    switch: ClassVar[str | None] = None
    """A key of `market`. While it is off, a strategy may use the name of that method for something else."""
    period: ClassVar[PeriodRule]
    """How long a trade in it lasts."""
    has_fresh_forecasts: ClassVar[bool]
    """Whether the forecasts are issued again as its gates close."""

    def price_limits(self, day: date, settings: MarketSettings) -> PriceLimits:
        """Of an order for energy."""
        return settings.limits(day, intraday=True)

    @abstractmethod
    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """Those of that delivery day. There are none if the study does not trade it."""

    @abstractmethod
    def trade_threshold_eur(self, settings: MarketSettings) -> float | None:
        """What a plan at its gate must expect to gain on each MWh before it trades. None if it can trade no energy."""

    @abstractmethod
    def to_bids(
        self, offer: Any, portfolio: Portfolio, day: date, settings: MarketSettings, periods: int, per_product: int
    ) -> list[Bid]:
        """Check a strategy's answer for so many periods. Raises `ValueError` for one that it cannot take."""


class EnergyProduct(Product):
    """Energy for delivery, whose awards enter the position and the accounts."""

    line: ClassVar[str]
    """Its lines of the accounts are `LINE_mwh` and `LINE_eur`."""

    def to_bids(
        self, offer: Any, portfolio: Portfolio, day: date, settings: MarketSettings, periods: int, per_product: int
    ) -> list[Bid]:
        return to_bids(offer, portfolio.name, periods, self.price_limits(day, settings), per_product, portfolio.assets)

    def cash_eur(self, energy_mwh: Floats, price: Floats, settings: MarketSettings) -> Floats:
        return energy_mwh * np.nan_to_num(price)

    def enter(
        self, award: Award, order: str, price: Floats, position: Position, records: Records, settings: MarketSettings
    ) -> None:
        """Add what an order of that name has won to the position, and its energy and cash to the account."""
        account, energy = records.accounts[award.account], award.accepted_mw * records.calendar.period_h
        account[f"{self.line}_mwh"][award.periods] += energy
        account[f"{self.line}_eur"][award.periods] += self.cash_eur(energy, price, settings)
        position.add(order, award.periods, award.accepted_mw)
        records.awards.append(award)
