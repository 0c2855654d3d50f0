"""The user's own forecaster of the day-ahead price: what it is asked, and how well it did."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rollsim.base.arrays import Floats, length, read_only
from rollsim.forecasts.generators.request import checked_answer
from rollsim.forecasts.price import PriceForecaster
from rollsim.forecasts.published import PublishedData

MODEL_KEY = "forecast.price.model"


@dataclass(frozen=True)
class PriceRequest:
    """What your price forecaster is asked, and all that it may know. Answer with EUR/MWh for each of `times`."""

    times: pd.DatetimeIndex
    """The start of each period to forecast, in market time: from the first day that has no price to the plan's end."""
    built_in: Floats
    """The built-in forecast for `times`."""
    _published: PublishedData = field(repr=False)

    @property
    def prices(self) -> "pd.Series[float]":
        """Every day-ahead price that is published, without the agents' own impact on it. Gaps are left out."""
        return self._published.known("price", self._published.base_price)

    @property
    def drivers(self) -> pd.DataFrame:
        """The columns of `forecast.price_drivers`, up to the end of the last day on offer. A gap is NaN."""
        columns = {name: self.history(name) for name in self._published.drivers}
        return pd.DataFrame(columns) if columns else pd.DataFrame(index=self.times[:0])

    def history(self, column: str) -> "pd.Series[float]":
        """All that has been published of a market's price column, a price driver, or a series such as `farm.output`."""
        return self._published.history(column)


PriceModel: TypeAlias = Callable[[PriceRequest], ArrayLike]


class OwnPriceForecaster:
    """Takes the place of the built-in forecaster, which runs beside it as a yardstick."""

    def __init__(self, published: PublishedData, model: PriceModel, built_in: PriceForecaster) -> None:
        self._published, self._model, self._built_in = published, model, built_in
        self.issued = published.blank()
        """Each day's forecast as it stood at that day's gate. The days before the run have the built-in one's."""
        self.latest = published.blank()

    def issue(self, plan: slice) -> None:
        """While no price has been seen the model is not asked, and the forecast stays NaN."""
        calendar, built_in = self._published.calendar, self._built_in
        built_in.issue(plan)
        if np.isnan(built_in.latest[plan]).any():
            return
        day = calendar.day_of(plan.start)
        request = PriceRequest(calendar.local_times[plan], read_only(built_in.latest[plan]), self._published)
        who, wanted = f"{MODEL_KEY}, for {day}: the forecaster", "a price for each of request.times"
        self.latest[plan] = checked_answer(self._model, request, (length(plan),), who, wanted)
        if np.isnan(self.issued[plan.start - 1]):  # This is the first day that it forecasts.
            self.issued[: plan.start] = built_in.issued[: plan.start]
        offered = calendar.periods_of(day)
        self.issued[offered] = self.latest[offered]

    def errors(self, periods: slice) -> dict[str, float] | None:
        """The mean absolute error of both forecasts at the day-ahead gates. None if there was no forecast to score."""
        errors = np.abs([self.issued[periods], self._built_in.issued[periods]] - self._published.base_price[periods])
        if not (is_scored := np.isfinite(errors).all(axis=0)).any():
            return None
        own, built_in = errors[:, is_scored].mean(axis=1).tolist()
        return {"error_eur_per_mwh": own, "built_in_error_eur_per_mwh": built_in}
