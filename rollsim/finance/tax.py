"""The tax on a project's profit, with a country's caps on past losses and on interest. All money here is nominal."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.finance.settings import FinanceSettings

INTEREST_SHARE = 0.3
"""Of EBITDA: the interest that a year may deduct, in both countries."""
ROOM_YEARS = 5
"""How long the part of that share which a year leaves unused can serve later years."""


class TaxRules(NamedTuple):
    """One country's tax on profit. The defaults are those of a tax with no caps."""

    country: str = ""
    percent_from_year: Mapping[int, float] = {0: 0.0}
    surcharge_percent_above_eur: Mapping[float, float] = {}
    """A further rate on each slice of a year's profit before past losses, by the slice's lower end."""
    free_interest_eur: float = math.inf
    """The interest that a year may deduct whatever its EBITDA."""
    interest_years: int = 0
    """How long interest that could not be deducted is carried forward."""
    free_losses_eur: float = math.inf
    """The past losses that a year may use whatever its profit."""
    loss_share_from_turnover_eur: Mapping[float, float] = {-math.inf: 1.0}
    """The share of a year's profit that past losses may offset."""
    frees_losses_at_end: bool = False
    """Whether that cap is lifted in the year in which the company is wound up."""
    left_out: str = ""
    """The caveat that stands beside an answer."""


RULES = {
    None: TaxRules(),
    "es": TaxRules(
        "Spain",
        {0: 25},
        free_interest_eur=1e6,
        interest_years=1000,
        free_losses_eur=1e6,
        loss_share_from_turnover_eur={-math.inf: 0.7, 20e6: 0.5, 60e6: 0.25},
        frees_losses_at_end=True,
        left_out="Spain's lower rates and loss reliefs for new and small companies are left out, as are local taxes.",
    ),
    "pt": TaxRules(
        "Portugal",
        {0: 21, 2025: 20, 2026: 19, 2027: 18, 2028: 17},
        {1.5e6: 3, 7.5e6: 5, 35e6: 9},
        free_interest_eur=1e6,
        interest_years=5,
        free_losses_eur=0,
        loss_share_from_turnover_eur={-math.inf: 0.65},
        left_out="Portugal's state surcharge is charged. The municipal one, of up to 1.5%, is left out.",
    ),
}


class Taxpayer(NamedTuple):
    """A project's accounts before interest, by year."""

    calendar_year: Integers
    turnover_eur: Floats
    ebitda_eur: Floats
    depreciation_eur: Floats
    wound_up: Floats
    """1 in the project's last year and 0 before. A life that ends within a year shares that with the year before."""
    finance: FinanceSettings

    def tax_eur(self, interest_eur: Floats) -> Floats:
        """Return each year's tax, if the project pays that interest."""
        rules, percent = RULES[self.finance.tax_rules], tax_percent(self.finance, self.calendar_year)
        if not (percent.any() or self.finance.tax_rules):
            return np.zeros(len(percent))
        profit = self.ebitda_eur - self.depreciation_eur - _deductible(interest_eur, self.ebitda_eur, rules)
        share = _stepped(rules.loss_share_from_turnover_eur, self.turnover_eur)
        share = share + (1 - share) * self.wound_up * rules.frees_losses_at_end
        tax = percent * _after_losses(profit, np.maximum(rules.free_losses_eur, share * profit))
        rises = np.diff([0, *rules.surcharge_percent_above_eur.values()])
        for above_eur, rise in zip(rules.surcharge_percent_above_eur, rises, strict=True):
            tax += rise * np.maximum(0, profit - above_eur)
        return tax / 100


def tax_percent(finance: FinanceSettings, calendar_year: Integers) -> Floats:
    """Return the main rate in each of those years: the study's own if it states one, and otherwise its country's."""
    if "tax_percent" in finance.model_fields_set:
        return np.full(len(calendar_year), float(finance.tax_percent))
    return _stepped(RULES[finance.tax_rules].percent_from_year, calendar_year)


def _stepped(steps: Mapping[int, float] | Mapping[float, float], at: Floats | Integers) -> Floats:
    """Return the value of the last step that each of those numbers has reached."""
    return np.array([*steps.values()], dtype=float)[np.searchsorted([*steps], at, side="right") - 1]


def _deductible(interest_eur: Floats, ebitda_eur: Floats, rules: TaxRules) -> Floats:
    """Return the interest that each year deducts: its own first, and then the oldest that earlier years could not."""
    if interest_eur.max() <= rules.free_interest_eur:
        return interest_eur
    deducted, excess, room = [], list[float](), list[float]()
    for interest, ebitda in zip(interest_eur.tolist(), ebitda_eur.tolist(), strict=True):
        own_room = INTEREST_SHARE * max(0.0, ebitda)
        limit = max(rules.free_interest_eur, own_room)
        most = limit + sum(room[-ROOM_YEARS:])
        own = min(interest, most)
        deducted.append(own + _use_oldest(excess, rules.interest_years, most - own))
        _use_oldest(room, ROOM_YEARS, max(0.0, deducted[-1] - limit))
        excess.append(interest - own)
        room.append(max(0.0, own_room - deducted[-1]))
    return np.array(deducted)


def _use_oldest(by_year: list[float], years: int, most_eur: float) -> float:
    """Take up to that sum off what the last so many years have left, the oldest first. Returns what it took."""
    left = most_eur
    for year in range(max(0, len(by_year) - years), len(by_year)):
        taken = min(left, by_year[year])
        by_year[year], left = by_year[year] - taken, left - taken
    return most_eur - left


def _after_losses(profit_eur: Floats, most_offset_eur: Floats) -> Floats:
    """Return each year's profit less the past losses that it may use. Losses never expire."""
    taxed, losses = [], 0.0
    for profit, most in zip(profit_eur.tolist(), most_offset_eur.tolist(), strict=True):
        used = min(losses, most, max(0.0, profit))
        losses += max(0.0, -profit) - used
        taxed.append(max(0.0, profit) - used)
    return np.array(taxed)
