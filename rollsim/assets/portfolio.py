"""Plants that are run together."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from rollsim.assets.asset import TOLERANCE, Asset, Delivery
from rollsim.base import plugins
from rollsim.base.arrays import Floats
from rollsim.base.errors import RollsimError, RunError

Outcome = TypeVar("Outcome")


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
    own_reserves: Collection[str] = ()
    """The reserves for which its strategy makes its own offers, on which the built-in plans then cannot count."""
    states: dict[str, Any] = field(init=False)
    initial_states: dict[str, Any] = field(init=False)
    """The states in which the run began: the study's, or those that its snapshot gave."""
    series_keys: dict[str, dict[str, str]] = field(init=False)
    """For each asset, the key of each of its uncertain series, by that series' name."""

    def __post_init__(self) -> None:
        self.states = self.initial_states = {name: asset.initial_state() for name, asset in self.assets.items()}
        self.series_keys = series_keys(self.assets)

    def try_one(self, name: str, setpoint: Any, actual: Mapping[str, Floats], period: int, period_h: float) -> Delivery:
        """What a plant would deliver. Its state stays as it is."""
        observed = self._observed(name, actual, period)
        return self._physics(name, self.assets[name].deliver, setpoint, observed, period_h)

    def try_derated(
        self, name: str, setpoint: Any, actual: Mapping[str, Floats], period: int, period_h: float, share: float
    ) -> Delivery:
        """Return what a plant would deliver with that share of its rating in service. One that cannot so run trips."""
        asset, observed = self.assets[name], self._observed(name, actual, period)
        least, most = (share * mw for mw in asset.range_mw)
        delivery = self.try_one(name, setpoint, actual, period, period_h)
        if not least - TOLERANCE <= delivery.net_mw <= most + TOLERANCE:
            delivery = self.try_one(name, min(max(delivery.net_mw, least), most), actual, period, period_h)
        if not share or not least - TOLERANCE <= delivery.net_mw <= most + TOLERANCE:
            delivery = self._physics(name, asset.deliver_out_of_service, observed, period_h)
        return delivery._replace(available_mw=min(delivery.available_mw, most))

    def try_regulating(
        self,
        name: str,
        scheduled: Delivery,
        change_mw: float,
        actual: Mapping[str, Floats],
        period: int,
        period_h: float,
    ) -> Delivery:
        observed = self._observed(name, actual, period)
        return self._physics(name, self.assets[name].regulate, scheduled, change_mw, observed, period_h)

    def headroom_mw(self, name: str, scheduled: Delivery, hold_h: float, period_h: float) -> Floats:
        return np.fmax(0.0, self._physics(name, self.assets[name].headroom_mw, scheduled, hold_h, period_h))

    def _observed(self, name: str, actual: Mapping[str, Floats], period: int) -> dict[str, float]:
        return {series: actual[key].item(period) for series, key in self.series_keys[name].items()}

    def _physics(self, name: str, method: Callable[..., Outcome], *arguments: Any) -> Outcome:
        try:
            return method(self.states[name], *arguments)
        except (RollsimError, MemoryError):
            raise
        except Exception as error:
            raise RunError(f"assets.{name}: its physics failed with {plugins.describe_failure(error)}") from error

    def advance(self, deliveries: Mapping[str, Delivery], ends_day: bool) -> None:
        self.states = {name: deliveries[name].state for name in self.assets}
        if ends_day:
            self.states = {name: self.assets[name].next_day(state) for name, state in self.states.items()}


def total_range_mw(assets: Collection[Asset]) -> tuple[float, float]:
    """The least and the most that the plants can deliver together, before any limit."""
    return sum(asset.range_mw[0] for asset in assets), sum(asset.range_mw[1] for asset in assets)


def series_keys(assets: Mapping[str, Asset]) -> dict[str, dict[str, str]]:
    return {name: {series: f"{name}.{series}" for series in asset.series()} for name, asset in assets.items()}


def all_series_keys(assets: Mapping[str, Asset]) -> list[str]:
    """The key of every uncertain series of those plants, such as `farm.output`."""
    return [key for keys in series_keys(assets).values() for key in keys.values()]
