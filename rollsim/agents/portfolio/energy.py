"""The terms of energy: what is traded day-ahead and intraday, and the imbalance that is left."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import BidSteps, SolveInputs, Term, declare_inputs, needed
from rollsim.assets.asset import Asset
from rollsim.assets.portfolio import total_range_mw
from rollsim.base.arrays import Flags, Floats
from rollsim.markets.periods import Lengths, by_product, product_starts
from rollsim.optimisation.modelling import pyo


class Energy(Term):
    """Trades, which are decided before the scenarios part. The position may move within what the plants can do."""

    def build(self, model: Any) -> None:
        scenarios, periods, steps = model.scenarios, model.periods, range(self.spec.bid_steps - 1)
        period_h, first = self.spec.period_h, product_starts(len(periods), self.spec.periods_per_product).tolist()
        self._range_mw = net_range_mw(self.assets, self.spec.sell_only)
        declare_inputs(model, "position_mw most_sale_mw most_purchase_mw trade_threshold", periods)
        declare_inputs(model, "price", scenarios, periods)
        model.sale_mw = pyo.Var(periods, bounds=lambda m, t: (0, m.most_sale_mw[t]))
        model.purchase_mw = pyo.Var(periods, bounds=lambda m, t: (0, m.most_purchase_mw[t]))
        if steps:
            declare_inputs(model, "step_is_taken", scenarios, periods, steps)
            declare_inputs(model, "most_step_mw step_threshold", periods, steps)
            model.step_mw = pyo.Var(periods, steps, bounds=lambda m, t, k: (0, m.most_step_mw[t, k]))

        @model.Expression(periods)
        def trade_mw(m: Any, t: int) -> Any:
            """At any price. A trade belongs to the first period of its product."""
            return m.sale_mw[first[t]] - m.purchase_mw[first[t]]

        @model.Expression(scenarios, periods)
        def accepted_mw(m: Any, s: int, t: int) -> Any:
            return m.trade_mw[t] + sum(m.step_is_taken[s, first[t], k] * m.step_mw[first[t], k] for k in steps)

        if steps:

            @model.Constraint(periods)
            def steps_within_capacity(m: Any, t: int) -> Any:
                return m.trade_mw[t] + sum(m.step_mw[t, k] for k in steps) <= m.most_sale_mw[t]

        @model.Expression(scenarios)
        def trade_eur(m: Any, s: int) -> Any:
            threshold = sum(m.trade_threshold[t] * (m.sale_mw[t] + m.purchase_mw[t]) for t in first)
            threshold += sum(m.step_threshold[t, k] * m.step_mw[t, k] for t in first for k in steps)
            return period_h * (sum(m.price[s, t] * m.accepted_mw[s, t] for t in periods) - threshold)

        for s in scenarios:
            model.cash_eur[s].expr += model.trade_eur[s]

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        market, (low, high) = needed(given.market, "market"), self._range_mw
        inputs: dict[str, ArrayLike] = {
            "position_mw": market.position_mw,
            "most_sale_mw": np.maximum(0, high - market.position_mw) * market.is_open,
            "most_purchase_mw": np.maximum(0, market.position_mw - low) * market.is_open,
            "trade_threshold": market.trade_threshold,
            "price": market.price * market.in_plan,
        }
        if self.spec.bid_steps > 1:
            steps = needed(market.bid_steps, "bid_steps")
            inputs["step_is_taken"] = is_taken(market.price, steps.price, self.spec.periods_per_product)
            inputs["most_step_mw"] = (high - low) * steps.is_offered
            inputs["step_threshold"] = np.broadcast_to(steps.threshold, steps.price.shape)
        return inputs


class Imbalance(Term):
    """What the plants deliver beyond the position is long, and what they lack is short."""

    def build(self, model: Any) -> None:
        scenarios, periods, is_penalised = model.scenarios, model.periods, self.spec.penalises_imbalance
        declare_inputs(model, "long_price short_price", scenarios, periods)
        tolerated = []
        if is_penalised:
            declare_inputs(model, "allowed_long_mw allowed_short_mw imbalance_penalty", periods)
            allowed = {1: model.allowed_long_mw, -1: model.allowed_short_mw}
            model.allowed_mw = pyo.Var(scenarios, periods, [1, -1], bounds=lambda m, s, t, side: (0, allowed[side][t]))
            tolerated.append(model.allowed_mw)
        if self._restores:
            declare_inputs(model, "most_restoring_mw restoring_long_penalty restoring_short_penalty", periods)
            penalty = {1: model.restoring_long_penalty, -1: model.restoring_short_penalty}
            model.restoring_mw = pyo.Var(
                scenarios, periods, [1, -1], bounds=lambda m, s, t, side: (0, m.most_restoring_mw[t])
            )
            tolerated.append(model.restoring_mw)
        model.long_mw = pyo.Var(scenarios, periods, within=pyo.NonNegativeReals)
        model.short_mw = pyo.Var(scenarios, periods, within=pyo.NonNegativeReals)

        def long(s: int, t: int) -> Any:
            return model.long_mw[s, t] + sum(mw[s, t, 1] for mw in tolerated)

        def short(s: int, t: int) -> Any:
            return model.short_mw[s, t] + sum(mw[s, t, -1] for mw in tolerated)

        @model.Constraint(scenarios, periods)
        def energy_balance(m: Any, s: int, t: int) -> Any:
            scheduled = m.net_mw[s, t] - m.activation_mw[s, t] if self.spec.band else m.net_mw[s, t]
            return scheduled - m.position_mw[t] - m.accepted_mw[s, t] == long(s, t) - short(s, t)

        @model.Expression(scenarios)
        def imbalance_eur(m: Any, s: int) -> Any:
            cash = sum(m.long_price[s, t] * long(s, t) - m.short_price[s, t] * short(s, t) for t in periods)
            if is_penalised:
                cash -= sum(m.imbalance_penalty[t] * (m.long_mw[s, t] + m.short_mw[s, t]) for t in periods)
            if self._restores:
                cash -= sum(penalty[side][t] * m.restoring_mw[s, t, side] for t in periods for side in (1, -1))
            return self.spec.period_h * cash

        for s in scenarios:
            model.cash_eur[s].expr += model.imbalance_eur[s]

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        market = needed(given.market, "market")
        inputs: dict[str, ArrayLike] = {
            "long_price": market.long_price * given.active,
            "short_price": market.short_price * given.active,
        }
        if self.spec.penalises_imbalance:
            allowed = needed(market.allowed_imbalance_mw, "allowed_imbalance_mw")
            inputs["allowed_long_mw"], inputs["allowed_short_mw"] = np.maximum(allowed, 0), np.maximum(-allowed, 0)
            inputs["imbalance_penalty"] = needed(market.imbalance_penalty, "imbalance_penalty") * given.active
        if self._restores:
            inputs["most_restoring_mw"] = market.most_restoring_mw * given.active
            penalty = needed(market.restoring_penalty, "restoring_penalty")
            inputs["restoring_long_penalty"], inputs["restoring_short_penalty"] = penalty
        return inputs

    @property
    def _restores(self) -> bool:
        return self.spec.penalises_imbalance and bool(self.spec.band)


def net_range_mw(assets: Mapping[str, Asset], sell_only: bool) -> tuple[float, float]:
    low, high = total_range_mw(assets.values())
    return max(low, 0.0) if sell_only else low, high


def choose_bid_steps(price: Floats, steps: int, on_offer: Flags, periods_per_product: Lengths) -> BidSteps:
    """The steps' prices split each period's scenarios into equal groups, halfway between two scenarios."""
    traded = np.array([by_product(row, periods_per_product) for row in price])
    ordered = np.sort(np.unique(traded, axis=0), axis=0)  # A tree repeats each price path for every wind path.
    above = np.clip(np.rint(np.arange(1, steps) / steps * len(ordered)).astype(int), 1, max(1, len(ordered) - 1))
    upper, lower = ordered[np.minimum(above, len(ordered) - 1)].T, ordered[above - 1].T
    is_distinct = (upper > lower + 0.02) & (np.diff(above, prepend=0) > 0)
    return BidSteps(np.round((upper + lower) / 2, 2), is_distinct & on_offer[:, None])


def is_taken(price: Floats, step_price: Floats, periods_per_product: Lengths) -> Flags:
    """By scenario, period and step: whether the product's price reaches the step's."""
    traded = np.array([by_product(row, periods_per_product) for row in price])
    return np.asarray(traded[:, :, None] >= step_price)
