"""The user's own scenarios, as columns of the study's data: `scenario_1_price`, `scenario_2_price` and so on."""

from collections.abc import Mapping
from itertools import count, takewhile

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.base.settings import PROBABILITY_TOLERANCE
from rollsim.data.dataset import Dataset
from rollsim.data.settings import Series
from rollsim.forecasts.generators.request import ScenarioRequest
from rollsim.forecasts.published import PublishedData
from rollsim.forecasts.settings import MOST_SCENARIOS

PROBABILITY = "probability"


def read_given(data: Dataset, series: Mapping[str, Series], sources: Mapping[str, str]) -> dict[str, Floats]:
    """By key, an array by scenario and period, scaled as the series is. Their probabilities are one more key."""
    if not series:
        return {}
    given = {key: _read(data, each, f"forecast.generators.{sources[key]}") for key, each in series.items()}
    if f"scenario_1_{PROBABILITY}" in data:
        given[PROBABILITY] = _read(data, Series(column=PROBABILITY), "forecast.generators")
    if len({len(paths) for paths in given.values()}) > 1:
        counts = ", ".join(f"{len(paths)} of {key}" for key, paths in given.items())
        raise InputError(f"The data's scenario columns are {counts}. They go together by number: give as many of each.")
    number = len(next(iter(given.values())))
    weights = given.setdefault(PROBABILITY, np.full((number, len(data.calendar)), 1 / number))[:, data.run]
    if len(
        wrong := np.flatnonzero((weights < 0).any(axis=0) | (np.abs(weights.sum(axis=0) - 1) > PROBABILITY_TOLERANCE))
    ):
        raise InputError(
            f"The columns scenario_N_{PROBABILITY} add up to {weights[:, wrong[0]].sum():g} at "
            f"{data.calendar.label(data.run.start + int(wrong[0]))}. Make them 0 or more, with a sum of 1."
        )
    return given


def given_paths(request: ScenarioRequest) -> Floats:
    """Past the last day on offer they are not published, and the forecast stands in."""
    paths = request.published.given[request.name][:, request.periods]
    return np.where(np.isnan(paths), request.forecast, paths)


def given_probability(published: PublishedData, periods: slice) -> Floats:
    """Those of the first period. Where that has none, as in the history, all are equal."""
    weights = np.nan_to_num(published.given[PROBABILITY][:, periods.start], nan=1)
    return np.asarray(weights / weights.sum(), dtype=float)


def _read(data: Dataset, series: Series, place: str) -> Floats:
    def name(number: int) -> str:
        return f"scenario_{number}_{series.column}"

    names = list(takewhile(data.__contains__, map(name, count(1))))
    if not names:
        raise InputError(
            f"{place}.model is file, but the data has no column {name(1)}. Add a table to data.files with a time "
            f"column and one column for each scenario: {name(1)}, {name(2)} and so on."
        )
    if len(names) > MOST_SCENARIOS:
        raise InputError(f"{place}: the data has {len(names):,} scenarios. Keep at most {MOST_SCENARIOS:,}.")
    for stray in map(name, (0, *range(len(names) + 2, len(names) + 12))):
        if stray in data:
            raise InputError(f"{place}: the data has {stray}. Number the scenarios from 1, with none left out.")
    paths = np.array([data.series(Series(column=each, scale=series.scale), place) for each in names])
    for each in names:  # A gap takes the value before it, and there may be none.
        if np.isnan(data.column_with_gaps(each, place)[: data.run.start + 1]).all():
            raise InputError(f"{place}: {each} is empty at {data.calendar.label(data.run.start)}. Fill it.")
    return paths
