"""The answer of each job, in plain words."""

import math
from collections.abc import Callable, Hashable, Mapping
from datetime import date
from typing import Any

import pandas as pd

from rollsim.base.amounts import euros
from rollsim.finance.cautions import in_ranges, years_in_words
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.statements import debt_covers
from rollsim.finance.stored import stored_finance
from rollsim.finance.valuation import answer_case, foresees_ban, of_answer
from rollsim.finance.whole import FIGURE_WORDS
from rollsim.regimes import regime_of
from rollsim.reporting.benchmark import benchmark_answer
from rollsim.reporting.contents import has_one_way
from rollsim.reporting.offer import offer_answer, offer_title
from rollsim.reporting.project import (
    first_year,
    is_project,
    loan_in_words,
    project_answer,
    project_details,
    short_run_days,
    terms_in_words,
)
from rollsim.results.comparison import clipped_mwh, like_without_storage, owner_total, owners_connections, stated_case
from rollsim.results.stored import ResultData

_OPERATIONS = {
    "separate": "stand-alone operation",
    "netted": "stand-alone operation with netted imbalances",
    "joint": "co-optimised operation",
    "joint-sell-only": "co-optimised operation with no grid charging",
}


def answer(result: ResultData) -> str:
    """Return the short answer of a job."""
    jobs = {"run": _run, "compare": _comparison, "rank": _ranking, "plan": _plan, "sweep": _sweep}
    jobs |= {"offer": offer_answer, "benchmark": benchmark_answer}
    jobs |= {"value": project_answer, "size": _project_sizing if "ranked_by" in result.summary else _sizing}
    sentences = jobs.get(result.summary["job"], _check)(result)
    return " ".join([*sentences, *(["The data is synthetic."] if result.summary["synthetic"] else [])])


def details(result: ResultData) -> list[str]:
    """Return the sentences that complete the answer of a project, a comparison or a sizing, lower on its page."""
    if is_project(result):
        return project_details(result)
    if "investment" not in result.summary or not of_answer(result, "finance")["investment_eur"][0]:
        return []
    figures, found = of_answer(result, "finance").to_dict("records")[0], []
    if (shown := answer_case(result.summary)) in _OPERATIONS and regime_of(result.summary).trades:
        found.append(f"The answer is for {_OPERATIONS[shown]} (“{shown}”), whose run is in the folder of that name.")
    if "clipped_mwh" in result.tables.get("comparison", ()):
        case = result.cases[shown]
        without, limited = (
            like_without_storage(case, result.cases["no-storage"]),
            owners_connections(case, result.summary["owner"]),
        )
        found.append(_clipping(clipped_mwh(without, limited), clipped_mwh(case, limited)))
    return [*found, _break_even(figures)]


def days_in_words(result: ResultData) -> str:
    """Return the simulated days, for a headline. That of a project says if they are scaled up."""
    if "offer" in result.summary:
        return offer_title(result)
    if "curves" in result.summary:
        return f"on forward curves, with {in_ranges(result.price_years['year'].tolist())} as the base"
    study, is_short = result.summary["study"], "stages" in result.tables and short_run_days(result)
    return f"{study['start']} to {study['end']}{', scaled up to a year' if is_short else ''}"


def _check(result: ResultData) -> list[str]:
    return ["The study and its data are valid."]


def _run(result: ResultData) -> list[str]:
    sentences = regime_of(result.summary).run_verdict(result)
    for name, each in result.summary.get("connections", {}).items():
        if each["limits_export"]:
            saved = f", and storage saved another {each['saved_mwh']:,.0f} MWh" if each["saved_mwh"] >= 0.5 else ""
            sentences.append(f"The export limit of “{name}” curtailed {each['clipped_mwh']:,.0f} MWh{saved}.")
    return sentences


def _project_sizing(result: ResultData) -> list[str]:
    best, figure = result.summary["files"]["size"], FIGURE_WORDS[result.summary["ranked_by"]][0]
    if best["pump_mw"] or best["turbine_mw"] or best["storage_mwh"]:
        choice = f"Of the sizes tried, the project's {figure} is highest with {_size_in_words(best)}."
    elif best["investment_eur"]:
        choice = f"The project's {figure} is highest without “{result.summary['asset']}”."
    else:
        choice = "Build nothing: no size that was tried repays its cost. What follows is for the study's own size."
    return [choice, *project_answer(result)]


def _ranking(result: ResultData) -> list[str]:
    best, *others = result.ranking.to_dict("records")[:-1]
    share = "" if math.isnan(best["foresight_percent"]) else f", {best['foresight_percent']:.1f}% of perfect foresight"
    ties = [each["strategy"] for each in others if not each["gain_high_eur"] < 0]
    lead = f"It cannot be told from {', '.join(ties)}." if ties else "Its lead is distinguishable from zero."
    if any(math.isnan(each["gain_high_eur"]) for each in others):
        lead = "The run is too short to tell its lead from chance."
    winner = f"“{best['strategy']}” earned most: {euros(best['profit_eur'])}{share}."
    return [winner, lead] if others else [winner]


def _plan(result: ResultData) -> list[str]:
    best = max(result.frontier.to_dict("records"), key=lambda row: float(row["expected_profit_eur"]))
    name = f"{best.get('variant', '')} {best['operation']}".strip()
    sentences = [
        f"The highest expected profit is {best['expected_profit_eur']:z,.0f} EUR, for {name} at β = {best['beta']:g}."
    ]
    if not math.isnan(best["gain_eur"]):
        doubt = ", which is within the solver's gap" if best["gain"] == "unresolved" else ""
        sentences.append(f"Its objective is {best['gain_eur']:+z,.0f} EUR against running the plants apart{doubt}.")
    return sentences


def _sweep(result: ResultData) -> list[str]:
    summary = result.summary
    failed = len(summary["failures"])
    sentences = [f"{summary['runs'] - failed} of {summary['runs']} runs finished."]
    keys = [key for key in summary["varied"] if key != "seed"]
    sentences += _ranked_projects(result, keys) if summary["statistics_of"] in FIGURE_WORDS else _ranges(result, keys)
    days = (date.fromisoformat(summary["study"]["end"]) - date.fromisoformat(summary["study"]["start"])).days + 1
    if summary["statistics_of"] != "profit_eur" and days < 365 and not {"start", "end"} & set(keys):
        sentences.append(f"Each run's {days} day(s) are scaled up to a year.")
    return sentences


def _ranges(result: ResultData, keys: list[str]) -> list[str]:
    """Give the range of each account's profit in a sweep, or of what the storage recovers in each case."""
    is_recovered, table = result.summary["statistics_of"] == "arc_percent", result.statistics.dropna(subset="mean")
    table = _of_stated_cases(result, table) if is_recovered else table
    shown, sentences = "{:z.2f}%".format if is_recovered else euros, []
    for name, rows in table.groupby("case" if is_recovered else "account", sort=False):
        subject = f"In {_OPERATIONS[str(name)]}, the storage recovers each year" if is_recovered else f"“{name}” made"
        sentences.append(f"{subject} {_best_and_worst(rows, 'mean', shown, keys)}.")
        if "mean_npv_eur" in rows:
            sentences.append(f"Its NPV is {_best_and_worst(rows, 'mean_npv_eur', euros, keys)}.")
    return sentences


def _ranked_projects(result: ResultData, keys: list[str]) -> list[str]:
    """Give the range of a sweep's ranked figure, and of the NPV, which a run with no IRR has too."""
    figure, table, sentences = result.summary["statistics_of"], result.statistics, []
    name, shown = FIGURE_WORDS[figure]
    if len(with_figure := table.dropna(subset="mean")):
        sentences.append(f"The project's {name} is {_best_and_worst(with_figure, 'mean', shown, keys)}.")
    if lacking := int(result.sweep[figure].isna().sum()):
        sentences.append(f"{lacking} run(s) have no single {name}.")
    if "mean_npv_eur" in table:
        sentences.append(f"Its NPV is {_best_and_worst(table, 'mean_npv_eur', euros, keys)}.")
    return sentences


def _of_stated_cases(result: ResultData, statistics: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a sweep of comparisons that are about the stated operation, which it may have varied."""
    if statistics.empty:
        return statistics
    owner, cases = result.sweep["account"].iloc[0], set(statistics["case"])
    stated = result.summary["study"]["agents"].get(owner, {}).get("operation", "joint")
    operations = statistics.get(f"agents.{owner}.operation", [stated] * len(statistics))
    return statistics[statistics["case"] == [stated_case(each, cases) for each in operations]]


def _best_and_worst(rows: pd.DataFrame, column: str, shown: Callable[[float], str], keys: list[str]) -> str:
    """Of a sweep's statistics. One figure stands for all where the keys do not move it."""
    ranked, ends = rows.sort_values(column, ascending=False, kind="stable").to_dict("records"), []
    is_moved = ranked[0][column] != ranked[-1][column]
    for row in [ranked[0], ranked[-1]] if is_moved else ranked[:1]:
        has_spread = column == "mean" and row["runs"] > 1
        spread = f" (P10 {shown(row['p10'])}, which is a lender's P90, and 90th percentile {shown(row['p90'])})"
        at = f" with {', '.join(f'{key} = {row[key]}' for key in keys)}" if is_moved else ""
        ends.append(shown(row[column]) + (spread if has_spread else "") + at)
    return f"at best {ends[0]}, and at worst {ends[1]}" if is_moved else ends[0]


def _comparison(result: ResultData) -> list[str]:
    table, shown, owner = result.comparison.set_index("case"), answer_case(result.summary), result.summary["owner"]
    case, profit, regime = result.cases[shown], table["profit_eur"], regime_of(result.summary)
    without = like_without_storage(case, result.cases["no-storage"])
    earned = regime.storage_verdict(float(table["recovered_eur"][shown]), owner_total(without, owner, "profit_eur"))
    sentences = [earned, *regime.storage_cautions(result)]
    if "separate" in profit and not (has_one_way(result) and shown == "joint"):
        sentences.append(f"The answer is for {_OPERATIONS[shown]}.")
    if shown == "joint-sell-only":
        more = profit["joint"] - profit[shown]
        sentences.append(
            f"With grid charging the owner would have earned {euros(abs(more))} {'less' if more < 0 else 'more'}."
        )
        if foresees_ban(result):
            sentences.append("Perfect foresight does not charge from the grid either.")
    if "separate" in profit and not has_one_way(result):
        subject = "Coordination" if shown == "joint" else "In co-optimised operation, coordination"
        sentences.append(f"{subject} {_coordination(table)}")
    return [*sentences, *_investment(result)]


def _sizing(result: ResultData) -> list[str]:
    best, finance = result.summary["files"]["size"], result.summary["study"]["finance"]
    operation = result.summary["study"]["agents"][result.summary["owner"]]["operation"]
    named = [f"That is for {_OPERATIONS[operation]}."] if regime_of(result.summary).trades else []
    if not (best["pump_mw"] or best["turbine_mw"] or best["storage_mwh"]):
        return [
            f"Build nothing: no size that was tried repays its cost at {finance['discount_percent']:g}% over "
            f"{finance['lifetime_years']} years.",
            *named,
        ]
    overstated = best["foresight_npv_eur"] - best["npv_eur"]
    return [
        f"The best size tried has {_size_in_words(best)}, for {euros(best['investment_eur'])}.",
        *named,
        *_investment(result),
        f"Perfect foresight {'under' if overstated < -0.5 else 'over'}states the NPV by {euros(abs(overstated))}.",
    ]


def _size_in_words(size: Mapping[str, Any]) -> str:
    machines = f"a {size['pump_mw']:,.2f} MW pump, a {size['turbine_mw']:,.2f} MW turbine"
    power = f"{size['power_mw']:,.2f} MW" if "power_mw" in size else machines
    return f"{power} and {size['storage_mwh']:,.1f} MWh"


def _clipping(without_storage_mwh: float, with_storage_mwh: float) -> str:
    if max(without_storage_mwh, with_storage_mwh) < 0.5:
        return "The export limit curtailed nothing."
    saved = without_storage_mwh - with_storage_mwh
    clipped = f"Without storage the export limit curtailed {without_storage_mwh:,.0f} MWh"
    if saved < 0.5:
        return f"{clipped}, and with it {with_storage_mwh:,.0f} MWh."
    return f"{clipped}. The storage saved {saved:,.0f} MWh of that ({saved / without_storage_mwh:.0%})."


def _coordination(by_case: pd.DataFrame) -> str:
    gain, low, high = (float(by_case[column]["joint"]) for column in ("gain_eur", "gain_low_eur", "gain_high_eur"))
    separate_profit = float(by_case["profit_eur"]["separate"])
    if abs(gain) < 0.5:
        return "changed nothing."
    share = f" ({abs(gain) / separate_profit:.1%} of the stand-alone profit)" if separate_profit > 0 else ""
    amount = f"{'added' if gain > 0 else 'lost'} {euros(abs(gain))}{share}"
    if math.isnan(low):
        return f"{amount}, in a run too short to tell that from chance."
    return f"{amount}, which is {'not ' if low <= 0 <= high else ''}distinguishable from zero."


def _investment(result: ResultData) -> list[str]:
    finance, years = stored_finance(result.summary), of_answer(result, "years")
    figures = of_answer(result, "finance").to_dict("records")[0]
    life = result.summary["investment"].get("life_years") or int(of_answer(result, "cash_flows")["year"].max())
    payback, has_several = figures["payback_years"], len(result.summary["investment"].get("stores", ())) > 1
    up_to = "up to " if has_several else ""
    sentences = [] if math.isnan(figures["arc_percent"]) else _recovered(years, figures["arc_percent"])
    subject = "At the mean of the whole run it" if len(sentences) > 1 else "It"
    if any(each["kind"] != "ppa" for each in result.summary["study"].get("contracts", {}).values()):
        sentences.append("That is its margin before any toll, floor or fee, and the returns are after them.")
    never = f"never pays back in its life of {years_in_words(life)}"
    terms = terms_in_words(finance, life, first_year(result), up_to)
    sentences.append(
        f"{subject} {never if math.isnan(payback) else f'pays back after {payback:.1f} years'}, and its NPV "
        f"at a real {finance.discount_percent:g}% is {euros(figures['npv_eur'])} {terms}."
    )
    if not math.isnan(figures["min_debt_cover"]):
        loan = loan_in_words(finance, life, up_to)
        sentences.append(_debt(figures, finance, loan, of_answer(result, "cash_flows")))
    return sentences


def _recovered(years: pd.DataFrame, arc_percent: float) -> list[str]:
    whole, parts = years[~years["part_year"]].sort_values("recovered_eur"), years[years["part_year"]]
    if (days := years["days"].sum()) < 365:
        return [f"With its {days} day(s) scaled up to a year, it recovers {arc_percent:z.1f}% of its capex a year."]
    if len(whole) < 2:
        return [f"It recovers {arc_percent:z.1f}% of its capex a year."]
    worst, *_, best = whole.to_dict("records")
    least, *_, most = whole.sort_values("npv_eur").to_dict("records")  # Paths can rank the years otherwise.
    sentences = [
        f"It recovers {worst['arc_percent']:z.1f}% of its capex in the worst year ({worst['year']}), a mean of "
        f"{whole['arc_percent'].mean():z.1f}% over {len(whole)} years, and {best['arc_percent']:z.1f}% in the best "
        f"({best['year']}).",
        f"Its NPV ranges from {euros(least['npv_eur'])}, if every year were like {least['year']}, to "
        f"{euros(most['npv_eur'])} for {most['year']}.",
    ]
    if len(parts):
        named = " and ".join(f"{row.days} day(s) of {row.year}" for row in parts.itertuples())
        sentences.append(f"That leaves out {named}, with which it recovers {arc_percent:z.1f}% a year.")
    return sentences


def _break_even(figures: Mapping[Hashable, Any]) -> str:
    if math.isnan(eur := figures["break_even_investment_eur"]):
        return "The storage would not pay even if it cost nothing."
    return f"The storage breaks even at a capex of {euros(eur)}, against {euros(figures['investment_eur'])}."


def _debt(figures: Mapping[Hashable, Any], finance: FinanceSettings, terms: str, flows: pd.DataFrame) -> str:
    loan = f"{f'up to {finance.gearing:.0%}' if finance.dscr else f'{finance.debt_percent:g}%'} debt {terms}"
    irr, cover = figures["equity_irr_percent"], figures["min_debt_cover"]
    equity = "" if math.isnan(irr) else f"the real equity IRR is {irr:z.1f}%, and "
    covers = debt_covers(flows)
    years = [year for year, each in covers.items() if each < 1]
    short = f": its own cash does not serve the loan in {len(years)} year(s), first in year {years[0]}" if years else ""
    return f"With {loan}, {equity}the minimum DSCR is {cover:z.2f}{short}."
