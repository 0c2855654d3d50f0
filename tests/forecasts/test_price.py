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


def look_ahead_notes(result):
    return [note for note in result.summary["notes"] if "follows the price too closely" in note]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("make", "count"),
    [
        pytest.param(lambda price, noise: price + 0.2 * noise, 1, id="a neighbour's price"),
        pytest.param(lambda price, noise: 30_000 - 100 * price, 1, id="another unit and sign"),
        pytest.param(lambda price, noise: np.append(noise[:480], price[480:]), 1, id="only the last ten days"),
        pytest.param(lambda price, noise: np.where(noise > 2, np.nan, price), 1, id="with gaps"),
        pytest.param(lambda price, noise: np.roll(price, 24), 0, id="yesterday's price"),
        pytest.param(lambda price, noise: price + 4 * noise, 0, id="a good forecast"),
        pytest.param(lambda price, noise: 0 * price, 0, id="a constant"),
    ],
)
def test_a_driver_is_judged_by_its_values(tmp_path, minutes, make, count):
    price = weather(30)["price"]
    hourly = {"price": price, "demand_forecast": make(price, np.random.default_rng(1).normal(size=720))}
    columns = {name: np.repeat(values, 60 // minutes) for name, values in hourly.items()}
    study = make_study(tmp_path, {"store": STORE}, columns, history=29, minutes=minutes)
    notes = look_ahead_notes(rollsim.check(study, {"forecast.price_drivers": ["demand_forecast"]}))
    assert [note.partition(",")[0] for note in notes] == ["forecast.price_drivers uses demand_forecast"] * count


def test_a_run_warns_of_an_own_forecast_that_is_the_price_with_a_bias(tmp_path):
    price = weather(8)["price"]
    study = make_study(tmp_path, {"store": STORE}, {"price": price, "mine": price + 10}, history=7)
    (note,) = look_ahead_notes(rollsim.run(study, {"forecast.price": {"column": "mine"}}))
    assert note.startswith("forecast.price uses mine")
    assert "a correlation of 1.000 over the 6 days to 2024-01-08" in note


def test_portugals_real_price_is_warned_of_and_real_forecasts_are_not(shared):
    drivers = {"forecast.price_drivers": ["demand_forecast", "wind_forecast", "price_pt"]}
    (note,) = look_ahead_notes(rollsim.check(shared / "studies/faults/driver-look-ahead.toml", drivers))
    assert note.startswith("forecast.price_drivers uses price_pt")


def test_an_auctions_own_price_may_follow_its_drivers(tmp_path):
    price = weather(8)["price"]
    columns = {"price": price, "demand_forecast": 100 * price}
    study = load_study(make_study(tmp_path, {"store": STORE}, columns, history=7))
    study = study.changed({"forecast.price_drivers": ["demand_forecast"]})
    simulated = {"price": study.read_tables()[0].frame["price"]}
    counts = [len(assemble(study, study.read_data(replaced)).feed.notes) for replaced in (None, simulated)]
    assert counts == [1, 0]
