import inspect
import random
from pathlib import Path

import numpy as np
import pytest

import rollsim
from rollsim import testing
from tests.making import rows

EXAMPLES = Path(__file__).parents[1] / "examples"
FEW_DAYS = {"start": "2024-02-08", "end": "2024-02-14", "forecast.scenarios": 3}


@pytest.mark.parametrize("name", ["cautious.py:cautious", "thresholds.py:Thresholds", "export_limit.py:ExportLimit"])
@pytest.mark.slow
def test_the_examples_pass_the_checks(name):
    assert testing.check_strategy(f"{EXAMPLES}/{name}", {"forecast.scenarios": 2}) is None


def test_the_thresholds_example_trades_its_store():
    result = rollsim.run("spain", FEW_DAYS | {"agents.owner.strategy": f"{EXAMPLES}/thresholds.py:Thresholds"})
    accepted = result.offers.groupby("order")["accepted_mw"].sum()
    assert accepted["pump"] < 0 < accepted["turbine"]


def test_the_export_limit_example_keeps_its_limit():
    limited = rollsim.run("spain", FEW_DAYS | {"agents.owner.strategy": f"{EXAMPLES}/export_limit.py:ExportLimit"})
    exported, level = limited.accounts["metered_mwh"], rows(limited.assets, asset="store")["level_end_mwh"]
    assert (exported - level / 4).max() == pytest.approx(18, abs=1e-4)
    assert exported.max() > 20


def test_unseeded_randomness_is_found():
    with pytest.raises(AssertionError, match="Two runs of the same study differ"):
        testing.check_repeatable(lambda view: view.wind_forecast_mw * random.SystemRandom().random())


def test_the_views_own_generator_repeats():
    assert testing.check_repeatable(lambda view: view.wind_forecast_mw * view.random().random()) is None


def test_a_day_taken_for_24_hours_is_found():
    with pytest.raises(AssertionError, match=r"2024-03-31.*24 value\(s\), but 23 periods"):
        testing.check_clock_changes(lambda view: np.ones(24))


def test_a_look_at_the_real_wind_is_found():
    def peeking(view):
        world = next(frame.frame.f_locals["world"] for frame in inspect.stack(0) if "world" in frame.frame.f_locals)
        return world.feed.actual["farm.output"][view.periods]

    with pytest.raises(AssertionError, match="unpublished at its gate"):
        testing.check_no_look_ahead(peeking)
