"""What has been published so far. Forecasts and strategies read nothing else, so they cannot look ahead."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollsim.base.arrays import Floats
from rollsim.base.errors import suggest
from rollsim.data.calendar import Calendar
from rollsim.data.gaps import Ends
from rollsim.forecasts.settings import PowerCurve


@dataclass(frozen=True)
class Track:
    """One uncertain series: what happened, the day-ahead forecast, and the freshest forecast."""

    ceiling: float
    actual: Floats
    issued: Floats
    latest: Floats
    curve: PowerCurve | None = None
    speed: Floats | None = None
    """The wind speed behind `actual`, where that is what the data holds."""
    clear_sky: Floats | None = None
    """For a series that follows the sun: what each period could give, as far as published values show."""

    @property
    def follows_sun(self) -> bool:
        return self.clear_sky is not None


class PublishedData:
    """All that the agents may know. Each array spans the calendar, and holds NaN until its value is published."""

    def __init__(self, calendar: Calendar, ends: Ends | None = None) -> None:
        self.calendar, self.ends = calendar, ends or Ends(calendar)
        self.tracks: dict[str, Track] = {}
        self.columns = {name: self.blank() for name in ("price", "imbalance_price_long", "imbalance_price_short")}
        self.base_price = self.blank()
        """The day-ahead price without the agents' own impact on it."""
        self.last_price = self.blank()
        """In a replay: that of the last market to have given a period a price, also without their impact."""
        self.drivers: tuple[str, ...] = ()
        """The columns that help to predict the price."""
        self.given: dict[str, Floats] = {}
        """The user's own scenarios of each series, by scenario and period."""
        self.in_service: dict[str, Floats] = {}
        """The share of a farm that is known to be in service, by the key of its output. Tracks are of whole farms."""
        self.notes: list[str] = []
        """What the user should know about the forecasts."""
        self.observed = 0
        """The tracks' actual values are known up to, and not including, this period."""
        self.revision = 0
        """Rises whenever prices, awards, forecasts or limits are published."""

    def blank(self) -> Floats:
        return np.full(len(self.calendar), np.nan)

    def derated(self, key: str, values: Floats, periods: slice) -> Floats:
        """Return those values of a series over those periods, for the part of its plant that is in service."""
        return values * self.in_service[key][periods] if key in self.in_service else values

    def publish(self, column: str, periods: slice, values: Floats) -> None:
        """Publish a column's values for those periods. Raises `InputError` if its data ends before they do."""
        self.ends.require(column, periods.stop)
        if column not in self.columns:
            self.columns[column] = self.blank()
        self.columns[column][periods] = values
        self.revision += 1

    def history(self, column: str) -> "pd.Series[float]":
        """A copy of all that has been published of a column or a track, in market time."""
        columns = self.columns | {key: track.actual for key, track in self.tracks.items()}
        if column not in columns:
            raise ValueError(f"Nothing is published as {column}. {suggest(column, columns)}")
        return self.known(column, columns[column])

    def known(self, name: str, values: Floats) -> "pd.Series[float]":
        """A copy of what is published of one of its arrays, in market time."""
        return pd.Series(values, self.calendar.local_times, name=name, copy=True).dropna()

    def recent(self, days: int) -> slice:
        """The last observed periods."""
        return slice(max(0, self.observed - self.calendar.count(24 * days)), self.observed)
