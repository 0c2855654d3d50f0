"""Spain's taxes and tolls on generation."""

from datetime import date
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rollsim.assets.asset import Asset
from rollsim.assets.roles import Storage
from rollsim.base.arrays import Floats, Integers
from rollsim.base.settings import Settings
from rollsim.data.calendar import Calendar
from rollsim.markets.contracts import NO_PREMIUM, Premium

_TAX_FROM = {
    date.min: 0.0,
    date(2013, 1, 1): 0.07,
    date(2018, 10, 1): 0.0,
    date(2019, 4, 1): 0.07,
    date(2021, 7, 1): 0.0,
    date(2024, 1, 1): 0.035,
    date(2024, 4, 1): 0.0525,
    date(2024, 7, 1): 0.07,
    date(2026, 1, 1): 0.063,
    date(2026, 4, 1): 0.0,
    date(2026, 7, 1): 0.049,
    date(2026, 10, 1): 0.042,
    date(2027, 1, 1): 0.035,
    date(2028, 1, 1): 0.0,
}
_UNCONFIRMED_FROM = date(2026, 7, 1)
_LEAST_KEPT = 1e-3
"""The share of the price that a plant is taken to keep, where charges and contracts leave it none."""
TAX_ENDS_YEAR = max(_TAX_FROM).year


@cache
def yearly_tax_rate(year: int) -> float:
    """Return the mean of Spain's generation tax over the days of that calendar year."""
    return float(_spanish_rates(np.arange(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal())).mean())


def _spanish_rates(ordinal_days: Integers) -> Floats:
    steps = np.searchsorted([day.toordinal() for day in _TAX_FROM], ordinal_days, side="right") - 1
    return np.array(list(_TAX_FROM.values()))[steps]


class Charges(Settings):
    generation_tax: Annotated[float, Field(ge=0, lt=1)] | Literal["es"] = 0
    """A share of the value of all generation, or `es` for Spain's effective rate on each date."""
    hydro_levy: float = Field(0, ge=0, lt=1)
    """A share of the value of what pumped storage and hydro plants generate. In Spain 0.0204 up to 50 MW, and 0.0255
    for larger pumped storage."""
    toll_eur_per_mwh: float = Field(0, ge=0)
    """On each MWh generated. In Spain 0.5, until about January 2020."""
    pumping_toll_share: float = Field(0.3, ge=0, le=1)
    """The share of the energy pumped that pays the toll too."""

    @property
    def apply(self) -> bool:
        return bool(self.generation_tax or self.hydro_levy or self.toll_eur_per_mwh)

    def notes(self, last_day: date, zone: str = "es") -> list[str]:
        """Return warnings of Spain's charges on a plant in Portugal, and of rates that are unconfirmed."""
        notes = [
            f"market.charges.{key} is a Spanish charge, but data.zone is pt, and a plant in Portugal does not pay it. "
            "Remove it, unless it stands for a Portuguese charge."
            for key in ("generation_tax", "hydro_levy")
            if zone == "pt" and getattr(self, key)
        ]
        if self.generation_tax == "es" and last_day >= _UNCONFIRMED_FROM:
            notes.append(
                f"Spain's generation tax from {_UNCONFIRMED_FROM} is unconfirmed: 4.9% and 4.2% in the last two "
                "quarters of 2026, 3.5% in 2027, and then none. Set market.charges.generation_tax to a number to "
                "override it."
            )
        return notes

    def tax_rate(self, calendar: Calendar, periods: slice) -> Floats | float:
        if self.generation_tax != "es":
            return self.generation_tax
        return _spanish_rates(calendar.day_number[periods] + calendar.first_day.toordinal())

    def on_generation(self, asset: Asset, price: Floats, tax_rate: Floats | float) -> dict[str, Floats]:
        """EUR for each MWh, by line of the accounts. Generation is valued at the day-ahead price, if it is positive."""
        value = np.maximum(price, 0)
        return {
            "generation_tax_eur": tax_rate * value,
            "hydro_levy_eur": self.hydro_levy * asset.pays_hydro_levy * value,
            "toll_eur": np.full_like(value, self.toll_eur_per_mwh),
        }

    def price_kept(self, asset: Asset, price: Floats, tax_rate: Floats | float) -> Floats:
        """What is left of the price of each MWh generated once the charges are paid."""
        return price - sum(self.on_generation(asset, price, tax_rate).values())

    def water_value(self, store: Storage, price: float, tax_rate: Floats | float) -> float:
        """What a store's energy is worth if it will fetch that price: net of its cost and charges, and zero or more.

        The tax is at the last of those rates.
        """
        kept = float(self.price_kept(store, np.array(price), np.ravel(tax_rate)[-1])) if self.apply else price
        return max(0.0, kept - store.generation_cost_eur_per_mwh)

    def on_consumption(self, asset: Asset) -> float:
        """The toll, in EUR for each MWh."""
        return self.toll_eur_per_mwh * self.pumping_toll_share * asset.pays_pumping_toll

    def price_covering(
        self, asset: Asset, cost: Floats | float, tax_rate: Floats | float, premium: Premium = NO_PREMIUM
    ) -> Floats:
        """Return the lowest price that, with a contract's premium, covers a cost for each MWh and the charges."""
        needed = np.asarray(cost + self.toll_eur_per_mwh, dtype=float)
        kept = np.maximum(_LEAST_KEPT, 1 - tax_rate - self.hydro_levy * asset.pays_hydro_levy - premium.share)
        if_negative = (needed - premium.fixed_if_negative) / max(_LEAST_KEPT, 1 - premium.share_if_negative)
        price: Floats = np.where(needed > premium.fixed, (needed - premium.fixed) / kept, np.minimum(0, if_negative))
        return price
