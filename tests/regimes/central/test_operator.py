import numpy as np
import pytest

import rollsim
from rollsim import Operator
from tests.assets.fleets import commitment_cases
from tests.making import write_table
from tests.regimes.central.islands import (
    CHEAP,
    DEAR,
    LAKE,
    NIGHT_AND_DAY,
    island,
    largest_mismatch_mw,
    output,
    weather,
)

PLAIN = {"cheap": CHEAP, "dear": DEAR}
LUMPY = {
    "cheap": CHEAP | {"min_mw": 30, "no_load_eur_per_h": 300},
    "dear": DEAR | {"min_mw": 5, "no_load_eur_per_h": 200},
}
SLOW = {
    "cheap": LUMPY["cheap"] | {"start_eur": 900, "min_up_h": 4, "min_down_h": 3, "ramp_mw_per_h": 50},
    "dear": LUMPY["dear"] | {"start_eur": 100},
}
DAM = {
    "kind": "hydro",
    "reservoirs": {
        "upper": {
            "max_hm3": 0.2,
            "initial_hm3": 0,
            "downstream": "lower",
            "turbine": {
                "min_flow_m3s": 2,
                "blocks_m3s": [3, 3],
                "curves": [{"min_mw": 5, "slopes_mw_per_m3s": [3, 2]}],
            },
            "pump": {"max_mw": 20, "min_mw": 8, "efficiency": 0.75},
        },
        "lower": {"max_hm3": 1, "initial_hm3": 0.5},
    },
}
CURVED_PUMP = {"min_flow_m3s": 2, "blocks_m3s": [2, 1], "curves": [{"min_mw": 8, "slopes_mw_per_m3s": [3.5, 5]}]}
CURVED_DAM = DAM | {"reservoirs": DAM["reservoirs"] | {"upper": DAM["reservoirs"]["upper"] | {"pump": CURVED_PUMP}}}
UNSURE = {"assets.farm.forecast.error": 0.3, "assets.city.forecast.error": 0.05}


@commitment_cases
@pytest.mark.parametrize("central", [{}, {"thermal": "commitment"}])
def test_the_unit_commitment_cases_of_pypsa(tmp_path, coal, gas, load, coal_mw, cost, central):
    result = rollsim.run(island(tmp_path, {"coal": coal, "gas": gas}, load + [5000] * 20, **central))
    assert output(result, "coal")[:4] == pytest.approx(coal_mw)
    assert output(result, "gas")[:4] == pytest.approx(np.subtract(load, coal_mw))
    assert result.accounts["operating_cost_eur"][:4].sum() == pytest.approx(cost)


@pytest.mark.parametrize("minutes", [60, 30])
def test_the_store_moves_cheap_energy_to_the_peak(tmp_path, minutes):
    """Each day 160 MWh at 20 fill it, and 120 MWh at 100 are saved."""
    study = island(tmp_path, PLAIN | {"lake": LAKE}, NIGHT_AND_DAY, days=2, minutes=minutes)
    table = rollsim.compare(study, workers=1).comparison.set_index("case")
    assert list(table.index) == ["no-storage", "joint", "perfect-foresight"]
    assert table["profit_eur"]["no-storage"] == pytest.approx(-2 * 12 * (1200 + 5000))
    assert list(table["recovered_eur"]) == pytest.approx([0, 2 * 8800, 2 * 8800])


@pytest.mark.parametrize(
    ("units", "store", "seed"),
    [
        (PLAIN, LAKE, 0),
        (PLAIN, LAKE | {"initial_mwh": 120, "min_pump_mw": 15, "min_turbine_mw": 8}, 1),
        (PLAIN, DAM, 2),
        (PLAIN, CURVED_DAM, 5),
        (LUMPY, LAKE, 3),
        pytest.param(SLOW, LAKE, 4, marks=pytest.mark.slow),
    ],
)
def test_with_exact_forecasts_storage_never_raises_the_cost(tmp_path, units, store, seed):
    result = rollsim.compare(island(tmp_path, units | {"lake": store}, *weather(2, seed), days=2), workers=1)
    without, joint, foreseen = result.comparison["profit_eur"]
    assert without < joint <= foreseen + 1e-4 * abs(foreseen)
    assert max(largest_mismatch_mw(case) for case in result.cases.values()) < 1e-4


def test_a_store_that_cannot_pay_for_its_losses_stays_idle(tmp_path):
    plants = {"cheap": CHEAP, "dear": DEAR | {"cost_eur_per_mwh": 25}, "lake": LAKE}
    assert not output(rollsim.run(island(tmp_path, plants, NIGHT_AND_DAY)), "lake", "consumption_mw").any()


@pytest.mark.parametrize(
    ("plants", "central"),
    [
        (PLAIN | {"lake": LAKE}, {"min_thermal_mw": 25}),
        (PLAIN | {"lake": CURVED_DAM}, {}),
        (LUMPY | {"lake": LAKE}, {"thermal": "aggregated", "curve_convex": True}),
        (SLOW | {"lake": LAKE}, {"redispatch_h": 8}),
    ],
)
def test_supply_equals_served_demand_when_forecasts_are_wrong(tmp_path, plants, central):
    result = rollsim.run(island(tmp_path, plants, *weather(2, 5), days=2, **central), UNSURE)
    assert largest_mismatch_mw(result) < 1e-4
    assert result.system["unserved_mw"].max() < 0.01
    assert result.system["thermal_mw"].min() >= central.get("min_thermal_mw", 0) - 1e-5
    assert result.system["turbine_mw"].sum() > 50


def test_a_hydro_plant_keeps_to_its_minimum_loads_and_its_curve(tmp_path):
    result = rollsim.run(island(tmp_path, PLAIN | {"lake": DAM}, [60] * 12 + [103] * 6 + [130] * 6))
    running = result.reservoirs.query("reservoir == 'upper' and generation_mw > 0")
    assert running["generation_mw"].min() >= 5
    assert result.system.query("pump_mw > 0")["pump_mw"].min() >= 8
    on_curve = np.interp(running["turbine_m3s"], [2, 5, 8], [5, 14, 20])
    assert running["generation_mw"].to_numpy() == pytest.approx(on_curve, abs=1e-4)


def test_a_redispatch_pumps_to_keep_a_unit_off(tmp_path):
    """The peaker's full load costs 24 a MWh, less than pumped energy. Its least load, in the last hour, costs 500."""
    peaker = {"kind": "thermal", "min_mw": 5, "max_mw": 100, "cost_eur_per_mwh": 20, "no_load_eur_per_h": 400}
    study = island(tmp_path, {"cheap": CHEAP, "peaker": peaker, "lake": LAKE}, [60] * 23 + [105], [0, 1] * 11 + [0, 0])
    write_table(tmp_path / "forecast.csv", calm=np.zeros(24))
    changes = {"data.files": [*study["data"]["files"], tmp_path / "forecast.csv"]}
    changes |= {"assets.farm.forecast": {"column": "calm"}}
    assert output(rollsim.run(study, changes), "peaker")[23] == 0
    assert output(rollsim.run(study, changes | {"market.central.redispatch_firm_h": 0}), "peaker")[23] == 5


def test_water_is_kept_for_a_shortage_days_away(tmp_path):
    load = np.r_[np.full(90, 150), np.full(6, 220)]
    study = island(tmp_path, PLAIN | {"lake": LAKE | {"initial_mwh": 120, "pump_mw": 0}}, load, days=4)
    result = rollsim.run(study, {"forecast.horizon_h": None})
    assert output(result, "lake")[90:] == pytest.approx([20] * 6)


def test_dispatch_does_not_depend_on_later_wind(tmp_path):
    load, wind = weather(2, 6)
    study = island(tmp_path, PLAIN | {"lake": LAKE}, load, wind, days=2)
    forecasts = {"assets.farm.forecast": {"column": "wind_forecast"}, "assets.city.forecast": {"column": "usual"}}
    runs = []
    for actual in (wind, np.r_[wind[:30], np.zeros(18)]):
        write_table(tmp_path / "data.csv", load=load, usual=load, wind=actual, wind_forecast=0.8 * wind)
        runs.append(output(rollsim.run(study, forecasts), "lake", "level_end_mwh"))
    assert list(runs[0][:30]) == list(runs[1][:30])
    assert list(runs[0][30:]) != list(runs[1][30:])


def test_a_subclass_can_add_a_rule(tmp_path):
    class Limited(Operator):
        def amend(self, model, view):
            @model.Constraint(model.periods)
            def limit(m, t):
                return m.assets["lake"].generation_mw[0, t] <= 5

    study = island(tmp_path, PLAIN | {"lake": LAKE}, NIGHT_AND_DAY)
    assert output(rollsim.run(study, {"agents.owner.strategy": Limited}), "lake").max() == 5


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    study = island(tmp_path, PLAIN | {"lake": LAKE}, *weather(4, 7), days=4)

    def stop(done, days):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rollsim.run(study, UNSURE, out=tmp_path / "out", progress=stop)
    resumed = rollsim.run(study, UNSURE, out=tmp_path / "out", resume=True)
    assert resumed.assets.equals(rollsim.run(study, UNSURE).assets)
