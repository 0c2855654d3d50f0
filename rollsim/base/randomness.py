"""Random streams keyed by seed, series and day, so that every case of a comparison gets the same draws."""

import zlib
from datetime import date

import numpy as np
import scipy

from rollsim.base.arrays import Floats


def stream(seed: int, series: str, day: date) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(series.encode()), day.toordinal()])


def persistent(shocks: Floats, persistence: float) -> Floats:
    """Turn independent standard normal shocks into a standard normal series with that lag-one autocorrelation."""
    innovations = shocks * np.sqrt(1 - persistence**2)
    innovations[0] = shocks[0]
    recursion = np.array([np.ones(len(shocks)), np.full(len(shocks), -persistence)])
    return np.asarray(scipy.linalg.solve_banded((1, 0), recursion, innovations), dtype=float)
