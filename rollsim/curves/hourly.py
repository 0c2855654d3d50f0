"""A consultant's own hourly or quarter-hourly prices, laid on a base year's calendar."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError, suggest
from rollsim.curves.curve import AFRR, Curve
from rollsim.curves.reshaping import Figures
from rollsim.curves.settings import READING_KEYS, CurveSettings
from rollsim.curves.units import require_euros
from rollsim.data.columns import is_capacity_price, quantity_of, read_heading
from rollsim.data.dataset import Dataset
from rollsim.data.files import read_tables
from rollsim.data.gaps import stretches
from rollsim.data.reading.periods import label, to_seconds, to_times
from rollsim.data.settings import DataSettings
from rollsim.data.signals import Signal, Signals
from rollsim.data.tables import Table, notes_of

_MIN_HOURS = 24
"""A year with no more prices than this is only the edge of its neighbour, on another clock."""
_DATA_KEY = re.compile(rf"data\.({'|'.join(READING_KEYS)})(?: \(--[\w-]+ on import\))?")


class HourlyCurve(Curve):
    """One curve's prices, period by period. Its `notes` grow as its years are laid on base years."""

    has_own_prices = True

    def __init__(self, name: str, settings: CurveSettings, data: DataSettings, folder: Path, timezone: str) -> None:
        self._key, self._timezone, self._max_gap_hours = f"curves.hourly.{name}", timezone, data.max_gap_hours
        keys = {key: getattr(settings, key) for key in READING_KEYS}
        files = DataSettings(files=settings.entries[self._key], zone=data.zone, **keys)
        try:
            tables = read_tables(files, folder, timezone, {})
        except InputError as error:
            raise InputError(_for_curves(f"{self._key}: {error}")) from error
        self._signals = Signals(tables)
        self.column = self._price_column(name, settings.price_column, tables)
        self.headings = list(dict.fromkeys(table.headings.get(self.column, self.column) for table in tables))
        require_euros(" ".join(self.headings), self._key)
        self.notes: list[str] = list(map(_for_curves, notes_of(tables)))
        signal = self._signals[self.column]
        hours = pd.Series(signal.lengths / 3600).groupby(self._years_of(signal)).sum()
        self.years = hours.index[hours > _MIN_HOURS].tolist()
        if not self.years:
            raise InputError(f"{self._key}: {self.column} holds no year of prices. Give whole calendar years.")
        self._resampled = cache(self._resample)

    def stated(self, year: int) -> Figures:
        """Return that year's mean of each aFRR capacity price that the files hold."""
        means = {}
        for figure, column in AFRR.items():
            if column in self._signals and (own := self._years_of(signal := self._signals[column]) == year).any():
                means[figure] = float(np.average(signal.values[own], weights=signal.lengths[own]))
        return means

    def laid_on(self, year: int, base: Dataset) -> Floats:
        """Return that year's prices on a base year's calendar, by month, day and time in UTC.

        The days before the base year get those before that year, and are NaN where the files have none.
        """
        calendar, run, prices = base.calendar, base.run, self._resampled(base.calendar.period_minutes)
        times = calendar.times + pd.DateOffset(years=year - calendar.day_of(run.start).year)
        seconds = to_seconds(times)
        is_skipped = (times.month == 2) & (times.day == 29) & ~np.isin(seconds, prices.index)
        laid = prices.reindex(seconds - 24 * 3600 * is_skipped).to_numpy(copy=True)
        for gap in stretches(np.isnan(laid[run])):
            hours, since = length(gap) * calendar.period_h, label(int(seconds[run][gap.start]))
            if hours > self._max_gap_hours:
                raise InputError(
                    f"{self._key}: {self.column} has no values for {hours:,g} h from {since}. Give whole calendar "
                    "years, or raise data.max_gap_hours."
                )
            self.notes.append(f"{self._key}: filled {hours:g} h from {since} with the price beside them.")
        laid[run] = pd.Series(laid[run]).ffill().bfill()
        return np.asarray(laid, dtype=float)

    def _resample(self, minutes: int) -> "pd.Series[float]":
        signal = self._signals[self.column]
        starts, values, notes = signal.resample(minutes)
        fix = " Set data.period_minutes to trade them." if signal.minutes[0] < minutes else ""
        self.notes += (f"{self._key}: {note}{fix}" for note in notes)
        return pd.Series(values, starts)

    def _years_of(self, signal: Signal) -> Floats:
        return np.asarray(to_times(signal.starts).tz_convert(self._timezone).year)

    def _price_column(self, curve: str, stated: str | None, tables: Sequence[Table]) -> str:
        """Return the column that is stated, named as the curve, named `price`, or the only one that can be a price."""
        unreadable = {name: why for table in tables for name, why in table.unreadable.items()}
        columns = [name for name in self._signals if not is_capacity_price(name) and quantity_of(name) != "label"]
        named = [_subject(read_heading(each).name) for each in ([stated] if stated else [curve, "price"])]
        numbers = [name for name in columns if name not in unreadable] or columns
        prices = [name for name in numbers if quantity_of(name) == "price"] or numbers
        alike = ([name for name in columns if _subject(name) == each] for each in named)
        found = next(filter(None, alike), [] if stated else prices)
        if stated and read_heading(stated).name in found:
            found = [read_heading(stated).name]
        if len(found) != 1:
            fault = f"has no column {stated}" if stated else "does not show which column is the day-ahead price"
            raise InputError(f"{self._key} {fault}. Name it in curves.price_column. {suggest(stated or '', columns)}")
        if found[0] in unreadable:
            raise InputError(_for_curves(f"{self._key}: {unreadable[found[0]]}"))
        return found[0]


def _subject(column: str) -> list[str]:
    """Return the words of a column's name that say whose price it is: `low` in `low_price_real_2026`."""
    return [word for word in column.split("_") if not re.fullmatch(r"price|real|nominal|20\d\d", word)]


def _for_curves(message: str) -> str:
    """Return a reader's message with the keys of `curves` in place of those of `data`."""
    return _DATA_KEY.sub(r"curves.\1", message)
