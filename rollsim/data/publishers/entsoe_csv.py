"""CSV exports of ENTSO-E's old and new transparency platforms."""

import re
from collections.abc import Sequence

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.publishers.entsoe_xml import INTERMEDIATE_NOTE
from rollsim.data.reading.cells import Grid, as_text
from rollsim.data.reading.content import Reading, blank_rows, to_frame
from rollsim.data.reading.local_time import to_utc
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.stamps import read_stamps
from rollsim.data.reading.zones import choose_area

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
    body, notes = _own_rows(grid, headings, at_time, zone)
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
    is_blank = blank_rows(np.column_stack(list(columns.values())))
    starts, keep, more = to_utc(read_stamps(cells[at_time], body, "day-first"), _CLOCKS[clock], body, is_blank)
    frame = to_frame(starts[keep], {column: values[keep] for column, values in columns.items()}, grid.name)
    intermediate = starts[keep & np.array(_are_intermediate(body, headings), dtype=bool)].tolist()
    more += [INTERMEDIATE_NOTE] if intermediate else []
    return Reading(frame, notes=(*notes, *remarks, *more), intermediate=intermediate)


def _are_intermediate(body: Grid, headings: Sequence[str]) -> list[bool]:
    statuses = body.columns(len(headings))[headings.index("status")] if "status" in headings else [""] * len(body.rows)
    return [as_text(status).lower() == "intermediate" for status in statuses]


def _own_rows(grid: Grid, headings: Sequence[str], at_time: int, zone: str) -> tuple[Grid, tuple[str, ...]]:
    """The rows of the zone and of the main auction, without intermediate ones that a final one replaces."""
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
    if any(intermediate := _are_intermediate(body, headings)):
        times = body.columns(len(headings))[at_time]
        final = {time for time, is_intermediate in zip(times, intermediate, strict=True) if not is_intermediate}
        body = body.take(row for row, time in enumerate(times) if not (intermediate[row] and time in final))
    return body, notes


def _source(name: str) -> tuple[str, tuple[str, ...]]:
    """The new platform's forecasts have the same headings for wind and sun. Only the file's name differs."""
    words = plain(name.rpartition("/")[2]).replace("wind_solar", "").split("_")
    for word, source in (("onshore", "wind"), ("offshore", "wind_offshore"), ("solar", "solar"), ("wind", "wind")):
        if word in words:
            return source, ()
    return "wind", ("it is read as onshore wind; if it is solar, put SOLAR in the file's name",)
