import numpy as np
import pandas as pd
import pytest

from rollsim.regimes.tariff.contract import Contract, time_of_day, wind_alone
from rollsim.regimes.tariff.settings import TariffSettings


def off_peak_hours(day, zone="Europe/Lisbon", **settings):
    start = pd.Timestamp(day, tz=zone)
    times = pd.date_range(start, start + pd.DateOffset(days=1), freq="h", inclusive="left")
    return times.hour[time_of_day(TariffSettings(**settings), times.tz_convert("UTC")) == 54].tolist()


def test_off_peak_hours_follow_winter_and_summer_time():
    assert off_peak_hours("2024-01-15") == [0, 1, 2, 3, 4, 5, 6, 7, 22, 23]
    assert off_peak_hours("2024-07-15") == [0, 1, 2, 3, 4, 5, 6, 7, 8, 23]


def test_a_study_in_madrid_time_keeps_lisbons_hours():
    assert off_peak_hours("2024-01-15", "Europe/Madrid") == [0, 1, 2, 3, 4, 5, 6, 7, 8, 23]


def test_days_on_which_the_clock_changes():
    assert off_peak_hours("2024-03-31") == [0, 2, 3, 4, 5, 6, 7, 8, 23]
    assert off_peak_hours("2024-10-27") == [0, 1, 1, 2, 3, 4, 5, 6, 7, 22, 23]


def test_off_peak_hours_need_not_cross_midnight():
    assert off_peak_hours("2024-01-15", off_peak_winter_h=(2, 5)) == [2, 3, 4]


@pytest.mark.parametrize(("fine", "expected"), [(None, [6, 2, 2]), (30, [6, 2, 0]), (0, [6, 0, 0])])
def test_wind_alone_runs_at_a_loss_only_where_the_minimum_is_worth_it(fine, expected):
    price = np.array([50.0, -10, -40])
    contract = Contract(price, np.full(3, 6.0), np.full(3, 2.0))
    output = wind_alone(
        TariffSettings(shortfall_eur_per_mwh=fine), contract, {"farm": np.full(3, 9.0)}, {"farm": price}
    )
    assert output["farm"].tolist() == expected
