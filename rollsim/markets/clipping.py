"""What flowed through each connection, and what its export limit clipped, from the records."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.assets.roles import Load, Renewable, Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.results.records import Records


def flow_series(
    connection: Connection, assets: Mapping[str, Asset], records: Records, periods: slice
) -> dict[str, Floats]:
    """The columns of `connections.csv`.

    Wind and sun that would not fit under the limit with the stores idle are either clipped or saved. A store that comes
    before a farm on the connection takes up room while it generates.
    """
    members = {name: assets[name] for name in connection.assets}
    farms = with_role(members, Renewable)
    total = partial(records.total, periods=periods)
    export_mw, import_mw = connection.export_mw[periods], connection.import_mw[periods]
    last_farm = max(map(connection.assets.index, farms), default=0)
    giving_way = with_role({name: members[name] for name in connection.assets[last_farm:]}, Storage)
    available, generation = total(farms, "available_mw"), total(members, "generation_mw")
    curtailed = np.maximum(available - total(farms, "generation_mw"), 0)
    wanted = (
        generation + curtailed - total(giving_way, "generation_mw") - total(with_role(members, Load), "consumption_mw")
    )
    excess = np.clip(wanted - export_mw, 0, available)
    return {
        "flow_mw": generation - total(members, "consumption_mw"),
        "export_limit_mw": np.where(np.isfinite(export_mw), export_mw, np.nan),
        "import_limit_mw": np.where(np.isfinite(import_mw), import_mw, np.nan),
        "clipped_mw": np.minimum(excess, curtailed),
        "saved_mw": np.maximum(excess - curtailed, 0),
    }


def connection_report(
    connections: Mapping[str, Connection], assets: Mapping[str, Asset], records: Records
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary's entry and the table, both called `connections`. A run with no connection has neither."""
    if not connections:
        return {}, {}
    totals, frames, period_h = {}, [], records.calendar.period_h
    for name, connection in connections.items():
        series = flow_series(connection, assets, records, records.run)
        totals[name] = {
            "assets": list(connection.assets),
            "exported_mwh": float(np.maximum(series["flow_mw"], 0).sum() * period_h),
            "imported_mwh": float(np.maximum(-series["flow_mw"], 0).sum() * period_h),
            "limits_export": bool(np.isfinite(connection.export_mw).all()),
            "clipped_mwh": float(series["clipped_mw"].sum() * period_h),
            "saved_mwh": float(series["saved_mw"].sum() * period_h),
        }
        frames.append(pd.DataFrame({"time": records.calendar.times[records.run], "connection": name, **series}))
    table = pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)
    return {"connections": totals}, {"connections": table}
