"""The cases of a benchmark side by side: in all, by month and revenue stream, and by day."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rollsim.results.comparison import comparison_table, daily_streams
from rollsim.results.stored import ResultData

ACTUAL, STRATEGY, FORESIGHT = "actual", "strategy", "perfect-foresight"
PROFIT_COLUMNS = {ACTUAL: "actual_eur", STRATEGY: "strategy_eur", FORESIGHT: "perfect_foresight_eur"}
"""Each case's column in a table that sets them side by side."""


def benchmark_tables(cases: Mapping[str, ResultData], owner: str, rated_mw: float) -> dict[str, pd.DataFrame]:
    """Build `comparison.csv`, `months.csv` and `days.csv`. A gap is what a case earned above the record."""
    per_mw = 1 / rated_mw if rated_mw else np.nan
    totals = comparison_table(cases, owner, ACTUAL).rename(columns=lambda name: name.replace("gain", "gap"))
    bound = totals["profit_eur"][list(cases).index(FORESIGHT)]
    totals = totals.assign(
        foresight_percent=100 * totals["profit_eur"] / bound if bound > 0 else np.nan,
        profit_eur_per_mw=totals["profit_eur"] * per_mw,
        gap_eur_per_mw=totals["gap_eur"] * per_mw,
    )
    columns = "profit_eur profit_eur_per_mw foresight_percent gap_eur gap_low_eur gap_high_eur gap_eur_per_mw"
    daily = {name: daily_streams(case, owner) for name, case in cases.items()}
    days = pd.DataFrame({PROFIT_COLUMNS[name]: table.sum(axis=1) for name, table in daily.items()})
    days["gap_eur"] = days[PROFIT_COLUMNS[STRATEGY]] - days[PROFIT_COLUMNS[ACTUAL]]
    days["gap_eur_per_mw"] = days["gap_eur"] * per_mw
    return {
        "comparison": totals[["case", *columns.split(), "imbalance_mwh", "imbalance_cost_eur"]],
        "months": _months(daily, per_mw),
        "days": days.set_axis(days.index.map(str)).reset_index(names="day"),
    }


def _months(daily: Mapping[str, pd.DataFrame], per_mw: float) -> pd.DataFrame:
    """Return a row for each month, case and stream that any case uses. A case's rows add up to its profit."""
    by_month = {name: it.groupby([f"{day:%Y-%m}" for day in it.index]).sum() for name, it in daily.items()}
    table = pd.concat(by_month, names=["case", "month"]).fillna(0.0)
    table = table.loc[:, (table.abs().sum() >= 0.5) | (table.columns == "day_ahead")].rename_axis(columns="stream")
    gap = table.sub(table.loc[ACTUAL], level="month").stack()
    months = pd.DataFrame({"eur": table.stack(), "gap_eur": gap, "gap_eur_per_mw": gap * per_mw}).reset_index()
    return months.sort_values("month", kind="stable", ignore_index=True)[
        ["month", "case", "stream", *months.columns[3:]]
    ]
