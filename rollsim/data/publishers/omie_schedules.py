"""OMIE's schedules by unit: `pdbc` after the day-ahead auction, and `phf` after each intraday auction.

Their layout follows a third party's reader, and has not been checked against a file from OMIE. Quantities are signed
MW, also in quarter-hours, and a unit has no row where it has no schedule.
"""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError, suggest
from rollsim.data.calendar import Calendar
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.numbers import read_published
from rollsim.data.reading.text import decode
from rollsim.data.settings import MARKET_CLOCK

_QUARTERS_FROM = {"PDBC": date(2025, 10, 1), "PHF": date(2025, 3, 19)}
_AFTERNOON_AUCTION = 3, date(2024, 6, 14)
"""The intraday auction that trades from noon, and the first day on which it did."""
_OTHER_FAMILIES = "PDBCE", "PDBF", "PIBCI", "PIBCA", "PHFC"


class _Row(NamedTuple):
    day: date
    auction: int
    """0 for the day-ahead auction."""
    period: int
    unit: str


def family_of(content: bytes) -> str | None:
    """Return the family that the first line of one of OMIE's files by unit names, or None for any other file."""
    family = re.match(rb"\W*(\w*)", content)[1].decode().upper()  # type: ignore[index]
    return family if family in (*_QUARTERS_FROM, *_OTHER_FAMILIES) else None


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
        hint = suggest(missing[0], seen) if len(seen) < 10 else suggest(missing[0], seen).partition("Choose")[0]
        raise InputError(f"OMIE's files have no unit {missing[0]}. {hint or 'Check the code that --unit gives.'}")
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
    lines = [(number, line) for number, line in enumerate(decode(content, name, []).split("\n"), 1) if line.strip("; ")]
    if len(lines) < 3 or lines[-1][1].strip("; ") != "*":
        raise InputError(f"{name} is an OMIE schedule that is empty or cut short. Download it again.")
    periods: dict[tuple[date, int], set[int]] = {}
    own: list[tuple[_Row, int, str]] = []
    for number, line in lines[1:-1]:
        row, mw = _read_row(line, family == "PHF", f"{name}, line {number}")
        periods.setdefault((row.day, row.auction), set()).add(row.period)
        seen.add(row.unit)
        if row.unit in codes:
            own.append((row, number, mw))
    place = Grid(name, [], [number for _, number, _ in own])
    values = read_published([mw for _, _, mw in own], "the MW", place, ".") if own else np.zeros(0)
    found = {}
    for (day, auction), numbers in periods.items():
        quarters = 1 if max(numbers) > 25 or day >= _QUARTERS_FROM[family] else 4
        if max(numbers) * quarters > len(blank := _blank_day(day, auction, (min(numbers) - 1) * quarters)):
            raise InputError(f"{name} has the period {max(numbers)}, which {day} does not have. Download it again.")
        found[day, auction] = {code: blank.copy() for code in codes}
        for (row, _, _), mw in zip(own, values, strict=True):
            if (row.day, row.auction) == (day, auction):
                found[day, auction][row.unit][(row.period - 1) * quarters : row.period * quarters] += mw
    return found


def _read_row(line: str, has_auction: bool, place: str) -> tuple[_Row, str]:
    """Return what a row is about, and its MW as written."""
    try:
        year, month, day, period, *rest = line.split(";")
        auction, unit, mw, *_ = rest if has_auction else ("0", *rest)
        if int(period) < 1 or not mw.strip():
            raise ValueError
        return _Row(date(int(year), int(month), int(day)), int(auction), int(period), unit.strip().upper()), mw.strip()
    except ValueError:
        fields = "the auction, the unit" if has_auction else "the unit"
        raise InputError(
            f"{place}: {line[:60]!r} is not the year, month, day, period, {fields} and its MW. Download the file again."
        ) from None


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
