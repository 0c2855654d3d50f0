"""The day-ahead auction: one price per period, the greatest welfare, and no order accepted at a loss."""

from rollsim.markets.clearing.auction import Clearing, clear
from rollsim.markets.clearing.book import Book, PriceLimits, check_book, price_limits
from rollsim.markets.clearing.files import clear_book

__all__ = ["Book", "Clearing", "PriceLimits", "check_book", "clear", "clear_book", "price_limits"]
