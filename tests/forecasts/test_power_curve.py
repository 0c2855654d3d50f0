import numpy as np
import pytest

import rollsim
from rollsim.forecasts.settings import PowerCurve
from tests.making import FARM, make_study

BY_SPEED = {"kind": "wind", "capacity_mw": 30, "speed": {"column": "speed"}, "forecast": {"column": "speed"}}


def test_cubic_curve_starts_rises_and_stops():
    speeds = np.array([0, 3, 6, 12, 25, 25.1, np.nan])
    assert PowerCurve().share(speeds) == pytest.approx([0, 0, 189 / 1701, 1, 1, 0, np.nan], nan_ok=True)


def test_speed_is_read_back_where_the_curve_rises():
    assert PowerCurve().speed(np.array([0, 189 / 1701, 1])) == pytest.approx([-np.inf, 6, np.inf])


def test_a_speed_column_becomes_the_farms_output_and_its_offer(tmp_path):
    farm = BY_SPEED | {"power_curve": {"points": [[4, 0], [8, 0.5], [14, 1]], "cut_out_m_per_s": 20}}
    columns = {"price": np.full(48, 50), "speed": np.tile([2, 6, 11, 15, 21, 8], 8)}
    result = rollsim.run(make_study(tmp_path, {"farm": farm}, columns, history=1))
    assert result.assets["available_mw"][:6].tolist() == [0, 7.5, 22.5, 30, 0, 15]
    assert result.accounts["day_ahead_mwh"][:6].tolist() == [0, 7.5, 22.5, 30, 0, 15]


def test_speeds_that_look_like_km_per_h_are_questioned(tmp_path):
    study = make_study(tmp_path, {"farm": BY_SPEED}, {"price": np.full(48, 50), "speed": np.full(48, 24)})
    assert any("assets.farm.speed has a mean of 24.0" in note for note in rollsim.check(study).summary["notes"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"speed": None}, "assets.farm.output is missing"),
        ({"output": FARM["output"]}, "assets.farm.speed stands in place of output"),
        ({"speed": {"column": "sped"}}, "assets.farm.speed.column needs the column sped"),
        ({"power_curve": {"cut_in_m_per_s": 13}}, "power_curve.cut_in_m_per_s is 13"),
        ({"power_curve": {"points": [[8, 0], [4, 1]]}}, "power_curve.points needs two or more rising speeds"),
        ({"power_curve": {"points": [[4, 0], [12, 2000]]}}, "Divide kW by the rated power"),
        ({"power_curve": {"points": [[4, 0], [12, 1]], "rated_m_per_s": 9}}, "which points replaces"),
    ],
)
def test_bad_farm_is_refused_by_name(tmp_path, change, message):
    study = make_study(tmp_path, {"farm": BY_SPEED}, {"price": np.full(48, 50), "speed": np.full(48, 7)})
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.check(study, {f"assets.farm.{key}": value for key, value in change.items()})
