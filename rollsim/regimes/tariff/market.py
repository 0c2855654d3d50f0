"""The `tariff` market: no offers, and a price for whatever is metered."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.connection import Connection, read_limit
from rollsim.assets.flows import IMPORT, Flows
from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.markets.context import MarketContext
from rollsim.markets.imbalance import ImbalancePrices
from rollsim.markets.market import TRADING_KEYS, Market
from rollsim.markets.orders import Bid
from rollsim.markets.product import Gate
from rollsim.products import DAY_AHEAD
from rollsim.regimes.tariff.contract import read_contract
from rollsim.regimes.tariff.firmness import extras_needed
from rollsim.regimes.tariff.gains import tariff_table
from rollsim.regimes.tariff.settings import tariff_of
from rollsim.results.records import Award


class Tariff(Market):
    """Pays a feed-in tariff for what is metered, and fines what is missing from a minimum delivery.

    Both are booked as a day-ahead sale, so that the missing part is settled as a short imbalance.
    """

    own_table = "tariff"
    unused_keys = TRADING_KEYS

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        self._check_plants()
        tariff = tariff_of(self.settings)
        limit, key = np.full(len(self.calendar), np.inf), "export_limit_mw"
        for name, connection in self.grid.connections.items():
            limit = connection.export_mw
            if context.connections:
                key = f"connections.{name}.export_mw"
        self.contract = read_contract(tariff, self.data, limit, key)
        known = slice(0, len(self.calendar) if tariff.price_is_known_ahead or not tariff.price else self.data.run.start)
        self.published.base_price[known] = self.contract.price[known]
        self.published.publish("price", known, self.contract.price[known])
        self.published.publish("export_limit_mw", slice(None), self.contract.export_limit_mw)
        self.published.publish("minimum_delivery_mw", slice(None), self.contract.minimum_delivery_mw)

    def gates(self, day: date) -> list[Gate]:
        """The one gate only publishes the day's price."""
        return [DAY_AHEAD.gate]

    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        if any(bid.mw.any() for bid in bids):
            self.records.note(
                "A tariff takes no offers: a strategy acts in `dispatch`. Offers were ignored", periods.start
            )
        return self.contract.price[periods], [np.zeros(len(bid.mw)) for bid in bids]

    def balance(self, period: int, flows: Flows) -> None:
        _keep_pumping_to_wind(flows, self._assets)
        super().balance(period, flows)

    def settle(self, day: date) -> None:
        periods, records = self.calendar.periods_of(day), self.records
        price, minimum = self.contract.price[periods], self.contract.minimum_delivery_mw[periods]
        metered = {account: np.zeros(len(price)) for account in records.accounts}
        for name, account in records.account_of_asset.items():
            generated, pumped = (records.delivered(name, key)[periods] for key in ("generation_mw", "consumption_mw"))
            metered[account] += generated - pumped
        shortfall = minimum - sum(metered.values())
        shortfall[shortfall < 10 * TOLERANCE] = 0
        if shortfall.any():
            records.note("The minimum delivery was missed", periods.start)
        for account, mw in metered.items():
            sold, any_price = mw + shortfall / len(metered), np.full(len(price), np.nan)
            records.awards.append(Award(periods, account, DAY_AHEAD.name, "tariff", "simple", any_price, sold, sold))
            records.accounts[account]["day_ahead_mwh"][periods] = sold * self.calendar.period_h
            records.accounts[account]["day_ahead_eur"][periods] = sold * self.calendar.period_h * price
        super().settle(day)

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        price = self.contract.price[self.calendar.periods_of(day)]
        return ImbalancePrices(price, price + (tariff_of(self.settings).shortfall_eur_per_mwh or 0))

    def report(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        contract = self.contract.over(self.data.run)
        table = tariff_table(self.records, self._assets, self.settings, contract, self._stored_eur())
        findings = {str(name): float(table[name].iloc[-1]) for name in table.columns.drop("span")}
        if any(portfolio.is_constrained for portfolio in self.portfolios.values()):
            self.notes.append("The wind alone of tariff.csv is not bound by `amend`. The cases of `compare` are.")
        if contract.minimum_delivery_mw.any():
            findings |= self._extras(contract.minimum_delivery_mw, is_missed=findings["shortfall_mwh"] > TOLERANCE)
        return {"tariff": findings}, {"tariff": table}

    def _read_connections(self, context: MarketContext) -> dict[str, Connection]:
        """There is at most one, of all the plants. Stores give way before farms, whose output cannot wait."""
        limit, farms = tariff_of(self.settings).export_limit_mw, with_role(self._assets, Renewable)
        stores = [name for name in self._assets if name not in farms]
        for name, each in context.connections.items():
            if limit is not None:
                raise InputError(
                    f"market.tariff.export_limit_mw is a connection, and so is connections.{name}. Keep one."
                )
            if outside := [asset for asset in self._assets if asset not in each.assets]:
                raise InputError(
                    f"connections.{name}.assets lacks {outside[0]}, but a tariff is for plants behind one connection. "
                    "Put them all on it."
                )
        if limit is None:
            return {
                name: each._replace(assets=tuple(sorted(each.assets, key=stores.__contains__)))
                for name, each in super()._read_connections(context).items()
            }
        cut_in_turn = *stores, *sorted(farms, key=lambda name: -farms[name].cost_eur_per_mwh)
        export_mw = read_limit(limit, "market.tariff.export_limit_mw", self.data)
        return {"tariff": Connection(cut_in_turn[::-1], export_mw, np.full_like(export_mw, np.inf))}

    def _netted_periods(self, day: date) -> int:
        return 1

    def _stored_eur(self) -> Floats:
        """What each period's change in stored energy is worth."""
        run = self.data.run
        change = np.zeros(run.stop - run.start)
        for name, store in with_role(self._assets, Storage).items():
            stored = self.records.delivered(name, "level_end_mwh")[run] * store.generation_per_level
            first = self.grid.holders[name].initial_states[name]
            change += np.diff(stored, prepend=store.stored_mwh(first)) * self.water_value(store)
        # The water of a cascade is worth less than that in some of its reservoirs.
        change[-1] += sum(map(self.stored_energy_eur, self.portfolios.values())) - change.sum()
        return change

    def _extras(self, minimum_mw: Floats, is_missed: bool) -> dict[str, float]:
        stores = with_role(self._assets, Storage)
        wind = self.records.total(with_role(self._assets, Renewable), "available_mw", self.data.run)
        name, store = next(iter(stores.items()), ("", None))
        if len(stores) > 1 or (extras := extras_needed(store, wind, minimum_mw, self.calendar.period_h)) is None:
            if stores and is_missed:
                self.notes.append("What the minimum delivery needs is worked out only for a single pumped_storage.")
            return {}
        if any(extras):
            turbine = f", with {extras.extra_turbine_mw:,.2f} MW more turbine" if extras.extra_turbine_mw else ""
            self.notes.append(
                f"To keep the minimum delivery, assets.{name} needs {extras.extra_storage_mwh:,.2f} MWh of extra "
                f"reservoir and a starting level {extras.extra_initial_mwh:,.2f} MWh higher{turbine}."
            )
        elif is_missed:
            self.notes.append(f"With the wind known in advance, assets.{name} could have kept the minimum delivery.")
        return extras._asdict()

    def _check_plants(self) -> None:
        if len(agents := sorted({portfolio.agent for portfolio in self.portfolios.values()})) > 1:
            raise InputError(
                f"agents has {' and '.join(agents)}, but a tariff is for one owner's plants behind one connection. "
                "Keep one agent."
            )
        for name, asset in self._assets.items():
            if not isinstance(asset, Renewable | Storage):
                raise InputError(
                    f"assets.{name} is {asset.kind}, but a tariff pays only wind, solar and storage. Remove it."
                )
        if not with_role(self._assets, Renewable):
            raise InputError(
                "assets has no wind farm or solar plant, and under a tariff storage takes only their output. Add one."
            )
        if len(self.portfolios) > 1 and with_role(self._assets, Storage):
            raise InputError(
                f"agents.{agents[0]}.operation runs the storage apart, but under a tariff it pumps only from its own "
                "wind. Set it to joint."
            )


def _keep_pumping_to_wind(flows: Flows, assets: Mapping[str, Asset]) -> None:
    """Cut what the stores take to their own farms' output, whatever a strategy asked for."""
    made, farms, stores = flows.deliveries, with_role(assets, Renewable), with_role(assets, Storage)

    def beyond_wind() -> float:
        return sum(made[name].consumption_mw for name in stores) - sum(made[name].generation_mw for name in farms)

    for name in stores:
        if beyond_wind() > TOLERANCE and made[name].generation_mw:  # A cascade can pump and generate at once.
            made[name] = flows.attempt(name, made[name].net_mw)
        flows.cut(name, beyond_wind(), IMPORT)
