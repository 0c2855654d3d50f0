"""The default number of scenarios."""

import numpy as np
import pytest

import rollsim
from rollsim.agents.shortcuts.scenarios import _at_quantile
from tests.agents.test_shortcuts import counting_solves
from tests.making import BATTERY, FARM, PV, STORE, make_study, reserve_market, sunshine, weather

BOTH = {"market.afrr": True, "market.continuous": True}
HYBRID = {"pv": PV, "battery": BATTERY}


def study_of(folder, assets):
    return make_study(folder, assets, weather(6) | sunshine(6) | reserve_market(6), history=5, forecast={})


@pytest.mark.parametrize(
    ("assets", "changes", "count", "is_noted"),
    [
        ({"pv": PV}, {}, 1, True),
        (HYBRID, {}, 1, True),
        (HYBRID | {"farm": FARM | {"capacity_mw": 0.3, "output": {"column": "farm", "scale": 0.01}}}, {}, 1, True),
        ({"farm": FARM, "battery": BATTERY}, BOTH, 1, True),
        ({"battery": BATTERY}, {}, 1, False),
        ({"farm": FARM}, BOTH, 20, False),
        ({"farm": FARM, "pv": PV}, {}, 20, False),
        ({"pv": PV}, {"forecast.scenarios": 20}, 20, False),
        (HYBRID, {"forecast.scenarios": 3}, 3, False),
        ({"pv": PV}, {"forecast.reduce_to": 4}, 4, False),
        ({"pv": PV}, {"solver.full_detail": True}, 20, False),
        ({"pv": PV}, {"agents.owner.cvar_weight": 0.5}, 20, False),
        ({"pv": PV}, {"forecast.generators.solar.model": "normal"}, 20, False),
        ({"farm": FARM, "store": STORE | {"min_pump_mw": 5}}, {"agents.owner.operation": "joint-sell-only"}, 1, False),
        pytest.param({"pv": PV, "store": STORE | {"min_pump_mw": 5}}, {}, 20, False, marks=pytest.mark.slow),
    ],
)
def test_the_result_says_how_many_scenarios_the_offers_had(tmp_path, assets, changes, count, is_noted):
    with counting_solves() as solve:
        result = rollsim.run(study_of(tmp_path, assets), changes)
    assert max(call.args[0].spec.scenarios for call in solve.call_args_list) == count
    assert result.summary["offer_scenarios"] == {"owner": count}
    assert any("on one scenario" in note for note in result.summary["notes"]) == is_noted


def test_a_result_runs_again_from_its_own_study_with_the_same_choice(tmp_path):
    first = rollsim.run(study_of(tmp_path, HYBRID))
    assert rollsim.run(first.summary["study"]).accounts.equals(first.accounts)


def test_a_lone_solar_plant_offers_what_twenty_scenarios_would(tmp_path):
    study = make_study(tmp_path, {"pv": PV}, weather(13) | sunshine(13), history=12, forecast={})
    one, many = (rollsim.run(study, each).accounts["day_ahead_mwh"] for each in ({}, {"forecast.scenarios": 20}))
    assert list(one) == pytest.approx(list(many), abs=0.5)


@pytest.mark.parametrize("price", [0, 0.2])
def test_near_a_price_of_zero_it_offers_only_what_it_is_sure_of(tmp_path, price):
    """A surplus can then be curtailed for next to nothing, while a shortfall still costs 10 EUR/MWh."""
    prices = np.full(24 * 13, price)
    columns = sunshine(13) | {
        "price": prices,
        "imbalance_price_long": prices - 10,
        "imbalance_price_short": prices + 10,
    }
    study = make_study(tmp_path, {"pv": PV}, columns, history=12, forecast={}, market={"imbalance": "recorded"})
    sold = rollsim.run(study).accounts["day_ahead_mwh"].sum()
    assert 0 < sold < 0.85 * columns["pv_forecast"][-24:].sum()


def test_two_plants_take_the_quantile_of_their_sum():
    series = {"east": np.array([[0.0], [9], [2]]), "west": np.array([[8.0], [0], [2]])}
    assert _at_quantile(series, np.array([0.5])) == {"east": 0, "west": 8}
