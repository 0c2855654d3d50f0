"""What a tariff pays and allows in each period, and what wind alone does under it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollsim.assets.roles import Renewable
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.markets.charges import Charges
from rollsim.markets.orders import MOST_MW
from rollsim.regimes.tariff.settings import TariffSettings

_KEY = "market.tariff"


class Contract(NamedTuple):
    """What the tariff pays, allows and asks for, by period."""

    price: Floats
    export_limit_mw: Floats
    minimum_delivery_mw: Floats

    def over(self, periods: slice) -> "Contract":
        return Contract(*(values[periods] for values in self))


def read_contract(settings: TariffSettings, data: Dataset, limit: Floats, limit_key: str) -> Contract:
    """Over the whole calendar. Outside its data the price is NaN and nothing is promised.

    `limit` is that of the connection, and `limit_key` the setting that it comes from.
    """
    price = (
        data.series(settings.price, f"{_KEY}.price") if settings.price else time_of_day(settings, data.calendar.times)
    )
    limit = np.minimum(limit, MOST_MW)
    minimum = data.power(settings.minimum_delivery_mw, f"{_KEY}.minimum_delivery_mw")
    if len(wrong := np.flatnonzero((minimum > limit + 1e-9)[data.run]) + data.run.start):
        first = int(wrong[0])
        raise InputError(
            f"{_KEY}.minimum_delivery_mw is {minimum[first]:g} at {data.calendar.label(first)}, above "
            f"{limit_key} ({limit[first]:g}), and so in {len(wrong)} period(s) in all. The grid would not take "
            "it. Lower the minimum delivery or raise the export limit."
        )
    return Contract(price, limit, np.clip(np.nan_to_num(minimum), 0, limit))


def time_of_day(settings: TariffSettings, times: pd.DatetimeIndex) -> Floats:
    """The pay for periods that start at these times."""
    clock = times.tz_convert("Europe/Lisbon").tz_localize(None)
    is_summer = clock != times.tz_convert("UTC").tz_localize(None)
    hour = np.asarray(clock.hour + clock.minute / 60, dtype=float)
    first, last = np.where(is_summer[:, None], settings.off_peak_summer_h, settings.off_peak_winter_h).T
    is_off_peak = np.where(first <= last, (first <= hour) & (hour < last), (first <= hour) | (hour < last))
    return np.where(is_off_peak, settings.off_peak_eur_per_mwh, settings.peak_eur_per_mwh).astype(float)


def shortfall_weight(settings: TariffSettings, priority: float) -> float:
    """What a plan counts for a MWh short of the minimum. `priority` is more than any profit that a MWh can make."""
    return priority if settings.shortfall_eur_per_mwh is None else settings.shortfall_eur_per_mwh


def margin(farm: Renewable, price: Floats, charges: Charges, tax_rate: Floats | float) -> Floats:
    """What a farm keeps of each MWh that it delivers."""
    return charges.price_kept(farm, price, tax_rate) - farm.cost_eur_per_mwh


def wind_alone(
    settings: TariffSettings, contract: Contract, available_mw: Mapping[str, Floats], margins: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The best output of farms with no storage: up to the limit where it pays, and else only for the minimum."""
    output, total = {}, np.zeros(len(contract.price))
    for name in sorted(margins, key=lambda name: -margins[name].sum()):
        for_minimum = contract.minimum_delivery_mw * (margins[name] + shortfall_weight(settings, np.inf) > 0)
        wanted = np.where(margins[name] >= 0, contract.export_limit_mw, for_minimum)
        output[name] = np.clip(wanted - total, 0, available_mw[name])
        total = total + output[name]
    return output
