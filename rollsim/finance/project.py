"""Plants as one investment: chooses how they age, and gives the statements that follow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import product
from typing import Any, Self

import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.finance.debt import loan_years
from rollsim.finance.earnings import figure_columns, revenue_columns, year_shares
from rollsim.finance.investment import Investment
from rollsim.finance.lifecycle import Lifecycle
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Stage, Year, stages_of
from rollsim.finance.statements import Life, Statements
from rollsim.finance.terms import ProjectTerms
from rollsim.markets.contracts import Contract, contract_of

_PRICE_KEYS = "price_eur_per_mwh", "eur_per_mw_year"


def recovered_eur(year: Year) -> float:
    """Return that year's revenue from all drivers."""
    return sum(year[column] for column in revenue_columns(year))


def first_year_of(finance: FinanceSettings, study: Mapping[str, Any]) -> int:
    """Return the first calendar year of operation, for a result's `study`."""
    return finance.first_year or date.fromisoformat(study["end"]).year + 1


class Project(ProjectTerms):
    """Values plants of any role as one investment, over the lifecycle that is worth most."""

    @classmethod
    def of(cls, plants: Mapping[str, Investment], finance: FinanceSettings, study: Mapping[str, Any]) -> Self:
        """Return the project of a result's `study`, as yet without revenue."""
        contracts = {name: contract_of(table) for name, table in study.get("contracts", {}).items()}
        is_dated = study["market"]["charges"]["generation_tax"] == "es"
        return cls(
            plants, finance, contracts=contracts, first_year=first_year_of(finance, study), has_dated_tax=is_dated
        )

    def repeating(self, earned: pd.DataFrame, cycles: Mapping[str, "pd.Series[float]"]) -> Self:
        """Return the project in which every year is like the mean of those rows of `earnings`."""
        calendar_years, columns = earned.drop_duplicates("year"), figure_columns(earned)
        years = round(float(year_shares(calendar_years).sum()), 12)
        sums: dict[Stage, Floats] = {}
        for stage, row in zip(stages_of(earned), earned[columns].to_numpy(float), strict=True):
            sums[stage] = sums.get(stage, 0.0) + row
        simulated = {stage: dict(zip(columns, (row / years).tolist(), strict=True)) for stage, row in sums.items()}
        per_year = {name: each[calendar_years["year"]].sum() / years for name, each in cycles.items()}
        return replace(self, simulated=simulated, cycles_per_year=per_year)

    def at_investment(self, eur: float) -> Self:
        """Return the project at another capex, of which each plant keeps its share."""
        total, new = self.investment_eur, self.new_plants
        priced = {n: s._replace(eur=eur * (s.eur / total if total else 1 / len(new))) for n, s in new.items()}
        return replace(self, plants={**self.plants, **priced})

    def with_finance(self, **keys: object) -> Self:
        return replace(self, finance=self.finance.model_copy(update=keys))

    def with_prices(self, factor: Callable[[Contract], float]) -> Self:
        """Return the project with each strike, toll and floor times its contract's factor, on the same dispatch."""
        contracts = {}
        for name, contract in self.contracts.items():
            prices = {key: price * factor(contract) for key, price in contract if key in _PRICE_KEYS}
            contracts[name] = contract.model_copy(update=prices)
        return replace(self, contracts=contracts)

    def without_storage(self) -> Self | None:
        """Return the project with none of its new storage, or None if it has no other new plant."""
        plants = {name: plant for name, plant in self.plants.items() if name not in self.stores}
        return replace(self, plants=plants, contracts=self.ppas) if len(self.stores) < len(self.new_plants) else None

    def stages(self) -> list[Stage]:
        """Return all that has to be simulated, whichever lifecycle is chosen. The first stage comes first."""
        needed = dict.fromkeys(stage for each in self.lifecycles for stage, _ in each.needed_spans())
        return [each for stage in needed for each in self.with_degraded(stage)]

    @cached_property
    def lifecycles(self) -> list[Lifecycle]:
        """A lifecycle for each number of repowerings that each battery could have. The first has none."""
        choices = product(*map(self._possible_lives, self.plants))
        return [self.lifecycle_of(dict(zip(self.plants, lives, strict=True))) for lives in choices]

    def lifecycle_of(self, lives: Mapping[str, Life]) -> Lifecycle:
        return Lifecycle(self, lives)

    @cached_property
    def lifecycle(self) -> Lifecycle:
        """The lifecycle with the highest NPV, so that new cells are bought only where they pay."""
        return max(self.lifecycles, key=lambda each: each.npv_eur)

    def statements(self) -> Statements:
        """Return every row of the project's accounts, over its best lifecycle."""
        return self.lifecycle.statements

    @property
    def npv_eur(self) -> float:
        return self.lifecycle.npv_eur

    @property
    def loan_years(self) -> float:
        return loan_years(self.finance, self.lifecycle.life_years)

    def _possible_lives(self, name: str) -> list[Life]:
        """Return a life for each number of repowerings. An existing battery gets all that it can."""
        planned, ageing = self.planned_years(name), self.ageing.get(name)
        if ageing is None or ageing.service_years >= planned:
            return [Life(planned)]
        service = ageing.service_years
        sets = 1 if ageing.wear.replacement_eur_per_mwh is None else math.ceil(round(planned / service, 9))
        ends = [min(planned, round(service * count, 9)) for count in range(1, sets + 1)]
        lives = [Life(end, tuple(ends[:count])) for count, end in enumerate(ends)]
        return lives[-1:] if self.plants[name].existing else lives
