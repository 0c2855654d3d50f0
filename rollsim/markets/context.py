"""What a market is made from."""

from collections.abc import Mapping
from typing import NamedTuple

from rollsim.assets.connection import ConnectionSettings
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.service import Service
from rollsim.base.arrays import Floats
from rollsim.data.dataset import Dataset
from rollsim.forecasts.published import PublishedData
from rollsim.markets.imbalance import Rule
from rollsim.markets.product import Products
from rollsim.markets.settings import MarketSettings
from rollsim.results.records import Records


class MarketContext(NamedTuple):
    """All that a market works on. `actual` holds the uncertain series in full, for the plants' physics."""

    settings: MarketSettings
    rule: Rule
    data: Dataset
    portfolios: Mapping[str, Portfolio]
    actual: Mapping[str, Floats]
    published: PublishedData
    records: Records
    connections: Mapping[str, ConnectionSettings]
    spare_keys: tuple[str, ...]
    """Keys of `market` that get no note if they are not used."""
    products: Products
    service: Mapping[str, Service]
    """For each plant that is not always fully available. `actual` has the output of the farms among them scaled."""
