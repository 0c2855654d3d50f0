import numpy as np
import pytest

import rollsim
from rollsim.assets.thermal import Thermal
from rollsim.regimes.central.rounding import within_minimum_times
from tests.regimes.central.islands import island, largest_mismatch_mw, least_cost_plan, output
from tests.solving import deliveries

ENGINE = {"kind": "thermal", "min_mw": 10, "max_mw": 25, "no_load_eur_per_h": 100, "start_eur": 300, "min_up_h": 3}
CYCLE = {"kind": "thermal", "min_mw": 40, "max_mw": 150, "cost_eur_per_mwh": 60, "no_load_eur_per_h": 1500}
CYCLE |= {"start_eur": 12_000, "min_down_h": 4, "ramp_mw_per_h": 100}
FLEET = {f"engine_{k}": ENGINE | {"cost_eur_per_mwh": 50 + k} for k in range(4)} | {"cycle": CYCLE}


@pytest.mark.parametrize(
    ("wanted", "was_online", "kept"),
    [("01000000", False, "01110000"), ("11101000", False, "11111000"), ("01000100", True, "11000111")],
)
def test_a_schedule_is_stretched_to_the_minimum_times(wanted, was_online, kept):
    online = within_minimum_times(np.array([each == "1" for each in wanted]), was_online, up=3, down=2)
    assert "".join(str(int(each)) for each in online) == kept


@pytest.mark.parametrize("seed", range(3))
def test_the_units_can_follow_a_rounded_plan_and_its_bound_is_true(seed):
    units = {name: Thermal(**unit) for name, unit in FLEET.items()}
    load = np.random.default_rng(seed).uniform(60, 130, 8)
    rounded, best = (least_cost_plan(units, load, branch=branch, thermal="commitment") for branch in (False, True))
    assert rounded.solution.objective - 1e-3 <= best.solution.objective < rounded.solution.bound
    for name, unit in units.items():
        planned = rounded.setpoints()[name]
        assert [each.net_mw for each in deliveries(unit, planned)] == pytest.approx(planned, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("branching", [False, True])
def test_a_redispatch_keeps_a_large_unit_on_through_a_short_valley(tmp_path, branching):
    """Relaxed, the evening needs only a part of the cycle, and so a part of its start."""
    study = island(tmp_path, FLEET | {"cycle": CYCLE | {"initial_mw": 50}}, [115] * 8 + [70] * 4 + [115] * 12)
    unsure = {"assets.city.forecast.error": 0.02, "solver.recourse_branching": branching}
    firm, relaxed = (rollsim.run(study, unsure | {"market.central.redispatch_firm_h": hours}) for hours in (None, 0))
    assert output(firm, "cycle", "online").all()
    assert not output(relaxed, "cycle", "online")[8:12].any()
    assert largest_mismatch_mw(firm) < 1e-4
    assert firm.system["unserved_mw"].max() < 1e-4
