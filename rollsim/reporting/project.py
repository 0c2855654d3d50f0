"""The answer of a whole project, and the words for the terms on which any investment is valued."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rollsim.base.amounts import euros
from rollsim.finance.cautions import listed, on_curve, years_in_words
from rollsim.finance.debt import loan_years
from rollsim.finance.project import first_year_of
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.statements import capacity_years
from rollsim.finance.stored import investments, stored_finance
from rollsim.finance.tax import RULES, tax_percent
from rollsim.markets.contracts import Contract, Floor, Optimiser, Ppa, Tolling, contract_of
from rollsim.reporting.curves import across_curves, basis_in_words, draws_in_words
from rollsim.results.stored import ResultData

_CLAUSES = {"paid": "", "floored": ", settled against zero at negative prices", "unpaid": ", unpaid at negative prices"}


def project_answer(result: ResultData) -> list[str]:
    """Return the few sentences that say what a project is worth."""
    summary, study = result.summary, result.summary["study"]
    finance, life = stored_finance(summary), summary["investment"]["life_years"]
    terms = f"at a real {finance.discount_percent:g}%, {terms_in_words(finance, life, first_year(result))}"
    npv = f"The project has an NPV of {euros(shown_figures(result)['npv_eur'])} {terms}."
    if "curves" in summary:
        return [on_curve(summary["curves"]["shown"], npv), *_storage(result), *across_curves(result)]
    if days := short_run_days(result):
        npv = f"With its {days} day(s) scaled up to a year, t{npv[1:]}"
    basis = f"Every year meets the prices and the weather of {study['start']} to {study['end']}, in real terms."
    return [npv, *_storage(result), basis]


def project_details(result: ResultData) -> list[str]:
    """Return the sentences that say on what a project's answer rests."""
    if "curves" in result.summary:
        return [*_extent(result.summary), *basis_in_words(result), *draws_in_words(result)]
    prices = "Future prices will differ, and storage and solar plants that are yet to be built will move them."
    return [*_extent(result.summary), prices]


def project_lines(result: ResultData) -> list[tuple[str, str]]:
    """Return a name and a sentence for a project's loan, if it has one, and for the whole."""
    summary, figures, years = result.summary, shown_figures(result), on_shown_curve(result, "statements")["year"]
    finance, curves, first = stored_finance(summary), summary.get("curves", {}), first_year(result)
    whole = f"Capex {euros(summary['investment_eur'])} in the prices of {first - 1}."
    found = [("Project", f"{whole} It operates from {first} to {years.max()}.")]
    if not figures["debt_eur"]:
        return found
    loan = loan_in_words(finance, loan_life_years(result))
    sized = f", and sized on “{curves['debt_curve']}”" if curves and finance.dscr else ""
    is_capped = finance.dscr and figures["gearing_percent"] > 100 * finance.gearing - 1e-4
    cap = f" It is held at the cap of {finance.gearing:.0%} of the capex." if is_capped else ""
    return [*found, ("Loan", f"{euros(figures['debt_eur'])} {loan}{sized}.{cap}")]


def is_project(result: ResultData) -> bool:
    """Return whether a result values a whole project, as `value` and a ranked sizing do."""
    return "returns" in result.tables


def loan_life_years(result: ResultData) -> float:
    """Return the years within which a project's loan must be repaid. On curves they are the same for all."""
    return float(result.summary.get("curves", {}).get("loan_years") or result.summary["investment"]["life_years"])


def first_year(result: ResultData) -> int:
    """Return a valued result's first calendar year of operation."""
    return first_year_of(stored_finance(result.summary), result.summary["study"])


def on_shown_curve(result: ResultData, name: str) -> pd.DataFrame:
    """Return the rows of a project's table for the one curve that its answer is about, without that curve's name."""
    table = result.tables[name]
    if "curves" in result.summary:
        table = table[table["curve"] == result.summary["curves"]["shown"]]
    return table.drop(columns="curve", errors="ignore")


def shown_figures(result: ResultData) -> "pd.Series[float]":
    """Return a project's `returns` on that curve."""
    return on_shown_curve(result, "returns").iloc[0]


def short_run_days(result: ResultData) -> int | None:
    """Return the days of a project's run, if they are fewer than a year."""
    days = int(result.stages.drop_duplicates("year")["days"].sum())
    return days if days < 365 else None


def terms_in_words(finance: FinanceSettings, life: float, first_year: int, up_to: str = "") -> str:
    """Return the tax, the paths and the other terms that an NPV rests on, as the end of a sentence."""
    terms = [f"a path for {stream} revenue" for stream, path in finance.paths if path]
    if finance.capacity_eur_per_mw_year and (paid_years := capacity_years(finance, life)):
        terms.append(f"a fixed nominal capacity payment for {up_to}{years_in_words(paid_years)}")
    if finance.build_years > 1:
        terms.append(f"{finance.build_years} years of building")
    first, last = tax_percent(finance, np.array([first_year, first_year + math.ceil(life) - 1]))
    tax = f"after {first:g}{'' if first == last else f' to {last:g}'}% tax"
    if finance.tax_rules:
        tax += f" under {RULES[finance.tax_rules].country}'s rules"
    elif not first:
        tax = "before tax"
    return f"{tax}, with {listed(terms)}" if terms else tax


def loan_in_words(finance: FinanceSettings, life: float, up_to: str = "") -> str:
    """Return a loan's rate and term, and the covers to which it is sculpted."""
    loan = f"at a nominal {finance.interest_percent:g}% over {up_to}{years_in_words(loan_years(finance, life))}"
    if not finance.dscr:
        return loan
    contracted, merchant = finance.covers.contracted, finance.covers.merchant
    mixed = "" if contracted == merchant else f" on contracted and {merchant:g} on merchant cash"
    return f"{loan}, sculpted to a DSCR of {contracted:g}{mixed}"


def contracts_in_words(study: Mapping[str, Any], plants: Collection[str]) -> dict[str, str]:
    """Return a sentence on each of a study's contracts on those plants, by its name."""
    sentences = {}
    for name, table in study.get("contracts", {}).items():
        contract = contract_of(table)
        term = f"for {years_in_words(contract.years)}" if contract.years else "for the whole life"
        money = "" if isinstance(contract, Optimiser) else ", indexed" if contract.indexed else ", not indexed"
        if set(contract.assets) & set(plants):
            sentences[name] = f"{_deal(contract)}, {term}{money}."
    return sentences


def _deal(contract: Contract) -> str:
    plants = " and ".join(contract.assets)
    if isinstance(contract, Ppa):
        volume = f"{contract.mw:g} MW" if isinstance(contract.mw, float) else "a shaped volume"
        volume = f"{contract.share_percent:g}% of the output of {plants}" if contract.mw is None else volume
        return f"PPA for {volume} at {contract.price_eur_per_mwh:g} EUR/MWh{_CLAUSES[contract.negative_prices]}"
    if isinstance(contract, Tolling):
        return f"Toll on {contract.share_percent:g}% of {plants} at {contract.eur_per_mw_year:,.0f} EUR/MW a year"
    if isinstance(contract, Floor):
        above = f"{contract.owner_share_percent:g}% of the margin above that"
        return f"Floor under {plants} of {contract.eur_per_mw_year:,.0f} EUR/MW a year, with {above}"
    assert isinstance(contract, Optimiser)
    return f"Optimiser's fee of {contract.fee_percent:g}% of the margin of {plants}"


def _storage(result: ResultData) -> list[str]:
    if "storage" not in result.tables or all(
        each.is_storage or each.existing for each in investments(result.summary).values()
    ):
        return []
    added = on_shown_curve(result, "storage")["npv_eur"].iloc[0]
    return [f"Without the storage it would be {euros(abs(added))} {'lower' if added >= 0 else 'higher'}."]


def _extent(summary: Mapping[str, Any]) -> list[str]:
    """Say which plants are the project, where the study has others."""
    plants = investments(summary)
    new, old = (" and ".join(name for name, it in plants.items() if it.existing == each) for each in (False, True))
    whose = [f"The project is {new}, of “{summary['owner']}”."] if len(summary["study"]["agents"]) > 1 else []
    return [*whose, *([f"Its revenue is what it adds to what {old} would earn without it."] if old else [])]
