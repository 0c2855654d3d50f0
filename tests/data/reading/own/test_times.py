import pandas as pd
import pytest

from rollsim.base.errors import InputError
from tests.data.reading.own.made import AUTUMN, SPRING, assert_counts, counting, in_utc, notes, numbers_in_day, periods


def hourly(day, hours, heading="Fecha;Hora;farm_mw"):
    return "\n".join([heading, *(f"{day};{hour};{row}" for row, hour in enumerate(hours))])


def stamped(*stamps, heading="Fecha"):
    return "\n".join([f"{heading};farm_mw", *(f"{stamp};{row}" for row, stamp in enumerate(stamps))])


def assert_hours(table, first, count):
    assert list(table.index) == list(pd.date_range(first, periods=count, freq="h"))
    assert list(table.farm_mw) == list(range(count))


@pytest.mark.parametrize(
    "hours",
    [
        range(1, 25),
        range(24),
        [f"{hour}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour % 24:02}:00" for hour in range(1, 25)],
        [f"{hour:02}:00 - {hour + 1:02}:00" for hour in range(24)],
        [f"{hour}-{hour + 1}" for hour in range(24)],
        [f"{hour}h00" for hour in range(24)],
        [f"{(hour - 1) % 12 + 1}:00 {'p' if hour > 11 else 'a'}. m." for hour in range(24)],
    ],
)
def test_hours_of_a_day_in_each_spelling(read, hours):
    assert_hours(read(hourly("15/01/2024", hours)), "2024-01-14T23:00Z", 24)


@pytest.mark.parametrize(
    "day",
    [
        "15/1/24",
        "2024/01/15",
        "20240115",
        "15-ene-2024",
        "15 de janeiro de 2024",
        "45306",
        "15 01 2024",
        "2024 01 15",
        "Jan 15, 2024",
    ],
)
def test_dates_in_each_spelling(read, day):
    assert_hours(read(hourly(day, [1, 2])), "2024-01-14T23:00Z", 2)


def test_year_month_and_day_in_columns_of_their_own(read):
    assert_hours(read(hourly("2024;1;15", [1, 2], "Año;Mes;Día;Hora;farm_mw")), "2024-01-14T23:00Z", 2)


@pytest.mark.parametrize("hours", [range(1, 24), [1, 2, *range(4, 25)], [0, 1, *range(3, 24)]])
def test_spring_day_has_23_hours(read, hours):
    assert_hours(read(hourly("31/03/2024", hours)), "2024-03-30T23:00Z", 23)


@pytest.mark.parametrize(
    "hours",
    [
        range(1, 26),
        [1, 2, 3, *range(3, 25)],
        [0, 1, 2, *range(2, 24)],
        [f"{hour}:00" for hour in [1, 2, *range(2, 25)]],
        [f"{hour}:00" for hour in [1, 2, 3, *range(3, 25)]],
    ],
)
def test_autumn_day_has_25_hours(read, hours):
    assert_hours(read(hourly("27/10/2024", hours)), "2024-10-26T22:00Z", 25)


def test_autumn_hour_given_once_leaves_a_reported_gap(read):
    table = read(hourly("27/10/2024", range(24)))
    assert pd.Timestamp("2024-10-27T01:00Z") not in table.index
    assert any("comes only once" in note for note in table.attrs["notes"])


def test_numbered_periods_can_turn_from_hours_to_quarters(read):
    table = read(hourly("30/09/2025", range(1, 25)) + hourly("01/10/2025", range(1, 97), heading=""))
    assert list(table.farm_mw[92:98]) == [23, 23, 23, 23, 0, 1]


@pytest.mark.parametrize(
    ("heading", "options", "first"),
    [
        ("Data", {"zone": "pt"}, "2024-07-15T09:00Z"),
        ("Fecha", {"timezone": "Etc/GMT-1"}, "2024-07-15T09:00Z"),
        ("Time (UTC)", {}, "2024-07-15T10:00Z"),
        ("Time (UTC+1)", {}, "2024-07-15T09:00Z"),
        ("Hora (UTC-01:00)", {}, "2024-07-15T11:00Z"),
        ("Fecha fin", {}, "2024-07-15T07:00Z"),
        ("Instante", {"stamps": "end"}, "2024-07-15T07:00Z"),
        ("", {}, "2024-07-15T08:00Z"),
    ],
)
def test_clock_and_end_come_from_the_heading_or_the_settings(read, heading, options, first):
    assert_hours(read(stamped("15/07/2024 10:00", "15/07/2024 11:00", heading=heading), **options), first, 2)


def test_start_is_used_where_both_ends_are_given(read):
    rows = [f"15/07/2024 {hour + 1}:00;15/07/2024 {hour}:00" for hour in (10, 11)]
    assert_hours(read(stamped(*rows, heading="Fin;Inicio")), "2024-07-15T08:00Z", 2)


def test_month_first_dates_are_read_when_proven_or_set(read):
    assert_hours(read(stamped("01/12/2024 23:00", "01/13/2024 00:00")), "2024-01-12T22:00Z", 2)
    doubtful = stamped("01/02/2024 23:00", "01/03/2024 00:00")
    with pytest.raises(InputError, match=r"01/02/2024 can be read day first or month first.*data\.date_order"):
        read(doubtful)
    assert_hours(read(doubtful, date_order="month-first"), "2024-01-02T22:00Z", 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hourly("31/03/2024", range(1, 25)), r"line 25: .* no period 24.*data\.timezone"),
        (hourly("31/03/2024", range(24)), r"line 4: 2024-03-31 02:00 does not exist.*data\.timezone"),
        (hourly("27/10/2024", range(1, 25)), "has 25 hours .* count only 24"),
        (hourly("27/10/2024", [5, 2, 0, 2, 1]), "passes this hour twice"),
        (hourly("15/01/2024", [1, 2, 2]), "line 4: .* comes twice, here and on line 3"),
        (hourly("15/01/2024", [1, "", 3]), "line 3: the time is ''"),
        (stamped(*pd.date_range("2024-01-15 01:00", periods=24, freq="h")), r"ends of the hours.*data\.stamps"),
        (stamped("15/01/2024", "16/01/2024"), "every 1440 minutes"),
        (stamped("15/01/2024 00:00", "31/02/2024 01:00"), "line 3: the time is '31/02/2024 01:00'"),
        (stamped("ayer", "15/01/2024 01:00", "15/01/2024 02:00"), "line 2: the time is 'ayer'"),
        (stamped("15/01/2024 00:30", "15/01/2024 01:30"), "does not fit the file's 60-minute periods"),
        (stamped("15/01/2024 00:00"), "too few rows"),
        (hourly("15/01/2024", ["", 2, 3]), "line 2: the time is '' under Hora"),
        (hourly("15/01/2024", ["--", "01:00", "02:00"]), "line 2: the time is '--' under Hora"),
        (hourly("15/01/2024", [*range(1, 90), "9o", *range(91, 97)]), "line 91: the time is '9o' under Hora"),
        (hourly("15/01/2024", [1, 200, 3]), "line 3: periods are numbered up to 200"),
        (hourly("15/01/2024", ["23:00", "24:00", "25:00"]), "line 4: the time is past 24:00, but 2024-01-15"),
        (hourly("15/01/2024", ["1;1", "1;2", "1;5", "1;4"], "Fecha;Hora;Cuarto;x"), "line 4: Cuarto is '5'"),
        (stamped("01/13/2024 22:00", "01/13/2024 23:00", "01/41/2024 00:00"), "line 4: the time is '01/41"),
        (stamped(*pd.date_range("2024-01-15 01:00", periods=30, freq="h")), r"begins at 01:00, so.*data\.stamps"),
    ],
)
def test_times_that_cannot_be_placed_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_clean_table_that_looks_stamped_at_the_end_is_pointed_out(read):
    times = pd.date_range("2024-07-14 22:15", periods=96, freq="15min").strftime("%Y-%m-%dT%H:%M:%SZ")
    table = read(stamped(*times, heading="time"))
    assert table.index[0] == pd.Timestamp(times[0])
    assert "data.stamps" in table.attrs["notes"][0]


@pytest.mark.parametrize("minutes", [15, 10])
def test_a_meter_export_that_stops_in_mid_day_is_read_as_ends(read, minutes):
    times = periods("2024-02-01", 2, minutes)[:-50]
    content = counting("Fecha;farm_mw", (times + times.freq).strftime("%d/%m/%Y %H:%M"))
    assert_counts(read(content).farm_mw, times)
    assert "if they are starts, set data.stamps" in notes(read(content))
    assert_counts(read(content, stamps="start").farm_mw, times + times.freq)


@pytest.mark.parametrize(
    ("heading", "times", "pattern", "is_noted"),
    [
        ("farm_mw", periods("2024-02-01", 2, 15)[1:], "%d/%m/%Y %H:%M", True),
        ("farm_mw", periods("2024-07-01", 2, 15)[1:-5], "%Y-%m-%d %H:%M%z", True),
        ("farm_mw", periods("2024-02-01", 2)[1:-5], "%Y-%m-%d %H:%M%z", False),
        ("price", periods("2024-02-01", 2)[1:-5], "%d/%m/%Y %H:%M", True),
    ],
)
def test_starts_that_begin_one_period_late_stay_starts(read, heading, times, pattern, is_noted):
    table = read(counting(f"time;{heading}", times.strftime(pattern)))
    assert_counts(table[heading], times)
    assert ("data.stamps" in notes(table)) == is_noted


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize(("minutes", "last"), [(60, "23:59"), (15, "23:59"), (15, "23:59:59")])
def test_days_may_close_at_the_last_minute(read, first, minutes, last):
    times = periods(first, minutes=minutes)
    ends = [end.replace("00:00", last) for end in (times + times.freq).strftime("%H:%M")]
    assert_counts(read(counting("Fecha;Hora;x", times.strftime("%d/%m/%Y"), ends)).x, times)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("are_ends", [True, False])
def test_times_may_be_counted_from_midnight_to_23_or_25(read, first, minutes, are_ends):
    times = periods(first, minutes=minutes)
    elapsed = [divmod((number - 1 + are_ends) * minutes, 60) for number in numbers_in_day(times)]
    stamps = [f"{time:%d/%m/%Y} {hour:02}:{minute:02}" for time, (hour, minute) in zip(times, elapsed, strict=True)]
    assert_counts(read(counting("Fecha;x", stamps)).x, times)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Hora;Cuarto", lambda time, number: f"{(number + 3) // 4};{time.minute // 15 + 1}"),
        ("Hora;Cuarto", lambda time, number: f"{time.hour + 1};{time.minute // 15 + 1}"),
        ("Hour;Quarter", lambda time, number: f"{time.hour};Q{time.minute // 15 + 1}"),
        ("Hora;Periodo", lambda time, number: f"{(number + 3) // 4};{number}"),
        ("Hour;Minute", lambda time, number: f"{time.hour};{time.minute}"),
        ("Periodo", lambda time, number: f"H{(number + 3) // 4}Q{time.minute // 15 + 1}"),
    ],
)
def test_hours_with_their_quarters(read, first, headings, cells):
    times = periods(first, minutes=15)
    table = read(counting(f"Fecha;{headings};x", times.strftime("%d/%m/%Y"), map(cells, times, numbers_in_day(times))))
    assert list(table) == ["x"]
    assert_counts(table.x, times)


@pytest.mark.parametrize(("first", "days"), [(SPRING, 3), (SPRING, 2), (AUTUMN, 3), (AUTUMN, 2)])
@pytest.mark.parametrize(("minutes", "shift"), [(60, 1), (60, 0), (15, 1)])
def test_counted_periods_outweigh_times_that_were_worked_out_from_them(read, first, days, minutes, shift):
    times = periods(first, days, minutes)
    numbers = numbers_in_day(times)
    helper = times.tz_localize(None).normalize() + pd.to_timedelta([(n - shift) * minutes for n in numbers], "min")
    assert_counts(read(counting("Fecha;Hora;Datetime;x", times.date, numbers, helper)).x, times)


@pytest.mark.parametrize("pattern", ["%Y-%m-%dT%H:%M%z", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize("again", [slice(23, 25), slice(None)])
def test_identical_rows_count_once_but_autumn_keeps_both_its_hours(read, pattern, again):
    times = periods(AUTUMN)
    rows = [f"{time:{pattern}};{time.hour}" for time in times]
    table = read("\n".join(["time;x", *rows, *rows[again]]))
    assert table.x.to_dict() == dict(zip(in_utc(times), times.hour, strict=True))
    assert f"{len(rows[again])} row(s) repeat an earlier one" in notes(table)


def test_an_hour_that_was_worked_out_from_the_times_does_not_move_them(read):
    times = periods("2024-07-10")
    assert_counts(read(counting("time;hour;x", times.tz_localize(None), [time.hour or 24 for time in times])).x, times)


def test_identical_rows_with_counted_hours(read):
    day = hourly("27/10/2024", range(1, 26))
    assert_hours(read(f"{day}\n{day}"), "2024-10-26T22:00Z", 25)
