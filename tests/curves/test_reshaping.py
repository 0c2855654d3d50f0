"""Reshaping a real year, and what a strategy can know of it."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollsim
from rollsim.curves.reshaping import Weights
from rollsim.studies.outlook import Outlook
from rollsim.studies.study import load_study
from tests.curves.making import FIGURES, figures_of, value, write_curves
from tests.making import BATTERY, FARM, PV, make_study, profit, reserve_market, sunshine, weather


@cache
def real_year():
    """Return 2025 by the quarter-hour, with its dates and its prices."""
    study = load_study("project", {"data.period_minutes": None})
    outlook = Outlook(study, study.read_data(), "owner", range(2028, 2029))
    return outlook.bases[2025].past, outlook.bases[2025].data


def test_a_year_has_the_figures_that_check_prints_and_keeps_them():
    year, data = real_year()
    assert list(year.own.values()) == pytest.approx([65.29, 83.37, 32.96], abs=0.005)
    assert year.reshaped(year.fit(year.own))[data.run] == pytest.approx(year.price[data.run], abs=1e-9)
    twice = year.fit({name: 2 * figure for name, figure in year.own.items()})
    assert year.reshaped(twice)[data.run] == pytest.approx(2 * year.price[data.run], abs=1e-9)


@settings(max_examples=15)
@given(st.floats(35, 130), st.floats(1.1, 1.6), st.floats(0.45, 0.9))
def test_a_fit_reaches_its_figures_and_keeps_the_products_and_a_lower_bound(baseload, spread, capture):
    year, data = real_year()
    target = dict(zip(FIGURES, (baseload, spread * baseload, capture * baseload), strict=True))
    price = year.reshaped(weights := year.fit(target))
    assert year.figures(price) == pytest.approx(target, abs=0.01)
    assert price[data.run].min() >= weights.swing * (-15 - 0.05 * year.own["spread"])
    hourly, quarters = (price[data.calendar.periods_of(date(2025, month, 15))].reshape(-1, 4) for month in (6, 11))
    assert np.ptp(hourly, axis=1).max() == 0
    assert np.ptp(quarters, axis=1).max() > 1


@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.parametrize("change", [-0.3, 0.3])
def test_a_small_change_of_a_figure_turns_no_price_negative_or_back(figure, change):
    year, data = real_year()
    price = year.reshaped(year.fit(year.own | {figure: year.own[figure] + change}))
    assert ((price < 0) == (year.price < 0))[data.run].all()


def test_a_lower_capture_price_brings_more_negative_hours_which_stay_shallow():
    year, data = real_year()
    price = year.reshaped(year.fit({"baseload": 42, "spread": 55, "solar_capture": 17}))
    assert year.hours_at_or_below_zero(price) > 1.3 * year.hours_at_or_below_zero(year.price)
    assert -3 < price[data.run][price[data.run] < 0].mean() < 0


def test_a_dip_that_makes_all_the_spread_gets_a_warning(tmp_path):
    curves = {"deep": {2028: (45, 55, 15)}, "usual": {2028: (45, 55, 25)}}
    checked = rollsim.check("project", {"curves.file": write_curves(tmp_path, curves), "curves.money": "real"})
    assert checked.summary["caveats"][0].startswith("Warning: on “deep” in 2028 to 2057, the solar capture price is")


def test_prices_keep_within_the_markets_limits():
    year, data = real_year()
    price = year.reshaped(Weights(40, 40))[data.run]
    assert (price.min(), price.max()) == (-500, 4000)


def market_study(folder, columns, curves, *, minutes=60, first_day=date(2024, 3, 23), **tables):
    """Return a solar plant with a battery on one year of those curves. The run starts on the eighth day."""
    assets = {"pv": PV | {"investment_eur": 1e7}, "battery": BATTERY}
    columns = {name: np.repeat(values, 60 // minutes) for name, values in columns.items()}
    study = make_study(folder, assets, columns, history=7, first_day=first_day, minutes=minutes, **tables)
    named = [*FIGURES, "afrr_up", "afrr_down"][: len(curves)]
    file = write_curves(folder, {"only": {2030: curves}}, named)
    return study | {"curves": {"file": file, "money": "real"}, "finance": {"first_year": 2030, "lifetime_years": 1}}


@pytest.mark.usefixtures("short_base_years")
def test_a_run_clears_on_the_curves_figures_through_a_clock_change_and_other_prices_keep_their_distance(tmp_path):
    price = weather(10)["price"][:-1]
    columns = {"price": price, "intraday_price": price + 3} | {name: each[:-1] for name, each in sunshine(10).items()}
    columns |= {"imbalance_price_long": price - 10, "imbalance_price_short": price + 20}
    market = {"imbalance": "recorded", "intraday": True}
    result = value(market_study(tmp_path, columns, (45, 70, 50), minutes=15, market=market))
    prices = result.cases["project"].prices
    assert len(prices) == 3 * 96 - 4
    assert figures_of(result) == pytest.approx((45, 70, 50), abs=0.01)
    assert result.simulated[FIGURES].iloc[0].tolist() == pytest.approx([45, 70, 50], abs=0.01)
    assert result.simulated["hours_at_or_below_zero"][0] == (prices["day_ahead"] <= 0).sum() / 4
    distances = prices[["intraday_1", "imbalance_long", "imbalance_short"]].sub(prices["day_ahead"], axis=0)
    assert distances.to_numpy() == pytest.approx(np.tile([3, -10, 20], (len(prices), 1)), abs=1e-5)


@pytest.mark.usefixtures("short_base_years")
@pytest.mark.parametrize("afrr", [(), (8, 0)], ids=["held", "given"])
def test_afrr_prices_follow_the_curve_or_are_said_to_be_held(tmp_path, afrr):
    columns, market = reserve_market(8) | sunshine(8), {"imbalance": "penalty", "penalty": 0.3, "afrr": True}
    result = value(market_study(tmp_path, columns, (45, 70, 50, *afrr), market=market))
    prices = result.cases["project"].prices
    held = [columns[f"afrr_{side}_capacity_price"][-24:].mean() for side in ("up", "down")]
    assert prices[["afrr_up_capacity", "afrr_down_capacity"]].mean().tolist() == pytest.approx(afrr or held)
    distance = (columns["afrr_up_price"] - columns["price"])[-24:]
    assert (prices["afrr_up"] - prices["day_ahead"]).tolist() == pytest.approx(distance, abs=1e-5)
    assert "afrr_up" not in result.simulated
    assert ("is held for the whole life" in " ".join(result.summary["caveats"])) == (not afrr)


@pytest.mark.usefixtures("short_base_years")
def test_a_price_driver_that_is_a_price_stays_as_it_was(tmp_path):
    columns = weather(8) | sunshine(8) | {"gas_price": np.arange(8 * 24.0), "toy_price": np.zeros(8 * 24)}
    tables = {"first_day": date(2024, 5, 1), "forecast": {"price_drivers": ["gas_price"]}}
    study = load_study(market_study(tmp_path, columns, (45, 70, 50), **tables))
    data = (
        Outlook(study, study.read_data(), "owner", range(2030, 2031))
        .prices("only", 2030, 2024)
        .dataset(study.read_data())
    )
    gas, toy, price = (data.column(name, "")[data.run] for name in ("gas_price", "toy_price", "price"))
    assert gas.tolist() == columns["gas_price"][-24:].tolist()
    assert toy == pytest.approx(price - columns["price"][-24:])


@pytest.mark.usefixtures("short_base_years")
def test_wind_gets_its_own_capture_price(tmp_path):
    study = market_study(tmp_path, weather(10) | sunshine(10), (45, 70, 50), first_day=date(2024, 5, 1))
    study["assets"]["farm"], study["agents"]["owner"]["assets"] = (
        FARM | {"investment_eur": 1e7},
        ["pv", "battery", "farm"],
    )
    write_curves(tmp_path, {"only": {2030: (45, 70, 50, 38)}}, [*FIGURES, "wind_capture"])
    run = (result := value(study)).cases["project"]
    wind_mw = run.assets["available_mw"][run.assets["asset"] == "farm"]
    assert np.average(run.prices["day_ahead"], weights=wind_mw) == pytest.approx(38, abs=0.01)
    assert figures_of(result) == pytest.approx((45, 70, 50), abs=0.01)


@pytest.mark.usefixtures("short_base_years")
def test_a_base_year_with_the_old_price_limits_gets_todays(tmp_path):
    study = market_study(tmp_path, weather(9) | sunshine(9), (110, 260, 130), first_day=date(2018, 5, 1))
    price = (result := value(study)).cases["project"].prices["day_ahead"]
    assert price.min() < 0 < 180.3 < price.max()
    assert figures_of(result) == pytest.approx((110, 260, 130), abs=0.01)


@pytest.mark.usefixtures("short_base_years")
@pytest.mark.parametrize("forecast", [{}, {"price": {"column": "own"}}], ids=["built-in", "own"])
def test_no_decision_in_a_reshaped_year_uses_what_was_unpublished(tmp_path, forecast):
    """Swapping the last two days' prices and sun keeps the year's figures, and so the fit. No forecast is swapped."""
    columns = weather(12) | sunshine(12)
    columns |= {"own": columns["price"] + np.random.default_rng(1).normal(0, 9, 12 * 24)}
    columns["price"][-24:] *= 1.5
    order = np.r_[: 10 * 24, 11 * 24 : 12 * 24, 10 * 24 : 11 * 24]
    swapped = columns | {name: columns[name][order] for name in ("price", "pv")}
    runs = [
        value(market_study(tmp_path, each, (45, 70, 40), first_day=date(2024, 5, 1), forecast=forecast)).cases[
            "project"
        ]
        for each in (columns, swapped)
    ]
    first_swapped = pd.Timestamp("2024-05-11", tz="Europe/Madrid")
    for table, until in (
        ("offers", first_swapped + pd.Timedelta(days=1)),
        ("assets", first_swapped - pd.Timedelta(hours=11)),
    ):
        ours, theirs = (run.tables[table].drop(columns="accepted_mw", errors="ignore") for run in runs)
        pd.testing.assert_frame_equal(ours[ours["time"] < until], theirs[theirs["time"] < until], atol=1e-4)
    assert abs(profit(runs[0]) - profit(runs[1])) > 10


@pytest.mark.usefixtures("short_base_years")
def test_a_strategy_sees_reshaped_history_and_no_price_of_the_day_on_offer(tmp_path):
    seen = []

    class Spy(rollsim.Deterministic):
        def offer(self, view):
            seen.append(view.history("price"))
            return super().offer(view)

    columns = weather(9) | sunshine(9)
    study = market_study(tmp_path, columns, (60, 60, 60), first_day=date(2024, 5, 1))
    write_curves(tmp_path, {"only": {2030: [2 * each for each in figures_of(rollsim.run(study))]}})
    value(study, {"agents.owner.strategy": Spy})
    assert [len(each) for each in seen[:2]] == [7 * 24, 8 * 24]
    assert seen[0].tolist() == pytest.approx(2 * columns["price"][: 7 * 24], abs=0.01)
