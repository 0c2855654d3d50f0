import io
import logging
import traceback
import zipfile
from datetime import date, datetime, timedelta
from functools import partial

import pandas as pd
import pytest

from rollsim.base.errors import InputError, RollsimError, RunError
from rollsim.data.fetch import fetch_data
from rollsim.data.importing import import_data
from tests.data.fetch.server import KEY, NOT_FOUND, Request, omie, serve
from tests.data.publishers import made

DAY = date(2024, 5, 14)
HOURS = pd.date_range(DAY, periods=24, freq="h", tz="Europe/Madrid")
NO_DATA = made.acknowledgement("No matching data found for Data item")


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with serve(monkeypatch, tmp_path / "cache") as publishers:
        yield publishers


def esios(request):
    number = int(request.path.rpartition("/")[2])
    return 200, made.indicator(number, HOURS, {"Península": [number] * 24})


def entsoe(request):
    kind = request.query["documentType"]
    span = [
        f"{datetime.strptime(request.query[k], '%Y%m%d%H%M'):%Y-%m-%dT%H:%MZ}" for k in ("periodStart", "periodEnd")
    ]
    tag = {"A44": "price.amount", "A85": "imbalance_Price.amount"}.get(kind, "quantity")
    source = f"<MktPSRType><psrType>{request.query.get('psrType')}</psrType></MktPSRType>"
    series = made.time_series(*span, {1: int(kind[1:])}, tag, head=source)
    body = made.document(kind, [series], request.query.get("processType"))
    if kind != "A85":
        return 200, body
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("1.xml", body)
    return 200, file.getvalue()


def test_real_omie_days_are_replayed_across_the_move_to_quarter_hours(server, shared):
    folder = shared / "formats/omie"
    files = {path.name: (200, path.read_bytes()) for path in folder.glob("marginalpdbc_*")}
    server.answer = lambda request: files.get(request.query.get("filename"), NOT_FOUND)
    both = import_data([folder / "marginalpdbc_20250930.1", folder / "marginalpdbc_20251001.1"])
    assert fetch_data("2025-09-30", "2025-10-01").equals(both)
    assert fetch_data("2023-05-28", "2023-05-28").equals(import_data(folder / "marginalpdbc_20230528.2"))


def test_real_entsoe_reply_is_cut_to_the_days_asked_for(server, shared):
    reply = (shared / "formats/entsoe/ES_day_ahead_price.xml").read_bytes()
    server.answer = lambda request: (200, reply) if request.query["documentType"] == "A44" else (400, NO_DATA)
    prices = fetch_data("2025-10-01", "2025-10-01", sources=["entsoe"]).price
    assert prices.equals(import_data(shared / "formats/omie/marginalpdbc_20251001.1").price)


def test_real_esios_replies_with_and_without_values(server, shared):
    name, day = "PRICES_ESIOS_1739_2021_10_31.json", "2021-10-31"
    full, empty = ((shared / "formats/esios" / each).read_bytes() for each in (name, "no-values-for-archive.json"))
    server.answer = lambda request: (200, full if request.path.endswith("/686") else empty)
    table = fetch_data(day, day, sources=["esios"])
    assert len(table) == 25
    assert f"ESIOS has no wind for 1 day(s), from {day} to {day}." in table.attrs["notes"]


def test_highest_omie_version_wins_and_the_report_is_the_last_resort(server):
    second = 200, made.marginal(DAY, [2] * 24)
    row = ["Precio marginal (EUR/MWh)", *["3,00"] * 24]
    report = 200, made.report(DAY + timedelta(1), "Precio del mercado diario", range(1, 25), [row])

    def answer(request):
        name = request.query.get("filename", "")
        if "20240514" in name:
            return second if name.endswith(".2") else omie(request)
        return report if request.path.endswith("15_05_2024.TXT") else (200, NOT_FOUND[1])

    server.answer = answer
    table = fetch_data(DAY, DAY + timedelta(2))
    assert list(table.price) == [2] * 24 + [3] * 24
    assert table.attrs["notes"] == ["OMIE has no price for 1 day(s), from 2024-05-16 to 2024-05-16."]


def test_portugal_gets_its_price_and_rens_production_from_either_address(server):
    quarters = pd.date_range(DAY - timedelta(1), periods=192, freq="15min", tz="Europe/Lisbon")
    production = 200, made.production(quarters)
    server.answer = lambda request: production if request.path == "/service/exports/csv" else omie(request)
    table = fetch_data(DAY, DAY, zone="pt")
    assert list(table.index) == list(HOURS)
    assert table.iloc[0].to_dict() == {"price": 55, "wind": 94, "pumping": 7, "demand": 5000}


def test_esios_gives_standard_columns_and_keeps_the_key_from_a_redirect(server):
    def answer(request):
        return esios(request) if "storage" in request.path else (307, "", {"Location": f"/storage{request.path}"})

    server.answer = answer
    assert fetch_data(DAY, DAY, sources=["esios"]).mean().to_dict() == {
        "imbalance_price_long": 686,
        "imbalance_price_short": 687,
        "balancing_up_mwh": 762,
        "balancing_down_mwh": 0,
        "balancing_up_price": 10386,
        "balancing_down_price": 10387,
        "wind": 551,
        "wind_forecast": 1777,
        "solar": 1295,
        "solar_forecast": 1779,
        "intraday_price": 612,
        "intraday_price_2": 613,
        "intraday_price_3": 614,
        "demand": 1293,
        "demand_forecast": 1775,
        "continuous_price": 1727,
        "afrr_up_capacity_mw": 632,
        "afrr_down_capacity_mw": 633,
        "afrr_up_capacity_price": 634,
        "afrr_down_capacity_price": 634,
        "afrr_up_mwh": 680,
        "afrr_down_mwh": 681,
        "afrr_up_price": 682,
        "afrr_down_price": 683,
    }
    assert [request.headers.get("x-api-key") for request in server.requests] == [KEY, None] * 22
    assert server.requests[0].query == {"start_date": "2024-05-14T00:00:00", "end_date": "2024-05-14T23:59:59"}


def test_upward_capacity_price_is_asked_for_from_its_first_day_and_takes_the_stated_unit(server):
    quarters = pd.date_range("2024-11-19", periods=192, freq="15min", tz="Europe/Madrid")
    prices = {
        f"/indicators/{n}": made.indicator(n, quarters, {"Península": [v] * 192}) for n, v in ((634, 3), (2130, 7))
    }
    server.answer = lambda request: (200, prices.get(request.path, "{}"))
    table = fetch_data("2024-11-19", "2024-11-20", sources=["esios"])
    assert table.iloc[[95, 96]].to_dict("list") == {
        "afrr_up_capacity_price": [12, 28],
        "afrr_down_capacity_price": [12, 12],
    }
    assert [each.query["start_date"] for each in server.requests if "2130" in each.path] == ["2024-11-20T00:00:00"]
    table = fetch_data("2024-11-19", "2024-11-20", sources=["esios"], units=dict.fromkeys(table, "EUR/MW/h"))
    assert list(table.iloc[96]) == [7, 3]


def test_cached_capacity_prices_are_converted_anew_whatever_unit_they_were_fetched_in(server):
    quarters = pd.date_range("2025-01-05", periods=96, freq="15min", tz="Europe/Madrid")
    reply = made.indicator(2130, quarters, {"Península": [7] * 96})
    server.answer = lambda request: (200, reply if "2130" in request.path else "{}")
    first = fetch_data("2025-01-05", "2025-01-05", sources=["esios"], units={"afrr_up_capacity_price": "EUR/MW/h"})
    again = fetch_data("2025-01-05", "2025-01-05", sources=["esios"])
    assert (set(first.afrr_up_capacity_price), set(again.afrr_up_capacity_price)) == ({7}, {28})
    assert sum("2130" in request.path for request in server.requests) == 1


@pytest.mark.parametrize(
    "refusal",
    [
        "The amount of data exceeds allowed limit",
        "The number of instances (149) exceeds the allowed maximum",
        "Provided time interval is larger than maximum allowed period 'P1D'",
    ],
)
def test_entsoe_halves_a_range_that_is_too_long_and_yields_to_an_earlier_source(server, refusal):
    def answer(request):
        if request.path != "/api":
            return omie(request)
        is_long = (request.query["periodStart"], request.query["periodEnd"]) == ("202405132200", "202405152200")
        return (400, made.acknowledgement(refusal)) if is_long else entsoe(request)

    server.answer = answer
    table = fetch_data(DAY, DAY + timedelta(1), zone="pt", sources=["omie", "entsoe"])
    assert table.notna().all(axis=None)
    assert table.iloc[47].to_dict() == {
        "price": 55,
        "imbalance_price_long": 85,
        "imbalance_price_short": 85,
        "wind": 75,
        "wind_forecast": 69,
        "solar": 75,
        "solar_forecast": 69,
        "demand": 65,
        "demand_forecast": 65,
    }
    assert server.requests[-1].query["outBiddingZone_Domain"] == "10YPT-REN------W"


def only(kind, answer=entsoe):
    return lambda request: answer(request) if request.query["documentType"] == kind else (200, NO_DATA)


def asked(server, kind):
    """The spans since this was last called."""
    queries, server.requests = [each.query for each in server.requests if each.query["documentType"] == kind], []
    return [(pd.Timestamp(query["periodStart"]), pd.Timestamp(query["periodEnd"])) for query in queries]


@pytest.mark.parametrize(("first", "last", "hours"), [("05-01", "05-31", 744), ("10-01", "10-28", 673)])
def test_entsoe_is_asked_for_28_days_at_most(server, first, last, hours):
    server.answer = only("A65")
    assert fetch_data(f"2024-{first}", f"2024-{last}", sources=["entsoe"]).demand.count() == hours
    assert max(end - start for start, end in asked(server, "A65")) <= timedelta(28)


@pytest.mark.parametrize("order", [1, -1])
def test_final_imbalance_prices_win_over_intermediate_ones(server, order):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        parts = [("A01", "2024-05-14T22:00Z", 60, 10), ("A02", "2024-05-14T04:00Z", 15, 20)][::order]
        for number, (status, end, minutes, price) in enumerate(parts):
            series = made.time_series("2024-05-13T22:00Z", end, {1: price}, "imbalance_Price.amount", minutes)
            archive.writestr(f"{number}.xml", made.document("A85", [series], status=status))
    server.answer = only("A85", lambda request: (200, file.getvalue()))
    table = fetch_data(DAY, DAY, sources=["entsoe"], period_minutes=60)
    assert list(table.imbalance_price_short) == [20] * 6 + [10] * 18
    fetch_data(DAY, DAY, sources=["entsoe"])
    assert len(asked(server, "A85")) == 2


def test_a_month_that_comes_back_in_part_is_noted_and_asked_for_again(server, monkeypatch):
    def ten_days(request):
        if request.query["periodStart"] != "202404302200":
            return 200, NO_DATA
        return entsoe(Request("", request.query | {"periodEnd": "202405102200"}, {}))

    may = partial(fetch_data, "2024-05-01", "2024-05-31", sources=["entsoe"])
    server.answer = only("A44", ten_days)
    assert "ENTSO-E has price for only 240 of 744 hours from 2024-05-01 to 2024-05-31." in may().attrs["notes"][0]
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("rollsim.data.fetch.downloading._shortfall", lambda tables, *_: "" if tables else "0")
        assert len(may()) == 240
    server.answer = only("A44")
    assert len(may()) == 744
    asked(server, "A44")
    assert (len(may()), asked(server, "A44")) == (744, [])


def test_prices_of_activated_energy_are_whole_with_empty_periods(server):
    sparse = made.indicator(682, HOURS, {"Península": [50, 50, *[None] * 22]})
    server.answer = lambda request: (200, sparse if request.path.endswith("/682") else "{}")
    assert "afrr_up_price" not in " ".join(fetch_data(DAY, DAY, sources=["esios"]).attrs["notes"])


def test_imbalance_prices_are_cached_only_after_two_months(server, monkeypatch):
    def requests_on(days_later):
        class Today(date):
            today = classmethod(lambda _: DAY + timedelta(days_later))

        monkeypatch.setattr("rollsim.data.fetch.downloading.date", Today)
        server.requests = []
        fetch_data(DAY, DAY, sources=["entsoe"])
        return [request.query["documentType"] for request in server.requests]

    server.answer = entsoe
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("rollsim.data.fetch.downloading._IMBALANCE_SETTLED_AFTER", timedelta(7))
        assert len(requests_on(10)) == 8
    assert [requests_on(days) for days in (30, 60, 70, 71)] == [["A85"], ["A85"], ["A85"], []]


def test_errors_are_retried_after_growing_waits(server):
    faults = [(599, ""), None, (429, "", {"Retry-After": "30"}), (520, "")]
    server.answer = lambda request: faults.pop(0) if faults else omie(request)
    assert len(fetch_data(DAY, DAY)) == 24
    assert server.waits[:4] == [2, 4, 30, 16]


def test_an_interrupted_fetch_continues_and_a_repeated_one_asks_nothing(server, tmp_path):
    out = tmp_path / "prices.csv"
    server.answer = lambda request: (503, "") if "20240515" in request.query["filename"] else omie(request)
    with pytest.raises(RunError, match=r"OMIE failed 5 times in a row \(HTTP 503\)"):
        fetch_data(DAY, DAY + timedelta(1), out)
    assert not out.exists()
    server.answer, server.requests = omie, []
    table = fetch_data(DAY, DAY + timedelta(1), out)
    assert {request.query["filename"][:-2] for request in server.requests} == {"marginalpdbc_20240515"}
    server.requests = []
    assert fetch_data(DAY, DAY + timedelta(1)).equals(table)
    assert (server.requests, len(import_data(out))) == ([], 48)


def test_damaged_and_recent_downloads_are_not_served_from_the_cache(server, tmp_path, monkeypatch):
    server.answer = lambda request: (200, made.marginal(DAY, [1] * 24)[:100])
    with pytest.raises(RunError, match="cut short"):
        fetch_data(DAY, DAY)
    server.answer = omie
    fetch_data(DAY, DAY)
    (entry,) = (tmp_path / "cache").rglob("*.zip")
    entry.write_bytes(b"PK")
    assert len(fetch_data(DAY, DAY)) == 24
    monkeypatch.setattr("rollsim.data.fetch.downloading._SETTLED_AFTER", date.today() - DAY)
    fetch_data(DAY, DAY, cache=tmp_path / "other")
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize("source", ["esios", "entsoe"])
@pytest.mark.parametrize(
    ("answer", "message", "attempts"),
    [
        ((401, KEY), "refused the key", 1),
        ((403, KEY), "refused the key", 1),
        ((400, f"bad token {KEY}"), r"HTTP 400 \(bad token \*\*\*\)", 1),
        ((200, made.acknowledgement(KEY)), "refusal of a request", 1),
        (None, "ConnectionError", 5),
    ],
)
def test_key_reaches_no_message_and_no_log(server, caplog, source, answer, message, attempts):
    caplog.set_level(logging.DEBUG)
    server.answer = lambda request: answer
    with pytest.raises(RollsimError, match=message) as caught:
        fetch_data(DAY, DAY, sources=[source])
    assert len(server.requests) == attempts
    assert caplog.text
    assert KEY not in caplog.text + "".join(traceback.format_exception(caught.value))


def test_key_reaches_neither_the_result_nor_the_cache(server, tmp_path):
    server.answer = lambda request: (200, esios(request)[1].replace('"id"', f'"token": "{KEY}", "id"'))
    table = fetch_data(DAY, DAY, sources=["esios"])
    entries = list((tmp_path / "cache").rglob("*.zip"))
    assert len(entries) == 22
    assert KEY not in str(
        [table.attrs, entries, [zipfile.Path(entry, "reply-1").read_text("utf-8") for entry in entries]]
    )


def test_nothing_at_all_is_a_failure(server):
    server.answer = lambda request: (200, NO_DATA)
    with pytest.raises(RunError, match=r"Nothing was downloaded\. ENTSO-E has no price"):
        fetch_data(DAY, DAY, sources=["entsoe"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": ["omie", "esios"]}, "ESIOS_API_KEY is not set"),
        ({"sources": ["omei"]}, "Did you mean omie"),
        ({"sources": ["ren"]}, "Use --zone pt"),
        ({"zone": "fr"}, "--zone is 'fr'"),
        ({"start": "14/05/2024"}, "--start is '14/05/2024', which is not a date"),
        ({"start": "2024-06-01"}, "after --end"),
        ({"start": "1024-05-14"}, "limit of 50 years"),
        ({"period_minutes": 7}, "--period-minutes is 7"),
        ({"units": {"wind": "kW"}}, "--unit names wind, whose unit cannot be set"),
        ({"units": {"afrr_up_capacity_price": "EUR/MW/h"}}, "Add --source esios"),
        ({"out": "prices.xlsx"}, "written as CSV"),
    ],
)
def test_bad_arguments_are_refused_before_any_request(server, monkeypatch, options, message):
    monkeypatch.delenv("ESIOS_API_KEY")
    with pytest.raises(InputError, match=message):
        fetch_data(**{"start": DAY, "end": DAY, **options})
    assert server.requests == []


def test_history_adds_the_days_that_forecasts_learn_from(server):
    server.answer = only("A65")
    demand = fetch_data(DAY, DAY, sources=["entsoe"], history=True).demand
    assert (demand.index[0], demand.index[-1]) == (pd.Timestamp("2024-01-15", tz="Europe/Madrid"), HOURS[-1])


@pytest.mark.parametrize("quarterly", [{686, 687}, {551}])
def test_an_hourly_index_does_not_make_the_table_hourly(server, quarterly):
    def answer(request):
        number = int(request.path.rpartition("/")[2])
        times = pd.date_range(HOURS[0], periods=96, freq="15min") if number in quarterly else HOURS
        is_there = number in (*quarterly, 1727) or 686 in quarterly
        return 200, made.indicator(number, times, {"Península": range(len(times))} if is_there else {})

    server.answer = answer
    table = fetch_data(DAY, DAY, sources=["esios"])
    assert list(table.continuous_price) == [quarter // 4 for quarter in range(96)]
    assert "1727 is an hourly index that is published after delivery" in " ".join(table.attrs["notes"])


def test_the_third_intraday_auction_is_whole_with_its_afternoon(server):
    afternoon = made.indicator(614, HOURS[12:], {"España": [5] * 12, "Portugal": [6] * 12})
    server.answer = lambda request: (200, afternoon if request.path.endswith("/614") else "{}")
    table = fetch_data(DAY, DAY, sources=["esios"])
    assert list(table.intraday_price_3) == [5] * 12
    assert "intraday_price_3" not in " ".join(table.attrs["notes"])


@pytest.mark.parametrize(("source", "status"), [("esios", 403), ("esios", 401), ("entsoe", 403)])
def test_only_a_403_of_esios_may_be_its_firewall(server, source, status):
    server.answer = lambda request: (status, "")
    with pytest.raises(InputError, match="_API_KEY") as caught:
        fetch_data(DAY, DAY, sources=[source])
    assert ("firewall" in str(caught.value)) == ((source, status) == ("esios", 403))
