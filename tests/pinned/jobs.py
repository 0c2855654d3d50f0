"""Short runs of every example and job, whose tables a change of shape must leave as they are.

`python -m tests.pinned.jobs FOLDER [JOB ...]` writes their result folders, to compare two versions with `diff -r`. With
no folder, it records their totals in `totals.json`. Do that only when a change is meant to move them. The jobs named
`real-...` are two weeks of a study in `../shared`, so recording needs that folder.
"""

import json
import sys
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import rollsim

TOTALS = Path(__file__).with_name("totals.json")
EXAMPLES = Path(__file__).parents[2] / "examples"
SHARED = Path(__file__).resolve().parents[3] / "shared"

FEW = {"forecast.scenarios": 3}
DAYS = {"end": "2024-01-02"} | FEW
CHARGES = {"market.charges": {"generation_tax": 0.07, "hydro_levy": 0.02, "toll_eur_per_mwh": 0.5}}
HYDRO_DAY = {"start": "2024-01-15", "end": "2024-01-15", "forecast.horizon_h": 24}
SMALL_PLAN = {"forecast.reduce_to": 3, "plan.fresh_scenarios": 2}
CURVE_DAY = {"end": "2024-01-01", "forecast.horizon_h": 24, "market.central.thermal": "aggregated"}
ONE_SIZE = {"size.neighbours": "none"}

compare, plan, size, sweep = (
    partial(job, workers=1) for job in (rollsim.compare, rollsim.plan, rollsim.size, rollsim.sweep)
)


def with_strategy(reference):
    return partial(rollsim.run, "spain", DAYS | {"agents.owner.strategy": f"{EXAMPLES}/{reference}"})


def two_weeks(job, study, start, changes):
    days = {"start": start, "end": date.fromisoformat(start) + timedelta(13)}
    return partial(job, SHARED / "studies" / f"{study}.toml", days | changes)


WINDOWS = {
    "real-clocks-forward": two_weeks(rollsim.run, "spain-2025", "2025-03-24", FEW | {"market.intraday": True}),
    "real-clocks-back": two_weeks(compare, "spain-2018", "2018-10-22", FEW),
    "real-quarter-hours": two_weeks(rollsim.run, "hybrid-2025", "2025-09-24", FEW),
    "real-negative-prices": two_weeks(rollsim.run, "solar-battery-2025", "2025-05-05", FEW),
    "real-afrr": two_weeks(rollsim.run, "solar-battery-reserve-2023", "2023-05-08", FEW),
}
JOBS = {
    "check": partial(rollsim.check, "spain", DAYS),
    "compare-spain": partial(compare, "spain", DAYS | {"end": "2024-01-04"}),
    "compare-auction": partial(compare, "auction", DAYS | {"end": "2024-01-01", "forecast.horizon_h": 24}),
    "compare-island": partial(compare, "gran-canaria", DAYS | {"forecast.horizon_h": 48}),
    "compare-tariff": partial(compare, "portugal-tariff", DAYS | {"market.tariff.minimum_delivery_mw": 1}),
    "compare-reserve": partial(compare, "reserve", DAYS),
    "compare-hybrid": partial(compare, "hybrid", DAYS | {"connections.substation.export_mw": 15}),
    "run-portugal": partial(rollsim.run, "portugal", DAYS),
    "run-auction": partial(rollsim.run, "auction", DAYS | {"market.intraday": True}),
    "run-hydro": partial(rollsim.run, "risk-week", HYDRO_DAY | {"forecast.generators": None, "forecast.scenarios": 2}),
    "run-intraday": partial(rollsim.run, "spain", DAYS | {"market.intraday": True}),
    "run-charges": partial(rollsim.run, "spain", DAYS | CHARGES | {"market.impact_eur_per_mwh_per_gw": 50}),
    "run-risk": partial(rollsim.run, "spain", DAYS | {"agents.owner.cvar_weight": 0.5, "agents.owner.bid_steps": 2}),
    "run-offer-limits": partial(rollsim.run, "spain", DAYS | {"agents.owner.connection": {}}),
    "run-minimum-loads": partial(rollsim.run, "spain", DAYS | {"assets.store.min_pump_mw": 6}),
    "run-cautious": with_strategy("cautious.py:cautious"),
    "run-thresholds": with_strategy("thresholds.py:Thresholds"),
    "run-export-limit": with_strategy("export_limit.py:ExportLimit"),
    "rank": partial(compare, "spain", DAYS, strategies=["deterministic", "stochastic"]),
    "plan-joint-day": partial(plan, "joint-day", SMALL_PLAN),
    "plan-risk-week": partial(plan, "risk-week", SMALL_PLAN | HYDRO_DAY | {"plan.betas": [0.5]}),
    "plan-risk-midterm": partial(plan, "risk-midterm", SMALL_PLAN | HYDRO_DAY | {"plan.betas": [0.5]}),
    "size-spain": partial(size, "spain", DAYS | ONE_SIZE),
    "size-island": partial(size, "gran-canaria", DAYS | ONE_SIZE | CURVE_DAY),
    "size-tariff": partial(size, "portugal-tariff", DAYS | ONE_SIZE),
    "sweep": partial(sweep, "portugal-tariff", DAYS, vary={"assets.store.pump_mw": [1, 3]}, compare=True),
    "value-project": partial(
        rollsim.value, "project", {"start": "2025-05-10", "end": "2025-05-11", "curves": None}, workers=1
    ),
    **WINDOWS,
}


def tables_of(result, prefix=""):
    yield from ((prefix + name, table) for name, table in result.tables.items())
    for name, case in result.cases.items():
        yield from tables_of(case, f"{prefix}{name}.")


def totals(result):
    """Return two sums for each column of money in each table: one with its signs, and one with them taken off."""
    sums = {
        f"{name}.{column}{suffix}": round(float(values.sum()), 2)
        for name, table in tables_of(result)
        for column in table.select_dtypes("number")
        if column == "eur" or column.endswith("_eur")
        for suffix, values in (("", table[column].abs()), (", signed", table[column]))
    }
    return {key: total for key, total in sums.items() if total}


if __name__ == "__main__":
    if sys.argv[1:]:
        for job in sys.argv[2:] or JOBS:
            JOBS[job](out=Path(sys.argv[1]) / job)
    else:
        TOTALS.write_text(json.dumps({job: totals(run()) for job, run in JOBS.items()}, indent=1) + "\n")
