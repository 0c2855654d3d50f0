"""A plant as an investment: its capex, life, O&M and degradation. The study's values go before the plant's own."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from rollsim.assets.investment import TODAYS_COSTS, Wear
from rollsim.assets.kinds import wear_of
from rollsim.assets.roles import Ratings, Storage
from rollsim.base import plugins
from rollsim.finance.settings import FinanceSettings


class Investment(NamedTuple):
    """Holds all that valuing a plant needs. It is plain data, so a result can be valued again without the plant."""

    eur: float
    power_mw: float
    storage_mwh: float
    usual_life_years: int | None = None
    usual_upkeep_eur_per_mw: float | None = None
    wear: Wear | None = None
    todays_eur: float | None = None
    """Its price at today's unit costs. None if the study states its price."""
    has_own_costs: bool = False
    """Whether the user's code prices it."""
    set_aside_eur: float | None = None
    """What the study stated for it at another size."""

    @classmethod
    def of(cls, plant: Storage, finance: FinanceSettings, size: Ratings | None = None) -> Self:
        """Return the investment in that store. A `size` is priced at unit costs, whatever the plant states."""
        ratings, stated = size or plant.ratings, None if size else plant.investment_eur
        return cls(
            stated or plant.cost_to_build_eur(ratings, finance),
            ratings.turbine_mw,
            ratings.storage_mwh,
            plant.usual_life_years,
            plant.usual_upkeep_eur_per_mw,
            wear_of(plant),
            None if stated else plant.cost_to_build_eur(ratings, finance.changed(unit_costs=TODAYS_COSTS)),
            not plugins.is_built_in(plant.cost_to_build_eur),
        )

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        return cls(**{**table, "wear": table["wear"] and Wear(**table["wear"])})

    def table(self) -> dict[str, Any]:
        return self._asdict() | {"wear": self.wear and self.wear._asdict()}

    @property
    def cells_eur(self) -> float:
        """What one set of new cells costs."""
        return ((self.wear and self.wear.replacement_eur_per_mwh) or 0.0) * self.storage_mwh

    def upkeep_eur(self, finance: FinanceSettings) -> float:
        own = _own_upkeep_eur_per_mw(self, finance)
        return self.eur * finance.upkeep_percent / 100 if own is None else own * self.power_mw


def life_years(store: Storage | Investment, finance: FinanceSettings) -> int:
    """Return the planned life in years. Degradation may end it earlier."""
    is_given = "lifetime_years" in finance.model_fields_set
    return finance.lifetime_years if is_given else store.usual_life_years or finance.lifetime_years


def check_loan(stores: Iterable[Storage | Investment], finance: FinanceSettings) -> None:
    """Raise `ValueError` for a loan that outlasts all the stores."""
    life = max((life_years(store, finance) for store in stores), default=finance.lifetime_years)
    if finance.debt_years and finance.debt_years > life:
        raise ValueError(
            f"finance.debt_years is {finance.debt_years}, which outlasts the plant's life of {life} years. "
            "Shorten the loan, or raise finance.lifetime_years."
        )


def own_finance_notes(stores: Mapping[str, Storage | Investment], finance: FinanceSettings) -> list[str]:
    notes = []
    for name, store in stores.items():
        assumed = {}
        if (life := life_years(store, finance)) != finance.lifetime_years:
            assumed["finance.lifetime_years"] = f"a life of {life} years"
        if (upkeep := _own_upkeep_eur_per_mw(store, finance)) is not None:
            assumed["finance.upkeep_percent"] = f"a yearly upkeep of {upkeep:,.0f} EUR/MW"
        if assumed:
            notes.append(
                f"assets.{name} is given {' and '.join(assumed.values())}. Set {' and '.join(assumed)} for your own."
            )
    return notes


def pricing_notes(stores: Mapping[str, Investment]) -> list[str]:
    notes = []
    for name, store in stores.items():
        if store.todays_eur is not None:
            costs = "its own unit costs" if store.has_own_costs else "the unit costs of `finance`"
            priced = f"priced at {costs}: {store.eur:,.0f} EUR"
            if store.set_aside_eur:
                notes.append(
                    f"assets.{name} was given another size, so its investment_eur of {store.set_aside_eur:,.0f} no "
                    f"longer applies. It is {priced}. Set assets.{name}.investment_eur too, to price it yourself."
                )
            else:
                notes.append(f"assets.{name} has no investment_eur, so it is {priced}.")
    return notes


def _own_upkeep_eur_per_mw(store: Storage | Investment, finance: FinanceSettings) -> float | None:
    return None if "upkeep_percent" in finance.model_fields_set else store.usual_upkeep_eur_per_mw
