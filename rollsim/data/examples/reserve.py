"""Synthetic aFRR and continuous intraday prices, shaped like Spain's in 2023, beside the Spanish example's prices."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rollsim.base.arrays import Floats
from rollsim.data.examples import series
from rollsim.data.examples.weather import SPAIN, Hours, blend

_FROM_SPAIN = r"^(intraday_|imbalance_)?price|_forecast$"
_MEAN_CAPACITY_PRICES = {"up": 32.0, "down": 20.0}
"""Spain's means of 2025, in EUR/MW/h."""
_MEAN_PRICE, _PRICE_DEVIATION = 61.0, 45.0
"""Of the synthetic day-ahead price."""
_SHARE_RANKS = (0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1)
_SHARES = {
    "up": (-0.01, 0.005, 0.045, 0.12, 0.255, 0.46, 0.7, 1, 1),
    "down": (0, 0, 0.017, 0.067, 0.18, 0.36, 0.58, 0.88, 1.1),
}
"""The activated share of the band at each of those ranks, before it is cut to 0 to 1."""


def generate(first_day: date, last_day: date, seed: int = 0) -> pd.DataFrame:
    """Hourly series for these Madrid market days. The prices and forecasts are those of `series.generate` for Spain."""
    spain = series.generate("es", first_day, last_day, seed)
    hours, columns = Hours(first_day, last_day, seed), {str(name): spain[name].to_numpy() for name in spain}
    price, surplus = columns["price"], series.system_surplus(hours, SPAIN, columns)
    drawn = _capacity_prices(hours, price) | _activations(hours, price, surplus)
    drawn["continuous_price"] = _continuous_price(hours, columns, surplus)
    return spain.filter(regex=_FROM_SPAIN).assign(**series.rounded(drawn))


def _capacity_prices(hours: Hours, price: Floats) -> dict[str, Floats]:
    """Log-normal, and dear when energy is cheap, as few plants that can regulate are then running."""
    shape = 0.2 * hours.wave(12.5) + 0.06 * hours.wave(3.5, 2) + 0.11 * hours.wave(1.7, 3) + 0.07 * hours.wave(4.7, 4)
    level = shape - 0.27 * (price - _MEAN_PRICE) / _PRICE_DEVIATION

    def noise(name: str) -> Floats:
        return 0.38 * hours.noise(f"{name} weeks", 0.995) + 0.43 * hours.noise(f"{name} hours", 0.68)

    shared = noise("band")
    return {
        f"afrr_{way}_capacity_price": mean * np.exp(level + blend(shared, noise(way), 0.85) - 0.23)
        for way, mean in _MEAN_CAPACITY_PRICES.items()
    }


def _activations(hours: Hours, price: Floats, surplus: Floats) -> dict[str, Floats]:
    """A short system calls more upward energy and less downward energy, and each is dearer to it the more it calls."""
    daily = 0.39 * hours.wave(0.9, 2) + 0.1 * hours.wave(3, 4)
    need = daily - 0.5 * surplus + 0.42 * hours.noise("regulation days", 0.99) + 0.7 * hours.noise("regulation", 0.1)
    dearness, level = price - _MEAN_PRICE, hours.noise("regulation price", 0.78)
    shares, prices = {}, {}
    for way, sign, premium, slope in (("up", 1, 9.4, 0.25), ("down", -1, -24.5, 0.17)):
        call = blend(sign * need, hours.noise(f"{way} regulation", 0.4), 0.84)
        share = np.interp(ndtr(call), _SHARE_RANKS, _SHARES[way]).clip(0, 1).round(3)
        noise = blend(level, hours.noise(f"{way} regulation price", 0.45), 0.66)
        paid = price + premium - slope * dearness + sign * 8.5 * call + 25.5 * noise
        shares[f"afrr_{way}_share"], prices[f"afrr_{way}_price"] = share, np.where(share > 0, paid, np.nan)
    return shares | prices


def _continuous_price(hours: Hours, spain: dict[str, Floats], surplus: Floats) -> Floats:
    """The period's last auction price plus news with a mean of zero, which hints at the system's imbalance."""
    last = np.where(np.isnan(spain["intraday_price_3"]), spain["intraday_price_2"], spain["intraday_price_3"])
    return last + 4 * (hours.noise("continuous_price", 0.5) - 0.3 * surplus)
