"""The answer and the charts of a whole project, and the words for the terms on which any investment is valued."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rollsim.finance.cautions import listed, on_curve, years_in_words
from rollsim.finance.debt import loan_years
from rollsim.finance.project import first_year_of
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.statements import capacity_years
from rollsim.finance.stored import finance_given, investments
from rollsim.finance.tax import RULES, tax_percent
from rollsim.markets.contracts import Contract, Floor, Optimiser, Ppa, Tolling, contract_of
from rollsim.reporting.chart import BLUE, GREY, INK, ORANGE, SKY, Chart, axis, layout, money_unit, numbers, year_axis
from rollsim.reporting.curves import basis_in_words, curve_charts, exceedance_in_words
from rollsim.results.stored import ResultData

_CLAUSES = {"paid": "", "floored": ", settled against zero at negative prices", "unpaid": ", unpaid at negative prices"}


def project_answer(result: ResultData) -> list[list[str]]:
    """Return the paragraphs that say what a project is worth, and on what that rests."""
    summary, figures = result.summary, _on_shown_curve(result, "returns").to_dict("records")[0]
    finance, life = FinanceSettings(**finance_given(summary)), summary["investment"]["life_years"]
    last_year, study = int(_on_shown_curve(result, "statements")["year"].max()), summary["study"]
    first_year, payback = first_year_of(finance, study), figures["payback_years"]
    terms = f"at a real {finance.discount_percent:g}%, {terms_in_words(finance, life, first_year)}."
    costs = [
        f"It costs {summary['investment_eur']:,.0f} EUR, operates from {first_year} to {last_year}, and "
        f"{'never pays back' if math.isnan(payback) else f'pays back after {payback:.1f} years'}.",
        *_rate("Its IRR", figures, "irr_percent"),
    ]
    deals = [*_extent(summary), *contracts_in_words(study)]
    if "curves" not in summary:
        subject = f"With its {days} day(s) scaled up to a year, the" if (days := short_run_days(result)) else "The"
        npv = f"{subject} project has an NPV of {figures['npv_eur']:z,.0f} EUR {terms}"
        basis = (
            f"Every year meets the prices and the weather of {study['start']} to {study['end']}, in real terms. Future "
            "prices will differ, and storage and solar plants that are yet to be built will move them."
        )
        return [[npv, *costs, *_debt(figures, finance, life), *_equity(figures), *_storage(result)], [*deals, basis]]
    curves = summary["curves"]
    npv = f"The project has an NPV of {_on_each(result, 'npv_eur', '{:z,.0f} EUR')}, {terms}"
    across = [npv, *exceedance_in_words(result), *_debt_on_curves(result, figures, finance)]
    shown = [on_curve(curves["shown"], costs[0]), *costs[1:], *_equity(figures), *_storage(result)]
    return [across, shown, [*deals, *basis_in_words(result)]]


def _on_shown_curve(result: ResultData, name: str) -> pd.DataFrame:
    """Return the rows of a project's table for the one curve that its charts show, without that curve's name."""
    table = result.tables[name]
    if "curves" in result.summary:
        table = table[table["curve"] == result.summary["curves"]["shown"]]
    return table.drop(columns="curve", errors="ignore")


def short_run_days(result: ResultData) -> int | None:
    """Return the days of a project's run, if they are fewer than a year."""
    days = int(result.stages.drop_duplicates("year")["days"].sum())
    return days if days < 365 else None


def terms_in_words(finance: FinanceSettings, life: float, first_year: int, up_to: str = "") -> str:
    """Return the tax, the paths and the other terms that an NPV rests on, as the end of a sentence."""
    terms = [f"a path for {stream} income" for stream, path in finance.paths if path]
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


def contracts_in_words(study: Mapping[str, Any]) -> list[str]:
    """Return a sentence on each of a study's contracts."""
    sentences = []
    for name, table in study.get("contracts", {}).items():
        contract = contract_of(table)
        term = f"for {years_in_words(contract.years)}" if contract.years else "for the whole life"
        money = "" if isinstance(contract, Optimiser) else ", indexed" if contract.indexed else ", not indexed"
        sentences.append(f"“{name}” {_deal(contract)}, {term}{money}.")
    return sentences


def _deal(contract: Contract) -> str:
    plants = " and ".join(contract.assets)
    if isinstance(contract, Ppa):
        volume = f"{contract.mw:g} MW" if isinstance(contract.mw, float) else "a shaped volume"
        volume = f"{contract.share_percent:g}% of the output of {plants}" if contract.mw is None else volume
        return f"sells {volume} at {contract.price_eur_per_mwh:g} EUR/MWh{_CLAUSES[contract.negative_prices]}"
    if isinstance(contract, Tolling):
        return f"tolls {contract.share_percent:g}% of {plants} at {contract.eur_per_mw_year:,.0f} EUR/MW a year"
    if isinstance(contract, Floor):
        above = f"{contract.owner_share_percent:g}% of the margin above that"
        return f"gives {plants} at least {contract.eur_per_mw_year:,.0f} EUR/MW a year and {above}"
    assert isinstance(contract, Optimiser)
    return f"pays an optimiser {contract.fee_percent:g}% of the margin of {plants}"


def _rate(subject: str, figures: Mapping[Hashable, Any], column: str) -> list[str]:
    real, nominal = figures[column], figures[f"nominal_{column}"]
    if math.isnan(real):
        return []
    also = "" if math.isnan(nominal) or nominal == real else f", or {nominal:z.1f}% nominal"
    return [f"{subject} is {real:z.1f}% real{also}."]


def _on_each(result: ResultData, column: str, form: str) -> str:
    pairs = zip(result.returns["curve"], result.returns[column], strict=True)
    return listed([f"{form.format(figure)} on “{curve}”" for curve, figure in pairs])


def _debt(figures: Mapping[Hashable, Any], finance: FinanceSettings, life: float) -> list[str]:
    if not figures["debt_eur"]:
        return []
    return [f"{_borrowing(figures, finance, life)}.", f"The minimum DSCR is {figures['min_dscr']:z.2f}."]


def _debt_on_curves(result: ResultData, figures: Mapping[Hashable, Any], finance: FinanceSettings) -> list[str]:
    if not figures["debt_eur"]:
        return []
    curves = result.summary["curves"]
    sized = f", and sized on “{curves['debt_curve']}”" if finance.dscr else ""
    return [
        f"{_borrowing(figures, finance, curves['loan_years'])}{sized}.",
        f"On that schedule, the minimum DSCR is {_on_each(result, 'min_dscr', '{:z.2f}')}.",
    ]


def _borrowing(figures: Mapping[Hashable, Any], finance: FinanceSettings, life: float) -> str:
    gearing = f"{figures['gearing_percent']:.0f}% of its capex"
    if finance.dscr and figures["gearing_percent"] > 100 * finance.gearing - 1e-4:
        gearing = f"the cap of {gearing}"
    return f"It borrows {figures['debt_eur']:,.0f} EUR, {gearing}, {loan_in_words(finance, life)}"


def _equity(figures: Mapping[Hashable, Any]) -> list[str]:
    return _rate("The equity's IRR", figures, "equity_irr_percent") if figures["debt_eur"] else []


def _storage(result: ResultData) -> list[str]:
    if "storage" not in result.tables or all(
        each.is_storage or each.existing for each in investments(result.summary).values()
    ):
        return []
    added = _on_shown_curve(result, "storage").to_dict("records")[0]
    return [
        f"The storage costs {added['capex_eur']:,.0f} EUR, and {'adds' if added['npv_eur'] >= 0 else 'takes'} "
        f"{abs(added['npv_eur']):,.0f} EUR {'to' if added['npv_eur'] >= 0 else 'off'} the NPV, which would be "
        f"{added['npv_without_storage_eur']:z,.0f} EUR without it."
    ]


def _extent(summary: Mapping[str, Any]) -> list[str]:
    """Say which plants are the project, where the study has others."""
    plants = investments(summary)
    new, old = (" and ".join(name for name, it in plants.items() if it.existing == each) for each in (False, True))
    whose = [f"The project is {new}, of “{summary['owner']}”."] if len(summary["study"]["agents"]) > 1 else []
    return [*whose, *([f"Its revenue is what it adds to what {old} would earn without it."] if old else [])]


def project_charts(result: ResultData) -> dict[str, Chart]:
    """Chart a project's revenue by year, and its cash against its debt service."""
    table = _on_shown_curve(result, "statements")
    revenue = {"Contracted": (table["contracted_eur"], BLUE), "Merchant": (table["merchant_eur"], SKY)}
    charts = {"revenue": _by_year(result, "Revenue", revenue, ("EBITDA", table["ebitda_eur"]))}
    if table["drawn_eur"].any():
        service = {"Interest": (table["interest_eur"], ORANGE), "Principal": (table["principal_eur"], GREY)}
        charts["debt"] = _by_year(result, "Debt service", service, ("Cash available (CFADS)", table["cfads_eur"]))
    return (curve_charts(result) if "curves" in result.summary else {}) | charts


def _by_year(result: ResultData, title: str, bars: Mapping[str, tuple[Any, str]], line: tuple[str, Any]) -> Chart:
    table, curves = _on_shown_curve(result, "statements"), result.summary.get("curves")
    years, (unit, size) = table["year"].tolist(), money_unit([line[1], *(eur for eur, _ in bars.values())])
    traces: list[dict[str, Any]] = [
        {"type": "bar", "name": name, "x": years, "y": numbers(eur / size, 4), "marker": {"color": colour}}
        for name, (eur, colour) in bars.items()
    ]
    operating = line[1].where(table["revenue_eur"].ne(0).cummax())
    traces.append(
        {"type": "scatter", "mode": "lines", "name": line[0], "x": years, "y": numbers(operating / size, 4)}
        | {"line": {"color": INK, "width": 2}}
    )
    style = layout(year_axis(len(years)), axis(f"{title} ({unit})"), barmode="relative", hovermode="x unified")
    caption = f"On “{curves['shown']}”, in nominal money." if curves else "In nominal money."
    return Chart(f"{title} by year", caption, traces, style)
