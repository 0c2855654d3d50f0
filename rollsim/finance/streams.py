"""Splits a project's revenue into its streams, with the contracted ones apart from the merchant ones."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.finance.contracted import CONTRACT
from rollsim.finance.project import Project
from rollsim.finance.years import price_level
from rollsim.markets.contracts import Contract, MarginContract, Ppa

CONTRACTED, MERCHANT = "contracted", "merchant"
NEGLIGIBLE_EUR = 1e-4


def revenue_table(project: Project) -> pd.DataFrame:
    """Return the rows of `revenue.csv`: each stream's nominal revenue in each year of operation.

    `fixed_eur` is the part whose price is fixed in nominal money, and so does not follow inflation.
    """
    years, rows = project.lifecycle.years, project.statements()
    level, capacity = price_level(project.finance, years), rows.capacity_eur[rows.year > 0]
    streams = {
        (CONTRACTED, "ppa"): _under(project, Ppa),
        (CONTRACTED, "toll_and_floor"): _under(project, MarginContract),
        (CONTRACTED, "capacity_payment"): (capacity, capacity),
        **{(MERCHANT, name): (eur, 0 * eur) for name, eur in _merchant(project).items()},
    }
    used = [key for key, (eur, _) in streams.items() if np.abs(eur).max() > NEGLIGIBLE_EUR]
    tables = []
    for kind, stream in used or [(MERCHANT, "storage" if project.stores else "generation")]:
        eur, fixed = streams[kind, stream]
        labels = {"year": project.first_year - 1 + years, "stream": stream, "kind": kind}
        tables.append(pd.DataFrame({**labels, "revenue_eur": eur * level, "fixed_eur": fixed * level}))
    return pd.concat(tables, ignore_index=True)


def _under(project: Project, kind: type[Contract]) -> tuple[Floats, Floats]:
    """Return the real revenue that contracts of that kind fix, and the part of it that is not indexed."""

    def contracted_eur(is_counted: Callable[[Contract], bool]) -> Floats:
        if not any(map(is_counted, project.contracts.values())):
            return np.zeros(len(project.lifecycle.years))
        return project.with_prices(is_counted).lifecycle_of(project.lifecycle.lives).revenue.contracted_eur

    def is_fixed(contract: Contract) -> bool:
        return isinstance(contract, kind) and not contract.indexed

    return contracted_eur(lambda contract: isinstance(contract, kind)), contracted_eur(is_fixed)


def _merchant(project: Project) -> dict[str, Floats]:
    """Return the real merchant revenue: the energy of the generators and of the storage, and each other driver's.

    The storage has what it adds. What a toll, a floor or a fee takes of that comes off each of its streams pro rata.
    """
    lifecycle, drivers = project.lifecycle, [name for name in project.drivers if name not in ("energy", CONTRACT)]

    def merchant(plants: tuple[str, ...]) -> tuple[Floats, dict[str, Floats]]:
        if not plants:
            return np.zeros(len(lifecycle.years)), dict.fromkeys(drivers, np.zeros(len(lifecycle.years)))
        revenue = lifecycle.revenue_of(plants)
        return revenue.total_eur - revenue.contracted_eur, {name: revenue.by_driver[name] for name in drivers}

    (whole, of_all), (stored, of_stores) = merchant(tuple(project.new_plants)), merchant(project.stores)
    kept = lifecycle.revenue.total_eur - lifecycle.revenue.contracted_eur - (whole - stored)
    share = np.clip(np.divide(kept, stored, out=np.ones(len(kept)), where=np.abs(stored) > NEGLIGIBLE_EUR), 0, 1)
    return {
        "generation": whole - stored - sum(of_all[name] - of_stores[name] for name in drivers),
        "storage": kept - share * sum(of_stores.values()),
        **{name: of_all[name] - (1 - share) * of_stores[name] for name in drivers},
    }
