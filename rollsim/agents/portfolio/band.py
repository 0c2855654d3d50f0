"""The terms of reserve: the band that is offered, held around each plant's set-point, and activated.

A plant's power in the model is what it is expected to deliver, with the activation in it.
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from rollsim.agents.portfolio.plants import time_index
from rollsim.agents.portfolio.term import BandSpec, ModelSpec, SolveInputs, Term, declare_inputs, needed, terms_of
from rollsim.assets.asset import DOWN, UP, Asset
from rollsim.base import plugins
from rollsim.base.errors import InputError
from rollsim.markets.periods import product_starts
from rollsim.optimisation.modelling import pyo

_SIDES = UP, DOWN
_SIGN = 1, -1


class Headroom(Term):
    """Adds each reserve of the model, and keeps the sum of their band within what each plant can do.

    Each plant's components are in its block's `band`.
    """

    def build(self, model: Any) -> None:
        plants = {name: asset for name, asset in self.assets.items() if asset.band_machines}
        bands = {name: pyo.Block() for name in plants}
        for name, band in bands.items():
            model.assets[name].band = band
            band.machines = pyo.RangeSet(0, len(plants[name].band_machines) - 1)
        self._prefixes = {name: f"{band.name}." for name, band in bands.items()}
        reserves = [OfferedBand(plants, self.spec, rules) for rules in self.spec.band]
        for reserve in reserves:
            reserve.add_to(model)
        for name, asset in plants.items():
            self._sum_reserves(model, bands[name], [(each.shared, each.bands[name]) for each in reserves])
            with plugins.blaming(f"assets.{name}: building its band", InputError):
                asset.build_band(model.assets[name], time_index(model, self.spec.period_h), self.spec.hold_h)

        @model.Expression(model.scenarios, model.periods)
        def activation_mw(m: Any, s: int, t: int) -> Any:
            return sum(band.activation_mw[machine, s, t] for band in bands.values() for machine in band.machines)

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        inputs: dict[str, ArrayLike] = {}
        for name, prefix in self._prefixes.items():
            most_mw = sum(each.won_mw[name] + each.most_mw for each in given.band.values())
            inputs[f"{prefix}most_held_mw"] = most_mw
            inputs[f"{prefix}is_free"] = (most_mw * given.active).sum(axis=0) == 0
        return inputs

    @staticmethod
    def _sum_reserves(model: Any, band: Any, reserves: list[tuple[Any, Any]]) -> None:
        """Add a plant's totals. `reserves` has each one's block in the model, and its block in this plant."""
        cells = band.machines, model.scenarios, model.periods
        declare_inputs(band, "most_held_mw", _SIDES, model.periods)
        declare_inputs(band, "is_free", model.periods)

        @band.Expression(_SIDES, *cells)
        def all_held_mw(b: Any, side: int, machine: int, s: int, t: int) -> Any:
            return sum(own.held_mw[side, machine, s, t] for _, own in reserves)

        @band.Expression(*cells)
        def activation_mw(b: Any, machine: int, s: int, t: int) -> Any:
            return sum(
                _SIGN[side] * shared.activation_share[side, t] * own.held_mw[side, machine, s, t]
                for shared, own in reserves
                for side in _SIDES
            )

        @band.Expression(_SIDES, *cells)
        def reach_mw(b: Any, side: int, machine: int, s: int, t: int) -> Any:
            """How far the band reaches from the expected output."""
            return b.all_held_mw[side, machine, s, t] - _SIGN[side] * b.activation_mw[machine, s, t]


class OfferedBand(Term):
    """Adds the band that plants offer and hold of one reserve, and what it earns.

    Offers are decided before the scenarios part, and are held in all of them. Band that was won earlier may be given
    up, at its penalty.
    """

    def __init__(self, plants: Mapping[str, Asset], spec: ModelSpec, rules: BandSpec) -> None:
        super().__init__(plants, spec)
        self._rules = rules

    def build(self, model: Any) -> None:
        shared = self.shared = self._block_in(model)
        declare_inputs(shared, "most_band_mw band_price band_penalty activation_share", _SIDES, model.periods)
        declare_inputs(shared, "activation_price", _SIDES, model.scenarios, model.periods)
        self.bands = {name: self._build_plant(model, model.assets[name].band) for name in self.assets}
        self._prefix = "" if shared is model else f"{shared.name}."
        self._prefixes, bands = {name: f"{band.name}." for name, band in self.bands.items()}, self.bands.values()

        @shared.Constraint(_SIDES if len(bands) > 1 else [], model.periods)
        def band_cap(b: Any, side: int, t: int) -> Any:
            return sum(band.offered_mw[side, t] for band in bands) <= b.most_band_mw[side, t]

        @shared.Expression(model.scenarios)
        def reserve_eur(b: Any, s: int) -> Any:
            terms = []
            for name, side, t in ((name, side, t) for name in self.bands for side in _SIDES for t in model.periods):
                band = self.bands[name]
                offered, held = band.offered_mw[side, t], _held(band, model.assets[name].band.machines, side, s, t)
                terms.append(b.band_price[side, t] * offered)
                terms.append(-b.band_penalty[side, t] * (band.won_mw[side, t] + offered - held))
                terms.append(_SIGN[side] * b.activation_share[side, t] * b.activation_price[side, s, t] * held)
            return self.spec.period_h * sum(terms)

        for s in model.scenarios:
            model.cash_eur[s].expr += shared.reserve_eur[s]

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        band = needed(given.band.get(self._rules.name), "band")
        shared = {
            "most_band_mw": band.most_mw * given.active,
            "band_price": band.price,
            "band_penalty": band.penalty,
            "activation_share": band.share,
            "activation_price": band.premium[:, None] + (given.market.output_price if given.market else 0.0),
        }
        won = {f"{prefix}won_mw": band.won_mw[name] * given.active for name, prefix in self._prefixes.items()}
        return {**{self._prefix + name: values for name, values in shared.items()}, **won}

    def _block_in(self, parent: Any) -> Any:
        if not self._rules.has_own_block:
            return parent
        parent.add_component(self._rules.name, block := pyo.Block())
        return block

    def _build_plant(self, model: Any, plant_band: Any) -> Any:
        band, machines, periods = self._block_in(plant_band), plant_band.machines, model.periods
        first = product_starts(len(periods), self._rules.periods_per_product).tolist()
        declare_inputs(band, "won_mw", _SIDES, periods)
        band.offer_mw = pyo.Var(_SIDES, periods, bounds=lambda b, side, t: (0, self.shared.most_band_mw[side, t]))
        band.held_mw = pyo.Var(_SIDES, machines, model.scenarios, periods, within=pyo.NonNegativeReals)

        @band.Expression(_SIDES, periods)
        def offered_mw(b: Any, side: int, t: int) -> Any:
            return b.offer_mw[UP if self._rules.symmetric else side, first[t]]

        @band.Constraint(_SIDES, model.scenarios, periods)
        def offer_is_held(b: Any, side: int, s: int, t: int) -> Any:
            return 0, _held(b, machines, side, s, t) - b.offered_mw[side, t], b.won_mw[side, t]

        return band


def reach_mw(model: Any, assets: Mapping[str, Asset], side: int, s: int, t: int) -> Any:
    """Return how far the band of those plants reaches from their expected output, or zero in a model without band."""
    if not any(isinstance(term, Headroom) for term in terms_of(model)):
        return 0
    bands = (model.assets[name].band for name, asset in assets.items() if asset.band_machines)
    return sum(band.reach_mw[side, machine, s, t] for band in bands for machine in band.machines)


def _held(band: Any, machines: Any, side: int, s: int, t: int) -> Any:
    return sum(band.held_mw[side, machine, s, t] for machine in machines)
