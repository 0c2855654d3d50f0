"""What the storage added in each calendar year of a run, from the records."""

import calendar
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Renewable
from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import RunError
from rollsim.finance.statements import CASH_COLUMNS
from rollsim.results.comparison import (
    daily_cash,
    daily_profit,
    daily_stored_eur,
    owner_total,
    owners_rows,
    period_hours,
    sum_by_period,
)
from rollsim.results.ledger import require_closed
from rollsim.results.stored import ResultData

DETAILS = "generated_mwh", "running_eur", "taxable_eur", "generation_tax_eur", "activation_eur"
"""The figures of a year beside its revenue. The money among them is already counted in that.

`running_eur` is what generating cost, with the energy for it. `taxable_eur` is the value on which the generation tax
falls, and `activation_eur` is what activated reserve earned over the day-ahead price.
"""

SEPARATOR = "/"
"""Joins the names in the column `stores`. No name may hold it."""

Fleet: TypeAlias = tuple[str, ...]
"""The names of the plants that are in service together, in the project's order."""


class Stage(NamedTuple):
    """A state of a project's life that is simulated: the plants in service, perhaps with one battery degraded."""

    fleet: Fleet
    degraded: tuple[str, float] | None = None
    """That battery's name, and the percent of its capacity that is left."""

    def __str__(self) -> str:
        worn = f", and assets.{self.degraded[0]} at {self.degraded[1]:g}% of its capacity" if self.degraded else ""
        return f"With {keys_of(self.fleet)} in service{worn}"


class Books:
    """Sums one owner's records of one run, each once. A run without storage serves many cases and stages."""

    def __init__(self, result: ResultData, owner: str) -> None:
        self.result, self.owner = result, owner
        self.owned: list[str] = result.summary["study"]["agents"].get(owner, {}).get("assets", [])

    @cached_property
    def daily_revenue(self) -> pd.DataFrame:
        """The profit by day and by driver. Raises `RunError` if the days do not add up to it."""
        result, owner = self.result, self.owner
        total = daily_profit(result, owner) + daily_stored_eur(result, owner)
        require_closed(total.sum(), owner_total(result, owner, "profit_eur"), owner)
        cash = daily_cash(result, owner, "driver")
        if taken := [name for name in cash if f"{name}_eur" in (*DETAILS, *CASH_COLUMNS, "recovered_eur", "npv_eur")]:
            raise RunError(f"A valuation has its own {taken[0]}_eur. Rename the driver {taken[0]} in its product.")
        return cash.assign(energy=total - cash.drop(columns="energy").sum(axis=1)).add_suffix("_eur")

    @cached_property
    def price(self) -> Floats:
        """The day-ahead price by period, which is zero where there is none."""
        return self.result.prices["day_ahead"].fillna(0).to_numpy(float)

    @cached_property
    def parts(self) -> pd.DataFrame:
        """The taxable value, the generation tax and the activation margin, by period."""
        result, price = self.result, self.price
        plants, accounts = (owners_rows(result, table, self.owner) for table in ("assets", "accounts"))
        generated_mwh = sum_by_period(result, plants, "generation_mw") * period_hours(result)
        tax, activated_eur, activated_mwh = (
            sum_by_period(result, accounts, column)
            for column in ("generation_tax_eur", "balancing_eur", "balancing_mwh")
        )
        return pd.DataFrame(
            {
                "taxable_eur": np.maximum(price, 0) * generated_mwh,
                "generation_tax_eur": tax,
                "activation_eur": activated_eur - price * activated_mwh,
            }
        )

    @cached_property
    def farms_mw(self) -> Floats:
        farms = [name for name in plants_with_role(self.result.summary, Renewable) if name in self.owned]
        return _total(self.result, farms, "generation_mw")


def earnings(case: Books, without: Books, stage: Stage) -> pd.DataFrame:
    """Return what the stores of that stage added in each calendar year. `without` is the same study with none."""
    asset, percent = stage.degraded or (stage.fleet[0], 100.0)
    drivers = list(dict.fromkeys([*case.daily_revenue, *without.daily_revenue]))
    daily = case.daily_revenue.sub(without.daily_revenue, fill_value=0)
    table = daily.assign(days=1).groupby(pd.DatetimeIndex(daily.index).year.to_numpy(int)).sum()
    periods = _output_and_costs(case, without).join(case.parts - without.parts)
    table = table.join(periods.groupby(_year_of_each_period(case.result)).sum()).reset_index(names="year")
    table = table.assign(capacity_percent=percent, asset=asset, stores=SEPARATOR.join(stage.fleet))
    return table[["capacity_percent", "year", "days", *drivers, *DETAILS, "stores", "asset"]]


def revenue_columns(columns: Iterable[Any]) -> list[str]:
    """Return those columns of `earnings` that hold a driver's revenue."""
    return [name for name in columns if name.endswith("_eur") and name not in DETAILS]


def keys_of(fleet: Fleet) -> str:
    return " and ".join(f"assets.{name}" for name in fleet)


def cycles(case: ResultData, name: str, storage_mwh: float) -> "pd.Series[float]":
    """Return one battery's cycles in each calendar year. A cycle is its whole capacity leaving the level."""
    released_mwh = _total(case, [name], "generation_mw") * period_hours(case)
    if storage_mwh and released_mwh.any():
        released_mwh = released_mwh / case.summary["stores"][name]["generation_per_level"] / storage_mwh
    return pd.Series(released_mwh).groupby(_year_of_each_period(case)).sum()


def year_shares(table: pd.DataFrame) -> "pd.Series[float]":
    """Return how much of its calendar year each row covers."""
    return table["days"] / (365 + table["year"].map(calendar.isleap))


def _output_and_costs(books: Books, without: Books) -> pd.DataFrame:
    """Return the stores' output and running cost, by period.

    Pumping costs the day-ahead price, except where it takes wind that would have been curtailed.
    """
    case = books.result
    stores = [name for name in books.owned if name not in without.result.summary["study"]["assets"]]
    pumped, price = _total(case, stores, "consumption_mw"), books.price
    rescued = np.clip(books.farms_mw - without.farms_mw, 0, pumped)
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
