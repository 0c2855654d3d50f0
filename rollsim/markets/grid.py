"""The study's connections, and how the portfolios behind each one share it."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from rollsim.assets.asset import DIRECTIONS
from rollsim.assets.connection import Connection
from rollsim.assets.flows import Limit
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Load, Renewable, Storage
from rollsim.base.arrays import Floats, length
from rollsim.markets.orders import Bid


class Grid:
    """Knows each connection's limits, and the schedule that each portfolio has announced to its neighbours."""

    def __init__(
        self, connections: Mapping[str, Connection], portfolios: Mapping[str, Portfolio], periods: int
    ) -> None:
        self.connections = connections
        self.holders = {name: each for each in portfolios.values() for name in each.assets}
        """Each plant's portfolio."""
        self._announced = {name: np.full(periods, np.nan) for name in portfolios}
        self._band: dict[str, Floats] = {}
        """What each plant has offered or won of aFRR band, by direction and period."""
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

    def announce_band(self, bids: Sequence[Bid], periods: slice, mw: Sequence[Floats]) -> None:
        for bid in bids:
            self._band.setdefault(bid.name, np.zeros((2, self._periods)))[:, periods] = 0
        for bid, each in zip(bids, mw, strict=True):
            self._band[bid.name][DIRECTIONS.index(bid.kind), periods] += each

    def band_room(
        self, assets: Collection[str], periods: slice, expect: Callable[[str], Floats], price: Callable[[], Floats]
    ) -> Floats:
        """By direction: what all the schedules, and the others' band, leave those plants of a shared connection."""
        for members, export_mw, import_mw in self.connections.values():
            if set(assets) <= set(members) and len({self.holders[name].name for name in members}) > 1:
                unexplained: dict[str, Floats] = {}
                flow = sum(self._expected_mw(name, periods, expect, price, unexplained) for name in members)
                room = np.array([export_mw[periods] - flow, import_mw[periods] + flow])
                return np.maximum(0, room - self._band_of(set(members) - set(assets), periods))
        return np.full((2, length(periods)), np.inf)

    def _band_of(self, assets: Collection[str], periods: slice) -> Floats:
        return sum(
            (mw[:, periods] for name, mw in self._band.items() if name in assets), np.zeros((2, length(periods)))
        )

    def room(
        self, assets: Collection[str], periods: slice, expect: Callable[[str], Floats], price: Callable[[], Floats]
    ) -> dict[str, Connection]:
        """Each connection of those plants, with the limits that the others before them and their band should leave.

        `expect` gives a series such as `farm.output` over the periods, and `price` the day-ahead price.
        """
        rooms = {}
        for name, (members, export_mw, import_mw) in self.connections.items():
            if own := tuple(each for each in members if each in assets):
                least, most, taken = -import_mw[periods], export_mw[periods], np.zeros(length(periods))
                if len(before := members[: members.index(own[-1]) + 1]) > len(own):
                    unexplained: dict[str, Floats] = {}
                    wanted = {each: self._expected_mw(each, periods, expect, price, unexplained) for each in before}
                    shares = self._shares(wanted, least, most)
                    taken = np.clip(sum(mw for each, mw in shares.items() if each not in own), least, most)
                    if self._band:
                        up, down = self._band_of(set(before) - set(own), periods)
                        most, least = np.maximum(taken, most - up), np.minimum(taken, least + down)
                rooms[name] = Connection(own, most - taken, taken - least)
        return rooms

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

    def _expected_mw(
        self,
        name: str,
        periods: slice,
        expect: Callable[[str], Floats],
        price: Callable[[], Floats],
        unexplained: dict[str, Floats],
    ) -> Floats:
        """`unexplained` keeps what is left of each portfolio's schedule for its other flexible plants.

        Until a schedule is announced, a store is taken to be idle, and any other plant to need all its room.
        """
        portfolio = self.holders[name]
        asset = portfolio.assets[name]
        if isinstance(asset, Renewable):
            return np.where(price() < asset.cost_eur_per_mwh, 0.0, expect(f"{name}.output"))
        if isinstance(asset, Load):
            return -expect(f"{name}.load")
        if portfolio.name not in unexplained:
            weather = (other for other, each in portfolio.assets.items() if not each.is_flexible)
            forecast = sum(self._expected_mw(other, periods, expect, price, unexplained) for other in weather)
            unexplained[portfolio.name] = self._announced[portfolio.name][periods] - forecast
        mw = np.clip(unexplained[portfolio.name], *asset.range_mw)
        unexplained[portfolio.name] = unexplained[portfolio.name] - mw
        return np.where(np.isnan(mw), 0.0 if isinstance(asset, Storage) else asset.range_mw[1], mw)


def expected_award_mw(bids: Sequence[Bid], price: Floats) -> Floats:
    """What the bids would win at that price, or all of them where it is NaN. Of a group, the largest order counts."""
    groups: dict[str, dict[str, Floats]] = {}
    for bid in bids:
        orders = groups.setdefault(bid.group, {})
        orders[bid.name] = orders.get(bid.name, 0.0) + np.where((price - bid.price) * bid.mw < 0, 0.0, bid.mw)
    won = ((np.max if group else np.sum)(list(each.values()), axis=0) for group, each in groups.items())
    return sum(won, np.zeros(len(price)))
