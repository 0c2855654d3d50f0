"""The `size` table of a study."""

from typing import Literal

from pydantic import Field

from rollsim.settings import Settings


class SizeSettings(Settings):
    asset: str | None = None
    """The storage to size. Needed only if the study has several."""
    min_pump_mw: float = Field(0, ge=0)
    """The smallest pump to consider. Equal bounds fix a rating."""
    max_pump_mw: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    min_turbine_mw: float = Field(0, ge=0)
    """The smallest turbine to consider."""
    max_turbine_mw: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    min_storage_mwh: float = Field(0, ge=0)
    """The smallest reservoir to consider."""
    max_storage_mwh: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    neighbours: Literal["all", "scaled", "none"] = "all"
    """The sizes that are simulated beside the optimum. `scaled` is the whole plant one step smaller and one larger.
    `all` also steps each rating alone."""
    step_percent: float = Field(25, gt=0, lt=100)
    """How far a neighbour lies."""
    rounds: int = Field(1, ge=1, le=50)
    """How many times neighbours are simulated. Each further round tries those of the best size so far."""
