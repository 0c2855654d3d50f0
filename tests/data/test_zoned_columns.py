from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim.data.importing import import_data
from tests.making import BATTERY, make_study, write_table


def two_hours(headings, cells):
    return f"time,{headings}\n2024-01-01T00:00Z,{cells}\n2024-01-01T01:00Z,{cells}\n"


def notes(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.parametrize(
    ("name", "heading", "value"),
    [
        ("price", "price_pt", 2),
        ("price", "PT price (EUR/MWh)", 2),
        ("price", "Preço Portugal (c€/kWh)", 20),
        ("intraday_price_2", "intraday_price_2_pt", 2),
        ("continuous_price", "continuous_price_pt", 2),
        ("imbalance_price_long", "imbalance_price_long_pt", 2),
        ("balancing_up_mwh", "balancing_up_mwh_pt", 2),
        ("afrr_down_capacity_mw", "afrr_down_capacity_mw_pt", 2),
        ("afrr_up_capacity_price", "aFRR up capacity price PT (EUR/MW/15min)", 8),
    ],
)
def test_portugals_market_column_replaces_the_plain_one_only_in_portugal(read, name, heading, value):
    content = two_hours(f"{name},{heading}", "1,2")
    table = read(content, zone="pt")
    assert table.to_dict("list") == {name: [value] * 2}
    assert f"is taken as {name}, as the zone is pt" in notes(table)
    assert list(read(content)[name]) == [1, 1]


def test_energy_of_a_quarter_hour_stays_energy(read):
    table = read("time,afrr_up_mwh_pt\n2024-01-01T00:00Z,3\n2024-01-01T00:15Z,5\n", zone="pt")
    assert table.to_dict("list") == {"afrr_up_mwh": [3, 5]}


@pytest.mark.parametrize(("zone", "price"), [("es", 1), ("pt", 2)])
def test_each_zone_takes_its_own_where_both_are_named(read, zone, price):
    assert list(read(two_hours("price_es,price_pt", "1,2"), zone=zone).price) == [price] * 2


@pytest.mark.parametrize(("name", "zone"), [("wind", "pt"), ("price", "es")])
def test_a_plants_series_and_spains_plain_price_are_kept_with_a_note(read, name, zone):
    table = read(two_hours(f"{name},{name}_{zone}", "1,2"), zone=zone)
    assert table.iloc[0].to_dict() == {name: 1, f"{name}_{zone}": 2}
    assert f'set data.columns = {{ {name} = "{name}_{zone}" }}' in notes(table)


def test_the_users_choice_of_column_comes_first(read):
    table = read(two_hours("price,price_pt", "1,2"), zone="pt", columns={"price": "price"})
    assert table.iloc[0].to_dict() == {"price": 1, "price_pt": 2}


def test_market_columns_that_only_spain_has_are_named(read):
    table = read(two_hours("price,price_pt,intraday_price", "1,2,3"), zone="pt")
    assert "no column of zone pt for intraday_price, so what may be Spain's values are used" in notes(table)


def test_another_files_plain_price_gives_way_only_for_the_same_time(tmp_path):
    write_table(tmp_path / "earlier.csv", date(2023, 12, 31), price=[3] * 24)
    write_table(tmp_path / "spain.csv", price=[1] * 24)
    write_table(tmp_path / "portugal.csv", price_pt=[2] * 24)
    table = import_data(tmp_path, zone="pt")
    assert table.to_dict("list") == {"price": [3] * 24 + [2] * 24}
    assert "spain.csv: its price is left out, as another file has price_pt" in notes(table)


@pytest.mark.parametrize(("zone", "price", "warnings"), [("es", 10, 0), ("pt", 20, 1)])
def test_a_study_trades_at_its_zones_price_and_is_warned_of_spains_tax(tmp_path, zone, price, warnings):
    study = make_study(tmp_path, {"battery": BATTERY}, {"price": np.full(48, 10), "price_pt": 20}, history=1)
    result = rollsim.run(study, {"data.zone": zone, "market.charges.generation_tax": "es"})
    assert set(result.prices["day_ahead"]) == {price}
    assert sum("generation_tax is a Spanish charge" in note for note in result.summary["notes"]) == warnings
