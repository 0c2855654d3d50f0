"""A `hydro` asset with one turbine at other sizes. Its curves keep their shapes, and other reservoirs their size."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from rollsim.assets.asset import with_fields
from rollsim.assets.hydro.block import Formulation
from rollsim.assets.hydro.cascade import Station, stations
from rollsim.assets.hydro.plant import Hydro
from rollsim.assets.hydro.settings import Machine
from rollsim.assets.investment import UnitCosts
from rollsim.assets.roles import Ratings
from rollsim.assets.sizing import Sizing
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.base.settings import Settings
from rollsim.optimisation.modelling import pyo, relax_integers


class HydroSizing(Sizing[Hydro]):
    """Makes other sizes of a hydro plant, by scaling the one station that has a turbine."""

    @cached_property
    def _upper(self) -> Station:
        upper, *others = (station for station in stations(self.plant.reservoirs) if station.curves)
        if others:
            raise InputError(
                f"assets.{self.name} has turbines at {' and '.join(each.name for each in (upper, *others))}, and only "
                "a plant with one can be sized. Make the one to size a hydro asset of its own, or value each design "
                "of the cascade with `rollsim compare`."
            )
        return upper

    def check(self, size_keys: Mapping[str, Any], finance: UnitCosts) -> None:
        key = f"assets.{self.name}.reservoirs.{self._upper.name}"
        if not self.plant.ratings.storage_mwh:
            raise InputError(f"{key}.max_hm3 equals min_hm3, which leaves no reservoir to scale. Give a first guess.")
        for bound in ("min_pump_mw", "max_pump_mw"):
            if size_keys[bound] and not self.plant.ratings.pump_mw:
                raise InputError(
                    f"size.{bound} is set, but there is no pump to scale. Add {key}.pump as a first guess."
                )

    def at(self, size: Ratings) -> Hydro | None:
        return self.largest(size) if size.turbine_mw else None

    def largest(self, most: Ratings) -> Hydro:
        reservoir = self._upper.reservoir
        pump, turbine, volume = (new / own if own else 0.0 for new, own in zip(most, self.plant.ratings, strict=True))
        update = _times(reservoir, volume, "min_hm3", "max_hm3", "initial_hm3", "target_hm3") | {
            "turbine": _scaled(reservoir.turbine, turbine, volume, "start_cost_eur"),
            "pump": _scaled(reservoir.pump, pump, volume, "min_mw", "max_mw"),
        }
        reservoirs = self.plant.reservoirs | {self._upper.name: reservoir.model_copy(update=update)}
        return with_fields(self.plant, reservoirs=reservoirs, investment_eur=None)

    def limit_to_ratings(self, block: Any, most: Ratings, rating: Any) -> None:
        """A share of the largest machine has the curve of a smaller one, without its minimum load and at any head."""
        cascade = stations(self.largest(most).reservoirs)
        formulation, upper = Formulation(cascade), next(each for each in cascade if each.curves)
        cells = [(s, t) for _, s, t in block.turbine_mw]
        reservoir, volume = upper.reservoir, block.volume_hm3
        start = reservoir.initial_hm3
        lowest, highest = ((hm3 - start) / most.storage_mwh for hm3 in (reservoir.min_hm3, reservoir.max_hm3))
        relax_integers(block.component_data_objects(pyo.Var))
        block.head_at_least.deactivate()
        block.head_at_most.deactivate()

        @block.Constraint(cells if most.pump_mw else [])
        def pump_rating(b: Any, s: int, t: int) -> Any:
            return most.pump_mw * formulation.pump_share(b, 0, s, t) <= rating["pump_mw"]

        @block.Constraint(cells)
        def turbine_rating(b: Any, s: int, t: int) -> Any:
            return most.turbine_mw * formulation.turbine_share(b, 0, s, t) <= rating["turbine_mw"]

        @block.Constraint(cells)
        def room_above_start(b: Any, s: int, t: int) -> Any:
            return upper.mwh_per_hm3 * (volume[upper.number, s, t] - start - highest * rating["storage_mwh"]) <= 0

        @block.Constraint(cells)
        def water_below_start(b: Any, s: int, t: int) -> Any:
            return upper.mwh_per_hm3 * (volume[upper.number, s, t] - start - lowest * rating["storage_mwh"]) >= 0

        @block.Constraint([place for place, each in enumerate(cascade) if each.mwh_per_hm3])
        def closed_cycle(b: Any, place: int) -> Any:
            return volume[cascade[place].number, *cells[-1]] == cascade[place].reservoir.initial_hm3

    def level_mwh(self, read: Callable[[str], Floats]) -> Floats:
        level: Floats = read("volume_hm3")[self._upper.number] * self._upper.mwh_per_hm3
        return level

    def other_figures(self, size: Ratings) -> dict[str, float]:
        return {"max_hm3": self._upper.reservoir.max_hm3 * size.storage_mwh / self.plant.ratings.storage_mwh}

    def notes(self, most: Ratings) -> list[str]:
        upper = self._upper.reservoir
        if not upper.pump or upper.downstream is None:
            return []
        lower = self.plant.reservoirs[upper.downstream]
        room_mwh = (lower.max_hm3 - lower.min_hm3) * self._upper.mwh_per_hm3
        note = (
            f"assets.{self.name}.reservoirs.{upper.downstream} keeps its size, so no more than {room_mwh:,.1f} MWh can "
            "go down and be pumped back. Enlarge it to see whether more would pay."
        )
        return [note] if room_mwh < most.storage_mwh else []


def _scaled(machine: Machine | None, factor: float, volume_factor: float, *keys: str) -> Machine | None:
    """Flows, powers and those keys grow by the factor, so slopes stay. Each head keeps its share of the volume."""
    if machine is None or not factor:
        return None
    curves = tuple(
        curve.model_copy(update=_times(curve, factor, "min_mw") | _times(curve, volume_factor, "from_hm3"))
        for curve in machine.curves[: None if volume_factor else 1]
    )
    update = {"blocks_m3s": tuple(factor * width for width in machine.blocks_m3s), "curves": curves}
    return machine.model_copy(update=update | _times(machine, factor, "min_flow_m3s", *keys))


def _times(table: Settings, factor: float, *keys: str) -> dict[str, Any]:
    return {key: factor * value for key in keys if (value := getattr(table, key))}
