"""An offer is a backtest's at that gate, in OMIE's form, on the data that was published by then."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from rollsim.simulation.simulation import GateId
from tests.assets.hydro.plants import two_reservoirs
from tests.making import BATTERY, FARM, PV, STORE, UNIT, make_study, reserve_market, said, sunshine, weather
from tests.studies.operating.making import backtest, cleared_mw, distance_mw, record_of

DAYS, FIRST_DAY, DAY = 8, date(2025, 1, 1), date(2025, 1, 7)
MIDNIGHT = 24 * 6
"""The delivery day's first hour in the data."""
STORE_40 = BATTERY | {"storage_mwh": 40, "initial_mwh": 13.3}
HYBRID = {"pv": PV, "store": STORE_40}
MARKETS = {"market.afrr": True, "market.intraday": True}
EVENING = pd.date_range("2025-01-06 12:00", periods=12, freq="h", tz="Europe/Madrid")
HOURS = pd.date_range(DAY, periods=24, freq="h", tz="Europe/Madrid")
GATES = {"day_ahead": -12, "intraday_1": -9, "afrr": -8, "intraday_2": -2, "intraday_3": 10}
"""The hour at which each closes, from the delivery day's midnight."""


def all_columns():
    later = ("intraday_price", "intraday_price_2", "intraday_price_3")
    prices = {name: weather(DAYS, seed)["price"] for seed, name in enumerate(later, 1)}
    return weather(DAYS) | sunshine(DAYS) | reserve_market(DAYS) | prices


def published_by(hour):
    """Return the columns as they stand at that hour."""
    results_h = {"price": -11, "intraday_price": -8.6, "intraday_price_2": -1.6, "capacity": -7.5}
    cut = {}
    for name, values in all_columns().items():
        stop = MIDNIGHT + hour
        if (result_h := results_h.get("capacity" if "capacity" in name else name)) is not None:
            stop = MIDNIGHT + 24 * (result_h < hour)
        elif name.endswith("_forecast") or name == "intraday_price_3":
            stop = MIDNIGHT + 24 * name.endswith("_forecast")
        elif name.endswith(("up_price", "down_price")):
            stop = MIDNIGHT - 24 * (hour < 0)
        cut[name] = np.where(np.arange(len(values)) < stop, values, np.nan)[: MIDNIGHT + 24]
    return cut


def study_of(folder, assets=None, columns=None, **tables):
    study = make_study(folder, assets or {"store": STORE_40}, columns or all_columns(), history=4, first_day=FIRST_DAY)
    return study | {"forecast": {"scenarios": 2}} | tables


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.fixture(scope="module")
def run_of_all_markets(tmp_path_factory):
    gates = [GateId(name, DAY) for name in GATES]
    return backtest(study_of(tmp_path_factory.mktemp("full")), MARKETS | {"end": DAY}, gates)


@pytest.mark.parametrize("gate", GATES)
def test_each_gates_offer_on_the_published_data_is_the_backtests_and_the_future_changes_no_byte(
    tmp_path, run_of_all_markets, gate
):
    result, seen = run_of_all_markets
    bids, present, _ = seen[GateId(gate, DAY)]
    given = {"day": DAY, "gate": gate, "awards": record_of(result), "level": present["store"].level_mwh}
    for name, columns in (("cut", published_by(GATES[gate])), ("whole", all_columns())):
        made = rollsim.offer(study_of(tmp_path, columns=columns), MARKETS, out=tmp_path / name, **given)
    assert any(bid.mw.any() for bid in bids)
    assert distance_mw(made, bids) < 0.15
    assert files_of(tmp_path / "cut") == files_of(tmp_path / "whole")
    assert made.offer["period"].min() > 12 or gate != "intraday_3"
    assert rollsim.load(tmp_path / "whole").offer.equals(made.offer)


@pytest.mark.parametrize(
    ("assets", "changes"),
    [
        (HYBRID, {"connections.grid": {"assets": ["pv", "store"], "export_mw": 15, "import_mw": 4}}),
        ({"farm": FARM, "store": STORE}, {"agents.owner.bid_steps": 3, "forecast.scenarios": 4}),
        ({"store": STORE | {"storage_mwh": 400, "initial_mwh": 200}}, {"forecast.horizon_h": 48}),
        (HYBRID, {"agents.owner.operation": "joint-sell-only", "assets.pv.availability": 0.8}),
    ],
    ids=["connection", "bid curve", "price limits", "sell only"],
)
def test_the_offer_from_the_level_that_a_backtest_expects_is_that_backtests(tmp_path, assets, changes):
    _, seen = backtest(study_of(tmp_path, assets), changes | {"end": DAY}, [gate := GateId("day_ahead", DAY)])
    bids, _, expected = seen[gate]
    start = {"assets.store.initial_mwh": float(expected["store"].level_mwh)}
    made = rollsim.offer(study_of(tmp_path, assets, published_by(-12)), changes | start, day=DAY)
    assert distance_mw(made, bids) < 0.25
    if "connections.grid" in changes:
        assert made.offer.groupby(["side", "period"])["mw"].sum().groupby("side").max().to_dict() == {
            "buy": pytest.approx(4),
            "sell": pytest.approx(15),
        }


@pytest.mark.parametrize(
    ("day", "minutes", "periods"),
    [
        (date(2026, 3, 29), 15, 92),
        (date(2025, 10, 26), 15, 100),
        (date(2025, 3, 30), 60, 23),
        (date(2024, 10, 27), 15, 25),
    ],
)
def test_the_day_on_which_the_clock_changes_has_omies_periods(tmp_path, day, minutes, periods):
    def offer(view):
        return np.ones(len(view.times))

    columns = {name: np.repeat(values, 60 // minutes) for name, values in weather(6).items()}
    study = make_study(tmp_path, {"farm": FARM}, columns, first_day=day - timedelta(4), minutes=minutes)
    made = rollsim.offer(study, {"agents.owner.strategy": offer, "market.trading_minutes": "es"}, day=day)
    assert made.offer["period"].tolist() == list(range(1, periods + 1))
    assert made.offer["start"].is_unique
    assert made.offer["start"].iloc[-1].startswith(f"{day}T23:")
    assert "Warning" not in said(made)


def test_an_hourly_offer_for_a_market_of_quarter_hours_is_warned_of(tmp_path):
    study = make_study(tmp_path, {"store": STORE_40}, weather(6), first_day=date(2026, 1, 1))
    assert "this market trades 15-minute periods, and the offer has 60-minute" in said(
        rollsim.offer(study, day="2026-01-05")
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "plant",
    [
        BATTERY | {"power_mw": 9.97, "storage_mwh": 23.37, "initial_mwh": 3.33, "cycles_per_day": 1.3},
        STORE | {"storage_mwh": 31.7, "min_turbine_mw": 4.04, "min_pump_mw": 6.66},
    ],
    ids=["battery", "minimum loads"],
)
def test_the_plant_can_deliver_the_rounded_offer_in_full(tmp_path, plant, seed):
    study = study_of(tmp_path, {"store": plant}, weather(DAYS, seed))
    made = rollsim.offer(study, day=DAY)
    assert (made.offer["mw"].round(1) == made.offer["mw"]).all()
    mw = cleared_mw(made, 50)
    run = rollsim.run(study, {"start": DAY, "end": DAY, "agents.owner.strategy": lambda view: mw})
    assert np.abs(mw).sum() > 30
    assert run.summary["accounts"]["owner"]["absolute_imbalance_mwh"] < 1e-4
    assert made.expected["store.level_end_mwh"].tolist() == pytest.approx(run.assets["level_end_mwh"].tolist())


def test_the_margin_is_the_offer_at_the_forecast_less_its_costs_and_lies_in_its_range(tmp_path):
    made = rollsim.offer(study_of(tmp_path, {"store": STORE_40 | {"cost_eur_per_mwh": 4}}), day=DAY)
    mw, figures = cleared_mw(made, 50), made.summary["offer"]
    assert figures["expected_margin_eur"] == pytest.approx(mw @ made.expected["price"] - 4 * mw[mw > 0].sum(), rel=0.01)
    assert figures["margin_low_eur"] < figures["expected_margin_eur"] < figures["margin_high_eur"]
    assert set(made.offer["unit"]) == {"owner-sell", "owner-buy"}
    assert made.offer.groupby("side")["price_eur_per_mwh"].max().to_dict() == {"buy": 4000, "sell": -500}


def test_a_ppa_and_a_doubled_size_reach_the_margin(tmp_path):
    def margin_eur(changes):
        return rollsim.offer(study_of(tmp_path, {"pv": PV}), changes, day=DAY).summary["offer"]["expected_margin_eur"]

    doubled = {
        f"assets.pv.{key}": each for key, each in (("capacity_mw", 60), ("output.scale", 2), ("forecast.scale", 2))
    }
    assert margin_eur(doubled) == pytest.approx(2 * margin_eur({}), rel=2e-3)
    ppas = [{"contracts.ppa": {"kind": "ppa", "assets": ["pv"], "mw": 1, "price_eur_per_mwh": it}} for it in (50, 60)]
    assert margin_eur(ppas[1]) - margin_eur(ppas[0]) == pytest.approx(240)


def test_the_level_at_midnight_follows_from_the_present_level_and_the_rest_of_todays_schedule(tmp_path):
    today = pd.DataFrame(
        {"day_ahead_mw": [-10, 0, 0, 0, 0, 0, 8, 0, 0, 0, 0, 0], "intraday_mw": [0] * 11 + [4]}, EVENING
    )
    made = rollsim.offer(study_of(tmp_path), day=DAY, awards=today, level=20)
    assert made.summary["offer"]["levels"]["store"]["start_mwh"] == pytest.approx(20 + 9 - 12 / 0.8)
    assert made.offer.equals(rollsim.offer(study_of(tmp_path), {"assets.store.initial_mwh": 14}, day=DAY).offer)
    assert "today's schedule" not in said(made)


def test_a_store_beside_a_farm_keeps_to_its_own_part_of_todays_schedule(tmp_path):
    today = pd.DataFrame({"pv_day_ahead_mw": 0.0, "store_day_ahead_mw": [0] * 8 + [8, 0, 0, 0]}, EVENING)
    made = rollsim.offer(
        study_of(tmp_path, HYBRID, columns=all_columns() | {"pv": 0, "pv_forecast": 0}),
        day=DAY,
        awards=today,
        level={"store": 25},
    )
    assert made.summary["offer"]["levels"]["store"]["start_mwh"] == pytest.approx(15)


def test_a_schedule_that_the_present_level_cannot_deliver_is_warned_of(tmp_path):
    today = pd.DataFrame({"day_ahead_mw": [0] * 8 + [10, 10, 0, 0]}, EVENING)
    warned, quiet = (said(rollsim.offer(study_of(tmp_path), day=DAY, awards=today, level=mwh)) for mwh in (5, 25))
    assert "cannot deliver 16.0 MWh of its schedule before the offer, first at 2025-01-06 19:00 UTC" in warned
    assert "of its schedule" not in quiet
    assert "The schedule alone" not in warned + quiet


def test_a_level_that_the_strategy_would_reach_off_its_schedule_is_told_beside_the_schedules(tmp_path):
    today = pd.DataFrame({"day_ahead_mw": 0.0, "store_day_ahead_mw": 0.0}, EVENING)
    made = rollsim.offer(study_of(tmp_path, HYBRID), {"market.penalty": 0.9}, day=DAY, awards=today, level=5)
    start_mwh = made.summary["offer"]["levels"]["store"]["start_mwh"]
    assert f"starts from {start_mwh:.1f} MWh in “store”" in said(made)
    assert "The schedule alone leads to 5.0 MWh" in said(made)


def test_awards_of_gates_that_are_still_open_change_nothing(tmp_path):
    won = pd.DataFrame({"day_ahead_mw": 2.0}, HOURS)
    plain, early = (
        rollsim.offer(study_of(tmp_path, HYBRID), MARKETS, day=DAY, gate="intraday_1", awards=each)
        for each in (won, won.assign(intraday_mw=-3.0, intraday_2_mw=9.0))
    )
    assert early.offer.equals(plain.offer)
    assert early.expected.equals(plain.expected)


def test_capacity_that_rests_on_continuous_trades_shows_them_and_pays_for_them(tmp_path):
    idle = pd.DataFrame({"day_ahead_mw": 0.0}, HOURS)
    changes = {"market.afrr": True, "market.continuous": True, "market.continuous_spread_eur_per_mwh": 2}
    made = rollsim.offer(study_of(tmp_path), changes, day=DAY, gate="afrr", awards=idle)
    table = made.expected
    assert f"only after {table['continuous_mw'].abs().sum():,.1f} MWh of trades in the continuous market" in said(made)
    assert (table["position_mw"] + table["afrr_up_mw"]).max() <= 10.001
    assert (table["position_mw"] - table["afrr_down_mw"]).min() >= -10.001

    changes["market.continuous_spread_eur_per_mwh"] = 2.001
    dearer = rollsim.offer(study_of(tmp_path), changes, day=DAY, gate="afrr", awards=idle)
    saved = made.summary["offer"]["expected_margin_eur"] - dearer.summary["offer"]["expected_margin_eur"]
    assert saved == pytest.approx(0.001 * table["continuous_mw"].abs().sum(), abs=0.011)


def test_the_margin_bears_the_offers_own_impact_on_the_price(tmp_path):
    made = rollsim.offer(study_of(tmp_path), {"market.impact_eur_per_mwh_per_gw": 500}, day=DAY)
    mw, price = made.expected["position_mw"], made.expected["price"]
    assert made.summary["offer"]["expected_margin_eur"] == pytest.approx(mw @ (price - 0.5 * mw), rel=0.02)


def test_the_offers_of_plants_that_trade_apart_fit_their_connection_together(tmp_path):
    changes = {"agents.owner.operation": "separate", "forecast.scenarios": 5}
    changes["connections.grid"] = {"assets": ["farm", "pv", "store"], "export_mw": 18}
    made = rollsim.offer(study_of(tmp_path, {"farm": FARM} | HYBRID), changes, day=DAY)
    assert cleared_mw(made, 3000).max() == pytest.approx(18)


def test_an_auction_with_no_past_prices_says_that_the_range_lacks_them(tmp_path):
    columns = {name: values for name, values in all_columns().items() if name != "intraday_price_2"}
    won = pd.DataFrame({"day_ahead_mw": 0.0}, HOURS)
    made = rollsim.offer(study_of(tmp_path, columns=columns), MARKETS, day=DAY, gate="intraday_2", awards=won)
    assert "no whole day of intraday_price_2 in the last 28" in said(made)


def test_awards_of_plants_that_only_sell_are_their_position_in_full(tmp_path):
    won, changes = pd.DataFrame({"day_ahead_mw": 2.0}, HOURS), {"agents.owner.operation": "joint-sell-only"}
    changes |= {"market.intraday": True, "agents.owner.strategy": type("Idle", (), {"intraday": lambda self, view: []})}
    made = rollsim.offer(study_of(tmp_path, HYBRID), changes, day=DAY, gate="intraday_1", awards=won)
    assert made.expected["position_mw"].tolist() == [2] * 24
    assert "The strategy offers nothing at this gate" in said(made)
    with pytest.raises(rollsim.InputError, match=r"no day-ahead position for pv\. Give each plant its own"):
        rollsim.offer(study_of(tmp_path, HYBRID), changes, day=DAY, gate="intraday_1", awards=won.add_prefix("store_"))


def test_imbalance_prices_that_end_early_are_refused_unless_a_penalty_follows_them(tmp_path):
    columns, recorded = published_by(-12), {"market.imbalance": "recorded"}
    for side, factor in (("long", 0.8), ("short", 1.2)):
        columns[f"imbalance_price_{side}"] = np.where(np.arange(MIDNIGHT + 24) < 72, factor * columns["price"], np.nan)
    study = study_of(tmp_path, HYBRID, columns)
    with pytest.raises(rollsim.InputError, match="imbalance_price_long has no values from 2025-01-03 23:00 UTC on"):
        rollsim.offer(study, recorded, day=DAY)
    made = rollsim.offer(study, recorded | {"market.after_recorded": "penalty"}, day=DAY)
    assert made.offer.equals(rollsim.offer(study, day=DAY).offer)


@pytest.mark.parametrize("plant", [two_reservoirs(), UNIT | {"min_mw": 40.04}], ids=["hydro", "thermal"])
def test_plants_that_trade_apart_each_have_their_own_units(tmp_path, plant):
    study = study_of(tmp_path, {"farm": FARM, "plant": plant})
    made = rollsim.offer(study, {"agents.owner.operation": "separate"}, day=DAY)
    assert {"farm-sell", "plant-sell"} <= set(made.offer["unit"])
    assert made.summary["offer"]["expected_margin_eur"] > 0


def test_a_users_offer_beyond_the_plant_or_with_too_many_steps_is_mended_with_a_warning(tmp_path):
    def offer(view):
        return [rollsim.Order(np.full(24, 1.1), 10.0 + step) for step in range(30)]

    made = rollsim.offer(study_of(tmp_path, {"farm": FARM}), {"agents.owner.strategy": offer}, day=DAY)
    assert made.offer.groupby("period")["mw"].agg(["size", "sum"]).max().tolist() == [25, pytest.approx(30)]
    assert "bid over 25 steps" in said(made)
    assert "bid up to 3.0 MW more than its plants and connection allow" in said(made)


def test_known_availability_limits_the_offer_and_drawn_outages_are_left_out(tmp_path):
    outages = {"forced_outages": {"percent": 50, "mean_hours": 5}}
    plain, made = (
        rollsim.offer(study_of(tmp_path, {"store": STORE_40 | {"availability": 0.45} | it}), day=DAY)
        for it in ({}, outages)
    )
    assert made.offer["mw"].max() == 4.5
    assert made.offer.equals(plain.offer)
    assert "forced_outages is left out" in said(made)


@pytest.mark.parametrize("level", [None, 10])
def test_measurements_may_end_some_hours_before_the_gate(tmp_path, level):
    columns = published_by(-12)
    columns["pv"][MIDNIGHT - 16 :] = np.nan
    today = pd.DataFrame({"day_ahead_mw": 0.0}, pd.date_range("2025-01-06", periods=24, freq="h", tz="Europe/Madrid"))
    given = {"day": DAY, "level": level, "awards": today if level else None}
    assert "pv ends 4 h before the gate" in said(rollsim.offer(study_of(tmp_path, HYBRID, columns), **given))
    with pytest.raises(rollsim.InputError, match=r"pv has no values .* 4 h out of date. .* --max-age-hours 4"):
        rollsim.offer(study_of(tmp_path, HYBRID, columns), max_age_hours=3, **given)


@pytest.mark.parametrize(
    ("column", "hours", "changes", "message"),
    [
        ("price", slice(-48, None), {}, "price has no values from 2025-01-05 23:00 UTC on.* It is 24 h out of date"),
        ("price", slice(-40, -38), {}, "price has no value at 2025-01-06 07:00 UTC, and 2 in all are missing"),
        ("pv", slice(-84, None), {}, "pv has no values from 2025-01-04 11:00 UTC on.* It is 48 h out of date"),
        ("pv_forecast", slice(-24, None), {}, "pv_forecast has no values from 2025-01-06 23:00 UTC on.* 24 h out of"),
        ("afrr_up_share", slice(-60, None), {"market.afrr": True}, "afrr_up_share has no values .* 24 h out of date"),
        ("pv", slice(0), {"assets.pv.forecast": {"error": 0.1}}, "assets.pv.forecast is simulated from the actual"),
        ("pv", slice(0), {"assets.pv.forecast.column": "pv"}, "forecast.column is pv, the actual series itself"),
        ("pv", slice(0), {"forecast.price": {"column": "price"}}, "price has no values from 2025-01-06 23:00 UTC on"),
        ("pv", slice(0), {"market.kind": "auction"}, "market.kind is auction, but an offer is for a real market"),
    ],
)
def test_stale_or_missing_data_and_forecasts_made_from_actuals_are_refused(tmp_path, column, hours, changes, message):
    columns = published_by(-12)
    columns[column][hours] = np.nan
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.offer(study_of(tmp_path, HYBRID, columns), changes, day=DAY)


@pytest.mark.parametrize(
    ("given", "changes", "message"),
    [
        ({"gate": "afrr"}, {}, "--gate is afrr, and market.afrr is false"),
        ({"gate": "afr"}, MARKETS, "Did you mean afrr"),
        ({"gate": "intraday_1"}, MARKETS, "--gate intraday_1 needs the awards so far. Give --awards FILE"),
        (
            {"level": 5},
            {},
            "--level needs the rest of today's schedule.* from 2025-01-06 11:00 UTC to 2025-01-06 23:00",
        ),
        ({"level": 41}, {}, "--level is 41 for store. Give its level in MWh, from 0 to 40"),
        ({"level": {"stor": 4}}, {}, "Did you mean store"),
        ({"day": "7/1/2025"}, {}, "is not a date"),
        ({}, {"timezone": "Europe/Lisbon"}, "OMIE counts its periods from midnight in Spain"),
        ({}, {"agents.owner.strategy": lambda view: rollsim.Order(np.ones(24), 5, kind="block")}, "is a block order"),
    ],
)
def test_wrong_arguments_are_refused_with_their_fix(tmp_path, given, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.offer(study_of(tmp_path), changes, **{"day": DAY} | given)


def test_the_command_shows_the_offer_the_level_and_the_margin_and_sends_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit, match="0"):
        main(["offer", "battery-2025", "--day", "2025-10-26", "--set", "assets.battery.power_mw=100"])
    printed = " ".join(capsys.readouterr().out.split())
    for words in (
        "due by 2025-10-25 12:00",
        "eight times in ten",
        "EUR to ",
        "MWh from ",
        "Level of “battery”",
        "100 periods",
        "Nothing has been",
    ):
        assert words in printed
    table = pd.read_csv(tmp_path / "results/battery-2025/offer/2025-10-26-day_ahead/offer.csv")
    assert list(table) == ["period", "start", "unit", "side", "mw", "price_eur_per_mwh"]
