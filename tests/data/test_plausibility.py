from datetime import date

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.data.calendar import Calendar
from rollsim.data.plausibility import band_price_warnings, price_forecast_warnings, srs_price_warnings, wind_warnings
from tests.making import BATTERY, make_study, reserve_market

WIND = np.array([2.0, 10, 28, 16, np.nan])
FORECAST = np.array([5.0, 8, 22, 19, 3])
PRICE = np.array([-5.0, 40, 90, 60])


def test_plausible_series_get_no_warning():
    assert wind_warnings("assets.farm", WIND, FORECAST, 30) == []
    assert price_forecast_warnings("forecast.price", PRICE, PRICE + 8) == []


@pytest.mark.parametrize(
    ("output", "forecast", "words"),
    [
        (WIND * 1.2, None, "above capacity in 1 period"),
        (WIND * 1000, None, "probably in kW"),
        (WIND / 1000, None, "mix-up of kW and MW"),
        (WIND * 0, None, "never above zero"),
        (WIND - 10, None, "falls to -8 MW"),
        (WIND, WIND * 1.01, "too good for a day-ahead forecast"),
        (WIND, FORECAST / 4, "averages 0.241 times the output"),
    ],
)
def test_implausible_wind(output, forecast, words):
    (warning,) = wind_warnings("assets.farm", output, forecast, 30)
    assert warning.startswith("assets.farm.")
    assert words in warning


@pytest.mark.parametrize(
    ("first_day", "price", "changes", "words"),
    [
        (date(2026, 5, 28), -550, {}, ["in 24 period(s). The first is -550 EUR/MWh, on a day with limits of -500 to"]),
        (date(2026, 5, 29), -550, {}, []),
        (date(2022, 5, 10), 3500, {}, ["in 24 period(s). The first is 3500 EUR/MWh, on a day with limits of -500 to"]),
        (date(2022, 5, 10), 3500, {"market.price_cap": 4000}, []),
        (date(2024, 1, 1), 600, {"market.price_cap": 500}, []),
        (date(2024, 1, 1), 0.06, {}, ["EUR/kWh"]),
    ],
)
def test_prices_are_held_against_the_limits_of_their_own_day(tmp_path, first_day, price, changes, words):
    study = make_study(tmp_path, {"battery": BATTERY}, {"price": np.full(48, price)}, first_day=first_day)
    warnings = [note for note in rollsim.check(study, changes).summary["notes"] if note.startswith("price:")]
    assert all(each in warning for each, warning in zip(words, warnings, strict=True))


def test_price_forecast_that_is_too_good():
    (warning,) = price_forecast_warnings("forecast.price", PRICE, PRICE + 0.1)
    assert "misses the price by only 0.10 EUR/MWh" in warning


@pytest.mark.parametrize(("mean", "days"), [(9, 365), (45, 365), (55, 30), (81, 7), (227, 1), (2.8, 1), (0, 365)])
def test_band_prices_that_spain_has_seen_and_zeros_get_no_warning(mean, days):
    assert band_price_warnings("band", np.append(np.full(24 * days, mean), np.nan)) == []
    assert band_price_warnings("band", np.full(96 * days, mean), period_h=0.25) == []


@pytest.mark.parametrize(
    ("mean", "days", "words"),
    [
        (3.25, 365, 'four times too low: set data.units = { band = "EUR/MW/15min" }'),
        (52, 365, 'four times too high: read the original file with data.units = { band = "EUR/MW/h" }'),
        (152, 7, "averages 152 EUR/MW/h"),
    ],
)
def test_band_price_that_is_off_by_four(mean, days, words):
    (warning,) = band_price_warnings("band", np.append(np.full(24 * days, mean), np.nan))
    assert words in warning


def test_band_price_with_no_values_gets_no_warning():
    assert band_price_warnings("band", np.full(24, np.nan)) == []


@pytest.mark.parametrize(
    ("first_day", "zone", "up", "down", "count"),
    [
        (date(2025, 1, 1), "es", 13, 9.4, 1),
        (date(2025, 1, 1), "es", 4, 2, 1),
        (date(2025, 1, 1), "es", 52, 37.6, 0),
        (date(2025, 1, 1), "pt", 13, 9.4, 0),
        (date(2018, 1, 1), "es", 9, 9, 0),
    ],
)
def test_check_warns_once_of_unconverted_quarter_hour_prices(tmp_path, first_day, zone, up, down, count):
    columns = reserve_market(28) | {"afrr_up_capacity_price": up, "afrr_down_capacity_price": down}
    study = make_study(tmp_path, {"battery": BATTERY}, columns, history=27, first_day=first_day)
    notes = rollsim.check(study, {"market.afrr": True, "data.zone": zone}).summary["notes"]
    assert ["import or fetch them again" in note for note in notes if "four times" in note] == [True] * count


def test_right_prices_before_the_srs_do_not_hide_wrong_ones_after_it():
    calendar = Calendar(date(2024, 1, 1), date(2024, 12, 31), "Europe/Madrid", 60)
    prices = np.tile(np.where(calendar.local_times >= "2024-11-20", 9.0, 36.0), (2, 1))
    (warning,) = srs_price_warnings(prices, calendar, slice(0, len(calendar)))
    assert "average 9 EUR/MW/h on the days from 2024-11-20" in warning


def test_every_real_month_passes_and_a_quarter_of_it_does_not(shared):
    months = pd.read_csv(shared / "data/es-afrr-monthly.csv").filter(like="capacity_price").dropna().to_numpy()
    calendar = Calendar(date(2025, 6, 1), date(2025, 6, 30), "Europe/Madrid", 60)
    for factor, count in ((1, 0), (0.25, 1)):
        prices = factor * months[:, :, None] * np.ones(len(calendar))
        assert {len(srs_price_warnings(month, calendar, slice(0, len(calendar)))) for month in prices} == {count}
