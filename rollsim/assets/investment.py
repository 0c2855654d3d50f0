"""A store as an investment: its price, life, upkeep and wear. They are the study's where given, and else its own."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from rollsim.assets.asset import Asset, with_fields
from rollsim.assets.battery import Battery
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.assets.roles import Ratings, Storage, with_role
from rollsim.base import plugins
from rollsim.results.finance import TODAYS_COSTS, FinanceSettings

_FADE_STEP_PERCENT = 15
"""The most capacity that lies between two simulations of a faded battery."""
_EFFICIENCIES = {
    Battery: (("charge_efficiency", "discharge_efficiency"), 88),
    PumpedStorage: (("pump_efficiency", "turbine_efficiency"), 75),
}
"""The keys of each kind that default to no loss, and its usual round trip in percent."""


class Wear(NamedTuple):
    """How a battery fades, and what happens when it is worn out. The fields are its keys of the same names."""

    fade_percent_per_year: float
    fade_percent_per_1000_cycles: float
    end_of_life_percent: float
    replacement_eur_per_mwh: float | None

    @property
    def fades(self) -> bool:
        return bool(self.fade_percent_per_year or self.fade_percent_per_1000_cycles)


class Investment(NamedTuple):
    """All that valuing a store needs of it. It is plain data, so a result can be valued again without the plant."""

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
        """A `size` is priced at unit costs, whatever the plant states."""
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


def wear_of(plant: Storage) -> Wear | None:
    """Only a battery has it."""
    return Wear(*(getattr(plant, key) for key in Wear._fields)) if isinstance(plant, Battery) else None


def lossless_caveats(assets: Mapping[str, Asset]) -> list[str]:
    """Name each battery and pumped store that states neither of its efficiencies."""
    return [
        f"assets.{name} states no efficiency, so it is taken to be lossless, which flatters it. Set its "
        f"{' and '.join(keys)}: a round trip of about {usual_percent}% is usual."
        for name, plant in with_role(assets, Storage).items()
        for kind, (keys, usual_percent) in _EFFICIENCIES.items()
        if isinstance(plant, kind) and plant.ratings.storage_mwh and plant.model_fields_set.isdisjoint(keys)
    ]


def fade_steps(plant: Storage) -> list[float]:
    """Return the states of health at which to simulate that store, in percent. One that does not degrade has none."""
    if not ((wear := wear_of(plant)) and wear.fades and plant.ratings.storage_mwh):
        return []
    lost = 100 - wear.end_of_life_percent
    count = math.ceil(lost / _FADE_STEP_PERCENT)
    return [100 - lost * step / count for step in range(1, count + 1)]


def faded_size(size: Ratings, percent: float) -> Ratings:
    """Return that size with so much of its energy left. Degradation leaves the power."""
    return size._replace(storage_mwh=percent / 100 * size.storage_mwh)


def faded(plant: Storage, percent: float) -> Storage:
    return with_fields(plant, **plant.fields_at(faded_size(plant.ratings, percent)))


def life_years(store: Storage | Investment, finance: FinanceSettings) -> int:
    """Return the planned life in years. Degradation may end it earlier."""
    is_given = "lifetime_years" in finance.model_fields_set
    return finance.lifetime_years if is_given else store.usual_life_years or finance.lifetime_years


def check_loan(stores: Iterable[Storage | Investment], finance: FinanceSettings) -> None:
    """Raises `ValueError` for a loan that outlasts all the stores."""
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
