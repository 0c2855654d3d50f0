"""The things that earn money. Each owns its rules, data, part of the model and lines of the ledger.

`markets/product.py` has their interface. `energy.py` and `reserve.py` have what the products of each family share.
"""

from rollsim.markets.product import Product, Products
from rollsim.markets.settings import MarketSettings
from rollsim.products.afrr import Afrr
from rollsim.products.continuous import Continuous
from rollsim.products.day_ahead import DayAhead
from rollsim.products.intraday import Intraday

DAY_AHEAD, INTRADAY, CONTINUOUS, AFRR = DayAhead(), Intraday(), Continuous(), Afrr()
PRODUCTS: tuple[Product, ...] = DAY_AHEAD, INTRADAY, CONTINUOUS, AFRR


def products_of(settings: MarketSettings, *contracts: Product) -> Products:
    return Products((*PRODUCTS, *contracts), settings)


def further_products(settings: MarketSettings) -> list[Product]:
    """Return the study's products beyond the day-ahead and intraday auctions, which not every market or job has."""
    return [product for product in products_of(settings).traded if product not in (DAY_AHEAD, INTRADAY)]
