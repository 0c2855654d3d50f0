"""Draws up a project's accounts, in real money, for each year of its building and its life."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats, Integers
from rollsim.finance.contracted import Revenue
from rollsim.finance.debt import Loan, annuity, loan_years, reserve_eur, sculpted
from rollsim.finance.investment import Investment
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.tax import Taxpayer
from rollsim.finance.years import price_level, share_before, share_booked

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
    contracted_eur: Floats
    """The part of the revenue and the capacity payment that is fixed in advance."""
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
    service_eur: Floats
    """The interest and the principal that are paid."""
    debt_balance_eur: Floats
    """What is owed at the year's end."""
    dsra_eur: Floats
    """What the debt service reserve holds at the year's end."""
    dsra_funding_eur: Floats
    """What the owner pays into that reserve, less what is released from it."""
    loan: Loan
    """The same loan in nominal money."""

    @property
    def turnover_eur(self) -> Floats:
        """All the revenue, with the capacity payment."""
        return self.ebitda_eur + self.opex_eur

    @property
    def debt_eur(self) -> Floats:
        """What is drawn, less interest and principal."""
        return self.drawn_eur - self.service_eur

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
        return self.service_eur - self.interest_eur

    @property
    def dscr(self) -> dict[int, float]:
        """The CFADS over the debt service, in each year in which the loan is repaid."""
        return _covers(self.year, self.cfads_eur, self.debt_eur)

    @property
    def project_eur(self) -> Floats:
        return self.ebitda_eur - self.capex_eur - self.unlevered_tax_eur

    @property
    def equity_eur(self) -> Floats:
        return self.project_eur + self.debt_eur + self.tax_shield_eur - self.dsra_funding_eur

    def cash_flows(self) -> pd.DataFrame:
        """Return the rows of `cash_flows.csv`."""
        revenue = {f"{driver}_eur": eur for driver, eur in self.revenue_eur.items()}
        others = {column: getattr(self, row) for column, row in CASH_COLUMNS.items()}
        reserve = {"dsra_funding_eur": self.dsra_funding_eur} if self.dsra_eur.any() else {}
        return pd.DataFrame({"year": self.year, **revenue, **others, **reserve})


def draw_up(
    plants: Mapping[str, Investment],
    lives: Mapping[str, Life],
    revenue: Revenue,
    finance: FinanceSettings,
    first_year: int,
    idle_years: int = 0,
    repaid_within: Mapping[str, float] | None = None,
    loan: Loan | None = None,
) -> Statements:
    """Return the statements of plants that earn so much in each year of operation, from that calendar year on.

    The capex ends so many `idle_years` before that. Unless a `loan` is given, one is sized. It is repaid within the
    plants' lives, or within those shorter ones.
    """
    building, life = max(1, finance.build_years) + idle_years, max(lives[name].years for name in plants)
    year = np.arange(1 - building, len(revenue.total_eur) + 1)
    level = price_level(finance, year)

    def from_building(eur: Floats) -> Floats:
        return np.append(np.zeros(building), eur)

    own = [_Costs.of(plant, lives[name], year, finance, idle_years) for name, plant in plants.items()]
    costs = _Costs(*np.sum(own, axis=0))
    turnover = from_building(revenue.total_eur) + costs.capacity_eur
    contracted, ebitda = from_building(revenue.contracted_eur) + costs.capacity_eur, turnover - costs.opex_eur

    # The tax office and the lender count in the money of the day.
    accounts = turnover * level, ebitda * level, costs.depreciation_eur * level
    tax_eur = Taxpayer(first_year - 1 + year, *accounts, share_booked(life, year), finance).tax_eur
    within = repaid_within or {name: lives[name].years for name in plants}
    if loan is not None:
        loan = loan.over(year)
    elif finance.dscr:
        share, capex = contracted_share(contracted, turnover), costs.construction_eur * level
        in_term, in_life = share_before(loan_years(finance, max(within.values())), year), share_before(life, year)
        due = in_term / np.where(in_life, in_life, 1)
        loan = sculpted(lambda interest: ebitda * level - tax_eur(interest), share, capex, due, year, finance)
    else:
        parts = ((each.construction_eur * level, within[name]) for name, each in zip(plants, own, strict=True))
        loan = annuity(parts, year, finance)
    reserve = reserve_eur(loan, year, finance)
    return Statements(
        year=year,
        revenue_eur={driver: from_building(eur) for driver, eur in revenue.by_driver.items()},
        generation_tax_eur=from_building(revenue.generation_tax_eur),
        capacity_eur=costs.capacity_eur,
        contracted_eur=contracted,
        opex_eur=costs.opex_eur,
        ebitda_eur=ebitda,
        capex_eur=costs.construction_eur + costs.cells_eur,
        depreciation_eur=costs.depreciation_eur,
        interest_eur=loan.interest_eur / level,
        tax_eur=tax_eur(loan.interest_eur) / level,
        unlevered_tax_eur=tax_eur(np.zeros(len(year))) / level,
        drawn_eur=loan.drawn_eur / level,
        service_eur=loan.service_eur / level,
        debt_balance_eur=loan.balance_eur / level,
        dsra_eur=reserve / level,
        dsra_funding_eur=np.diff(reserve, prepend=0) / level,
        loan=loan,
    )


class _Costs(NamedTuple):
    """What follows from one plant's own life, by year: its costs, its depreciation and its capacity payment."""

    construction_eur: Floats
    cells_eur: Floats
    opex_eur: Floats
    depreciation_eur: Floats
    capacity_eur: Floats

    @classmethod
    def of(cls, plant: Investment, life: Life, year: Integers, finance: FinanceSettings, idle_years: int) -> "_Costs":
        level, is_built = price_level(finance, year), year <= -idle_years
        construction = is_built * (plant.eur / is_built.sum())
        cells = {time: plant.cells_eur * np.diff(share_booked(time, year), prepend=0) for time in life.repowerings}
        depreciation = sum(
            (outlay @ level) * _share_depreciated(ready, life.years, year, finance)
            for ready, outlay in ({0.0: construction} | cells).items()
        )
        paid = share_before(capacity_years(finance, life.years), year)
        return cls(
            construction,
            sum(cells.values(), np.zeros(len(year))),
            plant.upkeep_eur(finance) * share_before(life.years, year),
            depreciation / level,
            finance.capacity_eur_per_mw_year * plant.firm_mw * paid / level,
        )


def debt_covers(cash_flows: pd.DataFrame) -> dict[int, float]:
    """Return the DSCR of each year of the loan, from the stored rows of one case in `cash_flows.csv`."""
    cfads = cash_flows["project_eur"] + cash_flows["investment_eur"] + cash_flows["tax_shield_eur"]
    return _covers(cash_flows["year"].to_numpy(), cfads.to_numpy(), cash_flows["debt_eur"].to_numpy())


def capacity_years(finance: FinanceSettings, life_years: float) -> float:
    return life_years if finance.capacity_years is None else min(finance.capacity_years, life_years)


def contracted_share(contracted_eur: Floats, turnover_eur: Floats) -> Floats:
    """Return the contracted share of each year's revenue. Where the merchant part is a loss, that is all of it."""
    share = np.divide(contracted_eur, turnover_eur, out=np.zeros(len(turnover_eur)), where=turnover_eur > 0)
    return np.clip(share, 0, 1)


def _covers(year: Integers, cfads_eur: Floats, debt_eur: Floats) -> dict[int, float]:
    repaying = (year >= 1) & (debt_eur < 0)
    return dict(zip(year[repaying].tolist(), (cfads_eur[repaying] / -debt_eur[repaying]).tolist(), strict=True))


def _share_depreciated(ready: float, life: float, year: Integers, finance: FinanceSettings) -> Floats:
    """Return each year's share of an outlay that serves from `ready`. What is left at the life's end is written off."""
    so_far = np.clip((np.minimum(year, life) - ready) / (finance.depreciation_years or life - ready), 0, 1)
    return np.asarray(np.diff(so_far + (1 - so_far[-1]) * share_booked(life, year), prepend=0))
