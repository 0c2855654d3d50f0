"""Which tables of a result are shown, with which columns, headings and units. The page and the terminal share them."""

from typing import NamedTuple

import pandas as pd

from rollsim.finance.valuation import of_answer
from rollsim.finance.whole import RANKINGS
from rollsim.regimes import regime_of
from rollsim.reporting.contents import as_shown
from rollsim.reporting.investment import driver_columns, year_labels
from rollsim.results.ledger import Ledger, per_mw_year
from rollsim.results.stored import ResultData


class Heading(NamedTuple):
    """What a column is called, in plain text, and how its figures are rounded."""

    title: str
    unit: str
    decimals: int | None


class Listing(NamedTuple):
    """A table that is ready to show, with a heading for each of its columns."""

    title: str
    table: pd.DataFrame
    headings: dict[str, Heading]


class _Choice(NamedTuple):
    """The columns of a listing, with spaces between them. LINES and DRIVERS stand for those of the ledger."""

    title: str
    columns: str = "*"
    only_on_page: str = ""
    only_printed: str = ""


_CHOICES = {
    "comparison": _Choice("The cases", only_on_page="imbalance_mwh recovered_eur"),
    "ranking": _Choice("The strategies", only_on_page="imbalance_mwh imbalance_cost_eur"),
    "accounts": _Choice(
        "The accounts",
        "account profit_eur LINES metered_mwh absolute_imbalance_mwh imbalance_cost_eur",
        only_printed="metered_mwh absolute_imbalance_mwh",
    ),
    "tariff": _Choice(
        "The gain over wind alone",
        "span gain_eur gain_percent unused_percent alone_unused_percent full_load_h alone_full_load_h",
        only_printed="*",
    ),
    "income": _Choice("The income by stream"),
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
    "returns": _Choice("The returns"),
    "exceedance": _Choice("P50 and P90"),
    "plants": _Choice("The plants"),
    "storage": _Choice("What the storage adds"),
    "statements": _Choice("The statements, in nominal money", only_on_page="*"),
    "statistics": _Choice("The runs"),
    "failures": _Choice("Failed runs", only_on_page="*"),
    "years": _Choice(
        "Each year, and the NPV if all were like it", "year days recovered_eur DRIVERS arc_percent npv_eur"
    ),
    "finance": _Choice(
        "The investment",
        "case recovered_eur_per_year arc_percent payback_years npv_eur irr_percent break_even_investment_eur "
        "equity_irr_percent min_debt_cover lcos_eur_per_mwh",
        only_on_page="arc_percent equity_irr_percent min_debt_cover",
        only_printed="recovered_eur_per_year",
    ),
    "sensitivity": _Choice("What moves the NPV", "factor worse worse_npv_eur better better_npv_eur", only_printed="*"),
    "system": _Choice("The system"),
    "series": _Choice("The data", only_on_page="gaps"),
    "price_years": _Choice("The day-ahead price in each year of the data"),
    "curves": _Choice("The forward curves, in real money"),
    "simulated": _Choice("The years that were simulated, in real money", only_on_page="*"),
}
_BY_CURVE = "returns", "plants", "storage", "statements"
_OF_DEBT = (
    "equity_irr_percent nominal_equity_irr_percent equity_irr_without_storage_percent debt_eur gearing_percent "
    "min_dscr mean_dscr llcr interest_eur drawn_eur principal_eur debt_balance_eur dsra_eur dscr equity_eur"
)
_UNITS = {
    "_eur_per_mwh": ("EUR/MWh", 1),
    "_eur_per_mw_year": ("EUR/MW a year", 0),
    "_eur_per_year": ("EUR/year", 0),
    "_eur": ("EUR", 0),
    "_mwh": ("MWh", 1),
    "_mw": ("MW", 2),
    "_percent": ("%", 2),
    "_years": ("years", 1),
    "_t": ("t", 0),
}
_OWN_HEADINGS: dict[str, tuple[str, str, int | None]] = {
    "alone_full_load_h": ("Full load alone", "h", 0),
    "baseload": ("Baseload", "EUR/MWh", 2),
    "spread": ("Spread", "EUR/MWh", 2),
    "solar_capture": ("Solar capture", "EUR/MWh", 2),
    "wind_capture": ("Wind capture", "EUR/MWh", 2),
    "afrr_up": ("aFRR up", "EUR/MW/h", 2),
    "afrr_down": ("aFRR down", "EUR/MW/h", 2),
    "hours_at_or_below_zero": ("At or below zero", "h", 0),
    "full_load_h": ("Full load", "h", 0),
    "gain": ("Against the gap", "", None),
    "gap": ("Gap", "fraction", 4),
    "changeable_gap": ("Gap in what decisions can change", "fraction", 4),
    "dscr": ("DSCR", "", 2),
    "llcr": ("LLCR", "", 2),
    "min_dscr": ("Minimum DSCR", "", 2),
    "mean_dscr": ("Mean DSCR", "", 2),
    "mean_min_dscr": ("Minimum DSCR", "", 2),
    "min_debt_cover": ("Least debt cover", "", 2),
    "mean_price": ("Mean price", "EUR/MWh", 2),
}
_WORDS = {
    "alone_unused": "Unused alone",
    "arc": "Recovered a year",
    "beta": "β",
    "better_npv": "NPV",
    "break_even_investment": "Break-even investment",
    "cfads": "CFADS",
    "co2": "CO₂",
    "cvar": "CVaR",
    "dsra": "DSRA",
    "ebitda": "EBITDA",
    "equity_irr": "Equity's real IRR",
    "equity_irr_without_storage": "Equity's real IRR without it",
    "evpi": "Value of perfect information",
    "foresight": "Share of perfect foresight",
    "foresight_npv": "NPV with perfect foresight",
    "fresh_profit": "Profit on fresh scenarios",
    "gain_high": "Gain, 95% high",
    "gain_low": "Gain, 95% low",
    "irr": "Real IRR",
    "lcos": "Levelised cost",
    "mean_npv": "Mean NPV",
    "mean_equity_irr": "Mean equity IRR, real",
    "metered": "Net output",
    "nominal_equity_irr": "Equity's nominal IRR",
    "nominal_irr": "Nominal IRR",
    "npv": "NPV",
    "npv_without_storage": "Project's NPV without it",
    "p10_equity_irr": "Equity IRR, 10th percentile",
    "p90_equity_irr": "Equity IRR, 90th percentile",
    "p10_npv": "NPV, 10th percentile",
    "p90_npv": "NPV, 90th percentile",
    "reserve": "Band",
    "reserve_penalty": "Penalties",
    "std": "Standard deviation",
    "vss": "Value of the stochastic solution",
    "worse_npv": "NPV",
}


def listings(result: ResultData, printed: bool = False) -> dict[str, Listing]:
    """Return the tables that are short enough to show, the most telling first. `printed` is for the terminal."""
    tables, found = _tables(as_shown(result), printed), {}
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
            found[name] = Listing(choice.title, table[list(headings)], headings)
    return found


def heading(column: str, figure: str = "") -> Heading:
    """Return a column's heading. A study key stays as it is written.

    `figure` is what the columns `mean`, `p10` and `p90` are statistics of.
    """
    if column in ("mean", "p10", "p90"):
        column = f"{column}_{figure}"
    if "." in column:
        return Heading(column, "", None)
    if column in _OWN_HEADINGS:
        return Heading(*_OWN_HEADINGS[column])
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    stem = column.removesuffix(suffix).replace("_arc", "_recovered_a_year")
    return Heading(_WORDS.get(stem, stem.replace("_", " ").capitalize()), *_UNITS.get(suffix, ("", None)))


def _tables(result: ResultData, printed: bool) -> dict[str, pd.DataFrame]:
    """Return the tables that can be listed, without the rows and columns that say nothing about this result."""
    tables = _totals(result, printed) if result.summary["job"] == "run" else dict(result.tables)
    tables.pop("income", None)
    if "income" in result.tables and len(income := per_mw_year(result.income)):
        tables["income"] = income.rename(columns={stream: f"{stream}_eur_per_mw_year" for stream in income.columns[1:]})
    if "years" in tables:
        years = of_answer(result, "years")
        tables["years"] = years.assign(year=year_labels(years))
        if len(years) == 1:
            del tables["years"]
    for name in tables.keys() & {"price_years", "curves", "simulated"}:
        tables[name] = tables[name].astype({each: str for each in ("year", "base_year") if each in tables[name]})
    if "exceedance" in tables:
        tables["exceedance"] = _by_probability(result.exceedance)
    if "sensitivity" in tables:
        tables["sensitivity"] = of_answer(result, "sensitivity")
    if "finance" in tables and tables["finance"]["min_debt_cover"].isna().all():
        tables["finance"] = tables["finance"].drop(columns=["equity_irr_percent", "min_debt_cover"])
    if "sizes" in tables and "power_mw" in tables["sizes"]:
        tables["sizes"] = tables["sizes"].drop(columns=["pump_mw", "turbine_mw"])
    if "returns" in tables:
        tables |= _of_project(result)
        tables |= {"projects": tables.pop("sizes")} if "sizes" in tables else {}
    if result.summary.get("statistics_of") in RANKINGS.values() and not (result.statistics["runs"] > 1).any():
        tables["statistics"] = _single_projects(result)
    return _briefly(result, tables) if printed else tables


def _of_project(result: ResultData) -> dict[str, pd.DataFrame]:
    """Return a project's tables without the name of a lone curve, and without the columns of a debt that it lacks."""
    tables = {name: each for name, each in result.tables.items() if name in _BY_CURVE}
    tables["statements"] = tables["statements"].astype({"year": str})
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
        return {name: table for name, table in tables.items() if name in ("sizes", "projects")}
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
    if "comparison" in tables and not regime.trades:
        tables["comparison"] = tables["comparison"].drop(columns="imbalance_cost_eur")
    return tables
