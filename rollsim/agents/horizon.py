"""The periods of one solve, and the one builder of its model's shape and inputs.

Offers, dispatch and perfect foresight all describe their solves here, so that every product enters each of them.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rollsim.agents.portfolio.connections import links_of
from rollsim.agents.portfolio.program import padded
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.view import View, products_in
from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Flags, Floats, Integers, length
from rollsim.markets.market import Market
from rollsim.markets.periods import Lengths
from rollsim.markets.product import Product


class Horizon:
    """A model of `size` periods that begins with `periods` of the calendar, and plans them from `first` on.

    A model may be longer than its plan, so that one compiled model serves days of 23 to 25 hours.
    """

    is_foreseen = False
    """Whether its inputs are what really happened."""

    def __init__(self, view: View, periods: slice, size: int, first: int = 0) -> None:
        self.view, self.periods, self.size = view, periods, size
        self.numbers: Integers = np.arange(size)
        """Of the model's periods."""
        self.active: Flags = (self.numbers >= first - periods.start) & (self.numbers < length(periods))
        self._products = products_in(view).concerning(view.assets)

    @cached_property
    def window(self) -> View:
        """The view over its periods."""
        return self.view.over(self.periods)

    def pad(self, values: Floats) -> Floats:
        """Extend values over its periods to the model's length, with zeros."""
        return padded(values, self.size)

    def part(self, periods: slice) -> slice:
        """Return the model's numbers of those periods of the calendar."""
        return slice(periods.start - self.periods.start, periods.stop - self.periods.start)

    def active_from(self, period: int) -> Flags:
        """Return which of the model's periods are planned, and lie at or after that period of the calendar."""
        return np.asarray(self.active & (self.numbers >= period - self.periods.start))

    def product_lengths(self, product: Product) -> Lengths:
        return product.period.periods_on(self.view.day, self.view.rules, self.view.calendar)

    def spec(self, scenarios: int = 1, **others: Any) -> ModelSpec:
        """Return the shape of the portfolio's model in the study's market. `others` replace fields of it."""
        view = self.view
        spec = ModelSpec(
            scenarios,
            self.size,
            view.period_h,
            view.periods_per_product,
            view.sell_only,
            impact_per_mw=view.rules.impact_per_mw,
            charges=view.rules.charges,
            connections=links_of(view.connections, view.assets),
        )
        for product in self._products:
            spec = product.add_terms(spec, self)
        return spec._replace(**others)

    def market(self, price: Floats, long: Floats | float, short: Floats | float, **others: Any) -> MarketInputs:
        """Return the market's inputs, from the prices of a trade and of imbalance. `others` replace fields of them.

        By default nothing is sold yet, every planned period can be traded, and output is valued at the trade's price.
        """
        rate = self.view.rules.charges.tax_rate(self.view.calendar, self.periods)
        inputs = MarketInputs(
            in_plan=self.active,
            is_open=self.active,
            position_mw=0.0,
            price=price,
            trade_threshold=0.0,
            long_price=long,
            short_price=short,
            output_price=price,
            tax_rate=self.pad(rate) if isinstance(rate, np.ndarray) else rate,
            premiums=products_in(self.view).premiums,
        )
        return inputs._replace(**others)

    def inputs(self, states: Mapping[str, Any], series: Mapping[str, Floats], **others: Any) -> SolveInputs:
        """Return a solve's inputs, with the days, the room on the connections and each product's own.

        `series` are by scenario and period, and `others` are further fields of `SolveInputs`.
        """
        rooms = {
            name: Connection(assets, self.pad(export_mw), self.pad(import_mw))
            for name, (assets, export_mw, import_mw) in self.window.connections.items()
        }
        series = {key: self.pad(values) for key, values in series.items()}
        day = self.view.calendar.days_from(self.periods.start, self.size)
        given = SolveInputs(states, self.active, series, day=day, connections=rooms, **others)
        for product in self._products:
            given = product.add_inputs(given, self)
        return given


class ForeseenHorizon(Horizon):
    """Some periods of the run, or all of it, as one scenario of what really happened."""

    is_foreseen = True

    def __init__(self, view: View, market: Market, periods: slice | None = None, first: int = 0) -> None:
        periods = periods or market.data.run
        super().__init__(view, periods, length(periods), first)
        self._market = market

    def product_lengths(self, product: Product) -> Lengths:
        return self._market.product_lengths(product, self.periods)

    def as_it_happened(
        self, assets: Mapping[str, Asset], water_value: float, market: MarketInputs | None = None
    ) -> SolveInputs:
        """Return the inputs of a model of those plants, from their initial states."""
        actual, periods = self._market.actual, self.periods
        begun = {name: holder.initial_states[name] for name, holder in self._market.grid.holders.items()}
        states = {name: begun.get(name, asset.initial_state()) for name, asset in assets.items()}
        series = {key: values[None, periods] for key, values in actual.items()}
        price = np.full(self.size, np.nan) if market is None else market.output_price
        rooms = self._market.grid.room(assets, periods, lambda key: actual[key][periods], lambda: price)
        day = self.view.calendar.days_from(periods.start, self.size)
        given = SolveInputs(states, self.active, series, water_value, market=market, day=day, connections=rooms)
        for product in self._products:
            given = product.add_foreseen_inputs(given, self, self._market.books[product.name])
        return given


def model_periods(view: View, window: slice) -> int:
    """Return a length of model that serves every day's plan over such a window."""
    days_before = view.calendar.day_number[view.plan_periods.start] - view.calendar.day_number[window.start]
    return view.calendar.count(view.longest_plan_h + 25 * int(days_before))


def water_value(view: View) -> float:
    """Return what each MWh that is left to generate at the end of a plan will fetch: its last day's mean price."""
    last_day = slice(view.plan_periods.stop - view.calendar.count(24), view.plan_periods.stop)
    return max(0.0, float(view.over(last_day).price_forecast.mean()))


def covering_price(view: View, asset: Asset, cost: Floats | float) -> Floats:
    """Return the price that leaves a plant that cost of each MWh in the view's periods, once its charges are paid."""
    charges = view.rules.charges
    return charges.price_covering(asset, cost, charges.tax_rate(view.calendar, view.periods))


def farm_break_evens(view: View, day_ahead_price: Floats) -> dict[str, Floats]:
    """Return the least that a MWh must fetch for each farm to gain by it, with its contracts settled at that price."""
    premiums, break_evens = products_in(view).premiums, {}
    for name, farm in sorted(with_role(view.assets, Renewable).items(), key=lambda item: item[1].cost_eur_per_mwh):
        premium = premiums[name].at(day_ahead_price) if name in premiums else 0.0
        break_evens[name] = covering_price(view, farm, farm.cost_eur_per_mwh - premium)
    return break_evens


def imbalance_penalty(price: Floats) -> float:
    """Return a price of imbalance that no arbitrage, and no start of a plant, repays."""
    return 1000 + 10 * float(np.abs(price).max())


def target_penalty(price: Floats) -> float:
    """Return the price of missing a target level, which comes before any arbitrage and after an award."""
    return imbalance_penalty(price) / 4
