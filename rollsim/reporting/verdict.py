"""The answer of each job, in plain words."""

import math

import pandas as pd

from rollsim.regimes.kinds import regime_of
from rollsim.reporting.investment_verdict import investment_verdict
from rollsim.results.stored import ResultData

_PARAGRAPH = "\n\n"


def verdict(result: ResultData) -> str:
    jobs = {"run": _run, "compare": _comparison, "rank": _ranking, "plan": _plan, "size": _sizing, "sweep": _sweep}
    sentences = jobs.get(result.summary["job"], _check)(result)
    if cautions := result.summary.get("investment", {}).get("cautions"):
        sentences += [_PARAGRAPH, *cautions]
    if result.summary["synthetic"]:
        sentences.append("The data is synthetic.")
    return " ".join(sentences).replace(f" {_PARAGRAPH} ", _PARAGRAPH)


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
    winner = f"“{best['strategy']}” earned most: {best['profit_eur']:z,.0f} EUR{share}."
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
    is_recovered, table = summary["statistics_of"] == "arc_percent", result.statistics.dropna(subset="mean")
    keys, shown = [key for key in summary["varied"] if key != "seed"], "{:z.2f}%" if is_recovered else "{:z,.0f} EUR"
    table = table[table["case"] == "joint"] if is_recovered else table
    for name, rows in table.groupby("case" if is_recovered else "account", sort=False):
        subject = "Run jointly, the storage recovers each year" if is_recovered else f"“{name}” made"
        sentences.append(f"{subject} {_best_and_worst(rows, 'mean', shown, keys)}.")
        if "mean_npv_eur" in rows:
            sentences.append(f"Its NPV is {_best_and_worst(rows, 'mean_npv_eur', '{:z,.0f} EUR', keys)}.")
    return sentences


def _best_and_worst(rows: pd.DataFrame, column: str, shown: str, keys: list[str]) -> str:
    """Of a sweep's statistics. One figure stands for all where the keys do not move it."""
    ranked, ends = rows.sort_values(column, ascending=False, kind="stable").to_dict("records"), []
    is_moved = ranked[0][column] != ranked[-1][column]
    for row in [ranked[0], ranked[-1]] if is_moved else ranked[:1]:
        has_spread = column == "mean" and row["runs"] > 1
        spread = f" (P10 {shown}, P90 {shown})".format(row["p10"], row["p90"]) if has_spread else ""
        at = f" with {', '.join(f'{key} = {row[key]}' for key in keys)}" if is_moved else ""
        ends.append(shown.format(row[column]) + spread + at)
    return f"at best {ends[0]}, and at worst {ends[1]}" if is_moved else ends[0]


def _comparison(result: ResultData) -> list[str]:
    table = result.comparison.set_index("case")
    joint: dict[str, float] = {str(name): float(table[name]["joint"]) for name in table}
    recovered, alone = joint["recovered_eur"], float(table["profit_eur"]["no-storage"])
    regime = regime_of(result.summary)
    sentences = [regime.storage_verdict(recovered, alone), *regime.storage_cautions(result)]
    if result.summary["baseline"] == "separate" and "separate" not in result.summary.get("cases_left_out", ()):
        sentences.append(_coordination(joint, float(table["profit_eur"]["separate"])))
    if "clipped_mwh" in table:
        sentences.append(_clipping(float(table["clipped_mwh"]["no-storage"]), joint["clipped_mwh"]))
    return [*sentences, _PARAGRAPH, *investment_verdict(result)]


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
        *investment_verdict(result),
        f"Perfect foresight {'under' if overstated < -0.5 else 'over'}states the NPV by {abs(overstated):,.0f} EUR.",
    ]


def _clipping(without_storage_mwh: float, joint_mwh: float) -> str:
    if max(without_storage_mwh, joint_mwh) < 0.5:
        return "The export limit clipped nothing."
    saved = without_storage_mwh - joint_mwh
    clipped = f"Without storage the export limit clipped {without_storage_mwh:,.0f} MWh"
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
