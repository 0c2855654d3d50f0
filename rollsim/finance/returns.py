"""The figures by which an investment is judged, from its statements."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.finance.earnings import DETAILS
from rollsim.finance.project import Project, recovered_eur
from rollsim.finance.stages import Stage
from rollsim.finance.statements import Statements
from rollsim.finance.years import discounted, present_value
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
    statements, finance, recovered = project.statements(), project.finance, recovered_eur(project.as_built)
    irr = irr_percent(statements.project_eur)
    return Returns(
        investment_eur=project.investment_eur,
        recovered_eur_per_year=recovered,
        upkeep_eur_per_year=project.upkeep_eur,
        arc_percent=arc_percent(recovered, project.investment_eur),
        payback_years=payback_years(project, 0),
        discounted_payback_years=payback_years(project, finance.discount_percent),
        npv_eur=project.npv_eur,
        irr_percent=irr,
        generated_mwh_per_year=project.as_built["generated_mwh"],
        lcos_eur_per_mwh=_levelised_cost(project),
        break_even_investment_eur=_break_even_investment_eur(project),
        equity_irr_percent=irr_percent(statements.equity_eur) if finance.gearing else irr,
        min_debt_cover=min(statements.dscr.values(), default=math.nan),
    )


def arc_percent(margin_eur: float, capex_eur: float, years: float = 1.0) -> float:
    """Return the share of the capex that a year recovers, given the gross margin of so many years."""
    return 100 * margin_eur / years / (capex_eur or math.nan)


def irr_percent(eur: Floats) -> float:
    """Return the internal rate of return of those yearly flows, or NaN if they have no single one."""
    return meant_rate(internal_rates(eur))


def internal_rates(eur: Floats) -> list[float]:
    """Return every rate, in percent, at which those yearly flows are worth nothing: the roots of a polynomial."""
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

    def npvs(energy_eur: float) -> list[float]:
        year = {"energy_eur": energy_eur, **dict.fromkeys(DETAILS, 0.0)}
        stages = [project.first_stage, *(Stage(project.fleet, degraded=(name, 0.0)) for name in project.ageing)]
        return [each.npv_eur for each in replace(project, simulated=dict.fromkeys(stages, year)).lifecycles]

    once, twice = npvs(ample), npvs(2 * ample)
    return min(ample * (1 - a / (b - a)) if b > a else ample for a, b in zip(once, twice, strict=True))


def payback_years(project: Project, percent: float, rows: Statements | None = None) -> float:
    """Return the years of operation until the total stays above zero. Within a year, cash comes evenly.

    `rows` stand in for the project's own statements.
    """
    rows = rows or project.statements()
    year, worth = rows.year, discounted(rows.project_eur, rows.year, percent)
    total = np.cumsum(worth)
    if total[-1] < 0 or not total.any():
        return math.nan
    if not (behind := np.flatnonzero(total < 0)).size:
        return 0.0
    last, rate = behind[-1], percent / 100
    share = -total[last] / worth[last + 1]
    part = -math.log1p(-share * rate / (1 + rate)) / math.log1p(rate) if rate else share
    return float(year[last] + part * min(1, project.lifecycle.life_years - year[last]))


def _levelised_cost(project: Project) -> float:
    finance, lifecycle, statements = project.finance, project.lifecycle, project.statements()
    fixed = present_value(statements.capex_eur + statements.opex_eur, statements.year, finance)
    running, mwh = (
        present_value(lifecycle.over_life(each), lifecycle.years, finance) for each in ("running_eur", "generated_mwh")
    )
    return (fixed + running) / mwh if mwh > 0 else math.nan


def _break_even_investment_eur(project: Project) -> float:
    """Return the capex at which the NPV is zero. O&M and depreciation move with it, as if the study stated it."""
    from scipy.optimize import brentq  # It is slow to import, and a plain run does not need it.

    def npv_at(eur: float) -> float:
        return project.at_investment(eur).npv_eur

    if (if_free := npv_at(0)) <= 0:
        return math.nan
    too_dear = next(eur for eur in if_free * 2.0 ** np.arange(1, _DOUBLINGS) if npv_at(eur) < 0)
    return float(brentq(npv_at, 0, too_dear, xtol=1e-9))
