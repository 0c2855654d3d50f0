"""Time `import_data` on ten years of quarter-hours, in four forms, against a plain pandas read of the same files.

Run it as `python benchmarks/data_import.py`. The workbook needs openpyxl, from the `test` extra.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rollsim.data.importing import import_data


def ten_years() -> pd.DataFrame:
    times = pd.date_range("2026-01-01", "2036-01-01", freq="15min", tz="Europe/Madrid", inclusive="left")
    draws = np.random.default_rng(1)
    columns = {
        "price": draws.normal(60, 30, len(times)).round(2),
        "farm_kwh": draws.uniform(0, 7500, len(times)).round(1),
    }
    return pd.DataFrame(columns, index=times)


def write_clean(table: pd.DataFrame, folder: Path) -> tuple[Path, Callable[[], object]]:
    path = folder / "clean.csv"
    table.tz_convert("UTC").to_csv(path, index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ")
    return path, partial(pd.read_csv, path, parse_dates=["time"])


def write_spanish(table: pd.DataFrame, folder: Path) -> tuple[Path, Callable[[], object]]:
    path, stamp = folder / "meter.csv", "%d/%m/%Y %H:%M"
    table.to_csv(path, index_label="Fecha", date_format=stamp, sep=";", decimal=",", encoding="cp1252")
    return path, partial(pd.read_csv, path, sep=";", decimal=",", parse_dates=["Fecha"], date_format=stamp)


def write_omie(table: pd.DataFrame, folder: Path) -> tuple[Path, Callable[[], object]]:
    path = folder / "omie"
    path.mkdir()
    for day, prices in table["price"].groupby(pd.DatetimeIndex(table.index).date):
        date = f"{day:%Y;%m;%d}"
        rows = [f"{date};{period};{price};{price};" for period, price in enumerate(prices, start=1)]
        (path / f"marginalpdbc_{day:%Y%m%d}.1").write_text("\n".join(["MARGINALPDBC;", *rows, "*"]))
    return path, lambda: pd.concat(pd.read_csv(file, sep=";", skiprows=1, header=None) for file in path.iterdir())


def write_workbook(table: pd.DataFrame, folder: Path) -> tuple[Path, Callable[[], object]]:
    path = folder / "meter.xlsx"
    table.tz_localize(None).to_excel(path, index_label="Fecha")
    return path, partial(pd.read_excel, path, engine="calamine")


def seconds(job: Callable[[], object]) -> float:
    """Processor time, which other work on the machine disturbs less than it does the clock."""
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    table = ten_years()
    forms = {
        "clean CSV": write_clean,
        "Spanish CSV in local time": write_spanish,
        "3,652 OMIE files": write_omie,
        "xlsx in local time": write_workbook,
    }
    print(f"{len(table):,} quarter-hours, read, checked and written as one table.")
    with tempfile.TemporaryDirectory() as name:
        out = Path(name) / "out.csv"
        for form, write in forms.items():
            path, plain_read = write(table, Path(name))
            ours, plain = seconds(partial(import_data, path, out)), seconds(plain_read)
            np.testing.assert_allclose(pd.read_csv(out)["price"], table["price"])
            print(f"{form:26} {ours:5.1f} s   pandas {plain:5.2f} s   ratio {ours / plain:4.1f}")


if __name__ == "__main__":
    main()
