"""Synthetic balancing energy and its prices, and the imbalance prices that follow from them."""

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.data.examples.draws import Hours
from rollsim.data.examples.weather import Country

_TYPICAL_IMBALANCE_MWH = {"es": 900.0, "pt": 330.0}
"""About one standard deviation of the system's imbalance."""


def system_surplus(hours: Hours, country: Country, national: dict[str, Floats]) -> Floats:
    """The system's imbalance, positive when long, in about standard deviations.

    It is the part of the forecast errors that intraday trade leaves, plus outages and other noise.
    """
    wind, solar, demand = (national[name] - national[f"{name}_forecast"] for name in ("wind", "solar", "demand"))
    forecast_errors = (0.6 * wind + 0.4 * solar - 0.7 * demand) / _TYPICAL_IMBALANCE_MWH[country.name]
    return forecast_errors + 0.72 * hours.noise(f"{country.name} other imbalances", 0.55)


def balancing_series(hours: Hours, country: Country, price: Floats, surplus: Floats) -> dict[str, Floats]:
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


def single_dual_prices(series: dict[str, Floats]) -> dict[str, Floats]:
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


def shared_cost_prices(series: dict[str, Floats]) -> dict[str, Floats]:
    """Portugal's old scheme: every MWh of imbalance bears the same share of what balancing cost beyond the price."""
    price = series["price"]
    upward = series["balancing_up_mwh"] * (series["balancing_up_price"] - price)
    downward = series["balancing_down_mwh"] * (price - series["balancing_down_price"])
    share = (upward + downward) / series["gross_imbalance_mwh"]
    return {"imbalance_price_long": price - share, "imbalance_price_short": price + share}
