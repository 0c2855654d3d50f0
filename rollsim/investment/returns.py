"""The figures by which an investment is judged, from its cash flows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollsim.arrays import Floats, Integers
from rollsim.investment.cash_flows import CashFlows, cash_flows, discounted, loan_years, npv_eur, present_value
from rollsim.investment.project import Project, Year
from rollsim.results.stored import DECIMALS

_DOUBLINGS = 60


class Returns(NamedTuple):
    """The columns of `finance.csv`. NaN marks what does not exist, such as the payback of a plant that has none."""

    investment_eur: float
    recovered_eur_per_year: float
    upkeep_eur_per_year: float
    arc_percent: float
    payback_years: float
    discounted_payback_years: float
    npv_eur: float
    irr_percent: float
    generated_mwh_per_year: float
    lcos_eur_per_mwh: float
    break_even_investment_eur: float
    equity_irr_percent: float
    min_debt_cover: float


def returns(project: Project) -> Returns:
    flows, finance, new = cash_flows(project), project.finance, project.as_built
    irr = _only(internal_rates(flows.project_eur))
    return Returns(
        investment_eur=project.investment_eur,
        recovered_eur_per_year=new.recovered_eur,
        upkeep_eur_per_year=project.upkeep_eur,
        arc_percent=arc_percent(project),
        payback_years=_payback_years(flows.project_eur, flows.year, 0),
        discounted_payback_years=_payback_years(flows.project_eur, flows.year, finance.discount_percent),
        npv_eur=present_value(flows.project_eur, flows.year, finance),
        irr_percent=irr,
        generated_mwh_per_year=new.generated_mwh,
        lcos_eur_per_mwh=_levelised_cost(project, flows),
        break_even_investment_eur=_break_even_investment_eur(project),
        equity_irr_percent=_only(internal_rates(flows.equity_eur)) if finance.debt_percent else irr,
        min_debt_cover=_least_cover(project, flows),
    )


def arc_percent(project: Project) -> float:
    return 100 * project.as_built.recovered_eur / (project.investment_eur or math.nan)


def internal_rates(eur: Floats) -> list[float]:
    """Every rate, in percent, at which those yearly flows are worth nothing. They are the roots of a polynomial."""
    roots = np.roots(np.round(eur, DECIMALS))
    return sorted(100 * (float(root.real) - 1) for root in roots if root.imag == 0 and root.real > 0)


def required_income_eur(project: Project) -> float:
    """The yearly energy income at which it breaks even, if it could always use its depreciation at once."""
    ample = 1e3 * (project.investment_eur + project.upkeep_eur + 1)
    incomes = (dict.fromkeys((0.0, 100.0), Year(times * ample)) for times in (1, 2))
    once, twice = (npv_eur(replace(project, simulated=each)) for each in incomes)
    return ample * (1 - once / (twice - once)) if twice > once else ample


def _only(rates: list[float]) -> float:
    return rates[0] if len(rates) == 1 else math.nan


def _payback_years(eur: Floats, year: Integers, percent: float) -> float:
    """From the start of operation until the total is above zero for good. Within that year, cash comes evenly."""
    worth = discounted(eur, year, percent)
    total = np.cumsum(worth)
    if total[-1] < 0 or not total.any():
        return math.nan
    if not (behind := np.flatnonzero(total < 0)).size:
        return 0.0
    last, rate = behind[-1], percent / 100
    share = -total[last] / worth[last + 1]
    return float(year[last] + (-math.log1p(-share * rate / (1 + rate)) / math.log1p(rate) if rate else share))


def _levelised_cost(project: Project, flows: CashFlows) -> float:
    finance, years = project.finance, project.years
    fixed = present_value(flows.investment_eur + flows.upkeep_eur, flows.year, finance)
    running, mwh = (present_value(project.over_life(each), years, finance) for each in ("running_eur", "generated_mwh"))
    return (fixed + running) / mwh if mwh > 0 else math.nan


def _break_even_investment_eur(project: Project) -> float:
    """Upkeep and depreciation move with it, as they would if the study stated it."""
    from scipy.optimize import brentq  # It is slow to import, and a plain run does not need it.

    def npv_at(eur: float) -> float:
        return npv_eur(project.at_investment(eur))

    if (if_free := npv_at(0)) <= 0:
        return math.nan
    too_dear = next(eur for eur in if_free * 2.0 ** np.arange(1, _DOUBLINGS) if npv_at(eur) < 0)
    return float(brentq(npv_at, 0, too_dear, xtol=1e-9))


def _least_cover(project: Project, flows: CashFlows) -> float:
    """The cash after upkeep and tax over the debt service, in the loan's worst year. The owner pays for new cells."""
    repaying = (flows.year >= 1) & (flows.year <= loan_years(project.finance, len(project.years)))
    if not flows.debt_eur.any():
        return math.nan
    cash = flows.project_eur + flows.investment_eur + flows.tax_shield_eur
    return float(np.min(cash[repaying] / -flows.debt_eur[repaying]))
