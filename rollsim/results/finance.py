"""The `finance` table of a study, and what an investment returns. Money is real, and flows at each year's end."""

import math
from typing import NamedTuple

from pydantic import Field

from rollsim.settings import Settings

_MWH_PER_M3_AND_M = 1000 * 9.81 / 3.6e9


class Returns(NamedTuple):
    """NaN marks what does not exist, such as the payback of a plant that does not pay back within its life."""

    investment_eur: float
    recovered_eur_per_year: float
    upkeep_eur_per_year: float
    arc_percent: float
    payback_years: float
    discounted_payback_years: float
    npv_eur: float
    irr_percent: float


class FinanceSettings(Settings):
    lifetime_years: int = Field(40, ge=1, le=200)
    """The years in which the plant earns. For a battery the default is 15."""
    discount_percent: float = Field(7, ge=0, le=100)
    """The real discount rate, for a year."""
    upkeep_percent: float = Field(1, ge=0, le=100)
    """Fixed upkeep for a year, as a share of the investment. For a battery the default is 15 EUR/kW."""
    pump_eur_per_mw: float = Field(400_000, ge=0)
    """Investment in the pump. This and the other unit costs price a plant that has no `investment_eur`, and every
    plant in `size`. Their defaults are those of Pérez-Díaz et al. (2010)."""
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

    @property
    def recovery_factor(self) -> float:
        """The capital recovery factor: the equal yearly payment that repays one euro with its interest."""
        return 1 / _annuity(self.discount_percent / 100, self.lifetime_years)

    @property
    def yearly_share(self) -> float:
        """The share of its investment that a plant must recover each year to break even."""
        return self.recovery_factor + self.upkeep_percent / 100

    def cost_eur(self, pump_mw: float, turbine_mw: float, storage_mwh: float = 0, volume_m3: float = 0) -> float:
        """The investment at unit costs. Give the reservoir either as energy or as a volume."""
        per_mwh = self.reservoir_eur_per_mwh
        if per_mwh is None:
            per_mwh = self.reservoir_eur_per_m3 / (_MWH_PER_M3_AND_M * self.head_m)
        machines = self.pump_eur_per_mw * pump_mw + self.turbine_eur_per_mw * turbine_mw
        return machines + per_mwh * storage_mwh + self.reservoir_eur_per_m3 * volume_m3

    def returns(self, investment_eur: float, recovered_eur_per_year: float) -> Returns:
        upkeep = investment_eur * self.upkeep_percent / 100
        cash = recovered_eur_per_year - upkeep
        years_of_cash = investment_eur / cash if cash > 0 else math.inf
        return Returns(
            investment_eur,
            recovered_eur_per_year,
            upkeep,
            arc_percent=100 * recovered_eur_per_year / investment_eur if investment_eur else math.nan,
            payback_years=self._payback(years_of_cash, 0),
            discounted_payback_years=self._payback(years_of_cash, self.discount_percent / 100),
            npv_eur=cash / self.recovery_factor - investment_eur,
            irr_percent=100 * _internal_rate(years_of_cash, self.lifetime_years),
        )

    def levelised_cost(self, investment_eur: float, costs_eur_per_year: float, generated_mwh_per_year: float) -> float:
        """EUR for each MWh generated. The costs are those of running the plant and of the energy that it pumps."""
        if generated_mwh_per_year <= 0:
            return math.nan
        return (self.yearly_share * investment_eur + costs_eur_per_year) / generated_mwh_per_year

    def _payback(self, years_of_cash: float, rate: float) -> float:
        if years_of_cash > _annuity(rate, self.lifetime_years):
            return math.nan
        return -math.log1p(-min(rate * years_of_cash, 1 - 1e-15)) / math.log1p(rate) if rate else years_of_cash


def _annuity(rate: float, years: int) -> float:
    """What one euro a year is worth today."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def _internal_rate(years_of_cash: float, lifetime: int) -> float:
    """The rate at which the lifetime's cash is worth the investment. There is none if either is nothing."""
    from scipy.optimize import brentq  # It is slow to import, and a plain run does not need it.

    if not 0 < years_of_cash < math.inf:
        return math.nan
    # At the lower end the last year's cash alone is worth more, and at the upper end endless cash is worth less.
    lowest, highest = (2 * years_of_cash) ** (-1 / lifetime) - 1, 2 / years_of_cash
    return float(brentq(lambda rate: _annuity(rate, lifetime) - years_of_cash, lowest, highest, xtol=1e-12))
