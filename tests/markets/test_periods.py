"""Products and settlement periods follow Spain's dates."""

from datetime import date, timedelta

import numpy as np
import pytest

import rollsim
from tests.making import BATTERY, FARM, make_study, rows

BY_DATE = {"market.trading_minutes": "es", "market.settlement_minutes": "es"}


def around(folder, day, minutes=15):
    """The day before and that day. The wind swings within each hour, and its forecast is flat."""
    count = 4 * 1440 // minutes
    price = np.random.default_rng(0).uniform(20, 100, count).round(2)
    columns = {"price": price, "intraday_price": price + 1, "farm": np.resize([5, 15], count), "farm_forecast": 10}
    return make_study(folder, {"farm": FARM}, columns, history=2, first_day=day - timedelta(3), minutes=minutes)


def varies_within_hours(values):
    """For each of the two days."""
    return [bool(np.ptp(day, axis=1).max() > 1e-6) for day in np.reshape(values, (2, 24, 4))]


def test_the_day_ahead_market_trades_quarters_from_1_october_2025(tmp_path):
    study = around(tmp_path, date(2025, 10, 1))
    changes = BY_DATE | {"assets.battery": BATTERY, "agents.owner.assets": ["farm", "battery"]}
    changes |= {"agents.owner.strategy": "deterministic", "forecast.horizon_h": 24}
    result = rollsim.compare(study, changes, workers=1)
    for case in ("separate", "joint", "perfect-foresight"):
        sold = result.cases[case].accounts.groupby("time")["day_ahead_mwh"].sum()
        assert varies_within_hours(sold) == varies_within_hours(result.cases[case].prices["day_ahead"]) == [False, True]
    assert not any("minute" in note for note in result.summary["notes"])


def test_perfect_foresight_throws_no_wind_away_within_an_hourly_product(tmp_path):
    changes = BY_DATE | {"assets.battery": BATTERY | {"power_mw": 0}, "agents.owner.assets": ["farm", "battery"]}
    changes |= {"agents.owner.strategy": lambda view: view.renewable_forecast_mw, "end": "2025-05-31"}
    foreseen = rollsim.compare(around(tmp_path, date(2025, 6, 1)), changes, workers=1).cases["perfect-foresight"]
    assert rows(foreseen.assets, asset="farm")["generation_mw"].mean() == 10


def test_the_intraday_auctions_trade_quarters_from_19_march_2025(tmp_path):
    prices = rollsim.run(around(tmp_path, date(2025, 3, 19)), BY_DATE | {"market.intraday": True}).prices
    assert varies_within_hours(prices["intraday_1"]) == [False, True]
    assert varies_within_hours(prices["day_ahead"]) == [False, False]


def test_imbalances_are_netted_over_the_hour_until_december_2024(tmp_path):
    changes = BY_DATE | {"agents.owner.strategy": lambda view: view.renewable_forecast_mw, "market.penalty": 0.5}
    result = rollsim.run(around(tmp_path, date(2024, 12, 1)), changes)
    paid = rows(result.accounts, account="owner")["imbalance_eur"].to_numpy().reshape(2, -1).sum(axis=1)
    assert paid == pytest.approx([0, -60 * result.prices["day_ahead"][96:].mean()], abs=0.01)


def test_a_study_that_trades_finer_than_its_dates_allowed_gets_a_note(tmp_path):
    notes = rollsim.check(around(tmp_path, date(2025, 6, 1))).summary["notes"]
    assert [note for note in notes if "minute" in note] == [
        "The day-ahead market had 60-minute periods until 2025-09-30, and this study uses 15-minute ones. "
        'Set market.trading_minutes = "es" to follow the dates.'
    ]


def test_hourly_data_stays_hourly_with_a_note(tmp_path):
    notes = rollsim.check(around(tmp_path, date(2025, 10, 5), 60), BY_DATE).summary["notes"]
    assert sum("the run keeps to the data's 60 minutes" in note for note in notes) == 2


@pytest.mark.parametrize(
    ("minutes", "given", "message"),
    [(15, "pt", "Give a number of minutes"), (10, "es", "period_minutes = 15")],
)
def test_periods_that_do_not_fit_are_refused(tmp_path, minutes, given, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.check(around(tmp_path, date(2025, 10, 5), minutes), {"market.trading_minutes": given})
