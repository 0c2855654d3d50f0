"""A study's tables on one calendar, with their gaps checked."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from rollsim.arrays import Flags, Floats
from rollsim.data.calendar import Calendar
from rollsim.data.columns import is_energy, read_heading, unit_of
from rollsim.data.reading import limits
from rollsim.data.reading.periods import to_seconds
from rollsim.data.settings import DataSettings, Series
from rollsim.data.signals import Signal, gather, natural_minutes
from rollsim.data.tables import Table, notes_of
from rollsim.errors import InputError, suggest

_HISTORY_DAYS = 730


class Dataset:
    """The calendar runs from the history before `start`, at most two years of it, to `days_after` past `end`."""

    def __init__(
        self, tables: Sequence[Table], settings: DataSettings, start: date, end: date, timezone: str, days_after: int
    ) -> None:
        self._max_gap_hours = settings.max_gap_hours
        self.hashes = {table.name: table.sha256 for table in tables}
        self.notes = notes_of(tables)
        """What was changed in the data or assumed about it, for the user to read."""
        self._signals = gather(tables)
        self._unreadable = {name: why for table in tables for name, why in table.unreadable.items()}
        self._columns: dict[str, Floats] = {}
        first = min(table.frame.index[0] for table in tables).tz_convert(timezone).date()
        last = max(table.frame.index[-1] for table in tables).tz_convert(timezone).date()
        for key, day in (("start", start), ("end", end)):
            if not first <= day <= last:
                raise InputError(f"{key} is {day}, but the data runs from {first} to {last}. Change it, or add data.")
        minutes = settings.period_minutes or self._minutes_between(start, end, timezone)
        _check_length(start, end, minutes)
        first_day = min(max(first, start - timedelta(_HISTORY_DAYS)), start - timedelta(1))
        self.calendar = Calendar(first_day, end + timedelta(days_after), timezone, minutes)
        self.run = self.calendar.periods_of(start, end)
        if to_seconds(self.calendar.times[:1])[0] % (60 * minutes):
            raise InputError(f"timezone is {timezone}, whose days do not start on a {minutes}-minute period of UTC.")

    def __contains__(self, column: str) -> bool:
        return self._find(column) is not None

    def series(self, series: Series, key: str) -> Floats:
        """A column times its scale. A column of energy comes back as mean power."""
        name = self._require(series.column, f"{key}.column")
        if name != series.column and read_heading(series.column).factor < 1 and series.scale < 0.01:
            raise InputError(
                f"{key}.scale is {series.scale:g}, but {series.column} is already converted to MW. Remove the scale, "
                f"or if you mean it, call the column {name}."
            )
        values = self.column(name, key) * series.scale
        if is_energy(name):
            self._note([f"{key}: {name} is energy, and is used as mean power in MW."])
            return values / self.calendar.period_h
        return values

    def whole(self, series: Series, key: str) -> tuple[Calendar, Floats]:
        """All that the files hold of a series, on a calendar that depends on neither `start` nor `end`.

        A gap holds the value before it for as long as it would inside a run.
        """
        signal, zone = self._signals[self._require(series.column, f"{key}.column")], self.calendar.zone
        first, last = (
            datetime.fromtimestamp(int(at), zone).date() for at in (signal.starts.min(), signal.starts.max())
        )
        calendar = Calendar(first - timedelta(1), last, zone.key, self.calendar.period_minutes)
        values = pd.Series(_on_calendar(signal, calendar)[0] * series.scale)
        if most := int(self._max_gap_hours / calendar.period_h + 1e-9):
            values = values.ffill(limit=most, limit_area="inside")
        return calendar, np.asarray(values / (calendar.period_h if is_energy(signal.name) else 1), dtype=float)

    def column(self, name: str, key: str) -> Floats:
        """A column with no gap inside the run; outside it, gaps stay NaN. `key` is the setting that asks for it."""
        if name not in self._columns:
            self._columns[name] = self._fill_gaps(self._require(name, key), self.column_with_gaps(name, key))
        return self._columns[name]

    def column_with_gaps(self, name: str, key: str) -> Floats:
        found = self._require(name, key)
        if found in self._unreadable:
            raise InputError(self._unreadable[found])
        values, notes = _on_calendar(self._signals[found], self.calendar)
        self._note(notes)
        return values / self.calendar.period_h if is_energy(found) and name.endswith("_mw") else values

    def describe(self) -> pd.DataFrame:
        """A row for each column: its span and own periods in the files, and its mean and gaps inside the run."""
        first = int(to_seconds(self.calendar.times[self.run])[0])
        count, period = self.run.stop - self.run.start, 60 * self.calendar.period_minutes
        rows = []
        for name, signal in self._signals.items():
            is_known = np.zeros(count, dtype=bool)
            inside = signal.within(first, first + count * period)
            for offset in range(0, int(inside.lengths.max(initial=0)), 60):
                places = (inside.starts[inside.lengths > offset] + offset - first) // period
                is_known[places[(places >= 0) & (places < count)]] = True
            amounts = inside.values * (period / inside.lengths if is_energy(name) else 1)
            ends = signal.starts + signal.lengths
            rows.append(
                {
                    "column": name,
                    "start": pd.Timestamp(signal.starts.min(), unit="s", tz="UTC") if len(ends) else pd.NaT,
                    "end": pd.Timestamp(ends.max(), unit="s", tz="UTC") if len(ends) else pd.NaT,
                    "period_minutes": ", ".join(map(str, signal.minutes)),
                    "unit": "unreadable" if name in self._unreadable else unit_of(name),
                    "mean": np.average(amounts, weights=inside.lengths) if len(amounts) else np.nan,
                    "gaps": len(_stretches(~is_known)),
                    "gap_hours": (~is_known).sum() * self.calendar.period_h,
                }
            )
        return pd.DataFrame(rows)

    def _minutes_between(self, start: date, end: date, timezone: str) -> int:
        first, stop = (int(pd.Timestamp(day, tz=timezone).timestamp()) for day in (start, end + timedelta(1)))
        return natural_minutes({name: signal.within(first, stop) for name, signal in self._signals.items()})

    def name_of(self, column: str) -> str:
        """The one name of a column that a study may spell in several ways."""
        return self._find(column) or column

    def _find(self, name: str) -> str | None:
        """A study may call a column by its name, by its heading in the file, or by either without the unit."""
        own = read_heading(name).name
        twin = f"{own}h" if name.endswith("_mw") else f"{own}_mw"
        return next((found for found in (name, own, twin) if found in self._signals), None)

    def _require(self, name: str, key: str) -> str:
        if (found := self._find(name)) is None:
            raise InputError(
                f"{key} needs the column {name}, which is not in {_list(self.hashes)}. {suggest(name, self._signals)}"
            )
        return found

    def _fill_gaps(self, name: str, values: Floats) -> Floats:
        """Hold the last value. Interpolating, or filling backwards, would let a period see what comes after it."""
        gaps = [(self.run.start + a, self.run.start + b) for a, b in _stretches(np.isnan(values[self.run]))]
        held = []
        for first, stop in gaps:
            hours = (stop - first) * self.calendar.period_h
            is_all = (first, stop) == (self.run.start, self.run.stop)
            if hours > self._max_gap_hours + 1e-9 or is_all:
                at_edge = first == self.run.start or stop == self.run.stop
                fix = "move start and end inside the data" if at_edge else f"set data.max_gap_hours = {hours:g}"
                raise InputError(
                    f"{_list(self._signals[name].files)}: {name} has no values from {self.calendar.label(first)} to "
                    f"{self.calendar.label(stop)} ({hours:g} h). Fill them, or {fix}."
                )
            if not np.isnan(values[first - 1]):
                values[first:stop] = values[first - 1]
            elif len(earlier := np.flatnonzero(~np.isnan(values[:first]))):
                values[first:stop] = values[earlier[-1]]
            else:
                values[first:stop] = 0
                self._note([f"{name}: the run's first {hours:g} h have no value and none before them, so they are 0."])
                continue
            held.append((hours, first))
        if held:
            longest, at = max(held, key=lambda gap: gap[0])
            note = (
                f"{name}: filled {sum(hours for hours, _ in held):g} h in {len(held)} gap(s) with the value before. "
                f"The longest is {longest:g} h from {self.calendar.label(at)}."
            )
            self._note([note])
        return values

    def _note(self, notes: Iterable[str]) -> None:
        self.notes.extend(note for note in notes if note not in self.notes)


def _on_calendar(signal: Signal, calendar: Calendar) -> tuple[Floats, list[str]]:
    """Its values, NaN where it has none, and notes on how they were moved to the calendar's period."""
    origin, period = int(to_seconds(calendar.times[:1])[0]), 60 * calendar.period_minutes
    starts, known, notes = signal.within(origin, origin + period * len(calendar)).resample(calendar.period_minutes)
    places = (starts - origin) // period
    inside = (places >= 0) & (places < len(calendar))
    values = np.full(len(calendar), np.nan)
    values[places[inside]] = known[inside]
    return values, notes


def _check_length(start: date, end: date, minutes: int) -> None:
    days = (end - start).days + 1
    if days > 366 * limits.RUN_YEARS or days * 1440 // minutes > limits.RUN_PERIODS:
        raise InputError(
            f"start and end span {days:,} days of {minutes}-minute periods, above the limit of {limits.RUN_YEARS} "
            f"years or {limits.RUN_PERIODS:,} periods. Shorten the run, or raise data.period_minutes."
        )


def _stretches(flags: Flags) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _list(files: Iterable[str]) -> str:
    names = list(files)
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3} more files"
