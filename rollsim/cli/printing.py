"""Prints a result at the terminal's width. Nothing is cut off, and no cell is broken across lines."""

import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from rollsim.reporting.caveats import ranked
from rollsim.reporting.cells import Column, text_columns, turned
from rollsim.reporting.opening import lines, tiles
from rollsim.reporting.tables import listings
from rollsim.reporting.verdict import answer, days_in_words
from rollsim.results.folder import MODEL, REPORT, TABLES
from rollsim.results.stored import ResultData

_LONGEST_NAME, _MOST_RUNS, _WIDEST_TEXT = 24, 40, 100
_IN_ASCII = {ord("β"): "Beta", ord("₂"): "2"}
_ASCII_RULE = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)
_FIGURE = r"(?:\d{4}-\d\d-\d\d(?: [\d:]+ UTC)?|[-+]?\d[\d,.]*%?)"
_UNBROKEN = rf"“[^”]*”|`[^`]*`|{_FIGURE}(?: to {_FIGURE})?|\(synthetic data\)"


def show_result(result: ResultData, out: Path | None) -> None:
    """Print a job's key figures, answer, tables and notes, and say which folder holds it."""
    summary, study = result.summary, result.summary["study"]
    synthetic = " (synthetic data)" if summary["synthetic"] else ""
    show_text(f"{study['name']}, {days_in_words(result)}{synthetic}", style="bold")
    if summary["job"] in ("run", "compare", "size", "value", "offer", "benchmark"):
        _show_opening(result)
    for name, listing in listings(result, printed=True).items():
        show_text(f"\n{listing.title}", style="bold")
        more = len(listing.table) - _MOST_RUNS if name == "statistics" else 0
        show_table(text_columns(listing._replace(table=listing.table[:_MOST_RUNS]) if more > 0 else listing, summary))
        if listing.legend:
            show_text(f"\n{listing.legend}{f' {more} more rows are in statistics.csv.' if more > 0 else ''}")
    is_check = summary["job"] == "check"
    closing = [summary["workload"]["in_words"], "The study and its data are valid."] if is_check else []
    has_page, caveats = out is not None and (out / REPORT).exists(), ranked(summary)
    notes = [*caveats.warnings, *caveats.others] if has_page else caveats.all
    closing += [note if note.startswith("Warning: ") else f"Note: {note}" for note in notes]
    closing += [f"{len(caveats.minor)} minor note(s) are in {REPORT}."] if has_page and caveats.minor else []
    closing += summary.get("credits", [])
    if out:
        files = " and ".join(name for name in (REPORT, MODEL, TABLES) if (out / name).exists())
        closing.append(f"Results are in {out}" + (f". Open its {files}." if files else ""))
    show_text("\n" + "\n".join(closing), whole=str(out or ""))


def _show_opening(result: ResultData) -> None:
    """Print what was studied, the key figures and the answer, as the page opens with them."""
    if parts := lines(result):
        show_text("\n" + "\n".join(f"  {name}: {sentence}" for name, sentence in parts))
    if figures := tiles(result):
        curve = result.summary.get("curves", {}).get("shown", "")
        table = [
            Column("", "", [each.title for each in figures], True),
            Column("", curve, [it.figure for it in figures]),
        ]
        for place, level in enumerate(("P50", "P90") if curve else ()):
            table.append(Column("", level, [each.levels[place] if each.levels else "" for each in figures]))
        notes = [each.note for each in figures]
        if _span([*table, Column("", "", notes)]) > _width():
            notes = [re.split("[,;]", note)[0] for note in notes]
        noted = [*table, Column("", "", notes, True)]
        show_text("")
        _console().print(_rich_table(noted if _span(noted) <= _width() else table, has_head=bool(curve)))
    show_text(f"\n{answer(result)}")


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
    layouts = [list(_parts(each)) for each in (columns, turned(columns))]
    parts = min(layouts, key=lambda parts: (max(map(_span, parts)) > _width(), len(parts)))
    for number, part in enumerate(parts):
        if number:
            show_text("")
        _console().print(_rich_table(part))
    for number, name in enumerate(long_names, 1):
        show_text(f"[{number}] {name}")


def _rich_table(columns: Sequence[Column], has_head: bool = True) -> Table:
    has_room = _span(columns) + len(columns) - 1 <= _width()
    padding = (0, 1 if has_room else 0, 0, 0)
    rule = _ASCII_RULE if _console().options.ascii_only else box.SIMPLE_HEAD
    table = Table(box=rule, show_edge=False, pad_edge=False, padding=padding, header_style="", show_header=has_head)
    for column in columns:
        table.add_column(_heading(column), justify="left" if column.is_name else "right")
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(_spelt, row))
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


def _heading(column: Column) -> str:
    """Wrap a column's title to the width of its cells, above the unit. A study key is broken after its dots."""
    words = _spelt(column.title).replace(".", ". ").split()
    width = max(map(cell_len, [*words, column.unit, *column.cells]))
    wrapped = textwrap.wrap(" ".join(words), width or 1, break_on_hyphens=False)
    return "\n".join([*wrapped, column.unit]).replace(". ", ".").strip()


def _spelt(text: str) -> str:
    return text.translate(_IN_ASCII) if _console().options.ascii_only else text


def _span(columns: Sequence[Column]) -> int:
    return sum(max(map(cell_len, [*_heading(each).split("\n"), *each.cells])) for each in columns) + len(columns) - 1


def _width() -> int:
    """Return the terminal's width. Piped output is 80 columns wide, unless COLUMNS is set."""
    return shutil.get_terminal_size().columns


def _console() -> Console:
    """Return a console that reads no markup, and is so wide that it never shortens or wraps what is already fitted."""
    return Console(markup=False, highlight=False, emoji=False, width=10_000)
