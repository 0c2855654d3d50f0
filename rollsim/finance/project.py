"""The storage as one investment: its stores, what they earn in a year, and how fast its batteries degrade."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from rollsim.assets.investment import Investment, Wear, life_years
from rollsim.base.arrays import Floats
from rollsim.finance.earnings import FIGURES, SEPARATOR, year_shares
from rollsim.results.finance import FinanceSettings
from rollsim.results.stored import DECIMALS

Fleet: TypeAlias = tuple[str, ...]
"""The names of the stores that are in service together, in the project's order."""


class Year(NamedTuple):
    """One year of operation, as it was simulated. The fields are the `FIGURES` of `earnings`."""

    energy_eur: float
    reserve_eur: float = 0.0
    generated_mwh: float = 0.0
    running_eur: float = 0.0
    taxable_eur: float = 0.0
    generation_tax_eur: float = 0.0
    activation_eur: float = 0.0

    @property
    def recovered_eur(self) -> float:
        return self.energy_eur + self.reserve_eur


class Ageing(NamedTuple):
    """How one battery degrades."""

    wear: Wear
    cycles_per_year: float
    life_factor: float = 1.0

    @property
    def percent_per_year(self) -> float:
        return self.wear.fade_percent_per_year + self.wear.fade_percent_per_1000_cycles * self.cycles_per_year / 1000

    @property
    def service_years(self) -> float:
        """How long one set of cells lasts. That is a year at least, and infinite if they do not degrade."""
        if self.percent_per_year < 1e-6:
            return math.inf
        return self.life_factor * max(1, round((100 - self.wear.end_of_life_percent) / self.percent_per_year, DECIMALS))

    def share_left(self, years: Floats) -> Floats:
        """Return the state of health so many years after the start, if worn-out cells are replaced."""
        percent = 100 - self.percent_per_year * (years % self.service_years) / self.life_factor
        return np.asarray(np.maximum(self.wear.end_of_life_percent, percent) / 100)


@dataclass(frozen=True)
class Project:
    """The owner's stores as one investment, with the years that were simulated for it and its financial terms."""

    stores: Mapping[str, Investment]
    finance: FinanceSettings
    when_new: Mapping[Fleet, Year] = field(default_factory=dict)
    """What each set of stores earns when all of them are new."""
    degraded: Mapping[tuple[Fleet, str], Mapping[float, Year]] = field(default_factory=dict)
    """What a set earns when one of its batteries has degraded, by the percent of its capacity that is left."""
    cycles_per_year: Mapping[str, float] = field(default_factory=dict)
    first_taxed_year: int | None = None
    """The first calendar year of operation, if the generation tax follows Spain's calendar."""
    life_factor: float = 1.0
    """A factor on the life of every store and of its cells, for the sensitivity."""

    @classmethod
    def of(cls, stores: Mapping[str, Investment], finance: FinanceSettings, study: Mapping[str, Any]) -> Self:
        """Return the project of a result's `study`, as yet without revenue."""
        first_year = finance.first_year or date.fromisoformat(study["end"]).year + 1
        is_dated = study["market"]["charges"]["generation_tax"] == "es"
        return cls(stores, finance, first_taxed_year=first_year if is_dated else None)

    def repeating(self, earned: pd.DataFrame, cycles: Mapping[str, "pd.Series[float]"]) -> Self:
        """Return the project in which every year is like the mean of those rows of `earnings`."""
        new = earned[(earned["stores"] == SEPARATOR.join(self.fleet)) & (earned["capacity_percent"] == 100)]
        years = round(float(year_shares(new).sum()), 12)
        means = earned.groupby(["stores", "asset", "capacity_percent"])[FIGURES].sum() / years
        when_new: dict[Fleet, Year] = {}
        degraded: dict[tuple[Fleet, str], dict[float, Year]] = {}
        for (names, asset, percent), *figures in means.itertuples():
            fleet = tuple(names.split(SEPARATOR))
            if percent == 100:
                when_new[fleet] = Year(*figures)
            else:
                degraded.setdefault((fleet, asset), {})[percent] = Year(*figures)
        per_year = {name: each[new["year"]].sum() / years for name, each in cycles.items()}
        return replace(self, when_new=when_new, degraded=degraded, cycles_per_year=per_year)

    @property
    def fleet(self) -> Fleet:
        return tuple(self.stores)

    @property
    def investment_eur(self) -> float:
        return sum(store.eur for store in self.stores.values())

    @property
    def upkeep_eur(self) -> float:
        return sum(store.upkeep_eur(self.finance) for store in self.stores.values())

    @property
    def as_built(self) -> Year:
        return self.when_new[self.fleet]

    @cached_property
    def ageing(self) -> dict[str, Ageing]:
        return {
            name: Ageing(store.wear, self.cycles_per_year.get(name, 0.0), self.life_factor)
            for name, store in self.stores.items()
            if store.wear and store.wear.fades
        }

    def planned_years(self, name: str) -> float:
        """Return that store's planned life. Degradation may end it earlier."""
        return self.life_factor * life_years(self.stores[name], self.finance)

    def at_investment(self, eur: float) -> Self:
        """Return the project at another capex, of which each store keeps its share."""
        total, count = self.investment_eur, len(self.stores)
        stores = {n: s._replace(eur=eur * (s.eur / total if total else 1 / count)) for n, s in self.stores.items()}
        return replace(self, stores=stores)

    def with_finance(self, **keys: object) -> Self:
        return replace(self, finance=self.finance.model_copy(update=keys))
