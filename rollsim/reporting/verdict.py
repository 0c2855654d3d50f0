"""The answer of each job, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

from rollsim.regimes.kinds import regime_of
from rollsim.results.comparison import owner_total
from rollsim.results.stored import ResultData


def verdict(result: ResultData) -> str:
    jobs = {"run": _run, "compare": _comparison, "rank": _ranking, "plan": _plan, "size": _sizing, "sweep": _sweep}
    sentences = jobs.get(result.summary["job"], _check)(result)
    if result.summary["synthetic"]:
        sentences.append("The data is synthetic.")
    return " ".join(sentences)


def _check(result: ResultData) -> list[str]:
    return ["The study and its data are valid."]


def _run(result: ResultData) -> list[str]:
    sentences = regime_of(result.summary).run_verdict(result)
    for name, each in result.summary.get("connections", {}).items():
        if each["limits_export"]:
            saved = f", and storage saved another {each['saved_mwh']:,.0f} MWh" if each["saved_mwh"] >= 0.5 else ""
            sentences.append(f"The export limit of “{name}” clipped {each['clipped_mwh']:,.0f} MWh{saved}.")
    return sentences


def _ranking(result: ResultData) -> list[str]:
    best, *others = result.ranking.to_dict("records")[:-1]
    share = "" if math.isnan(best["foresight_percent"]) else f", {best['foresight_percent']:.1f}% of perfect foresight"
    ties = [each["strategy"] for each in others if not each["gain_high_eur"] < 0]
    lead = f"It cannot be told from {', '.join(ties)}." if ties else "Its lead is distinguishable from zero."
    if any(math.isnan(each["gain_high_eur"]) for each in others):
        lead = "The run is too short to tell its lead from chance."
    return [f"“{best['strategy']}” earned most: {best['profit_eur']:z,.0f} EUR{share}.", *[lead] * bool(others)]


def _plan(result: ResultData) -> list[str]:
    best = max(result.frontier.to_dict("records"), key=lambda row: float(row["expected_profit_eur"]))
    name = f"{best.get('variant', '')} {best['operation']}".strip()
    sentences = [
        f"The highest expected profit is {best['expected_profit_eur']:z,.0f} EUR, for {name} at β = {best['beta']:g}."
    ]
    if not math.isnan(best["gain_eur"]):
        doubt = ", which is within the solver's gap" * (best["gain"] == "unresolved")
        sentences.append(f"Its objective is {best['gain_eur']:+z,.0f} EUR against running the plants apart{doubt}.")
    return sentences


def _sweep(result: ResultData) -> list[str]:
    summary = result.summary
    failed = len(summary["failures"])
    sentences = [f"{summary['runs'] - failed} of {summary['runs']} runs finished."]
    is_recovered, table = summary["statistics_of"] == "arc_percent", result.statistics.dropna(subset="mean")
    keys, shown = [key for key in summary["varied"] if key != "seed"], "{:z.2f}%" if is_recovered else "{:z,.0f} EUR"
    table = table[table["case"] == "joint"] if is_recovered else table
    for name, rows in table.groupby("case" if is_recovered else "account", sort=False):
        ranked = rows.sort_values("mean", ascending=False, kind="stable").to_dict("records")
        ends = []
        for row in ranked[:: max(1, len(ranked) - 1)]:
            spread = f" (P10 {shown}, P90 {shown})".format(row["p10"], row["p90"]) if row["runs"] > 1 else ""
            at = f" with {', '.join(f'{key} = {row[key]}' for key in keys)}" if keys else ""
            ends.append(shown.format(row["mean"]) + spread + at)
        subject = "Run jointly, the storage recovers each year" if is_recovered else f"“{name}” made"
        sentences.append(f"{subject} {ends[0] if len(ends) == 1 else f'at best {ends[0]}, and at worst {ends[1]}'}.")
    return sentences


def _comparison(result: ResultData) -> list[str]:
    study, table = result.summary["study"], result.comparison.set_index("case")
    joint: dict[str, float] = {str(name): float(table[name]["joint"]) for name in table}
    recovered, alone = joint["recovered_eur"], float(table["profit_eur"]["no-storage"])
    sentences = [regime_of(result.summary).storage_verdict(recovered, alone)]
    if result.summary["baseline"] == "separate" and "separate" not in result.summary.get("cases_left_out", ()):
        sentences.append(_coordination(joint, float(table["profit_eur"]["separate"])))
    if "clipped_mwh" in table:
        sentences.append(_clipping(float(table["clipped_mwh"]["no-storage"]), joint["clipped_mwh"]))
    if not math.isnan(joint["arc_percent"]):
        sentences.append(f"It recovers {joint['arc_percent']:z.2f}% of its investment a year.")
    returns = next(row for row in result.finance.to_dict("records") if row["case"] == "joint")
    sentences.append(_payback(returns["payback_years"], returns["npv_eur"], study["finance"]))
    return sentences + _repeated_band(result, "joint", "no-storage")


def _repeated_band(result: ResultData, case: str, without: str) -> list[str]:
    if not result.summary["study"]["market"].get("afrr"):
        return []
    net_eur = [
        owner_total(each, result.summary["owner"], "reserve_eur")
        - owner_total(each, result.summary["owner"], "reserve_penalty_eur")
        for each in (result.cases[case], result.cases[without])
    ]
    if (band_eur := net_eur[0] - net_eur[1]) < 0.5:
        return []
    return [
        f"That takes this run's {band_eur:,.0f} EUR of aFRR band as repeatable for the whole life. Spain's band price "
        "fell by more than half from 2023 to 2025, and is expected to fall further."
    ]


def _sizing(result: ResultData) -> list[str]:
    best, finance = result.summary["files"]["size"], result.summary["study"]["finance"]
    if not (best["pump_mw"] or best["turbine_mw"] or best["storage_mwh"]):
        return [
            f"Build nothing: no size that was tried repays its cost at {finance['discount_percent']:g}% over "
            f"{finance['lifetime_years']} years."
        ]
    overstated = best["foresight_npv_eur"] - best["npv_eur"]
    machines = f"a {best['pump_mw']:,.2f} MW pump, a {best['turbine_mw']:,.2f} MW turbine"
    power = f"{best['power_mw']:,.2f} MW" if "power_mw" in best else machines
    return [
        f"The best size tried has {power} and {best['storage_mwh']:,.1f} MWh, for {best['investment_eur']:,.0f} EUR.",
        _payback(best["payback_years"], best["npv_eur"], finance),
        *_repeated_band(result, "best", "none"),
        f"Perfect foresight {'under' if overstated < -0.5 else 'over'}states that value by {abs(overstated):,.0f} EUR.",
    ]


def _payback(years: float | None, npv_eur: float, finance: Mapping[str, Any]) -> str:
    life = f"its life of {finance['lifetime_years']} years"
    never = years is None or math.isnan(years)
    payback = f"It never pays back in {life}" if never else f"It pays back after {years:.1f} years"
    return f"{payback}, and its net present value at {finance['discount_percent']:g}% is {npv_eur:z,.0f} EUR."


def _clipping(without_storage_mwh: float, joint_mwh: float) -> str:
    if max(without_storage_mwh, joint_mwh) < 0.5:
        return "The export limit clipped nothing."
    saved, clipped = (
        without_storage_mwh - joint_mwh,
        f"Without storage the export limit clipped {without_storage_mwh:,.0f} MWh",
    )
    if saved < 0.5:
        return f"{clipped}, and with it {joint_mwh:,.0f} MWh."
    return f"{clipped}. The storage saved {saved:,.0f} MWh of that ({saved / without_storage_mwh:.0%})."


def _coordination(joint: dict[str, float], separate_profit: float) -> str:
    gain, low, high = joint["gain_eur"], joint["gain_low_eur"], joint["gain_high_eur"]
    if abs(gain) < 0.5:
        return "Coordination changed nothing."
    share = f" ({abs(gain) / separate_profit:.1%} of the profit when run apart)" if separate_profit > 0 else ""
    amount = f"Coordination {'added' if gain > 0 else 'lost'} {abs(gain):,.0f} EUR{share}"
    if math.isnan(low):
        return f"{amount}, in a run too short to tell that from chance."
    return f"{amount}, which is {'not ' if low <= 0 <= high else ''}distinguishable from zero."
