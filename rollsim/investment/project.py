"""The storage as one investment: what it earns in a year, and how long and how well it lasts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from rollsim.arrays import Floats, Integers
from rollsim.assets.investment import Investment, Wear, capacity_percent, life_years
from rollsim.errors import InputError
from rollsim.investment.earnings import FIGURES, year_shares
from rollsim.results.finance import FinanceSettings


class Year(NamedTuple):
    """One year of operation, as it was simulated."""

    energy_eur: float
    reserve_eur: float = 0.0
    generated_mwh: float = 0.0
    running_eur: float = 0.0

    @property
    def recovered_eur(self) -> float:
        return self.energy_eur + self.reserve_eur


class Ageing(NamedTuple):
    """How one battery fades. A year of operation has the capacity of its middle."""

    wear: Wear
    cycles_per_year: float

    @property
    def percent_per_year(self) -> float:
        return self.wear.fade_percent_per_year + self.wear.fade_percent_per_1000_cycles * self.cycles_per_year / 1000

    @property
    def service_years(self) -> float:
        """How long its cells last, to the nearest whole year. It is infinite if they do not fade."""
        if self.percent_per_year < 1e-6:
            return math.inf
        return max(1, math.floor((100 - self.wear.end_of_life_percent) / self.percent_per_year + 0.5))

    def share_left(self, years: Integers) -> Floats:
        age = (years - 1) % self.service_years + 0.5
        return np.asarray(np.maximum(self.wear.end_of_life_percent, 100 - self.percent_per_year * age) / 100)


@dataclass(frozen=True)
class Project:
    """The owner's stores as one investment, with the years that were simulated for it and its financial terms."""

    stores: Mapping[str, Investment]
    finance: FinanceSettings
    simulated: Mapping[float, Year]
    """By the percent of their capacity that the batteries had. 100 is the plant as built."""
    cycles_per_year: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def like(
        cls,
        stores: Mapping[str, Investment],
        finance: FinanceSettings,
        earned: pd.DataFrame,
        cycles: Mapping[str, "pd.Series[float]"],
    ) -> Self:
        """A project in which every year is like the mean of those rows of `earnings`."""
        new = earned[earned["capacity_percent"] == 100]
        years = round(float(year_shares(new).sum()), 12)
        means = earned.groupby("capacity_percent")[FIGURES].sum() / years
        simulated = {percent: Year(*figures) for percent, *figures in means.itertuples()}
        return cls(stores, finance, simulated, {name: each[new["year"]].sum() / years for name, each in cycles.items()})

    @property
    def investment_eur(self) -> float:
        return sum(store.eur for store in self.stores.values())

    @property
    def upkeep_eur(self) -> float:
        return sum(store.upkeep_eur(self.finance) for store in self.stores.values())

    @property
    def as_built(self) -> Year:
        return self.simulated[100]

    @cached_property
    def ageing(self) -> dict[str, Ageing]:
        return {
            name: Ageing(store.wear, self.cycles_per_year.get(name, 0.0))
            for name, store in self.stores.items()
            if store.wear and store.wear.fades
        }

    @property
    def planned_life_years(self) -> int:
        """The shortest of its stores' lives, if none wore out."""
        return min(life_years(store, self.finance) for store in self.stores.values())

    @property
    def years(self) -> Integers:
        """Those of operation, from 1."""
        worn_out = [each.service_years for each in self.ageing.values() if each.wear.replacement_eur_per_mwh is None]
        return np.arange(1, int(min([self.planned_life_years, *worn_out])) + 1)

    def capacity_percent(self) -> Floats:
        shares = {name: each.share_left(self.years) for name, each in self.ageing.items()}
        return np.broadcast_to(capacity_percent(self.stores, shares), len(self.years))

    def over_life(self, figure: str) -> Floats:
        """That figure of `Year` in each year of operation: straight between the capacities that were simulated."""
        percents, capacity = sorted(self.simulated), self.capacity_percent()
        if capacity.min() < percents[0] - 1e-4:
            raise InputError(
                f"{' and '.join(f'assets.{name}' for name in self.ageing)} could fade to {capacity.min():.1f}%, below "
                f"the {percents[0]:g}% of capacity that was simulated. Run `rollsim compare` with these keys."
            )
        values = [getattr(self.simulated[percent], figure) for percent in percents]
        return np.asarray(np.interp(capacity, percents, values))

    def replacements_eur(self) -> Floats:
        """New cells are bought at the end of the old ones' last year, unless that is the plant's last too."""
        years = self.years
        eur = np.zeros(len(years))
        for name, each in self.ageing.items():
            is_due = (years % each.service_years == 0) & (years < years[-1])
            eur += is_due * (each.wear.replacement_eur_per_mwh or 0.0) * self.stores[name].storage_mwh
        return eur

    def at_investment(self, eur: float) -> Self:
        """Each store keeps its share of the sum."""
        total, count = self.investment_eur, len(self.stores)
        stores = {n: s._replace(eur=eur * (s.eur / total if total else 1 / count)) for n, s in self.stores.items()}
        return replace(self, stores=stores)

    def with_finance(self, **keys: object) -> Self:
        return replace(self, finance=self.finance.model_copy(update=keys))
