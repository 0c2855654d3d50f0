"""Which cases and charts the report of each job shows."""

from collections.abc import Callable
from dataclasses import replace

from rollsim.finance.valuation import answer_case
from rollsim.finance.whole import PROJECT
from rollsim.reporting import choices, money
from rollsim.reporting.benchmark import benchmark_charts
from rollsim.reporting.chart import Chart
from rollsim.reporting.curves import kept_run_in_words
from rollsim.reporting.investment import investment_charts
from rollsim.reporting.offer import offer_chart
from rollsim.reporting.opening import run_owner
from rollsim.reporting.operation import OperationCharts
from rollsim.reporting.project_charts import project_charts
from rollsim.results.stored import ResultData


def as_shown(result: ResultData) -> ResultData:
    """Return a comparison without the cases that say nothing, unless its answer is about one. Its files keep them."""
    if not result.summary.get("cases_left_out"):
        return result
    shown = answer_case(result.summary)
    left_out = {*result.summary["cases_left_out"], *(["joint"] if has_one_way(result) else [])} - {shown}
    tables = {name: table[~table["case"].isin(left_out)] for name, table in result.tables.items()}
    cases: dict[str, ResultData] = {name: case for name, case in result.cases.items() if name not in left_out}
    baseline = shown if result.summary["baseline"] in left_out else result.summary["baseline"]
    return replace(result, summary=result.summary | {"baseline": baseline}, tables=tables, cases=cases)


def has_one_way(result: ResultData) -> bool:
    """Return whether a comparison is of a lone store, which has nothing to be coordinated with."""
    return "separate" in result.summary.get("cases_left_out", ())


def charts(result: ResultData) -> dict[str, Chart]:
    """Return the charts by name, in the order of the page."""
    job, study, result = result.summary["job"], result.summary["study"], as_shown(result)
    found = _CHARTS[job](result) if job in _CHARTS else {}
    if study["start"][:7] == study["end"][:7]:
        found = {name: chart for name, chart in found.items() if name not in ("months", "streams")}
    return found


def _run(result: ResultData) -> dict[str, Chart]:
    if (owner := run_owner(result)) is None:
        return {}
    by_month = {"months": money.profit_by_month(result)} | money.streams_by_month(result, owner)
    return by_month | OperationCharts(result, owner).charts()


def _over_time(result: ResultData, investment_eur: float) -> dict[str, Chart]:
    operation = OperationCharts(result.cases[answer_case(result.summary)], result.summary["owner"])
    return investment_charts(result) | money.recovered_charts(result, investment_eur) | operation.charts()


def _compare(result: ResultData) -> dict[str, Chart]:
    steps = {} if has_one_way(result) else {"steps": money.steps(result)}
    return steps | _over_time(result, result.summary["investment_eur"])


def _rank(result: ResultData) -> dict[str, Chart]:
    best = OperationCharts(result.cases[result.summary["baseline"]], result.summary["owner"])
    return {"ranking": money.ranking(result)} | best.charts()


def _plan(result: ResultData) -> dict[str, Chart]:
    offers = {"offers": choices.planned_offers(result)} if "offers" in result.tables else {}
    return {"frontier": choices.frontier(result)} | offers


def _value(result: ResultData) -> dict[str, Chart]:
    charts = OperationCharts(result.cases[PROJECT], result.summary["owner"]).charts()
    if "curves" in result.summary:
        run = kept_run_in_words(result)
        charts = {name: chart._replace(caption=f"{chart.caption} {run}") for name, chart in charts.items()}
    return project_charts(result) | charts


def _size(result: ResultData) -> dict[str, Chart]:
    if "ranked_by" in result.summary:
        return {"surface": choices.sizing_surface(result)} | _value(result)
    found = {"surface": choices.sizing_surface(result), "foresight": choices.foresight_against_rolling(result)}
    investment = result.summary["files"]["size"]["investment_eur"]
    return found | (_over_time(result, investment) if investment else {})


_CHARTS: dict[str, Callable[[ResultData], dict[str, Chart]]] = {
    "run": _run,
    "compare": _compare,
    "value": _value,
    "rank": _rank,
    "plan": _plan,
    "offer": lambda result: {"offer": offer_chart(result)},
    "benchmark": benchmark_charts,
    "size": _size,
    "sweep": lambda result: {"sweep": choices.sweep(result)} if len(result.statistics) else {},
}
