"""The clock and the units that a file states in words, outside its headings."""

import re
from collections.abc import Iterator

from rollsim.data.columns import plain, quantity_of
from rollsim.data.reading.cells import as_text
from rollsim.data.reading.numbers import is_number
from rollsim.data.reading.own.header import Layout

_ZONE_WORD = r"(?:time[ _]?(?:zone|reference)|tz|utc[ _]offset|zona[ _]horaria|[hf]uso(?:[ _]hor[aá]rio)?)"
_TIMES = r"(?:times?|timestamps?|dates?|horas?|horarios?|fechas?|datas?)(?: are| is)?(?: given| shown)?"
_IN = r"\b(?:in|en|em)\b"
_UNIT = r"(?<![\w/])([kmg]?wh?|km/h|knots?|kn|kts|mph|m/s|(?:c?€|eur|cent)/[km]wh)(?![\w/])"
_UNIT_WORD = r"(?:units?|unidad(?:es?)?|uom)"
_OF_SOMETHING_ELSE = re.compile(
    r"capaci|rated|rating|nominal|instal|contrat|peak|pico|\b(y|e|and) pr[ei][cç]", re.IGNORECASE
)


def stated_clock(layout: Layout, heading: str) -> str | None:
    """The words that give the clock of the column of times with that heading."""
    lines = list(_lines([*layout.title, *layout.remarks]))
    for line in lines:
        if offset := re.fullmatch(r"utc.?offset.?seconds\W+?(-?\d.*?)(?:[.,]0{1,2})?", line, re.IGNORECASE):
            seconds = re.sub(r"[\s.,]", "", offset[1])
            return f"UTC{int(seconds) / 3600:+g}" if re.fullmatch(r"-?\d+", seconds) else line
    patterns = [rf"(?<!\w){re.escape(heading)} {_IN}([^,;]+)"] if heading else []
    patterns.append(rf"(?:^|, )\W*{_ZONE_WORD}\b[\s:=\",]*(.+?)(?:, [^\d,]+(?::|\d{{4}}).*)?$")
    patterns.append(rf"^\W*{_TIMES} (utc|gmt)$")
    patterns.append(rf"(?:^\W*|\b(?:all|las|as) ){_TIMES} {_IN}([^,;]+)")
    for pattern in patterns:
        for line in lines:
            if (found := re.search(pattern, line, re.IGNORECASE)) and not re.search(r"\b(19|20)\d\d\b", found[1]):
                return found[1].strip(' ",.')
    return next(_constant_columns(layout, _ZONE_WORD), None)


def stated_unit(layout: Layout, heading: str, is_sole: bool) -> str | None:
    """`is_sole` says that it is the table's one column of values, which a title's unit can therefore only mean."""
    name = re.escape(heading)
    own = rf"(?<!\w){name}\"?\s*(?:{_IN}|[:=,])\s*\"?{_UNIT}|^\W*{name}\s*:.*[(\[]{_UNIT}[)\]]$"
    for line in _lines([*layout.title, *layout.remarks]):
        if found := re.search(own, line, re.IGNORECASE):
            return found[1] or found[2]
    for cells in layout.title:
        is_row_of_units = re.fullmatch(f"{_UNIT_WORD}|", plain(cells[0])) and all(cells[1:]) and len(cells) > 2
        if is_row_of_units and len(cells) == len(layout.headings) and heading in layout.headings:
            found = re.fullmatch(rf"\W*{_UNIT}\W*", cells[layout.headings.index(heading)], re.IGNORECASE)
            return found[1] if found else None
    quantity = quantity_of(heading)
    fitting = {
        unit.lower(): unit
        for unit in _general_units(layout, is_sole)
        if quantity_of(f"x ({unit})") == quantity or (is_sole and not quantity)
    }
    return fitting.popitem()[1] if len(fitting) == 1 else None


def _general_units(layout: Layout, is_sole: bool) -> Iterator[str]:
    """Those that name no column. A plant's rating says nothing of the table."""
    for line in _lines(layout.title):
        if re.match(rf"\W*{_UNIT_WORD}\W*{_UNIT}", line, re.IGNORECASE):
            yield from re.findall(_UNIT, line, re.IGNORECASE)
        elif is_sole and not _OF_SOMETHING_ELSE.search(line):
            yield from re.findall(rf"(?:{_IN} |(?<!\d )(?<!\d)[(\[]){_UNIT}(?!\W*\d)", line, re.IGNORECASE)
    if is_sole:
        yield from (cell for cell in _constant_columns(layout, _UNIT_WORD) if re.fullmatch(_UNIT, cell, re.IGNORECASE))


def _constant_columns(layout: Layout, heading: str) -> Iterator[str]:
    """What each column under such a heading says, if it says the same in every row."""
    for each, cells in zip(layout.headings, layout.columns, strict=True):
        if re.fullmatch(heading, plain(each)) and len(set(cells)) == 1 and cells[0] != "":
            yield as_text(cells[0])


def mention(layout: Layout, pattern: str) -> str | None:
    """Words of the title that may or may not be about the table."""
    found = re.search(pattern, " ".join(_lines(layout.title)), re.IGNORECASE)
    return found[0] if found else None


def _lines(rows: list[list[str]]) -> Iterator[str]:
    """A row of keys over a row of values, as Open-Meteo writes them, becomes a line for each key."""
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        filled = [cell for cell in cells if cell]
        is_keys = len(filled) > 2 and not any(map(is_number, cells)) and len(below) == len(cells)
        if is_keys and (any(map(is_number, below)) or any(re.fullmatch(_ZONE_WORD, plain(key)) for key in cells[1:])):
            yield from (f"{key}: {value}" for key, value in zip(cells, below, strict=True))
        else:
            yield ", ".join(filled)
