import numpy as np
import pandas as pd

from rollsim.data.csv_text import csv_text


def test_cells_are_in_utc_with_empty_gaps_quoted_texts_and_no_negative_zero():
    table = pd.DataFrame(
        {
            "time": pd.date_range("2024-07-01", periods=3, freq="h", tz="Europe/Madrid"),
            "name": ["a,b", "c", None],
            "mw": [-0.0, np.nan, 1.5],
            "count": [1, 2, 3],
        }
    )
    assert csv_text(table, "{:.2f}".format).splitlines() == [
        "time,name,mw,count",
        '2024-06-30T22:00:00Z,"a,b",0.00,1',
        "2024-06-30T23:00:00Z,c,,2",
        "2024-07-01T00:00:00Z,,1.50,3",
    ]


def test_long_table_has_one_header_and_every_row_and_an_empty_one_keeps_its_header():
    table = pd.DataFrame({"mw": np.arange(45_000.0)})
    assert csv_text(table).splitlines() == ["mw", *(f"{row}.0" for row in range(45_000))]
    assert csv_text(table.iloc[:0]) == "mw\n"
