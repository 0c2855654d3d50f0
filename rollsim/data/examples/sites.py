"""Synthetic series of the examples that are about one place: a wind farm, a river and an island."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from rollsim.base.arrays import Floats
from rollsim.data.examples import series
from rollsim.data.examples.weather import Hours, blend

_MONTHLY_FACTORS = (1.00, 1.03, 0.76, 1.13, 0.83, 1.28, 0.74, 0.44, 1.04, 0.94, 1.03, 0.78)
"""Table 4 of Castronuovo and Peças Lopes (2004): the wind of a site in northern Portugal, relative to January."""
_MEAN_M3S = 10.0
_SPREAD = 0.3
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


def castronuovo() -> pd.DataFrame:
    """Return a stand-in for the wind of Castronuovo and Peças Lopes, as hourly `farm_share` from December 2023 on.

    As in the paper, every month to the end of 2024 has the same profile times its factor. The paper's profile is only a
    figure, so this one is the January of the Portuguese example.
    """
    january = series.generate("pt", date(2023, 10, 1), date(2024, 2, 1))["farm_share"]["2024-01-01":"2024-01-31"]
    times = pd.date_range("2023-12-01", "2024-12-31 23:00", freq="h", tz="UTC", name="time")
    profile = january.to_numpy()[24 * (times.day - 1) + times.hour]
    share = np.minimum(profile * np.array(_MONTHLY_FACTORS)[times.month - 1], 1)
    return pd.DataFrame({"farm_share": share.round(3)}, index=times)


def river(first_day: date, last_day: date) -> pd.DataFrame:
    """Return an hourly log-normal flow that is highest in February and changes over days. It follows no gauge."""
    hours = Hours(first_day, last_day, seed=0)
    swing = np.exp(_SPREAD * hours.noise("inflow", 0.99) - _SPREAD**2 / 2)
    flow = _MEAN_M3S * (1 + 0.5 * hours.season(2.5)) * swing
    return pd.DataFrame({"inflow_m3s": flow.round(2)}, index=hours.times.rename("time"))


def island() -> pd.DataFrame:
    """Return hourly `demand` in MW and `wind_share` for an island of Gran Canaria's size, in the trade winds.

    They cover 2024, with a month before it and ten days after it.
    """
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
