"""Small islands for tests."""

import numpy as np

from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.assets.inflexible import Demand
from rollsim.optimisation.compiled import CompiledModel
from rollsim.regimes.central.fleet import as_planned
from rollsim.regimes.central.model import build_least_cost
from rollsim.regimes.central.settings import CentralSettings
from tests.making import STORE, make_study, rows

CITY = {"kind": "demand", "load": {"column": "load"}, "forecast": {"error": 0}}
WIND = {"kind": "wind", "capacity_mw": 150, "output": {"column": "wind"}, "forecast": {"error": 0}}
CHEAP = {"kind": "thermal", "max_mw": 100, "cost_eur_per_mwh": 20, "co2_t_per_mwh": 0.8}
DEAR = {"kind": "thermal", "max_mw": 100, "cost_eur_per_mwh": 100, "co2_t_per_mwh": 0.5}
LAKE = STORE | {"pump_mw": 20, "turbine_mw": 20, "storage_mwh": 120, "pump_efficiency": 0.75}
NIGHT_AND_DAY = [60] * 12 + [130] * 12


def island(folder, plants, load, wind=None, *, days=1, minutes=60, **central):
    """The hourly values repeat to fill the days."""
    hourly = {"load": load} | ({} if wind is None else {"wind": wind})
    columns = {name: np.repeat(np.resize(values, 24 * days), 60 // minutes) for name, values in hourly.items()}
    assets = plants | {"city": CITY} | ({} if wind is None else {"farm": WIND})
    market = {"kind": "central", "central": {"curve_levels": 20} | central}
    return make_study(folder, assets, columns, minutes=minutes, market=market, forecast={"horizon_h": 48})


def least_cost_plan(units, load, firm=None, branch=True, **central):
    settings = CentralSettings(curve_levels=20, **central)
    assets = as_planned(units | {"city": Demand(**CITY)}, settings)
    program = PortfolioProgram(
        assets, ModelSpec(1, len(load), 1.0), CompiledModel, lambda *given: build_least_cost(*given, settings, firm)
    )
    states = {name: asset.initial_state() for name, asset in assets.items()}
    given = SolveInputs(states, np.ones(len(load), dtype=bool), {"city.load": np.array([load], dtype=float)})
    return program.solve(given, {}, branch=branch)


def weather(days, seed):
    """A load with a daily peak, and a wind that is at times above it."""
    random, hours = np.random.default_rng(seed), np.arange(24 * days)
    load = 110 - 45 * np.cos((hours - 3) * np.pi / 12) + random.normal(0, 4, len(hours))
    wind = 45 + 50 * np.sin(hours / random.uniform(3, 9)) + random.normal(0, 8, len(hours))
    return load.round(2), wind.clip(0, 150).round(2)


def output(result, asset, column="generation_mw"):
    return rows(result.assets, asset=asset)[column].to_numpy()


def largest_mismatch_mw(result):
    """Between supply and served demand, pumps included."""
    totals = result.assets.groupby("time")[["generation_mw", "consumption_mw"]].sum()
    return (totals["generation_mw"] - totals["consumption_mw"]).abs().max()
