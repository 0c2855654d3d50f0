"""Clocks and memory gauges, and one way to print a ratio."""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import highspy
import psutil

import rollsim

FIRST_DAY, YEAR_DAYS = date(2024, 1, 1), 365
"""Of the bundled example `spain`."""
DETERMINISTIC = {"agents.owner.strategy": "deterministic"}
RELEASE = "9eeacb8"
"""Release 0.2."""
ROUNDS = 5
"""The two sides take so many turns each, as a shared machine's speed drifts."""


class Usage(NamedTuple):
    seconds: float
    peaks_mb: list[float]
    """The most memory that each process held, largest first."""
    cpu_s: float
    """Of all its processes."""


@dataclass
class Clock:
    seconds: float = 0.0
    in_highs: float = 0.0


def is_quick(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="short settings, whose figures mean little")
    return bool(parser.parse_args().quick)


def first_days(days: int) -> dict[str, Any]:
    return {"end": FIRST_DAY + timedelta(days - 1)}


def command(
    *arguments: object, changes: dict[str, Any] | None = None, tree: Path | None = None, out: Path | None = None
) -> Usage:
    """A `rollsim` command, from the start of its process to its end. `tree` is another checkout to run it from."""
    assignments = [f"--set={key}={value}" for key, value in (changes or {}).items()]
    with tempfile.TemporaryDirectory() as scratch:
        return process("-m", "rollsim", *map(str, arguments), *assignments, "--out", str(out or scratch), tree=tree)


def check_out(commit: str, folder: Path) -> Path:
    """Write that commit's files into a new folder, for `tree`."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def start_up_seconds() -> float:
    """To start Python and import all that a run needs."""
    return process(
        "-c", "import rollsim.cli, rollsim.base.collector as c; c.collect_seldom(); import rollsim.studies.running"
    ).seconds


@contextmanager
def timing() -> Iterator[Clock]:
    clock, run = Clock(), highspy.Highs.run

    def timed_run(highs: Any) -> Any:
        start = time.perf_counter()
        try:
            return run(highs)
        finally:
            clock.in_highs += time.perf_counter() - start

    with patch.object(highspy.Highs, "run", timed_run):
        start = time.perf_counter()
        yield clock
        clock.seconds = time.perf_counter() - start


def show_ratio(title: str, ratio: float) -> None:
    print(f"{title}: {ratio:.2f}", flush=True)


def show_ratios(title: str, ratios: list[float]) -> None:
    """The median of the rounds, and their range."""
    show_ratio(f"{title}, median of {min(ratios):.2f} to {max(ratios):.2f}", statistics.median(ratios))


def require_equal(ours: float, theirs: float, gap: float, what: str) -> None:
    if not abs(ours - theirs) <= (gap + 1e-6) * max(1.0, abs(ours), abs(theirs)):
        sys.exit(f"The optima of {what} differ: {ours:.4f} against {theirs:.4f}.")


@cache
def _compile_package(tree: Path | None) -> None:
    """As pip does when it installs one."""
    compileall.compile_dir(tree / "rollsim" if tree else Path(rollsim.__file__).parent, quiet=2)


def process(*arguments: str, tree: Path | None = None) -> Usage:
    """Run Python with those arguments, and return what the process used."""
    _compile_package(tree)
    peaks: dict[int, float] = {}
    start, cpu_before = time.perf_counter(), _childrens_cpu_s()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, cwd=tree) as child:
        root = psutil.Process(child.pid)
        while child.returncode is None:
            with suppress(psutil.Error):
                for each in [root, *root.children(recursive=True)]:
                    peaks[each.pid] = max(peaks.get(each.pid, 0), _peak_bytes(each) / 1e6)
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.2)
    if child.returncode:
        sys.exit(f"{' '.join(arguments)} failed.")
    return Usage(time.perf_counter() - start, sorted(peaks.values(), reverse=True), _childrens_cpu_s() - cpu_before)


def _childrens_cpu_s() -> float:
    return os.times().children_user + os.times().children_system


def _peak_bytes(running: Any) -> int:
    """Linux keeps each process's peak. Elsewhere this is the memory now."""
    with suppress(OSError, StopIteration):
        lines = Path(f"/proc/{running.pid}/status").read_text().splitlines()
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    return int(running.memory_info().rss)
