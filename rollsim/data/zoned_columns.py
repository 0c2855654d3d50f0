"""The choice among columns whose names carry a zone, as `price_pt` does."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from rollsim.data.columns import read_heading
from rollsim.data.naming import take_columns
from rollsim.data.reading.zones import zone_of
from rollsim.data.settings import DataSettings
from rollsim.data.tables import Table

_MARKET_COLUMN = re.compile(
    r"price|intraday_price(_\d)?|continuous_price|imbalance_price_(long|short)|avoided_activation_price|"
    r"gross_imbalance_mwh|(balancing|a?frr)_(up|down)_(mwh|price)|afrr_(up|down)_(share|capacity_(mw|price))"
)
"""The columns that markets read under fixed names. A study chooses all others itself."""
_DEFAULT_ZONE = "es"


def take_zone(tables: Sequence[Table], settings: DataSettings) -> list[Table]:
    """Give each market column of the study's zone its plain name, so that `price_pt` becomes `price` in zone `pt`.

    A plain column beside it is taken to be Spain's. It is left out in zone `pt`, and kept in zone `es`. Columns that
    `data.columns` names stay as they are.
    """
    chosen = {read_heading(name).name for name in settings.columns}
    zoned = [_zoned_columns(table, settings.zone, chosen) for table in tables]
    offering = [(table, names) for table, names in zip(tables, zoned, strict=True) if names]
    if not offering:
        return list(tables)
    if settings.zone == _DEFAULT_ZONE:
        plain = {str(name) for table in tables for name in table.frame}
        return [_take(table, names, plain, settings) for table, names in zip(tables, zoned, strict=True)]
    return [
        _take(_without_rivals(table, names, offering), names, (), settings)
        for table, names in zip(tables, zoned, strict=True)
    ]


def _zoned_columns(table: Table, zone: str, chosen: Collection[str]) -> dict[str, str]:
    """Return the table's columns that have the zone as a word of their name, each under its name without that word."""
    found: dict[str, str] = {}
    for column in map(str, table.frame):
        words = column.split("_")
        others = [word for word in words if zone_of(word) != zone]
        if 0 < len(others) < len(words):
            name = read_heading("_".join(others)).name
            name = f"{name}h" if _MARKET_COLUMN.fullmatch(f"{name}h") else name  # Its energy was read as mean power.
            if name not in chosen and column not in chosen:
                found.setdefault(name, column)
    return found


def _take(table: Table, zoned: dict[str, str], kept: Collection[str], settings: DataSettings) -> Table:
    """Rename the zone's market columns, except where the plain name is `kept`, and note what may be another zone's."""
    taken = {name: column for name, column in zoned.items() if _MARKET_COLUMN.fullmatch(name) and name not in kept}
    notes = [
        f"{name} is not replaced by {column}; to replace it, set data.columns = "
        f'{{ {name} = "{column}" }} (--column {name}={column} on import)'
        for name, column in zoned.items()
        if name not in taken and name in table.frame
    ]
    unzoned = [name for name in map(str, table.frame) if _MARKET_COLUMN.fullmatch(name) and name not in taken]
    if unzoned and any(name in table.frame for name in taken):
        notes.append(
            f"it has no column of zone {settings.zone} for {', '.join(unzoned)}, so what may be Spain's values are "
            f"used; add the zone's own, as {unzoned[0]}_{settings.zone}"
        )
    table = take_columns(table, taken, settings, f", as the zone is {settings.zone}")
    return replace(table, notes=(*table.notes, *notes))


def _without_rivals(table: Table, own: Collection[str], offering: Sequence[tuple[Table, dict[str, str]]]) -> Table:
    """Leave out the plain market columns for which another table has the zone's own over the same time."""
    times = table.frame.index
    rivals = {
        name: column
        for other, zoned in offering
        for name, column in zoned.items()
        if name in table.frame and name not in own and _MARKET_COLUMN.fullmatch(name)
        if other.frame.index[0] <= times[-1] and times[0] <= other.frame.index[-1]
    }
    notes = [f"its {name} is left out, as another file has {column} for that time" for name, column in rivals.items()]
    return replace(table, frame=table.frame.drop(columns=list(rivals)), notes=(*table.notes, *notes))
