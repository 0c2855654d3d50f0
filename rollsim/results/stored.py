"""The content of a result, as it is stored."""

from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import pandas as pd

from rollsim.base.errors import suggest

FORMAT = 1
DECIMALS = 6


@dataclass(frozen=True, repr=False)
class ResultData:
    """A `summary` of plain data, pandas `tables`, and the results of the job's `cases`."""

    summary: dict[str, Any]
    """The content of `summary.json`: the study's settings, the job's totals, and its `notes` for the reader."""
    tables: dict[str, pd.DataFrame]
    """Each table, under the name of its CSV file. Times are in UTC."""
    cases: dict[str, Self] = field(default_factory=dict)
    """The full result of each case, for a job that runs several simulations."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables: dict[str, pd.DataFrame] = vars(self).get("tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no table {name}. {suggest(name, tables)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        synthetic = " on synthetic data" if self.summary["synthetic"] else ""
        held = ", ".join([*self.tables, *(f"cases[{name!r}]" for name in self.cases)])
        return f"<Result of {self.summary['job']} for {self.summary['study']['name']!r}{synthetic}: {held}>"

    @classmethod
    def of(cls, summary: dict[str, Any], tables: dict[str, pd.DataFrame], cases: dict[str, Self] | None = None) -> Self:
        """A result with its numbers rounded as they are stored, so that it equals what is read back from its folder."""
        rounded = {key: each if key == "study" else _rounded(each) for key, each in summary.items()}
        return cls(rounded, {name: _rounded_table(table) for name, table in tables.items()}, dict(cases or {}))


Content = TypeVar("Content", bound=ResultData)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    if isinstance(value, float):
        return round(float(value), DECIMALS) + 0.0 if abs(value) < float("inf") else None
    return value


def _rounded_table(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes("float")
    return table.assign(**{str(name): numbers[name].round(DECIMALS) + 0.0 for name in numbers})  # + 0.0 clears -0.0.
