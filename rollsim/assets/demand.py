"""Consumers, whose load is what it is."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from numpy.typing import ArrayLike

from rollsim.assets.asset import Asset, Delivery, Grid, Outlook
from rollsim.data.settings import Series
from rollsim.forecasts.settings import SeriesForecast, Uncertain
from rollsim.optimisation.modelling import pyo

_MOST_MW = 1e6


class Demand(Asset):
    kind: Literal["demand"] = "demand"
    load: Series
    """The MW that consumers take."""
    forecast: SeriesForecast
    """Its day-ahead forecast."""

    is_flexible: ClassVar[bool] = False

    @property
    def range_mw(self) -> tuple[float, float]:
        return -_MOST_MW, 0.0

    def series(self) -> dict[str, Uncertain]:
        return {"load": Uncertain(self.load, self.forecast, float("inf"))}

    def deliver(self, state: None, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        """No set-point moves it. Only a system operator can shed load. `available_mw` is the load asked for."""
        return Delivery(None, observed["load"], 0.0, observed["load"], 0.0)

    def build(self, block: Any, grid: Grid) -> None:
        scenarios, periods = grid.scenarios, grid.periods
        block.load_mw = pyo.Param(scenarios, periods, mutable=True, initialize=0)
        block.generation_mw = pyo.Expression(scenarios, periods, initialize=0)
        block.consumption_mw = pyo.Expression(scenarios, periods, rule=lambda b, s, t: b.load_mw[s, t])
        block.cost_eur = pyo.Expression(scenarios, initialize=0)
        block.end_value_eur = pyo.Expression(scenarios, initialize=0)

    def inputs(self, state: None, outlook: Outlook) -> dict[str, ArrayLike]:
        return {"load_mw": outlook.series["load"] * outlook.active}
