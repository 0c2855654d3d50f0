"""The offer limits of Sánchez de la Nieta et al. (2015), which they call a physical connection of wind and storage.

The portfolio either sells or buys in a period. While it sells, the pump takes only the wind above the upper offer
limit, and the turbine goes beyond the sale only by the wind's shortfall below the lower one. While it buys, all the
wind feeds the pump.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, Term, needed
from rollsim.agents.settings import AgentSettings
from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.rounding import Rounding


class OfferLimits(Term):
    """Ties a portfolio's storage to its wind.

    `strict` makes the turbine deliver the part of a sale that is above the farms' capacity. That is the paper's (39).
    It also allows no sale at any price on the buying side, which a relaxation would have the turbine deliver while it
    pumps. Both can be infeasible when the sale is already made.
    """

    def __init__(self, assets: Mapping[str, Asset], spec: ModelSpec, *, strict: bool) -> None:
        super().__init__(assets, spec)
        self._farms, self._stores = list(with_role(assets, Renewable)), list(with_role(assets, Storage))
        self._wind_mw, self._is_strict = sum(assets[name].range_mw[1] for name in self._farms), strict
        self._pump_mw = -sum(assets[name].range_mw[0] for name in self._stores)
        self._turbine_mw = sum(assets[name].range_mw[1] for name in self._stores)

    def build(self, model: Any) -> None:
        cells, wind_mw, pump_mw = (model.scenarios, model.periods), self._wind_mw, self._pump_mw
        block = model.offer_limits = pyo.Block()
        block.must_sell = pyo.Param(model.periods, mutable=True, initialize=0)
        block.may_sell = pyo.Param(model.periods, mutable=True, initialize=1)
        block.selling = pyo.Var(model.periods, within=pyo.Integers, bounds=lambda b, t: (b.must_sell[t], b.may_sell[t]))
        block.position_mw = pyo.Param(model.periods, mutable=True, initialize=0)
        for name, unlimited in (("excess_mw", pump_mw), ("shortfall_mw", self._turbine_mw), ("wind_mw", wind_mw)):
            block.add_component(name, pyo.Param(*cells, mutable=True, initialize=unlimited))
        # Big-M values that follow the wind tighten the relaxation, but a matrix that changes loses its basis.
        follows_wind = len(model.scenarios) > 1 or self._is_strict

        def total(names: list[str], component: str, s: int, t: int) -> Any:
            return sum(getattr(model.assets[name], component)[s, t] for name in names)

        @block.Expression(*cells)
        def offer_mw(b: Any, s: int, t: int) -> Any:
            return b.position_mw[t] + model.accepted_mw[s, t]

        @block.Constraint(*cells)
        def pump_on_excess(b: Any, s: int, t: int) -> Any:
            rest = pump_mw - b.excess_mw[s, t] if follows_wind else pump_mw
            return total(self._stores, "consumption_mw", s, t) <= b.excess_mw[s, t] + rest * (1 - b.selling[t])

        @block.Constraint(*cells)
        def wind_feeds_pump(b: Any, s: int, t: int) -> Any:
            sold = (b.wind_mw[s, t] if follows_wind else wind_mw) * b.selling[t]
            return total(self._farms, "generation_mw", s, t) <= total(self._stores, "consumption_mw", s, t) + sold

        @block.Constraint(*cells)
        def turbine_covers_shortfall(b: Any, s: int, t: int) -> Any:
            scheduled = b.offer_mw[s, t] + pump_mw * (1 - b.selling[t])
            return total(self._stores, "generation_mw", s, t) <= scheduled + b.shortfall_mw[s, t]

        @block.Constraint(*cells)
        def sale_within_capacity(b: Any, s: int, t: int) -> Any:
            backed = wind_mw if self._is_strict else wind_mw + self._turbine_mw
            return b.offer_mw[s, t] <= backed * b.selling[t] + total(self._stores, "generation_mw", s, t)

        @block.Constraint(model.periods)
        def purchase_within_capacity(b: Any, t: int) -> Any:
            return b.position_mw[t] + model.trade_mw[t] >= -pump_mw * (1 - b.selling[t])

        @block.Constraint(model.periods if self._is_strict else [])
        def no_sale_while_buying(b: Any, t: int) -> Any:
            return b.position_mw[t] + model.trade_mw[t] <= (wind_mw + self._turbine_mw) * b.selling[t]

        block.rounding = Rounding(block.selling, _sides, stage=0)

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        market = needed(given.market, "market")
        wind, (lower, upper) = _wind(self._farms, given.series), needed(market.offer_limits, "offer_limits")
        return {
            "offer_limits.position_mw": np.clip(market.position_mw, -self._pump_mw, self._wind_mw + self._turbine_mw),
            "offer_limits.must_sell": 0 if market.selling is None else np.rint(market.selling),
            "offer_limits.may_sell": 1 if market.selling is None else np.rint(market.selling),
            "offer_limits.wind_mw": wind,
            "offer_limits.excess_mw": np.clip(wind - upper, 0, self._pump_mw),
            "offer_limits.shortfall_mw": np.clip(lower - wind, 0, self._turbine_mw),
        }


def has_offer_limits(settings: AgentSettings, assets: Mapping[str, Asset]) -> bool:
    """Whether one of an agent's portfolios has them. Plants that are run apart have none."""
    return settings.connection is not None and 0 < len(with_role(assets, Storage)) < len(assets)


def choose_offer_limits(
    settings: AgentSettings, assets: Mapping[str, Asset], series: Mapping[str, Floats], probability: Floats
) -> Floats | None:
    """The lower and the upper limit, by period: quantiles of the farms' output in these scenarios."""
    if settings.connection is None or not has_offer_limits(settings, assets):
        return None
    quantiles = np.array([settings.connection.lower_quantile, settings.connection.upper_quantile])
    wind = _wind(with_role(assets, Renewable), series)
    order = np.argsort(wind, axis=0, kind="stable")
    below = np.cumsum(probability[order], axis=0) < quantiles[:, None, None] - 1e-9
    ranks = np.minimum(below.sum(axis=1), len(wind) - 1)
    return np.take_along_axis(np.take_along_axis(wind, order, axis=0), ranks, axis=0)


def _wind(farms: Iterable[str], series: Mapping[str, Floats]) -> Floats:
    wind: Floats = np.sum([series[f"{name}.output"] for name in farms], axis=0)
    return wind


def _sides(read: Callable[[str], Floats]) -> Iterator[ArrayLike]:
    """A relaxation mixes the two sides. The first candidate suits its offers, and so any position already taken."""
    offer = read("offer_mw")
    buys, sells = offer.min(axis=0) < -TOLERANCE, offer.max(axis=0) > TOLERANCE
    mostly_selling = read("selling") >= 0.5
    yield ~buys & (sells | mostly_selling)
    yield mostly_selling
