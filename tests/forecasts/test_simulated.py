import re
from datetime import date

import numpy as np
import pytest

import rollsim
from rollsim.base.randomness import persistent
from rollsim.data.calendar import Calendar
from rollsim.data.whole import Whole
from rollsim.forecasts.simulated import SimulatedForecast
from tests.making import FARM, make_study, weather

CALENDAR = Calendar(date(2023, 1, 1), date(2023, 12, 31), "UTC", 60)
SPEED = 7 + 3 * persistent(np.random.default_rng(0).standard_normal(len(CALENDAR)), 0.95)
ACTUAL = 30 * np.clip((SPEED - 3) / 9, 0, 1) ** 2


def simulate(error, seed=0):
    return SimulatedForecast(Whole(CALENDAR, ACTUAL), error, CALENDAR, seed, "farm.output")


@pytest.fixture(scope="module")
def simulated():
    return simulate(0.35)


def test_mean_absolute_error_is_the_share_asked_for(simulated):
    assert np.abs(simulated.day_ahead - ACTUAL).mean() / ACTUAL.mean() == pytest.approx(0.35, abs=0.005)


def test_forecast_is_unbiased_at_every_level_and_within_the_range(simulated):
    forecast = simulated.day_ahead
    for fifth in np.array_split(np.argsort(forecast), 5):
        assert ACTUAL[fifth].mean() == pytest.approx(forecast[fifth].mean(), abs=0.6)
    assert 0 <= forecast.min() < forecast.max() <= 30


def test_errors_persist_from_hour_to_hour(simulated):
    errors = ACTUAL - simulated.day_ahead
    assert 0.7 < np.corrcoef(errors[1:], errors[:-1])[0, 1] < 0.9


def test_error_grows_with_the_range(simulated):
    gates = 24 * np.arange(360) + 11
    errors = np.mean([np.abs(simulated.issue(now, now + 37, now + 85) - ACTUAL[now : now + 85]) for now in gates], 0)
    by_range = [errors[a:b].mean() for a, b in ((0, 8), (8, 12), (13, 37), (37, 61), (61, 85))]
    assert by_range == sorted(by_range)
    assert by_range[0] < 0.7 * by_range[2]


def test_no_error_is_exact_and_the_seed_decides_the_rest(simulated):
    assert np.array_equal(simulate(0).day_ahead, ACTUAL)
    assert np.array_equal(simulate(0.35).day_ahead, simulated.day_ahead)
    assert not np.allclose(simulate(0.35, seed=1).day_ahead, simulated.day_ahead)


def test_larger_error_gives_larger_imbalance(tmp_path):
    study = make_study(tmp_path, {"farm": FARM}, weather(14), history=6)
    runs = [rollsim.run(study, {"assets.farm.forecast": {"error": error}}) for error in (0, 0.1, 0.3)]
    none, small, large = (run.accounts["imbalance_mwh"].abs().sum() for run in runs)
    assert none == pytest.approx(0, abs=1e-3)
    assert 100 < small < large / 2


@pytest.mark.parametrize("span", [{"end": "2024-01-31"}, {"start": "2023-12-20"}])
def test_the_first_and_last_day_of_a_run_do_not_move_its_forecasts(span):
    def forecasts(changes):
        seen = {}

        def offer(view):
            seen[str(view.day)] = view.over(view.plan_periods).wind_forecast_mw.tolist()
            return view.wind_forecast_mw

        farm_alone = {"assets.store": None, "agents.owner.assets": ["farm"], "agents.owner.strategy": offer}
        rollsim.run("spain", {"end": "2024-01-03"} | farm_alone | changes)
        return [seen[f"2024-01-0{day}"] for day in (1, 2, 3)]

    assert forecasts(span) == forecasts({})


def test_the_note_gives_the_error_in_a_short_run_too():
    (note,) = rollsim.check("spain", {"end": "2024-01-03"}).summary["notes"]
    assert re.search(r"error of 35% over all the data, and \d+% in this run", note)
