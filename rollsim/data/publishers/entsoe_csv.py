"""CSV exports of ENTSO-E's old and new transparency platforms."""

import re
from collections.abc import Sequence

from rollsim.arrays import Floats
from rollsim.data.columns import plain
from rollsim.data.publishers.zones import choose_area
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.content import Reading, blank_rows, to_frame
from rollsim.data.reading.local_time import to_utc
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.stamps import read_stamps
from rollsim.errors import InputError

_TITLE_ROWS = 8
_TIME = re.compile(r"(?:mtu|time|isp|imbalance settlement period) \((utc|cet|wet|eet)(?:/\w+)?\)")
_CLOCKS = {"utc": "UTC", "cet": "Europe/Madrid", "wet": "Europe/Lisbon", "eet": "Europe/Athens"}
_COLUMNS = {
    r"day-ahead price [\[(]eur/mwh": "price",
    r"(\+|positive) imbalance price [\[(]eur/mwh": "imbalance_price_long",
    r"(-|negative) imbalance price [\[(]eur/mwh": "imbalance_price_short",
    r"total imbalance [\[(]mwh": "total_imbalance_mwh",
    r"day-ahead total load forecast [\[(]mw": "demand_forecast",
    r"actual total load [\[(]mw": "demand",
    r"generation - wind onshore +\[mw\] day ahead": "wind_forecast",
    r"generation - solar +\[mw\] day ahead": "solar_forecast",
    r"wind onshore +- actual aggregated \[mw": "wind",
    r"solar +- actual aggregated \[mw": "solar",
    r"day-ahead \(mw\)": "{source}_forecast",
    r"intraday \(mw\)": "{source}_intraday_forecast",
    r"actual \(mw\)": "{source}",
}


def read(grid: Grid, zone: str) -> Reading | None:
    for row in range(min(len(grid.rows), _TITLE_ROWS)):
        for at, heading in enumerate(grid.texts(row)):
            match = _TIME.fullmatch(heading.lower())
            if match and re.search(r" [-\u2013] \d", "".join(grid.texts(row + 1)[at : at + 1])):
                return _read_export(grid.below(row - 1), at, match[1], zone)
    return None


def _read_export(grid: Grid, at_time: int, clock: str, zone: str) -> Reading:
    headings = [cell.lower() for cell in grid.texts(0)]
    body, notes = _own_rows(grid, headings, zone)
    cells = body.columns(len(headings))
    source, remarks = _source(grid.name) if "day-ahead (mw)" in headings else ("", ())
    columns: dict[str, Floats] = {}
    for at, heading in enumerate(headings):
        for column in (name.format(source=source) for pattern, name in _COLUMNS.items() if re.match(pattern, heading)):
            if column in columns:
                raise InputError(f"{grid.name} has {column} for several areas. Export one area alone.")
            columns[column] = read_published(cells[at], grid.texts(0)[at], body, ".")
    if not columns:
        raise InputError(
            f"{grid.name} is an ENTSO-E export with no price in EUR/MWh, load, wind or imbalance among "
            f"{', '.join(grid.texts(0))[:200]}. Export one of those."
        )
    is_blank = blank_rows(columns)
    starts, keep, more = to_utc(read_stamps(cells[at_time], body, "day-first"), _CLOCKS[clock], body, is_blank)
    frame = to_frame(starts[keep], {column: values[keep] for column, values in columns.items()}, grid.name)
    return Reading(frame, (*notes, *remarks, *more))


def _own_rows(grid: Grid, headings: Sequence[str], zone: str) -> tuple[Grid, tuple[str, ...]]:
    """The rows of the zone and of the main auction."""
    body = grid.below(0)
    if "area" in headings:
        areas = [as_text(cell) for cell in body.columns(len(headings))[headings.index("area")]]
        area, notes = choose_area(areas, zone, grid.name)
        body = body.take(row for row, found in enumerate(areas) if found == area)
    else:
        notes = choose_area(re.findall(r"[A-Z]{3}\|[\w-]+", " ".join(grid.texts(0)))[:1], zone, grid.name)[1]
    if "sequence" in headings:
        sequences = [as_text(cell) for cell in body.columns(len(headings))[headings.index("sequence")]]
        if later := {sequence for sequence in sequences if re.search(r"[2-9]$", sequence)}:
            notes += (f"the rows marked {min(later)!r} are a second auction's, and are left out",)
            body = body.take(row for row, sequence in enumerate(sequences) if sequence not in later)
    return body, notes


def _source(name: str) -> tuple[str, tuple[str, ...]]:
    """The new platform's forecasts have the same headings for wind and sun. Only the file's name differs."""
    words = plain(name.rpartition("/")[2]).replace("wind_solar", "").split("_")
    for word, source in (("onshore", "wind"), ("offshore", "wind_offshore"), ("solar", "solar"), ("wind", "wind")):
        if word in words:
            return source, ()
    return "wind", ("it is read as onshore wind; if it is solar, put SOLAR in the file's name",)
