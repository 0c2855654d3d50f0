"""The terms of what output costs beside the plants' own costs: charges, and its impact on the price."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import SolveInputs, Term, declare_inputs, needed
from rollsim.assets.roles import Load
from rollsim.optimisation.modelling import pyo

_IMPACT_PIECES = 16


class TaxesAndTolls(Term):
    """The study's `market.charges`, on each plant's generation and consumption."""

    def build(self, model: Any) -> None:
        blocks = dict(model.assets.items()) if self.spec.charges.apply else {}
        self._prefixes = {name: f"{block.name}." for name, block in blocks.items()}
        for block in blocks.values():
            declare_inputs(block, "generation_charge", model.scenarios, model.periods)
            declare_inputs(block, "consumption_charge")

        @model.Expression(model.scenarios)
        def charges_eur(m: Any, s: int) -> Any:
            return self.spec.period_h * sum(
                b.generation_charge[s, t] * b.generation_mw[s, t] + b.consumption_charge * b.consumption_mw[s, t]
                for b in blocks.values()
                for t in m.periods
            )

        for s in model.scenarios:
            model.cash_eur[s].expr -= model.charges_eur[s]

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        market, charges, inputs = needed(given.market, "market"), self.spec.charges, dict[str, ArrayLike]()
        for name, prefix in self._prefixes.items():
            lines = charges.on_generation(self.assets[name], market.output_price, market.tax_rate).values()
            inputs[f"{prefix}generation_charge"] = np.sum(list(lines), axis=0) * market.in_plan
            inputs[f"{prefix}consumption_charge"] = charges.on_consumption(self.assets[name])
        return inputs


class Impact(Term):
    """Selling q MW costs slope x q², in straight pieces.

    It falls on the expected output and not on the trade, or a plan would dodge it by being out of balance.
    """

    def build(self, model: Any) -> None:
        plants = {name: asset for name, asset in self.assets.items() if not isinstance(asset, Load)}
        self._applies = bool(self.spec.impact_per_mw and plants)
        model.impact_eur = pyo.Expression(initialize=0)
        if not self._applies:
            return
        low, high = (sum(asset.range_mw[end] for asset in plants.values()) for end in (0, 1))
        width = {1: high / _IMPACT_PIECES, -1: -low / _IMPACT_PIECES}
        pieces = [(side, k) for side in width for k in range(_IMPACT_PIECES)]
        declare_inputs(model, "impact", model.periods)
        model.piece_mw = pyo.Var(model.periods, pieces, bounds=lambda m, t, side, k: (0, width[side]))

        @model.Constraint(model.periods)
        def expected_output(m: Any, t: int) -> Any:
            weight = m.probability if self.spec.scenarios > 1 else [1]
            output = sum(weight[s] * m.assets[name].net_mw[s, t] for s in m.scenarios for name in plants)
            return output == sum(side * m.piece_mw[t, side, k] for side, k in pieces)

        model.impact_eur.expr = sum(
            self.spec.period_h * (2 * k + 1) * width[side] * model.impact[t] * model.piece_mw[t, side, k]
            for t in model.periods
            for side, k in pieces
        )
        for s in model.scenarios:
            model.cash_eur[s].expr -= model.impact_eur

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        return {"impact": self.spec.impact_per_mw * needed(given.market, "market").in_plan} if self._applies else {}
