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
    if (count := np.count_nonzero(known)) < calendar.count(72):
        return ImbalanceSpread.share(_UNTAUGHT_SHARE)
    price, long, hours = price[known], long[known], calendar.clock_hour[recent][known].astype(np.intp)
    lost, size = (price - long, short[known] - price), np.abs(price)
    size -= (mean_size := size.mean())
    # The waves depend on the hour alone, so sums by hour give all their products.
    seen, size_by_hour = np.bincount(hours, minlength=24), np.bincount(hours, size, 24)
    lost_by_hour = np.column_stack([np.bincount(hours, each, 24) for each in lost])
    waves, mean_lost = _WAVES - seen @ _WAVES / count, lost_by_hour.sum(axis=0) / count
    gram = np.empty((1 + waves.shape[1],) * 2)
    gram[0, 0], gram[1:, 1:] = size @ size, waves.T * seen @ waves
    gram[0, 1:] = gram[1:, 0] = size_by_hour @ waves
    moments = np.vstack([[size @ each for each in lost], waves.T @ lost_by_hour])
    ridge = np.diag(calendar.count(_PRIOR_HOURS) * gram.diagonal() / count + 1e-9)
    # If one side has paid lately, betting on that would be speculation.
    trust = count / (count + calendar.count(_SYMMETRY_PRIOR_HOURS)) if mean_lost.min() > 0 else 0.0
    symmetry = trust * np.eye(2) + (1 - trust) / 2
    effects = np.linalg.solve(gram + ridge, moments @ symmetry)
    by_hour = mean_lost @ symmetry - mean_size * effects[0] + waves @ effects[1:]
    return ImbalanceSpread(by_hour.T, effects[0], min(0.0, long.min()))
