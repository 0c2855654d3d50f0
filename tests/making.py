"""Small studies for tests."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from rollsim.reporting.caveats import ranked
from rollsim.reporting.opening import lines
from rollsim.reporting.verdict import answer, details

FIRST_DAY = date(2024, 1, 1)
STORE = {"kind": "pumped_storage", "pump_mw": 10, "turbine_mw": 12, "storage_mwh": 80, "pump_efficiency": 0.7}
FARM = {"kind": "wind", "capacity_mw": 30, "output": {"column": "farm"}, "forecast": {"column": "farm_forecast"}}
BATTERY = {"kind": "battery", "power_mw": 10, "storage_mwh": 20, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
PV = {"kind": "solar", "capacity_mw": 30, "output": {"column": "pv"}, "forecast": {"column": "pv_forecast"}}
UNIT = {"kind": "thermal", "min_mw": 40, "max_mw": 200, "cost_eur_per_mwh": 50}


def write_table(path, first_day=FIRST_DAY, minutes=60, **columns):
    """Columns of equal length, from that day's midnight in Madrid."""
    table = pd.DataFrame(columns)
    start = pd.Timestamp(first_day, tz="Europe/Madrid").tz_convert("UTC")
    table.index = pd.date_range(start, periods=len(table), freq=f"{minutes}min", name="time")
    table.to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
    return table


def weather(days, seed=0):
    """Hourly prices with a daily shape, and a farm with its forecast."""
    random, hours = np.random.default_rng(seed), np.arange(24 * days)
    forecast = 15 + 10 * np.sin(hours / 17)
    error = np.convolve(random.normal(0, 2, len(hours) + 5), np.ones(6) / 2, "valid")
    return {
        "price": (60 - 35 * np.cos((hours - 4) * np.pi / 12) + random.normal(0, 5, len(hours))).round(2),
        "farm": np.clip(forecast + error, 0, 30).round(3),
        "farm_forecast": forecast.round(3),
    }


def sunshine(days, seed=0):
    """A solar plant with its forecast. It is dark from 19:00 to 07:00, and each day has its own clouds."""
    random, sky = np.random.default_rng(seed), np.maximum(0, np.sin((np.arange(24 * days) % 24 - 6) * np.pi / 13))
    clouds = np.repeat(random.uniform(0.4, 1, days), 24)
    actual = 30 * sky * np.clip(clouds + random.normal(0, 0.1, 24 * days), 0.05, 1)
    return {"pv": actual.round(3), "pv_forecast": (30 * sky * clouds).round(3)}


def make_study(folder, assets, columns, *, history=0, first_day=FIRST_DAY, minutes=60, **tables):
    """A study as a dict. One agent, `owner`, has all the assets, and the first `history` days come before the start."""
    table = write_table(folder / "data.csv", first_day, minutes, **columns)
    return {
        "start": first_day + timedelta(history),
        "end": table.index[-1].tz_convert("Europe/Madrid").date(),
        "data": {"files": [str(folder / "data.csv")]},
        "market": {"imbalance": "penalty", "penalty": 0.3},
        "forecast": {"scenarios": 5},
        "assets": assets,
        "agents": {"owner": {"assets": list(assets)}},
    } | tables


def profit(result, account="owner"):
    return result.summary["accounts"][account]["profit_eur"]


def said(result):
    """Return all that a result's page says of it in sentences: the answer first, and the caveats last."""
    parts = [f"{name}: {sentence}" for name, sentence in lines(result)]
    return " ".join([answer(result), *parts, *details(result), *ranked(result.summary).all])


def rows(table, **equal):
    """The rows with those values, numbered from zero."""
    chosen = np.all([table[column] == value for column, value in equal.items()], axis=0)
    return table[chosen].reset_index(drop=True)


def reserve_market(days, seed=0, price=None):
    """Hourly prices and activations of aFRR, around those day-ahead prices."""
    random, count = np.random.default_rng(seed), 24 * days
    price = weather(days)["price"] if price is None else price
    net = np.convolve(random.normal(0, 0.25, count + 2), np.ones(3) / 2, "valid")
    columns = {"price": price}
    for direction, sign in (("up", 1), ("down", -1)):
        columns[f"afrr_{direction}_capacity_price"] = random.uniform(10, 30, count).round(2)
        columns[f"afrr_{direction}_share"] = np.clip(0.2 + sign * net, 0, 1).round(3)
        columns[f"afrr_{direction}_price"] = (price + sign * random.uniform(0, 20, count)).round(2)
    return columns


def years_of_arbitrage(folder):
    """A store of 100,000 EUR earns 5 EUR on the last two days of 2020, 10 a day in 2021, and 30 a day in 2022."""
    hours = pd.date_range("2020-12-23", "2023-01-01", freq="h", tz="Europe/Madrid", inclusive="left")
    price = (hours.hour >= 12) * hours.year.map({2020: 5, 2021: 10, 2022: 30}).to_numpy() + 1.0
    store = STORE | {"pump_mw": 1, "turbine_mw": 1, "storage_mwh": 1, "pump_efficiency": 1, "investment_eur": 1e5}
    finance = {"discount_percent": 0, "upkeep_percent": 0, "lifetime_years": 10}
    study = make_study(folder, {"store": store}, {"price": price}, history=7, first_day=hours[0].date())
    study["agents"]["owner"]["strategy"] = "deterministic"
    return study | {"finance": finance}
