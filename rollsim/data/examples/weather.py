"""Synthetic demand, wind and sun of a country, the output of one farm in it, and the random draws behind them.

Each forecast is drawn first, and the outcome is the forecast plus an independent error. So a forecast is unbiased at
every level and tells nothing about its own error.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_ndtr

from rollsim.base.arrays import Floats
from rollsim.base.randomness import persistent, stream
from rollsim.data.calendar import Calendar


class Hours:
    """The hours of a run of Madrid market days. A later `last_day` changes none of the earlier draws."""

    def __init__(self, first_day: date, last_day: date, seed: int) -> None:
        calendar = Calendar(first_day, last_day, "Europe/Madrid", 60)
        self._seed, self._first_day = seed, first_day
        self.times = calendar.times
        self.clock_hour = calendar.clock_hour.astype(np.intp)
        self.weekday = (first_day.weekday() + calendar.day_number) % 7
        self.utc_hour: Floats = np.asarray(self.times.hour, dtype=float)
        self.share_of_year: Floats = (np.asarray(self.times.day_of_year) - 1 + self.utc_hour / 24) / 366

    def noise(self, name: str, *persistences: float) -> Floats:
        """A standard normal series with that lag-one autocorrelation. A second persistence smooths it."""
        first, second = (*persistences, 0.0)[:2]
        values = persistent(stream(self._seed, name, self._first_day).standard_normal(len(self.times)), first)
        if second:
            values = persistent(values, second) * np.sqrt((1 - first * second) / (1 + first * second))
        return values

    def by_month(self, values: ArrayLike) -> Floats:
        """Twelve mid-month values, joined by straight lines around the year."""
        middles = (np.arange(12) + 0.5) / 12
        return np.asarray(np.interp(self.share_of_year, middles, np.asarray(values, dtype=float), period=1))

    def wave(self, peak_hour: float, cycles_per_day: int = 1) -> Floats:
        """A daily cosine between -1 and 1 that peaks at that clock hour."""
        return np.cos(2 * np.pi * cycles_per_day * (self.clock_hour - peak_hour) / 24)

    def season(self, peak_month: float) -> Floats:
        """A yearly cosine between -1 and 1. Month 1.5 is mid-January."""
        return np.cos(2 * np.pi * (self.share_of_year - (peak_month - 1) / 12))


def blend(shared: Floats, own: Floats, correlation: float) -> Floats:
    """A standard normal series with that correlation to `shared`."""
    return correlation * shared + float(np.sqrt(1 - correlation**2)) * own


@dataclass(frozen=True)
class Country:
    name: str
    mean_demand_mw: float
    demand_error: float
    """The standard deviation of the forecast's error, as a share of demand."""
    demand_error_persistence: float
    peak_wind_mw: float
    wind_swing: float
    """The standard deviation of the wind's log-odds. A smaller country averages out less weather."""
    wind_error: float
    """The same for the forecast's error."""
    peak_solar_mw: float
    longitude: float
    weather_correlation: float
    """Between its wind and the peninsula's, which sets the price."""


SPAIN = Country("es", 27_000, 0.0125, 0.8, 21_000, 0.92, 0.19, 21_000, -3.7, 1.0)
PORTUGAL = Country("pt", 5_750, 0.038, 0.88, 4_800, 1.25, 0.36, 2_400, -8.2, 0.75)

_LATITUDE = np.radians(39.5)
_DEMAND_BY_WEEKDAY = np.array([1.02, 1.05, 1.05, 1.05, 1.04, 0.92, 0.87])
_POWER_CURVE = ((3, 4, 6, 8, 10, 12, 14, 23, 26), (0, 0.03, 0.17, 0.42, 0.72, 0.9, 0.95, 0.95, 0))
"""Wind speeds in m/s, and a whole farm's output at each as a share of its capacity."""


def national_series(hours: Hours, country: Country) -> dict[str, Floats]:
    return _demand(hours, country) | _wind(hours, country) | _solar(hours, country)


def farm_series(hours: Hours, country: Country) -> dict[str, Floats]:
    """Weibull wind speeds that follow the country's weather in part, through a power curve."""
    expected, error = _windiness(hours, country)
    national = (expected + error) / np.hypot(country.wind_swing, country.wind_error)
    local = blend(
        hours.noise(f"{country.name} farm weather", 0.93, 0.3), hours.noise(f"{country.name} gusts", 0.3), 0.98
    )
    weibull = (-log_ndtr(-blend(national, local, 0.68))) ** (1 / 2.2)
    speed = (6.7 + 0.8 * hours.season(1.8)) * weibull
    share = np.interp(speed * (1 + 0.03 * hours.noise(f"{country.name} wakes", 0.6)), *_POWER_CURVE)
    return {"farm_share": share, "farm_wind_speed": speed}


def _demand(hours: Hours, country: Country) -> dict[str, Floats]:
    day = 1 + 0.125 * hours.wave(15.9) + 0.08 * hours.wave(9.8, 2) + 0.02 * hours.wave(5.2, 3)
    year = hours.by_month([1.07, 1.07, 1.01, 0.94, 0.93, 0.97, 1.05, 1.02, 0.98, 0.95, 0.99, 1.02])
    temperature = 1 + 0.025 * hours.noise("temperature", 0.99, 0.8)
    forecast = country.mean_demand_mw * day * _DEMAND_BY_WEEKDAY[hours.weekday] * year * temperature
    error = country.demand_error * hours.noise(f"{country.name} demand error", country.demand_error_persistence)
    return {"demand": forecast * (1 + error), "demand_forecast": forecast}


def _windiness(hours: Hours, country: Country) -> tuple[Floats, Floats]:
    """The foreseen and the unforeseen part of the wind's log-odds."""
    peninsula, own = (hours.noise(name, 0.972, 0.8) for name in ("weather", f"{country.name} weather"))
    error = hours.noise(f"{country.name} wind error", 0.87, 0.3)
    return country.wind_swing * blend(peninsula, own, country.weather_correlation), country.wind_error * error


def _wind(hours: Hours, country: Country) -> dict[str, Floats]:
    expected, error = _windiness(hours, country)
    expected = expected - 0.92 + 0.35 * hours.season(1.8) + 0.26 * hours.wave(23)
    mean_over_errors = (expit(expected - country.wind_error) + expit(expected + country.wind_error)) / 2
    return {
        "wind": country.peak_wind_mw * expit(expected + error),
        "wind_forecast": country.peak_wind_mw * mean_over_errors,
    }


def _solar(hours: Hours, country: Country) -> dict[str, Floats]:
    declination = np.radians(23.44) * hours.season(6.67)
    hour_angle = np.radians(15 * (hours.utc_hour + 0.5 - 12) + country.longitude)
    height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    clear_sky = country.peak_solar_mw * np.tanh(1.9 * np.maximum(height, 0))  # Trackers flatten the midday peak.
    clearness = 1.7 + 0.7 * hours.season(7.3) + 0.8 * hours.noise("clouds", 0.97, 0.7)
    error = 0.45 * hours.noise(f"{country.name} solar error", 0.88)
    mean_over_errors = (expit(clearness - 0.45) + expit(clearness + 0.45)) / 2
    return {"solar": clear_sky * expit(clearness + error), "solar_forecast": clear_sky * mean_over_errors}
