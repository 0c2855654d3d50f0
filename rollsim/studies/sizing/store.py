"""What sizing needs of each kind of storage."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rollsim.arrays import Floats
from rollsim.assets.asset import Asset
from rollsim.assets.hydro import Hydro
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.results.finance import FinanceSettings
from rollsim.studies.sizing.ratings import Bounds, Size
from rollsim.studies.sizing.settings import SizeSettings

Plant = TypeVar("Plant", PumpedStorage, Hydro)

_DEFAULT_REACH = 10


@dataclass(frozen=True)
class Store(ABC, Generic[Plant]):
    """The study's own `plant`, as the pattern of every other size."""

    owner: str
    name: str
    plant: Plant

    @property
    @abstractmethod
    def size(self) -> Size: ...

    def bounds(self, settings: SizeSettings) -> Bounds:
        """Raises `InputError` for a range that cannot be searched."""
        return Bounds.of(settings, Size(*(_DEFAULT_REACH * rating for rating in self.size)))

    @abstractmethod
    def at(self, size: Size) -> Plant | None:
        """The plant at that size, without a stated investment. None if what is left of it cannot run."""

    @abstractmethod
    def cost_eur(self, size: Size, finance: FinanceSettings) -> float:
        """At unit costs, and so in proportion to each rating."""

    @abstractmethod
    def opened(self, most: Size) -> Asset:
        """The plant whose block `hold_in` takes."""

    @abstractmethod
    def hold_in(self, block: Any, most: Size, rating: Any) -> None:
        """Make a block that was built at the size `most` act as one of the size in the variables `rating`.

        The run ends at the level at which it began. Otherwise every year would be paid for the first filling.
        """

    @abstractmethod
    def level_mwh(self, read: Callable[[str], Floats]) -> Floats:
        """From that block, once solved."""

    def other_figures(self, size: Size) -> dict[str, float]:
        """The size in the plant's own terms, where those differ."""
        return {}

    def notes(self, bounds: Bounds) -> list[str]:
        return []
