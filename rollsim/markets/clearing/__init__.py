"""The day-ahead auction: one price per period, the greatest welfare, and no order accepted at a loss."""

from rollsim.markets.clearing.auction import Clearing, clear
from rollsim.markets.clearing.book import Book
from rollsim.markets.clearing.checks import check_book
from rollsim.markets.clearing.files import clear_book, read_book
from rollsim.markets.clearing.price_range import PriceLimits, price_limits

__all__ = ["Book", "Clearing", "PriceLimits", "check_book", "clear", "clear_book", "price_limits", "read_book"]
