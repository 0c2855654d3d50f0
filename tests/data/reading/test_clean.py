"""A clean table takes a direct path, which gives what the reader of users' tables would."""

import pandas as pd
import pytest

from rollsim.base.errors import InputError
from rollsim.data import tables
from rollsim.data.settings import DataSettings

ROWS = [f"2024-01-15T{hour:02}:00:00Z,{hour}.125,{'' if hour == 3 else -hour % 5}" for hour in range(24)]
CLEAN = "\n".join(["time,price,farm_mwh", *ROWS, ""])


def outcome(content, **settings):
    try:
        (table,) = tables.parse_tables(content.encode(), "table.csv", DataSettings(files=("table.csv",), **settings))
    except InputError as error:
        return str(error)
    return vars(table) | {"frame": (table.frame.to_csv(), table.frame.index.dtype)}


@pytest.mark.parametrize("content", [CLEAN, CLEAN.replace("\n", "\r\n")], ids=["LF", "CRLF"])
def test_a_clean_table_is_not_split_into_cells(monkeypatch, content):
    expected = outcome(f"\ufeff{content}")["frame"]
    monkeypatch.delattr(tables, "split_text")
    assert outcome(content)["frame"] == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            (",5.125,", f",{cell},")
            for cell in ("inf", "nan", "n/a", "1e3", "+5", " 5", '"5,5"', "5,5", "0x1", "1_0", "")
        ),
        *(("farm_mwh", name) for name in ("farm_kw", "price", "time", "hour", "id", "precio", "wind_mw", "date")),
        *(
            ("2024-01-15T05:00:00Z", time)
            for time in ("", "2024-01-15T04:00:00Z", "2024-01-15T05:07:00Z", "2024-01-15")
        ),
        ("2024-01-15T05:00:00Z", "2024-01-15T06:00:00+01:00"),
        ("2024-01-15T23:00:00Z", "2124-01-15T23:00:00Z"),
        (":00:00Z", ":30:00Z"),
        (f"{ROWS[0]}\n", ""),
        (ROWS[7], ""),
        (ROWS[-1], "Total,1,2"),
    ],
)
@pytest.mark.parametrize("settings", [{}, {"zone": "pt"}, {"stamps": "end"}, {"year": 1990}], ids=str)
def test_anything_unusual_is_read_or_refused_as_in_any_table(monkeypatch, old, new, settings):
    direct = outcome(CLEAN.replace(old, new), **settings)
    monkeypatch.setattr(tables, "read_clean_table", lambda *_: None)
    assert direct == outcome(CLEAN.replace(old, new), **settings)


def test_real_tables_are_the_same_on_both_paths(monkeypatch, shared):
    def frames():
        settings, paths = (
            DataSettings(files=("any",)),
            [shared / "data/years" / f"es-{year}.csv" for year in (2018, 2026)],
        )
        return [tables.parse_tables(path.read_bytes(), "any", settings)[0].frame for path in paths]

    with monkeypatch.context() as patched:
        patched.delattr(tables, "split_text")
        direct = frames()
    monkeypatch.setattr(tables, "read_clean_table", lambda *_: None)
    for one, other in zip(direct, frames(), strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
