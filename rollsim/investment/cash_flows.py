"""A project's money in each year of its building and its life. It is real, and flows at each year's end."""

from typing import NamedTuple

import numpy as np

from rollsim.arrays import Floats, Integers
from rollsim.investment.project import Project
from rollsim.results.finance import FinanceSettings, IncomePath

_USUAL_DEBT_YEARS = 15


class CashFlows(NamedTuple):
    """The columns of `cash_flows.csv`. Upkeep, investment and tax are positive amounts."""

    year: Integers
    energy_eur: Floats
    reserve_eur: Floats
    capacity_eur: Floats
    upkeep_eur: Floats
    investment_eur: Floats
    tax_eur: Floats
    project_eur: Floats
    debt_eur: Floats
    """What is borrowed, less interest and repayment."""
    equity_eur: Floats
    tax_shield_eur: Floats
    """The tax that the interest saves."""


def cash_flows(project: Project) -> CashFlows:
    finance, years = project.finance, project.years
    building = max(1, finance.build_years)
    year = np.arange(1 - building, len(years) + 1)
    price_level = (1 + finance.inflation_percent / 100) ** year.astype(float)

    def once_built(eur: Floats | float) -> Floats:
        return np.concatenate([np.zeros(building), np.broadcast_to(eur, len(years))])

    energy = once_built(project.over_life("energy_eur") * _factors(finance.paths.energy, years))
    reserve = once_built(project.over_life("reserve_eur") * _factors(finance.paths.reserve, years))
    is_paid = years <= capacity_years(finance, len(years))
    power_mw = sum(store.power_mw for store in project.stores.values())
    capacity = once_built(np.where(is_paid, finance.capacity_eur_per_mw_year * power_mw, 0.0))
    upkeep = once_built(project.upkeep_eur)
    construction = np.where(year <= 0, project.investment_eur / building, 0.0)
    investment = construction + once_built(project.replacements_eur())
    operating = energy + reserve + capacity - upkeep

    # The tax office and the lender count in the money of the day.
    profit = operating * price_level - _depreciation(investment * price_level, year, finance)
    debt, interest = _loan(construction * price_level * finance.debt_percent / 100, year, finance)
    tax, equity_tax = (_tax(each, finance) / price_level for each in (profit, profit - interest))
    debt, own, shield = debt / price_level, operating - investment - tax, tax - equity_tax
    return CashFlows(year, energy, reserve, capacity, upkeep, investment, tax, own, debt, own + debt + shield, shield)


def present_value(eur: Floats, year: Integers, finance: FinanceSettings) -> float:
    """At the end of year 0, when the plant is ready."""
    return float(discounted(eur, year, finance.discount_percent).sum())


def discounted(eur: Floats, year: Integers, percent: float) -> Floats:
    return np.asarray(eur / (1 + percent / 100) ** year.astype(float))


def npv_eur(project: Project) -> float:
    flows = cash_flows(project)
    return present_value(flows.project_eur, flows.year, project.finance)


def capacity_years(finance: FinanceSettings, life_years: int) -> int:
    return life_years if finance.capacity_years is None else min(finance.capacity_years, life_years)


def loan_years(finance: FinanceSettings, life_years: int) -> int:
    return min(finance.debt_years or _USUAL_DEBT_YEARS, life_years)


def _factors(path: IncomePath, years: Integers) -> Floats:
    known_years, factors = np.transpose(path or [(1, 1)])
    return np.asarray(np.interp(years, known_years, factors))


def _depreciation(outlays: Floats, year: Integers, finance: FinanceSettings) -> Floats:
    """Each outlay from the first year in which it serves. What is left is written off in the plant's last year."""
    ready = np.maximum(year, 0)
    share = np.clip((year[:, None] - ready) / (finance.depreciation_years or np.maximum(1, year[-1] - ready)), 0, 1)
    share[-1] = 1
    return np.asarray(np.diff(share @ outlays, prepend=0))


def _tax(profit: Floats, finance: FinanceSettings) -> Floats:
    """Losses are carried forward, so a year is taxed on how far it lifts the total profit above its earlier peak."""
    taxed_so_far = np.maximum.accumulate(np.maximum(0, np.cumsum(profit)))
    return finance.tax_percent / 100 * np.diff(taxed_so_far, prepend=0)


def _loan(drawn: Floats, year: Integers, finance: FinanceSettings) -> tuple[Floats, Floats]:
    """The owner's net cash from it, and the interest. While the plant is built the owner pays the interest alone."""
    rate, term = finance.interest_percent / 100, loan_years(finance, int(year[-1]))
    annuity = np.append(0, np.cumsum((1 + rate) ** -np.arange(1.0, term + 1)))
    owed = np.cumsum(drawn) * annuity[np.clip(term - year, 0, term)] / annuity[term]
    interest = rate * np.append(0, owed[:-1])
    return np.diff(owed, prepend=0) - interest, interest
