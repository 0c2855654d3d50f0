"""The words and the chart that a project on forward curves has beside those of any project."""

import math

from rollsim.assets.roles import Renewable
from rollsim.finance.cautions import in_ranges, listed
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stored import investments
from rollsim.finance.whole import FIGURE_WORDS
from rollsim.finance.years import price_level
from rollsim.reporting.chart import COLOURS, Chart, axis, layout, money_unit, numbers, text, year_axis
from rollsim.results.stored import ResultData


def exceedance_in_words(result: ResultData) -> list[str]:
    """Give the mean NPV over the curves, and the P50 and P90 of the NPV and of the equity's IRR."""
    table, sentences = result.exceedance.set_index("figure"), []
    for figure, (name, form) in FIGURE_WORDS.items():
        values = table["p50"][figure], table["p90"][figure]
        p50, p90 = ("none" if math.isnan(each) else form.format(each) for each in values)
        sentences.append(f"The {name} has a P50 of {p50} and a P90 of {p90}.")
    if len(weights := result.summary["curves"]["weights"]) > 1:
        mean_eur = result.returns["npv_eur"] @ result.returns["curve"].map(weights)
        sentences.insert(0, f"By the curves' weights, its mean is {mean_eur:z,.0f} EUR.")
    return sentences


def basis_in_words(result: ResultData) -> list[str]:
    """Say how the years were made, what the draws behind P50 and P90 hold, and what they leave out."""
    summary, base_years = result.summary, result.price_years["year"].tolist()
    simulated, years = len(result.simulated.drop_duplicates(["curve", "year"])), _years_of_operation(result)
    prices = "its curve's own prices, and" if summary["study"]["curves"]["hourly"] else "its curve's figures, and"
    shape = "weather" if summary["study"]["curves"]["hourly"] else "weather and the daily pattern"
    rest = ", and the others are interpolated" if simulated < years else ""
    return [
        f"Each year has {prices} the {shape} of {in_ranges(base_years)}.",
        f"Of the curves' {years} years, {simulated} were simulated{rest}.",
        *_draws(result, len(base_years)),
    ]


def kept_run_in_words(result: ResultData) -> str:
    """Say which year the run is that a result keeps whole."""
    year, base_year = result.curves["year"].min(), result.price_years["year"].max()
    return f"This is {year} on “{result.summary['curves']['shown']}” with every plant new, on the dates of {base_year}."


def _draws(result: ResultData, base_years: int) -> list[str]:
    weights = {name: weight for name, weight in result.summary["curves"]["weights"].items() if weight}
    sigma = result.summary["study"]["curves"]["yield_sigma_percent"]
    has_farm = any(each.role == Renewable.role and not each.existing for each in investments(result.summary).values())
    held, left_out = [], ["prices beyond the curves", "costs", "outages", "changes in the rules"]
    if len(weights) > 1:
        chances = listed([f"{weight:.0%} for “{name}”" for name, weight in weights.items()])
        held.append(f"a curve ({'all equally likely' if len(set(weights.values())) == 1 else chances})")
    if base_years > 1:
        held.append(f"one of {base_years} base years for each year")
    if has_farm and sigma:
        held.append(f"a long-term yield with a standard deviation of {sigma:g}%")
    elif has_farm:
        left_out.append("the yield (curves.yield_sigma_percent)")
    if not held:
        return ["With one curve and one base year there is nothing to draw, so P50 and P90 say nothing of risk."]
    weather = (
        f"The {base_years} base years are a small sample of the weather, and drawing each year anew averages them out."
        if base_years > 1
        else "One base year says nothing of how the weather varies."
    )
    if base_years > 1 and result.summary["study"]["data"]["typical_years"]:
        weather += " A typical year is the same in them all."
    return [
        f"P90 is reached in nine draws of ten, and a draw takes {listed(held)}.",
        f"The draws leave out {listed(left_out)}, so the real range is wider.",
        weather,
    ]


def _years_of_operation(result: ResultData) -> int:
    return int((result.statements["year"] >= result.curves["year"].min()).sum())


def curve_charts(result: ResultData) -> dict[str, Chart]:
    """Chart each curve's real revenue by year, with a mark on the years that were simulated."""
    first, finance = int(result.curves["year"].min()), result.summary["study"]["finance"]
    table = result.statements[result.statements["year"] >= first]
    level = price_level(
        FinanceSettings(inflation_percent=finance["inflation_percent"]), table["year"].to_numpy() - first + 1
    )
    table, traces = table.assign(real_eur=table["revenue_eur"] / level), []
    unit, size = money_unit(table["real_eur"])
    for place, (name, rows) in enumerate(table.groupby("curve", sort=False)):
        is_simulated = rows["year"].isin(result.simulated["year"][result.simulated["curve"] == name])
        traces.append(
            {"type": "scatter", "mode": "lines+markers", "name": text(name), "x": rows["year"].tolist()}
            | {"y": numbers(rows["real_eur"] / size, 4), "line": {"color": COLOURS[place % len(COLOURS)], "width": 2}}
            | {"marker": {"size": (7 * is_simulated).tolist(), "opacity": 1, "line": {"width": 0}}}
        )
    calendar = year_axis(table["year"].nunique())
    style = layout(calendar, axis(f"Revenue ({unit})", rangemode="tozero"), hovermode="x unified", showlegend=True)
    caption = f"In the prices of {first - 1}. A dot marks a year that was simulated."
    return {"curves": Chart("Revenue on each curve", caption, traces, style)}
