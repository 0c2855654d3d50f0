"""What a strategy may know when it is called."""

import copy
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rollsim.agents.settings import AgentSettings
from rollsim.assets.asset import Asset
from rollsim.assets.connection import Connection
from rollsim.assets.portfolio import Portfolio, all_series_keys
from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats, length, read_only
from rollsim.base.errors import suggest
from rollsim.base.names import free_name
from rollsim.base.randomness import stream
from rollsim.data.calendar import Calendar
from rollsim.forecasts.forecaster import Forecaster
from rollsim.forecasts.reserve import Activations, BandForecast, ReserveForecaster
from rollsim.forecasts.scenarios import Scenarios
from rollsim.forecasts.settings import ForecastSettings
from rollsim.markets.contracts import NO_PREMIUM
from rollsim.markets.grid import Grid
from rollsim.markets.product import Position, Products
from rollsim.markets.settings import MarketSettings
from rollsim.optimisation.compiled import CompiledModel, Solvers
from rollsim.optimisation.settings import SolverSettings

DISPATCH = "dispatch"
AFRR = "afrr"
"""The reserve that `View.band_*` and `Stochastic.reserve` are about, except at another reserve's gate."""


class AgentContext(NamedTuple):
    """What lies behind a portfolio's views. None of it holds anything unpublished."""

    portfolio: Portfolio
    settings: AgentSettings
    market: MarketSettings
    products: Products
    position: Position
    grid: Grid
    forecaster: Forecaster
    solvers: Solvers
    run_start: int
    notes: list[str]
    orders: Callable[[str], bool] | None = None
    """Chooses the orders that make up the position, in the view of a part."""
    reserve: str | None = None
    """The product that the view's `band_*` are about, in the view of one reserve."""


class View:
    """What a strategy may know when it is called.

    Each of a strategy's methods is given one, and it holds only what has been published by then. Arrays have a value
    for each of `times`: the periods on offer, or the one to deliver. They are copies, and most are read-only.

    A strategy runs one portfolio: all of an agent's assets under `joint`, and one asset under `separate` or `netted`.
    """

    __slots__ = ("_context", "_market", "_now", "_periods")

    def __init__(self, desk: AgentContext, market: str, now: int, periods: slice) -> None:
        self._context, self._market, self._now, self._periods = desk, market, now, periods

    def over(self, periods: slice) -> "View":
        """The same knowledge about other periods of the `calendar`, as in `view.over(view.plan_periods)`.

        Raises `ValueError` for periods past the end of `plan_periods`, which no forecast reaches.
        """
        if not 0 <= periods.start <= periods.stop <= self.plan_periods.stop:
            raise ValueError(
                f"Forecasts reach period {self.plan_periods.stop}, and {periods} goes outside them. "
                "End the slice at view.plan_periods.stop or before."
            )
        return View(self._context, self._market, self._now, periods)

    def part(self, assets: Iterable[str], orders: Callable[[str], bool]) -> "View":
        """The view of some of the plants. Their position counts only the orders whose names `orders` accepts."""
        whole = self._context.portfolio
        portfolio = copy.copy(whole)
        try:
            portfolio.assets = {name: whole.assets[name] for name in assets}
        except KeyError as error:
            raise KeyError(f"There is no plant {error.args[0]}. {suggest(str(error.args[0]), whole.assets)}") from None
        portfolio.states = {name: whole.states[name] for name in portfolio.assets}
        portfolio.series_keys = {name: whole.series_keys[name] for name in portfolio.assets}
        return View(self._context._replace(portfolio=portfolio, orders=orders), self._market, self._now, self._periods)

    # Time.

    @property
    def market(self) -> str:
        """The decision at hand: `day_ahead`, `intraday_1` and so on, `afrr`, `continuous` or `dispatch`."""
        return self._market

    @property
    def day(self) -> date:
        """The delivery day."""
        return self.calendar.day_of(self._periods.start)

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period, in market time."""
        return self.calendar.local_times[self._periods]

    @property
    def period_h(self) -> float:
        """The length of a period in hours, such as 1 or 0.25."""
        return self.calendar.period_h

    @property
    def calendar(self) -> Calendar:
        """The numbering of the run's periods and of its history, to which `now` and `periods` refer."""
        return self._context.forecaster.published.calendar

    @property
    def now(self) -> int:
        """The number, in the `calendar`, of the first period that has not been delivered."""
        return self._now

    @property
    def periods(self) -> slice:
        """The numbers of `times` in the `calendar`, as a slice."""
        return self._periods

    @property
    def plan_periods(self) -> slice:
        """The periods that forecasts cover: from the start of the last day on offer to the end of the look-ahead."""
        return self._context.forecaster.plan

    @property
    def longest_plan_h(self) -> int:
        """The study's horizon, or the 25 hours of the longest day if that is more."""
        return max(25, self._context.forecaster.settings.horizon_h)

    @property
    def periods_per_product(self) -> int:
        """The number of periods in a product of this market on this day. At dispatch, of the day-ahead market."""
        products = self._context.products
        product = products.opening if self._market == DISPATCH else products.at(self._market)
        return product.period.periods_on(self.day, self.rules, self.calendar)

    @property
    def run_start(self) -> int:
        """The first period of the run. Those before it are history."""
        return self._context.run_start

    @property
    def revision(self) -> int:
        """Changes whenever prices, awards or forecasts are published. It can key a cache."""
        return self._context.forecaster.published.revision

    product = periods_per_product
    """Another name for `periods_per_product`."""
    edition = revision
    """Another name for `revision`."""

    # The portfolio.

    @property
    def agent(self) -> str:
        """The name of the agent that owns the portfolio."""
        return self._context.portfolio.agent

    @property
    def settings(self) -> AgentSettings:
        """The agent's table in the study, with each key as an attribute."""
        return self._context.settings

    @property
    def rules(self) -> MarketSettings:
        """The study's `market` table, with each key as an attribute."""
        return self._context.market

    @property
    def assets(self) -> Mapping[str, Asset]:
        """The portfolio's plants by name. Each has its keys in the study as attributes, such as `capacity_mw`."""
        return MappingProxyType(self._context.portfolio.assets)

    @property
    def states(self) -> Mapping[str, Any]:
        """Each plant's state now: a store's `level_mwh`; a thermal unit's `online`, `output_mw` and `hours`."""
        return MappingProxyType(self._context.portfolio.states)

    @property
    def sell_only(self) -> bool:
        """Whether the portfolio may take no energy from the grid, as under the operation `joint-sell-only`."""
        return self._context.portfolio.sell_only

    @property
    def connections(self) -> Mapping[str, Connection]:
        """The grid connections of the portfolio's plants, by name.

        Each has the portfolio's `assets` on it, and by period the `export_mw` and `import_mw` that the plants before
        them are expected to leave. A plant's known limits are among them, as `store/availability` and `store/outage`.
        Those of wind and solar plants are in their forecasts instead.
        """
        return self._context.grid.room(self.assets, self._periods, self.expect, lambda: self.price_forecast)

    @property
    def position_mw(self) -> Floats:
        """What the portfolio has sold so far in all markets, less what it has bought."""
        position, counts = self._context.position, self._context.orders
        if counts is None:
            return read_only(position.mw[self._periods])
        won = (mw[self._periods] for order, mw in sorted(position.by_order.items()) if counts(order))
        return read_only(sum(won, np.zeros(length(self._periods))))

    def awarded_mw(self, order: str) -> Floats:
        """The part of the position that orders of that name have won. It is zero for a name that was never used."""
        won = self._context.position.by_order.get(order)
        return read_only(np.zeros(length(self._periods)) if won is None else won[self._periods])

    @property
    def traded_until(self) -> int:
        """The first period whose day-ahead market has not cleared."""
        return self._context.position.traded_until

    @property
    def band_mw(self) -> Mapping[str, Floats]:
        """For each plant that can hold aFRR band: what it has won, as an upward and a downward row."""
        won = self._context.position.band_mw.get(self._reserve, {})
        return {name: read_only(won[name][:, self._periods]) for name in self.assets if name in won}

    @property
    def most_band_mw(self) -> Floats:
        """The most aFRR band that a built-in plan counts on offering, as an upward and a downward row.

        At the reserve gate it is within what neighbours that trade apart leave of a connection. Before that gate, it is
        zero if the strategy makes its own offers of band.
        """
        rules = self._context.products.reserves.get(self._reserve, self.rules.reserve)
        most = np.full((2, length(self._periods)), rules.most_mw)
        if self._market != self._reserve:
            return np.zeros_like(most) if self._reserve in self._context.portfolio.own_reserves else most
        grid, is_traded = self._context.grid, np.arange(self._periods.start, self._periods.stop) < self.traded_until
        room = grid.band_room(self._reserve, self.band_mw, self._periods, self.expect, lambda: self.price_forecast)
        return np.where(is_traded, np.minimum(most, room), most)

    @property
    def band_until(self) -> int:
        """The first period whose aFRR auction has not cleared."""
        return self._context.position.band_until.get(self._reserve, 0)

    # Forecasts and prices.

    @property
    def renewable_forecast_mw(self) -> Floats:
        """The expected output of the portfolio's wind and solar plants together, before any grid limit.

        At the day-ahead gate it is the forecast as it was issued. At later gates it is the freshest one, corrected by
        the last error. At dispatch it is the power that is available.
        """
        total, published = np.zeros(length(self._periods)), self._context.forecaster.published
        for name in with_role(self.assets, Renewable):
            key = self._context.portfolio.series_keys[name]["output"]
            issued = published.derated(key, published.tracks[key].issued[self._periods], self._periods)
            total += np.where(np.isnan(issued), self.expect(key), issued) if self._opens_day else self.expect(key)
        return read_only(total)

    wind_forecast_mw = renewable_forecast_mw
    """Another name for `renewable_forecast_mw`."""

    def expect(self, series: str) -> Floats:
        """The best guess of an uncertain series, such as `farm.output` or `city.load`.

        That is its actual value where it is known, and otherwise its freshest forecast, corrected by the last error.
        Raises `KeyError` for a series that the study lacks.
        """
        forecaster = self._context.forecaster
        if series not in forecaster.published.tracks:
            raise KeyError(f"There is no series {series}. {suggest(series, forecaster.published.tracks)}")
        return forecaster.series(series, self._periods)

    @property
    def price_forecast(self) -> Floats:
        """The day-ahead price, before any price impact: known, or else forecast. NaN until a price has been seen."""
        return read_only(self._context.forecaster.price(self._periods))

    @property
    def price(self) -> Floats:
        """The day-ahead price in EUR/MWh. It is NaN until it is published."""
        return read_only(self._context.forecaster.published.columns["price"][self._periods])

    @property
    def last_price(self) -> Floats:
        """The price in the last market to trade each period, or else `price_forecast`.

        At a continuous gate, the periods on offer have that gate's own price.
        """
        known = self._context.forecaster.published.last_price[self._periods]
        return read_only(np.where(np.isnan(known), self.price_forecast, known))

    @property
    def band_forecast(self) -> BandForecast:
        """The forecast of secondary reserve, if `market.afrr` is on.

        It has the band's `price`, the `share` of it that is activated, and that energy's `premium` over the day-ahead
        price. Each has an upward and a downward row, and is NaN until there is a past to learn from.
        """
        return self._band_forecaster.expect(self._periods)

    @property
    def activation_error(self) -> float:
        """The standard deviation of an hour's net activated share around its forecast."""
        return self._band_forecaster.error

    @property
    def _reserve(self) -> str:
        return self._context.reserve or (self._market if self._market in self._context.products.reserves else AFRR)

    @property
    def _band_forecaster(self) -> ReserveForecaster:
        if (forecaster := self._context.forecaster.reserves.get(self._reserve)) is None:
            raise ValueError(f"There is no band to forecast. Set market.{self._reserve} = true.")
        return forecaster

    @property
    def _opens_day(self) -> bool:
        return self._market == self._context.products.opening.name

    def within_limits(self, price: ArrayLike) -> Floats:
        """Those prices, cut to the floor and the cap that an order must keep to in this market."""
        limits = self.rules.limits(self.day, intraday=not self._opens_day)
        return np.asarray(np.clip(np.asarray(price), limits.floor, limits.cap), dtype=float)

    def break_even_price(self, farm: str) -> Floats:
        """The lowest day-ahead price at which that wind or solar plant gains by generating, within the market's limits.

        It counts the plant's running cost, its taxes and grid fees, and what its PPAs pay for each MWh. Raises
        `KeyError` for a name that is no such plant of the portfolio.
        """
        farms, charges = with_role(self.assets, Renewable), self.rules.charges
        if farm not in farms:
            raise KeyError(f"There is no wind or solar plant {farm}. {suggest(farm, farms)}")
        rate = charges.tax_rate(self.calendar, self._periods)
        premium = self._context.products.premiums.get(farm, NO_PREMIUM)
        price = charges.price_covering(farms[farm], farms[farm].cost_eur_per_mwh, rate, premium)
        return self.within_limits(np.broadcast_to(price, length(self._periods)))

    def imbalance_losses(self, price: Floats) -> tuple[Floats, Floats]:
        """What a long MWh and a short one are expected to lose against these day-ahead prices, in EUR by period."""
        return self._context.forecaster.spread.at(price, self.calendar.clock_hour[self._periods])

    def scenarios(self, count: int | None = None) -> Scenarios:
        """Scenarios of the day-ahead price and of the portfolio's uncertain series.

        The answer has each scenario's `probability`, and `price` and `series["farm.output"]` by scenario and period. By
        default there are `forecast.scenarios`, or else 20. A `count` of 1 gives the point forecast.
        """
        if count is not None and count < 0:
            raise ValueError(f"count is {count}. Ask for 1 scenario or more.")
        forecaster = self._context.forecaster
        keys = [key for own in self._context.portfolio.series_keys.values() for key in own.values()]
        return forecaster.scenarios(keys, self._periods, count or forecaster.settings.scenario_count)

    @property
    def price_model(self) -> str:
        """The name of the study's generator of price scenarios.

        The scenarios of `past-errors` are centred on `price_forecast`, and those of the others need not be.
        """
        return self._context.forecaster.settings.generators.price.model

    def history(self, column: str) -> "pd.Series[float]":
        """All that has been published of a market's price column, a price driver, or a series such as `farm.output`.

        It is indexed by market time. Raises `ValueError` for a name under which nothing is published.
        """
        return self._context.forecaster.published.history(column)

    # Services.

    @property
    def solver(self) -> SolverSettings:
        """The study's `solver` table, with each key as an attribute."""
        return self._context.solvers.settings

    def compile(self, model: Any) -> CompiledModel:
        """Compile a Pyomo model for the study's solver. Do it once, and keep the result."""
        return self._context.solvers.compile(model)

    def random(self) -> np.random.Generator:
        """A NumPy random generator that is seeded by the study, the agent and this decision, so that runs repeat.

        Each call starts the same stream again: call it once in a decision, and keep the generator.
        """
        return stream(self._context.forecaster.seed, f"{self.agent} {self._market} {self._now}", self.day)

    def note(self, text: str) -> None:
        """Tell the user something. The results give each text once, with the number of days on which it came."""
        self._context.notes.append(str(text))


def solvers_of(view: View) -> Solvers:
    """Return the portfolio's solvers, in which the built-in strategies keep compiled models beyond a run."""
    return view._context.solvers


def has_moving_room(view: View) -> bool:
    """Return whether `View.connections` can change between two revisions, with the weather of a neighbour."""
    return view._context.grid.comes_after_others(view.assets)


def forecast_settings(view: View) -> ForecastSettings:
    return view._context.forecaster.settings


def weather_paths(view: View) -> dict[str, Floats]:
    """Return the paths of the portfolio's series that `View.scenarios` gives by default, without drawing the price."""
    return {key: view._context.forecaster.paths(key, view.periods) for key in all_series_keys(view.assets)}


def products_in(view: View) -> Products:
    return view._context.products


def about_reserve(view: View, product: str) -> View:
    """Return the same view, with `band_*` about that reserve product."""
    if product == view._reserve:
        return view
    return View(view._context._replace(reserve=product), view.market, view.now, view.periods)


def each_reserve(view: View) -> list[View]:
    """Return a view about each reserve that the study trades, or none if no plant of the portfolio can hold band."""
    reserves = view._context.products.reserves
    if not (reserves and any(asset.band_machines for asset in view._context.portfolio.assets.values())):
        return []
    return [about_reserve(view, product) for product in reserves]


def activations(view: View) -> Activations:
    """Return how the activation of the view's reserve has departed from its forecast."""
    return view._band_forecaster.activations


def activation_surprise(view: View) -> float:
    """Return the net share of the last delivered period less its forecast, or zero if either is unknown."""
    return view._band_forecaster.net_error(view.now - 1)


def order_name(view: View, name: str) -> str:
    """Return the name of a built-in order that is no one plant's. What an order in a plant's name wins is its own."""
    return free_name(name, view._context.grid.holders)
