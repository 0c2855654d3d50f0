import json

import pandas as pd
import pytest

from rollsim.base.amounts import euros
from rollsim.cli import main

SHORT = ["--set", "end=2024-01-02", "--set", "forecast.scenarios=2"]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Gives the exit code and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main(list(arguments))
        return exit_.value.code, "".join(capsys.readouterr())

    return call


def test_run_writes_the_tables_that_scripts_rely_on(command, tmp_path):
    code, printed = command("run", "spain", *SHORT, "--out", "out")
    assert (code, "synthetic data" in printed) == (0, True)
    starts = {
        "prices": "time,day_ahead,imbalance_long,imbalance_short\n2023-12-31T23:00:00Z,",
        "offers": "time,account,market,order,kind,price,mw,accepted_mw\n",
        "assets": "time,asset,account,available_mw,generation_mw,consumption_mw,level_end_mwh,online",
        "accounts": "time,account,day_ahead_mwh,intraday_mwh,balancing_mwh,metered_mwh,imbalance_mwh,day_ahead_eur,"
        "intraday_eur,balancing_eur,imbalance_eur,operating_cost_eur,charges_eur",
    }
    for name, start in starts.items():
        assert (tmp_path / "out" / f"{name}.csv").read_text().startswith(start)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["format"], summary["synthetic"], list(summary["hashes"])) == (1, True, ["synthetic-spain.csv"])
    assert euros(summary["accounts"]["owner"]["profit_eur"]) in printed


def test_compare_needs_no_study(command, tmp_path):
    code, printed = command("compare", *SHORT, "--workers", "1")
    folder = tmp_path / "results" / "spain" / "compare"
    assert (code, "scaled up to a year" in " ".join(printed.split())) == (0, True)
    assert all((folder / case / "summary.json").exists() for case in pd.read_csv(folder / "comparison.csv")["case"])


@pytest.mark.slow
def test_a_copied_example_runs_to_the_same_figures(command, tmp_path):
    assert command("init", "mine")[0] == 0
    assert "valid" in command("check", "mine/study.toml")[1]
    for study, out in (("mine/study.toml", "a"), ("spain", "b")):
        command("run", study, *SHORT, "--out", out)
    assert (tmp_path / "a" / "accounts.csv").read_bytes() == (tmp_path / "b" / "accounts.csv").read_bytes()
    assert command("init", "mine") == (
        2,
        "Error: mine/study.toml exists already. Choose another folder, or move that file.\n",
    )


@pytest.mark.parametrize(
    "rule", ["recorded", "penalty", "es-dual", "es-single-dual", "pt-shared-cost", "pt-single-dual"]
)
def test_every_rule_is_one_setting_away(command, rule):
    assert command("run", "portugal", *SHORT, "--set", f"market.imbalance={rule}")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "span"], "Did you mean spain"),
        (["run", "none.toml"], "Cannot read the study none.toml"),
        (["run", "spain", "--set", "seed"], "not KEY=VALUE"),
        (["check", "broken.toml"], "broken.toml is not valid TOML.*line 1"),
        (["run", "spain", "--out", "."], "not a result folder"),
    ],
)
def test_bad_input_exits_with_2(command, tmp_path, arguments, message):
    (tmp_path / "broken.toml").write_text("seed = 1,5")
    code, printed = command(*arguments)
    assert code == 2
    assert pd.Series([printed]).str.contains(message)[0]
    assert [path.name for path in tmp_path.iterdir()] == ["broken.toml"]


def test_a_failed_run_exits_with_1(command, tmp_path):
    (tmp_path / "mine.py").write_text("def broken(view):\n    return view.wind\n")
    code, printed = command("run", "spain", "--set", "agents.owner.strategy=mine.py:broken")
    assert (code, "mine.py, line 2: return view.wind" in printed, "Traceback" in printed) == (1, True, False)
