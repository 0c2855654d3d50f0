"""The page: the answer, the tables and charts, and the assumptions."""

import json
from html import escape
from importlib import resources
from string import Template
from typing import Any

from rollsim.reporting.assumptions import assumptions_html
from rollsim.reporting.chart import Chart
from rollsim.reporting.contents import charts, listings
from rollsim.reporting.tables import html_table
from rollsim.reporting.verdict import verdict
from rollsim.results.stored import ResultData

_DAY_CHOOSER = """<form class="days"><button type="button" id="earlier" aria-label="Earlier">&larr;</button>
<input type="date" id="first-day" aria-label="First day">
<button type="button" id="later" aria-label="Later">&rarr;</button>
<select id="span" aria-label="Length"><option value="1">1 day</option><option value="7">1 week</option>
<option value="31">1 month</option><option value="100000">to the end</option></select></form>"""

_TABLE_UNDER = {"years": "years", "cash": "finance"}
"""By chart. The other tables close the page."""


def page(result: ResultData) -> str:
    drawn, tables = charts(result), _tables(result)
    sections = [tables.pop(name) for name in list(tables)[:1]]
    for name, chart in drawn.items():
        sections += [_section(name, chart), tables.pop(_TABLE_UNDER.get(name, ""), "")]
    sections = [*filter(None, sections), *tables.values()]
    times = next((chart.times for chart in drawn.values() if chart.times), None)
    figures = {
        name: {"data": chart.traces, "layout": chart.layout, "byPeriod": chart.times is not None}
        for name, chart in drawn.items()
    }
    own = resources.files(__package__)
    return Template(own.joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(result.summary["study"]["name"]),
        subtitle=_subtitle(result),
        answer=escape(verdict(result)),
        sections="\n".join(sections),
        assumptions=assumptions_html(result),
        style=own.joinpath("page.css").read_text(encoding="utf-8"),
        plotly=resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
        content=_json({"figures": figures, "times": times}),
        script=own.joinpath("page.js").read_text(encoding="utf-8"),
    )


def summary_html(result: ResultData) -> str:
    """The answer and its first table, for a notebook."""
    title, first = escape(result.summary["study"]["name"]), next(iter(_tables(result).values()), "")
    answer = "".join(f"<p>{escape(each)}</p>" for each in verdict(result).split("\n\n"))
    return f"<div><p><b>{title}</b>, {_subtitle(result)}</p>{answer}{first}</div>"


def _subtitle(result: ResultData) -> str:
    study = result.summary["study"]
    badge = " <mark>synthetic data</mark>" if result.summary["synthetic"] else ""
    return escape(f"{study['start']} to {study['end']}") + badge


def _tables(result: ResultData) -> dict[str, str]:
    figure = result.summary.get("statistics_of", "")
    return {
        name: f"<section><h2>{title}</h2>{html_table(table, name, figure)}</section>"
        for name, (title, table) in listings(result).items()
    }


def _section(name: str, chart: Chart) -> str:
    chooser = _DAY_CHOOSER if name == "day" else ""
    caption = f"<p class='quiet'>{escape(chart.caption)}</p>"
    return f"<section><h2>{chart.title}</h2>{caption}{chooser}<div id='{name}' class='chart'></div></section>"


def _json(content: Any) -> str:
    """With no `<`, so that no name can close the script element."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
