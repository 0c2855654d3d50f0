"""What a job returns, and its folder with the report in it."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rollsim.base.errors import InputError, RunError
from rollsim.finance.stored import with_investment_case
from rollsim.reporting.contents import charts
from rollsim.reporting.page import page, summary_html
from rollsim.reporting.project import is_project
from rollsim.results.folder import MODEL, REPORT, TABLES, ResultFolder, read
from rollsim.results.stored import ResultData

_LACKS = KeyError, AttributeError, IndexError, TypeError, ValueError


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
    """Read a result folder.

    The result is what the job that wrote it returned. Raises `InputError` if the folder holds no finished result, is
    damaged, or was written in the format of a later release.
    """
    result = read(folder, Result)
    with suppress(RunError, *_LACKS):  # What it holds still opens. Its report says what is missing.
        result = with_investment_case(result)
    return result


def save_with_report(folder: ResultFolder, result: ResultData, saved_cases: Mapping[str, Path] | None = None) -> None:
    folder.save(result, saved_cases, documents(result))


def documents(result: ResultData, excel: bool = False, model: bool = True) -> dict[str, bytes]:
    """Return the files beside a result's tables: its page, a project's `model`, and for `excel` a workbook."""
    files = {REPORT: page(result).encode()}
    if model and is_project(result):
        from rollsim.reporting.workbook.model import model_workbook  # Few jobs need the libraries behind it.

        files[MODEL] = model_workbook(result)
    return files | ({TABLES: workbook_of_tables(result)} if excel else {})


def workbook_of_tables(result: ResultData) -> bytes:
    from rollsim.reporting.workbook.tables import tables_workbook

    return tables_workbook(result)


def stored_documents(result: Result, folder: Path, excel: bool, model: bool) -> dict[str, bytes]:
    """Return the `documents` of a result that was read from that folder."""
    try:
        return documents(result, excel, model)
    except _LACKS as error:
        raise InputError(f"{folder} lacks something that its report needs ({error!r}). Run it again.") from error
