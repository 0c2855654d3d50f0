"""The term of a connection: its plants' net flow, with their band, keeps to its limits in every scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.band import reach_mw
from rollsim.agents.portfolio.term import ConnectionSpec, ModelSpec, SolveInputs, Term, declare_inputs, needed
from rollsim.assets.asset import DOWN, UP, Asset
from rollsim.assets.connection import Connection
from rollsim.assets.roles import Renewable, Storage
from rollsim.optimisation.modelling import pyo

_OVERRUN_EUR_PER_MWH = 1e5
"""More than any award or unserved load is worth, so that only a plant that cannot back down passes a limit."""


class ConnectionLimits(Term):
    """Keeps the plants of one connection within its limits. Its components go on `block`, or the model itself."""

    def __init__(self, assets: Mapping[str, Asset], spec: ModelSpec, link: ConnectionSpec, block: Any) -> None:
        super().__init__(assets, spec)
        self._link, self._block = link, block

    def build(self, model: Any) -> None:
        block, cells, names = self._block, (model.scenarios, model.periods), self._link.assets
        self._prefix = "" if block is model else f"{block.name}."
        plants = {name: self.assets[name] for name in names}
        is_soft = not all(map(_can_always_stop, plants.values()))
        if is_soft:
            block.overrun_mw = pyo.Var(*cells, within=pyo.NonNegativeReals)
            for s in model.scenarios:
                overrun = sum(model.is_active[t] * block.overrun_mw[s, t] for t in model.periods)
                model.cash_eur[s].expr -= _OVERRUN_EUR_PER_MWH * self.spec.period_h * overrun
        block.flow_mw = pyo.Expression(*cells, rule=lambda b, s, t: sum(model.assets[n].net_mw[s, t] for n in names))

        def overrun_mw(s: int, t: int) -> Any:
            return block.overrun_mw[s, t] if is_soft else 0

        if "export" in self._link.sides:
            declare_inputs(block, "export_limit_mw", model.periods)

            @block.Constraint(*cells)
            def export_limit(b: Any, s: int, t: int) -> Any:
                return b.flow_mw[s, t] + reach_mw(model, plants, UP, s, t) <= b.export_limit_mw[t] + overrun_mw(s, t)

        if "import" in self._link.sides:
            declare_inputs(block, "import_limit_mw", model.periods)

            @block.Constraint(*cells)
            def import_limit(b: Any, s: int, t: int) -> Any:
                return reach_mw(model, plants, DOWN, s, t) - b.flow_mw[s, t] <= b.import_limit_mw[t] + overrun_mw(s, t)

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        room = needed(given.connections.get(self._link.name), f"connections.{self._link.name}")
        limits = {"export": room.export_mw, "import": room.import_mw}
        return {f"{self._prefix}{side}_limit_mw": limits[side] for side in self._link.sides}


def add_connections(model: Any, assets: Mapping[str, Asset], spec: ModelSpec) -> None:
    """Each is the block `model.connections[name]`."""
    if spec.connections:
        model.connections = pyo.Block([link.name for link in spec.connections])
    for link in spec.connections:
        ConnectionLimits(assets, spec, link, model.connections[link.name]).add_to(model)


def links_of(connections: Mapping[str, Connection], assets: Mapping[str, Asset]) -> tuple[ConnectionSpec, ...]:
    """For a model of those plants. A connection that limits none of them is left out."""
    links = []
    for name, (members, export_mw, import_mw) in connections.items():
        sides = tuple(side for side, mw in (("export", export_mw), ("import", import_mw)) if np.isfinite(mw).all())
        if sides and (planned := tuple(each for each in members if each in assets)):
            links.append(ConnectionSpec(name, planned, sides))
    return tuple(links)


def _can_always_stop(asset: Asset) -> bool:
    return isinstance(asset, Renewable) or (isinstance(asset, Storage) and asset.takes_net_setpoint)
