"""One data file as a table of numbers in time, whatever its format."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from rollsim.base.errors import InputError
from rollsim.data import publishers
from rollsim.data.reading import limits
from rollsim.data.reading.archives import unpack
from rollsim.data.reading.cells import Grid, split_text, stored_grids
from rollsim.data.reading.clean import read_clean_table
from rollsim.data.reading.content import Findings, Reading
from rollsim.data.reading.own.clocks import Options
from rollsim.data.reading.own.table import read_own_table
from rollsim.data.reading.periods import NotASeriesError
from rollsim.data.reading.text import decode
from rollsim.data.settings import MARKET_CLOCK, DataSettings


@dataclass(frozen=True)
class Table(Findings):
    """One file or sheet as numbers. `frame` has a sorted UTC index of period starts, and NaN for an empty cell."""

    name: str
    frame: pd.DataFrame
    sha256: str
    is_typical: bool = False
    """Marks a table of one typical year, whose rows are laid on every year of a study."""
    credit: str = ""
    """What a result must say of data that comes with rollsim."""


def parse_tables(
    content: bytes,
    name: str,
    settings: DataSettings,
    timezone: str = MARKET_CLOCK,
    *,
    is_alone: bool = True,
    is_typical: bool = False,
) -> list[Table]:
    """A table for each file in an archive and each sheet in a workbook. Hashes are of the unpacked bytes.

    `timezone` is the study's. `is_alone` says that no other file is read with these settings.
    """
    limits.check_size(len(content), name)
    tables, clock = [], "Europe/Lisbon" if settings.zone == "pt" else timezone
    for member, inner in unpack(content, name):
        sha256 = hashlib.sha256(inner).hexdigest()
        options = Options(settings, clock, is_alone and member == name, is_typical)
        for title, found in _read(inner, member, options).items():
            tables.append(Table(title, sha256=sha256, **vars(found)))
    return tables


def with_columns(tables: Sequence[Table], columns: Mapping[str, "pd.Series[float]"]) -> list[Table]:
    """Return the tables with those columns in the place of any of the same names."""
    if not columns:
        return list(tables)
    kept = [
        replace(
            table,
            frame=table.frame.drop(columns=list(columns), errors="ignore"),
            unreadable={name: why for name, why in table.unreadable.items() if name not in columns},
        )
        for table in tables
    ]
    return [*kept, Table("simulated", pd.DataFrame(columns), sha256="")]


def notes_of(tables: Sequence[Table]) -> list[str]:
    """A note that holds for many files is given once."""
    files: dict[str, list[str]] = {}
    for table in tables:
        for note in table.notes:
            files.setdefault(note, []).append(table.name)
    return [
        f"{names[0]}{f' and {len(names) - 1} more' if len(names) > 1 else ''}: {note}." for note, names in files.items()
    ]


def _read(content: bytes, name: str, options: Options) -> dict[str, Reading]:
    notes: list[str] = []
    if (clean := read_clean_table(content, name, options)) is not None:
        return {name: clean}
    if (grids := stored_grids(content, name)) is None:
        text = decode(content, name, notes)
        if (document := publishers.read_document(text, name, options.settings)) is not None:
            return {name: document}
        grids = [split_text(text, name)]
    return _read_grids([grid for grid in grids if grid.rows], name, options, notes)


def _read_grids(grids: Sequence[Grid], name: str, options: Options, text_notes: Sequence[str]) -> dict[str, Reading]:
    """Read each grid that holds a series. Only a user's own table gets `text_notes`: a publisher fixes its encoding."""
    readings, skipped = {}, {}
    for grid in grids:
        try:
            if (reading := publishers.read_grid(grid, options.settings)) is None:
                own = read_own_table(grid, options)
                reading = replace(own, notes=(*text_notes, *own.notes))
            readings[grid.name] = reading
        except NotASeriesError as error:
            skipped[grid.name] = error
    if not readings:
        raise next(iter(skipped.values()), InputError(f"{name} is empty. It needs a header and at least two periods."))
    if skipped:
        first = next(iter(readings))
        note = f"left out, as holding no periods of an hour or less: {', '.join(skipped)}"
        readings[first] = replace(readings[first], notes=(*readings[first].notes, note))
    return readings
