"""Power purchase agreements: the plant sells in the market as usual, and swaps the day-ahead price for a strike."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollsim.agents.horizon import Horizon
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, Term, declare_inputs, needed
from rollsim.assets.asset import Asset
from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.contracts import NO_PREMIUM, Ppa, Premium
from rollsim.markets.market import Market
from rollsim.markets.product import Book, Product, Shortcut
from rollsim.results.ledger import CONTRACT_LINE


class _Leg(NamedTuple):
    """The part of one PPA that one farm settles. A fixed volume is shared among its farms by their ratings."""

    name: str
    contract: Ppa
    farm: str
    share_of_volume: float

    @property
    def volume_key(self) -> str:
        return f"contracts.{self.name}.mw"


class Ppas(Product):
    """All the PPAs of one study. The shortcuts take a farm's cost by period, and so can count its premium."""

    name = "ppa"
    lines = (CONTRACT_LINE,)
    allows = frozenset(Shortcut)

    def __init__(self, contracts: Mapping[str, Ppa], assets: Mapping[str, Asset]) -> None:
        self._legs = list(_legs(contracts, assets))

    def open_book(self, market: Market) -> Book:
        return _PpaBook(self._legs, market)

    def concerns(self, assets: Mapping[str, Asset]) -> bool:
        return any(leg.farm in assets for leg in self._legs)

    def premiums(self) -> Iterable[tuple[str, Premium]]:
        return [(leg.farm, leg.contract.swap.times(leg.contract.share)) for leg in self._legs]

    def add_terms(self, spec: ModelSpec, horizon: Horizon) -> ModelSpec:
        return spec._replace(terms=(*spec.terms, _Swaps))

    def add_inputs(self, given: SolveInputs, horizon: Horizon) -> SolveInputs:
        """Add the swap on the fixed volumes. It moves no decision, unless the owner weighs the risk of the price."""
        view, price, hedge_eur = horizon.view, needed(given.market, "market").output_price, np.zeros(1)
        if view.settings.cvar_weight and price.ndim > 1:
            for leg in (leg for leg in self._legs if leg.farm in view.assets and leg.contract.mw is not None):
                mw = leg.share_of_volume * horizon.pad(np.asarray(view.history(leg.volume_key))[horizon.periods])
                hedge_eur = hedge_eur + leg.contract.swap.at(price) @ (mw * given.active) * view.period_h
        return given._replace(products={**given.products, self.name: hedge_eur})


class _Swaps(Term):
    """Pays each farm its premium on what it generates, and each scenario the swap on the fixed volumes."""

    def build(self, model: Any) -> None:
        self._farms = list(with_role(self.assets, Renewable))
        declare_inputs(model, "contract_premium", range(len(self._farms)), model.scenarios, model.periods)
        declare_inputs(model, "hedge_eur", model.scenarios)

        @model.Expression(model.scenarios)
        def contract_eur(m: Any, s: int) -> Any:
            return m.hedge_eur[s] + self.spec.period_h * sum(
                m.contract_premium[place, s, t] * m.assets[farm].generation_mw[s, t]
                for place, farm in enumerate(self._farms)
                for t in m.periods
            )

        for s in model.scenarios:
            model.cash_eur[s].expr += model.contract_eur[s]

    def inputs(self, given: SolveInputs) -> dict[str, ArrayLike]:
        market = needed(given.market, "market")
        price = np.broadcast_to(market.output_price, (self.spec.scenarios, self.spec.periods))
        premiums = [market.premiums.get(farm, NO_PREMIUM).at(price) * market.in_plan for farm in self._farms]
        return {"contract_premium": np.array(premiums), "hedge_eur": given.products[Ppas.name]}


class _PpaBook(Book):
    def __init__(self, legs: list[_Leg], market: Market) -> None:
        self._legs, self._records = legs, market.records
        self._volumes_mw: dict[str, Floats] = {}
        agreed = slice(0, market.data.run.stop)
        for leg in legs:
            if leg.contract.mw is not None and leg.name not in self._volumes_mw:
                self._volumes_mw[leg.name] = np.nan_to_num(market.data.power(leg.contract.mw, leg.volume_key))
                market.published.publish(leg.volume_key, agreed, self._volumes_mw[leg.name][agreed])

    def settle(self, periods: slice) -> None:
        records = self._records
        price = records.prices["day_ahead"][periods]
        for name, contract, farm, share_of_volume in self._legs:
            if contract.mw is None:
                mw = contract.share * records.delivered(farm, "generation_mw")[periods]
            else:
                mw = share_of_volume * self._volumes_mw[name][periods]
            is_settled = (price >= 0) | (contract.negative_prices != "unpaid")
            mwh = mw * records.calendar.period_h * is_settled
            records.enter_contract(name, farm, periods, mwh, mwh * contract.swap.at(price))


def _legs(contracts: Mapping[str, Ppa], assets: Mapping[str, Asset]) -> Iterator[_Leg]:
    for name, contract in contracts.items():
        farms = with_role({plant: assets[plant] for plant in contract.assets}, Renewable)
        total_mw = sum(farm.capacity_mw for farm in farms.values())
        yield from (_Leg(name, contract, plant, farm.capacity_mw / total_mw) for plant, farm in farms.items())
