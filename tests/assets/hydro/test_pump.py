"""A pump with flow-power curves."""

import re

import numpy as np
import pytest

import rollsim
from rollsim.assets.hydro import Hydro
from tests.assets.hydro.plants import HOUR_HM3, plan_at, two_reservoirs
from tests.making import FARM, make_study, rows, weather
from tests.solving import deliveries

LOW_HEAD = {"min_mw": 6, "slopes_mw_per_m3s": [1.0, 1.5]}
"""Its corners are 6, 16 and 31 MW."""
HIGH_HEAD = {"from_hm3": 2, "min_mw": 7, "slopes_mw_per_m3s": [1.2, 1.6]}
PUMP = {"min_flow_m3s": 5, "blocks_m3s": [10, 10], "curves": [LOW_HEAD]}
TWO_HEADS = PUMP | {"curves": [LOW_HEAD, HIGH_HEAD]}


def point(setpoint, pump=PUMP, lower=None, **upper):
    (delivery,) = deliveries(Hydro(**two_reservoirs({"pump": pump, **upper}, lower)), [setpoint])
    return delivery.consumption_mw, delivery.reservoirs["upper"]["pumped_in_m3s"]


@pytest.mark.parametrize(
    ("wanted", "expected"), [(2.9, (0, 0)), (3.1, (6, 5)), (10, (10, 9)), (19, (19, 17)), (99, (31, 25))]
)
def test_the_pump_lifts_the_flow_of_its_curve(wanted, expected):
    assert point(-wanted) == pytest.approx(expected)


def test_it_takes_only_the_power_that_the_water_allows():
    assert point(-31, initial_hm3=3 - 17 * HOUR_HM3) == pytest.approx((19, 17))
    assert point(-31, lower={"initial_hm3": 9 * HOUR_HM3}) == pytest.approx((10, 9))
    assert point(-31, lower={"initial_hm3": 4 * HOUR_HM3}) == (0, 0)


def test_the_volume_at_the_periods_end_chooses_the_curve():
    assert point(-19, TWO_HEADS, initial_hm3=1.9) == pytest.approx((19, 17))
    assert point(-19, TWO_HEADS, initial_hm3=1.99) == pytest.approx((19, 15))


def test_at_a_negative_price_the_worse_block_is_not_taken_first():
    """There is room for 15 m³/s, and spill is dear. Out of order, that flow would take 21 MW."""
    upper = {"pump": PUMP, "initial_hm3": 3 - 15 * HOUR_HM3, "spill_cost_eur_per_hm3": 1e6}
    assert plan_at(Hydro(**two_reservoirs(upper)), [-50]).read("dam", "net_mw")[0] == pytest.approx([-16])


def test_only_the_block_that_pays_is_used():
    """At 50 EUR/MWh, 1 m³/s for an hour is worth 44.47. The first block buys it for 35, and the second for 52.5."""
    plan = plan_at(Hydro(**two_reservoirs({"pump": PUMP})), [35], water_value=50)
    assert plan.read("dam", "net_mw")[0] == pytest.approx([-16])


def test_a_pump_of_one_speed_runs_at_its_one_load():
    plant = Hydro(**two_reservoirs({"pump": {"max_mw": 20, "min_mw": 20, "efficiency": 0.8}}))
    assert plan_at(plant, [10, 45], water_value=50).read("dam", "net_mw")[0] == pytest.approx([-20, 0])
    assert [each.consumption_mw for each in deliveries(plant, [-9, -11])] == [0, 20]


@pytest.mark.parametrize("seed", range(12))
def test_physics_delivers_any_plan_whether_rounded_or_branched(seed):
    random = np.random.default_rng(seed)
    least = 5 * (seed % 3 > 0)
    curves = [
        {"from_hm3": hm3, "min_mw": least * random.uniform(1, 1.5), "slopes_mw_per_m3s": random.uniform(1, 2, 3) + hm3}
        for hm3 in (0, 0.25)[: 1 + seed % 2]
    ]
    turbine = {"min_flow_m3s": 4, "blocks_m3s": [20], "curves": [{"min_mw": 3, "slopes_mw_per_m3s": [0.9]}]}
    pump = {"min_flow_m3s": least, "blocks_m3s": [6, 6, 6], "curves": curves}
    upper = {"max_hm3": 0.4, "initial_hm3": random.uniform(0, 0.4), "turbine": turbine, "pump": pump}
    upper |= {"delay_h": seed % 2, "spill_cost_eur_per_hm3": 1e5 * (seed % 4 < 2)}
    plant = Hydro(**two_reservoirs(upper, {"initial_hm3": random.uniform(0, 0.3)}))
    prices = random.uniform(-60, 120, 8) * (random.random(8) < 0.8)
    plan = plan_at(plant, prices, water_value=45, gap=0.01, integer_limit=2000 * (seed < 6))
    delivered = deliveries(plant, plan.setpoints()["dam"].tolist())
    assert [each.net_mw for each in delivered] == pytest.approx(plan.read("dam", "net_mw")[0], abs=1e-3)
    volumes = [each.state.volume_hm3["upper"] for each in delivered]
    assert volumes == pytest.approx(plan.read("dam", "volume_hm3")[0, 0], abs=1e-5)


def test_under_a_tariff_it_pumps_wind_along_its_curve(tmp_path):
    assets = {"farm": FARM | {"forecast": {"error": 0}}, "dam": two_reservoirs({"pump": PUMP, "initial_hm3": 0})}
    market = {"kind": "tariff", "tariff": {"export_limit_mw": 14}}
    study = make_study(tmp_path, assets, weather(1), market=market, forecast={"horizon_h": 24})
    result = rollsim.compare(study, {"solver.integer_limit": 0}, workers=1)
    assert (result.comparison["recovered_eur"][1:] > 0).all()
    for case in ("joint", "perfect-foresight"):
        running = rows(result.cases[case].reservoirs, reservoir="upper").query("pumping_mw > 0")
        on_curve = np.interp(running["pumped_in_m3s"], [5, 15, 25], [6, 16, 31])
        assert len(running) > 3
        assert running["pumping_mw"].to_numpy() == pytest.approx(on_curve, abs=1e-4)
        assert result.cases[case].accounts["metered_mwh"].between(-1e-6, 14 + 1e-6).all()


@pytest.mark.parametrize(
    ("pump", "message"),
    [
        ({}, "pump.max_mw is missing. Describe the pump either by max_mw and efficiency, or by blocks_m3s and curves."),
        ({"max_mw": 30}, "pump.efficiency is missing"),
        (PUMP | {"max_mw": 30}, "pump.max_mw cannot stand beside curves"),
        (PUMP | {"curves": []}, "pump.curves is missing"),
        (PUMP | {"blocks_m3s": [10]}, "pump.curves[1].slopes_mw_per_m3s has 2 slope(s), but blocks_m3s has 1"),
        (PUMP | {"min_flow_m3s": 0}, "pump.curves[1].min_mw is 6, but min_flow_m3s is 0"),
        (PUMP | {"curves": [LOW_HEAD, HIGH_HEAD | {"from_hm3": 3}]}, "pump.curves[2].from_hm3 is 3, which does not"),
        (PUMP | {"curves": [LOW_HEAD | {"min_mw": 4}]}, "pump.curves[1] lifts 1 m³/s with 0.8 MW, and the turbine"),
    ],
)
def test_a_pump_that_cannot_be_is_refused_by_name(tmp_path, pump, message):
    study = make_study(tmp_path, {"dam": two_reservoirs({"pump": pump})}, weather(1))
    with pytest.raises(rollsim.InputError, match=re.escape(f"assets.dam.reservoirs.upper.{message}")):
        rollsim.check(study)
