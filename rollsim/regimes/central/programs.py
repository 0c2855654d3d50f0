"""The operator's compiled models, and what they are given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.agents.horizon import Horizon
from rollsim.agents.planner import Planner
from rollsim.agents.portfolio.program import PortfolioProgram, padded
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.agents.view import View
from rollsim.assets.asset import Asset
from rollsim.assets.portfolio import all_series_keys
from rollsim.assets.roles import Storage, with_role
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Floats
from rollsim.data.calendar import count_periods
from rollsim.optimisation.settings import SolverSettings
from rollsim.regimes.central.fleet import FLEET, Fleet, as_planned, thermal_units
from rollsim.regimes.central.merit import MeritOrder
from rollsim.regimes.central.model import aim_at_levels, build_least_cost, least_cost_spec
from rollsim.regimes.central.reserve import NEED, band_inputs
from rollsim.regimes.central.settings import central_of

_MOST_BRANCHED_UNITS = 4


def is_large(planned: Mapping[str, Asset]) -> bool:
    """Whether more units are committed than can be branched on in every period."""
    return len(thermal_units(planned)) > _MOST_BRANCHED_UNITS


def commits_by_rounding(fleet_is_large: bool, recourse_branching: bool) -> bool:
    """Whether the operator keeps the commitment that rounding finds, and does not branch on it."""
    return fleet_is_large and not recourse_branching


class Programs:
    """Builds and keeps the operator's compiled models. They are not saved, and are built again after a resume."""

    def __init__(self, view: View, planner: Planner) -> None:
        central = self._central = central_of(view.rules)
        self.assets = as_planned(view.assets, central)
        self.keys = all_series_keys(self.assets)
        self.merit = MeritOrder(view.assets, central)
        self.stateful = [name for name, asset in self.assets.items() if asset.is_flexible and name != FLEET]
        self.stores = with_role(self.assets, Storage)
        self.is_rounded = commits_by_rounding(is_large(self.assets), view.solver.recourse_branching)
        """Whether the units keep what rounding finds, for up to `recommit_h`."""
        notice_h = max((_notice_h(unit) for unit in thermal_units(self.assets).values()), default=0.0)
        self.notice = 1 + count_periods(notice_h, view.period_h)
        """In how many periods, from the present one, a shortage can call for a start or prevent a stop now."""
        fleet = self.assets.get(FLEET)
        is_convex = not (isinstance(fleet, Fleet) and fleet.fitted[0].breaks.any())
        # Relaxed, later periods show no step worth pumping for, and no peak worth keeping a unit on for.
        usual_h = central.redispatch_h if is_large(self.assets) or not is_convex else 0
        self.firm_h = usual_h if central.redispatch_firm_h is None else central.redispatch_firm_h
        self._need_mw = np.asarray(view.history(NEED), dtype=float) if central.reserve_mw else None
        self._first_view, self._planner = view, planner

    def program(self, size: int, firm: int, is_redispatch: bool) -> PortfolioProgram:
        """Return the compiled model of so many periods, whose integers are relaxed after the first `firm`."""

        def build(assets: Mapping[str, Asset], spec: ModelSpec) -> Any:
            model = build_least_cost(assets, spec, self._central, firm)
            model.rollsim_is_solved_often = self.is_rounded
            if is_redispatch:
                aim_at_levels(model, list(self.stores))
            return model

        spec = least_cost_spec(self._first_view, self.assets, size, self._central)
        return self._planner.keep(self._first_view, (is_redispatch, firm), self.assets, spec, build)

    def inputs(self, window: View, size: int, series: Mapping[str, Floats]) -> SolveInputs:
        """Return the inputs of a model that begins with the view's periods, and plans them."""
        scenario = {key: values[None] for key, values in series.items()}
        given = Horizon(window, window.periods, size).inputs({**window.states, FLEET: None}, scenario)
        if self._need_mw is None:
            return given
        return given._replace(band=band_inputs(self.assets, padded(self._need_mw[window.periods], size)))


def _notice_h(unit: Thermal) -> float:
    return max(unit.min_down_h, unit.max_mw / unit.ramp_mw_per_h if unit.ramp_mw_per_h else 0)


def period_gap(solver: SolverSettings, size: int) -> float:
    """A share of one period's cost among so many, as only the first ones are carried out."""
    return max(solver.gap, solver.recourse_gap / size)
