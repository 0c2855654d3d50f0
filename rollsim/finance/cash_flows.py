"""A project's money in each year of its building and its life. It is real, and flows at each year's end."""

import math
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.finance.lifecycle import Lifecycle, lifecycles, share_before
from rollsim.finance.project import Project
from rollsim.markets.charges import yearly_tax_rate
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
    generation_tax_eur: Floats
    """The tax on the value of what is generated (IVPEE). It is already taken off `energy_eur`."""


def best_lifecycle(project: Project) -> Lifecycle:
    """Return the lifecycle with the highest NPV, so that new cells are bought only where they pay."""
    possible = lifecycles(project)
    return max(possible, key=npv_over) if len(possible) > 1 else possible[0]


def npv_eur(project: Project) -> float:
    return max(map(npv_over, lifecycles(project)))


def npv_over(lifecycle: Lifecycle) -> float:
    flows = cash_flows(lifecycle)
    return present_value(flows.project_eur, flows.year, lifecycle.project.finance)


def cash_flows(lifecycle: Lifecycle) -> CashFlows:
    """Return the project's cash by year. Each store's costs, depreciation and share of the loan follow its own life."""
    project, finance = lifecycle.project, lifecycle.project.finance
    building = max(1, finance.build_years)
    year = np.arange(1 - building, len(lifecycle.years) + 1)
    price_level = (1 + finance.inflation_percent / 100) ** year.astype(float)
    energy, reserve, generation_tax = (np.append(np.zeros(building), eur) for eur in _revenue(lifecycle))

    # The capacity payment, the tax office and the lender count in the money of the day.
    capacity, upkeep, investment, depreciation, debt, interest = np.zeros((6, len(year)))
    for name, store in project.stores.items():
        life, repowerings = lifecycle.lives[name]
        paid = share_before(capacity_years(finance, life), year)
        capacity += finance.capacity_eur_per_mw_year * store.power_mw * paid / price_level
        upkeep += store.upkeep_eur(finance) * share_before(life, year)
        construction = np.where(year <= 0, store.eur / building, 0.0)
        cells = {time: store.cells_eur * np.diff(_share_booked(time, year), prepend=0) for time in repowerings}
        for ready, outlay in ({0.0: construction} | cells).items():
            investment += outlay
            depreciation += (outlay @ price_level) * _share_depreciated(ready, life, year, finance)
        cash, charged = _loan(construction * price_level * finance.debt_percent / 100, life, year, finance)
        debt, interest = debt + cash / price_level, interest + charged

    operating = energy + reserve + capacity - upkeep
    profit = operating * price_level - depreciation
    tax, equity_tax = (_tax(each, finance) / price_level for each in (profit, profit - interest))
    own, shield = operating - investment - tax, tax - equity_tax
    equity = own + debt + shield
    return CashFlows(
        year, energy, reserve, capacity, upkeep, investment, tax, own, debt, equity, shield, generation_tax
    )


def present_value(eur: Floats, year: Integers, finance: FinanceSettings) -> float:
    """Discount those flows to the end of year 0, when the plant is ready."""
    return float(discounted(eur, year, finance.discount_percent).sum())


def discounted(eur: Floats, year: Integers, percent: float) -> Floats:
    return np.asarray(eur / (1 + percent / 100) ** year.astype(float))


def capacity_years(finance: FinanceSettings, life_years: float) -> float:
    return life_years if finance.capacity_years is None else min(finance.capacity_years, life_years)


def loan_years(finance: FinanceSettings, life_years: float) -> float:
    return min(finance.debt_years or _USUAL_DEBT_YEARS, life_years)


def _revenue(lifecycle: Lifecycle) -> tuple[Floats, Floats, Floats]:
    """Return each year's revenue from energy and from reserve, and the generation tax that the first is net of."""
    project, years, paths = lifecycle.project, lifecycle.years, lifecycle.project.finance.paths
    tax = as_simulated = lifecycle.over_life("generation_tax_eur")
    if project.first_taxed_year is not None:
        rates = [yearly_tax_rate(project.first_taxed_year + each) for each in range(len(years))]
        tax = np.array(rates) * lifecycle.over_life("taxable_eur")
    energy_path, reserve_path = _factors(paths.energy, years), _factors(paths.reserve, years)
    energy = lifecycle.over_life("energy_eur") + as_simulated - tax
    return energy * energy_path, lifecycle.over_life("reserve_eur") * reserve_path, tax * energy_path


def _factors(path: IncomePath, years: Integers) -> Floats:
    known_years, factors = np.transpose(path or [(1, 1)])
    return np.asarray(np.interp(years, known_years, factors))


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
    """Return the owner's net cash from an annuity loan, and its interest.

    While the plant is built the owner pays the interest alone. A last part year pays that part of an instalment.
    """
    rate, term = finance.interest_percent / 100, loan_years(finance, life)
    due = np.arange(1, math.ceil(term) + 1)
    worth = discounted(share_before(term, due), due, finance.interest_percent)
    unpaid = np.append(np.cumsum(worth[::-1])[::-1], 0) / worth.sum()
    paid_years = np.clip(year, 0, len(due))
    owed = np.cumsum(drawn) * unpaid[paid_years] * (1 + rate) ** paid_years
    interest = rate * np.append(0, owed[:-1])
    return np.diff(owed, prepend=0) - interest, interest
