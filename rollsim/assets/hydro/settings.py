"""A reservoir's table in a study, with its turbine and its pump."""

from itertools import pairwise
from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from rollsim.base.settings import Settings
from rollsim.data.settings import Series
from rollsim.forecasts.settings import SeriesForecast


class Curve(Settings):
    from_hm3: float | None = Field(None, ge=0)
    """The volume from which this curve holds. Leave it out of the first, which holds from the reservoir's minimum."""
    min_mw: float = Field(0, ge=0)
    """The power at the least flow."""
    slopes_mw_per_m3s: tuple[PositiveFloat, ...] = Field(min_length=1)
    """The power that each further m³/s adds, by block. The slopes may fall or rise."""


class Machine(Settings):
    min_flow_m3s: float = Field(0, ge=0)
    """Least flow while it runs."""
    blocks_m3s: tuple[PositiveFloat, ...] = ()
    """The width of each block of flow above the least."""
    curves: tuple[Curve, ...] = ()
    """Flow-power curves, from the lowest head to the highest. The volume at a period's end chooses among them."""

    def _check_curves(self) -> None:
        for number, curve in enumerate(self.curves, 1):
            if (slopes := len(curve.slopes_mw_per_m3s)) != len(self.blocks_m3s):
                raise ValueError(
                    f"curves[{number}].slopes_mw_per_m3s has {slopes} slope(s), but blocks_m3s has "
                    f"{len(self.blocks_m3s)} block(s). Give one slope for each block."
                )
            if bool(curve.min_mw) != bool(self.min_flow_m3s):
                raise ValueError(
                    f"curves[{number}].min_mw is {curve.min_mw:g}, but min_flow_m3s is {self.min_flow_m3s:g}. "
                    "Give both a value above 0, or neither."
                )
            if number > 1 and curve.from_hm3 is None:
                raise ValueError(f"curves[{number}].from_hm3 is missing. Give the volume from which that curve holds.")


class Turbine(Machine):
    blocks_m3s: tuple[PositiveFloat, ...] = Field(min_length=1)
    """The width of each block of flow above the least."""
    curves: tuple[Curve, ...] = Field(min_length=1)
    """Flow-power curves, from the lowest head to the highest. The volume at a period's end chooses among them."""
    start_cost_eur: float = Field(0, ge=0)
    """Cost of each start."""
    cost_eur_per_mwh: float = Field(0, ge=0)
    """Running cost for each MWh generated."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_curves()
        if self.start_cost_eur and not self.min_flow_m3s:
            raise ValueError("start_cost_eur needs min_flow_m3s, or the turbine could idle at no flow. Add that key.")
        return self


class Pump(Machine):
    max_mw: float | None = Field(None, gt=0)
    """In place of curves, with `efficiency`: most power taken when pumping."""
    min_mw: float = Field(0, ge=0)
    """With `max_mw`: least power while it runs."""
    efficiency: float | None = Field(None, gt=0, le=1)
    """With `max_mw`: the share of the energy pumped that the water gives back at the turbine's best point."""
    cost_eur_per_mwh: float = Field(0, ge=0)
    """Running cost for each MWh pumped, beside the energy itself."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        by_curves = [key for key in ("curves", "blocks_m3s", "min_flow_m3s") if getattr(self, key)]
        constant = [key for key in ("max_mw", "efficiency", "min_mw") if getattr(self, key)]
        either = "Describe the pump either by max_mw and efficiency, or by blocks_m3s and curves."
        if by_curves and constant:
            raise ValueError(f"{constant[0]} cannot stand beside {by_curves[0]}. {either}")
        for key in ("blocks_m3s", "curves") if by_curves else ("max_mw", "efficiency"):
            if not getattr(self, key):
                raise ValueError(f"{key} is missing. {either}")
        self._check_curves()
        self._require_at_most("min_mw", "max_mw")
        return self


class Reservoir(Settings):
    max_hm3: float = Field(ge=0)
    """Largest volume. What does not fit is spilled."""
    min_hm3: float = Field(0, ge=0)
    """Smallest volume."""
    initial_hm3: float = Field(ge=0)
    """The volume at the start."""
    target_hm3: float | None = Field(None, ge=0)
    """The least volume at the end of each plan. A run reports a miss. In `plan` it is a hard constraint, and
    `initial_hm3` by default."""
    inflow_m3s: float = Field(0, ge=0)
    """A steady natural inflow."""
    inflow: Series | None = None
    """A natural inflow that varies, in m³/s. It adds to the steady one."""
    forecast: SeriesForecast | None = None
    """The day-ahead forecast of `inflow`. Without one, it is extrapolated from its past."""
    downstream: str | None = None
    """The reservoir that its turbine and its spill feed, and that its pump draws from."""
    delay_h: float = Field(0, ge=0, le=336)
    """The time that released water takes to reach that reservoir."""
    spill_cost_eur_per_hm3: float = Field(0, ge=0)
    """Cost of each hm³ spilled."""
    turbine: Turbine | None = None
    """The turbine at its foot."""
    pump: Pump | None = None
    """Makes that turbine reversible."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("min_hm3", "initial_hm3", "target_hm3"):
            self._require_at_most(key, "max_hm3")
        self._require_at_most("min_hm3", "initial_hm3")
        if self.forecast and not self.inflow:
            raise ValueError('forecast has no inflow to forecast. Add inflow = { column = "name" }, or remove it.')
        if self.pump and not self.turbine:
            raise ValueError("pump needs a turbine, which gives the energy back. Add one.")
        for key in ("pump", "delay_h"):
            if getattr(self, key) and self.downstream is None:
                raise ValueError(f"{key} needs a reservoir below. Name it in downstream.")
        for key, machine in (("turbine", self.turbine), ("pump", self.pump)):
            if machine and machine.curves:
                self._check_heads(key, machine.curves)
        return self

    def _check_heads(self, key: str, curves: tuple[Curve, ...]) -> None:
        if (first := curves[0].from_hm3) is not None and first > self.min_hm3:
            raise ValueError(
                f"{key}.curves[1].from_hm3 is {first:g}, so no curve holds from min_hm3 ({self.min_hm3:g}). "
                "Leave it out."
            )
        starts = [self.min_hm3, *(curve.from_hm3 or 0.0 for curve in curves[1:])]
        for number, (before, start) in enumerate(pairwise(starts), 2):
            if not before < start < self.max_hm3:
                below = "min_hm3" if number == 2 else "the curve before it"
                raise ValueError(
                    f"{key}.curves[{number}].from_hm3 is {start:g}, which does not fit the reservoir. "
                    f"Put it above {below} ({before:g}) and below max_hm3 ({self.max_hm3:g})."
                )
