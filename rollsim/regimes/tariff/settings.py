"""The `market.tariff` table of a study."""

from typing import Annotated, TypeAlias

from pydantic import Field

from rollsim.base.settings import Settings
from rollsim.data.settings import Power, Series
from rollsim.markets.settings import MarketSettings

_Hour: TypeAlias = Annotated[float, Field(ge=0, le=24)]


class TariffSettings(Settings):
    peak_eur_per_mwh: float = 103.84
    """The pay in peak and full hours. This default and the three below are unconfirmed."""
    off_peak_eur_per_mwh: float = 54
    """The pay in off-peak hours."""
    off_peak_winter_h: tuple[_Hour, _Hour] = (22, 8)
    """When off-peak hours begin and end on Lisbon's clock, in winter time."""
    off_peak_summer_h: tuple[_Hour, _Hour] = (23, 9)
    """The same in summer time."""
    price: Series | None = None
    """A column of prices, in place of the time-of-day tariff."""
    price_is_known_ahead: bool = False
    """Whether that column is fixed in advance. If not, a day's prices come at 13:00 on the day before, and plans
    forecast the later ones."""
    export_limit_mw: Power | None = None
    """The most that the grid takes from all the plants together: a number, or a series that is known in advance. It
    acts as one connection that they all share."""
    minimum_delivery_mw: Power = 0
    """The least that they have promised to deliver: a number, or a series that is known in advance."""
    shortfall_eur_per_mwh: float | None = Field(None, ge=0)
    """The fine for each MWh short of the minimum, which plans weigh against the price. Without it there is no fine,
    and plans put the minimum before any profit."""


def tariff_of(market: MarketSettings) -> TariffSettings:
    """The study's schema has put it below `market`."""
    settings: TariffSettings = vars(market)["tariff"]
    return settings
