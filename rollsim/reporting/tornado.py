"""The tornado: how far each assumption moves the NPV, or the equity's IRR."""

import math

import pandas as pd

from rollsim.base.amounts import euros
from rollsim.finance.cautions import listed
from rollsim.finance.sensitivity import CALCULATED, ESTIMATED, SIMULATED
from rollsim.finance.valuation import of_answer
from rollsim.reporting.chart import BLUE, INK, RED, Chart, axis, layout, money_unit, numbers, text
from rollsim.reporting.headings import words
from rollsim.reporting.project import is_project
from rollsim.results.stored import ResultData

_ENDS = "Each label names the worse and then the better end."
_METHODS = {
    SIMULATED: "A simulated bar rests on further runs: one for each stage of the life, and not for each year.",
    ESTIMATED: "The delay is estimated by moving the simulated years along the curve.",
    CALCULATED: "A calculated bar needs only the accounts, and is exact.",
}


def sensitivity_rows(result: ResultData) -> pd.DataFrame:
    """Return the rows of `sensitivity.csv` that the answer is about, with each factor in the trade's words."""
    table = result.sensitivity if is_project(result) else of_answer(result, "sensitivity")
    return table.assign(factor=table["factor"].map(words))


def storage_tornado(result: ResultData) -> Chart:
    """Chart what moves the NPV of a comparison's or a sizing's storage."""
    table, npv = sensitivity_rows(result), float(of_answer(result, "finance")["npv_eur"][0])
    caption = f"The real NPV when one assumption changes, from {euros(npv)}. {_ENDS}"
    if "Year" in set(table["factor"]):
        caption += " Only the years were simulated. The other bars are calculated from the same runs."
    else:
        caption += " No bar was simulated anew. The year often matters most, and needs a run of two whole ones."
    return _npv_chart(table, npv, caption)


def project_tornadoes(result: ResultData, figures: "pd.Series[float]") -> dict[str, Chart]:
    """Chart what moves a project's NPV and, if it borrows, its equity's IRR. `figures` are its `returns`."""
    table, npv, irr = sensitivity_rows(result), figures["npv_eur"], figures["equity_irr_percent"]
    curve = f" on “{table['curve'][0]}”" if "curves" in result.summary else ""
    ends = table[["worse_npv_eur", "better_npv_eur"]]
    sentences = [f"The real NPV{curve} when one assumption changes, from {euros(npv)}. {_ENDS}"]
    sentences += [sentence for method, sentence in _METHODS.items() if method in set(table["method"])]
    if lacking := table["factor"][ends.isna().any(axis=1)].str.lower().tolist():
        sentences.append(
            f"The bar is missing or has one end for {listed(lacking)}: that takes a simulation which this result does "
            "not hold, or prices that no reshaping reaches."
        )
    if figures["debt_eur"]:
        sentences.append("Interest does not move the NPV, which is that of the project before any debt.")
    charts = {"tornado": _npv_chart(table[table["factor"] != "Interest"], npv, " ".join(sentences))}
    if figures["debt_eur"] and not math.isnan(irr):
        swing = (table["better_equity_irr_percent"].fillna(irr) - table["worse_equity_irr_percent"].fillna(irr)).abs()
        caption = (
            f"The real equity IRR{curve} under the same changes, from {irr:z.1f}%. The loan is sized anew for each. An "
            "end at which there is no single IRR is left out."
        )
        bars = _bars(
            table.loc[swing.sort_values(ascending=False, kind="stable").index], "equity_irr_percent", irr, 1, "%"
        )
        charts["equity_tornado"] = Chart("What moves the equity IRR", caption, bars, _layout("Equity IRR (%)", table))
    return charts


def _npv_chart(table: pd.DataFrame, npv: float, caption: str) -> Chart:
    unit, size = money_unit([npv, *table["worse_npv_eur"], *table["better_npv_eur"]])
    bars = _bars(table, "npv_eur", npv, size, f" {unit}")
    return Chart("What moves the NPV", caption, bars, _layout(f"NPV ({unit})", table))


def _bars(table: pd.DataFrame, figure: str, base: float, size: float, unit: str) -> list[dict[str, object]]:
    labels = [
        f"<b>{text(row['factor'])}</b>{f', {method}' if (method := row.get('method')) else ''} <br>"
        f"{text(row['worse'])} | {text(row['better'])} "
        for row in table.to_dict("records")
    ]
    return [
        {
            "type": "bar",
            "orientation": "h",
            "name": side.capitalize(),
            "y": labels,
            "x": numbers((table[f"{side}_{figure}"] - base) / size, 6),
            "base": base / size,
            "customdata": numbers(table[f"{side}_{figure}"] / size, 6),
            "marker": {"color": [RED if each < base else BLUE for each in table[f"{side}_{figure}"]]},
            "showlegend": False,
            "hovertemplate": f"%{{customdata:,.3r}}{unit}<extra></extra>",
        }
        for side in ("worse", "better")
    ]


def _layout(title: str, table: pd.DataFrame) -> dict[str, object]:
    return layout(
        axis(title, zerolinecolor=INK), axis("", autorange="reversed"), 80 + 46 * len(table), barmode="overlay"
    )
