"""The system's least-cost model, composed from the blocks of its assets."""

from collections.abc import Mapping
from typing import Any

from rollsim.agents.portfolio.connections import add_connections, links_of
from rollsim.agents.portfolio.plants import Plants
from rollsim.agents.portfolio.term import ModelSpec, declare_inputs
from rollsim.agents.view import View
from rollsim.assets.asset import Asset
from rollsim.assets.roles import Dispatchable, Load, with_role
from rollsim.optimisation.modelling import pyo, relax_integers
from rollsim.regimes.central.reserve import add_spinning_reserve, band_spec
from rollsim.regimes.central.rounding import round_commitment
from rollsim.regimes.central.settings import LARGEST_UNIT, CentralSettings

_SURPLUS_FACTOR = 100
"""Supply above demand costs so many times the price of unserved energy. It is left only where nothing else works."""
_BELOW_MINIMUM_FACTOR = 0.5
_RESERVE_FACTOR = 0.4
"""Missing reserve costs less than unserved energy, so no load is shed to hold it."""


def least_cost_spec(view: View, assets: Mapping[str, Asset], periods: int, settings: CentralSettings) -> ModelSpec:
    links = links_of(view.connections, assets)
    return ModelSpec(1, periods, view.period_h, connections=links, band=band_spec(settings))


def build_least_cost(
    assets: Mapping[str, Asset], spec: ModelSpec, settings: CentralSettings, firm: int | None = None
) -> Any:
    """One scenario of the assets that `as_planned` gives. It has a solution whatever the demand.

    Integers are relaxed after the first `firm` periods. As in the portfolio's model, `objective` maximises
    `profit_eur`, which here is minus the system's cost, plus the value of the water left.
    """
    model = pyo.ConcreteModel()
    Plants(assets, spec).add_to(model)
    if spec.band:
        add_spinning_reserve(model, assets, spec, covers_largest_unit=settings.reserve_mw == LARGEST_UNIT)
    add_connections(model, assets, spec)
    _balance(model, assets, settings.min_thermal_mw)
    round_commitment(model, assets, spec)

    @model.Expression(model.periods)
    def missed_mw(m: Any, t: int) -> Any:
        """All that the period lacks or has too much of, as the unserved demand that would cost the same."""
        energy = m.unserved_mw[t] + _SURPLUS_FACTOR * m.surplus_mw[t] + _BELOW_MINIMUM_FACTOR * m.below_minimum_mw[t]
        return energy + (_RESERVE_FACTOR * m.reserve_shortfall_mw[t] if spec.band else 0)

    missed = sum(model.is_active[t] * model.missed_mw[t] for t in model.periods)
    model.cash_eur[0].expr -= settings.unserved_eur_per_mwh * spec.period_h * missed
    model.objective = pyo.Objective(expr=model.profit_eur[0], sense=pyo.maximize)
    if firm is not None:
        _relax_after(model, firm)
    return model


def aim_at_levels(model: Any, stores: list[str]) -> None:
    """Replace the value of the water left by a price on missing `aim_mwh`, for each of those stores."""
    places = range(len(stores))
    declare_inputs(model, "aim_mwh spare_water_value missing_water_value", places)
    model.spare_mwh = pyo.Var(places, within=pyo.NonNegativeReals)
    model.missing_mwh = pyo.Var(places, within=pyo.NonNegativeReals)

    @model.Constraint(places)
    def final_level(m: Any, k: int) -> Any:
        return m.assets[stores[k]].stored_mwh[0] == m.aim_mwh[k] + m.spare_mwh[k] - m.missing_mwh[k]

    model.profit_eur[0] = model.cash_eur[0] + sum(
        model.spare_water_value[k] * model.spare_mwh[k] - model.missing_water_value[k] * model.missing_mwh[k]
        for k in places
    )


def _balance(model: Any, assets: Mapping[str, Asset], min_thermal_mw: float) -> None:
    loads, units = ([model.assets[name] for name in with_role(assets, role)] for role in (Load, Dispatchable))
    model.unserved_mw = pyo.Var(model.periods, bounds=lambda m, t: (0, sum(each.load_mw[0, t] for each in loads)))
    model.surplus_mw = pyo.Var(model.periods, within=pyo.NonNegativeReals)
    model.below_minimum_mw = pyo.Var(model.periods, bounds=(0, min_thermal_mw))
    model.thermal_mw = pyo.Expression(model.periods, rule=lambda m, t: sum(each.generation_mw[0, t] for each in units))

    @model.Constraint(model.periods)
    def power_balance(m: Any, t: int) -> Any:
        return m.net_mw[0, t] + m.unserved_mw[t] == m.surplus_mw[t]

    if min_thermal_mw:

        @model.Constraint(model.periods)
        def thermal_minimum(m: Any, t: int) -> Any:
            return m.thermal_mw[t] + m.below_minimum_mw[t] >= min_thermal_mw


def _relax_after(model: Any, firm: int) -> None:
    for variable in model.component_objects(pyo.Var):
        axes = list(variable.index_set().subsets()) if variable.is_indexed() else []
        if not len(variable) or not any(axis is model.periods for axis in axes):
            continue
        place = sum(axis.dimen for axis in axes[: [axis is model.periods for axis in axes].index(True)])
        relax_integers(
            entry for index, entry in variable.items() if (index[place] if isinstance(index, tuple) else index) >= firm
        )
