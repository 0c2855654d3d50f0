"""Checks for a strategy of your own."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rollsim.base.errors import RunError
from rollsim.data import examples
from rollsim.reporting.result import Result
from rollsim.studies.running import run

_FILE = "synthetic-spain.csv"
_ZONE = "Europe/Madrid"
_GATE_DAY = date(2024, 6, 20)
_CLOCK_CHANGES = (date(2024, 3, 31), date(2024, 10, 27))
_UNPUBLISHED_FROM_H = {"price": 0, "intraday": 0, "forecast": 24, "farm_share": -12, "": -24}
"""At a day's gate, by a word in the column's name: the first hour of that day which is not yet published."""


def check_strategy(strategy: Any, changes: Mapping[str, Any] | None = None) -> None:
    """Check that a strategy is repeatable, does not look ahead, and runs through both changes of the clock.

    `strategy` is a function, a class, an instance or a `file.py:name`. The checks run a few days of the `spain`
    example, with `changes` to its study keys. Raises `AssertionError` with what it found.
    """
    check_repeatable(strategy, changes)
    check_no_look_ahead(strategy, changes)
    check_clock_changes(strategy, changes)


def check_repeatable(strategy: Any, changes: Mapping[str, Any] | None = None) -> None:
    """Check that two runs of a strategy give the same offers and deliveries. It is a part of `check_strategy`."""
    with _data_file() as path:
        first, second = (_run(strategy, changes, path, _GATE_DAY) for _ in range(2))
    for table in ("offers", "assets"):
        if difference := _first_difference(first.tables[table], second.tables[table]):
            raise AssertionError(
                f"Two runs of the same study differ in their {table}, first at {difference}. "
                "Draw random numbers from view.random(), and keep state on the strategy's instance."
            )


def check_no_look_ahead(strategy: Any, changes: Mapping[str, Any] | None = None) -> None:
    """Check that changing all the data that is unpublished at a gate changes no offer made by then.

    It catches a strategy that reaches the simulation's data by any road, but not one that brings a copy of its own. It
    is a part of `check_strategy`.
    """
    midnight = pd.Timestamp(_GATE_DAY, tz=_ZONE)
    with _data_file() as path:
        true = _run(strategy, changes, path, _GATE_DAY).offers
        table = pd.read_csv(path, index_col="time", parse_dates=True)
        for name in map(str, table):
            words = [word for word in _UNPUBLISHED_FROM_H if word in name and (word != "price" or name == word)]
            later = table.index >= midnight + timedelta(hours=_UNPUBLISHED_FROM_H[words[0]])
            table.loc[later, name] = 0.3 * table.loc[later, name] + 0.5 * table[name].mean()
        table.to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
        changed = _run(strategy, changes, path, _GATE_DAY).offers

    def made_by_the_gate(offers: pd.DataFrame) -> pd.DataFrame:
        on_the_day = (offers["market"] == "day_ahead") & (offers["time"] < midnight + timedelta(1))
        return offers[on_the_day | (offers["time"] < midnight)].drop(columns="accepted_mw").reset_index(drop=True)

    if difference := _first_difference(made_by_the_gate(true), made_by_the_gate(changed)):
        raise AssertionError(
            f"The offer for {difference} changed with data that was unpublished at its gate. Read only the view."
        )


def check_clock_changes(strategy: Any, changes: Mapping[str, Any] | None = None) -> None:
    """Check that a strategy runs through the day of 23 hours and the day of 25. It is a part of `check_strategy`."""
    with _data_file() as path:
        for day in _CLOCK_CHANGES:
            _run(strategy, changes, path, day)


@contextmanager
def _data_file() -> Iterator[Path]:
    """The example's data, with a forecast column for its farm: a simulated forecast is made from the future."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / _FILE
        path.write_bytes(examples.generated_files([_FILE])[_FILE])
        table = pd.read_csv(path, index_col="time")
        scale = table["farm_share"].mean() / table["wind_forecast"].mean()
        table.assign(farm_forecast=np.minimum(1, scale * table["wind_forecast"]).round(3)).to_csv(path)
        yield path


def _run(strategy: Any, changes: Mapping[str, Any] | None, path: Path, day: date) -> Result:
    settings = {
        "start": day - timedelta(2),
        "end": day + timedelta(1),
        "data.files": [path],
        "assets.farm.forecast": {"column": "farm_forecast", "scale": 30},
        "forecast.scenarios": 5,
        "market.intraday": True,
        "agents.owner.strategy": strategy,
    }
    try:
        return run("spain", settings | dict(changes or {}))
    except RunError as error:
        raise AssertionError(str(error)) from error


def _first_difference(one: pd.DataFrame, other: pd.DataFrame) -> str | None:
    if one.equals(other):
        return None
    shared = min(len(one), len(other))
    same = (one[:shared] == other[:shared]) | (one[:shared].isna() & other[:shared].isna())
    row = min([*np.flatnonzero(~same.all(axis=1)), shared])
    return f"{max(one, other, key=len)['time'].iloc[row]:%Y-%m-%d %H:%M} UTC"
