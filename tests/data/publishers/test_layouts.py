from datetime import date

import pandas as pd
import pytest

from rollsim.base.errors import InputError
from tests.data.publishers import made
from tests.data.reading.own.made import notes, periods, workbook

DAY = date(2024, 5, 14)
HOURS = ("2024-05-13T22:00Z", "2024-05-14T02:00Z")
PRICES = made.marginal(DAY, [50] * 24, [60] * 24)


def test_price_is_spains_unless_the_zone_is_portugal(read):
    assert set(read(PRICES).price) == {50}
    portugal = read(PRICES, zone="pt").price
    assert (set(portugal), portugal.index[0]) == ({60}, pd.Timestamp(HOURS[0]))


@pytest.mark.parametrize(
    ("day", "count", "minutes"),
    [
        (date(2024, 3, 31), 23, 60),
        (date(2024, 10, 27), 25, 60),
        (date(2026, 3, 29), 92, 15),
        (date(2025, 10, 26), 100, 15),
    ],
)
def test_omie_period_is_told_from_the_row_count(read, day, count, minutes):
    table = read(made.marginal(day, range(count)))
    start = pd.Timestamp(day, tz="Europe/Madrid")
    assert list(table.index) == list(pd.date_range(start, periods=count, freq=f"{minutes}min"))


def test_old_report_is_in_cents_and_has_no_portuguese_price(read):
    old = made.report(DAY, "Precio del mercado diario", range(1, 25), [["Precio marginal (Cent/kWh)", *["4,125"] * 24]])
    assert set(read(old).price) == {41.25}
    with pytest.raises(InputError, match=r"no marginal price .* zone pt"):
        read(old, zone="pt")


@pytest.mark.parametrize(
    ("session", "labels", "column", "first", "count"),
    [
        (1, [22, 23, 24, *range(1, 25)], "intraday_price", "2024-05-13T22:00Z", 24),
        (3, [f"H{h}Q{q}" for h in range(13, 25) for q in range(1, 5)], "intraday_price_3", "2024-05-14T10:00Z", 48),
        (3, range(49, 97), "intraday_price_3", "2024-05-14T10:00Z", 48),
    ],
)
def test_intraday_report_gives_its_sessions_column_for_its_own_day(read, session, labels, column, first, count):
    row = ["Precio marginal en el sistema español (EUR/MWh)", *["1.020,50"] * len(labels)]
    prices = read(made.report(DAY, f"Precio del mercado intradiario - Sesión - Nº {session}", labels, [row]))[column]
    assert (prices.index[0], len(prices), set(prices)) == (pd.Timestamp(first), count, {1020.5})


def test_esios_area_follows_the_zone(read):
    reply = made.indicator(600, pd.date_range(HOURS[0], periods=2, freq="h"), {"Portugal": [1, 2], "España": [3, 4]})
    assert (list(read(reply).price), list(read(reply, zone="pt").price)) == ([3, 4], [1, 2])


def test_esios_workbook_has_its_areas_in_the_names_of_its_indicators(read):
    series = [(600, "Precio mercado SPOT Diario Portugal", 2), (600, "Precio mercado SPOT Diario Reino Unido", 3)]
    series += [(600, "Precio mercado SPOT Diario España", 1), (551, "Generación T.Real eólica", 900), (9999, "Otro", 7)]
    rows = [[*each, time.isoformat()] for time in periods("2024-10-27", 1) for each in series]
    content = workbook(Sheet=[["id", "name", "value", "datetime"], *rows])
    assert read(content).to_dict("list") == {"price": [1] * 25, "wind": [900] * 25, "esios_9999": [7] * 25}
    assert set(read(content, zone="pt").price) == {2}
    french = [[600, "Precio mercado SPOT Diario Francia", 4, time.isoformat()] for time in periods("2024-10-27", 1)]
    assert "for Francia, not for zone es" in notes(read(workbook(Sheet=[["id", "name", "value", "datetime"], *french])))


def test_esios_exports_may_be_pasted_together(read):
    rows = [f"600;Precio;3;España;{hour};2024-05-14T0{hour}:00:00+02:00" for hour in range(3)]
    lines = [line for part in (rows[:2], rows[1:]) for line in ("id;name;geoid;geoname;value;datetime", *part)]
    assert list(read("\n".join(lines)).price) == [0, 1, 2]


def test_final_imbalance_prices_replace_intermediate_ones_in_an_export(read):
    rows = [(0, 10, "Intermediate"), (0, 11, "Final"), (1, 20, "Intermediate")]
    lines = [f"14.05.2024 0{at}:00 - 14.05.2024 0{at + 1}:00,{price},{status}" for at, price, status in rows]
    table = read("\n".join(["ISP (UTC),+ Imbalance Price [EUR/MWh] - SCA|ES,Status", *lines]))
    assert list(table.imbalance_price_long) == [11, 20]
    assert "it has intermediate values" in notes(table)


def test_net_balancing_energy_is_split_by_sign(read):
    table = read(made.indicator(762, pd.date_range(HOURS[0], periods=2, freq="h"), {"Península": [30, -20]}))
    assert table.to_dict("list") == {"balancing_up_mwh": [30, 0], "balancing_down_mwh": [0, 20]}
    assert "unconfirmed" in table.attrs["notes"][0]


def test_entsoe_repeats_left_out_points_and_prefers_the_finer_series(read):
    hourly = made.time_series(*HOURS, {1: 10, 3: 30})
    assert list(read(made.document("A44", [hourly])).price) == [10, 10, 30, 30]
    quarters = made.time_series(*HOURS, {1: 9, 2: 11}, minutes=15)
    assert list(read(made.document("A44", [quarters, hourly])).price) == [9] + [11] * 15


def test_entsoe_imbalance_categories_are_long_and_short(read):
    category = "<imbalance_Price.category>{}</imbalance_Price.category>"
    sides = [
        made.time_series(*HOURS, {1: price}, "imbalance_Price.amount", each=category.format(code))
        for code, price in (("A04", 20), ("A05", 70))
    ]
    assert read(made.document("A85", sides)).mean().to_dict() == {
        "imbalance_price_long": 20,
        "imbalance_price_short": 70,
    }


def test_ren_production_is_on_lisbons_clock(read):
    times = pd.date_range("2024-10-27", periods=100, freq="15min", tz="Europe/Lisbon")
    table = read(made.production(times), zone="pt")
    assert list(table.index) == list(times)
    assert table.iloc[9].to_dict() == {"wind": 9.5, "pumping": 7, "demand": 5000}


def test_entsoe_export_saved_again_with_a_title_and_no_quotes(read):
    rows = [f"14/05/2024 0{h}:00 - 14/05/2024 0{h + 1}:00,BZN|ES,Sequence {n},{n}" for h in range(3) for n in (1, 2)]
    table = read("\n".join(["Precios", "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)", *rows]))
    assert (table.index[0], list(table.price)) == (pd.Timestamp(HOURS[0]), [1, 1, 1])


def test_another_areas_file_is_read_with_a_note(read):
    rows = [f'"14/05/2024 0{h}:00 - 14/05/2024 0{h + 1}:00","BZN|FR","{h}"' for h in range(3)]
    table = read("\n".join(['"MTU (UTC)","Area","Actual Total Load (MW)"', *rows]))
    assert table.demand[pd.Timestamp("2024-05-14T02:00Z")] == 2
    assert "for BZN|FR, not for zone es" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE html><html><body>Not found</body></html>", "is an HTML page"),
        ("", "is empty"),
        (" \r\n", "is empty"),
        ("{}", "is an empty reply"),
        (made.indicator(600, [], {}), "is an empty reply"),
        (made.acknowledgement("No matching data found"), "is an empty reply"),
        (made.acknowledgement("Bad key"), "refusal of a request .Bad key"),
        (made.report(DAY, "Precio del mecanismo de ajuste", range(1, 25), []), "gas-cap adjustment"),
        (PRICES[:200], "cut short"),
        (made.marginal(DAY, range(25)), "no period 25"),
        (made.marginal(DAY, range(60)), "fills no day"),
        ('{"indicator": {"id": 600, "val', "JSON that is cut short"),
        ('{"other": 1}', "not a reply of ESIOS or REE"),
        (made.document("A44", [made.time_series(*HOURS, {1: 10})])[:-9], "XML that is cut short"),
        (made.document("A44", [made.time_series(*HOURS, {9: 10})]), "point 9 of 4"),
        (made.document("A44", [made.time_series(HOURS[0], "9999-01-01T00:00Z", {1: 10})]), "above the limit"),
        (made.document("A44", [made.time_series(*HOURS, {1: v}) for v in (1, 2)]), "two values"),
        (made.document("A25", []), "does not read"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares a document type or entities"),
    ],
)
def test_what_is_not_a_whole_series_is_refused_by_name(read, content, cause):
    with pytest.raises(InputError, match=f"download.dat.*{cause}"):
        read(content, "download.dat")
