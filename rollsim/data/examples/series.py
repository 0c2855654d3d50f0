"""The seeded generator of the bundled examples' series. All of it is synthetic."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError, suggest
from rollsim.data.examples.balancing import balancing_series, shared_cost_prices, single_dual_prices, system_surplus
from rollsim.data.examples.draws import Hours
from rollsim.data.examples.prices import day_ahead_price, intraday_prices
from rollsim.data.examples.weather import PORTUGAL, SPAIN, farm_series, national_series

_ZONES = {"es": (SPAIN, single_dual_prices), "pt": (PORTUGAL, shared_cost_prices)}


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
    country, imbalance_prices = _ZONES[zone]
    hours = Hours(first_day, last_day, seed)
    national = national_series(hours, country)
    price = day_ahead_price(hours, national if country is SPAIN else national_series(hours, SPAIN))
    surplus = system_surplus(hours, country, national)
    series = rounded(
        {"price": price}
        | intraday_prices(hours, price, surplus)
        | national
        | farm_series(hours, country)
        | balancing_series(hours, country, price, surplus)
    )
    return pd.DataFrame(series | rounded(imbalance_prices(series)), index=hours.times.rename("time"))


def rounded(series: dict[str, Floats]) -> dict[str, Floats]:
    """Adding zero turns -0.0 into 0.0."""
    return {name: np.round(values, 3 if name.endswith("_share") else 2) + 0.0 for name, values in series.items()}
