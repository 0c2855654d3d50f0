"""Publishers' files, downloads and a user's own tables, merged into the one clean table that `rollsim data` writes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import pandas as pd

from rollsim.base.disk import write_whole, writing
from rollsim.base.errors import InputError
from rollsim.data.csv_text import csv_text
from rollsim.data.files import find_files, read_tables
from rollsim.data.reading.content import join_series
from rollsim.data.reading.periods import label, to_seconds
from rollsim.data.settings import MARKET_CLOCK, DataSettings
from rollsim.data.signals import Signals, natural_minutes
from rollsim.data.tables import Table, notes_of


def import_data(
    files: str | PathLike[str] | Sequence[str | PathLike[str]],
    out: str | PathLike[str] | None = None,
    *,
    zone: str = "es",
    period_minutes: int | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    year: int | None = None,
    cumulative: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Read files, folders, globs and archives into one table, indexed by each period's start in UTC.

    The options are those of a study's `data` table. The table's `attrs["notes"]` lists what was assumed or converted.
    With `out`, the table is also written there as CSV.
    """
    entries = [files] if isinstance(files, str | PathLike) else files
    settings = DataSettings.from_options(
        files=tuple(map(fspath, entries)),
        zone=zone.lower(),
        period_minutes=period_minutes,
        timezone=timezone,
        stamps=stamps,
        decimal=decimal,
        date_order=date_order,
        units=units or {},
        columns=columns or {},
        year=year,
        cumulative=(cumulative,) if isinstance(cumulative, str) else tuple(cumulative),
    )
    sources = {name: path for entry in settings.files for name, path in find_files(entry, Path()).items()}
    if out is not None:
        check_destination(Path(out))
        if Path(out).exists() and (same := [name for name, path in sources.items() if path.samefile(out)]):
            raise InputError(f"--out is {same[0]}, one of the files to read. Write the table somewhere else.")
    frame = merge(read_tables(settings, Path(), MARKET_CLOCK, {}), settings.period_minutes)
    if out is not None:
        write_table(frame, Path(out))
    return frame


def merge(tables: Sequence[Table], period_minutes: int | None, notes: Iterable[str] = ()) -> pd.DataFrame:
    """One period throughout, and no row where every value is missing. Gaps are reported and not filled."""
    all_notes = [*notes, *notes_of(tables)]
    for table in tables:
        for column, why in table.unreadable.items():
            is_spare = column in table.text_columns or column in table.registers
            if not is_spare or len(table.unreadable) == table.frame.shape[1]:
                raise InputError(table.unreadable[table.registers[0]] if is_spare and table.registers else why)
        all_notes += [f"{table.unreadable[column]} It is left out." for column in table.registers]
    if extras := dict.fromkeys(column for table in tables for column in table.extras):
        all_notes.append(f"Left out: {', '.join(extras)}. To keep one, give it a name with --column.")
    signals = Signals(
        [replace(each, frame=each.frame.drop(columns=[*each.registers, *each.extras])) for each in tables]
    )
    minutes = period_minutes or natural_minutes(signals)
    series = []
    for name, signal in signals.items():
        starts, values, changes = signal.resample(minutes)
        all_notes += changes if len(starts) else [f"{name} holds no numbers, and is left out."]
        steps = np.diff(starts) // (60 * minutes)
        if len(gaps := np.flatnonzero(steps > 1)):
            all_notes.append(
                f"{name}: {(steps - 1).sum()} period(s) have no value, in {len(gaps)} gap(s). The first is at "
                f"{label(int(starts[gaps[0]]) + 60 * minutes)}."
            )
        series.append((name, starts, values))
    frame = join_series(series, tables[0].name)
    frame.attrs = {"period_minutes": minutes, "notes": all_notes}
    return frame


def write_table(frame: pd.DataFrame, out: Path) -> None:
    """The file appears whole or not at all."""
    table = pd.DataFrame(frame.to_numpy().round(6), frame.index.rename("time"), frame.columns).reset_index()
    with writing(out, InputError, "Another place can be named with --out."):
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out, csv_text(table).encode())


def check_destination(out: Path) -> None:
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise InputError(f"--out is {out}, but the table is written as CSV. Name a file that ends in .csv.")


def summarise(frame: pd.DataFrame) -> str:
    """What a merged table holds, and then its notes."""
    starts = to_seconds(frame.index)
    lines = [
        f"{len(frame):,} periods of {frame.attrs['period_minutes']} minutes, starting from {label(int(starts[0]))} to "
        f"{label(int(starts[-1]))}",
        *(f"  {name}: {values.count():,} values, mean {values.mean():.6g}" for name, values in frame.items()),
        *(f"Note: {note}" for note in frame.attrs["notes"]),
    ]
    return "\n".join(lines)
