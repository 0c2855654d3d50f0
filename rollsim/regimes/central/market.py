"""A system with one operator. Nothing is traded, so its one account holds costs alone."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.flows import Flows
from rollsim.assets.roles import Load, with_role
from rollsim.assets.thermal import require_thermal
from rollsim.base.amounts import euros
from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError, RunError
from rollsim.forecasts.spread import ImbalanceSpread
from rollsim.markets.clipping import flow_series
from rollsim.markets.context import MarketContext
from rollsim.markets.imbalance import ImbalancePrices
from rollsim.markets.market import TRADING_KEYS, Market
from rollsim.markets.orders import Bid
from rollsim.markets.product import Gate
from rollsim.products import DAY_AHEAD
from rollsim.regimes.central.balancing import Balancing
from rollsim.regimes.central.fleet import aggregate, links_periods, thermal_units
from rollsim.regimes.central.indicators import system_figures, system_series
from rollsim.regimes.central.merit import MeritOrder
from rollsim.regimes.central.programs import is_large
from rollsim.regimes.central.reserve import NEED, SHORTFALL, measure, read_need
from rollsim.regimes.central.settings import central_of

_NOTICED_MW = 2e-3
"""Less than this comes from a running unit's least output, and is no shortage or surplus."""


class Central(Market):
    """Balances the system and counts its cost."""

    own_table = "central"
    unused_keys = TRADING_KEYS

    def __init__(self, context: MarketContext) -> None:
        _check(context)
        (self._portfolio,), self._central = context.portfolios.values(), central_of(context.settings)
        units = thermal_units(self._portfolio.assets)
        self._fleet = aggregate(self._portfolio.assets, self._central)
        if self._fleet:
            self._portfolio.assets = {**self._portfolio.assets, **dict(self._fleet.units)}
        super().__init__(context)
        self._merit = MeritOrder(self._assets, self._central)
        self._links_periods = links_periods(units.values())
        if self._fleet and self._links_periods:
            self.notes.append("The aggregated curve leaves out the thermal units' starts, ramps and minimum times.")
        if units and not (self._fleet or self._central.thermal):
            self.notes.append(
                "The thermal units are committed one by one, as an aggregated curve would not be exact for them. "
                'market.central.thermal = "aggregated" is much faster.'
            )
        self._warn_of_shortage()
        if self._central.reserve_mw:
            self.published.publish(NEED, slice(None), read_need(self._central, self._assets, self.data))
            self.notes += _reserve_notes(self._assets)

    def known_spread(self, period: int) -> ImbalanceSpread:
        return ImbalanceSpread.share(0)

    def gates(self, day: date) -> list[Gate]:
        """The gate is kept only so that a strategy's offers are refused, and not lost in silence."""
        return [DAY_AHEAD.gate]

    def match(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> tuple[Floats, list[Floats]]:
        if bids:
            raise RunError(
                f"agents.{self._portfolio.agent}.strategy made an offer, but under `central` nothing is traded. "
                "Give it a `dispatch` method in place of its offers."
            )
        return np.full(length(periods), np.nan), []

    def balance(self, period: int, flows: Flows) -> None:
        super().balance(period, flows)
        own, period_h = flows.deliveries, self.calendar.period_h
        if abs(sum(each.net_mw for each in own.values())) > TOLERANCE:
            planned_mw = {name: own[name].net_mw for name, asset in self._assets.items() if not isinstance(asset, Load)}
            Balancing(self._assets, flows, self._central, period_h).restore(self._fleet)
            is_moved = any(abs(own[name].net_mw - mw) > _NOTICED_MW for name, mw in planned_mw.items())
            if is_moved and self._portfolio.is_constrained:
                self.records.note("Plants were moved to keep the system's balance, which `amend` does not bind", period)
        if self._central.reserve_mw:
            need_mw = float(self.published.columns[NEED][period])
            for column, mw in measure(self._portfolio, flows, self._central, need_mw, period_h).items():
                self.records.system_series(column)[period] = mw

    def settle(self, day: date) -> None:
        """The day's price is the system's marginal cost. Nobody pays it."""
        periods = self.calendar.periods_of(day)
        series = system_series(self.records, self._assets, periods)
        for column, values in series.items():
            self.records.system_series(column)[periods] = values
        is_short = series["unserved_mw"] > _NOTICED_MW
        flows = (flow_series(each, self._assets, self.records, periods) for each in self.grid.connections.values())
        spilled = series["curtailed_mw"] - sum(each["clipped_mw"] for each in flows)
        marginal = self._merit.marginal_cost(series["thermal_mw"], spilled > _NOTICED_MW)
        self.records.prices["day_ahead"][periods] = np.where(is_short, self._central.unserved_eur_per_mwh, marginal)
        if (series["dumped_mw"] > _NOTICED_MW).any():
            self.records.note("Plants that could not back down gave more than the system could take", periods.start)
        if (series["thermal_mw"] < self._central.min_thermal_mw - _NOTICED_MW).any():
            self.records.note("Thermal output fell below market.central.min_thermal_mw", periods.start)
        super().settle(day)

    def imbalance_prices(self, day: date) -> ImbalancePrices:
        nothing = np.zeros(length(self.calendar.periods_of(day)))
        return ImbalancePrices(nothing, nothing)

    def stored_energy_price(self) -> float:
        """It depends on the data alone, so every case of a comparison values its final level alike."""
        run = self.data.run
        series = {key: values[run] for key, values in self.actual.items()}
        connections = {name: each.over(run) for name, each in self.grid.connections.items()}
        return self._merit.water_value(series, connections)

    def report(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        run = self.data.run
        series = {column: values[run] for column, values in self.records.system.items()}
        cost = self.records.accounts[self._portfolio.account]["operating_cost_eur"][run].sum()
        figures = system_figures(series, self.calendar.period_h)
        unserved_eur = figures["unserved_mwh"] * self._central.unserved_eur_per_mwh
        findings: dict[str, Any] = {
            "system": {"production_cost_eur": float(cost - unserved_eur), "unserved_eur": unserved_eur, **figures},
            "thermal": {"model": "aggregated" if self._fleet else "commitment"},
        }
        if len(short := np.flatnonzero(series["unserved_mw"] > _NOTICED_MW)):
            self.notes.append(
                f"{figures['unserved_mwh']:,.1f} MWh of demand went unserved in {len(short)} period(s), first at "
                f"{self.calendar.label(run.start + short[0])} and by up to {series['unserved_mw'].max():,.1f} MW. "
                f"At market.central.unserved_eur_per_mwh that cost {euros(unserved_eur)}."
            )
        if len(short := np.flatnonzero(series.get(SHORTFALL, np.zeros(0)) > _NOTICED_MW)):
            self.notes.append(
                f"Spinning reserve fell short in {len(short)} period(s), first at "
                f"{self.calendar.label(run.start + short[0])} and by up to {series[SHORTFALL].max():,.1f} MW. The "
                "accounts put no price on that."
            )
        if not self._fleet:
            findings["thermal"]["is_large"] = is_large(self._assets)
            return findings, {}
        curve, error = self._fleet.fitted
        is_exact = self._fleet.is_fitted_exactly and not self._links_periods
        findings["thermal"] |= {"segments": curve.segments, "largest_error_eur_per_h": error, "is_exact": is_exact}
        points = {"mw": curve.mw, "eur_per_h": curve.eur_per_h, "leap": np.append(0, curve.is_leap)}
        return findings, {"thermal_curve": pd.DataFrame(points)}

    def _warn_of_shortage(self) -> None:
        """Said before the run, so that `rollsim check` tells it too."""
        run, assets = self.data.run, self._assets
        load = np.sum([self.actual[f"{name}.load"][run] for name in with_role(assets, Load)], axis=0)
        capacity = sum(asset.range_mw[1] for asset in assets.values())
        if load.max() > capacity + _NOTICED_MW:
            self.notes.append(
                f"Demand reaches {load.max():,.1f} MW at {self.calendar.label(run.start + int(load.argmax()))}, above "
                f"the {capacity:,.1f} MW of all the plants together, so some goes unserved. Add plants, or check the "
                "load's scale."
            )


def _reserve_notes(assets: Mapping[str, Asset]) -> list[str]:
    notes = [f"assets.{name} {asset.band_caveat}" for name, asset in assets.items() if asset.band_caveat]
    free = [name for name, unit in thermal_units(assets).items() if not (unit.min_mw or unit.no_load_eur_per_h)]
    if free:
        notes.append(
            f"Spinning reserve costs nothing on {', '.join(free)}, with no minimum load and no cost of idling. Set "
            "min_mw or no_load_eur_per_h."
        )
    return notes


def _check(context: MarketContext) -> None:
    portfolios, least_mw = list(context.portfolios.values()), central_of(context.settings).min_thermal_mw
    if len(portfolios) > 1:
        raise InputError(
            f"agents.{portfolios[0].agent}.operation runs the assets apart, but under `central` one operator runs "
            "them together. Remove it."
        )
    assets = portfolios[0].assets
    if not any(isinstance(asset, Load) for asset in assets.values()):
        raise InputError('market.kind is central, but no asset is a demand. Add one with kind = "demand".')
    require_thermal(assets, "central dispatch")
    if least_mw > (capacity := sum(unit.max_mw for unit in thermal_units(assets).values())):
        raise InputError(
            f"market.central.min_thermal_mw is {least_mw:g}, above the {capacity:g} MW of the thermal units. Lower it."
        )
    for name, connection in context.connections.items():
        units = [each for each in connection.assets if each in thermal_units(assets)]
        if units and central_of(context.settings).thermal != "commitment":
            raise InputError(
                f"connections.{name} holds {units[0]}, whose own output an aggregated curve does not show. "
                'Set market.central.thermal = "commitment".'
            )
    if central_of(context.settings).reserve_mw and central_of(context.settings).thermal != "commitment":
        raise InputError(
            "market.central.reserve_mw is held by running units, which an aggregated curve does not show. "
            'Set market.central.thermal = "commitment".'
        )
    if context.settings.charges.apply:
        raise InputError("market.charges are transfers, and `central` counts only the system's cost. Remove them.")
