"""Tables as HTML, with headings in words and units."""

import math
from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd

_MOST_ROWS = 200
_UNITS = {
    "_eur_per_mwh": ("EUR/MWh", 1),
    "_eur_per_mw_year": ("EUR/MW a year", 0),
    "_eur": ("EUR", 0),
    "_mwh": ("MWh", 1),
    "_mw": ("MW", 2),
    "_percent": ("%", 2),
    "_years": ("years", 1),
    "_t": ("t", 0),
}
_OWN_HEADINGS: dict[str, tuple[str, str, int | None]] = {
    "gain": ("Against the gap", "", None),
    "gap": ("Gap", "fraction", 4),
    "changeable_gap": ("Gap in what decisions can change", "fraction", 4),
    "min_debt_cover": ("Least debt cover", "", 2),
    "mean_price": ("Mean price", "EUR/MWh", 2),
}
_WORDS = {
    "arc": "Recovered a year",
    "beta": "β",
    "break_even_investment": "Break-even investment",
    "co2": "CO₂",
    "cvar": "CVaR",
    "equity_irr": "Equity's real IRR",
    "evpi": "Value of perfect information",
    "foresight": "Share of perfect foresight",
    "foresight_npv": "NPV with perfect foresight",
    "fresh_profit": "Profit on fresh scenarios",
    "gain_high": "Gain, 95% high",
    "gain_low": "Gain, 95% low",
    "irr": "Real IRR",
    "lcos": "Levelised cost",
    "mean_npv": "Mean NPV",
    "npv": "NPV",
    "reserve": "Band",
    "reserve_penalty": "Penalties",
    "std": "Standard deviation",
    "vss": "Value of the stochastic solution",
}


def html_table(table: pd.DataFrame, name: str, figure: str = "") -> str:
    """`figure` is what the columns `mean`, `p10` and `p90` are statistics of."""
    heads = [heading(f"{column}_{figure}" if column in ("mean", "p10", "p90") else str(column)) for column in table]
    if len(table) == 1 and len(heads) > 10:
        pairs = zip(heads, table.iloc[0], strict=True)
        rows = [f"<th>{title} {unit}</th>{_cell(value, decimals)}" for (title, unit, decimals), value in pairs]
        return _wrap(name, "", rows)
    head = "".join(
        f"<th class='{'number' if dtype.kind in 'fi' else 'text'}'>{title}<small>{unit}</small></th>"
        for (title, unit, _), dtype in zip(heads, table.dtypes, strict=True)
    )
    rows = [
        "".join(_cell(value, decimals) for value, (_, _, decimals) in zip(row, heads, strict=True))
        for row in table[:_MOST_ROWS].itertuples(index=False)
    ]
    more = f"<p>The first {_MOST_ROWS} of {len(table):,} rows.</p>" if len(table) > _MOST_ROWS else ""
    return _wrap(name, f"<thead><tr>{head}</tr></thead>", rows) + more


def heading(column: str) -> tuple[str, str, int | None]:
    """The title, the unit and the decimals. A study key stays as it is written."""
    if "." in column:
        return escape(column), "", None
    if column in _OWN_HEADINGS:
        return _OWN_HEADINGS[column]
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    stem = column.removesuffix(suffix)
    stem = stem.replace("_arc", "_recovered_a_year")
    unit, decimals = _UNITS.get(suffix, ("", None))
    return escape(_WORDS.get(stem, stem.replace("_", " ").capitalize())), unit, decimals


def _wrap(name: str, head: str, rows: Iterable[str]) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<div class='scroll' tabindex='0'><table id='{name}-table'>{head}<tbody>{body}</tbody></table></div>"


def _cell(value: Any, decimals: int | None) -> str:
    if not isinstance(value, int | float) or isinstance(value, bool):
        return f"<td>{'' if value is None else escape(str(value))}</td>"
    if math.isnan(value):
        return "<td class='number'>-</td>"
    shown = f"{value:z,.6g}" if decimals is None else f"{float(value):z,.{decimals}f}"
    return f"<td class='number'>{shown}</td>"
