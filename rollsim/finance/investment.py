"""A plant as an investment: its capex, life, O&M and degradation. What a study states goes before a kind's default."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from rollsim.assets.asset import Asset
from rollsim.assets.investment import TODAYS_COSTS, Wear
from rollsim.assets.kinds import wear_of
from rollsim.assets.roles import Ratings, Renewable, Storage
from rollsim.base import plugins
from rollsim.base.amounts import euros
from rollsim.finance.settings import FinanceSettings

PLANT_KEYS = "existing", "investment_eur", "opex_eur_per_mw_year", "lifetime_years"
"""The keys with which any plant is valued."""
FARM_KEYS = *PLANT_KEYS, "fade_percent_per_year"
VALUATION_KEYS = *PLANT_KEYS, *Wear._fields
"""The keys of a built-in plant that change no simulation."""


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
    role: str = Storage.role
    existing: bool = False
    """Whether it is there already, and so no part of the project's costs."""
    lifetime_years: int | None = None
    opex_eur_per_mw_year: float | None = None
    fade_percent_per_year: float = 0.0
    """The percent of its first output that a farm loses each year. A battery's rate is in its `wear`."""

    @classmethod
    def of(cls, plant: Asset, finance: FinanceSettings, size: Ratings | None = None) -> Self:
        """Return the investment in that plant. A store's `size` is priced at unit costs, whatever it states."""
        stated = None if size else plant.investment_eur
        own = cls(
            stated or 0.0,
            plant.range_mw[1],
            0.0,
            plant.usual_life_years,
            plant.usual_upkeep_eur_per_mw,
            role=plant.role,
            lifetime_years=plant.lifetime_years,
            opex_eur_per_mw_year=plant.opex_eur_per_mw_year,
            fade_percent_per_year=plant.fade_percent_per_year if isinstance(plant, Renewable) else 0.0,
        )
        if not isinstance(plant, Storage):
            return own
        ratings = size or plant.ratings
        return own._replace(
            eur=stated or plant.cost_to_build_eur(ratings, finance),
            power_mw=ratings.turbine_mw,
            storage_mwh=ratings.storage_mwh,
            wear=wear_of(plant),
            todays_eur=None if stated else plant.cost_to_build_eur(ratings, finance.changed(unit_costs=TODAYS_COSTS)),
            has_own_costs=not plugins.is_built_in(plant.cost_to_build_eur),
        )

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        return cls(**{**table, "wear": table["wear"] and Wear(**table["wear"])})

    def table(self) -> dict[str, Any]:
        return self._asdict() | {"wear": self.wear and self.wear._asdict()}

    @property
    def is_storage(self) -> bool:
        return self.role == Storage.role

    @property
    def firm_mw(self) -> float:
        """The rating on which a capacity payment is made. A farm has none."""
        return 0.0 if self.role == Renewable.role else self.power_mw

    @property
    def cells_eur(self) -> float:
        """What one set of new cells costs."""
        return ((self.wear and self.wear.replacement_eur_per_mwh) or 0.0) * self.storage_mwh

    def upkeep_eur(self, finance: FinanceSettings) -> float:
        own = own_upkeep_eur_per_mw(self, finance)
        return self.eur * finance.upkeep_percent / 100 if own is None else own * self.power_mw


def is_priced(plant: Asset) -> bool:
    """Return whether a plant has a capex. Storage always has, at unit costs if it states none."""
    return isinstance(plant, Storage) or bool(plant.investment_eur)


def life_years(plant: Asset | Investment, finance: FinanceSettings) -> int:
    """Return the planned life in years: the plant's own, within the project's. Degradation may end it earlier."""
    if "lifetime_years" in finance.model_fields_set:
        return min(finance.lifetime_years, plant.lifetime_years or finance.lifetime_years)
    return plant.lifetime_years or plant.usual_life_years or finance.lifetime_years


def check_loan(plants: Iterable[Asset | Investment], finance: FinanceSettings) -> None:
    """Raise `ValueError` for a loan that outlasts all the plants."""
    life = max((life_years(plant, finance) for plant in plants), default=finance.lifetime_years)
    if finance.debt_years and finance.debt_years > life:
        raise ValueError(
            f"finance.debt_years is {finance.debt_years}, which outlasts the plant's life of {life} years. "
            "Shorten the loan, or raise lifetime_years."
        )


def own_finance_notes(plants: Mapping[str, Asset | Investment], finance: FinanceSettings) -> list[str]:
    """Name the plants whose life or O&M is the default of their kind."""
    notes = []
    for name, plant in plants.items():
        assumed = {}
        if not plant.lifetime_years and (life := life_years(plant, finance)) != finance.lifetime_years:
            assumed["lifetime_years"] = f"a life of {life} years"
        if plant.opex_eur_per_mw_year is None and (upkeep := own_upkeep_eur_per_mw(plant, finance)) is not None:
            assumed["opex_eur_per_mw_year"] = f"a yearly O&M of {upkeep:,.0f} EUR/MW"
        if assumed:
            notes.append(f"assets.{name} is given {' and '.join(assumed.values())}. Set its {' and '.join(assumed)}.")
    return notes


def pricing_notes(stores: Mapping[str, Investment]) -> list[str]:
    notes = []
    for name, store in stores.items():
        if store.todays_eur is not None:
            costs = "its own unit costs" if store.has_own_costs else "the unit costs of `finance`"
            priced = f"priced at {costs}: {euros(store.eur)}"
            if store.set_aside_eur:
                notes.append(
                    f"assets.{name} was given another size, so its investment_eur of {euros(store.set_aside_eur)} no "
                    f"longer applies. It is {priced}. Set assets.{name}.investment_eur too, to price it yourself."
                )
            else:
                notes.append(f"assets.{name} has no investment_eur, so it is {priced}.")
    return notes


def own_upkeep_eur_per_mw(plant: Asset | Investment, finance: FinanceSettings) -> float | None:
    """Return a plant's yearly O&M for each MW, or None if that is a share of its capex."""
    if plant.opex_eur_per_mw_year is not None:
        return plant.opex_eur_per_mw_year
    return None if "upkeep_percent" in finance.model_fields_set else plant.usual_upkeep_eur_per_mw
