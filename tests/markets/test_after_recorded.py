"""A penalty may take over where the recorded imbalance prices end."""

import numpy as np
import pandas as pd
import pytest

import rollsim
from tests.making import BATTERY, FARM, make_study, weather

TAKE_OVER = {"market.after_recorded": "penalty", "market.penalty": 0.25}


def recorded_until(folder, end, gap=slice(0)):
    columns = weather(6)
    for side, loss in (("long", -3), ("short", 8)):
        columns[f"imbalance_price_{side}"] = columns["price"] + loss
        columns[f"imbalance_price_{side}"][end:] = columns[f"imbalance_price_{side}"][gap] = np.nan
    return make_study(folder, {"farm": FARM, "battery": BATTERY}, columns, history=3, market={"imbalance": "recorded"})


def test_the_refusal_names_the_setting(tmp_path):
    with pytest.raises(rollsim.InputError, match=r'has no values from .* set market\.after_recorded = "penalty"'):
        rollsim.run(recorded_until(tmp_path, 108))


def test_the_penalty_applies_from_the_first_period_with_no_record_and_the_answer_says_so(tmp_path):
    result = rollsim.compare(recorded_until(tmp_path, 108), TAKE_OVER, workers=1)
    for case in result.cases.values():
        price, long, short = (case.prices[name] for name in ("day_ahead", "imbalance_long", "imbalance_short"))
        np.testing.assert_allclose(short - price, [8] * 36 + list(0.25 * price[36:]), atol=1e-5)
        np.testing.assert_allclose(price - long, [3] * 36 + list(0.25 * price[36:]), atol=1e-5)
    assert "end at 2024-01-05 11:00 UTC. From there on, for 50% of the run, an imbalance" in result._repr_html_()
    assert "not used" not in str(result.summary["notes"])


def test_records_that_end_before_the_run_give_the_run_of_the_penalty_rule(tmp_path):
    study = recorded_until(tmp_path, 30)
    taken_over, plain = rollsim.run(study, TAKE_OVER), rollsim.run(study, TAKE_OVER | {"market.imbalance": "penalty"})
    pd.testing.assert_frame_equal(taken_over.accounts, plain.accounts)
    assert "end before the run begins" in taken_over.summary["caveats"][0]
    assert "market.after_recorded is not used by the imbalance rule penalty." in plain.summary["notes"]


def test_it_changes_nothing_while_the_records_last(tmp_path):
    study = recorded_until(tmp_path, 144)
    result = rollsim.run(study, TAKE_OVER)
    pd.testing.assert_frame_equal(result.accounts, rollsim.run(study).accounts)
    assert result.summary["caveats"] == []


def test_a_gap_inside_the_records_is_still_a_gap(tmp_path):
    with pytest.raises(rollsim.InputError, match=r"set data\.max_gap_hours = 10\.$"):
        rollsim.run(recorded_until(tmp_path, 108, slice(80, 90)), TAKE_OVER)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market.penalty": None}, "market.penalty is missing"),
        ({"market.kind": "auction"}, "after_recorded applies to a replay"),
    ],
)
def test_it_needs_a_penalty_and_a_replay(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.run(recorded_until(tmp_path, 108), TAKE_OVER | changes)
