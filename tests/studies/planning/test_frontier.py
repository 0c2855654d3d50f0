import numpy as np
import pytest

from rollsim.studies.planning.frontier import frontier, remarks
from rollsim.studies.planning.owner import Offer, Outcome
from rollsim.studies.planning.problem import pose
from rollsim.studies.planning.solving import Scores, Solved, best_for_each
from rollsim.studies.study import load_study
from tests.making import FARM, make_study, weather

UNSCORED = dict.fromkeys(("separate", "joint"), Scores({}, None, None, 0.0))


@pytest.fixture
def problem(tmp_path):
    """Of two equally likely scenarios, so that the CVaR is the worse one."""
    forecast, plan = {"scenarios": 2}, {"fresh_scenarios": 2}
    study = load_study(make_study(tmp_path, {"farm": FARM}, weather(5), history=4, forecast=forecast, plan=plan))
    return pose(study, study.read_data())


def outcome(profits, gap_eur):
    offers = {"owner": Offer(np.zeros(24), np.zeros((24, 0)), np.zeros((24, 0)))}
    return Outcome(offers, np.array(profits, float), np.zeros(2), np.zeros(2), np.zeros((2, 1, 24)), gap_eur)


@pytest.mark.parametrize(
    ("joint", "gaps", "verdict"),
    [
        (1005, (10, 0), "unresolved"),
        (995, (0, 10), "unresolved"),
        (1020, (10, 10), "resolved"),
        (980, (10, 10), "resolved"),
        (1000, (0, 0), "zero"),
    ],
)
def test_gain_within_the_gap_is_unresolved(problem, joint, gaps, verdict):
    outcomes = {("separate", 0): outcome([1000] * 2, gaps[0]), ("joint", 0): outcome([joint] * 2, gaps[1])}
    table = frontier(problem, outcomes, UNSCORED)
    assert (table["gain_eur"][1], table["gain"][1], table["gap"][0]) == (joint - 1000, verdict, gaps[0] / 1000)
    assert len(remarks(table, UNSCORED)) == (verdict == "unresolved")


def test_a_better_plan_of_another_beta_is_taken_and_narrows_the_gap(problem):
    plans = {0.1: Solved(outcome([90, 200], 20), {}, {}), 0.5: Solved(outcome([100, 200], 1), {}, {})}
    best = best_for_each(problem, plans)
    assert [each.outcome.profit_eur.tolist() for each in best.values()] == [[100, 200]] * 2
    assert [each.outcome.gap_eur for each in best.values()] == pytest.approx([14.5, 1])


def test_a_fresh_scenario_without_a_solution_empties_the_score_and_is_reported(problem):
    scores = {"joint": Scores({0: np.array([5.0, np.nan])}, None, None, 0.0)}
    table = frontier(problem, {("joint", 0): outcome([1, 2], 0)}, scores)
    assert table["fresh_profit_eur"].isna().all()
    assert remarks(table, scores)[0].startswith("joint: 1 scenario(s) have no solution")
