"""Cells as numbers, whichever mark they use for decimals and for thousands."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.reading.cells import Cell, Grid

_HISTORIANS_GAPS = (
    r"no (?:data|result|sample|value)|bad(?: input| data| value| total| quality)?|i/o timeout|shutdown|intf shut|"
    r"pt created|(?:calc|comm) fail(?:ed)?|not connect(?:ed)?|scan off|configure|out of serv(?:ice)?|unit down|"
    r"(?:over|under) range|invalid(?: data)?|missing|\[-\d+\] .*|sin datos?|sem dados?"
)
"""What a plant's historian writes where it has no reading."""
_EMPTY = re.compile(
    rf"^(?:-{{1,3}}|[\u2013\u2014]|nan|na|<na>|n/[ade]|n\.[ad]\.|null|none|#n/[ad]|{_HISTORIANS_GAPS})$", re.I | re.M
)
_PLAIN = re.compile(r"[0-9.\n-]*")
_SPACES = " \u00a0\u202f\u2009"
_OTHER = {".": ",", ",": "."}
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
"""1.234 and 1,234 are numbers under both conventions."""


def _number(mark: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACES}]\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,2}}|[eE]-\d{{3}})?"


_WRONG = {mark: re.compile(rf"^(?!(?:{_number(mark)})?$).+", re.M | re.A) for mark in ".,"}
_PROOF = {mark: re.compile(rf"^(?=.*[.,])(?!{_EITHER_WAY}$){_number(mark)}$", re.M | re.A) for mark in ".,"}
_DOUBT = re.compile(rf"^{_EITHER_WAY}$", re.M | re.A)
_ANY = re.compile(rf"^(?:{_number('.')}|{_number(',')})$", re.M | re.A)
_QUANTITY = re.compile(r"^[+-]?[€$]? ?[+-]?[\d.,]+(?:e[+-]?\d+)? ?(?:€.*|eur.*|[km]wh?)?$", re.M | re.I)


class Numbers:
    """A column of a grid, kept as one text with a line for each cell so that a search covers all of it at once."""

    def __init__(self, cells: Sequence[Cell], heading: str, grid: Grid) -> None:
        self._cells, self._heading, self._grid = cells, heading, grid
        self._stored: Floats | None = None
        """The cells that the file holds as numbers, with NaN for the others."""
        texts = cast("Sequence[str]", cells)
        if set(map(type, cells)) - {str}:
            texts = [cell if isinstance(cell, str) else "" for cell in cells]
            self._stored = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], dtype=float)
        if (text := "\n".join(texts)).count("\n") >= len(texts):
            text = "\n".join(cell.replace("\n", " ") for cell in texts)
        self._text = text
        self._plain: Floats | None = None
        """The values, if every cell is like -12.5 or empty. Most tables are, and then need none of the searches."""
        if _PLAIN.fullmatch(text):
            with suppress(ValueError):
                self._plain = self._values(texts)
        if self._plain is None:
            self._text = _EMPTY.sub("", text.replace("\u2212", "-"))

    def marks(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        if self._plain is not None or ("," not in self._text and _WRONG["."].search(self._text) is None):
            return {"."} if _PROOF["."].search(self._text) else set()
        return {mark for mark, proof in _PROOF.items() if proof.search(self._text)}

    def commoner_mark(self) -> str:
        """Where cells prove both marks, the fewer are the bad ones."""
        return max(_PROOF, key=lambda mark: len(_PROOF[mark].findall(self._text)))

    def doubt(self) -> tuple[int, str] | None:
        """The first row and cell whose value depends on the decimal mark."""
        return self._locate(_DOUBT.search(self._text))

    def is_all_in_doubt(self) -> bool:
        """Return whether every filled cell is like 1.234, as numbers with a fixed three decimals are."""
        return len(_DOUBT.findall(self._text)) == len(self._text.split())

    def has_hundreds(self) -> bool:
        """Whether some cell is like 987, beside which 1,234 is likely to be a whole number too."""
        return re.search(r"^[+-]?\d{3}$", self._text, re.M) is not None

    def is_text(self) -> bool:
        """Whether most filled cells are not numbers, even with a unit beside them."""
        stored = sum(not isinstance(cell, str) for cell in self._cells)
        return 2 * (len(_QUANTITY.findall(self._text)) + stored) < sum(map(bool, self._text.split("\n"))) + stored

    def read(self, mark: str) -> Floats:
        values = self._plain if mark == "." and self._plain is not None else self._values(self._with_points(mark))
        if len(endless := np.flatnonzero(np.isinf(values))):
            raise InputError(f"{self._grid.place(int(endless[0]))}: {self._heading} is infinite. Empty the cell.")
        return values

    def _with_points(self, mark: str) -> list[str]:
        if wrong := self._locate(_WRONG[mark].search(self._text)):
            row, cell = wrong
            why = f"does not fit the decimal mark {mark!r} in use" if is_number(cell) else "is not a number"
            raise InputError(
                f"{self._grid.place(row)}: {self._heading} is {cell[:40]!r}, which {why}. Write it as 1234{mark}5, "
                "with no unit, or leave the cell empty."
            )
        return self._text.translate(str.maketrans(mark, ".", _OTHER[mark] + _SPACES)).split("\n")

    def _values(self, texts: Sequence[str]) -> Floats:
        """Return those texts as numbers, each distinct one converted once, with the cells that are numbers already."""
        numbers = {text: float(text) if text else np.nan for text in set(texts)}
        values = np.fromiter(map(numbers.__getitem__, texts), float, len(self._cells))
        return values if self._stored is None else np.where(np.isnan(self._stored), values, self._stored)

    def _locate(self, match: re.Match[str] | None) -> tuple[int, str] | None:
        return None if match is None else (self._text.count("\n", 0, match.start()), match[0])


def read_published(cells: Sequence[Cell], heading: str, grid: Grid, usual_mark: str) -> Floats:
    """A publisher's column, in the publisher's mark unless a spreadsheet has plainly saved it with the other."""
    numbers = Numbers(cells, heading, grid)
    return numbers.read(_OTHER[usual_mark] if numbers.marks() == {_OTHER[usual_mark]} else usual_mark)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _ANY.fullmatch(cell) is not None
