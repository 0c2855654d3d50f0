"""The term that every model begins with: its scenarios and periods, and a block for each plant."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, Term
from rollsim.assets.asset import Asset, AssetInputs, TimeIndex
from rollsim.assets.portfolio import series_keys
from rollsim.assets.roles import Storage, with_role
from rollsim.base import plugins
from rollsim.base.errors import InputError, RunError
from rollsim.optimisation.modelling import pyo, refuse_unsupported


class Plants(Term):
    """Gives a model its sets, and a block for each plant.

    It opens `cash_eur[s]` with the plants' costs. `profit_eur[s]` is that cash, and what the plan leaves stored.
    """

    def build(self, model: Any) -> None:
        spec = self.spec
        model.scenarios, model.periods = pyo.RangeSet(0, spec.scenarios - 1), pyo.RangeSet(0, spec.periods - 1)
        model.probability = pyo.Param(model.scenarios, mutable=True, initialize=1 / spec.scenarios)
        model.is_active = pyo.Param(model.periods, mutable=True, initialize=1)
        model.assets = pyo.Block(list(self.assets))
        for name, asset in self.assets.items():
            _build_block(name, asset, model.assets[name], time_index(model, spec.period_h), spec)
        self._prefixes = {name: f"{block.name}." for name, block in model.assets.items()}
        self._series_keys, self._stores = series_keys(self.assets), with_role(self.assets, Storage)

        @model.Expression(model.scenarios, model.periods)
        def net_mw(m: Any, s: int, t: int) -> Any:
            return sum(block.net_mw[s, t] for block in m.assets.values())

        @model.Expression(model.scenarios)
        def cash_eur(m: Any, s: int) -> Any:
            return -sum(block.cost_eur[s] for block in m.assets.values())

        @model.Expression(model.scenarios)
        def profit_eur(m: Any, s: int) -> Any:
            return m.cash_eur[s] + sum(block.end_value_eur[s] for block in m.assets.values())

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        inputs: dict[str, ArrayLike] = {"is_active": given.active, "probability": given.probability}
        for name, asset in self.assets.items():
            series = {short: given.series[key] for short, key in self._series_keys[name].items()}
            value, guide = self._water_value(name, given), given.guides_mw.get(name, 0.0)
            own = AssetInputs(given.active, self.spec.period_h, series, value, given.target_penalty, guide, given.day)
            if self.spec.band and given.band and asset.band_machines:
                won_mw = np.sum([each.won_mw[name] for each in given.band.values()], axis=0)
                own = own._replace(band_mw=won_mw, activation_error=max(each.error for each in given.band.values()))
            with plugins.blaming(f"assets.{name}: giving its inputs", RunError):
                values = asset.inputs(given.states[name], own) | asset.end_inputs(own)
            inputs |= {self._prefixes[name] + key: each for key, each in values.items()}
        return inputs

    def _water_value(self, name: str, given: SolveInputs) -> float:
        if name not in self._stores:
            return 0.0
        tax_rate = given.market.tax_rate if given.market else 0.0
        planned_rate = tax_rate[given.active] if isinstance(tax_rate, np.ndarray) else tax_rate
        return self.spec.charges.water_value(self._stores[name], given.water_value, planned_rate)


def time_index(model: Any, period_h: float) -> TimeIndex:
    return TimeIndex(model.scenarios, model.periods, period_h, model.is_active)


def _build_block(name: str, asset: Asset, block: Any, index: TimeIndex, spec: ModelSpec) -> None:
    with plugins.blaming(f"assets.{name}: building its block", InputError):
        asset.build(block, index)
        if missing := [each for each in asset.block_components if block.component(each) is None]:
            raise InputError(f"assets.{name}: its block has no {' or '.join(missing)}. Add that in `build`.")
        if not plugins.is_built_in(type(asset)):
            refuse_unsupported(block)
            _refuse_our_names(name, asset, block, spec)
        asset.build_end(block, index)

        @block.Expression(index.scenarios, index.periods)
        def net_mw(b: Any, s: int, t: int) -> Any:
            return b.generation_mw[s, t] - b.consumption_mw[s, t]


def _refuse_our_names(name: str, asset: Asset, block: Any, spec: ModelSpec) -> None:
    """Raise `InputError` for a component that a term would replace, since its rule would then be lost.

    An expression may be replaced, as the constraints that use it keep it.
    """
    ours = ["net_mw"]
    if plugins.is_built_in(type(asset).build_end):
        ours += ["end_value_eur", "water_value", "stored_mwh"] if isinstance(asset, Storage) else ["end_value_eur"]
    if spec.band and asset.band_machines:
        ours.append("band")
    if spec.charges.apply:
        ours += ["generation_charge", "consumption_charge"]
    for each in ours:
        if (component := block.component(each)) is not None and component.ctype is not pyo.Expression:
            raise InputError(f"assets.{name}: its block has {each}, which rollsim adds itself. Rename it in `build`.")
