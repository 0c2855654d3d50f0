from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim.studies.assembly import assemble
from rollsim.studies.study import load_study
from tests.forecasts.gates import farm_gate
from tests.making import STORE, make_study, weather


def mean_errors(study, changes=None):
    """Of the forecast at each gate, and of yesterday's price."""
    loaded = load_study(study, changes)
    data = loaded.read_data()
    world, price, errors = assemble(loaded, data), data.column("price", "market"), []
    for day in world.days:
        periods = world.calendar.periods_of(day)
        world.issue_forecasts(day)
        yesterday = price[periods.start - 24 : periods.stop - 24]
        errors.append([np.abs(each - price[periods]).mean() for each in (world.forecaster.price(periods), yesterday)])
        world.feed.published.base_price[periods] = price[periods]
    return np.mean(errors, axis=0)


def test_forecast_beats_yesterdays_price(tmp_path):
    ours, yesterdays = mean_errors(make_study(tmp_path, {"store": STORE}, weather(60), history=30))
    assert ours < 0.85 * yesterdays


def test_forecast_beats_yesterdays_price_in_a_real_year(shared):
    ours, yesterdays = mean_errors(shared / "studies" / "storage-2024.toml", {"end": date(2024, 12, 30)})
    assert ours < 0.9 * yesterdays


def test_a_driver_that_moves_the_price_is_used(tmp_path):
    columns, wind = weather(70), np.repeat(np.random.default_rng(1).uniform(0, 10_000, 70), 24)
    columns |= {"wind_forecast": wind.round(), "price": columns["price"] + 50 - wind / 200}
    study = make_study(tmp_path, {"store": STORE}, columns, history=50)
    assert mean_errors(study, {"forecast.price_drivers": ["wind_forecast"]})[0] < 0.6 * mean_errors(study)[0]


def test_users_own_column_is_the_forecast(tmp_path):
    columns = weather(4) | {"mine": np.arange(96.0)}
    gate = farm_gate(tmp_path, columns, 3, price={"column": "mine"})
    assert gate.forecaster.price(gate.day).tolist() == list(range(72, 96))


def test_a_driver_that_is_an_outcome_is_refused(tmp_path):
    with pytest.raises(rollsim.InputError, match="price_drivers holds farm, which is not known before the gate"):
        farm_gate(tmp_path, weather(4), 3, price_drivers=["farm"])


def test_forecast_of_energy_in_quarter_hours_is_read_as_power(tmp_path):
    columns = {"price": np.full(192, 50), "farm": np.full(192, 8), "expected_mwh": np.full(192, 2)}
    farm = {"kind": "wind", "capacity_mw": 30, "output": {"column": "farm"}, "forecast": {"column": "expected_mwh"}}
    gate = farm_gate(tmp_path, columns, 1, farm, minutes=15)
    assert gate.forecaster.series("farm.output", gate.day) == pytest.approx(8)
