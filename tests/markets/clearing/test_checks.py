from datetime import date

import pytest

from rollsim.base.errors import InputError
from rollsim.markets.clearing import Book, PriceLimits, check_book, price_limits

LIMITS = PriceLimits(-500, 4000)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("a simple sell 0 20 5", "a simple sell 0 10 5", "out of order: 10 follows 20"),
        ("a simple buy 0 10 5", "a simple buy 0 20 5", "out of order: 20 follows 10"),
        ("a simple sell 0 1 5", "b simple sell 0 4000.01 5", "4000.01, beyond the limits of -500 to 4000"),
        ("a simple sell 0 1 5", "b simple sell 0 -501 5", "beyond the limits"),
        ("a simple sell 0 1 5", "b simple sell 0 nan 5", "price is nan"),
        ("a simple sell 0 1 5", "b simple sell 0 1 nan", "mw is nan"),
        ("a simple sell 0 1 5", "b simple sell 0 1 inf", "mw is inf"),
        ("a simple sell 0 1 5", "b simple buy 0 1 -5", "mw is -5"),
        ("a simple sell 0 1 5", "b simple sell -1 1 5", "before the day's first"),
        ("a simple sell 0 1 5", "b blok sell 0 1 5", "kind is 'blok'. Did you mean block"),
        ("a simple sell 0 1 5", "b simple sell 0 1 5 2", "simple order has no min_mw"),
        ("a simple sell 0 1 5", "b block sell 0 1 5 nan", "min_mw is nan"),
        ("a simple sell 0 1 5", "b block sell 0 1 5 6", "min_mw is 6, but order b offers 5 MW"),
        ("a simple sell 0 1 5", "b block sell 0 1 5 5 9", "block order has no fixed_eur"),
        ("a simple sell 0 1 5", "b scalable sell 0 1 5 0 -9", "fixed_eur is -9"),
        ("a simple sell 0 1 5", "a block sell 1 1 5", "block here and simple before"),
        ("a block sell 0 1 5", "a block sell 1 2 5", "has the prices 1 and 2"),
        ("a block sell 0 1 5", "a block sell 0 1 5", "second step"),
        ("a block sell 0 1 5", "a block buy 1 1 5", "both sells and buys"),
        ("a block sell 0 1 5 5 0 g", "a block sell 1 1 5", "changes its group"),
        ("a scalable sell 0 1 5 0 90", "a scalable sell 1 1 5 0 80", "80 here and 90 elsewhere"),
    ],
)
def test_a_malformed_order_is_refused_with_its_row(book_of, first, second, message):
    with pytest.raises(InputError, match=f"^row 2: .*{message}"):
        check_book(book_of(first, "other simple buy 0 50 5", second), LIMITS, lambda row: f"row {row}")


def test_the_26th_step_of_a_period_is_the_first_refused(book_of):
    rows = [f"a simple sell {period} {price} 1" for period in (0, 1) for price in range(25)]
    with pytest.raises(InputError, match=r"^50: order a has more than 25 steps"):
        check_book(book_of(*rows, "a simple sell 0 99 1"), LIMITS, str)


def test_a_book_needs_arrays_of_one_length():
    with pytest.raises(ValueError, match=r"Book\.price"):
        Book(["a"], ["simple"], [True], [0], [1, 2], [1], [0], [0], [""])


@pytest.mark.parametrize(
    ("day", "floor", "cap"),
    [
        (date(2021, 7, 5), 0, 180.3),
        (date(2021, 7, 6), -500, 3000),
        (date(2022, 5, 10), -500, 3000),
        (date(2022, 5, 11), -500, 4000),
        (date(2026, 5, 28), -500, 4000),
        (date(2026, 5, 29), -600, 4000),
    ],
)
def test_the_limits_follow_the_date(day, floor, cap):
    assert price_limits(day) == PriceLimits(floor, cap)


@pytest.mark.parametrize("cap", [-1, float("nan"), float("inf")])
def test_impossible_limits_are_refused(cap):
    with pytest.raises(InputError, match="price floor"):
        PriceLimits(0, cap)
