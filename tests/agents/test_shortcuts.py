"""Plans in runs, set-points from values and foresight in windows, each against `solver.full_detail`."""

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
def test_without_a_solve_the_imbalance_stays_within_the_weathers_deviation(tmp_path, seed):
    assets = {"farm": FARM, "battery": BATTERY}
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
    beyond = imbalance - imbalance.clip(deviation.clip(upper=0), deviation.clip(lower=0))
    assert beyond.abs().sum() < 0.05 * deviation.abs().sum()  # A surplus that was counted on may fail to come.
    assert all(is_unsolved)
    assert imbalance.abs().sum() < 0.95 * deviation.abs().sum()


@pytest.mark.parametrize(
    ("assets", "changes"),
    [
        ({"battery": BATTERY, "store": STORE}, {}),
        ({"store": STORE | {"min_turbine_mw": 4}}, {}),
        ({"battery": BATTERY}, {"market.impact_eur_per_mwh_per_gw": 100}),
        ({"battery": BATTERY}, FULL),
    ],
    ids=["two stores", "minimum load", "price impact", "full detail"],
)
def test_what_the_values_do_not_know_is_re_dispatched_by_a_solve_in_every_period(tmp_path, assets, changes):
    study = make_study(tmp_path, {"farm": FARM} | assets, weather(6), history=5)
    with counting_solves() as solve:
        rollsim.run(study, changes | {"agents.owner.strategy": "deterministic"})
    assert solve.call_count >= 24


def test_under_hourly_products_the_suns_ramp_within_an_hour_is_planned_for(tmp_path):
    """A surplus loses a tenth of what a shortfall does, so the offer leans to each hour's darkest quarter."""
    columns = in_quarters(sunshine(9) | {"price": np.full(24 * 9, 50.0)})
    columns |= {"pv": columns["pv_forecast"], "imbalance_price_long": 0.9 * columns["price"]}
    columns |= {"imbalance_price_short": 2 * columns["price"]}
    market = {"imbalance": "recorded", "trading_minutes": 60, "settlement_minutes": 15}
    battery = BATTERY | {"power_mw": 0.1, "storage_mwh": 0.2}
    study = make_study(tmp_path, {"pv": PV, "battery": battery}, columns, history=8, minutes=15, market=market)
    quick, full = (rollsim.run(study, changes).accounts["day_ahead_mwh"].sum() for changes in ({}, FULL))
    assert quick == pytest.approx(full, rel=0.005)
    assert quick < 0.98 * columns["pv"][-96:].sum() / 4


@pytest.mark.parametrize(("case", "usual"), [("joint", 0.01), ("perfect-foresight", 5e-4)])
def test_a_plan_with_only_modes_stops_early_unless_the_study_has_its_own_gap(tmp_path, monkeypatch, case, usual):
    monkeypatch.setattr(foresight, "_WINDOW_DAYS", 2)
    study = make_study(tmp_path, {"battery": BATTERY}, weather(10), history=4)
    for changes, gap in (({}, usual), ({"solver.gap": 0}, None)):
        loaded = load_study(study, changes)
        with counting_solves() as solve:
            run_case(loaded, loaded.read_data(), "owner", case, Shared())
        assert {call.kwargs["gap"] for call in solve.call_args_list} == {gap}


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
    assert profits[0] == pytest.approx(profits[1], rel=5e-4)
    assert counts[0] > counts[1] == 1
