"""Where a table's headings are, under any title, and which rows below them are data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from rollsim.data.columns import plain, read_heading
from rollsim.data.reading.cells import Cell, Grid, as_text
from rollsim.data.reading.numbers import is_number
from rollsim.data.reading.periods import NotASeriesError
from rollsim.data.reading.stamps import looks_like_date

TIME_HEADING = re.compile(r"(time|timestamp|datetime|date|datum|fecha|fechahora|data|datahora|dia|day)(?!_zone$)(_.*)?")
HOUR_HEADING = re.compile(r"(horas?|hour|time|h|hr)(?!_zone$)(_.*)?")
UNNAMED = "value"
"""What a column is called if the file gives it no name."""
_TOTAL = re.compile(r"((sub)?tota(l|les|ls|is)|suma?|soma|m[eé]dia|promedio|mean|average)\b", re.IGNORECASE)
_TITLE_ROWS = 60
_ROWS_OF_GROUPS = 5
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Layout:
    """A user's table, split into its title, headings, data and remarks."""

    title: list[list[str]]
    """The rows above the headings."""
    headings: list[str]
    bare_headings: list[str]
    """Without what a row of units adds."""
    body: Grid
    remarks: list[list[str]]
    """The rows below the data."""
    notes: list[str]
    units: list[str]
    """The second row of headings, if there is one."""

    @cached_property
    def columns(self) -> list[Sequence[Cell]]:
        return self.body.columns(len(self.headings))

    def take(self, rows: Iterable[int]) -> "Layout":
        return replace(self, body=self.body.take(rows))


def find_layout(grid: Grid) -> Layout:
    top = row = _find_header(grid)
    last = row + _has_second_row(grid, row)
    bare = headings = ["", UNNAMED] if ",".join(grid.texts(row)).rstrip(",") == ",0" else grid.texts(row)
    if last > row:
        padded = grid.texts(last) + [""] * len(headings)
        headings = [_with_unit(heading, unit) for heading, unit in zip(headings, padded, strict=False)]
    below = [grid.texts(each) for each in range(last + 1, min(len(grid.rows), last + 1 + _SAMPLE_ROWS))]
    is_unit_alone = "[W]" in headings and row > 0 and len(grid.rows[row - 1]) == len(headings)  # As SMA writes it.
    if is_unit_alone or not _tell_apart(headings, below):
        for above in range(row - is_unit_alone, max(row - _ROWS_OF_GROUPS, 0) - 1, -1):
            stacked = _stack([grid.texts(each) for each in range(above, last + 1)])
            if _tell_apart(stacked, below):
                top, bare, headings = above, stacked, stacked
                break
    notes = [f"the headings are on line {grid.lines[top]}, and what is above them is left out"] if top else []
    body, remarks = _data_rows(grid.below(last), [grid.texts(each) for each in range(top, last + 1)], notes)
    if len(body.rows) < 2 and len(headings) <= 24:
        raise NotASeriesError(f"{grid.name} has too few rows. It needs a header and at least two periods.")
    if not body.rows:
        raise NotASeriesError(f"{grid.name} has headings but no rows. Check the dates that it was made for.")
    title, units = [grid.texts(above) for above in range(top)], grid.texts(last) if last > row else []
    return Layout(title, headings, bare, body, remarks, notes, units)


def _data_rows(body: Grid, header: list[list[str]], notes: list[str]) -> tuple[Grid, list[list[str]]]:
    """Without totals and repeats of the header, and apart from the remarks at the end."""
    worded = [row for row, cells in enumerate(body.rows) if not as_text(cells[0])[:1].isdigit()]
    totals = [row for row in worded if _is_total(body.texts(row))]
    if totals:
        notes.append(f"{len(totals)} row(s) of totals are left out, the first on line {body.lines[totals[0]]}")
    end = next((row for row in worded if _starts_daily_table(body, row, header[0])), len(body.rows))
    while end and _is_remark(body.texts(end - 1)):
        end -= 1
    if remarks := [body.texts(row) for row in range(end, len(body.rows))]:
        first, last = body.lines[end], body.lines[-1]
        which = f"remark on line {first} is" if first == last else f"remarks on lines {first} to {last} are"
        notes.append(f"the {which} left out")
    if (skipped := {*totals, *(row for row in worded if body.texts(row) in header)}) or remarks:
        body = body.take(row for row in range(end) if row not in skipped)
    return body, remarks


def _starts_daily_table(body: Grid, row: int, headings: list[str]) -> bool:
    """Open-Meteo puts its daily values below its hourly ones."""
    cells, below = body.texts(row), body.texts(row + 1)
    is_header = cells[0] == headings[0] == "time" and cells != headings
    return is_header and bool(below) and re.fullmatch(r"\d{4}-\d\d-\d\d", below[0]) is not None


def _with_unit(heading: str, below: str) -> str:
    joined = f"{heading} ({below})"
    is_unit = read_heading(f"x {below}").has_unit or read_heading(joined).has_unit
    if re.fullmatch(r"\W*(utc|gmt|cet|wet)(\W+\d+)*\W*", below, re.IGNORECASE) and _names_time([heading]):
        return joined
    return joined if is_unit and not read_heading(heading).has_unit else heading


def _tell_apart(headings: list[str], rows: list[list[str]]) -> bool:
    """Return whether each column to the right of the date that has numbers in those rows has a name of its own."""
    date = next((at for cells in rows[:1] for at, cell in enumerate(cells) if looks_like_date(cell)), 0)
    named = {at: read_heading(heading).name for at, heading in enumerate(headings) if plain(heading)}
    unnamed = (cell for cells in rows for at, cell in enumerate(cells) if at > date and at not in named)
    return not any(map(is_number, unnamed)) and len(set(named.values())) == len(named)


def _stack(levels: list[list[str]]) -> list[str]:
    """Rows of headings as one. An upper heading also stands over the empty cells to its right, as merged cells do."""
    width = max(map(len, levels))
    levels = [level + [""] * (width - len(level)) for level in levels]
    spread = [["", *accumulate(level[1:], _or_left)] for level in levels[:-1]]
    headings = []
    for at in range(width):
        lowest = next((level[at] for level in reversed(levels) if level[at]), "")
        if not lowest or _names_time([lowest]) or HOUR_HEADING.fullmatch(plain(lowest)):
            headings.append(lowest)
        else:
            parts = [level[at] for level in (*(spread if at else levels[:-1]), levels[-1])]
            headings.append(" ".join(dict.fromkeys(filter(None, parts))))
    return headings


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _find_header(grid: Grid) -> int:
    """Return the row of words above rows with dates.

    A title can look like that too, as PVsyst's list of files does, but has only words beside its dates.
    """
    worded = [row for row in range(min(len(grid.rows), _TITLE_ROWS)) if _is_words(grid.texts(row), row == 0)]
    dated = []
    for row in worded:
        first = row + 1 + _has_second_row(grid, row)
        below = [grid.texts(first), grid.texts(first + 1)]
        has_dates = all(any(map(looks_like_date, cells)) for cells in below)
        if has_dates and (any(map(is_number, below[0])) or _names_time(grid.texts(row)) or not grid.texts(row)[0]):
            dated.append(row)
            starts = (next(filter(None, cells)) for cells in below)
            if any(map(looks_like_date, starts)) or all(any(map(is_number, cells)) for cells in below):
                return row
    if dated:
        return dated[0]
    if named := [row for row in worded if _names_time(grid.texts(row))]:
        return named[0]
    if worded[:1] == [0] and not grid.texts(0)[0] and any(looks_like_date(row[0]) for row in grid.rows[1:5]):
        return 0
    raise NotASeriesError(
        f"{grid.name} is not a publisher's file that rollsim reads, and has no row of headings with a time column; it "
        f"starts with {' | '.join(grid.texts(0))[:60]!r}. Head the column time, or Fecha and Hora, or Data and Hora."
    )


def _names_time(cells: list[str]) -> bool:
    return any(TIME_HEADING.fullmatch(plain(cell)) for cell in cells)


def _is_words(cells: list[str], is_first_row: bool) -> bool:
    """Numbers may be headings too: beside one that names the time, as a day's hours, or as pandas numbers columns."""
    if len(cells) < 2 or any(map(looks_like_date, cells)):
        return False
    if _names_time(cells):
        return sum(map(bool, cells)) > 1 or not is_first_row
    is_from_pandas = is_first_row and (not cells[0] or (cells[1] == "0" and cells[0][0].isalpha()))
    if is_from_pandas or _has_hours(cells):
        return True
    is_data = any(map(is_number, cells)) or re.match(r"\d+(\W|$)(?!m\b)", cells[0])
    return (sum(map(bool, cells)) > 1 or not cells[0]) and not is_data


def _has_second_row(grid: Grid, row: int) -> bool:
    """Whether headings that name the time have a row of units, other words or the day's hours below them."""
    cells = grid.texts(row + 1)
    is_words = not any(is_number(cell) or re.search(r"^\d(?!\d* ?m\b)|\d,? \d\d?:\d\d", cell) for cell in cells)
    return bool(cells) and (is_words or _has_hours(cells)) and _names_time(grid.texts(row)) and not _names_time(cells)


def _has_hours(cells: list[str]) -> bool:
    return "|".join(map(str, range(1, 24))) in "|".join(cells) and not any(map(looks_like_date, cells))


def _is_total(cells: list[str]) -> bool:
    first = next(cell for cell in cells if cell)
    return _TOTAL.match(first) is not None and not any(map(looks_like_date, cells))


def _is_remark(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return not filled[0][0].isdigit() and not any(is_number(cell) or looks_like_date(cell) for cell in filled)
