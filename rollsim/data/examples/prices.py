"""Synthetic day-ahead and intraday prices, shaped like Spain's in 2024."""

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.data.examples.draws import Hours

_MERIT_ORDER = (
    (-20, -9, -7.8, -3.5, 1.5, 4, 7, 10, 14, 20, 28, 45),
    (-3, -0.5, 0, 0, 5, 31, 52, 81, 101, 129, 165, 250),
)
"""The system's tightness in GW, and the price in EUR/MWh that it brings."""
_SLACK_GW = (2.5, 7.4, 8.6, 11.6, 5.2, 1.2, -0.2, -3.2, 0.4, 2.2, -5.1, -5.7)
"""How much water, nuclear output and fuel prices ease the system, by month. The spring is a wet one."""
_WEIGHTS = {"demand_forecast": 0.71, "wind_forecast": -0.8, "solar_forecast": -0.67}
"""What a MW of each adds to the tightness. Trade and pumping absorb the rest."""


def day_ahead_price(hours: Hours, spain: dict[str, Floats]) -> Floats:
    """Residual demand through a merit order. It rests on the forecasts alone, as a day-ahead auction does."""
    residual_gw = sum(weight * spain[name] for name, weight in _WEIGHTS.items()) / 1000
    ramps_gw = 0.7 * hours.wave(7.5, 2)
    noise_gw = 3.1 * hours.noise("water and outages", 0.992) + 1.2 * hours.noise("bidding", 0.8)
    tightness_gw = residual_gw + ramps_gw - hours.by_month(_SLACK_GW) + noise_gw
    price: Floats = np.interp(tightness_gw, *_MERIT_ORDER) * np.exp(0.05 * hours.noise("fuel", 0.998))
    return price


def intraday_prices(hours: Hours, price: Floats, surplus: Floats) -> dict[str, Floats]:
    """Each auction moves the price before it by news with a mean of zero.

    `surplus` is the system's coming imbalance in standard deviations, of which each auction learns a little.
    """
    scale = np.interp(price, (0, 10, 40, 100), (2.6, 3.6, 6.2, 4.6))
    prices, latest = {}, price
    for name, size in (("intraday_price", 0.95), ("intraday_price_2", 0.75), ("intraday_price_3", 0.9)):
        nervousness = np.exp(0.45 * hours.noise(f"{name} nervousness", 0.9) - 0.45**2 / 2)
        latest = latest + size * scale * nervousness * (hours.noise(name, 0.72) - 0.2 * surplus)
        prices[name] = latest
    prices["intraday_price_3"] = np.where(hours.clock_hour >= 12, latest, np.nan)
    return prices
