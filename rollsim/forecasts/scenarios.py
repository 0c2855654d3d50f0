"""A set of weighted scenarios, and its reduction to a few."""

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


def reduce(scenarios: Scenarios, count: int) -> Scenarios:
    """Keep `count` scenarios, chosen by the fast forward selection of Heitsch and Römisch.

    Each one left out gives its probability to the nearest one kept. All are then shifted to keep the means.
    """
    from scipy.spatial.distance import cdist  # It is slow to import, and most runs do not need it.

    probability = scenarios.probability
    if count >= len(probability):
        return scenarios
    points = np.hstack([_standardised(each, probability) for each in (scenarios.price, *scenarios.series.values())])
    distance = cdist(points, points)
    kept: list[int] = []
    to_kept = np.full(len(probability), np.inf)
    for _ in range(count):
        left = probability @ np.minimum(distance, to_kept[:, None])
        left[kept] = np.inf
        kept.append(int(left.argmin()))
        to_kept = np.minimum(to_kept, distance[:, kept[-1]])
    weights = np.asarray(np.bincount(distance[:, kept].argmin(axis=1), probability, count), dtype=float)

    def centred(paths: Floats) -> Floats:
        shifted = paths[kept] + probability @ paths - weights @ paths[kept]
        return np.asarray(np.clip(shifted, paths.min(axis=0), paths.max(axis=0)), dtype=float)

    return Scenarios(weights, centred(scenarios.price), {key: centred(each) for key, each in scenarios.series.items()})


def _standardised(paths: Floats, probability: Floats) -> Floats:
    """So that every series weighs the same, whatever its unit."""
    departures = paths - probability @ paths
    spread = np.sqrt((probability @ departures**2).mean())
    return np.asarray(departures / max(spread, 1e-6), dtype=float)
