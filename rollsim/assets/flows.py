"""The physics of shared limits: whatever was asked of the plants, their net flow keeps to each."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rollsim.assets.asset import TOLERANCE, Delivery
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError

EXPORT, IMPORT = 1, -1


class Limit(NamedTuple):
    """The most that some plants may export and import together in one period. The last of them is cut first."""

    assets: Sequence[str]
    export_mw: float
    import_mw: float


class Flows:
    """Keeps one period's deliveries within the limits that their plants share.

    `deliveries` are by plant, and are changed in place. `attempt` tells what a plant would deliver at another
    set-point.
    """

    def __init__(
        self, limits: Sequence[Limit], deliveries: dict[str, Delivery], attempt: Callable[[str, float], Delivery]
    ) -> None:
        self.limits, self.deliveries, self.attempt = limits, deliveries, attempt

    def keep_limits(self) -> list[str]:
        """Cut the deliveries until they keep every limit, and return the plants that could not back down.

        Those burn their fuel or water, and the grid takes less.
        """
        forced: list[str] = []
        while self._cut_each() or self._discard_excess(forced):  # Any cut may tip the flow past another limit.
            pass
        for limit in self.limits:
            if self.room_mw(limit, IMPORT) < -10 * TOLERANCE:
                raise RunError(
                    f"{', '.join(limit.assets)} take more than their import limit of {limit.import_mw:g} MW even at a "
                    "set-point of zero. Raise that limit, or have `deliver` stop when it is asked to."
                )
        return forced

    def room_mw(self, limit: Limit, side: int) -> float:
        """How much further the flow may move that way."""
        flow = sum(self.deliveries[name].net_mw for name in limit.assets)
        return limit.export_mw - flow if side == EXPORT else limit.import_mw + flow

    def within_room(self, band_mw: Mapping[str, Floats]) -> dict[str, Floats]:
        """As much of each plant's band, by direction, as fits. The first plant of a limit has the first claim."""
        held = dict(band_mw)
        for limit in self.limits:
            left = np.maximum(0.0, [self.room_mw(limit, EXPORT), self.room_mw(limit, IMPORT)])
            for name in filter(held.__contains__, limit.assets):
                held[name] = np.minimum(held[name], left)
                left = left - held[name]
        return held

    def nearest(self, name: str, setpoint: float) -> Delivery:
        """What one plant delivers of a new set-point within the limits. If that is nothing, it stays as it is."""
        least, most = self._range_mw(name)
        moved = self.attempt(name, min(max(setpoint, least), most))
        return moved if self.fits(name, moved) else self.deliveries[name]

    def fits(self, name: str, delivery: Delivery) -> bool:
        """Whether the limits allow that in place of the plant's present delivery."""
        least, most = self._range_mw(name)
        return least - TOLERANCE <= delivery.net_mw <= most + TOLERANCE

    def cut(self, name: str, excess_mw: float, side: int) -> bool:
        """Bring a plant's flow to that side down by so much, but not past zero. True if it moved."""
        before = side * self.deliveries[name].net_mw
        if excess_mw <= TOLERANCE or before <= 0:
            return False
        most = max(0.0, before - excess_mw)
        after = self.attempt(name, side * most)
        if side * after.net_mw > most + TOLERANCE:  # That is below the machine's minimum load.
            after = self.attempt(name, 0.0)
        if abs(after.net_mw) >= before:
            return False
        self.deliveries[name] = after
        return True

    def _range_mw(self, name: str) -> tuple[float, float]:
        net_mw, limits = self.deliveries[name].net_mw, [limit for limit in self.limits if name in limit.assets]
        below, above = (min((self.room_mw(it, side) for it in limits), default=math.inf) for side in (IMPORT, EXPORT))
        return net_mw - below, net_mw + above

    def _cut_each(self) -> bool:
        has_cut = False
        for limit in self.limits:
            for side in (IMPORT, EXPORT):
                if self.room_mw(limit, side) < -TOLERANCE:
                    for name in reversed(limit.assets):
                        has_cut |= self.cut(name, -self.room_mw(limit, side), side)
        return has_cut

    def _discard_excess(self, forced: list[str]) -> bool:
        """Throw away the output above the export limits, and add its plants to `forced`. True if there was any."""
        before = len(forced)
        for limit in self.limits:
            for name in reversed(limit.assets):
                excess, delivery = -self.room_mw(limit, EXPORT), self.deliveries[name]
                if excess > TOLERANCE and delivery.net_mw > 0:
                    lost = min(excess, delivery.net_mw)
                    self.deliveries[name] = delivery._replace(generation_mw=delivery.generation_mw - lost)
                    forced.append(name)
        return len(forced) > before
