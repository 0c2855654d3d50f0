"""A connection to the grid that plants share: its table in a study, and its limits by period."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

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
    """The most that some plants may export and import together, by period. With no limit it is infinite."""

    assets: tuple[str, ...]
    export_mw: Floats
    import_mw: Floats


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


def within_export(
    connections: Mapping[str, Connection], wanted_mw: Mapping[str, Floats], fixed_mw: Mapping[str, Floats]
) -> dict[str, Floats]:
    """As much of each wanted output, in their order, as fits beside the net outputs that are fixed."""
    fitted = dict(wanted_mw)
    for assets, export_mw, _ in connections.values():
        room = export_mw - sum(fixed_mw.get(name, 0.0) for name in assets)
        for name in filter(assets.__contains__, wanted_mw):
            fitted[name] = np.minimum(wanted_mw[name], np.maximum(room, 0))
            room = room - fitted[name]
    return fitted


def net_range_within(
    connections: Mapping[str, Connection], assets: Mapping[str, Asset]
) -> tuple[Floats | float, Floats | float]:
    """The least and the most that the plants can deliver together."""
    free = [each for name, each in assets.items() if not any(name in it.assets for it in connections.values())]
    least: Floats | float
    most: Floats | float
    least, most = total_range_mw(free)
    for names, export_mw, import_mw in connections.values():
        low, high = total_range_mw([assets[name] for name in names])
        least, most = least + np.maximum(-import_mw, low), most + np.minimum(export_mw, high)
    return least, most
