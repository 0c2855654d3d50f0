"""The unit in the heading of a curve's figure. One that is not understood is refused, and never passed over."""

import re

from rollsim.base.errors import InputError
from rollsim.curves.curve import AFRR
from rollsim.data.columns import CAPACITY_PRICE_FACTORS, PER_HOUR, PER_QUARTER, plain, read_heading

_NO_UNIT = re.compile(r"\b(prices?|in|of|per|real|nominal|terms|money|mean|average|yearly|annual|daily)\b|(19|20)\d\d")
"""The words beside a unit that say nothing of its size."""
_FOUR_HOURS = re.compile(r"\b(tb ?4|4 ?h(ours?)?)\b")
_PER_HOUR = re.compile(r"(eur(os?)? mw( ?h| hour)?)?")
_PER_QUARTER = re.compile(r"eur(os?)? mw (15 ?min|qh|quarter( hour)?)")
_CURRENCY = re.compile(r"[$£]|(?<![a-z])(usd|gbp|chf)(?![a-z])", re.IGNORECASE)


def require_euros(heading: str, place: str) -> None:
    """Raise `InputError` if that heading names another currency."""
    if _CURRENCY.search(heading):
        raise InputError(f"{place}: {heading} is not in euros. Convert it, and correct its heading.")


def factor_of(figure: str, unit: str, heading: str, place: str) -> float:
    """Return the factor to EUR/MWh, or to EUR/MW/h for aFRR. `unit` is all that follows the figure's own name."""
    require_euros(heading, place)
    words = _NO_UNIT.sub(" ", plain(unit + " percent" * ("%" in heading)).replace("_", " "))
    words = " ".join((_FOUR_HOURS.sub(" ", words) if figure == "spread" else words).split())
    if figure in AFRR:
        if _PER_HOUR.fullmatch(words) or _PER_QUARTER.fullmatch(words):
            return CAPACITY_PRICE_FACTORS[PER_HOUR if _PER_HOUR.fullmatch(words) else PER_QUARTER]
    elif words in ("", "eur"):
        return 1.0
    elif (column := read_heading(words)).name == "price" and column.has_unit:
        return column.factor
    meaning = "the four most expensive hours less the four cheapest, " if figure == "spread" else ""
    raise InputError(
        f"{place}: the heading {heading} has {words!r}, which is no unit of {figure}. Give it as {meaning}"
        f"a price in {PER_HOUR if figure in AFRR else 'EUR/MWh'}."
    )
