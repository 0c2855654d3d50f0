"""The figures by which the trade describes a year of day-ahead prices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.data.calendar import Calendar

_SPREAD_HOURS = 4
MIN_SHARE_OF_DAYS = 0.9
"""A capture price over fewer of the year's days could not be set beside its baseload price."""


def price_years(calendar: Calendar, price: Floats, outputs: Mapping[str, Floats]) -> pd.DataFrame:
    """Return the days, the baseload price, the spread and each output's capture price, by calendar year.

    `baseload` is the mean price. `spread` is the mean over whole days of the four most expensive hours' mean price less
    the four cheapest's. A capture price is the mean price weighted by output. The arrays span the calendar.
    """
    periods = pd.DataFrame({"year": calendar.local_times.year, "day": calendar.day_number, "price": price})
    priced = periods.dropna().groupby("year")
    table = pd.DataFrame({"days": priced["day"].nunique(), "baseload": priced["price"].mean()})
    table["spread"] = pd.Series(daily_spreads(calendar, price)).groupby([day.year for day in calendar.days]).mean()
    for name, output in outputs.items():
        both = periods.assign(mw=np.maximum(output, 0), eur=np.maximum(output, 0) * price).dropna().groupby("year")
        is_covered = both["day"].nunique().reindex(table.index) >= MIN_SHARE_OF_DAYS * table["days"]
        table[f"{name}_capture"] = (both["eur"].sum() / both["mw"].sum()).reindex(table.index).where(is_covered)
    return table.reset_index()


def daily_spreads(calendar: Calendar, price: Floats) -> Floats:
    """Return each day's spread, or NaN for a day that lacks a price."""
    hourly = price.reshape(-1, calendar.periods_per_hour).mean(axis=1)
    hours = np.diff(calendar.day_starts)[:, None] // calendar.periods_per_hour
    days = np.full((len(hours), hours.max()), np.nan)
    days[np.arange(hours.max()) < hours] = hourly
    days.sort(axis=1)
    highest = np.take_along_axis(days, hours - 1 - np.arange(_SPREAD_HOURS), axis=1)
    return np.asarray(highest.mean(axis=1) - days[:, :_SPREAD_HOURS].mean(axis=1))
