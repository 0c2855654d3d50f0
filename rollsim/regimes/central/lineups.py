"""Which thermal units to run for a given total output: the instantaneous dispatch (1)-(4) of Pérez-Díaz et al."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rollsim.assets.asset import TOLERANCE, AssetInputs, TimeIndex
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Floats
from rollsim.optimisation.compiled import CompiledModel
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.settings import SolverSettings

_OFF = (0.0, 0.0)
_MISS_FACTOR = 1000


class Lineup(NamedTuple):
    """One choice of running units, loaded in order of marginal cost. It is straight between the points of `mw`."""

    mw: Floats
    eur_per_h: Floats
    outputs_mw: Floats
    """By unit and point."""


def instantaneous(unit: Thermal) -> Thermal:
    """The unit without the rules that link one period to the next."""
    return unit.model_copy(update={"start_eur": 0.0, "min_up_h": 0.0, "min_down_h": 0.0, "ramp_mw_per_h": None})


def cheapest_lineups(units: Sequence[Thermal], levels: int) -> list[Lineup]:
    """Those that are cheapest at one of so many evenly spaced outputs, or at the limits of a single unit."""
    ranges = [_convex_ranges(unit) for unit in units]
    if all(len(each) == 1 for each in ranges):
        return [_line_up(units, [each[0] for each in ranges])]
    limits = [limit for unit in units for limit in (unit.min_mw, unit.max_mw)]
    totals = np.union1d(np.linspace(0, sum(unit.max_mw for unit in units), levels), limits)
    choices = {
        tuple(_range_at(each, mw) for each, mw in zip(ranges, outputs, strict=True))
        for outputs in _dispatch([instantaneous(unit) for unit in units], totals)
    }
    return [_line_up(units, choice) for choice in sorted(choices)]


def _dispatch(units: Sequence[Thermal], totals: Floats) -> list[Floats]:
    """Each unit's output, for each total. Where no set of units can give a total, they give the nearest."""
    model = pyo.ConcreteModel()
    model.once = pyo.RangeSet(0, 0)
    model.units = pyo.Block(range(len(units)))
    inputs: dict[str, Any] = {}
    for unit, block in zip(units, model.units.values(), strict=True):
        unit.build(block, TimeIndex(model.once, model.once, 1.0, [1]))
        own = unit.inputs(unit.initial_state(), AssetInputs(np.ones(1, dtype=bool), 1.0, {}, 0.0, 0.0))
        inputs |= {f"{block.name}.{key}": values for key, values in own.items()}
    model.total_mw = pyo.Param(mutable=True, initialize=0)
    model.miss_mw = pyo.Var([1, -1], within=pyo.NonNegativeReals)
    model.output_mw = pyo.Expression(range(len(units)), rule=lambda m, k: m.units[k].generation_mw[0, 0])
    model.supply = pyo.Constraint(
        expr=sum(model.output_mw.values()) + model.miss_mw[1] - model.miss_mw[-1] == model.total_mw
    )
    miss_eur_per_mwh = _MISS_FACTOR * max(
        1.0, *(abs(unit.hourly_cost_eur(unit.max_mw)) / unit.max_mw for unit in units)
    )
    cost = sum(block.cost_eur[0] for block in model.units.values())
    model.objective = pyo.Objective(expr=cost + miss_eur_per_mwh * sum(model.miss_mw.values()))
    compiled = CompiledModel(model, SolverSettings())
    return [compiled.solve(inputs | {"total_mw": total})["output_mw"] for total in totals]


def _convex_ranges(unit: Thermal) -> list[tuple[float, float]]:
    """The unit's outputs, in ranges within which its cost is convex. Being off is one, unless it joins the next."""
    idles_free = not (unit.min_mw or unit.no_load_eur_per_h)
    ranges = [] if idles_free else [_OFF]
    low = high = 0.0 if idles_free else unit.stable_mw
    before = -np.inf
    for width, cost in unit.steps_between(low, unit.max_mw):
        if cost < before:
            ranges.append((low, high))
            low = high
        high, before = high + width, cost
    return [*ranges, (low, unit.max_mw)]


def _range_at(ranges: Sequence[tuple[float, float]], output_mw: float) -> tuple[float, float]:
    return next((each for each in ranges if output_mw <= each[1] + 100 * TOLERANCE), ranges[-1])


def _line_up(units: Sequence[Thermal], ranges: Sequence[tuple[float, float]]) -> Lineup:
    steps = sorted(
        (cost, place, width) for place, unit in enumerate(units) for width, cost in unit.steps_between(*ranges[place])
    )
    added = np.zeros((len(units), len(steps) + 1))
    added[:, 0] = [low for low, _ in ranges]
    for point, (_, place, width) in enumerate(steps, 1):
        added[place, point] = width
    least = sum(unit.hourly_cost_eur(low) for unit, (low, high) in zip(units, ranges, strict=True) if high)
    outputs = added.cumsum(axis=1)
    costs = np.cumsum([least, *(cost * width for cost, _, width in steps)], dtype=float)
    return Lineup(outputs.sum(axis=0).round(9), costs, outputs)
