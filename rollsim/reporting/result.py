"""What a job returns, and its folder with the report in it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rollsim.errors import InputError
from rollsim.reporting.contents import charts
from rollsim.reporting.page import page, summary_html
from rollsim.results.folder import REPORT, ResultFolder, is_result_folder, read, replace_file
from rollsim.results.stored import ResultData


@dataclass(frozen=True, repr=False)
class Result(ResultData):
    """What a job gives: a `summary` of plain data, and pandas `tables`.

    Each table is also an attribute: `result.accounts` is `accounts.csv`.
    A job that runs several simulations holds their results in `cases`.
    """

    def _repr_html_(self) -> str:
        return summary_html(self)

    def figures(self) -> dict[str, Any]:
        """The report's charts by name, as Plotly figures."""
        from plotly.graph_objects import Figure

        return {name: Figure(chart.figure()) for name, chart in charts(self).items()}


def load(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder."""
    return read(folder, Result)


def save_with_report(folder: ResultFolder, result: ResultData, saved_cases: Mapping[str, Path] | None = None) -> None:
    folder.save(result, saved_cases, page(result))


def report(folder: str | os.PathLike[str]) -> Path:
    """Write a result folder's report again, or that of one of its cases for the first time. Returns its path."""
    result = load(folder)
    try:
        html = page(result)
    except (KeyError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{folder} lacks something that its report needs ({error!r}). Run it again.") from error
    if not is_result_folder(Path(folder)):  # A copy may have lost the hidden marker.
        replace_file(Path(folder) / REPORT, html.encode())
        return Path(folder) / REPORT
    with ResultFolder(Path(folder)) as opened:
        return opened.write(REPORT, html)
