"""The figures by which an investment is judged, from its cash flows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.finance.cash_flows import (
    CashFlows,
    best_lifecycle,
    cash_flows,
    discounted,
    npv_eur,
    npv_over,
    present_value,
)
from rollsim.finance.lifecycle import Lifecycle, lifecycles
from rollsim.finance.project import Project, Year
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
    lifecycle, finance, new = best_lifecycle(project), project.finance, project.as_built
    flows = cash_flows(lifecycle)
    irr = meant_rate(internal_rates(flows.project_eur))
    return Returns(
        investment_eur=project.investment_eur,
        recovered_eur_per_year=new.recovered_eur,
        upkeep_eur_per_year=project.upkeep_eur,
        arc_percent=arc_percent(project),
        payback_years=_payback_years(flows, 0, lifecycle.life_years),
        discounted_payback_years=_payback_years(flows, finance.discount_percent, lifecycle.life_years),
        npv_eur=present_value(flows.project_eur, flows.year, finance),
        irr_percent=irr,
        generated_mwh_per_year=new.generated_mwh,
        lcos_eur_per_mwh=_levelised_cost(lifecycle, flows),
        break_even_investment_eur=_break_even_investment_eur(project),
        equity_irr_percent=meant_rate(internal_rates(flows.equity_eur)) if finance.debt_percent else irr,
        min_debt_cover=min(debt_covers(flows).values(), default=math.nan),
    )


def arc_percent(project: Project) -> float:
    return 100 * project.as_built.recovered_eur / (project.investment_eur or math.nan)


def internal_rates(eur: Floats) -> list[float]:
    """Every rate, in percent, at which those yearly flows are worth nothing. They are the roots of a polynomial."""
    roots = np.roots(np.round(eur, DECIMALS))
    return sorted(100 * (float(root.real) - 1) for root in roots if root.imag == 0 and root.real > 0)


def meant_rate(rates: list[float]) -> float:
    """Return the IRR among those rising rates: the highest, provided that all the others are below zero.

    A last loss, however small, adds a root just above -100%, which says nothing of the investment.
    """
    return rates[-1] if rates and all(rate < 0 for rate in rates[:-1]) else math.nan


def required_income_eur(project: Project) -> float:
    """Return the yearly energy revenue at which one store breaks even, if it could use its depreciation at once."""
    ample = 1e3 * (project.investment_eur + project.upkeep_eur + 1)

    def npvs(year: Year) -> list[float]:
        degraded = {(project.fleet, name): {0.0: year} for name in project.ageing}
        return list(map(npv_over, lifecycles(replace(project, when_new={project.fleet: year}, degraded=degraded))))

    once, twice = npvs(Year(ample)), npvs(Year(2 * ample))
    return min(ample * (1 - a / (b - a)) if b > a else ample for a, b in zip(once, twice, strict=True))


def _payback_years(flows: CashFlows, percent: float, life_years: float) -> float:
    """Return the years of operation until the total stays above zero. Within a year, cash comes evenly."""
    year, worth = flows.year, discounted(flows.project_eur, flows.year, percent)
    total = np.cumsum(worth)
    if total[-1] < 0 or not total.any():
        return math.nan
    if not (behind := np.flatnonzero(total < 0)).size:
        return 0.0
    last, rate = behind[-1], percent / 100
    share = -total[last] / worth[last + 1]
    part = -math.log1p(-share * rate / (1 + rate)) / math.log1p(rate) if rate else share
    return float(year[last] + part * min(1, life_years - year[last]))


def _levelised_cost(lifecycle: Lifecycle, flows: CashFlows) -> float:
    finance, years = lifecycle.project.finance, lifecycle.years
    fixed = present_value(flows.investment_eur + flows.upkeep_eur, flows.year, finance)
    running, mwh = (
        present_value(lifecycle.over_life(each), years, finance) for each in ("running_eur", "generated_mwh")
    )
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


def debt_covers(flows: CashFlows) -> dict[int, float]:
    """Return the DSCR of each year of the loan: the cash after O&M and tax, over the debt service.

    The owner pays for new cells, so they are left out.
    """
    repaying = (flows.year >= 1) & (flows.debt_eur < 0)
    cash = flows.project_eur + flows.investment_eur + flows.tax_shield_eur
    return dict(zip(flows.year[repaying].tolist(), (cash[repaying] / -flows.debt_eur[repaying]).tolist(), strict=True))
