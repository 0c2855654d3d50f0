"""The inputs of a re-dispatch, which plans the rest of the horizon again around what has been traded.

The imbalance may lie between zero and the weather's own deviation, and stores that hold band may add to it to restore
their level. Any other would be speculation, and is penalised.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rollsim.agents.commitments import Commitments
from rollsim.agents.horizon import Horizon, farm_break_evens, imbalance_penalty, target_penalty, water_value
from rollsim.agents.portfolio.energy import net_range_mw
from rollsim.agents.portfolio.offer_limits import choose_offer_limits
from rollsim.agents.portfolio.program import padded
from rollsim.agents.portfolio.term import MarketInputs, ModelSpec, SolveInputs
from rollsim.agents.view import View, each_reserve, products_in
from rollsim.assets.connection import net_range_within
from rollsim.assets.portfolio import all_series_keys
from rollsim.assets.roles import Load, Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.notices import OUTAGE_SUFFIX


class Prices(NamedTuple):
    """The position and the prices over some periods."""

    window: slice
    position: Floats
    price: Floats
    """The day-ahead price, against which imbalance, activation and taxes are forecast."""
    long: Floats
    short: Floats
    wind_cost: dict[str, Floats]
    """The price from which each farm covers its costs."""

    def over(self, periods: slice) -> "Prices":
        part = slice(periods.start - self.window.start, periods.stop - self.window.start)
        costs = {name: cost[part] if np.ndim(cost) else cost for name, cost in self.wind_cost.items()}
        return Prices(periods, self.position[part], self.price[part], self.long[part], self.short[part], costs)


class Redispatch:
    """Holds what stays the same until more is published, over today and the rest of the plan.

    Each part is read when it is first needed, which must be before `View.revision` changes.
    """

    def __init__(self, view: View, commitments: Commitments) -> None:
        self._view, self._commitments, self.revision = view, commitments, view.revision
        first, self._size = view.calendar.period_at(view.calendar.day_of(max(view.now, view.run_start))), _size(view)
        self.window = slice(first, min(view.plan_periods.stop, first + self._size))
        band_until = (each.band_until for each in each_reserve(view))
        self.stage = first, self.window.stop, view.traded_until, *band_until
        """Changes with the day, and with each auction of the next day or of band."""

    def part(self, periods: slice) -> slice:
        """Return the model's numbers of those periods of the calendar."""
        return slice(periods.start - self.window.start, periods.stop - self.window.start)

    @cached_property
    def prices(self) -> Prices:
        whole = self._view.over(self.window)
        # It is the price before impact, which falls on all that is delivered, as it does in a plan.
        price = whole.price_forecast
        long_loss, short_loss = whole.imbalance_losses(np.where(np.isnan(whole.price), price, whole.price))
        costs = farm_break_evens(whole, price)
        return Prices(self.window, whole.position_mw, price, price - long_loss, price + short_loss, costs)

    @cached_property
    def spec(self) -> ModelSpec:
        view, products = self._view, products_in(self._view)
        period = (products.rolling or products.opening).period
        per_product = period.periods_on(view.calendar.day_of(self.window.start), view.rules, view.calendar)
        return Horizon(view, self.window, self._size).spec(penalises_imbalance=True, periods_per_product=per_product)

    def inputs(self, view: View, guides_mw: Mapping[str, Floats]) -> SolveInputs:
        """Return the inputs of a solve at that view's time, on its states and its forecast of the weather."""
        horizon = Horizon(view, self.window, self._size, view.now)
        series = {key: horizon.pad(horizon.window.expect(key)[None]) for key in all_series_keys(view.assets)}
        market, (water, penalty) = self._market_now(horizon, series), self._end_prices
        return horizon.inputs(
            view.states, series, water_value=water, target_penalty=penalty, market=market, guides_mw=guides_mw
        )

    def weather(self, view: View) -> tuple[dict[str, Floats], Floats]:
        """Return the latest forecast of each series in the view's periods, and their deviation from what was sold."""
        series = {key: view.expect(key) for key in self._deviating}
        return series, self._deviation_mw(self.part(view.periods), series)

    @cached_property
    def unscheduled_mw(self) -> Floats:
        """The part of the position that was meant for wind and demand, by period of the model.

        What a forced outage keeps the flexible plants from delivering counts in it, and so is no speculation.
        """
        inflexible = {name: asset for name, asset in self._view.assets.items() if not asset.is_flexible}
        whole = self._view.over(self.window)
        flexible = {name: asset for name, asset in whole.assets.items() if asset.is_flexible}
        scheduled = self._commitments.scheduled_mw(whole)
        if outages := {name: each for name, each in whole.connections.items() if name.endswith(OUTAGE_SUFFIX)}:
            scheduled = np.clip(scheduled, *net_range_within(outages, flexible))
        return self._pad(np.clip(self.prices.position - scheduled, *net_range_mw(inflexible, sell_only=False)))

    @cached_property
    def _deviating(self) -> dict[str, Floats]:
        """The weight of each series in the deviation. A farm counts where covering a shortfall pays its cost."""
        loads = {f"{name}.load": -np.ones(self._size) for name in with_role(self._view.assets, Load)}
        costs, short = self.prices.wind_cost, self.prices.short
        return loads | {f"{name}.output": self._pad(np.where(short > cost, 1.0, 0)) for name, cost in costs.items()}

    @cached_property
    def _end_prices(self) -> tuple[float, float]:
        return water_value(self._view), target_penalty(self.prices.price)

    @cached_property
    def _market(self) -> MarketInputs:
        view, prices, rolling = self._view, self.prices, products_in(self._view).rolling
        horizon = Horizon(view, self.window, self._size)
        is_traded = horizon.numbers < view.traded_until - self.window.start
        return horizon.market(
            self._pad(horizon.window.last_price),
            self._pad(prices.long),
            self._pad(prices.short),
            is_open=horizon.active & ~is_traded,
            position_mw=self._pad(prices.position),
            trade_threshold=is_traded * rolling.trade_threshold_eur(view.rules) if rolling else 0.0,
            output_price=self._pad(prices.price),
            imbalance_penalty=imbalance_penalty(prices.price),
            most_restoring_mw=most_restoring_mw(view),
            restoring_penalty=self._pad(_restoring_penalty(prices)),
        )

    def _market_now(self, horizon: Horizon, series: Mapping[str, Floats]) -> MarketInputs:
        """Add what moves with the clock: the weather's deviation from what was sold, and what can still be traded."""
        view, market, traded = horizon.view, self._market, horizon.view.traded_until - self.window.start
        deviation = self._deviation_mw(slice(None), {key: each[0] for key, each in series.items()})
        deviation[traded:] = 0
        if (limits := choose_offer_limits(view.settings, view.assets, series, np.ones(1))) is not None:
            limits[:, :traded] = self.unscheduled_mw[:traded]  # For offers that came from no plan.
            limits = self._commitments.kept_limits(self.window, limits)
        if rolling := products_in(view).rolling:
            at_gate = view.market == rolling.name
            first = view.periods.start if at_gate else rolling.first_open(view.now, view.rules, view.calendar)
            market = market._replace(is_open=horizon.active_from(first))
        return market._replace(allowed_imbalance_mw=deviation, offer_limits=limits)

    def _deviation_mw(self, periods: slice, series: Mapping[str, Floats]) -> Floats:
        deviation = -self.unscheduled_mw[periods]
        for key, weight in self._deviating.items():
            deviation += series[key] * weight[periods]
        return deviation

    def _pad(self, values: Floats) -> Floats:
        return padded(values, self._size)


def most_restoring_mw(view: View) -> float:
    """Return the imbalance with which stores may restore their level: the largest band that each has yet to hold."""
    if not (reserves := each_reserve(view)):
        return 0.0
    won = [each.over(slice(view.now, view.plan_periods.stop)).band_mw for each in reserves]
    stores = [name for name in with_role(view.assets, Storage) if name in won[0]]
    return float(np.sum([np.sum([each[name] for each in won], axis=0).max(initial=0) for name in stores]))


def _size(view: View) -> int:
    """Return the model's length from today's start. With rolling trades it looks a day less far, which is quicker."""
    return view.calendar.count(max(view.longest_plan_h, 49) if products_in(view).rolling else view.longest_plan_h + 25)


def _restoring_penalty(prices: Prices) -> Floats:
    """Return what a plan adds to the cost of that imbalance, long and then short, in EUR/MWh by period.

    A surplus then earns no more than the plan's lowest price, and a shortfall costs no less than its highest, so that
    neither serves for arbitrage.
    """
    return np.array([prices.long - prices.price.min(), prices.price.max() - prices.short]).clip(min=0)
