"""The lowest and highest prices of the day-ahead market."""

import math
from dataclasses import dataclass
from datetime import date

from rollsim.errors import InputError


@dataclass(frozen=True)
class PriceLimits:
    """The lowest and the highest price that an order may have, in EUR/MWh."""

    floor: float
    cap: float

    def __post_init__(self) -> None:
        if not -math.inf < self.floor < self.cap < math.inf:
            raise InputError(
                f"The price floor is {self.floor:g} and the cap {self.cap:g}. Give finite numbers, the floor the lower."
            )


def price_limits(day: date) -> PriceLimits:
    """OMIE's limits for that delivery day. The two dates of change are unconfirmed."""
    if day < date(2021, 7, 6):
        return PriceLimits(0.0, 180.3)
    if day < date(2022, 5, 1):
        return PriceLimits(-500.0, 3000.0)
    return PriceLimits(-500.0, 4000.0)
