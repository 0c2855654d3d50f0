"""A record is settled as it stands, by the code that settles a backtest."""

import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import rollsim
from tests.making import (
    BATTERY,
    FARM,
    PV,
    STORE,
    UNIT,
    make_study,
    profit,
    reserve_market,
    rows,
    said,
    sunshine,
    weather,
)
from tests.studies.operating.making import record_of

DAYS, FIRST_DAY = 7, date(2025, 1, 26)
"""The run is of 30 January to 1 February."""
LOSSLESS = {"kind": "battery", "power_mw": 10, "storage_mwh": 20}
STORE_40 = BATTERY | {"storage_mwh": 40, "initial_mwh": 20, "cost_eur_per_mwh": 3}
CHARGES = {"market.charges.generation_tax": 0.07}
TIMES = pd.date_range("2025-01-30", periods=72, freq="h", tz="Europe/Madrid")


def study_of(folder, assets=None):
    prices = {name: weather(DAYS, seed)["price"] for seed, name in enumerate(("intraday_price", "intraday_price_3"), 1)}
    columns = weather(DAYS) | sunshine(DAYS) | reserve_market(DAYS) | prices
    study = make_study(folder, assets or {"store": LOSSLESS}, columns, history=4, first_day=FIRST_DAY)
    return study | {"forecast": {"scenarios": 2, "horizon_h": 24}}


def table(**hours):
    """Return a record of the run's hours. Each column is zero but for the hours that are given."""
    return (
        pd.DataFrame({name: pd.Series(given, dtype=float) for name, given in hours.items()}, range(72))
        .fillna(0)
        .set_axis(TIMES)
    )


def benchmark(study, actual, changes=None, **options):
    return rollsim.benchmark(study, changes, actual=actual, workers=1, **options)


def actual(result, figure="profit_eur"):
    return result.cases["actual"].summary["accounts"]["owner"][figure]


PRICE = weather(DAYS)["price"][96:]
CYCLE = {2: -10, 18: 10}
CYCLE_EUR = 10 * (PRICE[18] - PRICE[2])


@pytest.mark.parametrize(
    ("assets", "changes"),
    [
        ({"store": STORE_40}, CHARGES),
        ({"store": STORE_40}, {"market.afrr": True, "market.intraday": True}),
        ({"store": STORE_40 | {"forced_outages": {"percent": 20, "mean_hours": 6}}}, {"market.afrr": True}),
        ({"store": STORE | {"min_turbine_mw": 4}}, {"market.intraday": True}),
        (
            {"farm": FARM | {"availability": 0.9}},
            {"contracts.ppa": {"kind": "ppa", "assets": ["farm"], "share_percent": 70, "price_eur_per_mwh": 50}},
        ),
        ({"unit": UNIT | {"start_eur": 900, "ramp_mw_per_h": 90}}, {}),
        ({"pv": PV, "store": STORE_40}, CHARGES | {"connections.grid": {"assets": ["pv", "store"], "export_mw": 12}}),
    ],
    ids=["battery", "reserve", "outages", "pumped", "farm", "thermal", "hybrid"],
)
def test_a_backtests_own_mw_give_its_profit_and_no_gap(tmp_path, assets, changes):
    run = rollsim.run(study := study_of(tmp_path, assets), changes)
    result = benchmark(study, record_of(run, by_plant=len(assets) > 1), changes)
    assert actual(result) == pytest.approx(profit(run), abs=0.5)
    assert rows(result.comparison, case="strategy")["gap_eur"][0] == pytest.approx(0, abs=0.5)
    assert result.days["gap_eur"].abs().max() < 0.5
    assert result.breaches.empty


@pytest.mark.parametrize(
    ("assets", "changes"),
    [
        ({"store": STORE_40}, {"market.afrr": True, "market.continuous": True}),
        ({"farm": FARM, "store": STORE_40}, CHARGES),
        ({"farm": FARM, "store": STORE_40}, {"agents.owner.operation": "separate"}),
    ],
    ids=["reserve", "hybrid", "apart"],
)
def test_a_backtests_accounts_file_is_a_record_too(tmp_path, assets, changes):
    run = rollsim.run(study := study_of(tmp_path, assets), changes, out=tmp_path / "run")
    result = benchmark(study, tmp_path / "run" / "accounts.csv", changes)
    whole = sum(each["profit_eur"] for each in run.summary["accounts"].values())
    assert result.comparison["profit_eur"][:2].tolist() == pytest.approx([whole, whole], abs=0.5)
    assert "Warning" not in said(result)


def test_a_backtests_accounts_and_assets_together_settle_a_hybrid_with_reserve(tmp_path):
    changes = {"market.afrr": True, "connections.grid": {"assets": ["pv", "store"], "export_mw": 12}}
    run = rollsim.run(study := study_of(tmp_path, {"pv": PV, "store": STORE_40}), changes, out=tmp_path / "run")
    result = benchmark(study, [tmp_path / "run" / name for name in ("accounts.csv", "assets.csv")], changes)
    assert actual(result) == pytest.approx(profit(run), abs=0.5)
    assert "Warning" not in said(result)


def test_a_store_behind_one_meter_with_a_farm_keeps_room_for_what_it_later_buys(tmp_path):
    """The farm is curtailed throughout, and the store buys 20 MWh late on the first day and sells them at night."""
    sun = {"pv": PV, "store": LOSSLESS}
    hours = {16: -10, 17: -10, 22: 10, 23: 10}
    result = benchmark(study_of(tmp_path, sun), table(day_ahead_mw=hours, metered_mw=hours))
    assert result.breaches.empty
    assert rows(result.cases["actual"].assets, asset="store")["level_end_mwh"][[15, 17, 23]].tolist() == [0, 20, 0]
    assert "One meter covers pv and store, so each plant's part and the storage's level are inferred" in said(result)


def test_the_gap_adds_up_by_month_stream_and_day_and_the_workbook_has_them(tmp_path):
    result = benchmark(study_of(tmp_path), table(day_ahead_mw=CYCLE), out=tmp_path / "out", excel=True)
    cases = result.comparison.set_index("case")
    assert list(cases.index) == ["actual", "strategy", "perfect-foresight"]
    assert cases["profit_eur"]["actual"] == pytest.approx(CYCLE_EUR)
    assert cases["gap_eur"].tolist() == pytest.approx((cases["profit_eur"] - CYCLE_EUR).tolist())
    assert cases["gap_eur_per_mw"].tolist() == pytest.approx((cases["gap_eur"] / 10).tolist())
    assert cases["foresight_percent"]["actual"] == pytest.approx(100 * CYCLE_EUR / cases["profit_eur"].max())
    assert list(result.months["month"].unique()) == ["2025-01", "2025-02"]
    sums = result.months.groupby("case", sort=False)[["eur", "gap_eur"]].sum()
    assert sums.to_numpy() == pytest.approx(cases[["profit_eur", "gap_eur"]].to_numpy(), abs=0.01)
    assert result.days["gap_eur"].sum() == pytest.approx(cases["gap_eur"]["strategy"], abs=0.01)
    assert {"comparison", "months", "days", "breaches"} <= set(
        CalamineWorkbook.from_path(tmp_path / "out" / "tables.xlsx").sheet_names
    )
    assert rollsim.load(tmp_path / "out").days.equals(result.days)


def test_a_record_that_breaks_the_physics_is_settled_in_full_and_told(tmp_path):
    result = benchmark(study_of(tmp_path), table(day_ahead_mw={2: -12, 18: 10, 19: 5}))
    assert actual(result) == pytest.approx(10 * PRICE[18] + 5 * PRICE[19] - 12 * PRICE[2])
    assert result.breaches.drop(columns="time").to_numpy().tolist() == [
        ["store", -12, -10, -2, "rating"],
        ["store", 5, 0, 5, "storage empty"],
    ]
    assert (
        "in 2 period(s), by 7.00 MWh in all. "
        "The first is at 2025-01-30 02:00, and the largest is 5.00 MW at 2025-01-30 19:00" in said(result)
    )


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"assets.store.availability": 0.5}, "availability"),
        ({"connections.grid": {"assets": ["store"], "import_mw": 5}}, "connection"),
        ({"assets.store.initial_mwh": 15}, "storage full"),
    ],
)
def test_each_breach_names_its_limit(tmp_path, changes, limit):
    result = benchmark(study_of(tmp_path), table(day_ahead_mw={2: -10}), changes)
    assert result.breaches[["excess_mw", "limit"]].to_numpy().tolist() == [[-5, limit]]


def test_a_meter_that_misses_the_position_pays_the_imbalance(tmp_path):
    result = benchmark(study_of(tmp_path), table(day_ahead_mw=CYCLE, metered_mw={2: -10, 18: 6}))
    assert actual(result, "imbalance_eur") == pytest.approx(-4 * 1.3 * PRICE[18])
    assert actual(result, "stored_energy_eur") == pytest.approx(4 * PRICE.mean())


def test_settled_money_replaces_the_estimate_where_it_is_given(tmp_path):
    record = table(day_ahead_mw=CYCLE, imbalance_eur={5: -70}).assign(
        day_ahead_eur=[np.nan] * 18 + [1000] + [np.nan] * 53
    )
    result = benchmark(study_of(tmp_path), record)
    assert actual(result) == pytest.approx(1000 - 10 * PRICE[2] - 70)
    assert "day_ahead_eur is empty in 71 period(s), which keep rollsim's figure" in said(result)


def test_money_of_other_markets_is_shown_apart_and_its_energy_is_no_imbalance(tmp_path):
    record = table(
        day_ahead_mw={2: -10}, metered_mw=CYCLE, mfrr_mw={18: 10}, mfrr_eur={18: 1500}, restrictions_eur={60: 80}
    )
    result = benchmark(study_of(tmp_path), record)
    assert actual(result) == pytest.approx(-10 * PRICE[2])
    assert result.not_simulated.query("eur != 0").to_numpy().tolist() == [
        ["2025-01", "mfrr", 1500],
        ["2025-02", "restrictions", 80],
    ]
    assert "also settled 1.6 kEUR in markets that are not simulated" in said(result)


def test_a_cost_with_the_wrong_sign_and_energy_with_no_money_are_warned_of(tmp_path):
    result = benchmark(study_of(tmp_path), table(day_ahead_mw={}, operating_cost_eur={3: -50}, mfrr_mw={3: 1}))
    assert "operating_cost_eur adds up to less than zero" in said(result)
    assert "If it is another market's, add mfrr_eur" in said(result)


def test_the_files_of_plants_that_trade_apart_are_read_in_full(tmp_path):
    study, changes = study_of(tmp_path, {"pv": PV, "store": STORE_40}), {"agents.owner.operation": "separate"}
    rollsim.run(study, changes, out=tmp_path / "run")
    result = benchmark(study, [tmp_path / "run/accounts.csv", tmp_path / "run/assets.csv"], changes)
    assert result.comparison["gap_eur"][1] == pytest.approx(0, abs=0.5)
    assert "is not used" not in said(result)


def test_each_of_two_stores_delivers_its_own_schedule(tmp_path):
    study = study_of(tmp_path, {"idle": LOSSLESS, "busy": LOSSLESS | {"cost_eur_per_mwh": 7}})
    result = benchmark(study, table(idle_day_ahead_mw={}, busy_day_ahead_mw={3: -5, 20: 5}))
    assert actual(result) == pytest.approx(5 * (PRICE[20] - PRICE[3] - 7))
    assert result.breaches.empty


def test_a_series_of_availability_is_said_to_be_known_in_advance(tmp_path):
    changes = {"assets.store.availability": {"column": "pv", "scale": 0.001}}
    assert "knows assets.store.availability in advance" in said(
        benchmark(study_of(tmp_path), table(day_ahead_mw={}), changes)
    )


def test_money_in_quarter_hours_is_summed_to_the_hour(tmp_path):
    quarters = table(day_ahead_mw=CYCLE).reindex(pd.date_range(TIMES[0], periods=288, freq="15min"), method="ffill")
    result = benchmark(study_of(tmp_path), quarters.assign(mfrr_eur=1.0))
    assert (actual(result), result.not_simulated["eur"].sum()) == pytest.approx((CYCLE_EUR, 288))


def test_every_case_trades_in_the_markets_of_the_record(tmp_path):
    study = study_of(tmp_path)
    result = benchmark(study, table(day_ahead_mw=CYCLE), {"market.afrr": True, "market.intraday": True})
    assert result.comparison.equals(benchmark(study, table(day_ahead_mw=CYCLE)).comparison)
    assert "no column for market.afrr, so no case trades there" in said(result)
    result = benchmark(study, table(day_ahead_mw={2: -10}, intraday_mw={18: 10}, afrr_down_mw={0: 3}))
    assert actual(result, "intraday_eur") == pytest.approx(10 * weather(DAYS, 1)["price"][96 + 18])
    assert actual(result, "reserve_eur") == pytest.approx(3 * reserve_market(DAYS)["afrr_down_capacity_price"][96])
    assert result.cases["strategy"].summary["accounts"]["owner"]["reserve_eur"] > 0


def test_no_cap_and_no_ban_cuts_the_record(tmp_path):
    changes = {"agents.owner.operation": "joint-sell-only", "market.afrr": True, "market.reserve.most_mw": 2}
    result = benchmark(study_of(tmp_path), table(day_ahead_mw=CYCLE, afrr_down_mw={0: 5}), changes)
    assert (actual(result, "day_ahead_eur"), result.cases["actual"].reserves["down_mw"][0]) == pytest.approx(
        (CYCLE_EUR, 5)
    )


def test_a_farm_with_no_meter_delivers_its_weather(tmp_path):
    run = rollsim.run(study := study_of(tmp_path, {"farm": FARM}))
    result = benchmark(study, record_of(run).drop(columns="metered_mw"))
    assert actual(result) == pytest.approx(profit(run), abs=0.5)
    assert "no metered_mw for farm, so the study's strategy delivers the recorded position" in said(result)


def test_the_cases_run_on_the_whole_days_of_the_record(tmp_path):
    result = benchmark(study_of(tmp_path), table(day_ahead_mw={26: -10, 42: 10}, meterd_mw={})[20:60])
    assert result.days["day"].tolist() == ["2025-01-31"]
    assert "has the column meterd_mw, which is not used. Did you mean metered_mw?" in said(result)


def schedule(family, day, rows_, auction=""):
    lines = (
        f"{day:%Y;%m;%d};{period};{auction and f'{auction};'}{unit};{mw};0;1;{7 * (not auction) or ''};"
        for period, unit, mw in rows_
    )
    return "\r\n".join([f"{family};", *lines, "*", ""]).encode("latin-1")


def write_omie(folder, per_hour):
    """Three days of pdbc, with a pump and a turbine, and on the first a phf that moves 4 MW of the sale an hour on."""

    def every(hour, unit, mw):
        return [(per_hour * hour + part + 1, unit, mw) for part in range(per_hour)]

    other = [each for hour in range(24) for each in every(hour, "OTHER", 500.5)]
    cycle = [*other, *every(2, "STOREB", -10.0), *every(18, "STOREG", 10.0)]
    files = {f"pdbc_{day:%Y%m%d}.1": schedule("PDBC", day, other) for day in TIMES[::24]}
    files["pdbc_20250130.2"] = schedule("PDBC", TIMES[0], cycle)
    moved = [*every(18, "STOREG", 6.0), *every(19, "STOREG", 4.0), *other[12 * per_hour :]]
    files["phf_2025013003.1"] = schedule("PHF", TIMES[0], moved, 3)
    with zipfile.ZipFile(folder / "omie.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return folder / "omie.zip"


@pytest.mark.parametrize("per_hour", [1, 4])
def test_omies_schedules_are_mw_of_the_named_units_in_their_latest_version(tmp_path, per_hour):
    result = benchmark(study_of(tmp_path), write_omie(tmp_path, per_hour), units=["storeg", "STOREB"])
    late = weather(DAYS, 2)["price"][96:]
    assert actual(result, "day_ahead_eur") == pytest.approx(CYCLE_EUR)
    assert actual(result, "intraday_eur") == pytest.approx(4 * (late[19] - late[18]))
    assert result.breaches.empty


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ([], "is OMIE's schedule of every unit. Name the plant's with --unit CODE"),
        (["STORE"], "OMIE's files have no unit STORE. Did you mean STORE[BG]"),
        (["stor=STOREG"], "--unit names stor, which is none of the owner's plants. Did you mean store"),
    ],
)
def test_omies_schedules_need_the_right_units(tmp_path, units, message):
    with pytest.raises(rollsim.InputError, match=message):
        benchmark(study_of(tmp_path), write_omie(tmp_path, 1), units=units)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PDBC;\n2025;01;30;1;A;5.0;0;1;7;\n", "empty or cut short"),
        (b"PDBC;\n2025;01;30;1;A;5.0;0;1;7;\n2025;01;30;x;A;5.0;\n*", "line 3: the row does not begin with its year"),
        (b"PDBC;\n2025;01;30;97;A;5.0;0;1;7;\n*", "has the period 97, which 2025-01-30 does not have"),
        (b"PDBF;\n2025;01;30;1;A;5.0;0;1;7;\n*", "is OMIE's PDBF, which is not read"),
    ],
)
def test_a_damaged_schedule_is_refused(tmp_path, content, message):
    (tmp_path / "schedule").write_bytes(content)
    with pytest.raises(rollsim.InputError, match=message):
        benchmark(study_of(tmp_path), tmp_path / "schedule", units="A")


@pytest.mark.parametrize(
    ("record", "changes", "message"),
    [
        (table(sold_mw={}), {}, "has no column day_ahead_mw.* rename one of: sold_mw"),
        (table(day_ahead_mw={}).drop(TIMES[30:33]), {}, "day_ahead_mw has no values for 3 h from 2025-01-31 05:00 UTC"),
        (table(day_ahead_mw={}, afrr_down_mw={3: -2}), {}, "afrr_down_mw is -2 at 2025-01-30 02:00 UTC. Give both"),
        (table(day_ahead_mw={}), {"end": "2025-01-29", "start": "2025-01-28"}, "Add --set start=2025-01-30 --set end="),
        (table(day_ahead_mw={}), {"market.kind": "auction"}, "market.kind is auction, but a record is settled"),
        (table(day_ahead_mw={}), {"market.impact_eur_per_mwh_per_gw": 5}, "already hold the real plant's impact"),
        (table(day_ahead_mw={}, generation_mw={}, consumption_mw={3: -2}), {}, "consumption_mw is -2 at 2025-01-30"),
        (table(day_ahead_mw={}, consumption_mw={3: 2}), {}, "has consumption_mw and no generation_mw"),
    ],
)
def test_a_record_that_cannot_be_settled_is_refused_with_its_fix(tmp_path, record, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        benchmark(study_of(tmp_path), record, changes)
