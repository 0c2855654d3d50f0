"""The seeded generator of the bundled examples' series, with their energy markets. All of it is synthetic."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError, suggest
from rollsim.data.examples.weather import PORTUGAL, SPAIN, Country, Hours, farm_series, national_series

_ZONES = {"es": SPAIN, "pt": PORTUGAL}
_MERIT_ORDER = (
    (-20, -9, -7.8, -3.5, 1.5, 4, 7, 10, 14, 20, 28, 45),
    (-3, -0.5, 0, 0, 5, 31, 52, 81, 101, 129, 165, 250),
)
"""The system's tightness in GW, and the price in EUR/MWh that it brings."""
_SLACK_GW = (2.5, 7.4, 8.6, 11.6, 5.2, 1.2, -0.2, -3.2, 0.4, 2.2, -5.1, -5.7)
"""How much water, nuclear output and fuel prices ease the system, by month. The spring is a wet one."""
_WEIGHTS = {"demand_forecast": 0.71, "wind_forecast": -0.8, "solar_forecast": -0.67}
"""What a MW of each adds to the tightness. Trade and pumping absorb the rest."""
_TYPICAL_IMBALANCE_MWH = {"es": 900.0, "pt": 330.0}
"""About one standard deviation of the system's imbalance."""


def generate(zone: Literal["es", "pt"], first_day: date, last_day: date, seed: int = 0) -> pd.DataFrame:
    """Hourly series for these Madrid market days, indexed by UTC `time`. Every year resembles Spain's 2024.

    Both zones have the same day-ahead price. A later `last_day` adds rows and changes none; another `first_day` or
    `seed` gives other weather.
    """
    if zone not in _ZONES:
        raise InputError(f"There are no synthetic series for the zone {zone!r}. {suggest(zone, _ZONES)}")
    if last_day < first_day:
        raise InputError(f"The synthetic series end on {last_day}, before their start on {first_day}. Swap the days.")
    if seed < 0:
        raise InputError(f"The seed of the synthetic series is {seed}. Use 0 or more.")
    country, hours = _ZONES[zone], Hours(first_day, last_day, seed)
    national = national_series(hours, country)
    price = _day_ahead_price(hours, national if country is SPAIN else national_series(hours, SPAIN))
    surplus = system_surplus(hours, country, national)
    series = rounded(
        {"price": price}
        | _intraday_prices(hours, price, surplus)
        | national
        | farm_series(hours, country)
        | _balancing_series(hours, country, price, surplus)
    )
    imbalance_prices = _single_dual_prices(series) if country is SPAIN else _shared_cost_prices(series)
    return pd.DataFrame(series | rounded(imbalance_prices), index=hours.times.rename("time"))


def rounded(series: dict[str, Floats]) -> dict[str, Floats]:
    """Adding zero turns -0.0 into 0.0."""
    return {name: np.round(values, 3 if name.endswith("_share") else 2) + 0.0 for name, values in series.items()}


def _day_ahead_price(hours: Hours, spain: dict[str, Floats]) -> Floats:
    """Residual demand through a merit order. It rests on the forecasts alone, as a day-ahead auction does."""
    residual_gw = sum(weight * spain[name] for name, weight in _WEIGHTS.items()) / 1000
    ramps_gw = 0.7 * hours.wave(7.5, 2)
    noise_gw = 3.1 * hours.noise("water and outages", 0.992) + 1.2 * hours.noise("bidding", 0.8)
    tightness_gw = residual_gw + ramps_gw - hours.by_month(_SLACK_GW) + noise_gw
    price: Floats = np.interp(tightness_gw, *_MERIT_ORDER) * np.exp(0.05 * hours.noise("fuel", 0.998))
    return price


def _intraday_prices(hours: Hours, price: Floats, surplus: Floats) -> dict[str, Floats]:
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


def system_surplus(hours: Hours, country: Country, national: dict[str, Floats]) -> Floats:
    """The system's imbalance, positive when long, in about standard deviations.

    It is the part of the forecast errors that intraday trade leaves, plus outages and other noise.
    """
    wind, solar, demand = (national[name] - national[f"{name}_forecast"] for name in ("wind", "solar", "demand"))
    forecast_errors = (0.6 * wind + 0.4 * solar - 0.7 * demand) / _TYPICAL_IMBALANCE_MWH[country.name]
    return forecast_errors + 0.72 * hours.noise(f"{country.name} other imbalances", 0.55)


def _balancing_series(hours: Hours, country: Country, price: Floats, surplus: Floats) -> dict[str, Floats]:
    def noise(name: str, persistence: float) -> Floats:
        return hours.noise(f"{country.name} {name}", persistence)

    typical_mwh = _TYPICAL_IMBALANCE_MWH[country.name]
    # Within most hours the system swings both ways, so fast reserves also run against its net need.
    both_ways = 0.12 * typical_mwh * np.maximum(noise("swings", 0.4) + 1.8 - 0.3 * np.abs(surplus), 0)
    net = np.where(np.abs(surplus) < 0.02, 0, typical_mwh * surplus)
    up, down = np.maximum(-net, 0), np.maximum(net, 0)
    fast_share = np.clip(0.7 + 0.2 * noise("replacement reserve", 0.7), 0.3, 1)

    middle = 0.8 * price + 8 - 12 * surplus + 16 * noise("balancing price", 0.55)
    half_spread = 22.5 * np.exp(0.5 * noise("balancing spread", 0.6) - 0.5**2 / 2)
    spike = 110 * np.maximum(noise("balancing spikes", 0.5) - 2.4, 0) * -np.sign(surplus)
    gross = np.abs(net) + typical_mwh * 1.1 * np.exp(0.25 * noise("offsetting imbalances", 0.8))
    return {
        "balancing_up_mwh": up + both_ways,
        "balancing_down_mwh": down + both_ways,
        "balancing_up_price": middle + half_spread + np.maximum(spike, 0),
        "balancing_down_price": middle - half_spread + np.minimum(spike, 0),
        "frr_up_mwh": fast_share * up + both_ways,
        "frr_down_mwh": fast_share * down + both_ways,
        "avoided_activation_price": middle,
        "gross_imbalance_mwh": gross,
    }


def _single_dual_prices(series: dict[str, Floats]) -> dict[str, Floats]:
    """Spain: two prices when the smaller volume of fast reserve is at least 2% of the larger, and otherwise one."""
    up_price, down_price = series["balancing_up_price"], series["balancing_down_price"]
    smaller, larger = np.sort([series["frr_up_mwh"], series["frr_down_mwh"]], axis=0)
    dual = (smaller > 0) & (smaller >= 0.02 * larger - 1e-9)
    need = series["balancing_up_mwh"] - series["balancing_down_mwh"]
    single = np.select([need > 0, need < 0], [up_price, down_price], series["avoided_activation_price"])
    return {
        "imbalance_price_long": np.where(dual, down_price, single),
        "imbalance_price_short": np.where(dual, up_price, single),
    }


def _shared_cost_prices(series: dict[str, Floats]) -> dict[str, Floats]:
    """Portugal's old scheme: every MWh of imbalance bears the same share of what balancing cost beyond the price."""
    price = series["price"]
    upward = series["balancing_up_mwh"] * (series["balancing_up_price"] - price)
    downward = series["balancing_down_mwh"] * (price - series["balancing_down_price"])
    share = (upward + downward) / series["gross_imbalance_mwh"]
    return {"imbalance_price_long": price - share, "imbalance_price_short": price + share}
