"""The clock and the units that a file states in words, outside its headings."""

import re
from collections.abc import Iterator

from rollsim.data.columns import plain, quantity_of
from rollsim.data.reading.cells import as_text
from rollsim.data.reading.numbers import is_number
from rollsim.data.reading.own.header import Layout

_ZONE = r"\b(?:time[ _]?zone|zona horaria|huso(?: horario)?|fuso(?: hor[aá]rio)?)\b[\s:=\"]*(.+)"
_TIMES = r"(?:times?|timestamps?|dates?|horas?|horarios?|fechas?|datas?)(?: are| is)?(?: given| shown)?"
_IN = r"\b(?:in|en|em)\b"
_UNIT = r"([kmg]?wh?|km/h|knots?|kn|mph|m/s|(?:c?€|eur|cent)/[km]wh)(?![\w/])"
_UNIT_WORD = r"(?:units?|unidad(?:es?)?|uom)"


def stated_clock(layout: Layout, heading: str) -> str | None:
    """The words that give the clock of the column of times with that heading."""
    lines = list(_lines(layout.title))
    for line in lines:
        if offset := re.fullmatch(r"utc_offset_seconds\W+?(-?\d+)", line):
            return f"UTC{int(offset[1]) / 3600:+g}"
    own = rf"(?<!\w){re.escape(heading)} {_IN}([^,;]+)"
    for pattern in (own, _ZONE, rf"(?:^\W*|\b(?:all|las|as) ){_TIMES} {_IN}([^,;]+)")[not heading :]:
        for line in lines:
            if (found := re.search(pattern, line, re.IGNORECASE)) and not re.search(r"\b\d{4}\b", found[1]):
                return found[1].strip(' ",.')
    return None


def stated_unit(layout: Layout, heading: str, is_sole: bool) -> str | None:
    """`is_sole` says that it is the table's one column of values, which a title's unit can therefore only mean."""
    name = re.escape(heading)
    own = rf"(?<!\w){name}\"?\s*(?:{_IN}|[:=,])\s*\"?{_UNIT}|^\W*{name}\s*:.*[(\[]{_UNIT}[)\]]$"
    for line in _lines([*layout.title, *layout.remarks]):
        if found := re.search(own, line, re.IGNORECASE):
            return found[1] or found[2]
    patterns = [rf"^\W*{_UNIT_WORD}\W*{_UNIT}", rf"(?:{_IN} |[(\[]){_UNIT}(?![\W]*\d)"][: 1 + is_sole]
    units = [unit for line in _lines(layout.title) for each in patterns for unit in re.findall(each, line, re.I)]
    for other, cells in zip(layout.headings, layout.columns, strict=True) if is_sole else ():
        if re.fullmatch(_UNIT_WORD, plain(other)) and len(set(cells)) == 1:
            units += re.findall(rf"^{_UNIT}$", as_text(cells[0]), re.IGNORECASE)
    quantity = quantity_of(heading)
    fitting = {
        unit.lower(): unit
        for unit in units
        if quantity_of(f"x ({unit})") == quantity or (not quantity and (is_sole or quantity_of(f"x {unit}") == "power"))
    }
    return fitting.popitem()[1] if len(fitting) == 1 else None


def mention(layout: Layout, pattern: str) -> str | None:
    """Words of the title that may or may not be about the table."""
    found = re.search(pattern, " ".join(_lines(layout.title)), re.IGNORECASE)
    return found[0] if found else None


def _lines(rows: list[list[str]]) -> Iterator[str]:
    """A row of keys over a row of values, as Open-Meteo writes them, becomes a line for each key."""
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        filled = [cell for cell in cells if cell]
        is_keys = len(filled) > 2 and not any(map(is_number, cells)) and len(below) == len(cells)
        if is_keys and any(map(is_number, below)):
            yield from (f"{key}: {value}" for key, value in zip(cells, below, strict=True))
        else:
            yield ", ".join(filled)
