import subprocess
import sys

import pytest

HEAVY = {"pyomo", "highspy", "scipy", "pandas", "numpy", "simpy", "plotly", "distributed", "joblib"}


@pytest.mark.parametrize("arguments", [["--help"], ["sweep", "--help"]])
def test_help_imports_no_solver_stack(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "rollsim", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in ended.stderr.splitlines()}
    assert "Usage" in ended.stdout
    assert "typer" in imported
    assert not imported & HEAVY


def test_a_run_imports_none_of_the_slow_modules_that_it_does_not_use():
    script = "import sys, rollsim; rollsim.run('spain', {'end': '2024-01-01'}); print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "pyomo.core" in imported
    assert not {"pyomo.environ", "plotly", "distributed", "scipy.stats"} & set(imported)


def test_a_run_that_is_the_first_to_import_numpy_prints_nothing():
    script = "import rollsim; rollsim.run('hybrid', {'end': '2024-01-01', 'forecast.scenarios': 2})"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr) == ("", "")
