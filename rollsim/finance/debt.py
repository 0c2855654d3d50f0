"""A project's loan: an annuity on a share of the capex, or one that is sculpted to a cover. Money here is nominal.

It is drawn with the capex. While the plants are built, only its interest is paid.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.years import discounted, share_before

_USUAL_DEBT_YEARS = 15
_MOST_ROUNDS = 1000
_SETTLED = 1e-13
"""A sculpted loan is found once a round moves no year's service by more than this share of the largest."""


class Loan(NamedTuple):
    """A loan by year, from the first year of building to the last of the project."""

    drawn_eur: Floats
    interest_eur: Floats
    service_eur: Floats
    """The interest and the principal that are paid. Where that is less than the interest, the balance grows."""
    balance_eur: Floats
    """What is owed at the year's end."""

    def over(self, year: Integers) -> "Loan":
        """Return it by the years of another life, which begins at the same time and outlasts its repayment."""
        return Loan(*(np.append(row, np.zeros(len(year)))[: len(year)] for row in self))


def loan_years(finance: FinanceSettings, life_years: float) -> float:
    return min(finance.debt_years or _USUAL_DEBT_YEARS, life_years)


def annuity(plants: Iterable[tuple[Floats, float]], year: Integers, finance: FinanceSettings) -> Loan:
    """Return the loan for plants, each of which is given as its capex by year and its life.

    Each repays its share in equal sums within its own life. A last part year pays that part of one.
    """
    loans = []
    for capex_eur, life in plants:
        due = share_before(loan_years(finance, life), year)
        instalment = capex_eur.sum() * finance.gearing / discounted(due, year, finance.interest_percent).sum()
        loans.append(_repaid_by(due * instalment, capex_eur, year, finance))
    return Loan(*np.sum(loans, axis=0))


def sculpted(
    cfads_eur: Callable[[Floats], Floats],
    contracted_share: Floats,
    capex_eur: Floats,
    due: Floats,
    year: Integers,
    finance: FinanceSettings,
) -> Loan:
    """Return the loan whose service in each year is that year's cash over its target cover.

    `due` is the share of each year's cash that falls within the term. A year with no cash pays nothing. At the cap on
    gearing, every year's service shrinks by the same factor. `cfads_eur` gives the cash for a schedule of interest.
    Interest lowers the tax, and so raises the cash and the loan, which is therefore sized in rounds until it settles.
    """
    per_eur, most_eur = due / target_dscr(contracted_share, finance), finance.gearing * capex_eur.sum()
    interest, earlier = np.zeros((2, len(year)))
    for _ in range(_MOST_ROUNDS):
        service = np.maximum(0, cfads_eur(interest)) * per_eur
        if (debt_eur := discounted(service, year, finance.interest_percent).sum()) > most_eur:
            service *= most_eur / debt_eur
        loan = _repaid_by(service, capex_eur, year, finance)
        if np.abs(service - earlier).max() <= _SETTLED * service.max():
            return loan
        interest, earlier = loan.interest_eur, service
    raise InputError("finance.dscr gives no steady loan at these rates. Lower finance.tax_percent or interest_percent.")


def target_dscr(contracted_share: Floats, finance: FinanceSettings) -> Floats:
    """Return the cover that each year must have, when that share of its cash is contracted and the rest merchant."""
    covers = finance.covers
    return 1 / (contracted_share / covers.contracted + (1 - contracted_share) / covers.merchant)


def reserve_eur(loan: Loan, year: Integers, finance: FinanceSettings) -> Floats:
    """Return the debt service reserve at each year's end. From year 0 it holds its months of next year's service."""
    return np.where(year >= 0, finance.dsra_months / 12 * np.append(loan.service_eur[1:], 0), 0.0)


def _repaid_by(service_eur: Floats, capex_eur: Floats, year: Integers, finance: FinanceSettings) -> Loan:
    """Return the loan that this service in the years of operation repays exactly."""
    rate, worth = finance.interest_percent / 100, discounted(service_eur, year, finance.interest_percent)
    still_due = np.append(np.cumsum(worth[:0:-1])[::-1], 0) * (1 + rate) ** year.astype(float)
    drawn = worth.sum() * capex_eur / (capex_eur.sum() or 1)
    balance = np.where(year <= 0, np.cumsum(drawn), still_due)
    interest = rate * np.append(0, balance[:-1])
    return Loan(drawn, interest, np.where(year <= 0, interest, service_eur), balance)
