"""What it costs to build a plant, and how a battery degrades."""

import math
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from rollsim.base.settings import Settings

TODAYS_COSTS = "pypsa-2020"
_MWH_PER_M3_AND_M = 1000 * 9.81 / 3.6e9
_FADE_STEP_PERCENT = 15
"""The most capacity that lies between two simulations of a faded battery."""


class UnitCosts(Settings):
    """The keys of a study's `finance` table that price a plant."""

    unit_costs: Literal["perez-diaz-2010", "pypsa-2020"] = "perez-diaz-2010"
    """The set of default investment costs (capex) for a pumped-storage or hydro plant that has no `investment_eur`, and
    for every such plant in `size`. `perez-diaz-2010` is shown below. `pypsa-2020` is today's level: 878,500 EUR/MW for
    each machine, and 72,000 EUR/MWh."""
    pump_eur_per_mw: float = Field(400_000, ge=0)
    """Investment in the pump."""
    turbine_eur_per_mw: float = Field(500_000, ge=0)
    """Investment in the turbine."""
    reservoir_eur_per_m3: float = Field(2, ge=0)
    """Investment in the reservoir."""
    head_m: float = Field(300, ge=1)
    """Turns a reservoir that is given in MWh into m³. The default is an assumption."""
    reservoir_eur_per_mwh: float | None = Field(None, ge=0)
    """Prices a reservoir that is given in MWh, in place of the cost per m³ and the head."""
    battery_eur_per_mw: float = Field(287_000, ge=0)
    """Investment in a battery's power. This default and the next are PyPSA's technology data for 2025."""
    battery_eur_per_mwh: float = Field(250_000, ge=0)
    """Investment in a battery's usable energy."""

    @model_validator(mode="after")
    def _take_unit_costs(self) -> Self:
        """Fill in the costs of the chosen set. They do not count as given, so that another set can replace them."""
        if self.unit_costs == TODAYS_COSTS:
            costs = dict.fromkeys(("pump_eur_per_mw", "turbine_eur_per_mw"), 1_757_000 / 2)
            if self.prices_reservoirs_by_energy:
                costs["reservoir_eur_per_mwh"] = 72_000
            vars(self).update({key: eur for key, eur in costs.items() if key not in self.model_fields_set})
        return self

    @property
    def prices_reservoirs_by_energy(self) -> bool:
        """Whether a reservoir that is given as a volume is priced by its MWh too. Today's costs have none for a m³."""
        return self.unit_costs == TODAYS_COSTS and "reservoir_eur_per_m3" not in self.model_fields_set

    def cost_eur(self, pump_mw: float, turbine_mw: float, storage_mwh: float = 0, volume_m3: float = 0) -> float:
        """Return the capex at unit costs. Give the reservoir either as energy or as a volume."""
        per_mwh = self.reservoir_eur_per_mwh
        if per_mwh is None:
            per_mwh = self.reservoir_eur_per_m3 / (_MWH_PER_M3_AND_M * self.head_m)
        machines = self.pump_eur_per_mw * pump_mw + self.turbine_eur_per_mw * turbine_mw
        return machines + per_mwh * storage_mwh + self.reservoir_eur_per_m3 * volume_m3


class Wear(NamedTuple):
    """How a battery fades, and what happens when it is worn out. The fields are its keys of the same names."""

    fade_percent_per_year: float
    fade_percent_per_1000_cycles: float
    end_of_life_percent: float
    replacement_eur_per_mwh: float | None

    @property
    def fades(self) -> bool:
        return bool(self.fade_percent_per_year or self.fade_percent_per_1000_cycles)

    def steps(self) -> list[float]:
        """Return the states of health at which to simulate the battery, in percent. One that never fades has none."""
        lost = 100 - self.end_of_life_percent
        count = math.ceil(lost / _FADE_STEP_PERCENT) if self.fades else 0
        return [100 - lost * step / count for step in range(1, count + 1)]
