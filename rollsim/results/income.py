"""The income by stream, in EUR and in EUR per MW a year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

STREAMS: dict[str, dict[str, int]] = {
    "day_ahead": {"day_ahead_eur": 1},
    "intraday": {"intraday_eur": 1},
    "band": {"reserve_eur": 1},
    "penalties": {"reserve_penalty_eur": -1},
    "activation": {"balancing_eur": 1},
    "imbalance": {"imbalance_eur": 1},
    "costs": {"operating_cost_eur": -1, "charges_eur": -1},
    "stored": {"stored_energy_eur": 1},
}
"""Each with its figures of an account, and their signs. They add up to the profit."""


def by_stream(figures: pd.DataFrame) -> pd.DataFrame:
    """The same rows, with a column for each stream. A figure that they lack counts as zero."""
    streams = {
        stream: figures.reindex(columns=list(signs), fill_value=0.0).to_numpy(float) @ np.array(list(signs.values()))
        for stream, signs in STREAMS.items()
    }
    return pd.DataFrame(streams, index=figures.index)


def income_table(figures: pd.DataFrame, rated_mw: Mapping[str, float], years: float) -> pd.DataFrame:
    """`figures` has a row for each account or case, and its index is named for which."""
    streams = by_stream(figures).assign(total=lambda table: table.sum(axis=1))
    rows = [
        (name, stream, eur, eur / years / (rated_mw[str(name)] or np.nan))
        for name, row in streams.iterrows()
        for stream, eur in row.items()
    ]
    return pd.DataFrame(rows, columns=[figures.index.name, "stream", "eur", "eur_per_mw_year"])


def per_mw_year(income: pd.DataFrame) -> pd.DataFrame:
    """To show: a row for each account or case that has plants, and a column for each stream that is not empty."""
    key, rated = str(income.columns[0]), income.dropna(subset="eur_per_mw_year")
    table = rated.pivot(index=key, columns="stream", values="eur_per_mw_year")
    table = table.reindex(index=rated[key].unique(), columns=[*STREAMS, "total"])
    return table.loc[:, (table.abs() >= 0.5).any() | (table.columns == "total")].reset_index(names=key)
