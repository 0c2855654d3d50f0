"""Plans in runs, set-points between solves and foresight in windows, each against `solver.full_detail`."""

from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest

import rollsim
from rollsim.agents import foresight
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.studies.batch import Shared, run_case
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, PV, STORE, make_study, profit, reserve_market, rows, sunshine, weather

FULL = {"solver.full_detail": True}


def in_quarters(columns):
    hours = np.arange(len(columns["price"]))
    return {name: np.interp(np.arange(4 * len(hours)) / 4, hours, values) for name, values in columns.items()}


def counting_solves():
    return patch.object(PortfolioProgram, "solve", autospec=True, side_effect=PortfolioProgram.solve)


@pytest.mark.slow
def test_a_smooth_farm_needs_few_solves_and_earns_nearly_the_same(tmp_path):
    columns = in_quarters(weather(11))
    columns["farm"] = 0.9 * columns["farm_forecast"] + 0.1 * columns["farm"]
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=8, minutes=15)
    with counting_solves() as solve:
        quick = rollsim.run(study)
    full, alone = rollsim.run(study, FULL), rollsim.run(study, {"assets.store": None, "agents.owner.assets": ["farm"]})
    assert solve.call_count < 3 * 96 / 4
    assert profit(quick) - profit(alone) == pytest.approx(profit(full) - profit(alone), rel=0.02)
    assert [any("solver.full_detail" in note for note in each.summary["notes"]) for each in (quick, full)] == [1, 0]


@pytest.mark.parametrize("seed", range(3))
def test_between_solves_the_imbalance_stays_within_the_weathers_deviation(tmp_path, seed):
    assets = {"farm": FARM, "store": STORE, "battery": BATTERY | {"cycles_per_day": 1}}
    study = make_study(tmp_path, assets, in_quarters(weather(7, seed)), history=5, minutes=15)
    scheduled, is_unsolved = [], []

    class Telling(rollsim.Deterministic):
        def dispatch(self, view):
            scheduled.append(self.save_state()["scheduled"][view.now])
            with counting_solves() as solve:
                setpoints = super().dispatch(view)
            is_unsolved.append(not solve.called)
            return setpoints

    result = rollsim.run(study, {"agents.owner.strategy": Telling, "market.penalty": 0.6})
    position, imbalance = (4 * result.accounts[name] for name in ("day_ahead_mwh", "imbalance_mwh"))
    deviation = rows(result.assets, asset="farm")["available_mw"] - (position - scheduled)
    assert imbalance.between(deviation.clip(upper=0) - 1e-4, deviation.clip(lower=0) + 1e-4)[is_unsolved].all()
    assert sum(is_unsolved) > 96
    assert imbalance.abs().sum() < 0.95 * deviation.abs().sum()


@pytest.mark.parametrize("change", [{"bid_steps": 3}, {"strategy": lambda view: view.wind_forecast_mw}])
def test_a_position_that_is_no_plans_schedule_is_re_dispatched_in_every_period(tmp_path, change):
    study = make_study(tmp_path, {"farm": FARM, "battery": BATTERY}, weather(6), history=5)
    study["agents"]["owner"] |= change
    with counting_solves() as solve:
        rollsim.run(study)
    assert solve.call_count >= 24


def test_a_strategy_with_amend_is_solved_in_full(tmp_path):
    class Amended(rollsim.Stochastic):
        def amend(self, model, view):
            model.cap = pyo.Constraint(model.scenarios, model.periods, rule=lambda m, s, t: m.net_mw[s, t] <= 22)

    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(6), history=4)
    study["agents"]["owner"]["strategy"] = Amended
    assert profit(rollsim.run(study)) == profit(rollsim.run(study, FULL))


@pytest.mark.parametrize(
    ("assets", "market"),
    [
        ({"store": STORE}, {}),
        ({"store": STORE | {"storage_mwh": 900, "initial_mwh": 400}}, {}),
        ({"farm": FARM, "pv": PV, "store": STORE, "battery": BATTERY | {"cycles_per_day": 0.6}}, {}),
        ({"battery": BATTERY}, {"market.afrr": True}),
    ],
    ids=["store", "large store", "hybrid", "band"],
)
def test_foresight_in_windows_reaches_the_optimum_of_the_whole_run(tmp_path, monkeypatch, assets, market):
    monkeypatch.setattr(foresight, "_WINDOW_DAYS", 3)
    study = make_study(tmp_path, assets, weather(12) | sunshine(12) | reserve_market(12), history=1)
    profits, counts = [], []
    for changes in ({}, FULL):
        loaded = load_study(study, market | changes)
        with counting_solves() as solve:
            profits.append(profit(run_case(loaded, loaded.read_data(), "owner", "perfect-foresight", Shared())))
        counts.append(solve.call_count)
    assert profits[0] == pytest.approx(profits[1], rel=1e-6)
    assert counts[0] > counts[1] == 1
