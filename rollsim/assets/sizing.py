"""A store at other sizes, for the job `size`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from rollsim.assets.asset import DOWN, UP, with_fields
from rollsim.assets.investment import UnitCosts
from rollsim.assets.roles import Ratings, Storage
from rollsim.base import plugins
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.optimisation.modelling import pyo

Plant = TypeVar("Plant", bound=Storage)


@dataclass(frozen=True)
class Sizing(Generic[Plant]):
    """Makes other sizes of a store with one level. The study's own `plant` is the pattern of them all."""

    name: str
    plant: Plant

    @property
    def pump_per_turbine(self) -> float | None:
        """For a plant whose two powers keep their ratio, and so are one thing to choose."""
        return None

    def check(self, size_keys: Mapping[str, Any], finance: UnitCosts) -> None:
        """Raise `InputError` if the plant cannot be sized with that `size` table and those costs."""
        for rating, own in self.plant.ratings._asdict().items():
            if not (own or size_keys[f"max_{rating}"]):
                raise InputError(
                    f"assets.{self.name}.{rating} is 0, which gives no range to search. Set size.max_{rating}."
                )
        try:
            self.plant.fields_at(self.plant.ratings)
        except InputError as error:
            raise InputError(f"assets.{self.name}.{error}") from None
        size = self._resized(Ratings(*(2 * own + 1 for own in self.plant.ratings))).ratings
        by_rating = (self.plant.cost_to_build_eur(Ratings(*part), finance) for part in np.diag(size).tolist())
        if not np.isclose(sum(by_rating), self.plant.cost_to_build_eur(size, finance)):
            raise InputError(
                f"assets.{self.name}: `size` needs a cost_to_build_eur that is in proportion to each rating."
            )

    def at(self, size: Ratings) -> Plant | None:
        """The plant at that size, without a stated investment. None if what is left of it cannot run."""
        return self._resized(size)

    def largest(self, most: Ratings) -> Plant:
        """The plant whose block `limit_to_ratings` takes."""
        return self._resized(most)

    def limit_to_ratings(self, block: Any, most: Ratings, rating: Any) -> None:
        """Make a block that was built at the size `most` act as one of the size in the variables `rating`.

        The run ends at the level at which it began. Otherwise every year would be paid for the first filling.
        """
        cells, start = list(block.level_mwh), self.largest(most).initial_state().level_mwh
        low, high = block.level_mwh[cells[0]].bounds
        lowest, highest = ((level - start) / most.storage_mwh for level in (low or 0, high or most.storage_mwh))

        @block.Constraint(cells)
        def pump_rating(b: Any, s: int, t: int) -> Any:
            return b.consumption_mw[s, t] <= rating["pump_mw"]

        @block.Constraint(cells)
        def turbine_rating(b: Any, s: int, t: int) -> Any:
            return b.generation_mw[s, t] <= rating["turbine_mw"]

        @block.Constraint(cells)
        def room_above_start(b: Any, s: int, t: int) -> Any:
            return b.level_mwh[s, t] - start <= highest * rating["storage_mwh"]

        @block.Constraint(cells if lowest else [])
        def water_below_start(b: Any, s: int, t: int) -> Any:
            return b.level_mwh[s, t] - start >= lowest * rating["storage_mwh"]

        block.closed_cycle = pyo.Constraint(expr=block.level_mwh[cells[-1]] == start)
        if not self.plant.band_machines or (band := block.component("band")) is None:
            return

        @block.Constraint([UP, DOWN], cells)
        def band_within_rating(b: Any, side: int, s: int, t: int) -> Any:
            reach = sum(band.reach_mw[side, machine, s, t] for machine in band.machines)
            if side == UP:
                return b.net_mw[s, t] + reach <= rating["turbine_mw"]
            return reach - b.net_mw[s, t] <= rating["pump_mw"]

        @block.Constraint([UP, DOWN], cells if band.component("furthest_level_mwh") is not None else [])
        def band_within_level(b: Any, side: int, s: int, t: int) -> Any:
            moved = band.furthest_level_mwh[side, s, t] - start
            return moved >= lowest * rating["storage_mwh"] if side == UP else moved <= highest * rating["storage_mwh"]

    def level_mwh(self, read: Callable[[str], Floats]) -> Floats:
        """From that block, once solved."""
        return read("level_mwh")

    def other_figures(self, size: Ratings) -> dict[str, float]:
        """The size in the plant's own terms, where those differ."""
        return {}

    def notes(self, most: Ratings) -> list[str]:
        """What the user should know of a search up to that size."""
        return []

    def _resized(self, size: Ratings, **others: Any) -> Plant:
        with plugins.blaming(f"assets.{self.name}: making it at the size {tuple(size)}", InputError):
            plant = with_fields(self.plant, **self.plant.fields_at(size) | others, investment_eur=None)
        if not np.allclose(plant.ratings, size):
            raise InputError(
                f"assets.{self.name}: asked for {size}, fields_at gives {plant.ratings}. Have it set all three."
            )
        return plant
