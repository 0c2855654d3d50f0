"""What every kind of market does: hold auctions, see to the system's balance, and settle."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rollsim.arrays import Floats
from rollsim.assets.asset import TOLERANCE, Delivery
from rollsim.assets.portfolio import Portfolio
from rollsim.data.dataset import Dataset
from rollsim.errors import InputError, RunError
from rollsim.forecasts.bulletin import Bulletin
from rollsim.forecasts.losses import Losses
from rollsim.markets.imbalance import ImbalancePrices, Rule, System, keys_unread
from rollsim.markets.orders import Bid
from rollsim.markets.settings import MarketSettings
from rollsim.markets.settlement import apply_rule, meter, settle_imbalances
from rollsim.markets.timetable import DAY_AHEAD, Session, intraday_sessions
from rollsim.results.records import Award, Records

TRADING_KEYS = (
    *("imbalance", "penalty", "dual_threshold", "single_dual_from", "settlement_minutes"),
    *("trading_minutes", "intraday", "late_six_sessions_from", "price_floor", "price_cap"),
)
"""The keys of `market` that only matter where energy is traded."""


class Venue(NamedTuple):
    """All that a market works on. `actual` holds the uncertain series in full, for the plants' physics."""

    settings: MarketSettings
    rule: Rule
    data: Dataset
    portfolios: Mapping[str, Portfolio]
    actual: Mapping[str, Floats]
    bulletin: Bulletin
    records: Records
    max_gap_hours: float
    spare_keys: tuple[str, ...]
    """Keys of `market` that get no note if they are not used."""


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


class Market(ABC):
    unused_keys: tuple[str, ...] = ("central", "tariff")
    """Keys of `market` that mean nothing to this kind. A study may keep them, so that `--set` can switch kinds."""

    def __init__(self, venue: Venue) -> None:
        self.settings, self.rule, self.data, self.portfolios, self.actual, self.bulletin, self.records, *_ = venue
        self.calendar = venue.data.calendar
        self.positions = {name: Position(len(self.calendar)) for name in self.portfolios}
        self.product = self._periods_in("trading_minutes")
        """The number of periods in a traded product."""
        self._netted_periods = self._periods_in("settlement_minutes")
        self._assets = {name: asset for each in self.portfolios.values() for name, asset in each.assets.items()}
        self.notes = self._unused_key_notes(venue.spare_keys)
        for period in range(self.data.run.start, self.data.run.stop, self.calendar.count(23)):
            self.settings.limits(self.calendar.day_of(period))  # Refuses a cap below the floor before the run.

    @property
    def known_losses(self) -> Losses | None:
        return Losses.share(self.settings.penalty or 0) if self.settings.rule == "penalty" else None

    def sessions(self, day: date) -> list[Session]:
        return [DAY_AHEAD, *(intraday_sessions(day, self.settings) if self.settings.intraday else [])]

    def periods_of(self, session: Session, day: date) -> slice:
        return slice(self.calendar.period_at(day, session.first_h), self.calendar.periods_of(day).stop)

    def clear(self, session: Session, day: date, bids: Sequence[Bid]) -> None:
        """Match the bids, enter the awards and their cash, and publish the price."""
        periods, stage = self.periods_of(session, day), "intraday" if session.number else "day_ahead"
        price, accepted = self.match(session, periods, self._within_rights(bids, periods))
        for bid, mw in zip(bids, accepted, strict=True):
            account, energy = self.portfolios[bid.portfolio].account, mw * self.calendar.period_h
            name = bid.name if bid.portfolio == account else f"{bid.portfolio.rpartition('/')[2]}/{bid.name}"
            self.records.awards.append(Award(periods, account, session.name, name, bid.kind, bid.price, bid.mw, mw))
            self.records.accounts[account][f"{stage}_mwh"][periods] += energy
            self.records.accounts[account][f"{stage}_eur"][periods] += energy * np.nan_to_num(price)
            self.positions[bid.portfolio].add(bid.name, periods, mw)
        for name, position in self.positions.items():
            position.traded_until = max(position.traded_until, periods.stop)
            least, most = np.sum([asset.range_mw for asset in self.portfolios[name].assets.values()], axis=0)
            if position.mw[periods].min() < least - 0.01 or position.mw[periods].max() > most + 0.01:
                self.records.note(f"{name} traded more than its plants can deliver or take", periods.start)
        if session.name not in self.records.prices:
            self.records.prices[session.name] = self.bulletin.blank()
        self.records.prices[session.name][periods] = price
        self.bulletin.publish(session.price_column, periods, price)
        if not session.number:
            self.bulletin.base_price[periods] = self.base_price(periods)

    @abstractmethod
    def match(self, session: Session, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        """The price, NaN where nothing is traded, and the MW accepted of each bid."""

    def base_price(self, periods: slice) -> Floats:
        """The day-ahead price that forecasts learn from."""
        return self.records.prices["day_ahead"][periods]

    def balance(self, period: int, deliveries: dict[str, dict[str, Delivery]]) -> None:  # noqa: B027
        """Change what the plants are about to deliver, by portfolio and asset, as the system needs."""

    def settle(self, day: date) -> None:
        periods = self.calendar.periods_of(day)
        meter(self.records, self._assets, self.settings.charges, periods)
        prices = self.imbalance_prices(day)
        if len(wrong := np.flatnonzero(~np.isfinite(prices.long + prices.short))):
            raise RunError(
                f"market.imbalance gave no finite price for {self.calendar.label(periods.start + wrong[0])}."
            )
        settle_imbalances(self.records, prices, periods, self._netted_periods)
        for side in ("long", "short"):
            self.bulletin.publish(f"imbalance_price_{side}", periods, self.records.prices[f"imbalance_{side}"][periods])

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        return apply_rule(self.rule, self.system(day))

    @abstractmethod
    def system(self, day: date) -> System:
        """What the imbalance rule is told about a day that has been metered."""

    def stored_energy_price(self) -> float:
        """What each MWh gained or lost in the reservoirs over the run is worth."""
        return float(self.records.prices["day_ahead"][self.data.run].mean())

    def report(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """This kind of market's own entries for the summary, and its own tables, once the run has ended."""
        return {}, {}

    def _within_rights(self, bids: Sequence[Bid], periods: slice) -> list[Bid]:
        """A portfolio that only sells may buy back what it has sold, and no more."""
        room = {name: self.positions[name].mw[periods] for name, each in self.portfolios.items() if each.sell_only}
        allowed = []
        for bid in bids:
            if bid.portfolio in room and (bid.mw < 0).any():
                mw = np.maximum(bid.mw, -np.maximum(room[bid.portfolio], 0))
                if (mw - bid.mw).max() > 10 * TOLERANCE:
                    self.records.note(f"{bid.portfolio} only sells, so its purchases were rejected", periods.start)
                room[bid.portfolio] = room[bid.portfolio] + np.minimum(mw, 0)
                bid = bid._replace(mw=mw, min_mw=np.minimum(bid.min_mw, np.abs(mw)))
            allowed.append(bid)
        return allowed

    def _unused_key_notes(self, spare_keys: tuple[str, ...]) -> list[str]:
        settings = self.settings
        reasons = dict.fromkeys(keys_unread(settings.rule), f"by the imbalance rule {settings.rule}")
        if not settings.intraday:
            reasons["late_six_sessions_from"] = "without market.intraday"
        reasons |= dict.fromkeys(self.unused_keys, "by this kind of market")
        given = settings.model_dump(exclude_defaults=True, exclude=set(spare_keys))
        return [f"market.{key} is not used {reason}." for key, reason in reasons.items() if key in given]

    def _periods_in(self, key: str) -> int:
        period = self.calendar.period_minutes
        minutes: int = getattr(self.settings, key) or period
        if minutes % period or 60 % minutes:
            raise InputError(
                f"market.{key} is {minutes}, but the data has {period}-minute periods. "
                "Make it a multiple of that period that divides an hour, or set data.period_minutes."
            )
        return minutes // period
