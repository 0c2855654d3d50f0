"""The marginal cost of thermal output, by which water is valued."""

from collections.abc import Iterable, Mapping

import numpy as np

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.connection import Connection, within_export
from rollsim.assets.roles import Load, Renewable, with_role
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Flags, Floats
from rollsim.regimes.central.curve import lower_hull
from rollsim.regimes.central.settings import CentralSettings


class MeritOrder:
    """Gives the marginal cost of thermal output, and from it the value of water.

    The costs are the slopes of each unit's convex hull, which spread its no-load cost over its output.
    """

    def __init__(self, assets: Mapping[str, Asset], settings: CentralSettings) -> None:
        self._assets, self._least_mw = assets, settings.min_thermal_mw
        steps = sorted(step for unit in assets.values() if isinstance(unit, Thermal) for step in _hull_steps(unit))
        self._costs, widths = np.array(steps or [(settings.unserved_eur_per_mwh, 0.0)]).T
        self._ends_mw = np.cumsum(widths)

    def marginal_cost(self, thermal_mw: Floats, is_spilling: Flags) -> Floats:
        """Of the last MWh of that output, or zero where wind is being curtailed."""
        step = np.minimum(np.searchsorted(self._ends_mw, thermal_mw - 10 * TOLERANCE), len(self._costs) - 1)
        return np.where(is_spilling, 0.0, self._costs[step])

    def usable_mw(self, series: Mapping[str, Floats], connections: Mapping[str, Connection]) -> dict[str, Floats]:
        """Each farm's output, as far as its connection lets it reach the system with no storage."""
        available = {name: series[f"{name}.output"] for name in with_role(self._assets, Renewable)}
        return within_export(connections, available, {})

    def water_value(self, series: Mapping[str, Floats], connections: Mapping[str, Connection]) -> float:
        """The mean marginal cost of serving the demand that the wind leaves, with no storage."""
        loads = [series[f"{name}.load"] for name in with_role(self._assets, Load)]
        net_mw = np.sum(loads, axis=0) - np.sum(list(self.usable_mw(series, connections).values()), axis=0)
        return max(0.0, float(self.marginal_cost(net_mw, net_mw < self._least_mw).mean()))


def _hull_steps(unit: Thermal) -> Iterable[tuple[float, float]]:
    """Marginal cost and width."""
    widths = [width for width, _ in unit.steps_between(unit.stable_mw, unit.max_mw)]
    mw = np.cumsum([0.0, unit.stable_mw, *widths])
    cost = np.array([0.0, *(unit.hourly_cost_eur(each) for each in mw[1:])])
    corners = lower_hull(mw, cost)
    return zip(np.diff(cost[corners]) / np.diff(mw[corners]), np.diff(mw[corners]), strict=True)
