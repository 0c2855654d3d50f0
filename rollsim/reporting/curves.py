"""The words that a project on forward curves has beside those of any project."""

from rollsim.assets.roles import Renewable
from rollsim.base.amounts import euros
from rollsim.finance.cautions import in_ranges, listed
from rollsim.finance.stored import investments
from rollsim.results.stored import ResultData


def across_curves(result: ResultData) -> list[str]:
    """Say on which curves the NPV is positive, and give its mean over them."""
    npv, weights = result.returns.set_index("curve")["npv_eur"], result.summary["curves"]["weights"]
    if len(npv) == 1:
        return []
    gaining, every = [f"“{name}”" for name in npv.index[npv >= 0]], "both" if len(npv) == 2 else f"all {len(npv)}"
    where = f"positive only on {listed(gaining)}" if gaining else f"negative on {every} curves"
    where = f"positive on {every} curves" if len(gaining) == len(npv) else where
    return [f"The NPV is {where}, and by their weights its mean is {euros(npv @ npv.index.map(weights))}."]


def basis_in_words(result: ResultData) -> list[str]:
    """Say how the years on the curves were made."""
    summary, base_years = result.summary, result.price_years["year"].tolist()
    simulated, years = len(result.simulated.drop_duplicates(["curve", "year"])), _years_of_operation(result)
    prices = "its curve's own prices, and" if summary["study"]["curves"]["hourly"] else "its curve's figures, and"
    shape = "weather" if summary["study"]["curves"]["hourly"] else "weather and the daily pattern"
    rest = ", and the others are interpolated" if simulated < years else ""
    return [
        f"Each year has {prices} the {shape} of {in_ranges(base_years)}.",
        f"Of the curves' {years} years, {simulated} were simulated{rest}.",
    ]


def kept_run_in_words(result: ResultData) -> str:
    """Say which year the run is that a result keeps whole."""
    year, base_year = result.curves["year"].min(), result.price_years["year"].max()
    return f"This is {year} on “{result.summary['curves']['shown']}” with every plant new, on the dates of {base_year}."


def draws_in_words(result: ResultData) -> list[str]:
    """Say what the draws behind P50 and P90 hold, and what they leave out."""
    base_years = len(result.price_years)
    weights = {name: weight for name, weight in result.summary["curves"]["weights"].items() if weight}
    sigma = result.summary["study"]["curves"]["yield_sigma_percent"]
    has_farm = any(each.role == Renewable.role and not each.existing for each in investments(result.summary).values())
    has_outages = any(plant.get("forced_outages") for plant in result.summary["study"]["assets"].values())
    outages = "how outages vary from year to year" if has_outages else "outages"
    held, left_out = [], ["prices beyond the curves", "costs", outages, "changes in the rules"]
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
        f"The draws leave out {listed(left_out)}, so the true range is wider.",
        weather,
    ]


def _years_of_operation(result: ResultData) -> int:
    return int((result.statements["year"] >= result.curves["year"].min()).sum())
