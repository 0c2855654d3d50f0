"""Small hydro plants, and a plan for them at known prices."""

from functools import partial

import numpy as np

from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.optimisation.compiled import CompiledModel
from rollsim.optimisation.settings import SolverSettings
from tests.solving import market

HOUR_HM3 = 0.0036
"""What 1 m³/s moves in an hour."""
TURBINE = {
    "min_flow_m3s": 2,
    "blocks_m3s": [15, 15, 15, 15],
    "curves": [
        {"min_mw": 1.44, "slopes_mw_per_m3s": [0.8, 0.3, 0.2, 0.1]},
        {"from_hm3": 1.0, "min_mw": 1.53, "slopes_mw_per_m3s": [0.85, 0.35, 0.25, 0.15]},
        {"from_hm3": 2.0, "min_mw": 1.62, "slopes_mw_per_m3s": [0.9, 0.4, 0.3, 0.2]},
    ],
    "start_cost_eur": 110,
    "cost_eur_per_mwh": 10,
}
PUMP = {"max_mw": 35, "efficiency": 0.8, "cost_eur_per_mwh": 3}


def two_reservoirs(upper=None, lower=None, **keys):
    top = {"max_hm3": 3, "initial_hm3": 1.5, "downstream": "lower", "delay_h": 1, "turbine": TURBINE, "pump": PUMP}
    bottom = {"max_hm3": 4, "initial_hm3": 2}
    return {"kind": "hydro", "reservoirs": {"upper": top | (upper or {}), "lower": bottom | (lower or {})}, **keys}


def plan_at(plant, prices, *, state=None, active=None, water_value=0.0, period_h=1.0, **solver):
    """`water_value` is net of the turbine's cost."""
    prices, fetched = np.array(prices, dtype=float), water_value + plant.generation_cost_eur_per_mwh
    active = np.ones(len(prices), dtype=bool) if active is None else np.array(active, dtype=bool)
    compile_model = partial(CompiledModel, solver=SolverSettings(**solver))
    program = PortfolioProgram({"dam": plant}, ModelSpec(1, len(prices), period_h), compile_model)
    trading = market(active, prices, prices - 1e3, prices + 1e3)
    return program.solve(SolveInputs({"dam": state or plant.initial_state()}, active, {}, fetched, 1e3, trading))


def imbalance_hm3(table, initial_hm3, period_h=1.0):
    """By period, the water that one reservoir's rows of `reservoirs.csv` do not account for."""
    gain = table["inflow_m3s"] + table["arrival_m3s"] + table["pumped_in_m3s"]
    loss = table["turbine_m3s"] + table["spill_m3s"] + table["pumped_out_m3s"]
    return np.diff(table["volume_end_hm3"], prepend=initial_hm3) - (gain - loss).to_numpy() * HOUR_HM3 * period_h
