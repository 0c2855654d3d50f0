"""The model's statements, from the revenue to the returns. They repeat `rollsim.finance.statements`."""

from rollsim.reporting.workbook.inputs import Inputs, Outlay, Plant
from rollsim.reporting.workbook.sheet import EUR, FAILED, PASSED, RATIO
from rollsim.reporting.workbook.tax import tax_rows
from rollsim.reporting.workbook.timeline import Entry, Figure, Row, factor, total

CHECKS = {
    "sources_check": "The sources equal the uses",
    "debt_check": "The debt is repaid in full",
    "capex_check": "All the capex is depreciated",
}
"""The label of each check, by its cell's name."""
_REAL = "EUR, real"


def check(key: str, holds: str) -> Figure:
    """Return the cell that says whether a condition holds. An error in it counts as a failure."""
    return Figure(key, CHECKS[key], f'IFERROR(IF({holds},"{PASSED}","{FAILED}"),"{FAILED}")', "check")


def statement_rows(inputs: Inputs) -> list[Entry]:
    """Return the sheet's rows: the statements first, and then their workings."""
    plants = dict(enumerate(inputs.plants))
    outlays = dict(enumerate((plant, outlay) for plant in inputs.plants for outlay in plant.outlays))
    return [
        "Returns",
        *_returns(),
        "Cash flows",
        Row("in_revenue", "Revenue", "{revenue}"),
        Row("less_opex", "Opex", "-{opex}"),
        total("ebitda", "EBITDA", ["in_revenue", "less_opex"]),
        Row("less_capex", "Capex", "-{capex}"),
        Row("less_tax", "Tax of the project with no debt", "-{unlevered_tax}"),
        total("project", "Project cash flow", ["ebitda", "less_capex", "less_tax"]),
        Row("shield", "Tax that the interest saves", "{unlevered_tax}-{tax}"),
        Row("in_drawn", "Debt drawn", "{drawn}"),
        Row("less_service", "Interest and principal", "-{service}"),
        Row("less_reserve", "Debt service reserve", "{dsra.before}-{dsra}"),
        total("equity", "Equity cash flow", ["project", "shield", "in_drawn", "less_service", "less_reserve"]),
        "In real money",
        Row("real_project", "Project cash flow", "{project}/{index}", _REAL),
        Row("real_equity", "Equity cash flow", "{equity}/{index}", _REAL),
        factor("discount", "Discount factor", "1/(1+discount_percent/100)^{year}", "factor"),
        Row("worth", "Present value of the project cash flow", "{real_project}*{discount}", _REAL),
        Row("so_far", "Project cash flow so far", "{so_far.before}+{real_project}", _REAL, has_total=False),
        factor(
            "paid_back",
            "Time at which that passes zero",
            "IF(AND({so_far.before}<0,{so_far}>=0),"
            "{year}-1-{so_far.before}/{real_project}*MIN(1,life_years-{year}+1),0)",
            "years",
            "0.0;;\\-",
        ),
        "Opex",
        Figure(
            "life_years",
            "Life of the project",
            f"MAX({','.join(it.life_years for it in inputs.plants)})",
            "years",
            RATIO,
        ),
        *(row for number, plant in plants.items() for row in _opex(number, plant)),
        total("opex", "Opex", [f"opex_{number}" for number in plants]),
        "Capex",
        *(_capex(number, outlay) for number, (_, outlay) in outlays.items()),
        total("capex", "Capex", [f"capex_{number}" for number in outlays]),
        "Depreciation",
        *(row for number, each in outlays.items() for row in _depreciation(number, *each)),
        total("depreciation", "Depreciation", [f"depreciation_{number}" for number in outlays]),
        check("capex_check", "ABS(SUM({depreciation.all})-SUM({capex.all}))<1"),
        *tax_rows(inputs),
    ]


def _returns() -> list[Figure]:
    def irr(key: str, label: str, row: str) -> list[Figure]:
        found = f'IFERROR(100*IRR({{{row}.all}},guess_{key}/100),IFERROR(100*IRR({{{row}.all}}),"none"))'
        nominal = f"IF(ISNUMBER({key}),(100+{key})*(1+inflation_percent/100)-100,{key})"
        return [
            Figure(key, label, found, "%, real", "0.0"),
            Figure(f"nominal_{key}", label, nominal, "%, nominal", "0.0"),
        ]

    return [
        Figure("npv_eur", "NPV", "SUM({worth.all})", _REAL, EUR),
        *irr("irr_percent", "Project IRR", "real_project"),
        *irr("equity_irr_percent", "Equity IRR", "real_equity"),
        Figure("payback_years", "Payback", 'IF({so_far.last}<0,"never",MAX({paid_back.all}))', "years", "0.0"),
    ]


def _opex(number: int, plant: Plant) -> list[Row]:
    serves = f"IF({{year}}>0,MAX(0,MIN(1,{plant.life_years}-{{year}}+1)),0)"
    return [
        factor(f"serves_{number}", f"{plant.name}: share of the year in service", serves),
        Row(f"opex_{number}", f"{plant.name}: opex", f"{plant.opex_eur}*{{serves_{number}}}*{{index}}"),
    ]


def _capex(number: int, outlay: Outlay) -> Row:
    """Return the row of an outlay. New cells are shared between the two year ends nearest to their time."""
    share = "IF({year}<=0,1/build_years,0)" if outlay.ready == "0" else f"MAX(0,1-ABS({{year}}-{outlay.ready}))"
    return Row(f"capex_{number}", outlay.label, f"{outlay.eur}*{share}*{{index}}")


def _depreciation(number: int, plant: Plant, outlay: Outlay) -> list[Row]:
    """Return the rows of an outlay's straight line. What is left at the end of the plant's life is written off."""
    life, years, key = plant.life_years, outlay.depreciation_years, f"written_off_{number}"
    start = "" if outlay.ready == "0" else f"-{outlay.ready}"
    straight = f"MAX(0,MIN(1,(MIN({{year}},{life}){start})/{years}))"
    rest = f"MAX(0,1-({life}{start})/{years})*MAX(0,MIN(1,{{year}}+1-{life}))"
    return [
        factor(key, f"{outlay.label}, written off so far", f"{straight}+{rest}"),
        Row(f"depreciation_{number}", outlay.label, f"SUM({{capex_{number}.all}})*({{{key}}}-{{{key}.before}})"),
    ]
