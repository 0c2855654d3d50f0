"""Run two days of every bundled example with the installed command."""

import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

from rollsim.data import examples


def run(name: str) -> str:
    end = tomllib.loads(examples.study_text(name))["start"] + timedelta(1)
    command = [Path(sys.executable).with_name("rollsim"), "run", name, "--set", f"end={end}"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return name


with ThreadPoolExecutor(2) as pool:
    for name in pool.map(run, examples.names()):
        print(f"{name} runs")
