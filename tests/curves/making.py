"""Small projects on forward curves. They need the fixture `short_base_years`."""

from datetime import date

import numpy as np
import pandas as pd

import rollsim
from tests.making import make_study

FIGURES = ["baseload", "spread", "solar_capture"]
DAY = np.repeat([40.0, 40, 20, 20, 100, 80], 4)
"""A day's prices. The sun shines in the eight hours at 20."""
OWN = 50, 80, 20
PV = {"kind": "solar", "capacity_mw": 10, "output": {"column": "pv"}, "forecast": {"column": "pv_forecast"}}
BATTERY = {"kind": "battery", "power_mw": 1, "storage_mwh": 2, "charge_efficiency": 1, "discharge_efficiency": 1}
PLANTS = {
    "pv": PV | {"investment_eur": 2e6, "opex_eur_per_mw_year": 0},
    "battery": BATTERY | {"investment_eur": 1e5, "opex_eur_per_mw_year": 0, "cycles_per_day": 1},
}
PV_EUR, BATTERY_EUR = 365 * 80 * 20, 365 * 2 * 80
"""In a year at the base year's own prices."""


def times(factor):
    return tuple(factor * figure for figure in OWN)


def write_curves(folder, curves, columns=FIGURES):
    """Write curves that are given as their figures by name and year, and return the file."""
    rows = [(name, year, *figures) for name, years in curves.items() for year, figures in years.items()]
    pd.DataFrame(rows, columns=["curve", "year", *columns]).to_csv(folder / "curves.csv", index=False)
    return str(folder / "curves.csv")


def project(folder, curves, plants=("pv", "battery"), years=3, days=(DAY,), **tables):
    """Return a study that operates from 2030. Its `days` begin on 31 December 2022, after a week like the first."""
    price, sun = np.concatenate([*[days[0]] * 8, *days]), np.tile(10.0 * (DAY == 20), 8 + len(days))
    assets, columns = {name: PLANTS[name] for name in plants}, {"price": price, "pv": sun, "pv_forecast": sun}
    study = make_study(folder, assets, columns, history=8, first_day=date(2022, 12, 23), **tables)
    study["agents"]["owner"]["strategy"] = "deterministic"
    study["finance"] = {"discount_percent": 0, "first_year": 2030, "lifetime_years": years}
    return study | {
        "curves": {"money": "real", "solar": "pv"} | ({"file": write_curves(folder, curves)} if curves else {})
    }


def value(study, changes=None, **options):
    return rollsim.value(study, changes, workers=1, **options)


def by_year(result, column="revenue_eur", curve=None):
    """Return a column of one curve's statements over the years of operation."""
    table = result.statements
    return table[column][(table["curve"] == (curve or table["curve"][0])) & (table["year"] >= 2030)].tolist()


def figures_of(result):
    """Return the figures of the prices that a run cleared on, or the run that a valuation keeps."""
    run = result.cases.get("project", result)
    price = run.prices.set_index("time")["day_ahead"].tz_convert("Europe/Madrid")
    hourly = price.tz_convert("UTC").resample("h").mean().tz_convert("Europe/Madrid")
    spread = hourly.groupby(hourly.index.date).apply(lambda day: day.nlargest(4).mean() - day.nsmallest(4).mean())
    sun = run.assets["available_mw"][run.assets["asset"] == "pv"]
    return price.mean(), spread.mean(), np.average(price, weights=sun)
