"""The cells of a text file or a sheet, before any meaning is given to them."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TypeAlias

from rollsim.base.errors import InputError
from rollsim.data.reading import limits

Cell: TypeAlias = str | float
"""A float comes from a format that stores numbers as such, and so has no decimal mark to guess."""

_LINE = re.compile(r".*\n|.+")


@dataclass(frozen=True)
class Grid:
    """A file's cells, by row. Text is trimmed and empty rows are left out; `lines` has each row's line number."""

    name: str
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    delimiter: str = ""

    def texts(self, row: int) -> list[str]:
        return [as_text(cell) for cell in self.rows[row]] if row < len(self.rows) else []

    def take(self, rows: Iterable[int]) -> "Grid":
        kept = list(rows)
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def below(self, row: int) -> "Grid":
        return replace(self, rows=self.rows[row + 1 :], lines=self.lines[row + 1 :])

    def columns(self, width: int) -> list[Sequence[Cell]]:
        """Short rows end in empty cells. A filled cell past `width` is an error."""
        limits.check_cells(len(self.rows) * max(width, max(map(len, self.rows), default=0)), self.name)
        columns: list[Sequence[Cell]] = list(zip_longest(*self.rows, fillvalue=""))
        for extra in columns[width:]:
            if (row := next((row for row, cell in enumerate(extra) if cell != ""), None)) is not None:
                raise InputError(
                    f"{self.place(row)}: {len(self.rows[row])} cells under {width} headings. Give each cell a "
                    "heading, and if numbers have a decimal comma, separate the cells with semicolons."
                )
        return columns[:width] + [[""] * len(self.rows)] * (width - len(columns))

    def place(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def split_text(text: str, name: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?[;,\t]*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _find_delimiter(text)
    limits.check_cells(text.count(delimiter) + text.count("\n"), name)
    each_line = (line[0] for line in _LINE.finditer(text))  # A StringIO would copy the text at four bytes a character.
    reader = csv.reader(each_line, delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    seen: dict[str, str] = {}  # Equal cells share one string. They are most of a long run's peak memory.
    try:
        for row in reader:
            if any(cells := tuple(map(str.strip, row))):
                rows.append(tuple(map(seen.setdefault, cells, cells)))
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Look above it for a quote left open.") from None
    grid = Grid(name, rows, lines, delimiter)
    return grid.below(0) if declared else grid


def _find_delimiter(text: str) -> str:
    """A comma may be a decimal mark, and ENTSO-E writes bars in its names, so those come last."""
    lines = [line for line in re.sub(r'"[^"\n]*"', "x", text[:20_000]).split("\n")[:200] if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in ";\t,|"}
    return next(mark for mark, count in counts.items() if count >= 0.6 * max(counts.values()))
