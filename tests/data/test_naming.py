from datetime import date
from pathlib import Path

import pytest

from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.data.files import read_tables
from rollsim.data.settings import DataSettings, Series
from tests.data.reading.own.made import notes, periods, text, workbook

DAY = date(2024, 1, 15)


def steady(headings, cells, minutes=60):
    return text(headings, *((time.isoformat(), cells) for time in periods(DAY, 1, minutes)))


def dataset(content, **options):
    settings = DataSettings(files=("file",), **options)
    tables = read_tables(settings, Path(), "UTC", {"file": content if isinstance(content, bytes) else content.encode()})
    return Dataset(tables, settings, DAY, DAY, "Europe/Madrid", 1)


def mean(data, column, scale=1):
    return data.series(Series(column=column, scale=scale), "key")[data.run].mean()


@pytest.mark.parametrize(
    ("headings", "other"),
    [
        ("time;Price (EUR/MWhe)", "price_eur_mwhe"),
        ("time;Price (EUR/MWhe)", "Price (EUR/MWhe)"),
        ("Date (GMT+1);Day Ahead Auction (ES)\n;Price (EUR/MWh, EUR/tCO2)", "Day Ahead Auction (ES)"),
        (";0", "value"),
    ],
)
def test_a_column_is_taken_by_its_name_or_heading_and_keeps_both(read, headings, other):
    assert list(read(steady(headings, 50), columns={"price": other})) == ["price"]
    data = dataset(steady(headings, 50), columns={"price": other})
    assert mean(data, "price") == mean(data, other) == 50


def test_the_message_for_a_missing_column_gives_the_setting():
    with pytest.raises(InputError, match=r'data\.columns = \{ price = "price_eur_mwhe" \} \(--column price=price_eur'):
        dataset(steady("time;Price (EUR/MWhe)", 50)).column("price", "market")


def test_the_message_offers_no_column_that_is_plainly_another_series():
    with pytest.raises(InputError, match='price = "spot_price"'):
        dataset(steady("time;imbalance_price_long;spot_price;price_forecast", "1;2;3")).column("price", "market")


def test_a_column_may_replace_another_or_serve_twice(read):
    table = read(steady("time;price;pt", "1;2"), columns={"price": "pt", "intraday_price": "pt"})
    assert table.iloc[0].to_dict() == {"price": 2, "intraday_price": 2}
    assert "its own price is left out" in notes(table)


@pytest.mark.parametrize(
    ("heading", "name", "units", "first"),
    [
        ("Subir (MWh)", "balancing_up_mwh", {}, {"balancing_up_mwh": 5}),
        ("farm_mwh", "wind", {}, {"wind": 20}),
        ("x", "farm", {"farm": "kWh"}, {"farm_mw": 0.02}),
        ("x", "farm", {"x": "kWh"}, {"farm": 0.02}),
        ("x", "afrr_up_capacity_price", {"afrr_up_capacity_price": "EUR/MW/15min"}, {"afrr_up_capacity_price": 20}),
    ],
)
def test_values_follow_the_unit_of_their_new_name(read, heading, name, units, first):
    table = read(steady(f"time;{heading}", 5, minutes=15), columns={name: heading}, units=units)
    assert table.iloc[0].to_dict() == pytest.approx(first)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"price": "spto"}, "takes spto as price, but there is no such column. Did you mean spot"),
        ({"price": ""}, "--column is missing the column to take as price"),
        ({"farm_kw": "spot"}, "--column is giving spot the name 'farm_kw'"),
        ({"price": "code"}, "line 2: code is 'a', which is not a number"),
    ],
)
def test_bad_names_are_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(steady("time;spot;code", "5;a"), columns=columns)


@pytest.mark.parametrize(
    ("headings", "cell", "column", "scale", "expected"),
    [
        ("time;Speed (km/h)", 36, "Speed (km/h)", 1, 10),
        ("time;Speed (km/h)", 36, "speed_km_h", 1.2, 12),
        ("time;Speed (km/h)", 36, "speed_km_h", 0.2778, 10.0008),
        ("time;Speed (knots)", 10, "speed_knots", 0.5144, 5.144),
        ("time;Speed (knots)", 10, "speed_knots", 0.76, 7.6),
        ("time;Speed\n;km/h", 36, "speed", 0.2778, 10.0008),
        ("time;speed_m_s", 10, "speed_km_h", 0.2778, 10.0008),
        ("Units: farm in kW\ntime;farm", 500, "farm", 1, 0.5),
        ("Units: farm in kW\ntime;farm", 500, "farm", 0.5, 0.25),
        ("Units: farm in kW\ntime;farm", 500, "farm", 0.001, 0.5),
        ("Units: farm in kW\ntime;farm", 500, "farm_mw", 0.001, 0.0005),
        ("Units: farm in kW\ntime;farm", 0.5, "farm", 30, 15),
    ],
)
def test_a_study_that_converted_by_its_scale_is_not_converted_twice(headings, cell, column, scale, expected):
    assert mean(dataset(steady(headings, cell)), column, scale) == pytest.approx(expected)


def test_the_value_of_an_esios_workbook_keeps_its_first_name():
    rows = [["id", "name", "value", "datetime"], *([551, "Eólica", 900, time.isoformat()] for time in periods(DAY, 1))]
    assert mean(dataset(workbook(Sheet=rows)), "value") == mean(dataset(workbook(Sheet=rows)), "wind") == 900
    assert mean(dataset(workbook(Sheet=rows), units={"value": "MW"}), "value_mw") == 900
