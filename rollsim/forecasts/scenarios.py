"""A set of weighted scenarios."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats


class Scenarios(NamedTuple):
    """Weighted scenarios. `price` and each of `series` are arrays by scenario and period."""

    probability: Floats
    price: Floats
    series: Mapping[str, Floats]

    @property
    def mean_price(self) -> Floats:
        return self.probability @ self.price

    def alone(self, row: int) -> "Scenarios":
        """One of them, as a certainty."""
        series = {key: paths[row : row + 1] for key, paths in self.series.items()}
        return Scenarios(np.ones(1), self.price[row : row + 1], series)
