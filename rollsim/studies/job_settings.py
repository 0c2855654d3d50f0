"""The tables of a study that belong to one job: `compare`, `plan` and `size`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rollsim.agents.settings import Operation
from rollsim.base.settings import Settings


class CompareSettings(Settings):
    owner: str | None = None
    """The agent whose storage `compare` values. Needed only if several agents own storage."""


class PlanSettings(Settings):
    agent: str | None = None
    """The agent to plan for. By default the only one, or else the storage's owner."""
    operations: tuple[Operation, ...] | None = Field(None, min_length=1)
    """The operations to solve. By default `separate`, `joint` and, without a demand, `joint-sell-only`."""
    betas: tuple[Annotated[float, Field(ge=0, le=1)], ...] | None = Field(None, min_length=1)
    """The weights of the CVaR to solve for. By default the agent's `cvar_weight`."""
    fresh_scenarios: int = Field(200, ge=0, le=5000)
    """Scenarios that no plan has seen, on which each is scored. 0 leaves the scores out."""
    information_values: bool = True
    """Whether to give the values of the stochastic solution and of perfect information."""
    scenarios_per_solve: int | None = Field(None, ge=1)
    """For a model too large to solve whole: with more scenarios than this, it is decomposed and each is solved
    alone. The objective is the same, and the gap is proven against the whole model."""
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of changed keys, as `small = { assets.store.pump_mw = 5 }`. `plan --variants` solves each."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("operations", "betas"):
            if len(set(values := getattr(self, key) or ())) < len(values):
                raise ValueError(f"{key} holds a value twice. Remove one.")
        for name in self.variants:
            if not re.fullmatch(r"\w[\w +-]*", name):
                raise ValueError(f"variants has the name {name!r}. It names a folder: use letters, digits and -.")
        return self


class SizeSettings(Settings):
    asset: str | None = None
    """The storage to size. Needed only if the study has several."""
    min_pump_mw: float = Field(0, ge=0)
    """The smallest pump to consider. Equal bounds fix a rating."""
    max_pump_mw: float | None = Field(None, gt=0)
    """The largest. By default ten times the study's."""
    min_turbine_mw: float = Field(0, ge=0)
    """The smallest turbine to consider, or a battery's least `power_mw`."""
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
    """How much larger or smaller a neighbouring size is."""
    rounds: int = Field(1, ge=1, le=50)
    """How many times neighbours are simulated. Each further round tries those of the best size so far."""
