"""The value of a store's level against the re-dispatch's linear program, on random portfolios."""

import numpy as np
import pyomo.environ as pyo
import pytest

from rollsim.agents.portfolio.connections import links_of
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.values.energy import EnergyValues, suits_limits
from rollsim.assets.asset import make_asset
from rollsim.assets.connection import Connection
from rollsim.assets.kinds import KINDS
from rollsim.markets.charges import Charges
from rollsim.optimisation.compiled import CompiledModel
from tests.making import BATTERY, FARM, PV, STORE

PERIODS, TRADED = 10, 7
DEMAND = {"kind": "demand", "load": {"column": "load"}, "forecast": {"error": 0.1}}


def plants(**tables):
    return {name: make_asset(KINDS[table["kind"]], table) for name, table in tables.items()}


def random_plants(random):
    size = {"storage_mwh": random.uniform(8, 40), "initial_mwh": random.uniform(2, 8)}
    pumped = STORE | {"min_mwh": 1, "pump_cost_eur_per_mwh": random.uniform(0, 3), "turbine_efficiency": 0.9}
    store = [BATTERY | {"cost_eur_per_mwh": 4, "charge_mw": 7}, pumped, pumped | {"target_mwh": 6}][random.integers(3)]
    others = {"farm": FARM | {"cost_eur_per_mwh": random.uniform(0, 30)}, "pv": PV, "town": DEMAND}
    kept = {name: table for name, table in others.items() if name == "farm" or random.random() < 0.5}
    return plants(store=store | size, **kept)


def random_limits(random, assets):
    groups = [tuple(assets), ("farm", "store"), ("farm",), ("store",)]
    chosen = [group for group in groups if random.random() < 0.4]
    return {str(n): Connection(group, *random.uniform([[12], [3]], 30, (2, PERIODS))) for n, group in enumerate(chosen)}


def random_problem(seed):
    """The position is a share of the farm's forecast, give or take what the store may have been asked for."""
    random = np.random.default_rng(seed)
    assets = random_plants(random)
    limits, is_open, always = random_limits(random, assets), np.arange(PERIODS) >= TRADED, np.ones(PERIODS, bool)
    series = {"farm.output": random.uniform(3, 30, (1, PERIODS)), "pv.output": random.uniform(0, 9, (1, PERIODS))}
    series["town.load"] = random.uniform(0, 3, (1, PERIODS))
    price, tax = random.uniform(20, 100, PERIODS), random.choice([0, 0.07])
    position = ~is_open * random.uniform(0, 25, PERIODS)
    long, short = price * random.uniform([[0.3], [1.02]], [[0.98], [1.7]], (2, PERIODS))
    allowed = ~is_open * np.maximum(random.normal(0, 5, PERIODS), -position)
    market = MarketInputs(always, is_open, position, price, 0.0, long, short, price, tax, None, allowed, 2000.0)
    charges = Charges(generation_tax=tax, toll_eur_per_mwh=random.choice([0, 0.5]), hydro_levy=random.choice([0, 0.2]))
    spec = ModelSpec(1, PERIODS, random.choice([0.25, 1]), 1, bool(random.random() < 0.2), True, charges=charges)
    states = {name: asset.initial_state() for name, asset in assets.items()}
    series = {key: values for key, values in series.items() if key.partition(".")[0] in assets}
    given = SolveInputs(states, always, series, 60.0, 500.0, market, connections=limits)
    return assets, spec._replace(connections=links_of(limits, assets)), given


def carried_out(values, store, period_h):
    state, decided = store.initial_state(), []
    for period in range(PERIODS):
        decided.append(values.decide(period, state.level_mwh))
        state = store.deliver(state, decided[-1]["store"], {}, period_h).state
    return decided


def objective(assets, spec, given, decided=()):
    """Return the program's optimum, with every plant held to those set-points."""

    def hold(model):
        model.held = pyo.ConstraintList()
        for period, setpoints in enumerate(decided):
            for name, mw in setpoints.items():
                model.held.add((mw - 1e-7, model.assets[name].net_mw[0, period], mw + 1e-7))

    return PortfolioProgram(assets, spec, CompiledModel, amend=hold).solve(given).solution.objective


@pytest.mark.parametrize("seed", [*range(40), *(pytest.param(s, marks=pytest.mark.slow) for s in range(40, 140))])
def test_its_setpoints_are_an_optimum_of_the_linear_program(seed):
    assets, spec, given = random_problem(seed)
    assert suits_limits(given.connections, assets)
    decided = carried_out(EnergyValues(assets, spec, given, range(PERIODS + 1)), assets["store"], spec.period_h)
    assert objective(assets, spec, given, decided) == pytest.approx(objective(assets, spec, given), abs=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_taking_in_a_newer_forecast_is_the_same_as_starting_from_it(seed):
    assets, spec, given = random_problem(seed)
    newer = {key: values * np.where(np.arange(PERIODS) < 4, 0.8, 1) for key, values in given.series.items()}
    updated, fresh = (
        EnergyValues(assets, spec, given._replace(series=series), range(PERIODS + 1))
        for series in (given.series, newer)
    )
    updated.update(0, {key: values[0, :4] for key, values in newer.items()}, given.market.allowed_imbalance_mw[:4])
    assert carried_out(updated, assets["store"], spec.period_h) == carried_out(fresh, assets["store"], spec.period_h)


def test_output_that_is_curtailed_now_is_stored_before_any_that_is_only_forecast():
    assets, always, price = plants(farm=FARM, store=BATTERY | {"storage_mwh": 9}), np.ones(3, bool), np.full(3, 50.0)
    limits = {"line": Connection(("farm", "store"), np.full(3, 20.0), np.zeros(3))}
    market = MarketInputs(
        always, always, np.zeros(3), price, 0.0, price - 9, price + 9, price, 0.0, None, 0 * price, 2e3
    )
    states = {name: asset.initial_state() for name, asset in assets.items()}
    given = SolveInputs(states, always, {"farm.output": np.array([[30.0, 30, 0]])}, market=market, connections=limits)
    values = EnergyValues(assets, ModelSpec(1, 3, 1.0), given, range(4))
    assert values.decide(0, 0.0) == pytest.approx({"farm": 30, "store": -10})


def test_limits_that_overlap_do_not_suit_it():
    assets, mw = plants(farm=FARM, pv=PV, store=BATTERY), np.ones(1)
    limits = {"a": Connection(("farm", "store"), mw, mw), "b": Connection(("pv", "store"), mw, mw)}
    assert not suits_limits(limits, assets)
