"""Writes out a table's cells for the page and the terminal, rounded to what their figures can bear."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import median_high
from typing import Any, NamedTuple

import pandas as pd

from rollsim.base.amounts import Scale, scale_of
from rollsim.reporting.headings import Heading
from rollsim.reporting.tables import Listing

_NAMES = (
    *("account", "asset", "beta", "case", "column", "connection", "curve", "day", "factor", "from", "level", "month"),
    *("offer_unit", "operation", "periods", "side", "size", "span", "strategy", "stream", "variant", "year"),
)
"""The columns that say what a row is about, beside the keys that a sweep varies."""
_UPLIFT = "gain_eur", "gain_low_eur", "gain_high_eur", "gap_eur", "gap_low_eur", "gap_high_eur"
_WHOLE_FROM_MWH = 1000


class Column(NamedTuple):
    """A column of a table, as text."""

    title: str
    unit: str
    cells: Sequence[str]
    is_name: bool = False


def text_columns(listing: Listing, summary: Mapping[str, Any]) -> list[Column]:
    """Return a listing's columns as text. An uplift's range takes one column, and so do a plan's two gaps."""
    table, zone, found = listing.table, summary["study"]["timezone"], {}
    # A plan is an optimum, and is exact to its gap.
    scales = {} if summary["job"] == "plan" else _scales(listing, in_millions=summary["job"] != "benchmark")
    for key, (title, unit, decimals) in listing.headings.items():
        values = table[key]
        if key in _NAMES or key in summary.get("varied", ()):
            found[key] = Column(title, "", [f"{each:g}" if key == "beta" else str(each) for each in values], True)
            continue
        if key in scales:
            values, unit, decimals = values / scales[key].size, scales[key].prefix + unit, scales[key].decimals
        elif unit == "MWh" and values.abs().max() >= _WHOLE_FROM_MWH:
            decimals = 0
        elif decimals is None and values.dtype.kind in "fi":
            decimals = 2 if (values % 1 > 0).any() else 0
        form, missing = f"{'+' if key in _UPLIFT else ''}z,.{decimals}f", "never" if key == "payback_years" else "-"
        found[key] = Column(title, unit, [_cell(each, form, missing, zone) for each in values])
    for name in (name for name in ("gain", "gap") if f"{name}_low_eur" in table):
        low, high = found[f"{name}_low_eur"], found.pop(f"{name}_high_eur")
        ranges = ["-" if ends[0] == "-" else " to ".join(ends) for ends in zip(low.cells, high.cells, strict=True)]
        found[f"{name}_low_eur"] = Column("95% range", low.unit, ranges)
    if "gap" in table:
        doubts = ["?" if each == "unresolved" else "" for each in table["gain"]]
        gains = [gain + doubt for gain, doubt in zip(found["gain_eur"].cells, doubts, strict=True)]
        found["gain_eur"] = found["gain_eur"]._replace(cells=gains)
        changeable = table.get("changeable_gap", 0 * table["gap"])  # A plan of 0.1 has none.
        found["gap"] = Column("Gap", "%", list(map(_gaps, 100 * table["gap"], 100 * changeable)))
        empty = table.columns[table.isna().all()]
        found = {key: each for key, each in found.items() if key not in ("gain", "changeable_gap", *empty)}
    return list(found.values())


def turned(table: Sequence[Column]) -> list[Column]:
    """Make each row a column. Its first name heads it, in the place of a unit, where it is never wrapped."""
    first, *others = table if table[0].is_name else [Column("", "", ["Total"]), *table]
    labels = Column("", first.title, [", ".join(filter(None, [each.title, each.unit])) for each in others], True)
    return [labels, *(Column("", name, [each.cells[row] for each in others]) for row, name in enumerate(first.cells))]


def _scales(listing: Listing, in_millions: bool) -> dict[str, Scale]:
    """Return the scale of each column of money.

    An uplift is a paired difference, which bears a finer one than the profits do. So does a sum for each MW.
    """
    largest = {key: _largest([listing.table[key]]) for key, each in listing.headings.items() if _is_money(each)}
    if listing.has_one_scale and largest:
        shared = [key for key in largest if not key.endswith("_per_mw")]
        largest |= dict.fromkeys(shared, median_high(largest[key] for key in shared))
    largest |= dict.fromkeys(uplifts := largest.keys() & _UPLIFT, _largest(listing.table[key] for key in uplifts))
    return {
        key: scale_of(eur, in_millions=in_millions and not (key in _UPLIFT or "/MW" in listing.headings[key].unit))
        for key, eur in largest.items()
    }


def _is_money(heading: Heading) -> bool:
    return heading.unit.startswith("EUR") and heading.decimals == 0


def _largest(columns: Iterable["pd.Series[float]"]) -> float:
    return max((abs(each) for column in columns for each in column.dropna()), default=0.0)


def _cell(value: Any, form: str, missing: str = "-", zone: str = "UTC") -> str:
    if pd.isna(value):
        return missing
    if isinstance(value, pd.Timestamp):
        return f"{value.tz_convert(zone):%Y-%m-%d}"
    return value if isinstance(value, str) else format(value, form)


def _gaps(percent: float, of_changeable: float) -> str:
    return _cell(percent, "z,.2f") + (f" ({of_changeable:.2f})" if of_changeable >= 0.005 else "")
