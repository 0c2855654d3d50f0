"""The runs of a sweep: every combination of the varied values."""

import hashlib
import json
import logging
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import product
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from rollsim.base.errors import InputError
from rollsim.results.stored import DECIMALS
from rollsim.studies.content import parse_value

MOST_RUNS = 100_000
_MANY_RUNS = 1000

_log = logging.getLogger("rollsim")


class Point(NamedTuple):
    """One run. `cells` are its `changes` as they stand in a table."""

    changes: dict[str, Any]
    cells: dict[str, Any]

    @property
    def key(self) -> str:
        """The same in any sweep that holds this run."""
        return hashlib.sha256(json.dumps(self.cells, sort_keys=True).encode()).hexdigest()[:20]


def points(vary: Mapping[str, Iterable[Any]]) -> list[Point]:
    """The last key varies fastest."""
    if not vary:
        raise InputError("There is nothing to sweep. Give --vary KEY=A,B,C, or --seeds N.")
    axes = {key: _axis(key, values) for key, values in vary.items()}
    if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(f"The sweep has {count:,} runs, above the limit of {MOST_RUNS:,}. Vary fewer values.")
    if count >= _MANY_RUNS:
        key = max(axes, key=lambda key: len(axes[key]))
        _log.warning(f"This sweep is very large, and will be slow: it has {count:,} runs. Give fewer values of {key}.")
    return [
        Point(*({key: pair[side] for key, pair in zip(axes, pairs, strict=True)} for side in (0, 1)))
        for pairs in product(*axes.values())
    ]


def parse_vary(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """`KEY=A,B,C`, each value as for `--set`. Commas inside brackets, braces or quotes part nothing."""
    vary: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        texts = _split(text)
        if not key or not all(texts):
            raise InputError(f"--vary {assignment} is not KEY=A,B,C. Write it as in --vary market.penalty=0.1,0.3.")
        if key in vary:
            raise InputError(f"--vary names {key} twice. Give all its values at once, as KEY=A,B,C.")
        vary[key] = [parse_value(each) for each in texts]
    return vary


def _split(text: str) -> list[str]:
    parts, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _axis(key: str, given: Iterable[Any]) -> list[tuple[Any, Any]]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = [value.item() if isinstance(value, np.generic) else value for value in given] if is_list else []
    if not values:
        raise InputError(f"vary gives {given!r:.60} for {key}. Give a list of values.")
    is_numeric = all(type(value) in (int, float) and round(value, DECIMALS) == value for value in values)
    cells = values if is_numeric or all(type(value) is bool for value in values) else [_text(each) for each in values]
    if len(set(cells)) < len(cells):
        twice = next(cell for cell in cells if cells.count(cell) > 1)
        raise InputError(f"{key} is varied over {twice} twice. List each value once, and name functions apart.")
    return list(zip(values, cells, strict=True))


def _text(value: Any) -> str:
    if isinstance(value, str | date | PathLike):
        return str(value)
    if value is None or isinstance(value, int | float | list | tuple | dict):
        return json.dumps(value, default=_text, ensure_ascii=False)
    return str(getattr(value, "__name__", type(value).__name__ if " at 0x" in repr(value) else repr(value)))
