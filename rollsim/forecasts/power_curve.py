"""A turbine's power curve: from wind speed to a share of rated power, and back."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from rollsim.base.arrays import Floats
from rollsim.base.settings import Settings

_CUBIC_POINTS = 91


class PowerCurve(Settings):
    cut_in_m_per_s: float = Field(3, ge=0)
    """The speed at which output begins. From there it rises with the cube of the speed."""
    rated_m_per_s: float = Field(12, gt=0)
    """The speed at which it reaches the farm's capacity."""
    cut_out_m_per_s: float = Field(25, gt=0)
    """Above this speed the turbines stop."""
    points: tuple[tuple[float, float], ...] = ()
    """In place of the cubic: pairs of a speed in m/s and a share of capacity, joined by straight lines."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.points:
            if self.cut_in_m_per_s >= self.rated_m_per_s:
                raise ValueError(f"cut_in_m_per_s is {self.cut_in_m_per_s:g}, not below rated_m_per_s. Lower it.")
            self._require_at_most("rated_m_per_s", "cut_out_m_per_s")
            return self
        if given := sorted({"cut_in_m_per_s", "rated_m_per_s"} & self.model_fields_set):
            raise ValueError(f"{given[0]} shapes the cubic curve, which points replaces. Remove one of them.")
        speeds, shares = self._knots()
        if len(speeds) < 2 or speeds[0] < 0 or (np.diff(speeds) <= 0).any():
            raise ValueError("points needs two or more rising speeds, as in [[3, 0], [8, 0.4], [13, 1]].")
        if shares[0] < 0 or not shares[0] < shares[-1] <= 1 or (np.diff(shares) < 0).any():
            raise ValueError(
                "points needs shares of capacity that rise from 0 to at most 1. Divide kW by the rated power, and "
                "give the stop in storms as cut_out_m_per_s."
            )
        return self

    def share(self, speed: Floats) -> Floats:
        """NaN stays NaN."""
        return np.asarray(np.interp(speed, *self._knots(), left=0) * (speed <= self.cut_out_m_per_s), dtype=float)

    def speed(self, share: Floats) -> Floats:
        """The speed behind a share: minus infinity at the foot of the curve and infinity at its top, which hide it."""
        speeds, shares = self._knots()
        inside = np.interp(share, shares, speeds)
        return np.where(share <= shares[0], -np.inf, np.where(share >= shares[-1], np.inf, inside))

    def _knots(self) -> tuple[Floats, Floats]:
        if self.points:
            return np.array(self.points)[:, 0], np.array(self.points)[:, 1]
        speeds = np.linspace(self.cut_in_m_per_s, self.rated_m_per_s, _CUBIC_POINTS, dtype=np.float64)
        return speeds, (speeds**3 - speeds[0] ** 3) / (speeds[-1] ** 3 - speeds[0] ** 3)
