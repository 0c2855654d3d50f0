"""A wind farm, which can be curtailed."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from rollsim.assets.asset import Asset, Delivery, Grid, Outlook
from rollsim.data.settings import Series
from rollsim.forecasts.power_curve import PowerCurve
from rollsim.forecasts.settings import SeriesForecast, Uncertain
from rollsim.optimisation.modelling import pyo


class Wind(Asset):
    kind: Literal["wind"] = "wind"
    capacity_mw: float = Field(gt=0)
    """Rated power."""
    output: Series | None = None
    """The MW that the wind made available."""
    speed: Series | None = None
    """In place of `output`: the wind speed at hub height in m/s, which `power_curve` turns into MW."""
    power_curve: PowerCurve = PowerCurve()
    """For `speed`, and for the `weibull` scenarios. The default is a generic curve, of no real turbine."""
    forecast: SeriesForecast
    """Its day-ahead forecast. A column is in MW beside `output`, and in m/s beside `speed`."""
    cost_eur_per_mwh: float = 0
    """Running cost. A premium that is paid for each MWh is a negative cost."""

    is_flexible: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.output is None and self.speed is None:
            raise ValueError('output is missing. Add it, as { column = "name" }, or give the wind speed as speed.')
        if self.output and self.speed:
            raise ValueError("speed stands in place of output, and both are given. Remove one.")
        return self

    @property
    def range_mw(self) -> tuple[float, float]:
        return 0.0, self.capacity_mw

    def series(self) -> dict[str, Uncertain]:
        measured = self.output or self.speed
        assert measured is not None
        return {"output": Uncertain(measured, self.forecast, self.capacity_mw, self.power_curve, self.output is None)}

    def deliver(self, state: None, setpoint: float, observed: Mapping[str, float], period_h: float) -> Delivery:
        generation = min(max(setpoint, 0.0), observed["output"])
        return Delivery(None, observed["output"], generation, 0.0, self.cost_eur_per_mwh * generation * period_h)

    def build(self, block: Any, grid: Grid) -> None:
        scenarios, periods = grid.scenarios, grid.periods
        block.available_mw = pyo.Param(scenarios, periods, mutable=True, initialize=0)
        block.generation_mw = pyo.Var(scenarios, periods, bounds=lambda b, s, t: (0, b.available_mw[s, t]))
        block.consumption_mw = pyo.Expression(scenarios, periods, initialize=0)
        block.end_value_eur = pyo.Expression(scenarios, initialize=0)

        @block.Expression(scenarios)
        def cost_eur(b: Any, s: int) -> Any:
            return self.cost_eur_per_mwh * grid.period_h * sum(b.generation_mw[s, t] for t in periods)

    def inputs(self, state: None, outlook: Outlook) -> dict[str, ArrayLike]:
        return {"available_mw": outlook.series["output"] * outlook.active}
