"""The model's loan: the schedule that rollsim solved, its covers, and the sources and uses of the building years."""

from rollsim.reporting.workbook.inputs import Inputs
from rollsim.reporting.workbook.sheet import RATIO
from rollsim.reporting.workbook.statements import check
from rollsim.reporting.workbook.timeline import Entry, Figure, Row, balance, factor, total
from rollsim.results.stored import ResultData


def debt_rows(result: ResultData, inputs: Inputs) -> list[Entry]:
    """Return the sheet's rows. Every curve repays the same schedule."""
    schedule = result.statements.drop_duplicates("year").set_index("year").loc[inputs.years]
    share = "IF({revenue}>0,MAX(0,MIN(1,{contracted}/{revenue})),0)"
    target = 'IF({service_due}=1,1/({share}/dscr_contracted+(1-{share})/dscr_merchant),"")'
    targets = [
        factor("share", "Contracted share of the revenue", share),
        factor("target", "Target DSCR at that share", target, "ratio", RATIO),
    ]
    in_term = "IF(AND({year}>0,{year}<debt_years+1),{cfads}/(1+interest_percent/100)^{year},0)"
    return [
        "The loan: rollsim solved its drawings and repayments, which will not follow",
        balance("opening", "Opening balance", "{closing.before}"),
        Row("drawn", "Drawn", schedule["drawn_eur"].tolist()),
        Row("principal", "Principal repaid", schedule["principal_eur"].tolist()),
        Row("closing", "Closing balance", "{opening}+{drawn}-{principal}", has_total=False, style="total"),
        Row("interest", "Interest", "interest_percent/100*{opening}"),
        total("service", "Interest and principal", ["interest", "principal"]),
        balance("dsra", "Debt service reserve", "IF({year}>=0,dsra_months/12*{service.after},0)"),
        check("debt_check", "AND(ABS({closing.last})<1,MIN({closing.all})>-1)"),
        "Cover",
        Row("cfads", "CFADS: the EBITDA less the tax paid", "{ebitda}-{tax}"),
        factor("service_due", "The loan is serviced", "IF(AND({year}>0,{service}>0.01),1,0)", "flag", "0"),
        factor("dscr", "DSCR", 'IF({service_due}=1,{cfads}/{service},"")', "ratio", RATIO),
        *(targets if inputs.finance.dscr else []),
        Row("cover", "CFADS of the term, at the loan's rate", in_term, "EUR, year 0"),
        Figure("debt_eur", "Debt", "SUM({drawn.all})"),
        Figure("gearing_percent", "Gearing", "IF(debt_eur>0,100*debt_eur/SUM({use_capex.all}),0)", "%", "0.0"),
        Figure("min_dscr", "Minimum DSCR", 'IF(SUM({service_due.all})>0,MIN({dscr.all}),"none")', "ratio", RATIO),
        Figure("mean_dscr", "Mean DSCR", 'IF(SUM({service_due.all})>0,AVERAGE({dscr.all}),"none")', "ratio", RATIO),
        Figure("llcr", "LLCR", 'IF(debt_eur>0,SUM({cover.all})/debt_eur,"none")', "ratio", RATIO),
        "Sources and uses, until operation starts",
        Row("use_capex", "Capex", "IF({year}<=0,{capex},0)"),
        Row("use_interest", "Interest while building", "IF({year}<=0,{interest},0)"),
        Row("use_reserve", "Debt service reserve", "IF({year}=0,{dsra},0)"),
        total("uses", "Uses", ["use_capex", "use_interest", "use_reserve"]),
        Row("from_debt", "Debt", "{drawn}"),
        Row("from_equity", "Equity paid in", "IF({year}<=0,MAX(0,-{equity}),0)"),
        total("sources", "Sources", ["from_debt", "from_equity"]),
        check("sources_check", "ABS(SUM({sources.all})-SUM({uses.all}))<1"),
    ]
