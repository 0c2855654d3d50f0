"""An input-output hidden Markov model of the hourly price, of the kind that García-González et al. use.

The market is in one of a few hidden states. Each has its own regression of the price on lagged prices and the
drivers, and its own noise. The chance of moving between states depends on inputs too. It is fitted afresh for each
request, by expectation-maximisation from a fixed start, so that it depends on the published past alone.
"""

from typing import NamedTuple

import numpy as np
import scipy

from rollsim.base.arrays import Floats, Integers
from rollsim.forecasts.generators.request import ScenarioRequest, even_levels, fitted_periods, ordered_like

_STATES = 3
_ROUNDS = 15
_RIDGE = 0.3
_LEAST_NOISE = 0.01
"""As a share of the prices' standard deviation. Runs of equal prices would otherwise take a state's noise to zero."""
_LEAST_PATHS = 400
_DAY, _WEEK = 24, 168


class _Model(NamedTuple):
    regression: Floats
    """By state and input."""
    noise: Floats
    switching: Floats
    """By state left, input and state entered."""
    last_state: Floats
    """The probability of each state in the last hour fitted."""


class _Inputs:
    """Hourly, standardised and without gaps. `price` is by path and hour, and begins with a week of padding."""

    def __init__(self, clock_hour: Floats, weekday: Integers, drivers: Floats) -> None:
        angles = np.outer(clock_hour, [1, 2]) * 2 * np.pi / _DAY
        day_change = drivers - np.roll(drivers, _DAY, axis=0)
        weekdays = np.column_stack([weekday == 0, weekday == 5, weekday == 6]).astype(float)
        self.switching = np.column_stack([np.ones(len(angles)), np.sin(angles), np.cos(angles), drivers])
        changes = [np.diff(each, axis=0, prepend=each[:1]) for each in (day_change, drivers, weekdays)]
        self._known = np.column_stack([self.switching, day_change, weekdays, *changes])

    def regression(self, price: Floats, hours: Integers) -> Floats:
        """By path, hour and input."""
        lagged = price[:, hours[:, None] - np.array([1, 2, _DAY - 1, _DAY, _DAY + 1])]
        same_hour = hours[:, None] - np.arange(_DAY, _WEEK + 1, _DAY)
        usual = [price[:, np.maximum(0, same_hour - lag)].mean(axis=2, keepdims=True) for lag in (0, 1)]
        known = np.broadcast_to(self._known[hours], (len(price), *self._known[hours].shape))
        return np.concatenate([lagged, *usual, known], axis=2)


def hidden_markov(request: ScenarioRequest) -> Floats:
    calendar, periods = request.published.calendar, request.periods
    past = fitted_periods(request.published, request.track.actual, request.settings.history_days)
    if past is None or periods.stop <= past.stop:
        return np.tile(request.forecast, (request.count, 1))
    parts = calendar.periods_per_hour
    first, known, last = past.start // parts, -(-past.stop // parts), -(-periods.stop // parts)
    span = slice(first * parts, last * parts)

    def hourly(values: Floats) -> Floats:
        return _without_gaps(values[span].reshape(-1, parts).mean(axis=1))

    def padded(values: Floats) -> Floats:
        return np.concatenate([values[:_WEEK], values])

    price, fitted = hourly(request.track.actual), known - first
    centre, spread = price[:fitted].mean(), max(price[:fitted].std(), 1e-6)
    drivers = np.array([hourly(request.published.columns[name]) for name in request.published.drivers])
    drivers = drivers.reshape(-1, len(price)).T
    drivers = (drivers - drivers[:fitted].mean(axis=0)) / np.maximum(drivers[:fitted].std(axis=0), 1e-6)
    weekday = (calendar.day_number[span][::parts] + calendar.first_day.weekday()) % 7
    inputs = _Inputs(padded(calendar.clock_hour[span][::parts]), np.append(weekday[:_WEEK], weekday), padded(drivers))
    scaled, now = padded((price - centre) / spread), _WEEK + fitted
    hours = np.arange(now - (fitted // _DAY - 1) * _DAY, now)
    model = _fit(scaled[hours], inputs.regression(scaled[None], hours)[0], inputs.switching[hours])

    paths = _simulate(model, inputs, scaled, now, max(_LEAST_PATHS, request.count), request.random)
    paths = centre + spread * paths[:, np.maximum(0, np.arange(periods.start, periods.stop) // parts - first + _WEEK)]
    slices = np.array_split(np.sort(paths, axis=0), request.count)
    quantiles = np.array([each.mean(axis=0) for each in slices])
    hour = np.arange(periods.start, periods.stop) // parts - periods.start // parts
    within_hour = request.forecast - (np.bincount(hour, request.forecast) / np.bincount(hour))[hour]
    return np.asarray(ordered_like(quantiles, paths[: request.count]) + within_hour, dtype=float)


def _without_gaps(hourly: Floats) -> Floats:
    """A missing hour, or one not published yet, repeats the day before, or else takes the mean."""
    filled, known = hourly.copy(), ~np.isnan(hourly)
    usual = hourly[known].mean() if known.any() else 0.0
    for hour in np.flatnonzero(~known):
        filled[hour] = filled[hour - _DAY] if hour >= _DAY else usual
    return filled


def _fit(price: Floats, regression_inputs: Floats, switching_inputs: Floats) -> _Model:
    """The states start as the hours that one regression explains well, fairly and badly."""
    size = np.abs(price - regression_inputs @ _regress(price, regression_inputs, np.ones(len(price))))
    shares = even_levels(len(price))[np.argsort(np.argsort(size, kind="stable"))]
    membership = 0.8 * np.eye(_STATES)[(shares * _STATES).astype(int)] + 0.2 / _STATES
    switching = np.zeros((_STATES, switching_inputs.shape[1], _STATES))
    for _ in range(_ROUNDS):
        regression = np.array([_regress(price, regression_inputs, weights) for weights in membership.T])
        squares = (price[:, None] - regression_inputs @ regression.T) ** 2
        variance = ((membership * squares).sum(axis=0) + squares.mean()) / (membership.sum(axis=0) + 1)
        noise = np.maximum(np.sqrt(variance), _LEAST_NOISE)
        likelihood = scipy.special.softmax(-squares / (2 * noise**2) - np.log(noise), axis=1) + 1e-12
        chances = _chances(switching, switching_inputs)
        membership, moves = _forward_backward(likelihood, chances, membership.mean(axis=0))
        switching = switching + _switching_step(switching, switching_inputs, chances, moves)
    return _Model(regression, noise, switching, membership[-1])


def _regress(price: Floats, inputs: Floats, weights: Floats) -> Floats:
    """Shrunk towards the price of the hour before, which is the first input."""
    weighted, unit = inputs.T * weights, np.eye(inputs.shape[1])
    return np.asarray(np.linalg.solve(weighted @ inputs + _RIDGE * unit, weighted @ price + _RIDGE * unit[0]), float)


def _chances(switching: Floats, inputs: Floats) -> Floats:
    """By hour, state left and state entered."""
    return np.asarray(scipy.special.softmax(inputs @ switching, axis=2).transpose(1, 0, 2), dtype=float)


def _forward_backward(likelihood: Floats, chances: Floats, at_start: Floats) -> tuple[Floats, Floats]:
    """The probability of each state, and of each move into an hour. Each 24 hours are a chain, so all run at once."""
    seen = likelihood.reshape(-1, _DAY, _STATES)
    step = chances.reshape(-1, _DAY, _STATES, _STATES) * seen[:, :, None, :]
    forward, backward = np.empty((len(seen), _DAY + 1, _STATES)), np.ones((len(seen), _DAY + 1, _STATES))
    forward[:, 0] = at_start
    for hour in range(_DAY):
        ahead = np.einsum("di,dij->dj", forward[:, hour], step[:, hour])
        forward[:, hour + 1] = ahead / ahead.sum(axis=1, keepdims=True)
        behind = np.einsum("dij,dj->di", step[:, -1 - hour], backward[:, -1 - hour])
        backward[:, -2 - hour] = behind / behind.sum(axis=1, keepdims=True)
    moves = (forward[:, :-1, :, None] * step * backward[:, 1:, None, :]).reshape(-1, _STATES, _STATES)
    moves /= moves.sum(axis=(1, 2), keepdims=True)
    return moves.sum(axis=1), moves


def _switching_step(switching: Floats, inputs: Floats, chances: Floats, moves: Floats) -> Floats:
    """One step of each state's multinomial regression, on a bound of its curvature that cannot overshoot."""
    steps = []
    for state in range(_STATES):
        leaving = moves[:, state].sum(axis=1)
        slope = inputs.T @ (moves[:, state] - leaving[:, None] * chances[:, state]) - switching[state]
        steps.append(np.linalg.solve((inputs.T * leaving) @ inputs / 2 + np.eye(inputs.shape[1]), slope))
    return np.array(steps)


def _simulate(
    model: _Model, inputs: _Inputs, price: Floats, now: int, count: int, random: np.random.Generator
) -> Floats:
    """Paths over all the hours of `price`, drawn from `now` on. They stay near the range of the past."""
    paths, lowest, highest = np.tile(price, (count, 1)), price[:now].min(), price[:now].max() + 1
    chances = _chances(model.switching, inputs.switching)
    state = random.choice(_STATES, count, p=model.last_state)
    for hour in range(now, len(price)):
        state = (random.random((count, 1)) > chances[hour, state, :-1].cumsum(axis=1)).sum(axis=1)
        mean = (inputs.regression(paths, np.array([hour]))[:, 0] * model.regression[state]).sum(axis=1)
        paths[:, hour] = np.clip(mean + model.noise[state] * random.standard_normal(count), lowest, highest)
    return paths
