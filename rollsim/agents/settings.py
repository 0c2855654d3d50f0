"""An agent's table in a study."""

from collections.abc import Mapping
from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from rollsim.assets.asset import Asset
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Renewable, Storage
from rollsim.base.errors import InputError
from rollsim.base.settings import Settings

Operation: TypeAlias = Literal["separate", "netted", "joint", "joint-sell-only"]


class OfferLimitSettings(Settings):
    lower_quantile: float = Field(0.25, ge=0, le=1)
    """The lower offer limit, as a quantile of the wind scenarios. The turbine may cover a shortfall below it."""
    upper_quantile: float = Field(0.75, ge=0, le=1)
    """The upper offer limit. While the agent sells, the pump may take only the wind above it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_at_most("lower_quantile", "upper_quantile")
        return self


class AgentSettings(Settings):
    assets: tuple[str, ...] = Field(min_length=1)
    """The assets that it owns."""
    operation: Operation = "joint"
    """`separate` runs and settles each asset alone. `netted` runs them alone and settles their sum. `joint` runs
    them as one. `joint-sell-only` does so without buying from the grid."""
    strategy: str = "stochastic"
    """`stochastic`, `deterministic`, or your own as `file.py:name` or `module:name`."""
    cvar_weight: float = Field(0, ge=0, le=1)
    """The weight β of the conditional value at risk (CVaR) in a plan's objective. The expected profit has the rest."""
    cvar_confidence: float = Field(0.9, ge=0, lt=1)
    """The confidence level of the CVaR. At 0.9 the CVaR is the mean profit of the worst 10% of scenarios."""
    bid_steps: int = Field(1, ge=1, le=25)
    """Price steps in each period's day-ahead offer. They are chosen inside the stochastic program."""
    price_limits: bool = True
    """Whether the built-in offer in a `replay` gives a store of 15 hours or more price limits around the value of its
    energy. They take the place of `bid_steps`."""
    band_caution: float = Field(1, ge=0, le=4)
    """With `market.afrr`: a factor on the power and energy that its stores keep back in case an activation lasts. A
    lower one earns more under the stated rules, and fails to hold the band more often."""
    connection: OfferLimitSettings | None = None
    """Under `joint` and `joint-sell-only`, ties its storage to its wind by the offer limits of Sánchez de la Nieta et
    al. Write `{}` for the default limits."""

    def portfolios(self, agent: str, assets: Mapping[str, Asset]) -> list[Portfolio]:
        if self.operation in ("joint", "joint-sell-only"):
            owned = {name: assets[name] for name in self.assets}
            if self.connection:
                _check_offer_limits(agent, owned)
            return [Portfolio(agent, agent, agent, owned, sell_only=self.operation == "joint-sell-only")]
        labels = {name: f"{agent}/{name}" for name in self.assets}
        return [
            Portfolio(label, agent, label if self.operation == "separate" else agent, {name: assets[name]})
            for name, label in labels.items()
        ]


def _check_offer_limits(agent: str, owned: Mapping[str, Asset]) -> None:
    if {asset.role for asset in owned.values()} != {Renewable.role, Storage.role}:
        raise InputError(
            f"agents.{agent}.connection joins wind to storage, but the agent owns {', '.join(owned)}. "
            "Give it both and nothing else, or remove that key."
        )
