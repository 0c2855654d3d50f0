"""A table as CSV text, several times faster than pandas formats it."""

import csv
from collections.abc import Callable

import numpy as np
import pandas as pd

_ROWS_AT_A_TIME = 20_000
"""A cell takes about ten times the memory of its text."""


def csv_text(table: pd.DataFrame, number: Callable[[float], str] = repr) -> str:
    """Without the index. The column `time` is written in UTC, and NaN is an empty cell."""
    parts = []
    for first in range(0, max(1, len(table)), _ROWS_AT_A_TIME):
        cells = {name: _cells(column, number) for name, column in table.iloc[first : first + _ROWS_AT_A_TIME].items()}
        parts.append(_rows(pd.DataFrame(cells, copy=False), header=not first))
    return "".join(parts)


def _rows(cells: pd.DataFrame, header: bool) -> str:
    """Write the cells. Some Pythons leave a carriage return unquoted, at which a reader would begin a new row."""
    text = cells.to_csv(index=False, header=header, lineterminator="\n")
    if "\r" in text:
        return cells.to_csv(index=False, header=header, lineterminator="\n", quoting=csv.QUOTE_ALL)
    return text


def _cells(column: pd.Series, number: Callable[[float], str]) -> pd.Series:
    """Each distinct value is formatted once."""
    if column.name == "time":
        places, distinct = pd.factorize(column.to_numpy(dtype="datetime64[s]"), use_na_sentinel=False)
        texts = np.datetime_as_string(distinct, timezone="UTC").tolist()
    elif column.dtype.kind == "f":
        places, distinct = pd.factorize(column.to_numpy(dtype=float, na_value=np.nan))
        texts = [*map(number, (distinct + 0.0).tolist()), ""]
    else:
        return column
    return pd.Series(np.array(texts, dtype=object)[places], column.index, dtype=object)
