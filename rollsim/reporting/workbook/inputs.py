"""The model's sheet of inputs, and of what rollsim has solved for each curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.finance.debt import loan_years
from rollsim.finance.investment import own_upkeep_eur_per_mw
from rollsim.finance.stored import investments, stored_finance
from rollsim.finance.tax import INTEREST_SHARE, ROOM_YEARS, RULES, tax_percent
from rollsim.reporting.project import first_year, loan_life_years
from rollsim.reporting.workbook.sheet import EUR, RATIO, WHOLE, Book, Sheet
from rollsim.results.stored import ResultData

_VALUE = 3
"""The column of the values. Those of each curve follow it."""


class Outlay(NamedTuple):
    """The cells of a plant's construction, or of one repowering."""

    label: str
    eur: str
    ready: str
    """When it starts to serve, in years of operation."""
    depreciation_years: str


class Plant(NamedTuple):
    """The cells of one new plant."""

    name: str
    opex_eur: str
    life_years: str
    outlays: list[Outlay]
    """The first is its construction."""


def chosen(cells: Sequence[str]) -> str:
    """Return the formula that takes the chosen curve's among those cells."""
    return f"CHOOSE(curve_number,{','.join(cells)})"


class Inputs:
    """Writes the sheet, and holds the addresses of those of its cells that have no name."""

    def __init__(self, book: Book, result: ResultData) -> None:
        sheet = Sheet(book, "Inputs", [46, 38, 20, *[15] * (1 + max(4, len(result.returns)))])
        self._sheet, self._result = sheet, result
        self.finance, self.first_year = stored_finance(result.summary), first_year(result)
        self.curves: list[str] = result.returns["curve"].tolist()
        self.years = np.sort(result.statements["year"].unique())
        """The calendar years of the longest life on any curve."""
        sheet.line(["Inputs"], "title")
        sheet.line(["Change the yellow cells. The green ones will not follow, and must stay as they are."], "quiet")
        sheet.line(["Input", "Name", "Unit", "Value", *[None] * (sheet.columns - 4)], "head")
        sheet.own.freeze_panes(sheet.row, 1)
        picker = self._terms()
        self._fixed_terms()
        self.loss_shares: list[tuple[str, str]] = []
        """Each turnover from which past losses may offset another share of the profit, with that share."""
        self.surcharges: list[tuple[str, str]] = []
        """Each profit above which another surcharge is due, with its rate."""
        if self.finance.tax_rules:
            self._tax_rules()
        self._by_curve(picker)
        self.plants = [self._plant(name, rows) for name, rows in result.plants.groupby("asset", sort=False)]

    def _terms(self) -> int:
        """Write the terms that the model follows, and return the row of the cell that picks the curve."""
        sheet, finance, summary = self._sheet, self.finance, self._result.summary
        sheet.section("The case")
        picker, rates = sheet.row, tax_percent(finance, self.years[self.years >= self.first_year])
        self._input("Price curve", "curve", "", summary.get("curves", {}).get("shown", self.curves[0]), "@")
        self._input("Discount rate", "discount_percent", "% a year, real", finance.discount_percent)
        held = "The merchant revenue stays as it is in real money."
        self._input("Inflation", "inflation_percent", "% a year", finance.inflation_percent, note=held)
        dated = "Leave it empty for each year's own rate." if finance.tax_rules else ""
        self._input("Tax on profit", "tax_percent", "%", rates[0] if len(set(rates)) == 1 else None, note=dated)
        life = "Leave it empty for each plant's life."
        self._input("Depreciation period", "depreciation_years", "years", finance.depreciation_years, WHOLE, life)
        unsized = "The drawings and the repayments stay as rollsim solved them."
        self._input(
            "Interest on the loan", "interest_percent", "% a year, nominal", finance.interest_percent, note=unsized
        )
        self._input("Debt service reserve", "dsra_months", "months", finance.dsra_months, "0.0")
        return picker

    def _fixed_terms(self) -> None:
        finance, summary = self.finance, self._result.summary
        self._sheet.section("Terms that only a new valuation can change")
        self._fixed("First year of operation", "first_year", "year", self.first_year, WHOLE)
        self._fixed("Years in which the capex is paid", "build_years", "years", max(1, finance.build_years), WHOLE)
        self._fixed(
            "Term of the loan", "debt_years", "years", loan_years(finance, loan_life_years(self._result)), "0.0"
        )
        self._fixed("Cap on gearing" if finance.dscr else "Gearing", "debt_percent", "%", 100 * finance.gearing)
        if finance.dscr:
            self._fixed("Target DSCR on contracted cash", "dscr_contracted", "ratio", finance.covers.contracted)
            self._fixed("Target DSCR on merchant cash", "dscr_merchant", "ratio", finance.covers.merchant)
        if finance.dscr and "curves" in summary:
            self._fixed("Curve that sized the loan", "debt_curve", "", summary["curves"]["debt_curve"], "@")

    def _tax_rules(self) -> None:
        rules = RULES[self.finance.tax_rules]
        self._sheet.section(f"{rules.country}'s tax rules")
        self._fixed("Country", "tax_rules", "", self.finance.tax_rules, "@")
        self._input("Interest that may be deducted", "interest_cap_percent", "% of EBITDA", 100 * INTEREST_SHARE)
        self._input(
            "Interest that may always be deducted", "free_interest_eur", "EUR a year", rules.free_interest_eur, EUR
        )
        self._input("Unused room for interest is kept for", "interest_room_years", "years", ROOM_YEARS, WHOLE)
        self._input("Excess interest is kept for", "excess_interest_years", "years", rules.interest_years, WHOLE)
        self._input("Past losses that may always be used", "free_losses_eur", "EUR a year", rules.free_losses_eur, EUR)
        for eur, share in rules.loss_share_from_turnover_eur.items():
            start = self._input("From a turnover of", "", "EUR a year", eur, EUR) if eur > 0 else ""
            self.loss_shares.append((start, self._input("Past losses may offset", "", "% of profit", 100 * share)))
        for eur, percent in rules.surcharge_percent_above_eur.items():
            start = self._input("Above a profit of", "", "EUR a year", eur, EUR)
            self.surcharges.append((start, self._input("The surcharge is", "", "%", percent)))

    def _by_curve(self, picker: int) -> None:
        sheet, returns = self._sheet, self._result.returns
        sheet.section("The curves")
        last = _VALUE + len(self.curves)
        choices = {"validate": "list", "source": f"={sheet.span(_VALUE + 1, last)}"}
        sheet.own.data_validation(picker, _VALUE, picker, _VALUE, choices)
        names = self._across("Name", "", "", self.curves, "@", "curve")
        self._label("Number of the chosen curve", "curve_number", "")
        for number, name in enumerate(names, 1):
            sheet.formula(_VALUE + number, f'IF(EXACT({name},curve&""),{number},0)', number=WHOLE)
        sheet.formula(_VALUE, f"SUM({sheet.span(_VALUE + 1, last)})", number=WHOLE)
        sheet.row += 1
        self._across("NPV that rollsim found", "solved_npv_eur", "EUR, real", returns["npv_eur"].tolist(), EUR)
        for party, column in (("project", "irr_percent"), ("equity", "equity_irr_percent")):
            guesses = returns[column].fillna(0).tolist()
            self._across(f"Start of the search for the {party} IRR", f"guess_{column}", "%, real", guesses, RATIO)

    def _plant(self, name: object, rows: pd.DataFrame) -> Plant:
        sheet, finance, key = self._sheet, self.finance, f"assets.{name}"
        plant = investments(self._result.summary)[str(name)]
        sheet.section(f"Plant: {name}")
        mw = self._fixed("Rating", "", "MW", plant.power_mw)
        capex = self._input("Capex", f"{key}.investment_eur", "EUR, real", plant.eur, EUR)
        if (own := own_upkeep_eur_per_mw(plant, finance)) is None:
            percent = self._input("O&M", "finance.upkeep_percent", "% of capex a year", finance.upkeep_percent)
            opex = f"{capex}*{percent}/100"
        else:
            opex = f"{mw}*{self._input('O&M', f'{key}.opex_eur_per_mw_year', 'EUR/MW a year, real', own, EUR)}"
        life = sheet.cell(_VALUE)
        self._across("Life, after degradation", f"{key}.lifetime_years", "years", rows["life_years"].tolist(), RATIO)
        outlays = [Outlay(f"{name}: construction", capex, "0", self._depreciation_years(life))]
        bought = self._result.tables.get("repowerings", pd.DataFrame(columns=["curve", "asset", "after_years"]))
        times = [bought["after_years"][(bought["curve"] == each) & (bought["asset"] == name)] for each in self.curves]
        for number in range(max(map(len, times))):
            label, ready = f"repowering {number + 1}", sheet.cell(_VALUE)
            self._across(
                f"Time of {label}, or 0 for none",
                "",
                "years",
                [[*it, *[0] * (number + 1)][number] for it in times],
                RATIO,
            )
            eur = f"IF({ready}>0,{self._input(f'Cost of {label}', '', 'EUR, real', plant.cells_eur, EUR)},0)"
            outlays.append(Outlay(f"{name}: {label}", eur, ready, self._depreciation_years(f"{life}-{ready}")))
        return Plant(str(name), opex, life, outlays)

    def _depreciation_years(self, life_left: str) -> str:
        cell = self._label("Depreciated over", "", "years")
        self._sheet.formula(_VALUE, f"IF(depreciation_years>0,depreciation_years,{life_left})", number=RATIO)
        self._sheet.row += 1
        return cell

    def _input(
        self, label: str, name: str, unit: str, value: object, number: str = RATIO, note: str = "", style: str = "input"
    ) -> str:
        cell = self._label(label, name, unit)
        self._sheet.put(_VALUE, value, style, number, "right")
        self._sheet.put(_VALUE + 1, note and f" {note}", "quiet")
        self._sheet.row += 1
        return cell

    def _fixed(self, label: str, name: str, unit: str, value: object, number: str = RATIO) -> str:
        return self._input(label, name, unit, value, number, style="fixed")

    def _across(
        self, label: str, name: str, unit: str, values: Sequence[object], number: str, own: str = ""
    ) -> list[str]:
        """Write a value for each curve, after the chosen one's or the formula `own`. Returns their addresses."""
        sheet, cells = self._sheet, [self._sheet.cell(_VALUE + 1 + place) for place in range(len(values))]
        self._label(label, name, unit)
        sheet.formula(_VALUE, own or chosen(cells), number="" if own else number, align="right")
        for column, value in enumerate(values, _VALUE + 1):
            sheet.put(column, value, "fixed", number, "right")
        sheet.row += 1
        return cells

    def _label(self, label: str, name: str, unit: str) -> str:
        """Write the start of a row, and return the address of its value. A name that has no dot becomes that cell's."""
        self._sheet.put(0, label)
        self._sheet.put(1, name, "quiet")
        self._sheet.put(2, unit, "quiet")
        if name and "." not in name:
            self._sheet.name_cell(name, _VALUE)
        return self._sheet.cell(_VALUE)
