"""The times and headings of loggers, inverters and yield tools."""

import numpy as np
import pandas as pd
import pytest

from rollsim.base.errors import InputError
from tests.data.reading.own.made import AUTUMN, SPRING, assert_counts, counting, notes, numbers_in_day, periods, text

LOCAL = "%Y-%m-%d %H:%M:%S"


@pytest.mark.parametrize("stamps", [None, "middle"])
@pytest.mark.parametrize(("minutes", "form"), [(60, LOCAL), (15, LOCAL), (15, "%d/%m/%Y %H:%M"), (10, LOCAL + "%z")])
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_times_in_mid_period(read, first, minutes, form, stamps):
    times = periods(first, minutes=minutes)
    table = read(counting("Time;x", (times + pd.Timedelta(minutes=minutes / 2)).strftime(form)), stamps=stamps)
    assert_counts(table.x, times)
    assert "read as the middles of periods" in notes(table)


@pytest.mark.parametrize(
    ("minute", "rows", "stamps", "message"),
    [(30, 3, None, 'to "middle"'), (30, 24, "end", 'to "middle"'), (0, 24, "middle", "are not in the middle")],
)
def test_middles_are_not_taken_on_few_rows_or_against_the_setting(read, minute, rows, stamps, message):
    with pytest.raises(InputError, match=message):
        read(counting("Time;x", periods(SPRING)[:rows].strftime(f"%Y-%m-%d %H:{minute:02}")), stamps=stamps)


@pytest.mark.parametrize("minutes", [1, 5, 60])
def test_a_loggers_seconds_early_or_late_are_rounded_away(read, minutes):
    times = periods("2025-07-15", days=2, minutes=minutes)
    off = pd.to_timedelta(np.random.default_rng(0).uniform(-8, 8, len(times)), "s")
    table = read(counting("Time;x", (times + off).strftime(LOCAL + ".%f")))
    assert_counts(table.x, times)
    assert "s off their period are rounded" in notes(table)


def test_times_that_are_minutes_off_are_refused(read):
    with pytest.raises(InputError, match="does not fit the file's 15-minute periods"):
        read(counting("Time;x", (periods("2025-07-15", minutes=15) + pd.Timedelta(minutes=3)).strftime(LOCAL)))


@pytest.mark.parametrize("order", [list, sorted])
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_summer_time_that_is_marked_dst_needs_no_order(read, first, order):
    times = periods(first)
    content = text("Time;x", *order(f"{at:{LOCAL}}{' DST' if at.dst() else ''};{row}" for row, at in enumerate(times)))
    assert_counts(read(content).x, times)


def test_a_clock_with_no_summer_time_is_refused_for_times_marked_dst(read):
    with pytest.raises(InputError, match="marked DST, but Etc/GMT-1 has no summer time"):
        read(counting("Time;x", periods("2025-07-15").strftime(LOCAL + " DST")), timezone="Etc/GMT-1")


@pytest.mark.parametrize(
    ("headings", "form"),
    [
        ("Time stamp", "%b %d, %I:%M %p"),
        ("Date", "%d/%m %H:%M"),
        ("Date", "%d-%b %H:%M"),
        ("Date;Time", "%d.%m.;%H:%M"),
        ("Month;Day;Hour", "%m;%d;%H"),
    ],
)
def test_dates_with_no_year_need_one(read, headings, form):
    times = periods("2023-01-30", days=16)
    content = counting(f"{headings};x", times.strftime(form))
    with pytest.raises(InputError, match=r"line 2: .* has no year\. Set data\.year \(--year on import\)"):
        read(content)
    assert_counts(read(content, year=2023).x, times)


def test_a_year_moves_no_date_that_has_one(read):
    table = read(
        counting("time,x", periods(SPRING).tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")).replace(";", ","),
        year=1990,
    )
    assert_counts(table.x, periods(SPRING))
    assert "data.year is not applied" in notes(table)


@pytest.mark.parametrize("heading", ["ISP", "MTU", "PTU", "Settlement Period", "Periodo QH"])
def test_periods_that_are_counted_under_other_headings(read, heading):
    times = periods(AUTUMN, minutes=15)
    assert_counts(read(counting(f"Date;{heading};x", times.date, numbers_in_day(times))).x, times)


def test_a_clock_after_each_range_of_times(read):
    times = periods(SPRING)
    cells = [f"{at:%d.%m.%Y %H:%M} - {at + pd.Timedelta(hours=1):%d.%m.%Y %H:%M} (CET/CEST)" for at in times]
    assert_counts(read(counting("Interval;x", cells), zone="pt").x, times)


def test_six_rows_of_headings_tell_two_inverters_apart(read):
    head = [",One,One,Two", ",Model,Model,Model", ",01,01,02", ",Power,Factor,Power", ",Analog,Analog,Analog"]
    rows = [f"{at:%d.%m.%Y %H:%M:%S},2000,{'1.000' if at.hour > 6 else 'NaN'},30000" for at in periods("2025-06-17")]
    table = read(text("Version CSV3", "", *head, "DD.MM.YYYY hh:mm:ss,[W],,[W]", *rows))
    assert list(table.mean()) == pytest.approx([0.002, 1, 0.03])


def test_a_first_row_that_begins_with_a_months_name_is_no_row_of_units(read):
    with pytest.raises(InputError, match="line 2: x is 'about 5'"):
        read(text("Time;x", "Jan 1, 12:00 am;about 5", "Jan 1, 01:00 am;6", "Jan 1, 02:00 am;7"), year=2023)


def test_times_in_a_periods_last_second_are_its_end_also_with_no_night_rows(read):
    times = periods("2025-07-15").to_series().between_time("07:00", "20:00").index
    assert_counts(read(counting("Time;x", times.strftime("%Y-%m-%d %H:59:59"))).x, times)


@pytest.mark.parametrize(
    ("above", "headings", "means"),
    [(",Power", "DD.MM.YYYY hh:mm:ss,[W]", {"power_mw": 0.002}), ("By,Ana", "[Time],[Farm MW]", {"farm_mw": 2000})],
)
def test_only_a_bare_unit_takes_its_name_from_the_row_above(read, above, headings, means):
    rows = (f"{at:%d.%m.%Y %H:%M:%S},2000" for at in periods("2025-06-17"))
    assert read(text(above, headings, *rows)).mean().to_dict() == pytest.approx(means)
