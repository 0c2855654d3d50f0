"""The tables of a whole project on one curve."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rollsim.finance.project import Project, recovered_eur
from rollsim.finance.returns import irr_percent, payback_years
from rollsim.finance.streams import revenue_table
from rollsim.finance.valuation import wear_table
from rollsim.finance.years import discounted, price_level


def project_tables(curve: str, project: Project, without: Project | None) -> dict[str, pd.DataFrame]:
    """Return a project's tables, each with that curve's name first. `without` is the same with no storage."""
    tables = {"returns": pd.DataFrame([_returns(project)]), "statements": _statements(project)}
    tables["revenue"] = revenue_table(project)
    if project.stores:
        tables["storage"] = pd.DataFrame([_storage(project, without)])
    tables |= {"plants": _plants(project)} | ({"wear": wear_table(project.lifecycle)} if project.ageing else {})
    if len(repowerings := _repowerings(project)):
        tables["repowerings"] = repowerings
    for table in tables.values():
        table.insert(0, "curve", curve)
    return tables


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
    in_term = (rows.year > 0) & (rows.year <= math.ceil(project.loan_years))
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


def _storage(project: Project, without: Project | None) -> dict[str, float]:
    """Return the figures of `storage.csv`: the project less the same one without storage, taxed on its own."""
    figures = {
        "capex_eur": project.investment_eur,
        "margin_eur_per_year": recovered_eur(project.as_built),
        "npv_eur": project.npv_eur,
    }
    flows, bare = pd.Series(project.statements().project_eur), {"npv_eur": 0.0, "equity_irr_percent": math.nan}
    if without:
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


def _repowerings(project: Project) -> pd.DataFrame:
    """Return the rows of `repowerings.csv`: when each set of new cells is bought, and its real cost."""
    rows = [
        (name, float(time), float(plant.cells_eur))
        for name, plant in project.new_plants.items()
        for time in project.lifecycle.lives[name].repowerings
    ]
    return pd.DataFrame(rows, columns=["asset", "after_years", "capex_eur"])
