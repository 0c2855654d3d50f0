"""A project's money in each year of its building and its life. It is real, and flows at each year's end.

Time runs in years from the start of operation, so year 1 lasts from 0 to 1. A life may end within a year.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats, Integers
from rollsim.finance.investment import Investment
from rollsim.finance.settings import FinanceSettings

_USUAL_DEBT_YEARS = 15
CASH_COLUMNS = {
    "capacity_eur": "capacity_eur",
    "upkeep_eur": "opex_eur",
    "investment_eur": "capex_eur",
    "tax_eur": "unlevered_tax_eur",
    **{name: name for name in ("project_eur", "debt_eur", "equity_eur", "tax_shield_eur", "generation_tax_eur")},
}
"""The columns of `cash_flows.csv` that follow the revenue, each with its row of the statements."""


class Life(NamedTuple):
    """How long one plant serves, and the times at which it gets new cells."""

    years: float
    repowerings: tuple[float, ...] = ()


class Statements(NamedTuple):
    """Every row of a project's accounts, by year. Costs are positive amounts."""

    year: Integers
    revenue_eur: Mapping[str, Floats]
    """By driver, net of energy bought, imbalance and running costs."""
    generation_tax_eur: Floats
    """The tax on the value of what is generated (IVPEE). It is already taken off the revenue from energy."""
    capacity_eur: Floats
    opex_eur: Floats
    ebitda_eur: Floats
    capex_eur: Floats
    depreciation_eur: Floats
    interest_eur: Floats
    tax_eur: Floats
    """The tax that is paid."""
    unlevered_tax_eur: Floats
    """The tax of the same project with no debt, which `project_eur` bears."""
    drawn_eur: Floats
    debt_eur: Floats
    """What is drawn, less interest and principal."""
    debt_balance_eur: Floats
    """What is owed at the year's end."""

    @property
    def tax_shield_eur(self) -> Floats:
        """The tax that the interest saves."""
        return self.unlevered_tax_eur - self.tax_eur

    @property
    def cfads_eur(self) -> Floats:
        """The cash available for debt service. The owner pays for new cells, so they are left out."""
        return self.ebitda_eur - self.tax_eur

    @property
    def principal_eur(self) -> Floats:
        return self.drawn_eur - self.interest_eur - self.debt_eur

    @property
    def dscr(self) -> dict[int, float]:
        """The CFADS over the debt service, in each year in which the loan is repaid."""
        return _covers(self.year, self.cfads_eur, self.debt_eur)

    @property
    def project_eur(self) -> Floats:
        return self.ebitda_eur - self.capex_eur - self.unlevered_tax_eur

    @property
    def equity_eur(self) -> Floats:
        return self.project_eur + self.debt_eur + self.tax_shield_eur

    def cash_flows(self) -> pd.DataFrame:
        """Return the rows of `cash_flows.csv`."""
        revenue = {f"{driver}_eur": eur for driver, eur in self.revenue_eur.items()}
        others = {column: getattr(self, row) for column, row in CASH_COLUMNS.items()}
        return pd.DataFrame({"year": self.year, **revenue, **others})


def draw_up(
    plants: Mapping[str, Investment],
    lives: Mapping[str, Life],
    revenue_eur: Mapping[str, Floats],
    generation_tax_eur: Floats,
    finance: FinanceSettings,
) -> Statements:
    """Return the statements of plants that earn so much, by driver, in each year of operation.

    Each plant's costs, depreciation and share of the loan follow its own life.
    """
    building = max(1, finance.build_years)
    year = np.arange(1 - building, len(generation_tax_eur) + 1)
    price_level = (1 + finance.inflation_percent / 100) ** year.astype(float)
    revenue = {driver: np.append(np.zeros(building), eur) for driver, eur in revenue_eur.items()}

    # The capacity payment, the tax office and the lender count in the money of the day.
    capacity, opex, capex, depreciation, drawn, debt, owed, interest = np.zeros((8, len(year)))
    for name, plant in plants.items():
        life, repowerings = lives[name]
        paid = _share_before(capacity_years(finance, life), year)
        capacity += finance.capacity_eur_per_mw_year * plant.power_mw * paid / price_level
        opex += plant.upkeep_eur(finance) * _share_before(life, year)
        construction = np.where(year <= 0, plant.eur / building, 0.0)
        cells = {time: plant.cells_eur * np.diff(_share_booked(time, year), prepend=0) for time in repowerings}
        for ready, outlay in ({0.0: construction} | cells).items():
            capex += outlay
            depreciation += (outlay @ price_level) * _share_depreciated(ready, life, year, finance)
        borrowed = construction * price_level * finance.debt_percent / 100
        balance, charged = _loan(borrowed, life, year, finance)
        debt += (np.diff(balance, prepend=0) - charged) / price_level
        drawn, owed, interest = drawn + borrowed, owed + balance, interest + charged

    ebitda = sum(revenue.values()) + capacity - opex
    profit = ebitda * price_level - depreciation
    return Statements(
        year=year,
        revenue_eur=revenue,
        generation_tax_eur=np.append(np.zeros(building), generation_tax_eur),
        capacity_eur=capacity,
        opex_eur=opex,
        ebitda_eur=ebitda,
        capex_eur=capex,
        depreciation_eur=depreciation / price_level,
        interest_eur=interest / price_level,
        tax_eur=_tax(profit - interest, finance) / price_level,
        unlevered_tax_eur=_tax(profit, finance) / price_level,
        drawn_eur=drawn / price_level,
        debt_eur=debt,
        debt_balance_eur=owed / price_level,
    )


def debt_covers(cash_flows: pd.DataFrame) -> dict[int, float]:
    """Return the DSCR of each year of the loan, from the stored rows of one case in `cash_flows.csv`."""
    cfads = cash_flows["project_eur"] + cash_flows["investment_eur"] + cash_flows["tax_shield_eur"]
    return _covers(cash_flows["year"].to_numpy(), cfads.to_numpy(), cash_flows["debt_eur"].to_numpy())


def present_value(eur: Floats, year: Integers, finance: FinanceSettings) -> float:
    """Discount those flows to the end of year 0, when the plant is ready."""
    return float(discounted(eur, year, finance.discount_percent).sum())


def discounted(eur: Floats, year: Integers, percent: float) -> Floats:
    return np.asarray(eur / (1 + percent / 100) ** year.astype(float))


def capacity_years(finance: FinanceSettings, life_years: float) -> float:
    return life_years if finance.capacity_years is None else min(finance.capacity_years, life_years)


def loan_years(finance: FinanceSettings, life_years: float) -> float:
    return min(finance.debt_years or _USUAL_DEBT_YEARS, life_years)


def _covers(year: Integers, cfads_eur: Floats, debt_eur: Floats) -> dict[int, float]:
    repaying = (year >= 1) & (debt_eur < 0)
    return dict(zip(year[repaying].tolist(), (cfads_eur[repaying] / -debt_eur[repaying]).tolist(), strict=True))


def _share_before(time: float, year: Integers) -> Floats:
    """Return how much of each of those years lies between the start of operation and that time."""
    return np.asarray(np.clip(time - (year - 1), 0, 1) * (year > 0), dtype=float)


def _share_booked(time: float, year: Integers) -> Floats:
    """Return how much of a sum that falls due at that time is booked by each year's end.

    It is shared between the two nearest year ends, so that its present value makes no jump as the time passes one.
    """
    return np.asarray(np.clip(year + 1 - time, 0, 1), dtype=float)


def _share_depreciated(ready: float, life: float, year: Integers, finance: FinanceSettings) -> Floats:
    """Return each year's share of an outlay that serves from `ready`. What is left at the life's end is written off."""
    so_far = np.clip((np.minimum(year, life) - ready) / (finance.depreciation_years or life - ready), 0, 1)
    return np.asarray(np.diff(so_far + (1 - so_far[-1]) * _share_booked(life, year), prepend=0))


def _tax(profit: Floats, finance: FinanceSettings) -> Floats:
    """Return each year's tax, with losses carried forward.

    A year is taxed on how far it lifts the total profit above its earlier peak.
    """
    taxed_so_far = np.maximum.accumulate(np.maximum(0, np.cumsum(profit)))
    return finance.tax_percent / 100 * np.diff(taxed_so_far, prepend=0)


def _loan(drawn: Floats, life: float, year: Integers, finance: FinanceSettings) -> tuple[Floats, Floats]:
    """Return the balance of an annuity loan at each year's end, and its interest.

    While the plant is built the owner pays the interest alone. A last part year pays that part of an instalment.
    """
    rate, term = finance.interest_percent / 100, loan_years(finance, life)
    due = np.arange(1, math.ceil(term) + 1)
    worth = discounted(_share_before(term, due), due, finance.interest_percent)
    unpaid = np.append(np.cumsum(worth[::-1])[::-1], 0) / worth.sum()
    paid_years = np.clip(year, 0, len(due))
    owed = np.cumsum(drawn) * unpaid[paid_years] * (1 + rate) ** paid_years
    return owed, rate * np.append(0, owed[:-1])
