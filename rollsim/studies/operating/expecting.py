"""What an offer is expected to earn. Each scenario of prices and weather is entered in the records and settled."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from rollsim.agents.view import AFRR, View, each_reserve, products_in
from rollsim.assets.asset import DIRECTIONS, Delivery
from rollsim.assets.connection import within_export
from rollsim.assets.portfolio import all_series_keys
from rollsim.assets.roles import Load, Renewable, with_role
from rollsim.base.arrays import Floats, length
from rollsim.forecasts.reserve import ReserveColumns
from rollsim.forecasts.scenarios import Scenarios
from rollsim.markets.imbalance import ImbalancePrices
from rollsim.markets.periods import SETTLEMENT, by_product
from rollsim.markets.product import Gate
from rollsim.markets.reserve import ReserveBook
from rollsim.markets.settlement import meter, settle_imbalances
from rollsim.products.energy import EnergyProduct
from rollsim.results.ledger import ACTIVATION_LINE, BAND_LINE
from rollsim.simulation.world import World
from rollsim.studies.operating.desk import Desk

_SCENARIOS = 100
_PAST_DAYS = 28
_RANGE = 0.1, 0.9


class Expected(NamedTuple):
    """A figure's mean over the scenarios, and the range that holds eight in ten of them."""

    mean: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, probability: Floats) -> "Expected":
        low, high = np.quantile(values, _RANGE, axis=0, weights=probability, method="inverted_cdf")
        return cls(probability @ values, low, high)


class Outcomes:
    """Settles the owner's offers at one gate in scenarios that no plan has seen.

    A store keeps to its schedule in each, and activation to its forecast. The scenarios of an intraday auction's price
    and of the band's are the last weeks' departures from their own mean.
    """

    def __init__(self, world: World, gate: Gate, desks: Sequence[Desk]) -> None:
        self._world, self._gate, self._desks, self._view = world, gate, desks, desks[0].view
        self._scenarios, view = self._draw(), self._view
        self.notes: list[str] = []
        self.trade_price = self._scenarios.price
        """The price of this gate's energy, by scenario and period."""
        if isinstance(gate.product, EnergyProduct) and not gate.product.opens_day:
            columns = world.feed.published.columns
            spread = columns.get(gate.price_column, np.nan) - columns["price"]
            self.trade_price = view.last_price + self._departures(gate.price_column, spread)
        self.band_price = np.zeros((len(DIRECTIONS), *self.trade_price.shape))
        """By direction, scenario and period."""
        if any(desk.band_bids for desk in desks):
            names = ReserveColumns.of(AFRR).capacity_prices
            paths = np.array([self._departures(name, world.feed.published.columns[name]) for name in names])
            self.band_price = np.maximum(0, view.band_forecast.price[:, None] + paths)

    def spread(self, values: Floats) -> Expected:
        """Return the mean and the range of values whose first axis is that of the scenarios."""
        return Expected.of(values, self._scenarios.probability)

    def margin_eur(self) -> Expected:
        """Return the cash of the periods on offer, with what earlier gates have already won for them."""
        records, margins = self._world.records, []
        accounts = {desk.trader.portfolio.account for desk in self._desks}
        before = records.accounts
        for row in range(len(self._scenarios.probability)):
            records.accounts = deepcopy(before)
            self._settle(row)
            margins.append(
                sum(records.ledger.cash_eur(records.accounts[it], self._view.periods).sum() for it in accounts)
            )
        records.accounts = before
        return self.spread(np.array(margins))

    def _draw(self) -> Scenarios:
        forecaster, view = self._world.forecaster, self._view
        keys = [key for desk in self._desks for key in all_series_keys(desk.view.assets)]
        day = view.calendar.periods_of(view.day)
        drawn = forecaster.fresh_scenarios(keys, day, _SCENARIOS) or forecaster.scenarios(keys, day, _SCENARIOS)
        part = slice(view.periods.start - day.start, None)
        price = np.array([by_product(row, view.periods_per_product) for row in drawn.price[:, part]])
        return Scenarios(drawn.probability, price, {key: paths[:, part] for key, paths in drawn.series.items()})

    def _departures(self, column: str, values: Floats) -> Floats:
        """Return, for each scenario, how far a recent day's values stood from their mean at the same times of day."""
        view = self._view
        earlier = (
            np.arange(view.periods.start, view.periods.stop)
            - view.calendar.count(24) * np.arange(1, _PAST_DAYS + 1)[:, None]
        )
        past = np.where(earlier >= 0, values[np.maximum(earlier, 0)], np.nan)
        if not len(past := past[~np.isnan(past).any(axis=1)]):
            self.notes.append(
                f"The data has no whole day of {column} in the last {_PAST_DAYS}, so the margin's range leaves out how "
                "that price varies."
            )
            return np.zeros(self._scenarios.price.shape)
        paths = past[np.arange(len(self._scenarios.probability)) % len(past)]
        return np.asarray(paths - self._scenarios.probability @ paths)

    def _settle(self, row: int) -> None:
        market, records, view = self._world.market, self._world.records, self._view
        traded = [desk.traded_mw(self.trade_price[row]) for desk in self._desks]
        sold_mw = np.sum([*traded, *(desk.view.position_mw for desk in self._desks)], axis=0)
        fall = view.rules.impact_per_mw * sold_mw
        price = self._scenarios.price[row] - fall * self._gate.product.opens_day
        records.prices["day_ahead"][view.periods] = price
        for desk, traded_mw in zip(self._desks, traded, strict=True):
            self._enter(desk, row, traded_mw, self.trade_price[row] - fall)
        for book in market.books.values():
            if not isinstance(book, ReserveBook):
                book.settle(view.periods)
        assets = {name: plant for desk in self._desks for name, plant in desk.view.assets.items()}
        meter(records, assets, view.rules.charges, view.periods)
        long_loss, short_loss = view.imbalance_losses(price)
        netted = SETTLEMENT.periods_on(view.day, view.rules, view.calendar)
        settle_imbalances(records, ImbalancePrices(price - long_loss, price + short_loss), view.periods, netted)

    def _enter(self, desk: Desk, row: int, traded_mw: Floats, paid: Floats) -> None:
        """Enter one portfolio's trades, band and deliveries in one scenario, where a trade is `paid` that price."""
        view, records, product = desk.view, self._world.records, self._gate.product
        account = {name: each[view.periods] for name, each in records.accounts[desk.trader.portfolio.account].items()}
        price = self._scenarios.price[row]
        if not isinstance(product, EnergyProduct) and (rolling := products_in(view).rolling):
            product, paid = rolling, paid - np.sign(traded_mw) * rolling.trade_threshold_eur(view.rules)
        if isinstance(product, EnergyProduct):
            account[product.volume] += traded_mw * view.period_h
            account[product.line.column] += traded_mw * view.period_h * paid
        for bid in desk.band_bids:
            band_price = self.band_price[DIRECTIONS.index(bid.kind), row]
            account[BAND_LINE.column] += bid.mw * (band_price >= bid.price) * band_price * view.period_h
        if each_reserve(view):
            _, share, premium, _ = map(np.nan_to_num, view.band_forecast)
            up, down = sum(view.band_mw.values()) * share * (price + premium) * view.period_h
            account[ACTIVATION_LINE.column] += up - down
        deliveries = desk.deliveries(self.trade_price[row])
        series = {key: paths[row] for key, paths in self._scenarios.series.items()}
        deliveries |= _of_weather(view, price, series, view.position_mw + traded_mw, deliveries)
        for name, delivered in deliveries.items():
            records.deliveries[name][view.periods] = [each[1:-1] for each in delivered]


def _of_weather(
    view: View, price: Floats, series: Mapping[str, Floats], position_mw: Floats, flexible: Mapping[str, list[Delivery]]
) -> dict[str, list[Delivery]]:
    """Return what the loads take and the farms give. Below its break-even price, a farm gives only what was sold."""
    mw = {name: np.array([each.net_mw for each in delivered]) for name, delivered in flexible.items()}
    mw |= {name: -series[f"{name}.load"] for name in with_role(view.assets, Load)}
    needed, wanted = position_mw - sum(mw.values()), {}
    for name in with_role(view.assets, Renewable):
        available = series[f"{name}.output"]
        wanted[name] = np.where(price >= view.break_even_price(name), available, np.clip(needed, 0, available))
        needed = needed - wanted[name]
    mw |= within_export(view.connections, wanted, mw)
    found = {}
    for name, plant in view.assets.items():
        if name not in flexible:
            own = {short: series[f"{name}.{short}"].tolist() for short in plant.series()}
            found[name] = [
                plant.deliver(
                    view.states[name], mw[name].item(t), {key: it[t] for key, it in own.items()}, view.period_h
                )
                for t in range(length(view.periods))
            ]
    return found
