"""Fits one base year to the years of any curve."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.curves.curve import AFRR, Curve
from rollsim.curves.reshaping import TOLERANCE_EUR_PER_MWH, Figures, PriceYear, Weights
from rollsim.data.dataset import Dataset


class Fit(NamedTuple):
    """How a base year was fitted to one year of a curve. Its figures are real."""

    target: Figures
    weights: Weights
    reached: Figures
    """The figures of the day-ahead price that those weights give."""

    @property
    def is_reached(self) -> bool:
        misses = (abs(self.reached[name] - figure) for name, figure in self.target.items() if name not in AFRR)
        return max(misses) <= TOLERANCE_EUR_PER_MWH


class BaseYear:
    """Holds one past year's data, and the output that weights each capture price in it.

    `limits` are the market's floor and cap. `to_real` gives the factor on a curve's figures of a calendar year.
    """

    def __init__(
        self, data: Dataset, outputs: Mapping[str, Floats], limits: tuple[float, float], to_real: Callable[[int], float]
    ) -> None:
        self.data, self._outputs, self._limits, self._to_real = data, outputs, limits, to_real
        self.past = PriceYear(data.calendar, data.run, data.column("price", "curves"), outputs, limits)
        self.fit, self._stated = cache(self._fit), cache(self._read_year)

    def shape(self, curve: Curve, year: int) -> PriceYear:
        """Return the prices that are reshaped for that year: the curve's latest own ones, or else this year's."""
        if (own := curve.laid_on(curve.last_stated(year), self.data)) is None:
            return self.past
        price = np.where(np.isnan(own), self.past.price, own)
        return PriceYear(self.data.calendar, self.data.run, price, self._outputs, self._limits)

    def _fit(self, curve: Curve, year: int) -> Fit:
        """Fit that year's figures, which are straight between the curve's own years and held after the last."""
        if year > curve.years[-1]:
            return self.fit(curve, curve.years[-1])
        around = curve.last_stated(year), min(each for each in curve.years if each >= year)
        before, after = (self._stated(curve, each) for each in around)
        target = {
            name: self._to_real(year) * float(np.interp(year, around, [before[name], after[name]]))
            for name in before
            if name in after
        }
        weights = (shape := self.shape(curve, year)).fit(target)
        return Fit(target, weights, shape.figures(shape.reshaped(weights)))

    def _read_year(self, curve: Curve, year: int) -> Figures:
        return {**(self.shape(curve, year).own if curve.has_own_prices else {}), **curve.stated(year)}
