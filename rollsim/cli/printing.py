"""What each command prints of its result: which tables, figures and sentences."""

import math
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from rollsim.cli.layout import Phrases, Table, show
from rollsim.finance.valuation import answer_case, of_answer
from rollsim.regimes.kinds import regime_of
from rollsim.reporting.contents import as_shown
from rollsim.reporting.investment import year_labels
from rollsim.reporting.result import Result
from rollsim.reporting.verdict import verdict
from rollsim.results.ledger import per_mw_year
from rollsim.results.stored import ResultData

_PLAN_FIGURES = {
    "expected_profit_eur": "Profit",
    "cvar_eur": "CVaR",
    "gain_eur": "Gain",
    "penalty_eur": "Penalty",
    "fresh_profit_eur": "Fresh",
}
_PLAN_LEGEND = (
    "Profit is expected, and includes the value of the water left. Gain is in the objective, over `separate`; a ? "
    "marks one within the gap. Fresh is the profit on scenarios that the plan has not seen. A gap in brackets is "
    "against the part of the objective that decisions can change. frontier.csv has more."
)
_MOST_SWEEP_ROWS = 40
_ENDS = "worse", "better"


def show_run(result: Result, out: Path) -> None:
    figures = ("profit_eur", "metered_mwh", "absolute_imbalance_mwh", "imbalance_cost_eur")
    rows = [[name, *(_number(each[key]) for key in figures)] for name, each in result.summary["accounts"].items()]
    headings = ["Account", "Profit\nEUR", "Net output\nMWh", "Imbalance\nMWh", "Imbalance cost\nEUR"]
    flows = [_connections(result)] if "connections" in result.summary else []
    if not regime_of(result.summary).pays:
        totals = [
            [name, _number(value, 0 if abs(value or 0) > 100 else 2)]
            for name, value in result.summary["system"].items()
        ]
        _show(result, out, [Table(["The system", ""], totals), *flows])
    else:
        tariff = [_tariff(result)] if "tariff" in result.tables else []
        _show(result, out, [Table(headings, rows), *tariff, *_income(result, "plants"), *flows])


def show_comparison(result: Result, out: Path) -> None:
    shown, figures = as_shown(result), {}
    if regime_of(result.summary).trades:
        figures["imbalance_cost_eur"] = "Imbalance\ncost kEUR", 1000, 1
    if "clipped_mwh" in result.comparison:
        figures["clipped_mwh"] = "Clipped\nMWh", 1, 0
    figures["arc_percent"] = "Recovered\n%/year", 1, 2
    rows = [
        [
            row["case"],
            *_profit_and_gain(row),
            *(_number(row[key] / unit, places) for key, (_, unit, places) in figures.items()),
        ]
        for row in shown.comparison.to_dict("records")
    ]
    headings = ["Case", "Profit\nkEUR", "Gain\nkEUR", "95% range\nkEUR", *(title for title, _, _ in figures.values())]
    legend = f"Gain is over `{shown.summary['baseline']}`. Recovered is the share of the storage's investment."
    if any(case.cases for case in shown.cases.values()):
        legend += " It counts what the storage adds to the other plants, when they are operated in the same way."
    system = [_system(result)] if "system" in result.tables else []
    investment = [*_years(result), _finance(shown), *_sensitivity(result)]
    income = _income(shown, "storage")
    _show(result, out, [Table(headings, rows), legend, *system, *income, *investment, verdict(result)])


def show_ranking(result: Result, out: Path) -> None:
    rows = [
        [
            row["strategy"],
            *_profit_and_gain(row),
            _number(row["foresight_percent"], 1),
        ]
        for row in result.ranking.to_dict("records")
    ]
    headings = ["Strategy", "Profit\nkEUR", "Gain\nkEUR", "95% range\nkEUR", "Of perfect\nforesight %"]
    legend = (
        f"Gain is over the best strategy, `{result.summary['baseline']}`. A range that holds zero is a tie with it."
    )
    _show(result, out, [Table(headings, rows), legend])


def show_plan(result: Result, out: Path) -> None:
    figures = {column: title for column, title in _PLAN_FIGURES.items() if result.frontier[column].notna().any()}
    names = [name for name in ("variant", "operation") if name in result.frontier]
    rows = [
        [
            *(row[name] for name in names),
            f"{row['beta']:g}",
            *(
                _number(row[key]) + ("?" if key == "gain_eur" and row["gain"] == "unresolved" else "")
                for key in figures
            ),
            _gaps(100 * row["gap"], 100 * row["changeable_gap"]),
        ]
        for row in result.frontier.to_dict("records")
    ]
    labels = [*(name.capitalize() for name in names), "Beta"]
    headings = [*labels, *(f"{title}\nEUR" for title in figures.values()), "Gap\n%"]
    _show(result, out, [Table(headings, rows, name_columns=len(labels)), _PLAN_LEGEND])


def _gaps(percent: float, of_changeable: float) -> str:
    return _number(percent, 2) + (f" ({of_changeable:.2f})" if of_changeable >= 0.005 else "")


def show_sizes(result: Result, out: Path) -> None:
    ratings = (
        {"power_mw": "Power\nMW"}
        if "power_mw" in result.sizes
        else {"pump_mw": "Pump\nMW", "turbine_mw": "Turbine\nMW"}
    )
    ratings["storage_mwh"] = "Storage\nMWh"
    rows = [
        [
            row["size"],
            *(_number(row[key], 1) for key in ratings),
            *(_number(row[key] / 1000) for key in ("investment_eur", "foresight_npv_eur", "npv_eur")),
        ]
        for row in result.sizes.to_dict("records")
    ]
    headings = ["Size", *ratings.values(), "Investment\nkEUR", "Foresight\nNPV kEUR", "Rolling\nNPV kEUR"]
    legend = "The open sizes ignore what building costs. `optimum` is the choice of perfect foresight."
    _show(result, out, [Table(headings, rows), legend, "", verdict(result)])


def show_sweep(result: Result, out: Path, compare: bool) -> None:
    table, figures = result.statistics, ["mean", "p10", "p90"]
    labels = [name for name in table.columns if name not in (*figures, "mean_npv_eur")]
    unit, scale, decimals = ("%/year", 1, 2) if compare else ("kEUR", 1000, 1)
    rows = [
        [*(str(row[name]) for name in labels), *(_number(row[name] / scale, decimals) for name in figures)]
        for row in table.head(_MOST_SWEEP_ROWS).to_dict("records")
    ]
    headings = [name if name in result.summary["varied"] else name.capitalize() for name in labels]
    headings += [f"{name.capitalize()}\n{unit}" for name in figures]
    if "mean_npv_eur" in table:
        headings.append("Mean NPV\nkEUR")
        rows = [[*row, _number(eur / 1000)] for row, eur in zip(rows, table["mean_npv_eur"], strict=False)]
    text = [f"The {'annual recovered cost' if compare else 'profit'} over the seeds. Each run is in sweep.csv."]
    if len(table) > _MOST_SWEEP_ROWS:
        text.append(f"{len(table) - _MOST_SWEEP_ROWS} more rows are in statistics.csv.")
    _show(result, out, [Table(headings, rows, name_columns=labels.index("runs")), *text])


def show_check(result: Result) -> None:
    zone = result.summary["study"]["timezone"]
    rows = [
        [
            row["column"],
            *("-" if pd.isna(row[key]) else f"{row[key].tz_convert(zone):%Y-%m-%d}" for key in ("start", "end")),
            str(row["period_minutes"]),
            row["unit"],
            _number(row["mean"], 2),
            f"{row['gap_hours']:g}",
        ]
        for row in result.series.to_dict("records")
    ]
    text = [
        "The mean and the gaps are those between start and end.",
        result.summary["workload"]["in_words"],
        "The study and its data are valid.",
    ]
    headings = ["Column", "From", "Until", "Period\nmin", "Unit", "Mean", "Gaps\nh"]
    _show(result, None, [Table(headings, rows), *text])


def _show(result: Result, out: Path | None, items: Sequence[str | Table]) -> None:
    """Between the study's title, and its notes and folder."""
    study = result.summary["study"]
    title = [*f"{study['name']},".split(), f"{study['start']} to {study['end']}"]
    if result.summary["synthetic"]:
        title.append("(synthetic data)")
    said = " ".join(item for item in items if isinstance(item, str))
    every = [*result.summary.get("caveats", []), *result.summary["notes"]]
    notes = [f"Note: {note}" for note in every if note not in said]
    show([*items, *notes, *([_where(out)] if out else [])], Phrases(title))


def _where(out: Path) -> Phrases:
    if (out / "report.html").exists():
        return Phrases(["Results are in", f"{out}.", "Open its report.html."])
    return Phrases(["Results are in", str(out)])


def _number(value: float | None, decimals: int = 0, sign: str = "") -> str:
    return "-" if value is None or math.isnan(value) else f"{value:{sign}z,.{decimals}f}"


def _profit_and_gain(row: Mapping[Hashable, float]) -> list[str]:
    ends = [row[key] / 1000 for key in ("gain_low_eur", "gain_high_eur")]
    low, high = (_number(end, 0 if abs(end) >= 100 else 1, "+") for end in ends)
    span = "-" if math.isnan(ends[0]) else f"{low} to {high}"
    return [_number(row["profit_eur"] / 1000, 1), _number(row["gain_eur"] / 1000, 1, "+"), span]


def _finance(result: ResultData) -> Table:
    rows = [
        [
            row["case"],
            _number(row["recovered_eur_per_year"] / 1000, 1),
            "never" if math.isnan(row["payback_years"]) else _number(row["payback_years"], 1),
            _number(row["npv_eur"] / 1000),
            _number(row["irr_percent"], 1),
            _number(row["break_even_investment_eur"] / 1000),
            _number(row["lcos_eur_per_mwh"]),
        ]
        for row in result.finance.to_dict("records")
    ]
    headings = ["Recovered\nkEUR/year", "Payback\nyears", "NPV\nkEUR", "Real\nIRR %", "Break-even\ncost kEUR"]
    return Table(["Case", *headings, "LCOS\nEUR/MWh"], rows)


def _years(result: ResultData) -> list[str | Table]:
    table = of_answer(result, "years")
    streams = ["energy", "reserve"] if table["reserve_eur"].any() else []
    rows = [
        [
            label,
            str(row["days"]),
            *(_number(row[f"{name}_eur"] / 1000, 1) for name in (*streams, "recovered")),
            _number(row["arc_percent"], 2),
            _number(row["npv_eur"] / 1000),
        ]
        for label, row in zip(year_labels(table), table.to_dict("records"), strict=True)
    ]
    money = [f"{name.capitalize()}\nkEUR" for name in (*streams, "recovered")]
    headings = ["Year", "Days", *money, "Recovered\n%/year", "NPV if all were\nlike it, kEUR"]
    return ["", f"Year by year, for `{answer_case(result.summary)}`:", Table(headings, rows)] if len(rows) > 1 else []


def _sensitivity(result: ResultData) -> list[str | Table]:
    rows = [
        [row["factor"], *(cell for end in _ENDS for cell in (row[end], _number(row[f"{end}_npv_eur"] / 1000)))]
        for row in of_answer(result, "sensitivity").to_dict("records")
    ]
    title = f"What moves the NPV of `{answer_case(result.summary)}`:"
    return [title, Table(["", "Worse", "NPV\nkEUR", "Better", "NPV\nkEUR"], rows)]


def _income(result: ResultData, of: str) -> list[str | Table]:
    """Printed where there is more to it than energy auctions."""
    market = result.summary["study"]["market"]
    if not (market.get("afrr") or market.get("continuous")):
        return []
    table = per_mw_year(result.income)
    rows = [
        [stream.replace("_", "-"), *(_number(eur / 1000, 1) for eur in table[stream])] for stream in table.columns[1:]
    ]
    headings = ["Stream", *table.iloc[:, 0]]
    return ["", f"Income by stream, in kEUR a year for each MW of the {of}:", Table(headings, rows)]


def _system(result: Result) -> Table:
    figures = {
        "curtailed_mwh": "Curtailed\nMWh",
        "unserved_mwh": "Unserved\nMWh",
        "co2_t": "CO2\nt",
        "thermal_min_mw": "Thermal\nmin MW",
        "thermal_max_mw": "Thermal\nmax MW",
    }
    rows = [
        [row["case"], _number(row["production_cost_eur"] / 1000), *(_number(row[key]) for key in figures)]
        for row in result.system.to_dict("records")
    ]
    return Table(["Case", "Cost\nkEUR", *figures.values()], rows)


def _connections(result: Result) -> Table:
    figures = {
        "exported_mwh": "Exported",
        "imported_mwh": "Imported",
        "clipped_mwh": "Clipped",
        "saved_mwh": "Saved by storage",
    }
    rows = [[name, *(_number(each[key]) for key in figures)] for name, each in result.summary["connections"].items()]
    return Table(["Connection", *(f"{title}\nMWh" for title in figures.values())], rows)


def _tariff(result: Result) -> Table:
    decimals = {"gain_eur": 0, "gain_percent": 1, "unused_percent": 1, "alone_unused_percent": 1}
    decimals |= {"full_load_h": 0, "alone_full_load_h": 0}
    spans = result.tariff.to_dict("records")[:-1]
    rows = [[row["span"], *(_number(row[key], places) for key, places in decimals.items())] for row in spans]
    unused, hours = ["Unused\nwind %", "Wind\nalone %"], ["Full-load\nhours", "Wind\nalone"]
    return Table(["", "Gain over wind\nalone, EUR", "Gain\n%", *unused, *hours], rows)
