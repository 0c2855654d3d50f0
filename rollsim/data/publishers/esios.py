"""REE's data: the indicators of ESIOS from its API, its site and apidatos, and the replies of the demand viewer."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.publishers import esios_afrr
from rollsim.data.reading.cells import Cell, Grid, as_cell, as_text
from rollsim.data.reading.content import Alias, NamedSeries, NoValuesError, Reading, join_series, to_frame
from rollsim.data.reading.local_time import to_utc
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.stamps import read_stamps
from rollsim.data.reading.zones import choose_area, zone_of
from rollsim.data.settings import MARKET_CLOCK, DataSettings

_NET_BALANCING = "762"
_COLUMNS = {
    "600": "price",
    "612": "intraday_price",
    **{str(611 + session): f"intraday_price_{session}" for session in range(2, 8)},
    "1727": "continuous_price",
    "686": "imbalance_price_long",
    "687": "imbalance_price_short",
    "763": "imbalance_price_long",
    "764": "imbalance_price_short",
    "10386": "balancing_up_price",
    "10387": "balancing_down_price",
    "551": "wind",
    "1159": "wind_onshore_mwh",
    "10037": "wind_mwh",
    "1777": "wind_forecast",
    "541": "wind_forecast",
    "1295": "solar",
    "1779": "solar_forecast",
    "1293": "demand",
    "1775": "demand_forecast",
    "460": "demand_forecast",
    "544": "demand_forecast",
    "1001": "retail_price",
    **esios_afrr.COLUMNS,
}
_ABROAD = ("Francia", "France", "Alemania", "Germany", "Italia", "Italy", "Bélgica", "Belgium")
_REISSUED = "is reissued after gate closure, so it may know more than a bidder did"
_TERTIARY = "is the price of tertiary energy alone, and stands in for that of all balancing energy"
_CAVEATS = {
    **dict.fromkeys(("541", "460", "544"), _REISSUED),
    **dict.fromkeys(("10386", "10387"), _TERTIARY),
    "1727": "is an hourly index that is published after delivery, so it was not known at any gate",
    _NET_BALANCING: "is net balancing energy, read as upward when positive (unconfirmed); no period has both kinds",
}
_VIEWER_COLUMNS = {"dem": "demand", "eol": "wind", "sol": "solar", "fot": "solar"}


def column_of(name: str) -> str:
    """The column of an indicator that is called by its number, as `esios_632`. Any other name comes back as it is."""
    numbered = re.fullmatch(r"esios_(\d+)(_mwh)?", name)
    return _COLUMNS.get(numbered[1], name) if numbered else name


def read_json(indicator: Mapping[str, Any], name: str, settings: DataSettings) -> Reading:
    rows = [
        (str(indicator["id"]), row.get("geo_name") or "", as_cell(row["value"]), _time_of(row))
        for row in indicator["values"]
    ]
    is_energy = any(plain(kind["name"]) in ("energia", "energy") for kind in indicator.get("magnitud") or ())
    return _read_values(Grid(name, rows, range(1, len(rows) + 1)), settings, is_energy=is_energy)


def read_export(grid: Grid, settings: DataSettings) -> Reading | None:
    """The CSV names each row's area. The workbook has it only at the end of the indicator's name."""
    headings = [cell.lower() for cell in grid.texts(0) if cell]
    is_workbook = headings == ["id", "name", "value", "datetime"] and "value" not in settings.column_units()
    if is_workbook:
        first = [*grid.texts(1), "", "", "", ""]
        if not (first[0].isdecimal() and re.fullmatch(r"[\d-]{10}T[\d:.]+\+0[12]:00", first[3])):
            return None
    elif headings != ["id", "name", "geoid", "geoname", "value", "datetime"]:
        return None
    body = grid.take(row for row, cells in enumerate(grid.rows) if cells != grid.rows[0])
    cells = dict(zip(headings, body.columns(len(headings)), strict=True))
    ids = [as_text(cell).removesuffix(".0") for cell in cells["id"]]
    areas = _areas_in_names(ids, cells["name"]) if is_workbook else cells["geoname"]
    rows = list(zip(ids, areas, cells["value"], cells["datetime"], strict=True))
    reading = _read_values(Grid(grid.name, rows, body.lines), settings)
    if is_workbook and len(set(ids)) == 1 and ids[0] != _NET_BALANCING:
        return replace(reading, aliases={"value": Alias(str(reading.frame.columns[0]))})
    return reading


def _areas_in_names(ids: Sequence[str], names: Sequence[Cell]) -> list[str]:
    """The words in which an indicator's names differ, or the last word of its one name if that is a country."""
    areas = {}
    for indicator, own in _group(ids, range(len(ids))).items():
        words = {name: as_text(name).split() or [""] for name in {names[row] for row in own}}
        shared = sum(1 for _ in takewhile(lambda each: len(set(each)) == 1, zip(*words.values(), strict=False)))
        for name, each in words.items():
            areas[indicator, name] = each[-1] if zone_of(each[-1]) or each[-1] in _ABROAD else " ".join(each[shared:])
    return [areas[pair] for pair in zip(ids, names, strict=True)]


def _read_values(grid: Grid, settings: DataSettings, *, is_energy: bool = False) -> Reading:
    """Each row holds an indicator, an area, a value and a time."""
    if not grid.rows:
        raise NoValuesError(f"{grid.name} is an empty reply, with no values. Ask for other dates.")
    series: list[NamedSeries] = []
    notes: list[str] = []
    for indicator, rows in _group(grid.columns(4)[0], range(len(grid.rows))).items():
        by_area = _group([grid.rows[row][1] for row in rows], rows)
        area, remarks = choose_area(by_area, settings.zone, grid.name)
        chosen = grid.take(by_area[area])
        _, _, cells, times = chosen.columns(4)
        values = read_published(cells, "value", chosen, ".")
        starts, keep, more = to_utc(read_stamps(times, chosen, "day-first"), MARKET_CLOCK, chosen, np.isnan(values))
        notes += [*remarks, *more]
        if indicator in _CAVEATS:
            notes.append(f"indicator {indicator} {_CAVEATS[indicator]}")
        starts, values = starts[keep], values[keep]
        if indicator in esios_afrr.COLUMNS:
            found, assumed = esios_afrr.read(indicator, starts, values, grid.name, settings.column_units())
            series += found
            notes += [f"indicator {indicator} {words}" for words in assumed]
        elif indicator == _NET_BALANCING:
            series.append(("balancing_up_mwh", starts, np.maximum(values, 0)))
            series.append(("balancing_down_mwh", starts, np.maximum(-values, 0)))
        else:
            numbered = f"esios_{indicator}_mwh" if is_energy else f"esios_{indicator}"
            series.append((_COLUMNS.get(indicator, numbered), starts, values))
    return Reading(join_series(series, grid.name), notes=tuple(notes))


def _time_of(row: Mapping[str, Any]) -> str:
    """The local time with its offset, because `datetime_utc` can be the same for both passes of the autumn hour."""
    return str(row.get("datetime") or row["datetime_utc"])


def _group(keys: Sequence[Cell], rows: Iterable[int]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for key, row in zip(keys, rows, strict=True):
        groups.setdefault(as_text(key), []).append(row)
    return groups


def read_apidatos(included: Sequence[Mapping[str, Any]], name: str, settings: DataSettings) -> Reading:
    """Read a reply of apidatos. Its series are indicators of ESIOS, told by their ids since any may be absent."""
    rows = [
        (str(series["id"]), "Spain", as_cell(row["value"]), str(row["datetime"]))
        for series in included
        for row in series["attributes"]["values"]
    ]
    return _read_values(Grid(name, rows, range(1, len(rows) + 1)), settings)


def read_viewer(rows: Sequence[Mapping[str, Any]], name: str, zone: str) -> Reading:
    if not rows:
        raise NoValuesError(f"{name} is an empty reply, with no values. Ask for other dates.")
    timezone = _viewer_clock(rows, name)
    grid = Grid(name, [], range(1, len(rows) + 1))
    texts = [str(row["ts"]) for row in rows]
    stamps = read_stamps([re.sub(r"(\d)[AB]:", r"0\1:", text) for text in texts], grid)
    winter = 3600 if timezone == MARKET_CLOCK else 0
    offsets = np.array([winter + 3600 if "A:" in text else winter if "B:" in text else np.nan for text in texts])
    starts, _, notes = to_utc(replace(stamps, offsets=offsets), timezone, grid, np.zeros(len(rows), dtype=bool))
    columns = {
        column: read_published([as_cell(row.get(key)) for row in rows], key, grid, ".")
        for key, column in _VIEWER_COLUMNS.items()
        if key in rows[0]
    }
    remarks = choose_area(["Spain"], zone, name)[1]
    return Reading(to_frame(starts, columns, name), notes=(f"times are read in {timezone}", *remarks, *notes))


def _viewer_clock(rows: Sequence[Mapping[str, Any]], name: str) -> str:
    """The reply does not name its system, but each system has fields of its own."""
    if "nuc" in rows[0] or "cb" in rows[0]:
        return MARKET_CLOCK
    if "vap" in rows[0]:
        return "Atlantic/Canary"
    raise InputError(
        f"{name} is from REE's demand viewer, but its fields are neither the mainland's nor the Canaries', so its "
        "clock is unknown. Save its values as a table of your own."
    )
