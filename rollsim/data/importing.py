"""Publishers' files and a user's own, as one clean table."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path

import pandas as pd

from rollsim.base.errors import InputError
from rollsim.data.clean_table import check_destination, merge, write_table
from rollsim.data.files import find_files, read_sources
from rollsim.data.settings import MARKET_CLOCK, DataSettings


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
    )
    sources = {name: path for entry in settings.files for name, path in find_files(entry, Path()).items()}
    if out is not None:
        check_destination(Path(out))
        if Path(out).exists() and (same := [name for name, path in sources.items() if path.samefile(out)]):
            raise InputError(f"--out is {same[0]}, one of the files to read. Write the table somewhere else.")
    frame = merge(read_sources(sources, settings, MARKET_CLOCK), settings.period_minutes)
    if out is not None:
        write_table(frame, Path(out))
    return frame
