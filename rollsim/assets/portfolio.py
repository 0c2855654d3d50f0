"""Plants that are run together, behind one connection to the grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rollsim import plugins
from rollsim.arrays import Floats
from rollsim.assets.asset import TOLERANCE, Asset, Delivery
from rollsim.errors import RollsimError, RunError


@dataclass
class Portfolio:
    """The plants that one strategy runs, and the state that each is in."""

    name: str
    agent: str
    account: str
    assets: Mapping[str, Asset]
    sell_only: bool = False
    """Whether it may take no energy from the grid."""
    is_constrained: bool = False
    """Whether its strategy adds constraints of the user's own, which only that strategy's models know."""
    states: dict[str, Any] = field(init=False)
    series_keys: dict[str, dict[str, str]] = field(init=False)
    """For each asset, the key of each of its uncertain series, by that series' name."""

    def __post_init__(self) -> None:
        self.states = {name: asset.initial_state() for name, asset in self.assets.items()}
        self.series_keys = series_keys(self.assets)

    def try_out(
        self, setpoints: Mapping[str, Any], actual: Mapping[str, Floats], period: int, period_h: float
    ) -> dict[str, Delivery]:
        """What the plants would deliver. Their states stay as they are."""
        deliveries = {name: self.try_one(name, setpoints[name], actual, period, period_h) for name in self.assets}
        if self.sell_only:
            for name, delivery in deliveries.items():
                imported = -sum(each.net_mw for each in deliveries.values())
                if imported > TOLERANCE and delivery.consumption_mw:
                    allowed = max(0.0, -delivery.net_mw - imported)
                    deliveries[name] = self.try_one(name, -allowed, actual, period, period_h)
                    if -deliveries[name].net_mw > allowed + TOLERANCE:  # That is below the pump's minimum load.
                        deliveries[name] = self.try_one(name, 0.0, actual, period, period_h)
        return deliveries

    def try_one(self, name: str, setpoint: Any, actual: Mapping[str, Floats], period: int, period_h: float) -> Delivery:
        observed = {series: actual[key].item(period) for series, key in self.series_keys[name].items()}
        try:
            return self.assets[name].deliver(self.states[name], setpoint, observed, period_h)
        except RollsimError:
            raise
        except Exception as error:
            raise RunError(f"assets.{name}: its physics failed with {plugins.describe_failure(error)}") from error

    def advance(self, deliveries: Mapping[str, Delivery]) -> None:
        self.states = {name: delivery.state for name, delivery in deliveries.items()}


def series_keys(assets: Mapping[str, Asset]) -> dict[str, dict[str, str]]:
    return {name: {series: f"{name}.{series}" for series in asset.series()} for name, asset in assets.items()}
