"""What the report of each job holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Storage
from rollsim.finance.valuation import WITHOUT_STORAGE, answer_case, of_answer
from rollsim.reporting import choices, money
from rollsim.reporting.chart import Chart
from rollsim.reporting.investment import investment_charts, year_labels
from rollsim.reporting.operation import OperationCharts
from rollsim.results.comparison import like_without_storage
from rollsim.results.ledger import per_mw_year
from rollsim.results.stored import ResultData


class Listing(NamedTuple):
    title: str
    table: pd.DataFrame


def as_shown(result: ResultData) -> ResultData:
    """Return a comparison without the cases that say nothing, unless its answer is about one. Its files keep them."""
    if not result.summary.get("cases_left_out"):
        return result
    left_out = set(result.summary["cases_left_out"]) - {answer_case(result.summary)}
    tables = {name: table[~table["case"].isin(left_out)] for name, table in result.tables.items()}
    cases: dict[str, ResultData] = {name: case for name, case in result.cases.items() if name not in left_out}
    baseline = "joint" if result.summary["baseline"] in left_out else result.summary["baseline"]
    return replace(result, summary=result.summary | {"baseline": baseline}, tables=tables, cases=cases)


def charts(result: ResultData) -> dict[str, Chart]:
    """By name, in the order of the page."""
    job, study, result = result.summary["job"], result.summary["study"], as_shown(result)
    found = _CHARTS[job](result) if job in _CHARTS else {}
    if study["start"][:7] == study["end"][:7]:
        found = {name: chart for name, chart in found.items() if name not in ("months", "streams")}
    return found


def listings(result: ResultData) -> dict[str, Listing]:
    """The tables that are short enough to show, the most telling first."""
    tables = dict(as_shown(result).tables)
    if result.summary["job"] == "run":
        tables = {
            "accounts": pd.DataFrame.from_dict(result.summary["accounts"], orient="index").reset_index(names="account")
        }
        tables["accounts"] = tables["accounts"].loc[:, (tables["accounts"] != 0).any() | tables["accounts"].empty]
        if "system" in result.summary:
            tables["system"] = pd.DataFrame([result.summary["system"]])
        if totals := result.summary.get("connections"):
            tables["connections"] = pd.DataFrame.from_dict(totals, orient="index").reset_index(names="connection")
    if "income" in result.tables:
        income = per_mw_year(as_shown(result).income)
        tables["income"] = income.rename(columns={stream: f"{stream}_eur_per_mw_year" for stream in income.columns[1:]})
    if "years" in tables:
        years = of_answer(result, "years")
        tables["years"] = years.assign(year=year_labels(years))
        if not years["reserve_eur"].any():
            tables["years"] = tables["years"].drop(columns=["energy_eur", "reserve_eur"])
        if len(years) == 1:
            del tables["years"]
    if "finance" in tables and tables["finance"]["min_debt_cover"].isna().all():
        tables["finance"] = tables["finance"].drop(columns=["equity_irr_percent", "min_debt_cover"])
    if "sizes" in tables and "power_mw" in tables["sizes"]:
        tables["sizes"] = tables["sizes"].drop(columns=["pump_mw", "turbine_mw"])
    return {
        name: Listing(
            title, tables[name][[column for column in columns if column in tables[name]] or tables[name].columns]
        )
        for name, (title, *columns) in _LISTINGS.items()
        if name in tables and (name != "income" or len(tables[name]))
    }


def _run(result: ResultData) -> dict[str, Chart]:
    study = result.summary["study"]
    agents = [account["agent"] for account in result.summary["accounts"].values()]
    if not agents:
        return {}
    stores = set(plants_with_role(result.summary, Storage))
    storing = [name for name in agents if stores.intersection(study["agents"][name]["assets"])]
    owner = study["compare"]["owner"] if study["compare"]["owner"] in agents else [*storing, *agents][0]
    return (
        {"months": money.profit_by_month(result)}
        | money.streams_by_month(result, owner)
        | OperationCharts(result, owner).charts()
    )


def _over_time(result: ResultData, investment_eur: float) -> dict[str, Chart]:
    owner, shown, without = result.summary["owner"], answer_case(result.summary), WITHOUT_STORAGE[result.summary["job"]]
    return {
        **investment_charts(result),
        "recovered": money.recovered_over_time(result.cases, owner, shown, without, investment_eur),
        "months": money.recovered_by_month(result.cases, owner, shown, without),
        **money.streams_by_month(
            result.cases[shown], owner, like_without_storage(result.cases[shown], result.cases[without])
        ),
    } | OperationCharts(result.cases[shown], owner).charts()


def _compare(result: ResultData) -> dict[str, Chart]:
    return {"steps": money.steps(result, answer_case(result.summary))} | _over_time(
        result, result.summary["investment_eur"]
    )


def _rank(result: ResultData) -> dict[str, Chart]:
    best = OperationCharts(result.cases[result.summary["baseline"]], result.summary["owner"])
    return {"ranking": money.ranking(result)} | best.charts()


def _plan(result: ResultData) -> dict[str, Chart]:
    offers = {"offers": choices.planned_offers(result)} if "offers" in result.tables else {}
    return {"frontier": choices.frontier(result)} | offers


def _size(result: ResultData) -> dict[str, Chart]:
    found = {"surface": choices.sizing_surface(result), "foresight": choices.foresight_against_rolling(result)}
    investment = result.summary["files"]["size"]["investment_eur"]
    return found | (_over_time(result, investment) if investment else {})


_CHARTS: dict[str, Callable[[ResultData], dict[str, Chart]]] = {
    "run": _run,
    "compare": _compare,
    "rank": _rank,
    "plan": _plan,
    "size": _size,
    "sweep": lambda result: {"sweep": choices.sweep(result)} if len(result.statistics) else {},
}

_LISTINGS = {
    name: (title, *columns.split())
    for name, (title, columns) in {
        "comparison": ("The cases", ""),
        "ranking": ("The strategies", ""),
        "accounts": (
            "The accounts",
            "account profit_eur day_ahead_eur intraday_eur reserve_eur reserve_penalty_eur balancing_eur "
            "imbalance_eur operating_cost_eur charges_eur stored_energy_eur imbalance_cost_eur",
        ),
        "income": ("The income by stream", ""),
        "connections": ("The connections", "connection exported_mwh imported_mwh clipped_mwh saved_mwh"),
        "frontier": (
            "The plans",
            "variant operation beta expected_profit_eur cvar_eur std_eur gain_eur gain fresh_profit_eur vss_eur "
            "evpi_eur gap changeable_gap",
        ),
        "sizes": (
            "The sizes",
            "size power_mw pump_mw turbine_mw storage_mwh investment_eur npv_eur foresight_npv_eur arc_percent "
            "payback_years",
        ),
        "statistics": ("The runs", ""),
        "failures": ("Failed runs", ""),
        "years": (
            "Each year, and the NPV if all were like it",
            "year days recovered_eur energy_eur reserve_eur arc_percent npv_eur",
        ),
        "finance": (
            "The investment",
            "case arc_percent payback_years npv_eur irr_percent break_even_investment_eur equity_irr_percent "
            "min_debt_cover lcos_eur_per_mwh",
        ),
        "system": ("The system", ""),
        "series": ("The data", ""),
    }.items()
}
