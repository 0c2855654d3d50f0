"""Investments with round numbers."""

from rollsim.assets.investment import Investment
from rollsim.investment.project import Project, Year
from rollsim.results.finance import FinanceSettings

PLAIN = {"discount_percent": 0, "upkeep_percent": 0}


def project(investment_eur, energy_eur, reserve_eur=0, **finance):
    """A store of 2 MW."""
    stores = {"store": Investment(investment_eur, 2, 8)}
    return Project(stores, FinanceSettings(**finance), {100: Year(energy_eur, reserve_eur)})
