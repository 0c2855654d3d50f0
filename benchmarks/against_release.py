"""Whole commands against release 0.1, in CPU time, with what the speed costs in profit."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import rollsim
from benchmarks.measuring import DETERMINISTIC, Usage, command, show_ratio
from benchmarks.risk import YEAR

RELEASE = "c2147ee"
_JOBS = "run", "compare", "first_result", "hydro", "deterministic", "ten_years", "hybrid"
_AS_TEXT = {key: "" if value is None else json.dumps(value).strip('"') for key, value in YEAR.items()}
_AS_TEXT["forecast.horizon_h"] = "48"  # The release's default, whatever the reservoir.


class _Bench:
    """Each method is one of the jobs."""

    def __init__(self, studies: Path, folder: Path) -> None:
        self._studies, self._folder, self._release = studies.resolve(), folder, folder / "release"
        self._release.mkdir()
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", self._release], input=archive, check=True)

    def run(self) -> None:
        study, farm = self._studies / "spain-2025.toml", {"assets.store": "", "agents.owner.assets": '["farm"]'}
        usage, profits = self._both("run", study)
        print("The farm alone:")
        _, alone = self._both("run", study, changes=farm)
        _show_loss("The storage's share", profits[0] - alone[0], profits[1] - alone[1])
        show_ratio("Times the hourly example's year", usage.cpu_s / command("run", "spain").cpu_s)

    def compare(self) -> None:
        usage, _ = self._both("compare", self._studies / "spain-2025.toml")
        show_ratio("MB in a process", usage.peaks_mb[0])

    def first_result(self) -> None:
        self._both("compare")

    def hydro(self) -> None:
        _show_loss("The profit", *self._both("run", "risk-week", changes=_AS_TEXT)[1])

    def deterministic(self) -> None:
        _show_loss("The profit", *self._both("run", "spain", changes=DETERMINISTIC)[1])

    def ten_years(self) -> None:
        show_ratio("MB in a process", command("compare", self._studies / "ten-years.toml").peaks_mb[0])

    def hybrid(self) -> None:
        usage = command("compare", self._studies / "hybrid-2025.toml", "--workers=2")
        show_ratio("Minutes on two cores", usage.seconds / 60)

    def _both(self, *arguments: object, changes: dict[str, Any] | None = None) -> tuple[Usage, tuple[float, float]]:
        """This checkout's usage, and the profit under the release and here."""
        usages, profits = [], []
        for name, tree in (("0.1", self._release), ("Now", None)):
            usages.append(usage := command(*arguments, changes=changes, tree=tree, out=self._folder / name))
            result = rollsim.load(self._folder / name)
            profits.append(_profit(result.cases.get("joint", result)))
            print(f"{name}: {usage.cpu_s:.1f} s of CPU, {usage.peaks_mb[0]:.0f} MB, {profits[-1]:,.0f} EUR", flush=True)
            if result.cases:
                gain = result.comparison.set_index("case").loc["joint", ["gain_eur", "gain_low_eur", "gain_high_eur"]]
                print("  Coordination gains {:,.0f} EUR ({:,.0f} to {:,.0f})".format(*gain))
        show_ratio("Times faster", usages[0].cpu_s / usages[1].cpu_s)
        return usages[1], (profits[0], profits[1])


def _profit(result: Any) -> float:
    return float(result.summary["accounts"]["owner"]["profit_eur"])


def _show_loss(what: str, before: float, now: float) -> None:
    show_ratio(f"{what}, percent lower", 100 * (1 - now / before))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "studies", type=Path, help="the folder with spain-2025.toml, hybrid-2025.toml and ten-years.toml"
    )
    parser.add_argument("--job", action="append", choices=_JOBS, help="only this one; repeat it for more")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = _Bench(options.studies, Path(folder))
        for job in options.job or _JOBS:
            print(f"-- {job}", flush=True)
            getattr(bench, job)()
