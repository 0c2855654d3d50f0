"""What a reader must know of a study's forward curves, beside an answer that rests on them."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from rollsim.curves.base_year import Fit
from rollsim.curves.curve import AFRR
from rollsim.curves.reshaping import SOURCES, Figures
from rollsim.finance.cautions import in_ranges, listed
from rollsim.studies.outlook import Outlook

_FAR_FACTOR = 2
"""A baseload price or a spread that is so many times a base year's, or that much less, is far from it."""
_FAR_CAPTURE_RATE = 0.3
"""So is a capture price whose share of the baseload price differs by this much."""
_MIN_SHARE_OF_PATTERN = 0.25
"""A fit has flattened the evening peak if the base year's own daily pattern gives less of the spread than this."""


def with_curves(
    outlook: Outlook, summary: dict[str, Any], tables: dict[str, pd.DataFrame]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Return a result's summary and tables with the curves, the base years' own figures, and their caveats."""
    caveats = [text for each in (_warnings, _sources, _money, _held_years, _held_reserve) for text in each(outlook)]
    history = [{"year": year, "days": outlook.days(year), **base.past.own} for year, base in outlook.bases.items()]
    summary = {"capture_weights": outlook.capture_weights} | summary
    summary["caveats"] = [*caveats, *summary["caveats"]]
    summary["notes"] = [*summary["notes"], *dict.fromkeys(_notes(outlook))]
    return summary, {"price_years": pd.DataFrame(history)} | tables | {"curves": outlook.figures}


def _notes(outlook: Outlook) -> Iterator[str]:
    """Say what was assumed about the curves' files, and name what the study gives in vain."""
    yield from (note for curve in outlook.curves.values() for note in curve.notes)
    if sum(map(outlook.days, outlook.spans)) < outlook.study.settings.day_count:
        yield "The days between start and end that make no whole calendar year are in no base year."
    if not outlook.study.settings.market.afrr and outlook.figures.columns.isin(AFRR).any():
        yield "The curves' aFRR prices change nothing, as market.afrr is false."


def _warnings(outlook: Outlook) -> Iterator[str]:
    if far := _where(outlook, _is_far):
        yield (
            f"Warning: prices are far from every base year on {far}. The baseload or the spread differs by over a "
            f"factor of {_FAR_FACTOR}, or a capture rate by over {100 * _FAR_CAPTURE_RATE:g} points. Revenue can then "
            "be off by more than a tenth."
        )
    if flat := _where(outlook, _is_flattened):
        yield (
            f"Warning: on {flat}, the solar capture price is so low that the dip at noon makes nearly all the spread. "
            "Little of the evening peak is left, which understates a short battery. Is the spread one of four hours?"
        )
    table = outlook.figures.set_index("curve")
    figures = {name: table.loc[[name]].to_numpy() for name in outlook.curves}
    for one, other in combinations(figures, 2):
        if np.array_equal(figures[one], figures[other], equal_nan=True):
            yield f"Warning: “{one}” and “{other}” have the same figures in every year."


def _where(outlook: Outlook, holds: Callable[[Fit, Figures], bool]) -> str:
    """Name the curves and years of which that holds, for the fit to every base year and that year's own figures."""
    found = []
    for name, curve in outlook.curves.items():
        bases = outlook.bases.values()
        years = [year for year in outlook.years if all(holds(it.fit(curve, year), it.past.own) for it in bases)]
        if years and not curve.has_own_prices:
            found.append(f"“{name}” in {in_ranges(years)}")
    return listed(found)


def _is_far(fit: Fit, past: Figures) -> bool:
    own = fit.target
    if not all(past[each] / _FAR_FACTOR <= own[each] <= past[each] * _FAR_FACTOR for each in ("baseload", "spread")):
        return True
    captures = [name for name in SOURCES if name in own and own["baseload"]]
    return any(abs(own[it] / own["baseload"] - past[it] / past["baseload"]) > _FAR_CAPTURE_RATE for it in captures)


def _is_flattened(fit: Fit, past: Figures) -> bool:
    return fit.weights.solar > 0 and fit.weights.swing * past["spread"] < _MIN_SHARE_OF_PATTERN * fit.target["spread"]


def _sources(outlook: Outlook) -> Iterator[str]:
    if remarks := dict.fromkeys(remark.rstrip(".") for curve in outlook.curves.values() for remark in curve.remarks):
        yield f"{outlook.settings.file} says: {'. '.join(remarks)}."
    if outlook.settings.hourly:
        yield (
            "The hourly prices meet the weather of the base years, which is not the weather behind them. That tends to "
            "flatter wind and solar."
        )


def _money(outlook: Outlook) -> Iterator[str]:
    curves, finance, zero = outlook.settings, outlook.study.settings.finance, outlook.years.start - 1
    stated = "nominal" if curves.money == "nominal" else f"real, in the prices of {curves.price_year or zero}"
    if curves.money == "real" and curves.price_year in (None, zero):
        yield f"The curves are taken as {stated}{'' if curves.price_year else ' (curves.price_year)'}."
    elif "inflation_percent" in finance.model_fields_set:
        yield f"The curves are {stated}, and are converted to {zero} at {finance.inflation_percent:g}% inflation."
    else:
        yield f"The curves are {stated}, but no inflation is stated to convert them. Set finance.inflation_percent."
    headings = " ".join(heading for curve in outlook.curves.values() for heading in curve.headings)
    years = set(map(int, re.findall(r"20\d\d", headings)))
    if curves.money == "real" and years - {curves.price_year or zero}:
        yield f"Their headings name {in_ranges(sorted(years))}. If that is their price year, set curves.price_year."


def _held_years(outlook: Outlook) -> Iterator[str]:
    lasts = {name: curve.years[-1] for name, curve in outlook.curves.items() if curve.years[-1] < outlook.years[-1]}
    for last in sorted(set(lasts.values())):
        names = _named(outlook, [name for name in lasts if lasts[name] == last])
        yield f"After {last}, the prices of {names} are held at that year's, in real terms."


def _held_reserve(outlook: Outlook) -> Iterator[str]:
    settings = outlook.study.settings
    if not settings.market.afrr:
        return
    lacks = outlook.figures.set_index("curve").reindex(columns=list(AFRR)).isna().groupby("curve", sort=False).any()
    path = ", and only finance.paths.reserve scales its pay" if settings.finance.paths.reserve else ""
    for _, alike in lacks[lacks.any(axis=1)].groupby(list(AFRR)):
        yield (
            f"There is no {' or '.join(lacks.columns[alike.all()])} in {_named(outlook, list(alike.index))}, so "
            f"today's aFRR capacity price, that of {in_ranges(list(outlook.spans))}, is held for the whole life{path}. "
            "New batteries are likely to lower it."
        )


def _named(outlook: Outlook, names: list[str]) -> str:
    return "the curves" if len(names) == len(outlook.curves) > 1 else listed([f"“{name}”" for name in names])
