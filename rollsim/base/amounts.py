"""Writes sums of money with no more digits than a simulation can bear. Stored tables keep theirs."""

from typing import NamedTuple


class Scale(NamedTuple):
    """The prefix of a unit of money, the EUR in it, and the decimals that are shown."""

    prefix: str
    size: float
    decimals: int


def scale_of(eur: float, in_millions: bool = True) -> Scale:
    """Return the scale that gives a sum two or three digits. Without `in_millions` it goes no higher than kEUR."""
    size = abs(eur)
    if not size >= 999.5:
        return Scale("", 1, 0)
    if size < 99_950:
        return Scale("k", 1e3, 1)
    if not in_millions:
        return Scale("k", 1e3, 0)
    return Scale("M", 1e6, 2 if size < 9.995e6 else 1 if size < 99.95e6 else 0)


def euros(eur: float, sign: str = "", in_millions: bool = True) -> str:
    """Write a sum with its unit, such as `0.73 MEUR`. A `sign` of `+` marks a gain too."""
    prefix, size, decimals = scale_of(eur, in_millions)
    return f"{eur / size:{sign}z,.{decimals}f} {prefix}EUR"
