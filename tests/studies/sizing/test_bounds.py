from rollsim.assets.kinds import sizing_of
from rollsim.assets.pumped_storage import PumpedStorage
from rollsim.assets.roles import Ratings
from rollsim.studies.schema import SizeSettings
from rollsim.studies.sizing.bounds import Bounds, neighbours, store_to_size
from rollsim.studies.study import load_study

PLANT = PumpedStorage(pump_mw=10, turbine_mw=12, storage_mwh=80, initial_mwh=20, min_pump_mw=5, investment_eur=1e7)
STORE = sizing_of("store", PLANT)


def test_levels_and_minimum_loads_keep_their_shares():
    assert STORE.at(Ratings(4, 3, 40)) == PumpedStorage(
        pump_mw=4, turbine_mw=3, storage_mwh=40, initial_mwh=10, min_pump_mw=2
    )


def test_the_default_bounds_reach_ten_times_the_plant():
    *_, bounds = store_to_size(load_study("spain", {"size.max_turbine_mw": 30}))
    assert (bounds.least, bounds.most) == ((0, 0, 0), (100, 30, 800))


def test_a_batterys_charging_keeps_its_share_of_its_power():
    *_, bounds = store_to_size(load_study("hybrid", {"assets.battery.charge_mw": 5, "size.max_turbine_mw": 30}))
    assert (bounds.least, bounds.most) == ((0, 0, 0), (15, 30, 400))
    near = dict(neighbours(Ratings(4, 8, 40), bounds, SizeSettings()))
    assert (len(near), near["power +25%"], near["energy -25%"]) == (6, (5, 10, 40), (4, 8, 30))


def test_zero_and_a_fixed_rating_are_no_bounds():
    bounds = Bounds(Ratings(0, 5, 10), Ratings(9, 5, 90))
    assert bounds.reached_by(Ratings(0, 5, 50)) == []
    assert bounds.reached_by(Ratings(9, 5, 10)) == ["size.max_pump_mw", "size.min_storage_mwh"]


def test_neighbours_stay_within_the_bounds():
    near = dict(neighbours(Ratings(8, 4, 80), Bounds(Ratings(0, 4, 0), Ratings(9, 20, 200)), SizeSettings()))
    assert len(near) == 8
    assert (near["plant +25%"], near["plant -25%"], near["storage -25%"]) == ((9, 5, 100), (6, 4, 60), (8, 4, 60))
