"""From a day's awards and deliveries to its money."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollsim.assets.asset import TOLERANCE, Asset
from rollsim.base import plugins
from rollsim.base.errors import RunError
from rollsim.markets.charges import Charges
from rollsim.markets.imbalance import ImbalancePrices, Rule, System
from rollsim.markets.periods import by_product
from rollsim.results.ledger import CHARGE_COLUMNS, SOLD_COLUMNS
from rollsim.results.records import Records


def apply_rule(rule: Rule, system: System) -> ImbalancePrices:
    """The prices may hold NaN, as they do where the history lacks a column."""
    where = f"market.imbalance, for {system.day},"
    with plugins.blaming(where, RunError, rule):
        answer: Any = rule(system)
    try:
        long, short = (np.array(np.broadcast_to(side, system.price.shape), dtype=float) for side in answer)
    except (TypeError, ValueError):
        raise RunError(
            f"{where} must return a long and a short price, each with one value for each of the {len(system.price)} "
            f"periods.\n  {plugins.describe_definition(rule)}"
        ) from None
    return ImbalancePrices(long, short)


def meter(records: Records, assets: Mapping[str, Asset], charges: Charges, periods: slice) -> None:
    """Enter what the plants delivered, what that cost, and the imbalance that is left."""
    period_h, price = records.calendar.period_h, records.prices["day_ahead"][periods]
    for name, asset in assets.items():
        account = records.accounts[records.account_of_asset[name]]
        generated = records.delivered(name, "generation_mw")[periods] * period_h
        consumed = records.delivered(name, "consumption_mw")[periods] * period_h
        cost = records.delivered(name, "operating_cost_eur")[periods]
        is_wrong = ~np.isfinite(generated + consumed + cost) | (np.minimum(generated, consumed) < -TOLERANCE)
        if len(wrong := np.flatnonzero(is_wrong)):
            at = records.calendar.label(periods.start + wrong[0])
            raise RunError(
                f"assets.{name}: its physics gave no finite power or cost for {at}, or a power below zero. "
                "Have `deliver` give generation and consumption apart, each as zero or more."
            )
        account["metered_mwh"][periods] += generated - consumed
        account["operating_cost_eur"][periods] += cost
        if charges.apply:
            for line, rate in charges.on_generation(asset, price, charges.tax_rate(records.calendar, periods)).items():
                account[line][periods] += rate * generated
            account["toll_eur"][periods] += charges.on_consumption(asset) * consumed
    for account in records.accounts.values():
        account["charges_eur"][periods] = sum(account[column][periods] for column in CHARGE_COLUMNS)
        sold = sum(account[column][periods] for column in SOLD_COLUMNS)
        account["imbalance_mwh"][periods] = account["metered_mwh"][periods] - sold


def settle_imbalances(records: Records, prices: ImbalancePrices, periods: slice, netted_periods: int) -> None:
    """Within each run of `netted_periods`, an account is either long or short, at that run's mean price."""
    long, short = (by_product(side, netted_periods) for side in prices)
    records.prices["imbalance_long"][periods], records.prices["imbalance_short"][periods] = long, short
    for account in records.accounts.values():
        imbalance = account["imbalance_mwh"][periods]
        is_long = by_product(imbalance, netted_periods) > 0
        account["imbalance_eur"][periods] = imbalance * np.where(is_long, long, short)
