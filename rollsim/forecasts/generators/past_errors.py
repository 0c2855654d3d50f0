"""Scenarios from the forecasts' own past errors.

Each period's scenarios are evenly spaced quantiles of past errors, so that few of them cover the range. They are
then ordered as the errors of real past days were (the Schaake shuffle), on the same days for every series. That
keeps the errors' persistence in time and the links between series.
"""

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.forecasts.generators.request import ScenarioRequest, even_levels, ordered_like
from rollsim.forecasts.published import PublishedData

_LEAST_HOURS = 48
_NEIGHBOUR_SHARE = 0.2
_TRUST_AFTER_HOURS = 500
"""With this many hours behind it, half of a past bias is expected again."""
_LEAST_DAYLIGHT = 0.2
"""A share of the highest sun. Below it, errors are large shares of very little."""
_ANALOGUE_DAYS = 88
"""Further back, the history has no price forecasts, and so no errors."""


def past_errors(request: ScenarioRequest) -> Floats:
    """A series with too few past errors keeps its forecast.

    Prices bunch at zero, so none is drawn further below it than the recent past has gone. Solar errors are
    taken as shares of what the hour could give.
    """
    published, track, is_price = request.published, request.track, request.name == "price"
    past = published.recent(days=60 if is_price else 365)
    forecast, issued, actual, size = request.forecast, track.issued[past], track.actual[past], np.ones(1)
    if track.clear_sky is not None:
        size, past_size = track.clear_sky[request.periods], _daylight(track.clear_sky[past])
        forecast, issued, actual = forecast / np.where(size > 0, size, 1), issued / past_size, actual / past_size
    errors = size * _errors_near(forecast, issued, actual, request.count, published.calendar.period_h)
    errors = errors - errors.mean(axis=0) if is_price else errors * _share_left(published, request.periods)
    analogues = _analogue_periods(request)
    paths = request.forecast + ordered_like(errors, track.actual[analogues] - track.issued[analogues])
    return np.maximum(paths, np.minimum(request.forecast, np.fmin.reduce(track.actual[past], initial=0)))


def _daylight(clear_sky: Floats) -> Floats:
    """Return the clear-sky output, with NaN at night and under a low sun."""
    return np.where(clear_sky > _LEAST_DAYLIGHT * np.fmax.reduce(clear_sky, initial=0), clear_sky, np.nan)


def _errors_near(forecast: Floats, issued: Floats, actual: Floats, count: int, period_h: float) -> Floats:
    """For each period, rising quantiles of the errors made when the forecast was at a similar level."""
    known = ~np.isnan(issued + actual)
    least = round(_LEAST_HOURS / period_h)
    if known.sum() < least:
        return np.zeros((count, len(forecast)))
    issued, errors = issued[known], (actual - issued)[known]
    order = np.argsort(issued, kind="stable")
    size = max(least, int(_NEIGHBOUR_SHARE * len(issued)))
    levels = issued[order]
    place = (np.searchsorted(levels, forecast, "left") + np.searchsorted(levels, forecast, "right")) // 2
    place, of_period = np.unique(place, return_inverse=True)
    # Near either end of the range, fewer neighbours keep them centred on the forecast.
    half = np.clip(np.minimum(place, len(levels) - place), least // 2, size // 2)
    first = np.clip(place - half, 0, len(levels) - 2 * half)
    sample = min(size, 400)
    chosen = first[:, None] + ((np.arange(sample) + 0.5) / sample * 2 * half[:, None]).astype(int)
    near = np.sort(errors[order][chosen], axis=1)
    quantiles = near[:, (even_levels(count) * sample).astype(int)].T
    hours = 2 * half * period_h
    bias = near.mean(axis=1) * hours / (hours + _TRUST_AFTER_HOURS)
    return np.asarray(quantiles - quantiles.mean(axis=0) + bias, dtype=float)[:, of_period]


def _share_left(published: PublishedData, periods: slice) -> Floats:
    """The share of the day-ahead error that is still unknown: none in the past, and little just ahead."""
    lead_h = (
        np.maximum(0, np.arange(periods.start, periods.stop) - published.observed + 1) * published.calendar.period_h
    )
    return np.asarray(np.sqrt(1 - 0.8 ** (2 * lead_h)), dtype=float)


def _analogue_periods(request: ScenarioRequest) -> Integers:
    """For each scenario, the same hours a whole number of days earlier. Too short a past is used more than once."""
    periods, day = request.periods, request.published.calendar.count(24)
    nearest = max(1, -((request.published.observed - periods.stop) // day))
    starts = periods.start - day * np.arange(nearest, nearest + _ANALOGUE_DAYS)
    starts = starts[starts >= 0]
    if not len(starts):
        return np.zeros((request.count, periods.stop - periods.start), dtype=np.intp)
    starts = np.resize(starts[min(request.seen, len(starts) // 2) :], request.count)
    return np.asarray(starts[:, None] + np.arange(periods.stop - periods.start), dtype=np.intp)
