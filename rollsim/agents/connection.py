"""The physical connection of Sánchez de la Nieta et al. (2015) between wind farms and storage.

The portfolio either sells or buys in a period. While it sells, the pump takes only the wind above the upper offer
limit, and the turbine goes beyond the sale only by the wind's shortfall below the lower one. While it buys, all the
wind feeds the pump.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.settings import AgentSettings, ConnectionSettings
from rollsim.arrays import Floats
from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.assets.wind import Wind
from rollsim.optimisation.modelling import pyo
from rollsim.optimisation.rounding import Rounding


class Connection:
    """Call `add_to` on a built portfolio model, and give each solve the `terms` for its series."""

    def __init__(self, settings: ConnectionSettings, assets: Mapping[str, Asset]) -> None:
        self._quantiles = np.array([settings.lower_quantile, settings.upper_quantile])
        self._farms = [name for name, asset in assets.items() if isinstance(asset, Wind)]
        self._stores = [name for name, asset in assets.items() if asset.is_storage]
        self.wind_mw = sum(assets[name].range_mw[1] for name in self._farms)
        self._pump_mw = -sum(assets[name].range_mw[0] for name in self._stores)
        self._turbine_mw = sum(assets[name].range_mw[1] for name in self._stores)

    def add_to(self, model: Any, *, strict: bool) -> None:
        """`strict` makes the turbine deliver the part of a sale that is above the farms' capacity.

        That is the paper's (39). It can be infeasible when the sale is already made.
        """
        cells, wind_mw, pump_mw = (model.scenarios, model.periods), self.wind_mw, self._pump_mw
        block = model.connection = pyo.Block()
        block.must_sell = pyo.Param(model.periods, mutable=True, initialize=0)
        block.may_sell = pyo.Param(model.periods, mutable=True, initialize=1)
        block.selling = pyo.Var(model.periods, within=pyo.Integers, bounds=lambda b, t: (b.must_sell[t], b.may_sell[t]))
        block.position_mw = pyo.Param(model.periods, mutable=True, initialize=0)
        for name, unlimited in (("excess_mw", pump_mw), ("shortfall_mw", self._turbine_mw), ("wind_mw", wind_mw)):
            block.add_component(name, pyo.Param(*cells, mutable=True, initialize=unlimited))
        # Big-M values that follow the wind tighten the relaxation, but a matrix that changes loses its basis.
        follows_wind = len(model.scenarios) > 1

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
            backed = wind_mw if strict else wind_mw + self._turbine_mw
            return b.offer_mw[s, t] <= backed * b.selling[t] + total(self._stores, "generation_mw", s, t)

        @block.Constraint(model.periods)
        def purchase_within_capacity(b: Any, t: int) -> Any:
            return b.position_mw[t] + model.trade_mw[t] >= -pump_mw * (1 - b.selling[t])

        block.rounding = Rounding(block.selling, _sides, stage=0)

    def offer_limits(self, series: Mapping[str, Floats], probability: Floats) -> Floats:
        """The lower and the upper limit, by period: quantiles of the farms' output in these scenarios."""
        wind = self._wind(series)
        order = np.argsort(wind, axis=0, kind="stable")
        below = np.cumsum(probability[order], axis=0) < self._quantiles[:, None, None] - 1e-9
        ranks = np.minimum(below.sum(axis=1), len(wind) - 1)
        return np.take_along_axis(np.take_along_axis(wind, order, axis=0), ranks, axis=0)

    def terms(
        self, limits: Floats, series: Mapping[str, Floats], position_mw: ArrayLike = 0.0, selling: Floats | None = None
    ) -> dict[str, ArrayLike]:
        """`position_mw` is what was traded before this solve. `selling` holds the sides that an earlier one chose."""
        wind, (lower, upper) = self._wind(series), limits
        most_mw = self.wind_mw + self._turbine_mw
        return {
            "connection.position_mw": np.clip(position_mw, -self._pump_mw, most_mw),
            "connection.must_sell": 0 if selling is None else np.rint(selling),
            "connection.may_sell": 1 if selling is None else np.rint(selling),
            "connection.wind_mw": wind,
            "connection.excess_mw": np.clip(wind - upper, 0, self._pump_mw),
            "connection.shortfall_mw": np.clip(lower - wind, 0, self._turbine_mw),
        }

    def _wind(self, series: Mapping[str, Floats]) -> Floats:
        wind: Floats = np.sum([series[f"{name}.output"] for name in self._farms], axis=0)
        return wind


def connection_of(settings: AgentSettings, assets: Mapping[str, Asset]) -> Connection | None:
    """The connection of one of an agent's portfolios. Plants that are run apart have none."""
    is_mixed = any(asset.is_storage for asset in assets.values()) and not all(a.is_storage for a in assets.values())
    return Connection(settings.connection, assets) if settings.connection and is_mixed else None


def _sides(read: Callable[[str], Floats]) -> Iterator[ArrayLike]:
    """A relaxation mixes the two sides. The first candidate suits its offers, and so any position already taken."""
    offer = read("offer_mw")
    buys, sells = offer.min(axis=0) < -TOLERANCE, offer.max(axis=0) > TOLERANCE
    mostly_selling = read("selling") >= 0.5
    yield ~buys & (sells | mostly_selling)
    yield mostly_selling
