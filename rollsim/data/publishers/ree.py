"""Replies of REE's apidatos service and of its demand viewer."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rollsim.base.errors import InputError
from rollsim.data.publishers.esios import json_cell, read_values
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.content import Reading, to_frame
from rollsim.data.reading.local_time import to_utc
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.refusals import NoValuesError
from rollsim.data.reading.stamps import read_stamps
from rollsim.data.reading.zones import choose_area
from rollsim.data.settings import MARKET_CLOCK, DataSettings

_VIEWER_COLUMNS = {"dem": "demand", "eol": "wind", "sol": "solar", "fot": "solar"}


def read_apidatos(included: Sequence[Mapping[str, Any]], name: str, settings: DataSettings) -> Reading:
    """Its series are indicators of ESIOS, and are told by their ids, since any may be absent."""
    rows = [
        (str(series["id"]), "Spain", json_cell(row["value"]), str(row["datetime"]))
        for series in included
        for row in series["attributes"]["values"]
    ]
    return read_values(Grid(name, rows, range(1, len(rows) + 1)), settings)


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
        column: read_published([json_cell(row.get(key)) for row in rows], key, grid, ".")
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
