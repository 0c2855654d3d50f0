"""Taking a study's zone from a file that may hold others."""

from collections.abc import Iterable

from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.settings import how_to_set

ENTSOE_CODES = {"es": "10YES-REE------0", "pt": "10YPT-REN------W"}
_NAMES = {
    "es": (plain(ENTSOE_CODES["es"]), "es", "esp", "spain", "espana", "espanha", "peninsula"),
    "pt": (plain(ENTSOE_CODES["pt"]), "pt", "prt", "portugal"),
}


def zone_of(area: str) -> str | None:
    return next((zone for zone, names in _NAMES.items() if _own_name(area) in names), None)


def choose_area(areas: Iterable[str], zone: str, name: str) -> tuple[str, tuple[str, ...]]:
    """The area to read, and a note if it is not the zone. An empty name stands for an area that is not given."""
    held = list(dict.fromkeys(areas)) or [""]
    if found := [area for area in held if zone_of(area) == zone]:
        return min(found, key=lambda area: _NAMES[zone].index(_own_name(area))), ()
    if len(held) > 1:
        other = next(filter(None, map(zone_of, held)), None)
        fix = f", or {how_to_set('zone', other)}" if other else ""
        raise InputError(f"{name} holds {', '.join(held)}, and none is zone {zone}. Download one area alone{fix}.")
    return held[0], (f"its values are for {held[0]}, not for zone {zone}",) if held[0] else ()


def _own_name(area: str) -> str:
    """ENTSO-E puts the kind of area first, as in BZN|ES."""
    return plain(area.rpartition("|")[2])
