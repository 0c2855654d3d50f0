"""Time the island's 112 weekly cases and `rollsim compare gran-canaria`.

python benchmarks/island.py [--workers 2] [--out DIR]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WEEKS = Path(__file__).resolve().parents[1] / "examples" / "island_weeks.py"


def measure(*arguments: str) -> tuple[float, float]:
    """Wall and CPU seconds of a fresh Python process. The CPU time is whole only with one worker, and 0 on Windows."""
    start, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--workers", default="2")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the results")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        jobs = {
            "112 weekly cases": [str(WEEKS), "--out", str(folder / "weeks.csv")],
            "compare gran-canaria": ["-m", "rollsim", "compare", "gran-canaria", "--out", str(folder / "year")],
        }
        for name, arguments in jobs.items():
            wall, cpu = measure(*arguments, "--workers", options.workers)
            print(f"{name}: {wall:.0f} s, and {cpu:.0f} s of CPU, with {options.workers} worker(s)", flush=True)


if __name__ == "__main__":
    main()
