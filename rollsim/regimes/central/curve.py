"""The fleet's hourly cost against its output, and the fit of that curve with a few straight segments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rollsim.assets.asset import TOLERANCE
from rollsim.base.arrays import Flags, Floats, Integers
from rollsim.regimes.central.lineups import Lineup

REACH_MW = 10 * TOLERANCE
"""An output this close to a lineup's range counts as within it."""
_SAMPLES = 200
_WEIGHT_BELOW_MINIMUM = 1e-3


class Curve(NamedTuple):
    """Points joined by straight edges. A *leap* is an edge that is taken whole or not at all: a jump in cost, or a
    range of output that no set of units can give.
    """

    mw: Floats
    eur_per_h: Floats
    is_leap: Flags

    @property
    def segments(self) -> int:
        return int((~self.is_leap).sum())

    @property
    def breaks(self) -> Flags:
        """The edges at which convexity breaks: a leap, the edge after one, and one less steep than the edge before."""
        slopes = np.diff(self.eur_per_h) / np.maximum(np.diff(self.mw), TOLERANCE)
        breaks = self.is_leap.copy()
        breaks[1:] |= self.is_leap[:-1] | (np.diff(slopes) < -TOLERANCE)
        return breaks


def lineup_costs(lineups: Sequence[Lineup], mw: Floats) -> Floats:
    """By lineup and output. It is infinite outside a lineup's range."""
    costs = np.array([np.interp(mw, each.mw, each.eur_per_h) for each in lineups])
    lowest, highest = (np.array([[each.mw[end]] for each in lineups]) for end in (0, -1))
    return np.where((mw < lowest - REACH_MW) | (mw > highest + REACH_MW), np.inf, costs)


def exact_curve(lineups: Sequence[Lineup]) -> Curve:
    """The lower envelope of the lineups."""
    mw = np.unique(np.concatenate([each.mw for each in lineups]))
    while len(crossings := _crossings(mw, *_edge_costs(lineups, mw))):
        mw = np.union1d(mw, crossings)
    at_point = lineup_costs(lineups, mw).min(axis=0)
    left, right = (costs.min(axis=0) for costs in _edge_costs(lineups, mw))
    points = [(mw[0], at_point[0], False)]
    for edge in range(len(mw) - 1):
        if np.isfinite(left[edge]):
            points += [(mw[edge], left[edge], True), (mw[edge + 1], right[edge], False)]
        points.append((mw[edge + 1], at_point[edge + 1], True))
    return _simplified(points)


def fit(lineups: Sequence[Lineup], segments: int, convex: bool, from_mw: float) -> tuple[Curve, float]:
    """The curve through points of the exact one that has the least squared error, and its largest error in EUR/h.

    A convex fit is one of the convex hull, through its corners. Outputs below `from_mw` count for little.
    """
    exact = exact_curve(lineups)
    hull = lower_hull(exact.mw, exact.eur_per_h)
    if not convex and exact.segments <= segments:
        return exact, 0.0
    gaps = np.flatnonzero(exact.is_leap & (np.diff(exact.mw) > REACH_MW))
    corners = exact.mw if len(exact.mw) <= _SAMPLES else exact.mw[np.concatenate([hull, gaps, gaps + 1])]
    mw = np.union1d(corners, np.linspace(0, exact.mw[-1], _SAMPLES).round(9))
    cost = lineup_costs(lineups, mw).min(axis=0)
    mw, cost = mw[np.isfinite(cost)], cost[np.isfinite(cost)]
    counts = mw >= from_mw
    aim = np.interp(mw, exact.mw[hull], exact.eur_per_h[hull]) if convex else cost
    errors = _chord_errors(mw, aim, np.gradient(mw) * np.where(counts, 1, _WEIGHT_BELOW_MINIMUM))
    leaps = np.searchsorted(mw, exact.mw[gaps[:0] if convex else gaps])
    for point in leaps:
        errors[: point + 1, point + 1 :] = np.inf
        errors[point, point + 1] = 0
    if convex:
        knots = np.searchsorted(mw, exact.mw[hull])
        knots = knots[_best_path(errors[np.ix_(knots, knots)], segments)]
    else:
        knots = _best_path(errors, max(segments, len(leaps) + 1) + len(leaps))
    error = np.abs(np.interp(mw, mw[knots], cost[knots]) - cost)[counts].max()
    return Curve(mw[knots], cost[knots], np.isin(knots[:-1], leaps)), float(error)


def lower_hull(x: Floats, y: Floats) -> Integers:
    """The corners of the greatest convex curve below these points, which come in order of `x`."""
    hull: list[int] = []
    for point in np.lexsort((y, x)).tolist():
        if hull and x[point] == x[hull[-1]]:
            continue
        while len(hull) > 1:
            a, b = hull[-2:]
            if (y[b] - y[a]) / (x[b] - x[a]) < (y[point] - y[b]) / (x[point] - x[b]) - TOLERANCE:
                break
            hull.pop()
        hull.append(point)
    return np.array(hull, dtype=np.intp)


def _edge_costs(lineups: Sequence[Lineup], mw: Floats) -> tuple[Floats, Floats]:
    """By lineup, the cost at the left and right end of each edge. It is infinite unless the lineup spans the edge."""
    costs = lineup_costs(lineups, mw)
    spans = np.isfinite(costs[:, :-1] + costs[:, 1:])
    return np.where(spans, costs[:, :-1], np.inf), np.where(spans, costs[:, 1:], np.inf)


def _crossings(mw: Floats, left: Floats, right: Floats) -> Floats:
    """The outputs, inside the edges, at which the cheapest lineup of one end meets that of the other."""
    edges = np.flatnonzero(np.isfinite(left.min(axis=0)))
    first, last = left[:, edges].argmin(axis=0), right[:, edges].argmin(axis=0)
    lead, lag = left[last, edges] - left[first, edges], right[first, edges] - right[last, edges]
    crosses = (lead > TOLERANCE) & (lag > TOLERANCE)
    edges, share = edges[crosses], lead[crosses] / (lead + lag)[crosses]
    return np.setdiff1d((mw[edges] + share * np.diff(mw)[edges]).round(9), mw)


def _simplified(points: Sequence[tuple[float, float, bool]]) -> Curve:
    """Each point says whether a leap leads to it. Those that repeat the last, or lie on a straight line, go."""
    kept = [points[0]]
    for mw, cost, is_leap in points[1:]:
        if mw - kept[-1][0] < REACH_MW and abs(cost - kept[-1][1]) < 0.01:
            continue
        if len(kept) > 1 and not (is_leap or kept[-1][2]):
            (mw_a, cost_a, _), (mw_b, cost_b, _) = kept[-2:]
            if abs(cost_a + (cost - cost_a) * (mw_b - mw_a) / (mw - mw_a) - cost_b) < 100 * TOLERANCE:
                kept.pop()
        kept.append((mw, cost, is_leap))
    outputs, costs, leaps = (np.array(column) for column in zip(*kept, strict=True))
    return Curve(outputs, costs, leaps[1:])


def _chord_errors(x: Floats, y: Floats, weight: Floats) -> Floats:
    """For each pair of points in order, the weighted squared error of their chord at the points between them."""
    errors = np.full((len(x), len(x)), np.inf)
    for first in range(len(x) - 1):
        run, rise, counted = x[first + 1 :] - x[first], y[first + 1 :] - y[first], weight[first + 1 :]
        squares, products, runs = (np.cumsum(counted * each) for each in (rise**2, rise * run, run**2))
        errors[first, first + 1 :] = np.maximum(0, squares - 2 * rise / run * products + (rise / run) ** 2 * runs)
    return errors


def _best_path(errors: Floats, edges: int) -> Integers:
    """The points, from the first to the last, of the path of at most so many edges that has the least error."""
    errors = np.where(np.eye(len(errors), dtype=bool), 0, errors)
    total, origins = errors[0], []
    for _ in range(edges - 1):
        through = total[:, None] + errors
        origins.append(through.argmin(axis=0))
        total = through.min(axis=0)
    path = [len(errors) - 1]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.unique([0, *path])
