import numpy as np
import pytest

import rollsim
from tests.making import FARM, STORE, make_study, weather


@pytest.mark.slow
def test_a_small_plant_that_pays_by_covering_imbalances_is_found(tmp_path):
    columns = weather(5) | {"price": np.full(120, 80.0)}
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, columns, history=2)
    changes = {"market.penalty": 0.9, "agents.owner.strategy": "deterministic", "size.neighbours": "scaled"}
    best = rollsim.size(study, changes, workers=1).summary["files"]["size"]
    assert best["optimum"]["turbine_mw"] == 0 < best["turbine_mw"]
    assert best["npv_eur"] > 0
