"""What the storage added in each calendar year of a run, from the records."""

import calendar
from collections.abc import Collection

import numpy as np
import pandas as pd

from rollsim.arrays import Floats, Integers
from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Renewable
from rollsim.results.comparison import daily_stored_eur, daily_streams, owner_total, period_hours, sum_by_period
from rollsim.results.stored import ResultData

FIGURES = ["energy_eur", "reserve_eur", "generated_mwh", "running_eur"]
"""`running_eur` is what generating cost, with the energy for it. The two incomes are already net of it."""


def earnings(case: ResultData, without: ResultData, owner: str, capacity_percent: float = 100.0) -> pd.DataFrame:
    """A row for each calendar year. The storage is what the second result lacks, and has that much of its capacity."""
    streams = daily_streams(case, owner) - daily_streams(without, owner)
    total = streams.sum(axis=1) + daily_stored_eur(case, owner) - daily_stored_eur(without, owner)
    # The rows are rounded, and their sum may be a little off the profit.
    total.iloc[0] += owner_total(case, owner, "profit_eur") - owner_total(without, owner, "profit_eur") - total.sum()
    reserve = streams["band"] + streams["penalties"]
    daily = pd.DataFrame({"days": 1, "energy_eur": total - reserve, "reserve_eur": reserve})
    table = daily.groupby(pd.DatetimeIndex(daily.index).year.to_numpy(int)).sum()
    output = _output_and_costs(case, without, owner).groupby(_year_of_each_period(case)).sum()
    table = table.join(output).reset_index(names="year")
    return table.assign(capacity_percent=capacity_percent)[["capacity_percent", "year", "days", *FIGURES]]


def cycles(case: ResultData, name: str, storage_mwh: float) -> "pd.Series[float]":
    """Of one battery, by calendar year. A cycle is its whole capacity leaving the level."""
    released_mwh = _total(case, [name], "generation_mw") * period_hours(case)
    if storage_mwh and released_mwh.any():
        released_mwh = released_mwh / case.summary["stores"][name]["generation_per_level"] / storage_mwh
    return pd.Series(released_mwh).groupby(_year_of_each_period(case)).sum()


def year_shares(table: pd.DataFrame) -> "pd.Series[float]":
    """How much of its calendar year each row covers."""
    return table["days"] / (365 + table["year"].map(calendar.isleap))


def _output_and_costs(case: ResultData, without: ResultData, owner: str) -> pd.DataFrame:
    """By period. Pumping costs the day-ahead price, except where it takes wind that would have been curtailed."""
    owned = case.summary["study"]["agents"].get(owner, {}).get("assets", [])
    stores = [name for name in owned if name not in without.summary["study"]["assets"]]
    farms = [name for name in plants_with_role(case.summary, Renewable) if name in owned]
    pumped, price = _total(case, stores, "consumption_mw"), case.prices["day_ahead"].fillna(0).to_numpy(float)
    rescued = np.clip(_total(case, farms, "generation_mw") - _total(without, farms, "generation_mw"), 0, pumped)
    pumping_eur = (price * pumped - np.maximum(price, 0) * rescued) * period_hours(case)
    return pd.DataFrame(
        {
            "generated_mwh": _total(case, stores, "generation_mw") * period_hours(case),
            "running_eur": pumping_eur + _total(case, stores, "operating_cost_eur"),
        }
    )


def _year_of_each_period(result: ResultData) -> Integers:
    return np.asarray(result.prices["time"].dt.tz_convert(result.summary["study"]["timezone"]).dt.year, dtype=np.intp)


def _total(result: ResultData, plants: Collection[str], column: str) -> Floats:
    return sum_by_period(result, result.assets[result.assets["asset"].isin(plants)], column)
