"""Which store is sized, the bounds on its ratings, and the sizes near a given one."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from rollsim.assets.kinds import sizing_of
from rollsim.assets.roles import Ratings, Storage, with_role
from rollsim.assets.sizing import Sizing
from rollsim.base.errors import InputError, suggest
from rollsim.finance.settings import FinanceSettings
from rollsim.studies.cases import storage_owner, stores_of
from rollsim.studies.schema import SizeSettings
from rollsim.studies.study import Study

_DECIMALS = 4
NOTHING = Ratings(0.0, 0.0, 0.0)
_DEFAULT_REACH = 10


class Bounds(NamedTuple):
    """The smallest and the largest size that the search may choose."""

    least: Ratings
    most: Ratings
    pump_per_turbine: float | None = None
    """Where it is given, the pump follows the turbine."""

    @classmethod
    def of(cls, settings: SizeSettings, usual_most: Ratings, pump_per_turbine: float | None = None) -> "Bounds":
        least, most = [], []
        for rating, usual in usual_most._asdict().items():
            low, high = getattr(settings, f"min_{rating}"), getattr(settings, f"max_{rating}") or usual
            if low > high and (rating != "pump_mw" or pump_per_turbine is None or settings.max_pump_mw):
                raise InputError(
                    f"size.min_{rating} is {low:g}, above size.max_{rating} ({high:g}). "
                    "Lower the one or raise the other."
                )
            least.append(float(low))
            most.append(float(high))
        if pump_per_turbine is None:
            return cls(Ratings(*least), Ratings(*most))
        if pump_per_turbine:
            least[1] = max(least[1], least[0] / pump_per_turbine)
            most[1] = min(settings.max_turbine_mw or math.inf, (settings.max_pump_mw or math.inf) / pump_per_turbine)
            most[1] = usual_most.turbine_mw if most[1] == math.inf else most[1]
        if least[1] > most[1]:
            raise InputError(
                f"size leaves no power between {least[1]:g} and {most[1]:g} MW, as a battery's charging follows its "
                "power. Bound it with size.min_turbine_mw and size.max_turbine_mw alone."
            )
        ends = (Ratings(pump_per_turbine * power, power, energy) for _, power, energy in (least, most))
        return cls(next(ends), next(ends), pump_per_turbine)

    def nearest(self, size: Ratings) -> Ratings:
        """Rounded, so that a solver's noise makes no new size."""
        each = zip(size, self.least, self.most, strict=True)
        size = Ratings(*(min(max(round(value, _DECIMALS) + 0.0, low), high) for value, low, high in each))
        return size if self.pump_per_turbine is None else size._replace(pump_mw=self.pump_per_turbine * size.turbine_mw)

    def hold(self, size: Ratings) -> bool:
        return all(
            low - 1e-9 <= value <= high + 1e-9 for value, low, high in zip(size, self.least, self.most, strict=True)
        )

    def reached_by(self, size: Ratings) -> list[str]:
        """The study keys of the bounds that bind. Zero is no bound, and neither is a rating that is fixed."""
        return [
            f"size.{'max' if value == high else 'min'}_{rating}"
            for rating, value, low, high in zip(Ratings._fields, size, self.least, self.most, strict=True)
            if low < high
            and value > 0
            and value in (low, high)
            and (rating != "pump_mw" or self.pump_per_turbine is None)
        ]


def neighbours(size: Ratings, bounds: Bounds, settings: SizeSettings) -> Iterator[tuple[str, Ratings]]:
    """Each with the name of its step. At a bound, a neighbour may be the size itself."""
    steps: dict[str, tuple[str, ...]] = {} if settings.neighbours == "none" else {"plant": Ratings._fields}
    if settings.neighbours == "all":
        parts = ("pump", "turbine", "storage") if bounds.pump_per_turbine is None else ("", "power", "energy")
        steps |= {part: (rating,) for part, rating in zip(parts, Ratings._fields, strict=True) if part}
    for part, ratings in steps.items():
        for percent in (-settings.step_percent, settings.step_percent):
            moved = size._replace(**{rating: getattr(size, rating) * (1 + percent / 100) for rating in ratings})
            yield f"{part} {percent:+g}%", bounds.nearest(moved)


def store_to_size(study: Study) -> tuple[Sizing[Any], str, Bounds]:
    """Return the store to size, its owner and its bounds. Raises `InputError` if they cannot be searched."""
    settings = study.settings
    owners = {name: agent for agent in settings.agents for name in stores_of(study, agent)}
    if not owners:
        raise InputError(
            "no agent owns storage, so there is nothing to size. Add a battery or a pumped_storage as a first guess."
        )
    name = settings.size.asset
    if name is None:
        names = list(stores_of(study, storage_owner(study)) if settings.compare.owner else owners)
        if len(names) > 1:
            raise InputError(f"{' and '.join(names)} are all storage. Say which to size, with size.asset.")
        name = names[0]
    if name not in owners:
        raise InputError(f"size.asset is {name}, which is no storage. {suggest(name, owners)}")
    store = sizing_of(name, with_role(settings.assets, Storage)[name])
    store.check(settings.size.model_dump(), FinanceSettings())
    usual_most = Ratings(*(_DEFAULT_REACH * rating for rating in store.plant.ratings))
    return store, owners[name], Bounds.of(settings.size, usual_most, store.pump_per_turbine)
