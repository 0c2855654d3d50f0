"""What the horizon, price limits and bid curves earn a lone store, over whole years of real prices.

python benchmarks/offers.py FOLDER
"""

import argparse
from pathlib import Path

import rollsim

SMALL = {"pump_mw": 10, "turbine_mw": 12, "storage_mwh": 80, "initial_mwh": 15, "pump_efficiency": 0.7}
LARGE = SMALL | {"turbine_mw": 10, "storage_mwh": 450, "pump_efficiency": 0.76}
NO_LIMITS = {"agents.owner.price_limits": False}
COLUMNS = {
    "45 h, by default": (LARGE, {}),
    "without limits": (LARGE, NO_LIMITS),
    "and on 48 hours": (LARGE, NO_LIMITS | {"forecast.horizon_h": 48}),
    "7 h, by default": (SMALL, {}),
    "`bid_steps = 3`": (SMALL, {"agents.owner.bid_steps": 3}),
}


def study(folder, year, store):
    files = [folder / f"es-{each}.csv" for each in (year - 1, year)]
    return {
        "start": f"{year}-01-01",
        "end": f"{year}-12-31",
        "seed": 1,
        "data": {"files": files, "max_gap_hours": 48, "period_minutes": 60},
        "market": {"imbalance": "penalty", "penalty": 0.3},
        "assets": {"store": {"kind": "pumped_storage"} | store},
        "agents": {"owner": {"assets": ["store"]}},
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with es-2016.csv and each later year")
    parser.add_argument("--years", nargs="+", type=int, default=range(2017, 2026))
    options = parser.parse_args(arguments)
    print("| Year |", " | ".join(COLUMNS), "|")
    print("|---|" + "--:|" * len(COLUMNS))
    for year in options.years:
        cells = []
        for store, changes in COLUMNS.values():
            if not changes:
                profits = rollsim.compare(study(options.data, year, store)).comparison.set_index("case")["profit_eur"]
                profit, bound = profits["joint"], profits["perfect-foresight"]
            else:
                profit = rollsim.run(study(options.data, year, store), changes).summary["accounts"]["owner"][
                    "profit_eur"
                ]
            cells.append(f"{profit / bound:.1%}")
        print(f"| {year} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
