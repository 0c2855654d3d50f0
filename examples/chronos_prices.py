"""A price forecaster on the pretrained model amazon/chronos-2, which is downloaded on first use.

It may have been trained on the very years that you try it on, so its score there is not out of sample.

pip install chronos-forecasting
rollsim run spain --set forecast.price.model=examples/chronos_prices.py:ChronosPrices
"""

import pandas as pd
from chronos import Chronos2Pipeline
from numpy.typing import ArrayLike

from rollsim import PriceRequest

CONTEXT = pd.Timedelta(days=85)


class ChronosPrices:
    def __init__(self) -> None:
        self.pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

    def __call__(self, request: PriceRequest) -> ArrayLike:
        start, period = request.times[0], request.times[1] - request.times[0]
        past = request.prices.reindex(pd.date_range(start - CONTEXT, start, freq=period, inclusive="left"))
        _, medians = self.pipeline.predict_quantiles(
            [past.to_numpy(copy=True)], len(request.times), quantile_levels=[0.5]
        )
        return medians[0][0].numpy()
