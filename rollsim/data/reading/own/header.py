"""Where a table's headings are, under any title, and which rows below them are data."""

import re
from dataclasses import dataclass

from rollsim.data.columns import plain, read_heading
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.numbers import is_number
from rollsim.data.reading.refusals import NotASeriesError
from rollsim.data.reading.stamps import looks_like_date

TIME_HEADING = re.compile(r"(time|timestamp|datetime|date|fecha|fechahora|data|datahora|dia|day)(_.*)?")
_TOTAL = re.compile(r"((sub)?tota(l|les|ls|is)|suma?|soma|m[eé]dia|promedio|mean|average)\b", re.IGNORECASE)
_TITLE_ROWS = 60


@dataclass(frozen=True)
class Layout:
    title: str
    headings: list[str]
    body: Grid
    notes: list[str]


def find_layout(grid: Grid) -> Layout:
    row = _find_header(grid)
    first_row = headings = grid.texts(row)
    title = " ".join(cell for above in range(row) for cell in grid.texts(above) if cell)
    notes = [f"the headings are on line {grid.lines[row]}, and what is above them is left out"] if row else []
    if _has_second_row(grid, row):
        padded = grid.texts(row + 1) + [""] * len(headings)
        headings = [_with_unit(heading, unit) for heading, unit in zip(headings, padded, strict=False)]
        row += 1
    body = grid.below(row)
    worded = [row for row, cells in enumerate(body.rows) if not as_text(cells[0])[:1].isdigit()]
    totals = [row for row in worded if _is_total(body.texts(row))]
    if totals:
        notes.append(f"{len(totals)} row(s) of totals are left out, the first on line {body.lines[totals[0]]}")
    last = len(body.rows) - 1
    while last >= 0 and _is_remark(body.texts(last)):
        notes.append(f"the remark on line {body.lines[last]} is left out")
        last -= 1
    if (skipped := {*totals, *(row for row in worded if body.texts(row) == first_row)}) or last < len(body.rows) - 1:
        body = body.take(row for row in range(last + 1) if row not in skipped)
    if len(body.rows) < 2:
        raise NotASeriesError(f"{grid.name} has too few rows. It needs a header and at least two periods.")
    return Layout(title, headings, body, notes)


def _with_unit(heading: str, below: str) -> str:
    joined = f"{heading} ({below})"
    is_unit = read_heading(f"x {below}").has_unit or read_heading(joined).has_unit
    return joined if is_unit and not read_heading(heading).has_unit else heading


def _find_header(grid: Grid) -> int:
    """A row of words above rows with dates. A title can look like that too, but has no table under it."""
    worded = [row for row in range(min(len(grid.rows), _TITLE_ROWS)) if _is_words(grid.texts(row))]
    for row in worded:
        first = row + 1 + _has_second_row(grid, row)
        has_dates = all(any(map(looks_like_date, grid.texts(below))) for below in (first, first + 1))
        if has_dates and (any(map(is_number, grid.texts(first))) or _names_time(grid.texts(row))):
            return row
    if named := [row for row in worded if _names_time(grid.texts(row))]:
        return named[0]
    raise NotASeriesError(
        f"{grid.name} is not a publisher's file that rollsim reads, and has no row of headings with a time column; it "
        f"starts with {' | '.join(grid.texts(0))[:60]!r}. Head the column time, or Fecha and Hora, or Data and Hora."
    )


def _names_time(cells: list[str]) -> bool:
    return any(TIME_HEADING.fullmatch(plain(cell)) for cell in cells)


def _is_words(cells: list[str]) -> bool:
    has_numbers = any(map(is_number, cells)) and not _names_time(cells)
    has_dates = any(looks_like_date(cell) for cell in cells) or cells[0][:1].isdigit()
    return (sum(map(bool, cells)) > 1 or not cells[0]) and not (has_numbers or has_dates)


def _has_second_row(grid: Grid, row: int) -> bool:
    """Whether headings that name the time have a row of units or other words below them."""
    cells = grid.texts(row + 1)
    is_words = bool(cells) and not any(is_number(cell) or cell[:1].isdigit() for cell in cells)
    return is_words and _names_time(grid.texts(row)) and not _names_time(cells)


def _is_total(cells: list[str]) -> bool:
    first = next(cell for cell in cells if cell)
    return _TOTAL.match(first) is not None and not any(map(looks_like_date, cells))


def _is_remark(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return not filled[0][0].isdigit() and not any(is_number(cell) or looks_like_date(cell) for cell in filled)
