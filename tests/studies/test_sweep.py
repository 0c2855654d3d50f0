import json

import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from rollsim.studies.sweeping.grid import parse_vary
from tests.making import FARM, STORE, make_study, profit, rows, weather

SIMULATED = FARM | {"forecast": {"error": 0.3}}
MINE = """
import os
def cautious(view):
    with open(os.path.join(os.path.dirname(__file__), "asked"), "a") as file:
        file.write("x")
    return 0.9 * view.wind_forecast_mw
def fragile(view):
    return view.wind_forecast_mw if os.path.exists(__file__ + ".mended") else 1 / 0
def fatal(view):
    os._exit(9)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    assets = {"farm": SIMULATED, "store": STORE | {"investment_eur": 1e6}}
    return make_study(tmp_path, assets, weather(5), history=3, forecast={"scenarios": 1, "horizon_h": 24}, seed=4)


def strategies(folder, *names):
    return {"agents.owner.strategy": [f"{folder / 'mine.py'}:{name}" for name in names]}


def test_each_row_is_the_run_of_its_values(study, tmp_path):
    vary = {"assets.store.pump_mw": [2, 8], "agents.owner.operation": ["joint", "separate"]}
    result = rollsim.sweep(study, vary=vary, seeds=2, workers=1, out=tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert list(table)[:5] == ["run", *vary, "seed", "account"]
    assert table["run"].tolist() == [1, 2, 3, 3, 4, 4, 5, 6, 7, 7, 8, 8]
    alone = rollsim.run(study, {"assets.store.pump_mw": 8, "seed": 5})
    assert rows(table, run=6)["profit_eur"].item() == profit(alone)
    assert result.statistics["runs"].tolist() == [2] * 6
    pd.testing.assert_frame_equal(rollsim.load(tmp_path / "out").sweep, result.sweep)


@pytest.mark.slow
def test_comparisons_give_the_spread_of_the_recovered_cost(study):
    result = rollsim.sweep(study, seeds=[1, 2], compare=True, workers=1)
    low, high = sorted(rows(result.sweep, case="joint")["arc_percent"])
    assert low < high
    expected = {"runs": 2, "mean": (low + high) / 2, "p10": 0.9 * low + 0.1 * high, "p90": 0.1 * low + 0.9 * high}
    assert result.summary["arc_percent"]["joint"] == pytest.approx(expected, abs=1e-5)


def test_a_failed_run_stops_no_other_and_only_it_is_done_again(study, tmp_path):
    options = {"vary": strategies(tmp_path, "fragile", "absent", "cautious"), "out": tmp_path / "out", "workers": 1}
    first = rollsim.sweep(study, **options)
    assert first.sweep["run"].tolist() == [3]
    assert "ZeroDivisionError" in first.failures["error"][0]
    assert "defines no absent" in first.failures["error"][1]
    (tmp_path / "mine.py.mended").touch()
    assert rollsim.sweep(study, **options, resume=True).sweep["run"].tolist() == [1, 3]
    assert (tmp_path / "asked").read_text() == "xx"


def test_a_resumed_sweep_may_grow_but_not_change(study, tmp_path):
    options = {"vary": strategies(tmp_path, "cautious"), "out": tmp_path / "out", "workers": 1}
    rollsim.sweep(study, **options, seeds=1)
    assert rollsim.sweep(study, **options, seeds=2, resume=True).sweep["seed"].tolist() == [4, 5]
    assert (tmp_path / "asked").read_text() == "xxxx"
    with pytest.raises(rollsim.InputError, match=r"market\.penalty changed"):
        rollsim.sweep(study, {"market.penalty": 0.1}, **options, seeds=2, resume=True)


@pytest.mark.slow
def test_a_run_that_kills_its_process_stops_no_other(study, tmp_path):
    result = rollsim.sweep(study, vary=strategies(tmp_path, "cautious", "fatal"), workers=2)
    assert result.sweep["run"].tolist() == [1]
    assert "worker process died" in result.failures["error"].item()


def test_seeds_that_change_nothing_are_noted(study):
    result = rollsim.sweep(study, {"assets.farm.forecast": FARM["forecast"]}, seeds=2, workers=1)
    assert "Every seed gave the same result" in result.summary["notes"][0]


@pytest.mark.slow
def test_a_varied_key_that_changes_nothing_is_noted(study):
    vary = {"market.penalty": [0.1, 0.3], "assets.store.investment_eur": [1e6, 2e6], "market.price_cap": [900, 950]}
    notes = rollsim.sweep(study, {"end": study["start"]}, vary=vary, compare=True, workers=1).summary["notes"]
    assert [note for note in notes if "same result" in note] == [
        "Every value of market.price_cap gave the same result. Check that this study uses it."
    ]


@pytest.mark.parametrize(
    ("changes", "capex_eur", "note"),
    [
        ({}, [1e6, 14_096_000], "applies at the stated size alone"),
        ({"assets.store.investment_eur": 5e6}, [5e6, 5e6], "every size of that store has the same capex"),
        ({"assets.store.investment_eur": None}, [10_096_000, 14_096_000], "varies, so it is priced at unit costs"),
    ],
)
@pytest.mark.slow
def test_each_size_is_priced_as_compare_prices_it(tmp_path, changes, capex_eur, note):
    """The study's pump has 10 MW. At 400 and 500 EUR/kW, the machines then cost 10 MEUR."""
    assets = {"store": STORE | {"investment_eur": 1e6}}
    study = make_study(tmp_path, assets, weather(2), history=1, finance={"reservoir_eur_per_mwh": 1200})
    result = rollsim.sweep(study, changes, vary={"assets.store.pump_mw": [10, 20]}, compare=True, workers=1)
    assert rows(result.sweep, case="joint")["investment_eur"].tolist() == capex_eur
    assert note in result.summary["notes"][0]
    alone = rollsim.compare(study, changes | {"assets.store.pump_mw": 20}, workers=1)
    assert alone.summary["investment_eur"] == capex_eur[1]


def test_a_swept_text_is_no_formula_in_any_table(study, tmp_path):
    vary = {"name": [" =2"], "market.penalty": [0.3, -1]}
    rollsim.sweep(study, {"end": study["start"]}, vary=vary, workers=1, out=tmp_path / "out")
    for table in ("sweep", "statistics", "failures"):
        assert pd.read_csv(tmp_path / "out" / f"{table}.csv")["name"].tolist() == ["' =2"]


def test_values_are_read_as_in_a_study():
    assert parse_vary(['a=1, 2.5,es-dual,"x,y"', "b=[1,2],{ c = 1, d = 2 }"]) == {
        "a": [1, 2.5, "es-dual", "x,y"],
        "b": [[1, 2], {"c": 1, "d": 2}],
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to sweep"),
        (["--vary", "seed"], "is not KEY=A,B,C"),
        (["--vary", "seed=1,1"], "over 1 twice"),
        (["--vary", "seed=1", "--seeds", "2"], "varied twice"),
        (["--vary", "market.penalti=1,2"], "Did you mean penalty?"),
        (["--seeds", "2", "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "workers or a scheduler"),
    ],
)
def test_bad_input_runs_nothing(tmp_path, capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main(["sweep", "spain", "--out", str(tmp_path / "out"), *arguments])
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_command_writes_what_it_can_and_exits_with_1(tmp_path, capsys):
    arguments = ["--set", "end=2024-01-01", "--set", "forecast.scenarios=1", "--workers", "1", "--out", str(tmp_path)]
    with pytest.raises(SystemExit, match="1"):
        main(["sweep", "spain", "--vary", "assets.store.storage_mwh=10,40", *arguments])
    assert "Run 1 (assets.store.storage_mwh=10): spain: assets.store.initial_mwh is 15" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "sweep.csv")["assets.store.storage_mwh"].tolist() == [40]
    assert json.loads((tmp_path / "summary.json").read_text())["runs"] == 2
