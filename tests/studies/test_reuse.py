import pandas as pd
import pytest

import rollsim
from rollsim.studies.batch import Shared, run_case
from rollsim.studies.cases import rounds
from rollsim.studies.study import load_study
from tests.making import BATTERY, FARM, STORE, UNIT, make_study, reserve_market, weather

NEIGHBOUR = {"assets.unit": UNIT, "agents.utility": {"assets": ["unit"]}}
ALONE = {"assets.farm": None, "agents.owner.assets": ["store"]}
FORESEEN = ["perfect-foresight", "perfect-foresight without storage"]
STUDIES = {
    "farm and store": ({}, ["netted", "no-storage"]),
    "a lone store": (ALONE, ["joint", "netted"]),
    "another agent": (NEIGHBOUR, ["joint", "joint-sell-only", FORESEEN[0], "netted", "no-storage", FORESEEN[1]]),
    "price impact": (NEIGHBOUR | {"market.impact_eur_per_mwh_per_gw": 20}, ["netted"]),
    "a connection": ({"connections.grid": {"assets": ["store", "farm"], "export_mw": 20}}, ["netted"]),
    "band": ({"assets.store": BATTERY, "market.afrr": True}, ["netted", "no-storage"]),
}


@pytest.fixture
def study(tmp_path):
    columns = weather(6) | reserve_market(6)
    return make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=4, forecast={"scenarios": 2})


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_case_that_repeats_decisions_has_the_result_of_its_own_run(study, name):
    changes, repeating = STUDIES[name]
    loaded, result = load_study(study, changes), rollsim.compare(study, changes, workers=1)
    assert rounds(loaded, "owner")[1] == repeating
    for case in set(repeating) & result.cases.keys():
        own = run_case(loaded, loaded.read_data(), "owner", case, Shared())
        assert result.cases[case].summary == own.summary
        for table, frame in own.tables.items():
            pd.testing.assert_frame_equal(result.cases[case].tables[table], frame, check_exact=True)


def test_a_users_strategy_is_asked_in_every_case(study):
    asked = set()

    def offer(view):
        asked.add(view.settings.operation)
        return []

    rollsim.compare(study, {"agents.owner.strategy": offer}, workers=1)
    assert asked == {"separate", "netted", "joint", "joint-sell-only"}
