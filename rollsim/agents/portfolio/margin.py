"""The term that keeps a store's level away from its limits while it holds band."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.portfolio.term import SolveInputs, Term, declare_inputs, needed
from rollsim.assets.asset import DOWN, UP
from rollsim.optimisation.modelling import pyo

_SIDES = UP, DOWN
_HOURLY_MEMORY = 0.9
"""Of a drift. A store at a limit holds less band that way, so its level turns back."""
_STEPS = (1.0, 2.2), (2.75, 0.5)
"""The risk grows as the level nears a limit: from so many margins away, by so much of the risk's price.

The first weight is such that band with no margin free does not pay. It was checked on batteries of one to four hours,
in ten days of May 2023 and of October 2018.
"""


class Margin(Term):
    """Keeps a store's level far enough from its limits to absorb activation that departs from the forecast.

    Such activation moves the level off its plan, down (the side `UP`) or up. The margin has a part that comes before
    the store can answer it, and a `drift_mwh` that band on offer builds up unless power is kept back to undo it. That
    power is priced at what it costs to use, and each MWh of the margin that is not left free as a likely penalty.
    """

    def build(self, model: Any) -> None:
        declare_inputs(model, "margin_h drift_share")
        declare_inputs(model, "most_kept_mw kept_price", model.periods)
        declare_inputs(model, "risk_price", _SIDES, model.periods)
        blocks = {name: model.assets[name] for name, asset in self.assets.items() if asset.band_machines}
        blocks = {name: block for name, block in blocks.items() if hasattr(block.band, "furthest_level_mwh")}
        self._prefixes = {name: f"{block.band.name}." for name, block in blocks.items()}
        for block in blocks.values():
            self._build_store(model, block)

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        margin = needed(needed(given.band, "band").margin, "margin")
        inputs: dict[str, ArrayLike] = {
            "margin_h": margin.hours,
            "drift_share": margin.drift_share,
            "risk_price": margin.risk_price * given.active,
            "most_kept_mw": margin.most_kept_mw * given.active,
            "kept_price": margin.kept_price,
        }
        for name, prefix in self._prefixes.items():
            up, down = needed(given.band, "band").won_mw[name] * margin.surprise * given.active
            inputs[f"{prefix}surprise_mwh"] = self.spec.period_h * (np.cumsum(up - down) - (up - down))
        return inputs

    def _build_store(self, model: Any, block: Any) -> None:
        band, periods, period_h = block.band, model.periods, self.spec.period_h
        cells, limits = (range(len(_STEPS)), _SIDES, model.scenarios, periods), block.level_mwh[0, 0].bounds
        if needed(self.spec.band, "band").hold_h >= period_h / 2:
            band.setpoint_is_deliverable.deactivate()  # The margin then sees to that, and the solve is quicker.
        declare_inputs(band, "surprise_mwh", periods)
        band.kept_mw = pyo.Var(_SIDES, periods, bounds=lambda b, side, t: (0, model.most_kept_mw[t]))
        band.drift_mwh = pyo.Var(_SIDES, periods, within=pyo.NonNegativeReals)
        band.at_risk_mwh = pyo.Var(*cells, within=pyo.NonNegativeReals)
        for (side, machine, _, t), reach in band.reach_mw.items():
            if not machine:
                reach.expr += band.kept_mw[side, t]

        def each_way(mw: Any, t: int) -> Any:
            return (mw[UP, t] + mw[DOWN, t]) / 2

        @band.Constraint(_SIDES, periods)
        def drift(b: Any, side: int, t: int) -> Any:
            growth = model.drift_share * each_way(b.offered_mw, t)
            before = _HOURLY_MEMORY**period_h * b.drift_mwh[side, t - 1] if t else 0
            return b.drift_mwh[side, t] >= before + period_h * (growth - b.kept_mw[1 - side, t])

        @band.Constraint(*cells)
        def margin_is_free(b: Any, step: int, side: int, s: int, t: int) -> Any:
            above_limit = b.furthest_level_mwh[side, s, t] - b.surprise_mwh[t] - limits[side]
            free = above_limit if side == UP else -above_limit
            margin = b.drift_mwh[side, t] + model.margin_h * (each_way(b.offered_mw, t) + each_way(b.won_mw, t))
            return free + b.at_risk_mwh[step, side, s, t] >= _STEPS[step][0] * margin

        restoring_eur = period_h * sum(model.kept_price[t] * band.kept_mw[side, t] for side in _SIDES for t in periods)
        for s in model.scenarios:
            model.cash_eur[s].expr -= restoring_eur + period_h * sum(
                weight * model.risk_price[side, t] * band.at_risk_mwh[step, side, s, t]
                for step, (_, weight) in enumerate(_STEPS)
                for side in _SIDES
                for t in periods
            )
