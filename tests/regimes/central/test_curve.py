from itertools import product

import numpy as np
import pytest

from rollsim.assets.thermal import Thermal
from rollsim.regimes.central.curve import exact_curve, fit
from rollsim.regimes.central.fleet import aggregate
from rollsim.regimes.central.settings import CentralSettings


def random_fleet(seed):
    """Whole numbers of MW, so that trying every whole output finds the optimum. Slopes may rise or fall."""
    random, units = np.random.default_rng(seed), {}
    for name in "abcd":
        least, bend, most = np.cumsum(random.integers(1, 5, 3)).tolist()
        steps = [{"up_to_mw": mw, "eur_per_mwh": random.uniform(20, 120)} for mw in (bend, most)]
        units[name] = Thermal(min_mw=least + 1, max_mw=most, cost_curve=steps, no_load_eur_per_h=random.uniform(0, 200))
    return units


def brute_force(units):
    """The least cost of each total, over every combination of whole outputs."""
    choices = [
        [(0, 0.0), *((mw, unit.hourly_cost_eur(mw)) for mw in range(int(unit.min_mw), int(unit.max_mw) + 1))]
        for unit in units.values()
    ]
    best = np.full(int(sum(unit.max_mw for unit in units.values())) + 1, np.inf)
    for choice in product(*choices):
        total = sum(mw for mw, _ in choice)
        best[total] = min(best[total], sum(cost for _, cost in choice))
    return best


def fleet_of(units, **settings):
    return aggregate(units, CentralSettings(thermal="aggregated", **settings))


@pytest.mark.parametrize("seed", range(4))
def test_the_aggregated_curve_equals_brute_force(seed):
    units = random_fleet(seed)
    best = brute_force(units)
    fleet, totals = fleet_of(units, curve_levels=len(best)), np.arange(len(best), dtype=float)
    assert fleet.hourly_cost_eur(totals) == pytest.approx(best)
    delivered = [fleet.deliver(None, mw, {}, 1.0) for mw in totals[np.isfinite(best)]]
    assert [each.generation_mw for each in delivered] == pytest.approx(totals[np.isfinite(best)])
    assert [each.cost_eur for each in delivered] == pytest.approx(best[np.isfinite(best)])
    curve = exact_curve(fleet.lineups)
    middles, costs = ((each[1:] + each[:-1])[~curve.is_leap] / 2 for each in (curve.mw, curve.eur_per_h))
    assert fleet.hourly_cost_eur(middles) == pytest.approx(costs)


def test_the_curve_shows_gaps_and_jumps():
    units = {
        "coal": Thermal(min_mw=3000, max_mw=10_000, cost_eur_per_mwh=20),
        "gas": Thermal(min_mw=100, max_mw=1000, cost_eur_per_mwh=70),
    }
    curve, error = fleet_of(units, curve_levels=12).fitted
    assert list(curve.mw) == [0, 100, 1000, 3000, 10_000, 10_000, 10_100, 11_000]
    assert curve.eur_per_h == pytest.approx([0, 7000, 70_000, 60_000, 200_000, 205_000, 207_000, 270_000])
    assert list(curve.is_leap) == [True, False, True, False, True, False, False]
    assert error == 0


@pytest.mark.parametrize("convex", [False, True])
def test_a_fit_has_the_chosen_segments_and_passes_through_the_exact_curve(convex):
    fleet = fleet_of(random_fleet(0), curve_levels=30)
    fits = [fit(fleet.lineups, segments, convex, 0) for segments in (2, 3, 6)]
    for segments, (curve, _) in zip((2, 3, 6), fits, strict=True):
        assert curve.segments <= segments
        assert curve.eur_per_h == pytest.approx(fleet.hourly_cost_eur(curve.mw))
        assert (curve.mw[0], curve.mw[-1]) == fleet.range_mw
    finest = fits[-1][0]
    assert (np.diff(np.diff(finest.eur_per_h) / np.diff(finest.mw)) > 0).all() == convex
    if convex:
        assert np.trapezoid(finest.eur_per_h, finest.mw) < np.trapezoid(fits[0][0].eur_per_h, fits[0][0].mw)
    else:
        assert fits[-1][1] < fits[0][1]


def test_by_default_the_curve_is_used_only_where_it_loses_nothing():
    plain = {"a": Thermal(max_mw=10, cost_eur_per_mwh=20), "b": Thermal(max_mw=10, cost_eur_per_mwh=50)}
    assert aggregate(plain, CentralSettings()).fitted[0].segments == 2
    assert aggregate(plain, CentralSettings(curve_segments=1)) is None
    assert aggregate(plain | {"c": Thermal(max_mw=5, cost_eur_per_mwh=9, start_eur=1)}, CentralSettings()) is None
