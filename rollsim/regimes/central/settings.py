"""The `market.central` table of a study."""

from typing import Annotated, Any, Final, Literal

from pydantic import Discriminator, Field, Tag

from rollsim.base.settings import Settings
from rollsim.data.settings import Power
from rollsim.markets.settings import MarketSettings

LARGEST_UNIT: Final = "largest-unit"


def _form(given: Any) -> str:
    return "rule" if isinstance(given, str) else "power"


class CentralSettings(Settings):
    thermal: Literal["aggregated", "commitment"] | None = None
    """`aggregated` plans on one cost curve of the whole fleet, and leaves out starts, ramps and minimum times.
    `commitment` plans every unit with all its rules. By default the curve is used if it loses nothing."""
    curve_segments: int = Field(8, ge=1, le=100)
    """The most straight segments with which the aggregated curve is fitted. It takes one for each separate range of
    output, if that is more."""
    curve_convex: bool = False
    """Whether to fit a convex curve. It needs no binaries, so it is much faster, and it follows the fleet less well."""
    curve_levels: int = Field(100, ge=2, le=5000)
    """The number of evenly spaced outputs at which the cheapest set of units is sought."""
    min_thermal_mw: float = Field(0, ge=0)
    """Least output of the thermal units together, unless demand and pumps cannot take that much. Wind is curtailed to
    keep it."""
    reserve_mw: Annotated[
        Annotated[Power, Tag("power")] | Annotated[Literal["largest-unit"], Tag("rule")], Discriminator(_form)
    ] = 0
    """The upward spinning reserve that running units and storage must hold: a number, a series that is known in
    advance, or `largest-unit`, for enough to replace any one thermal unit."""
    reserve_hold_h: float = Field(1, gt=0, le=24)
    """How long a store must be able to sustain its reserve."""
    unserved_eur_per_mwh: float = Field(10_000, gt=0, le=1e6)
    """The cost of demand that is not served."""
    redispatch_h: int = Field(24, ge=1, le=168)
    """How far each period's re-dispatch looks ahead. There it aims for the reservoir levels of the day's plan."""
    recommit_h: float = Field(6, ge=0, le=168)
    """In a fleet of more than four committed units: how long a schedule of starts and stops is kept, unless it falls
    short. 0 chooses it anew in every period, which is slower."""
    redispatch_firm_h: float | None = Field(None, ge=0, le=168)
    """How far ahead a re-dispatch treats units as either on or off, and not as partly on. Further is slower and plans
    better. By default 0, or `redispatch_h` with more than four committed units or an aggregated curve that is not
    convex."""


def central_of(market: MarketSettings) -> CentralSettings:
    """The study's schema has put it below `market`."""
    settings: CentralSettings = vars(market)["central"]
    return settings
