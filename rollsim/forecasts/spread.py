"""What an imbalance is expected to lose against the day-ahead price."""

from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.forecasts.published import PublishedData

_LEAST_EUR = 0.5
_LEAST_SHARE_OF_OTHER_SIDE = 0.2
_UNTAUGHT_SHARE = 0.1
_PRIOR_HOURS = 240
"""Each effect is shrunk as if it had been absent for so many hours."""
_SYMMETRY_PRIOR_HOURS = 14 * 24
"""The two sides' losses are drawn together as if they had been equal for so many hours."""
_ANGLES = np.outer(np.arange(24), [1, 2, 3]) * 2 * np.pi / 24
_WAVES = np.hstack([np.sin(_ANGLES), np.cos(_ANGLES)])


class ImbalanceSpread(NamedTuple):
    """What a MWh of imbalance is expected to lose against the day-ahead price.

    For the long and then the short side, it has a part that depends on the clock hour, and a slope in the price's size.
    """

    by_hour: Floats
    slope: Floats
    lowest_long_price: float = -np.inf
    """A price above this is not expected to give a long price below it, for which a farm would curtail."""

    @classmethod
    def share(cls, share_of_price: float) -> "ImbalanceSpread":
        return cls(np.zeros((2, 24)), np.full(2, share_of_price))

    def at(self, price: Floats, clock_hour: Floats) -> tuple[Floats, Floats]:
        """The long and the short loss. Floors keep both positive, so that no plan gains by being out of balance."""
        hours, size = clock_hour.astype(int), np.abs(price)
        long, short = (self.by_hour[side][hours] + self.slope[side] * size for side in (0, 1))
        room = price - self.lowest_long_price
        long = np.where(room >= 0, np.minimum(long, room), long)
        floor = np.maximum(_LEAST_EUR, _LEAST_SHARE_OF_OTHER_SIDE * np.maximum(long, short))
        return np.maximum(long, floor), np.maximum(short, floor)


def learn_spread(published: PublishedData) -> ImbalanceSpread:
    """A ridge regression on the last 90 days' imbalance prices. With under three days of them, a tenth of the price."""
    recent, calendar = published.recent(days=90), published.calendar
    price, long, short = (
        published.columns[name][recent] for name in ("price", "imbalance_price_long", "imbalance_price_short")
    )
    known = ~np.isnan(price + long + short)
    if known.sum() < calendar.count(72):
        return ImbalanceSpread.share(_UNTAUGHT_SHARE)
    lost = np.column_stack([price - long, short - price])[known]
    trust = len(lost) / (len(lost) + calendar.count(_SYMMETRY_PRIOR_HOURS))
    if lost.mean(axis=0).min() <= 0:  # One side has paid lately. Betting on that would be speculation.
        trust = 0.0
    lost = trust * lost + (1 - trust) * lost.mean(axis=1, keepdims=True)
    features = np.column_stack([np.abs(price[known]), _WAVES.take(calendar.clock_hour[recent][known].astype(int), 0)])
    centre = features.mean(axis=0)
    features -= centre
    ridge = np.diag(calendar.count(_PRIOR_HOURS) * features.var(axis=0) + 1e-9)
    effects = np.linalg.solve(features.T @ features + ridge, features.T @ lost)
    return ImbalanceSpread(
        (lost.mean(axis=0) - centre @ effects + _WAVES @ effects[1:]).T, effects[0], min(0.0, long[known].min())
    )
