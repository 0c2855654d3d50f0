"""Typical years are laid on a study's dates by month, day and time in UTC."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from rollsim.data.settings import Series
from rollsim.studies.study import load_study
from tests.data import yield_files
from tests.data.yield_files import hours, output_kw
from tests.making import profit

WINTER_TIME = {"data.timezone": "Etc/GMT-1"}
JUNE = {"start": "2025-06-10", "end": "2025-06-11"}


@pytest.fixture
def planned(tmp_path):
    """Return the changes that put a file of this content in the place of the example's plant."""

    def planned(content, column="e_grid_mw"):
        (tmp_path / "pv.csv").write_bytes(content)
        return {"data.typical_years": [tmp_path / "pv.csv"], "assets.pv.output": {"column": column}}

    return planned


def laid(changes):
    study = load_study("solar-battery-2025", changes)
    data = study.read_data()
    return pd.Series(data.series(study.settings.assets["pv"].output, "pv")[data.run], data.calendar.times[data.run])


@pytest.mark.parametrize(
    ("make", "column", "clock"),
    [
        (yield_files.pvsyst, "e_grid_mw", WINTER_TIME),
        (yield_files.pvgis, "p_mw", {}),
        (yield_files.sam, "system_power_generated_mw", WINTER_TIME),
    ],
)
def test_each_tools_year_is_laid_on_every_hour_and_29_february_repeats_the_28th(planned, make, column, clock):
    output = laid(planned(make(), column) | clock | {"start": "2023-12-30", "end": "2025-01-02"})
    is_leap_day = (output.index.month == 2) & (output.index.day == 29)
    np.testing.assert_allclose(output, output_kw(output.index - pd.to_timedelta(1 * is_leap_day, "D")) / 1000)


def test_months_of_different_years_make_one_year(planned):
    months = [times[times.month == month] for month in range(1, 13) for times in [hours(2005 + 5 * month % 13, "UTC")]]
    output = laid(planned(yield_files.pvgis(months[0].append(months[1:])), "p_mw") | {"data.period_minutes": 60})
    np.testing.assert_allclose(output, output_kw(output.index) / 1000)


@pytest.mark.parametrize("make", [yield_files.pvsyst, yield_files.sam])
def test_a_year_with_no_summer_time_asks_for_its_clock(planned, make):
    with pytest.raises(rollsim.InputError, match=r'data\.timezone .*"Etc/GMT-1"'):
        laid(planned(make()))


def test_several_different_years_are_refused(planned):
    two_years = yield_files.pvgis(hours(2021, "UTC").append(hours(2022, "UTC"))).replace(
        b"20220601:1210,", b"20220601:1210,1"
    )
    with pytest.raises(rollsim.InputError, match="holds more than a year: it has both 2021-06-01 12:00 UTC and 2022"):
        laid(planned(two_years, "p_mw"))


def test_a_typical_year_among_the_dated_files_is_pointed_to_its_key(planned):
    changes = planned(yield_files.pvsyst()) | WINTER_TIME | JUNE
    with pytest.raises(rollsim.InputError, match="has the column globinc, and so has the typical year"):
        laid(changes | {"data.files": changes["data.typical_years"]})
    changes |= {"data.files": changes["data.typical_years"], "data.typical_years": []}
    for prices in ("es", None):
        with pytest.raises(rollsim.InputError, match=r"list it in data\.typical_years"):
            laid(changes | {"data.prices": prices})


def test_the_answer_says_that_the_weather_is_not_that_of_the_prices(planned):
    result = rollsim.compare("solar-battery-2025", planned(yield_files.pvsyst()) | WINTER_TIME | JUNE, workers=1)
    assert re.search(r"The typical year of .*pv\.csv has weather that is not that of the prices", result._repr_html_())
    in_its_year = rollsim.check("solar-battery-2025", {"start": "2023-06-10", "end": "2023-06-11"})
    assert "typical" not in str(in_its_year.summary["caveats"])


def test_simulated_forecasts_do_not_depend_on_the_studys_days():
    days = {"start": "2024-12-30", "assets.battery": None, "agents.owner.assets": ["pv"], "connections": None}
    short, long = (rollsim.run("solar-battery-2025", days | {"end": end}) for end in ("2024-12-30", "2025-01-02"))
    pd.testing.assert_frame_equal(short.accounts, long.accounts[:24])


def test_a_doubled_plant_doubles_the_money():
    def earned(size):
        pv = {"assets.pv.capacity_mw": 30 * size, "assets.pv.output.scale": 30 * size, "connections": None}
        return profit(
            rollsim.run("solar-battery-2025", JUNE | pv | {"assets.battery": None, "agents.owner.assets": ["pv"]})
        )

    assert earned(2) == pytest.approx(2 * earned(1), rel=1e-6)


def test_typical_years_need_no_dated_file():
    study = load_study("solar-battery-2025", {"data.prices": None, "start": "2040-01-01", "end": "2040-12-31"})
    data = study.read_data()
    assert data.series(Series(column="solar_share"), "pv")[data.run].sum() == pytest.approx(1820, abs=8)


def test_the_how_to_goes_from_a_pvsyst_file_to_a_result_in_one_command(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/planned-plant.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1].replace("2025-12-31", "2025-01-02"))
    Path("pvsyst.csv").write_bytes(yield_files.pvsyst())
    with pytest.raises(SystemExit) as ended:
        main([*shlex.split(re.search(r"```sh\nrollsim (.*)", page)[1]), "--workers", "1"])
    assert ended.value.code == 0
    profits = rollsim.load("results/study/compare").comparison.set_index("case").profit_eur
    assert profits["perfect-foresight"] > profits["joint"] > profits["no-storage"] > 0
