"""Tables with a row for each zone, turbine or indicator in every period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollsim.base.arrays import Integers
from rollsim.data.columns import plain, quantity_of
from rollsim.data.reading.cells import Cell, as_text
from rollsim.data.reading.numbers import is_number
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.time_columns import TimeColumns
from rollsim.data.reading.zones import choose_area, zone_of

_CODE_HEADING = re.compile(
    r"(.*_)?(id|code|codigo|no|num|number|numero)|(id|cod|codigo|n|no|num)_.*|(geo|turb|turbine|site)id|turbin[ea]|wtg|"
    r"aero(generador|gerador)?|indicador|indicator|meter|contador|unit|unidade?|zon[ea]|plant|planta|parque|site|node|"
    r"station|estacion|sensor|tag|device|machine|maquina|location|point|series?|channel"
)


@dataclass(frozen=True)
class Split:
    """`series` has the rows of each, under the words that name it."""

    series: dict[str, Integers]
    labels: list[int]
    """The columns that describe a row's series, and hold no values."""
    notes: list[str]


def split_rows(layout: Layout, where: TimeColumns, text_places: Sequence[int], zone: str) -> Split | None:
    """None if no column tells apart the rows of one period. Of several zones, the study's is taken."""
    headings = layout.headings
    coded = [at for at, heading in enumerate(headings) if _CODE_HEADING.fullmatch(plain(heading))]
    labels = [at for at in dict.fromkeys([*text_places, *coded]) if at not in where.every]
    codes = {at: _codes(layout.columns[at]) for at in labels}
    if not (codes := {at: each for at, each in codes.items() if 1 < each.max() + 1 <= len(each) / 2}):
        return None
    times = _combine(*(_codes(layout.columns[at]) for at in where.used))
    rows = np.arange(len(times))
    notes: list[str] = []
    areas = [at for at in codes if _are_areas(headings[at], {*map(as_text, set(layout.columns[at]))})]
    if areas and _gain(times, codes[areas[0]]):
        rows = _rows_of_zone(layout, areas[0], zone, notes)
    keys: list[int] = []
    times, codes = times[rows], {at: codes[at][rows] for at in sorted(codes, key=lambda at: at in areas)}
    while any((gains := {at: _gain(times, each) for at, each in codes.items()}).values()):
        keys.append(max(gains, key=gains.__getitem__))
        times = _combine(times, codes[keys[-1]])
    labels += [at for at, heading in enumerate(headings) if quantity_of(heading) == "label"]
    if not keys:
        return Split({"": rows}, labels, notes) if notes else None
    keys.sort()
    series: dict[str, list[int]] = {}
    for row in rows.tolist():
        series.setdefault(" ".join(_words(headings[at], layout.columns[at][row]) for at in keys), []).append(row)
    notes.append(f"each {' and '.join(headings[at] or f'entry of column {at + 1}' for at in keys)} has its own column")
    return Split({words: np.array(each) for words, each in series.items()}, labels, notes)


def _are_areas(heading: str, labels: set[str]) -> bool:
    """PT alone may be a pressure transmitter."""
    ours = [label for label in labels if zone_of(label)]
    is_headed = re.search("zon|area|geo|country|pais|iso|market|mercado|region|bzn|map", plain(heading)) is not None
    return any(is_headed or len(ours) > 1 or len(label) > 3 or label == "ES" for label in ours)


def _rows_of_zone(layout: Layout, at: int, zone: str, notes: list[str]) -> Integers:
    """A row that names no area is kept."""
    cells = [as_text(cell) for cell in layout.columns[at]]
    held = dict.fromkeys(cells)
    choose_area(held, zone, layout.body.name)
    others = {area: None for area in held if area and zone_of(area) != zone}
    if others:
        notes.append(f"the rows of zone {zone} are taken, and not those of {', '.join(others)[:200]}")
    return np.flatnonzero([cell not in others for cell in cells])


def _gain(times: Integers, labels: Integers) -> int:
    """The rows that the labels tell from another of the same time, or 0 if their series barely overlap.

    A flag for summer time or for an estimated reading tells a few rows apart too, but names no series.
    """
    periods = np.bincount(labels[np.unique(_combine(times, labels), return_index=True)[1]])
    gain = int(periods.sum()) - len(np.unique(times))
    return gain if 2 * gain > max(2, periods.sum() - periods.max()) else 0


def _codes(cells: Sequence[Cell]) -> Integers:
    return pd.factorize(np.array(cells, dtype=object))[0]


def _combine(first: Integers, *others: Integers) -> Integers:
    for other in others:
        first = pd.factorize(first * (other.max() + 1) + other)[0]
    return first


def _words(heading: str, cell: Cell) -> str:
    return f"{heading} {as_text(cell)}" if is_number(cell) else as_text(cell)
