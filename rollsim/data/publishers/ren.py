"""CSV exports of REN's DataHub. Prices follow OMIE's hours in Madrid, and production the clock in Lisbon."""

import numpy as np

from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.content import NoValuesError, Reading, to_frame
from rollsim.data.reading.local_time import count_from_midnight, to_utc
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.stamps import read_stamps
from rollsim.data.reading.zones import choose_area
from rollsim.data.settings import MARKET_CLOCK

_PRICE_HEADINGS = (["date", "hour", "portugal", "spain"], ["data", "hora", "portugal", "espanha"])
_PRODUCTION = {
    "eolica": "wind",
    "wind": "wind",
    "solar": "solar",
    "bombagem": "pumping",
    "pumping": "pumping",
    "consumo": "demand",
    "consumption": "demand",
}


def read(grid: Grid, zone: str) -> Reading | None:
    for row in range(min(4, len(grid.rows))):
        headings = [plain(cell) for cell in grid.texts(row)]
        is_prices = [heading for heading in headings if heading] in _PRICE_HEADINGS
        is_production = headings[0] in ("data_e_hora", "date_and_time") and (
            {"eolica", "bombagem"} <= set(headings) or {"wind", "pumping"} <= set(headings)
        )
        if is_prices or is_production:
            if len(grid.rows) == row + 1:
                raise NoValuesError(f"{grid.name} is an empty reply of REN, with no rows. Ask for other dates.")
            body = grid.below(row)
            return _read_prices(body, zone) if is_prices else _read_production(body, headings, zone)
    return None


def _read_prices(body: Grid, zone: str) -> Reading:
    dates, hours, portugal, spain = body.columns(4)
    numbers = read_published(hours, "the hour", body, ".")
    if len(wrong := np.flatnonzero((numbers % 1 != 0) | (np.abs(numbers) > 100))):
        raise InputError(f"{body.place(int(wrong[0]))}: the hour is {hours[wrong[0]]!r}. Number the hours from 1.")
    midnights = read_stamps(dates, body, "day-first").midnights
    starts = count_from_midnight(midnights, numbers.astype(np.intp), MARKET_CLOCK, body)
    prices = read_published(portugal if zone == "pt" else spain, "the price", body, ".")
    return Reading(to_frame(starts, {"price": prices}, body.name))


def _read_production(body: Grid, headings: list[str], zone: str) -> Reading:
    cells = body.columns(len(headings))
    columns = {
        _PRODUCTION[heading]: read_published(cells[at], heading, body, ".")
        for at, heading in enumerate(headings)
        if heading in _PRODUCTION
    }
    stamps = read_stamps(cells[0], body, "day-first")
    starts, keep, notes = to_utc(stamps, "Europe/Lisbon", body, np.isnan(columns["wind"]))
    frame = to_frame(starts[keep], {column: values[keep] for column, values in columns.items()}, body.name)
    return Reading(frame, notes=(*choose_area(["Portugal"], zone, body.name)[1], *notes))
