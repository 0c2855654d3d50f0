"""The limits on flows, and how the portfolios behind one share it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from rollsim.assets.asset import DIRECTIONS
from rollsim.assets.connection import Connection, within_export
from rollsim.assets.flows import Limit
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Load, Renewable, Storage
from rollsim.base.arrays import Floats, length
from rollsim.markets.contracts import Premium
from rollsim.markets.orders import Bid

_Expect: TypeAlias = Callable[[str], Floats]
"""Gives a series such as `farm.output` over the periods in question."""
_Price: TypeAlias = Callable[[], Floats]
"""Gives the day-ahead price over them."""


class Grid:
    """Holds the limits on flows, and the schedule that each portfolio has announced to its neighbours.

    A plant may be under several limits. The market's grid has them all, and the agents see it through `Notices`.
    """

    def __init__(
        self,
        connections: Mapping[str, Connection],
        portfolios: Mapping[str, Portfolio],
        periods: int,
        premiums: Mapping[str, Premium],
    ) -> None:
        self.connections, self._premiums = connections, premiums
        self.holders = {name: each for each in portfolios.values() for name in each.assets}
        """Each plant's portfolio."""
        self._announced = {name: np.full(periods, np.nan) for name in portfolios}
        self._band: dict[tuple[str, str], Floats] = {}
        """By reserve product and plant: the band that is offered or won, by direction and period."""
        self._periods = periods
        self._selling = [Limit(list(each.assets)[::-1], np.inf, 0.0) for each in portfolios.values() if each.sell_only]

    def limits(self, period: int) -> list[Limit]:
        """A portfolio that only sells has a limit of its own."""
        return self._selling + [
            Limit(assets, export_mw.item(period), import_mw.item(period))
            for assets, export_mw, import_mw in self.connections.values()
        ]

    def turn(self, portfolio: Portfolio) -> int:
        """Portfolios bid in this order, so that each knows the schedules of those before it."""
        places = (
            each.assets.index(name)
            for each in self.connections.values()
            for name in portfolio.assets
            if name in each.assets
        )
        return max(places, default=0)

    def announce(self, portfolio: str, periods: slice, mw: Floats) -> None:
        self._announced[portfolio][periods] = mw

    def announce_band(self, product: str, bids: Sequence[Bid], periods: slice, mw: Sequence[Floats]) -> None:
        for bid in bids:
            self._band.setdefault((product, bid.name), np.zeros((2, self._periods)))[:, periods] = 0
        for bid, each in zip(bids, mw, strict=True):
            self._band[product, bid.name][DIRECTIONS.index(bid.kind), periods] += each

    def band_room(
        self, product: str, assets: Collection[str], periods: slice, expect: _Expect, price: _Price
    ) -> Floats:
        """Return, by direction, what the schedules and all other band leave of shared limits for those plants' offer.

        Their own band of another reserve is other band too.
        """
        least = np.full((2, length(periods)), np.inf)
        for members, export_mw, import_mw in self.connections.values():
            if set(assets) <= set(members) and len({self.holders[name].name for name in members}) > 1:
                flow = sum(self._wanted_mw(members, members, periods, expect, price).values())
                room = np.array([export_mw[periods] - flow, import_mw[periods] + flow])
                other_band = self._band_of(members, periods, left_out=[(product, name) for name in assets])
                least = np.minimum(least, np.maximum(0, room - other_band))
        return least

    def _band_of(self, assets: Collection[str], periods: slice, left_out: Collection[tuple[str, str]] = ()) -> Floats:
        held = (mw[:, periods] for key, mw in self._band.items() if key[1] in assets and key not in left_out)
        return sum(held, np.zeros((2, length(periods))))

    def room(self, assets: Collection[str], periods: slice, expect: _Expect, price: _Price) -> dict[str, Connection]:
        """Return each limit on those plants, less what the plants before them and their band are expected to take."""
        rooms = {}
        for name, (members, export_mw, import_mw) in self.connections.items():
            if own := tuple(each for each in members if each in assets):
                least, most, taken = -import_mw[periods], export_mw[periods], np.zeros(length(periods))
                if len(before := _up_to(members, own)) > len(own):
                    shares = self._shares(self._wanted_mw(before, members, periods, expect, price), least, most)
                    taken = np.clip(sum(mw for each, mw in shares.items() if each not in own), least, most)
                    if self._band:
                        up, down = self._band_of(set(before) - set(own), periods)
                        most, least = np.maximum(taken, most - up), np.minimum(taken, least + down)
                rooms[name] = Connection(own, most - taken, taken - least)
        return rooms

    def comes_after_others(self, assets: Collection[str]) -> bool:
        """Return whether the room of those plants moves with what others before them are expected to take."""
        return any(set(_up_to(each.assets, assets)) - set(assets) for each in self.connections.values())

    def _shares(self, wanted_mw: Mapping[str, Floats], least_mw: Floats, most_mw: Floats) -> dict[str, Floats]:
        """What each plant, in turn, adds to the flow. What does not fit may yet go to its own portfolio's store."""
        shares, flow = {}, np.zeros(len(most_mw))
        unfitted: dict[str, Floats] = {}
        for name, mw in wanted_mw.items():
            portfolio = self.holders[name].name
            asked = flow + mw + unfitted.get(portfolio, 0.0)
            fitted = np.clip(asked, least_mw, most_mw)
            shares[name], unfitted[portfolio], flow = fitted - flow, asked - fitted, fitted
        return shares

    def _wanted_mw(
        self, names: Sequence[str], members: Sequence[str], periods: slice, expect: _Expect, price: _Price
    ) -> dict[str, Floats]:
        """Return what those plants should bring to the limit on `members`, within the export limits inside it."""
        unexplained: dict[str, Floats] = {}
        inner = {key: each.over(periods) for key, each in self.connections.items() if set(each.assets) < set(members)}
        return within_export(inner, {n: self._expected_mw(n, periods, expect, price, unexplained) for n in names}, {})

    def _expected_mw(
        self, name: str, periods: slice, expect: _Expect, price: _Price, unexplained: dict[str, Floats]
    ) -> Floats:
        """`unexplained` keeps what is left of each portfolio's schedule for its other flexible plants.

        Until a schedule is announced, a store is taken to be idle, and any other plant to need all its room.
        """
        portfolio = self.holders[name]
        asset = portfolio.assets[name]
        if isinstance(asset, Renewable):
            pay = price()
            pay = pay + self._premiums[name].at(pay) if name in self._premiums else pay
            return np.where(pay < asset.cost_eur_per_mwh, 0.0, expect(f"{name}.output"))
        if isinstance(asset, Load):
            return -expect(f"{name}.load")
        if portfolio.name not in unexplained:
            weather = (other for other, each in portfolio.assets.items() if not each.is_flexible)
            forecast = sum(self._expected_mw(other, periods, expect, price, unexplained) for other in weather)
            unexplained[portfolio.name] = self._announced[portfolio.name][periods] - forecast
        mw = np.clip(unexplained[portfolio.name], *asset.range_mw)
        unexplained[portfolio.name] = unexplained[portfolio.name] - mw
        return np.where(np.isnan(mw), 0.0 if isinstance(asset, Storage) else asset.range_mw[1], mw)


def _up_to(members: Sequence[str], assets: Collection[str]) -> Sequence[str]:
    """Return a connection's members as far as the last of those plants."""
    return members[: max((place for place, name in enumerate(members, 1) if name in assets), default=0)]


def expected_award_mw(bids: Sequence[Bid], price: Floats) -> Floats:
    """What the bids would win at that price, or all of them where it is NaN. Of a group, the largest order counts."""
    groups: dict[str, dict[str, Floats]] = {}
    for bid in bids:
        orders = groups.setdefault(bid.group, {})
        orders[bid.name] = orders.get(bid.name, 0.0) + np.where((price - bid.price) * bid.mw < 0, 0.0, bid.mw)
    won = ((np.max if group else np.sum)(list(each.values()), axis=0) for group, each in groups.items())
    return sum(won, np.zeros(len(price)))
