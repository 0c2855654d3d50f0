"""Synthetic demand and wind of an island of Gran Canaria's size, in the trade winds."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from rollsim.base.arrays import Floats
from rollsim.data.examples.draws import Hours, blend

_MEAN_DEMAND_MW = 400
_DEMAND_BY_HOUR = (
    *(0.83, 0.77, 0.73, 0.72, 0.72, 0.74, 0.83, 0.98, 1.06, 1.10, 1.12, 1.13),
    *(1.15, 1.16, 1.13, 1.09, 1.07, 1.07, 1.10, 1.15, 1.20, 1.18, 1.05, 0.92),
)
_DEMAND_BY_WEEKDAY = np.array([1.02, 1.03, 1.03, 1.03, 1.03, 0.96, 0.90])
_DEMAND_BY_MONTH = (1.0, 1.0, 0.98, 0.96, 0.96, 0.98, 1.02, 1.04, 1.04, 1.03, 1.0, 0.99)
_WEIBULL_SCALE_BY_MONTH = (7.0, 7.4, 7.8, 8.0, 8.6, 9.6, 11.0, 10.4, 8.0, 6.6, 6.8, 6.8)
"""In m/s. The trade winds are strongest in summer."""
_POWER_CURVE = ((3, 4, 6, 8, 10, 12, 14), (0, 0.03, 0.17, 0.42, 0.72, 0.9, 0.95))
"""Wind speeds in m/s, and the output of all the island's farms at each as a share of their capacity."""


def generate() -> pd.DataFrame:
    """Hourly `demand` in MW and `wind_share` for 2024, with a month before it and ten days after it."""
    hours = Hours(date(2023, 12, 1), date(2025, 1, 10), seed=0)
    series = {"demand": _demand(hours).round(2), "wind_share": _wind_share(hours).round(3)}
    return pd.DataFrame(series, index=hours.times.rename("time"))


def _demand(hours: Hours) -> Floats:
    local = hours.times.tz_convert("Atlantic/Canary")
    usual = (
        np.array(_DEMAND_BY_HOUR)[local.hour] * _DEMAND_BY_WEEKDAY[local.day_of_week] * hours.by_month(_DEMAND_BY_MONTH)
    )
    noise = 0.02 * hours.noise("island temperature", 0.99, 0.8) + 0.01 * hours.noise("island demand", 0.8)
    return np.asarray(_MEAN_DEMAND_MW * usual * (1 + noise), dtype=float)


def _wind_share(hours: Hours) -> Floats:
    weather = blend(hours.noise("island weather", 0.975, 0.6), hours.noise("island gusts", 0.5), 0.98)
    speed = hours.by_month(_WEIBULL_SCALE_BY_MONTH) * (-log_ndtr(-weather)) ** (1 / 2.6) * (1 + 0.06 * hours.wave(16))
    return np.asarray(np.interp(speed, *_POWER_CURVE), dtype=float)
