"""A connection to the grid that plants share: its table in a study, and its limits by period."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.portfolio import total_range_mw
from rollsim.assets.roles import Load, with_role
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError, suggest
from rollsim.base.settings import Settings
from rollsim.data.dataset import Dataset
from rollsim.data.settings import Power, Series

_Range: TypeAlias = tuple[Floats | float, Floats | float]


class ConnectionSettings(Settings):
    assets: tuple[str, ...] = Field(min_length=1)
    """The plants behind it. Those that trade apart share it in this order, and the last is cut first."""
    export_mw: Power | None = None
    """The most that they may give the grid together: a number, or a series that is known in advance. By default there
    is no limit."""
    import_mw: Power | None = None
    """The most that they may take from it. With 0, a store can still charge from its neighbours."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if twice := [name for name in self.assets if self.assets.count(name) > 1]:
            raise ValueError(f"assets holds {twice[0]} twice. Remove one.")
        return self


class Connection(NamedTuple):
    """Limits what some plants export and import together, by period. With no limit it is infinite."""

    assets: tuple[str, ...]
    export_mw: Floats
    import_mw: Floats

    def over(self, periods: slice) -> "Connection":
        return Connection(self.assets, self.export_mw[periods], self.import_mw[periods])


def check_members(connections: Mapping[str, ConnectionSettings], assets: Collection[str]) -> None:
    """For the study's validator."""
    holders: dict[str, str] = {}
    for name, connection in connections.items():
        for asset in connection.assets:
            if asset not in assets:
                raise ValueError(
                    f"connections.{name}.assets holds {asset}, which is no asset. {suggest(asset, assets)}"
                )
            if asset in holders:
                raise ValueError(
                    f"connections.{name}.assets holds {asset}, and so does connections.{holders[asset]}. Keep one."
                )
            holders[asset] = name


def read_connection(
    key: str, settings: ConnectionSettings, assets: Mapping[str, Asset], data: Dataset, actual: Mapping[str, Floats]
) -> Connection:
    """Over the whole calendar. Raises `InputError` if one of its plants could not keep to it."""
    export_mw = read_limit(settings.export_mw, f"{key}.export_mw", data)
    import_mw = read_limit(settings.import_mw, f"{key}.import_mw", data)
    members, run = {name: assets[name] for name in settings.assets}, data.run
    for name, unit in with_role(members, Thermal).items():
        if unit.min_mw > (most := export_mw[run].max()) + TOLERANCE:
            raise InputError(
                f"assets.{name}.min_mw is {unit.min_mw:g}, above {key}.export_mw ({most:g}), so it could never run. "
                "Lower the one or raise the other."
            )
    loads = with_role(members, Load)
    load_mw = sum((actual[f"{name}.load"] for name in loads), np.zeros(len(import_mw)))
    if len(wrong := np.flatnonzero((load_mw > import_mw + TOLERANCE)[run]) + run.start):
        raise InputError(
            f"{key}.import_mw is {import_mw[wrong[0]]:g} at {data.calendar.label(int(wrong[0]))}, below the "
            f"{load_mw[wrong[0]]:g} MW of {' and '.join(loads)}. A connection sheds no load: raise that limit."
        )
    loads_first = sorted(settings.assets, key=lambda name: name not in loads)  # They are never cut.
    return Connection(tuple(loads_first), export_mw, import_mw)


def read_limit(given: float | Series | None, key: str, data: Dataset) -> Floats:
    """Outside its data, the nearest value holds."""
    if given is None:
        return np.full(len(data.calendar), np.inf)
    return np.asarray(pd.Series(data.power(given, key)).ffill().bfill().clip(lower=0), dtype=float)


def inner_first(limits: Mapping[str, Connection]) -> dict[str, Connection]:
    """Sort limits so that each comes after those that lie inside it. Limits that share no plant keep their order."""
    plants = {name: set(each.assets) for name, each in limits.items()}
    return dict(sorted(limits.items(), key=lambda item: sum(each < plants[item[0]] for each in plants.values())))


def within_export(
    connections: Mapping[str, Connection], wanted_mw: Mapping[str, Floats], fixed_mw: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Return as much of each wanted output, in their order, as fits under every limit beside the fixed net outputs."""
    rooms = {key: it.export_mw - sum(fixed_mw.get(name, 0.0) for name in it.assets) for key, it in connections.items()}
    fitted = dict(wanted_mw)
    for name in wanted_mw:
        own = [key for key, each in connections.items() if name in each.assets]
        for key in own:
            fitted[name] = np.minimum(fitted[name], np.maximum(rooms[key], 0))
        rooms |= {key: rooms[key] - fitted[name] for key in own}
    return fitted


def net_range_within(connections: Mapping[str, Connection], assets: Mapping[str, Asset]) -> _Range:
    """Return the min and the max that the plants can deliver together.

    It is exact for limits that are apart or nested. Of two that overlap only the first counts, so it may be too wide.
    """
    ranges: dict[frozenset[str], _Range] = {}

    def total(names: Collection[str]) -> _Range:
        inner = [each for each in ranges if each.issubset(names)]
        free = total_range_mw([assets[name] for name in names if not any(name in each for each in inner)])
        lows, highs = zip(free, *map(ranges.pop, inner), strict=True)
        return sum(lows[1:], lows[0]), sum(highs[1:], highs[0])

    for names, export_mw, import_mw in inner_first(connections).values():
        if all(each.issubset(names) or each.isdisjoint(names) for each in ranges):
            low, high = total(names)
            ranges[frozenset(names)] = np.maximum(-import_mw, low), np.minimum(export_mw, high)
    return total(assets)
