"""Charts for choosing: a weight of risk, a size, or a point of a sweep."""

from typing import Any

import pandas as pd

from rollsim.reporting.chart import (
    COLOURS,
    INK,
    Chart,
    axis,
    interval,
    layout,
    money_unit,
    numbers,
    text,
    texts,
)
from rollsim.results.stored import ResultData

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "hexagon")


def frontier(result: ResultData) -> Chart:
    table = result.frontier
    unit, size = money_unit(table[["expected_profit_eur", "cvar_eur"]])
    label = "variant" if "variant" in table else "beta"
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers+text",
            "name": text(operation),
            "x": numbers(rows["cvar_eur"] / size, 6),
            "y": numbers(rows["expected_profit_eur"] / size, 6),
            "text": texts(rows[label]) if label == "variant" else [f"β = {beta:g}" for beta in rows["beta"]],
            "textposition": "bottom center" if place % 2 else "top center",
            "cliponaxis": False,
            "marker": {"size": 10, "symbol": _SYMBOLS[place]},
        }
        for place, (operation, rows) in enumerate(table.groupby("operation", sort=False))
    ]
    return Chart(
        "Risk frontier",
        "Up is more expected profit, and right is a better outcome in the worst scenarios.",
        traces,
        layout(axis(f"CVaR ({unit})"), axis(f"Expected profit ({unit})"), 420, showlegend=True),
    )


def planned_offers(result: ResultData) -> Chart:
    offers = result.offers[(result.offers["beta"] == result.offers["beta"].min())]
    offers = offers[offers["price"].isna()]
    zone = result.summary["study"]["timezone"]
    traces: list[dict[str, Any]] = []
    for operation, rows in offers.groupby("operation", sort=False):
        total = rows.groupby("time")["mw"].sum()
        times = list(pd.DatetimeIndex(total.index).tz_convert(zone).strftime("%Y-%m-%d %H:%M"))
        line = {"shape": "hv", "dash": ("solid", "dash", "dot", "dashdot")[len(traces)]}
        traces.append(
            {"type": "scatter", "mode": "lines", "name": text(operation), "x": times, "y": numbers(total), "line": line}
        )
    style = layout(axis(f"Time ({zone})", type="date"), axis("Offered (MW)"), hovermode="x unified", showlegend=True)
    return Chart("Offers", "What each operation trades at any price, at the lowest weight of risk.", traces, style)


def sizing_surface(result: ResultData) -> Chart:
    table = result.sizes.dropna(subset="npv_eur").drop_duplicates(["pump_mw", "turbine_mw", "storage_mwh"])
    unit, size = money_unit(table["npv_eur"])
    ranked = table[result.summary.get("ranked_by", "npv_eur")]
    best = ranked == ranked.max()
    if "power_mw" in table:
        power_mw, titles, machines = table["power_mw"], ("Energy (MWh)", "Power (MW)"), "%{y} MW"
    else:
        power_mw, titles = table["pump_mw"] + table["turbine_mw"], ("Reservoir (MWh)", "Pump and turbine together (MW)")
        machines = "pump %{customdata[0]} MW, turbine %{customdata[1]} MW"
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": numbers(table["storage_mwh"]),
        "y": numbers(power_mw),
        "text": texts(table["size"]),
        "customdata": numbers(table[["pump_mw", "turbine_mw", "npv_eur"]]),
        "marker": {
            "color": numbers(table["npv_eur"] / size, 4),
            "colorscale": "Viridis",
            "size": [24 if each else 16 for each in best],
            "symbol": ["star" if each else "circle" for each in best],
            "line": {"color": INK, "width": 1},
            "colorbar": {"title": {"text": f"NPV ({unit})", "side": "right"}, "thickness": 12},
        },
        "hovertemplate": "%{text}<br>" + machines + ", %{x} MWh<br>NPV %{customdata[2]:.3s}EUR<extra></extra>",
    }
    return Chart(
        "Sizing surface",
        "The real NPV of each size that was simulated day by day. The star is the best.",
        [trace],
        layout(axis(titles[0]), axis(titles[1]), 420),
    )


def foresight_against_rolling(result: ResultData) -> Chart:
    table = result.sizes.dropna(subset="npv_eur").sort_values("npv_eur", ascending=False, kind="stable")
    unit, size = money_unit(table[["npv_eur", "foresight_npv_eur"]])
    traces = [
        {"type": "bar", "orientation": "h", "name": name, "y": texts(table["size"]), "x": numbers(table[column] / size)}
        | {"marker": {"color": colour}}
        for name, column, colour in (
            ("Day by day", "npv_eur", COLOURS[0]),
            ("Perfect foresight", "foresight_npv_eur", COLOURS[-1]),
        )
    ]
    rows = axis("", autorange="reversed", type="category", dtick=1)
    style = layout(axis(f"Net present value ({unit})"), rows, 120 + 30 * len(table))
    return Chart("How far perfect foresight overstates", "The same sizes, valued both ways.", traces, style)


def sweep(result: ResultData) -> Chart:
    table, figure = result.statistics, result.summary["statistics_of"]
    party = "case" if figure == "arc_percent" else "account"
    keys = [key for key in result.summary["varied"] if key != "seed"]
    if party == "case":
        table, title, size = table[table["case"] != "no-storage"], "Annual recovered cost (%)", 1.0
    elif figure == "equity_irr_percent":
        title, size = "Real equity IRR (%)", 1.0
    else:
        unit, size = money_unit(table["mean"])
        title = f"{'NPV' if figure == 'npv_eur' else 'Profit'} ({unit})"
    if keys:  # A ranking has put the rows in the order of their figures.
        order = {str(each): place for place, each in enumerate(result.summary["varied"][keys[0]])}
        table = table.sort_values(keys[0], key=lambda cells: cells.astype(str).map(order), kind="stable")
    traces: list[dict[str, Any]] = []
    for names, rows in table.groupby([party, *keys[1:]], sort=False):
        settings = [f"{key.rpartition('.')[2]} = {value}" for key, value in zip(keys[1:], names[1:], strict=True)]
        low, mean, high = (rows[column] / size for column in ("p10", "mean", "p90"))
        trace = {"type": "scatter", "mode": "lines+markers", "name": text(", ".join([str(names[0]), *settings]))}
        points = {"x": texts(rows[keys[0] if keys else party]), "y": numbers(mean, 4)}
        marker = {"size": 9, "symbol": _SYMBOLS[len(traces) % len(_SYMBOLS)]}
        bars = interval(low, mean, high) | {"color": COLOURS[len(traces) % len(COLOURS)]}
        traces.append(trace | points | {"marker": marker, "error_y": bars})
    style = layout(axis(keys[0] if keys else party.title(), type="category"), axis(title), 420, showlegend=bool(keys))
    return Chart("The sweep", "The mean over the seeds, with bars from the 10th to the 90th percentile.", traces, style)
