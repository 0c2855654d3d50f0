"""The lowest and highest prices of the day-ahead market."""

import math
from dataclasses import dataclass
from datetime import date

from rollsim.base.errors import InputError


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


_LIMITS_FROM = {
    date.min: PriceLimits(0.0, 180.3),
    date(2021, 7, 6): PriceLimits(-500.0, 3000.0),
    date(2022, 5, 11): PriceLimits(-500.0, 4000.0),
    date(2026, 5, 29): PriceLimits(-600.0, 4000.0),
}


def price_limits(day: date) -> PriceLimits:
    """Return OMIE's day-ahead limits for that delivery day.

    The date in 2021 is unconfirmed, and the floor of 2026 rests on third parties' notes.
    """
    return next(limits for first_day, limits in reversed(_LIMITS_FROM.items()) if day >= first_day)
