"""Ranks a result's caveats and notes by how much they bear on its answer.

Results hold them as sentences, also those of earlier releases, so they are known by their words. One that is not known
here tells of something unusual, and so stands before the routine ones.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

_OUTDATED = "An earlier release valued this result, by rules that have since been corrected. Run the study again."
_WARNING = r"^Warning: |An earlier release|For .*, write \d|not cover the debt service|cash to service debt"
_ROUTINE = (
    r"NPV rests on|fewer than two whole calendar years",
    r"leaves out the study's curves|not the real ones of these dates",
    r"^\S.* says: ",
    r"which flatters it|unit costs of 2010",
    r"Only the day-ahead market is traded|aFRR capacity price, that of|which the NPV repeats",
    r"typical year",
    r"are held at that year's",
    r"imbalance is assumed to lose",
    r"of its capacity a year|^The life of .* ends after|flows have no IRR|flows turn negative again",
    r"has forced outages that are drawn",
    r"is given a (life|yearly)|has no investment_eur",
    r"is simulated from the actual series",
    r"generation tax",
    r"^The curves are taken as",
)
"""The assumptions that most results make, those that move an answer most first."""
_MINOR = (
    r"-minute values are (held|averaged|split|summed) to",
    r"planned its offers on one scenario",
    r"has had 15-minute periods since",
    r"as are local taxes|The municipal one",
    r"^The curves are .*, and are converted to",
    r"is energy, and is used as mean power",
)
_ON_FIRST_SCREEN = 3
_KEY = r"\b[a-z]+(?:[._][a-z0-9]+)+\b"


class Caveats(NamedTuple):
    """A result's caveats and notes, each group with the weightiest first."""

    warnings: list[str]
    others: list[str]
    minor: list[str]
    """The notes that hardly move the answer, which the terminal leaves to the page."""

    @property
    def first(self) -> list[str]:
        """The caveats of the page's first screen: every warning, and at least a few in all."""
        return [*self.warnings, *self.others][: max(_ON_FIRST_SCREEN, len(self.warnings))]

    @property
    def all(self) -> list[str]:
        return [*self.warnings, *self.others, *self.minor]


def ranked(summary: Mapping[str, Any]) -> Caveats:
    """Return all the caveats and notes of a result's summary, each once."""
    valuation, found = summary.get("investment", {}), Caveats([], [], [])
    outdated = [_OUTDATED] if valuation and "case" not in valuation else []
    for note in dict.fromkeys(
        [*outdated, *summary.get("caveats", []), *valuation.get("cautions", []), *summary["notes"]]
    ):
        is_minor = any(re.search(each, note) for each in _MINOR)
        (found.warnings if re.search(_WARNING, note) else found.minor if is_minor else found.others).append(note)
    found.others.sort(key=lambda note: next((at for at, it in enumerate(_ROUTINE) if re.search(it, note)), -1))
    return found


def without_keys(note: str, study: Mapping[str, Any]) -> str:
    """Return a note for a reader who will not edit the study: with its plants' names, and no advice on keys."""
    for table in ("assets", "contracts"):
        for name in sorted(study.get(table, ()), key=len, reverse=True):
            note = note.replace(f"{table}.{name}.forecast ", f"The forecast of “{name}” ")
            note = re.sub(rf"{table}\.{re.escape(name)}(?!\.?\w)", f"“{name}”".replace("\\", r"\\"), note)
    first, *others = re.split(r"(?<=\.) (?=[A-Z])", re.sub(rf" \({_KEY}[^()]*\)", "", note))
    advice = rf"^(Set|Give|Lower|Raise) .*{_KEY}"
    return " ".join([first, *(each for each in others if not re.search(advice, each))])
