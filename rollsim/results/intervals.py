"""How far a sum of daily gains may be chance."""

import numpy as np
from scipy.special import ndtri, stdtrit

from rollsim.base.arrays import Floats

_RESAMPLES = 2000
_LEAST_BLOCKS = 4
_WEEK_DAYS = 7
_BLOCK_PER_MEMORY = 10
"""Blocks that are so many times the gains' memory miss a tenth of the variance, at their joints."""


def margins(daily_gain: Floats, random: np.random.Generator) -> tuple[float, float]:
    """How far a 95% interval of the total reaches on each side, by a circular block bootstrap of the days."""
    days = len(daily_gain)
    if days < _LEAST_BLOCKS or not daily_gain.any():
        return np.nan, np.nan
    deviations = daily_gain - daily_gain.mean()
    memory = _memory_days(deviations)
    longest = min(days // _LEAST_BLOCKS, round(3 * days**0.5))  # A trend would otherwise leave only a few.
    block = min(max(_WEEK_DAYS, round(_BLOCK_PER_MEMORY * memory)), longest)
    so_far = np.cumsum(np.concatenate([[0], deviations, deviations[:block]]))
    lengths = np.diff(np.append(np.arange(0, days, block), days))
    starts = random.integers(days, size=(_RESAMPLES, len(lengths)))
    low, high = np.quantile((so_far[starts + lengths] - so_far[starts]).sum(axis=1), [0.025, 0.975])
    blocks = days / block  # Few blocks understate the spread. Student's t makes up for that.
    kept_variance = (1 - 1 / blocks) * max(0.5, 1 - memory / block)
    widening = stdtrit(blocks - 1, 0.975) / ndtri(0.975) / np.sqrt(kept_variance)
    return min(0.0, float(low * widening)), max(0.0, float(high * widening))


def _memory_days(deviations: Floats) -> float:
    """The mean distance between days that move together, weighted by their covariance.

    Lags count until two in a row add up to nothing, beyond which they are noise (Geyer, 1992).
    """
    covariance = np.correlate(deviations, deviations, "full")[len(deviations) - 1 :]
    if not covariance[0]:
        return 0.0
    pairs = covariance[: len(covariance) // 2 * 2].reshape(-1, 2).sum(axis=1)
    lags = np.arange(1, 2 * np.argmax(np.append(pairs, 0) <= 0))
    correlation = covariance[lags] / covariance[0]
    return max(0.0, float(2 * lags @ correlation / max(1, 1 + 2 * correlation.sum())))
