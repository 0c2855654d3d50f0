"""The lines of money in an account. Every table of revenue and profit is derived from them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import RunError

_MOST_ROUNDING_EUR = 1.0


class Line(NamedTuple):
    """One kind of money in an account."""

    column: str
    """Its name in `accounts.csv` and in the summary's totals."""
    sign: int
    """1 for a revenue, and -1 for a cost."""
    stream: str
    """The revenue stream of `income.csv` that it counts in."""
    driver: str = "energy"
    """What sets its price in later years. A valuation has a column `DRIVER_eur` for each driver."""


DAY_AHEAD_LINE = Line("day_ahead_eur", 1, "day_ahead")
INTRADAY_LINE = Line("intraday_eur", 1, "intraday")
ACTIVATION_LINE = Line("balancing_eur", 1, "activation")
BAND_LINE = Line("reserve_eur", 1, "band", "reserve")
BAND_PENALTY_LINE = Line("reserve_penalty_eur", -1, "penalties", "reserve")
CONTRACT_LINE = Line("contract_eur", 1, "contract", "contract")
STORED_LINE = Line("stored_energy_eur", 1, "stored")
"""The value of the energy that the stores gained over a run. It has a total, and no column by period."""
_STANDING_LINES = (
    DAY_AHEAD_LINE,
    INTRADAY_LINE,
    BAND_LINE,
    BAND_PENALTY_LINE,
    ACTIVATION_LINE,
    Line("imbalance_eur", 1, "imbalance"),
    Line("operating_cost_eur", -1, "costs"),
    Line("charges_eur", -1, "costs"),
    STORED_LINE,
)
"""The lines of release 0.2. Every run has them, traded or not, so that its tables keep their columns."""

SOLD_COLUMNS = "day_ahead_mwh", "intraday_mwh", "balancing_mwh"
"""The energy that an account is bound to deliver. What it meters beyond their sum is imbalance."""
CHARGE_COLUMNS = "generation_tax_eur", "hydro_levy_eur", "toll_eur"
"""The parts of `charges_eur`."""
_STANDING_COLUMNS = (
    *(*SOLD_COLUMNS, "metered_mwh", "imbalance_mwh"),
    *("day_ahead_eur", "intraday_eur", "balancing_eur", "imbalance_eur", "operating_cost_eur", "charges_eur"),
    *CHARGE_COLUMNS,
    *("reserve_eur", "reserve_penalty_eur"),
)
"""The order of `accounts.csv`. Further lines come after these."""


class Ledger:
    """The lines of one run, which add up to its profit: the standing ones, and those that its products declare."""

    def __init__(self, declared: Iterable[Line] = ()) -> None:
        self.lines = tuple(dict.fromkeys([*_STANDING_LINES, *declared]))
        names = [line.column for line in self.lines]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise RunError(f"Two different lines of money are called {repeated[0]}. Rename one in its product.")
        self._booked = [line for line in self.lines if line != STORED_LINE]
        self.columns = tuple(dict.fromkeys([*_STANDING_COLUMNS, *(line.column for line in self._booked)]))
        """What an account holds for each period: its energy, its lines and the parts of its charges."""

    @classmethod
    def of(cls, *summaries: Mapping[str, Any]) -> Self:
        """Return the lines that those runs' summaries list. One of 0.1 or 0.2 lists none, and has the standing ones."""
        return cls(Line(**each) for summary in summaries for each in summary.get("lines", ()))

    def listed(self) -> list[dict[str, Any]]:
        """Return the lines as `summary.json` lists them."""
        return [line._asdict() for line in self.lines]

    def cash_eur(self, account: Mapping[str, Floats], periods: slice = slice(None)) -> Floats:
        """Return an account's revenue less its costs, by period."""
        booked = sorted(self._booked, key=lambda line: self.columns.index(line.column))
        revenue, costs = ([account[line.column][periods] for line in booked if line.sign == sign] for sign in (1, -1))
        return np.asarray(np.sum(revenue, axis=0) - np.sum(costs, axis=0), dtype=float)

    def by(self, field: str, figures: pd.DataFrame) -> pd.DataFrame:
        """Sum each row's lines, with their signs, by `stream` or by `driver`. A line that it lacks counts as zero."""
        groups: dict[str, list[Line]] = {}
        for line in self.lines:
            groups.setdefault(getattr(line, field), []).append(line)
        sums = {
            name: figures.reindex(columns=[line.column for line in lines], fill_value=0.0).to_numpy(float)
            @ np.array([line.sign for line in lines])
            for name, lines in groups.items()
        }
        return pd.DataFrame(sums, index=figures.index)

    def income_table(self, figures: pd.DataFrame, rated_mw: Mapping[str, float], years: float) -> pd.DataFrame:
        """Build `income.csv` from the totals of each account or case, by which `figures` is indexed and named."""
        rows = []
        for name, streams in self.by("stream", figures).assign(total=lambda table: table.sum(axis=1)).iterrows():
            require_closed(streams["total"], figures["profit_eur"][str(name)], str(name))
            rows += [(name, key, eur, eur / years / (rated_mw[str(name)] or np.nan)) for key, eur in streams.items()]
        return pd.DataFrame(rows, columns=[figures.index.name, "stream", "eur", "eur_per_mw_year"])


def require_closed(lines_eur: float, profit_eur: float, whose: str) -> None:
    """Raise `RunError` if the lines miss the profit by more than rounding. No balancing entry is ever made."""
    if not abs(lines_eur - profit_eur) <= _MOST_ROUNDING_EUR:
        raise RunError(
            f"The rows of accounts.csv add up to a profit of {lines_eur:z,.2f} EUR for {whose}, and summary.json has "
            f"{profit_eur:z,.2f}. If a file was edited, run the study again. If not, report this as a fault of rollsim."
        )


def per_mw_year(income: pd.DataFrame) -> pd.DataFrame:
    """Pivot `income.csv` for display: a row for each account or case with plants, and a column for each used stream."""
    key, rated = str(income.columns[0]), income.dropna(subset="eur_per_mw_year")
    table = rated.pivot(index=key, columns="stream", values="eur_per_mw_year")
    table = table.reindex(index=rated[key].unique(), columns=income["stream"].unique())
    return table.loc[:, (table.abs() >= 0.5).any() | (table.columns == "total")].reset_index(names=key)
