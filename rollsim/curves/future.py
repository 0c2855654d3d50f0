"""A base year's data, with the prices of a future year."""

import re
from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import NamedTuple

from rollsim.base.arrays import Floats
from rollsim.curves.reshaping import Figures
from rollsim.curves.table import AFRR
from rollsim.data.dataset import Dataset

_FOLLOWS_DAY_AHEAD = re.compile(
    r"intraday_price(_\d+)?|continuous_price|imbalance_price_(long|short)|(balancing|afrr)_(up|down)_price|"
    r"avoided_activation_price"
)
"""The prices of energy that keep their distance from the day-ahead price."""


class FuturePrices(NamedTuple):
    """The prices of one year of one curve, on the calendar of the base year from `start` to `end`."""

    start: date
    end: date
    columns: Mapping[str, Floats]
    """The day-ahead price, and the user's own forecast of it if there is one."""
    figures: Figures
    """What that price has reached, and the mean aFRR capacity prices where the curve gives them."""

    def dataset(self, data: Dataset) -> Dataset:
        """Return that base year of a study's data, with these prices. Its weather and activations stay as they were."""
        base = data.between(self.start, self.end)
        return base.changed(partial(self._column, base, self.columns["price"] - base.column("price", "curves")))

    def _column(self, base: Dataset, rise: Floats, name: str, values: Floats) -> Floats:
        if name in self.columns:
            return self.columns[name].copy()
        if _FOLLOWS_DAY_AHEAD.fullmatch(name):
            return values + rise
        for figure, column in AFRR.items():
            if name == column and figure in self.figures:
                mean = base.column(name, "curves")[base.run].mean()
                return values * self.figures[figure] / mean if mean else values + self.figures[figure]
        return values
