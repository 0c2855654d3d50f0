"""Lets runs on the same data share the work behind their forecasts."""

from functools import lru_cache

from rollsim.base.arrays import Floats

_ENTRIES = 4096
"""The price forecasts of a year take about 730, and three times as many with a reserve."""


class ForecastCache:
    """Keeps the latest results, each under a digest of all that it rests on. They must be small."""

    def __init__(self) -> None:
        self.entry = lru_cache(_ENTRIES)(self._new_entry)
        """Gives the list that holds a digest's result. It is empty until the caller has filled it."""

    @staticmethod
    def _new_entry(digest: bytes) -> list[Floats]:
        return []
