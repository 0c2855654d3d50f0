"""Secondary reserve (aFRR), with the margin that keeps a store's level away from its limits while it holds band."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.horizon import Horizon
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, Term, declare_inputs
from rollsim.assets.asset import DOWN, UP
from rollsim.base.arrays import Floats
from rollsim.data.dataset import Dataset
from rollsim.data.plausibility import srs_price_warnings
from rollsim.markets.periods import PeriodRule
from rollsim.markets.product import Shortcut
from rollsim.markets.settings import MarketSettings, ReserveSettings
from rollsim.optimisation.modelling import pyo
from rollsim.products.reserve import Outlook, Reserve, trading_spread
from rollsim.results.ledger import BAND_LINE, BAND_PENALTY_LINE

_MARGIN_H, _DRIFT = 0.8, 0.51
"""For each unit of the activation's error: the margin that two hours without a trade need, and the drift."""
_LEAN = 0.8
"""Band that is larger in one direction swings the level further, as less of its activation cancels out. Half the
difference counts for this much more."""
_REACTION_H = 1.0
"""The hours that a store is given to answer a period's activation, which is the usual lead of a continuous trade."""
_USED_SHARE = 0.4
"""The share of the power kept back that is used to restore the level. A battery of four hours used about this much in
ten days of May 2023 and of October 2018."""
_RISK_OFFERED, _RISK_WON = 0.35, 0.25
"""Each MWh of the margin that is not free costs this share of a MW's penalty."""
_SIDES = UP, DOWN
_HOURLY_MEMORY = 0.9
"""Of a drift. A store at a limit holds less band that way, so its level turns back."""
_STEPS = (1.0, 2.2), (3.0, 0.75)
"""The risk grows as the level nears a limit: from so many margins away, by so much of the risk's price.

The first weight is such that band with no margin free does not pay. These, `_MARGIN_H`, `_DRIFT` and `_LEAN` were
chosen on batteries of one to four hours, in March and April of 2018 and 2023 and in September and October of 2017.
"""


class Afrr(Reserve):
    name = switch = "afrr"
    decision, table = "reserve", "reserves"
    capacity_line, penalty_line = BAND_LINE, BAND_PENALTY_LINE
    period = PeriodRule("trading_minutes", "The aFRR market", date(2024, 11, 20))
    has_own_block = False
    allows = frozenset(
        {
            Shortcut.MERGED_LOOK_AHEAD,
            Shortcut.DISPATCH_BY_RULE,
            Shortcut.BAND_VALUES,
            Shortcut.ONE_SCENARIO,
            Shortcut.REPAIRED_MODES,
            Shortcut.FORESIGHT_IN_WINDOWS,
            Shortcut.REUSED_DECISIONS,
        }
    )

    def band_rules(self, settings: MarketSettings) -> ReserveSettings:
        return settings.reserve

    def price_warnings(self, capacity_price: Floats, data: Dataset) -> list[str]:
        """Hold Spain's prices against the level that is known for its service."""
        return srs_price_warnings(capacity_price, data.calendar, data.run) if data.zone == "es" else []

    def add_terms(self, spec: ModelSpec, horizon: Horizon) -> ModelSpec:
        """Add the band, and the margin unless the activation is foreseen."""
        spec = super().add_terms(spec, horizon)
        return spec if horizon.is_foreseen else spec._replace(terms=(*spec.terms, Margin))

    def _add_outlook(self, given: SolveInputs, horizon: Horizon, outlook: Outlook) -> SolveInputs:
        window, forecast, _, is_open = outlook
        rules, error = window.rules.reserve, window.activation_error
        imbalance_loss = np.mean(window.imbalance_losses(window.price_forecast), axis=0)
        margin = MarginInputs(
            hours=error * _MARGIN_H * ((_REACTION_H + window.period_h) / 2) ** 0.75,
            drift_share=error * _DRIFT * window.settings.band_caution,
            surprise=forecast.surprise,
            most_kept_mw=np.where(is_open, rules.most_mw, 0.0),
            kept_price=_USED_SHARE * horizon.pad(np.nan_to_num(np.minimum(imbalance_loss, trading_spread(window)))),
            risk_price=np.where(is_open, _RISK_OFFERED, _RISK_WON) * (rules.penalty * forecast.price),
        )
        return super()._add_outlook(given, horizon, outlook)._replace(products={**given.products, self.name: margin})


class MarginInputs(NamedTuple):
    """How far activation is allowed to depart from its forecast. Arrays end with an axis of the model's periods."""

    hours: float
    """The margin that nothing is in time to restore, in hours of the band."""
    drift_share: float
    """The share of the band that may be activated further, persistently and one way."""
    surprise: Floats
    """By direction: the further share that the last departure lets one expect."""
    most_kept_mw: Floats
    """The power that may be kept back to undo a drift, by trades or by imbalance."""
    kept_price: Floats
    """What each MW of that power is expected to cost in an hour, as it is used."""
    risk_price: Floats
    """By direction: what each MWh of the margin is expected to cost in an hour, if it is not free."""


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
        margin: MarginInputs = given.products[Afrr.name]
        inputs: dict[str, ArrayLike] = {
            "margin_h": margin.hours,
            "drift_share": margin.drift_share,
            "risk_price": margin.risk_price * given.active,
            "most_kept_mw": margin.most_kept_mw * given.active,
            "kept_price": margin.kept_price,
        }
        for name, prefix in self._prefixes.items():
            up, down = given.band[Afrr.name].won_mw[name] * margin.surprise * given.active
            inputs[f"{prefix}surprise_mwh"] = self.spec.period_h * (np.cumsum(up - down) - (up - down))
        return inputs

    def _build_store(self, model: Any, block: Any) -> None:
        band, periods, period_h = block.band, model.periods, self.spec.period_h
        cells, limits = (range(len(_STEPS)), _SIDES, model.scenarios, periods), block.level_mwh[0, 0].bounds
        if self.spec.hold_h >= period_h / 2:
            band.setpoint_is_deliverable.deactivate()  # The margin then sees to that, and the solve is quicker.
        declare_inputs(band, "surprise_mwh", periods)
        band.kept_mw = pyo.Var(_SIDES, periods, bounds=lambda b, side, t: (0, model.most_kept_mw[t]))
        band.drift_mwh = pyo.Var(_SIDES, periods, within=pyo.NonNegativeReals)
        band.lean_mw = pyo.Var(periods, within=pyo.NonNegativeReals)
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

        @band.Constraint(_SIDES, periods)
        def lean(b: Any, side: int, t: int) -> Any:
            return b.lean_mw[t] >= (b.offered_mw[side, t] - b.offered_mw[1 - side, t]) / 2

        @band.Constraint(*cells)
        def margin_is_free(b: Any, step: int, side: int, s: int, t: int) -> Any:
            above_limit = b.furthest_level_mwh[side, s, t] - b.surprise_mwh[t] - limits[side]
            free = above_limit if side == UP else -above_limit
            margin = b.drift_mwh[side, t] + model.margin_h * (
                each_way(b.offered_mw, t) + _LEAN * b.lean_mw[t] + each_way(b.won_mw, t)
            )
            return free + b.at_risk_mwh[step, side, s, t] >= _STEPS[step][0] * margin

        restoring_eur = period_h * sum(model.kept_price[t] * band.kept_mw[side, t] for side in _SIDES for t in periods)
        for s in model.scenarios:
            model.cash_eur[s].expr -= restoring_eur + period_h * sum(
                weight * model.risk_price[side, t] * band.at_risk_mwh[step, side, s, t]
                for step, (_, weight) in enumerate(_STEPS)
                for side in _SIDES
                for t in periods
            )
