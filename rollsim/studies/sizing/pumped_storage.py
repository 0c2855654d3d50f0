"""A `pumped_storage` asset at other sizes."""

from collections.abc import Callable
from typing import Any

from rollsim.arrays import Floats
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.errors import InputError
from rollsim.optimisation.modelling import pyo
from rollsim.results.finance import FinanceSettings
from rollsim.studies.sizing.ratings import Bounds, Size
from rollsim.studies.sizing.settings import SizeSettings
from rollsim.studies.sizing.store import Store

_SCALED_WITH = {
    "pump_mw": ("min_pump_mw",),
    "turbine_mw": ("min_turbine_mw",),
    "storage_mwh": ("initial_mwh", "min_mwh", "target_mwh", "lower_storage_mwh", "lower_initial_mwh", "lower_min_mwh"),
}


class PumpedStore(Store[PumpedStorage]):
    @property
    def size(self) -> Size:
        return Size(self.plant.pump_mw, self.plant.turbine_mw, self.plant.storage_mwh)

    def bounds(self, settings: SizeSettings) -> Bounds:
        for rating, own in self.size._asdict().items():
            if not (own or getattr(settings, f"max_{rating}")):
                raise InputError(
                    f"assets.{self.name}.{rating} is 0, which gives no range to search. Set size.max_{rating}."
                )
        return super().bounds(settings)

    def at(self, size: Size) -> PumpedStorage:
        """Levels and minimum loads keep their share of the rating that they belong to."""
        update: dict[str, Any] = {**size._asdict(), "investment_eur": None}
        for rating, keys in _SCALED_WITH.items():
            for key in keys:
                if (value := getattr(self.plant, key)) and (own := getattr(self.plant, rating)):
                    update[key] = value / own * update[rating]
        return self.plant.model_copy(update=update)

    def cost_eur(self, size: Size, finance: FinanceSettings) -> float:
        return finance.cost_eur(*size)

    def opened(self, most: Size) -> PumpedStorage:
        return self.at(most).model_copy(update={"min_pump_mw": 0.0, "min_turbine_mw": 0.0})

    def hold_in(self, block: Any, most: Size, rating: Any) -> None:
        largest = self.at(most)
        cells, start = list(block.level_mwh), largest.initial_mwh
        lowest, highest = ((level - start) / largest.storage_mwh for level in largest.level_range_mwh)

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

    def level_mwh(self, read: Callable[[str], Floats]) -> Floats:
        return read("level_mwh")
