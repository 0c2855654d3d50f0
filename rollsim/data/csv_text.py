"""A table as CSV text, several times faster than pandas formats it."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

_ROWS_AT_A_TIME = 20_000
"""A cell takes about ten times the memory of its text."""
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_text(table: pd.DataFrame, number: Callable[[float], str] = repr) -> str:
    """Return the table without its index. The column `time` is written in UTC, and NaN is an empty cell."""
    parts, empty = [",".join(map(_quoted, table.columns))], '""' if table.shape[1] == 1 else ""
    for first in range(0, len(table), _ROWS_AT_A_TIME):
        columns = [_cells(column, number, empty) for _, column in table.iloc[first : first + _ROWS_AT_A_TIME].items()]
        parts.append("\n".join(map(",".join, zip(*columns, strict=True))))
    return "\n".join([*parts, ""])


def _cells(column: pd.Series, number: Callable[[float], str], empty: str) -> list[str]:
    """Return a column's cells as text. Each distinct time or number is formatted once."""
    if column.name == "time":
        places, distinct = pd.factorize(column.to_numpy(dtype="datetime64[s]"), use_na_sentinel=False)
        texts = np.datetime_as_string(distinct, timezone="UTC").tolist()
    elif column.dtype.kind == "f":
        places, distinct = pd.factorize(column.to_numpy(dtype=float, na_value=np.nan))
        texts = list(map(number, (distinct + 0.0).tolist()))
    else:
        places, names = pd.factorize(column.astype(str).where(column.notna()))
        texts = [_quoted(name) or empty for name in names]
    cells: list[str] = np.array([*texts, empty], dtype=object)[places].tolist()
    return cells


def _quoted(value: object) -> str:
    text = str(value)
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
