"""A compiled portfolio model, with its inputs and its answer in the portfolio's terms."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.model import build_model
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, needed, terms_of
from rollsim.assets.asset import Asset
from rollsim.assets.portfolio import all_series_keys
from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError
from rollsim.forecasts.scenarios import Scenarios
from rollsim.optimisation.compiled import CompiledModel, Solution, marginal_costs, solve_by_scenario
from rollsim.optimisation.decomposition.master import Goal
from rollsim.optimisation.merging import Resolution
from rollsim.optimisation.modelling import PauseGC, pyo

Build: TypeAlias = Callable[[Mapping[str, Asset], ModelSpec], Any]
"""Gives a Pyomo model with a block for each asset in `model.assets`."""

_RELEASED_NAMES = {
    "trade_threshold": "friction",
    "imbalance_penalty": "deterrent",
    "target_penalty": "miss_price",
    "offer_limits": "connection",
}
"""What components were called in 0.1. An `amend` finds them under both names."""


@dataclass(frozen=True)
class Plan:
    """A solved program, read by plant."""

    solution: Solution
    assets: Mapping[str, Asset]
    _prefixes: Mapping[str, str]
    with_band: Collection[str] = ()
    """The plants whose power has their expected activation in it."""

    def read(self, asset: str, component: str) -> Floats:
        return self.solution[self._prefixes[asset] + component]

    @property
    def has_marginal_costs(self) -> bool:
        return marginal_costs(self.solution) is not None

    def marginal_cost(self, asset: str, variable: str) -> Floats:
        """What one more unit of it costs the plant, with the energy that it uses."""
        return needed(marginal_costs(self.solution), "duals")(self._prefixes[asset] + variable)

    def break_even(self, store: str, period_h: float) -> tuple[Floats, Floats]:
        """Return, by period, what one more MWh bought is worth to a store, and what one more sold costs it."""
        worth = -self.marginal_cost(store, "consumption_mw").sum(axis=0) / period_h
        return worth, np.maximum(self.marginal_cost(store, "generation_mw").sum(axis=0) / period_h, worth)

    def setpoints(self) -> dict[str, Floats]:
        setpoints = {name: asset.setpoints(partial(self.read, name)) for name, asset in self.assets.items()}
        for name in self.with_band:
            activation_mw = self.read(name, "band.activation_mw")[:, 0]
            setpoints[name] = self.assets[name].without_activation(setpoints[name], activation_mw)
        return setpoints

    def scheduled_mw(self, asset: str) -> Floats:
        """Its net output before activation, by scenario and period."""
        activation_mw = self.read(asset, "band.activation_mw").sum(axis=0) if asset in self.with_band else 0.0
        return self.read(asset, "net_mw") - activation_mw

    def misses(self) -> list[str]:
        return [
            f"assets.{name}.{miss}"
            for name, asset in self.assets.items()
            for miss in asset.misses(partial(self.read, name))
        ]


class GatePlan(NamedTuple):
    """The plan behind one gate's orders."""

    plan: Plan
    scenarios: Scenarios
    offered: slice
    """The periods on offer, counted from the plan's start."""
    step_prices: Floats
    """By period and step, for a bid curve."""
    step_mw: Floats
    trade_mw: Floats
    offer_limits: Floats | None
    """The limits that this gate sets for the periods on offer, which are to be kept until delivery."""

    def expected_mw(self, asset: str) -> Floats:
        """Return a plant's mean net output before activation, in the periods on offer."""
        return self.scenarios.probability @ self.plan.scheduled_mw(asset)[:, self.offered]


class PortfolioProgram:
    """A model that is compiled once and solved many times. `amend` adds to it last, before it is compiled."""

    def __init__(
        self,
        assets: Mapping[str, Asset],
        spec: ModelSpec,
        compile_model: Callable[[Any], CompiledModel],
        build: Build = build_model,
        amend: Callable[[Any], None] | None = None,
    ) -> None:
        self.assets, self.spec, self.is_amended = dict(assets), spec, amend is not None
        with PauseGC():  # It would walk the growing model again and again.
            model = build(assets, spec)
            self._needed = {each.name for each in model.component_objects(pyo.Param) if each.mutable}
            if amend:
                _add_released_names(model)
                amend(model)
            self._compiled = compile_model(model)
        blocks = {"" if block is model else f"{block.name}.": block for block in model.block_data_objects()}
        self._terms = [(prefix, term) for prefix, block in blocks.items() for term in terms_of(block)]
        self.prefixes = {name: f"{model.assets[name].name}." for name in assets}
        """What the names of each plant's components begin with."""
        self._with_band = [name for name, asset in assets.items() if spec.band and asset.band_machines]
        self.has_commitment = self._compiled.has_commitment
        self.series = all_series_keys(assets)
        # A re-dispatch's objective lacks the cash already traded. It can be near zero, and a share of it says nothing.
        self._compiled.reports_gap = not spec.penalises_imbalance

    def solve(
        self,
        given: SolveInputs | Mapping[str, SolveInputs],
        others: Mapping[str, ArrayLike] | None = None,
        gap: float | None = None,
        branch: bool = True,
        resolution: Resolution | None = None,
    ) -> Plan:
        """`others` add to the terms' values of parameters, or replace them. To leave any parameter out is an error.

        A model of several portfolios is given inputs for each, by the prefix of its components.
        """
        solution = self._compiled.solve(self._inputs(given, others), gap=gap, branch=branch, resolution=resolution)
        return self._plan(solution)

    def solve_by_scenario(self, each: Sequence[Mapping[str, SolveInputs]], goal: Goal) -> tuple[Iterator[Plan], float]:
        """For a model of one scenario: its plan on each of those inputs, with the same trades and commitment in all.

        Also gives a bound on the goal.
        """
        solutions, bound = solve_by_scenario(self._compiled, [self._inputs(given) for given in each], goal)
        return map(self._plan, solutions), bound

    def _plan(self, solution: Solution) -> Plan:
        return Plan(solution, self.assets, self.prefixes, self._with_band)

    def _inputs(
        self, given: SolveInputs | Mapping[str, SolveInputs], others: Mapping[str, ArrayLike] | None = None
    ) -> dict[str, ArrayLike]:
        inputs: dict[str, ArrayLike] = {}
        for prefix, term in self._terms:
            own = term.inputs(given if isinstance(given, SolveInputs) else given[prefix])
            inputs |= {prefix + name: values for name, values in own.items()} if prefix else own
        inputs |= others or {}
        if missing := self._needed - inputs.keys():
            raise RunError(f"The model's parameter {min(missing)} was given no value. Return one from `inputs`.")
        return inputs

    def reset(self) -> None:
        """Have the next solve start from nothing, and not from the last one's basis."""
        self._compiled.reset()


def _add_released_names(model: Any) -> None:
    for block in model.block_data_objects():
        vars(block).update({old: vars(block)[new] for new, old in _RELEASED_NAMES.items() if new in vars(block)})


def padded(values: Floats, periods: int) -> Floats:
    """With zeros after the last period, up to a model's length."""
    if values.shape[-1] == periods:
        return values
    longer = np.zeros((*values.shape[:-1], periods))
    longer[..., : values.shape[-1]] = values
    return longer
