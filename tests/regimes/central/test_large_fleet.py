import pytest

import rollsim
from rollsim.forecasts.simulated import SimulatedForecast
from tests.making import profit, said, write_table
from tests.regimes.central.islands import CHEAP, LAKE, island, largest_mismatch_mw, weather

UNIT = CHEAP | {"min_mw": 15, "max_mw": 40, "no_load_eur_per_h": 150, "start_eur": 400, "min_up_h": 3, "min_down_h": 2}
PLANTS = {f"unit_{k}": UNIT | {"cost_eur_per_mwh": 20 + 10 * k} for k in range(5)} | {"store": LAKE}
UNSURE = {"assets.farm.forecast.error": 0.3, "assets.city.forecast.error": 0.05}


def test_keeping_a_commitment_for_some_hours_costs_little(tmp_path):
    study = island(tmp_path, PLANTS, *weather(2, 3), days=2)
    kept, anew = (rollsim.run(study, UNSURE | {"market.central.recommit_h": hours}) for hours in (6, 0))
    assert kept.summary["system"]["unserved_mwh"] == 0
    assert largest_mismatch_mw(kept) < 1e-4
    assert profit(kept) == pytest.approx(profit(anew), rel=0.04)


def test_a_unit_is_started_at_once_when_the_kept_ones_fall_short(tmp_path):
    study = island(tmp_path, PLANTS, [60] * 14 + [150] * 10, recommit_h=24)
    study["data"]["files"].append(str(tmp_path / "told.csv"))
    write_table(tmp_path / "told.csv", told=[60] * 24)
    result = rollsim.run(study, {"assets.city.forecast": {"column": "told"}})
    assert result.summary["system"]["unserved_mwh"] == 0


@pytest.mark.slow
def test_the_last_digits_of_a_forecast_change_nothing(monkeypatch):
    """They differ from one processor to the next."""
    day, issue = {"end": "2024-01-01", "forecast.horizon_h": 24}, SimulatedForecast.issue
    here = rollsim.run("gran-canaria", day)
    monkeypatch.setattr(SimulatedForecast, "issue", lambda *args: issue(*args) * (1 + 1e-15))
    assert rollsim.run("gran-canaria", day).system.equals(here.system)


@pytest.mark.slow
def test_foresight_of_a_long_run_is_rolling_and_says_so(tmp_path):
    result = rollsim.compare(island(tmp_path, PLANTS, *weather(8, 2), days=8), UNSURE)
    assert "committed by rounding, which can overstate" in said(result)
    cases = result.cases
    assert any("no strict bound" in note for note in cases["perfect-foresight"].summary["notes"])
    assert profit(cases["perfect-foresight"]) > profit(cases["joint"]) > profit(cases["no-storage"])


@pytest.mark.parametrize(("thermal", "is_said"), [("aggregated", True), ("commitment", False)])
def test_the_answer_says_how_far_a_curve_can_understate(tmp_path, thermal, is_said):
    plants = {name: PLANTS[name] for name in ("unit_0", "unit_1", "store")}
    result = rollsim.compare(island(tmp_path, plants, [35] * 12 + [70] * 12, thermal=thermal), workers=1)
    assert ("about a third of the saving" in said(result)) == is_said
