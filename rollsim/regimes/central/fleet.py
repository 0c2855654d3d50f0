"""The thermal units as one plant: equations (5)-(7) and (19)-(21) of Pérez-Díaz et al."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.assets.asset import Asset, AssetInputs, Delivery, TimeIndex
from rollsim.assets.roles import Dispatchable, with_role
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Floats
from rollsim.optimisation.modelling import pyo
from rollsim.regimes.central.curve import REACH_MW, Curve, exact_curve, fit, lineup_costs
from rollsim.regimes.central.lineups import Lineup, cheapest_lineups, instantaneous
from rollsim.regimes.central.settings import CentralSettings

FLEET = "thermal/fleet"
"""The fleet's name among planned assets. No asset of a study can have it."""
_EXACT_EUR_PER_H = 0.01


class Fleet(Dispatchable):
    """Stands in for the thermal units in a plan, as one fitted curve. What it delivers is shared among the units."""

    kind: str = "fleet"
    units: tuple[tuple[str, Thermal], ...]
    settings: CentralSettings

    @property
    def range_mw(self) -> tuple[float, float]:
        return 0.0, sum(unit.max_mw for _, unit in self.units)

    @cached_property
    def lineups(self) -> list[Lineup]:
        return cheapest_lineups([unit for _, unit in self.units], self.settings.curve_levels)

    @cached_property
    def fitted(self) -> tuple[Curve, float]:
        """The curve that plans see, and its largest error in EUR/h."""
        settings = self.settings
        return fit(self.lineups, settings.curve_segments, settings.curve_convex, settings.min_thermal_mw)

    @cached_property
    def is_fitted_exactly(self) -> bool:
        curve, error = self.fitted
        return error <= _EXACT_EUR_PER_H and bool(curve.is_leap.sum() == exact_curve(self.lineups).is_leap.sum())

    @cached_property
    def _ranges_mw(self) -> Floats:
        return np.array([(each.mw[0], each.mw[-1]) for each in self.lineups]).T

    def hourly_cost_eur(self, output_mw: Floats) -> Floats:
        """Of the cheapest units that give each output. It is infinite where none can."""
        return np.asarray(lineup_costs(self.lineups, output_mw).min(axis=0), dtype=float)

    def share(self, output_mw: float) -> dict[str, float]:
        """Each unit's part of that output, or of the nearest that the units can give."""
        distance = np.maximum(0, np.maximum(self._ranges_mw[0] - output_mw, output_mw - self._ranges_mw[1]))
        able = [self.lineups[place] for place in np.flatnonzero(distance <= distance.min() + REACH_MW)]
        best = min(able, key=lambda each: float(np.interp(output_mw, each.mw, each.eur_per_h)))
        point = float(np.interp(output_mw, best.mw, np.arange(len(best.mw))))
        below, above = best.outputs_mw[:, int(point)], best.outputs_mw[:, int(np.ceil(point))]
        outputs = (below + point % 1 * (above - below)).tolist()
        return {name: mw for (name, _), mw in zip(self.units, outputs, strict=True)}

    def deliver(self, state: None, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        outputs = self.share(setpoint)
        cost = sum(unit.hourly_cost_eur(outputs[name]) for name, unit in self.units if outputs[name])
        return Delivery(None, self.range_mw[1], sum(outputs.values()), 0.0, cost * period_h)

    def inputs(self, state: None, given: AssetInputs) -> dict[str, ArrayLike]:
        return {}

    def build(self, block: Any, index: TimeIndex) -> None:
        scenarios, periods, curve = index.scenarios, index.periods, self.fitted[0]
        widths, rises = np.diff(curve.mw).tolist(), np.diff(curve.eur_per_h).tolist()
        edges = range(len(widths))
        block.filled = pyo.Var(scenarios, periods, edges, bounds=(0, 1))
        block.consumption_mw = pyo.Expression(scenarios, periods, initialize=0)

        @block.Expression(scenarios, periods)
        def generation_mw(b: Any, s: int, t: int) -> Any:
            return sum(widths[k] * b.filled[s, t, k] for k in edges)

        @block.Expression(scenarios)
        def cost_eur(b: Any, s: int) -> Any:
            return sum(
                index.period_h * index.active[t] * sum(rises[k] * b.filled[s, t, k] for k in edges) for t in periods
            )

        _fill_in_order(curve, block, index)


def _fill_in_order(curve: Curve, block: Any, index: TimeIndex) -> None:
    """Rising slopes fill in order by themselves, so one binary serves each convex stretch of the curve."""
    breaks = curve.breaks
    if not breaks.any():
        return
    stretch_of, last = (np.cumsum(breaks) - 1).tolist(), int(breaks.sum()) - 1
    cells = index.scenarios, index.periods, range(len(breaks))
    block.reached = pyo.Var(index.scenarios, index.periods, range(last + 1), within=pyo.Integers, bounds=(0, 1))

    @block.Constraint(*cells)
    def empty_until_reached(b: Any, s: int, t: int, k: int) -> Any:
        if stretch_of[k] < 0:
            return pyo.Constraint.Skip
        filled, reached = b.filled[s, t, k], b.reached[s, t, stretch_of[k]]
        return filled == reached if curve.is_leap[k] else filled <= reached

    @block.Constraint(*cells)
    def full_once_passed(b: Any, s: int, t: int, k: int) -> Any:
        if stretch_of[k] == last:
            return pyo.Constraint.Skip
        return b.filled[s, t, k] >= b.reached[s, t, stretch_of[k] + 1]


def thermal_units(assets: Mapping[str, Asset]) -> dict[str, Thermal]:
    return with_role(assets, Thermal)


def links_periods(units: Iterable[Thermal]) -> bool:
    """Whether any has a start cost, a ramp or a minimum time."""
    return any(unit.start_eur or unit.min_up_h or unit.min_down_h or unit.ramp_mw_per_h for unit in units)


def aggregate(assets: Mapping[str, Asset], settings: CentralSettings) -> Fleet | None:
    """The thermal units among the assets as one plant, or None if they are to be committed one by one."""
    units = thermal_units(assets)
    if not units or settings.thermal == "commitment" or (settings.thermal is None and links_periods(units.values())):
        return None
    fleet = _fleet(tuple((name, instantaneous(unit)) for name, unit in units.items()), settings)
    return fleet if settings.thermal or fleet.is_fitted_exactly else None


def as_planned(assets: Mapping[str, Asset], settings: CentralSettings) -> dict[str, Asset]:
    """The assets that a plan holds: with the aggregated curve, one fleet stands in for the thermal units."""
    if (fleet := aggregate(assets, settings)) is None:
        return dict(assets)
    return {name: asset for name, asset in assets.items() if not isinstance(asset, Thermal)} | {FLEET: fleet}


@lru_cache(maxsize=8)
def _fleet(units: tuple[tuple[str, Thermal], ...], settings: CentralSettings) -> Fleet:
    """Kept, as finding the lineups takes seconds and every case of a comparison needs them."""
    return Fleet(units=units, settings=settings)
