"""Prints a result at the terminal's width. Nothing is cut off, and no cell is broken across lines."""

import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from rollsim.finance.valuation import answer_case
from rollsim.finance.whole import RANKINGS
from rollsim.reporting.contents import as_shown
from rollsim.reporting.tables import Listing, listings
from rollsim.reporting.verdict import days_in_words, verdict
from rollsim.results.stored import ResultData

_NAMES = (
    *("account", "asset", "beta", "case", "column", "connection", "curve", "factor"),
    *("level", "operation", "size", "span", "strategy", "variant", "year"),
)
"""The columns that say what a row is about, beside the keys that a sweep varies."""
_LONGEST_NAME, _MOST_RUNS, _WIDEST_TEXT = 24, 40, 100
_IN_ASCII = {ord("β"): "Beta", ord("₂"): "2"}
_ASCII_RULE = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)
_FIGURE = r"(?:\d{4}-\d\d-\d\d(?: [\d:]+ UTC)?|[-+]?\d[\d,.]*%?)"
_UNBROKEN = rf"“[^”]*”|`[^`]*`|{_FIGURE}(?: to {_FIGURE})?|\(synthetic data\)"
_PLAN_LEGEND = (
    "The profit includes the value of the water left. Gain is in the objective, over `separate`; a ? marks one within "
    "the gap. Fresh scenarios are those that the plan has not seen. A gap in brackets is against the part of the "
    "objective that decisions can change. frontier.csv has more."
)


class Column(NamedTuple):
    """A column of a table, as text."""

    title: str
    unit: str
    cells: Sequence[str]
    is_name: bool = False

    def heading(self) -> str:
        """Wrap the title to the width of the cells, above the unit. A study key is broken after its dots."""
        words = self.title.replace(".", ". ").split()
        width = max(map(cell_len, [*words, self.unit, *self.cells]))
        lines = textwrap.wrap(" ".join(words), width or 1, break_on_hyphens=False)
        return "\n".join([*lines, self.unit]).replace(". ", ".").strip()

    def width(self) -> int:
        return max(map(cell_len, [*self.heading().split("\n"), *self.cells]))


def show_result(result: ResultData, out: Path | None) -> None:
    """Print a job's title, tables, answer and notes, and say which folder holds it."""
    summary, study = result.summary, result.summary["study"]
    synthetic = " (synthetic data)" if summary["synthetic"] else ""
    show_text(f"{study['name']}, {days_in_words(result)}{synthetic}", style="bold")
    for name, listing in listings(result, printed=True).items():
        show_text(f"\n{listing.title}{_subject(name, summary)}", style="bold")
        shown = listing._replace(table=listing.table[:_MOST_RUNS]) if name == "statistics" else listing
        show_table(_columns(shown, summary))
        if legend := _legend(name, listing.table, as_shown(result)):
            show_text(f"\n{legend}")
    answer = verdict(result) if summary["job"] in ("compare", "size", "value") else ""
    if summary["job"] == "check":
        answer = f"{summary['workload']['in_words']}\nThe study and its data are valid."
    lines = [f"Note: {note}" for note in [*summary.get("caveats", []), *summary["notes"]] if note not in answer]
    lines += summary.get("credits", [])
    if out:
        lines.append(f"Results are in {out}" + (". Open its report.html." if (out / "report.html").exists() else ""))
    show_text("\n" + "\n".join([answer, *lines]).strip(), whole=str(out or ""))


def show_text(text: str, whole: str = "", style: str = "") -> None:
    """Print text that is wrapped between words. A name in quotes, a time, a range and `whole` each stay on one line."""
    pattern = f"{re.escape(whole)}|{_UNBROKEN}" if " " in whole else _UNBROKEN
    wrapper = textwrap.TextWrapper(min(_width(), _WIDEST_TEXT), break_long_words=False, break_on_hyphens=False)
    for line in re.sub(pattern, lambda found: found[0].replace(" ", "\0"), text).split("\n"):
        wrapper.subsequent_indent = line.removesuffix(line.lstrip())
        _console().print(wrapper.fill(line).replace("\0", " "), style=style)


def show_table(columns: Sequence[Column]) -> None:
    """Print a table. One that is too wide is turned on its side or printed in parts, whichever takes fewer tables.

    Its long names then give way to numbers, and are spelt out below it.
    """
    long_names: list[str] = []
    if _span(columns) > _width():
        names = dict.fromkeys(cell for column in columns if column.is_name for cell in column.cells)
        long_names = [name for name in names if cell_len(name) > _LONGEST_NAME]
        marks = {name: f"[{number}]" for number, name in enumerate(long_names, 1)}
        columns = [each._replace(cells=[marks.get(cell, cell) for cell in each.cells]) for each in columns]
    layouts = [list(_parts(each)) for each in (columns, _turned(columns))]
    parts = min(layouts, key=lambda parts: (max(map(_span, parts)) > _width(), len(parts)))
    for number, part in enumerate(parts):
        if number:
            show_text("")
        _console().print(_rich_table(part))
    for number, name in enumerate(long_names, 1):
        show_text(f"[{number}] {name}")


def _rich_table(columns: Sequence[Column]) -> Table:
    has_room = _span(columns) + len(columns) - 1 <= _width()
    padding = (0, 1 if has_room else 0, 0, 0)
    rule = _ASCII_RULE if _console().options.ascii_only else box.SIMPLE_HEAD
    table = Table(box=rule, show_edge=False, pad_edge=False, padding=padding, header_style="")
    for column in columns:
        table.add_column(column.heading(), justify="left" if column.is_name else "right")
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*row)
    return table


def _parts(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Split a table into parts that fit the terminal. Each repeats the names, and has at least one figure."""
    names = [column for column in columns if column.is_name]
    part = names
    for column in [column for column in columns if not column.is_name]:
        if part is not names and _span([*part, column]) > _width():
            yield part
            part = names
        part = [*part, column]
    yield part


def _turned(columns: Sequence[Column]) -> list[Column]:
    """Make each row a column. Its first name heads it, in the place of a unit, where it is never wrapped."""
    first, *others = columns if columns[0].is_name else [Column("", "", ["Total"]), *columns]
    labels = Column("", first.title, [", ".join(filter(None, [each.title, each.unit])) for each in others], True)
    return [labels, *(Column("", name, [each.cells[row] for each in others]) for row, name in enumerate(first.cells))]


def _columns(listing: Listing, summary: dict[str, Any]) -> list[Column]:
    """Write out a listing's cells. Money is in thousands, except in a run and a plan."""
    table, zone, columns = listing.table, summary["study"]["timezone"], {}
    spelling = _IN_ASCII if _console().options.ascii_only else {}
    for key, (title, unit, decimals) in listing.headings.items():
        values, title = table[key], title.translate(spelling)
        if key in _NAMES or key in summary.get("varied", ()):
            columns[key] = Column(title, "", [f"{each:g}" if key == "beta" else str(each) for each in values], True)
            continue
        if unit.startswith("EUR") and decimals == 0 and summary["job"] not in ("run", "plan"):
            values, unit, decimals = values / 1000, f"k{unit}", 1
        if decimals is None and values.dtype.kind in "fi":
            decimals = 2 if (values % 1 > 0).any() else 0
        sign = "+" if key == "gain_eur" else ""
        missing = "never" if key == "payback_years" else "-"
        columns[key] = Column(title, unit, [_cell(each, f"{sign}z,.{decimals}f", missing, zone) for each in values])
    if "gain_low_eur" in table:
        del columns["gain_high_eur"]
        ranges = map(_range, table["gain_low_eur"] / 1000, table["gain_high_eur"] / 1000)
        columns["gain_low_eur"] = Column("95% range", "kEUR", list(ranges))
    if "gap" in table:
        doubts = ["?" if each == "unresolved" else "" for each in table["gain"]]
        gains = [gain + doubt for gain, doubt in zip(columns["gain_eur"].cells, doubts, strict=True)]
        columns["gain_eur"] = columns["gain_eur"]._replace(cells=gains)
        columns["gap"] = Column("Gap", "%", list(map(_gaps, 100 * table["gap"], 100 * table["changeable_gap"])))
        empty = table.columns[table.isna().all()]
        columns = {key: each for key, each in columns.items() if key not in ("gain", "changeable_gap", *empty)}
    return list(columns.values())


def _cell(value: Any, form: str, missing: str = "-", zone: str = "UTC") -> str:
    if pd.isna(value):
        return missing
    if isinstance(value, pd.Timestamp):
        return f"{value.tz_convert(zone):%Y-%m-%d}"
    return value if isinstance(value, str) else format(value, form)


def _range(*ends: float) -> str:
    return "-" if pd.isna(ends[0]) else " to ".join(f"{end:+z,.{0 if abs(end) >= 100 else 1}f}" for end in ends)


def _gaps(percent: float, of_changeable: float) -> str:
    return _cell(percent, "z,.2f") + (f" ({of_changeable:.2f})" if of_changeable >= 0.005 else "")


def _subject(listing: str, summary: dict[str, Any]) -> str:
    if listing == "income":
        return f", for each MW of the {'plants' if summary['job'] == 'run' else 'storage'}"
    return f", for `{answer_case(summary)}`" if listing in ("years", "sensitivity") else ""


def _legend(listing: str, table: pd.DataFrame, result: ResultData) -> str:
    """Return what a reader needs to know about that table, if anything."""
    summary = result.summary
    match listing:
        case "comparison":
            legend = f"Gain is over `{summary['baseline']}`. Recovered is the share of the storage's investment."
            alike = " It counts what the storage adds to the other plants, when they are operated in the same way."
            return legend + alike if any(case.cases for case in result.cases.values()) else legend
        case "ranking":
            return f"Gain is over the best strategy, `{summary['baseline']}`. A range that holds zero is a tie with it."
        case "frontier":
            return _PLAN_LEGEND
        case "projects":
            return "The figures are the whole project's, the best first. Perfect foresight chose `optimum`."
        case "returns":
            return "The NPV and the payback are real. statements.csv has each year in nominal money."
        case "exceedance":
            return "P90 is exceeded nine times in ten. The revenue is the real mean over the project's life."
        case "curves":
            return "Their first and last years, in the prices of year 0."
        case "sizes":
            return "The open sizes ignore what building costs. `optimum` is the choice of perfect foresight."
        case "statistics":
            more = len(result.statistics) - _MOST_RUNS
            rest = f" {more} more rows are in statistics.csv." if more > 0 else ""
            rest += " The best project comes first." if summary["statistics_of"] in RANKINGS.values() else ""
            over = (
                "The statistics are over the seeds. Nine in ten pass their P10, which is a lender's P90. "
                if "runs" in table
                else ""
            )
            return f"{over}Each run is in sweep.csv.{rest}"
        case "series":
            return "The mean and the gaps are those between start and end."
        case "price_years":
            weights = [
                f" The {key} capture price is weighted by {each}." for key, each in summary["capture_weights"].items()
            ]
            return f"The spread is a day's four most expensive hours less its four cheapest.{''.join(weights)}"
    return ""


def _span(columns: Sequence[Column]) -> int:
    return sum(column.width() for column in columns) + len(columns) - 1


def _width() -> int:
    """Return the terminal's width. Piped output is 80 columns wide, unless COLUMNS is set."""
    return shutil.get_terminal_size().columns


def _console() -> Console:
    """Return a console that reads no markup, and is so wide that it never shortens or wraps what is already fitted."""
    return Console(markup=False, highlight=False, emoji=False, width=10_000)
