"""Investments with round numbers."""

from rollsim.assets.investment import Investment, Wear
from rollsim.finance.cash_flows import best_lifecycle, cash_flows
from rollsim.finance.cautions import cautions
from rollsim.finance.project import Project, Year
from rollsim.results.finance import FinanceSettings

PLAIN = {"discount_percent": 0, "upkeep_percent": 0}


def project(investment_eur, energy_eur, reserve_eur=0, **finance):
    """A store of 2 MW."""
    stores = {"store": Investment(investment_eur, 2, 8)}
    return Project(stores, FinanceSettings(**finance), {("store",): Year(energy_eur, reserve_eur)})


def battery(energy_eur, fade_percent, cells_eur=None, investment_eur=0, **finance):
    """A battery of 1 MW and 1 MWh, which earns the same until it is worn out at 70%."""
    stores = {"battery": Investment(investment_eur, 1, 1, wear=Wear(fade_percent, 0, 70, cells_eur))}
    fleet, year = ("battery",), Year(energy_eur)
    return Project(stores, FinanceSettings(**finance), {fleet: year}, {(fleet, "battery"): {70: year}})


def flows_of(case):
    return cash_flows(best_lifecycle(case))


def caveats(case, days=3653, whole_years=10):
    return cautions(best_lifecycle(case), days, whole_years)
