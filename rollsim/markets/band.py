"""What a strategy offers in the aFRR capacity auction, and the checked form in which the market takes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rollsim.assets.asset import DIRECTIONS, Asset
from rollsim.markets.orders import Bid, checked_numbers
from rollsim.markets.periods import by_product


@dataclass(frozen=True)
class Band:
    """An offer to hold secondary reserve (aFRR) on one plant. A strategy's `reserve` returns a list of them."""

    asset: str
    """The name of the plant, which must be one of `view.band_mw`."""
    direction: Literal["up", "down"]
    """Upward band gives the grid more when it is activated, and downward band gives it less."""
    mw: ArrayLike
    """Its size, zero or more: a number, or one for each period on offer."""
    price: ArrayLike = 0.0
    """The least that it accepts, in EUR per MW per hour: a number, or one for each period."""


def to_band_bids(
    offer: Any, portfolio: str, assets: Mapping[str, Asset], periods: int, periods_per_product: int
) -> list[Bid]:
    """A bid's name is its plant, and its kind its direction. Raises `ValueError` for all but a list of `Band`."""
    offers = [offer] if isinstance(offer, Band) else offer
    if not (isinstance(offers, list | tuple) and all(isinstance(each, Band) for each in offers)):
        raise ValueError(f"it is {offer!r:.60}. Return a list of rollsim.Band, which may be empty.")
    bids = []
    for each in offers:
        _check_plant(each, assets)
        numbers = []
        for given, what in ((each.mw, "MW"), (each.price, "price")):
            values = checked_numbers(given, f"the {what} of {each.asset}'s {each.direction}ward band", periods)
            if len(wrong := np.flatnonzero(values < -1e-6)):
                raise ValueError(
                    f"the {what} of {each.asset}'s {each.direction}ward band is {values[wrong[0]]:g} in period "
                    f"{wrong[0] + 1}. Give zero or more, in both directions."
                )
            numbers.append(np.round(by_product(np.maximum(values, 0), periods_per_product), 6))
        bids.append(Bid(portfolio, each.asset, each.direction, numbers[0], numbers[1], np.zeros(periods), 0.0, ""))
    return bids


def _check_plant(offer: Band, assets: Mapping[str, Asset]) -> None:
    if not isinstance(offer.asset, str) or offer.asset not in assets:
        raise ValueError(
            f"it offers band on {offer.asset!s:.60}, but it runs {', '.join(assets)}. "
            "Offer only the assets in view.assets."
        )
    if not assets[offer.asset].band_machines:
        raise ValueError(
            f"it offers band on {offer.asset}, and the kind {assets[offer.asset].kind} holds none. "
            "Offer a battery, pumped storage, hydro or a thermal unit."
        )
    if not isinstance(offer.direction, str) or offer.direction not in DIRECTIONS:
        raise ValueError(f"the band of {offer.asset} has the direction {offer.direction!r:.60}. Choose up or down.")
