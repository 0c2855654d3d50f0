"""How much of each plant is in service in each period, from its availability and its forced outages."""

import inspect
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.assets.asset import Asset
from rollsim.assets.outages import ForcedOutages
from rollsim.base import plugins
from rollsim.base.arrays import Floats
from rollsim.base.errors import ColumnError
from rollsim.data.dataset import Dataset
from rollsim.data.gaps import StandIn
from rollsim.data.settings import Series

_ALWAYS_IN_SERVICE = {"availability": 1, "forced_outages": None}
_IN_SERVICE = StandIn(1.0, "filled {} with full availability, as no value comes before")


class Service(NamedTuple):
    """One plant's time in service, over the calendar."""

    availability: Floats
    """The share of its rating that is known in advance to be in service."""
    outage_began: Floats
    """The period in which each period's forced outage began, which is infinite where there is none."""

    def share(self, known_at: float = np.inf) -> Floats:
        """Return the share of its rating that is in service, counting the outages that have begun by that period."""
        is_out = np.isfinite(self.outage_began) & (self.outage_began <= known_at)
        return np.where(is_out, 0.0, self.availability)


def service_keys(asset: Asset) -> list[str]:
    """Return which of `availability` and `forced_outages` a plant sets.

    A key that a user's kind of plant declares itself keeps the meaning which that class gives it.
    """
    classes = (each for each in type(asset).__mro__ if not plugins.is_built_in(each))
    own = {key for each in classes for key in inspect.get_annotations(each)}
    return [key for key, default in _ALWAYS_IN_SERVICE.items() if getattr(asset, key) != default and key not in own]


def read_service(assets: Mapping[str, Asset], data: Dataset, seed: int) -> dict[str, Service]:
    """Return the service of each plant that is not always fully available."""
    found = {}
    for name, asset in assets.items():
        keys, began = service_keys(asset), np.full(len(data.calendar), np.inf)
        availability = _read_share(asset.availability if "availability" in keys else 1, name, data)
        if outages := outages_of(asset):
            began[data.run.start :] = outages.starts(name, seed, data.calendar)[data.run.start :]
        if (service := Service(availability, began)).share().min() < 1:
            found[name] = service
    return found


def outages_of(asset: Asset) -> ForcedOutages | None:
    return asset.forced_outages if "forced_outages" in service_keys(asset) else None


def outage_notes(assets: Mapping[str, Asset], service: Mapping[str, Service], data: Dataset) -> list[str]:
    """Say how long each plant's forced outages last in this run, and what plans know of them."""
    notes = []
    for name, asset in assets.items():
        if (outages := outages_of(asset)) and outages.percent:
            is_out = np.isfinite(service[name].outage_began[data.run]) if name in service else np.zeros(1)
            notes.append(
                f"assets.{name} has forced outages that are drawn at random, and last {is_out.mean():.1%} of this run "
                f"against {outages.percent:g}% of a whole year. Plans learn of each, and of its end, as it begins."
            )
    return notes


def _read_share(given: float | Series, name: str, data: Dataset) -> Floats:
    """Read an availability. Outside its data, the nearest value holds."""
    if not isinstance(given, Series):
        return np.full(len(data.calendar), float(given))
    key = f"assets.{name}.availability"
    share = np.asarray(pd.Series(data.series(given, key, _IN_SERVICE)).ffill().bfill(), dtype=float)
    data.ends.require(key, data.run.stop)
    if len(wrong := np.flatnonzero(np.abs(share[data.run] - 0.5) > 0.5 + 1e-9) + data.run.start):
        raise ColumnError(
            f"{key} is {share[wrong[0]]:g} at {data.calendar.label(int(wrong[0]))}. Make {given.column} a share from "
            "0 to 1, or give it a scale, such as 0.01 for percent.",
            [data.name_of(given.column)],
        )
    return np.asarray(np.clip(share, 0, 1))
