"""The `hydro` asset."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from rollsim.assets.asset import Asset, AssetInputs, Delivery, TimeIndex
from rollsim.assets.hydro import physics
from rollsim.assets.hydro.band import CascadeBand
from rollsim.assets.hydro.block import Formulation
from rollsim.assets.hydro.cascade import VOLUME_TOLERANCE_HM3, HydroState, Station, stations, water_values
from rollsim.assets.hydro.settings import Reservoir
from rollsim.assets.investment import UnitCosts
from rollsim.assets.roles import Ratings, Storage
from rollsim.assets.store_band import NO_MINIMUM_LOAD_CAVEAT
from rollsim.base.arrays import Floats
from rollsim.forecasts.settings import Uncertain


class Hydro(Storage):
    """Reservoirs in cascade, with their turbines and pumps.

    A set-point is one net MW, which the machines take up from the top of the cascade down. It may also be a list
    with the net MW of each reservoir's machines, and then, optionally, each one's spill in m³/s.
    """

    kind: Literal["hydro"] = "hydro"
    reservoirs: dict[str, Reservoir] = Field(min_length=1)
    """The reservoirs, by name."""
    middle_value_factor: float = Field(1.1, ge=0)
    """In `plan`, the water held at the horizon's middle is worth this factor times the mean price."""
    end_value_factor: float = Field(1.2, ge=0)
    """In `plan`, the water held at the horizon's end is worth this factor times the mean price."""
    variable_speed: bool = False
    """Whether its pumps can hold secondary reserve."""

    pays_hydro_levy: ClassVar[bool] = True
    takes_net_setpoint: ClassVar[bool] = False
    block_components: ClassVar[tuple[str, ...]] = Asset.block_components

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(station.curves for station in stations(self.reservoirs)):
            raise ValueError("reservoirs has no turbine. Give one of them a turbine table.")
        return self

    @cached_property
    def _cascade(self) -> tuple[Station, ...]:
        return stations(self.reservoirs)

    @cached_property
    def _formulation(self) -> Formulation:
        return Formulation(self._cascade)

    @property
    def ratings(self) -> Ratings:
        """`storage_mwh` is what the water between the limits of the turbines' reservoirs gives at the best point."""
        units = [station for station in self._cascade if station.curves]
        usable_mwh = sum((each.reservoir.max_hm3 - each.reservoir.min_hm3) * each.mwh_per_hm3 for each in units)
        return Ratings(sum(each.pump_mw for each in units), sum(each.turbine_mw for each in units), usable_mwh)

    @property
    def generation_per_level(self) -> float:
        return 1.0

    @property
    def generation_cost_eur_per_mwh(self) -> float:
        """That of its cheapest turbine. It takes off by itself what the others cost on top."""
        return min(each.turbine.cost_eur_per_mwh for each in self.reservoirs.values() if each.turbine)

    def cost_to_build_eur(self, ratings: Ratings, finance: UnitCosts) -> float:
        """Only the reservoirs above a turbine are priced."""
        if finance.prices_reservoirs_by_energy:
            return finance.cost_eur(*ratings)
        volume_hm3 = sum(reservoir.max_hm3 for reservoir in self.reservoirs.values() if reservoir.turbine)
        share = ratings.storage_mwh / self.ratings.storage_mwh if self.ratings.storage_mwh else 1
        return finance.cost_eur(ratings.pump_mw, ratings.turbine_mw, volume_m3=1e6 * volume_hm3 * share)

    def series(self) -> dict[str, Uncertain]:
        return {
            station.inflow_key: Uncertain(station.reservoir.inflow, station.reservoir.forecast, float("inf"))
            for station in self._cascade
            if station.reservoir.inflow
        }

    def initial_state(self) -> HydroState:
        volumes = {name: reservoir.initial_hm3 for name, reservoir in self.reservoirs.items()}
        return HydroState(volumes, dict.fromkeys(volumes, False), dict.fromkeys(volumes, ()))

    def stored_mwh(self, state: HydroState) -> float:
        return physics.stored_mwh(self._cascade, state)

    def stored_value_eur(self, state: HydroState, water_value: float) -> float:
        values = water_values(self._cascade, water_value)
        return sum(values[station.number] * physics.stored_mwh([station], state) for station in self._cascade)

    def deliver(self, state: HydroState, setpoint: Any, observed: Mapping[str, float], period_h: float) -> Delivery:
        return physics.deliver(self._cascade, state, setpoint, observed, period_h)

    def build(self, block: Any, index: TimeIndex) -> None:
        self._formulation.build(block, index)

    @cached_property
    def _band(self) -> CascadeBand:
        return CascadeBand(self._cascade, self.variable_speed)

    @property
    def band_machines(self) -> tuple[str, ...]:
        return tuple(f"{each.station.name} {'pump' if each.pumps else 'turbine'}" for each in self._band.machines)

    @property
    def band_caveat(self) -> str | None:
        free = [name for name, each in self.reservoirs.items() if each.turbine and not each.turbine.min_flow_m3s]
        return NO_MINIMUM_LOAD_CAVEAT.format(f"reservoirs.{free[0]}.turbine.min_flow_m3s") if free else None

    def headroom_mw(
        self, state: HydroState, scheduled: Delivery, hold_h: float, period_h: float
    ) -> tuple[float, float]:
        up, down = self._band.headroom_mw(state, scheduled, hold_h).sum(axis=1)
        return up, down

    def regulate(
        self, state: HydroState, scheduled: Delivery, change_mw: float, observed: Mapping[str, float], period_h: float
    ) -> Delivery:
        return self.deliver(state, self._band.moved(state, scheduled, change_mw, period_h), observed, period_h)

    def build_band(self, block: Any, index: TimeIndex, hold_h: float) -> None:
        self._band.build(block, index, hold_h)

    def without_activation(self, setpoints: Floats, activation_mw: Floats) -> Floats:
        setpoints = setpoints.copy()
        for machine, mw in zip(self._band.machines, activation_mw, strict=True):
            setpoints[:, machine.station.number] -= mw
        return setpoints

    def build_end(self, block: Any, index: TimeIndex) -> None:
        self._formulation.build_end(block, index)

    def end_inputs(self, given: AssetInputs) -> dict[str, ArrayLike]:
        return {"water_value": water_values(self._cascade, given.water_value), "target_penalty": given.target_penalty}

    def set_end_of_single_plan(self, block: Any, index: TimeIndex, state: HydroState) -> None:
        last, middle = index.periods.last(), max(0, len(index.periods) // 2 - 1)
        finals = [
            state.volume_hm3[name] if reservoir.target_hm3 is None else reservoir.target_hm3
            for name, reservoir in self.reservoirs.items()
        ]

        @block.Constraint(block.reservoirs, index.scenarios)
        def final_level(b: Any, r: int, s: int) -> Any:
            return b.volume_hm3[r, s, last] >= finals[r]

        # The paper values the whole reserve. The part below the minimum is a constant, and changes no decision.
        values = block.water_value
        reserve = self._reserve_eur(values)
        for s in index.scenarios:
            at_middle, at_end = (reserve + self._formulation.stored(block, index, s, t, values) for t in (middle, last))
            block.end_value_eur[s].set_value(self.middle_value_factor * at_middle + self.end_value_factor * at_end)

    def single_plan_value_eur(self, state: HydroState, water_value: float) -> float:
        reserve: float = self._reserve_eur(water_values(self._cascade, water_value))
        factor = self.middle_value_factor + self.end_value_factor
        return factor * (reserve + self.stored_value_eur(state, water_value))

    def _reserve_eur(self, values: Any) -> Any:
        return sum(values[each.number] * each.mwh_per_hm3 * each.reservoir.min_hm3 for each in self._cascade)

    def inputs(self, state: HydroState, given: AssetInputs) -> dict[str, ArrayLike]:
        return self._formulation.inputs(state, given)

    def setpoints(self, read: Callable[[str], Floats]) -> Floats:
        """A spill that the plan could not avoid is left to physics, which knows the true inflow."""
        units = [station.number for station in self._cascade if station.curves]
        volume, spill = read("volume_hm3")[:, 0], read("spill_m3s")[:, 0]
        net = np.zeros(volume.shape)
        net[units] = (read("turbine_mw") - read("pump_mw"))[:, 0]
        full = np.array([[each.max_hm3 - VOLUME_TOLERANCE_HM3] for each in self.reservoirs.values()])
        return np.vstack([net, spill * ((volume < full) | (net < 0))]).T

    def misses(self, read: Callable[[str], Floats]) -> list[str]:
        targets = [name for name, reservoir in self.reservoirs.items() if reservoir.target_hm3 is not None]
        missed = read("miss_hm3").max(axis=1) > 10 * VOLUME_TOLERANCE_HM3 if targets else []
        return [
            f"reservoirs.{name}.target_hm3 was out of a plan's reach"
            for name, is_missed in zip(targets, missed, strict=True)
            if is_missed
        ]
