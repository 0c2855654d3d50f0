"""Score the price scenario generators out of sample on real prices: their CRPS, and the profit they lead to.

python benchmarks/scenario_scores.py FOLDER
"""

import argparse
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import rollsim

MODELS = ("past-errors", "hidden-markov", "normal")
YEARS = {
    "es-2018": ("demand_forecast", "wind_forecast", "solar_forecast"),
    "pt-2022": ("demand_forecast", "wind_forecast"),
    "es-2023": (),
    "es-2024": (),
}
STORE = {"kind": "pumped_storage", "pump_mw": 10, "turbine_mw": 12, "storage_mwh": 80, "pump_efficiency": 0.7}


def crps(paths, probability, actual):
    """The continuous ranked probability score of each period's scenarios. Lower is better."""
    between = np.einsum("i,ijt,j->t", probability, np.abs(paths[:, None] - paths), probability)
    return probability @ np.abs(paths - actual) - between / 2


def score(file, drivers, model, first, last):
    """One rolling run of a lone store that offers bid curves, which makes it use the whole distribution."""
    actual, daily = pd.read_csv(file, index_col="time", parse_dates=True)["price"], []

    class Scored(rollsim.Stochastic):
        def offer(self, view):
            scenarios = view.scenarios()
            daily.append(crps(scenarios.price, scenarios.probability, actual.loc[view.times].to_numpy()).mean())
            return super().offer(view)

    study = {
        "start": first,
        "end": last,
        "data": {"files": [file], "max_gap_hours": 48},
        "market": {"imbalance": "penalty", "penalty": 0.3},
        "forecast": {"price_drivers": drivers, "generators": {"price": {"model": model}}},
        "assets": {"store": STORE},
        "agents": {"owner": {"assets": ["store"], "strategy": Scored, "bid_steps": 3}},
    }
    profit = rollsim.run(study).summary["accounts"]["owner"]["profit_eur"]
    return np.array(daily), profit


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with es-2018.csv and the other years")
    parser.add_argument("--years", nargs="+", choices=YEARS, default=list(YEARS))
    parser.add_argument("--days", type=int, default=306, help="days from 1 March; January and February are history")
    options = parser.parse_args(arguments)
    print("| Data | Generator | CRPS, EUR/MWh | Above past-errors, 95% range | Profit, EUR | CPU, s |")
    print("|---|---|--:|--:|--:|--:|")
    for year in options.years:
        days, scores = pd.date_range(date(int(year[-4:]), 3, 1), periods=options.days).date, {}
        for model in MODELS:
            started = time.process_time()
            scores[model], profit = score(options.data / f"{year}.csv", YEARS[year], model, days[0], days[-1])
            excess = scores[model] - scores[MODELS[0]]
            weeks = [week.mean() for week in np.array_split(excess, max(2, len(excess) // 7))]
            margin = 1.96 * np.std(weeks, ddof=1) / np.sqrt(len(weeks))
            against = "" if model == MODELS[0] else f"{excess.mean():+.2f} ± {margin:.2f}"
            cells = f"{scores[model].mean():.2f} | {against} | {profit:,.0f} | {time.process_time() - started:.0f}"
            print(f"| {year} | `{model}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
