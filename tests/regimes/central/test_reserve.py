import numpy as np
import pytest

import rollsim
from tests.making import BATTERY, profit, write_table
from tests.regimes.central.islands import CHEAP, DEAR, LAKE, island, largest_mismatch_mw, output, weather

UNITS = {"cheap": CHEAP | {"min_mw": 30}, "dear": DEAR | {"min_mw": 10}}
FLEET = {
    f"unit_{k}": CHEAP | {"min_mw": 15, "max_mw": 45, "cost_eur_per_mwh": 20 + k, "start_eur": 200} for k in range(6)
}
FULL_LAKE = LAKE | {"initial_mwh": 120}
UNSURE = {"assets.farm.forecast.error": 0.3, "assets.city.forecast.error": 0.05}


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("need", "dear_mw", "held_mw"), [(10, 0, 10), (11, 10, 110)])
def test_a_second_unit_runs_once_the_first_has_too_little_headroom(tmp_path, minutes, need, dear_mw, held_mw):
    result = rollsim.run(island(tmp_path, UNITS, [90], minutes=minutes, reserve_mw=need))
    assert output(result, "dear") == pytest.approx(dear_mw)
    assert list(result.system["reserve_held_mw"]) == pytest.approx([held_mw] * (24 * 60 // minutes))
    assert result.system["reserve_shortfall_mw"].max() < 1e-4


@pytest.mark.parametrize("store", [FULL_LAKE, BATTERY | {"initial_mwh": 20}])
def test_a_store_holds_the_reserve_in_place_of_that_unit(tmp_path, store):
    result = rollsim.run(island(tmp_path, UNITS | {"store": store}, [90], reserve_mw=18))
    assert output(result, "dear") == pytest.approx(0)
    assert result.system["reserve_held_mw"].min() >= 18 - 1e-4


def test_a_store_holds_only_what_its_energy_can_sustain(tmp_path):
    plants = {"cheap": CHEAP, "store": LAKE | {"storage_mwh": 12, "initial_mwh": 12}}
    result = rollsim.run(island(tmp_path, plants, [100], reserve_mw=20, reserve_hold_h=4))
    assert list(result.system["reserve_shortfall_mw"]) == pytest.approx([17] * 24, abs=1e-3)


def test_a_shortfall_is_reported_and_no_load_is_shed_for_it(tmp_path):
    result = rollsim.run(island(tmp_path, UNITS, [190] * 3 + [90] * 21, reserve_mw=25))
    assert list(result.system["reserve_shortfall_mw"][:4]) == pytest.approx([15, 15, 15, 0], abs=1e-4)
    assert result.summary["system"]["unserved_mwh"] == 0
    assert any("reserve fell short in 3 period(s)" in note and "15.0 MW" in note for note in result.summary["notes"])


def test_the_others_can_replace_the_largest_unit(tmp_path):
    result = rollsim.run(island(tmp_path, UNITS, [90], reserve_mw="largest-unit"))
    assert (output(result, "cheap"), output(result, "dear")) == (pytest.approx(80), pytest.approx(10))
    assert result.system.loc[0, ["reserve_need_mw", "reserve_held_mw"]].tolist() == pytest.approx([80, 90])


def test_the_need_may_be_a_series(tmp_path):
    study = island(tmp_path, UNITS, [90], reserve_mw={"column": "need"})
    write_table(tmp_path / "need.csv", need=np.repeat([5, 40], 12))
    study["data"]["files"].append(str(tmp_path / "need.csv"))
    assert output(rollsim.run(study), "dear") == pytest.approx(np.repeat([0, 10], 12))


def test_reserve_behind_a_connection_is_no_more_than_its_room(tmp_path):
    study = island(tmp_path, {"cheap": CHEAP}, [60], reserve_mw=30)
    result = rollsim.run(study | {"connections": {"line": {"assets": ["cheap"], "export_mw": 70}}})
    assert list(result.system["reserve_shortfall_mw"]) == pytest.approx([20] * 24)


@pytest.mark.slow
@pytest.mark.parametrize("need", [20, "largest-unit"])
def test_a_large_fleet_holds_it_on_wrong_forecasts(tmp_path, need):
    plants = FLEET | {"store": LAKE | {"min_turbine_mw": 4, "min_pump_mw": 8, "initial_mwh": 60}}
    result = rollsim.run(island(tmp_path, plants, *weather(2, 1), days=2, reserve_mw=need), UNSURE)
    assert result.system["reserve_shortfall_mw"].max() < 0.1
    assert largest_mismatch_mw(result) < 1e-4


def test_every_case_of_a_comparison_holds_it(tmp_path):
    result = rollsim.compare(island(tmp_path, UNITS | {"store": FULL_LAKE}, [90], reserve_mw=18), workers=1)
    assert {round(case.system["reserve_shortfall_mw"].max(), 3) for case in result.cases.values()} == {0}
    assert profit(result.cases["joint"]) - profit(result.cases["no-storage"]) == pytest.approx(24 * 10 * 80, rel=0.01)


def test_reserve_that_costs_nothing_is_pointed_out(tmp_path):
    notes = rollsim.run(island(tmp_path, {"cheap": CHEAP}, [60], reserve_mw=10)).summary["notes"]
    assert any("reserve costs nothing on cheap" in note for note in notes)


@pytest.mark.parametrize(
    ("central", "message"),
    [
        ({"reserve_mw": 10, "thermal": "aggregated"}, 'reserve_mw is held by running units.*"commitment"'),
        ({"reserve_mw": "largest"}, r"market\.central\.reserve_mw is .*largest-unit"),
        ({"reserve_mw": -5}, r"market\.central\.reserve_mw is -5"),
        ({"reserve_mw": {"column": "need"}}, r"market\.central\.reserve_mw.*need"),
    ],
)
def test_a_bad_need_is_refused(tmp_path, central, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.run(island(tmp_path, UNITS, [90], **central))
