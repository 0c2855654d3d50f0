"""A study's data as it stands when a gate closes. Whatever the files hold beyond that is left out."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from rollsim.base.errors import InputError, suggest
from rollsim.data.calendar import Calendar
from rollsim.data.dataset import AsOf, Dataset
from rollsim.data.settings import Series
from rollsim.data.tables import Table
from rollsim.forecasts.reserve import ReserveColumns
from rollsim.markets.contracts import Ppa, of_kind
from rollsim.markets.product import Gate
from rollsim.studies.study import Study

_SETTLED = re.compile(r"imbalance_price|balancing_|frr_|gross_imbalance|avoided_activation|afrr_(up|down)_price")
"""The columns that are published once their day has been settled."""
_GATES = "day_ahead", "afrr", "intraday_1", "intraday_2", "intraday_3"


class Timetable:
    """Knows when the gates of a study's auctions close around one delivery day, and when their results come."""

    def __init__(self, study: Study, day: date) -> None:
        self._settings, self.day = study.settings, day
        self._calendar = Calendar(day - timedelta(3), day + timedelta(1), study.settings.timezone, 15)

    def gate(self, name: str) -> Gate:
        """Return the delivery day's auction of that name. Raises `InputError` if the study does not hold it."""
        gates, wanted = {gate.name: gate for gate in self.auctions(self.day)}, name.lower().replace("-", "_")
        if wanted in gates:
            return gates[wanted]
        if wanted in _GATES:
            key = wanted.partition("_")[0]
            raise InputError(f"--gate is {name}, and market.{key} is false. Set it to true.")
        hint = f"Choose from: {', '.join(_GATES)}." if wanted == "intraday" else suggest(wanted, [*_GATES, *gates])
        raise InputError(f"--gate is {name}. {hint}")

    def auctions(self, day: date) -> list[Gate]:
        products = self._settings.products()
        held = (product for product in products.traded if product is not products.rolling)
        return [gate for product in held for gate in product.gates(day, self._settings.market, self._calendar)]

    def time(self, gate: Gate, hour: float, day: date) -> pd.Timestamp:
        """Return the local time of one of the hours of that day's gate."""
        return self._calendar.local_times[0] + pd.Timedelta(seconds=gate.seconds_at(hour, day, self._calendar))

    def midnight(self, day: date) -> pd.Timestamp:
        return pd.Timestamp(day, tz=self._settings.timezone)


def data_at_gate(study: Study, timetable: Timetable, as_of: AsOf) -> Dataset:
    """Read a study's data without all that was unpublished at that time. A typical year stays whole."""
    tables = study.read_tables()
    until = _published_until(study, timetable, as_of.time, study.dataset(tables, as_of).name_of)
    cut = (table if table.is_typical else _cut(table, until) for table in tables)
    return study.dataset([table for table in cut if table.frame.notna().any(axis=None)], as_of)


def _cut(table: Table, until: Callable[[str], pd.Timestamp | None]) -> Table:
    frame = table.frame.copy()
    for place, name in enumerate(frame.columns):
        if (end := until(name)) is not None:
            frame.iloc[frame.index.searchsorted(end) :, place] = float("nan")
    return replace(table, frame=frame)


def _published_until(
    study: Study, timetable: Timetable, closes: pd.Timestamp, name_of: Callable[[str], str]
) -> Callable[[str], pd.Timestamp | None]:
    """Return a function that gives the end of what is published of a column by then. None is all of it."""
    settings, forecast = study.settings, study.settings.forecast
    series = [each for plant in settings.assets.values() for each in plant.series().values()]
    agreed = [
        *(plant.availability for plant in settings.assets.values()),
        *(mw for each in settings.connections.values() for mw in (each.export_mw, each.import_mw)),
        *(each.mw for each in of_kind(settings.contracts, Ppa).values()),
    ]
    issued = [
        *forecast.price_drivers,
        *(each.column for each in (forecast.price, *(it.forecast for it in series)) if each and each.column),
    ]
    end_of_day = timetable.midnight(timetable.day + timedelta(1))
    ends: dict[str, pd.Timestamp | None] = {name_of(it.column): None for it in agreed if isinstance(it, Series)}
    ends = dict.fromkeys(map(name_of, issued), end_of_day) | ends
    ends |= {name_of(each.actual.column): closes for each in series}
    for day in (timetable.day - timedelta(days) for days in (2, 1, 0)):
        for gate in timetable.auctions(day):
            if timetable.time(gate, gate.results_h, day) <= closes:
                columns = [gate.price_column] if gate.price_column else ReserveColumns.of(gate.name).capacity_prices
                ends |= dict.fromkeys(map(name_of, columns), timetable.midnight(day + timedelta(1)))

    def until(name: str) -> pd.Timestamp | None:
        if name in ends:
            return ends[name]
        if name.startswith("scenario_"):
            return end_of_day
        return closes.normalize() if _SETTLED.match(name) else closes

    return until
