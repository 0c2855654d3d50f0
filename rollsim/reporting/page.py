"""The page: the answer, the tables and charts, and the assumptions."""

import json
import math
from collections.abc import Iterable, Mapping
from html import escape
from importlib import resources
from string import Template
from typing import Any

from rollsim.base.settings import dotted
from rollsim.data.bundled import ALMERIA
from rollsim.finance.whole import PROJECT
from rollsim.regimes import regime_of
from rollsim.reporting.chart import Chart
from rollsim.reporting.contents import charts
from rollsim.reporting.tables import Listing, listings
from rollsim.reporting.verdict import days_in_words, verdict
from rollsim.results.stored import ResultData

_MOST_ROWS = 200
_DAY_CHOOSER = """<form class="days"><button type="button" id="earlier" aria-label="Earlier">&larr;</button>
<input type="date" id="first-day" aria-label="First day">
<button type="button" id="later" aria-label="Later">&rarr;</button>
<select id="span" aria-label="Length"><option value="1">1 day</option><option value="7">1 week</option>
<option value="31">1 month</option><option value="100000">to the end</option></select></form>"""

_TABLE_UNDER = {"years": "years", "cash": "finance", "curves": "exceedance", "revenue": "storage"}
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
        assumptions=_assumptions(result),
        style=own.joinpath("page.css").read_text(encoding="utf-8"),
        plotly=resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
        content=_json({"figures": figures, "times": times}),
        script=own.joinpath("page.js").read_text(encoding="utf-8"),
    )


def summary_html(result: ResultData) -> str:
    """The answer and its first table, for a notebook."""
    title, first = escape(result.summary["study"]["name"]), next(iter(_tables(result).values()), "")
    answer = "".join(f"<p>{escape(each)}</p>" for each in verdict(result).split("\n\n"))
    credits = "".join(f"<p><small>{escape(each)}</small></p>" for each in result.summary.get("credits", ()))
    return f"<div><p><b>{title}</b>, {_subtitle(result)}</p>{answer}{first}{credits}</div>"


def _subtitle(result: ResultData) -> str:
    badge = " <mark>synthetic data</mark>" if result.summary["synthetic"] else ""
    return escape(days_in_words(result)) + badge


def _tables(result: ResultData) -> dict[str, str]:
    return {
        name: f"<section><h2>{listing.title}</h2>{_table(name, listing)}</section>"
        for name, listing in listings(result).items()
    }


def _table(name: str, listing: Listing) -> str:
    table, heads = listing.table, listing.headings.values()
    if len(table) == 1 and len(heads) > 10:
        pairs = zip(heads, table.iloc[0], strict=True)
        rows = [f"<th>{escape(title)} {unit}</th>{_cell(value, decimals)}" for (title, unit, decimals), value in pairs]
        return _wrap(name, "", rows)
    head = "".join(
        f"<th class='{'number' if dtype.kind in 'fi' else 'text'}'>{escape(title)}<small>{unit}</small></th>"
        for (title, unit, _), dtype in zip(heads, table.dtypes, strict=True)
    )
    rows = [
        "".join(_cell(value, decimals) for value, (_, _, decimals) in zip(row, heads, strict=True))
        for row in table[:_MOST_ROWS].itertuples(index=False)
    ]
    more = f"<p>The first {_MOST_ROWS} of {len(table):,} rows.</p>" if len(table) > _MOST_ROWS else ""
    return _wrap(name, f"<thead><tr>{head}</tr></thead>", rows) + more


def _wrap(name: str, head: str, rows: Iterable[str]) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<div class='scroll' tabindex='0'><table id='{name}-table'>{head}<tbody>{body}</tbody></table></div>"


def _cell(value: Any, decimals: int | None) -> str:
    if not isinstance(value, int | float) or isinstance(value, bool):
        return f"<td>{'' if value is None else escape(str(value))}</td>"
    if math.isnan(value):
        return "<td class='number'>-</td>"
    shown = f"{value:z,.6g}" if decimals is None else f"{float(value):z,.{decimals}f}"
    return f"<td class='number'>{shown}</td>"


def _assumptions(result: ResultData) -> str:
    """List what the result rests on, for the end of the page."""
    summary, study = result.summary, result.summary["study"]
    market = regime_of(summary).assumptions(study["market"])
    points = [*_sources(summary), market, *summary["notes"]]
    if counts := result.cases.get("joint", result.cases.get(PROJECT, result)).summary.get("offer_scenarios"):
        planned = ", ".join(f"{count:,} for {name}" for name, count in counts.items())
        points.append(f"The number of scenarios behind each offer was {planned}.")
    has_every_note = summary["job"] != "sweep"  # A sweep keeps only the commonest.
    if has_every_note and not any(": filled " in note for note in summary["notes"]):
        points.append("No gap in the data was filled.")
    if summary.get("largest_gap"):
        changeable = summary.get("largest_changeable_gap")
        also = f", or {changeable:.2%} of the part that decisions can change" if changeable else ""
        points.append(f"Every plan was solved to within {summary['largest_gap']:.2%} of its optimum{also}.")
    items = "".join(f"<li>{escape(point)}</li>" for point in points)
    values = {key: json.dumps(value, ensure_ascii=False) for key, value in dotted(study) if value is not None}
    settings = "".join(f"<tr><td>{escape(key)}</td><td>{escape(value)}</td></tr>" for key, value in values.items())
    versions = escape(", ".join(f"{name} {number}" for name, number in summary["versions"].items()))
    return (
        f"<ul>{items}</ul><details><summary>Every setting</summary><div class='scroll'><table>{settings}</table></div>"
        f"</details><p class='quiet'>Made with {versions}.</p>"
    )


def _sources(summary: Mapping[str, Any]) -> list[str]:
    """Return a sentence on the study's files, if it has any, and the credits for the data that comes with rollsim."""
    data = summary["study"]["data"]
    files = [*data["files"], *(each for each in data.get("typical_years", ()) if each != ALMERIA)]
    kind = (
        "synthetic, so the figures describe no real plant or year" if summary["synthetic"] else "from the study's files"
    )
    own = [f"The {'other ' if summary.get('credits') else ''}data is {kind}: {', '.join(files)}."] if files else []
    return [*summary.get("credits", ()), *own]


def _section(name: str, chart: Chart) -> str:
    chooser = _DAY_CHOOSER if name == "day" else ""
    caption = f"<p class='quiet'>{escape(chart.caption)}</p>"
    return f"<section><h2>{chart.title}</h2>{caption}{chooser}<div id='{name}' class='chart'></div></section>"


def _json(content: Any) -> str:
    """With no `<`, so that no name can close the script element."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
