"""What a real plant traded, delivered and was paid, from the user's own table or from OMIE's schedules."""

import hashlib
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from rollsim.assets.asset import TOLERANCE
from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError, suggest
from rollsim.data.calendar import Calendar
from rollsim.data.columns import is_energy, plain
from rollsim.data.coverage import list_files
from rollsim.data.files import read_files
from rollsim.data.gaps import stretches
from rollsim.data.publishers.omie_schedules import family_of, read_schedules
from rollsim.data.reading.archives import unpack
from rollsim.data.settings import DataSettings
from rollsim.data.signals import Signals
from rollsim.data.tables import Table, notes_of, parse_tables
from rollsim.data.whole import on_calendar
from rollsim.studies.study import Study

Files: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | pd.DataFrame
"""Files, folders, globs or archives, or a table with a `time` column or index."""

DAY_AHEAD, INTRADAY, METERED, ACTIVATED = "day_ahead", "intraday", "metered", "balancing"
CONTINUOUS = "continuous"
BAND = "afrr_up", "afrr_down"
COLUMNS = [f"{quantity}_mw" for quantity in (DAY_AHEAD, INTRADAY, METERED, *BAND)]
ANY_INTRADAY, ANY_BAND = rf"({INTRADAY}(_\d)?|{CONTINUOUS})", "afrr_(up|down)"
"""Patterns for all the columns of one market."""
_REGISTERS = "generation", "consumption"
"""A meter may be given as these two, as in `assets.csv`."""
_WITH_NO_GAPS = DAY_AHEAD, METERED, *_REGISTERS
"""In any other column, an empty cell is no trade."""
_DERIVED = "imbalance_mwh", "available_mw", "level_end_mwh", "online"
"""The columns of a result's own tables that a benchmark works out anew."""
_HOW_TO_READ = "zone", "timezone", "stamps", "decimal", "date_order"


class Record:
    """Gives the columns of a plant's record on a run's calendar, and knows which of them were asked for.

    A column is of all the owner's plants, or of one if that plant's name comes first, as in `store_metered_mw`.
    """

    def __init__(self, tables: Sequence[Table], hashes: Mapping[str, str], owner: str) -> None:
        self._signals, self._owner, self.hashes = Signals(tables), owner, hashes
        self._unreadable = {name: why for table in tables for name, why in table.unreadable.items()}
        self._used = {name for table in tables for name in table.text_columns if not re.search("_(mwh?|eur)$", name)}
        self.name, self.notes = list_files(hashes), notes_of(tables)
        if not self.columns_of(DAY_AHEAD):
            raise InputError(
                f"{self.name} has no column day_ahead_mw, with the MW that were sold day-ahead and purchases below "
                f"zero. Add it, or rename one of: {', '.join(self._signals)[:200]}."
            )

    def columns_of(self, quantity: str) -> list[str]:
        """Return the columns of MW or MWh whose names end with that pattern, whichever plant they are about."""
        return [name for name in self._signals if re.search(rf"(^|_){quantity}_mwh?$", name)]

    def has(self, quantity: str, *money: str) -> bool:
        """Return whether it has a column of that pattern, or one whose name ends as one of `money` does."""
        return bool(self.columns_of(quantity)) or any(name.endswith(money) for name in self._signals)

    def is_zero(self, quantity: str) -> bool:
        return not any(self._signals[name].values.any() for name in self.columns_of(quantity))

    def days(self, timezone: str) -> tuple[date, date]:
        """Return the first and the last day that its day-ahead position covers in whole."""
        signal = self._signals[self._readable(self.columns_of(DAY_AHEAD)[0])]
        if not len(signal.starts):
            raise InputError(f"{self.name}: {signal.name} is empty. Fill it, with 0 where nothing was traded.")
        edges = signal.starts.min() - 1, (signal.starts + signal.lengths).max()
        before, after = (pd.Timestamp(edge, unit="s", tz=timezone).date() for edge in edges)
        return before + timedelta(1), after - timedelta(1)

    def of_plant(self, quantity: str, plant: str, calendar: Calendar, periods: slice) -> Floats | None:
        """Return one plant's own MW over the calendar, if it has a column. Only those periods are read."""
        found = [self._mw(f"{prefix}{quantity}", quantity, calendar, periods) for prefix in self._prefixes(plant)]
        return next((mw for mw in found if mw is not None), None)

    def of_owner(self, quantity: str, calendar: Calendar, periods: slice) -> Floats | None:
        """Return the MW of a column that names no plant, if there is one."""
        return self._mw(quantity, quantity, calendar, periods)

    def total(self, quantity: str, plants: Collection[str], calendar: Calendar, periods: slice) -> Floats | None:
        """Return the sum of those plants' own columns, if any of them has one."""
        own = [mw for name in plants if (mw := self.of_plant(quantity, name, calendar, periods)) is not None]
        return np.sum(own, axis=0) if own else None

    def has_each(self, quantity: str, plants: Collection[str]) -> bool:
        """Return whether every one of those plants has a column of its own."""
        stems = {name.rpartition("_")[0] for name in self.columns_of(quantity)}
        return all(any(prefix + quantity in stems for prefix in self._prefixes(plant)) for plant in plants)

    def money(self, plants: Collection[str], calendar: Calendar) -> dict[tuple[str, str], Floats]:
        """Return each column of EUR over the calendar, by its plant, if it names one, and the rest of its name."""
        named = {prefix: plant for plant in plants for prefix in self._prefixes(plant)}
        found = {}
        for name in (name for name in self._signals if name.endswith("_eur")):
            prefix = max(
                (each for each in named if name.startswith(each) and name != f"{each}eur"), key=len, default=""
            )
            summed = replace(self._signals[self._readable(name)], name="amount_mwh")  # Money adds up as energy does.
            found[named.get(prefix, ""), name.removeprefix(prefix)] = on_calendar(summed, calendar)
        return found

    def unused(self, ignored: tuple[str, ...] = _DERIVED) -> list[str]:
        """Warn of each column that was not asked for, unless its name ends as one of those `ignored`."""
        warnings = []
        for name in (name for name in self._signals if name not in self._used and not name.endswith(ignored)):
            hint = suggest(name, COLUMNS)
            if "_eur" not in ignored and (energy := re.fullmatch("(.+)_mwh?", name)):
                hint += f" If it is another market's, add {energy[1]}_eur."
            warnings.append(f"Warning: {self.name} has the column {name}, which is not used. {hint}")
        return warnings

    def _prefixes(self, plant: str) -> tuple[str, str]:
        """Return what a plant's columns begin with: its name, or its account's as `accounts.csv` has it."""
        return f"{plain(plant)}_", f"{plain(f'{self._owner}/{plant}')}_"

    def _mw(self, stem: str, quantity: str, calendar: Calendar, periods: slice) -> Floats | None:
        names = [f"{stem}_mw"] if quantity in BAND else [f"{stem}_mw", f"{stem}_mwh"]  # Band in MWh is its activation.
        registers = (
            [self._mw(stem.removesuffix(METERED) + each, each, calendar, periods) for each in _REGISTERS]
            if quantity == METERED
            else []
        )
        if (name := next((name for name in names if name in self._signals), None)) is None:
            given, taken = registers or (None, None)
            if given is None and taken is not None:
                prefix = stem.removesuffix(METERED)
                raise InputError(f"{self.name} has {prefix}consumption_mw and no {prefix}generation_mw. Give both.")
            return given if given is None or taken is None else given - taken
        signal = self._signals[self._readable(name)]
        values = on_calendar(signal, calendar) / (calendar.period_h if is_energy(name) else 1)
        if quantity in _WITH_NO_GAPS and (gaps := stretches(np.isnan(values[periods]))):
            first, hours = periods.start + gaps[0].start, length(gaps[0]) * calendar.period_h
            raise InputError(
                f"{self.name}: {name} has no values for {hours:g} h from {calendar.label(first)}. Add them, with 0 "
                "where there was none."
            )
        wrong = np.flatnonzero(values[periods] < -TOLERANCE) + periods.start
        if quantity in (*BAND, *_REGISTERS) and len(wrong):
            at = calendar.label(int(wrong[0]))
            raise InputError(f"{self.name}: {name} is {values[wrong[0]]:g} at {at}. Give both directions as positive.")
        kept = np.zeros(len(values))
        kept[periods] = np.nan_to_num(values[periods])
        return kept

    def _readable(self, name: str) -> str:
        if name in self._unreadable:
            raise InputError(self._unreadable[name])
        self._used.add(name)
        return name


def read_record(given: Files, units: str | Sequence[str], study: Study, owner: str) -> Record:
    """Read a plant's record. `units` are OMIE's codes, each alone or as `plant=CODE`.

    The user's own tables are read on the clock and with the marks that the study's `data` states.
    """
    files = _contents(given)
    members = {member: inner for name, content in files.items() for member, inner in unpack(content, name)}
    schedules = {name: content for name, content in members.items() if family_of(content)}
    codes = _codes([units] if isinstance(units, str) else units, study.settings.agents[owner].assets)
    if schedules and not codes:
        raise InputError(
            f"{next(iter(schedules))} is OMIE's schedule of every unit. Name the plant's with --unit CODE, and repeat "
            "that for a unit that pumps or buys."
        )
    if codes and not schedules:
        raise InputError(f"--unit is for OMIE's pdbc and phf files, and {list_files(files)} has none. Leave it out.")
    settings = DataSettings(files=tuple(files), **study.settings.data.model_dump(include={*_HOW_TO_READ}))
    tables = [
        table
        for name in members
        if name not in schedules
        for table in parse_tables(members[name], name, settings, study.settings.timezone, is_alone=False)
    ]
    if schedules:
        frame, notes = read_schedules(schedules, codes)
        tables.append(Table(list_files(schedules), frame, "", notes=tuple(notes)))
    return Record(tables, {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}, owner)


def _contents(given: Files) -> dict[str, bytes]:
    if isinstance(given, pd.DataFrame):
        has_times = isinstance(given.index, pd.DatetimeIndex)
        return {"the table": (given.rename_axis("time") if has_times else given).to_csv(index=has_times).encode()}
    entries = [os.fspath(given)] if isinstance(given, str | os.PathLike) else [os.fspath(each) for each in given]
    if not entries:
        raise InputError("The list of the record's files is empty. Name at least one.")
    return read_files(entries, Path.cwd(), {})


def _codes(units: Sequence[str], plants: Collection[str]) -> dict[str, set[str]]:
    """Group OMIE's codes by the prefix of the columns that they fill."""
    codes: dict[str, set[str]] = {}
    for plant, _, code in (each.rpartition("=") for each in units):
        if plant and plant not in plants:
            raise InputError(f"--unit names {plant}, which is none of the owner's plants. {suggest(plant, plants)}")
        codes.setdefault(plant and f"{plain(plant)}_", set()).add(code.strip().upper())
    if "" in codes and len(codes) > 1:
        raise InputError("--unit names a plant for some codes only. Write each as PLANT=CODE, or none.")
    return codes
