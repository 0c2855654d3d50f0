"""The synthetic aFRR series against Spain's 2023. docs/synthetic-data.md gives the figures."""

from datetime import date

import pandas as pd
import pytest

from rollsim.data.examples import generated_files, reserve, series


@pytest.fixture(scope="module")
def years():
    return reserve.generate(date(2021, 1, 1), date(2024, 12, 31))


def by_hour(values):
    return values.groupby(values.index.tz_convert("Europe/Madrid").hour).mean()


def test_bundled_file_covers_2024_and_three_months_before():
    lines = generated_files(["synthetic-reserve.csv"])["synthetic-reserve.csv"].decode().splitlines()
    assert (lines[1][:20], lines[-1][:20]) == ("2023-09-30T22:00:00Z", "2024-12-31T22:00:00Z")


def test_shared_columns_are_spains_and_a_later_end_only_adds_rows(years):
    days = date(2021, 1, 1), date(2021, 1, 7)
    week, spain = reserve.generate(*days), series.generate("es", *days)
    pd.testing.assert_frame_equal(week, years.iloc[:168])
    both = week.columns.intersection(spain.columns)
    assert {"price", "imbalance_price_long", "wind_forecast"} <= set(both)
    pd.testing.assert_frame_equal(week[both], spain[both])


@pytest.mark.parametrize(("way", "mean"), [("up", 32), ("down", 20)])
def test_capacity_price_has_the_level_of_2025_and_the_shape_of_2023(years, way, mean):
    price = years[f"afrr_{way}_capacity_price"]
    assert price.min() > 0
    assert price.mean() == pytest.approx(mean, rel=0.1)
    assert price.std() / price.mean() == pytest.approx(0.75, abs=0.08)
    assert (price.autocorr(), price.autocorr(24)) == pytest.approx((0.82, 0.47), abs=0.06)
    assert price.corr(years.price) == pytest.approx(-0.48, abs=0.1)
    assert list(by_hour(price)[[4, 16, 21]] / price.mean()) == pytest.approx([0.98, 1.41, 0.55], abs=0.1)


@pytest.mark.parametrize(
    ("way", "mean", "deviation", "persistence", "at_6_and_14"),
    [("up", 0.32, 0.26, 0.47, [0.19, 0.39]), ("down", 0.25, 0.23, 0.45, [0.31, 0.18])],
)
def test_shares_have_the_size_persistence_and_daily_shape_of_2023(
    years, way, mean, deviation, persistence, at_6_and_14
):
    share = years[f"afrr_{way}_share"]
    assert (share.min(), share.max()) == (0, 1)
    assert (share.mean(), share.std()) == pytest.approx((mean, deviation), abs=0.02)
    assert share.autocorr() == pytest.approx(persistence, abs=0.07)
    assert list(by_hour(share)[[6, 14]]) == pytest.approx(at_6_and_14, abs=0.07)


def test_much_upward_energy_goes_with_little_downward(years):
    assert years.afrr_up_share.corr(years.afrr_down_share) == pytest.approx(-0.58, abs=0.04)


@pytest.mark.parametrize(("way", "mean", "weighted"), [("up", 9.4, 16.4), ("down", -24.5, -32.1)])
def test_energy_prices_have_the_premium_of_2023_and_are_empty_without_energy(years, way, mean, weighted):
    premium, share = years[f"afrr_{way}_price"] - years.price, years[f"afrr_{way}_share"]
    assert premium.isna().equals(share == 0)
    assert (premium.mean(), (premium * share).sum() / share.sum()) == pytest.approx((mean, weighted), abs=1.5)
    assert premium.std() == pytest.approx(29, abs=2)


def test_continuous_price_is_the_last_auctions_plus_unbiased_news(years):
    news = years.continuous_price - years.intraday_price_3.fillna(years.intraday_price_2)
    assert news.notna().all()
    assert (news.mean(), news.abs().mean()) == pytest.approx((0, 3.3), abs=0.2)
