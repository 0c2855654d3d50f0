from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.data.files import read_tables
from rollsim.data.importing import import_data
from rollsim.data.settings import DataSettings
from tests.data.publishers import made

UP, DOWN = "afrr_up_capacity_price", "afrr_down_capacity_price"


def reply(number, values, start="2024-11-19", minutes=15):
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz="Europe/Madrid")
    return made.indicator(number, times, {"Península": values})


def notes(table):
    return " ".join(table.attrs["notes"])


def study_data(content, **options):
    settings, day = DataSettings(files=("reply.json",), **options), date(2024, 11, 19)
    tables = read_tables(settings, Path(), "Europe/Madrid", {"reply.json": content.encode()})
    return Dataset(tables, settings, day, day, "Europe/Madrid", 1)


@pytest.mark.parametrize(
    ("number", "column", "hour"),
    [
        (632, "afrr_up_capacity_mw", 25),
        (633, "afrr_down_capacity_mw", 25),
        (680, "afrr_up_mwh", 100),
        (681, "afrr_down_mwh", 100),
        (682, "afrr_up_price", 20),
        (683, "afrr_down_price", 20),
        (1727, "continuous_price", 20),
    ],
)
def test_volumes_are_positive_and_only_energy_is_summed(read, number, column, hour):
    assert read(reply(number, [-10, 20, 30, 40]), period_minutes=60).to_dict("list") == {column: [hour]}


@pytest.mark.parametrize(
    ("start", "minutes", "units", "prices", "words"),
    [
        ("2018-05-01", 60, {}, {UP: 5, DOWN: 5}, "hourly values before 2024-11-20, which are read in EUR/MW/h"),
        ("2023-05-01", 15, {}, {UP: 20, DOWN: 20}, "multiplied by 4; if they are per hour, set data.units"),
        ("2023-05-01", 15, {UP: "EUR/MW/h"}, {UP: 5, DOWN: 5}, "in EUR/MW/h before 2024-11-20, as stated"),
        ("2023-05-01", 60, {DOWN: "EUR/MW/15min"}, {UP: 20, DOWN: 20}, "suits only means of quarter-hours"),
        ("2024-11-20", 15, {}, {DOWN: 20}, "from 2024-11-20, which are read as per MW for that quarter"),
        ("2024-11-20", 15, {DOWN: "EUR/MW/h"}, {DOWN: 5}, "as stated"),
        ("2024-11-20", 60, {}, {DOWN: 5}, "as sums of four quarter-hours (unconfirmed); if an export averaged"),
        ("2024-11-20", 15, {DOWN: "EUR/MW/15min"}, {DOWN: 20}, "as stated"),
    ],
)
def test_unit_of_634_follows_the_date_the_period_and_the_user(read, start, minutes, units, prices, words):
    table = read(reply(634, [5] * 4, start, minutes), units=units)
    assert table.mean().to_dict() == prices
    assert words in notes(table)


def test_634_is_converted_from_the_hour_in_which_it_turns_to_quarters(read):
    hours = pd.date_range("2022-05-01", periods=24, freq="h", tz="UTC")
    times = hours.append(pd.date_range("2022-05-02", periods=96, freq="15min", tz="UTC"))
    table = read(made.indicator(634, times[::-1], {"Península": [5] * 120}), period_minutes=60)
    assert list(table[DOWN]) == [5] * 24 + [20] * 24


@pytest.mark.parametrize("is_one_file", [False, True])
def test_634_gives_the_upward_price_until_2130_takes_over(tmp_path, is_one_file):
    times = pd.date_range("2024-11-19 23:30", periods=4, freq="15min", tz="Europe/Madrid")
    down, up = ([f"{n};x;;;{value};{time.isoformat()}" for time in times] for n, value in ((634, 3), ("2130.0", 7)))
    for number, rows in enumerate([down + up] if is_one_file else [down, up]):
        (tmp_path / f"{number}.csv").write_text("\n".join(["id;name;geoid;geoname;value;datetime", *rows]))
    table = import_data(tmp_path)
    assert table.to_dict("list") == {UP: [12, 12, 28, 28], DOWN: [12, 12, 12, 12]}
    assert "634 is the price of both directions before 2024-11-20" in notes(table)
    assert "2130 is left out before 2024-11-20" in notes(table)


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({UP: "EUR/MW/h", DOWN: "EUR/MW/15min"}, "gives them different units"),
        ({UP: "MWh"}, "--unit gives afrr_up_capacity_price in MWh. Use EUR/MW/h or EUR/MW/15min"),
        ({"afrr_up_price": "EUR/MW/h"}, "the unit of a capacity price"),
        ({"afr_up_capacity_price": "EUR/MW/h"}, "Did you mean afrr_up_capacity_price"),
    ],
)
def test_units_that_cannot_hold_are_refused(read, units, message):
    with pytest.raises(InputError, match=message):
        read(reply(634, [5] * 4), units=units)


@pytest.mark.parametrize(("clocks", "minutes"), [(["03:00", "07:00"], 60), (["03:15", "07:45"], 15)])
def test_energy_price_with_few_rows_keeps_its_period(read, clocks, minutes):
    times = pd.to_datetime([f"2024-05-14 {clock}Z" for clock in clocks])
    table = read(made.indicator(682, times, {"Península": [80, 90]}))
    assert (list(table.index), list(table.afrr_up_price)) == (list(times), [80, 90])
    assert table.attrs["period_minutes"] == minutes


@pytest.mark.parametrize(("units", "price"), [({}, 20), ({DOWN: "EUR/MW/h"}, 5)])
def test_study_reads_the_file_in_the_same_unit(units, price):
    data = study_data(reply(634, [5] * 96), units=units)
    assert set(data.column(UP, "key")[data.run]) == {price}
    assert list(data.describe().unit) == ["EUR/MW/h"] * 2


@pytest.mark.parametrize(("number", "name"), [(632, "esios_632"), (680, "esios_680_mwh"), (1727, "esios_1727")])
def test_study_may_call_an_indicator_by_its_number(number, name):
    data = study_data(reply(number, [7] * 96))
    assert np.unique(data.column(name, "key")[data.run]) == [7]


def test_real_export_is_the_upward_band(shared):
    table = import_data(shared / "formats/esios/export_SecondaryReserveAllocationAUpward*")
    assert list(table) == ["afrr_up_capacity_mw"]


@pytest.mark.parametrize(("number", "column"), [(2130, UP), (634, DOWN)])
def test_real_day_of_2025_is_converted_to_the_price_per_hour(read, shared, number, column):
    day = pd.read_csv(shared / "data/es-afrr-2025-01-05.csv")
    table = read(reply(number, list(day[f"esios_{number}_eur_per_mw_15min"]), "2025-01-05"))
    assert list(table[column]) == pytest.approx(list(day[column]))
