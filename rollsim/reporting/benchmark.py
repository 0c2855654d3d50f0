"""A benchmark in words, key figures, tables and charts."""

import math
from functools import partial
from typing import Any

import pandas as pd

from rollsim.base.amounts import euros
from rollsim.reporting.chart import COLOURS, Chart, axis, layout, money_unit, numbers, text
from rollsim.reporting.headings import case_words, words
from rollsim.reporting.operation import OperationCharts
from rollsim.results.benchmark import ACTUAL, FORESIGHT, PROFIT_COLUMNS, STRATEGY
from rollsim.results.stored import ResultData

_DAYS_SHOWN = 10
_euros = partial(euros, in_millions=False)
"""A desk's gap is a small part of its profit, which a rounded million would hide."""


def benchmark_figures(result: ResultData) -> list[tuple[str, str, str]]:
    """Return the title, figure and note of the profit, the share of foresight and the gaps."""
    cases = _cases(result)
    figures = [
        ("Actual profit", _euros(cases[ACTUAL]["profit_eur"]), f"nominal{_per_mw(cases[ACTUAL]['profit_eur_per_mw'])}")
    ]
    if not math.isnan(share := cases[ACTUAL]["foresight_percent"]):
        figures.append(
            (
                "Share of perfect foresight",
                f"{share:z.1f}%",
                f"the strategy has {cases[STRATEGY]['foresight_percent']:z.1f}%",
            )
        )
    for name, title in ((STRATEGY, "Gap to the strategy"), (FORESIGHT, "Gap to perfect foresight")):
        figures.append(
            (
                title,
                _euros(cases[name]["gap_eur"]),
                f"nominal{_per_mw(cases[name]['gap_eur_per_mw'])}",
            )
        )
    if len(result.not_simulated):
        figures.append(("Not simulated", _euros(result.not_simulated["eur"].sum()), "settled, and in no figure above"))
    return figures


def benchmark_answer(result: ResultData) -> list[str]:
    cases, streams = _cases(result), _side_by_side(result, "stream").set_index("stream")["gap_eur"]
    gap, low, high = (cases[STRATEGY][f"gap{part}_eur"] for part in ("", "_low", "_high"))
    sentences = [f"The plant earned {_euros(cases[ACTUAL]['profit_eur'])}."]
    if abs(gap) < 0.5:
        sentences.append("The study's strategy would have earned the same.")
    else:
        chance = f"which is {'not ' if low <= 0 <= high else ''}distinguishable from zero"
        chance = "in a run too short to tell that from chance" if math.isnan(low) else chance
        more = f"{_euros(abs(gap))} {'more' if gap > 0 else 'less'}"
        sentences.append(f"The study's strategy would have earned {more}, {chance}.")
        if len(streams) > 1:
            sentences.append(f"The largest part of that is in “{words(str((streams * gap).idxmax()))}”.")
    if len(result.not_simulated):
        sentences.append(
            f"The plant also settled {_euros(result.not_simulated['eur'].sum())} in markets that are not simulated. "
            "Energy that it bought or kept for them counts against it here."
        )
    return sentences


def benchmark_listings(result: ResultData) -> dict[str, pd.DataFrame]:
    """Return the tables that show a benchmark, by the name of their listing."""
    months, streams = _side_by_side(result, "month"), _side_by_side(result, "stream")
    foreseen = months[PROFIT_COLUMNS[FORESIGHT]]
    months["foresight_percent"] = 100 * months[PROFIT_COLUMNS[ACTUAL]] / foreseen.where(foreseen > 0)
    apart = result.not_simulated.groupby("stream", sort=False, as_index=False)["eur"].sum()
    tables = {
        "benchmark": result.comparison.assign(case=result.comparison["case"].map(case_words)),
        "gap_streams": streams.assign(stream=streams["stream"].map(words)),
        "gap_months": months[: len(months) * (len(months) > 1)],
        "gap_days": _costliest_days(result),
        "apart": apart.assign(stream=apart["stream"].map(words)),
    }
    return {name: table for name, table in tables.items() if len(table)}


def benchmark_charts(result: ResultData) -> dict[str, Chart]:
    others = {case_words(name): result.cases[name] for name in (STRATEGY, FORESIGHT)}
    operation = OperationCharts(result.cases[ACTUAL], result.summary["owner"], others).charts()
    if len(days := _costliest_days(result)):
        operation["day"] = operation["day"]._replace(first_day=days["day"].iloc[0])
    return {"gap": _gap_by_month(result)} | operation


def _gap_by_month(result: ResultData) -> Chart:
    gaps = result.months[result.months["case"] == STRATEGY]
    unit, size = money_unit(gaps["gap_eur"])
    traces = [
        {
            "type": "bar",
            "name": text(words(str(stream))),
            "x": list(pd.to_datetime(rows["month"]).dt.strftime("%b %Y")),
            "y": numbers(rows["gap_eur"] / size, 4),
            "marker": {"color": COLOURS[place % len(COLOURS)]},
        }
        for place, (stream, rows) in enumerate(gaps.groupby("stream", sort=False))
    ]
    style = layout(axis("Month", type="category"), axis(f"Gap ({unit})"), showlegend=True, barmode="relative")
    caption = "What the strategy would have earned above the plant, in nominal money. Below zero, the plant did better."
    return Chart("The gap by month and revenue stream", caption, traces, style)


def _costliest_days(result: ResultData) -> pd.DataFrame:
    return result.days[result.days["gap_eur"] >= 0.5].nlargest(_DAYS_SHOWN, "gap_eur")


def _side_by_side(result: ResultData, by: str) -> pd.DataFrame:
    """Return each case's money by `month` or by `stream`, with the strategy's gap."""
    months = result.months
    table = months.pivot_table("eur", by, "case", "sum", sort=False)[list(PROFIT_COLUMNS)].rename(
        columns=PROFIT_COLUMNS
    )
    gaps = months[months["case"] == STRATEGY].groupby(by)[["gap_eur", "gap_eur_per_mw"]].sum(min_count=1)
    return table.join(gaps).rename_axis(columns=None).reset_index()


def _cases(result: ResultData) -> dict[Any, dict[Any, Any]]:
    return result.comparison.set_index("case").to_dict("index")


def _per_mw(eur: float) -> str:
    return "" if math.isnan(eur) else f"; {_euros(eur)} per MW"
