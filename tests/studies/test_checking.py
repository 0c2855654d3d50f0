"""`check` gives every problem at once, and the figures of each year's prices."""

from datetime import date

import numpy as np
import pytest

import rollsim
from tests.making import BATTERY, FARM, PV, make_study, sunshine, weather


def faults(study, changes=None):
    with pytest.raises(rollsim.InputError) as caught:
        rollsim.check(study, changes)
    return str(caught.value).splitlines()


def assert_lines(lines, *wanted):
    assert [sum(words in line for line in lines) for words in wanted] == [1] * len(wanted), lines
    assert len(lines) == len(wanted), lines


@pytest.fixture
def study(tmp_path):
    columns = weather(3) | sunshine(3)
    columns["farm"][[*range(10, 15), *range(30, 39)]] = np.nan
    return make_study(tmp_path, {"farm": FARM, "pv": PV, "battery": BATTERY}, columns)


def test_columns_gaps_markets_and_code_are_reported_together(study):
    changes = {
        "assets.pv.output.column": "sun",
        "forecast.price_drivers": ["demand_forecast"],
        "market": {"afrr": True, "intraday": True},
        "agents.owner.strategy": "stocastic",
    }
    assert_lines(
        faults(study, changes),
        "(5 h), and has 1 more such gap(s), of up to 9 h. Fill them, or set data.max_gap_hours = 9.",
        "assets.pv.output.column needs the column sun",
        "forecast.price_drivers needs the column demand_forecast",
        "market.imbalance is recorded, which needs",
        "market.afrr is true, which needs",
        "market.intraday is true, but",
        "Did you mean stochastic?",
    )


def test_wrong_keys_hide_neither_each_other_nor_the_data(study):
    changes = {"sed": 1, "assets.battery.power_mw": None, "assets.battery.powr_mw": 10, "assets.battery.colour": "red"}
    changes |= {"assets.battery.storage_mwh": -1, "market.intrday": True, "assets.pv.forecast.column": "nothing"}
    assert_lines(
        faults(study, changes),
        "sed is not a known key",
        "powr_mw is not a known key",
        "colour is not a known key",
        "storage_mwh is -1",
        "intrday is not a known key",
        "farm has no values",
        "needs the column nothing",
        "checked once the keys are right",
    )


def test_every_file_that_cannot_be_read_is_named(study, tmp_path):
    (tmp_path / "daily.csv").write_text("date,x\n2024-01-01,1\n2024-01-02,2\n")
    changes = {
        "data.files": [*study["data"]["files"], tmp_path / "daily.csv", "gone.csv"],
        "data.typical_years": ["lost.csv"],
    }
    wanted = "Cannot read gone.csv", "Cannot read lost.csv", "every 1440 minutes", "once the data can be read"
    assert_lines(faults(study, changes), *wanted)


def test_one_problem_is_one_line(study):
    assert_lines(faults(study), "farm has no values")


def test_dates_names_and_members_are_each_reported_together(study):
    dates = {"start": "2023-01-01", "end": "2024-02-01"}
    assert_lines(
        faults(study, dates), "start is 2023-01-01, but", "end is 2024-02-01, but", "once the data can be read"
    )
    names = {"data.units": {"a": "kW"}, "data.cumulative": ["b"], "data.columns": {"c": "d"}}
    assert_lines(faults(study, names), "names a,", "names b,", "takes d as c", "once the data can be read")
    members = {"agents.owner.assets": ["pvv"], "connections": {"grid": {"assets": ["batery"], "export_mw": 5}}}
    assert_lines(faults(study, members), "holds pvv", "holds batery", "farm has no values", "once the keys are right")


def test_each_year_has_its_baseload_spread_and_capture_prices(tmp_path):
    day, sun = np.array([50.0] * 10 + [10] * 4 + [50] * 6 + [110] * 4), np.array([0.0] * 9 + [10] * 5 + [0] * 10)
    columns = {"price": np.concatenate([day, 2 * day, 4 * day]), "pv": np.tile(sun, 3), "wind": np.ones(72)}
    study = make_study(tmp_path, {"pv": PV | {"forecast": {"error": 0}}}, columns, first_day=date(2023, 12, 31))
    result = rollsim.check(study, {"start": "2024-01-02"})
    expected = [[2023, 1, 160 / 3, 100, 18, 160 / 3], [2024, 2, 160, 300, 54, 160]]
    np.testing.assert_allclose(result.price_years, expected)
    assert list(result.price_years) == ["year", "days", "baseload", "spread", "solar_capture", "wind_capture"]
    assert result.summary["capture_weights"] == {"solar": "the output of pv", "wind": "the column wind"}


def test_quarter_hours_are_averaged_to_hours_for_the_spread(tmp_path):
    price = np.repeat(np.arange(24.0), 4) + np.tile([-30, 30], 48)
    assert list(
        rollsim.check(make_study(tmp_path, {"battery": BATTERY}, {"price": price}, minutes=15)).price_years.spread
    ) == [20]


@pytest.mark.parametrize(
    ("hours", "words"),
    [(0, None), (-1, "is centred on 11:10 UTC"), (1, "is centred on 13:10 UTC"), (12, "of its energy at night")],
)
def test_solar_that_is_off_the_sun_is_warned_of(tmp_path, hours, words):
    sun = np.tile(np.roll([0.0] * 12 + [10, 20] + [0] * 10, hours), 30)
    study = make_study(tmp_path, {"pv": PV | {"forecast": {"error": 0}}}, {"price": weather(30)["price"], "pv": sun})
    warnings = [note for note in rollsim.check(study).summary["notes"] if "data.timezone" in note]
    assert [words in note for note in warnings] == ([True] if words else [])
