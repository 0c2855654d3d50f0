"""Clocks and units that a file states outside its headings."""

import pandas as pd
import pytest

from rollsim.base.errors import InputError
from rollsim.data.importing import import_data
from tests.data.reading.own.made import AUTUMN, SPRING, assert_counts, counting, notes, periods, text

JULY = "2024-07-15 10:00,{0}\n2024-07-15 11:00,{0}"
OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n40.5,-3.5,650.0,{},Europe/Madrid\n"


@pytest.mark.parametrize(
    ("title", "utc_hour"),
    [
        (OPEN_METEO.format(0), 10),
        (OPEN_METEO.format(3600), 9),
        (OPEN_METEO.format(-3600), 11),
        (OPEN_METEO.format("3600.0").upper(), 9),
        (OPEN_METEO.format('"3,600"').replace("_", " "), 9),
        ("# Turbine: T4\n# Time zone: UTC\n#", 10),
        ("Time zone,UTC+01:00\nFrom,15/07/2024\nTo,16/07/2024", 9),
        ("Timezone = +01:00", 9),
        ("Zona horaria: Atlantic/Canary", 9),
        ("Fuso horário: WET", 9),
        ('"Time zone: (UTC+01:00) Brussels, Copenhagen, Madrid, Paris"', 8),
        ('"Time zone: (UTC+00:00) Dublin, Edinburgh, Lisbon, London"', 9),
        ("Time zone: (UTC+01:00) Amsterdam, Berlin, Bern, Rome, Stockholm, Vienna", 8),
        ("Time zone: (GMT+01:00) Paris", 8),
        ("Time zone: CET/CEST (UTC+1/UTC+2)", 8),
        ("Time zone: UTC+01:00 with daylight saving", 8),
        ("Time zone: CET (no DST)", 9),
        ("Time zone: (UTC) Coordinated Universal Time", 10),
        ("Time zone: UTC,Site: Portugal Norte", 10),
        ("Source,Latitude,Time Zone,Local Time Zone\nmodel,40.5,0,1", 10),
        ("# Units: time in UTC, local_time in Europe/Madrid", 10),
        ("Horas en UTC", 10),
        ("Hora UTC", 10),
        ("UTC offset: +01:00", 9),
        ("Timezone: UTC, Exported 2024-08-01", 10),
        ("Site,Time zone,Turbine\nAlto,UTC,T1", 10),
        ("All times are in GMT+1", 9),
    ],
)
def test_stated_clock_is_used(read, title, utc_hour):
    table = read(f"{title}\ntime,x\n{JULY.format(1)}")
    assert table.index[0] == pd.Timestamp(2024, 7, 15, utc_hour, tz="UTC")
    assert "the file gives its clock as" in notes(table)
    assert "--timezone" not in notes(table)


@pytest.mark.parametrize(
    ("title", "advice"),
    [
        ("Exported 16/07/2024 08:00 UTC", 'to "UTC"'),
        ("Exported 16/07/2024 08:00 GMT+1", 'to "Etc/GMT-1"'),
        ("Server time zone: UTC", 'to "UTC"'),
        ("Time zone: Local (UTC+01:00)", "not understood"),
        ("Time zone: site", "'site', which is not understood"),
        (OPEN_METEO.format(19800), "not understood"),
    ],
)
def test_doubtful_clock_is_pointed_out_and_not_used(read, title, advice):
    table = read(f"{title}\ntime,x\n{JULY.format(1)}")
    assert table.index[0] == pd.Timestamp("2024-07-15T08:00Z")
    assert advice in notes(table)


@pytest.mark.parametrize(
    ("content", "utc_hour"),
    [
        (f"Timestamp,x\n[UTC],[kW]\n{JULY.format(1)}", 10),
        (f"time,Time zone,x\n{JULY.format('UTC,1')}", 10),
        (f"time,x\n{JULY.format(1)}\nAll times are in UTC", 10),
        (f"Time zone: UTC\nLocal time,x\n{JULY.format(1)}", 8),
        (f"{OPEN_METEO.format(7200)}time,x\n{JULY.format(1)}\n\ntime,most\n2024-07-15,3", 8),
        (f"{OPEN_METEO.format(7200)}time,x\n1721037600,1\n1721041200,1", 10),
    ],
)
def test_clock_may_be_stated_elsewhere(read, content, utc_hour):
    assert list(read(content).index.hour) == [utc_hour, utc_hour + 1]


def test_a_gap_on_the_spring_day_is_no_sign_of_a_changing_clock(read):
    times = pd.date_range(SPRING, periods=72, freq="h", tz="Etc/GMT-1").delete(38)
    table = read("Time zone: UTC+1\n" + counting("time;x", times.tz_localize(None)))
    assert_counts(table.x, times)
    assert "23 hours" not in notes(table)


def test_a_row_pasted_twice_is_no_sign_of_a_changing_clock(read):
    times = pd.date_range(AUTUMN, periods=72, freq="h", tz="UTC")
    content = counting("time (UTC);x", times.tz_localize(None)) + "\n2024-10-27 02:00:00;26"
    assert_counts(read(content).x, times)


def test_setting_overrides_the_title_of_a_lone_file_only(read, tmp_path):
    alone = read(f"Time zone: UTC\ntime,x\n{JULY.format(1)}", timezone="Europe/Lisbon")
    assert (alone.index[0].hour, "data.timezone overrides" in notes(alone)) == (9, True)
    (tmp_path / "other.csv").write_text(f"time,y\n{JULY.format(2)}")
    both = import_data(tmp_path, timezone="Europe/Lisbon")
    assert (both.x.first_valid_index().hour, both.y.first_valid_index().hour) == (10, 9)


@pytest.mark.parametrize("timezone", ["Europe/Madrid", "Europe/Lisbon"])
def test_times_beside_local_ones_are_known_as_utc(read, timezone):
    times = periods(SPRING, timezone=timezone)
    columns = (each.strftime("%Y-%m-%d %H:%M") for each in (times.tz_convert("UTC"), times))
    assert_counts(read(counting("time;local_time;x", *columns)).x, times)


def test_rows_that_show_a_changing_clock_outweigh_a_fixed_one(read):
    times = periods(AUTUMN)
    content = counting("time;x", times.strftime("%d/%m/%Y %H:%M"))
    assert_counts(read(f"Time zone: UTC+1\n{content}").x, times)
    with pytest.raises(InputError, match=r"has the extra hour of autumn.*Remove data\.timezone"):
        read(content, timezone="UTC")
    spring = counting("time;x", periods(SPRING).strftime("%d/%m/%Y %H:%M"))
    assert_counts(read(f"Time zone: UTC+1\n{spring}").x, periods(SPRING))
    assert "its spring day has 23 hours" in notes(read(spring, timezone="UTC"))
    assert "--timezone" not in notes(read(f"Exported at 10:00 UTC\n{spring}"))


@pytest.mark.parametrize(
    "content",
    [
        counting("Time (CET);x", pd.date_range(SPRING, periods=72, freq="h")),
        "Time zone: Europe/Madrid\n" + counting("time;x", pd.date_range(SPRING, periods=72, freq="h")),
        counting("time;x", [*pd.date_range(SPRING, periods=72, freq="h"), *periods(AUTUMN).tz_localize(None)]),
        counting("Fecha;Hora;x", ["31/03/2024"] * 23 + ["01/04/2024"] * 25, [*range(1, 24), *range(1, 26)]),
        text(["Fecha", *(f"H{hour}" for hour in range(1, 26))], ["31/03/2024", *range(1, 25), ""]),
    ],
)
def test_no_fixed_clock_is_offered_where_the_file_contradicts_it(read, content):
    with pytest.raises(InputError, match="Europe/Madrid") as refusal:
        read(content)
    assert "timezone" not in str(refusal.value)


@pytest.mark.parametrize(
    ("title", "heading", "column", "value"),
    [
        ("# Units: time in UTC, farm in kW", "farm", "farm_mw", 0.036),
        ("Lecturas en kWh", "farm", "farm_mw", 0.036),
        ("Producción horaria (kWh) del parque", "Valor", "valor_mw", 0.036),
        ("Unidad:,kW", "farm", "farm_mw", 0.036),
        ("Unidades: MW", "farm", "farm", 36),
        ("Unit: km/h", "speed", "speed_m_s", 10),
        ("Precios en c€/kWh", "precio", "price", 360),
        ("Unidades: kWh", "precio", "price", 36),
        ("Lecturas en kWh", "temperature", "temperature", 36),
        ("Potencia instalada (kW): 30000", "farm", "farm", 36),
        ("Turbine type: V90 2000 (kW)", "viento", "viento", 36),
        ("Parque Alto 30 (MW)\nDatos en kWh", "farm", "farm_mw", 0.036),
        ("Site,Capacity (kW)\nAlto,30000", "farm", "farm", 36),
        ("Lecturas en kWh\nPotencia en kW", "farm", "farm", 36),
    ],
)
def test_stated_unit_is_converted_where_it_can_only_be_that_columns(read, title, heading, column, value):
    assert read(f"{title}\ntime,{heading}\n{JULY.format(36)}").to_dict("list") == {column: [pytest.approx(value)] * 2}


def test_each_column_takes_its_own_stated_unit_and_no_other_is_proposed(read):
    table = read(f"# Units: farm in kW, wind_speed in m/s\ntime,farm,wind_speed\n{JULY.format('500,8')}")
    assert table.iloc[0].to_dict() == {"farm_mw": 0.5, "wind_speed": 8}
    assert "data.units" not in notes(table)
    table = read(f"Lecturas en kWh\ntime,a,b,wind_speed\n{JULY.format('500,4,8')}")
    assert table.iloc[0].to_dict() == {"a": 500, "b": 4, "wind_speed": 8}
    assert 'a = "kWh"' in notes(table)
    assert 'wind_speed = "kWh"' not in notes(table)


@pytest.mark.parametrize(
    ("title", "headings", "first"),
    [
        ("Units: kW, m/s", "Power,Wind", {"power_mw": 0.5, "wind": 36}),
        ("Unit,kW,km/h", "A,B", {"a_mw": 0.5, "b_m_s": 10}),
        (",MW,kW", "A,B", {"a": 500, "b_mw": 0.036}),
        ("Unidades: kWh", "consumo,PVPC", {"consumo_mw": 0.5, "pvpc": 36}),
    ],
)
def test_among_several_columns_a_unit_goes_by_its_place_or_by_what_the_heading_measures(read, title, headings, first):
    assert read(f"{title}\ntime,{headings}\n{JULY.format('500,36')}").iloc[0].to_dict() == pytest.approx(first)


def test_unit_in_a_column_of_its_own_and_the_setting_over_it(read):
    content = f"time,valor,unidad,quality\n{JULY.format('500,kWh,192')}"
    assert list(read(content).valor_mw) == [0.5, 0.5]
    assert list(read(content, units={"valor": "Wh"}).valor_mw) == [0.0005, 0.0005]


@pytest.mark.parametrize("minute", ["00", "11", "30"])
def test_pvgis_is_in_utc_with_its_units_at_the_foot(read, minute):
    rows = [f"20200714:{hour}{minute},{watts}.0,7.5" for hour, watts in ((11, 800), (12, 900))]
    foot = ["", "P: PV system power (W)", "WS10m: 10-m total wind speed (m/s)", "PVGIS (c) European Union, 2001-2024"]
    table = read(text("Slope:\t35 deg.", "time,P,WS10m", *rows, *foot))
    assert table.index[0] == pd.Timestamp("2020-07-14T11:00Z")
    assert table.to_dict("list") == {"p_mw": pytest.approx([0.0008, 0.0009]), "ws10m": [7.5, 7.5]}
