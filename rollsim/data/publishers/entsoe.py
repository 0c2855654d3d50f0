"""ENTSO-E's data: the documents of its API, and the CSV exports of its transparency platforms."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.columns import plain, read_heading
from rollsim.data.reading import limits
from rollsim.data.reading.cells import Cell, Grid, as_text
from rollsim.data.reading.content import Alias, NoValuesError, Reading, blank_rows, join_series, to_frame
from rollsim.data.reading.local_time import to_utc
from rollsim.data.reading.numbers import Numbers, read_published
from rollsim.data.reading.periods import label, to_seconds
from rollsim.data.reading.stamps import read_stamps
from rollsim.data.reading.zones import choose_area

_INTERMEDIATE_NOTE = "it has intermediate values, which are used only where no final one is given"
_SOURCES = {"B19": "wind", "B18": "wind_offshore", "B16": "solar"}
_HORIZONS = {"A16": "", "A01": "_forecast", "A40": "_intraday_forecast"}
_SIDES = {"A04": "imbalance_price_long", "A05": "imbalance_price_short"}
_VALUE_TAGS = {
    "A44": "price.amount",
    "A65": "quantity",
    "A69": "quantity",
    "A75": "quantity",
    "A85": "imbalance_Price.amount",
}
_AREA_TAGS = ("in_Domain", "inBiddingZone_Domain", "outBiddingZone_Domain", "controlArea_Domain", "area_Domain")
_TITLE_ROWS = 8
_CLOCK = r" \((utc|cet|wet|eet)(?:/\w+)?\)"
_TIME = re.compile(rf"(?:mtu|time|isp|imbalance settlement period){_CLOCK}")
_GENERATION = re.compile(r".* - actual (aggregated|consumption) \[mw\]")
_PRODUCTION_TYPES = {"wind_onshore": "wind", "solar": "solar"}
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
    r"hydro pumped storage +- actual consumption \[mw": "pumping",
    r"day-ahead \(mw\)": "{source}_forecast",
    r"intraday \(mw\)": "{source}_intraday_forecast",
    r"actual \(mw\)": "{source}",
}


def read_xml(text: str, name: str, zone: str) -> Reading:
    """Read a document of the API. It is parsed with no document type, and so with no entities."""
    try:
        root = fromstring(text, forbid_dtd=True)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        return _read_document(root, name, zone)
    except DefusedXmlException:
        raise InputError(
            f"{name} declares a document type or entities, which ENTSO-E never does. Remove them."
        ) from None
    except (ParseError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is XML that is cut short or damaged ({error}). Download it again.") from None


def _read_document(root: Element, name: str, zone: str) -> Reading:
    if root.tag.startswith("Acknowledgement"):
        reason = _text(root, "Reason/text")[:300]
        if "No matching data" in reason:
            raise NoValuesError(f"{name} is an empty reply of ENTSO-E (no matching data). Ask for other dates.")
        raise InputError(f"{name} is ENTSO-E's refusal of a request ({reason}). Download it again.")
    kind = _text(root, "type")
    if kind not in _VALUE_TAGS:
        raise InputError(
            f"{name} is XML of kind {root.tag} {kind}, which rollsim does not read. Use ENTSO-E's prices (A44), load "
            "(A65), wind forecast (A69), generation (A75) or imbalance prices (A85)."
        )
    every = root.findall("TimeSeries")
    area, notes = choose_area((_area(series) or _area(root) for series in every), zone, name)
    columns: dict[str, dict[int, dict[int, float]]] = {}
    total = 0
    for series in every:
        stem = _column(kind, _text(root, "process.processType"), series)
        if stem is None or (_area(series) or _area(root)) != area:
            continue
        if (currency := _text(series, "currency_Unit.name")) not in ("", "EUR"):
            raise InputError(f"{name} has prices in {currency}. Use prices in EUR.")
        for period in series.findall("Period"):
            start, length, slots = _extent(period, name)
            if (total := total + slots) > limits.RUN_PERIODS:
                raise InputError(f"{name} spans periods above the limit of {limits.RUN_PERIODS:,}. Ask for fewer.")
            for side, slot, value in _values(period, _VALUE_TAGS[kind], slots, _text(series, "curveType") == "A03"):
                for column in [stem] if stem else [_SIDES[side]] if side in _SIDES else _SIDES.values():
                    known = columns.setdefault(column, {}).setdefault(length, {})
                    if known.setdefault(at := start + slot * length, value) != value:
                        raise InputError(f"{name}: {column} has two values at {label(at)}. Download it again.")
    if every and not columns:
        raise InputError(f"{name} has no day-ahead price, load, wind, solar or imbalance price. Ask for one of those.")
    found = []
    for column, by_length in columns.items():
        finest = {at: value for length in sorted(by_length, reverse=True) for at, value in by_length[length].items()}
        found.append((column, np.array(list(finest)), np.array(list(finest.values()))))
    frame = join_series(found, name)
    if _text(root, "docStatus/value") == "A01":
        return Reading(frame, notes=(*notes, _INTERMEDIATE_NOTE), intermediate=to_seconds(frame.index).tolist())
    return Reading(frame, notes=notes)


def _column(kind: str, process: str, series: Element) -> str | None:
    """None for a series that is not read, and empty for imbalance prices, where each point names its own side."""
    if kind == "A44":
        is_day_ahead = _text(series, "contract_MarketAgreement.type") in ("", "A01")
        is_main = _text(series, "classificationSequence_AttributeInstanceComponent.position") in ("", "1")
        return "price" if is_day_ahead and is_main else None
    if kind == "A85":
        return ""
    source = _text(series, "MktPSRType/psrType")
    if kind == "A75" and _text(series, "outBiddingZone_Domain.mRID"):
        return "pumping" if source == "B10" else None
    stem = "demand" if kind == "A65" else _SOURCES.get(source)
    return stem + _HORIZONS[process] if stem and process in _HORIZONS else None


def _extent(period: Element, name: str) -> tuple[int, int, int]:
    """The start and the length of a slot in seconds, and the number of slots."""
    resolution = _text(period, "resolution").replace("PT1H", "PT60M")
    if (minutes := re.fullmatch(r"PT(1|5|10|15|30|60)M", resolution)) is None:
        raise InputError(f"{name} has the resolution {resolution}. Ask for periods of an hour or less.")
    start, end = (
        int(datetime.strptime(_text(period, f"timeInterval/{tag}"), "%Y-%m-%dT%H:%M%z").timestamp())
        for tag in ("start", "end")
    )
    length = 60 * int(minutes[1])
    return start, length, max(0, (end - start) // length)


def _values(period: Element, tag: str, slots: int, repeats: bool) -> Iterator[tuple[str, int, float]]:
    """Under curve type A03, a point that would repeat the one before is left out."""
    sides: dict[str, dict[int, float]] = {}
    for point in period.findall("Point"):
        slot, value = int(_text(point, "position")) - 1, float(_text(point, tag))
        if not 0 <= slot < slots or not np.isfinite(value):
            raise ValueError(f"point {slot + 1} of {slots} is {value}")
        sides.setdefault(_text(point, "imbalance_Price.category"), {})[slot] = value
    for side, points in sides.items():
        given = sorted(points)
        for slot, following in zip(given, [*given[1:], slots], strict=True):
            yield from ((side, at, points[slot]) for at in range(slot, following if repeats else slot + 1))


def _area(element: Element) -> str:
    return next((area for tag in _AREA_TAGS if (area := _text(element, f"{tag}.mRID"))), "")


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def read_export(grid: Grid, zone: str) -> Reading | None:
    """Read a CSV export of the old or the new transparency platform. Return None for any other layout.

    The clock is in the heading of the times or, in the old export of generation, after each of them.
    """
    for row in range(min(len(grid.rows), _TITLE_ROWS)):
        headings = [cell.lower() for cell in grid.texts(row)]
        for at, (heading, first) in enumerate(zip(headings, grid.texts(row + 1), strict=False)):
            match = _TIME.fullmatch(heading)
            if heading == "mtu" and any(map(_GENERATION.fullmatch, headings)):
                match = re.search(f"{_CLOCK}$", first.lower())
            if match and re.search(r" [-\u2013] \d", first):
                read = _read_by_type if {"production type", "generation (mw)"} <= {*headings} else _read_rows
                return read(grid.below(row - 1), at, match[1], zone)
    return None


def _read_by_type(grid: Grid, at_time: int, clock: str, zone: str) -> Reading:
    """Read the new platform's generation, which has a row for each production type and period."""
    headings = [cell.lower() for cell in grid.texts(0)]
    body, notes = _own_rows(grid, headings, at_time, zone)
    types, series = [as_text(cell) for cell in body.columns(len(headings))[headings.index("production type")]], []
    names = {each: _PRODUCTION_TYPES.get(plain(each)) for each in types}
    for column in _PRODUCTION_TYPES.values():
        if (own := body.take(row for row, each in enumerate(types) if names[each] == column)).rows:
            cells = own.columns(len(headings))
            values = _read_numbers(cells[headings.index("generation (mw)")], "Generation (MW)", own)
            stamps = read_stamps(cells[at_time], own, "day-first")
            starts, keep, more = to_utc(stamps, _CLOCKS[clock], own, np.isnan(values))
            series.append((column, starts[keep], values[keep]))
            notes += tuple(note for note in more if note not in notes)
    if not series:
        raise InputError(
            f"{grid.name} is ENTSO-E's generation of {', '.join(names)[:200]}. Export Wind Onshore or Solar."
        )
    return Reading(join_series(series, grid.name), notes=notes)


def _read_rows(grid: Grid, at_time: int, clock: str, zone: str) -> Reading:
    headings = [cell.lower() for cell in grid.texts(0)]
    body, notes = _own_rows(grid, headings, at_time, zone)
    cells = body.columns(len(headings))
    source, remarks = _source(grid.name) if "day-ahead (mw)" in headings else ("", ())
    places = _standard_columns(headings, source, grid.name)
    # 0.2 read the old export of generation as a user's table, so a study may call any of its columns by its heading.
    written = {read_heading(each).name: at for at, each in enumerate(headings) if _GENERATION.fullmatch(each)}
    aliases = {name: Alias(column) for name, at in written.items() for column in places if places[column] == at}
    extras = {name: at for name, at in written.items() if name not in aliases}
    if not (places or extras):
        raise InputError(
            f"{grid.name} is an ENTSO-E export with no price in EUR/MWh, load, wind, solar or imbalance among "
            f"{', '.join(grid.texts(0))[:200]}. Export one of those."
        )
    columns = {name: _read_numbers(cells[at], grid.texts(0)[at], body) for name, at in (places | extras).items()}
    is_blank = blank_rows(np.column_stack(list(columns.values())))
    starts, keep, more = to_utc(read_stamps(cells[at_time], body, "day-first"), _CLOCKS[clock], body, is_blank)
    frame = to_frame(starts[keep], {column: values[keep] for column, values in columns.items()}, grid.name)
    intermediate = starts[keep & np.array(_are_intermediate(body, headings), dtype=bool)].tolist()
    more += [_INTERMEDIATE_NOTE] if intermediate else []
    notes = (*notes, *remarks, *more)
    return Reading(frame, notes=notes, intermediate=intermediate, aliases=aliases, extras=(*extras,) if places else ())


def _read_numbers(cells: Sequence[Cell], heading: str, body: Grid) -> Floats:
    """Read a column of an export. One with semicolons is from a spreadsheet, whose points may separate thousands."""
    if body.delimiter == ";" and not (column := Numbers(cells, heading, body)).marks() and (doubt := column.doubt()):
        raise InputError(
            f"{body.place(doubt[0])}: {heading} is {doubt[1]}, and nothing shows whether that mark separates decimals "
            "or thousands. Use the export as it was downloaded."
        )
    return read_published(cells, heading, body, ".")


def _standard_columns(headings: Sequence[str], source: str, name: str) -> dict[str, int]:
    """Return the place of each column that has a standard name."""
    places: dict[str, int] = {}
    for pattern, column in _COLUMNS.items():
        for at in (at for at, heading in enumerate(headings) if re.match(pattern, heading)):
            if places.setdefault(named := column.format(source=source), at) != at:
                raise InputError(f"{name} has {named} for several areas. Export one area alone.")
    return places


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
