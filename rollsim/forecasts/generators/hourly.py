"""One distribution for each hour of the day, as in Sánchez de la Nieta et al.: normal, or Weibull in wind speed."""

from collections.abc import Callable

import numpy as np
import scipy

from rollsim.base.arrays import Floats, Integers
from rollsim.base.randomness import persistent
from rollsim.forecasts.generators.request import ScenarioRequest, even_levels, fitted_periods, ordered_like
from rollsim.forecasts.settings import PowerCurve

_MOST_PERSISTENCE = 0.999
_FINE_LEVELS = 25
"""A path stands for a slice of the distribution, and takes the mean of so many points in it."""


def normal(request: ScenarioRequest) -> Floats:
    def quantiles(values: Floats, levels: Floats) -> Floats:
        return np.asarray(values.mean() + values.std(ddof=1) * scipy.special.ndtri(levels), dtype=float)

    return _by_hour(request, request.track.actual, quantiles)


def weibull(request: ScenarioRequest) -> Floats:
    """Without a column of speeds, they are read back from the output through the power curve."""
    track = request.track
    curve = track.curve or PowerCurve()

    def quantiles(speeds: Floats, levels: Floats) -> Floats:
        return track.ceiling * curve.share(_weibull_quantiles(speeds, levels, curve))

    speed = curve.speed(track.actual / track.ceiling) if track.speed is None else track.speed
    return _by_hour(request, speed, quantiles)


def _weibull_quantiles(speeds: Floats, levels: Floats, curve: PowerCurve) -> Floats:
    """Least squares on the Weibull plot. A calm, or a speed that is hidden, counts by its rank alone."""
    ordered = np.sort(speeds)
    usable = np.isfinite(ordered) & (ordered > 0)
    if len(np.unique(ordered[usable])) < 3:  # No line can be drawn, so the values stand for themselves.
        return np.asarray(np.clip(ordered[(levels * len(ordered)).astype(int)], 0, curve.cut_out_m_per_s), dtype=float)
    plotted = np.log(-np.log1p(-even_levels(len(ordered))))
    shape, intercept = np.polyfit(np.log(ordered[usable]), plotted[usable], 1)
    return np.asarray(np.exp((np.log(-np.log1p(-levels)) - intercept) / shape), dtype=float)


def _by_hour(request: ScenarioRequest, published: Floats, quantiles: Callable[[Floats, Floats], Floats]) -> Floats:
    calendar, count = request.published.calendar, request.count
    past = fitted_periods(request.published, published, request.settings.history_days)
    if past is None:
        return np.tile(request.forecast, (count, 1))
    values, hours = published[past], calendar.clock_hour[past].astype(np.intp)
    known, levels = ~np.isnan(values), even_levels(count * _FINE_LEVELS)
    table = np.empty((count, 24))
    for hour in range(24):
        sample = values[known & (hours == hour)]
        fine = quantiles(sample if len(sample) > 1 else values[known], levels)
        table[:, hour] = fine.reshape(count, -1).mean(axis=1)
    hourly = request.settings.hourly_persistence
    if hourly is None:
        hourly = _persistence(request.track.actual[past], hours, calendar.periods_per_hour)
    shocks = request.random.standard_normal((len(request.forecast), count))
    template = persistent(shocks, hourly**calendar.period_h).T
    return ordered_like(table[:, calendar.clock_hour[request.periods].astype(int)], template)


def _persistence(values: Floats, hours: Integers, lag: int) -> float:
    """The correlation, an hour apart, of the departures from each hour's mean."""
    known = ~np.isnan(values)
    means = np.bincount(hours[known], values[known], 24) / np.maximum(1, np.bincount(hours[known], minlength=24))
    departures = np.nan_to_num(values - means[hours])
    spread = departures @ departures
    return float(np.clip(departures[lag:] @ departures[:-lag] / spread, 0, _MOST_PERSISTENCE)) if spread else 0.0
