"""Puts a project's financial model together, as a workbook whose formulas are live and whose values are stored."""

import formualizer
from xlsxwriter.utility import xl_range

from rollsim.base.amounts import scale_of
from rollsim.reporting.caveats import ranked, without_keys
from rollsim.reporting.legends import legend
from rollsim.reporting.monthly import months_shown
from rollsim.reporting.tables import listings
from rollsim.reporting.verdict import answer
from rollsim.reporting.workbook.debt import debt_rows
from rollsim.reporting.workbook.inputs import Inputs
from rollsim.reporting.workbook.revenue import revenue_rows
from rollsim.reporting.workbook.sheet import EUR, FAILED, PASSED, RATIO, Book, Sheet, with_decimals
from rollsim.reporting.workbook.statements import CHECKS, statement_rows
from rollsim.reporting.workbook.tables import write_notes, write_opening, write_table
from rollsim.reporting.workbook.timeline import timeline_sheet, write_timelines
from rollsim.results.stored import ResultData

_THOUSANDS = {"": "", "k": ",", "M": ",,"}
"""Each comma at the end of a number format divides what is shown by a thousand."""
_GUIDE = {
    "How to read it": [
        "Blue on yellow is an input, which you may change. Green is a value that rollsim simulated or solved, or a "
        "term that this rests on: it will not follow. Black is a formula, and is the same across its row.",
        "Inputs picks the curve. Revenue takes that curve's simulated revenue, Statements leads from there to the NPV "
        "and the rates of return, and Debt has the loan and its covers. There is no macro and no circular reference.",
        "Money flows at each year's end. Real money is in the prices of year 0, the year before operation starts, and "
        "the NPV is of the end of that year. It is the project's, and bears the tax of a project with no debt.",
        "rollsim replaces this file when it writes the folder again. Save your own changes under another name.",
    ],
    "What will not follow": [
        "The revenue. It comes from simulating each day's offers, so another price, contract or plant needs a new run.",
        "The loan's drawings and repayments. Another tax rate or capex changes the covers and the equity's cash here, "
        "where rollsim would size the loan anew. The NPV does not depend on the loan.",
        "Each plant's life, and whether and when a battery is repowered. rollsim chooses those for the highest NPV.",
        "Under another inflation, the merchant revenue stays as it is in real money. A floor is not set against it "
        "anew, and nominal curves are not converted anew.",
        "P50, P90 and the tornado. Where cash flows have several IRRs, a spreadsheet finds only one of them.",
    ],
}


def model_workbook(result: ResultData) -> bytes:
    """Return the workbook of a valued project."""
    book = Book()
    summary = Sheet(book, "Summary", [34, *[18] * 7])
    summary.own.set_portrait()
    inputs = Inputs(book, result)
    rows = {
        "Revenue": revenue_rows(result, inputs),
        "Statements": statement_rows(inputs),
        "Debt": debt_rows(result, inputs),
    }
    years = len(inputs.years)
    write_timelines({timeline_sheet(book, name, years): entries for name, entries in rows.items()}, years)
    _write_summary(summary, result)
    _write_months(book, result)
    write_notes(book, result, _GUIDE)
    return bytes(formualizer.recalculate_xlsx_bytes(book.content())["bytes"])


def _write_summary(sheet: Sheet, result: ResultData) -> None:
    write_opening(sheet, result)
    sheet.section("Returns, which follow the inputs")
    prefix, _, decimals = scale_of(result.summary["investment_eur"] / 10)
    money = f'{with_decimals(decimals)}{_THOUSANDS[prefix]}" {prefix}EUR"'
    for label, formula, number, unit in (
        ("Curve", "curve", "", "Pick it on the sheet Inputs."),
        ("NPV", "npv_eur", money, "real"),
        ("Project IRR", "irr_percent", "0.0", "%, real"),
        ("Equity IRR", "equity_irr_percent", "0.0", "%, real"),
        ("Debt", "debt_eur", money, "nominal"),
        ("Gearing", "gearing_percent", "0.0", "%"),
        ("Minimum DSCR", "min_dscr", RATIO, "ratio"),
        ("Payback", "payback_years", "0.0", "years"),
        (
            "NPV less rollsim's on this curve",
            "ROUND(npv_eur-solved_npv_eur,0)",
            money,
            "real; zero until an input changes",
        ),
    ):
        sheet.put(0, label)
        sheet.formula(1, formula, number=number, align="right")
        sheet.put(2, f" {unit}", "quiet")
        sheet.row += 1
    sheet.section("Checks")
    passed = ",".join(f'{name}="{PASSED}"' for name in CHECKS)
    for formula, label in CHECKS.items():
        sheet.put(0, label)
        sheet.check(1, formula)
        sheet.row += 1
    sheet.put(0, "All checks")
    sheet.name_cell("checks", 1)
    sheet.check(1, f'IF(AND({passed}),"{PASSED}","{FAILED}")')
    sheet.row += 1
    _write_findings(sheet, result, money)


def _write_findings(sheet: Sheet, result: ResultData, money: str) -> None:
    sheet.section("What rollsim found, which will not follow")
    sheet.paragraph(answer(result))
    for note in ranked(result.summary).first:
        sheet.paragraph(without_keys(note, result.summary["study"]))
    for name, listing in listings(result).items():
        if name in ("by_curve", "exceedance", "sensitivity"):
            sheet.row += 1
            sheet.line([f"{listing.title}. {listing.legend}"], "quiet")
            write_table(sheet, listing.table, style="fixed", money=money)


def _write_months(book: Book, result: ResultData) -> None:
    months = months_shown(result)
    assert months is not None
    streams = months.shape[1] - 2
    sheet = Sheet(book, "Monthly", [14, *[15] * max(7, streams + 1)])
    sheet.line(["Monthly"], "title")
    apart = "No other sheet uses these values. Revenue differs, as its years have their degradation and contracts."
    sheet.paragraph(f"{legend('monthly', months, result)} {apart}")
    first = sheet.row + 1
    write_table(sheet, months, style="fixed")
    sheet.own.freeze_panes(first, 1)
    end = sheet.row
    for row in range(first, end if streams else first):
        sheet.row = row
        sheet.formula(streams + 1, f"SUM({xl_range(sheet.row, 1, sheet.row, streams)})", number=EUR)
    sheet.row = end
    sheet.put(0, "Total", "total")
    for column in range(1, streams + 2):
        sheet.formula(column, f"SUM({xl_range(first, column, end - 1, column)})", "total", EUR)
