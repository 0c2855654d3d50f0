"""The model's tax on profit, with and without the loan's interest. It repeats `rollsim.finance.tax`."""

from rollsim.finance.settings import FinanceSettings
from rollsim.finance.tax import RULES, tax_percent
from rollsim.reporting.workbook.inputs import Inputs
from rollsim.reporting.workbook.sheet import RATIO
from rollsim.reporting.workbook.timeline import Entry, Row, balance, factor


def tax_rows(inputs: Inputs) -> list[Entry]:
    """Return the rows that lead to `tax`, which is paid, and to `unlevered_tax`, that of a project with no debt."""
    has_rules = bool(inputs.finance.tax_rules)
    deducted = "{deducted}" if has_rules else "{interest}"
    return [
        "Tax rates",
        *(_rates_by_rules(inputs) if has_rules else [factor("rate", "Tax on profit", "tax_percent", "%", RATIO)]),
        "Tax of the project with no debt",
        *_after_losses("unlevered_", "{ebitda}-{depreciation}", inputs),
        *(_interest_cap() if has_rules else []),
        "Tax paid",
        *_after_losses("", f"{{ebitda}}-{{depreciation}}-{deducted}", inputs),
    ]


def _rates_by_rules(inputs: Inputs) -> list[Entry]:
    own = tax_percent(FinanceSettings(tax_rules=inputs.finance.tax_rules), inputs.years).tolist()
    (_, share), *steps = inputs.loss_shares
    for turnover, lower in steps:
        share = f"IF({{revenue}}>={turnover},{lower},{share})"
    rows: list[Entry] = [
        factor("own_rate", "The country's rate", own, "%", RATIO),
        factor("rate", "Tax on profit", "IF(ISNUMBER(tax_percent),tax_percent,{own_rate})", "%", RATIO),
    ]
    label = "Share of the profit that past losses may offset"
    if not RULES[inputs.finance.tax_rules].frees_losses_at_end:
        return [*rows, factor("loss_share", label, f"{share}/100")]
    return [
        *rows,
        factor("usual_share", label, f"{share}/100"),
        factor("wound_up", "The company is wound up", "MAX(0,MIN(1,{year}+1-life_years))"),
        factor("loss_share", "That share, lifted at the end", "{usual_share}+(1-{usual_share})*{wound_up}"),
    ]


def _after_losses(prefix: str, profit_formula: str, inputs: Inputs) -> list[Entry]:
    profit, used, earlier = (f"{{{prefix}{key}}}" for key in ("profit", "used", "losses.before"))
    cap = f",MAX(free_losses_eur,{{loss_share}}*{profit})" if inputs.finance.tax_rules else ""
    tax, below = f"{{rate}}*(MAX(0,{profit})-{used})", ""
    for start, percent in inputs.surcharges:
        tax, below = f"{tax}+({percent}{below})*MAX(0,{profit}-{start})", f"-{percent}"
    return [
        Row(f"{prefix}profit", "Profit before tax", profit_formula),
        Row(f"{prefix}used", "Past losses used", f"MIN(N({earlier}),MAX(0,{profit}){cap})"),
        balance(f"{prefix}losses", "Losses carried forward", f"{earlier}+MAX(0,-{profit})-{used}"),
        Row(f"{prefix}tax", "Tax", f"({tax})/100", style="total"),
    ]


def _interest_cap() -> list[Entry]:
    """Return the rows of the deductible interest.

    Room and excess are used oldest first. So what is left of either is the newest, and is at most what its last years
    have added.
    """

    def brought(key: str, years: str) -> str:
        return f'MIN(N({{{key}.before}}),SUMIF({{year.earlier}},">="&({{year}}-{years}),{{new_{key}.earlier}}))'

    return [
        "Cap on interest",
        balance("own_room", "The year's share of EBITDA", "interest_cap_percent/100*MAX(0,{ebitda})"),
        balance("limit", "The year's limit", "MAX(free_interest_eur,{own_room})"),
        balance("old_room", "Unused room brought forward", brought("room", "interest_room_years")),
        balance("old_excess", "Excess interest brought forward", brought("excess", "excess_interest_years")),
        Row("new_excess", "Interest above the limit and the room", "MAX(0,{interest}-{limit}-{old_room})"),
        Row("deducted", "Interest deducted", "MIN({interest}+{old_excess},{limit}+{old_room})", style="total"),
        Row("new_room", "Room left unused", "MAX(0,{own_room}-{deducted})"),
        balance("room", "Unused room carried forward", "{old_room}-MAX(0,{deducted}-{limit})+{new_room}"),
        balance("excess", "Excess interest carried forward", "{old_excess}+{interest}-{deducted}"),
    ]
