import pandas as pd
import pytest

from rollsim.base.errors import InputError
from tests.data.reading.own.made import AUTUMN, assert_counts, counting, notes, numbers_in_day, periods, text

TIMES = periods(AUTUMN)


def long(headings, series, *, by_time=True):
    """`series` has the cells that name each, and what it adds to the count of its rows."""
    rows = [
        (row, (f"{time:%d/%m/%Y %H:%M}", label, row + more))
        for label, more in series.items()
        for row, time in enumerate(TIMES)
    ]
    return text(headings, *(cells for _, cells in (sorted(rows, key=lambda each: each[0]) if by_time else rows)))


@pytest.mark.parametrize("by_time", [True, False])
@pytest.mark.parametrize("names", [("1;Portugal", "2;Francia", "3;España"), ("a;PT", "b;FR", "c;BZN|ES")])
def test_the_studys_zone_is_taken(read, names, by_time):
    content = long("datetime;geo_id;area;Price", dict(zip(names, (100, 200, 0), strict=True)), by_time=by_time)
    spain = read(content)
    assert list(spain) == ["price"]
    assert_counts(spain.price, TIMES)
    assert_counts(read(content, zone="pt", timezone="Europe/Madrid").price - 100, TIMES)


def test_a_table_without_the_zone_is_refused(read):
    with pytest.raises(InputError, match="holds España, Francia, and none is zone pt"):
        read(long("time;zone;price", {"España": 0, "Francia": 1}), zone="pt")


@pytest.mark.parametrize(
    ("headings", "labels", "columns"),
    [
        ("time;Turbine;Power (MW)", ("T1", "T2"), ["t1_power_mw", "t2_power_mw"]),
        ("time;WTG;x", (7, 12), ["wtg_7_x", "wtg_12_x"]),
        ("time;zone;price", ("FR", "DE"), ["fr_price", "de_price"]),
        ("time;indicator;value", ("Precio (€/MWh)", "Wind (MW)"), ["price", "wind"]),
        ("time;name;geo;value", ("price;España", "wind;Península"), ["price", "wind"]),
        ("time;sensor;x", ("FT", "PT"), ["ft_x", "pt_x"]),
        ("time;;x", ("north", "south"), ["north_x", "south_x"]),
    ],
)
def test_other_labels_make_a_column_each(read, headings, labels, columns):
    table = read(long(headings, dict(zip(labels, (0, 100), strict=True))))
    assert list(table) == columns
    assert_counts(table[columns[0]], TIMES)
    assert_counts(table[columns[1]] - 100, TIMES)


def test_zone_and_indicator_together(read):
    table = read(long("time;geo;name;value", {"Portugal;price": 9, "España;price": 0, "Península;wind": 100}))
    assert table.iloc[0].to_dict() == {"price": 0, "wind": 100}


def test_two_labels_and_a_unit_for_each_series(read):
    series = {"T1;power;kW": 500, "T1;speed;km/h": 36, "T2;power;kW": 250, "T2;speed;km/h": 18}
    first = read(long("time;turbine;signal;unit;value", series)).iloc[0].to_dict()
    assert first == pytest.approx({"t1_power_mw": 0.5, "t1_speed_m_s": 10, "t2_power_mw": 0.25, "t2_speed_m_s": 5})


def test_a_set_unit_holds_for_each_series(read):
    table = read(long("time;meter;value", {"a": 500, "b": 250}), units={"value": "kWh"})
    assert table.iloc[0].to_dict() == {"a_value_mw": 0.5, "b_value_mw": 0.25}


def test_series_may_have_counted_hours_and_spans_of_their_own(read):
    rows = list(zip(TIMES.strftime("%d/%m/%Y"), numbers_in_day(TIMES), range(len(TIMES)), strict=True))
    table = read(text("Fecha;Hora;x;CUPS", *((*row, "ES1") for row in rows), *((*row, "ES2") for row in rows[:10])))
    assert_counts(table.es1_x, TIMES)
    assert_counts(table.es2_x, TIMES[:10])


def test_a_series_that_lacks_its_first_row_is_not_taken_for_ends(read):
    times = periods("2024-01-15", 1, 10)[:80]
    rows = [(f"{time:%d/%m/%Y %H:%M}", turbine, row) for row, time in enumerate(times) for turbine in ("T1", "T2")]
    table = read(text("time;turbine;x", *rows[1:]))
    assert_counts(table.t2_x, times)
    assert_counts(table.t1_x - 1, times[1:])


def test_a_time_of_publication_is_not_that_of_the_periods(read):
    assert_counts(read(counting("updated;time;x", ["2024-11-01 09:30"] * len(TIMES), TIMES)).x, TIMES)


def test_a_flag_names_no_series(read):
    seasons = ["verano" if time.dst() else "invierno" for time in TIMES]
    assert_counts(read(counting("time;season;x", TIMES.tz_localize(None), seasons)).x, TIMES)
    stamps = [*pd.date_range("2024-01-15", periods=12, freq="h")]
    with pytest.raises(InputError, match=r"line 14: .* comes twice, here and on line 7, with different values"):
        read(counting("time;estado;x", [*stamps, stamps[5]], ["real"] * 12 + ["estimado"]))


def test_a_bad_cell_is_blamed_on_its_own_line(read):
    content = long("time;turbine;x", {"T1": 0, "T2": 100})
    assert "each turbine has its own column" in notes(read(content))
    with pytest.raises(InputError, match="line 5: x is 'oops'"):
        read(content.replace("T2;101", "T2;oops"))
    with pytest.raises(InputError, match="line 5: the time is '26/10/2024 1:99' under time"):
        read(content.replace("01:00;T2;101", "1:99;T2;101"))
