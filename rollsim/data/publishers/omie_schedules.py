"""OMIE's schedules by unit: `pdbc` after the day-ahead auction, and `phf` after each intraday auction.

Their layout follows a third party's reader, and has not been checked against a file from OMIE. Quantities are signed
MW, also in quarter-hours, and a unit has no row where it has no schedule.
"""

import re
from collections.abc import Collection, Mapping
from datetime import date
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar
from rollsim.data.reading.cells import Grid, split_text
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.text import decode
from rollsim.data.settings import MARKET_CLOCK

_QUARTERS_FROM = {"PDBC": date(2025, 10, 1), "PHF": date(2025, 3, 19)}
_AFTERNOON_AUCTION = 3, date(2024, 6, 14)
"""The intraday auction that trades from noon, and the first day on which it did."""


class _When(NamedTuple):
    day: date
    period: int
    auction: int
    """0 for the day-ahead auction."""


def family_of(content: bytes) -> str | None:
    """Return the family that the first line of one of OMIE's files by unit names, or None for any other file."""
    match = re.match(rb"\W*(PDBCE?|PDBF|PHFC?|PIBC[IA])\b", content)
    return match[1].decode() if match else None


def read_schedules(files: Mapping[str, bytes], units: Mapping[str, Collection[str]]) -> tuple[pd.DataFrame, list[str]]:
    """Return the trades of some units by quarter-hour, and the notes on them.

    `units` has the codes whose sum each prefix of the columns stands for. The columns are `day_ahead_mw`, and
    `intraday_1_mw` and so on for the change that each auction made.
    """
    schedules: dict[date, dict[int, dict[str, Floats]]] = {}
    codes, seen = {code for each in units.values() for code in each}, set[str]()
    for name in _latest_versions(files):
        for (day, auction), by_unit in _read_file(files[name], name, codes, seen).items():
            sums = {prefix: np.sum([by_unit[code] for code in own], axis=0) for prefix, own in units.items()}
            schedules.setdefault(day, {})[auction] = sums
    if missing := sorted(codes - seen):
        nearest = get_close_matches(missing[0], seen, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "Check the code that --unit gives."
        raise InputError(f"OMIE's files have no unit {missing[0]}. {hint}")
    notes = []
    if lacking := sorted(day for day, by_auction in schedules.items() if 0 not in by_auction):
        notes.append(
            f"{len(lacking)} day(s) have no pdbc file, first {lacking[0]}, so their first phf schedule counts as sold "
            "day-ahead"
        )
    return pd.concat([_trades(day, schedules[day]) for day in sorted(schedules)]), notes


def _latest_versions(names: Collection[str]) -> list[str]:
    """Return those files without the ones that OMIE published again, with a higher number as the extension."""
    latest: dict[str, tuple[int, str]] = {}
    for name in names:
        match = re.search(r"([a-z]+_\d+)\.(\d+)(?:\.gz)?$", name, re.IGNORECASE)
        stem, version = (match[1].lower(), int(match[2])) if match else (name, 0)
        latest[stem] = max(latest.get(stem, (version, name)), (version, name))
    return [name for _, name in latest.values()]


def _read_file(
    content: bytes, name: str, codes: Collection[str], seen: set[str]
) -> dict[tuple[date, int], dict[str, Floats]]:
    """Return each of those units' MW by quarter-hour, by day and auction. Every unit of the file is added to `seen`."""
    if (family := family_of(content)) not in _QUARTERS_FROM:
        raise InputError(f"{name} is OMIE's {family}, which is not read. Give its pdbc and phf files.")
    grid, width = split_text(decode(content, name, []), name), 5 if family == "PHF" else 4
    if len(grid.rows) < 3 or grid.rows[-1][0] != "*":
        raise InputError(f"{name} is an OMIE schedule that is empty or cut short. Download it again.")
    body = grid.take(range(1, len(grid.rows) - 1))
    first_rows = {tuple(cells[:width]): row for row, cells in reversed(list(enumerate(body.rows)))}
    whens = {cells: _read_when(body, row, width) for cells, row in first_rows.items()}
    units = [str(cells[width]).upper() if len(cells) > width else "" for cells in body.rows]
    seen.update(filter(None, units))
    found = {}
    for day, auction in {(when.day, when.auction) for when in whens.values()}:
        periods = [when.period for when in whens.values() if (when.day, when.auction) == (day, auction)]
        quarters = 1 if max(periods) > 25 or day >= _QUARTERS_FROM[family] else 4
        if max(periods) * quarters > len(blank := _blank_day(day, auction, (min(periods) - 1) * quarters)):
            raise InputError(f"{name} has the period {max(periods)}, which {day} does not have. Download it again.")
        found[day, auction] = quarters, {code: blank.copy() for code in codes}
    own = body.take(row for row, unit in enumerate(units) if unit in codes)
    values = (
        read_published([[*cells, ""][width + 1] for cells in own.rows], "the MW", own, ".") if own.rows else np.zeros(0)
    )
    for row, (cells, mw) in enumerate(zip(own.rows, values, strict=True)):
        if np.isnan(mw):
            raise InputError(f"{own.place(row)}: the MW is empty. Download the file again.")
        day, period, auction = whens[tuple(cells[:width])]
        quarters, by_unit = found[day, auction]
        by_unit[str(cells[width]).upper()][(period - 1) * quarters : period * quarters] += mw
    return {key: by_unit for key, (_, by_unit) in found.items()}


def _read_when(body: Grid, row: int, width: int) -> _When:
    """Read the cells that come before a row's unit."""
    try:
        year, month, day, period, auction = map(int, [*body.texts(row)[:width], "0"][:5])
        if period >= 1:
            return _When(date(year, month, day), period, auction)
    except ValueError:
        pass
    raise InputError(
        f"{body.place(row)}: the row does not begin with its year, month, day and period. Download it again."
    )


def _blank_day(day: date, auction: int, first_listed: int) -> Floats:
    """Return a day's quarter-hours, with 0 where that auction's file states the schedule and NaN before."""
    calendar = Calendar(day, day, MARKET_CLOCK, 15)
    first = 0 if auction <= 2 else first_listed
    if auction == _AFTERNOON_AUCTION[0] and day >= _AFTERNOON_AUCTION[1]:
        first = min(first, calendar.period_at(day, 12))
    return np.where(np.arange(len(calendar)) < first, np.nan, 0.0)


def _trades(day: date, schedules: Mapping[int, Mapping[str, Floats]]) -> pd.DataFrame:
    """Turn a day's schedules after each auction into the day-ahead position and each auction's change."""
    first, *later = sorted(schedules)
    columns = {}
    for prefix, position in schedules[first].items():
        columns[f"{prefix}day_ahead_mw"] = position
        for auction in later:
            change = columns[f"{prefix}intraday_{auction}_mw"] = np.nan_to_num(schedules[auction][prefix] - position)
            position = position + change
    return pd.DataFrame(columns, Calendar(day, day, MARKET_CLOCK, 15).times)
