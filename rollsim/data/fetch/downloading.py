"""One source's series, span by span, from the cache or from the server."""

import hashlib
import io
import os
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path
from rich.progress import Progress

from rollsim.base.disk import write_whole, writing
from rollsim.base.errors import InputError, RunError
from rollsim.data.calendar import days_between
from rollsim.data.fetch.client import Client
from rollsim.data.fetch.sources import SOURCES, day_start
from rollsim.data.reading.archives import ZIP_FAULTS
from rollsim.data.reading.content import NoValuesError
from rollsim.data.settings import DataSettings
from rollsim.data.signals import Signals
from rollsim.data.tables import Table, parse_tables

_SETTLED_AFTER = timedelta(7)
"""Publishers revise recent days, so those are not cached."""
_IMBALANCE_SETTLED_AFTER = timedelta(62)
_MAY_BE_EMPTY = (
    *("balancing_up_price", "balancing_down_price", "afrr_up_price", "afrr_down_price"),
    *("intraday_price_3", "continuous_price"),
)
"""These have no value where nothing was activated or traded, so only a day without any is lacking."""
_SPANS_NAMED = 3

Span = tuple[date, date]
"""The first and the last market day of a request."""


class Downloader:
    """Gets the series of one source, and caches them so that a repeated or interrupted fetch asks only for the rest.

    An entry of the cache is a zip of the replies to one request, as they came, dated with the day of the download.
    """

    def __init__(self, name: str, client: Client, settings: DataSettings, cache: Path | None) -> None:
        self._name, self._source, self._client, self._settings = name, SOURCES[name], client, settings
        self._folder = cache or Path(os.environ.get("ROLLSIM_CACHE_DIR") or user_cache_path("rollsim"))

    def download(self, days: Sequence[date], notes: list[str], bars: Progress) -> list[Table]:
        """Return every series of the source over those days. `notes` gains what it lacks."""
        source, tables = self._source, []
        spans = [list(group) for _, group in groupby(days, lambda day: day if source.is_daily else day.replace(day=1))]
        bar = bars.add_task(source.title, total=len(spans) * len(source.downloads))
        for series in source.downloads:
            missing, partial = [], []
            for span in spans:
                first, last = max(span[0], source.first_days.get(series, span[0])), span[-1]
                if first <= last:
                    found, held = self._download_span(series, (first, last))
                    missing += [] if found else days_between(first, last)
                    partial += [f"{held} from {first} to {last}"] if found and held else []
                    tables += found
                bars.advance(bar)
            if missing:
                notes.append(
                    f"{source.title} has no {series} for {len(missing)} day(s), from {missing[0]} to {missing[-1]}."
                )
            if partial:
                more = f", and only part of {len(partial) - _SPANS_NAMED} more" if len(partial) > _SPANS_NAMED else ""
                notes.append(
                    f"{source.title} has {series} for only {', '.join(partial[:_SPANS_NAMED])}{more}. "
                    "The next fetch asks for these again."
                )
        return tables

    def _download_span(self, series: str, span: Span) -> tuple[list[Table], str]:
        """Return the tables, and how much they hold if that is not all. Only what is whole and settled is cached."""
        (first, last), client, zone = span, self._client, self._settings.zone
        server = hashlib.sha256(client.address.encode()).hexdigest()[:8]
        entry = self._folder / f"{self._name}-{server}" / f"{zone}-{series}-{first}-{last}.zip"
        settled_on = last + timedelta(1) + (_IMBALANCE_SETTLED_AFTER if "imbalance" in series else _SETTLED_AFTER)
        title = f"{client.title} {series} from {first}"
        tables = _read(_load(entry, settled_on), title, self._settings, span)
        if _is_final(tables, series, span):
            return tables, ""
        is_published = first <= date.today() + timedelta(2)
        replies = self._source.downloads[series](client, zone, first, last) if is_published else []
        tables = _read(replies, title, self._settings, span)
        if settled_on <= date.today() and _is_final(tables, series, span):
            with writing(self._folder, InputError, "Choose another folder for the downloads with --cache."):
                _store(entry, replies)
            return tables, ""
        return tables, _shortfall(tables, series, span)


def _load(entry: Path, settled_on: date) -> list[bytes]:
    """Return the cached replies. One that is absent, damaged or from before that day gives none."""
    try:
        with zipfile.ZipFile(entry) as archive:
            is_settled = all(date(*reply.date_time[:3]) >= settled_on for reply in archive.infolist())
            return [archive.read(name) for name in archive.namelist()] if is_settled else []
    except ZIP_FAULTS:
        return []


def _store(entry: Path, replies: Sequence[bytes]) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for number, reply in enumerate(replies, start=1):
            dated = zipfile.ZipInfo(f"reply-{number}", date.today().timetuple()[:6])
            archive.writestr(dated, reply, zipfile.ZIP_DEFLATED)
    entry.parent.mkdir(parents=True, exist_ok=True)
    write_whole(entry, packed.getvalue(), durable=False, is_shared=True)


def _is_final(tables: Sequence[Table], series: str, span: Span) -> bool:
    return not _shortfall([table for table in tables if not table.intermediate], series, span)


def _read(replies: Sequence[bytes], name: str, settings: DataSettings, span: Span) -> list[Table]:
    """The part of the replies that was asked for."""
    tables = []
    for reply in replies:
        try:
            parsed = parse_tables(reply, name, settings)
        except NoValuesError:
            continue
        except InputError as error:
            raise RunError(f"A download cannot be used. {error}") from None
        for table in parsed:
            times = table.frame.index
            frame = table.frame[(times >= day_start(span[0])) & (times < day_start(span[1] + timedelta(1)))]
            if len(frame) > 1 and frame.notna().any(axis=None):
                tables.append(replace(table, frame=frame))
    return tables


def _shortfall(tables: Sequence[Table], series: str, span: Span) -> str:
    """As "240 of 744 hours", or nothing if every period has a value."""
    midnights = np.array([int(day_start(day).timestamp()) for day in days_between(span[0], span[1] + timedelta(1))])
    minutes = np.arange(midnights[0], midnights[-1], 60)
    covered = np.reshape([signal.covers(minutes) for signal in Signals(tables).values()], (-1, len(minutes)))
    is_known = covered.all(axis=0) if series == "imbalance_prices" and tables else covered.any(axis=0)
    if series in _MAY_BE_EMPTY:
        days = np.logical_or.reduceat(is_known, (midnights[:-1] - midnights[0]) // 60)
        return "" if days.all() else f"{days.sum()} of {len(days)} days"
    return "" if is_known.all() else f"{is_known.sum() / 60:g} of {len(minutes) // 60} hours"
