import numpy as np
import pytest

import rollsim
from rollsim.regimes.central.indicators import indicators
from tests.making import profit
from tests.regimes.central.islands import CHEAP, DEAR, LAKE, island, largest_mismatch_mw, output, weather

PLAIN = {"cheap": CHEAP, "dear": DEAR}


def has_note(result, text):
    return any(text in note for note in result.summary["notes"])


@pytest.mark.parametrize("thermal", ["aggregated", "commitment"])
def test_demand_above_the_fleet_is_shed_priced_and_reported(tmp_path, thermal):
    study = island(tmp_path, PLAIN, [230, 210] + [100] * 22, thermal=thermal, unserved_eur_per_mwh=1000)
    result = rollsim.run(study)
    assert list(output(result, "city", "consumption_mw")[:3]) == [200, 200, 100]
    assert list(result.prices["day_ahead"][:3]) == [1000, 1000, 20]
    assert profit(result) == pytest.approx(-(40 * 1000 + 2 * 12_000 + 22 * 2000), abs=0.01)
    assert result.summary["system"]["production_cost_eur"] == pytest.approx(68_000, abs=0.01)
    assert has_note(result, "40.0 MWh of demand went unserved in 2 period(s), first at 2023-12-31 23:00 UTC")
    assert has_note(rollsim.check(study), "Demand reaches 230.0 MW at 2023-12-31 23:00 UTC, above the 200.0 MW")


def test_an_island_without_thermal_units_sheds_what_the_wind_leaves(tmp_path):
    result = rollsim.run(island(tmp_path, {}, [100], [130, 40]))
    assert list(output(result, "city", "consumption_mw")[:2]) == [100, 40]


def test_wind_is_curtailed_to_keep_the_thermal_minimum(tmp_path):
    result = rollsim.run(island(tmp_path, PLAIN, [100, 160], [120, 40], min_thermal_mw=30))
    assert list(result.prices["day_ahead"][:2]) == [0, 100]
    expected = {"curtailed_mwh": 12 * 50, "co2_t": 12 * (24 + 90), "thermal_min_mw": 30, "thermal_max_mw": 120}
    assert {name: result.summary["system"][name] for name in expected} == pytest.approx(expected)


def test_a_thermal_minimum_above_the_demand_gives_way_and_says_so(tmp_path):
    result = rollsim.run(island(tmp_path, PLAIN, [20], min_thermal_mw=30))
    assert largest_mismatch_mw(result) < 1e-5
    assert has_note(result, "Thermal output fell below market.central.min_thermal_mw")


def test_output_that_a_unit_cannot_avoid_is_reported_as_dumped(tmp_path):
    held = CHEAP | {"min_mw": 50, "initial_mw": 50, "initial_h": 0, "min_up_h": 2}
    result = rollsim.run(island(tmp_path, {"held": held, "dear": DEAR}, [30]))
    assert result.system["dumped_mw"][:3].to_numpy() == pytest.approx([20, 20, 0], abs=0.01)
    assert has_note(result, "could not back down")


def test_the_aggregated_curve_leaves_out_starts_and_says_so(tmp_path):
    result = rollsim.run(island(tmp_path, {"unit": CHEAP | {"start_eur": 999}}, [50, 0], thermal="aggregated"))
    assert profit(result) == -12 * 1000
    assert has_note(result, "leaves out the thermal units' starts")


@pytest.mark.parametrize("thermal", ["aggregated", "commitment"])
def test_the_operator_balances_whatever_a_strategy_sets(tmp_path, thermal):
    class Wild:
        def dispatch(self, view):
            return {name: view.random().choice([-200, 0, 30, 200]) * (-1) ** len(name) for name in view.assets}

    units = {"cheap": CHEAP | {"min_mw": 30}, "dear": DEAR | {"min_mw": 5}}
    study = island(tmp_path, units | {"lake": LAKE}, *weather(4, 0), days=4, thermal=thermal)
    result = rollsim.run(study, {"agents.owner.strategy": Wild})
    assert largest_mismatch_mw(result) < 1e-4
    assert result.summary["system"]["unserved_mwh"] == 0


def test_an_offer_is_refused(tmp_path):
    with pytest.raises(rollsim.RunError, match="nothing is traded"):
        rollsim.run(island(tmp_path, PLAIN, [50]), {"agents.owner.strategy": lambda view: np.ones(24)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.central.min_thermal_mw": 201}, "min_thermal_mw is 201, above the 200 MW"),
        ({"agents.owner.operation": "separate"}, "agents.owner.operation runs the assets apart"),
        ({"assets.city": None, "agents.owner.assets": ["cheap", "dear"]}, "no asset is a demand"),
        ({"market.charges.toll_eur_per_mwh": 0.5}, "market.charges are transfers"),
    ],
)
def test_bad_studies_are_refused(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.run(island(tmp_path, PLAIN, [50]), changes)


def test_a_result_is_read_back_as_it_was(tmp_path):
    result = rollsim.run(island(tmp_path, PLAIN | {"lake": LAKE}, weather(1, 0)[0]), out=tmp_path / "out")
    loaded = rollsim.load(tmp_path / "out")
    assert loaded.summary == result.summary
    assert result.summary["system"]["covariance_index"] is None
    assert all(loaded.tables[name].equals(result.tables[name]) for name in ("system", "thermal_curve", "accounts"))


def test_the_indicators_of_a_week():
    demand, wind = np.resize([80.0, 120.0], 168), np.resize([75.0, 25.0], 168)
    expected = {"demand_peak_ratio": 1.5, "demand_deviation": 0.2, "covariance_index": 168 * -0.2 * 0.5}
    assert indicators(demand, wind) == pytest.approx(expected)
