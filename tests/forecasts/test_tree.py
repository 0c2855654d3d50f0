import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollsim
from rollsim.forecasts.scenarios import Scenarios, reduce
from rollsim.forecasts.settings import source_of
from tests.forecasts.gates import farm_gate, first_gate
from tests.making import FARM, STORE, make_study, weather

OWN = """
import numpy as np

def last_days(request):
    past = request.history().to_numpy()
    return [np.resize(past[-24 * back :][:24], len(request.times)) for back in range(1, request.count + 1)]

def too_few(request):
    return request.forecast

def failing(request):
    return request.history("prize")
"""


def test_sources_with_branches_are_crossed(tmp_path):
    columns = weather(21) | {"city": 20 + weather(21, seed=1)["farm"]}
    city = {"kind": "demand", "load": {"column": "city"}, "forecast": {"error": 0.05}}
    generators = {
        "load": {"model": "normal", "branches": 2},
        "price": {"model": "normal", "branches": 4},
        "wind": {"model": "weibull", "branches": 4},
    }
    study = make_study(tmp_path, {"farm": FARM, "city": city}, columns, history=20, forecast={"generators": generators})
    tree = first_gate(study).scenarios(keys=["farm.output", "city.load"])
    paths = [tree.series["city.load"], tree.price, tree.series["farm.output"]]
    assert [len(np.unique(each, axis=0)) for each in (*paths, np.hstack(paths))] == [2, 4, 4, 32]
    assert tree.probability == pytest.approx(np.full(32, 1 / 32))


def test_each_series_has_its_source():
    keys = ["price", "farm.output", "city.load", "dam.reservoirs.upper.inflow"]
    assert [source_of(key, follows_sun=False) for key in keys] == ["price", "wind", "load", "inflow"]
    assert source_of("pv.output", follows_sun=True) == "solar"


def test_reduction_keeps_one_of_each_cluster_with_its_weight():
    price = np.array([[9.0], [10], [11], [49], [50], [51], [50], [90]])
    few = reduce(Scenarios(np.full(8, 1 / 8), price, {}), 3)
    assert sorted(zip(few.price[:, 0].round(), few.probability, strict=True)) == [(10, 0.375), (50, 0.5), (90, 0.125)]


@settings(max_examples=30)
@given(seed=st.integers(0, 1000), count=st.integers(2, 45))
def test_reduction_keeps_the_total_probability_the_range_and_nearly_the_mean(seed, count):
    random = np.random.default_rng(seed)
    many = Scenarios(random.dirichlet(np.ones(40)), random.normal(50, 9, (40, 6)), {"w": random.uniform(0, 9, (40, 6))})
    few = reduce(many, count)
    assert (len(few.probability), few.probability.sum()) == (min(count, 40), pytest.approx(1))
    assert few.mean_price == pytest.approx(many.mean_price, abs=2)
    assert 0 <= few.series["w"].min() <= few.series["w"].max() <= 9


def test_reduced_scenarios_serve_a_rolling_run(tmp_path):
    counts = []

    class Watching(rollsim.Stochastic):
        def offer(self, view):
            counts.append(len(set(view.scenarios().probability)) > 1 and len(view.scenarios().probability))
            return super().offer(view)

    study = make_study(tmp_path, {"farm": FARM}, weather(32), history=30, forecast={"scenarios": 25, "reduce_to": 4})
    rollsim.run(study, {"agents.owner.strategy": Watching})
    assert counts == [4, 4]


def test_users_generator_is_loaded_from_a_file_and_sees_the_past(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    columns, generators = weather(6), {"price": {"model": f"{tmp_path}/mine.py:last_days"}}
    scenarios = farm_gate(tmp_path, columns, 5, generators=generators).scenarios(3)
    assert np.array_equal(scenarios.price, columns["price"].reshape(6, 24)[[4, 3, 2]])


def test_users_function_sets_the_offers_of_a_run_and_of_a_plan(tmp_path):
    def storm(request):
        return np.full((request.count, len(request.times)), 99.0)

    study = make_study(tmp_path, {"farm": FARM}, weather(3), history=2, plan={"operations": ["joint"]})
    changes = {"forecast.generators.wind.model": storm, "plan.fresh_scenarios": 0}
    assert rollsim.run(study, changes).accounts["day_ahead_mwh"].tolist() == [30] * 24
    assert rollsim.plan(study, changes).offers["mw"].tolist() == [30] * 24


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("too_few", r"price.model, for price on 2024-01-03: the generator gave an array of shape \(24,\).*\(5, 24\)"),
        ("failing", r"(?s)the generator raised ValueError.*Did you mean price\?.*mine.py, line 12"),
    ],
)
def test_fault_in_a_users_generator_is_located(tmp_path, name, message):
    (tmp_path / "mine.py").write_text(OWN)
    study = make_study(tmp_path, {"farm": FARM}, weather(3), history=2)
    with pytest.raises(rollsim.RunError, match=message):
        rollsim.plan(study, {"forecast.generators.price.model": f"{tmp_path}/mine.py:{name}"})


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ({"generators": {"wind": {"model": "weibul"}}}, r"generators.wind.model is weibul. Did you mean weibull\?"),
        ({"generators": {"price": {"model": "weibull"}}}, "Choose from: past-errors, normal, file, hidden-markov"),
        ({"generators": {"price": {"model": "gone.py:f"}}}, "generators.price.model: the file .*gone.py does not"),
        ({"generators": {"price": {"hourly_persistence": 0}}}, "hourly_persistence applies to normal and weibull"),
        ({"generators": {"price": {"model": "file", "branches": 2}}}, "price.branches is set"),
        ({"generators": {"price": {"branches": 100}, "wind": {"branches": 100}}}, "a tree of 10,000 scenarios"),
        ({"generators": {"price": {"branches": 300}}}, "a tree of 6,000 scenarios"),
        ({"generators": {"price": {"model": "normal"}}, "scenarios": 1}, "forecast.scenarios is 1"),
    ],
)
def test_bad_generator_is_refused_by_name(tmp_path, forecast, message):
    with pytest.raises(rollsim.InputError, match=message):
        farm_gate(tmp_path, weather(3), 2, **forecast)


def test_a_lone_store_plans_on_the_chosen_price_generator(tmp_path):
    def dear_at_three(request):
        return np.tile(np.where(request.times.hour == 3, 500, 0), (request.count, 1))

    study = make_study(tmp_path, {"store": STORE}, weather(3), history=2)
    sold = rollsim.run(study, {"forecast.generators.price.model": dear_at_three}).accounts["day_ahead_mwh"]
    assert (sold[3], rollsim.run(study).accounts["day_ahead_mwh"][3]) == (12, -10)
