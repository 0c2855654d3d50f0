from datetime import date

import numpy as np
import pytest
from scipy import stats

import rollsim
from rollsim.base.randomness import persistent
from rollsim.forecasts.generators import markov
from rollsim.forecasts.settings import PowerCurve
from tests.forecasts.gates import farm_gate, first_gate
from tests.making import FARM, STORE, make_study, weather

CHOICES = {
    "past-errors": {},
    "hidden-markov": {"price": {"model": "hidden-markov"}},
    "hourly": {"price": {"model": "normal"}, "wind": {"model": "weibull"}},
    "normal wind": {"wind": {"model": "normal", "branches": 3}},
}
each_choice = pytest.mark.parametrize("generators", CHOICES.values(), ids=CHOICES)


def lag_correlation(paths):
    departures = paths - paths.mean(axis=0)
    return np.corrcoef(departures[:, 1:].ravel(), departures[:, :-1].ravel())[0, 1]


def linked_weather(days):
    """The wind's error persists, and lowers the price."""
    error = 3 * persistent(np.random.default_rng(3).standard_normal(24 * days), 0.9)
    columns = weather(days)
    forecast = 15 + 3 * np.sin(np.arange(24 * days) / 17)
    return {"price": columns["price"] + 40 - 4 * error, "farm": forecast + error, "farm_forecast": forecast}


@each_choice
def test_scenarios_do_not_change_with_what_is_unpublished(tmp_path, generators):
    def scenarios(**spoiled_from):
        columns = weather(24) | {"wind_forecast": 900 + 500 * np.sin(np.arange(24 * 24) / 31)}
        for name, first in spoiled_from.items():
            columns[name][first:] = 1.0
        gate = farm_gate(tmp_path, columns, 20, generators=generators, price_drivers=["wind_forecast"])
        plan = gate.forecaster.plan
        made = gate.forecaster.scenarios(["farm.output"], plan, 6)
        fresh = gate.forecaster.fresh_scenarios(["farm.output"], plan, 6)
        return np.vstack([made.price, made.series["farm.output"], fresh.price, fresh.series["farm.output"]])

    honest = scenarios()
    assert np.array_equal(honest, scenarios(price=480, farm=468, farm_forecast=504, wind_forecast=504))
    assert not np.array_equal(honest, scenarios(price=400, farm=400))


@each_choice
def test_scenarios_repeat_and_fresh_ones_are_others(tmp_path, generators):
    gate = farm_gate(tmp_path, weather(31), 30, generators=generators, scenarios=6)
    fresh, made = gate.forecaster.fresh_scenarios(["farm.output"], gate.day, 6), gate.scenarios(6)
    assert np.array_equal(made.price, gate.scenarios(6).price)
    for ours, theirs in ((made.price, fresh.price), (made.series["farm.output"], fresh.series["farm.output"])):
        assert np.abs(ours[:, None] - theirs).max(axis=2).min() > 0.1


@each_choice
def test_every_generator_serves_a_rolling_run_over_a_clock_change(tmp_path, generators):
    columns = {name: np.repeat(values, 2)[:-2] for name, values in weather(13).items()}
    columns["intraday_price"] = columns["price"] + 1
    assets = {"farm": FARM, "store": STORE}
    study = make_study(tmp_path, assets, columns, history=12, first_day=date(2024, 3, 19), minutes=30)
    changes = {"forecast": {"generators": generators, "scenarios": 3, "horizon_h": 24}, "market.intraday": True}
    accounts = rollsim.run(study, changes).accounts
    assert len(accounts) == 46
    on_the_forecast = rollsim.run(study, {"agents.owner.strategy": "deterministic", "forecast.horizon_h": 24}).accounts
    assert (accounts["day_ahead_mwh"] - on_the_forecast["day_ahead_mwh"]).abs().sum() > 1


@each_choice
def test_what_is_published_is_the_same_in_every_scenario(tmp_path, generators):
    columns = weather(21)
    gate = farm_gate(tmp_path, columns, 20, generators=generators)
    scenarios = gate.forecaster.scenarios(["farm.output"], slice(456, 504), 5)
    assert (scenarios.price[:, :24] == columns["price"][456:480]).all()
    assert (scenarios.series["farm.output"][:, :12] == columns["farm"][456:468]).all()
    assert np.ptp(scenarios.price[:, 24:], axis=0).min() > 1


@each_choice
def test_constant_series_give_constant_scenarios(tmp_path, generators):
    columns = {"price": np.full(504, 50), "farm": np.zeros(504), "farm_forecast": np.zeros(504)}
    scenarios = farm_gate(tmp_path, columns, 20, generators=generators).scenarios(4)
    assert scenarios.price == pytest.approx(50, abs=1e-3)
    assert scenarios.series["farm.output"] == pytest.approx(0)


def test_too_short_a_past_gives_the_forecast_and_says_so(tmp_path):
    gate = farm_gate(tmp_path, weather(4), 3, generators=CHOICES["hourly"])
    assert (gate.scenarios().price == gate.forecaster.price(gate.day)).all()
    assert [note.split(":")[0] for note in gate.notes] == ["forecast.generators.price", "forecast.generators.wind"]


def test_past_errors_keep_their_size_their_persistence_and_the_link_to_the_price(tmp_path):
    gate = farm_gate(tmp_path, linked_weather(81), 80)
    scenarios = gate.scenarios(60)
    wind, price = scenarios.series["farm.output"], scenarios.price - scenarios.mean_price
    assert wind.std(axis=0).mean() == pytest.approx(3, rel=0.2)
    assert lag_correlation(wind) == pytest.approx(0.9, abs=0.06)
    assert np.corrcoef((wind - wind.mean(axis=0)).ravel(), price.ravel())[0, 1] < -0.6
    assert scenarios.mean_price == pytest.approx(gate.forecaster.price(gate.day))


def test_past_errors_do_not_invent_negative_prices(tmp_path):
    columns = weather(41)
    columns["price"] = np.maximum(0, columns["price"] - 28)
    assert farm_gate(tmp_path, columns, 40).scenarios().price.min() == 0


def test_normal_prices_have_each_hours_mean_and_deviation(tmp_path):
    columns = weather(41)
    past = columns["price"][: 40 * 24].reshape(40, 24)[-30:]
    gate = farm_gate(tmp_path, columns, 40, generators={"price": {"model": "normal", "history_days": 30}})
    assert gate.scenarios(4).mean_price == pytest.approx(past.mean(axis=0))
    assert gate.scenarios(200).price.std(axis=0) == pytest.approx(past.std(axis=0, ddof=1), rel=0.01)


@pytest.mark.parametrize(("given", "expected"), [({}, 0.9), ({"hourly_persistence": 0}, 0)])
def test_hours_are_as_persistent_as_in_the_past_unless_told(tmp_path, given, expected):
    gate = farm_gate(tmp_path, linked_weather(61), 60, generators={"wind": {"model": "normal"} | given})
    assert lag_correlation(gate.scenarios(200).series["farm.output"]) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("source", ["speed", "output"])
def test_weibull_finds_the_distribution_behind_speeds_or_output(tmp_path, source):
    law, hours = stats.weibull_min(2, scale=8), 24 * 201 - 1
    speed = law.rvs(hours, random_state=np.random.default_rng(0))
    columns = {"price": np.full(hours, 50), "speed": speed, "output": 30 * PowerCurve().share(speed)}
    farm = {"kind": "wind", "capacity_mw": 30, source: {"column": source}, "forecast": {"column": source}}
    gate = farm_gate(tmp_path, columns, 200, farm, generators={"wind": {"model": "weibull", "history_days": 200}})
    quantiles = np.sort(gate.scenarios(10).series["farm.output"], axis=0).mean(axis=1)
    assert quantiles == pytest.approx(30 * PowerCurve().share(law.ppf(np.arange(0.05, 1, 0.1))), abs=1)


def test_hidden_markov_fit_finds_the_states_and_the_input_that_switches_them():
    random, hours = np.random.default_rng(0), 24 * 100
    tight = np.arange(hours) % 24 >= 18
    wild = random.random(hours) < np.where(tight, 0.9, 0.05)
    price = random.standard_normal(hours) * np.where(wild, 2, 0.2)
    model = markov._fit(price, np.ones((hours, 1)), np.column_stack([np.ones(hours), tight]))
    assert [model.noise.min(), model.noise.max()] == pytest.approx([0.2, 2], rel=0.25)
    slack, peak = markov._chances(model.switching, np.array([[1.0, 0], [1, 1]]))[:, :, model.noise > 1].sum(axis=2)
    assert slack.max() < 0.2
    assert peak.min() > 0.7


def test_hidden_markov_prices_follow_the_daily_shape_and_the_driver(tmp_path):
    columns, wind = weather(61), np.repeat([*np.random.default_rng(1).uniform(0, 10_000, 60), 9_500], 24)
    columns |= {"wind_forecast": wind.round(), "price": columns["price"] + 50 - wind / 200}
    study = make_study(tmp_path, {"farm": FARM}, columns, history=60, forecast={"generators": CHOICES["hidden-markov"]})
    truth = 62.5 - 35 * np.cos((np.arange(24) - 4) * np.pi / 12)
    driven = first_gate(study, {"forecast.price_drivers": ["wind_forecast"]}).scenarios()
    assert np.abs(driven.mean_price - truth).mean() < 2.5
    assert driven.price.std(axis=0).mean() == pytest.approx(5, rel=0.25)
    assert np.abs(first_gate(study).scenarios().mean_price - truth).mean() > 5
