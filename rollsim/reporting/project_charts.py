"""The charts of a whole project: its revenue, its cash, its debt, and its curves against history."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from rollsim.curves.curve import FIGURES
from rollsim.finance.debt import target_dscr
from rollsim.finance.statements import contracted_share
from rollsim.finance.stored import stored_finance
from rollsim.finance.streams import CONTRACTED, MERCHANT
from rollsim.finance.years import discounted, price_level
from rollsim.reporting.chart import (
    BLUE,
    COLOURS,
    FURTHER_COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    YELLOW,
    Chart,
    axis,
    layout,
    money_unit,
    numbers,
    text,
    year_axis,
)
from rollsim.reporting.headings import heading, stream_words
from rollsim.reporting.project import first_year, on_shown_curve, shown_figures
from rollsim.reporting.tornado import project_tornadoes
from rollsim.results.stored import ResultData

_STREAM_COLOURS = {CONTRACTED: (BLUE, SKY, FURTHER_COLOURS[0]), MERCHANT: (ORANGE, RED, PINK, YELLOW)}
_WHOLE_YEAR_DAYS = 360


def project_charts(result: ResultData) -> dict[str, Chart]:
    """Return a project's charts by name, in the order of the page."""
    charts = {"revenue": _revenue(result), "cash": _cash_flows(result)}
    if result.statements["drawn_eur"].any():
        charts |= {"debt": _debt_service(result), "dscr": _covers(result)}
    if "curves" in result.summary:
        charts |= {"prices": _prices(result), "curves": _revenue_by_curve(result)}
    return charts | (project_tornadoes(result, shown_figures(result)) if "sensitivity" in result.tables else {})


def _revenue(result: ResultData) -> Chart:
    table, colours = _operating(result), {kind: cycle(each) for kind, each in _STREAM_COLOURS.items()}
    streams = on_shown_curve(result, "revenue").groupby(["kind", "stream"], sort=False)["revenue_eur"]
    bars = {text(stream_words(str(kind), str(name))): (eur, next(colours[str(kind)])) for (kind, name), eur in streams}
    caption = "Blue is contracted, and the rest is merchant. Revenue is net of energy bought, imbalance and charges."
    return _by_year(
        result, "Revenue", "Revenue by year and stream", caption, table, bars, {"EBITDA": table["ebitda_eur"]}
    )


def _cash_flows(result: ResultData) -> Chart:
    table, finance = on_shown_curve(result, "statements"), stored_finance(result.summary)
    year = table["year"].to_numpy() - first_year(result) + 1
    real = table["project_eur"].to_numpy() / price_level(finance, year)
    tax = table["ebitda_eur"] - table["capex_eur"] - table["project_eur"]
    bars = {"EBITDA": (table["ebitda_eur"], GREEN), "Capex": (-table["capex_eur"], GREY), "Tax": (-tax, PINK)}
    lines = {"Equity cash flow": table["equity_eur"]} if table["drawn_eur"].any() else {}
    caption = (
        "The bars are the project's cash before any debt. The lower line adds that up in real money at "
        f"{finance.discount_percent:g}%, and ends at the NPV."
    )
    chart = _by_year(result, "Cash", "Cash flows", caption, table, bars, lines)
    so_far = discounted(real, year, finance.discount_percent).cumsum()
    unit, size = money_unit(so_far)
    chart.traces.append(_line("Present value so far", table["year"], so_far / size, BLUE) | {"yaxis": "y2"})
    chart.layout["yaxis"]["domain"], chart.layout["xaxis"]["anchor"] = [0.36, 1], "y2"
    chart.layout.update(height=450, yaxis2=axis(f"So far ({unit})", domain=[0, 0.3], rangemode="tozero"))
    return chart


def _debt_service(result: ResultData) -> Chart:
    table = _operating(result)
    bars = {"Interest": (table["interest_eur"], ORANGE), "Principal": (table["principal_eur"], GREY)}
    caption = "CFADS is the cash available for debt service: the EBITDA less the tax paid."
    return _by_year(result, "Cash", "Debt service by year", caption, table, bars, {"CFADS": table["cfads_eur"]})


def _covers(result: ResultData) -> Chart:
    """Chart each curve's DSCR against the target of the curve that sized the loan, or against one for an annuity."""
    finance, table = stored_finance(result.summary), result.statements.dropna(subset="dscr")
    sized_on = result.summary.get("curves", {}).get("debt_curve")
    traces = [
        _line(name if sized_on else "DSCR", rows["year"], rows["dscr"], colour) | {"mode": "lines+markers"}
        for name, rows, colour in _by_curve(table)
    ]
    rows = table[table["curve"] == sized_on] if sized_on else table
    if finance.dscr:
        target = target_dscr(
            contracted_share(rows["contracted_eur"].to_numpy(), rows["revenue_eur"].to_numpy()), finance
        )
        caption = "The target blends the covers of contracted and of merchant cash, by each year's revenue"
        caption += f" on “{sized_on}”, which sized the loan." if sized_on else "."
    else:
        target, caption = np.ones(len(rows)), "The loan is an annuity with no target. Below 1, the owner pays in."
    traces.append(_line("Target" if finance.dscr else "Break-even", rows["year"], target, INK, "dash"))
    style = layout(year_axis(len(rows)), axis("DSCR", rangemode="tozero"), 320, hovermode="x unified")
    return Chart("DSCR by year", caption, traces, style)


def _prices(result: ResultData) -> Chart:
    """Chart the curves' figures in nominal money, after those of the whole years of history."""
    curves, past = result.curves, result.price_history
    past = past[past["days"] >= _WHOLE_YEAR_DAYS]
    figures = [name for name in FIGURES if name in curves and name in past]
    level = price_level(stored_finance(result.summary), curves["year"].to_numpy() - first_year(result) + 1)
    nominal = curves.assign(**{name: curves[name] * level for name in figures})
    traces, axes = [], {}
    for place, name in enumerate(figures):
        number, top = str(place + 1) if place else "", 1 - place / len(figures)
        domain = [max(0.0, top - 1 / len(figures)), top - 0.04 * bool(place)]
        axes[f"yaxis{number}"] = axis(heading(name).title, domain=domain, rangemode="tozero")
        lines = [_line("History", past["year"], past[name], INK) | {"mode": "lines+markers"}] if len(past) else []
        lines += [_line(curve, rows["year"], rows[name], colour) for curve, rows, colour in _by_curve(nominal)]
        traces += [each | {"yaxis": f"y{number}", "showlegend": not place} for each in lines]
    years = year_axis(len({*past["year"], *curves["year"]})) | {"anchor": f"y{len(figures)}"}
    style = layout(years, {}, 110 + 150 * len(figures), hovermode="x unified") | axes
    caption = "In nominal EUR/MWh. The spread is a day's four most expensive hours less its four cheapest."
    caption += " Curves that share a figure are drawn on top of each other."
    return Chart("The curves against history", caption, traces, style)


def _revenue_by_curve(result: ResultData) -> Chart:
    """Chart each curve's real revenue by year, with a mark on the years that were simulated."""
    first = first_year(result)
    table = result.statements[result.statements["year"] >= first]
    real = table["revenue_eur"] / price_level(stored_finance(result.summary), table["year"].to_numpy() - first + 1)
    (unit, size), traces = money_unit(real), []
    for name, rows, colour in _by_curve(table):
        is_simulated = rows["year"].isin(result.simulated["year"][result.simulated["curve"] == name])
        marks = {
            "mode": "lines+markers",
            "marker": {"size": (7 * is_simulated).tolist(), "opacity": 1, "line": {"width": 0}},
        }
        traces.append(_line(name, rows["year"], real[rows.index] / size, colour) | marks)
    calendar = year_axis(table["year"].nunique())
    style = layout(calendar, axis(f"Revenue ({unit})", rangemode="tozero"), hovermode="x unified", showlegend=True)
    caption = f"Real, in the prices of {first - 1}. A dot marks a year that was simulated."
    return Chart("Revenue on each curve", caption, traces, style)


def _by_year(
    result: ResultData,
    what: str,
    title: str,
    caption: str,
    table: pd.DataFrame,
    bars: Mapping[str, tuple[Any, str]],
    lines: Mapping[str, Any],
) -> Chart:
    """Chart nominal money on the curve that is shown, with the bars stacked."""
    years, curves = table["year"].tolist(), result.summary.get("curves")
    unit, size = money_unit([*lines.values(), *(eur for eur, _ in bars.values())])
    traces: list[dict[str, Any]] = [
        {"type": "bar", "name": name, "x": years, "y": numbers(eur / size, 4), "marker": {"color": colour}}
        for name, (eur, colour) in bars.items()
    ]
    traces += [_line(name, years, eur / size, INK) for name, eur in lines.items()]
    style = layout(year_axis(len(years)), axis(f"{what} ({unit})"), barmode="relative", hovermode="x unified")
    money = f"On “{curves['shown']}”, in nominal money." if curves else "In nominal money."
    return Chart(title, f"{money} {caption}", traces, style)


def _line(name: str, years: Any, values: Any, colour: str, dash: str = "solid") -> dict[str, Any]:
    points = {"x": [int(year) for year in years], "y": numbers(values, 4)}
    line = {"color": colour, "width": 2, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines" if len(years) > 1 else "markers",
        "name": text(name),
        "line": line,
    } | points


def _by_curve(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str]]:
    """Return each curve's name, rows and colour."""
    groups = zip(table.groupby("curve", sort=False), cycle(COLOURS))
    return [(str(name), rows, colour) for (name, rows), colour in groups]


def _operating(result: ResultData) -> pd.DataFrame:
    table = on_shown_curve(result, "statements")
    return table[table["year"] >= first_year(result)]
