"""Which tables of a result are shown, and with which columns. The page and the terminal share them."""

from typing import NamedTuple

import pandas as pd

from rollsim.finance.valuation import answer_case, of_answer
from rollsim.finance.whole import RANKINGS
from rollsim.regimes import regime_of
from rollsim.reporting.benchmark import benchmark_listings
from rollsim.reporting.contents import as_shown, has_one_way
from rollsim.reporting.headings import Heading, case_words, heading
from rollsim.reporting.investment import driver_columns, year_labels
from rollsim.reporting.legends import legend
from rollsim.reporting.monthly import months_shown
from rollsim.reporting.offer import steps_shown
from rollsim.reporting.project import on_shown_curve
from rollsim.reporting.tornado import sensitivity_rows
from rollsim.results.ledger import Ledger, per_mw_year
from rollsim.results.stored import ResultData


class Listing(NamedTuple):
    """A table that is ready to show, with a heading for each of its columns."""

    title: str
    table: pd.DataFrame
    headings: dict[str, Heading]
    legend: str
    """What a reader needs to know about it."""
    has_one_scale: bool
    """Whether its columns of money add up or are set against each other, and so share their unit."""


class _Choice(NamedTuple):
    """The columns of a listing, with spaces between them. LINES and DRIVERS stand for those of the ledger."""

    title: str
    columns: str = "*"
    only_on_page: str = ""
    only_printed: str = ""


_CHOICES = {
    "by_curve": _Choice("The curves", "curve npv_eur irr_percent equity_irr_percent min_dscr payback_years"),
    "comparison": _Choice("The cases", only_on_page="imbalance_mwh imbalance_cost_eur arc_percent clipped_mwh"),
    "steps": _Choice("The offer"),
    "benchmark": _Choice("The cases", only_on_page="profit_eur_per_mw imbalance_mwh imbalance_cost_eur"),
    "gap_streams": _Choice("The revenue streams"),
    "gap_months": _Choice("The months"),
    "gap_days": _Choice("The days that cost most"),
    "apart": _Choice("Settled, and not simulated"),
    "ranking": _Choice("The strategies", only_on_page="imbalance_mwh imbalance_cost_eur"),
    "accounts": _Choice(
        "The accounts",
        "account profit_eur LINES metered_mwh absolute_imbalance_mwh imbalance_cost_eur",
        only_printed="metered_mwh absolute_imbalance_mwh",
    ),
    "tariff": _Choice(
        "The uplift over wind alone",
        "span gain_eur gain_percent unused_percent alone_unused_percent full_load_h alone_full_load_h",
        only_printed="*",
    ),
    "connections": _Choice("The connections", "connection exported_mwh imported_mwh clipped_mwh saved_mwh"),
    "frontier": _Choice(
        "The plans",
        "variant operation beta expected_profit_eur cvar_eur std_eur gain_eur gain penalty_eur fresh_profit_eur "
        "vss_eur evpi_eur gap changeable_gap",
        only_on_page="std_eur vss_eur evpi_eur",
        only_printed="penalty_eur",
    ),
    "sizes": _Choice(
        "The sizes",
        "size power_mw pump_mw turbine_mw storage_mwh investment_eur npv_eur foresight_npv_eur arc_percent "
        "payback_years",
        only_on_page="arc_percent payback_years",
    ),
    "projects": _Choice(
        "The sizes",
        "size power_mw pump_mw turbine_mw storage_mwh investment_eur npv_eur equity_irr_percent debt_eur min_dscr",
    ),
    "matters": _Choice("What matters most", "factor worse worse_npv_eur better better_npv_eur"),
    "income": _Choice("The revenue for each MW"),
    "monthly": _Choice("The months", only_on_page="*"),
    "returns": _Choice("The returns", only_on_page="*"),
    "exceedance": _Choice("P50 and P90", only_on_page="*"),
    "plants": _Choice("The plants", only_on_page="*"),
    "storage": _Choice("What the storage adds", only_on_page="*"),
    "statements": _Choice(
        "The statements",
        "year contracted_eur merchant_eur opex_eur ebitda_eur capex_eur tax_eur cfads_eur interest_eur principal_eur "
        "debt_balance_eur dscr project_eur equity_eur",
        only_on_page="*",
    ),
    "statistics": _Choice("The runs"),
    "failures": _Choice("Failed runs", only_on_page="*"),
    "years": _Choice(
        "Each year, and the NPV if all were like it", "year days recovered_eur DRIVERS arc_percent npv_eur"
    ),
    "finance": _Choice(
        "The investment",
        "case recovered_eur_per_year arc_percent payback_years npv_eur irr_percent break_even_investment_eur "
        "equity_irr_percent min_debt_cover lcos_eur_per_mwh",
        only_on_page="*",
    ),
    "sensitivity": _Choice(
        "Each end of the tornado",
        "factor method worse worse_npv_eur worse_equity_irr_percent better better_npv_eur better_equity_irr_percent",
        only_on_page="*",
    ),
    "system": _Choice("The system"),
    "series": _Choice("The data", only_on_page="gaps"),
    "price_years": _Choice("The day-ahead price in each year of the data"),
    "curves": _Choice("The forward curves, in real money"),
    "simulated": _Choice("The years that were simulated, in real money", only_on_page="*"),
}
_ONE_SCALE = (
    "accounts",
    "gap_days",
    "gap_months",
    "gap_streams",
    "income",
    "matters",
    "monthly",
    "sensitivity",
    "statements",
)
_MATTERS = 3
_OF_DEBT = (
    "equity_irr_percent nominal_equity_irr_percent equity_irr_without_storage_percent debt_eur gearing_percent "
    "min_dscr mean_dscr llcr interest_eur principal_eur debt_balance_eur dscr equity_eur "
    "worse_equity_irr_percent better_equity_irr_percent"
)


def listings(result: ResultData, printed: bool = False) -> dict[str, Listing]:
    """Return the tables that are short enough to show, the most telling first. `printed` is for the terminal."""
    tables, found = _tables(shown := as_shown(result), printed), {}
    drivers = driver_columns(result, tables["years"]) if "years" in tables else []
    groups = {
        "LINES": [line.column for line in Ledger.of(result.summary).lines],
        "DRIVERS": drivers if len(drivers) > 1 else [],
    }
    figure = result.summary.get("statistics_of", "")
    for name, choice in _CHOICES.items():
        left_out = (choice.only_on_page if printed else choice.only_printed).split()
        if name in tables and left_out != ["*"]:
            table = tables[name]
            chosen = [each for word in choice.columns.split() for each in (groups | {"*": [*table]}).get(word, [word])]
            headings = {each: heading(each, figure) for each in chosen if each in table and each not in left_out}
            found[name] = Listing(
                choice.title, table[list(headings)], headings, legend(name, table, shown), name in _ONE_SCALE
            )
    return found


def _tables(result: ResultData, printed: bool) -> dict[str, pd.DataFrame]:
    """Return the tables that can be listed, without the rows and columns that say nothing about this result."""
    if result.summary["job"] == "offer":
        return {"steps": steps_shown(result)} if len(result.offer) else {}
    if result.summary["job"] == "benchmark":
        return benchmark_listings(result)
    tables = _totals(result, printed) if result.summary["job"] == "run" else dict(result.tables)
    tables.pop("income", None)
    if "income" in result.tables and len(income := per_mw_year(result.income)):
        tables["income"] = income.rename(columns={stream: f"{stream}_eur_per_mw_year" for stream in income.columns[1:]})
    if "years" in tables:
        years = of_answer(result, "years")
        tables["years"] = years.assign(year=year_labels(years))
        if len(years) == 1:
            del tables["years"]
    if "price_history" in tables:
        tables["price_years"] = result.price_history
    for name in tables.keys() & {"price_years", "curves", "simulated"}:
        tables[name] = tables[name].astype({each: str for each in ("year", "base_year") if each in tables[name]})
    if "exceedance" in tables:
        tables["exceedance"] = _by_probability(result.exceedance)
    if "sensitivity" in tables:
        tables["sensitivity"] = sensitivity_rows(result)
        tables["matters"] = tables["sensitivity"].dropna(subset=["worse_npv_eur", "better_npv_eur"], how="all")[
            :_MATTERS
        ]
    if not printed and (months := months_shown(result)) is not None and len(months) > 1:
        tables["monthly"] = months
    if "finance" in tables and tables["finance"]["min_debt_cover"].isna().all():
        tables["finance"] = tables["finance"].drop(columns=["equity_irr_percent", "min_debt_cover"])
    if "sizes" in tables and "power_mw" in tables["sizes"]:
        tables["sizes"] = tables["sizes"].drop(columns=["pump_mw", "turbine_mw"])
    if "returns" in tables:
        tables |= _of_project(result, tables)
        tables |= {"projects": tables.pop("sizes")} if "sizes" in tables else {}
    if result.summary.get("statistics_of") in RANKINGS.values() and not (result.statistics["runs"] > 1).any():
        tables["statistics"] = _single_projects(result)
    if result.summary["job"] == "compare":
        tables = _of_comparison(result, tables)
    return _briefly(result, tables) if printed else tables


def _of_comparison(result: ResultData, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return a comparison's tables with its cases in words. A lone store has no cases to set side by side."""
    by_case, cases = {name: rows for name, rows in tables.items() if "case" in rows}, tables.pop("comparison")
    if has_one_way(result):
        own = {name: rows[rows["case"] == answer_case(result.summary)] for name, rows in by_case.items()}
        return tables | {name: rows.drop(columns="case") for name, rows in own.items() if name != "comparison"}
    unused = [] if regime_of(result.summary).trades else ["imbalance_mwh", "imbalance_cost_eur"]
    by_case["comparison"] = cases.drop(columns=unused).merge(tables["finance"][["case", "npv_eur"]], how="left")
    return tables | {name: rows.assign(case=rows["case"].map(case_words)) for name, rows in by_case.items()}


def _of_project(result: ResultData, given: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return a project's tables without the name of a lone curve, and without the columns of a debt that it lacks."""
    tables = {name: each for name, each in given.items() if name in ("returns", "plants", "storage", "sensitivity")}
    tables["statements"] = on_shown_curve(result, "statements").astype({"year": str})
    tables |= {"by_curve": result.returns} if len(result.returns) > 1 else {}
    left_out = [] if result.returns["debt_eur"].any() else _OF_DEBT.split()
    left_out += [] if "curves" in result.summary else ["curve"]
    if not result.summary["study"]["finance"]["inflation_percent"]:
        left_out += ["nominal_irr_percent", "nominal_equity_irr_percent"]
    if "storage" in tables and not result.storage["npv_without_storage_eur"].any():
        left_out += ["npv_without_storage_eur", "equity_irr_without_storage_percent"]
    return {name: table.drop(columns=left_out, errors="ignore") for name, table in tables.items()}


def _by_probability(exceedance: pd.DataFrame) -> pd.DataFrame:
    """Return `exceedance` with a column for each figure that has a value, so that each keeps its own unit."""
    table = exceedance.set_index("figure").dropna(how="all").rename(columns=str.upper).T
    return table.rename_axis(index="level", columns=None).reset_index()


def _single_projects(result: ResultData) -> pd.DataFrame:
    """Return the ranking of a sweep that has one run of each project, under the figures' own names."""
    table = result.statistics.drop(columns=["account", "runs", "p10", "p90"])
    table = table.rename(columns={"mean": result.summary["statistics_of"]})
    return table.rename(columns=lambda name: name.removeprefix("mean_"))


def _totals(run: ResultData, printed: bool) -> dict[str, pd.DataFrame]:
    """Return the totals of a run, whose own tables have a row for each period."""
    accounts = pd.DataFrame.from_dict(run.summary["accounts"], orient="index").reset_index(names="account")
    optional = [line.column for line in Ledger.of(run.summary).lines] if printed else accounts.columns
    tables = {"accounts": accounts.loc[:, (accounts != 0).any() | accounts.empty | ~accounts.columns.isin(optional)]}
    if "tariff" in run.tables:
        tables["tariff"] = run.tariff[:-1]
    if "system" in run.summary:
        tables["system"] = pd.DataFrame([run.summary["system"]])
    if totals := run.summary.get("connections"):
        tables["connections"] = pd.DataFrame.from_dict(totals, orient="index").reset_index(names="connection")
    return tables


def _briefly(result: ResultData, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Leave out, for the terminal, what the job or the study's market makes less telling."""
    if result.summary["job"] == "size":
        return {name: table for name, table in tables.items() if name in ("sizes", "projects", "by_curve", "matters")}
    if "returns" in tables:
        tables = {name: table for name, table in tables.items() if name not in ("curves", "price_years")}
    elif "curves" in tables:
        years = tables["curves"]["year"]
        tables["curves"] = tables["curves"][years.isin([years.min(), years.max()])]
    market, regime = result.summary["study"]["market"], regime_of(result.summary)
    if "income" in tables:
        is_declared = set(result.income["stream"]) - {"total", *(line.stream for line in Ledger().lines)}
        if not (is_declared or market.get("afrr") or market.get("continuous")):
            del tables["income"]
    if not regime.pays:
        tables.pop("accounts", None)
    return tables
