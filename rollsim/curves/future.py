"""A base year's data, with the prices of a future year."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import NamedTuple

from rollsim.base.arrays import Floats
from rollsim.curves.reshaping import Figures
from rollsim.data.columns import unit_of
from rollsim.data.dataset import Dataset


class FuturePrices(NamedTuple):
    """The prices of one year of one curve, on the calendar of the base year from `start` to `end`."""

    start: date
    end: date
    columns: Mapping[str, Floats]
    """The day-ahead price, and the user's own forecast of it if there is one."""
    means: Mapping[str, float]
    """The mean to which a column of aFRR capacity prices is scaled."""
    kept: tuple[str, ...]
    """The columns that forecasts and plants read, which stay as they are even if they are prices."""
    figures: Figures
    """What the day-ahead price has reached."""

    def dataset(self, data: Dataset) -> Dataset:
        """Return that base year of a study's data, with these prices. Its weather and activations stay as they were.

        Every price of energy that the market reads keeps its distance from the day-ahead price.
        """
        base = data.between(self.start, self.end)
        return base.changed(partial(self._column, base, self.columns["price"] - base.column("price", "curves")))

    def _column(self, base: Dataset, rise: Floats, name: str, values: Floats) -> Floats:
        if name in self.columns:
            return self.columns[name].copy()
        if name in self.means:
            mean = base.column(name, "curves")[base.run].mean()
            return values * self.means[name] / mean if mean else values + self.means[name]
        return values + rise if unit_of(name) == "EUR/MWh" and name not in self.kept else values
