"""Whole commands against release 0.2, in CPU time, with the change in profit."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import rollsim
from benchmarks.measuring import DETERMINISTIC, RELEASE, check_out, command, show_ratio
from benchmarks.risk import YEAR


class _Job(NamedTuple):
    command: str
    study: str
    """A file in the folder of studies, or a bundled example."""
    changes: dict[str, Any] | None = None


_HYDRO_YEAR = {key: "" if value is None else json.dumps(value).strip('"') for key, value in YEAR.items()}
_JOBS = {
    "battery": _Job("run", "battery-2025.toml"),
    "compare_battery": _Job("compare", "battery-2025.toml"),
    "solar": _Job("run", "solar-battery-2025.toml"),
    "solar_reserve": _Job("run", "solar-battery-reserve-2023.toml", {"end": "2023-06-04"}),
    "reserve": _Job("run", "reserve-2023.toml"),
    "first_result": _Job("compare", "spain"),
    "compare_wind": _Job("compare", "spain-2025.toml"),
    "deterministic": _Job("run", "spain", DETERMINISTIC),
    "hydro": _Job("run", "risk-week", _HYDRO_YEAR | {"forecast.horizon_h": 48}),
}


def _measure(job: _Job, studies: Path, release: Path, folder: Path) -> None:
    study = studies / job.study if job.study.endswith(".toml") else job.study
    times, profits = [], []
    for name, tree in (("0.2", release), ("Now", None)):
        usage = command(job.command, study, changes=job.changes, tree=tree, out=folder / name)
        result = rollsim.load(folder / name)
        times.append(usage.cpu_s)
        profits.append(result.cases.get("joint", result).summary["accounts"]["owner"]["profit_eur"])
        print(f"{name}: {usage.cpu_s:.1f} s of CPU, {usage.peaks_mb[0]:.0f} MB, {profits[-1]:,.0f} EUR", flush=True)
        if result.cases:
            cases = result.comparison.set_index("case")
            uplift = cases.loc["joint", ["gain_eur", "gain_low_eur", "gain_high_eur"]]
            print("  Coordination gains {:,.0f} EUR ({:,.0f} to {:,.0f})".format(*uplift))
            print(f"  Perfect foresight earns {cases.loc['perfect-foresight', 'profit_eur']:,.0f} EUR")
    show_ratio("Times faster", times[0] / times[1])
    show_ratio("The profit, percent higher", 100 * (profits[1] / profits[0] - 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, help="the folder with battery-2025.toml and the other real studies")
    parser.add_argument("--job", action="append", choices=_JOBS, help="only this one; repeat it for more")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        release = check_out(RELEASE, Path(name) / "release")
        for job in options.job or _JOBS:
            print(f"-- {job}", flush=True)
            _measure(_JOBS[job], options.studies.resolve(), release, Path(name))
