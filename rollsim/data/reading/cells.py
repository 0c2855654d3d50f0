"""The cells of a text file, a workbook or a Parquet file, before any meaning is given to them."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import zip_longest
from typing import TypeAlias

from python_calamine import CalamineError, CalamineWorkbook

from rollsim.base.errors import InputError
from rollsim.data.reading import limits
from rollsim.data.reading.archives import ZIP_FAULTS, check_unpacked, is_workbook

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


def stored_grids(content: bytes, name: str) -> list[Grid] | None:
    """Return the grids of a Parquet file or a workbook, or None for a file of any other kind."""
    if content.startswith(b"PAR1"):
        return [read_parquet(content, name)]
    return read_workbook(content, name) if is_xls(content) or is_workbook(content) else None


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


def is_xls(content: bytes) -> bool:
    """An xlsx workbook with a password starts in the same way."""
    return content.startswith(b"\xd0\xcf\x11\xe0")


def read_workbook(content: bytes, name: str) -> list[Grid]:
    """A grid for each sheet that has cells. With several, each is named as `book.xlsx[Sheet]`."""
    try:
        if not is_xls(content):
            _check_extent(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            title: book.get_sheet_by_name(title, load_merged_cells=False).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
    except (CalamineError, *ZIP_FAULTS) as error:
        if is_xls(content):
            raise InputError(
                f"{name} is an xls workbook that cannot be read, or one with a password ({error}). Download it again, "
                "or save it as xlsx or CSV, with none."
            ) from None
        raise InputError(f"{name} is a workbook that cannot be read ({error}). Save it again as xlsx or CSV.") from None
    sheets = {title: rows for title, rows in sheets.items() if rows}
    return [_to_grid(rows, f"{name}[{title}]" if len(sheets) > 1 else name) for title, rows in sheets.items()]


def read_parquet(content: bytes, name: str) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
        limits.check_cells(file.metadata.num_rows * file.metadata.num_columns, name)
        check_unpacked(sum(group.total_byte_size for group in groups), name)
        table = file.read(use_threads=False)
        columns = []
        for column in table.columns:
            if pa.types.is_timestamp(column.type):  # With its zone, Arrow needs a database that Windows lacks.
                zone = "Z" if column.type.tz else ""
                texts = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
                columns.append([text and text + zone for text in texts.to_pylist()])
            elif pa.types.is_float32(column.type):
                columns.append(column.cast(pa.string()).cast(pa.float64()).to_pylist())
            else:
                columns.append(column.to_pylist())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a Parquet file that cannot be read ({error}). Write it again.") from None
    headings = ["" if heading.startswith("__index_level_") else heading for heading in table.column_names]
    order = sorted(range(len(headings)), key=lambda at: bool(headings[at]))
    return _to_grid([[headings[at] for at in order], *zip(*(columns[at] for at in order), strict=True)], name)


def _check_extent(content: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would take all the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.namelist():
            sheet = archive.read(member)
            if b"<!DOCTYPE" in sheet:
                raise InputError(f"{name} declares XML entities, which no spreadsheet does. Save it again as xlsx.")
            letters = set(re.findall(rb"""\sr=["']([A-Z]{1,3})\d+["'][^<>]*(?<!/)>""", sheet))
            rows = re.findall(rb"""\sr=["'][A-Z]{1,3}(\d{1,9})["'][^<>]*(?<!/)>""", sheet) if letters else []
            widths = (sum((byte - 64) * 26**at for at, byte in enumerate(reversed(column))) for column in letters)
            limits.check_cells(max(map(int, rows), default=0) * max(widths, default=0), name)


def _to_grid(rows: Iterable[Sequence[object]], name: str) -> Grid:
    numbered = [(line, tuple(map(as_cell, row))) for line, row in enumerate(rows, start=1)]
    filled = [(line, cells) for line, cells in numbered if cells.count("") < len(cells)]
    return Grid(name, [cells for _, cells in filled], [line for line, _ in filled])


def as_cell(value: object) -> Cell:
    """Return a stored value as a cell.

    Times are rounded to the second, since a spreadsheet's formulas leave them a few milliseconds off.
    """
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, datetime) and value.year > 1904:
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, date) and value.year <= 1904:
        return "24:00:00" if value.timetuple()[3:6] == (0, 0, 0) else str(value)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, int | Decimal):
        return float(value)
    return "" if value is None else str(value)
