"""Twenty hourly years of a lone battery in one batch, against twenty runs of release 0.2 and of this checkout.

They are the ten years from 2015, each with a battery of two and of four hours.
"""

import argparse
import json
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measuring import RELEASE, check_out, command, process, show_ratio

_YEARS, _SIZES_MWH, _FEW = range(2015, 2025), (20, 40), 4
_VARIANTS = [(year, storage_mwh) for year in _YEARS for storage_mwh in _SIZES_MWH]


def _changes(year: int, storage_mwh: int, read: range) -> dict[str, Any]:
    return {
        "start": f"{year}-01-01",
        "end": f"{year}-12-31",
        "data.files": [f"../data/years/es-{each}.csv" for each in read],
        "data.period_minutes": 60,
        "market.imbalance": "penalty",
        "market.penalty": 0.3,
        "forecast.price_drivers": [],
        "assets.battery.storage_mwh": storage_mwh,
    }


def _run_batch(path: str, count: int) -> None:
    from rollsim.base.collector import collect_seldom
    from rollsim.studies.batch import Batch
    from rollsim.studies.study import load_study
    from rollsim.studies.sweeping.outcomes import attempt

    collect_seldom()
    batch, studies = Batch(1, None), {each: load_study(path, _changes(*each, _YEARS)) for each in _VARIANTS[:count]}
    tasks = {key: partial(attempt, study, batch.tables(study), False, None) for key, study in studies.items()}
    if errors := [outcome["error"] for outcome in batch.map(tasks, 1).values() if "error" in outcome]:
        sys.exit(errors[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, help="the folder with battery-2025.toml")
    study = parser.parse_args().studies.resolve() / "battery-2025.toml"
    few, whole = (process("-m", "benchmarks.batch", str(study), str(count)) for count in (_FEW, len(_VARIANTS)))
    print(
        f"One batch: {whole.cpu_s:.1f} s of CPU and {whole.peaks_mb[0]:.0f} MB, or {few.peaks_mb[0]:.0f} MB for {_FEW}"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, tree in (("release 0.2", check_out(RELEASE, Path(folder) / "release")), ("this checkout", None)):
            cpu_s = 0.0
            for year, storage_mwh in _VARIANTS:
                changes = _changes(year, storage_mwh, range(max(_YEARS.start, year - 2), year + 1))
                as_text = {key: json.dumps(value).strip('"') for key, value in changes.items()}
                cpu_s += command("run", study, changes=as_text, tree=tree).cpu_s
            show_ratio(f"Times faster than the runs of {name}, which take {cpu_s:.0f} s", cpu_s / whole.cpu_s)


if __name__ == "__main__":
    _run_batch(sys.argv[1], int(sys.argv[2]))
