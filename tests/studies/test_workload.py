import re
import subprocess
import sys
from pathlib import Path

import pytest

import rollsim
from rollsim.cli import main
from rollsim.optimisation.compiled import CompiledModel
from rollsim.studies.sweeping import grid
from tests.making import BATTERY, FARM, STORE, UNIT, make_study, reserve_market, weather

HUGE = {"forecast.scenarios": 1000, "forecast.horizon_h": 336}
CROWD = {f"assets.s{n}": STORE for n in range(200)} | {f"agents.a{n}": {"assets": [f"s{n}"]} for n in range(200)}


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(3), history=1)


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, 2 * 48 * 5),
        ({"agents.owner.operation": "separate"}, 48 * 6),
        ({"agents.owner.strategy": "deterministic"}, 96),
    ],
)
def test_check_gives_the_size(study, caplog, changes, cells):
    size = rollsim.check(study, changes).summary["workload"]
    assert (size["cells"], size["setpoints"]) == (cells, 2 * 48)
    assert not caplog.text


@pytest.mark.parametrize("job", [rollsim.check, rollsim.run, rollsim.compare, rollsim.size])
def test_past_the_limit_one_line_names_the_setting(study, job):
    with pytest.raises(rollsim.InputError, match=r"672,000 cells .* lower forecast\.scenarios \(now 1,000\)") as caught:
        job(study, HUGE)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        (HUGE | {"solver.cell_limit": 10**6}, "lower forecast.scenarios (now 1,000)"),
        ({"data.period_minutes": 1, "forecast.scenarios": 20}, "raise data.period_minutes (now 1)"),
        (CROWD | {"forecast.horizon_h": 336}, "take fewer agents and assets (now 201 and 202)"),
    ],
)
def test_a_very_large_study_is_warned_of(study, caplog, changes, remedy):
    rollsim.check(study, changes)
    assert "very large" in caplog.text
    assert remedy in caplog.text


def test_the_largest_case_of_a_comparison_and_each_run_of_a_sweep_keep_to_the_limit(study):
    limit = {"solver.cell_limit": 400}
    with pytest.raises(rollsim.InputError, match="480 cells"):
        rollsim.compare(study, limit | {"agents.owner.operation": "separate"})
    result = rollsim.sweep(study, limit, vary={"forecast.scenarios": [2, 20]}, workers=1)
    assert ["1,920 cells" in each["error"] for each in result.summary["failures"]] == [True]


def test_a_refusal_names_a_setting_that_lowers_the_cells(tmp_path):
    years = make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(800), forecast={"scenarios": 30})
    with pytest.raises(rollsim.InputError, match=r"lower forecast\.scenarios"):
        rollsim.check(years, {"solver.cell_limit": 1500})


def test_a_very_large_sweep_is_warned_of_before_its_runs_are_read(caplog):
    assert len(grid.points({"market.penalty": [0.1, 0.3], "seed": range(500)})) == 1000
    assert "it has 1,000 runs. Give fewer values of seed." in caplog.text


def test_running_out_of_memory_gives_one_line_that_names_the_setting(tmp_path, monkeypatch, capsys):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(CompiledModel, "solve", fail)
    with pytest.raises(SystemExit) as caught:
        main(["run", "spain", "--set=end=2024-01-01", "--set=forecast.scenarios=40", f"--out={tmp_path}"])
    assert caught.value.code == 1
    assert capsys.readouterr().err == (
        "Error: The run ran out of memory. To make it fit, lower forecast.scenarios (now 40).\n"
    )


@pytest.mark.parametrize(("plant", "cells"), [(BATTERY, 2640), (UNIT, 1200), (FARM, 480)])
def test_band_counts_towards_the_cells_and_their_limit(tmp_path, plant, cells):
    study = make_study(tmp_path, {"farm": FARM, "plant": plant}, weather(3) | reserve_market(3), history=1)
    size = rollsim.check(study, {"market.afrr": True}).summary["workload"]
    assert (size["cells"], size["setpoints"]) == (cells, 2 * 48)
    assert ("holds band" in size["in_words"]) == (plant is not FARM)
    with pytest.raises(rollsim.InputError, match=f"{cells:,} cells"):
        rollsim.check(study, {"market.afrr": True, "solver.cell_limit": cells - 1})


GROWTH_IN_KB = """
import datetime, re
from pathlib import Path
import rollsim

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

study = {study!r}
rollsim.check(study)
before = peak()
rollsim.run(study)
print(peak() - before)
"""


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="It reads the peak memory as Linux gives it.")
@pytest.mark.parametrize(("afrr", "scenarios"), [(False, 100), (True, 20)])
def test_the_memory_that_check_gives_is_near_what_a_run_takes(tmp_path, afrr, scenarios):
    columns, forecast = weather(9) | reserve_market(9), {"scenarios": scenarios}
    study = make_study(tmp_path, {"farm": FARM, "store": BATTERY}, columns, history=8, forecast=forecast)
    study["market"]["afrr"] = afrr
    stated_mb = int(re.search(r"about (\d+) MB", rollsim.check(study).summary["workload"]["in_words"])[1])
    command = [sys.executable, "-c", GROWTH_IN_KB.format(study=study)]
    grown_mb = int(subprocess.run(command, capture_output=True, text=True, check=True).stdout) / 1000
    assert stated_mb == pytest.approx(grown_mb, rel=0.35)
