"""What a result rests on, for the end of its report."""

import json
from html import escape

from rollsim.base.settings import dotted
from rollsim.regimes.kinds import regime_of
from rollsim.results.stored import ResultData


def assumptions_html(result: ResultData) -> str:
    summary, study = result.summary, result.summary["study"]
    data = (
        "synthetic, so the figures describe no real plant or year" if summary["synthetic"] else "from the study's files"
    )
    market = regime_of(summary).assumptions(study["market"])
    points = [f"The data is {data}: {', '.join(study['data']['files'])}.", market, *summary["notes"]]
    has_every_note = summary["job"] != "sweep"  # A sweep keeps only the commonest.
    if has_every_note and not any(": filled " in note for note in summary["notes"]):
        points.append("No gap in the data was filled.")
    if summary.get("largest_gap"):
        changeable = summary.get("largest_changeable_gap")
        also = f", or {changeable:.2%} of the part that decisions can change" if changeable else ""
        points.append(f"Every plan was solved to within {summary['largest_gap']:.2%} of its optimum{also}.")
    items = "".join(f"<li>{escape(point)}</li>" for point in points)
    values = {key: json.dumps(value, ensure_ascii=False) for key, value in dotted(study) if value is not None}
    settings = "".join(f"<tr><td>{escape(key)}</td><td>{escape(value)}</td></tr>" for key, value in values.items())
    versions = escape(", ".join(f"{name} {number}" for name, number in summary["versions"].items()))
    return (
        f"<ul>{items}</ul><details><summary>Every setting</summary><div class='scroll'><table>{settings}</table></div>"
        f"</details><p class='quiet'>Made with {versions}.</p>"
    )
