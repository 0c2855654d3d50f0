import json

import pandas as pd
import pytest

from rollsim.base.errors import InputError
from rollsim.data.importing import import_data


def report(days, mean="Precio medio M.C. (EUR/MWh)"):
    """The sheet as a spreadsheet saves it. `days` has the number of contracts of each."""
    rows = [f"{day};{n};-5;99;{n},5;60" for day, count in days.items() for n in range(1, count + 1)]
    return "\n".join(["OMIE - Mercado de electricidad", ";;;Precios", f"Fecha;Contrato;Mín;Máx;{mean};MD", *rows])


def test_real_workbook_gives_the_weighted_mean(shared):
    folder = shared / "inputs/omie-continuous-xls"
    expected, table = json.loads((folder / "expected.json").read_text()), import_data(folder / "*.XLS")
    assert (list(table), len(table)) == (expected["columns"], expected["rows"])
    assert table.index[0] == pd.Timestamp(expected["first_time"])
    assert list(table.mean()) == pytest.approx(expected["means"])


@pytest.mark.parametrize(
    ("days", "first", "minutes"),
    [({"26/10/2024": 24, "27/10/2024": 25}, "2024-10-25T22:00Z", 60), ({"01/04/2025": 96}, "2025-03-31T22:00Z", 15)],
)
def test_contracts_are_the_periods_of_a_day_in_madrid(read, days, first, minutes):
    prices = read(report(days)).continuous_price
    assert list(prices.index) == list(pd.date_range(first, periods=sum(days.values()), freq=f"{minutes}min"))
    assert list(prices[:2]) == [1.5, 2.5]


def test_columns_are_found_by_their_headings(read):
    rows = ["Precio medio M.C. (EUR/MWh);Contrato;Fecha", "8,5;1.0;14/05/2024", "9,5;2.0;14/05/2024"]
    assert list(read("\n".join(["OMIE - Mercado de electricidad", *rows])).continuous_price) == [8.5, 9.5]


def test_portugal_is_told_that_the_report_has_no_zone(read):
    assert "names no zone" in read(report({"01/05/2024": 24}), zone="pt").attrs["notes"][1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (report({}), "line 3: .*needs rows"),
        (report({"01/05/2024": 24}, "Precio último (EUR/MWh)"), "one heading Precio medio"),
        (report({"01/05/2024": 25}), "no period 25"),
    ],
)
def test_report_without_its_prices_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
