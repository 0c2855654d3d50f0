"""What a reader needs to know about each table that is shown, and whether its money is real or nominal."""

import pandas as pd

from rollsim.finance.whole import RANKINGS
from rollsim.reporting.curves import kept_run_in_words
from rollsim.reporting.headings import case_words
from rollsim.reporting.project import is_project
from rollsim.results.stored import ResultData

_FIXED = {
    "accounts": "In nominal money.",
    "apart": "In nominal money, as the record gives it.",
    "benchmark": "In nominal money. The gap is what a case earned above the plant, for the owner's generating MW.",
    "gap_days": "The gap is the strategy's. Each day counts the change in the value of the stored energy.",
    "gap_months": "In nominal money. The gap is the strategy's, and the share of perfect foresight the plant's.",
    "gap_streams": "In nominal money. The gap is the strategy's.",
    "steps": "Times are local. A level is that at the end of the row's periods, if the price forecast comes true.",
    "by_curve": "The NPV and the payback are real.",
    "curves": "In the prices of the year before operation starts.",
    "exceedance": "P90 is exceeded nine times in ten. The money is real, and the revenue is its mean over the life.",
    "finance": "The gross margin is nominal, as it was simulated, and ARC is that over the capex. The rest is real.",
    "plants": "In real money.",
    "projects": "The figures are the whole project's, the best first. The NPV is real. Foresight chose `optimum`.",
    "returns": "The NPV and the payback are real, and the debt is nominal.",
    "series": "The mean and the gaps are those between start and end.",
    "sizes": "The NPV is real. The open sizes ignore what building costs. Perfect foresight chose `optimum`.",
    "storage": "In real money.",
    "years": "The gross margin is nominal, and the NPV real. ARC is a year's gross margin over the capex.",
}


def legend(name: str, table: pd.DataFrame, result: ResultData) -> str:
    """Return the legend of the table of that name, if it has one."""
    summary = result.summary
    curve = f" on “{summary['curves']['shown']}”" if "curves" in summary else ""
    match name:
        case "comparison":
            alike = ", when they are operated in the same way" if any(it.cases for it in result.cases.values()) else ""
            return (
                f"The uplift is over “{case_words(summary['baseline'])}”. The gross margin is what the storage adds to "
                f"the other plants{alike}. Its NPV is real, and the rest is nominal."
            )
        case "frontier":
            return _plans(table)
        case "ranking":
            best = summary["baseline"]
            return f"The uplift is nominal, over the best strategy, `{best}`. A range that holds zero is a tie with it."
        case "matters" | "sensitivity":
            lacks = table[["worse_npv_eur", "better_npv_eur"]].isna().any(axis=None)
            dash = " An end that has no NPV could not be simulated." if lacks else ""
            return f"The real NPV{curve}, with one assumption changed at a time.{dash}"
        case "statements":
            return f"In nominal money{curve}. Costs are positive."
        case "income":
            return f"In nominal money, for each MW of the {'plants' if summary['job'] == 'run' else 'storage'}."
        case "monthly":
            return _months(result)
        case "statistics":
            seeds = "The statistics are over the seeds. Nine in ten pass their P10, which is a lender's P90. "
            order = " The best project comes first." if summary["statistics_of"] in RANKINGS.values() else ""
            money = "A profit is nominal, and an NPV real."
            return f"{seeds if 'runs' in table else ''}{money} Each run is in sweep.csv.{order}"
        case "price_years":
            weights = summary["capture_weights"].items()
            captures = "".join(f" The {key} capture price is weighted by {each}." for key, each in weights)
            return f"The spread is a day's four most expensive hours less its four cheapest.{captures}"
    return _FIXED.get(name, "")


def _plans(table: pd.DataFrame) -> str:
    has_uplift = table["gain_eur"].notna().any()
    uplift = "The uplift is in the objective, over `separate`; a ? marks one within the gap. " if has_uplift else ""
    return (
        f"The profit includes the value of the stored energy that is left. {uplift}Out of sample, a plan meets "
        "scenarios that it has not seen. A gap in brackets is against the part of the objective that decisions can "
        "change. frontier.csv has more."
    )


def _months(result: ResultData) -> str:
    if "curves" in result.summary:
        return f"What all the owner's plants earned, in real money. {kept_run_in_words(result)}"
    if is_project(result):
        return "What all the owner's plants earned on the simulated dates with every plant new, in nominal money."
    return f"What the {'storage added' if result.summary['job'] == 'compare' else 'plants earned'}, in nominal money."
