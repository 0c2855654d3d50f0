"""What a portfolio's net flow earns at each set-point of its battery, with the farms at their best beside it."""

from collections.abc import Mapping

import numpy as np

from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, needed
from rollsim.agents.values.store import farm_costs, only_store, store_range_mw
from rollsim.assets.asset import UP, Asset
from rollsim.assets.roles import Load, with_role
from rollsim.base.arrays import Floats


class Flow:
    """Prices the net flow of plants whose limits are on them all, or on the battery alone.

    Arrays end with an axis of the model's periods.

    `band_mw` is the battery's band by direction, and `unheld_eur` what each MW of it costs that the limits leave no
    room for. `spread` is lost on each MWh that is traded, and is infinite where none can be.
    """

    def __init__(
        self,
        assets: Mapping[str, Asset],
        spec: ModelSpec,
        given: SolveInputs,
        band_mw: Floats,
        unheld_eur: Floats,
        spread: Floats,
    ) -> None:
        market, self._period_h = needed(given.market, "market"), spec.period_h
        self._name, _ = needed(only_store(assets), "store")
        self._range_mw, self._band_mw, self._unheld_eur = store_range_mw(assets, spec, given), band_mw, unheld_eur
        self._costs, self._loads = farm_costs(assets, spec, given), list(with_role(assets, Load))
        costs = np.reshape([*self._costs.values()], (len(self._costs), spec.periods))
        self._merit_order, self._ranked_costs = np.argsort(costs, axis=0, kind="stable"), np.sort(costs, axis=0)
        """The farms' numbers and their costs, by rank and period. A contract moves a farm's rank with the price."""
        self._series = {key: each[0].copy() for key, each in given.series.items()}
        self._position, self._price = np.array(market.position_mw), market.price.copy()
        self._allowed = needed(market.allowed_imbalance_mw, "allowed_imbalance_mw").copy()
        self._spread = spread
        self._long, self._short = np.array([market.long_price, market.short_price])
        long_penalty, short_penalty = needed(market.restoring_penalty, "restoring_penalty")
        self.restoring_prices = self._long - long_penalty, self._short + short_penalty
        """What a surplus earns and a shortfall costs, where they are beyond the weather's deviation."""
        self._penalty = needed(market.imbalance_penalty, "imbalance_penalty")
        won_mw = sum(each.won_mw[self._name] for each in given.band.values())
        self._most_restoring_mw = np.maximum.accumulate(np.max(won_mw, axis=0)[::-1])[::-1]
        unlimited = np.outer([np.inf, 0.0 if spec.sell_only else np.inf], np.ones(spec.periods))
        shared = [np.array(each[1:]) for each in given.connections.values() if len(each.assets) == len(assets)]
        self._limits_mw, self._is_limited = np.min([unlimited, *shared], axis=0), bool(shared or spec.sell_only)

    def update(
        self, periods: slice, position_mw: Floats, price: Floats, series: Mapping[str, Floats], allowed_mw: Floats
    ) -> None:
        """Take in the latest position, price of a trade, weather and allowed imbalance of those periods."""
        self._position[periods], self._price[periods], self._allowed[periods] = position_mw, price, allowed_mw
        for key, values in series.items():
            self._series[key][periods] = values

    def balancing_mw(self, periods: slice) -> Floats:
        """Return rows of the battery's set-points that keep the position: with the weather's deviation, and without."""
        least, most = self._weather_mw(periods)
        covering = self._position[periods] - most
        return (
            np.array([covering, covering + self._allowed[periods], self._position[periods] - least])
            if self._series
            else covering[None]
        )

    def store_range_mw(self, band_mw: Floats) -> tuple[Floats, Floats]:
        """Return the battery's least and most set-point at which that band fits within its ratings and the limits."""
        (least, most), (up, down), (export_mw, import_mw) = self._weather_mw(slice(None)), band_mw, self._limits_mw
        return np.maximum(self._range_mw[0], -import_mw - most) + down, np.minimum(
            self._range_mw[1], export_mw - least
        ) - up

    def room_mw(self, periods: slice, net_mw: Floats, side: int) -> Floats:
        """Return the band that the limits leave room for, beside net flows by period and set-point."""
        return np.asarray(self._limits_mw[side, periods, None] + (-net_mw if side == UP else net_mw))

    def cash(self, periods: slice, store_mw: Floats, *, is_open: bool) -> tuple[Floats, Floats]:
        """Return the best cash and its net flow, by period and set-point. Open periods can still be traded."""
        least, most = (np.reshape(each, (-1, 1)) + store_mw for each in self._weather_mw(periods))
        if not self._costs:
            return self._cash_at(periods, most, is_open), most
        position, (export_mw, import_mw), (up, down) = (
            self._position[periods],
            self._limits_mw[:, periods],
            self._band_mw[:, periods],
        )
        kinks = np.array([position, position + self._allowed[periods], export_mw - up, down - import_mw])[..., None]
        outputs = np.array([self._series[f"{name}.output"][periods] for name in self._costs])
        outputs = np.take_along_axis(outputs, self._merit_order[:, periods], axis=0)[..., None]
        tried = np.concatenate([(least + outputs.cumsum(axis=0))[::-1], kinks + 0 * least, least[None]])
        tried = np.clip(np.clip(tried, -import_mw[:, None], export_mw[:, None]), least, most)
        cash, made = self._cash_at(periods, tried, is_open), tried - least
        for output, cost in zip(outputs, self._ranked_costs, strict=True):
            mw = np.minimum(made, output)
            cash, made = cash - self._period_h * cost[periods, None] * mw, made - mw
        return cash.max(axis=0), np.take_along_axis(tried, cash.argmax(axis=0)[None], axis=0)[0]

    def trade_mw(self, period: int, net_mw: float) -> float:
        """Return what to sell for that net flow. What is cheaper as imbalance is left to be."""
        change, allowed = net_mw - self._position.item(period), self._allowed.item(period)
        within = min(max(change, min(allowed, 0)), max(allowed, 0))
        side = 0 if change > 0 else 1
        sign, imbalance = (1, self._long) if change > 0 else (-1, self._short)
        kept = sign * self._price.item(period) - self._spread.item(period)
        parts = (within, imbalance), (change - within, self.restoring_prices[side])
        return sum((mw for mw, price in parts if kept > sign * price.item(period)), 0.0)

    def setpoints(self, period: int, store_mw: float, net_mw: float) -> dict[str, float]:
        """Return each plant's set-point for that net flow, with the farms in merit order."""
        setpoints = {self._name: store_mw} | {name: -self._series[f"{name}.load"].item(period) for name in self._loads}
        for name in sorted(self._costs, key=lambda name: self._costs[name].item(period)):
            setpoints[name] = min(
                max(0.0, net_mw - sum(setpoints.values())), self._series[f"{name}.output"].item(period)
            )
        return setpoints

    def _weather_mw(self, periods: slice) -> tuple[Floats | float, Floats | float]:
        """Return the least and the most that the farms and loads give together."""
        least = -sum(self._series[f"{name}.load"][periods] for name in self._loads)
        return least, least + sum(self._series[f"{name}.output"][periods] for name in self._costs)

    def _cash_at(self, periods: slice, net_mw: Floats, is_open: bool) -> Floats:
        at = periods, None
        change, (sale, purchase) = net_mw - self._position[at], (each[at] for each in self.restoring_prices)
        if is_open:
            price, spread = self._price[at], self._spread[at]
            sale, purchase = np.maximum(sale, price - spread), np.minimum(purchase, price + spread)
        cash: Floats | float = 0.0
        if self._series:
            allowed = self._allowed[at]
            within = np.minimum(np.maximum(change, np.minimum(allowed, 0)), np.maximum(allowed, 0))
            cash = within * np.where(
                allowed > 0, np.maximum(self._long[at], sale), np.minimum(self._short[at], purchase)
            )
            change = change - within
        cash = cash + change * np.where(change > 0, sale, purchase)
        if not is_open:
            cash -= self._penalty * np.maximum(0, np.abs(change) - self._most_restoring_mw[at])
        for side in range(2 * self._is_limited):
            unheld = np.maximum(0, self._band_mw[side][at] - self.room_mw(periods, net_mw, side))
            cash -= self._unheld_eur[side][at] * unheld
        return np.asarray(self._period_h * cash)
