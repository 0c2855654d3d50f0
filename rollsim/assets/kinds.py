"""The kinds of plant that a study can name."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, TypeAlias

from pydantic import BeforeValidator, SerializeAsAny

from rollsim.assets.asset import Asset, make_asset
from rollsim.assets.battery import Battery, BatterySizing
from rollsim.assets.hydro import Hydro
from rollsim.assets.hydro.sizing import HydroSizing
from rollsim.assets.inflexible import Demand, Solar, Wind
from rollsim.assets.investment import Wear
from rollsim.assets.pumped_storage import PumpedStorage, PumpedStorageSizing
from rollsim.assets.roles import Dispatchable, Load, Renewable, Storage, with_role
from rollsim.assets.sizing import Sizing
from rollsim.assets.thermal import Thermal
from rollsim.base.errors import suggest

KINDS: dict[str, type[Asset]] = {
    "wind": Wind,
    "solar": Solar,
    "pumped_storage": PumpedStorage,
    "battery": Battery,
    "hydro": Hydro,
    "thermal": Thermal,
    "demand": Demand,
}
_EFFICIENCIES = {
    Battery: (("charge_efficiency", "discharge_efficiency"), 88),
    PumpedStorage: (("pump_efficiency", "turbine_efficiency"), 75),
}
"""The keys of each kind that default to no loss, and its usual round trip in percent."""


class OwnKind(NamedTuple):
    """Stands for the `kind` of a plant of the user's own, once its class is loaded."""

    name: str
    loaded: Any


def plants_with_role(summary: Mapping[str, Any], role: type[Asset]) -> list[str]:
    """From a result's summary. One of 0.1 names no roles, and has only built-in kinds."""
    assets, roles = summary["study"]["assets"], summary.get("roles", {})
    return [name for name, asset in assets.items() if (roles.get(name) or KINDS[asset["kind"]].role) == role.role]


def sizing_of(name: str, plant: Storage) -> Sizing[Any]:
    if isinstance(plant, Battery):
        return BatterySizing(name, plant)
    if isinstance(plant, Hydro):
        return HydroSizing(name, plant)
    return PumpedStorageSizing(name, plant) if isinstance(plant, PumpedStorage) else Sizing(name, plant)


def wear_of(plant: Storage) -> Wear | None:
    """Return how that store degrades. Only a battery does."""
    return Wear(*(getattr(plant, key) for key in Wear._fields)) if isinstance(plant, Battery) else None


def lossless_caveats(assets: Mapping[str, Asset]) -> list[str]:
    """Name each battery and pumped store that states neither of its efficiencies."""
    return [
        f"assets.{name} states no efficiency, so it is taken to be lossless, which flatters it. Set its "
        f"{' and '.join(keys)}: a round trip of about {usual_percent}% is usual."
        for name, plant in with_role(assets, Storage).items()
        for kind, (keys, usual_percent) in _EFFICIENCIES.items()
        if isinstance(plant, kind) and plant.ratings.storage_mwh and plant.model_fields_set.isdisjoint(keys)
    ]


def _as_its_kind(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if (kind := given.get("kind")) is None:
        raise ValueError('kind is missing. Add it, as in kind = "wind".')
    if isinstance(kind, OwnKind):
        return make_asset(_checked(kind), given | {"kind": kind.name})
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind is {kind}. {suggest(str(kind), KINDS)} Your own is written file.py:Class.")
    return make_asset(KINDS[kind], given)


def _checked(kind: OwnKind) -> type[Asset]:
    loaded = kind.loaded
    if not (inspect.isclass(loaded) and issubclass(loaded, Renewable | Storage | Load | Dispatchable)):
        raise ValueError(f"kind is {kind.name}. Make it extend rollsim.Renewable, Storage, Load or Dispatchable.")
    if missing := sorted(loaded.__abstractmethods__):
        raise ValueError(f"kind is {kind.name}, which lacks {', '.join(missing)}. Define each in that class.")
    return loaded


AnyAsset: TypeAlias = Annotated[SerializeAsAny[Asset], BeforeValidator(_as_its_kind)]
