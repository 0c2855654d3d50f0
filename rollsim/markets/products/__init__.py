"""The things that can be traded."""

from rollsim.markets.products.afrr import Afrr
from rollsim.markets.products.continuous import Continuous
from rollsim.markets.products.day_ahead import DayAhead
from rollsim.markets.products.intraday import Intraday
from rollsim.markets.products.product import Product
from rollsim.markets.settings import MarketSettings

DAY_AHEAD, INTRADAY, CONTINUOUS, AFRR = DayAhead(), Intraday(), Continuous(), Afrr()
PRODUCTS: tuple[Product, ...] = DAY_AHEAD, INTRADAY, CONTINUOUS, AFRR


def product_at(gate_name: str) -> Product:
    """The name of a gate begins with that of its product."""
    return next(product for product in PRODUCTS if gate_name.startswith(product.name))


def switches_on(settings: MarketSettings) -> list[str]:
    """The `switch` of each product that the study has turned on."""
    return [product.switch for product in PRODUCTS if product.switch and getattr(settings, product.switch)]
