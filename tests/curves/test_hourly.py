"""A consultant's own hourly prices."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.studies.outlook import Outlook
from rollsim.studies.study import load_study
from tests.curves.making import BATTERY_EUR, DAY, by_year, project, value
from tests.making import said

PEAKED = np.r_[DAY[:16], 120, 120, 80, 80, DAY[20:]]
"""It has the figures of `DAY`, and pays a two-hour battery a quarter more."""


def write_days(path, years, header="Time,Price\n,EUR/MWh\n", repeat=1):
    """Write the last nine days of each of those years, in Madrid's time, each with that year's prices."""
    lines = [
        f"{time:%d/%m/%Y %H:%M},{price}\n"
        for year, day in years.items()
        for time, price in zip(
            pd.date_range(f"{year}-12-23", periods=9 * 24 * repeat, freq=f"{60 // repeat}min"),
            np.repeat(np.tile(day, 9), repeat),
            strict=True,
        )
    ]
    path.write_text(header + "".join(lines))
    return str(path)


@pytest.mark.usefixtures("short_base_years")
def test_each_year_of_the_files_is_simulated_at_its_own_prices_and_the_others_are_reshaped(tmp_path):
    (tmp_path / "low").mkdir()
    for year, day in {2030: DAY, 2031: PEAKED, 2033: 2 * DAY}.items():
        write_days(tmp_path / "low" / f"{year}.csv", {year: day})
    hourly = {"low": str(tmp_path / "low"), "high": [write_days(tmp_path / "high.csv", {2029: 3 * DAY}, repeat=4)]}
    result = value(project(tmp_path, {}, ["battery"], years=5), {"curves.hourly": hourly, "curves.solar": None})
    assert by_year(result, curve="low") == pytest.approx(BATTERY_EUR * np.array([1, 1.25, 1.25 * 1.5, 2, 2]))
    assert by_year(result, curve="high") == pytest.approx([3 * BATTERY_EUR] * 5)
    assert "meet the weather of the base years" in said(result)
    assert "15-minute values are averaged to 60-minute periods. Set data.period_minutes" in " ".join(
        result.summary["notes"]
    )


@pytest.mark.usefixtures("short_base_years")
def test_nominal_prices_are_deflated(tmp_path):
    hourly = {"only": write_days(tmp_path / "only.csv", {2030: PEAKED, 2031: PEAKED})}
    changes = {"curves.hourly": hourly, "curves.money": "nominal", "finance.inflation_percent": 25}
    result = value(project(tmp_path, {}, ["battery"], years=2), changes)
    assert result.cases["project"].prices["day_ahead"].tolist() == pytest.approx(PEAKED / 1.25)
    assert by_year(result) == pytest.approx([1.25 * BATTERY_EUR] * 2)


@pytest.mark.usefixtures("short_base_years")
def test_one_file_may_hold_several_curves_and_a_price_year_in_its_units_is_named(tmp_path):
    low, high = (Path(write_days(tmp_path / "all.csv", {2030: each}, header="")).read_text() for each in (DAY, 2 * DAY))
    rows = low.replace("\n", ",low\n") + high.replace("\n", ",high\n")
    (tmp_path / "all.csv").write_text(f"time,price,scenario\n,EUR/MWh real 2023,\n{rows}")
    changes = {"curves.hourly": dict.fromkeys(("low", "high"), str(tmp_path / "all.csv"))}
    checked = rollsim.check(project(tmp_path, {}, ["battery"], years=1), changes)
    assert checked.curves["baseload"].tolist() == pytest.approx([50, 100])
    assert "Their headings name 2023. If that is their price year, set curves.price_year." in checked.summary["caveats"]


@pytest.mark.parametrize(("year", "base_year"), [(2031, 2024), (2032, 2023)])
def test_whole_years_are_laid_on_a_base_year_by_date_whichever_is_a_leap_year(tmp_path, year, base_year):
    """The file is in UTC, so it lacks the year's first hour in Madrid."""
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", tz="UTC")
    table = {"Time (UTC)": times.strftime("%Y-%m-%d %H:%M"), "Demand (MW)": 1, "Central": 100 * times.month + times.day}
    pd.DataFrame(table | {"afrr_up_capacity_price": times.hour}).to_csv(tmp_path / "all.csv", index=False)
    curves = {"hourly": {"central": tmp_path / "all.csv"}, "money": "real"}
    study = load_study("battery-2025", {"start": f"{base_year}-01-01", "end": f"{base_year}-12-31", "curves": curves})
    data = study.read_data()
    outlook = Outlook(study, data, "owner", range(year, year + 1))
    prices = outlook.prices("central", year, base_year)
    at_noon = [
        prices.columns["price"][data.calendar.period_at(date(base_year, *day), 12)] for day in ((3, 1), (10, 30))
    ]
    assert at_noon == pytest.approx([301, 1030])
    assert prices.columns["price"][data.calendar.period_at(date(base_year, 3, 1), -12)] == pytest.approx(228)
    assert prices.means["afrr_up_capacity_price"] == pytest.approx(11.5, abs=0.01)
    assert (
        f"curves.hourly.central: filled 1 h from {year - 1}-12-31 23:00 UTC with the price beside them."
        in outlook.curves["central"].notes
    )


@pytest.mark.usefixtures("short_base_years")
@pytest.mark.parametrize(
    ("edit", "changes", "message"),
    [
        (lambda text: text.partition("31/12/2030 12:00")[0], {}, "price has no values for 12 h from 2030-12-31 11:00"),
        (
            lambda text: text.replace("Price", "Peak price,Gas price").replace(".0\n", ".0,1\n"),
            {},
            "curves.price_column",
        ),
        (str, {"curves.price_column": "prize"}, "has no column prize.*Did you mean price"),
        (lambda text: text.replace("Price", "Nominal price"), {}, "curves.money is real, but a heading says"),
        (lambda text: text.replace(".0\n", ".125\n"), {}, "set curves.decimal to"),
        (lambda text: text.replace("EUR/MWh", "GBP/MWh"), {}, "Price GBP/MWh is not in euros"),
        (lambda text: text.replace("EUR/MWh", "EUR/MWh nominal"), {}, "a heading says Price EUR/MWh nominal"),
        (str, {"forecast.price.column": "pv"}, "forecast.price.column forecasts past prices"),
        (str, {"finance.first_year": 2029}, "begins in 2030"),
    ],
)
def test_faults_of_hourly_files_are_named(tmp_path, edit, changes, message):
    write_days(path := tmp_path / "only.csv", {2030: DAY})
    path.write_text(edit(path.read_text()))
    with pytest.raises(rollsim.InputError, match=message):
        value(project(tmp_path, {}, ["battery"]), {"curves.hourly.only": str(path)} | changes)
