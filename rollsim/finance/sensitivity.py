"""What moves a valuation: its figures with one assumption changed at a time, the widest swing first."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from rollsim.assets.roles import Renewable
from rollsim.finance.investment import Investment
from rollsim.finance.on_curves import CurveProject
from rollsim.finance.probes import CAPTURE, DEGRADATION, SPREAD, SWING_PERCENT, AnyProject, Probes
from rollsim.finance.project import Project
from rollsim.finance.returns import irr_percent
from rollsim.finance.stages import NotSimulatedError

SIMULATED, ESTIMATED, CALCULATED = "simulated", "estimated", "calculated"
"""How a bar was made: by further simulations, by moving the simulated years, or by the accounts alone."""

_STORAGE_SWING_PERCENT = 20
"""How far a comparison's tornado moves the storage's capex and each driver's revenue, each way."""
_DISCOUNT_POINTS, _INTEREST_POINTS = 2, 1
_LIFE_PERCENT = _DEGRADATION_PERCENT = 25

_Change: TypeAlias = Callable[[Any], Any]
"""Makes one variant of a project."""


class _Factor(NamedTuple):
    method: str
    changes: Mapping[str, _Change]
    """The change that makes each end of its bar, by the words for that end."""


def storage_sensitivity(project: Project, whole_years: Mapping[int, Project]) -> pd.DataFrame:
    """Return a comparison's `sensitivity.csv`. The year is a factor only if the run has two whole ones."""
    rates = [max(0, project.finance.discount_percent + sign * _DISCOUNT_POINTS) for sign in (-1, 1)]
    swings = _each_way(_STORAGE_SWING_PERCENT)
    variants = {
        "year": {f"like {year}": each for year, each in whole_years.items()},
        "investment": {label: _at_capex(factor, project) for label, factor in swings.items()},
        "discount rate": {f"{rate:g}%": project.with_finance(discount_percent=rate) for rate in rates},
        "life": {label: replace(project, life_factor=factor) for label, factor in _each_way(_LIFE_PERCENT).items()},
    }
    for driver in project.drivers:
        if driver == "energy" or project.as_built[f"{driver}_eur"]:
            moved = {label: replace(project, revenue_factors={driver: factor}) for label, factor in swings.items()}
            variants[f"{driver} income"] = moved
    rows = [
        {"factor": factor} | _ends({label: {"npv_eur": each.npv_eur} for label, each in projects.items()})
        for factor, projects in variants.items()
        if len(projects) > 1
    ]
    return _widest_first(rows)


def project_sensitivity(
    projects: Mapping[str, Project], financed: Callable[[Any], Project], probes: Probes, project: Project
) -> pd.DataFrame:
    """Return the rows of a project's `sensitivity.csv`. An end that was not simulated has no figures.

    Each change is made on all the curves' `projects`. `financed` sizes their loan anew, and returns the one that is
    shown, which with no change is `project`.
    """

    def figures(change: _Change) -> dict[str, float]:
        try:
            changed = financed({curve: change(each) for curve, each in projects.items()})
            npv_eur = changed.npv_eur / (1 + changed.finance.discount_percent / 100) ** changed.idle_years
            return {"npv_eur": npv_eur, "equity_irr_percent": irr_percent(changed.statements().equity_eur)}
        except NotSimulatedError:
            return {"npv_eur": math.nan, "equity_irr_percent": math.nan}

    rows = [
        {"factor": name, "method": method} | _ends({label: figures(change) for label, change in changes.items()})
        for name, (method, changes) in _factors(project, probes).items()
    ]
    return _widest_first(rows, project.npv_eur)


def _factors(project: Project, probes: Probes) -> dict[str, _Factor]:
    """Return the factors that bear on that project. Each has the end that is usually worse first."""

    def scaled(change: Callable[..., Project], percent: int = SWING_PERCENT) -> dict[str, _Change]:
        return {label: partial(change, factor) for label, factor in reversed(_each_way(percent).items())}

    def priced(factor: str) -> dict[str, _Change]:
        swings = -SWING_PERCENT, SWING_PERCENT
        return {f"{each:+}%": partial(probes.at_prices, factor=factor, percent=each) for each in swings}

    factors = {SPREAD: _Factor(SIMULATED, priced(SPREAD))}
    if any(plant.role == Renewable.role for plant in project.plants.values()):
        factors[CAPTURE] = _Factor(SIMULATED, priced(CAPTURE))
    factors |= {"capex": _Factor(CALCULATED, scaled(_at_capex)), "opex": _Factor(CALCULATED, scaled(_at_opex))}
    if project.new_plants.keys() & project.degrading(project.first_stage):
        factors[DEGRADATION] = _Factor(SIMULATED, scaled(partial(_degrading, probes), _DEGRADATION_PERCENT))
    delays: dict[str, _Change] = {"a year late": partial(_delayed, probes), "on time": lambda same: same}
    factors["delay"] = _Factor(ESTIMATED if isinstance(project, CurveProject) else CALCULATED, delays)
    if project.statements().drawn_eur.any():
        rates = [max(0, project.finance.interest_percent + sign * _INTEREST_POINTS) for sign in (1, -1)]
        changes = {f"{rate:g}%": partial(Project.with_finance, interest_percent=rate) for rate in rates}
        factors["interest"] = _Factor(CALCULATED, changes)
    return factors


def _each_way(percent: int) -> dict[str, float]:
    return {f"{each:+}%": 1 + each / 100 for each in (-percent, percent)}


def _at_capex(factor: float, project: Project) -> Project:
    return project.at_investment(factor * project.investment_eur)


def _at_opex(factor: float, project: Project) -> Project:
    def changed(plant: Investment) -> Investment:
        return plant._replace(opex_eur_per_mw_year=factor * plant.upkeep_eur(project.finance) / plant.power_mw)

    rated = {name: changed(plant) for name, plant in project.new_plants.items() if plant.power_mw}
    return replace(project, plants={**project.plants, **rated})


def at_other_rates(project: AnyProject) -> list[AnyProject]:
    """Return the project at each end of its bar for degradation, as yet without the revenue that would follow."""
    return [_at_rate(factor, project) for factor in _each_way(_DEGRADATION_PERCENT).values()]


def _degrading(probes: Probes, factor: float, project: Project) -> Project:
    return probes.estimated(project, _at_rate(factor, project))


def _at_rate(factor: float, project: AnyProject) -> AnyProject:
    """Return the project whose new plants degrade so many times as fast."""

    def changed(plant: Investment) -> Investment:
        wear = plant.wear and plant.wear._replace(
            fade_percent_per_year=factor * plant.wear.fade_percent_per_year,
            fade_percent_per_1000_cycles=factor * plant.wear.fade_percent_per_1000_cycles,
        )
        return plant._replace(wear=wear, fade_percent_per_year=factor * plant.fade_percent_per_year)

    return replace(project, plants={**project.plants, **{name: changed(it) for name, it in project.new_plants.items()}})


def _delayed(probes: Probes, project: Project) -> Project:
    """Return the project that is paid for on time, and then stands idle for a year before its whole life.

    Its year 0 is a year later, so a price that is fixed in nominal money has lost a year's inflation by then.
    """
    left = 1 / (1 + project.finance.inflation_percent / 100)
    later = project.with_prices(lambda contract: 1 if contract.indexed else left)
    later = later.with_finance(capacity_eur_per_mw_year=left * project.finance.capacity_eur_per_mw_year)
    return probes.estimated(project, replace(later, first_year=project.first_year + 1, idle_years=1))


def _ends(figures: Mapping[str, Mapping[str, float]]) -> dict[str, object]:
    """Return the worst and the best of those variants by NPV, with their figures. Equal ones keep their order."""
    labels = list(figures)
    if not any(math.isnan(each["npv_eur"]) for each in figures.values()):
        labels.sort(key=lambda label: round(figures[label]["npv_eur"], 4))
    ends = {"worse": labels[0], "better": labels[-1]}
    return ends | {f"{end}_{name}": figures[ends[end]][name] for name in figures[labels[0]] for end in ends}


def _widest_first(rows: list[dict[str, object]], npv_eur: float = 0.0) -> pd.DataFrame:
    """Sort those rows by their swing in the NPV. An end with no figure is taken to mirror the other about `npv_eur`."""
    table = pd.DataFrame(rows)
    worse, better = (table[f"{end}_npv_eur"] - npv_eur for end in ("worse", "better"))
    swing = (better.fillna(-worse) - worse.fillna(-better)).abs().fillna(0)
    return table.iloc[(-swing).argsort(kind="stable")].reset_index(drop=True)
