"""Investments with round numbers."""

from rollsim.assets.investment import Wear
from rollsim.finance.cautions import cautions
from rollsim.finance.earnings import DETAILS
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import Stage

PLAIN = {"discount_percent": 0, "upkeep_percent": 0}


def year_of(energy_eur, reserve_eur=0, **others):
    return {"energy_eur": energy_eur, "reserve_eur": reserve_eur} | dict.fromkeys(DETAILS, 0) | others


def npv_eur(case):
    return case.npv_eur


def project(investment_eur, energy_eur, reserve_eur=0, **finance):
    """A store of 2 MW."""
    stores = {"store": Investment(investment_eur, 2, 8)}
    return Project(stores, FinanceSettings(**finance), {Stage(("store",)): year_of(energy_eur, reserve_eur)})


def battery(energy_eur, fade_percent, cells_eur=None, investment_eur=0, **finance):
    """A battery of 1 MW and 1 MWh, which earns the same until it is worn out at 70%."""
    stores = {"battery": Investment(investment_eur, 1, 1, wear=Wear(fade_percent, 0, 70, cells_eur))}
    fleet, year = ("battery",), year_of(energy_eur)
    return Project(
        stores, FinanceSettings(**finance), {Stage(fleet): year, Stage(fleet, degraded=("battery", 70)): year}
    )


def flows_of(case):
    return case.statements().cash_flows()


def caveats(case, days=3653, whole_years=10):
    return cautions(case, days, whole_years)
