"""The tables and caveats of a whole project, from the stages that were simulated for it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.roles import Renewable
from rollsim.base.errors import InputError
from rollsim.finance.cautions import calendar_years, cautions
from rollsim.finance.debt import loan_years
from rollsim.finance.earnings import year_shares
from rollsim.finance.investment import Investment, check_loan, pricing_notes
from rollsim.finance.project import Project, recovered_eur
from rollsim.finance.returns import irr_percent, payback_years
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import SEPARATOR, Stage, stages_of
from rollsim.finance.valuation import wear_table, with_investment_entry
from rollsim.finance.years import discounted, price_level
from rollsim.markets.contracts import MarginContract, of_kind
from rollsim.results.stored import Content, ResultData

PROJECT = "project"
"""The case of a valuation that holds the run of all its plants as they are built."""
HISTORY = "history"
"""The curve on which every year is like the mean of the simulated ones."""
RANKINGS = {"npv": "npv_eur", "equity-irr": "equity_irr_percent"}
"""The figures by which projects can be ranked, each with its column of `returns.csv`."""


def cycles_column(battery: str) -> str:
    """Name the column of `stages.csv` that holds that battery's cycles."""
    return f"{battery}{SEPARATOR}cycles"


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
    bare = (each for it in lifecycles for stage in it.needed_stages() for each in project.with_degraded(stage))
    return sorted(dict.fromkeys([*project.stages(), *bare]), key=lambda stage: -len(stage.fleet))


def valued_whole(result: Content, plants: Mapping[str, Investment], finance: FinanceSettings) -> Content:
    """Return a result that has the table `stages`, with the tables and notes of that project in place of any others."""
    check_project(terms := Project.of(plants, finance, result.summary["study"]))
    project, years = with_stages(terms, result.stages), result.stages.drop_duplicates("year")
    tables = {"returns": pd.DataFrame([_returns(project)]), "statements": _statements(project)}
    if project.stores:
        tables["storage"] = pd.DataFrame([_storage(project)])
    for table in tables.values():
        table.insert(0, "curve", HISTORY)
    tables |= {"plants": _plants(project)} | ({"wear": wear_table(project.lifecycle)} if project.ageing else {})
    own = cautions(project, int(years["days"].sum()), int((year_shares(years) == 1).sum()))
    caveats, pricing = [*_uncovered_years(project), *_defaults(project)], pricing_notes(project.new_plants)
    summary = with_investment_entry(result.summary, project, PROJECT, own, caveats, pricing)
    rounded = ResultData.of(summary | {"investment_eur": project.investment_eur}, tables | {"stages": result.stages})
    return replace(result, summary=rounded.summary, tables=rounded.tables)


def _statements(project: Project) -> pd.DataFrame:
    """Return the rows of `statements.csv`, which are nominal."""
    rows = project.statements()
    real = {"merchant_eur": rows.turnover_eur - rows.contracted_eur, "contracted_eur": rows.contracted_eur}
    real["revenue_eur"] = rows.turnover_eur
    for name in ("opex", "ebitda", "capex", "depreciation", "interest", "tax", "cfads", "drawn", "principal"):
        real[f"{name}_eur"] = getattr(rows, f"{name}_eur")
    real |= {name: getattr(rows, name) for name in ("debt_balance_eur", "dsra_eur", "project_eur", "equity_eur")}
    table = pd.DataFrame(real).mul(price_level(project.finance, rows.year), axis=0)
    table.insert(list(table).index("project_eur"), "dscr", pd.Series(rows.year).map(rows.dscr).astype(float))
    table.insert(0, "year", project.first_year - 1 + rows.year)
    return table


def _returns(project: Project) -> dict[str, float]:
    """Return the figures of `returns.csv`. The gearing is the debt over the capex, both as they are paid."""
    rows, finance = project.statements(), project.finance
    level, covers = price_level(finance, rows.year), list(rows.dscr.values())
    debt_eur, capex_eur = (float((eur * level)[rows.year <= 0].sum()) for eur in (rows.drawn_eur, rows.capex_eur))
    in_term = (rows.year > 0) & (rows.year <= math.ceil(loan_years(finance, project.lifecycle.life_years)))
    cash_eur = discounted(rows.cfads_eur * level, rows.year, finance.interest_percent)[in_term].sum()
    return {
        "npv_eur": project.npv_eur,
        "irr_percent": irr_percent(rows.project_eur),
        "equity_irr_percent": irr_percent(rows.equity_eur),
        "nominal_irr_percent": irr_percent(rows.project_eur * level),
        "nominal_equity_irr_percent": irr_percent(rows.equity_eur * level),
        "debt_eur": debt_eur,
        "gearing_percent": 100 * debt_eur / capex_eur if capex_eur else 0.0,
        "min_dscr": min(covers, default=math.nan),
        "mean_dscr": float(np.mean(covers)) if covers else math.nan,
        "llcr": cash_eur / debt_eur if debt_eur else math.nan,
        "payback_years": payback_years(project, 0),
    }


def _storage(project: Project) -> dict[str, float]:
    """Return the figures of `storage.csv`: the project less the same one without storage, taxed on its own."""
    figures = {
        "capex_eur": project.investment_eur,
        "margin_eur_per_year": recovered_eur(project.as_built),
        "npv_eur": project.npv_eur,
    }
    flows, bare = pd.Series(project.statements().project_eur), {"npv_eur": 0.0, "equity_irr_percent": math.nan}
    if without := project.without_storage():
        flows, bare = flows.sub(pd.Series(without.statements().project_eur), fill_value=0), _returns(without)
        others = without.investment_eur, recovered_eur(without.as_built), without.npv_eur
        figures = {name: eur - other for (name, eur), other in zip(figures.items(), others, strict=True)}
    return figures | {
        "irr_percent": irr_percent(np.asarray(flows, dtype=float)),
        "npv_without_storage_eur": bare["npv_eur"],
        "equity_irr_without_storage_percent": bare["equity_irr_percent"],
    }


def _plants(project: Project) -> pd.DataFrame:
    """Return the rows of `plants.csv`: each new plant's real costs, and how long it serves."""
    rows: list[dict[str, Any]] = [
        {
            "asset": name,
            "power_mw": float(plant.power_mw),
            "capex_eur": float(plant.eur),
            "opex_eur_per_year": plant.upkeep_eur(project.finance),
            "life_years": float(project.lifecycle.lives[name].years),
        }
        for name, plant in project.new_plants.items()
    ]
    return pd.DataFrame(rows)


def _uncovered_years(project: Project) -> Iterator[str]:
    """Name the years in which the project's own cash falls short of an annuity."""
    if short := [year for year, cover in project.statements().dscr.items() if cover < 1 and not project.finance.dscr]:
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
