"""A meter's register is read only when a setting names it."""

import numpy as np
import pytest

from rollsim.base.errors import InputError
from tests.data.reading.own.made import AUTUMN, in_utc, notes, periods, text

TIMES = periods(AUTUMN)
KWH = np.resize([0, 0, 0, 300, 900, 1500, 700, 100], len(TIMES) - 1)
READINGS = 21_350 + np.append(0, KWH.cumsum())


def meter(readings=READINGS, heading="Total (kWh)", times=TIMES):
    return text(f"Time;{heading}", *zip(times.strftime("%d/%m/%Y %H:%M"), readings, strict=True))


@pytest.mark.parametrize("stamps", [None, "start", "end"])
@pytest.mark.parametrize("name", ["Total (kWh)", "total_mw", "Total"])
def test_each_period_has_the_rise_between_its_ends_whatever_the_stamps(read, stamps, name):
    table = read(meter(), cumulative=name, stamps=stamps)
    assert list(table.index) == list(in_utc(TIMES[:-1]))
    np.testing.assert_allclose(table.total_mw, KWH / 1000)


@pytest.mark.parametrize(
    "readings",
    [READINGS, READINGS - READINGS[0], 5e4 + np.resize([1000, 1050], len(TIMES)).cumsum(), READINGS * (TIMES.hour > 2)],
    ids=["old", "new", "steady", "zero at night"],
)
def test_without_the_setting_it_is_refused_by_name(read, readings):
    with pytest.raises(InputError, match=r"keeps rising.*--cumulative total_mw"):
        read(meter(readings))


def test_a_level_that_only_rises_is_kept_with_a_note(read):
    table = read(meter(heading="level_mwh"))
    assert (list(table.level_mwh), "--cumulative level_mwh" in notes(table)) == (list(READINGS), True)


@pytest.mark.parametrize(
    ("rows", "change", "gaps"),
    [([20], -1, [19, 20]), ([0, 24, 25, 26], -1, [0, 23, 24, 25, 26]), (slice(20, None), 99, [19])],
)
def test_a_reading_of_zero_and_a_new_meter_give_gaps_and_no_spike(read, rows, change, gaps):
    readings = READINGS.copy()
    readings[rows] += change * (READINGS[rows] if change < 0 else 10_000)
    table = read(meter(readings), cumulative="Total")
    np.testing.assert_allclose(table.total_mw, np.delete(KWH, gaps) / 1000)
    assert "falls or jumps" in notes(table)


def test_beside_other_columns_it_is_left_out_with_the_same_advice(read):
    table = read(meter([f"{each};5" for each in READINGS], "Total (kWh);Power (kW)"))
    assert list(table) == ["power_mw"]
    assert "--cumulative total_mw on import). It is left out." in notes(table)


def test_a_counter_that_starts_again_each_day_gets_a_note_and_with_the_setting_a_gap(read):
    daily = READINGS - READINGS[np.arange(len(READINGS)) // 24 * 24]
    assert "if it is a cumulative register" in notes(read(meter(daily)))
    table = read(meter(daily), cumulative=["Total"])
    assert "falls or jumps in 3 period(s)" in notes(table)
    np.testing.assert_allclose(table.total_mw, np.delete(KWH, [23, 47, 71]) / 1000)


def test_the_rise_over_missing_readings_is_not_put_into_one_period(read):
    table = read(meter([*READINGS[:4], "", "", *READINGS[6:]]), cumulative=["Total"])
    np.testing.assert_allclose(table.total_mw, np.delete(KWH, [3, 4, 5]) / 1000)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (meter(np.append(KWH, 0)), "Total", "falls .* so it is no register"),
        (meter(heading="Total"), "Total", "has no unit of energy"),
        (meter(heading="Total (kW)"), "Total", "has no unit of energy"),
        (meter(), "totl_mw", "names totl_mw, which is no column .* Did you mean total_mw"),
    ],
    ids=["falls", "no unit", "power", "typo"],
)
def test_a_setting_that_does_not_fit_is_refused(read, content, name, message):
    with pytest.raises(InputError, match=message):
        read(content, cumulative=[name])
