"""The plant beside wind alone, by month and by year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rollsim.assets.asset import Asset
from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.settings import MarketSettings
from rollsim.regimes.tariff.contract import Contract, margin, wind_alone
from rollsim.regimes.tariff.settings import tariff_of
from rollsim.results.records import Records

WHOLE_RUN = "run"


def tariff_table(
    records: Records, assets: Mapping[str, Asset], settings: MarketSettings, contract: Contract, stored_eur: Floats
) -> pd.DataFrame:
    """`contract` and `stored_eur`, the value of each period's change in stored energy, cover the run."""
    calendar = records.calendar
    flows = pd.DataFrame(_plant(records, assets, stored_eur) | _wind_alone(records, assets, settings, contract))
    times = calendar.local_times[records.run]
    labels = [times.strftime("%Y-%m"), times.strftime("%Y"), pd.Index([WHOLE_RUN] * len(times))]
    totals = {name: "max" if name == "highest_level_mwh" else "sum" for name in flows}
    table = pd.concat([flows.groupby(label).agg(totals) for label in labels])
    table["gain_eur"] = table["profit_eur"] - table["alone_profit_eur"]
    table["gain_percent"] = 100 * table["gain_eur"] / table["alone_profit_eur"].where(table["alone_profit_eur"] > 0)
    capacity = sum(asset.capacity_mw for asset in with_role(assets, Renewable).values())
    available = table["available_mwh"].where(table["available_mwh"] > 0)
    for case in ("", "alone_"):
        table[f"{case}unused_percent"] = 100 * table[f"{case}unused_mwh"] / available
        table[f"{case}full_load_h"] = table[f"{case}delivered_mwh"] / capacity
    paired = ("delivered_mwh", "full_load_h", "unused_mwh", "unused_percent", "shortfall_mwh")
    columns = ["hours", "profit_eur", "alone_profit_eur", "gain_eur", "gain_percent", "available_mwh"]
    columns += [*(case + name for name in paired for case in ("", "alone_")), "highest_level_mwh"]
    return table[columns].rename_axis("span").reset_index()


def _plant(records: Records, assets: Mapping[str, Asset], stored_eur: Floats) -> dict[str, Floats]:
    run, period_h, farms = records.run, records.calendar.period_h, with_role(assets, Renewable)

    def booked(column: str) -> Floats:
        return np.asarray(np.sum([account[column][run] for account in records.accounts.values()], axis=0), dtype=float)

    available = records.total(farms, "available_mw", run) * period_h
    return {
        "hours": np.full(len(available), period_h),
        "profit_eur": sum((records.ledger.cash_eur(account, run) for account in records.accounts.values()), stored_eur),
        "available_mwh": available,
        "delivered_mwh": booked("metered_mwh"),
        "unused_mwh": available - records.total(farms, "generation_mw", run) * period_h,
        "shortfall_mwh": -booked("imbalance_mwh"),
        "highest_level_mwh": np.nansum([records.delivered(name, "level_end_mwh")[run] for name in assets], axis=0),
    }


def _wind_alone(
    records: Records, assets: Mapping[str, Asset], settings: MarketSettings, contract: Contract
) -> dict[str, Floats]:
    run, period_h, charges = records.run, records.calendar.period_h, settings.charges
    tax_rate, none = charges.tax_rate(records.calendar, run), np.zeros(len(contract.price))
    farms = with_role(assets, Renewable)
    margins = {name: margin(farm, contract.price, charges, tax_rate) for name, farm in farms.items()}
    available = {name: records.delivered(name, "available_mw")[run] for name in margins}
    output = wind_alone(tariff_of(settings), contract, available, margins)
    delivered = sum(output.values(), none)
    shortfall = np.maximum(contract.minimum_delivery_mw - delivered, 0)
    earned = sum((output[name] * margins[name] for name in output), none)
    return {
        "alone_profit_eur": (earned - (tariff_of(settings).shortfall_eur_per_mwh or 0) * shortfall) * period_h,
        "alone_delivered_mwh": delivered * period_h,
        "alone_unused_mwh": (sum(available.values(), none) - delivered) * period_h,
        "alone_shortfall_mwh": shortfall * period_h,
    }
