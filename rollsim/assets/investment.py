"""The life and upkeep of an investment in storage: the study's where it gives them, and else each plant's own."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rollsim.assets.roles import Ratings, Storage
from rollsim.results.finance import FinanceSettings


class Investment(NamedTuple):
    """Such a plant, at that size and price."""

    plant: Storage
    ratings: Ratings
    eur: float


def finance_of(investments: Sequence[Investment], finance: FinanceSettings) -> FinanceSettings:
    """For all of them as one investment, which ends with the first of their lives."""
    life = min(_life_years(each.plant, finance) for each in investments)
    total, upkeep_percent = sum(each.eur for each in investments), finance.upkeep_percent
    if total and any(_has_own_upkeep(each.plant, finance) for each in investments):
        upkeep_percent = 100 * sum(_upkeep_eur(each, finance) for each in investments) / total
    return finance.model_copy(update={"lifetime_years": life, "upkeep_percent": upkeep_percent})


def yearly_cost_eur(plant: Storage, ratings: Ratings, finance: FinanceSettings) -> float:
    """What such a plant, at unit costs, must recover each year to break even."""
    investment = Investment(plant, ratings, plant.cost_to_build_eur(ratings, finance))
    return finance_of([investment], finance).yearly_share * investment.eur


def own_finance_notes(stores: Mapping[str, Storage], finance: FinanceSettings) -> list[str]:
    notes = []
    for name, store in stores.items():
        assumed = {}
        if (life := _life_years(store, finance)) != finance.lifetime_years:
            assumed["finance.lifetime_years"] = f"a life of {life} years"
        if _has_own_upkeep(store, finance):
            assumed["finance.upkeep_percent"] = f"a yearly upkeep of {store.usual_upkeep_eur_per_mw:,.0f} EUR/MW"
        if assumed:
            notes.append(
                f"assets.{name} is given {' and '.join(assumed.values())}. Set {' and '.join(assumed)} for your own."
            )
    if len(lives := {_life_years(store, finance) for store in stores.values()}) > 1:
        notes.append(f"The stores are valued as one investment, over the shortest of their lives: {min(lives)} years.")
    return notes


def _life_years(plant: Storage, finance: FinanceSettings) -> int:
    is_given = "lifetime_years" in finance.model_fields_set
    return finance.lifetime_years if is_given else plant.usual_life_years or finance.lifetime_years


def _has_own_upkeep(plant: Storage, finance: FinanceSettings) -> bool:
    return plant.usual_upkeep_eur_per_mw is not None and "upkeep_percent" not in finance.model_fields_set


def _upkeep_eur(investment: Investment, finance: FinanceSettings) -> float:
    if _has_own_upkeep(investment.plant, finance):
        return (investment.plant.usual_upkeep_eur_per_mw or 0.0) * investment.ratings.turbine_mw
    return investment.eur * finance.upkeep_percent / 100
