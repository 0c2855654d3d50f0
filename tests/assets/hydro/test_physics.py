import numpy as np
import pandas as pd
import pytest

from rollsim.assets.hydro import Hydro
from rollsim.base.errors import RunError
from tests.assets.hydro.plants import HOUR_HM3, PUMP, TURBINE, imbalance_hm3, two_reservoirs
from tests.solving import deliveries


def one_hour(setpoint, upper=None, lower=None):
    return deliveries(Hydro(**two_reservoirs(upper, lower)), [setpoint])[0]


@pytest.mark.parametrize(("volume", "most_mw"), [(0.9, 22.44), (1.5, 25.53), (2.5, 28.62)])
def test_full_power_depends_on_the_head(volume, most_mw):
    delivery = one_hour(100, {"initial_hm3": volume})
    assert delivery.generation_mw == delivery.available_mw == pytest.approx(most_mw)
    assert delivery.state.volume_hm3["upper"] == pytest.approx(volume - 62 * HOUR_HM3)


def test_the_volume_at_the_periods_end_chooses_the_curve():
    assert one_hour(28.62, {"initial_hm3": 2.01}).generation_mw == pytest.approx(25.53)


def test_a_set_point_takes_the_flow_of_the_true_curve():
    assert one_hour(1.53 + 12.75 + 3.5).reservoirs["upper"]["turbine_m3s"] == pytest.approx(27)


@pytest.mark.parametrize(("wanted", "delivered"), [(0.7, 0), (0.8, 1.53)])
def test_below_the_least_discharge_the_nearer_of_off_and_on_is_taken(wanted, delivered):
    assert one_hour(wanted).generation_mw == pytest.approx(delivered)


def test_a_start_is_paid_once():
    delivered = deliveries(Hydro(**two_reservoirs()), [10, 10, 0, -10, 10])
    assert [each.cost_eur for each in delivered] == pytest.approx([210, 100, 0, 30, 210])


def test_the_pump_stops_at_an_empty_lower_or_a_full_upper_reservoir():
    ten_mwh_hm3 = 10 * 0.8 * 17 / 15.12 * HOUR_HM3
    assert one_hour(-35, lower={"min_hm3": 2 - ten_mwh_hm3}).consumption_mw == pytest.approx(10)
    assert one_hour(-35, upper={"initial_hm3": 3 - ten_mwh_hm3}).consumption_mw == pytest.approx(10)
    assert one_hour(-35, {"initial_hm3": 3 - ten_mwh_hm3, "pump": PUMP | {"min_mw": 20}}).consumption_mw == 0


def test_a_full_reservoir_spills_its_inflow_and_pays_for_it():
    delivery = one_hour(0, {"initial_hm3": 3, "inflow_m3s": 10, "spill_cost_eur_per_hm3": 1000})
    assert delivery.reservoirs["upper"]["spill_m3s"] == pytest.approx(10)
    assert delivery.cost_eur == pytest.approx(36)


@pytest.mark.parametrize(
    ("delay_h", "period_h", "arrivals"),
    [(0, 1, [62, 0, 0, 0]), (2, 1, [0, 0, 62, 0]), (1.5, 1, [0, 31, 31, 0]), (0.75, 0.25, [0, 0, 0, 62])],
)
def test_water_arrives_after_its_delay(delay_h, period_h, arrivals):
    delivered = deliveries(Hydro(**two_reservoirs({"delay_h": delay_h})), [100, 0, 0, 0], period_h=period_h)
    assert [each.reservoirs["lower"]["arrival_m3s"] for each in delivered] == pytest.approx(arrivals)


def test_one_number_is_taken_up_from_the_top_down_and_a_list_sets_each_station():
    lower = {"initial_hm3": 3, "turbine": TURBINE}
    for setpoint, expected in ((30, [25.53, 4.47]), ([5, 20], [5, 20])):
        rows = one_hour(setpoint, lower=lower).reservoirs.values()
        assert [row["generation_mw"] for row in rows] == pytest.approx(expected)


def test_a_set_point_of_another_length_is_refused():
    with pytest.raises(RunError, match=r"2 reservoir\(s\) was given the set-point \[1, 2, 3\]"):
        one_hour([1, 2, 3])


@pytest.mark.parametrize("seed", range(4))
def test_any_set_points_keep_the_limits_and_lose_no_water(seed):
    random = np.random.default_rng(seed)
    station = {"min_hm3": 0.8, "max_hm3": 2.2, "initial_hm3": 1.2, "inflow_m3s": 3, "turbine": TURBINE}
    feeder = station | {"pump": PUMP | {"min_mw": 5 * seed}, "delay_h": 0.75 * seed}
    reservoirs = {
        "middle": feeder | {"downstream": "last"},
        "last": station,
        "left": feeder | {"downstream": "middle"},
        "right": feeder | {"downstream": "middle"},
    }
    powers = random.uniform(-45, 35, (50, 4)).repeat(4, axis=0)
    spills = random.uniform(0, 200, (200, 4)) * (random.random((200, 4)) < 0.05)
    delivered = deliveries(Hydro(reservoirs=reservoirs), np.hstack([powers, spills]).tolist())
    tables = {name: pd.DataFrame([each.reservoirs[name] for each in delivered]) for name in reservoirs}
    for table in tables.values():
        assert np.abs(imbalance_hm3(table, 1.2)).max() < 1e-8
        assert table["volume_end_hm3"].between(0.8, 2.2).all()
        assert (table >= 0).all(axis=None)
        assert not (table["generation_mw"] * table["pumping_mw"]).any()
    end = delivered[-1].state
    held = sum(end.volume_hm3.values()) + sum(map(sum, end.arriving_hm3.values()))
    left = (tables["last"]["turbine_m3s"] + tables["last"]["spill_m3s"]).sum()
    assert held == pytest.approx(4 * 1.2 + (4 * 3 * 200 - left) * HOUR_HM3)
