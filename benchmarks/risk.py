"""Time the hydro studies: `python benchmarks/risk.py [week] [midterm] [year] [--out DIR]`.

Everything runs in this one process, and times are its CPU seconds. They bound the time on any number of idle cores.
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np

import rollsim
from rollsim.assets.hydro.cascade import HM3_PER_M3S_HOUR

YEAR = {
    "start": "2024-01-01",
    "end": "2024-12-31",
    "forecast.generators": None,
    "forecast.price_drivers": ["demand_forecast", "wind_forecast", "solar_forecast"],
    "agents.owner.connection": None,
    "solver": None,
}
"""Turns `risk-week` into a rolling year with the default scenarios and solver."""

COLUMNS = ["operation", "beta", "expected_profit_eur", "cvar_eur", "std_eur", "cash_eur", "gain_eur", "gain"]
GAPS = ["gap", "changeable_eur", "changeable_gap"]
ENERGY = ["operation", "beta", "sold_mwh", "bought_mwh", "long_mwh", "short_mwh", "penalty_eur"]


def plan(example: str, out: Path | None) -> None:
    frontier = rollsim.plan(example, out=out, workers=1).frontier
    print(frontier[COLUMNS + GAPS].to_string(index=False), frontier[ENERGY].round(2).to_string(index=False), sep="\n")


def year(out: Path | None) -> None:
    result = rollsim.run("risk-week", YEAR, out=out)
    reservoirs = result.summary["study"]["assets"]["hydro"]["reservoirs"]
    for name, rows in result.reservoirs.groupby("reservoir"):
        gain = rows[["inflow_m3s", "arrival_m3s", "pumped_in_m3s"]].sum(axis=1)
        loss = rows[["turbine_m3s", "spill_m3s", "pumped_out_m3s"]].sum(axis=1)
        change = np.diff(rows["volume_end_hm3"], prepend=reservoirs[name]["initial_hm3"])
        error = np.abs(change - (gain - loss) * HM3_PER_M3S_HOUR).max()
        print(f"{name}: the water balance of {len(rows)} periods closes to {error:.1e} hm³")
    profit, gap = result.summary["accounts"]["owner"]["profit_eur"], result.summary["largest_gap"]
    print(f"profit {profit:,.0f} EUR, largest gap of a solve {gap:.1%}")


def main() -> None:
    jobs = {"week": lambda out: plan("risk-week", out), "midterm": lambda out: plan("risk-midterm", out), "year": year}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(jobs)}; by default all")
    parser.add_argument("--out", type=Path, help="keep each result in a folder under this one")
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - set(jobs):
        parser.error(f"there is no job {min(unknown)}")
    for name in arguments.jobs or jobs:
        began = time.process_time()
        jobs[name](arguments.out and arguments.out / name)
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{name}: {time.process_time() - began:.0f} s of CPU, {peak_gb:.1f} GB at the peak so far\n", flush=True)


if __name__ == "__main__":
    main()
