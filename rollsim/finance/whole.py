"""Values a whole project from the stages that were simulated for it: on past years, or on forward curves."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from rollsim.assets.roles import Renewable
from rollsim.base.amounts import euros
from rollsim.base.errors import InputError
from rollsim.curves.curve import FIGURES, REQUIRED
from rollsim.curves.settings import CurveSettings, require_curve
from rollsim.finance.cautions import calendar_years, cautions, cautions_on_curves, on_curve, share_for_percent
from rollsim.finance.earnings import cycles_column, year_shares
from rollsim.finance.exceedance import exceedance
from rollsim.finance.investment import Investment, check_loan, pricing_notes
from rollsim.finance.on_curves import CurveProject, with_one_loan
from rollsim.finance.probes import Probes
from rollsim.finance.project import Project
from rollsim.finance.sensitivity import project_sensitivity
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Stage, stacked, stages_of
from rollsim.finance.tables import project_tables
from rollsim.finance.valuation import with_investment_entry
from rollsim.markets.contracts import MarginContract, of_kind
from rollsim.results.stored import Content, ResultData

PROJECT = "project"
"""The case of a valuation that holds the run of all its plants as they are built."""
HISTORY = "history"
"""The curve on which every year is like the mean of the simulated ones."""
RANKINGS = {"npv": "npv_eur", "equity-irr": "equity_irr_percent"}
"""The figures by which projects can be ranked, each with its column of `returns.csv`."""
FIGURE_WORDS: dict[str, tuple[str, Callable[[float], str]]] = {
    "npv_eur": ("NPV", euros),
    "equity_irr_percent": ("real equity IRR", "{:z.1f}%".format),
}
"""The name and the form that a sentence gives each of those columns."""
_SIMULATED = "stages", "probes", "probed_stages", "curves", "price_years", "price_history"
"""The tables that no financial term changes."""


class _Valuation(NamedTuple):
    """What valuing a project adds to its result."""

    project: Project
    """The project that the caveats describe."""
    tables: dict[str, pd.DataFrame]
    cautions: list[str]
    caveats: list[str]
    """The caveats that follow the cautions and the remark on the generation tax."""
    entries: dict[str, Any]
    """Further entries of the summary."""


def check_project(project: Project) -> None:
    """Raise `InputError` for plants and contracts that do not make a project that can be valued."""
    new, faults = project.new_plants, []
    if not new:
        raise InputError("there is no project, as all the owner's plants exist already. Set existing = false on one.")
    for name in (name for name, plant in new.items() if not (plant.is_storage or plant.eur)):
        faults.append(
            f"assets.{name}.investment_eur is missing. Give what it costs, or set assets.{name}.existing = true."
        )
    for name, contract in project.contracts.items():
        old = [plant for plant in contract.assets if plant not in new]
        if old and name in of_kind(project.contracts, MarginContract):
            faults.append(
                f"contracts.{name}.assets holds {old[0]}, which exists already, so its margin is no part of the "
                "project. Name only new storage."
            )
        elif old and project.ppas[name].mw is not None and len(old) < len(contract.assets):
            faults.append(
                f"contracts.{name} has a fixed volume, on both new and existing plants. Name only one group, "
                "so that the project's part is known."
            )
    try:
        check_loan(new.values(), project.finance)
    except ValueError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))


def with_stages(terms: Project, stages: pd.DataFrame) -> Project:
    """Return the project that repeats the mean year of those rows of `stages.csv`."""
    stages = stages.rename(columns={"plants": "stores"})
    first = stages[[stage == terms.first_stage for stage in stages_of(stages)]].set_index("year")
    batteries = [name for name in terms.plants if cycles_column(name) in first and len(first)]
    return terms.repeating(stages, {name: first[cycles_column(name)] for name in batteries})


def stages_to_simulate(project: Project) -> list[Stage]:
    """Return the stages of the project and of the same without its storage, those with the most plants first."""
    lifecycles = without.lifecycles if (without := project.without_storage()) else []
    bare = (each for it in lifecycles for stage, _ in it.needed_spans() for each in project.with_degraded(stage))
    return sorted(dict.fromkeys([*project.stages(), *bare]), key=lambda stage: -len(stage.fleet))


def valued_whole(result: Content, plants: Mapping[str, Investment], finance: FinanceSettings) -> Content:
    """Return a result that has the table `stages`, with the tables and notes of that project in place of any others."""
    check_project(terms := Project.of(plants, finance, result.summary["study"]))
    project, tables, own, caveats, entries = (_on_curves if "curves" in result.summary else _on_history)(terms, result)
    caveats, pricing = [*caveats, *_defaults(project)], pricing_notes(project.new_plants)
    summary = with_investment_entry(result.summary | entries, project, PROJECT, own, caveats, pricing)
    kept = {name: result.tables[name] for name in _SIMULATED if name in result.tables}
    rounded = ResultData.of(summary | {"investment_eur": project.investment_eur}, tables | kept)
    return replace(result, summary=rounded.summary, tables=rounded.tables)


def _on_history(terms: Project, result: ResultData) -> _Valuation:
    project, years = with_stages(terms, result.stages), result.stages.drop_duplicates("year")
    own = cautions(project, int(years["days"].sum()), int((year_shares(years) == 1).sum()))
    tables = project_tables(HISTORY, project, project.without_storage())
    tables |= _sensitivity(result, terms, HISTORY, project)
    return _Valuation(project, tables, own, list(_uncovered_years(project)), {})


def _on_curves(terms: Project, result: ResultData) -> _Valuation:
    """Value the project on each curve under one loan, and draw its P50 and P90."""
    study, shown = result.summary["study"], result.summary["curves"]["shown"]
    settings, names = CurveSettings(**study["curves"]), result.curves["curve"].unique().tolist()
    if debt_curve := terms.finance.debt_curve:
        require_curve("finance.debt_curve is", debt_curve, names)
    unfinanced = {name: CurveProject.on(terms, name, result.stages) for name in names}
    debt_curve, projects = with_one_loan(unfinanced, debt_curve)
    bare = {name: without for name, each in unfinanced.items() if (without := each.without_storage())}
    bare = with_one_loan(bare, terms.finance.debt_curve)[1] if bare else {}
    each = [project_tables(name, project, bare.get(name)) for name, project in projects.items()]
    tables = {
        name: pd.concat([own[name] for own in each if name in own], ignore_index=True)
        for name in dict.fromkeys(name for own in each for name in own)
    }
    weights, project = settings.probabilities(names), projects[shown]
    tables |= _sensitivity(result, terms, shown, project)
    tables["exceedance"], paybacks = exceedance(projects, weights, settings.yield_sigma_percent, study["seed"])
    tables["simulated"] = pd.concat([_simulated(each, result.stages) for each in projects.values()], ignore_index=True)
    caveats = [on_curve(name, text) for name, each in projects.items() for text in _uncovered_years(each)]
    entry = {"shown": shown, "debt_curve": debt_curve, "weights": weights, "loan_years": project.loan_years}
    own = [*_yield_cautions(project, settings), *cautions_on_curves(projects, shown, debt_curve)]
    return _Valuation(project, tables, own, caveats, {"curves": entry | {"payback_years": paybacks}})


def _sensitivity(result: ResultData, terms: Project, shown: str, project: Project) -> dict[str, pd.DataFrame]:
    """Return the table `sensitivity` under its name, for the `project` on the curve that is shown.

    A project that is only ranked against others has no probes, and so no such table.
    """
    if "probes" not in result.tables:
        return {}
    stages = stacked([result.tables[name] for name in ("stages", "probed_stages") if name in result.tables])
    names = result.curves["curve"].unique() if "curves" in result.summary else []
    on_curves: dict[str, Project] = {name: CurveProject.on(terms, name, stages) for name in names}

    def financed(projects: Mapping[str, Any]) -> Project:
        return (with_one_loan(projects, terms.finance.debt_curve)[1] if on_curves else projects)[shown]

    table = project_sensitivity(
        on_curves or {shown: with_stages(terms, stages)}, financed, Probes(result.probes), project
    )
    table.insert(0, "curve", shown)
    return {"sensitivity": table}


def _simulated(project: CurveProject, stages: pd.DataFrame) -> pd.DataFrame:
    """Return one curve's rows of `simulated.csv`: each simulated year's prices and real revenue, by base year."""
    revenue: dict[tuple[int, int], float] = {}
    for base_year, lifecycle in project.in_each_base_year.items():
        rows = project.with_revenue(lifecycle.revenue)
        revenue |= {
            (project.first_year - 1 + year, base_year): eur
            for year, eur in zip(rows.year.tolist(), rows.turnover_eur, strict=True)
        }
    keys = ["year", "base_year"]
    own = stages[stages["curve"] == project.curve].drop_duplicates(keys).sort_values(keys)
    table = own.reindex(columns=["curve", *keys, *REQUIRED, "hours_at_or_below_zero"])
    table["revenue_eur"] = [revenue.get(key) for key in zip(own["year"], own["base_year"], strict=True)]
    further = own[[name for name in FIGURES if name in own and name not in table]]
    return table.join(further).dropna(subset="revenue_eur")


def _yield_cautions(project: CurveProject, settings: CurveSettings) -> Iterator[str]:
    if not (sigma := settings.yield_sigma_percent):
        return
    if all(plant.role != Renewable.role for plant in project.new_plants.values()):
        yield "curves.yield_sigma_percent changes nothing, as the project has no new wind or solar plant."
    elif sigma < 1:
        yield share_for_percent("curves.yield_sigma_percent", sigma)


def _uncovered_years(project: Project) -> Iterator[str]:
    """Name the years in which the project's own cash falls short of its debt service."""
    if short := [year for year, cover in project.statements().dscr.items() if cover < 1 - 1e-9]:
        yield f"In {calendar_years(project, short)} its cash does not cover the debt service. The owner pays the rest."


def _defaults(project: Project) -> Iterator[str]:
    """Say which defaults stand in for figures that move the answer, and which PPAs do not reach it."""
    given = project.finance.model_fields_set
    for name, plant in project.new_plants.items():
        if plant.role == Renewable.role and not plant.fade_percent_per_year:
            yield f"assets.{name} is taken never to lose output, which flatters it. Set its fade_percent_per_year."
        if not plant.is_storage and plant.opex_eur_per_mw_year is None and "upkeep_percent" not in given:
            yield f"assets.{name} is given a yearly O&M of 1% of its capex. Set its opex_eur_per_mw_year."
        life = project.planned_years(name)
        if not plant.lifetime_years and life > (plant.usual_life_years or math.inf):
            yield (
                f"assets.{name} is given the project's life of {life:g} years, where {plant.usual_life_years} are "
                "usual. Set its own lifetime_years."
            )
    for name, ppa in project.ppas.items():
        if ppa.mw is not None and project.new_plants.keys().isdisjoint(ppa.assets):
            yield f"contracts.{name} has a fixed volume on existing plants, so it is no part of the project's revenue."
