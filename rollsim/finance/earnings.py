"""What the plants of one stage earned in each calendar year of a run, from the records."""

import calendar
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Renewable
from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import RunError
from rollsim.finance.stages import SEPARATOR, Stage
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

STRIKE = "strike_eur"
"""In a run with PPAs: the energy that they settled, at the strikes that were simulated."""


def settled_column(ppa: str) -> str:
    """Name the figure that holds the energy which that PPA settled."""
    return f"{ppa}{SEPARATOR}settled_mwh"


def cycles_column(battery: str) -> str:
    """Name the column of `stages.csv` that holds that battery's cycles."""
    return f"{battery}{SEPARATOR}cycles"


def output_column(farm: str) -> str:
    """Name the figure that holds what a farm's output fetched, after its charges and with its PPAs' premium."""
    return f"{farm}{SEPARATOR}output_eur"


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
        if taken := [
            name for name in cash if f"{name}_eur" in (*DETAILS, STRIKE, *CASH_COLUMNS, "recovered_eur", "npv_eur")
        ]:
            raise RunError(f"A valuation has its own {taken[0]}_eur. Rename the driver {taken[0]} in its product.")
        return cash.assign(energy=total - cash.drop(columns="energy").sum(axis=1)).add_suffix("_eur")

    @cached_property
    def price(self) -> Floats:
        """The day-ahead price by period, which is zero where there is none."""
        return self.result.prices["day_ahead"].fillna(0).to_numpy(float)

    @cached_property
    def parts(self) -> pd.DataFrame:
        """The taxable value, the generation tax, the activation margin and what the PPAs settled, by period."""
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
                **self._ppa_parts(),
            }
        )

    def _ppa_parts(self) -> dict[str, Floats]:
        parts: dict[str, Floats] = {}
        for name, terms in self.result.summary["study"].get("contracts", {}).items():
            if terms["kind"] == "ppa" and terms["assets"][0] in self.owned:
                rows = self.result.contracts[self.result.contracts["contract"] == name]
                mwh = parts[settled_column(name)] = sum_by_period(self.result, rows, "settled_mwh")
                parts[STRIKE] = parts.get(STRIKE, 0.0) + terms["price_eur_per_mwh"] * mwh
        return parts

    @cached_property
    def farms_mw(self) -> Floats:
        farms = [name for name in plants_with_role(self.result.summary, Renewable) if name in self.owned]
        return _total(self.result, farms, "generation_mw")


def earnings(case: Books, without: Books | None, stage: Stage) -> pd.DataFrame:
    """Return what the plants of that stage earned in each calendar year.

    That is what they added to the run `without` them, with the stores' output and running cost. With no such run it
    is all that their owner earned.
    """
    daily, periods = case.daily_revenue, case.parts
    drivers = list(dict.fromkeys([*daily, *(without.daily_revenue if without else ())]))
    if without:
        daily = daily.sub(without.daily_revenue, fill_value=0)
        periods = _output_and_costs(case, without).join(periods - without.parts)
    table = daily.assign(days=1).groupby(pd.DatetimeIndex(daily.index).year.to_numpy(int)).sum()
    table = table.join(periods.groupby(_year_of_each_period(case.result)).sum()).reset_index(names="year")
    details = [name for name in DETAILS if name in periods]
    columns = ["capacity_percent", "year", "days", *drivers, *details, *stage.labels(), *periods]
    return table.assign(**stage.labels())[list(dict.fromkeys(columns))]


def figure_columns(columns: Iterable[Any]) -> list[str]:
    """Return those columns of `earnings` that add up over the days of a run."""
    return [name for name in columns if name.endswith(("_eur", "_mwh"))]


def revenue_columns(columns: Iterable[Any]) -> list[str]:
    """Return those columns of `earnings` that hold a driver's revenue."""
    money = (name for name in columns if name.endswith("_eur") and SEPARATOR not in name)
    return [name for name in money if name not in (*DETAILS, STRIKE)]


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
