"""The term of secondary reserve: the band that is offered, held around each plant's set-point, and activated.

A plant's power in the model is what it is expected to deliver, with the activation in it.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from rollsim.agents.portfolio.plants import time_index
from rollsim.agents.portfolio.term import SolveInputs, Term, declare_inputs, needed, terms_of
from rollsim.assets.asset import DOWN, UP, Asset
from rollsim.base import plugins
from rollsim.base.errors import InputError
from rollsim.markets.periods import product_starts
from rollsim.optimisation.modelling import pyo

_SIDES = UP, DOWN
_SIGN = 1, -1


class SecondaryReserve(Term):
    """Adds the band that plants offer and hold, and what it earns.

    Offers are decided before the scenarios part, and are held in all of them. Band that was won earlier may be given
    up, at its penalty. Each plant's components are in its block's `band`.
    """

    def build(self, model: Any) -> None:
        self._rules, cells = needed(self.spec.band, "band"), (model.scenarios, model.periods)
        self._plants = {name: asset for name, asset in self.assets.items() if asset.band_machines}
        declare_inputs(model, "most_band_mw band_price band_penalty activation_share", _SIDES, model.periods)
        declare_inputs(model, "activation_price", _SIDES, *cells)
        for name, asset in self._plants.items():
            self._build_plant(model, name, asset)
        bands = [model.assets[name].band for name in self._plants]
        self._prefixes = {name: f"{model.assets[name].band.name}." for name in self._plants}

        @model.Expression(*cells)
        def activation_mw(m: Any, s: int, t: int) -> Any:
            return sum(band.activation_mw[machine, s, t] for band in bands for machine in band.machines)

        @model.Constraint(_SIDES if len(bands) > 1 else [], model.periods)
        def band_cap(m: Any, side: int, t: int) -> Any:
            return sum(band.offered_mw[side, t] for band in bands) <= m.most_band_mw[side, t]

        @model.Expression(model.scenarios)
        def reserve_eur(m: Any, s: int) -> Any:
            terms = []
            for band, side, t in ((band, side, t) for band in bands for side in _SIDES for t in m.periods):
                offered, held = band.offered_mw[side, t], _held(band, side, s, t)
                terms.append(m.band_price[side, t] * offered)
                terms.append(-m.band_penalty[side, t] * (band.won_mw[side, t] + offered - held))
                terms.append(_SIGN[side] * m.activation_share[side, t] * m.activation_price[side, s, t] * held)
            return self.spec.period_h * sum(terms)

        for s in model.scenarios:
            model.cash_eur[s].expr += model.reserve_eur[s]

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        band, price = needed(given.band, "band"), given.market.output_price if given.market else 0.0
        inputs: dict[str, ArrayLike] = {
            "most_band_mw": band.most_mw * given.active,
            "band_price": band.price,
            "band_penalty": band.penalty,
            "activation_share": band.share,
            "activation_price": band.premium[:, None] + price,
        }
        for name, prefix in self._prefixes.items():
            won = inputs[f"{prefix}won_mw"] = band.won_mw[name] * given.active
            inputs[f"{prefix}most_held_mw"] = band.won_mw[name] + band.most_mw
            inputs[f"{prefix}is_free"] = (won + band.most_mw * given.active).sum(axis=0) == 0
        return inputs

    def _build_plant(self, model: Any, name: str, asset: Asset) -> None:
        block, periods, share = model.assets[name], model.periods, model.activation_share
        band = block.band = pyo.Block()
        band.machines = pyo.RangeSet(0, len(asset.band_machines) - 1)
        cells = band.machines, model.scenarios, periods
        first = product_starts(len(periods), self._rules.periods_per_product).tolist()
        declare_inputs(band, "won_mw most_held_mw", _SIDES, periods)
        declare_inputs(band, "is_free", periods)
        band.offer_mw = pyo.Var(_SIDES, periods, bounds=lambda b, side, t: (0, model.most_band_mw[side, t]))
        band.held_mw = pyo.Var(_SIDES, *cells, within=pyo.NonNegativeReals)

        @band.Expression(_SIDES, periods)
        def offered_mw(b: Any, side: int, t: int) -> Any:
            return b.offer_mw[UP if self._rules.symmetric else side, first[t]]

        @band.Constraint(_SIDES, model.scenarios, periods)
        def offer_is_held(b: Any, side: int, s: int, t: int) -> Any:
            return 0, _held(b, side, s, t) - b.offered_mw[side, t], b.won_mw[side, t]

        @band.Expression(*cells)
        def activation_mw(b: Any, machine: int, s: int, t: int) -> Any:
            return sum(_SIGN[side] * share[side, t] * b.held_mw[side, machine, s, t] for side in _SIDES)

        @band.Expression(_SIDES, *cells)
        def reach_mw(b: Any, side: int, machine: int, s: int, t: int) -> Any:
            """How far the band reaches from the expected output."""
            return b.held_mw[side, machine, s, t] - _SIGN[side] * b.activation_mw[machine, s, t]

        with plugins.blaming(f"assets.{name}: building its band", InputError):
            asset.build_band(block, time_index(model, self.spec.period_h), self._rules.hold_h)


def reach_mw(model: Any, assets: Mapping[str, Asset], side: int, s: int, t: int) -> Any:
    """How far the band of those plants reaches from their expected output. It is zero in a model without band."""
    if not any(isinstance(term, SecondaryReserve) for term in terms_of(model)):
        return 0
    bands = (model.assets[name].band for name, asset in assets.items() if asset.band_machines)
    return sum(band.reach_mw[side, machine, s, t] for band in bands for machine in band.machines)


def _held(band: Any, side: int, s: int, t: int) -> Any:
    return sum(band.held_mw[side, machine, s, t] for machine in band.machines)
