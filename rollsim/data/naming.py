"""The names by which a study may call a column, and those that `data.columns` and the study's zone give."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from rollsim.base.errors import InputError, suggest
from rollsim.data.columns import Column, is_energy, read_heading, unit_of
from rollsim.data.publishers.esios import column_of
from rollsim.data.reading.content import Alias
from rollsim.data.reading.own.series import unit_factors, with_set_unit
from rollsim.data.reading.periods import row_lengths, to_seconds
from rollsim.data.reading.zones import zone_of
from rollsim.data.settings import DataSettings
from rollsim.data.tables import Table

_OTHER_SERIES = re.compile("forecast|imbalance|intraday|continuous|retail|balancing|afrr|speed|_m_s")
"""A column with such a word is not offered as the price or the wind, whatever else its name has."""
_MARKET_COLUMN = re.compile(
    r"price|intraday_price(_\d)?|continuous_price|imbalance_price_(long|short)|avoided_activation_price|"
    r"gross_imbalance_mwh|(balancing|a?frr)_(up|down)_(mwh|price)|afrr_(up|down)_(share|capacity_(mw|price))"
)
"""The columns that markets read under fixed names. A study chooses all others itself."""
_DEFAULT_ZONE = "es"


def find_column(name: str, known: Collection[str], aliases: Mapping[str, Alias]) -> str | None:
    """By its name or its heading, with or without the unit, by its ESIOS number, or by the name that 0.1 gave it."""
    own = read_heading(name).name
    twin = f"{own}h" if name.endswith("_mw") else f"{own}_mw"
    others = [aliases[own].name] if own in aliases else []
    return next((found for found in (name, own, twin, column_of(own), *others) if found in known), None)


def aliases_of(tables: Sequence[Table]) -> dict[str, Alias]:
    """Without those that stand for different columns in different tables."""
    aliases = {name: alias for table in tables for name, alias in table.aliases.items()}
    clashes = {name for table in tables for name, alias in table.aliases.items() if alias.name != aliases[name].name}
    return {name: alias for name, alias in aliases.items() if name not in clashes}


def how_to_take(name: str, known: Collection[str]) -> str:
    """The sentences for a column that is missing."""
    own = read_heading(name).name
    like = [each for each in known if f"_{own}_" in f"_{each}_" and not _OTHER_SERIES.search(each)]
    other = like[0] if len(like) == 1 else "OTHER"
    return (
        f'{suggest(name, known)} To take another column as {own}, set data.columns = {{ {own} = "{other}" }} '
        f"(--column {own}={other} on import)."
    )


def rename_columns(tables: Sequence[Table], settings: DataSettings) -> list[Table]:
    for name, given in settings.columns.items():
        if not any(find_column(given, table.frame.columns, table.aliases) for table in tables):
            known = dict.fromkeys(str(column) for table in tables for column in table.frame)
            raise InputError(
                f"data.columns (--column on import) takes {given} as {name}, but there is no such column. "
                f"{suggest(given, known)}"
            )
    return [_take_columns(table, settings.columns, settings) for table in tables]


def keep_old_names(tables: Sequence[Table]) -> list[Table]:
    """Leave a column of ENTSO-E's old generation export under its heading where another file has its standard name.

    Release 0.2 gave it no standard name, so a study may have a `wind` of its own beside it.
    """
    kept = list(tables)
    for place, table in enumerate(tables):
        old = {each.name: name for name, each in table.aliases.items() if "_actual_" in name}
        if not old:
            continue
        beside = [each for each in tables if not each.aliases.keys() & old.values() and _overlap(each, table)]
        if shared := {name: old[name] for name in old if any(name in each.frame for each in beside)}:
            notes = [f"its {name} is called {shared[name]}, as another file has {name}" for name in shared]
            kept[place] = replace(table, frame=table.frame.rename(columns=shared), notes=(*table.notes, *notes))
    return kept


def _take_columns(table: Table, wanted: Mapping[str, str], settings: DataSettings, reason: str = "") -> Table:
    """Return the table with columns under new names. `wanted` maps each new name to the column's name or heading.

    A column that already has the new name is left out. `reason` ends the note on each change.
    """
    found = {name: find_column(given, table.frame.columns, table.aliases) for name, given in wanted.items()}
    taken = {_new_column(name, wanted[name], old, settings): old for name, old in found.items() if old is not None}
    if not taken:
        return table
    starts = to_seconds(table.frame.index)
    lengths, names = row_lengths(starts, table.name), {column.name: old for column, old in taken.items()}
    columns = {name: table.frame[name].to_numpy() for name in table.frame.columns if name not in names.values()}
    notes = [f"its own {name} is left out" for name in names if name in columns]
    aliases = dict(table.aliases)
    for column, old in taken.items():
        values = table.frame[old].to_numpy(dtype=float)
        columns[column.name] = values * unit_factors(column, starts, lengths, values)
        if is_energy(column.name) and unit_of(old) == "MW":
            columns[column.name] /= unit_factors(Column(old, per_hour=True), starts, lengths, values)
        elif not column.is_converted:
            aliases |= {name: each._replace(name=column.name) for name, each in aliases.items() if each.name == old}
            aliases.setdefault(old, Alias(column.name))
        notes.append(f"{old} is taken as {column.name}{reason}")
    olds = {name: names.get(name, name) for name in columns}
    return replace(
        table,
        frame=pd.DataFrame(columns, table.frame.index),
        notes=(*table.notes, *notes),
        unreadable={name: table.unreadable[old] for name, old in olds.items() if old in table.unreadable},
        text_columns=tuple(name for name, old in olds.items() if old in table.text_columns and name not in names),
        registers=tuple(name for name, old in olds.items() if old in table.registers and name not in names),
        extras=tuple(name for name in olds if name in table.extras and name not in names),
        aliases=aliases,
    )


def _new_column(name: str, given: str, old: str, settings: DataSettings) -> Column:
    """A name says whether its values are energy or power, so a new one may need them converted."""
    new, units = read_heading(name).name, settings.column_units()
    if new in units and new not in (old, read_heading(given).name):
        return with_set_unit(f"{new} ({unit_of(old)})" if unit_of(old) in ("MW", "MWh") else new, units[new])
    return Column(new, per_hour=is_energy(old) and unit_of(new) in ("MW", ""))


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
    plain: set[str] = set()
    if settings.zone == _DEFAULT_ZONE:
        plain = {str(name) for table in tables for name in table.frame}
    else:
        tables = [_without_rivals(table, names, offering) for table, names in zip(tables, zoned, strict=True)]
    return [_take(table, names, plain, settings) for table, names in zip(tables, zoned, strict=True)]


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
    table = _take_columns(table, taken, settings, f", as the zone is {settings.zone}")
    return replace(table, notes=(*table.notes, *notes))


def _without_rivals(table: Table, own: Collection[str], offering: Sequence[tuple[Table, dict[str, str]]]) -> Table:
    """Leave out the plain market columns for which another table has the zone's own over the same time."""
    rivals = {
        name: column
        for other, zoned in offering
        for name, column in zoned.items()
        if name in table.frame and name not in own and _MARKET_COLUMN.fullmatch(name)
        if _overlap(other, table)
    }
    notes = [f"its {name} is left out, as another file has {column} for that time" for name, column in rivals.items()]
    return replace(table, frame=table.frame.drop(columns=list(rivals)), notes=(*table.notes, *notes))


def _overlap(one: Table, other: Table) -> bool:
    """Return whether two tables share some of their time."""
    return bool(one.frame.index[0] <= other.frame.index[-1] and other.frame.index[0] <= one.frame.index[-1])
