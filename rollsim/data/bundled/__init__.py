"""The real series that come with rollsim. `NOTICE` beside them gives their sources and terms."""

import hashlib
from importlib import resources

import pandas as pd
import pyarrow as pa

from rollsim.data.reading.periods import to_times
from rollsim.data.tables import Table

ALMERIA = "almeria"
"""The entry of `data.typical_years` that stands for the bundled PV plant."""

_COUNTRIES = {"es": "Spain", "pt": "Portugal"}
_OMIE_CREDIT = (
    "The day-ahead prices are OMIE's (omie.es), from Tiago Felícia's copy (github.com/tiagofelicia/dados-energia, "
    "CC BY 4.0)."
)
_ALMERIA_CREDIT = (
    "The Almería PV series is copyright 2024 Giulia Montanari Roseo (MIT licence, doi:10.1016/j.rser.2024.115044)."
)


def day_ahead_prices(zone: str) -> Table:
    """Return OMIE's day-ahead price of that zone as `price`."""
    return _read("omie-day-ahead.parquet", zone, "price", f"OMIE's prices of {_COUNTRIES[zone]}", _OMIE_CREDIT)


def almeria() -> Table:
    """Return the PV plant's output of 2023 as `solar_share`, a share of its 3,992 kWp."""
    return _read("almeria-pv-2023.parquet", "solar_share", "solar_share", ALMERIA, _ALMERIA_CREDIT)


def _read(file: str, stored: str, column: str, name: str, credit: str) -> Table:
    import pyarrow.parquet as pq

    content = resources.files(__package__).joinpath(file).read_bytes()
    table = pq.ParquetFile(pa.BufferReader(content)).read(["time", stored], use_threads=False)
    frame = pd.DataFrame({column: table[stored].to_numpy()}, to_times(table["time"].to_numpy()))
    return Table(name, frame, hashlib.sha256(content).hexdigest(), credit=credit)
