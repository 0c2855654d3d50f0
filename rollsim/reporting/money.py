"""Where the money came from, and when."""

from collections.abc import Mapping
from itertools import chain, cycle

import numpy as np
import pandas as pd

from rollsim.base.amounts import euros
from rollsim.base.arrays import Floats
from rollsim.finance.valuation import WITHOUT_STORAGE, answer_case
from rollsim.reporting.chart import (
    BLUE,
    COLOURS,
    FURTHER_COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    Chart,
    axis,
    interval,
    layout,
    money_unit,
    numbers,
    text,
    texts,
)
from rollsim.reporting.headings import case_words, words
from rollsim.results.comparison import daily_cash, daily_profit, like_without_storage
from rollsim.results.stored import ResultData

_DAY_MS = 86_400_000
_STEPS = {
    "separate": "Arbitrage",
    "netted": "Netting",
    "joint": "Co-optimisation",
    "joint-sell-only": "No grid charging",
    "perfect-foresight": "Perfect foresight",
}
_LINES = {
    "separate": {"color": ORANGE, "width": 2},
    "netted": {"color": GREEN, "width": 1.5, "dash": "dash"},
    "joint": {"color": BLUE, "width": 2},
    "joint-sell-only": {"color": PINK, "width": 1.5, "dash": "dashdot"},
    "perfect-foresight": {"color": GREY, "width": 1.5, "dash": "dot"},
}


def steps(result: ResultData) -> Chart:
    shown, profit = answer_case(result.summary), result.comparison.set_index("case")["profit_eur"]
    cases = [case for case in _STEPS if case in profit and (case != "joint-sell-only" or case == shown)]
    levels = profit[cases].to_numpy() - profit["no-storage"]
    unit, size = money_unit(levels)
    labels = [_STEPS[case] if case != "joint" or "separate" in cases else "Storage" for case in cases]
    changes = np.diff(levels, prepend=0) / size
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": [f"{label} <br><b>{euros(eur, '+')}</b> " for label, eur in zip(labels, changes * size, strict=True)],
        "x": numbers(changes, 6),
        "base": numbers(levels / size - changes, 6),
        "customdata": numbers(levels, 6),
        "marker": {"color": [*(BLUE if change >= 0 else RED for change in changes[:-1]), GREY]},
        "hovertemplate": "%{customdata:.3s}EUR over no storage<extra></extra>",
    }
    caption = (
        "Each bar is what one more step adds, in nominal money. The grey one is out of reach: it is what not knowing "
        f"the future costs all the owner's plants. The answer lies at the end of “{labels[cases.index(shown)]}”."
    )
    recovered = result.comparison.set_index("case")["recovered_eur"][shown]
    if abs(others := levels[cases.index(shown)] - recovered) >= 0.5:
        caption += f" It leaves out {euros(others)} that the other plants gain from that operation without storage."
    return Chart(
        "From no storage to perfect foresight",
        caption,
        [trace],
        layout(axis(f"Uplift ({unit})"), axis("", autorange="reversed"), height=90 + 52 * len(cases)),
    )


def recovered_charts(result: ResultData, investment_eur: float) -> dict[str, Chart]:
    """Chart what the storage of a comparison or a sizing added: in all, by month and by revenue stream."""
    summary, cases = result.summary, result.cases
    owner, shown, without = summary["owner"], answer_case(summary), WITHOUT_STORAGE[summary["job"]]
    likes = {name: like_without_storage(case, cases[without]) for name, case in cases.items() if name != without}
    daily = {name: daily_profit(cases[name], owner) - daily_profit(like, owner) for name, like in likes.items()}
    drawn = {name: gain for name, gain in daily.items() if name in ("separate", shown)}
    months = _months(_days(result), drawn, "Gross margin", "What the storage added to the cash in each month.")
    for trace, name in zip(months.traces, drawn, strict=True):
        trace |= {"name": case_words(name), "marker": {"color": _LINES.get(name, _LINES["joint"])["color"]}}
    charts = {"recovered": _recovered_so_far(_days(result), daily, shown, investment_eur), "months": months}
    return charts | streams_by_month(cases[shown], owner, likes[shown])


def _recovered_so_far(days: pd.DatetimeIndex, daily: Mapping[str, Floats], shown: str, investment_eur: float) -> Chart:
    unit, size = money_unit([gain.sum() for gain in daily.values()])
    unit, size = ("% of the capex", investment_eur / 100) if investment_eur else (unit, size)
    traces = [
        {
            "type": "scatter",
            "mode": "lines" if len(days) > 1 else "markers",
            "name": case_words(name),
            "x": list(days.strftime("%Y-%m-%d")),
            "y": numbers(gain.cumsum() / size, 5),
            "line": _LINES.get(name, _LINES["joint"]) | ({"width": 3, "dash": "solid"} if name == shown else {}),
        }
        for name, gain in daily.items()
    ]
    ticks = {"dtick": _DAY_MS, "ticklabeloverflow": "allow"} if len(days) < 10 else {}
    return Chart(
        "Gross margin so far",
        "What the storage has added to the nominal cash. The value of the energy left at the end is not in it.",
        traces,
        layout(
            axis("Date", type="date", tickformat="%-d %b<br>%Y", **ticks),
            axis(f"Gross margin ({unit})"),
            hovermode="x unified",
        ),
    )


def profit_by_month(result: ResultData) -> Chart:
    agents = dict.fromkeys(account["agent"] for account in result.summary["accounts"].values())
    daily = {agent: daily_profit(result, agent) for agent in agents}
    return _months(_days(result), daily, "Cash less costs", "Each agent's revenue, less its running costs and charges.")


def streams_by_month(result: ResultData, owner: str, without: ResultData | None = None) -> dict[str, Chart]:
    """Chart the owner's revenue streams, or its storage's if there is a case `without` it, where any is traded."""
    daily = daily_cash(result, owner, "stream")
    if without:
        daily = daily.sub(daily_cash(without, owner, "stream"), fill_value=0)[daily.columns]
    shown = {str(stream): daily[stream].to_numpy(float) for stream in daily if daily[stream].abs().sum() >= 0.5}
    if "income" not in result.tables or not shown:
        return {}
    caption = "What the storage added to each stream." if without else f"The cash and the costs of “{owner}”."
    chart = _months(_days(result), shown, "Revenue", caption)
    colours = dict(zip(daily, chain(COLOURS, cycle(FURTHER_COLOURS)), strict=False))
    for trace, stream in zip(chart.traces, shown, strict=True):
        trace |= {"name": text(words(stream)), "marker": {"color": colours[stream]}}
    return {"streams": chart._replace(title="Revenue by stream", layout=chart.layout | {"barmode": "relative"})}


def ranking(result: ResultData) -> Chart:
    table = result.ranking
    unit, size = money_unit(table[["gain_low_eur", "gain_eur", "gain_high_eur"]])
    low, gain, high = (table[f"gain{part}_eur"] / size for part in ("_low", "", "_high"))
    trace = {
        "type": "scatter",
        "mode": "markers",
        "marker": {"size": 11},
        "y": texts(table["strategy"]),
        "x": numbers(gain, 6),
        "error_x": interval(low, gain, high),
    }
    rows = axis("", autorange="reversed", type="category")
    return Chart(
        "Distance from the best strategy",
        "With a 95% interval. One that reaches zero is a tie.",
        [trace],
        layout(axis(f"Uplift ({unit})"), rows, height=100 + 44 * len(table)),
    )


def _months(days: pd.DatetimeIndex, daily: Mapping[str, Floats], what: str, caption: str) -> Chart:
    table = pd.DataFrame(daily).groupby(days.strftime("%Y-%m").to_numpy()).sum()
    unit, size = money_unit(table)
    months = list(pd.to_datetime(table.index).strftime("%b %Y"))
    traces = [{"type": "bar", "name": text(name), "x": months, "y": numbers(table[name] / size, 4)} for name in table]
    style = layout(axis("Month", type="category"), axis(f"{what} ({unit})"), showlegend=True)
    return Chart("Month by month", f"{caption} In nominal money.", traces, style)


def _days(result: ResultData) -> pd.DatetimeIndex:
    return pd.date_range(result.summary["study"]["start"], result.summary["study"]["end"])
