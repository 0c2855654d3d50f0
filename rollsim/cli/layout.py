"""Fits tables and sentences to the terminal's width. Nothing is cut off, and no cell is broken across lines."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console

_GAP = 2
_WIDEST_TEXT = 100
"""Longer lines are hard to read, however wide the terminal is."""
_FIGURE = r"(?:\d{4}-\d\d-\d\d(?: [\d:]+ UTC)?|[-+]?\d[\d,.]*%?)"
_WORD = re.compile(rf"(?:“[^”]*”|`[^`]*`|{_FIGURE}(?: to {_FIGURE})?|\S)+")


@dataclass(frozen=True)
class Table:
    """Rows of names and figures to print. A heading may have two lines, as a title has above its unit."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    name_columns: int = 1
    """How many of the first columns say what a row is about."""


@dataclass(frozen=True)
class Phrases:
    """A sentence that may be broken only between these parts, as when one is a path with spaces."""

    parts: Sequence[str]


@dataclass(frozen=True)
class _Row:
    group: Sequence[str]
    """The names that have left the columns for a line above the row."""
    cells: Sequence[str]


def show(items: Iterable[str | Phrases | Table], title: Phrases | None = None) -> None:
    """Print at the terminal's width. Piped output is 80 columns wide, unless COLUMNS is set."""
    console, width = Console(markup=False, highlight=False, emoji=False, soft_wrap=True), shutil.get_terminal_size()[0]
    rule, lines = "-" if console.options.ascii_only else "─", []
    for item in items:
        if isinstance(item, Table):
            lines += ["", *table_lines(item, width, rule), ""]
        else:
            lines += text_lines(item, width)
    if title:
        console.print("\n".join(text_lines(title, width)), style="bold")
    console.print(re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip())


def text_lines(text: str | Phrases, width: int) -> list[str]:
    """Wrapped between words. Each line of the text keeps its indent."""
    width = min(width, _WIDEST_TEXT)
    if isinstance(text, Phrases):
        return _wrapped(text.parts, width)
    lines = []
    for line in text.split("\n"):
        indent = line.removesuffix(line.lstrip())
        lines += [indent + each for each in _wrapped(words(line), width - len(indent))] or [""]
    return lines


def words(sentence: str) -> list[str]:
    """What stays on one line: a name in quotes, a time, a range, or anything else without a space."""
    return _WORD.findall(sentence)


def table_lines(table: Table, width: int, rule: str = "─") -> list[str]:
    """A table that is too wide gives way in these steps, and stops at the first that makes it fit.

    1. Its columns move closer together.
    2. Its columns of names, all but the last, become lines above the rows that share them.
    3. A long name takes a line of its own, above its figures.
    4. The figures that are left over go to another table below, which repeats the names.

    Only a single cell that is wider than `width` makes a line that is.
    """
    headings, names = list(table.headings), table.name_columns
    rows = [_Row((), cells) for cells in table.rows]
    widths = [_widest([heading, *(row.cells[place] for row in rows)]) for place, heading in enumerate(headings)]

    while names > 1 and _span(widths, 1) > width:
        rows = [_Row([*row.group, f"{headings[0]} = {row.cells[0]}"], row.cells[1:]) for row in rows]
        headings, widths, names = headings[1:], widths[1:], names - 1

    if _span(widths, 1) > width:
        room = min(width // 3, width - max(widths[1:]) - 1)
        widths[0] = _widest([headings[0], *(row.cells[0] for row in rows if cell_len(row.cells[0]) <= room)])

    lines: list[str] = []
    for places in _parts(widths, width):
        columns = _Columns({place: widths[place] for place in places}, names, width)
        lines += ["", *columns.head(headings, rule), *columns.body(rows)]
    return lines[1:]


@dataclass(frozen=True)
class _Columns:
    """The columns of a table that are printed side by side."""

    widths: dict[int, int]
    """By the column's place in the table."""
    name_columns: int
    line_width: int

    @property
    def gap(self) -> int:
        return _GAP if _span(list(self.widths.values()), _GAP) <= self.line_width else 1

    def head(self, headings: Sequence[str], rule: str) -> Iterator[str]:
        stacks = [heading.split("\n") for heading in headings]
        for above in range(max(len(stacks[place]) for place in self.widths), 0, -1):
            yield self._line([stack[-above] if above <= len(stack) else "" for stack in stacks])
        yield rule * min(_span(list(self.widths.values()), self.gap), self.line_width)

    def body(self, rows: Sequence[_Row]) -> Iterator[str]:
        for number, row in enumerate(rows):
            if row.group and (number == 0 or row.group != rows[number - 1].group):
                if number:
                    yield ""
                yield from self._group_lines(row.group)
            name, *others = row.cells
            if cell_len(name) > self.widths[0]:
                yield name
                name = ""
            yield self._line([name, *others])

    def _group_lines(self, group: Sequence[str]) -> list[str]:
        """A `key = value` that is longer than a line is broken after the `=`, and between the items of a list."""
        parts: list[str] = []
        for pair in [*(f"{pair}," for pair in group[:-1]), group[-1]]:
            parts += [pair] if cell_len(pair) <= self.line_width else re.split(r"(?<=[=,]) ", pair)
        return _wrapped(parts, self.line_width)

    def _line(self, cells: Sequence[str]) -> str:
        padded = []
        for place, width in self.widths.items():
            padding = " " * (width - cell_len(cells[place]))
            padded.append(cells[place] + padding if place < self.name_columns else padding + cells[place])
        return (" " * self.gap).join(padded).rstrip()


def _parts(widths: Sequence[int], width: int) -> list[list[int]]:
    """The places of the columns in each part of a table. Every part starts with the first column."""
    if _span(widths, 1) <= width:
        return [list(range(len(widths)))]
    parts = [[0, 1]]
    for place in range(2, len(widths)):
        if _span([widths[each] for each in (*parts[-1], place)], _GAP) > width:
            parts.append([0])
        parts[-1].append(place)
    return parts


def _wrapped(words: Iterable[str], width: int) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _widest(cells: Iterable[str]) -> int:
    return max(cell_len(line) for cell in cells for line in cell.split("\n"))


def _span(widths: Sequence[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)
