"""The page: the decision on its first screen, then the charts and tables, and last the assumptions."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from string import Template
from typing import Any

from rollsim.reporting.assumptions import assumptions, settings, versions
from rollsim.reporting.caveats import ranked, without_keys
from rollsim.reporting.cells import Column, text_columns, turned
from rollsim.reporting.chart import Chart
from rollsim.reporting.contents import charts
from rollsim.reporting.curves import draws_in_words
from rollsim.reporting.opening import Tile, lines, tiles
from rollsim.reporting.project import is_project
from rollsim.reporting.tables import listings
from rollsim.reporting.verdict import answer, days_in_words
from rollsim.results.stored import ResultData

_MOST_ROWS = 200
_DAY_CHOOSER = """<form class="days"><button type="button" id="earlier" aria-label="Earlier">&larr;</button>
<input type="date" id="first-day" aria-label="First day">
<button type="button" id="later" aria-label="Later">&rarr;</button>
<select id="span" aria-label="Length"><option value="1">1 day</option><option value="7">1 week</option>
<option value="31">1 month</option><option value="100000">to the end</option></select></form>"""
_DAY_LINK = "<a href='#first-day' data-day='{0}'>{0}</a>"

_TABLES_UNDER = {
    "surface": ["projects"],
    "years": ["years"],
    "offer": ["steps"],
    "gap": ["gap_streams", "gap_months", "apart", "gap_days"],
    "cash": ["finance", "returns", "storage", "statements"],
    "curves": ["exceedance"],
    "streams": ["income", "monthly"],
}
"""By chart. The other tables close the page."""
_FOLDED = "statements", "monthly", "sensitivity", "curves", "simulated", "plants", "price_years"
"""The long tables, which open on a click."""
_MAX_SIDE_BY_SIDE = 5


def page(result: ResultData) -> str:
    drawn, tables = charts(result), _tables(result)
    first, sections = _take_first(result, tables), []
    for name, chart in drawn.items():
        sections += [_section(name, chart), *(tables.pop(each, "") for each in _TABLES_UNDER.get(name, ()))]
    sections = [*filter(None, sections), *tables.values()]
    times = next((chart.times for chart in drawn.values() if chart.times), None)
    figures = {
        name: {"data": chart.traces, "layout": chart.layout, "byPeriod": chart.times is not None}
        for name, chart in drawn.items()
    }
    own = resources.files(__package__)
    return Template(own.joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(result.summary["study"]["name"]),
        subtitle=(subtitle := _subtitle(result))[0].upper() + subtitle[1:],
        opening=_opening(result),
        first="".join(first),
        caveats=_first_caveats(result),
        sections="\n".join(sections),
        assumptions=_assumptions(result),
        style=own.joinpath("page.css").read_text(encoding="utf-8"),
        plotly=resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
        content=_json(
            {"figures": figures, "times": times, "firstDay": drawn["day"].first_day if "day" in drawn else None}
        ),
        script=own.joinpath("page.js").read_text(encoding="utf-8"),
    )


def summary_html(result: ResultData) -> str:
    """Return the answer, its first tables and its caveats, for a notebook."""
    title, tables = escape(result.summary["study"]["name"]), _tables(result)
    first = "".join(_take_first(result, tables) or list(tables.values())[:1])
    figures = "; ".join(f"{escape(each.title)}: <b>{escape(each.figure)}</b>" for each in tiles(result))
    caveats = ranked(result.summary)
    notes = _list([*caveats.warnings, *caveats.others])
    credits = "".join(f"<p><small>{escape(each)}</small></p>" for each in result.summary.get("credits", ()))
    head = f"<p><b>{title}</b>, {_subtitle(result)}</p><p>{figures}</p><p>{escape(answer(result))}</p>"
    return f"<div>{head}{first}{notes}{credits}</div>"


def _take_first(result: ResultData, tables: dict[str, str]) -> list[str]:
    """Take out the tables of the first screen: a project's curves and assumptions, or else the most telling one."""
    if is_project(result):
        return [tables.pop(name) for name in ("by_curve", "matters") if name in tables]
    first = [tables.pop(name) for name in list(tables)[:1] if name != "steps"]  # An offer's chart comes before them.
    tables.pop("matters", None)  # The tornado shows the same.
    return first


def _opening(result: ResultData) -> str:
    """Return what was studied, the key figures and the answer."""
    parts = "".join(f"<dt>{escape(name)}</dt><dd>{escape(sentence)}</dd>" for name, sentence in lines(result))
    figures, drawn = "".join(map(_tile, tiles(result))), ""
    if curves := result.summary.get("curves"):
        drawn = f"The large figures are on “{curves['shown']}”. {' '.join(draws_in_words(result)[:2])}"
    elif is_project(result):
        drawn = "P50 and P90 need forward curves."
    return (
        (f"<dl>{parts}</dl>" if parts else "")
        + (f"<div id='tiles'>{figures}</div>" if figures else "")
        + (f"<p class='quiet'>{escape(drawn)}</p>" if drawn else "")
        + f"<p id='answer'>{escape(answer(result))}</p>"
    )


def _tile(tile: Tile) -> str:
    levels = "".join(f"<span>{name} {figure}</span>" for name, figure in zip(("P50", "P90"), tile.levels, strict=False))
    return f"<div class='tile'>{escape(tile.title)}<b>{tile.figure}</b><small>{escape(tile.note)}</small>{levels}</div>"


def _first_caveats(result: ResultData) -> str:
    caveats = ranked(result.summary)
    if not caveats.first:
        return ""
    rest = len(caveats.all) - len(caveats.first)
    more = f" <a href='#assumptions'>{rest} more at the end</a>" if rest else ""
    return f"<h2>Bear in mind{more}</h2>{_list(without_keys(each, result.summary['study']) for each in caveats.first)}"


def _list(points: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(point)}</li>' for point in points)}</ul>"


def _subtitle(result: ResultData) -> str:
    badge = " <mark>synthetic data</mark>" if result.summary["synthetic"] else ""
    return escape(days_in_words(result)) + badge


def _tables(result: ResultData) -> dict[str, str]:
    """Return each table's section, by its name."""
    sections = {}
    for name, listing in listings(result).items():
        most = len(listing.table) if name == "steps" else _MOST_ROWS
        table = text_columns(listing._replace(table=listing.table[:most]), result.summary)
        rows = len(listing.table)
        is_turned = rows <= _MAX_SIDE_BY_SIDE if name in ("by_curve", "returns") else rows == 1 and len(table) > 10
        more = f" These are the first {most} of {rows:,} rows." if rows > most else ""
        body = _table(name, turned(table) if is_turned else table)
        body += f"<p class='quiet'>{escape(listing.legend + more)}</p>"
        if name in _FOLDED and result.summary["job"] != "check":
            sections[name] = f"<details><summary>{listing.title}</summary>{body}</details>"
        else:
            sections[name] = f"<section><h2>{listing.title}</h2>{body}</section>"
    return sections


def _table(name: str, table: Sequence[Column]) -> str:
    kinds = ["text" if each.is_name or each.title == "Error" else "number" for each in table]
    forms = [_DAY_LINK if each.title == "Day" else "{}" for each in table]
    titles = [(each.title, each.unit) if each.title else (each.unit, "") for each in table]
    head = "".join(
        f"<th class='{kind}'>{escape(title)}<small>{escape(unit)}</small></th>"
        for (title, unit), kind in zip(titles, kinds, strict=True)
    )
    rows = (
        "".join(
            f"<td class='{kind}'>{form.format(escape(cell))}</td>"
            for cell, kind, form in zip(row, kinds, forms, strict=True)
        )
        for row in zip(*(each.cells for each in table), strict=True)
    )
    parts = f"<thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in rows)}</tbody>"
    return f"<div class='scroll' tabindex='0'><table id='{name}-table'>{parts}</table></div>"


def _assumptions(result: ResultData) -> str:
    """List the caveats and all that the result rests on, for the end of the page."""
    caveats, keys = ranked(result.summary).all, settings(result.summary).items()
    rows = "".join(f"<tr><td>{escape(key)}</td><td>{escape(value)}</td></tr>" for key, value in keys)
    return (
        (f"<h3>Caveats, the weightiest first</h3>{_list(caveats)}" if caveats else "")
        + f"<h3>Method and data</h3>{_list(assumptions(result))}"
        + f"<details><summary>Every setting</summary><div class='scroll'><table>{rows}</table></div></details>"
        + f"<p class='quiet'>{escape(versions(result.summary))}</p>"
    )


def _section(name: str, chart: Chart) -> str:
    chooser = _DAY_CHOOSER if name == "day" else ""
    caption = f"<p class='quiet'>{escape(chart.caption)}</p>"
    return f"<section><h2>{chart.title}</h2>{caption}{chooser}<div id='{name}' class='chart'></div></section>"


def _json(content: Any) -> str:
    """With no `<`, so that no name can close the script element."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
