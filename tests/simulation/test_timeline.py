from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim.simulation.simulation import Simulation
from rollsim.studies.assembly import assemble
from rollsim.studies.study import load_study
from tests.making import FARM, STORE, UNIT, make_study, profit, rows, weather

EXACT_PRICE = {"forecast.price": {"column": "price"}, "forecast.horizon_h": 24}


@pytest.mark.parametrize(("minutes", "per_hour"), [(60, 1), (15, 4), (20, 3)])
@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_clock_changes(tmp_path, day, hours, minutes, per_hour):
    offered = {}

    class Watching(rollsim.Stochastic):
        def offer(self, view):
            offered[view.day] = len(view.times)
            return super().offer(view)

    columns = {name: np.repeat(values[: 96 + hours], per_hour) for name, values in weather(6).items()}
    first_day = day.replace(day=day.day - 3)
    study = make_study(
        tmp_path, {"farm": FARM, "store": STORE}, columns, history=2, first_day=first_day, minutes=minutes
    )
    result = rollsim.run(study, {"agents.owner.strategy": Watching, "forecast.scenarios": 2})
    assert list(offered.values()) == [24 * per_hour, hours * per_hour, 24 * per_hour]
    assert len(result.prices) == (48 + hours) * per_hour
    assert list(result.prices["day_ahead"]) == list(columns["price"][48 * per_hour :])


def test_repeating_each_price_four_times_changes_no_profit(tmp_path):
    assets = {"store": STORE, "unit": UNIT | {"min_up_h": 4, "start_eur": 3000}}
    profits = []
    for parts in (1, 4):
        study = make_study(
            tmp_path, assets, {"price": np.repeat(weather(6)["price"], parts)}, history=3, minutes=60 // parts
        )
        profits.append(profit(rollsim.run(study)))
    assert profits[0] > 0
    assert profits[1] == pytest.approx(profits[0], rel=1e-3)


def test_minimum_up_time_holds_across_midnight(tmp_path):
    price = np.zeros(48)
    price[22:24] = 500
    study = make_study(tmp_path, {"unit": UNIT | {"min_up_h": 8}}, {"price": price})
    assert list(np.flatnonzero(rollsim.run(study, EXACT_PRICE).assets["online"])) == list(range(22, 30))


def test_minimum_down_time_holds_for_days(tmp_path):
    unit = UNIT | {"min_down_h": 36, "initial_mw": 200}
    study = make_study(tmp_path, {"unit": unit}, {"price": np.repeat([90, 0, 90], [20, 4, 48])})
    assert list(np.flatnonzero(rollsim.run(study, EXACT_PRICE).assets["online"] == 0)) == list(range(20, 56))


def test_ramp_holds_across_midnight(tmp_path):
    class Jumping:
        def offer(self, view):
            return np.full(24, 100 if view.day.day == 1 else 200)

    study = make_study(tmp_path, {"unit": UNIT | {"ramp_mw_per_h": 50, "initial_mw": 100}}, {"price": [60] * 48})
    output = rollsim.run(study, {"agents.owner.strategy": Jumping}).assets["generation_mw"]
    assert list(output[23:26]) == [100, 150, 200]


def test_a_store_with_no_orders_keeps_its_level(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, {"price": [60] * 48})
    result = rollsim.run(
        study, {"agents.owner.strategy": lambda view: -10.0 * (view.times.hour < 2) * (view.day.day == 1)}
    )
    assert set(result.assets["level_end_mwh"][1:]) == {14}


def test_a_plan_may_look_past_the_end_of_the_data(tmp_path):
    study = make_study(tmp_path, {"farm": FARM | {"forecast": {"error": 0.3}}, "store": STORE}, weather(5), history=3)
    assert len(rollsim.run(study, {"forecast.horizon_h": 72}).prices) == 48


def test_an_exact_forecast_leaves_no_imbalance(tmp_path):
    study = make_study(tmp_path, {"farm": FARM | {"forecast": {"error": 0}}, "store": STORE}, weather(7), history=3)
    assert rollsim.run(study).accounts["imbalance_mwh"].abs().max() < 1e-4


def test_what_a_strategy_sees_at_each_moment(tmp_path):
    seen = {}

    def last(view, column):
        return f"{view.history(column).index[-1]:%d %H}"

    class Watching:
        def offer(self, view):
            seen["gate", view.day.day] = [last(view, c) for c in ("price", "farm.output", "imbalance_price_long")]
            return view.wind_forecast_mw

        def dispatch(self, view):
            seen[view.day.day, view.times[0].hour] = [last(view, "price"), last(view, "farm.output")]

    rollsim.run(make_study(tmp_path, {"farm": FARM}, weather(6), history=3), {"agents.owner.strategy": Watching})
    assert seen["gate", 4] == ["03 23", "03 11", "02 23"]
    assert seen["gate", 6] == ["05 23", "05 11", "04 23"]
    assert (seen[5, 12], seen[5, 13]) == (["05 23", "05 12"], ["06 23", "05 13"])


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    study = make_study(tmp_path, {"farm": FARM | {"forecast": {"error": 0.3}}, "store": STORE}, weather(7), history=4)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        rollsim.run(study, {"seed": seed}, out=tmp_path / name)
    a, b, c = ({path.name: path.read_bytes() for path in (tmp_path / name).glob("[!.]*")} for name in "abc")
    assert a == b
    assert a["offers.csv"] != c["offers.csv"]


def test_the_store_starts_each_day_where_it_really_ended(tmp_path):
    result = rollsim.run(make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(8), history=4))
    store = rows(result.assets, asset="store")
    change = 0.7 * store["consumption_mw"] - store["generation_mw"]
    assert list(store["level_end_mwh"]) == pytest.approx(list(change.cumsum()), abs=1e-4)


def test_the_timeline_waits_at_each_decision_and_takes_the_answer_that_it_is_given(tmp_path):
    study = load_study(make_study(tmp_path, {"farm": FARM}, weather(5), history=3))
    world, midnights, asked = assemble(study, study.read_data()), [], []
    simulation = Simulation(world, day_done=midnights.append)
    while decision := simulation.run(until=lambda decision: True):
        asked.append(decision.view.market)
        simulation.answer({"farm": 0.0} if len(asked) == 2 else decision.ask())
    assert asked == ["day_ahead", *["dispatch"] * 12, "day_ahead", *["dispatch"] * 36]
    assert midnights == [1, 2]
    assert (world.records.delivered("farm", "generation_mw")[world.records.run] > 0).tolist() == [False] + [True] * 47
