"""The states of a project's life that are simulated, and what lies between them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from rollsim.assets.investment import Wear
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.results.stored import DECIMALS

SEPARATOR = "/"
"""Joins names in a table of stages. No name may hold it."""
_NO_CONTRACT = "(none)"

Fleet: TypeAlias = tuple[str, ...]
"""The names of the plants that are in service together, in the project's order."""
Year: TypeAlias = Mapping[str, float]
"""One year of operation as it was simulated, by the columns of `earnings`."""


class NotSimulatedError(InputError):
    """A valuation needs a stage that its result does not hold."""


class Stage(NamedTuple):
    """A state of a project's life that is simulated: the plants in service, and the PPAs that are in force."""

    fleet: Fleet
    ppas: tuple[str, ...] = ()
    degraded: tuple[str, float] | None = None
    """The one plant that is not new, and the percent of its capacity or its output that is left."""

    def __str__(self) -> str:
        ppas = f" under {keys_of(self.ppas, 'contracts')}" if self.ppas else ""
        worn = f", and assets.{self.degraded[0]} at {self.degraded[1]:g}% of its capacity" if self.degraded else ""
        return f"With {keys_of(self.fleet)} in service{ppas}{worn}"

    def labels(self) -> dict[str, str | float]:
        """Return the cells that name it in a table of stages. Only one with a PPA has `contracts`."""
        asset, percent = self.degraded or (self.fleet[0], 100.0)
        labels: dict[str, str | float] = {"capacity_percent": percent, "stores": SEPARATOR.join(self.fleet)}
        return labels | {"asset": asset} | ({"contracts": SEPARATOR.join(self.ppas)} if self.ppas else {})


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the tables of several stages. A figure that one of them lacks, such as that of an ended PPA, is zero."""
    table = pd.concat(tables, ignore_index=True)
    return table.fillna(dict.fromkeys(table, 0.0) | {"contracts": _NO_CONTRACT})


def stages_of(table: pd.DataFrame) -> list[Stage]:
    """Return the stage of each row of such a table. One of forward curves has each plant's health in a column."""
    table = table if "asset" in table else table.assign(asset="", capacity_percent=100)
    contracts = table["contracts"] if "contracts" in table else [_NO_CONTRACT] * len(table)
    return [
        Stage(
            tuple(fleet.split(SEPARATOR)),
            () if ppas == _NO_CONTRACT else tuple(ppas.split(SEPARATOR)),
            None if percent == 100 else (asset, percent),
        )
        for fleet, ppas, asset, percent in zip(
            table["stores"], contracts, table["asset"], table["capacity_percent"], strict=True
        )
    ]


def keys_of(names: tuple[str, ...], table: str = "assets") -> str:
    return " and ".join(f"{table}.{name}" for name in names)


class Ageing(NamedTuple):
    """How one plant degrades: a battery's capacity, or a farm's output."""

    wear: Wear
    cycles_per_year: float
    life_factor: float = 1.0

    @property
    def percent_per_year(self) -> float:
        return self.wear.fade_percent_per_year + self.wear.fade_percent_per_1000_cycles * self.cycles_per_year / 1000

    @property
    def service_years(self) -> float:
        """How long one set of cells lasts. That is a year at least, and infinite if they do not degrade."""
        if self.percent_per_year < 1e-6:
            return math.inf
        return self.life_factor * max(1, round((100 - self.wear.end_of_life_percent) / self.percent_per_year, DECIMALS))

    def share_left(self, years: Floats) -> Floats:
        """Return the state of health so many years after the start, if worn-out cells are replaced."""
        percent = 100 - self.percent_per_year * (years % self.service_years) / self.life_factor
        return np.asarray(np.maximum(self.wear.end_of_life_percent, percent) / 100)


def as_row(year: Mapping[Any, float], figures: list[str]) -> Floats:
    """Return those figures of a year, in their order. One that it lacks is zero."""
    return np.array([year.get(figure, 0.0) for figure in figures], dtype=float)


def interpolate(
    simulated: Mapping[Stage, Year], stage: Stage, percents_left: Mapping[str, Floats], figures: list[str]
) -> Floats:
    """Return a row of those figures for each state of health of a stage's plants, or one row if none degrades.

    Each plant's loss is straight between the states that were simulated for it, and the losses add up.
    """
    if not stage.fleet:
        return as_row({}, figures)
    rates = new = as_row(simulated[stage], figures)
    for name, left in percents_left.items():
        known = {
            each.degraded[1]: as_row(year, figures) - new
            for each, year in simulated.items()
            if each.degraded and each == stage._replace(degraded=(name, each.degraded[1]))
        }
        percents, changes = zip(*sorted({**known, 100: 0 * new}.items()), strict=True)
        if left.min() < percents[0] - 1e-4:
            raise NotSimulatedError(
                f"assets.{name} could fade to {left.min():.1f}%, below the {percents[0]:g}% of capacity that was "
                "simulated."
            )
        rates = rates + np.transpose([np.interp(left, percents, change) for change in np.transpose(changes)])
    return rates
