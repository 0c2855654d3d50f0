import pytest

import rollsim
from tests.making import FARM, STORE, make_study, weather

BY_SCENARIO = {"plan.scenarios_per_solve": 1}


def study_of(folder, store=STORE, **agent):
    plan = {"operations": ["separate", "joint"], "betas": [0, 0.9], "fresh_scenarios": 0, "information_values": False}
    assets = {"farm": FARM, "store": store}
    study = make_study(folder, assets, weather(21), history=20, plan=plan, forecast={"scenarios": 7})
    study["agents"]["owner"] |= {"cvar_confidence": 0.7} | agent
    return study


def test_the_decomposition_equals_the_whole_model(tmp_path):
    study = study_of(tmp_path)
    whole, decomposed = (rollsim.plan(study, each).frontier for each in ({}, BY_SCENARIO))
    assert list(decomposed["objective_eur"]) == pytest.approx(list(whole["objective_eur"]), rel=2e-6)
    assert decomposed["gap"].max() < 2e-6
    for _, (neutral, averse) in decomposed.groupby("operation")["cvar_eur"]:
        assert averse > neutral + 10


@pytest.mark.parametrize(
    ("store", "agent"), [(STORE, {"connection": {}}), (STORE | {"min_pump_mw": 4, "min_turbine_mw": 3}, {})]
)
def test_with_shared_integers_it_brackets_the_optimum_within_the_gap_that_was_asked_for(tmp_path, store, agent):
    study = study_of(tmp_path, store, **agent)
    study["plan"] |= {"operations": ["joint"], "betas": [0.5]}
    (optimum,) = rollsim.plan(study).frontier["objective_eur"]
    (row,) = rollsim.plan(study, BY_SCENARIO | {"solver.gap": 0.005}).frontier.to_dict("records")
    assert row["objective_eur"] - 0.1 <= optimum <= row["objective_eur"] * (1 + row["gap"]) + 0.1
    assert row["gap"] <= 0.005


def test_water_that_is_held_from_the_start_does_not_shrink_the_changeable_gap(tmp_path):
    study = study_of(tmp_path, STORE | {"storage_mwh": 8000, "initial_mwh": 4000, "min_pump_mw": 4}, connection={})
    study["plan"] |= {"operations": ["joint"], "betas": [0]}
    (row,) = rollsim.plan(study, BY_SCENARIO | {"solver.gap": 0.005}).frontier.to_dict("records")
    assert 0 < row["changeable_eur"] < 0.2 * row["objective_eur"]
    assert row["changeable_gap"] * row["changeable_eur"] == pytest.approx(row["gap"] * row["objective_eur"], abs=0.1)


def test_highs_stands_in_for_another_solver_and_says_so(tmp_path):
    changes = BY_SCENARIO | {"plan.operations": ["joint"], "plan.betas": [0], "forecast.scenarios": 2}
    ours, other = (rollsim.plan(study_of(tmp_path), changes | each) for each in ({}, {"solver.name": "appsi_highs"}))
    assert other.frontier["objective_eur"][0] == pytest.approx(ours.frontier["objective_eur"][0])
    assert any("is solved by HiGHS" in note for note in other.summary["notes"])


def test_bid_curves_are_not_decomposed(tmp_path):
    with pytest.raises(rollsim.InputError, match=r"plan\.scenarios_per_solve .* agents\.owner\.bid_steps is 3"):
        rollsim.plan(study_of(tmp_path, bid_steps=3), BY_SCENARIO)
