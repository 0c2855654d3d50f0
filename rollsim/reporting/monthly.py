"""An owner's revenue streams, month by month."""

import pandas as pd

from rollsim.finance.valuation import answer_case
from rollsim.finance.whole import PROJECT
from rollsim.regimes import regime_of
from rollsim.reporting.opening import run_owner
from rollsim.reporting.project import is_project
from rollsim.results.comparison import daily_streams, like_without_storage
from rollsim.results.stored import ResultData


def months_shown(result: ResultData) -> pd.DataFrame | None:
    """Return the months of a run's owner, of a project's kept run, or of what a comparison's storage adds."""
    summary = result.summary
    if summary["job"] == "run":
        return monthly(result, owner) if (owner := run_owner(result)) and regime_of(summary).pays else None
    if is_project(result):
        return monthly(result.cases[PROJECT], summary["owner"])
    return _months_of_case(result, answer_case(summary)) if summary["job"] == "compare" else None


def every_month(result: ResultData) -> pd.DataFrame | None:
    """Return the months of each of a run's agents, of each strategy in a ranking, or of each case of another job."""
    summary, job = result.summary, result.summary["job"]
    if job == "run":
        agents = dict.fromkeys(account["agent"] for account in summary["accounts"].values())
        key, tables = "agent", {name: monthly(result, name) for name in agents}
    elif job in ("rank", "benchmark"):
        key = "strategy" if job == "rank" else "case"
        tables = {name: monthly(case, summary["owner"]) for name, case in result.cases.items()}
    elif job == "compare":
        key, tables = "case", {name: _months_of_case(result, name) for name in result.cases if name != "no-storage"}
    else:
        return months_shown(result)
    if not tables:
        return None
    table: pd.DataFrame = pd.concat(tables, names=[key, None]).reset_index(key).fillna(0.0)
    return table[[*table.columns.drop("total_eur"), "total_eur"]].reset_index(drop=True)


def _months_of_case(comparison: ResultData, name: str) -> pd.DataFrame:
    """Return what the storage adds in each month of that case."""
    case = comparison.cases[name]
    return monthly(case, comparison.summary["owner"], like_without_storage(case, comparison.cases["no-storage"]))


def monthly(run: ResultData, owner: str, without: ResultData | None = None) -> pd.DataFrame:
    """Return a row for each local month, with a column for each stream that is used and their `total_eur`.

    The months add up to the owner's profit, or to what it gains over the run `without` its storage.
    """
    table = _by_month(run, owner)
    if without:
        less = _by_month(without, owner)
        table = table.sub(less, fill_value=0)[list(dict.fromkeys([*table, *less]))]
    used = table.loc[:, table.abs().sum() >= 0.005]
    return used.assign(total=table.sum(axis=1)).add_suffix("_eur").reset_index(names="month")


def _by_month(run: ResultData, owner: str) -> pd.DataFrame:
    daily = daily_streams(run, owner)
    return daily.groupby([f"{day:%Y-%m}" for day in daily.index]).sum()
