import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.data.files import read_tables
from rollsim.data.settings import DataSettings, Series
from rollsim.data.tables import Table, parse_tables

DAY = date(2025, 9, 30)
NEXT_DAY = date(2025, 10, 1)


def table(minutes, day=DAY, **columns):
    frame = pd.DataFrame(columns, dtype=float)
    frame.index = pd.date_range(day, periods=len(frame), freq=f"{minutes}min", tz="Europe/Madrid").tz_convert("UTC")
    return Table(f"{'-'.join(columns)}.csv", frame, "hash")


def parsed(content, name):
    (only,) = parse_tables(content, name, DataSettings(files=(name,)))
    return only


def dataset(*tables, start=DAY, end=DAY, **options):
    return Dataset(tables, DataSettings(files=("any",), **options), start, end, "Europe/Madrid", 1)


def values(data, name):
    return list(data.column(name, "key")[data.run])


def test_ten_minute_meter_is_averaged_to_the_hours_of_the_prices():
    data = dataset(table(60, price=range(24)), table(10, farm_mw=range(144)))
    assert (data.calendar.period_minutes, values(data, "farm_mw")[:2]) == (60, [2.5, 8.5])
    assert data.notes == ["farm_mw: 10-minute values are averaged to 60-minute periods."]


@pytest.mark.parametrize(
    ("start", "notes"), [(NEXT_DAY, []), (DAY, ["price: 60-minute values are held to 15-minute periods."])]
)
def test_hourly_values_are_noted_in_the_run_and_not_in_its_history(start, notes):
    data = dataset(table(60, price=[5] * 24), table(15, NEXT_DAY, price=[7] * 96), start=start, end=NEXT_DAY)
    assert list(data.column("price", "key")[data.calendar.periods_of(DAY)]) == [5] * 96
    assert data.notes == notes


def test_set_period_holds_prices_and_weighs_power_by_overlap():
    data = dataset(table(60, price=range(24)), table(10, farm_mw=[0, 3, 6] * 48), period_minutes=15)
    assert values(data, "price")[3:6] == [0, 1, 1]
    assert values(data, "farm_mw")[:2] == [1, 5]


@pytest.mark.parametrize("is_one_file", [False, True])
def test_move_to_quarter_hours_inside_a_run(is_one_file):
    tables = [table(60, price=range(24)), table(15, NEXT_DAY, price=range(96))]
    if is_one_file:
        tables = [Table("year.csv", pd.concat([each.frame for each in tables]), "hash")]
    assert values(dataset(*tables, end=NEXT_DAY), "price")[91:98] == [22, 23, 23, 23, 23, 0, 1]
    assert values(dataset(*tables, end=NEXT_DAY, period_minutes=60), "price")[23:25] == [23, 1.5]
    assert dataset(*tables).calendar.period_minutes == 60


def test_energy_is_split_and_summed():
    hourly, quarters = table(60, balancing_up_mwh=[8] * 24), table(15, balancing_up_mwh=[2] * 96)
    assert set(values(dataset(hourly, period_minutes=15), "balancing_up_mwh")) == {2}
    assert set(values(dataset(quarters, period_minutes=60), "balancing_up_mwh")) == {8}


def test_hourly_column_in_a_table_of_quarter_hours_is_hourly():
    data = dataset(table(15, price=range(96), up_mwh=[8, None, None, None] * 24))
    assert set(values(data, "up_mwh")) == {2}


def test_energy_is_used_as_power_where_power_is_asked_for():
    data = dataset(table(15, farm_mwh=[2] * 96))
    assert set(data.series(Series(column="farm_mwh"), "output")[data.run]) == {8}
    assert set(data.series(Series(column="farm_mw"), "output")[data.run]) == {8}


def test_column_can_be_called_by_its_heading_but_not_converted_twice():
    content = "\n".join(["Fecha;Hora;Producción (kW)", *(f"30/09/2025;{hour};500" for hour in range(1, 25))])
    data = dataset(parsed(content.encode(), "farm.csv"))
    for name in ("Producción (kW)", "produccion_mw", "produccion"):
        assert set(data.series(Series(column=name), "output")[data.run]) == {0.5}
    with pytest.raises(InputError, match="already converted to MW"):
        data.series(Series(column="Producción (kW)", scale=0.001), "output")


@settings(max_examples=40)
@given(st.sampled_from([5, 10, 15, 60]), st.sampled_from([10, 15, 60]), st.sets(st.integers(0, 11)), st.integers(1, 12))
def test_no_period_sees_a_value_that_starts_after_it(own, minutes, gaps, cut):
    original = np.arange(1.0, 1440 // own + 1)
    original[list(gaps)] = np.nan
    changed = np.where(np.arange(len(original)) * own >= cut * minutes, original + 1000, original)
    one, other = (
        values(dataset(table(own, x=x), period_minutes=minutes, max_gap_hours=12), "x") for x in (original, changed)
    )
    assert one[:cut] == other[:cut]


def test_short_gaps_are_filled_from_before_and_long_ones_refused():
    gappy = table(60, price=[None, 5, None, None, *[7] * 20])
    data = dataset(gappy)
    assert values(data, "price")[:5] == [0, 5, 5, 5, 7]
    assert data.notes == [
        "price: filled 2 h in 1 gap(s) with the value before; filled 1 h in 1 gap(s) with 0, as no value comes before. "
        "The longest is 2 h from 2025-09-30 00:00 UTC."
    ]
    with pytest.raises(InputError, match=r"price\.csv: price has no values .*\(2 h\).*max_gap_hours = 2"):
        values(dataset(gappy, max_gap_hours=1), "price")


def test_partly_covered_period_is_reported():
    data = dataset(table(15, farm_mw=[2, None, 4, None, *[1] * 92]), period_minutes=60)
    assert values(data, "farm_mw")[0] == 3
    assert "1 period(s) have values for only part" in data.notes[-1]


def test_overlapping_files_must_agree():
    assert values(dataset(table(60, price=[1] * 24), table(15, price=[1] * 96)), "price") == [1] * 96
    with pytest.raises(InputError, match="price is both 1 and 2 at 2025-09-29 22:00 UTC"):
        values(dataset(table(60, price=[1] * 24), table(60, price=[2] * 24)), "price")


def test_unknown_and_unreadable_columns_fail_only_when_asked_for():
    rows = (f"30/09/2025;{hour};5;ok" for hour in range(1, 25))
    data = dataset(parsed("\n".join(["Fecha;Hora;price;state", *rows]).encode(), "a.csv"))
    assert values(pickle.loads(pickle.dumps(data)), "price") == [5] * 24
    with pytest.raises(InputError, match="Did you mean price"):
        values(data, "prise")
    with pytest.raises(InputError, match="line 2: state is 'ok'"):
        values(data, "state")


def test_description_has_span_period_unit_mean_and_gaps():
    data = dataset(table(60, price=[None, None, *[40] * 22]), table(10, farm_mw=[3] * 144))
    price, farm = data.describe().to_dict("records")
    assert price == {
        "column": "price",
        "start": pd.Timestamp("2025-09-30T00:00Z"),
        "end": pd.Timestamp("2025-09-30T22:00Z"),
        "period_minutes": "60",
        "unit": "EUR/MWh",
        "mean": 40,
        "gaps": 1,
        "gap_hours": 2,
    }
    assert (farm["period_minutes"], farm["unit"], farm["mean"], farm["gaps"]) == ("10", "MW", 3, 0)


@pytest.mark.parametrize(
    ("year", "price", "activation"),
    [
        (2018, 12.56, {"capacity_mw": "MW", "mwh": "MWh"}),
        (2023, 38.07, {"share": "share"}),
    ],
)
def test_real_afrr_columns_keep_their_names_and_have_their_units(shared, year, price, activation):
    tables = read_tables(DataSettings(files=(f"es-{year}.csv",)), shared / "data/years", "Europe/Madrid", {})
    columns = dataset(*tables, start=date(year, 1, 1), end=date(year, 12, 31)).describe().set_index("column")
    for ending, unit in {"capacity_price": "EUR/MW/h", "price": "EUR/MWh", **activation}.items():
        assert list(columns.unit[[f"afrr_up_{ending}", f"afrr_down_{ending}"]]) == [unit, unit]
    assert columns["mean"]["afrr_up_capacity_price"] == pytest.approx(price, abs=0.01)


def test_run_longer_than_the_limit_is_refused():
    with pytest.raises(InputError, match="above the limit of 50 years"):
        dataset(table(60, date(1971, 1, 1), price=[1, 2]), table(60, price=[1, 2]), start=date(1971, 1, 1))
