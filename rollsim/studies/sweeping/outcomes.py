"""Reduces each run of a sweep to its rows, on this machine or a cluster, and gathers them in the sweep's tables."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.base import plugins
from rollsim.base.errors import RollsimError
from rollsim.data.tables import Table
from rollsim.results.comparison import clipped_mwh, owners_connections
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import storage_owner
from rollsim.studies.cluster import Outcome
from rollsim.studies.comparing import compare_cases
from rollsim.studies.jobs import Progress
from rollsim.studies.sharing import current_shelf
from rollsim.studies.study import Study
from rollsim.studies.sweeping.grid import Point
from rollsim.studies.valuing import Valuer, project_figures, project_owner, ranking_notes, runs_of

_RETURNS = "npv_eur", "irr_percent", "break_even_investment_eur", "equity_irr_percent", "min_debt_cover"
_PROJECT_MEANS = "npv_eur", "equity_irr_percent", "investment_eur", "debt_eur", "min_dscr"
_MOST_NOTES = 10


def attempt(
    study: Study, tables: Sequence[Table], job: str, checkpoints: Path | None, progress: Progress | None
) -> Outcome:
    """Do that job on one cell of a sweep in this process, and return its `rows` and its summary's notes."""
    rows: list[dict[Any, Any]]
    try:
        data, batch = study.dataset(tables), Batch(1, progress, keep=False)
        if job == "value":
            owner = project_owner(study)
            shared = {} if study.code or study.references() else current_shelf().stages  # Code may read any key.
            [result] = Valuer(batch, checkpoints, shared).value([runs_of(study, data, owner)])
            rows = [{"account": owner, **project_figures(result)}]
            result.summary["notes"] += ranking_notes(result)
        elif job == "compare":
            owner = storage_owner(study)
            result = compare_cases(study, data, owner, batch, checkpoints)
            table = result.comparison.merge(result.finance[["case", *_RETURNS]], how="left")
            table = table.assign(investment_eur=result.summary["investment_eur"])
            rows = [{"account": owner, **row} for row in table.to_dict("records")]
        else:
            result = batch.run([{"": Variant(study, data)}], checkpoints)[""]
            rows = [{"account": name, **figures} for name, figures in result.summary["accounts"].items()]
            for row in rows:
                if connections := owners_connections(result, row["agent"]):
                    row["clipped_mwh"] = clipped_mwh(result, connections)
    except RollsimError as error:
        return {"error": str(error)}
    except Exception as error:  # Out of memory, say. The other runs go on.
        return {"error": plugins.describe_failure(error)}
    return {"rows": rows} | {key: result.summary[key] for key in ("notes", "caveats", "largest_gap")}


def attempt_alone(job: str, study: Study) -> Outcome:
    """Read a study's files and do that job on it, as a cluster's worker does."""
    return attempt(study, study.read_tables(), job, None, None)


def tabulate(
    points: Sequence[Point], outcomes: Sequence[Outcome], job: str, ranked: str | None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Return the entries for the summary, and the tables. `ranked` is the figure by which projects are put in order."""
    runs = [({"run": number, **p.cells}, o) for number, (p, o) in enumerate(zip(points, outcomes, strict=True), 1)]
    keys, figure = list(points[0].cells), ranked or ("arc_percent" if job == "compare" else "profit_eur")
    rows = [head | row for head, outcome in runs for row in outcome.get("rows", [])]
    party = "case" if job == "compare" else "account"
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(dict.fromkeys(["run", *keys, party, figure])))
    failures = [head | {"error": outcome["error"]} for head, outcome in runs if "error" in outcome]
    groups = [*(key for key in keys if key != "seed"), party]
    tables = {"sweep": table, "statistics": _statistics(table, groups, figure)}
    for other in (each for each in (_PROJECT_MEANS if ranked else ["npv_eur"]) if each in table and each != figure):
        tables["statistics"][f"mean_{other}"] = _statistics(table, groups, other)["mean"]
    if ranked:
        order = [each for each in ("mean", "mean_npv_eur") if each in tables["statistics"]]
        tables["statistics"] = tables["statistics"].sort_values(
            order, ascending=False, kind="stable", ignore_index=True
        )
    summary = {
        "varied": {key: list(dict.fromkeys(point.cells[key] for point in points)) for key in keys},
        "runs": len(points),
        "failures": failures,
        "statistics_of": figure,
        figure: _statistics(table, [party], figure).set_index(party).to_dict("index"),
        "largest_gap": max((outcome.get("largest_gap", 0.0) for outcome in outcomes), default=0.0),
        "notes": [*_no_irr_notes(table, figure), *_idle_key_notes(table, keys, party), *_notes(outcomes)],
    }
    return summary, tables | ({"failures": pd.DataFrame(failures)} if failures else {})


def _statistics(table: pd.DataFrame, groups: list[str], figure: str) -> pd.DataFrame:
    """Return each group's mean and percentiles. `p10` is a lender's P90: nine runs in ten do better."""
    values = table.astype({figure: float}).groupby(groups, sort=False)[figure]
    columns = {"runs": values.count(), "mean": values.mean(), "p10": values.quantile(0.1), "p90": values.quantile(0.9)}
    return pd.DataFrame(columns).reset_index()


def _no_irr_notes(table: pd.DataFrame, figure: str) -> list[str]:
    if figure != "equity_irr_percent" or not (runs := table["run"][table[figure].isna()].tolist()):
        return []
    return [
        f"The equity has no single IRR in run(s) {', '.join(map(str, runs))}, as when it loses or gains at every rate. "
        "They are in no mean IRR, and come last by their NPV."
    ]


def _idle_key_notes(table: pd.DataFrame, keys: list[str], party: str) -> list[str]:
    """The varied keys that changed no figure, among runs that are otherwise alike."""
    figures, notes = list(table.columns.drop(["run", *keys, party])), []
    for key in keys:
        alike = table.groupby([*(other for other in keys if other != key), party], sort=False, dropna=False)
        if alike.size().max() > 1 and alike[figures].nunique(dropna=False).to_numpy().max() == 1:
            notes.append(
                "Every seed gave the same result, so the spread says nothing of risk."
                if key == "seed"
                else f"Every value of {key} gave the same result. Check that this study uses it."
            )
    return notes


def _notes(outcomes: Sequence[Outcome]) -> list[str]:
    counts = Counter(note for outcome in outcomes for note in dict.fromkeys(outcome.get("notes", [])))
    finished = sum("rows" in outcome for outcome in outcomes)
    notes = [note if n == finished else f"In {n} run(s): {note}" for note, n in counts.most_common(_MOST_NOTES)]
    return notes + ([f"{len(counts) - len(notes)} rarer notes are left out."] if len(counts) > len(notes) else [])
