"""The kinds of plant whose power the weather or consumers set: wind, solar and demand."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from rollsim.assets.roles import Load, Renewable
from rollsim.data.settings import Series
from rollsim.forecasts.settings import PowerCurve, Uncertain


class Wind(Renewable):
    """A wind farm, whose output is given in MW or as wind speeds."""

    kind: Literal["wind"] = "wind"
    speed: Series | None = None
    """In place of `output`: the wind speed at hub height in m/s, which `power_curve` turns into MW. A column
    of `forecast` is then a speed too. One that is headed km/h, knots or mph is converted."""
    power_curve: PowerCurve = PowerCurve()
    """For `speed`, and for the `weibull` scenarios. The default is a generic curve, of no real turbine."""

    @model_validator(mode="after")
    def _check_output(self) -> Self:
        if self.output is None and self.speed is None:
            raise ValueError('output is missing. Add it, as { column = "name" }, or give the wind speed as speed.')
        if self.output and self.speed:
            raise ValueError("speed stands in place of output, and both are given. Remove one.")
        return self

    def series(self) -> dict[str, Uncertain]:
        measured = self.output or self.speed
        assert measured is not None
        return {"output": Uncertain(measured, self.forecast, self.capacity_mw, self.power_curve, self.output is None)}


class Solar(Renewable):
    kind: Literal["solar"] = "solar"

    follows_sun: ClassVar[bool] = True


class Demand(Load):
    kind: Literal["demand"] = "demand"
