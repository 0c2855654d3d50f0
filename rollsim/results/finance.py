"""The `finance` table of a study."""

from itertools import pairwise
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from rollsim.base.settings import Settings

IncomePath: TypeAlias = tuple[tuple[float, float], ...]

TODAYS_COSTS = "pypsa-2020"
UNIT_COST_KEYS = (
    *("pump_eur_per_mw", "turbine_eur_per_mw", "reservoir_eur_per_m3", "head_m", "reservoir_eur_per_mwh"),
    *("battery_eur_per_mw", "battery_eur_per_mwh"),
)
_MOST_YEARS = 200
_MWH_PER_M3_AND_M = 1000 * 9.81 / 3.6e9


class IncomePaths(Settings):
    energy: IncomePath = ()
    """Factors on all simulated income except that from reserve, as pairs of a year of operation and a factor: `[[1,
    1.0], [10, 0.6]]`. The path is straight between its points, and flat outside them."""
    reserve: IncomePath = ()
    """Such factors on the pay for aFRR capacity, less penalties. What activations earn follows `energy`."""

    @field_validator("energy", "reserve", mode="before")
    @classmethod
    def _check_shape(cls, given: Any) -> Any:
        points = given if isinstance(given, list | tuple) else [given]
        if any(not isinstance(each, list | tuple) or len(each) != 2 or bool in map(type, each) for each in points):
            raise ValueError(f"is {given!r}. Give a list of [year, factor], such as [[1, 1.0], [10, 0.6]].")
        return given

    @field_validator("energy", "reserve")
    @classmethod
    def _check_points(cls, path: IncomePath) -> IncomePath:
        for year, factor in path:
            if not 0 <= year <= _MOST_YEARS:
                raise ValueError(f"is given for the year {year:g}. Count the years of operation, from 1.")
            if factor < 0:
                raise ValueError(f"is {factor:g} in year {year:g}. Give a factor of 0 or more: 0.6 is a fall of 40%.")
        for (earlier, _), (later, _) in pairwise(path):
            if later <= earlier:
                raise ValueError(f"is given for year {later:g} after year {earlier:g}. Its years must rise.")
        return path


class FinanceSettings(Settings):
    lifetime_years: int = Field(40, ge=1, le=_MOST_YEARS)
    """The years in which each store earns. For a battery the default is 15."""
    first_year: int | None = Field(None, ge=1990, le=2200)
    """The first calendar year of operation. By default the one after `end`. With `market.charges.generation_tax =
    "es"`, each year of the life pays its own rate."""
    build_years: int = Field(0, ge=0, le=30)
    """The investment is spread evenly over so many years, which end with year 0."""
    discount_percent: float = Field(7, ge=0, le=100)
    """The real discount rate, for a year."""
    upkeep_percent: float = Field(1, ge=0, le=100)
    """Fixed upkeep (O&M) for a year, as a share of the investment. For a battery the default is 15 EUR/kW."""
    paths: IncomePaths = IncomePaths()
    """How the income changes over the life."""
    capacity_eur_per_mw_year: float = Field(0, ge=0)
    """A capacity payment on the generating rating, after any derating for firmness. It is fixed in nominal money."""
    capacity_years: int | None = Field(None, ge=0, le=_MOST_YEARS)
    """How long it is paid. By default the whole life."""
    tax_percent: float = Field(0, ge=0, lt=100)
    """Tax on profit."""
    depreciation_years: int | None = Field(None, ge=1, le=_MOST_YEARS)
    """Of straight-line depreciation. By default the whole life, and for a battery's new cells what is left of it."""
    debt_percent: float = Field(0, ge=0, le=100)
    """The share of the investment that is borrowed (gearing), as an annuity loan."""
    interest_percent: float = Field(5, ge=0, le=100)
    """The loan's nominal rate. The default is an assumption."""
    debt_years: int | None = Field(None, ge=1, le=_MOST_YEARS)
    """The loan's term. By default 15, or the life if that is shorter."""
    inflation_percent: float = Field(0, ge=0, le=100)
    """The yearly rate of inflation. It shrinks what is fixed in nominal money: the capacity payment, depreciation,
    losses carried forward and debt service."""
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
    """For a reservoir that is given in MWh: its investment, in place of the cost per m³ and the head."""
    battery_eur_per_mw: float = Field(287_000, ge=0)
    """Investment in a battery's power. This default and the next are PyPSA's technology data for 2025."""
    battery_eur_per_mwh: float = Field(250_000, ge=0)
    """Investment in a battery's usable energy."""

    @field_validator("paths", mode="before")
    @classmethod
    def _require_stream(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            raise ValueError(f"is {given!r}. Give a path to a stream: paths.energy or paths.reserve.")
        return given

    @model_validator(mode="after")
    def _take_unit_costs(self) -> Self:
        """They do not count as given, so that another set can replace them."""
        if self.unit_costs == TODAYS_COSTS:
            costs = dict.fromkeys(("pump_eur_per_mw", "turbine_eur_per_mw"), 1_757_000 / 2)
            if self.prices_reservoirs_by_energy:
                costs["reservoir_eur_per_mwh"] = 72_000
            vars(self).update({key: eur for key, eur in costs.items() if key not in self.model_fields_set})
        return self

    @property
    def prices_reservoirs_by_energy(self) -> bool:
        """Also those that are given as a volume. Today's costs have no figure for a m³."""
        return self.unit_costs == TODAYS_COSTS and "reservoir_eur_per_m3" not in self.model_fields_set

    def changed(self, **keys: Any) -> "FinanceSettings":
        return FinanceSettings(**self.model_dump(exclude_unset=True) | keys)

    def cost_eur(self, pump_mw: float, turbine_mw: float, storage_mwh: float = 0, volume_m3: float = 0) -> float:
        """The investment at unit costs. Give the reservoir either as energy or as a volume."""
        per_mwh = self.reservoir_eur_per_mwh
        if per_mwh is None:
            per_mwh = self.reservoir_eur_per_m3 / (_MWH_PER_M3_AND_M * self.head_m)
        machines = self.pump_eur_per_mw * pump_mw + self.turbine_eur_per_mw * turbine_mw
        return machines + per_mwh * storage_mwh + self.reservoir_eur_per_m3 * volume_m3
