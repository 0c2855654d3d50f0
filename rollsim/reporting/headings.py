"""What each column, case and revenue stream is called, with its unit. The terminal, page and workbooks share it."""

from typing import NamedTuple

from rollsim.finance.stages import SEPARATOR


class Heading(NamedTuple):
    """What a column is called, in plain text, and the decimals of its figures."""

    title: str
    unit: str
    decimals: int | None


CASES = {
    "no-storage": "No storage",
    "separate": "Stand-alone",
    "netted": "Netted imbalances",
    "joint": "Co-optimised",
    "joint-sell-only": "No grid charging",
    "perfect-foresight": "Perfect foresight",
}
"""The trade's name for each case of a comparison."""

_UNITS = {
    "_eur_per_mwh": ("EUR/MWh", 1),
    "_eur_per_mw_year": ("EUR/MW a year", 0),
    "_eur_per_mw": ("EUR/MW", 0),
    "_eur_per_year": ("EUR/year", 0),
    "_mwh_per_year": ("MWh/year", 0),
    "_eur": ("EUR", 0),
    "_mwh": ("MWh", 1),
    "_mw": ("MW", 2),
    "_percent": ("%", 1),
    "_years": ("years", 1),
    "_t": ("t", 0),
}
_OWN_HEADINGS: dict[str, tuple[str, str, int | None]] = {
    "alone_full_load_h": ("Full load alone", "h", 0),
    "baseload": ("Baseload", "EUR/MWh", 2),
    "spread": ("Spread", "EUR/MWh", 2),
    "solar_capture": ("Solar capture", "EUR/MWh", 2),
    "wind_capture": ("Wind capture", "EUR/MWh", 2),
    "afrr_up": ("aFRR up", "EUR/MW/h", 2),
    "afrr_down": ("aFRR down", "EUR/MW/h", 2),
    "hours_at_or_below_zero": ("At or below zero", "h", 0),
    "full_load_h": ("Full load", "h", 0),
    "gain": ("Against the gap", "", None),
    "gap": ("Gap", "fraction", 4),
    "changeable_gap": ("Gap in what decisions can change", "fraction", 4),
    "dscr": ("DSCR", "", 2),
    "llcr": ("LLCR", "", 2),
    "min_dscr": ("Minimum DSCR", "", 2),
    "mean_dscr": ("Mean DSCR", "", 2),
    "mean_min_dscr": ("Minimum DSCR", "", 2),
    "min_debt_cover": ("Minimum DSCR", "", 2),
    "mean_price": ("Mean price", "EUR/MWh", 2),
    "price": ("Price", "EUR/MWh", 2),
    "eur": ("Sum", "EUR", 0),
    "eur_per_mw_year": ("For each MW", "EUR/MW a year", 0),
    "capacity_percent": ("State of health", "%", 1),
    "utc_offset": ("Offset from UTC", "h", None),
    "mw": ("Offered", "MW", 2),
    "step_mw": ("Power", "MW", 1),
    "limit_price": ("Limit", "EUR/MWh", None),
    "price_forecast": ("Price forecast", "EUR/MWh", 1),
    "band_limit_price": ("Limit", "EUR/MW/h", None),
    "band_price_forecast": ("Price forecast", "EUR/MW/h", 1),
}
_WORDS = {
    "alone_unused": "Unused alone",
    "arc": "ARC",
    "asset": "Plant",
    "balancing": "Activation",
    "band": "aFRR capacity",
    "beta": "β",
    "better_equity_irr": "Real equity IRR if better",
    "better_npv": "NPV if better",
    "break_even_investment": "Break-even capex",
    "capacity": "Capacity payment",
    "cfads": "CFADS",
    "clipped": "Curtailed at the connection",
    "co2": "CO₂",
    "cvar": "CVaR",
    "day_ahead": "Day-ahead",
    "dsra": "DSRA",
    "ebitda": "EBITDA",
    "energy income": "Energy revenue",
    "equity": "Equity cash flow",
    "equity_irr": "Real equity IRR",
    "equity_irr_without_storage": "Real equity IRR without it",
    "evpi": "Value of perfect information",
    "factor": "Assumption",
    "foresight": "Share of perfect foresight",
    "foresight_npv": "NPV with perfect foresight",
    "fresh_profit": "Profit out of sample",
    "gain": "Uplift",
    "gain_high": "Uplift, 95% high",
    "gain_low": "Uplift, 95% low",
    "gap_high": "Gap, 95% high",
    "gap_low": "Gap, 95% low",
    "investment": "Capex",
    "irr": "Real IRR",
    "lcos": "Levelised cost",
    "level_end": "State of charge at the end",
    "mean_arc": "Mean ARC",
    "mean_npv": "Mean NPV",
    "mean_equity_irr": "Mean equity IRR, real",
    "metered": "Net output",
    "mfrr": "mFRR",
    "nominal_equity_irr": "Nominal equity IRR",
    "nominal_irr": "Nominal IRR",
    "npv": "NPV",
    "npv_without_storage": "Project's NPV without it",
    "offer_unit": "Unit",
    "p10_arc": "ARC, 10th percentile",
    "p90_arc": "ARC, 90th percentile",
    "p10_equity_irr": "Equity IRR, 10th percentile",
    "p90_equity_irr": "Equity IRR, 90th percentile",
    "p10_npv": "NPV, 10th percentile",
    "p90_npv": "NPV, 90th percentile",
    "ppa": "PPA",
    "project": "Project cash flow",
    "recovered": "Gross margin",
    "reserve": "aFRR capacity",
    "reserve income": "aFRR capacity revenue",
    "contract income": "Contract revenue",
    "reserve_penalty": "Penalties",
    "rr": "RR",
    "saved": "Saved by storage",
    "std": "Standard deviation",
    "stored": "Stored energy",
    "toll": "Grid fee",
    "toll_and_floor": "Tolls and floors",
    "upkeep": "Opex",
    "vss": "Value of the stochastic solution",
    "worse_equity_irr": "Real equity IRR if worse",
    "worse_npv": "NPV if worse",
}


def heading(column: str, figure: str = "") -> Heading:
    """Return a column's heading. A study key stays as it is written.

    `figure` is what the columns `mean`, `p10` and `p90` are statistics of.
    """
    if column in ("mean", "p10", "p90"):
        column = f"{column}_{figure}"
    if "." in column:
        return Heading(column, "", None)
    if SEPARATOR in column:
        name, _, own = column.partition(SEPARATOR)
        return (found := heading(own))._replace(title=f"{name}: {found.title}")
    if column in _OWN_HEADINGS:
        return Heading(*_OWN_HEADINGS[column])
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    return Heading(words(column.removesuffix(suffix)), *_UNITS.get(suffix, ("", None)))


def words(name: str) -> str:
    """Return the trade's words for a revenue stream, a factor of a tornado, or a column's name without its unit."""
    return _WORDS.get(name, name.replace("_", " ").capitalize().replace("Afrr", "aFRR"))


def case_words(case: str) -> str:
    return CASES.get(case, case.capitalize())


def stream_words(kind: str, stream: str) -> str:
    """Name one of a project's revenue streams, with whether it is contracted or merchant."""
    name = words(stream)
    return f"{kind.capitalize()}: {name if name[:2].isupper() else name[0].lower() + name[1:]}"
