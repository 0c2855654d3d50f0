"""What was offered, awarded, delivered and paid, as arrays over the calendar."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats, length
from rollsim.base.names import free_name
from rollsim.data.calendar import Calendar
from rollsim.results.ledger import CONTRACT_LINE, STORED_LINE, Ledger

DELIVERY_COLUMNS = ("available_mw", "generation_mw", "consumption_mw", "operating_cost_eur", "level_end_mwh", "online")
_RESERVE_COLUMNS = ("up_mw", "down_mw", "up_held_mw", "down_held_mw", "up_mwh", "down_mwh")
_RESERVOIR_LABELS = ("time", "asset", "reservoir")
"""The columns of `reservoirs.csv` that stand before those which a plant names."""


class Award(NamedTuple):
    """One step of an order, and what the market took of it. A price of NaN is any price."""

    periods: slice
    account: str
    market: str
    order: str
    kind: str
    price: Floats
    mw: Floats
    accepted_mw: Floats


class Records:
    """The books of one run, from which all its money is computed."""

    def __init__(self, calendar: Calendar, run: slice, account_of_asset: Mapping[str, str], ledger: Ledger) -> None:
        self.calendar, self.run, self.account_of_asset, self.ledger = calendar, run, account_of_asset, ledger
        count = len(calendar)
        self.prices = {name: np.full(count, np.nan) for name in ("day_ahead", "imbalance_long", "imbalance_short")}
        self.awards: list[Award] = []
        self.deliveries = {asset: np.zeros((count, len(DELIVERY_COLUMNS))) for asset in account_of_asset}
        self.accounts = {
            account: {column: np.zeros(count) for column in ledger.columns} for account in account_of_asset.values()
        }
        self.reservoirs: dict[str, dict[str, dict[str, Floats]]] = {}
        """By asset, reservoir and column."""
        self.reserves: dict[str, dict[str, Floats]] = {}
        """By each reserve product's table and by plant: what was won, held and activated, by direction and period."""
        self.contracts: dict[str, dict[str, Floats]] = {}
        """By contract and column of `contracts.csv`."""
        self.system: dict[str, Floats] = {}
        """Series of the whole system, for a market that simulates one."""
        self._notes: dict[str, list[int]] = {}

    def enter(
        self, asset: str, period: int, delivered: Sequence[Any], reservoirs: Mapping[str, Mapping[str, float]] | None
    ) -> None:
        """`delivered` follows `DELIVERY_COLUMNS`."""
        self.deliveries[asset][period] = delivered
        for reservoir, row in (reservoirs or {}).items():
            columns = self.reservoirs.setdefault(asset, {}).setdefault(reservoir, {})
            for given, value in row.items():
                column = free_name(given, {*_RESERVOIR_LABELS, *row}) if given in _RESERVOIR_LABELS else given
                if column not in columns:
                    columns[column] = np.zeros(len(self.calendar))
                columns[column][period] = value

    def enter_contract(self, name: str, asset: str, periods: slice, mwh: Floats, eur: Floats) -> None:
        """Add the energy that a contract settled for one plant, and its money, which goes to that plant's account."""
        if name not in self.contracts:
            self.contracts[name] = {key: np.zeros(len(self.calendar)) for key in ("settled_mwh", CONTRACT_LINE.column)}
        self.contracts[name]["settled_mwh"][periods] += mwh
        self.contracts[name][CONTRACT_LINE.column][periods] += eur
        self.accounts[self.account_of_asset[asset]][CONTRACT_LINE.column][periods] += eur

    def delivered(self, asset: str, column: str) -> Floats:
        return self.deliveries[asset][:, DELIVERY_COLUMNS.index(column)]

    def total(self, assets: Iterable[str], column: str, periods: slice) -> Floats:
        """One of the `DELIVERY_COLUMNS`, summed over those plants, by period."""
        return sum((self.delivered(name, column)[periods] for name in assets), np.zeros(length(periods)))

    def system_series(self, column: str) -> Floats:
        if column not in self.system:
            self.system[column] = np.zeros(len(self.calendar))
        return self.system[column]

    def note(self, text: str, period: int) -> None:
        """Something that the user should know. It is reported once, with the days on which it happened."""
        days = self._notes.setdefault(text, [])
        if (day := int(self.calendar.day_number[period])) not in days[-3:]:
            days.append(day)

    def notes(self) -> list[str]:
        first_of = {text: self.calendar.days[min(days)] for text, days in self._notes.items()}
        return [f"{text} on {len(days)} day(s), first on {first_of[text]}." for text, days in self._notes.items()]

    def tables(self) -> dict[str, pd.DataFrame]:
        assets: dict[str, dict[str, Floats | str]] = {
            asset: {"account": account, **{column: self.delivered(asset, column) for column in DELIVERY_COLUMNS}}
            for asset, account in self.account_of_asset.items()
        }
        physical = [column for column in DELIVERY_COLUMNS if column != "operating_cost_eur"]
        order = ["time", "asset", "account", *physical, "operating_cost_eur"]
        tables = {
            "prices": self.frame(self.prices),
            "offers": self._offers(),
            "assets": self._stack("asset", assets).reindex(columns=order),
            "accounts": self.accounts_table({}),
        }
        if self.reservoirs:
            each = [self._stack("reservoir", rows).assign(asset=asset) for asset, rows in self.reservoirs.items()]
            table = pd.concat(each).sort_values("time", kind="stable", ignore_index=True)
            tables["reservoirs"] = table[["time", "asset", *table.columns.drop(["time", "asset"])]]
        if self.contracts:
            tables["contracts"] = self._stack("contract", self.contracts)
        tables |= {table: self._bands(bands) for table, bands in self.reserves.items() if bands}
        return tables | ({"system": self.frame(self.system)} if self.system else {})

    def accounts_table(self, others: Mapping[str, Mapping[str, Floats]]) -> pd.DataFrame:
        """`others` are the books of parties that are no agents."""
        return self._stack("account", {**self.accounts, **others}).reindex(
            columns=["time", "account", *self.ledger.columns]
        )

    def frame(self, columns: Mapping[str, Floats | str]) -> pd.DataFrame:
        """The run's part of those series, beside the time."""
        cut = {name: values if isinstance(values, str) else values[self.run] for name, values in columns.items()}
        return pd.DataFrame({"time": self.calendar.times[self.run], **cut})

    def _stack(self, key: str, groups: Mapping[str, Mapping[str, Floats | str]]) -> pd.DataFrame:
        frames = [self.frame({key: name, **columns}) for name, columns in groups.items()]
        if not frames:
            return self.frame({}).iloc[:0]
        return pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)

    def _bands(self, bands: Mapping[str, Floats]) -> pd.DataFrame:
        columns = {
            asset: {
                "account": self.account_of_asset[asset],
                **dict(zip(_RESERVE_COLUMNS, np.vstack(list(rows)), strict=True)),
            }
            for asset, rows in bands.items()
        }
        return self._stack("asset", columns)[["time", "account", "asset", *_RESERVE_COLUMNS]]

    def _offers(self) -> pd.DataFrame:
        awards, sizes = self.awards, [length(award.periods) for award in self.awards]
        periods = np.concatenate([np.arange(0), *(np.arange(a.periods.start, a.periods.stop) for a in awards)])
        labels = {
            name: np.repeat(np.array([getattr(award, name) for award in awards], dtype=object), sizes)
            for name in ("account", "market", "order", "kind")
        }
        numbers = {
            name: np.concatenate([np.zeros(0), *(getattr(award, name) for award in awards)])
            for name in ("price", "mw", "accepted_mw")
        }
        table = pd.DataFrame({"time": self.calendar.times[periods], **labels, **numbers})
        return table[table["mw"] != 0].sort_values("time", kind="stable", ignore_index=True)


def account_totals(records: Records, account: str, stored_energy: float) -> dict[str, float]:
    """Sum an account over the run. `stored_energy` is the value, in EUR, of the change in its stores' levels."""
    columns = {name: values[records.run] for name, values in records.accounts[account].items()}
    price = records.prices["day_ahead"][records.run]
    sums = {name: float(columns[name].sum()) for name in records.ledger.columns}
    return {
        "profit_eur": float(records.ledger.cash_eur(columns).sum()) + stored_energy,
        **sums,
        STORED_LINE.column: stored_energy,
        "absolute_imbalance_mwh": float(np.abs(columns["imbalance_mwh"]).sum()),
        "imbalance_cost_eur": float((columns["imbalance_mwh"] * price - columns["imbalance_eur"]).sum()),
    }
