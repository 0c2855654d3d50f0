"""The synthetic series against figures measured on real Iberian data. docs/synthetic-data.md gives their sources."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

from rollsim.base.errors import InputError
from rollsim.data.examples.series import generate


@pytest.fixture(scope="module")
def spain():
    return generate("es", date(2015, 1, 1), date(2024, 12, 31))


@pytest.fixture(scope="module")
def portugal():
    return generate("pt", date(2015, 1, 1), date(2024, 12, 31))


def local(frame):
    return frame.index.tz_convert("Europe/Madrid")


def test_the_index_is_the_hours_of_madrid_market_days_in_utc():
    frame = generate("es", date(2024, 10, 27), date(2024, 10, 27))
    assert (frame.index.name, str(frame.index.tz), len(frame)) == ("time", "UTC", 25)
    assert frame.index[0] == pd.Timestamp("2024-10-26T22:00Z")


def test_only_the_third_auction_has_gaps_and_they_end_at_noon(spain, portugal):
    for frame in (spain, portugal):
        assert np.isfinite(frame.drop(columns="intraday_price_3")).all().all()
        assert (frame.intraday_price_3.isna() == (local(frame).hour < 12)).all()
        assert (frame.filter(regex="_mwh|wind|solar|demand|share") >= 0).all().all()


def test_a_seed_repeats_and_a_later_end_only_adds_rows():
    week = generate("es", date(2024, 5, 1), date(2024, 5, 7), seed=3)
    pd.testing.assert_frame_equal(week, generate("es", date(2024, 5, 1), date(2024, 6, 30), seed=3).iloc[:168])
    assert not week.price.equals(generate("es", date(2024, 5, 1), date(2024, 5, 7), seed=4).price)


@pytest.mark.parametrize(
    ("zone", "last_day", "seed", "message"),
    [("fr", 2, 0, "zone 'fr'"), ("es", 1, 0, "before their start"), ("es", 2, -1, "0 or more")],
)
def test_bad_arguments_are_refused(zone, last_day, seed, message):
    with pytest.raises(InputError, match=message):
        generate(zone, date(2024, 1, 2), date(2024, 1, last_day), seed)


def test_prices_have_the_level_spread_and_predictability_of_2024(spain):
    price, days = spain.price, spain.price.groupby(local(spain).date)
    assert price.mean() == pytest.approx(63.04, rel=0.05)
    assert price.std() == pytest.approx(45.9, rel=0.05)
    assert (days.max() - days.min()).mean() == pytest.approx(71.3, rel=0.05)
    assert price.diff(24).abs().mean() == pytest.approx(18.2, rel=0.1)


def test_prices_have_midday_troughs_and_zero_and_negative_hours(spain):
    by_hour = spain.price.groupby(local(spain).hour).mean()
    assert 13 <= by_hour.idxmin() <= 16
    assert 20 <= by_hour.idxmax() <= 22
    assert (spain.price <= 0).mean() == pytest.approx(0.089, abs=0.02)
    assert (spain.price < 0).mean() == pytest.approx(0.028, abs=0.01)


def test_a_store_with_perfect_foresight_earns_about_what_it_did_in_2024():
    price = generate("es", date(2023, 10, 1), date(2024, 12, 31)).price.to_numpy()[-8784:]
    hour = sparse.eye(8784)
    best = linprog(
        np.concatenate([price, -price, 0 * price]),
        A_eq=sparse.hstack([-0.7 * hour, hour, hour - sparse.eye(8784, k=-1)]),
        b_eq=np.append(15, np.zeros(8783)),
        bounds=np.repeat([(0, 10), (0, 12), (0, 80)], 8784, axis=0),
    )
    assert -best.fun == pytest.approx(949_653, rel=0.1)


def test_intraday_prices_are_unbiased_at_every_price_level(spain):
    assert (spain.intraday_price - spain.price).abs().mean() == pytest.approx(3.58, rel=0.1)
    for column in ("intraday_price", "intraday_price_2", "intraday_price_3"):
        bias = (spain[column] - spain.price).groupby(pd.qcut(spain.price, 4), observed=True).mean()
        assert bias.abs().max() < 0.5


@pytest.mark.parametrize(
    ("zone", "column", "size", "persistence"),
    [
        ("spain", "wind", 0.09, 0.92),
        ("portugal", "wind", 0.15, 0.92),
        ("spain", "demand", 0.01, 0.79),
        ("portugal", "demand", 0.03, 0.88),
    ],
)
def test_forecast_errors_have_the_real_size_and_persistence(request, zone, column, size, persistence):
    frame = request.getfixturevalue(zone)
    error = frame[f"{column}_forecast"] - frame[column]
    assert error.abs().mean() / frame[column].mean() == pytest.approx(size, rel=0.1)
    assert error.autocorr() == pytest.approx(persistence, abs=0.02)
    assert abs(error.mean()) < 0.005 * frame[column].mean()


def test_the_price_follows_the_wind_forecast_and_does_not_reveal_its_error(spain):
    assert spain.price.corr(spain.wind) == pytest.approx(-0.28, abs=0.1)
    assert abs(spain.price.corr(spain.wind - spain.wind_forecast)) < 0.03


def test_the_farm_is_often_still_and_follows_the_country_in_part(spain):
    assert spain.farm_share.between(0, 1).all()
    assert 0.18 < spain.farm_share.mean() < 0.3
    assert (spain.farm_share <= 0.001).mean() == pytest.approx(0.19, abs=0.05)
    assert spain.farm_share.autocorr() == pytest.approx(0.95, abs=0.02)
    assert spain.farm_share.corr(spain.wind) == pytest.approx(0.6, abs=0.07)


def test_unforeseen_wind_makes_the_system_long_and_unforeseen_demand_short(spain):
    surplus = spain.balancing_down_mwh - spain.balancing_up_mwh
    assert 0.3 < surplus.corr(spain.wind - spain.wind_forecast) < 0.7
    assert surplus.corr(spain.demand - spain.demand_forecast) < -0.15


def test_spanish_imbalances_lose_what_they_did_in_june_2024(spain):
    long_loss, short_loss = spain.price - spain.imbalance_price_long, spain.imbalance_price_short - spain.price
    assert (long_loss.mean(), short_loss.mean()) == pytest.approx((24.5, 17.2), rel=0.1)
    assert ((long_loss < 0).mean(), (short_loss < 0).mean()) == pytest.approx((0.18, 0.23), abs=0.05)
    assert (spain.imbalance_price_long == spain.imbalance_price_short).mean() == pytest.approx(0.09, abs=0.03)


def test_spanish_imbalance_prices_follow_the_single_dual_rule(spain):
    cases = set()
    for hour in spain.iloc[:8760].itertuples():
        up, down = round(100 * hour.frr_up_mwh), round(100 * hour.frr_down_mwh)
        if up == down == 0:
            case, expected = "none", (hour.avoided_activation_price,) * 2
        elif 50 * min(up, down) >= max(up, down):
            case, expected = "dual", (hour.balancing_down_price, hour.balancing_up_price)
        elif up > down:
            case, expected = "up", (hour.balancing_up_price,) * 2
        else:
            case, expected = "down", (hour.balancing_down_price,) * 2
        assert (hour.imbalance_price_long, hour.imbalance_price_short) == expected
        cases.add(case)
    assert cases == {"none", "dual", "up", "down"}


def test_portuguese_imbalances_together_pay_the_cost_of_balancing(portugal):
    upward = portugal.balancing_up_mwh * (portugal.balancing_up_price - portugal.price)
    downward = portugal.balancing_down_mwh * (portugal.price - portugal.balancing_down_price)
    share = (upward + downward) / portugal.gross_imbalance_mwh
    assert (portugal.price - share - portugal.imbalance_price_long).abs().max() < 0.0051
    assert (portugal.price + share - portugal.imbalance_price_short).abs().max() < 0.0051
    assert (portugal.gross_imbalance_mwh >= (portugal.balancing_up_mwh - portugal.balancing_down_mwh).abs()).all()
