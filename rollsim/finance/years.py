"""A project's years. Time runs from the start of operation, so year 1 lasts from 0 to 1, and money flows at its end."""

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.finance.settings import FinanceSettings


def price_level(finance: FinanceSettings, year: Integers) -> Floats:
    """Return the nominal money that one real euro, in the prices of year 0, comes to in each of those years."""
    return np.asarray((1 + finance.inflation_percent / 100) ** year.astype(float))


def present_value(eur: Floats, year: Integers, finance: FinanceSettings) -> float:
    """Discount those real flows to the end of year 0, when the plant is ready."""
    return float(discounted(eur, year, finance.discount_percent).sum())


def discounted(eur: Floats, year: Integers, percent: float) -> Floats:
    return np.asarray(eur / (1 + percent / 100) ** year.astype(float))


def share_before(time: float, year: Integers) -> Floats:
    """Return how much of each of those years lies between the start of operation and that time."""
    return np.asarray(np.clip(time - (year - 1), 0, 1) * (year > 0), dtype=float)


def share_booked(time: float, year: Integers) -> Floats:
    """Return how much of a sum that falls due at that time is booked by each year's end.

    It is shared between the two nearest year ends, so that its present value makes no jump as the time passes one.
    """
    return np.asarray(np.clip(year + 1 - time, 0, 1), dtype=float)
