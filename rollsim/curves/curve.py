"""One forward curve as its files state it, whether by yearly figures or period by period."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from rollsim.base.arrays import Floats
from rollsim.curves.reshaping import Figures
from rollsim.data.dataset import Dataset

REQUIRED = "baseload", "spread", "solar_capture"
AFRR = {"afrr_up": "afrr_up_capacity_price", "afrr_down": "afrr_down_capacity_price"}
"""Each yearly mean of an aFRR capacity price, and the column of the data that it scales."""
FIGURES = *REQUIRED, "wind_capture", *AFRR


class Curve(ABC):
    """Holds one curve in the money of its files."""

    years: Sequence[int]
    """The calendar years that it states, in order."""
    headings: Sequence[str]
    """The headings of its prices, with their units."""
    notes: Sequence[str]
    """What was assumed about its files."""
    remarks: Sequence[str] = ()
    """What its file says of itself."""
    has_own_prices = False
    """Whether each of those years has a price for every period."""

    @abstractmethod
    def stated(self, year: int) -> Figures:
        """Return the figures that it gives for one of its years, beside any that its own prices have."""

    def laid_on(self, year: int, base: Dataset) -> Floats | None:
        """Return its own prices of one of its years on a base year's calendar, if it has any."""
        return None

    def last_stated(self, year: int) -> int:
        """Return the latest of its years that is not after that one."""
        return max(each for each in self.years if each <= year)
