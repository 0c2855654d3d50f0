"""A study's tables on one calendar, with their gaps checked."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Floats, length
from rollsim.base.errors import InputError
from rollsim.data.calendar import Calendar
from rollsim.data.columns import is_energy, read_heading, unit_of
from rollsim.data.gaps import ZERO, Ends, Fillings, StandIn, fill, stretches
from rollsim.data.naming import aliases_of, find_column, how_to_take
from rollsim.data.reading import limits
from rollsim.data.reading.content import Alias
from rollsim.data.reading.periods import to_seconds
from rollsim.data.settings import DataSettings, Series
from rollsim.data.signals import Signal, Signals, natural_minutes
from rollsim.data.tables import Table, notes_of

_HISTORY_DAYS = 730
_MOST_SHEAR = 1.75
"""From the wind speed at 10 m to that at a hub. A scale may hold this as well as a unit's factor."""


class Dataset:
    """Gives a study's columns as arrays on one calendar, with their gaps checked and filled.

    The calendar runs from the history before `start`, at most two years of it, to `days_after` past `end`.

    Data that stands `as_of` a time may end there. Each column then stays NaN after its last value, `ends` refuses what
    would read on, and a simulation cannot pass that time.
    """

    def __init__(
        self,
        tables: Sequence[Table],
        settings: DataSettings,
        start: date,
        end: date,
        timezone: str,
        days_after: int,
        as_of: pd.Timestamp | None = None,
    ) -> None:
        self._max_gap_hours = settings.max_gap_hours
        self.zone = settings.zone
        """The bidding zone, `es` or `pt`."""
        self.hashes = {table.name: table.sha256 for table in tables}
        self._notes = notes_of(tables)
        self._resampled: dict[str, dict[str, None]] = {}
        """The columns that were moved to the run's period, by how."""
        self._signals = Signals(tables)
        self._aliases = aliases_of(tables)
        self._unreadable = {name: why for table in tables for name, why in table.unreadable.items()}
        self._columns: dict[str, Floats] = {}
        """On the calendar, with their gaps."""
        first = min(table.frame.index[0] for table in tables).tz_convert(timezone).date()
        last = max(table.frame.index[-1] for table in tables).tz_convert(timezone).date()
        for key, day in (("start", start), ("end", end)):
            if day < first or (day > last and as_of is None):
                raise InputError(f"{key} is {day}, but the data runs from {first} to {last}. Change it, or add data.")
        since = start if as_of is None else min(start, as_of.tz_convert(timezone).date())
        minutes = settings.period_minutes or self._minutes_between(since, end, timezone)
        _check_length(start, end, minutes)
        first_day = min(max(first, start - timedelta(_HISTORY_DAYS)), start - timedelta(1))
        self.calendar = Calendar(first_day, end + timedelta(days_after), timezone, minutes)
        self.run = self.calendar.periods_of(start, end)
        self._run_seconds = to_seconds(self.calendar.times[self.run])
        self._fillings, self.ends = Fillings(self.calendar), Ends(self.calendar)
        self.now = None if as_of is None else int((as_of - self.calendar.times[0]) // pd.Timedelta(minutes=minutes))
        """The period in which `as_of` falls, whose actuals are the first to be unknown. Complete data has None."""
        if to_seconds(self.calendar.times[:1])[0] % (60 * minutes):
            raise InputError(
                f"timezone is {timezone}, whose days do not start on a {minutes}-minute period of UTC. "
                "Set data.period_minutes = 15, or use the market's time zone."
            )

    @property
    def notes(self) -> list[str]:
        """What was changed in the data or assumed about it, for the user to read."""
        resampled = [f"{', '.join(names)}: {how}" for how, names in self._resampled.items()]
        return [*dict.fromkeys(self._notes), *self._fillings.notes(), *resampled]

    @property
    def has_simulated_prices(self) -> bool:
        """Whether an auction's own prices stand in for the files' prices, and so need no check for mistakes."""
        return not all(self.hashes.values())

    def __contains__(self, column: str) -> bool:
        return self._find(column) is not None

    def series(self, series: Series, key: str, stand_in: StandIn = ZERO) -> Floats:
        """A column times its scale. A column of energy comes back as mean power, which `stand_in` is too."""
        name = self._require(series.column, f"{key}.column")
        scale, hours = self._scale(series, name, key), self.calendar.period_h if is_energy(name) else 1
        values = self.column(name, key, stand_in._replace(values=stand_in.values / (scale / hours)))
        if is_energy(name):
            self._notes.append(f"{key}: {name} is energy, and is used as mean power in MW.")
        return values * scale / hours

    def power(self, given: float | Series, key: str) -> Floats:
        """MW that are given as a number or a series. Raises `InputError` if they are below zero in the run."""
        if not isinstance(given, Series):
            return np.full(len(self.calendar), float(given))
        values = self.series(given, key)
        if len(wrong := np.flatnonzero(values[self.run] < 0) + self.run.start):
            at = self.calendar.label(int(wrong[0]))
            raise InputError(f"{key} is {values[wrong[0]]:g} at {at}. Make {given.column} zero or more.")
        return values

    def whole(self, series: Series, key: str) -> tuple[Calendar, Floats]:
        """All that the files hold of a series, on a calendar that depends on neither `start` nor `end`.

        A gap is filled if it would be inside a run.
        """
        signal, zone = self._signals[self._require(series.column, f"{key}.column")], self.calendar.zone
        first, last = (
            datetime.fromtimestamp(int(at), zone).date() for at in (signal.starts.min(), signal.starts.max())
        )
        calendar = Calendar(first - timedelta(1), last, zone.key, self.calendar.period_minutes)
        values = _on_calendar(signal, calendar) * self._scale(series, signal.name, key)
        for gap in stretches(np.isnan(values)):
            if gap.stop < len(values) and length(gap) * calendar.period_h <= self._max_gap_hours + 1e-9:
                fill(values, gap, calendar)
        return calendar, np.asarray(values / (calendar.period_h if is_energy(signal.name) else 1), dtype=float)

    def column(self, name: str, key: str, stand_in: StandIn = ZERO) -> Floats:
        """A column with its gaps inside the run filled; outside it, they stay NaN. `key` is the setting that asks.

        `stand_in` serves where the run begins with a gap, and the column has no value before it.
        """
        found, values = self._require(name, key), self.column_with_gaps(name, key)
        for gap in self._checked_gaps(found, key, values):
            if (words := fill(values, gap, self.calendar)) is None:
                values[gap], words = np.broadcast_to(stand_in.values, len(values))[gap], stand_in.words
            self._fillings.add(found, gap, words)
        return values

    def fill_where(self, name: str, values: Floats, needed: Flags) -> Floats:
        """For a column that may be empty where it is not `needed`. A gap counts from the last value before it."""
        missing, most = np.isnan(values) & needed, int(self._max_gap_hours / self.calendar.period_h + 1e-9)
        missing[: self.run.start] = missing[self.run.stop :] = False
        if self.now is not None:
            missing[self.now :] = False
        is_reached = pd.Series(values).ffill(limit=most).notna().to_numpy() if most else ~np.isnan(values)
        if len(left := np.flatnonzero(missing & ~is_reached)):
            at = self.calendar.label(int(left[0]))
            raise InputError(f"{name} is empty at {at}, where the rule needs it. Fill it, or raise data.max_gap_hours.")
        for gap in stretches(missing):
            self._fillings.add(name, gap, str(fill(values, gap, self.calendar)))
        return values

    def unfilled(self, name: str, key: str, words: str) -> Floats:
        """A column whose gaps are checked and reported, but stay NaN. `words` say what is done in them."""
        found, values = self._require(name, key), self.column_with_gaps(name, key)
        for gap in self._checked_gaps(found, key, values):
            self._fillings.add(found, gap, words)
        return values

    def column_with_gaps(self, name: str, key: str) -> Floats:
        found = self._require(name, key)
        if found in self._unreadable:
            raise InputError(self._unreadable[found])
        if found not in self._columns:
            self._columns[found] = _on_calendar(self._signals[found], self.calendar)
            *_, notes = self._inside_run(self._signals[found]).resample(self.calendar.period_minutes)
            for note in notes:
                self._resampled.setdefault(note.removeprefix(f"{found}: "), {})[found] = None
        return self._columns[found] / (self.calendar.period_h if is_energy(found) and name.endswith("_mw") else 1)

    def describe(self) -> pd.DataFrame:
        """A row for each column: its span and own periods in the files, and its mean and gaps inside the run."""
        period, rows = 60 * self.calendar.period_minutes, []
        for name, signal in self._signals.items():
            inside = self._inside_run(signal)
            slots = self._run_seconds[:, None] + np.arange(0, period, np.gcd.reduce(inside.lengths, initial=period))
            is_known = np.asarray(inside.covers(slots).any(axis=1))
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
                    "gaps": len(stretches(~is_known)),
                    "gap_hours": (~is_known).sum() * self.calendar.period_h,
                }
            )
        return pd.DataFrame(rows)

    def _inside_run(self, signal: Signal) -> Signal:
        return signal.within(self._run_seconds[0], self._run_seconds[-1] + 60 * self.calendar.period_minutes)

    def _minutes_between(self, start: date, end: date, timezone: str) -> int:
        first, stop = (int(pd.Timestamp(day, tz=timezone).timestamp()) for day in (start, end + timedelta(1)))
        return natural_minutes(self._signals, first, stop)

    def name_of(self, column: str) -> str:
        """The one name of a column that a study may spell in several ways."""
        return self._find(column) or column

    def _find(self, name: str) -> str | None:
        return find_column(name, self._signals, self._aliases)

    def _require(self, name: str, key: str) -> str:
        if (found := self._find(name)) is None:
            raise InputError(
                f"{key} needs the column {name}, which is not in {_list(self.hashes)}. "
                f"{how_to_take(name, self._signals)}"
            )
        return found

    def _scale(self, series: Series, name: str, key: str) -> float:
        """0.1 left speeds, and units stated in a title, to `scale`. Such a scale is for the file's own numbers."""
        written = read_heading(series.column)
        alias = self._aliases.get(written.name, Alias(name, written.factor if unit_of(name) == "m/s" else 1))
        factor, values = alias.factor if alias.name == name else 1, self._signals[name].values
        is_share = unit_of(name) == "MW" and values.max(initial=0) <= factor * 1.001 < 0.01
        is_nearer = abs(np.log(series.scale / factor)) < abs(np.log(series.scale))
        if factor != 1 and (is_nearer or is_share or factor < series.scale < _MOST_SHEAR * factor < 1):
            applied = f"{key}.scale is applied to {series.column} as the file has it, before its unit is converted"
            self._notes.append(f"{applied}. To scale the converted values, call the column {name}.")
            return series.scale / factor
        if 1 not in (factor, series.scale):
            self._notes.append(f"{key}.scale is applied to {series.column} after its unit is converted.")
        if name != series.column and written.factor < 1 and series.scale < 0.01:
            raise InputError(
                f"{key}.scale is {series.scale:g}, but {series.column} is already converted to MW. Remove the scale, "
                f"or if you mean it, call the column {name}."
            )
        return series.scale

    def _checked_gaps(self, name: str, key: str, values: Floats) -> list[slice]:
        """Return the gaps inside the run. Raises `InputError` for one that is too long.

        What is missing after both `now` and the column's last value is not known yet, and is no gap.
        """
        checked = self.run
        if self.now is not None:
            end = int(np.flatnonzero(~np.isnan(values)).max(initial=-1)) + 1
            end = max(end, self.now) if self.now > self.run.start else end
            self.ends.add(name, key, end)
            checked = slice(self.run.start, min(end, self.run.stop))
        inside = stretches(np.isnan(values[checked]))
        gaps = [slice(self.run.start + each.start, self.run.start + each.stop) for each in inside]
        for gap in gaps:
            hours = length(gap) * self.calendar.period_h
            if hours > self._max_gap_hours + 1e-9 or gap == checked:
                at_edge = gap.start == self.run.start or gap.stop == self.run.stop
                fix = "move start and end inside the data" if at_edge else f"set data.max_gap_hours = {hours:g}"
                raise InputError(
                    f"{_list(self._signals[name].files)}: {name} has no values from {self.calendar.label(gap.start)} "
                    f"to {self.calendar.label(gap.stop)} ({hours:g} h). Fill them, or {fix}."
                )
        return gaps


def _on_calendar(signal: Signal, calendar: Calendar) -> Floats:
    """Return the signal's values in the calendar's periods, with NaN where it has none."""
    origin, period = int(to_seconds(calendar.times[:1])[0]), 60 * calendar.period_minutes
    starts, known, _ = signal.within(origin, origin + period * len(calendar)).resample(calendar.period_minutes)
    places = (starts - origin) // period
    inside = (places >= 0) & (places < len(calendar))
    values = np.full(len(calendar), np.nan)
    values[places[inside]] = known[inside]
    return values


def _check_length(start: date, end: date, minutes: int) -> None:
    days = (end - start).days + 1
    if days > 366 * limits.RUN_YEARS or days * 1440 // minutes > limits.RUN_PERIODS:
        raise InputError(
            f"start and end span {days:,} days of {minutes}-minute periods, above the limit of {limits.RUN_YEARS} "
            f"years or {limits.RUN_PERIODS:,} periods. Shorten the run, or raise data.period_minutes."
        )


def _list(files: Iterable[str]) -> str:
    names = list(files)
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3} more files"
