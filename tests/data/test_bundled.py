"""The real series that come with rollsim, and the examples on them."""

import runpy
from importlib import resources
from pathlib import Path

import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from rollsim.data import bundled
from rollsim.studies.study import load_study
from tests.making import write_table

FOLDER = Path(str(resources.files(bundled)))
ONE_DAY = {"start": "2025-06-10", "end": "2025-06-10"}
EXAMPLES = "battery-2025", "solar-battery-2025", "pumped-2025"


def prices(changes):
    return rollsim.run("battery-2025", changes).prices.set_index("time")["day_ahead"]


def test_they_are_small_and_their_notice_has_every_credit():
    assert sum(file.stat().st_size for file in FOLDER.iterdir() if file.is_file()) < 1_500_000
    notice = (FOLDER / "NOTICE").read_text(encoding="utf-8")
    for words in (
        "OMIE",
        "Tiago Felícia",
        "CC BY 4.0",
        "Copyright (c) 2024 Giulia Montanari Roseo",
        "rser.2024.115044",
    ):
        assert words in notice


def test_the_script_builds_what_is_bundled_and_changes_no_value(shared, tmp_path):
    runpy.run_path(str(Path(__file__).parents[2] / "scripts/bundle_data.py"))["main"](shared / "data", tmp_path)
    for file in FOLDER.glob("*.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(file), pd.read_parquet(tmp_path / file.name), check_exact=True)
    for name in ("marginalpdbc_20241027.1", "marginalpdbc_20251026.1", "marginalpdbc_20260329.1"):
        for zone in ("es", "pt"):
            published = rollsim.import_data(shared / "formats/omie" / name, zone=zone).price
            assert list(bundled.day_ahead_prices(zone).frame.price[published.index]) == list(published)


def test_the_years_have_their_published_mean_prices():
    years = rollsim.check("battery-2025", ONE_DAY).price_years.set_index("year")
    assert list(years.index) == list(range(2015, 2027))
    assert list(years.baseload[[2018, 2023, 2024]].round(2)) == [57.29, 87.10, 63.04]
    assert list(years.days[[2024, 2025, 2026]]) == [366, 365, 233]


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_is_copied_alone_and_says_its_sources_and_assumptions(example, tmp_path, capsys):
    study = rollsim.init(tmp_path / "own", example)
    assert [file.name for file in study.parent.iterdir()] == ["study.toml"]
    with pytest.raises(SystemExit) as ended:
        main(["run", str(study), "--set", "end=2025-01-01", "--set", "data.prices=pt", "--out", str(tmp_path / "out")])
    assert ended.value.code == 0
    printed, summary = " ".join(capsys.readouterr().out.split()), rollsim.load(tmp_path / "out").summary
    for text in (printed, (tmp_path / "out/report.html").read_text(encoding="utf-8"), str(summary)):
        assert all(words in text for words in ("OMIE", "Tiago Felícia", "is assumed to lose 30% of the price"))
        assert ("Montanari Roseo" in text) == ("typical year" in text) == ("solar" in example)
    assert (summary["synthetic"], summary["study"]["data"]["zone"]) == (False, "pt")


def test_a_study_on_its_own_files_credits_nobody():
    assert rollsim.check("spain", {"end": "2024-01-01"}).summary["credits"] == []


def test_a_sweep_credits_what_any_of_its_runs_used():
    varied = {"data.typical_years": [[], ["almeria"]]}
    assert len(rollsim.sweep("battery-2025", ONE_DAY, vary=varied, workers=1).summary["credits"]) == 2


def test_one_key_moves_a_loaded_study_to_portugal():
    study = load_study("battery-2025", {"start": "2025-05-05", "end": "2025-05-05"})
    spain, portugal = (rollsim.run(each).prices["day_ahead"] for each in (study, study.changed({"data.prices": "pt"})))
    assert (spain != portugal).any()


def test_the_period_is_the_markets_own():
    assert [len(prices({"start": day, "end": day})) for day in ("2025-09-30", "2025-10-01")] == [24, 96]


def test_an_empty_day_is_a_gap_like_any_other(tmp_path):
    days = {"start": "2026-07-08", "end": "2026-07-10"}
    with pytest.raises(rollsim.InputError, match=r"2026-07-08 22:00 UTC .* set data\.max_gap_hours = 24"):
        rollsim.check("battery-2025", days)
    assert "price: filled 24 h in 1 gap(s)" in str(
        rollsim.check("battery-2025", days | {"data.max_gap_hours": 24}).summary
    )
    write_table(tmp_path / "july.csv", "2026-07-09", 15, price=[7] * 96)
    assert set(prices(days | {"data.files": [tmp_path / "july.csv"]})[96:192]) == {7}


def test_a_file_adds_later_days_but_may_not_contradict_the_earlier_ones(tmp_path):
    days = {"start": "2026-08-23", "end": "2026-08-24", "data.files": [tmp_path / "own.csv"]}
    write_table(tmp_path / "own.csv", "2026-08-24", 15, price=[7] * 96)
    assert list(prices(days) == 7) == [False] * 96 + [True] * 96
    write_table(tmp_path / "own.csv", "2026-08-23", 15, price=[7] * 192)
    with pytest.raises(rollsim.InputError, match=r"OMIE's prices of Spain, .*own\.csv: price is both"):
        prices(days)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": "2026-08-24"}, "the data runs from 2015-01-01 to 2026-08-23"),
        ({"data.zone": "pt"}, "data.prices is es, but data.zone is pt"),
        ({"data.prices": None}, "data.files is missing or empty"),
        ({"market.kind": "auction"}, "data.prices applies to a replay"),
    ],
)
def test_what_cannot_be_is_refused_by_name(changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.check("battery-2025", changes)
