"""The ways in which a station's machines can run."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rollsim.assets.hydro.cascade import Piece, Station


class Mode(NamedTuple):
    """A stretch of one curve of the turbine or the pump of a station. It takes one binary in each period."""

    station_number: int
    piece: Piece
    pumps: bool


def modes_of(cascade: Sequence[Station]) -> list[Mode]:
    """By station, then the turbine before the pump, then by head, then by flow."""
    modes = []
    for station in cascade:
        for curve in station.curves:
            stretches = _stretches(curve, each_block=station.reservoir.spill_cost_eur_per_hm3 > 0)
            modes += [Mode(station.number, piece, pumps=False) for piece in stretches]
        if not station.has_proportional_pump:
            for curve in station.pump_curves:
                modes += [Mode(station.number, piece, pumps=True) for piece in _stretches(curve, each_block=True)]
    return modes


def numbers_of(modes: Sequence[Mode], station: Station, pumps: bool) -> list[int]:
    return [number for number, mode in enumerate(modes) if (mode.station_number, mode.pumps) == (station.number, pumps)]


def _stretches(curve: Piece, each_block: bool) -> Iterator[Piece]:
    """A point below a turbine's concave stretch is a point on it with some spill, so its blocks need no order.

    Where spill has a cost, that would dodge it, and each block stands alone. So does each of a pump's: when energy is
    worth nothing or less, a plan would take the worst block first, and the pump would lift more than it had room for.
    """
    flows, powers = curve.flows_m3s, curve.powers_mw
    bends = np.diff(np.diff(powers) / np.diff(flows)) if len(flows) > 2 else np.zeros(0)
    corners = [0, *(k for k, bend in enumerate(bends, 1) if abs(bend) > 1e-9), len(flows) - 1]
    cuts = [0, *(k for k in corners[1:-1] if each_block or bends[k - 1] > 0), corners[-1]]
    for first, last in pairwise(cuts):
        kept = [k for k in corners if first <= k <= last]
        yield curve._replace(flows_m3s=tuple(flows[k] for k in kept), powers_mw=tuple(powers[k] for k in kept))
