"""One ridge regression for each hour of the day, updated a day at a time."""

import numpy as np

from rollsim.base.arrays import Floats

_MEMORY = 0.5 ** (1 / 120)
"""A day's weight halves in 120 days."""
_HOUR_PRIOR_DAYS = 30
_POOLED_PRIOR_DAYS = 3
_NEIGHBOURS = np.eye(24) + 0.5 * (np.eye(24, k=1) + np.eye(24, k=-1))


class HourlyRegression:
    """A regression for each hour of the day, which learns a day at a time.

    Each hour borrows from its neighbours, and leans on a fit to all hours, which in turn leans on a prior.
    """

    def __init__(self, features: int) -> None:
        self._gram = np.zeros((24, features, features))
        self._moments = np.zeros((24, features))
        self._days = 0.0

    def learn(self, features: Floats, target: Floats, weight: float) -> None:
        self._gram = _MEMORY * self._gram + weight * features[:, :, None] * features[:, None, :]
        self._moments = _MEMORY * self._moments + weight * features * target[:, None]
        self._days = _MEMORY * self._days + 1

    def fit(self, prior: Floats) -> Floats:
        """Coefficients by hour and feature. `prior` has one for each feature."""
        mean_gram = self._gram.mean(axis=0)
        one_day = np.diagonal(mean_gram) / max(self._days, 1) + 1e-9
        ridge = _POOLED_PRIOR_DAYS * one_day
        pooled = np.linalg.solve(mean_gram + np.diag(ridge), self._moments.mean(axis=0) + ridge * prior)
        ridge = _HOUR_PRIOR_DAYS * one_day
        gram = np.tensordot(_NEIGHBOURS, self._gram, axes=1) + np.diag(ridge)
        moments = _NEIGHBOURS @ self._moments + ridge * pooled
        return np.asarray(np.linalg.solve(gram, moments[:, :, None])[:, :, 0], dtype=float)
