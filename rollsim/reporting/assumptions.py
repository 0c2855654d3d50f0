"""What a result rests on, for the end of its page and the notes of its workbook."""

import json
from collections.abc import Mapping
from typing import Any

from rollsim.base.settings import dotted
from rollsim.data.bundled import ALMERIA
from rollsim.finance.whole import PROJECT
from rollsim.regimes import regime_of
from rollsim.reporting.verdict import details
from rollsim.results.stored import ResultData


def assumptions(result: ResultData) -> list[str]:
    """Return the sentences on a result's method, its market and its data."""
    summary, study = result.summary, result.summary["study"]
    market = regime_of(summary).assumptions(study["market"])
    points = [*details(result), market, *_sources(summary)]
    if counts := result.cases.get("joint", result.cases.get(PROJECT, result)).summary.get("offer_scenarios"):
        planned = ", ".join(f"{count:,} for {name}" for name, count in counts.items())
        points.append(f"The number of scenarios behind each offer was {planned}.")
    has_every_note = summary["job"] != "sweep"  # A sweep keeps only the commonest.
    if has_every_note and not any(": filled " in note for note in summary["notes"]):
        points.append("No gap in the data was filled.")
    if summary.get("largest_gap"):
        changeable = summary.get("largest_changeable_gap")
        also = f", or {changeable:.2%} of the part that decisions can change" if changeable else ""
        points.append(f"Every plan was solved to within {summary['largest_gap']:.2%} of its optimum{also}.")
    return points


def settings(summary: Mapping[str, Any]) -> dict[str, str]:
    """Return each key of the study that has a value, with that as text."""
    return {key: json.dumps(value, ensure_ascii=False) for key, value in dotted(summary["study"]) if value is not None}


def versions(summary: Mapping[str, Any]) -> str:
    return f"Made with {', '.join(f'{name} {number}' for name, number in summary['versions'].items())}."


def _sources(summary: Mapping[str, Any]) -> list[str]:
    """Return a sentence on the study's files, if it has any, and the credits for the data that comes with rollsim."""
    data = summary["study"]["data"]
    files = [*data["files"], *(each for each in data.get("typical_years", ()) if each != ALMERIA)]
    kind = (
        "synthetic, so the figures describe no real plant or year" if summary["synthetic"] else "from the study's files"
    )
    own = [f"The {'other ' if summary.get('credits') else ''}data is {kind}: {', '.join(files)}."] if files else []
    return [*summary.get("credits", ()), *own]
