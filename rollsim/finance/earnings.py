"""What the storage added in each calendar year of a run, from the records."""

import calendar
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Renewable
from rollsim.base.arrays import Floats, Integers
from rollsim.results.comparison import (
    accounts_of,
    daily_cash,
    daily_profit,
    daily_stored_eur,
    owner_total,
    period_hours,
    sum_by_period,
)
from rollsim.results.ledger import require_closed
from rollsim.results.stored import ResultData

FIGURES = [
    *("energy_eur", "reserve_eur", "generated_mwh", "running_eur"),
    *("taxable_eur", "generation_tax_eur", "activation_eur"),
]
"""The first two are the revenue, and the last four are already counted in it.

`running_eur` is what generating cost, with the energy for it. `taxable_eur` is the value on which the generation tax
falls, and `activation_eur` is what activated reserve earned over the day-ahead price.
"""

SEPARATOR = "/"
"""Joins the names in the column `stores`. No name may hold it."""


def earnings(
    case: ResultData, without: ResultData, owner: str, stores: Sequence[str], degraded: tuple[str, float] | None = None
) -> pd.DataFrame:
    """Return what those stores added in each calendar year. `without` is the same study with none of them.

    `degraded` names the one battery among them that is no longer new, and the percent of its capacity that it has.
    """
    asset, percent = degraded or (stores[0], 100.0)
    daily = _daily_revenue(case, owner) - _daily_revenue(without, owner)
    table = daily.assign(days=1).groupby(pd.DatetimeIndex(daily.index).year.to_numpy(int)).sum()
    periods = _output_and_costs(case, without, owner).join(_parts(case, owner) - _parts(without, owner))
    table = table.join(periods.groupby(_year_of_each_period(case)).sum()).reset_index(names="year")
    table = table.assign(capacity_percent=percent, asset=asset, stores=SEPARATOR.join(stores))
    return table[["capacity_percent", "year", "days", *FIGURES, "stores", "asset"]]


def cycles(case: ResultData, name: str, storage_mwh: float) -> "pd.Series[float]":
    """Of one battery, by calendar year. A cycle is its whole capacity leaving the level."""
    released_mwh = _total(case, [name], "generation_mw") * period_hours(case)
    if storage_mwh and released_mwh.any():
        released_mwh = released_mwh / case.summary["stores"][name]["generation_per_level"] / storage_mwh
    return pd.Series(released_mwh).groupby(_year_of_each_period(case)).sum()


def year_shares(table: pd.DataFrame) -> "pd.Series[float]":
    """How much of its calendar year each row covers."""
    return table["days"] / (365 + table["year"].map(calendar.isleap))


def _daily_revenue(result: ResultData, owner: str) -> pd.DataFrame:
    """Split the owner's profit by day and by driver. Raises `RunError` if the days do not add up to it."""
    total = daily_profit(result, owner) + daily_stored_eur(result, owner)
    require_closed(total.sum(), owner_total(result, owner, "profit_eur"), owner)
    cash = daily_cash(result, owner, "driver")
    return cash.assign(energy=total - cash.drop(columns="energy").sum(axis=1)).add_suffix("_eur")


def _parts(result: ResultData, owner: str) -> pd.DataFrame:
    """Return the owner's taxable value, generation tax and activation margin, by period."""
    names, price = accounts_of(result, owner), result.prices["day_ahead"].fillna(0).to_numpy(float)
    plants, accounts = (table[table["account"].isin(names)] for table in (result.assets, result.accounts))
    generated_mwh = sum_by_period(result, plants, "generation_mw") * period_hours(result)
    tax, activated_eur, activated_mwh = (
        sum_by_period(result, accounts, column) for column in ("generation_tax_eur", "balancing_eur", "balancing_mwh")
    )
    return pd.DataFrame(
        {
            "taxable_eur": np.maximum(price, 0) * generated_mwh,
            "generation_tax_eur": tax,
            "activation_eur": activated_eur - price * activated_mwh,
        }
    )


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
