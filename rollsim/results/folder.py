"""The result folder. `summary.json` is written last, so a folder without it is unfinished."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

import pandas as pd
from filelock import FileLock, Timeout

from rollsim.base.disk import remove, replace_file, writing
from rollsim.base.errors import InputError
from rollsim.data.csv_text import csv_text
from rollsim.results.stored import DECIMALS, FORMAT, Content, ResultData
from rollsim.results.swap import MARKER, SUMMARY, is_result_folder, refuse_foreign, register, swap, written

REPORT = "report.html"
MODEL = "model.xlsx"
"""A project's financial model."""
TABLES = "tables.xlsx"
"""The workbook that `--excel` asks for."""

_LOCK = ".rollsim.lock"
_STAGE = ".rollsim.staged"
_LABELS = (
    "agent",
    "account",
    "asset",
    "reservoir",
    "connection",
    "market",
    "order",
    "kind",
    "case",
    "strategy",
    "operation",
    "variant",
    "size",
    "stores",
    "plants",
    "contract",
    "contracts",
    "curve",
    "stream",
    "limit",
)
_FORMULA = r"['\s\x00-\x1f\u200b\ufeff]*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20]"
"""A spreadsheet computes a cell that starts so, unless a quote is put before it. It may first trim blanks, and take a
full-width sign for the usual one."""


class ResultFolder:
    """Writes results into one folder. Entering it with `with` keeps other processes out until this one leaves."""

    def __init__(self, path: Path) -> None:
        """Raises `InputError` unless the path is new, an empty folder or a result folder."""
        self.path = path
        self.checkpoints = path.absolute() / ".rollsim.checkpoints"
        """Where a job keeps what it needs to resume."""
        self._lock = FileLock(path / _LOCK, blocking=False)
        try:
            if path.exists() and (not path.is_dir() or any(path.iterdir())) and not is_result_folder(path):
                raise InputError(f"{path} exists and is not a result folder. Choose a new or empty folder.")
            path.mkdir(parents=True, exist_ok=True)
            (path / MARKER).touch()
        except OSError as error:
            raise InputError(f"Cannot write to {path} ({error.strerror}). Choose another folder.") from error

    def __enter__(self) -> Self:
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"Another run is writing to {self.path}. Wait for it, or choose another folder.") from None
        except OSError as error:
            raise InputError(f"Cannot lock {self.path} ({error.strerror}). Choose another folder.") from error
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    @property
    def is_finished(self) -> bool:
        return (self.path / SUMMARY).is_file()

    def save(
        self,
        result: ResultData,
        saved_cases: Mapping[str, Path] | None = None,
        beside: Mapping[str, bytes] | None = None,
    ) -> None:
        """Replace the result that the folder held, once all of the new one is on the disk.

        `saved_cases` are folders that hold some of its cases already. `beside` are further files, such as its report.
        """
        stage = self.path / _STAGE
        try:
            with writing(self.path):
                remove(stage)
                _write_result(stage, result, saved_cases or {})
                for name, content in (beside or {}).items():
                    replace_file(stage / name, content)
                register(stage, written(stage) | {*(beside or ())})
        except BaseException:
            with suppress(OSError):
                remove(stage)
            raise
        swap(stage, self.path)

    def write(self, name: str, content: bytes) -> Path:
        """Add one file, whole or not at all. It goes when the result is replaced."""
        with writing(self.path):
            own = written(self.path)
            refuse_foreign(self.path / name, own)
            register(self.path, own | {name})
        replace_file(self.path / name, content)
        return self.path / name


def read(folder: str | os.PathLike[str], kind: type[Content]) -> Content:
    path = Path(folder)
    try:
        summary = json.loads((path / SUMMARY).read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(f"{path} has the format {summary['format']}, from a later rollsim. Upgrade to read it.")
        contents = summary.pop("contents")
        for name in (*contents["tables"], *contents["cases"], *summary.get("files", ())):
            if name != Path(name).name or not name.strip(". "):
                raise ValueError(f"{name} is not the name of a file")
        tables = {name: _read_csv(path / f"{name}.csv") for name in contents["tables"]}
        return kind(summary, tables, {name: read(path / name, kind) for name in contents["cases"]})
    except OSError as error:
        raise InputError(f"{path} holds no finished result: cannot read {error.filename}. Run it again.") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or not a result folder ({error!r}). Run it again.") from error


def _write_result(folder: Path, result: ResultData, saved_cases: Mapping[str, Path], saved: Path | None = None) -> None:
    """Write a result and its cases. Its files are copied if the folder `saved` holds them, which is quicker.

    The user's own files in `saved` stay behind.
    """
    folder.mkdir()
    for name, case in result.cases.items():
        _write_result(folder / name, case, {}, saved / name if saved else saved_cases.get(name))
    contents = {"tables": list(result.tables), "cases": list(result.cases)}
    files: dict[str, object] = {f"{name}.csv": table for name, table in result.tables.items()}
    files |= {f"{name.removesuffix('.json')}.json": each for name, each in result.summary.get("files", {}).items()}
    for name, content in (files | {SUMMARY: result.summary | {"contents": contents}}).items():
        replace_file(folder / name, (saved / name).read_bytes() if saved else _text(content).encode())
    register(folder, {path.name for path in folder.iterdir()})


def _text(content: object) -> str:
    """Return a table as CSV, and anything else as JSON."""
    if isinstance(content, pd.DataFrame):
        return _csv(content)
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def _csv(table: pd.DataFrame) -> str:
    for name in _texts(table):
        cells = pd.Series(table[name].unique())
        if len(formulas := cells[_starts_with(cells, _FORMULA)]):
            table = table.assign(**{name: table[name].replace({text: f"'{text}" for text in formulas})})
    return csv_text(table, f"%.{DECIMALS}f".__mod__)


def _read_csv(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(_LABELS, str), keep_default_na=False, na_values=[""])
    if "time" in table:
        table["time"] = pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.as_unit("s")
    for name in _texts(table):
        if (quoted := _starts_with(table[name], f"'{_FORMULA}")).any():
            table.loc[quoted, name] = table.loc[quoted, name].str[1:]
    return table


def _texts(table: pd.DataFrame) -> list[str]:
    return [str(name) for name, dtype in table.dtypes.items() if dtype.kind == "O" and name != "time"]


def _starts_with(cells: "pd.Series[str]", pattern: str) -> "pd.Series[bool]":
    return cells.isin([cell for cell in cells.unique() if isinstance(cell, str) and re.match(pattern, cell)])
