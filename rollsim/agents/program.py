"""A compiled portfolio model, with its inputs and its answer in the portfolio's terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.model import Shape, build_model
from rollsim.arrays import Flags, Floats
from rollsim.assets.asset import Asset, Outlook
from rollsim.assets.portfolio import series_keys
from rollsim.markets.charges import Charges
from rollsim.optimisation.compiled import CompiledModel, Solution
from rollsim.optimisation.modelling import PauseGC


class Situation(NamedTuple):
    """What the plants face. Arrays end with an axis of the model's periods; `series` is keyed as in a view."""

    states: Mapping[str, Any]
    active: Flags
    series: Mapping[str, Floats]
    water_value: float = 0.0
    miss_price: float = 0.0


@dataclass(frozen=True)
class Plan:
    solution: Solution
    _assets: Mapping[str, Asset]
    _prefixes: Mapping[str, str]

    def read(self, asset: str, component: str) -> Floats:
        return self.solution[self._prefixes[asset] + component]

    def setpoints(self) -> dict[str, Floats]:
        return {name: asset.setpoints(partial(self.read, name)) for name, asset in self._assets.items()}

    def misses(self) -> list[str]:
        return [
            f"assets.{name}.{miss}"
            for name, asset in self._assets.items()
            for miss in asset.misses(partial(self.read, name))
        ]


class PortfolioProgram:
    """`build` may be any function that gives a model with a block for each asset in `model.assets`."""

    def __init__(
        self,
        assets: Mapping[str, Asset],
        shape: Shape,
        compile_model: Callable[[Any], CompiledModel],
        build: Callable[[Mapping[str, Asset], Shape], Any] = build_model,
    ) -> None:
        self.assets, self.shape = dict(assets), shape
        with PauseGC():  # It would walk the growing model again and again.
            model = build(assets, shape)
            self._compiled = compile_model(model)
        self._prefixes = {name: f"{model.assets[name].name}." for name in assets}
        self._series_keys = series_keys(assets)
        self.series = [key for keys in self._series_keys.values() for key in keys.values()]
        # A re-dispatch's objective lacks the cash already traded. It can be near zero, and a share of it says nothing.
        self._compiled.reports_gap = not shape.deterred
        self.range_mw = net_range_mw(assets, shape.sell_only)

    def solve(
        self, situation: Situation, terms: Mapping[str, ArrayLike], gap: float | None = None, branch: bool = True
    ) -> Plan:
        """`terms` are the inputs that lie outside the assets' own: prices, positions and limits."""
        states, active, series, water_value, miss_price = situation
        inputs = {**terms, "is_active": active}
        for name, asset in self.assets.items():
            own = {role: series[key] for role, key in self._series_keys[name].items()}
            outlook = Outlook(active, self.shape.period_h, own, water_value, miss_price)
            for key, values in asset.inputs(states[name], outlook).items():
                inputs[self._prefixes[name] + key] = values
        return Plan(self._compiled.solve(inputs, gap=gap, branch=branch), self.assets, self._prefixes)

    def trading_terms(self, is_open: Flags, position_mw: Floats | float = 0.0) -> dict[str, ArrayLike]:
        """Where the market is open, the position may move anywhere within what the plants can do."""
        low, high = self.range_mw
        return {
            "position_mw": position_mw,
            "most_sale_mw": np.maximum(0, high - position_mw) * is_open,
            "most_purchase_mw": np.maximum(0, position_mw - low) * is_open,
        }

    def guide_terms(self, schedules_mw: Mapping[str, Floats]) -> dict[str, ArrayLike]:
        guided = [name for name, asset in self.assets.items() if asset.takes_guide]
        return {f"{self._prefixes[name]}guide_mw": schedules_mw[name] for name in guided}

    def charge_terms(
        self, charges: Charges, price: Floats, tax_rate: Floats | float, active: Flags
    ) -> dict[str, ArrayLike]:
        terms: dict[str, ArrayLike] = {}
        for name, asset in self.assets.items() if self.shape.charged else ():
            lines = charges.on_generation(asset, price, tax_rate).values()
            terms[f"{self._prefixes[name]}generation_charge"] = np.sum(list(lines), axis=0) * active
            terms[f"{self._prefixes[name]}consumption_charge"] = charges.on_consumption(asset)
        return terms


def net_range_mw(assets: Mapping[str, Asset], sell_only: bool) -> tuple[float, float]:
    low, high = (sum(asset.range_mw[end] for asset in assets.values()) for end in (0, 1))
    return max(low, 0.0) if sell_only else low, high


def padded(values: Floats, periods: int) -> Floats:
    """With zeros after the last period, up to a model's length."""
    if values.shape[-1] == periods:
        return values
    longer = np.zeros((*values.shape[:-1], periods))
    longer[..., : values.shape[-1]] = values
    return longer
