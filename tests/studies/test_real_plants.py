"""Aguayo and La Muela in October 2025: the source's margins and faults, and our day-ahead runs (docs/validation.md)."""

import numpy as np
import pandas as pd
import pytest

from rollsim.results.comparison import owner_total
from rollsim.studies.batch import Shared, run_case
from rollsim.studies.study import load_study

PLANTS = {
    "Aguayo": {"turbine_mw": 361, "pump_mw": 360, "storage_mwh": 3_700, "min_turbine_mw": 36},
    "La Muela": {"turbine_mw": 1_517, "pump_mw": 1_390, "storage_mwh": 24_500, "min_turbine_mw": 85},
}
PUMP = {"Aguayo": "AGUB", "La Muela": "MUEB"}
TURBINE = {"Aguayo": "AGUG", "La Muela": "MUEL"}
ROUND_TRIP = 0.75
REAL_TIME = "restrictions_real_time_margin_eur"
INTRADAY_AND_AFRR = ["intraday_margin_eur", "afrr_band_eur", "afrr_energy_margin_eur"]
NOT_SIMULATED = ["restrictions_phase2_margin_eur", REAL_TIME, "mfrr_margin_eur", "rr_margin_eur"]


def by_day_of_october(path):
    table = pd.read_csv(path)
    time = pd.to_datetime(table["time"]).dt.tz_convert("Europe/Madrid")
    return table.assign(day=time.dt.day)[(time.dt.year == 2025) & (time.dt.month == 10)]


@pytest.fixture(scope="module")
def source(shared):
    return by_day_of_october(shared / "data" / "es-storage-units-2025-10-daily.csv")


@pytest.fixture(scope="module")
def prices(shared):
    return by_day_of_october(shared / "data" / "years" / "es-2025.csv").set_index("day")["price"]


def keur_per_mw(eur, plant):
    return eur / 1000 / PLANTS[plant]["turbine_mw"]


def margins(source, plant):
    """Return the kEUR/MW at day-ahead prices, from intraday and aFRR, and from the markets that are not simulated.

    The source's value of the final schedule includes the margin of real-time restrictions, so that is taken out.
    """
    total = source[source["unit"].isin([PUMP[plant], TURBINE[plant]])].sum(numeric_only=True)
    day_ahead = total["final_schedule_at_spot_eur"] - total[REAL_TIME]
    return keur_per_mw(np.array([day_ahead, total[INTRADAY_AND_AFRR].sum(), total[NOT_SIMULATED].sum()]), plant)


def shares(source, plant):
    """Return the percent of the margin from outside the day-ahead market, and from markets that are not simulated."""
    _, simulated, not_simulated = 100 * margins(source, plant) / margins(source, plant).sum()
    return simulated + not_simulated, not_simulated


def pumped_and_generated_mwh(source, plant):
    mwh = source.groupby("unit")["final_schedule_mwh"].sum()
    return -mwh[PUMP[plant]], mwh[TURBINE[plant]]


def implied_round_trip(source, plant):
    pumped, generated = pumped_and_generated_mwh(source, plant)
    return generated / pumped


def test_each_pump_and_turbine_has_every_day_once(source):
    for unit in (*PUMP.values(), *TURBINE.values()):
        assert list(source["day"][source["unit"] == unit]) == list(range(1, 32))


@pytest.mark.parametrize(
    ("plant", "parts", "total", "percents"),
    [("Aguayo", [5.9, 1.7, 5.1], 12.7, (54, 40)), ("La Muela", [10.6, 0.9, 3.3], 14.8, (29, 22))],
)
def test_the_margin_by_market(source, plant, parts, total, percents):
    assert margins(source, plant) == pytest.approx(parts, abs=0.05)
    assert margins(source, plant).sum() == pytest.approx(total, abs=0.05)
    assert shares(source, plant) == pytest.approx(percents, abs=0.5)


def test_aguayo_without_its_pumps_negative_capacity_pay(source):
    pump = source["unit"] == "AGUB"
    assert keur_per_mw(source["afrr_band_eur"][pump].sum(), "Aguayo") == pytest.approx(-3.7, abs=0.05)
    without = source.assign(afrr_band_eur=source["afrr_band_eur"].mask(pump, 0))
    assert margins(without, "Aguayo") == pytest.approx([5.9, 5.4, 5.1], abs=0.05)
    assert margins(without, "Aguayo").sum() == pytest.approx(16.4, abs=0.05)
    assert shares(without, "Aguayo") == pytest.approx((64, 31), abs=0.5)


def test_the_sources_columns_count_real_time_restrictions_twice(source, prices):
    """No schedule can trade at a mean price outside its day's range, unless its value includes something else."""
    rows = source[source["unit"].isin([*PUMP.values(), *TURBINE.values()])]
    low, high = (rows["day"].map(prices.groupby("day").agg(end)) for end in ("min", "max"))

    def is_impossible(eur):
        return ~(eur / rows["final_schedule_mwh"]).between(low, high)

    as_given = is_impossible(rows["final_schedule_at_spot_eur"])
    assert as_given.sum() == 7
    assert (rows[REAL_TIME][as_given] > 0).all()
    assert not is_impossible(rows["final_schedule_at_spot_eur"] - rows[REAL_TIME]).any()


def test_four_days_lack_the_day_ahead_schedule_and_move_aguayos_shares(source):
    complete = source.groupby("day")["day_ahead_schedule_mwh"].transform("any")
    assert set(source["day"][~complete]) == {5, 8, 10, 20}
    assert not source["afrr_mwh"][~complete].any()
    assert shares(source[complete], "Aguayo") == pytest.approx((32, 48), abs=0.5)
    assert shares(source[complete], "La Muela") == pytest.approx((28, 21), abs=0.5)


@pytest.mark.parametrize(
    ("plant", "percent", "left_gwh", "worth"), [("Aguayo", 55, 17.8, 3.7), ("La Muela", 83, -22.0, -1.1)]
)
def test_the_energy_that_the_schedules_leave_in_the_reservoir(source, prices, plant, percent, left_gwh, worth):
    pumped, generated = pumped_and_generated_mwh(source, plant)
    left_mwh = ROUND_TRIP * pumped - generated
    assert 100 * implied_round_trip(source, plant) == pytest.approx(percent, abs=0.5)
    assert left_mwh / 1000 == pytest.approx(left_gwh, abs=0.05)
    assert keur_per_mw(left_mwh * prices.mean(), plant) == pytest.approx(worth, abs=0.05)


@pytest.mark.parametrize(("plant", "swing_gwh"), [("Aguayo", 17.8), ("La Muela", 27.3)])
def test_neither_reservoir_holds_the_schedules_at_the_assumed_round_trip(source, plant, swing_gwh):
    mwh = source.pivot(index="day", columns="unit", values="final_schedule_mwh")
    levels_mwh = [0, *(-ROUND_TRIP * mwh[PUMP[plant]] - mwh[TURBINE[plant]]).cumsum()]
    assert np.ptp(levels_mwh) / 1000 == pytest.approx(swing_gwh, abs=0.05)
    assert np.ptp(levels_mwh) > PLANTS[plant]["storage_mwh"]


def simulated(plant, round_trip):
    """Return the day-ahead profit in kEUR/MW, rolling and with perfect foresight. It values the change in level."""
    keys = PLANTS[plant] | {"initial_mwh": PLANTS[plant]["storage_mwh"] / 2, "pump_efficiency": round_trip}
    changes = {f"assets.store.{key}": value for key, value in keys.items()}
    study = load_study("pumped-2025", changes | {"start": "2025-10-01", "end": "2025-10-31"})
    results = (run_case(study, study.read_data(), "owner", case, Shared()) for case in ("joint", "perfect-foresight"))
    return [keur_per_mw(owner_total(each, "owner", "profit_eur"), plant) for each in results]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "assumed", "implied"), [("Aguayo", [13.1, 14.7], [8.3, 10.3]), ("La Muela", [13.2, 15.2], [14.9, 16.9])]
)
def test_our_day_ahead_profit_at_the_assumed_and_the_implied_round_trip(source, plant, assumed, implied):
    assert simulated(plant, ROUND_TRIP) == pytest.approx(assumed, abs=0.1)
    assert simulated(plant, implied_round_trip(source, plant)) == pytest.approx(implied, abs=0.1)
