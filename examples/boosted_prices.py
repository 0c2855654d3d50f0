"""A price forecaster on scikit-learn: boosted trees for the next day, fitted again every two weeks.

pip install scikit-learn
rollsim run spain --set forecast.price.model=examples/boosted_prices.py:BoostedPrices
"""

from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.ensemble import HistGradientBoostingRegressor

from rollsim import PriceRequest

DAY = pd.Timedelta(hours=24)


class BoostedPrices:
    def __init__(self) -> None:
        self.trees = HistGradientBoostingRegressor(loss="absolute_error", early_stopping=False, random_state=0)
        self.fitted_at: pd.Timestamp | None = None

    def __call__(self, request: PriceRequest) -> ArrayLike:
        prices, start = request.prices, request.times[0]
        next_day = request.times[request.times.date == start.date()]
        if start - prices.index[0] < 28 * DAY:
            return request.built_in
        # The trees learn how far a price departs from the mean of the same hour over the week before.
        if self.fitted_at is None or start - self.fitted_at >= 14 * DAY:
            past = prices[start - 365 * DAY :]
            usual, table = features(request, past.index)
            self.trees.fit(table[usual.notna()], (past - usual).dropna())
            self.fitted_at = start
        usual, table = features(request, next_day)
        forecast = np.array(request.built_in)
        forecast[: len(next_day)] = usual + self.trees.predict(table)
        return np.where(np.isnan(forecast), request.built_in, forecast)


def features(request: PriceRequest, times: pd.DatetimeIndex) -> tuple[pd.Series, pd.DataFrame]:
    """Last week's mean price at each of those times, and what was known of each on the day before."""
    prices, drivers = request.prices, request.drivers
    lags = pd.DataFrame({f"{days} days before": prices.shift(freq=days * DAY).reindex(times) for days in range(1, 8)})
    usual = lags.mean(axis=1)
    table = lags.sub(usual, axis=0).assign(usual=usual, hour=times.hour, weekday=times.day_of_week)
    by_day = prices.groupby(prices.index.date).agg(["mean", "min", "max", "last"])
    day_before = by_day.reindex(times.date - timedelta(1)).set_axis(times)
    table = table.join(day_before.sub(usual, axis=0))
    today, yesterday = drivers.reindex(times), drivers.shift(freq=DAY).reindex(times)
    return usual, table.join(today).join((today - yesterday).add_suffix(" change"))
