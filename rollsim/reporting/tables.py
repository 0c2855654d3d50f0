"""Which tables of a result are shown, with which columns, headings and units. The page and the terminal share them."""

from typing import NamedTuple

import pandas as pd

from rollsim.finance.valuation import of_answer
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
}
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
    "full_load_h": ("Full load", "h", 0),
    "gain": ("Against the gap", "", None),
    "gap": ("Gap", "fraction", 4),
    "changeable_gap": ("Gap in what decisions can change", "fraction", 4),
    "min_debt_cover": ("Least debt cover", "", 2),
    "mean_price": ("Mean price", "EUR/MWh", 2),
}
_WORDS = {
    "alone_unused": "Unused alone",
    "arc": "Recovered a year",
    "beta": "β",
    "better_npv": "NPV",
    "break_even_investment": "Break-even investment",
    "co2": "CO₂",
    "cvar": "CVaR",
    "equity_irr": "Equity's real IRR",
    "evpi": "Value of perfect information",
    "foresight": "Share of perfect foresight",
    "foresight_npv": "NPV with perfect foresight",
    "fresh_profit": "Profit on fresh scenarios",
    "gain_high": "Gain, 95% high",
    "gain_low": "Gain, 95% low",
    "irr": "Real IRR",
    "lcos": "Levelised cost",
    "mean_npv": "Mean NPV",
    "metered": "Net output",
    "npv": "NPV",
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
    if "price_years" in tables:
        tables["price_years"] = tables["price_years"].astype({"year": str})
    if "sensitivity" in tables:
        tables["sensitivity"] = of_answer(result, "sensitivity")
    if "finance" in tables and tables["finance"]["min_debt_cover"].isna().all():
        tables["finance"] = tables["finance"].drop(columns=["equity_irr_percent", "min_debt_cover"])
    if "sizes" in tables and "power_mw" in tables["sizes"]:
        tables["sizes"] = tables["sizes"].drop(columns=["pump_mw", "turbine_mw"])
    return _briefly(result, tables) if printed else tables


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
    if "sizes" in tables:
        return {"sizes": tables["sizes"]}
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
