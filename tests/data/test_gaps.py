"""Gaps are filled from the past alone, and the notes on them are few."""

from datetime import timedelta

import numpy as np
import pytest

import rollsim
from tests.data.test_dataset import DAY, dataset, table, values
from tests.forecasts.gates import first_gate
from tests.making import FARM, PV, make_study, weather

SUN = [0.0] * 8 + [5, 10, 20, 30, 30, 20, 10, 5] + [0.0] * 8


def fourth_day(**columns):
    return dataset(table(60, DAY - timedelta(3), **columns), max_gap_hours=48)


def without(gap, *days):
    series = np.concatenate(days, dtype=float)
    series[gap] = np.nan
    return series


def test_a_long_gap_takes_the_same_hours_of_the_day_before():
    data = fourth_day(sun=without(slice(84, 96), SUN, SUN, np.multiply(SUN, 2), SUN))
    assert values(data, "sun") == SUN[:12] + [60, 40, 20, 10] + [0] * 8
    assert "filled 12 h in 1 gap(s) from the same hours of earlier days" in data.notes[0]


def test_no_sun_is_held_into_the_night():
    assert values(fourth_day(sun=without(slice(87, 90), SUN * 4)), "sun")[14:19] == [10, 5, 0, 0, 0]


@pytest.mark.parametrize("hours", [1, 3, 6])
def test_other_columns_hold_their_value_for_three_hours_however_long_the_gap_turns_out(hours):
    price = [50] * 12 + [0] * 6 + [50] * 6
    data = fourth_day(price=without(slice(84, 84 + hours), price * 3, [95] * 24))
    assert values(data, "price")[12 : 12 + hours] == [95, 95, 95, 0, 0, 0][:hours]
    assert ("then from earlier days" in data.notes[0]) == (hours > 3)


def test_no_later_day_fills_a_gap():
    series = without(slice(10, 20), SUN, np.multiply(SUN, 9))
    data = dataset(table(60, sun=series), end=DAY + timedelta(1), max_gap_hours=48)
    assert values(data, "sun")[9:21] == [10] * 11 + [0]


def test_short_gaps_share_a_note_and_each_long_one_has_its_own():
    short, long = without(slice(80, 81), SUN * 4), without(slice(75, 90), SUN * 4)
    data = fourth_day(a=short, b=long, c=short)
    assert [values(data, name)[8] for name in "abc"] == [5, 5, 5]
    assert [note.partition(":")[0] for note in data.notes] == ["b", "a, c"]


def test_a_missing_first_imbalance_price_is_the_day_ahead_price(tmp_path):
    columns = weather(1)
    columns["imbalance_price_long"] = columns["imbalance_price_short"] = without(slice(1), columns["price"] + 5)
    result = rollsim.run(make_study(tmp_path, {"farm": FARM}, columns, market={"imbalance": "recorded"}))
    assert list(result.prices["imbalance_short"][:2] - columns["price"][:2]) == pytest.approx([0, 5])


def test_a_missing_first_output_is_its_forecast(tmp_path):
    columns = weather(1)
    columns["farm"][0] = np.nan
    assert rollsim.run(make_study(tmp_path, {"farm": FARM}, columns)).assets["available_mw"][0] == 15


def test_a_price_driver_with_no_value_is_left_out(tmp_path):
    columns = weather(40)
    driver = 30_000 + 100 * columns["price"]

    def forecast(driver):
        study = make_study(tmp_path, {"farm": FARM}, columns | {"driver": driver}, history=38)
        gate = first_gate(study, {"forecast.price_drivers": ["driver"], "data.max_gap_hours": 24})
        return gate.scenarios().mean_price

    gappy = forecast(without(slice(38 * 24, 38 * 24 + 6), driver))
    assert np.abs(gappy - forecast(driver))[:24].max() < 15


def available_mw(folder, pv, **data):
    study = make_study(folder, {"pv": PV | {"forecast": {"error": 0.1}}}, {"price": weather(4)["price"], "pv": pv})
    return list(rollsim.run(study, {f"data.{key}": value for key, value in data.items()}).assets["available_mw"])


def test_a_solar_plants_empty_nights_are_no_output_and_no_gap(tmp_path):
    days = np.array([[*SUN[:16], dusk, *SUN[17:]] for dusk in (1, 1, 0, 0)]).ravel()
    assert available_mw(tmp_path, np.where(days > 0, days, np.nan)) == list(days)


def test_beside_empty_nights_a_gap_by_day_is_still_one(tmp_path):
    nights_empty = np.where(np.array(SUN * 4) > 0, SUN * 4, np.nan)
    assert available_mw(tmp_path, without([56, 59, 60], nights_empty)) == SUN * 4
    with pytest.raises(rollsim.InputError, match=r"pv has no values from 2024-01-02 23:00 UTC .* \(24 h\)"):
        available_mw(tmp_path, without(slice(48, 72), nights_empty))
    assert available_mw(tmp_path, without(slice(48, 72), nights_empty), max_gap_hours=24) == SUN * 4


def test_an_afternoon_that_is_always_empty_is_no_night(tmp_path):
    cut_off = [np.nan] * 8 + [5, 10, 20, 30, 30, 30, 30, 25] + [np.nan] * 8
    with pytest.raises(rollsim.InputError, match=r"pv has no values from 2024-01-01 15:00 UTC .* \(5 h\)"):
        available_mw(tmp_path, cut_off * 4)
