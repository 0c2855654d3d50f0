"""What contracts make of a project's revenue in each year of operation. Money here is real."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.years import price_level
from rollsim.markets.contracts import Contract, Floor, MarginContract, Optimiser, Tolling
from rollsim.results.ledger import CONTRACT_LINE

CONTRACT = CONTRACT_LINE.driver


class Margin(NamedTuple):
    """What some stores add to the revenue in each year, and the part of that which a PPA fixes."""

    total_eur: Floats
    contracted_eur: Floats


class Revenue(NamedTuple):
    """What some plants earn in each year of operation."""

    by_driver: Mapping[str, Floats]
    """Each driver's revenue by year, net of energy bought, imbalance, running costs and the generation tax."""
    contracted_eur: Floats
    """The part that a contract fixes: a PPA's energy at its strike, a toll or a floor."""
    generation_tax_eur: Floats

    @property
    def total_eur(self) -> Floats:
        return np.asarray(np.sum([*self.by_driver.values()], axis=0))

    @property
    def margin(self) -> Margin:
        return Margin(self.total_eur, self.contracted_eur)


def mean_revenue(revenues: Sequence[Revenue]) -> Revenue:
    """Return the mean of those revenues, year by year."""
    drivers = {name: np.mean([each.by_driver[name] for each in revenues], axis=0) for name in revenues[0].by_driver}
    return Revenue(drivers, *np.mean([each[1:] for each in revenues], axis=0))


def real_share(contract: Contract, years: Integers, finance: FinanceSettings) -> Floats:
    """Return what one euro of that contract's price is worth in each of those years."""
    return np.ones(len(years)) if contract.indexed else 1 / price_level(finance, years)


def with_margin_contracts(
    revenue: Revenue,
    margin: Margin,
    contracts: Iterable[MarginContract],
    mw: Floats,
    years: Integers,
    finance: FinanceSettings,
) -> Revenue:
    """Return the revenue under contracts on the same stores, which add that `margin` and have `mw` in service.

    Tolls take their share of the margin first, an optimiser takes its fee of the rest, and a floor holds up what is
    then left. What the stores add to a PPA's revenue stays contracted only as far as the owner keeps it.
    """
    tolled, fee, fixed_eur, floor_eur, above_floor = np.zeros((5, len(years)))
    has_floor = np.zeros(len(years), dtype=bool)
    for contract in contracts:
        in_term, worth = years <= (contract.years or np.inf), real_share(contract, years, finance)
        if isinstance(contract, Tolling):
            tolled += in_term * contract.share_percent / 100
            fixed_eur += in_term * contract.share_percent / 100 * contract.eur_per_mw_year * mw * worth
        elif isinstance(contract, Optimiser):
            fee = in_term * contract.fee_percent / 100
        elif isinstance(contract, Floor):
            has_floor, floor_eur = in_term, in_term * contract.eur_per_mw_year * mw * worth
            above_floor = in_term * contract.owner_share_percent / 100
    floor_eur, kept_eur = floor_eur * (1 - tolled), margin.total_eur * (1 - tolled)
    kept_eur = kept_eur - fee * np.maximum(0, kept_eur)
    kept_eur = np.where(has_floor, floor_eur + above_floor * np.maximum(0, kept_eur - floor_eur), kept_eur)
    contracted = fixed_eur + np.where(has_floor, floor_eur, margin.contracted_eur * (1 - tolled) * (1 - fee))
    settled = revenue.by_driver.get(CONTRACT, 0.0) + fixed_eur + kept_eur - margin.total_eur
    return revenue._replace(
        by_driver={**revenue.by_driver, CONTRACT: settled},
        contracted_eur=revenue.contracted_eur + contracted - margin.contracted_eur,
    )
