"""What every product provides."""

from abc import ABC, abstractmethod
from datetime import date
from typing import ClassVar, NamedTuple

import numpy as np

from rollsim.arrays import Floats
from rollsim.markets.clearing import PriceLimits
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
    """It trades from this hour to the end of the day."""


class Position:
    """What one portfolio has sold, by period."""

    def __init__(self, periods: int) -> None:
        self.mw = np.zeros(periods)
        self.traded_until = 0
        """The day-ahead market has cleared up to this period."""
        self.by_order: dict[str, Floats] = {}
        """The part of `mw` that each order name has won."""

    def add(self, order: str, periods: slice, mw: Floats) -> None:
        if order not in self.by_order:
            self.by_order[order] = np.zeros(len(self.mw))
        self.by_order[order][periods] += mw
        self.mw[periods] += mw


class Product(ABC):
    """A thing to trade: when its gates are, how plans treat it, and how its awards enter the position and accounts."""

    name: ClassVar[str]
    """Its lines of the accounts are `NAME_mwh` and `NAME_eur`."""
    decision: ClassVar[str]
    """The method of a strategy that is asked at its gates."""
    period: ClassVar[PeriodRule]
    """How long a trade in it lasts."""
    has_fresh_forecasts: ClassVar[bool]
    """Whether the forecasts are issued again as its gates close."""
    has_bid_curve: ClassVar[bool]
    """Whether a plan offers it in `bid_steps`."""
    trade_threshold_eur: ClassVar[float]
    """What a plan must expect to gain on each MWh of it before it trades."""

    @abstractmethod
    def gates(self, day: date, settings: MarketSettings) -> list[Gate]:
        """Those of that delivery day. There are none if the study does not trade it."""

    @abstractmethod
    def price_limits(self, day: date, settings: MarketSettings) -> PriceLimits: ...

    def enter(self, award: Award, order: str, price: Floats, position: Position, records: Records) -> None:
        """Add what an order of that name has won to the position, and its energy and cash to the account."""
        account, energy = records.accounts[award.account], award.accepted_mw * records.calendar.period_h
        account[f"{self.name}_mwh"][award.periods] += energy
        account[f"{self.name}_eur"][award.periods] += energy * np.nan_to_num(price)
        position.add(order, award.periods, award.accepted_mw)
        records.awards.append(award)
