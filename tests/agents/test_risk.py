"""CVaR and bid curves, in a single solve and in a rolling run."""

from dataclasses import replace

import numpy as np
import pytest

import rollsim
from rollsim.forecasts.scenarios import Scenarios
from rollsim.forecasts.spread import ImbalanceSpread
from rollsim.optimisation.decomposition.master import Goal
from rollsim.studies.planning.owner import Offer, OwnerProgram
from rollsim.studies.planning.problem import pose
from rollsim.studies.study import load_study
from tests.making import FARM, STORE, make_study, profit, weather

BIG_FARM = FARM | {"capacity_mw": 100}
PROBABILITY = [0.1, 0.2, 0.4, 0.2, 0.1]
FROM_FILE = {"generators": {"price": {"model": "file"}, "wind": {"model": "file"}}}
offer_cases = pytest.mark.parametrize(
    ("long", "short", "beta", "offer", "revenue", "cvar"),
    [
        (45, 70, 0, 40, 2850, None),
        (40, 60, 0, 60, 2840, None),
        (30, 55, 0, 80, 2850, 1250),
        (30, 55, 0.5, 60, 2800, 1350),
        (30, 55, 1, 40, 2550, 1450),
    ],
)


def scenario_columns(days, **paths):
    """Each path is one number or one day, and repeats."""
    return {
        f"scenario_{number}_{name}": np.resize(path, 24 * days)
        for name, each in paths.items()
        for number, path in enumerate(each, 1)
    }


def five_winds(folder, long, short, beta, days):
    steady = {
        "price": 50,
        "farm": 60,
        "farm_forecast": 60,
        "imbalance_price_long": long,
        "imbalance_price_short": short,
    }
    columns = {name: np.full(24 * days, value) for name, value in steady.items()}
    columns |= scenario_columns(days, price=[50] * 5, farm=[20, 40, 60, 80, 100], probability=PROBABILITY)
    agents = {"owner": {"assets": ["farm"], "cvar_weight": beta, "cvar_confidence": 0.8}}
    return make_study(
        folder, {"farm": BIG_FARM}, columns, history=days - 1, market={}, forecast=FROM_FILE, agents=agents
    )


def problem_of(study, hours, long, short):
    """Cut to its first hours, at a price of 50 and these imbalance prices."""
    loaded = load_study(study)
    problem = pose(loaded, loaded.read_data())
    probability, price, series = problem.scenarios
    return replace(
        problem,
        times=problem.times[:hours],
        clock_hour=problem.clock_hour[:hours],
        scenarios=Scenarios(
            probability, np.full_like(price[:, :hours], 50), {k: v[:, :hours] for k, v in series.items()}
        ),
        spread=ImbalanceSpread(np.repeat([[50.0 - long], [short - 50.0]], 24, axis=1), np.zeros(2)),
    )


def test_cvar_is_the_mean_of_the_worst_fifth():
    profits, probability = np.array([3.0, 1, 4, 2]), np.array([0.3, 0.1, 0.4, 0.2])
    assert [Goal(probability, 1, each).cvar(profits) for each in (0.8, 0.95, 0)] == pytest.approx([1.5, 1, 3])


@offer_cases
def test_single_solve_gives_the_known_offer(tmp_path, long, short, beta, offer, revenue, cvar):
    problem = problem_of(five_winds(tmp_path, long, short, beta, days=1), 1, long, short)
    outcome, _ = OwnerProgram(problem, "joint", 5, beta).solve(problem.scenarios)
    assert outcome.offers["owner"].mw == pytest.approx([offer])
    assert PROBABILITY @ outcome.profit_eur == pytest.approx(revenue)
    assert cvar is None or Goal(np.array(PROBABILITY), 1, 0.8).cvar(outcome.profit_eur) == pytest.approx(cvar)


@offer_cases
def test_rolling_run_learns_the_imbalance_prices_and_gives_the_known_offer(
    tmp_path, long, short, beta, offer, revenue, cvar
):
    result = rollsim.run(five_winds(tmp_path, long, short, beta, days=80))
    assert result.accounts["day_ahead_mwh"].tolist() == pytest.approx([offer] * 24)


@pytest.mark.parametrize(("operation", "expected"), [("separate", 5600), ("joint", 5700)])
def test_store_covers_a_sale_that_is_already_made(tmp_path, operation, expected):
    store = {"kind": "pumped_storage", "pump_mw": 20, "turbine_mw": 20, "storage_mwh": 20, "pump_efficiency": 0.75}
    problem = problem_of(make_study(tmp_path, {"farm": BIG_FARM, "store": store}, weather(2), history=1), 2, 40, 60)
    sold, idle = (Offer(np.full(2, mw), np.zeros((2, 0)), np.zeros((2, 0))) for mw in (60.0, 0.0))
    happened = Scenarios(np.ones(1), np.full((1, 2), 50.0), {"farm.output": np.array([[80.0, 40]])})
    program = OwnerProgram(problem, operation, 1, holds_offers=True)
    outcome, _ = program.solve(happened, {"owner": sold, "owner/farm": sold, "owner/store": idle})
    assert outcome.cash_eur == pytest.approx([expected], abs=0.01)


@pytest.mark.parametrize(("operation", "penalty"), [("separate", 400), ("netted", 0)])
def test_opposite_deviations_cancel_when_netted(tmp_path, operation, penalty):
    problem = problem_of(make_study(tmp_path, {"a": BIG_FARM, "b": BIG_FARM}, weather(2), history=1), 1, 40, 60)
    sold = Offer(np.full(1, 60.0), np.zeros((1, 0)), np.zeros((1, 0)))
    winds = {"a.output": np.array([[80.0]]), "b.output": np.array([[40.0]])}
    program = OwnerProgram(problem, operation, 1, holds_offers=True)
    outcome, _ = program.solve(Scenarios(np.ones(1), np.array([[50.0]]), winds), {"owner/a": sold, "owner/b": sold})
    assert [*outcome.penalty_eur, *outcome.profit_eur] == pytest.approx([penalty, 6000 - penalty])


def windy_when_dear(folder, price, steps):
    """The wind is 20 MW at a price of 30, and 80 MW at 70."""
    columns = {"price": np.full(48, price), "farm": np.full(48, 50), "farm_forecast": np.full(48, 50)}
    columns |= scenario_columns(2, price=[30, 70], farm=[20, 80])
    agents = {"owner": {"assets": ["farm"], "bid_steps": steps}}
    tables = {"forecast": FROM_FILE, "agents": agents, "plan": {"operations": ["joint"]}}
    return make_study(folder, {"farm": BIG_FARM}, columns, history=1, **tables)


def test_bid_curve_in_a_plan_follows_the_wind_that_goes_with_each_price(tmp_path):
    flat, curve = (rollsim.plan(windy_when_dear(tmp_path, 50, steps)) for steps in (1, 2))
    assert curve.offers[["price", "mw"]][:2].fillna(-1).to_numpy().tolist() == [[-1, 20], [50, 60]]
    assert [each.frontier["expected_profit_eur"][0] / 24 for each in (flat, curve)] == pytest.approx([2830, 3100])
    assert curve.frontier[["penalty_eur", "evpi_eur", "sold_mwh"]].to_numpy().tolist() == [[0, 0, 24 * 50]]


@pytest.mark.parametrize(("price", "sold"), [(35, 20), (65, 80)])
def test_bid_curve_in_a_run_is_cleared_at_the_real_price(tmp_path, price, sold):
    assert rollsim.run(windy_when_dear(tmp_path, price, 2)).accounts["day_ahead_mwh"].tolist() == [sold] * 24


def store_before_a_peak(folder, first_price, **agent):
    """The first hour costs 20 or 80, and the second pays 60. Later, energy is worth nothing."""
    day = np.zeros(24)
    columns = {"price": np.r_[day, first_price, 60, day[2:]]}
    columns |= scenario_columns(2, price=[np.r_[20, 60, day[2:]], np.r_[80, 60, day[2:]]])
    store = {"kind": "pumped_storage", "pump_mw": 10, "turbine_mw": 10, "storage_mwh": 10}
    forecast = {"generators": {"price": {"model": "file"}}, "horizon_h": 24}
    agents = {"owner": {"assets": ["store"], "cvar_confidence": 0.5} | agent}
    return make_study(folder, {"store": store}, columns, history=1, forecast=forecast, agents=agents)


@pytest.mark.parametrize(("beta", "traded"), [(0.1, [-10, 10]), (0.9, [0, 0])])
def test_risk_averse_store_passes_up_a_cycle_that_may_lose(tmp_path, beta, traded):
    assert (
        rollsim.run(store_before_a_peak(tmp_path, 20, cvar_weight=beta)).accounts["day_ahead_mwh"][:2].tolist()
        == traded
    )


def test_stores_bid_curve_rises_and_its_award_is_delivered(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, weather(25), history=20)
    result = rollsim.run(study, {"agents.owner.bid_steps": 3, "agents.owner.cvar_weight": 0.3})
    steps = result.offers.dropna(subset="price").assign(step=lambda table: table["order"].str[-1])
    assert len(steps) > 5
    assert all(each.sort_values("step")["price"].is_monotonic_increasing for _, each in steps.groupby("time"))
    assert result.accounts["imbalance_mwh"].abs().sum() < 0.05 * result.accounts["day_ahead_mwh"].abs().sum()
    assert profit(result) > 0.9 * profit(rollsim.run(study))


def test_weight_of_risk_leaves_the_deterministic_strategy_as_it_is(tmp_path):
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(7), history=6)
    study["agents"]["owner"]["strategy"] = "deterministic"
    assert profit(rollsim.run(study, {"agents.owner.cvar_weight": 0.8})) == pytest.approx(profit(rollsim.run(study)))
