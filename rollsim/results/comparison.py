"""The cases of a comparison, side by side."""

import calendar
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import scipy

from rollsim.base.arrays import Floats
from rollsim.base.randomness import stream
from rollsim.data.calendar import days_between
from rollsim.results.ledger import STORED_LINE, Ledger
from rollsim.results.stored import ResultData

_RESAMPLES = 2000
_LEAST_BLOCKS = 4
_WEEK_DAYS = 7
_BLOCK_PER_MEMORY = 10
"""Blocks that are so many times the gains' memory miss a tenth of the variance, at their joints."""


def comparison_table(cases: Mapping[str, ResultData], owner: str, baseline: str) -> pd.DataFrame:
    """Return the owner's figures in each case. Without a `no-storage` case, what was recovered is NaN."""
    study = cases[baseline].summary["study"]
    daily = {name: daily_profit(result, owner) + daily_stored_eur(result, owner) for name, result in cases.items()}
    connections = [item for case in cases.values() for item in owners_connections(case, owner).items()]
    limited = {name for name, totals in connections if totals["limits_export"]}
    rows = []
    for name, result in cases.items():
        gain = uplift(result, cases[baseline], owner)
        random = stream(study["seed"], "bootstrap", date.fromisoformat(study["start"]))
        is_the_same = abs(gain) < 1e-6 and not (daily[name] - daily[baseline]).any()
        below, above = (0.0, 0.0) if is_the_same else margins(daily[name] - daily[baseline], random)
        recovered = np.nan
        if "no-storage" in cases:
            recovered = uplift(result, like_without_storage(result, cases["no-storage"]), owner)
        rows.append(
            {
                "case": name,
                "profit_eur": owner_total(result, owner, "profit_eur"),
                "gain_eur": gain,
                "gain_low_eur": gain + below,
                "gain_high_eur": gain + above,
                "imbalance_mwh": owner_total(result, owner, "absolute_imbalance_mwh"),
                "imbalance_cost_eur": owner_total(result, owner, "imbalance_cost_eur"),
                "recovered_eur": recovered,
            }
        )
        if limited:
            rows[-1]["clipped_mwh"] = clipped_mwh(result, limited)
    return pd.DataFrame(rows)


def margins(daily_gain: Floats, random: np.random.Generator) -> tuple[float, float]:
    """Return how far a 95% interval of the total reaches on each side, by a circular block bootstrap of the days."""
    days = len(daily_gain)
    if days < _LEAST_BLOCKS or not daily_gain.any():
        return np.nan, np.nan
    deviations = daily_gain - daily_gain.mean()
    memory = _memory_days(deviations)
    longest = min(days // _LEAST_BLOCKS, round(3 * days**0.5))  # A trend would otherwise leave only a few.
    block = min(max(_WEEK_DAYS, round(_BLOCK_PER_MEMORY * memory)), longest)
    so_far = np.cumsum(np.concatenate([[0], deviations, deviations[:block]]))
    lengths = np.diff(np.append(np.arange(0, days, block), days))
    starts = random.integers(days, size=(_RESAMPLES, len(lengths)))
    low, high = np.quantile((so_far[starts + lengths] - so_far[starts]).sum(axis=1), [0.025, 0.975])
    blocks = days / block  # Few blocks understate the spread. Student's t makes up for that.
    kept_variance = (1 - 1 / blocks) * max(0.5, 1 - memory / block)
    widening = scipy.special.stdtrit(blocks - 1, 0.975) / scipy.special.ndtri(0.975) / np.sqrt(kept_variance)
    return min(0.0, float(low * widening)), max(0.0, float(high * widening))


def _memory_days(deviations: Floats) -> float:
    """Return the mean distance between days that move together, weighted by their covariance.

    Lags count until two in a row add up to nothing, beyond which they are noise (Geyer, 1992).
    """
    covariance = np.correlate(deviations, deviations, "full")[len(deviations) - 1 :]
    if not covariance[0]:
        return 0.0
    pairs = covariance[: len(covariance) // 2 * 2].reshape(-1, 2).sum(axis=1)
    lags = np.arange(1, 2 * np.argmax(np.append(pairs, 0) <= 0))
    correlation = covariance[lags] / covariance[0]
    return max(0.0, float(2 * lags @ correlation / max(1, 1 + 2 * correlation.sum())))


def like_without_storage(case: ResultData, no_storage: ResultData) -> ResultData:
    """Return what a case's storage is set against: the same plants without it, operated in the same way.

    A case holds that run itself where it differs from the comparison's `no-storage`.
    """
    return case.cases.get("no-storage", no_storage)


def stated_case(operation: str, cases: Collection[str]) -> str:
    """Return the case of that operation. A market that has only one way to operate calls it `joint`."""
    return operation if operation in cases else "joint"


def clipped_mwh(result: ResultData, connections: Collection[str]) -> float:
    totals = result.summary.get("connections", {})
    return float(sum(each["clipped_mwh"] for name, each in totals.items() if name in connections))


def foresight_notes(profit_eur: "pd.Series[float]") -> list[str]:
    """`profit_eur` is indexed by case."""
    above = [str(name) for name, profit in profit_eur.items() if profit > profit_eur["perfect-foresight"] + 1]
    why = "That bounds only day-ahead and aFRR offers at given prices, to the solver's gap."
    return [f"{', '.join(above)} earned more than perfect foresight. {why}"] if above else []


def years_between(start: date, end: date) -> float:
    """A calendar year is one, leap or not."""
    return round(sum(1 / (365 + calendar.isleap(day.year)) for day in days_between(start, end)), 12)


def accounts_of(result: ResultData, owner: str) -> list[str]:
    return [name for name, account in result.summary["accounts"].items() if account["agent"] == owner]


def owners_rows(result: ResultData, table: str, owner: str) -> pd.DataFrame:
    """Return the rows of that table which belong to the owner's accounts."""
    rows = result.tables[table]
    return rows[rows["account"].isin(accounts_of(result, owner))]


def owners_connections(result: ResultData, owner: str) -> dict[str, dict[str, Any]]:
    """The summary's totals of each connection that holds one of the owner's plants."""
    owned = set(result.summary["study"]["agents"].get(owner, {}).get("assets", ()))
    return {name: each for name, each in result.summary.get("connections", {}).items() if owned & set(each["assets"])}


def owner_total(result: ResultData, owner: str, figure: str) -> float:
    """Sum one of the summary's figures over the owner's accounts. A line that a result of 0.1 lacks counts as zero."""
    zeros = {line.column: 0 for line in Ledger.of(result.summary).lines}
    return float(sum((zeros | result.summary["accounts"][name])[figure] for name in accounts_of(result, owner)))


def uplift(case: ResultData, base: ResultData, owner: str, figure: str = "profit_eur") -> float:
    """Return how far one of the owner's totals in that case lies above the same in `base`."""
    return owner_total(case, owner, figure) - owner_total(base, owner, figure)


def daily_profit(result: ResultData, owner: str) -> Floats:
    """Return the owner's cash less its costs, by market day. The value of stored energy is left out."""
    return daily_cash(result, owner, "stream").sum(axis=1).to_numpy(float)


def daily_cash(result: ResultData, owner: str, by: str) -> pd.DataFrame:
    """Return the owner's cash by market day, with a column for each `stream` or each `driver` of the ledger."""
    timezone, rows = result.summary["study"]["timezone"], owners_rows(result, "accounts", owner)
    days = result.prices["time"].dt.tz_convert(timezone).dt.date.unique()
    cash = Ledger.of(result.summary).by(by, rows)
    return cash.groupby(rows["time"].dt.tz_convert(timezone).dt.date).sum().reindex(days, fill_value=0)


def daily_streams(result: ResultData, owner: str) -> pd.DataFrame:
    """Return the owner's profit by market day and revenue stream, with the change in the stored energy's value."""
    return daily_cash(result, owner, "stream").assign(**{STORED_LINE.stream: daily_stored_eur(result, owner)})


def storage_income(cases: Mapping[str, ResultData], owner: str, rated_mw: float, years: float) -> pd.DataFrame:
    """Return what the storage adds to each of the owner's revenue streams, in each case."""
    ledger = Ledger.of(*(case.summary for case in cases.values()))
    figures = ["profit_eur", *(line.column for line in ledger.lines)]

    def totals(case: ResultData) -> "pd.Series[float]":
        known = case.summary["accounts"]
        table = pd.DataFrame([known[name] for name in accounts_of(case, owner)])
        return table.reindex(columns=figures, fill_value=0.0).astype(float).sum()

    added = {
        name: totals(case) - totals(like_without_storage(case, cases["no-storage"]))
        for name, case in cases.items()
        if name != "no-storage"
    }
    table = pd.DataFrame.from_dict(added, orient="index", columns=figures).rename_axis("case")
    return ledger.income_table(table, dict.fromkeys(added, rated_mw), years)


def period_hours(result: ResultData) -> float:
    times = result.prices["time"]
    return float((times.iloc[1] - times.iloc[0]) / pd.Timedelta(hours=1))


def sum_by_period(result: ResultData, rows: pd.DataFrame, column: str) -> Floats:
    """Of some rows of one of the result's tables. A period that has none of them is zero."""
    return rows.groupby("time")[column].sum().reindex(result.prices["time"], fill_value=0).to_numpy(float)


def daily_stored_eur(result: ResultData, owner: str) -> Floats:
    """`stored_energy_eur`, by the day on which the level changed.

    Without it, water that is bought on one day and sold on the next would look like luck in the daily gains.
    """
    study, rows = result.summary["study"], owners_rows(result, "assets", owner)
    stores = result.summary.get("stores") or {  # A result of 0.1 does not list them.
        name: {"generation_per_level": asset.get("turbine_efficiency", 1), "costs_eur_per_mwh": 0}
        for name, asset in study["assets"].items()
    }
    price = result.prices["day_ahead"].mean()
    values = {
        name: each["generation_per_level"] * max(0, price - each["costs_eur_per_mwh"]) for name, each in stores.items()
    }
    eur = rows["level_end_mwh"].to_numpy(float) * rows["asset"].map(values).to_numpy(float)
    days = result.prices["time"].dt.tz_convert(study["timezone"]).dt.date.to_numpy()
    later = np.diff(pd.Series(sum_by_period(result, rows.assign(eur=eur), "eur")).groupby(days).last().to_numpy(float))
    return np.append(owner_total(result, owner, "stored_energy_eur") - later.sum(), later)
