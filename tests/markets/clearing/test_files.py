from datetime import date, datetime

import numpy as np
import pytest

from rollsim.base.errors import InputError
from rollsim.markets.clearing import clear_book

HEADER = "order,kind,side,period,price,mw,min_mw,fixed_eur,group\n"
BOOK = HEADER + "a,simple,sell,1,20.5,1500,,,\nb,simple,buy,1,90,10.25,,,\nb,simple,buy,3,90,5,,,\n"
SEMICOLONS = BOOK.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "book.csv").write_bytes(text.encode())
        return tmp_path / "book.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(BOOK, id="plain"),
        pytest.param(SEMICOLONS, id="semicolons and decimal commas"),
        pytest.param("sep=;\n" + SEMICOLONS, id="declared separator"),
        pytest.param(BOOK.replace(",", "\t"), id="tabs"),
        pytest.param(BOOK.upper(), id="capitals"),
        pytest.param("\ufeff" + BOOK.replace("\n", "\r\n"), id="windows"),
        pytest.param("\n" + BOOK.replace("\n", "\n\n,,,,,,,,\n"), id="blank rows"),
        pytest.param(BOOK.replace(",", " , "), id="padding"),
        pytest.param(BOOK.replace("\n", ",\n"), id="trailing separator"),
        pytest.param("".join(f"owner,{line},remarks\n" for line in BOOK.splitlines()), id="extra columns"),
        pytest.param(BOOK.replace(",,,", "").replace(",min_mw,fixed_eur,group", ""), id="no optional columns"),
    ],
)
def test_a_book_clears_the_same_however_it_was_saved(saved, text):
    assert clear_book(saved(text)).to_dict("list") == {"period": [1, 3], "price": [20.5, 90], "mw": [10.25, 0]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no orders"),
        (HEADER, "has no orders"),
        ("My orders\n" + BOOK, "line 1: this is not the header"),
        (BOOK.replace("min_mw", "minmw"), "line 1: 'minmw' .* Did you mean min_mw"),
        (BOOK.replace("min_mw", "Minimum load"), "Did you mean min_mw"),
        (BOOK.replace("fixed_eur", "fixed_cost"), "Did you mean fixed_eur"),
        (BOOK.replace("group", "grupo"), "Did you mean group"),
        (BOOK.replace("price", "prise"), "Did you mean price"),
        (BOOK.replace("group", "mw"), "two columns are called mw"),
        ("order,kind,side,period,mw\na,simple,sell,1,5\n", "no column price"),
        (BOOK.replace("20.5", "20,5"), "line 2: 10 cells under 9 headings"),
        (BOOK.replace("20.5", ""), "line 2: price is empty"),
        (BOOK.replace("20.5", "NaN"), "line 2: price is 'NaN'"),
        (BOOK.replace("1500", '"1,500"'), "line 2: mw is '1,500'"),
        (SEMICOLONS.replace("1500", "1.500"), "line 2: mw is '1.500'"),
        (HEADER.replace(",", ";") + "a;simple;sell;1;20;1.500;;;", "line 2: .* decimals or thousands"),
        (BOOK.replace("sell", "venta"), "line 2: side is 'venta'"),
        (BOOK.replace("sell,1", "sell,0"), "line 2: period is '0'"),
        (BOOK.replace("sell,1", "sell,1.5"), "line 2: period is '1.5'"),
        (BOOK.replace("1500,,,", "1500,,,NA"), "line 2: group is 'NA'"),
        (BOOK.replace("a,simple", ",simple"), "line 2: the step has no order"),
        (BOOK.replace("a,simple", '"a,simple'), "line 2: a quoted cell"),
        (BOOK + "\na,simple,sell,1,10,5,,,\n", "line 6: the steps of order a are out of order"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=rf"book\.csv.*{message}"):
        clear_book(saved(text))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"none\.csv cannot be read"):
        clear_book(tmp_path / "none.csv")


def test_the_date_sets_the_limits_unless_they_are_given(saved):
    path = saved(BOOK.replace("20.5", "-1"))
    with pytest.raises(InputError, match=r"line 2: price is -1, beyond the limits of 0 to 180\.3"):
        clear_book(path, date(2018, 1, 1))
    assert clear_book(path, date(2018, 1, 1), price_floor=-1).price[0] == -1


def test_a_fixed_term_in_a_long_book_needs_the_periods_length(saved):
    path = saved(HEADER + "u,scalable,sell,96,20,10,,100,\nd,simple,buy,96,50,20,,,\n")
    with pytest.raises(InputError, match=r"line 2: period is 96.*--period-minutes"):
        clear_book(path)
    with pytest.raises(InputError, match="2026-03-29 has 92 periods of 15 minutes"):
        clear_book(path, date(2026, 3, 29))
    with pytest.raises(InputError, match="7 minutes does not divide an hour"):
        clear_book(path, period_minutes=7)
    assert clear_book(path, period_minutes=15).mw[0] == clear_book(path, date(2025, 10, 1)).mw[0] == 0


def test_a_real_day_clears_at_omies_published_prices(shared):
    lines = (shared / "formats/omie/marginalpdbc_20250621.1").read_text().splitlines()
    published = [float(line.split(";")[5]) for line in lines[1:25]]
    table = clear_book(shared / "data/omie-orders-2025-06-21.csv", date(2025, 6, 21))
    error = np.abs(table.price - published)
    assert (error <= 0.05).sum() >= 21
    assert error.mean() <= 0.5


def test_the_day_may_be_text_or_a_time(saved):
    for day in ("2024-01-01", datetime(2024, 1, 1, 12)):
        assert clear_book(saved(BOOK), day).equals(clear_book(saved(BOOK), date(2024, 1, 1)))
    with pytest.raises(InputError, match="day is '1/1/2024', which is not a date"):
        clear_book(saved(BOOK), "1/1/2024")


def test_a_book_may_offer_at_the_lower_floor_from_its_first_day(saved):
    book = saved(HEADER + "a,simple,sell,1,-600,80,,,\nb,simple,buy,1,10,20,,,\n")
    assert list(clear_book(book, "2026-05-29").price) == list(clear_book(book).price) == [-600]
    with pytest.raises(InputError, match="beyond the limits of -500 to 4000"):
        clear_book(book, "2026-05-28")
