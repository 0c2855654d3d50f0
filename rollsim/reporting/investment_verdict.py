"""The investment case, in plain words."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from rollsim.finance.cautions import years_in_words
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.statements import capacity_years, debt_covers, loan_years
from rollsim.finance.stored import finance_given
from rollsim.finance.valuation import of_answer
from rollsim.results.stored import ResultData


def investment_verdict(result: ResultData) -> list[str]:
    finance, years = FinanceSettings(**finance_given(result.summary)), of_answer(result, "years")
    figures = of_answer(result, "finance").to_dict("records")[0]
    life = result.summary["investment"].get("life_years") or int(of_answer(result, "cash_flows")["year"].max())
    payback, has_several = figures["payback_years"], len(result.summary["investment"].get("stores", ())) > 1
    up_to = "up to " if has_several else ""
    sentences = [] if math.isnan(figures["arc_percent"]) else _recovered(years, figures["arc_percent"])
    subject = "At the mean of the whole run it" if len(sentences) > 1 else "It"
    never = f"never pays back in its life of {years_in_words(life)}"
    terms = _terms(finance, life, up_to)
    sentences.append(
        f"{subject} {never if math.isnan(payback) else f'pays back after {payback:.1f} years'}, and its net present "
        f"value at a real {finance.discount_percent:g}% is {figures['npv_eur']:z,.0f} EUR {terms}."
    )
    if not math.isnan(figures["irr_percent"]):
        sentences.append(f"Its real IRR is {figures['irr_percent']:z.1f}%.")
    sentences.append(_break_even(figures))
    if not math.isnan(figures["min_debt_cover"]):
        term = up_to + years_in_words(loan_years(finance, life))
        sentences.append(_debt(figures, finance, term, of_answer(result, "cash_flows")))
    return sentences


def _recovered(years: pd.DataFrame, arc_percent: float) -> list[str]:
    whole, parts = years[~years["part_year"]].sort_values("recovered_eur"), years[years["part_year"]]
    if (days := years["days"].sum()) < 365:
        return [
            f"With its {days} day(s) scaled up to a year, it recovers {arc_percent:z.2f}% of its investment a year."
        ]
    if len(whole) < 2:
        return [f"It recovers {arc_percent:z.2f}% of its investment a year."]
    worst, *_, best = whole.to_dict("records")
    least, *_, most = whole.sort_values("npv_eur").to_dict("records")  # Paths can rank the years otherwise.
    sentences = [
        f"It recovers {worst['arc_percent']:z.2f}% of its investment in the worst year ({worst['year']}), a mean of "
        f"{whole['arc_percent'].mean():z.2f}% over {len(whole)} years, and {best['arc_percent']:z.2f}% in the best "
        f"({best['year']}).",
        f"Its NPV ranges from {least['npv_eur']:z,.0f} EUR, if every year were like {least['year']}, to "
        f"{most['npv_eur']:z,.0f} EUR for {most['year']}.",
    ]
    if len(parts):
        named = " and ".join(f"{row.days} day(s) of {row.year}" for row in parts.itertuples())
        sentences.append(f"That leaves out {named}, with which it recovers {arc_percent:z.2f}% a year.")
    return sentences


def _terms(finance: FinanceSettings, life: float, up_to: str) -> str:
    terms = [f"a path for {stream} income" for stream, path in finance.paths if path]
    if finance.capacity_eur_per_mw_year and (paid_years := capacity_years(finance, life)):
        terms.append(f"a fixed nominal capacity payment for {up_to}{years_in_words(paid_years)}")
    if finance.build_years > 1:
        terms.append(f"{finance.build_years} years of building")
    tax = f"after {finance.tax_percent:g}% tax" if finance.tax_percent else "before tax"
    listed = " and ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))
    return f"{tax}, with {listed}" if terms else tax


def _break_even(figures: Mapping[Hashable, Any]) -> str:
    if math.isnan(eur := figures["break_even_investment_eur"]):
        return "It would not pay even if it cost nothing."
    return f"It breaks even at an investment of {eur:,.0f} EUR, against {figures['investment_eur']:,.0f}."


def _debt(figures: Mapping[Hashable, Any], finance: FinanceSettings, term: str, flows: pd.DataFrame) -> str:
    loan = f"{finance.debt_percent:g}% debt at a nominal {finance.interest_percent:g}% over {term}"
    irr, cover = figures["equity_irr_percent"], figures["min_debt_cover"]
    equity = "" if math.isnan(irr) else f"the equity's real IRR is {irr:z.1f}%, and "
    covers = debt_covers(flows)
    years = [year for year, each in covers.items() if each < 1]
    short = f": its own cash does not serve the loan in {len(years)} year(s), first in year {years[0]}" if years else ""
    return f"With {loan}, {equity}the least debt cover is {cover:z.2f}{short}."
