"""Makes each limit on a plant known to the agents at its time of notice, and no earlier."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from rollsim.assets.connection import Connection, inner_first
from rollsim.assets.portfolio import total_range_mw
from rollsim.assets.service import Service
from rollsim.base.arrays import Floats
from rollsim.forecasts.published import PublishedData
from rollsim.markets.grid import Grid

OUTAGE_SUFFIX = "/outage"
"""After a plant's name, it names the limit of its forced outages. No connection of a study can be called so."""


class Notices:
    """Puts limits on a grid, and makes each known to the agents from its time of notice.

    Physics and perfect foresight use the grid itself. Views use `known`, which shares the grid's announcements. It
    holds the study's connections from the start, and no trace of another limit before its first notice.
    """

    def __init__(self, grid: Grid, published: PublishedData) -> None:
        self._grid, self.known, self._published = grid, copy.copy(grid), published
        self._farms: dict[str, Service] = {}
        """By the key of each farm's output."""
        self.connections = grid.connections
        """The study's own, which the results report."""
        self._added: dict[str, tuple[Connection, Floats]] = {}
        """Each further limit, and the time of notice of each of its periods."""
        self._due: list[float] = []
        """The times of notice that are still to come, in order."""

    def add(self, name: str, limit: Connection, notice: ArrayLike = 0) -> None:
        """Add a limit that is known from the start of the period `notice`: one for all its periods, or one for each."""
        notices = np.where(np.isfinite(limit[1:]).any(axis=0), notice, np.inf)
        self._added[name], self._due = (limit, notices), sorted({*self._due, *notices.tolist()})
        self._grid.connections = self._known_at(np.inf)

    def add_service(self, name: str, service: Service) -> None:
        """Make a plant's availability known from the start, and each of its forced outages as it begins.

        They scale a farm's forecasts, and are limits on the flow of any other plant.
        """
        plant, is_out = self._grid.holders[name].assets[name], np.isfinite(service.outage_began)
        if not plant.is_flexible:
            self._farms[f"{name}.output"], self._published.in_service[f"{name}.output"] = service, service.availability
            self._due = sorted({*self._due, *service.outage_began[is_out].tolist()})
            return
        least, most = plant.range_mw
        if service.availability.min() < 1:
            self.add(f"{name}/availability", Connection((name,), *np.outer([most, -least], service.availability)))
        if is_out.any():
            mw = np.where(is_out, 0.0, np.inf)
            self.add(name + OUTAGE_SUFFIX, Connection((name,), mw, mw), service.outage_began)

    def observe(self, now: int) -> bool:
        """Make known all that has been given notice of by that period, and return whether anything was new."""
        if not self._due or self._due[0] > now:
            return False
        self._due, self.known.connections = [notice for notice in self._due if notice > now], self._known_at(now)
        self._published.in_service |= {key: service.share(now) for key, service in self._farms.items()}
        return True

    def _known_at(self, now: float) -> dict[str, Connection]:
        """Return the limits that are known by then. The ratings bound their other periods, since a model needs that."""
        limits = dict(self.connections)
        for name, (limit, notices) in self._added.items():
            if np.isfinite(known := np.where(notices <= now, limit[1:], np.inf)).any():
                low, high = total_range_mw([self._grid.holders[each].assets[each] for each in limit.assets])
                ratings = np.where(np.isfinite(known).any(axis=1), (high, -low), np.inf)
                limits[name] = Connection(limit.assets, *np.minimum(known, ratings[:, None]))
        return inner_first(limits)
