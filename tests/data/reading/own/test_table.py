import io
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rollsim.base.errors import InputError
from tests.data.reading.own.made import assert_counts, periods, workbook


def table(heading, *cells, delimiter=";"):
    rows = [f"15/01/2024 00:{15 * row:02}{delimiter}{cell}" for row, cell in enumerate(cells)]
    return "\n".join([f"Fecha{delimiter}{heading}", *rows])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234", "0.567"], [1.234, 0.567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1\u00a0234,5", "\u22122"], [1234.5, -2]),
        (["1,5E+03", " +2 "], [1500, 2]),
        (["1,234", "5"], [1.234, 5]),
    ],
)
def test_decimal_mark_is_told_from_the_cells(read, cells, values):
    assert list(read(table("x", *cells)).x) == values


def test_other_columns_settle_a_doubtful_mark(read):
    assert list(read(table("x;y", "1.234;0,5", "987;1")).x) == [1234, 987]


def test_clean_form_alone_is_trusted_to_have_decimal_points(read):
    rows = "\n2024-01-15T00:00:00Z,1.234\n2024-01-15T01:00:00Z,2.345"
    assert list(read("time,x" + rows).x) == [1.234, 2.345]
    for doubtful in ("time,Farm (kW)" + rows, table("x", "987", "1,234")):
        with pytest.raises(InputError, match=r"data\.decimal"):
            read(doubtful)


def test_doubtful_mark_names_the_setting_that_settles_it(read):
    with pytest.raises(InputError, match=r"line 3: x is 1\.234.*data\.decimal"):
        read(table("x", "987", "1.234"))
    assert list(read(table("x", "987", "1.234"), decimal=",").x) == [987, 1234]
    assert list(read(table("x", "987", "1.234"), decimal=".").x) == [987, 1.234]


@pytest.mark.parametrize(
    ("heading", "column", "value"),
    [
        ("FARM_KW", "farm_mw", 0.5),
        ("Farm [kWh]", "farm_mw", 2),
        ("Energía en kWh", "energia_mw", 2),
        ("kWh", "power_mw", 2),
        ("farm_mwh", "farm_mwh", 500),
        ("Wind (MW)", "wind", 500),
        ("Balancing up (kWh)", "balancing_up_mwh", 0.5),
        ("Preço (€/MWh)", "price", 500),
        ("precio_mwh", "price", 500),
        ("price_eur_per_mwh", "price", 500),
        ("Precio (c€/kWh)", "price", 5000),
        ("aFRR up (MWh)", "afrr_up_mwh", 500),
        ("aFRR down capacity (MW)", "afrr_down_capacity_mw", 500),
        ("afrr up capacity price (EUR/MW/h)", "afrr_up_capacity_price", 500),
        ("afrr up capacity price (EUR/MW)", "afrr_up_capacity_price", 500),
        ("aFRR up capacity price [€/MW/15 min]", "afrr_up_capacity_price", 2000),
        ("afrr_up_capacity_price_eur_per_mw_per_hour", "afrr_up_capacity_price", 500),
        ("afrr_up_capacity_price\n;EUR/MW/15min", "afrr_up_capacity_price", 2000),
        ("aFRR up share (%)", "afrr_up_share", 5),
        ("afrr_up_share\n;%", "afrr_up_share", 5),
        ("wind_speed_100m (km/h)", "wind_speed_100m_m_s", 500 * (1000 / 3600)),
        ("Velocidad\n;km/h", "velocidad_m_s", 500 * (1000 / 3600)),
        ("wind_speed (kn)", "wind_speed_m_s", 500 * (1852 / 3600)),
        ("Viento en nudos", "viento_m_s", 500 * (1852 / 3600)),
        ("Gust (mp/h)", "gust_m_s", 500 * (1609.344 / 3600)),
        ("Anemo 80m (kts)", "anemo_80m_m_s", 500 * (1852 / 3600)),
        ("WindSpeedKmh", "windspeed_m_s", 500 * (1000 / 3600)),
        ("Thrust (kN)", "thrust_kn", 500),
    ],
)
def test_heading_gives_the_name_and_the_unit(read, heading, column, value):
    assert read(table(heading, 500, 500)).to_dict("list") == {column: [value, value]}


def test_unit_can_sit_under_the_heading_or_in_the_settings(read):
    assert list(read(table("farm\n;kW", 500, 250)).farm_mw) == [0.5, 0.25]
    assert list(read(table("farm (kW)\n;kW", 500, 250)).farm_mw) == [0.5, 0.25]
    assert list(read(table("Farm", 500, 250), units={"farm": "kWh"}).farm_mw) == [2, 1]
    with pytest.raises(InputError, match="names fram, which is no column"):
        read(table("farm", 500, 250), units={"fram": "kWh"})


def test_capacity_price_that_names_no_time_is_per_hour_unless_the_settings_differ(read):
    heading = "aFRR up capacity price (EUR/MW)"
    assert "names no time, and is read in EUR/MW/h" in read(table(heading, 3, 4)).attrs["notes"][-1]
    for name in (heading, "afrr_up_capacity_price"):
        assert list(read(table(heading, 3, 4), units={name: "EUR/MW/15min"}).afrr_up_capacity_price) == [12, 16]


def test_second_row_of_headings_does_not_replace_the_first(read):
    found = read("Parque\n" + table("farm (kW);speed\ndd/mm/aaaa;total;m/s", "500;4", "250;3"))
    assert found.to_dict("list") == {"farm_mw": [0.5, 0.25], "speed": [4, 3]}
    assert any("headings are on line 2" in note for note in found.attrs["notes"])


@pytest.mark.parametrize(
    "header",
    [
        ";Norte;;Sur;\nFecha;P (kW);v;P (kW);v",
        "Fecha;Norte;;Sur;\n;P (kW);v;P (kW);v",
        "Informe\nFecha;Norte;;Sur;\ndd/mm/aaaa;P (kW);v;P (kW);v",
        ";Norte;;Sur;\nFecha;P;v;P;v\n;kW;;kW;",
        "farm;Norte;Norte;Sur;Sur\nsignal;P (kW);v;P (kW);v\ntime;;;;",
        ";Norte;Norte;Sur;Sur\n;P (kW);v;P (kW);v",
    ],
)
def test_rows_of_headings_are_joined_where_one_does_not_tell_the_columns_apart(read, header):
    found = read(header + table("", "500;4;250;3", "500;4;250;3").removeprefix("Fecha;"))
    assert found.iloc[0].to_dict() == {"norte_p_mw": 0.5, "norte_v": 4, "sur_p_mw": 0.25, "sur_v": 3}


@pytest.mark.parametrize(
    ("header", "columns"),
    [(",0", ["value"]), ("time,0", ["0"]), ("MTU,0", ["0"]), (",0,1", ["0", "1"]), (",100m_speed", ["100m_speed"])],
)
def test_headings_as_pandas_writes_them(read, header, columns):
    rows = [f"2024-01-15 0{hour}:00:00+01:00" + f",{hour}" * len(columns) for hour in range(2)]
    assert read("\n".join([header, *rows])).to_dict("list") == {column: [0, 1] for column in columns}


@pytest.mark.parametrize("time", ["valid_time", "time"])
def test_first_heading_may_start_with_a_digit(read, time):
    frame = pd.DataFrame({"100m": [4.5, 5.5]}, pd.date_range("2024-01-15", periods=2, freq="h", name=time))
    for content in (frame.to_parquet(), frame.reset_index()[["100m", time]].to_csv(index=False)):
        assert read(content).to_dict("list") == {"100m": [4.5, 5.5]}


@pytest.mark.parametrize("word", ["No Data", "Bad", "BAD INPUT", "I/O Timeout", "[-11059] No Good Data", "Sin datos"])
def test_a_historians_words_are_gaps(read, word):
    assert read(table("x;y", f"{word};1", "2,5;2", f"{word};3")).fillna(-1).x.to_list() == [-1, 2.5, -1]


def test_a_speed_in_two_units_is_one_column(read):
    assert read(table("v (m/s);v (km/h)", "10;36", "5;18")).to_dict("list") == {"v_m_s": [10, 5]}


def test_totals_remarks_and_words_are_left_out_and_reported(read):
    found = read("sep=;\n" + table("CUPS;x", "ES01;1", "ES01;#N/D", "ES01;3") + "\nTotal;;4\nFuente: contador")
    assert found.to_dict("list") == {"x": [1, 3]}
    notes = " ".join(found.attrs["notes"])
    assert all(part in notes for part in ("totals are left out", "remark on line 7", "cups holds no numbers", "1 gap"))


def test_workbook_with_real_dates_and_a_sheet_for_each_part(read):
    first = [["Fecha", "Hora", "x"], [date(2024, 1, 15), time(23), 1.234], [date(2024, 1, 15), timedelta(1), "2,5"]]
    second = [
        [None, "Fecha", "x"],
        [None, datetime(2024, 1, 15, 23, 59, 59, 995000), 3],
        [None, datetime(2024, 1, 16, 1), 4],
    ]
    daily = [["Fecha", "x"], [date(2024, 1, 15), 9], [date(2024, 1, 16), 9]]
    found = read(workbook(Portada=[["Parque"]], Resumen=daily, Uno=first, Dos=second), "farm.xlsx")
    assert list(found.x) == [1.234, 2.5, 3, 4]
    assert list(found.index) == list(pd.date_range("2024-01-15T21:00Z", periods=4, freq="h"))
    assert any("[Portada]" in note and "[Resumen]" in note for note in found.attrs["notes"])


def test_xls_workbook(read):
    """The file is made up: a title, then 27 October 2024 as dates, hours 1 to 25, and 0 to 24,000 kWh."""
    found = read(Path(__file__).with_name("meter.xls").read_bytes(), "meter.xls")
    assert_counts(found.produccion_mw, periods("2024-10-27", 1))


def test_workbook_with_a_cell_in_the_far_corner_is_refused(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "Fecha", 1
    book.save(file)
    with pytest.raises(InputError, match="cells, above the limit"):
        read(file.getvalue(), "farm.xlsx")


@pytest.mark.parametrize("timezone", ["Europe/Madrid", None])
def test_parquet_with_its_times_in_the_index(read, timezone):
    times = pd.date_range("2024-07-01", periods=3, freq="h", tz=timezone)
    found = read(pd.DataFrame({"x": np.float32([0.1, np.nan, 1.234])}, times).to_parquet(), "farm.parquet")
    assert found.x.to_dict() == {pd.Timestamp("2024-06-30T22:00Z"): 0.1, pd.Timestamp("2024-07-01T00:00Z"): 1.234}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("x", 1, "dos", 3), "line 3: x is 'dos', which is not a number"),
        (table("x;y", "1 kW;1", "2 kW;2"), "line 2: x is '1 kW'.*with no unit"),
        (table("x", 1, "inf", 3), "line 3: x is 'inf'"),
        (table("x", "1,5", "2.5"), "line 2: x is '1,5', which does not fit the decimal mark"),
        (table("x", "1,5", "2.5", "3,5"), "line 3: x is '2.5', which does not fit the decimal mark"),
        (table("x", "1,5", "2,5", delimiter=","), "line 2: 3 cells under 2 headings"),
        (table("x,", "1,5", "2,5", delimiter=","), "line 2: column 3 has a number but no heading"),
        (table("x;x", "1;2", "1;2"), "two columns called x"),
        (table("x_kw;X (MW)", "1;2", "1;2"), "two columns called x_mw"),
        (",x\n2024-01-15 00:00,1\n#REF!,2\n2024-01-15 02:00,3", "line 3: the time is '#REF!'"),
        ("a,b\n1,2\n3,4", "no row of headings with a time column"),
        (b"\xd0\xcf\x11\xe0 and so on", "xls workbook"),
        (b"PAR1 and so on", "Parquet file that cannot be read"),
        (b"\x89PNG\0\0\0\r", "is not text"),
    ],
)
def test_bad_tables_are_refused_with_the_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
