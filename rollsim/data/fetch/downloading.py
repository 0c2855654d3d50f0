"""One source's series, span by span, from the cache or from the server."""

import hashlib
import io
import os
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from rollsim.base.disk import write_whole, writing
from rollsim.base.errors import InputError, RunError
from rollsim.data.calendar import days_between
from rollsim.data.fetch.client import Client
from rollsim.data.fetch.sources import SOURCES, Source, day_start
from rollsim.data.reading.archives import ZIP_FAULTS
from rollsim.data.reading.content import NoValuesError
from rollsim.data.settings import DataSettings
from rollsim.data.signals import gather
from rollsim.data.tables import Table, parse_tables

_SETTLED_AFTER = timedelta(7)
"""Publishers revise recent days, so those are not cached."""
_IMBALANCE_SETTLED_AFTER = timedelta(62)
_MAY_BE_EMPTY = ("balancing_up_price", "balancing_down_price", "afrr_up_price", "afrr_down_price", "continuous_price")
"""These have no value where nothing was activated or traded, so only a day without any is lacking."""
_SPANS_NAMED = 3

Span = tuple[date, date]
"""The first and the last market day of a request."""


class Cache:
    """Keeps downloads on disk, so that a fetch that is repeated or interrupted asks only for what it lacks.

    An entry is a zip of the replies to one request, as they came, dated with the day of the download.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(os.environ.get("ROLLSIM_CACHE_DIR") or user_cache_path("rollsim"))

    def load(self, entry: str, settled_on: date) -> list[bytes]:
        """Nothing if the entry is absent, damaged or from before that day, so that it is downloaded again."""
        try:
            with zipfile.ZipFile(self._folder / f"{entry}.zip") as archive:
                is_settled = all(date(*reply.date_time[:3]) >= settled_on for reply in archive.infolist())
                return [archive.read(name) for name in archive.namelist()] if is_settled else []
        except ZIP_FAULTS:
            return []

    def store(self, entry: str, replies: Sequence[bytes]) -> None:
        path, packed = self._folder / f"{entry}.zip", io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for number, reply in enumerate(replies, start=1):
                dated = zipfile.ZipInfo(f"reply-{number}", date.today().timetuple()[:6])
                archive.writestr(dated, reply, zipfile.ZIP_DEFLATED)
        with writing(self._folder, InputError, "Choose another folder for the downloads with --cache."):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, packed.getvalue(), durable=False, is_shared=True)


def spans_of(days: Sequence[date], source: Source) -> list[Span]:
    groups = [list(group) for _, group in groupby(days, lambda day: day if source.is_daily else day.replace(day=1))]
    return [(group[0], group[-1]) for group in groups]


def download_all(
    name: str,
    client: Client,
    spans: Sequence[Span],
    settings: DataSettings,
    cache: Cache,
    notes: list[str],
    advance: Callable[[], None],
) -> list[Table]:
    """`notes` gains what the source lacks."""
    tables = []
    for series in SOURCES[name].downloads:
        missing, partial = [], []
        for start, last in spans:
            if (first := max(start, SOURCES[name].first_days.get(series, start))) <= last:
                found, held = _download(name, series, (first, last), client, settings, cache)
                missing += [] if found else days_between(first, last)
                partial += [f"{held} from {first} to {last}"] if found and held else []
                tables += found
            advance()
        if missing:
            notes.append(
                f"{client.title} has no {series} for {len(missing)} day(s), from {missing[0]} to {missing[-1]}."
            )
        if partial:
            more = f", and only part of {len(partial) - _SPANS_NAMED} more" if len(partial) > _SPANS_NAMED else ""
            notes.append(
                f"{client.title} has {series} for only {', '.join(partial[:_SPANS_NAMED])}{more}. "
                "The next fetch asks for these again."
            )
    return tables


def _download(
    name: str, series: str, span: Span, client: Client, settings: DataSettings, cache: Cache
) -> tuple[list[Table], str]:
    """The tables, and how much they hold if that is not all. Only what is whole and settled is cached."""
    first, last = span
    server = hashlib.sha256(client.address.encode()).hexdigest()[:8]
    entry, title = f"{name}-{server}/{settings.zone}-{series}-{first}-{last}", f"{client.title} {series} from {first}"
    settled_on = last + timedelta(1) + (_IMBALANCE_SETTLED_AFTER if "imbalance" in series else _SETTLED_AFTER)
    tables = _read(cache.load(entry, settled_on), title, settings, span)
    if _is_final(tables, series, span):
        return tables, ""
    is_published = first <= date.today() + timedelta(2)
    replies = SOURCES[name].downloads[series](client, settings.zone, first, last) if is_published else []
    tables = _read(replies, title, settings, span)
    if settled_on <= date.today() and _is_final(tables, series, span):
        cache.store(entry, replies)
        return tables, ""
    return tables, _shortfall(tables, series, span)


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
    covered = np.reshape([signal.covers(minutes) for signal in gather(tables).values()], (-1, len(minutes)))
    is_known = covered.all(axis=0) if series == "imbalance_prices" and tables else covered.any(axis=0)
    if series in _MAY_BE_EMPTY:
        days = np.logical_or.reduceat(is_known, (midnights[:-1] - midnights[0]) // 60)
        return "" if days.all() else f"{days.sum()} of {len(days)} days"
    return "" if is_known.all() else f"{is_known.sum() / 60:g} of {len(minutes) // 60} hours"
