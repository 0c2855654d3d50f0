"""A study's tables on one calendar, with their gaps checked."""

import hashlib
from collections.abc import Callable, Sequence
from copy import copy
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Floats, length
from rollsim.base.errors import ColumnError, InputError
from rollsim.data.calendar import Calendar
from rollsim.data.columns import is_energy, read_heading, unit_of
from rollsim.data.coverage import check_length, describe_gaps, first_day_of, list_files, refuse_typical_and_dated
from rollsim.data.gaps import ZERO, Ends, Fillings, StandIn, blank_nights, fill, stretches
from rollsim.data.naming import aliases_of, find_column, how_to_take
from rollsim.data.reading.content import Alias
from rollsim.data.reading.periods import to_seconds
from rollsim.data.settings import DataSettings, Series
from rollsim.data.signals import Signal, Signals, natural_minutes
from rollsim.data.tables import Table, notes_of
from rollsim.data.typical import lay_on, typical_calendar
from rollsim.data.whole import Whole, on_calendar

MAX_AGE_HOURS = 6.0
"""How long before a gate its measured series may end by default, so that an offer can be made in the morning."""
_HISTORY_DAYS = 730
_MOST_SHEAR = 1.75
"""From the wind speed at 10 m to that at a hub. A scale may hold this as well as a unit's factor."""


class AsOf(NamedTuple):
    """The time at which data stands, and how it may fall short of that."""

    time: pd.Timestamp
    max_age_hours: float = 0.0
    """How long before that time a column may end."""
    backtest_start: date = date.max
    """The first day of a backtest that this run continues. It has that one's history, with the same gaps filled."""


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
        as_of: AsOf | None = None,
    ) -> None:
        self._max_age_hours = as_of.max_age_hours if as_of else 0.0
        self._source, self._max_gap_hours = (tables, settings, timezone, days_after), settings.max_gap_hours
        self._change: Callable[[str, Floats], Floats] | None = None
        self.zone = settings.zone
        """The bidding zone, `es` or `pt`."""
        self.hashes = {table.name: table.sha256 for table in tables}
        self._notes = notes_of(tables)
        self._resampled: dict[str, dict[str, None]] = {}
        """The columns that were moved to the run's period, by how."""
        self.credits = [table.credit for table in tables if table.credit]
        """What a result must say of the data that comes with rollsim."""
        typical, dated = ([each for each in tables if each.is_typical is wanted] for wanted in (True, False))
        self.typical_years = [table.name for table in typical]
        self._typical = Signals(typical)
        years = range(start.year - 3, (end + timedelta(days_after)).year + 2)
        self._signals = Signals([lay_on(table, years) if table.is_typical else table for table in tables])
        self._aliases = aliases_of(tables)
        self._unreadable = {name: why for table in tables for name, why in table.unreadable.items()}
        self._columns: dict[str, Floats] = {}
        """On the calendar, with their gaps."""
        refuse_typical_and_dated(self._typical, dated)
        first = first_day_of(dated, start, end, timezone, may_end_early=as_of is not None)
        since = start if as_of is None else min(start, as_of.time.tz_convert(timezone).date())
        minutes = settings.period_minutes or self._minutes_between(since, end, timezone)
        check_length(start, end, minutes)
        begun = min(start, max(first, as_of.backtest_start)) if as_of else start
        first_day = min(max(first, begun - timedelta(_HISTORY_DAYS)), begun - timedelta(1))
        self.calendar = Calendar(first_day, end + timedelta(days_after), timezone, minutes)
        self.run = self.calendar.periods_of(start, end)
        self.lead_in = slice(self.calendar.period_at(begun), self.run.start)
        """The periods that the backtest which it continues has been through. Any other run has none."""
        self._run_seconds = to_seconds(self.calendar.times[self.run])
        period = pd.Timedelta(minutes=minutes)
        self.now = None if as_of is None else -int((self.calendar.times[0] - as_of.time) // period)
        """The first period that has not begun at `as_of`, and whose actuals are unknown. Complete data has None."""
        self._fillings, self.ends = Fillings(self.calendar), Ends(self.calendar, self.now or 0)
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

    def digest(self) -> str:
        """Return the SHA-256 of the columns that have been read, as they lie on the calendar."""
        columns = (np.nan_to_num(self._columns[name], nan=np.inf).tobytes() for name in sorted(self._columns))
        return hashlib.sha256(b"".join(columns)).hexdigest()

    def between(self, start: date, end: date) -> "Dataset":
        """Return the same tables on the calendar of a run over those days."""
        tables, settings, timezone, days_after = self._source
        return Dataset(tables, settings, start, end, timezone, days_after)

    def changed(self, change: Callable[[str, Floats], Floats]) -> "Dataset":
        """Return this data with each column passed through `change`, which gets its name and its values with gaps.

        The two share their notes. `whole` and `describe` still give the files' own values.
        """
        changed = copy(self)
        changed._columns, changed._change = {}, change
        return changed

    def __contains__(self, column: str) -> bool:
        return self._find(column) is not None

    def is_readable(self, column: str) -> bool:
        """Return whether a column's cells could be read as each period's numbers."""
        return self.name_of(column) not in self._unreadable

    def series(self, series: Series, key: str, stand_in: StandIn = ZERO, follows_sun: bool = False) -> Floats:
        """Return a column times its scale. A column of energy comes back as mean power, which `stand_in` is too.

        If it `follows_sun`, the nights that its file leaves empty are zero, and no gap.
        """
        name = self._require(series.column, f"{key}.column")
        if follows_sun:
            self._darken_blank_nights(name, key)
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
            fault = f"{key} is {values[wrong[0]]:g} at {at}. Make {given.column} zero or more."
            raise ColumnError(fault, [self.name_of(given.column)])
        return values

    def whole(self, series: Series, key: str, follows_sun: bool = False) -> Whole:
        """Return all that the files hold of a series, with each gap filled if it would be inside a run."""
        name, zone = self._require(series.column, f"{key}.column"), self.calendar.zone
        if is_typical := name in self._typical:
            signal, calendar = self._typical[name], typical_calendar(self.calendar.period_minutes)
        else:
            signal = self._signals[name]
            edges = (signal.starts.min(), signal.starts.max()) if len(signal.starts) else self._run_seconds[[0, -1]]
            first, last = (datetime.fromtimestamp(int(at), zone).date() for at in edges)
            calendar = Calendar(first - timedelta(1), last, zone.key, self.calendar.period_minutes)
        values = on_calendar(signal, calendar) * self._scale(series, name, key)
        if follows_sun:
            values[blank_nights(values, calendar)] = 0
        for gap in stretches(np.isnan(values)):
            if gap.stop < len(values) and length(gap) * calendar.period_h <= self._max_gap_hours + 1e-9:
                fill(values, gap, calendar)
        return Whole(calendar, values / (calendar.period_h if is_energy(name) else 1), is_typical)

    def column(self, name: str, key: str, stand_in: StandIn = ZERO, until: int | None = None) -> Floats:
        """Return a column with its gaps inside the run filled. `key` is the setting that asks.

        Outside the run, and from the period `until` on, gaps stay NaN. `stand_in` serves where the run begins with a
        gap, and the column has no value before it.
        """
        found, values = self._require(name, key), self.column_with_gaps(name, key)
        for gap in stretches(np.isnan(values[: self.run.start])) if length(self.lead_in) else ():
            is_short = length(gap) * self.calendar.period_h <= self._max_gap_hours + 1e-9
            if is_short and self.lead_in.start <= gap.start and not np.isnan(values[gap.stop :]).all():
                fill(values, gap, self.calendar)
        for gap in self._checked_gaps(found, key, values, until):
            if (words := fill(values, gap, self.calendar)) is None:
                values[gap], words = np.broadcast_to(stand_in.values, len(values))[gap], stand_in.words
            self._fillings.add(found, gap, words)
        return values

    def end_of(self, name: str, key: str) -> int:
        """Return the period after a column's last value in all the files, which may lie outside the calendar."""
        signal = self._signals[self._require(name, key)]
        seconds = (signal.starts + signal.lengths).max(initial=0) - to_seconds(self.calendar.times[:1])[0]
        return int(-(-seconds // (60 * self.calendar.period_minutes)))

    def fill_where(self, name: str, values: Floats, needed: Flags) -> Floats:
        """For a column that may be empty where it is not `needed`. A gap counts from the last value before it."""
        missing, most = np.isnan(values) & needed, int(self._max_gap_hours / self.calendar.period_h + 1e-9)
        missing[: self.lead_in.start] = missing[self.run.stop :] = False
        if self.now is not None:
            missing[self.calendar.period_at(self.calendar.day_of(max(self.now, 0))) :] = False  # Today is not settled.
        is_reached = pd.Series(values).ffill(limit=most).notna().to_numpy() if most else ~np.isnan(values)
        missing[self.lead_in] &= is_reached[self.lead_in]
        if len(left := np.flatnonzero(missing & ~is_reached)):
            at = self.calendar.label(int(left[0]))
            fault = f"{name} is empty at {at}, where the rule needs it. Fill it, or raise data.max_gap_hours."
            raise ColumnError(fault, [name])
        for gap in stretches(missing):
            words = str(fill(values, gap, self.calendar))
            if gap.stop > self.run.start:
                self._fillings.add(name, gap, words)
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
            raise ColumnError(self._unreadable[found], [found])
        if found not in self._columns:
            values = on_calendar(self._signals[found], self.calendar)
            self._columns[found] = self._change(found, values) if self._change else values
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
            ends, has_dates = signal.starts + signal.lengths, len(signal.starts) > 0 and name not in self._typical
            rows.append(
                {
                    "column": name,
                    "start": pd.Timestamp(signal.starts.min(), unit="s", tz="UTC") if has_dates else pd.NaT,
                    "end": pd.Timestamp(ends.max(), unit="s", tz="UTC") if has_dates else pd.NaT,
                    "period_minutes": ", ".join(map(str, signal.minutes)),
                    "unit": "unreadable" if name in self._unreadable else unit_of(name),
                    "mean": np.average(amounts, weights=inside.lengths) if len(amounts) else np.nan,
                    "gaps": len(stretches(~is_known)),
                    "gap_hours": (~is_known).sum() * self.calendar.period_h,
                }
            )
        return pd.DataFrame(rows)

    def _darken_blank_nights(self, name: str, key: str) -> None:
        """Set the nights that a solar column leaves empty to zero, and note it."""
        is_blank = blank_nights(self.column_with_gaps(name, key), self.calendar)
        if self.now is not None:  # The rest of today is empty because it has not happened yet.
            days, now = self.calendar.day_number, min(max(self.now, 0), len(is_blank) - 1)
            is_blank[now:] &= days[now:] > days[now]
        self._columns[name][is_blank] = 0
        if is_blank[self.run].any():
            self._notes.append(f"{name} is empty at night, which is read as no output.")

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
            files = [file for file, sha256 in self.hashes.items() if sha256]
            stand_ins = {each for each in self._signals if not set(self._signals.files_of(each)) & set(files)}
            how = how_to_take(name, [each for each in self._signals if each not in stand_ins])
            raise ColumnError(f"{key} needs the column {name}, which is not in {list_files(files)}. {how}", [name])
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

    def _checked_gaps(self, name: str, key: str, values: Floats, until: int | None = None) -> list[slice]:
        """Return the gaps inside the run, before the period `until`. Raises `ColumnError` if any is too long.

        In data that stands as of a time, what is missing after a column's last value is no gap, unless that value is
        recent enough. The time since it is then a gap that is never too long.
        """
        stop, latest = self.run.stop if until is None else min(until, self.run.stop), len(values)
        if self.now is not None:
            end = latest = int(np.flatnonzero(~np.isnan(values)).max(initial=-1)) + 1
            if 0 < (age_h := (self.now - end) * self.calendar.period_h) <= self._max_age_hours:
                self._notes.append(f"{name} ends {age_h:g} h before the gate, so the offer does not know those hours.")
                end = self.now
            if until is None:
                self.ends.add(name, key, end)
            stop = min(end, stop)
        checked = slice(self.run.start, max(self.run.start, stop))
        inside = stretches(np.isnan(values[checked]))
        gaps = [slice(self.run.start + each.start, self.run.start + each.stop) for each in inside]
        most = self._max_gap_hours / self.calendar.period_h + 1e-9
        if too_long := [gap for gap in gaps if gap.start < latest and (length(gap) > most or gap == checked)]:
            raise ColumnError(describe_gaps(self._signals[name], too_long, self.calendar, self.run), [name])
        return gaps
