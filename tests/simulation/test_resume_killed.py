"""Real processes, stopped by real signals. The strategy sends them, so no test waits for the right moment."""

import os
import random
import signal
import subprocess
import sys

import pytest

import rollsim
from tests.making import weather, write_table

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")

STUDY = """
start = 2024-01-04
end = 2024-01-09
data.files = ["data.csv"]
market = { imbalance = "penalty", penalty = 0.3 }
forecast.horizon_h = 24
assets.farm = { kind = "wind", capacity_mw = 30, output = { column = "farm" }, forecast = { error = 0.3 } }
assets.store = { kind = "pumped_storage", pump_mw = 10, turbine_mw = 12, storage_mwh = 80, pump_efficiency = 0.7 }
agents.owner = { assets = ["farm", "store"], strategy = "mine.py:Wandering" }
"""
MINE = """
import os
import numpy as np
import rollsim

class Wandering(rollsim.Deterministic):
    def __init__(self):
        self.random, self.periods = np.random.default_rng(1), 0

    def dispatch(self, view):
        self.periods += 1
        period, number, whom = map(int, os.environ.get("STOP", "0 0 0").split())
        if self.periods == period and view.settings.operation == "joint":
            os.kill(whom * os.getpgid(0), number)
        return {name: mw * self.random.uniform(0.9, 1) for name, mw in super().dispatch(view).items()}
"""
LEADER, GROUP = 1, -1


@pytest.fixture
def home(tmp_path):
    write_table(tmp_path / "data.csv", **weather(9))
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def stopped(home, arguments, *stop):
    """Returns once every process that the command started has ended."""
    command = [sys.executable, "-m", "rollsim", arguments[0], "study.toml", *arguments[1:], "--out", "broken"]
    with subprocess.Popen(
        command,
        cwd=home,
        env=os.environ | {"STOP": " ".join(str(int(each)) for each in stop)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        errors = process.communicate(timeout=200)[1]  # The workers hold this pipe open for as long as they live.
    assert not (home / "broken" / "summary.json").exists()
    return process.returncode, errors


def results(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_run_killed_at_random_points_ends_as_an_unbroken_one(home):
    rollsim.run(home / "study.toml", out=home / "whole")
    for period in sorted(random.Random(7).sample(range(1, 145), 2)):
        assert stopped(home, ["run", "--resume"], period, signal.SIGKILL, LEADER)[0] == -signal.SIGKILL
    rollsim.run(home / "study.toml", out=home / "broken", resume=True)
    assert results(home / "broken") == results(home / "whole")


@pytest.mark.slow
def test_ctrl_c_stops_a_comparison_with_one_line_and_it_resumes(home):
    rollsim.compare(home / "study.toml", out=home / "whole", workers=1)
    status, errors = stopped(home, ["compare", "--workers", "2"], 100, signal.SIGINT, GROUP)
    assert (status, errors) == (130, "Stopped. To continue in broken, give the same command with --resume.\n")
    rollsim.compare(home / "study.toml", out=home / "broken", workers=1, resume=True)
    assert results(home / "broken") == results(home / "whole")


@pytest.mark.slow
def test_the_workers_of_a_killed_sweep_end_with_it_and_it_resumes(home):
    vary = {"agents.owner.operation": ["netted", "separate", "joint"]}
    rollsim.sweep(home / "study.toml", vary=vary, out=home / "whole", workers=1)
    arguments = ["sweep", "--vary", "agents.owner.operation=netted,separate,joint", "--workers", "2"]
    assert stopped(home, arguments, 60, signal.SIGKILL, LEADER)[0] == -signal.SIGKILL
    rollsim.sweep(home / "study.toml", vary=vary, out=home / "broken", workers=1, resume=True)
    assert results(home / "broken") == results(home / "whole")
