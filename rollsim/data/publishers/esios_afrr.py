"""ESIOS's indicators of aFRR, whose meaning changes with the date, and whose unit with the period."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import CAPACITY_PRICE_FACTORS, PER_HOUR, PER_QUARTER
from rollsim.data.reading import limits
from rollsim.data.reading.content import NamedSeries
from rollsim.data.reading.periods import row_lengths
from rollsim.data.settings import MARKET_CLOCK

SRS_START = date(2024, 11, 20)
"""The first day on which each direction has its own capacity price."""
UP_PRICE, DOWN_PRICE = "afrr_up_capacity_price", "afrr_down_capacity_price"
COLUMNS = {
    "632": "afrr_up_capacity_mw",
    "633": "afrr_down_capacity_mw",
    "2130": UP_PRICE,
    "634": DOWN_PRICE,
    "680": "afrr_up_mwh",
    "681": "afrr_down_mwh",
    "682": "afrr_up_price",
    "683": "afrr_down_price",
}
_SRS_SECOND = int(pd.Timestamp(SRS_START, tz=MARKET_CLOCK).timestamp())
_HOUR, _QUARTER = 3600, 900


def read(
    indicator: str, starts: Integers, values: Floats, name: str, units: Mapping[str, str]
) -> tuple[list[NamedSeries], list[str]]:
    """One indicator's columns, and notes on it. `units` holds those that the user has stated, by column."""
    column, order = COLUMNS[indicator], np.argsort(starts, kind="stable")
    starts, values = starts[order], values[order]
    if column in (UP_PRICE, DOWN_PRICE):
        return _capacity_price(column, starts, values, name, units)
    notes = ["is read as the MWh of each period (unconfirmed)"] if column.endswith("_mwh") else []
    if column.endswith("_price"):
        return [(column, *_with_empty_periods(starts, values, name))], notes
    if (values < 0).any():
        notes.append("has values below zero, which are read as positive volumes")
    return [(column, starts, np.abs(values))], notes


def _capacity_price(
    column: str, starts: Integers, values: Floats, name: str, units: Mapping[str, str]
) -> tuple[list[NamedSeries], list[str]]:
    """Return the price in EUR/MW/h, and notes. Before the SRS, the downward one is the price of both directions."""
    is_single = starts < _SRS_SECOND
    factors, notes = _factors(starts, name, ~is_single, units.get(column), column)
    if column == UP_PRICE:
        if np.isfinite(values[is_single]).any():
            notes.append(f"is left out before {SRS_START}, when 634 was the price of both directions")
        return [(UP_PRICE, starts, np.where(is_single, np.nan, values * factors))], notes
    if not is_single.any():
        return [(DOWN_PRICE, starts, values * factors)], notes
    stated = {units[each] for each in (UP_PRICE, DOWN_PRICE) if each in units}
    if len(stated) > 1:
        raise InputError(
            f"{name}: indicator 634 is the price of both directions before {SRS_START}, but data.units (--unit on "
            "import and fetch) gives them different units. Give both the same, or import the earlier days apart."
        )
    earlier, more = _factors(starts, name, is_single, next(iter(stated), None), DOWN_PRICE)
    prices = values * np.where(is_single, earlier, factors)
    series = [(UP_PRICE, starts[is_single], prices[is_single]), (DOWN_PRICE, starts, prices)]
    return series, [f"is the price of both directions before {SRS_START}, so it gives {UP_PRICE} too", *more, *notes]


def _factors(starts: Integers, name: str, rows: Flags, stated: str | None, column: str) -> tuple[Floats, list[str]]:
    """Return the factors from the published price to EUR/MW/h, and notes on `rows`.

    ESIOS gives a price per MW for the value's own period. `rows` must all lie on one side of the SRS's start.
    """
    factors = np.ones(len(starts))
    if not rows.any():
        return factors, []
    is_quarter, is_early = row_lengths(starts, name) == _QUARTER, starts[rows][0] < _SRS_SECOND
    has_quarters, has_others = (rows & is_quarter).any(), (rows & ~is_quarter).any()
    span = f"{'before' if is_early else 'from'} {SRS_START}"

    def fix(unit: str) -> str:
        return f'set data.units = {{ {column} = "{unit}" }} (--unit on import and fetch)'

    if stated:
        notes = [f"is read in {stated} {span}, as stated"]
        if stated == PER_QUARTER and has_others:
            notes.append("has hourly values, which are multiplied by 4 too; that suits only means of quarter-hours")
        return factors * CAPACITY_PRICE_FACTORS[stated], notes
    notes = []
    if has_quarters:
        notes.append(
            f"has quarter-hour values {span}, which are read as per MW for that quarter and multiplied by 4; if they "
            f"are per hour, {fix(PER_HOUR)}"
        )
    if has_others:
        as_sums = "" if is_early else " as sums of four quarter-hours (unconfirmed)"
        notes.append(
            f"has hourly values {span}, which are read in {PER_HOUR}{as_sums}; if an export averaged them from "
            f"quarter-hours, {fix(PER_QUARTER)}"
        )
    return np.where(is_quarter, CAPACITY_PRICE_FACTORS[PER_QUARTER], factors), notes


def _with_empty_periods(starts: Integers, values: Floats, name: str) -> tuple[Integers, Floats]:
    """An energy price may have no row where nothing was activated, and the rows that are left hide its period."""
    if not len(starts) or (starts % _QUARTER).any():
        return starts, values
    off_hour = starts[starts % _HOUR > 0]
    stop = starts[-1] // _HOUR * _HOUR + _HOUR
    change = off_hour[0] // _HOUR * _HOUR if len(off_hour) else stop
    limits.check_cells(int(stop - starts[0]) // _QUARTER, name)
    periods = np.append(np.arange(starts[0], change, _HOUR), np.arange(change, stop, _QUARTER))
    absent = np.setdiff1d(periods, starts)
    return np.append(starts, absent), np.append(values, np.full(len(absent), np.nan))
