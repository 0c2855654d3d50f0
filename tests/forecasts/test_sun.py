"""Solar forecasts and scenarios follow the sun."""

import numpy as np
import pytest

import rollsim
from rollsim.data.whole import Whole
from rollsim.forecasts.simulated import SimulatedForecast
from tests.forecasts.gates import first_gate
from tests.forecasts.test_simulated import CALENDAR
from tests.making import PV, make_study, sunshine, weather

COLUMNS = {"price": weather(40)["price"]} | sunshine(40)
IS_NIGHT = COLUMNS["pv"][:24] == 0
SIMULATED = PV | {"forecast": {"error": 0.15}}


@pytest.mark.parametrize("forecast", [{"error": 0.15}, {"column": "pv_forecast"}])
def test_nothing_is_sold_at_night(tmp_path, forecast):
    study = make_study(tmp_path, {"pv": PV}, COLUMNS | {"intraday_price": COLUMNS["price"]}, history=36)
    books = rollsim.run(study, {"assets.pv.forecast": forecast, "market.intraday": True}).accounts
    at_night = np.tile(IS_NIGHT, 4)
    assert not books[at_night][["day_ahead_mwh", "intraday_mwh"]].to_numpy().any()
    assert books["day_ahead_mwh"].sum() == pytest.approx(books["metered_mwh"].sum(), rel=0.3)


def test_solar_entered_as_wind_gets_a_warning(tmp_path):
    def warnings(kind):
        notes = rollsim.check(make_study(tmp_path, {"pv": SIMULATED | {"kind": kind}}, COLUMNS)).summary["notes"]
        return [note for note in notes if "zero every night" in note]

    assert (len(warnings("wind")), warnings("solar")) == (1, [])


@pytest.mark.parametrize("model", ["past-errors", "normal"])
def test_scenarios_are_dark_at_night_and_spread_most_at_noon(tmp_path, model):
    study = make_study(tmp_path, {"pv": PV}, COLUMNS, history=38)
    paths = first_gate(study, {"forecast.generators.solar.model": model}).scenarios(keys=["pv.output"]).series
    spread = paths["pv.output"].std(axis=0)
    assert not paths["pv.output"][:, IS_NIGHT].any()
    assert spread[12] > spread[7] > 0.1


def test_a_simulated_forecast_has_the_error_asked_for_and_no_bias():
    actual = sunshine(365)["pv"]
    issued = SimulatedForecast(Whole(CALENDAR, actual), 0.15, CALENDAR, 0, "pv.output", follows_sun=True).day_ahead
    assert np.abs(issued - actual).mean() / actual.mean() == pytest.approx(0.15, abs=0.005)
    assert issued.mean() == pytest.approx(actual.mean(), rel=0.02)
