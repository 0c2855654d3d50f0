import json

import numpy as np
import pandas as pd
import pytest

from rollsim.base.errors import InputError
from rollsim.reporting.result import Result, load
from rollsim.results.folder import ResultFolder


def made(profit=1.0, tables=("accounts",), cases=(), **summary):
    table = pd.DataFrame(
        {
            "time": pd.date_range("2024-10-27", periods=3, freq="h", tz="UTC", unit="s"),
            "account": ["NA", "007", "ñ, y"],
            "mwh": [1 / 3, -1e-9, np.nan],
        }
    )
    head = {"format": 1, "profit_eur": profit, **summary}
    return Result.of(head, dict.fromkeys(tables, table), {name: made(profit) for name in cases})


def names(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


def test_a_result_comes_back_as_it_was(tmp_path):
    result = made(2 / 3, cases=["joint"], files={"size.json": {"pump_mw": 1 / 3}})
    ResultFolder(tmp_path).save(result)
    back = load(tmp_path)
    assert back.summary == result.summary
    pd.testing.assert_frame_equal(back.cases["joint"].accounts, result.accounts, check_exact=True)
    assert json.loads((tmp_path / "size.json").read_text()) == {"pump_mw": 0.333333}
    assert (tmp_path / "accounts.csv").read_text().splitlines()[1:3] == [
        "2024-10-27T00:00:00Z,NA,0.333333",
        "2024-10-27T01:00:00Z,007,0.000000",
    ]


@pytest.mark.parametrize("text", [" =2", "  +2", "\n=2", "\xa0@a", "\ufeff-2", "' =2", "\uff1d2", "\r=2", "\t2"])
def test_a_formula_behind_blanks_is_guarded_and_read_back(tmp_path, text):
    table = pd.DataFrame({"name": [text, " a", "a\r=2"], "mw": -1.0})
    ResultFolder(tmp_path).save(Result.of({"format": 1}, {"sweep": table}))
    assert pd.read_csv(tmp_path / "sweep.csv")["name"].tolist() == [f"'{text}", " a", "a\r=2"]
    pd.testing.assert_frame_equal(load(tmp_path).sweep, table)


def test_names_never_become_formulas(tmp_path):
    table = pd.DataFrame({"order": ["=1+1", "@a", "'=b", "'c", "d-e"], "mw": -1.0})
    ResultFolder(tmp_path).save(Result.of({"format": 1}, {"offers": table}))
    assert pd.read_csv(tmp_path / "offers.csv")["order"].tolist() == ["'=1+1", "'@a", "''=b", "'c", "d-e"]
    pd.testing.assert_frame_equal(load(tmp_path).offers, table)


def test_what_is_not_a_result_folder_is_left_alone(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    for path in (tmp_path, tmp_path / "summary.json"):
        with pytest.raises(InputError, match="is not a result folder"):
            ResultFolder(path)
    with pytest.raises(InputError, match="Cannot write to"):
        ResultFolder(tmp_path / "summary.json" / "below")
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]


def test_a_new_result_replaces_the_old_and_keeps_the_users_files(tmp_path):
    folder = ResultFolder(tmp_path)
    folder.save(made(tables=["old"], cases=["joint", "netted", "separate"]))
    folder.write("failed-model.lp", b"model")
    for place in (tmp_path, tmp_path / "joint", tmp_path / "netted"):
        (place / "notes.txt").write_text("mine")
    folder.save(made(2.0, cases=["joint"]))
    assert names(tmp_path) == ["accounts.csv", "joint", "netted", "notes.txt", "summary.json"]
    assert names(tmp_path / "netted") == ["notes.txt"]
    assert names(tmp_path / "joint") == ["accounts.csv", "notes.txt", "summary.json"]
    folder.save(made(3.0, cases=["netted"]))
    assert load(tmp_path).cases["netted"].summary["profit_eur"] == 3


@pytest.mark.parametrize("name", ["offers.csv", "joint/notes.txt"])
def test_a_users_file_with_a_results_name_is_not_overwritten(tmp_path, name):
    folder = ResultFolder(tmp_path)
    folder.save(made())
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="was not written by rollsim"):
        folder.save(made(2.0, tables=["offers"], cases=["joint"]))
    assert (tmp_path / name).read_text() == "mine"
    assert [load(path).summary["profit_eur"] for path in (tmp_path, f"{tmp_path}-new")] == [1, 2]


def test_nothing_outside_the_folder_is_touched(tmp_path):
    (tmp_path / "outside.txt").write_text("mine")
    folder = ResultFolder(tmp_path / "out")
    (tmp_path / "out" / ".rollsim").write_text("../outside.txt\naccounts.csv\n")
    (tmp_path / "out" / "accounts.csv").symlink_to(tmp_path / "outside.txt")
    folder.save(made())
    assert (tmp_path / "outside.txt").read_text() == "mine"


def test_a_lock_that_is_a_link_does_not_empty_its_target(tmp_path):
    (tmp_path / "outside.txt").write_text("mine")
    folder = ResultFolder(tmp_path / "out")
    (folder.path / ".rollsim.lock").symlink_to(tmp_path / "outside.txt")
    with pytest.raises(InputError, match="Cannot lock"), folder:
        pass
    assert (tmp_path / "outside.txt").read_text() == "mine"


def test_two_writers_cannot_share_a_folder(tmp_path):
    with ResultFolder(tmp_path), pytest.raises(InputError, match="Another run is writing"), ResultFolder(tmp_path):
        pass
    with ResultFolder(tmp_path) as folder:
        folder.save(made())
    assert folder.is_finished


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        (None, "no finished result"),
        ("{", "damaged"),
        ('{"format": 2}', "later rollsim"),
        ('{"format": 1, "contents": {"tables": [], "cases": ["."]}}', "damaged"),
        ('{"format": 1, "contents": {"tables": [], "cases": [""]}}', "damaged"),
        pytest.param("[" * 1_000_000, "damaged", id="deep"),
    ],
)
def test_an_unreadable_folder_says_why(tmp_path, summary, message):
    if summary:
        (tmp_path / "summary.json").write_text(summary)
    with pytest.raises(InputError, match=message):
        load(tmp_path)
