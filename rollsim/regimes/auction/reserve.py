"""Secondary reserve that clears from the agents' own offers, and meets the system's own imbalance."""

from collections.abc import Sequence

import numpy as np

from rollsim.assets.asset import DIRECTIONS, TOLERANCE
from rollsim.assets.connection import read_limit
from rollsim.assets.flows import Flows
from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid, cheapest
from rollsim.markets.periods import by_product
from rollsim.markets.reserve import ReserveBook
from rollsim.products import AFRR


class ClearedReserve(ReserveBook):
    """The aFRR auction among the study's own agents.

    Each direction is paid its marginal price, or the price cap where the offers fall short of the need.
    """

    def __init__(self, market: Market) -> None:
        super().__init__(AFRR, market.context, market.positions, market.grid)
        up, down = self._settings.need_mw, self._settings.down_need_mw
        if up is None:
            raise InputError(
                "market.afrr is true, and an auction must know how much band the system needs. "
                "Set market.reserve.need_mw."
            )
        needs = ("need_mw", up), ("down_need_mw", up if down is None else down)
        self._need_mw = [
            by_product(read_limit(mw, f"market.reserve.{key}", self._data), self._lengths) for key, mw in needs
        ]
        for side, direction in enumerate(DIRECTIONS):
            self._records.system[f"afrr_{direction}_need_mw"] = self._need_mw[side]
            self._records.system[f"afrr_{direction}_share"] = self.share[side]

    def match(self, periods: slice, bids: Sequence[Bid]) -> list[Floats]:
        cap = self._settings.cap_eur_per_mw_h
        offered = self.allowed(bids, [bid.mw * (bid.price <= cap) for bid in bids])
        sides = [[number for number, bid in enumerate(bids) if bid.kind == direction] for direction in DIRECTIONS]
        won, nothing = list(offered), np.zeros(length(periods))
        if self._settings.symmetric and bids:
            won = self._by_plant(bids, offered, np.maximum(*self._need_mw)[periods])
        for side, numbers in enumerate(sides):
            need = self._need_mw[side][periods]
            if numbers and not self._settings.symmetric:
                taken = cheapest([bids[n].price for n in numbers], [offered[n] for n in numbers], need)
                for number, mw in zip(numbers, taken, strict=True):
                    won[number] = mw
            marginal = np.max([nothing, *(bids[n].price * (won[n] > TOLERANCE) for n in numbers)], axis=0)
            is_short = sum((won[n] for n in numbers), nothing) < need - 1e-3
            self.capacity_price[side, periods] = np.where(is_short, cap, marginal)
            if is_short.any():
                self._records.note(
                    f"The offers of band fell short of the need, and got market.reserve.cap_eur_per_mw_h ({cap:g})",
                    periods.start,
                )
        return won

    @staticmethod
    def _by_plant(bids: Sequence[Bid], offered: Sequence[Floats], need_mw: Floats) -> list[Floats]:
        """Symmetric band has one merit order, of the plants' mean prices for both directions."""
        plants, pairs = list(dict.fromkeys(bid.name for bid in bids)), list(zip(bids, offered, strict=True))
        size = np.array([sum(mw for bid, mw in pairs if bid.name == name) / 2 for name in plants])
        cost = np.array([sum(mw * bid.price for bid, mw in pairs if bid.name == name) for name in plants])
        divisor = np.maximum(size, 1e-12)
        share = cheapest(np.round(cost / divisor, 6), size, need_mw) / divisor
        return [mw * share[plants.index(bid.name)] for bid, mw in pairs]

    def call(self, period: int, held_mw: Floats, flows: Flows) -> None:
        surplus_mw = sum(delivery.net_mw for delivery in flows.deliveries.values())
        wanted_mw = np.array([-surplus_mw, surplus_mw]) * (abs(surplus_mw) > TOLERANCE) * (held_mw > TOLERANCE)
        self.share[:, period] = np.clip(wanted_mw / np.maximum(held_mw, TOLERANCE), 0, 1)
