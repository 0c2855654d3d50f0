"""Downloads from OMIE, REN, ESIOS and ENTSO-E, as one clean table."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from os import PathLike
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from rollsim.base.errors import InputError, RunError, suggest
from rollsim.data.calendar import as_day, days_between
from rollsim.data.fetch.client import Client
from rollsim.data.fetch.downloading import Downloader
from rollsim.data.fetch.sources import SOURCES
from rollsim.data.importing import check_destination, merge, write_table
from rollsim.data.publishers.esios_afrr import DOWN_PRICE, UP_PRICE
from rollsim.data.reading import limits
from rollsim.data.settings import DataSettings
from rollsim.data.signals import Signals
from rollsim.data.tables import Table

_HISTORY_DAYS = 120
"""The price forecast needs 28 days, and its errors are measured on 90 more. Imbalance losses are learned from 92."""
_FIRST_DAY = date(1998, 1, 1)


def fetch_data(
    start: date | str,
    end: date | str,
    out: str | PathLike[str] | None = None,
    *,
    zone: str = "es",
    sources: Sequence[str] = (),
    period_minutes: int | None = None,
    cache: str | PathLike[str] | None = None,
    progress: bool = False,
    units: Mapping[str, str] | None = None,
    history: bool = False,
) -> pd.DataFrame:
    """Download the market days from `start` to `end` into one table, indexed by each period's start in UTC.

    `sources` are among `omie`, `ren`, `esios` and `entsoe`; by default, those of the zone that need no key. A column
    that several have comes from the first. The table's `attrs["notes"]` lists what was missing or converted.
    With `out`, the table is also written there as CSV. `units` overrides the unit assumed for ESIOS's aFRR capacity
    prices, as a study's `data.units` does. `history` adds the 120 days before `start`, from which the forecasts of a
    study that begins then can learn.
    """
    settings = DataSettings.from_options(
        files=("",), zone=zone.lower(), period_minutes=period_minutes, units=units or {}
    )
    days = _days(start, end, _HISTORY_DAYS if history else 0)
    clients = {name: _connect(name) for name in _choose(sources, settings.zone)}
    _check_units(settings, list(clients))
    if out is not None:
        check_destination(Path(out))
    tables: list[Table] = []
    notes: list[str] = []
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not progress) as bars:
        for name, client in clients.items():
            downloader = Downloader(name, client, settings, None if cache is None else Path(cache))
            with client.connected():
                found = downloader.download(days, notes, bars)
            tables += _without_known_columns(found, tables, client.title, notes)
    if not tables:
        raise RunError(f"Nothing was downloaded. {' '.join(notes)} Check the dates.")
    frame = merge(tables, settings.period_minutes or _market_minutes(tables), notes)
    if out is not None:
        write_table(frame, Path(out))
    return frame


def _days(start: date | str, end: date | str, days_before: int) -> list[date]:
    first, last = as_day("--start", start), as_day("--end", end)
    if first > last:
        raise InputError(f"--start is {first}, after --end ({last}). Swap them.")
    if (last - first).days > 366 * limits.RUN_YEARS:
        raise InputError(f"--start and --end span more than the limit of {limits.RUN_YEARS} years. Ask for fewer.")
    if first < _FIRST_DAY:
        raise InputError(f"--start is {first}, before the market opened on {_FIRST_DAY}. Choose a later day.")
    if last > date.today() + timedelta(366):
        raise InputError(f"--end is {last}, long after the last day that is published. Choose an earlier day.")
    return days_between(max(_FIRST_DAY, first - timedelta(days_before)), last)


def _market_minutes(tables: Sequence[Table]) -> int | None:
    """Return the period of the day-ahead price or else of the imbalance prices, so that no hourly index sets it."""
    signals = Signals(tables)
    periods = (signals[name].minutes for name in ("price", "imbalance_price_long") if name in signals)
    return next((minutes[0] for minutes in periods if minutes), None)


def _choose(sources: Sequence[str], zone: str) -> list[str]:
    given = [sources] if isinstance(sources, str) else sources
    names = [name.strip().lower().replace("-", "") for entry in given for name in entry.split(",")]
    for name in names:
        if name not in SOURCES:
            raise InputError(f"--source is {name}, which is not a known source. {suggest(name, SOURCES)}")
        if zone not in SOURCES[name].zones:
            raise InputError(f"--source {name} has no data for zone {zone}. Use --zone {SOURCES[name].zones[0]}.")
    return names or [name for name, source in SOURCES.items() if zone in source.zones and not source.key_variable]


def _check_units(settings: DataSettings, sources: Sequence[str]) -> None:
    for column in settings.column_units():
        if column not in (UP_PRICE, DOWN_PRICE):
            raise InputError(f"--unit names {column}, whose unit cannot be set. Name {UP_PRICE} or {DOWN_PRICE}.")
        if "esios" not in sources:
            raise InputError(f"--unit names {column}, which only ESIOS has. Add --source esios.")


def _connect(name: str) -> Client:
    source, variable = SOURCES[name], f"ROLLSIM_{name.upper()}_URL"
    key = os.environ.get(source.key_variable, "").strip() if source.key_variable else ""
    if source.key_variable and not re.fullmatch(r"[!-~]+", key):
        fault = "holds a space or a letter that no key has" if key else "is not set"
        raise InputError(f"{source.title} needs a key, but the environment variable {source.key_variable} {fault}.")
    address = os.environ.get(variable) or source.address
    if not re.match(r"https?://\w", address):
        raise InputError(f"{variable} is not an address. Start it with https://, or unset it.")
    return Client(source.title, address, key, source.key_variable, source.pause_s)


def _without_known_columns(new: list[Table], old: Sequence[Table], title: str, notes: list[str]) -> list[Table]:
    known = {str(column) for table in old for column in table.frame}
    if not (both := sorted({str(column) for table in new for column in table.frame} & known)):
        return new
    notes.append(f"{title} also has {', '.join(both)}; the source named before it is used.")
    kept = [replace(table, frame=table.frame.drop(columns=both, errors="ignore")) for table in new]
    return [table for table in kept if not table.frame.empty]
