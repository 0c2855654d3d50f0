"""OMIE's price files and reports. All count the periods of a day in Madrid, also for Portugal."""

import re
from collections.abc import Sequence

import numpy as np

from rollsim.base.arrays import Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.reading.cells import Cell, Grid, as_text
from rollsim.data.reading.content import Reading, to_frame
from rollsim.data.reading.local_time import count_from_midnight, midnight
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.stamps import DAY, read_stamps
from rollsim.data.settings import MARKET_CLOCK

_SYSTEMS = {"es": "sistema_espa", "pt": "sistema_portugu"}


def read_marginal(grid: Grid, zone: str) -> Reading | None:
    """`marginalpdbc` and `marginalpdbcpt`, in both of which Portugal comes before Spain."""
    family = grid.texts(0)[0].upper()
    if not re.fullmatch(r"MARGINALP[DI]BC(PT)?", family):
        return None
    if family.startswith("MARGINALPI"):
        raise InputError(f"{grid.name} is OMIE's {family}, which does not state its auction. Use the INT_PIB report.")
    body = grid.take(row for row in range(1, len(grid.rows)) if grid.rows[row][0] not in ("*", grid.rows[0][0]))
    if grid.rows[-1][0] != "*" or not body.rows:
        raise InputError(f"{grid.name} is an OMIE price file that is empty or cut short. Download it again.")
    years, months, days, periods, portugal, spain = body.columns(6)
    dates = [f"{as_text(y)}-{as_text(m)}-{as_text(d)}" for y, m, d in zip(years, months, days, strict=True)]
    starts = _starts_of(dates, periods, body)
    prices = read_published(portugal if zone == "pt" else spain, "the price", body, ".")
    return Reading(to_frame(starts, {"price": prices}, grid.name))


def read_report(grid: Grid, zone: str) -> Reading | None:
    """The `INT_` files. Many share one layout, so the title decides what is a market price."""
    head = grid.texts(0)
    if not re.match(r"OM(IE|EL) - Mercado", head[0], re.IGNORECASE):
        return None
    if (header := _find_contracts(grid)) is not None:
        return _read_continuous(grid, header, zone)
    title = head[4] if len(head) > 4 else ""
    words = plain(title)
    if words.startswith("precio_del_mercado_diario"):
        return _read_prices(grid, zone, "price")
    if words.startswith("precios_y_volumenes_del_mercado_diario"):
        return _read_accumulated(grid, zone)
    if session := re.match(r"precio_del_mercado_intradiario.*_sesi\w*?_(\d+)$", words):
        return _read_prices(grid, zone, "intraday_price" if int(session[1]) == 1 else f"intraday_price_{session[1]}")
    if "por_tecnologias" in words:
        return _read_technologies(grid, is_energy="mwh" in words)
    kind = "the gas-cap adjustment charge (INT_MAJ)" if "mecanismo_de_ajuste" in words else repr(title)
    raise InputError(
        f"{grid.name} is OMIE's report of {kind}, which is not a series of market prices. Use marginalpdbc or "
        "INT_PBC_EV_H for day-ahead prices, INT_PIB_EV_H for intraday auctions, and INT_INTRA_C_MIN_MAX for "
        "continuous trading."
    )


def _read_prices(grid: Grid, zone: str, column: str) -> Reading:
    labels = {row: plain(grid.texts(row)[0]) for row in range(2, len(grid.rows))}
    prices = {row: label for row, label in labels.items() if label.startswith("precio_marginal")}
    rows = [row for row, label in prices.items() if _SYSTEMS[zone] in label]
    if not rows and zone == "es":
        rows = [row for row, label in prices.items() if "sistema" not in label]
    if not rows or not (unit := re.search(r"(cent_kwh|eur_mwh)$", prices[rows[0]])):
        raise InputError(
            f"{grid.name} has no marginal price in EUR/MWh or cent/kWh for zone {zone}. Portugal has none in reports "
            "from before it joined the market. Remove the file, or download it again."
        )
    periods = [label for label in grid.texts(1)[1:] if label]
    cells = grid.rows[rows[0]][1 : len(periods) + 1]
    if len(cells) < len(periods) or not periods:
        raise InputError(f"{grid.place(rows[0])}: the row of prices is cut short. Download the file again.")
    values = read_published(cells, "the price", grid.take(rows[:1] * len(cells)), ",")
    header = grid.take([1] * len(periods))
    numbers = _period_numbers(periods, header)
    first = int(np.argmin(numbers))
    notes = ("prices for the last hours of the day before are left out",) if np.isfinite(values[:first]).any() else ()
    day = read_stamps([grid.texts(0)[3]], grid, "day-first").midnights
    starts = count_from_midnight(day.repeat(len(numbers) - first), numbers[first:], MARKET_CLOCK, header)
    if starts.max() < midnight(int(day[0]) + DAY, MARKET_CLOCK) - 3600:
        raise InputError(f"{grid.place(1)}: the periods stop before the day's end. Download the file again.")
    factor = 10 if unit[1] == "cent_kwh" else 1
    return Reading(to_frame(starts, {column: np.round(values[first:] * factor, 6)}, grid.name), notes=notes)


def _read_accumulated(grid: Grid, zone: str) -> Reading:
    """Read `INT_PBC_EV_H_ACUM`, the running file with a row for each period of the last months."""
    headings, body = [plain(heading) for heading in grid.texts(1)], grid.below(1)
    own = [
        at for at, each in enumerate(headings) if re.fullmatch(rf"precio_marginal\w*{_SYSTEMS[zone]}\w*eur_mwh", each)
    ]
    if not own or not body.rows:
        raise InputError(f"{grid.name} has no rows of marginal prices in EUR/MWh for zone {zone}. Download it again.")
    cells = body.columns(len(headings))
    prices = read_published(cells[own[0]], "the price", body, ",")
    return Reading(to_frame(_starts_of(cells[0], cells[1], body), {"price": prices}, grid.name))


def _starts_of(dates: Sequence[Cell], periods: Sequence[Cell], body: Grid) -> Integers:
    """Return the start of each row, from its date and the label of its period."""
    numbers = _period_numbers([*map(as_text, periods)], body)
    return count_from_midnight(read_stamps(dates, body, "day-first").midnights, numbers, MARKET_CLOCK, body)


def _find_contracts(grid: Grid) -> int | None:
    """The row of headings in a report of continuous trading's prices, whose title has no fixed cell."""
    for row in range(1, 5):
        headings = [plain(heading) for heading in grid.texts(row)]
        if {"fecha", "contrato"} <= set(headings) and any(heading.startswith("precio") for heading in headings):
            return row
    return None


def _read_continuous(grid: Grid, header: int, zone: str) -> Reading:
    """`INT_INTRA_C_MIN_MAX`. Of each contract's lowest, highest and weighted mean price, the last is taken."""
    headings, body = [plain(heading) for heading in grid.texts(header)], grid.below(header)
    means = [at for at, heading in enumerate(headings) if re.fullmatch(r"precio_medio_\w*eur_mwh", heading)]
    if len(means) != 1 or not body.rows:
        raise InputError(
            f"{grid.place(header)}: OMIE's report of continuous trading needs rows under one heading Precio medio "
            "M.C. (EUR/MWh). Download it again, or give the prices in a table of your own as continuous_price."
        )
    cells = body.columns(len(headings))
    contracts = [as_text(cell).removesuffix(".0") for cell in cells[headings.index("contrato")]]
    starts = _starts_of(cells[headings.index("fecha")], contracts, body)
    prices = read_published(cells[means[0]], "the mean price", body, ",")
    notes = ["continuous_price is the weighted mean of all the trades in each contract, not the last price"]
    if zone == "pt":
        notes.append("the report names no zone, so its prices may not be Portugal's own")
    return Reading(to_frame(starts, {"continuous_price": prices}, grid.name), notes=tuple(notes))


def _read_technologies(grid: Grid, *, is_energy: bool) -> Reading:
    headings, body = [plain(heading) for heading in grid.texts(1)], grid.below(1)
    if "eolica" not in headings[2:] or not body.rows:
        raise InputError(f"{grid.name} is OMIE's report by technology, but has no wind. Download it again.")
    cells = body.columns(len(headings))
    numbers = _period_numbers([*map(as_text, cells[1])], body)
    starts = count_from_midnight(read_stamps(cells[0], body, "day-first").midnights, numbers, MARKET_CLOCK, body)
    wind = read_published(cells[headings.index("eolica")], "wind", body, ",")
    frame = to_frame(starts, {"wind": wind * (4 if is_energy and numbers.max() > 25 else 1)}, grid.name)
    return Reading(frame, notes=("wind is what was sold day-ahead, not what was metered",))


def _period_numbers(labels: list[str], grid: Grid) -> Integers:
    """Labels are 1, 2, 3 or H1Q1, H1Q2, H1Q3."""
    numbers = []
    for row, label in enumerate(labels):
        if (match := re.fullmatch(r"(\d{1,3})|H(\d\d?)Q([1-4])", label)) is None:
            raise InputError(f"{grid.place(row)}: the period is {label[:40]!r}. Download the file again.")
        numbers.append(int(match[1]) if match[1] else 4 * (int(match[2]) - 1) + int(match[3]))
    return np.array(numbers)
