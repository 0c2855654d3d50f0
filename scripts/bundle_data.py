"""Build the real series that come with rollsim. rollsim/data/bundled/NOTICE gives their sources and terms.

    python scripts/bundle_data.py DATA

DATA is a folder with `almeria-pv-2023.csv` and `years/es-2015.csv` onwards. Each has `time` in UTC. The first has
`solar_share`, and the others have `price` and `price_pt`. No other column is taken, and no value is changed.
"""

import sys
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parents[1] / "rollsim" / "data" / "bundled"
QUARTER_HOURS_FROM = pd.Timestamp("2025-10-01", tz="Europe/Madrid")


def read(path: Path, columns: list[str]) -> pd.DataFrame:
    table = pd.read_csv(path, usecols=["time", *columns], index_col="time")
    return table.set_axis(pd.to_datetime(table.index, utc=True))


def day_ahead_prices(data: Path) -> pd.DataFrame:
    """Return both zones' prices on the market's own periods. A source that repeats an hour's price gives it once."""
    years = pd.concat(read(path, ["price", "price_pt"]) for path in sorted(data.glob("years/es-20*.csv")))
    hourly = years[years.index < QUARTER_HOURS_FROM]
    if (hourly.groupby(hourly.index.floor("h")).nunique() > 1).any(axis=None):
        raise SystemExit(f"A price changes within an hour before {QUARTER_HOURS_FROM:%Y-%m-%d}. Check the source.")
    kept = years[(years.index >= QUARTER_HOURS_FROM) | (years.index.minute == 0)]
    return kept.rename(columns={"price": "es", "price_pt": "pt"})


def write(table: pd.DataFrame, path: Path) -> None:
    options = {"use_dictionary": list(table), "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
    seconds = table.index.as_unit("s").astype("int64")
    table.set_axis(seconds).reset_index().to_parquet(path, compression="zstd", compression_level=19, **options)
    print(f"{path.name}: {len(table):,} rows, {path.stat().st_size / 1000:,.0f} kB")


def main(data: Path, folder: Path = FOLDER) -> None:
    write(day_ahead_prices(data), folder / "omie-day-ahead.parquet")
    write(read(data / "almeria-pv-2023.csv", ["solar_share"]), folder / "almeria-pv-2023.parquet")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
