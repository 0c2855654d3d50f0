"""Charts of the investment: the years of the run, and the years of the life."""

from itertools import chain, cycle
from typing import Any

import pandas as pd

from rollsim.finance.valuation import of_answer
from rollsim.finance.years import discounted
from rollsim.reporting.chart import (
    BLUE,
    FURTHER_COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    SKY,
    Chart,
    axis,
    layout,
    money_unit,
    numbers,
    text,
)
from rollsim.reporting.headings import words
from rollsim.reporting.tornado import storage_tornado
from rollsim.results.ledger import CONTRACT_LINE, Ledger
from rollsim.results.stored import ResultData

_OTHER_FLOWS = {
    "capacity_eur": (1, SKY),
    "investment_eur": (-1, GREY),
    "upkeep_eur": (-1, ORANGE),
    "tax_eur": (-1, PINK),
}
"""The sign and the colour of each cash flow that is not the revenue of a driver."""


def investment_charts(result: ResultData) -> dict[str, Chart]:
    years = {"years": _years(result)} if len(of_answer(result, "years")) > 1 else {}
    return years | {"cash": _cash_flows(result), "tornado": storage_tornado(result)}


def year_labels(years: pd.DataFrame) -> list[str]:
    return [f"{row.year} (part)" if row.part_year else str(row.year) for row in years.itertuples()]


def driver_columns(result: ResultData, table: pd.DataFrame) -> list[str]:
    """Return the columns of revenue in a table of years: energy's, and that of each other driver that earns."""
    return [column for column in _driver_colours(result) if column == "energy_eur" or any(table.get(column, ()))]


def _driver_colours(result: ResultData) -> dict[str, str]:
    ledger = Ledger.of(*(case.summary for case in result.cases.values()))
    lines = (*ledger.lines, CONTRACT_LINE) if result.summary["study"].get("contracts") else ledger.lines
    columns = dict.fromkeys(f"{line.driver}_eur" for line in lines)
    return dict(zip(columns, chain([BLUE, GREEN], cycle(FURTHER_COLOURS)), strict=False))


def _name(column: str) -> str:
    return text(words(column.removesuffix("_eur")))


def _years(result: ResultData) -> Chart:
    table = of_answer(result, "years")
    drivers, colours = driver_columns(result, table), _driver_colours(result)
    whole, (unit, size) = table[~table["part_year"]], money_unit(table[drivers])
    labels, hatching = year_labels(table), ["/" if part else "" for part in table["part_year"]]
    traces: list[dict[str, Any]] = [
        {
            "type": "bar",
            "name": _name(column),
            "x": labels,
            "y": numbers(table[column] / size, 4),
            "customdata": numbers(table[[column, "npv_eur"]]),
            "marker": {"color": colours[column], "pattern": {"shape": hatching}},
            "hovertemplate": "%{customdata[0]:.3s}EUR<br>NPV if all years were like it: %{customdata[1]:.3s}EUR",
        }
        for column in drivers
    ]
    marks = []
    if len(whole) > 1:
        mean = numbers([whole["recovered_eur"].mean() / size] * len(labels), 4)
        line = {"color": INK, "width": 1.5, "dash": "dash"}
        traces.append({"type": "scatter", "mode": "lines", "name": "Mean", "x": labels, "y": mean, "line": line})
        tops = table[drivers].clip(lower=0).sum(axis=1) / size
        ranked = whole.sort_values("recovered_eur").index.tolist()
        ends = {"worst": ranked[0], "best": ranked[-1]}
        marks = [
            {"text": word, "x": int(row), "y": float(tops[row]), "yanchor": "bottom", "showarrow": False}
            for word, row in ends.items()
        ]
    part = " A hatched bar is part of a year, and is not in the mean." if len(whole) < len(table) else ""
    style = layout(axis("Year", type="category"), axis(f"Gross margin ({unit})"), barmode="relative", showlegend=True)
    return Chart(
        "Year by year",
        f"What the storage added in each year, in nominal money.{part}",
        traces,
        style | {"annotations": marks},
    )


def _cash_flows(result: ResultData) -> Chart:
    table, rate = of_answer(result, "cash_flows"), result.summary["study"]["finance"]["discount_percent"]
    so_far = discounted(table["project_eur"].to_numpy(float), table["year"].to_numpy(int), rate).cumsum()
    (unit, size), years = money_unit([*so_far, *table["investment_eur"]]), table["year"].tolist()
    flows = {column: (1, colour) for column, colour in _driver_colours(result).items()} | _OTHER_FLOWS
    traces: list[dict[str, Any]] = [
        {"type": "bar", "name": _name(column), "x": years, "y": numbers(sign * table[column] / size, 4)}
        | {"marker": {"color": colour}}
        for column, (sign, colour) in flows.items()
        if any(table.get(column, ()))
    ]
    lines = {"Present value so far": (so_far, "solid")}
    if table["debt_eur"].any():
        lines["Equity cash flow"] = table["equity_eur"].to_numpy(float), "dot"
    traces += [
        {"type": "scatter", "mode": "lines", "name": name, "x": years, "y": numbers(eur / size, 4)}
        | {"line": {"color": INK, "width": 2, "dash": dash}}
        for name, (eur, dash) in lines.items()
    ]
    ticks = {"dtick": 1} if len(years) < 10 else {}
    style = layout(axis("Year of operation", **ticks), axis(f"Cash ({unit})"), 420, barmode="relative")
    caption = f"In real money. The solid line adds the project's cash up at {rate:g}%, and ends at the NPV."
    return Chart("Cash flows over the life", caption, traces, style | {"hovermode": "x unified"})
